"""Plans, against closed forms and against studies fitted one by one."""

import json
import math

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import norm

import pycrr
from pycrr.cli import main
from pycrr.errors import LimitError, ModelError, ModelWarning, NoEstimateError
from pycrr.study.planning.population import Dependence
from pycrr.toolkit import all_patterns


def petersen_error(size, first, second):
    return math.sqrt((1 - first) * (1 - second) / (size * first * second))


def test_two_lists_have_petersens_error():
    plan, error = pycrr.plan(20_000, [0.3, 0.4]), petersen_error(20_000, 0.3, 0.4)
    assert plan.relative_error == pytest.approx(error, rel=0.025)
    assert plan.interval_width == pytest.approx(2 * 1.96 * error * 20_000, rel=0.01)
    assert plan.interval_coverage == pytest.approx(0.95, abs=0.008)
    assert (plan.no_estimate_share, plan.observed) == pytest.approx((0, 11_600))


def test_no_estimate_is_as_frequent_as_an_empty_overlap():
    with pytest.warns(ModelWarning, match="would have no estimate"):
        plan = pycrr.plan(400, [0.05, 0.05])
    assert plan.no_estimate_share == pytest.approx((1 - 0.05**2) ** 400, abs=0.015)


@pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
def test_it_agrees_with_fits_one_by_one():
    marks, coverage = all_patterns(3), np.array([0.1, 0.15, 0.2])
    chances, sizes, widths = np.where(marks, coverage, 1 - coverage).prod(axis=1), [], []
    for counts in np.random.default_rng(3).multinomial(80, chances, 100):
        try:
            fit = pycrr.loglinear(pycrr.CaptureData(marks[1:], counts[1:]), "[12,3]")
        except NoEstimateError:
            continue
        sizes.append(fit.size)
        widths.append(np.ptp(list(fit.conf_int("lognormal"))))
    plan = pycrr.plan(80, coverage, model="[12,3]", studies=100, seed=3)
    assert 0 < plan.no_estimate_share == pytest.approx(1 - len(sizes) / 100)
    assert plan.relative_error == pytest.approx(np.sqrt(np.mean((np.array(sizes) / 80 - 1) ** 2)))
    assert plan.interval_width == pytest.approx(np.median(widths))


@pytest.mark.parametrize(("ratio", "spread"), [(3, 0), (0.001, 0), (1000, 3), (1, 1.5)])
def test_each_list_has_its_coverage_whatever_the_dependence(ratio, spread):
    coverage = np.array([0.001, 0.5, 0.9])
    chances = Dependence(3, ((0, 2, ratio),), spread).chances(coverage)
    assert chances @ all_patterns(3) == pytest.approx(coverage)
    if not spread:
        assert chances[0] * chances[5] / (chances[1] * chances[4]) == pytest.approx(ratio)


def test_two_lists_cannot_allow_for_heterogeneity():
    def mean(centre, power):
        return quad(lambda z: expit(centre + z) ** power * norm.pdf(z), -9, 9)[0]

    both = mean(brentq(lambda centre: mean(centre, 1) - 0.3, -5, 5), 2)
    with pytest.warns(ModelWarning, match=f"{1 - 0.09 / both:.0%} too low"):
        plan = pycrr.plan(10**6, [0.3, 0.3], heterogeneity=1, studies=1000)
    assert plan.bias == pytest.approx(0.09 / both - 1, abs=0.001)


def test_the_default_model_allows_for_the_dependence_at_a_price():
    coverage = {"clinic": 0.3, "the police": 0.3, "lab": 0.3}
    plan = pycrr.plan(20_000, coverage, odds_ratio={"the police:clinic": 3})
    assert plan.model.endswith("clinic:`the police`")
    assert abs(plan.bias) < 0.002
    assert plan.relative_error > 1.2 * pycrr.plan(20_000, coverage).relative_error
    assert pycrr.plan(20_000, coverage, heterogeneity=0.5).model.endswith("H1")


def test_the_needed_coverage_reaches_the_precision():
    plan = pycrr.plan(20_000, [0.1, 0.2], precision=0.02)
    first, second = plan.needed_coverage
    assert petersen_error(20_000, first, second) == pytest.approx(0.02, rel=0.03)
    assert first / (1 - first) * (1 - second) / second == pytest.approx(4 / 9)
    assert 0.0195 < pycrr.plan(20_000, plan.needed_coverage).relative_error <= 0.02
    ax = pycrr.plots.plan(plan)
    assert ax.lines[-1].get_xdata()[0] == pytest.approx((first + second) / 2)
    pyplot.close("all")


def test_a_precision_out_of_reach_is_said_to_be():
    with pytest.warns(ModelWarning, match="No coverage up to"):
        plan = pycrr.plan(30, [0.6, 0.6], precision=0.001, studies=1000)
    assert plan.needed_coverage is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"size": 0}, "The size is 0"),
        ({"size": math.nan}, "The size is nan"),
        ({"coverage": [0.3]}, "two lists or more"),
        ({"coverage": [30, 40]}, "coverage of A is 30"),
        ({"coverage": [0.3, 1]}, "coverage of B is 1"),
        ({"coverage": [0.1] * 9}, "up to 8 lists"),
        ({"odds_ratio": {"A:Z": 2}}, "no pair of lists"),
        ({"odds_ratio": {"A:B": 2, "B:A": 3}}, "two odds ratios"),
        ({"odds_ratio": -1}, "odds ratio of A:B is -1"),
        ({"heterogeneity": -1}, "heterogeneity is -1"),
        ({"precision": 10}, "such as 0.1"),
        ({"model": "A*B"}, "No study could estimate"),
        ({"studies": 0}, "studies is 0"),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises((ModelError, LimitError), match=words):
        pycrr.plan(**{"size": 1000, "coverage": [0.3, 0.4], **changes})


def test_the_command(tmp_path, capsys):
    flags = ["--size", "5000", "--coverage", "a=30%,b=0.4,c=0.2", "--odds-ratio", "a:b=2"]
    assert main(["plan", *flags, "--json", f"--plot={tmp_path / 'x.svg'}"]) == 0
    printed = json.loads(capsys.readouterr().out)
    plan = pycrr.plan(5000, {"a": 0.3, "b": 0.4, "c": 0.2}, odds_ratio={"a:b": 2})
    for key in ("relative_error", "interval_width", "no_estimate_share"):
        assert printed[key] == getattr(plan, key)
    assert "<svg" in (tmp_path / "x.svg").read_text("utf-8")
    assert main(["plan", "--size", "5.000", "--coverage", "0.3,0.4"]) == 2
    assert "digits alone" in capsys.readouterr().err


def test_a_hopeless_study_still_gets_a_report(tmp_path, capsys):
    flags = ["--size", "3", "--coverage", "0.0001,0.0001", f"--plot={tmp_path / 'x.svg'}"]
    assert main(["plan", *flags]) == 0
    assert "100.0% of such studies would have no estimate" in capsys.readouterr().out


def test_intervals_that_seldom_hold_the_size_get_a_warning():
    # Nobody is missed in 82% of these studies, and a log-normal interval starts above that.
    with pytest.warns(ModelWarning, match="hold the size in only 1[789]%"):
        plan = pycrr.plan(2000, [0.99, 0.99])
    assert "-0.0%" not in str(plan)
