"""Curves of the size against the rates of error."""

import json
import re

import pytest
from matplotlib import pyplot

import pycrr
from pycrr.cli import main
from pycrr.errors import ModelError, ModelWarning, NoEstimateError

PAIR = pycrr.read({"11": 300, "10": 600, "01": 500}, lists=["A", "B"])
TOTALS = ["--totals", "900,800,300"]


def test_the_default_is_up_to_five_percent_of_missed_links():
    table = pycrr.error_sensitivity(PAIR).table.xs("missed links")
    assert table["size"].to_dict() == pytest.approx({x / 100: 24 * (100 - x) for x in range(6)})
    assert table.loc[0.04, "relative_bias"] == pytest.approx(1 / 0.96)


def test_one_value_is_held_and_several_make_a_curve():
    result = pycrr.error_sensitivity(
        PAIR, "petersen", missed_links=[0, 0.1], false_links=[0.2, 0.25], erroneous={"A": 0.5}
    )
    assert result.table["size"].tolist() == pytest.approx([1200, 1080, 1500, 1600])
    assert "erroneous records on A at 50%" in result.summary()
    assert result.crossing(1140, error="missed links") == pytest.approx(0.05)
    assert result.crossing(2400, error="false links") == pytest.approx(0.5)
    with pytest.raises(NoEstimateError, match="stays between"):
        result.crossing(2400, error="missed links")
    with pytest.raises(ModelError, match="Name the error"):
        result.crossing(2400)


def test_rows_have_the_intervals_of_their_fits_and_the_plot_shows_them():
    result = pycrr.error_sensitivity(PAIR, missed_links=[0.02, 0.1], interval="wald", level=0.9)
    own = pycrr.loglinear(PAIR.with_errors(missed_links=0.1)).conf_int("wald", level=0.9)
    assert result.table[["lower", "upper"]].iloc[1].tolist() == list(own)
    ax = pycrr.plots.sensitivity(result)
    assert ax.lines[0].get_xydata().ravel() == pytest.approx([0.02, 2352, 0.1, 2160])
    assert (ax.get_xlabel(), len(ax.collections)) == ("Rate of missed links", 1)
    pyplot.close("all")


def test_a_rate_without_an_estimate_is_a_blank_row_with_its_reason():
    with pytest.warns(ModelWarning, match="50% erroneous records on c1: There is no estimate"):
        result = pycrr.error_sensitivity(
            {"11": 8, "10": 8, "01": 40}, "petersen", erroneous={"c1": [0.25, 0.5]}, interval="wald"
        )
    assert result.table["size"].isna().tolist() == [False, True]
    assert "50%" in result.summary()


def test_the_command_varies_a_rate_with_any_estimator(tmp_path, capsys):
    flags = ["--estimator", "petersen", "--missed-links", "0,5%,10/100", "--crosses", "2100"]
    assert main(["sensitivity", *TOTALS, *flags, "--json", f"--plot={tmp_path / 'x.png'}"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [row["size"] for row in printed["rows"]] == pytest.approx([2400, 2280, 2160])
    assert [row["rate"] for row in printed["rows"]] == [0, 0.05, 0.1]
    assert printed["crossings"][0]["rate"] == pytest.approx(0.125)
    assert (tmp_path / "x.png").stat().st_size > 1000


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--missed-links", "0.1,0.9"], "largest possible rate is 0.625"),
        (["--missed-links", "0.1", "--odds-ratios", "1,2"], "Run the two apart"),
        (["--estimator", "chapman"], "only in one log-linear model"),
    ],
)
def test_the_command_refuses(flags, words, capsys):
    assert main(["sensitivity", *TOTALS, *flags]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("counts", "sizes", "words"),
    [
        ((300, 600, 500), ["2,400", "2,376", "2,352", "2,328", "2,304", "2,280"], "-5.0%"),
        ((975, 25, 950), ["1,974", "1,955", "1,935"], "rule out a rate above 2.50%"),
    ],
)
def test_the_study_page_shows_up_to_five_percent_of_missed_links(counts, sizes, words, tmp_path):
    result = pycrr.compare(dict(zip(("11", "10", "01"), counts, strict=True)))
    pycrr.plots.study_page(result, path := tmp_path / "study.html")
    section = path.read_text("utf-8").partition('id="missed-links"')[2].partition("</section>")[0]
    assert re.findall(r">([\d,]+)<", section) == sizes
    assert words in section
