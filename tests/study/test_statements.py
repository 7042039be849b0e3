"""What summaries, plots and JSON say of a result, of its groups and of its copies."""

import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from tables import table

import pycrr
from pycrr.cli import main
from pycrr.errors import Doubt, ModelWarning
from pycrr.intervals.cautions import Largest, about_parts, useless_limit

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
FITS, MISFITS = [100, 100, 50, 100, 50, 50, 25], [100, 100, 10, 100, 10, 90, 60]


def stacked(name, tables):
    frames = (table(counts).to_frame().assign(**{name: key}) for key, counts in tables.items())
    return pd.concat(frames, ignore_index=True)


def warned(result, words):
    return [text for text in result.cautions() if words in text]


def searches():
    frame = stacked("area", {"n": MISFITS, "s": [90, 110, 14, 95, 12, 80, 55]})
    copies = pd.concat([frame.assign(copy=1), frame.assign(copy=2, count=frame["count"] + 1)])
    yield pycrr.search(table(MISFITS))
    yield pycrr.by_group(frame, "area", "search")
    yield pycrr.pool(copies, "copy", "search", by="area")


@pytest.mark.parametrize("at", range(3), ids=["search", "groups", "copies"])
def test_people_get_the_averaged_interval_first_and_programs_what_was_released(at):
    result = list(searches())[at]
    default, averaged = result.conf_int(), result.averaged_interval()
    assert default.method in ("profile", "lognormal")
    assert result.reported_interval() == averaged
    first, second = (x for x in result.summary().splitlines() if x.startswith("95% interval"))
    assert f"{averaged} (report this one" in first
    assert f"{default} (takes the model as given)" in second
    captions = [x for x in result.summary().splitlines() if x.startswith("By group")]
    assert [("averaged" in x, "as given" in x) for x in captions] == [
        (True, False),
        (False, True),
    ] * bool(at)
    assert f"{260 / averaged.upper:.1%}" in result.summary() or at  # list A's completeness
    document = result.to_dict()
    assert document["interval"] == default.to_dict()
    assert document["averaged_interval"] == averaged.to_dict()
    assert result.to_frame()["upper"].iloc[-1] == default.upper
    ax = pycrr.plots.forest(result)
    assert "averaged interval" in ax.get_xlabel()
    assert f"{averaged.lower:,.0f} to {averaged.upper:,.0f}" in ax.texts[-1].get_text()
    assert "takes the model as given" in ax.get_legend().get_texts()[-1].get_text()
    pyplot.close("all")


def test_an_upper_limit_over_ten_times_the_estimate_is_called_useless():
    limits = (pycrr.Interval(90, upper, 0.95, "profile") for upper in (1000, 1001, math.inf))
    assert [len(list(useless_limit(x, 100))) for x in limits] == [0, 1, 0]
    fit = pycrr.petersen({"11": 1, "10": 40, "01": 30})
    with pytest.warns(ModelWarning, match="no useful upper limit"):
        assert fit.conf_int().upper > 10 * fit.size
    assert fit.summary().count("no useful upper limit") == 1


def parts(*rows):
    return pd.DataFrame(rows, list("abc")[: len(rows)], ["observed", "size", "lower", "upper"])


@pytest.mark.parametrize(
    ("rows", "largest", "warns"),
    [
        ([(50, 100, 80, 120)] * 2, None, False),
        ([(60, 120, 90, 150), (40, 80, 60, 100)], ("a", 0.6, 0.6, 0.6), False),
        ([(50, 100, 90, 110), (50, 100, 60, 140)], ("b", 0.5, 0.5, 0.8), True),
        ([(50, 100, 90, 110), (50, 400, 90, math.inf)], ("b", 0.5, 0.8, math.nan), True),
        ([(50, 150, 90, 210), (50, *[math.nan] * 3)], ("a", 0.5, 0.75, 1), True),
    ],
)
def test_a_group_that_supplies_most_of_a_total_or_its_width(rows, largest, warns):
    found = Largest.of(parts(*rows))
    assert found == (largest and pytest.approx(largest, nan_ok=True))
    whole = pycrr.Interval(0, math.inf, 0.95, "profile")
    assert ("largest" in about_parts(parts(*rows), whole, "group")) == warns


def test_that_group_is_named():
    frame = stacked("area", {"east": [50, 60, 30], "isle": [50, 60, 3], "west": [80, 40, 20]})
    result = pycrr.by_group(frame, "area")
    assert "isle supplies 67% of the total" in result.summary()  # 1,113 of 1,653
    assert len(warned(result, "One group drives the total: isle")) == 1
    assert warned(result, "no useful upper limit") == []


def test_few_copies_warn_and_no_part_stands_above_its_whole_in_silence():
    def copy(women, men):
        return stacked(
            "sex", {"F": np.multiply([5, 6, 8], women), "M": np.multiply([5, 6, 8], men)}
        )

    frame = pd.concat([copy(12, 18).assign(copy=1), copy(18, 12).assign(copy=2)])
    with pytest.warns(ModelWarning, match="2 imputed copies are too few.* of F; M may"):
        result = pycrr.pool(frame, "copy", by="sex")
    with pytest.warns(ModelWarning, match="above the total's"):
        assert result.to_frame()["upper"].argmax() < 2
    assert len(warned(result, "upper limit in group F")) == 2  # useless, and above the total


