"""What a comparison says of its methods together, and what it hands to a program meanwhile."""

import json
import math
import re
from concurrent.futures import CancelledError
from dataclasses import dataclass
from threading import Event

import pytest

import pycrr
from pycrr.cli import main
from pycrr.errors import Caution, Doubt
from pycrr.estimators import Method
from pycrr.study.analysis import Analysis
from pycrr.study.comparison.line import Line

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
TWO = {"11": 30, "10": 60, "01": 50}
THREE = {"100": 21, "010": 14, "001": 10, "110": 25, "101": 20, "011": 12, "111": 30}


@dataclass(frozen=True, kw_only=True, eq=False)
class Given(pycrr.Estimate):
    p: float

    @property
    def fit_pvalue(self):
        return self.p


def line(estimator, size, lower, upper, p=0.5, *warnings):
    numbers = {"observed": 100, "missed": size - 100, "size_se": 1, "p": p}
    fit = Given(estimator="", lists=(), warnings=warnings, **numbers)
    interval = pycrr.Interval(lower, upper, 0.95, "profile")
    return Line(Method(estimator.upper(), ""), Analysis(estimator), fit, interval)


def compared(*lines, groups=None):
    data = pycrr.read(THREE)
    return pycrr.Comparison(data=data, level=0.95, lines=lines, groups=groups, curve=None)


SEARCH, GRAPHS = line("search", 300, 250, 400), line("bayes_graphs", 310, 270, 450)
CLASSES = line("bayes_classes", 290, 240, 380)
UNTESTED = line("sample_coverage", 350, 280, 600, math.nan)


@pytest.mark.parametrize(
    ("lines", "verdict", "span", "words"),
    [
        ((SEARCH,), "one opinion", (250, 400), "SEARCH alone, which the data do not reject"),
        ((SEARCH, GRAPHS), "one opinion", (250, 450), "share one assumption"),
        ((GRAPHS, CLASSES), "several opinions", (240, 450), r"290 \(BAYES_CLASSES\) to 310"),
        ((line("loglinear", 300, 280, 330), CLASSES), "one opinion", (240, 380), "independence"),
        ((UNTESTED,), "untested", (280, 600), "alone, which is untested"),
        ((UNTESTED, UNTESTED), "untested", (280, 600), "all untested. Each .* estimates 350"),
        ((SEARCH, GRAPHS, UNTESTED), "one opinion", (250, 600), "2 that the .* and 1 untested"),
        ((SEARCH, line("rasch", 500, 401, 700)), "methods conflict", (250, 700), "do not overlap"),
        ((SEARCH, line("rasch", 500, math.nan, math.nan)), "one opinion", (250, 400), "alone"),
    ],
)
def test_the_range_and_how_far_it_was_checked(lines, verdict, span, words):
    result = compared(*lines)
    assert (result.verdict, tuple(result.range), result.warnings) == (verdict, span, ())
    assert result.to_dict()["range"] == dict(zip(("lower", "upper"), span, strict=True))
    assert result.disagreement.startswith(f"Report the range {span[0]} to {span[1]}.")
    assert re.search(words, result.disagreement)
    assert "agree" not in result.disagreement


@pytest.mark.parametrize("doubt", Doubt)
def test_every_doubt_keeps_a_method_out_of_the_range(doubt):
    doubtful = line("rasch", 900, 150, 2000, math.nan, Caution("Beware.", doubt))
    result = compared(SEARCH, doubtful)
    assert tuple(result.range) == (250, 400)
    assert result.methods["counted"].tolist() == [True, False]
    assert f"no: {doubt}" in result.summary()
    assert ("too vague" in result.disagreement) == (doubt is Doubt.UNDETERMINED)
    assert ("may be too low" in result.disagreement) == (doubt is Doubt.LOWER_BOUND)
    assert compared(doubtful).range is None


@pytest.mark.parametrize(("upper", "useful"), [(3000, True), (3001, False), (math.inf, False)])
def test_a_range_without_a_useful_upper_limit_says_so(upper, useful):
    result = compared(SEARCH, CLASSES, line("rasch", 900, 380, upper))
    assert (not result.warnings) == useful
    assert ("no useful upper limit on the size: RASCH" in result.disagreement) != useful


@pytest.mark.parametrize(("total", "outside"), [(249, True), (300, False), (401, True)])
def test_a_total_of_groups_outside_the_range_warns(total, outside):
    result = compared(SEARCH, groups=line("search", total, 200, 500))
    assert [f"add up to {total}" in text for text in result.warnings] == [True] * outside


def test_warnings_on_the_range_lead_and_repeats_are_joined():
    rejected = line("loglinear", 200, 190, 210, 0.001, Caution("Rejected.", Doubt.REJECTED))
    first, second = (line(name, 300, 250, 400, 0.5, "Sparse.") for name in ("search", "rasch"))
    assert compared(rejected, first, second).cautions == (
        ("Sparse.", ("SEARCH", "RASCH"), None),
        ("Rejected.", ("LOGLINEAR",), Doubt.REJECTED),
    )


def test_without_an_overlap_no_size_is_announced(tmp_path, capsys):
    (path := tmp_path / "apart.csv").write_text("A,B,C,count\n1,0,0,40\n0,1,0,30\n0,0,1,25\n")
    assert main(["compare", str(path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["range"], found["verdict"]) == (None, "no range")
    assert not any(row["counted"] for row in found["methods"])
    assert [word for word in found["disagreement"].split() if word[0].isdigit()] == ["95"]
    assert found["warnings"] == [found["disagreement"]]


def test_two_lists_check_nothing():
    result = pycrr.compare(TWO)
    assert result.verdict == "nothing can be checked"
    assert result.disagreement.startswith("With two lists nothing can be checked")
    assert [line.fit_text for line in result.lines] == ["untested"] * 2
    assert pycrr.compare({"11": 0, "10": 9, "01": 5}).range is None


def test_each_method_is_handed_over_as_it_finishes():
    events = []
    result = pycrr.compare(THREE, each=events.append, progress=events.append)
    handed = [at for at, event in enumerate(events) if isinstance(event, Line)]
    assert [events[at] for at in handed] == list(result.lines)
    assert [events[at + 1][:2] for at in handed] == [(k + 1, 7) for k in range(7)]
    assert events[handed[-1] - 2].text.startswith("Comparing 6/7; Bayesian latent classes")
    assert any("Chains at step 30" in event.text for event in events[handed[-2] + 1 : handed[-1]])
    tested = {line.analysis.estimator for line in result.lines if 0 < line.pvalue <= 1}
    assert tested >= {"bayes_graphs", "bayes_classes", "capture_model"}
    assert "sample_coverage" not in tested


def test_it_can_be_cancelled_inside_a_method():
    cancel, done = Event(), []

    def watch(progress):
        if "Chains" in progress.text:
            cancel.set()

    with pytest.raises(CancelledError):
        pycrr.compare(THREE, each=done.append, progress=watch, cancel=cancel)
    assert len(done) == 6
    assert pycrr.compare(TWO).range
