"""What the recorded suite does not cover: refusals, printing, plots, and its own verdicts."""

import copy

import numpy as np
import pandas as pd
import pytest

from pycrr import errors
from pycrr.compat import rcapture
from rref.context import Context
from rref.suites.rcapture.calls import SOURCES, Call
from rref.suites.rcapture.verdicts import cells_of_run


def test_a_negative_size_is_replaced_by_its_reason(uk):
    with pytest.warns(errors.ModelWarning, match="first captures do not fall"):
        fits = rcapture.closedp(uk, dfreq=True)
    assert fits.results.loc["Mb", "infoFit"] == -1
    assert fits.results.loc["Mb", ["abundance", "stderr"]].isna().all()
    assert "94, 549, 1082" in fits.glm_err.Mb
    lines = [" ".join(line.split()) for line in repr(fits).splitlines()]
    assert "Mt 13444.1 806.9 118.532 25 217.779 253.282 OK" in lines
    assert "Mb NA NA 1330.203 28 1423.451 1441.202 no estimate" in lines  # R's measures of fit


def test_one_model_without_an_estimate_names_the_empty_cell():
    X = np.column_stack([rcapture.histpos_t(3), [4, 5, 6, 20, 0, 30, 25]])
    with pytest.raises(errors.NoEstimateError, match="c2 & c3 only"):
        rcapture.closedpCI_t(X, dfreq=True, mX="[12,13,23]")


def test_lists_that_never_overlap_get_minus_infinity(uk):
    X = uk[(uk[:, 0] == 0) | (uk[:, 1] == 0)]
    fit = rcapture.closedpCI_t(X, dfreq=True, mX="~ . + c1:c2").fit
    assert fit.coefficients["lambda1_2"] == -np.inf
    tests = fit.summary().coefficients  # as in R, the term keeps its row
    assert list(tests.index) == list(fit.coefficients.index)
    assert tests.loc["lambda1_2", "Std. Error"] == np.inf


def test_one_row_per_case_is_the_same_table(meningitis):
    cases = np.repeat(meningitis[:, :-1], meningitis[:, -1].astype(int), axis=0)
    pooled = rcapture.closedp_0(meningitis, dfreq=True).results
    pd.testing.assert_frame_equal(rcapture.closedp_0(pd.DataFrame(cases)).results, pooled)


@pytest.mark.parametrize(
    ("function", "options", "error", "text"),
    [
        ("closedp", {"dfreq": False}, errors.DataError, "dfreq=True"),
        ("closedp", {"X": [[1, 0], [np.nan, 1]]}, errors.DataError, "row 2"),
        ("closedp", {"X": [["a", "b"]]}, errors.DataError, "numbers"),
        ("closedp", {"dfreq": "yes"}, errors.ModelError, "True or False"),
        ("closedp", {"negative": False}, errors.ModelError, "no option 'negative'"),
        ("closedp_0", {"dtype": "nbcap"}, errors.ModelError, "give t"),
        ("closedp_0", {"X": [[7, 1]], "dtype": "nbcap", "t": 5}, errors.DataError, "row 1 is 7"),
        ("closedp_0", {"X": [[1e9, 1]], "dtype": "nbcap", "t": np.inf}, errors.LimitError, "limit"),
        ("closedpCI_t", {"m": "Mb"}, errors.ModelError, "Choose from"),
        ("closedpCI_t", {"mX": np.ones((3, 1))}, errors.ModelError, "15 rows"),
        ("closedpCI_t", {"mX": np.ones((15, 1))}, errors.ModelError, "column of ones"),
        ("closedpCI_t", {"alpha": 5}, errors.ModelError, "alpha"),
        ("closedp_bc", {"m": "Mth", "h": "Gamma"}, errors.ModelError, "established for"),
        ("closedp_bc", {"m": "Mh", "h": "Normal"}, errors.ModelError, "not log-linear"),
        ("closedpMS_t", {"forced": [15]}, errors.ModelError, "forced term"),
        ("periodhist", {"vt": [2, 3]}, errors.ModelError, "add up"),
        ("openp", {}, errors.UnsupportedError, "Open-population"),
        ("robustd_t", {}, errors.UnsupportedError, "Open-population"),
    ],
)
def test_refusals(meningitis, function, options, error, text):
    with pytest.raises(error, match=text):
        getattr(rcapture, function)(**{"X": meningitis, "dfreq": True, **options})


def test_numbers_of_models():
    assert [len(rcapture.getAllModels(t)) for t in (3, 4, 5)] == [8, 113, 6893]
    with pytest.raises(errors.LimitError, match="32,768"):
        rcapture.getAllModels(6, maxorder=2)
    assert len(rcapture.getAllModels(6, maxorder=2, stopiflong=False)) == 2**15


def test_plots_draw_the_results(meningitis):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    fits, one = rcapture.closedp(meningitis, True), rcapture.closedpCI_t(meningitis, True, "Mt")
    table = rcapture.descriptive(meningitis, True)
    curve = rcapture.plot(table).lines[0].get_ydata()
    assert curve == pytest.approx(np.log(table.base_freq["fi"] / [4, 6, 4, 1]).to_numpy())
    labels = [label.get_text() for label in rcapture.boxplot(fits).get_xticklabels()]
    assert labels == list(fits.results.index)
    assert rcapture.plot(fits).get_legend_handles_labels()[1] == labels[3:6]
    assert len(rcapture.plot(one).lines[1].get_ydata()) == 4
    assert f"{one.CI.iloc[0, 2]:,.1f}" in rcapture.plotCI(one).get_legend_handles_labels()[1][0]
    search = rcapture.closedpMS_t(meningitis, True, maxorder=2)
    assert len(rcapture.plot(search, omitOutliers=False).lines[0].get_xdata()) == 64
    with pytest.raises(errors.ModelError, match="plotCI takes"):
        rcapture.plotCI(fits)
    pyplot.close("all")


@pytest.mark.parametrize(
    ("row", "column"), [("Mt", "abundance"), ("Mt", "stderr"), ("Mbh", "stderr")]
)
@pytest.mark.parametrize("factor", [1.00002, np.nan])
def test_no_explanation_hides_a_wrong_number(meningitis, row, column, factor):
    call = Call("closedp", {"X": meningitis, "dfreq": True})
    run = Context(suite="rcapture", mode="recorded").r(
        "meningitis-closedp", *call.in_r(), packages=["Rcapture"], sources=SOURCES
    )
    ours = call.ours()
    ours["results"] = copy.copy(ours["results"])
    ours["results"].loc[row, column] *= factor
    cells = cells_of_run("closedp", call, run, "r-recorded", ours)
    assert [(c.row, c.column) for c in cells if c.verdict == "differs"] == [(row, column)]