@pytest.mark.parametrize(
    ("overlaps", "warns"),
    [([30, 30], False), ([30, 31] * 2, True), ([30, 31] * 2 + [30], False), ([20, 45] * 3, True)],
)
def test_how_many_copies_are_too_few(overlaps, warns):
    copies = [pycrr.petersen({"11": m, "10": 90 - m, "01": 80 - m}) for m in overlaps]
    assert bool(warned(pycrr.pool(copies), "too few")) == warns


def test_groups_copies_and_bootstraps_keep_the_doubts_of_their_fits():
    frame = stacked("area", {"n": FITS, "s": MISFITS})
    groups = pycrr.by_group(frame, "area")
    assert groups.doubts == (Doubt.REJECTED,)
    assert [row["doubts"] for row in groups.to_dict()["by_group"]] == [[], ["rejected by the data"]]
    assert "Not to be relied on" in groups.summary()
    bounds = pycrr.by_group(
        stacked("area", {"n": FITS, "s": FITS}), "area", "capture_model", model="Mth"
    )
    for result in (
        bounds,
        pycrr.pool([bounds] * 2),
        pycrr.bootstrap(bounds.fits["n"], replicates=2),
    ):
        assert result.doubts == (Doubt.LOWER_BOUND,)
    lacking = pycrr.by_group(stacked("area", {"n": [5, 7, 0], "s": [50, 60, 30]}), "area")
    assert lacking.doubts == (Doubt.LOWER_BOUND,)


def test_one_rejection_among_many_groups_or_copies_may_be_chance():
    close = [100, 100, 31, 100, 50, 68, 25]
    p = pycrr.loglinear(table(close)).deviance_pvalue
    frame = stacked("area", dict(enumerate([close, *[FITS] * 9])))
    groups = pycrr.by_group(frame, "area")
    assert p < 0.05 < groups.fit_pvalue == pytest.approx(1 - (1 - p) ** 10)
    assert (groups.doubts, len(warned(groups, "reject"))) == ((), 1)
    good, bad = groups.fits[1], groups.fits[0]
    assert pycrr.pool([good, good, bad]).doubts == ()
    assert pycrr.pool([good, bad, bad]).doubts == (Doubt.REJECTED,)


@pytest.fixture
def messy(tmp_path):
    """Dependent lists, a row on no list, and an age that is a missing-value code."""
    cases = table(MISFITS).to_frame()
    cases = cases.loc[cases.index.repeat(cases.pop("count"))].reset_index(drop=True)
    cases["age"] = np.where(cases.index % 40, 20 + cases.index % 37, 999)
    cases.loc[len(cases)] = [0, 0, 0, 30]
    cases.to_csv(path := tmp_path / "cases.csv", index=False)
    return str(path)


def test_what_changes_the_answer_leads_and_unused_covariates_are_left_out(messy, capsys):
    main(["fit", messy])
    text = capsys.readouterr().out
    first, second = (line for line in text.splitlines() if line.startswith("Warning"))
    assert ("reject this model" in first, "on no list" in second) == (True, True)
    assert text.count("Each row is one case. Lists: A, B, C.") == 1
    main(["fit", messy, "--json"])
    document = json.loads(capsys.readouterr().out)
    assert [f"Warning: {text}" for text in document["warnings"]] == [first, second]
    assert document["reading"]["row"] == "case"
    main(["fit", messy, "--model", ". + age"])
    assert "999" in capsys.readouterr().out.partition("Warning")[2]


@pytest.mark.parametrize("flags", [["--by", "age > 40"], ["--imputation", "copy"]], ids=str)
@pytest.mark.parametrize("command", ["fit", "compare"])
def test_every_summary_shows_the_reading(command, flags, tmp_path, capsys):
    frame = stacked("age", {30: [50, 60, 30], 50: [40, 60, 35]})
    frame = frame if "--by" in flags else frame.rename(columns={"age": "copy"})
    frame.to_csv(path := tmp_path / "cases.csv", index=False)
    assert main([command, str(path), *flags]) == 0
    head = capsys.readouterr().out.partition("Warning")[0]
    assert "Each row is a number of cases. Lists: A, B. Count: count." in head


def test_saved_limits_keep_a_decimal(tmp_path):
    table([50, 60, 30]).to_frame().to_csv(tmp_path / "two.csv", index=False)
    assert main(["compare", str(tmp_path / "two.csv"), "--save", str(tmp_path / "c.toml")]) == 0
    saved = tomllib.loads((tmp_path / "c.toml").read_text("utf-8"))["table"][0]["printed"]
    limits = pycrr.petersen(table([50, 60, 30])).conf_int()
    assert f"{saved['lower']} to {saved['upper']}" == str(limits)


def test_rates_of_error_reach_a_table_of_lists(tmp_path, capsys):
    table([50, 60, 30]).to_frame().to_csv(tmp_path / "two.csv", index=False)
    assert main(["fit", str(tmp_path / "two.csv"), "--missed-links", "0.1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["size"] == pytest.approx(80 * 90 * 0.9 / 30)


def test_a_total_of_posteriors_says_what_it_rests_on():
    summary = pycrr.by_group(
        stacked("area", {"n": FITS, "s": FITS}), "area", "bayes_graphs"
    ).summary()
    labels = [line.partition("  ")[0] for line in summary.splitlines()]
    assert {"The interval rests on", "Prior, in the first group"} <= set(labels)
