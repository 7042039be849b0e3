"""The bootstrap of well-filled tables: its values, its options and its errors."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

import pycrr
from pycrr.engines.poisson.population import Population
from pycrr.errors import ConvergenceWarning, LimitError, ModelError

load = pycrr.datasets.load
TRAITS = {"a": ["R1", "R2", "R4"], "b": ["R3", "R4", "R5"]}
PARTIAL = "GBA*X2 + HKS*X1 + X1*X2"


def some_blank():
    """X is blank for a share of every pattern, so each cell feeds two counts."""
    rows = [(a, b, x) for a, b in [(1, 1), (1, 0), (0, 1)] for x in ("u", "v", None)]
    frame = pd.DataFrame(rows, columns=["A", "B", "X"])
    counts = [400, 300, 100, 900, 500, 700, 600, 800, 50]
    return pycrr.CaptureData(frame[["A", "B"]], counts, lists=["A", "B"], covariates=frame[["X"]])


FITS = {
    "two lists": lambda: pycrr.loglinear(load("aii")),
    "offset": lambda: pycrr.loglinear(load("polish"), offset={"GBA:HKS": math.log(2)}),
    "strata": lambda: pycrr.loglinear(load("polish-sex"), "(GBA + HKS) * sex"),
    "partial covariates": lambda: pycrr.loglinear(load("aii-partial"), PARTIAL),
    "some blanks": lambda: pycrr.loglinear(some_blank(), "(A + B) * X"),
    "rasch, lists not running": lambda: pycrr.rasch(load("ntd-simulated"), TRAITS, stratum="Year"),
}


@pytest.fixture(scope="module")
def fit():
    return FITS["strata"]()


@pytest.mark.parametrize("name", FITS)
def test_with_many_cases_the_errors_are_those_of_the_delta_method(name):
    fit = FITS[name]()
    drawn = pycrr.bootstrap(fit, replicates=1000)
    assert drawn.n_failed == drawn.n_infinite == 0
    assert drawn.size == fit.size
    # A standard deviation of 1,000 values has an error of 2.2%.
    assert drawn.size_se == pytest.approx(fit.size_se, rel=0.1)
    assert abs(drawn.replicates.median() - fit.size) < 0.2 * fit.size_se
    strata = drawn.conf_int_by_stratum()
    pd.testing.assert_frame_equal(
        strata[["observed", "size"]], fit.by_stratum[["observed", "size"]]
    )
    np.testing.assert_allclose(strata["size_se"], fit.by_stratum["size_se"], rtol=0.12)
    assert (strata["lower"] < strata["size"]).all()
    assert (strata["size"] < strata["upper"]).all()
    np.testing.assert_allclose(drawn.replicates_by_stratum.sum(axis=1), drawn.replicates)


@pytest.mark.parametrize("name", FITS)
def test_the_population_pools_into_the_fitted_counts(name):
    fit = FITS[name]()
    people = Population.of(fit._design.problem, fit._maximum.means, fit._design.table.stratum)
    np.testing.assert_allclose(people.means @ people.to_counts, fit.fitted)
    assert (people.sample(np.random.SeedSequence(1), 3).sum(axis=1) == round(fit.size)).all()


def test_uncentered_intervals_add_the_sampling_of_the_stratum():
    drawn = pycrr.bootstrap(fit := FITS["strata"](), replicates=400)
    plain = drawn.conf_int_by_stratum(centered=False, level=0.9)
    limits = np.quantile(drawn.replicates_by_stratum, [0.05, 0.95], axis=0, method="inverted_cdf")
    np.testing.assert_array_equal(plain[["lower", "upper"]].T, limits)

    cover = pd.DataFrame({"A": [1, 1, 0] * 2, "B": [1, 0, 1] * 2, "area": [*"xxxyyy"]})
    data = pycrr.read(cover.assign(count=[9000, 300, 300] * 2), lists=["A", "B"], count="count")
    drawn = pycrr.bootstrap(fit := pycrr.loglinear(data, "(A + B) * area"))
    binomial = math.sqrt(fit.size / 4)
    wide = drawn.conf_int_by_stratum(centered=False)["size_se"]
    np.testing.assert_allclose(wide, binomial, rtol=0.07)
    assert (drawn.conf_int_by_stratum()["size_se"] < binomial / 10).all()


def test_many_strata_use_the_sparse_design():
    rng, strata = np.random.default_rng(1), 250
    marks = np.tile([[1, 1], [1, 0], [0, 1]], (strata, 1))
    areas = pd.DataFrame({"area": np.repeat([f"a{i:03}" for i in range(strata)], 3)})
    data = pycrr.CaptureData(marks, 1 + rng.poisson(4, len(marks)), covariates=areas)
    fit = pycrr.loglinear(data, "c1 + c2 + area")
    assert not isinstance(fit._design.problem.X, np.ndarray)
    drawn = pycrr.bootstrap(fit, replicates=20, stream="r", seed=3)
    people = Population.of(fit._design.problem, fit._maximum.means, fit._design.table.stratum)
    cells = next(people.sample_as_r(3, [20])).reshape(20, strata, 4)
    _, n01, n10, n11 = cells.sum(axis=1).T
    np.testing.assert_allclose(drawn.replicates, (n11 + n10) * (n11 + n01) / n11)


def test_the_seed_decides_the_draws(fit):
    first = pycrr.bootstrap(fit, replicates=50, seed=1).replicates
    assert first.equals(pycrr.bootstrap(fit, replicates=50, seed=1).replicates)
    assert not first.equals(pycrr.bootstrap(fit, replicates=50, seed=2).replicates)
    np.testing.assert_allclose(pycrr.bootstrap(fit, replicates=90, seed=1).replicates[:50], first)
    fresh = pycrr.bootstrap(fit, replicates=50, seed=None)
    assert fresh.replicates.equals(pycrr.bootstrap(fit, replicates=50, seed=fresh.seed).replicates)


def test_no_batch_repeats_another(fit):
    assert pycrr.bootstrap(fit, replicates=4500).replicates.nunique() == 4500


def test_conf_int_of_a_fit_is_the_bootstrap(fit):
    interval = fit.conf_int("bootstrap", level=0.8, replicates=300, seed=4)
    sizes = np.sort(pycrr.bootstrap(fit, replicates=300, seed=4).replicates)
    assert (*interval, interval.method) == (sizes[29], sizes[269], "bootstrap")


def test_a_closed_form_is_bootstrapped_as_its_log_linear_model():
    closed = pycrr.bootstrap(pycrr.petersen(load("polish"), odds_ratio=2), replicates=20)
    engine = pycrr.bootstrap(FITS["offset"](), replicates=20)
    np.testing.assert_allclose(closed.replicates, engine.replicates)


def test_the_result_is_frozen_and_reads_well(fit):
    drawn = pycrr.bootstrap(fit, replicates=400, seed=7)
    with pytest.raises(dataclasses.FrozenInstanceError):
        drawn.seed = 1
    copy = drawn.replicates
    copy.iloc[:] = 0
    assert drawn.replicates.min() > fit.observed
    for text in (drawn.summary(), drawn.summary()._repr_html_()):
        for part in ("400 (0 infinite, 0 failed)", "95% interval (bootstrap)", "female"):
            assert part in text


def test_the_progress_bar_goes_to_standard_error(fit, capsys):
    pycrr.bootstrap(fit, replicates=30)
    assert capsys.readouterr() == ("", "")
    pycrr.bootstrap(fit, replicates=30, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "30/30" in err


def test_too_few_replicates_for_the_level_give_a_warning(fit):
    drawn = pycrr.bootstrap(fit, replicates=200)
    assert not drawn.conf_int().warnings
    with pytest.warns(ConvergenceWarning, match="at least 1,000"):
        drawn.conf_int(level=0.99)


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"replicates": 1}, ModelError, "replicates"),
        ({"replicates": 10.5}, ModelError, "whole number"),
        ({"replicates": 10**9}, LimitError, "1,000,000"),
        ({"seed": -1}, ModelError, "seed"),
        ({"seed": "a"}, ModelError, "seed"),
        ({"seed": 2**31, "stream": "r"}, LimitError, "seed"),
        ({"stream": "sas"}, ModelError, "numpy, r"),
        ({"stream": "r", "replicates": 10**6}, LimitError, 'stream="numpy"'),
        ({"n_jobs": 0}, ModelError, "n_jobs"),
    ],
)
def test_bad_options_are_named(fit, options, error, text):
    with pytest.raises(error, match=text):
        pycrr.bootstrap(fit, **options)


def test_counts_of_billions_are_drawn():
    fit = pycrr.loglinear({"11": 1e9, "10": 3e9, "01": 2e9})
    assert pycrr.bootstrap(fit).size_se == pytest.approx(fit.size_se, rel=0.07)


@pytest.mark.slow
def test_the_intervals_cover_the_true_sizes():
    rng, truth, samples = np.random.default_rng(2015), np.array([900, 400]), 600
    shares = [np.outer([a, 1 - a], [b, 1 - b]).ravel() for a, b in [(0.8, 0.6), (0.4, 0.5)]]
    marks, area = [[1, 1], [1, 0], [0, 1]] * 2, pd.DataFrame({"area": [*"xxxyyy"]})
    sizes, covered = [*truth, truth.sum()], np.zeros(3)
    for seed in range(samples):
        counts = rng.multinomial(truth, shares)[:, :3].ravel()
        fit = pycrr.loglinear(pycrr.CaptureData(marks, counts, covariates=area), ". * area")
        drawn = pycrr.bootstrap(fit, replicates=600, seed=seed)
        strata = drawn.conf_int_by_stratum()[["lower", "upper"]]
        lower, upper = np.vstack([strata, tuple(drawn.conf_int())]).T
        covered += (lower <= sizes) & (sizes <= upper)
    np.testing.assert_allclose(covered / samples, 0.95, atol=3 * math.sqrt(0.95 * 0.05 / samples))


def test_too_few_replicates_are_named_with_the_level(fit):
    (warning,) = fit.conf_int("bootstrap", level=0.9, replicates=99).warnings
    assert warning.endswith("of a 90% interval. Use at least 100.")
