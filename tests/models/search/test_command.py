"""pycrr search, and its plot."""

import json
import math
import re

import pytest
from matplotlib import pyplot
from models.search.tables import simulate, table

import pycrr
from pycrr.cli import main
from pycrr.errors import ModelError


@pytest.fixture
def run(tmp_path, capsys):
    def run(counts, *flags):
        table(counts).to_frame().to_csv(tmp_path / "cases.csv", index=False)
        return main(["search", str(tmp_path / "cases.csv"), *flags]), capsys.readouterr()

    return run


def test_json_marks_models_without_an_estimate(run):
    status, output = run([17, 24, 0, 50, 0, 4, 0], "--json", "--criterion", "AIC")
    document = json.loads(output.out)
    models = {row["model"]: row for row in document["models"]}
    assert (status, len(models), document["criterion"]) == (0, 8, "aic")
    assert models["[13,23]"]["size"] == pytest.approx(95 + 50 * 24 / 4)
    assert models["[12,13]"]["size"] is None
    assert "B & C only" in models["[12,13]"]["no_estimate"]
    assert document["size"] == pytest.approx(models[document["model"]]["size"])
    assert any("too narrow" in warning for warning in document["warnings"])


def test_flags_reach_the_search(run, tmp_path):
    counts = simulate(4, {(0, 1): 1.0}, 0)
    flags = "--criterion pvalue --threshold 0.001 --forced C:D --heterogeneity gamma --theta 2"
    flags += " --max-order 3 --interval bootstrap --replicates 200 --seed 4 --resample population"
    status, output = run(counts, *flags.split(), "--plot", str(tmp_path / "models.svg"))
    options = {"threshold": 0.001, "forced": "C:D", "heterogeneity": "gamma", "theta": 2}
    result = pycrr.search(table(counts), criterion="pvalue", max_order=3, **options)
    interval = result.conf_int("bootstrap", replicates=200, seed=4, resample="population")
    assert status == 0
    assert re.sub("Read as .*\n", "", output.out).startswith(result.summary(interval))
    assert "[12,34] + Gamma2" in (tmp_path / "models.svg").read_text()


@pytest.mark.parametrize(
    ("counts", "flags", "message"),
    [
        ([1] * 127, [], "2,097,152 models, and the limit is 262,144. Search stepwise"),
        ([5, 4, 0, 3, 0, 0, 0], [], "No model has an estimate"),
        ([5] * 7, ["--top", "3"], "--top is for the bootstrap"),
    ],
)
def test_refusals(run, counts, flags, message):
    status, output = run(counts, *flags)
    assert (status, output.out) == (2, "")
    assert message in output.err


def test_plot_shows_size_against_criterion(uk):
    ax = pycrr.plots.ranking(uk, within=math.inf)
    points = {tuple(point) for dots in ax.collections for point in dots.get_offsets().round(3)}
    assert points == {tuple(row) for row in uk.table[["bic", "size"]].to_numpy().round(3)}
    labels = [text.get_text() for text in pycrr.plots.ranking(uk).texts]
    assert labels[:2] == ["[12,13,23,25,34]", "[12,13,25,35,45]"]
    assert "not drawn" in pyplot.gca().get_xlabel()
    pyplot.close("all")
    with pytest.raises(ModelError, match=r"pycrr\.search"):
        pycrr.plots.ranking(uk.best)


def test_plots_of_one_fit_show_the_chosen_model():
    result = pycrr.search(table([17, 24, 5, 50, 6, 4, 3]))
    ours, chosen = (pycrr.plots.profile(fit).lines[0].get_xydata() for fit in (result, result.best))
    assert ours.tolist() == chosen.tolist()
    pyplot.close("all")
    with pytest.raises(ModelError, match="several by name"):
        pycrr.plots.strata([result.best, result.best])
    ax = pycrr.plots.profile(pycrr.petersen({"10": 40, "01": 50, "11": 20}))
    assert "Estimate: 210.0" in ax.get_legend_handles_labels()[1]
    pyplot.close(ax.figure)
