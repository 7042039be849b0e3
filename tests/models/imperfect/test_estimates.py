"""Estimates from imperfect lists: their errors, their parts, and the commands."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import pycrr
from benchmarks.imperfect import LEAST_COVERAGE, MOST_BIAS, SETTINGS, study
from pycrr.cli import main
from pycrr.errors import ModelError, NoEstimateError
from pycrr.toolkit import all_patterns
from rref.cli import main as rref

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
PAIR = pycrr.read({"11": 3000, "10": 6000, "01": 5000}, lists=["A", "B"])
TABLE_ESTIMATORS = {
    name: 2 if name in ("petersen", "chapman", "bailey") else 3
    for name, row in pycrr.estimators.ESTIMATORS.items()
    if "lists" in row.takes
}
OPTIONS = {
    "capture_model": {"model": "Mt"},
    "latent_class": {"classes": 1},
    "bayes_classes": {"classes": 1, "chains": 16, "max_steps": 80},
}


def stacked(column, levels, data=PAIR):
    return pd.concat([data.to_frame().assign(**{column: level}) for level in levels])


def linked(lists, missed):
    """The expected table of 20,000 people, of whom each list finds 40%."""
    times = all_patterns(lists).sum(axis=1)
    alone, two = 0.4 * 0.6 ** (lists - 1), 0.16 * 0.6 ** (lists - 2)
    three, q = 0.064 * (lists == 3), 1 - missed
    parted = q * missed**2  # one given record of three is cut off
    shares = {
        1: alone + (lists - 1) * two * missed + three * missed**2,
        2: two * q + three * parted,
        3: three * (1 - 3 * parted - missed**3),
    }
    counts = [round(20_000 * shares[k]) for k in times[1:]]
    return pycrr.CaptureData(all_patterns(lists)[1:], counts, lists=list("ABC"[:lists]))


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=[pytest.mark.slow] * (x == "bayes_classes")) for x in TABLE_ESTIMATORS],
)
def test_every_table_estimator_finds_the_size_and_widens_its_interval(name):
    data = linked(TABLE_ESTIMATORS[name], 0.1).with_errors(missed_links=0.1)
    fit = getattr(pycrr, name)(data, **OPTIONS.get(name, {}))
    assert fit.size == pytest.approx(20_000, rel=0.005)
    assert abs(fit.uncorrected_size - 20_000) > 1500
    wide, own = fit.conf_int(), fit.fit.conf_int()
    assert wide.lower < own.lower < own.upper < wide.upper
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()
    assert "10%, taken as known" in fit.summary()


@pytest.mark.parametrize(
    ("rates", "size", "relative_variance"),
    [
        ({"missed_links": 0.1}, 21_600, 0.1 / 3000),
        ({"false_links": 0.1}, 72e6 / 2700, 0.1 / 2700),
        ({"erroneous": {"A": 0.2}}, 19_200, 0.2 / 7200),
    ],
)
def test_the_added_variance_is_binomial(rates, size, relative_variance):
    fit = pycrr.petersen(PAIR.with_errors(**rates))
    added = fit.size_se**2 - fit.fit.size_se**2
    assert added == pytest.approx(size**2 * relative_variance, rel=1e-3)


@pytest.mark.parametrize(("wrong", "level"), [(10, 0.95), (0, 0.9)])
def test_a_sample_adds_its_own_exact_limits(wrong, level):
    known = pycrr.petersen(PAIR.with_errors(missed_links=wrong / 100))
    fit = pycrr.petersen(PAIR.with_errors(missed_links=f"{wrong}/100"))
    low, high = binomtest(wrong, 100).proportion_ci(level)
    moves = np.log([1 - high, 1 - low]) - math.log(1 - wrong / 100)  # the size goes as 1 - rate
    distances = np.hypot(np.log(np.array([*known.conf_int(level=level)]) / fit.size), moves)
    assert [*fit.conf_int(level=level)] == pytest.approx(fit.size * np.exp(distances * [-1, 1]))
    assert fit.size_se > known.size_se


def test_a_limit_of_the_rate_that_the_table_contradicts_still_gives_an_interval():
    data = pycrr.read({"11": 900, "10": 100, "01": 150})
    lower, upper = (fit := pycrr.petersen(data.with_errors(missed_links="1/20"))).conf_int()
    assert lower == 1050  # the longer list
    assert fit.size < upper < 1200


def test_at_the_edge_of_what_is_possible_the_messages_are_true():
    with pytest.raises(NoEstimateError, match="falls to zero"):
        pycrr.loglinear(PAIR.with_errors(missed_links=0.625))
    fit = pycrr.chapman(pycrr.read({"11": 20, "01": 10}).with_errors(false_links=0.1))
    assert (interval := fit.conf_int()).lower < fit.observed
    assert interval.warnings[0].startswith("Before the correction's error was added")


def test_a_change_of_model_near_the_rate_is_not_counted_twice():
    data = pycrr.datasets.load("uk-trafficking").with_errors(
        missed_links="10/300", false_links=0.02
    )
    found = pycrr.search(data)
    assert found.size_se == pytest.approx(pycrr.loglinear(data, found.model).size_se, rel=0.02)
    assert found.observed < found.reported_interval().lower < found.fit.reported_interval().lower


def test_the_size_does_not_wait_for_the_interval():
    calls = []

    def counted(data):
        calls.append(data)
        return pycrr.chapman(data)

    data = pycrr.read(stacked("area", "x")).with_errors(missed_links="5/100")
    assert pycrr.by_group(data, "area", counted).size > 0
    assert len(calls) <= 2


@pytest.mark.parametrize("rate", [0.1, "10/100"])
def test_groups_have_their_own_chance_and_share_the_error_of_a_rate(rate):
    alone = pycrr.petersen(PAIR.with_errors(missed_links=rate))
    data = pycrr.read(stacked("area", "wxyz")).with_errors(missed_links=rate)
    total = pycrr.by_group(data, "area", "petersen")
    expected = np.tile([alone.size, alone.size_se, *alone.conf_int()], (4, 1))
    columns = ["size", "size_se", "lower", "upper"]
    assert total.by_group[columns].to_numpy() == pytest.approx(expected, rel=1e-4)
    whole = pycrr.petersen(data)  # the same cases in one table
    assert (total.size, total.size_se) == pytest.approx((whole.size, whole.size_se), rel=1e-3)
    rows = total.to_dict()["by_group"]
    assert rows[0]["interval"]["lower"] == pytest.approx(alone.conf_int().lower, rel=1e-4)


def test_strata_get_wider_limits_and_a_group_without_an_estimate_is_reported():
    lone = pd.DataFrame({"A": [1, 0], "B": [0, 1], "count": [3, 4], "area": "z"})
    data = pycrr.read(pd.concat([stacked("area", "xy"), lone])).with_errors(missed_links=0.1)
    total = pycrr.by_group(data, "area", "petersen")
    assert total.lower_figure
    assert total.by_group["no_estimate"].notna().tolist() == [False, False, True]
    assert total.conf_int().lower < total.fit.conf_int().lower
    data = pycrr.read(stacked("area", "xy")).with_errors(missed_links=0.1)
    errors = pycrr.loglinear(data, ".*area").by_stratum["size_se"]
    alone = pycrr.petersen(PAIR.with_errors(missed_links=0.1))
    assert errors.tolist() == pytest.approx([alone.size_se] * 2, rel=1e-4)


def test_imputed_copies_do_not_shrink_the_error_of_the_correction():
    data = pycrr.read(stacked("copy", range(1, 6))).with_errors(missed_links=0.1)
    pooled, alone = pycrr.pool(data, "copy"), pycrr.petersen(PAIR.with_errors(missed_links=0.1))
    assert (pooled.size, pooled.size_se) == pytest.approx((alone.size, alone.size_se), rel=1e-4)
    assert pooled.to_dict()["correction"]["observed_as_linked"] == 14_000


def test_the_bootstrap_is_widened_too():
    fit = pycrr.search(linked(3, 0.1).with_errors(missed_links="10/100"))
    lower, upper = fit.conf_int("bootstrap", replicates=200)
    assert lower < 18_500
    assert upper > 21_000
    with pytest.raises(ModelError, match="leave out the error of the correction"):
        pycrr.bootstrap(fit)


@pytest.fixture
def file(tmp_path):
    stacked("area", "xy").to_csv(path := tmp_path / "cases.csv", index=False)
    return str(path)


def test_the_command_prints_the_correction_and_writes_its_files(file, tmp_path, capsys):
    flags = ["--missed-links", "40/400", "--false-links", "5%", "--erroneous", "A=0.2,B=0.1"]
    outputs = [f"--plot={tmp_path / 'x.svg'}", f"--csv={tmp_path / 'x.csv'}", "--json"]
    assert main(["fit", file, *flags, *outputs]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["size"] == pytest.approx(2 * 7200 * 7200 * 0.9 / 2850)
    assert printed["correction"]["uncorrected_size"] == pytest.approx(48_000)
    first = {"error": "missed_links", "list": None, "rate": 0.1, "checked": 400}
    assert printed["correction"]["rates"][0] == first
    assert pd.read_csv(tmp_path / "x.csv")["upper"].iloc[-1] == pytest.approx(
        printed["interval"]["upper"]
    )
    assert "<svg" in (tmp_path / "x.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--missed-links", "0.7"], "0.625"),
        (["--missed-links", "0,05"], "one value"),
        (["--erroneous", "0.1"], "needs a list and a share"),
        (["--false-links", "5"], "such as 0.03"),
        (["--missed-links", "0.7", "--estimator", "schnabel"], "0.625"),
    ],
)
def test_the_command_refuses_bad_rates(file, flags, words, capsys):
    assert main(["fit", file, *flags]) == 2
    assert words in capsys.readouterr().err


def test_a_claims_file_states_the_rates(file, tmp_path):
    (path := tmp_path / "claims.toml").write_text(
        'claims_version = 1\nestimator = "petersen"\nby = "area"\n'
        'data = {file = "cases.csv", missed_links = 0.1, erroneous = {A = "20/100"}}\n'
        '[[table]]\nname = "T"\nprinted = {size = "34,560", uncorrected_size = "48,000", '
        '"by_group[x, size]" = "17,280", missed = "1"}\n'
    )
    from rref.claims.load import load_claims

    assert [cell.verdict for cell in load_claims(path)[0].check()] == ["match"] * 3 + ["differs"]


@pytest.mark.slow
def test_rref_check_reports_the_correction_as_not_run(file, tmp_path, capsys):
    saved = str(tmp_path / "claims.toml")
    assert rref(["check", file, "--missed-links", "7/100", "--json", "--save", saved]) == 0
    cells = json.loads(capsys.readouterr().out)["cells"]
    assert sum("no R package" in cell.get("reason", "") for cell in cells) == 2
    assert all("corrected table" in x["table"] for x in cells if x["verdict"] == "match")
    assert rref(["verify", saved]) == 0


@pytest.mark.slow
def test_simulated_records_give_little_bias_and_enough_coverage():
    means = study(SETTINGS["high"]).mean()
    assert abs(means["error"]) < MOST_BIAS < means["uncorrected"]
    assert means["unwidened"] < LEAST_COVERAGE <= means["covers"]
