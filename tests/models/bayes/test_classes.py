"""bayes_classes, as a user calls it."""

import json
import pickle
import warnings

import numpy as np
import pytest
from scipy.special import betaln, gammaln

import pycrr
from pycrr.engines.chains.model import Prior
from pycrr.engines.chains.run import start_blocks
from pycrr.errors import (
    ConvergenceWarning,
    DataError,
    LimitError,
    ModelError,
    ModelWarning,
    PycrrWarning,
)

COUNTS = {"100": 21, "010": 14, "001": 10, "110": 25, "101": 20, "011": 12, "111": 30}


def short(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PycrrWarning)
        return pycrr.bayes_classes(data, **{"chains": 8, "max_steps": 40, **options})


def two_classes(lists, size, seed=0):
    generator = np.random.default_rng(seed)
    capture = np.where(generator.random((size, 1)) < 0.3, 0.4, 0.06)
    cases = generator.random((size, lists)) < capture
    return pycrr.CaptureData(cases[cases.any(axis=1)])


@pytest.fixture(scope="module")
def fit():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return pycrr.bayes_classes(COUNTS)


def test_an_easy_table_stops_early_and_states_its_error(fit):
    assert fit.converged
    assert fit.draws.index[-1] < 200
    assert fit.rhat < 1.05
    assert fit.ess > 1_000
    assert fit.mc_error == fit.quantile_error(0.5) <= 0.01 * fit.size
    assert fit.size == np.quantile(fit.draws, 0.5, method="inverted_cdf")
    assert fit.classes_used.sum() == pytest.approx(1)


def test_the_summary_and_the_json(fit):
    text = fit.summary()
    for words in ("credible", "1/N", "Gamma(0.25, 0.25)", "Monte Carlo error", "R-hat", "Seed"):
        assert words in text
    keys = json.loads(json.dumps(pickle.loads(pickle.dumps(fit)).to_dict()))
    assert [keys["ess"], keys["rhat"], keys["mc_error"]] == [fit.ess, fit.rhat, fit.mc_error]


def test_one_class_has_the_closed_form():
    data = pycrr.read({"100": 210, "010": 140, "001": 95, "110": 45, "101": 30, "111": 12})
    sizes, on = np.arange(data.observed, 5_000), data.list_sizes.to_numpy()[:, None]
    log = gammaln(sizes) - gammaln(sizes - data.observed + 1)
    log += betaln(1 + on, 1 + sizes - on).sum(axis=0)
    below = np.cumsum(np.exp(log - log.max()))
    fit = pycrr.bayes_classes(data, classes=1)
    for share in (0.025, 0.5, 0.975):
        exact = sizes[np.searchsorted(below, share * below[-1])]
        assert abs(fit.quantile(share) - exact) <= 3.5 * fit.quantile_error(share) + 1


def test_a_finer_precision_runs_longer():
    table = {"100": 210, "010": 140, "001": 95, "110": 45, "101": 30, "011": 22, "111": 12}
    rough, fine = (
        short(table, classes=2, chains=32, max_steps=900, precision=p) for p in (0.02, 0.002)
    )
    assert fine.converged
    assert fine.mc_error <= 0.002 * fine.size
    assert len(fine.draws) > len(rough.draws)


def test_nothing_is_left_of_the_starts():
    """These lists are independent, so the number of classes is slow to settle.

    Importance sampling from the prior, which uses no chain, gives 0.728 with an error of 0.001.
    """
    table = {"100": 42, "010": 28, "001": 20, "110": 56, "101": 35, "011": 24, "111": 66}
    by_chain = (pycrr.bayes_classes(table, classes=4, chains=1024).draws <= 295).mean()
    assert by_chain.sem() < 0.004
    assert by_chain.mean() == pytest.approx(0.728, abs=3 * by_chain.sem())
    assert by_chain[::2].mean() == pytest.approx(by_chain[1::2].mean(), abs=6 * by_chain.sem())


def test_the_seed_repeats_the_draws():
    drawn = short(COUNTS, seed=None)
    assert short(COUNTS, seed=drawn.seed).draws.equals(drawn.draws)
    assert not short(COUNTS, seed=drawn.seed + 1).draws.equals(drawn.draws)


def test_workers_change_nothing():
    data = two_classes(8, 200)  # with 40 classes, enough for two blocks
    alone, shared = (short(data, classes=40, chains=32, n_jobs=jobs) for jobs in (1, 2))
    assert alone.draws.equals(shared.draws)
    assert len(start_blocks(data.captures, data.counts.astype(int), Prior(40, 1, 1), 32, 0)) > 1


def test_forty_lists():
    lower, upper = short(two_classes(40, 400), max_steps=60).conf_int(level=0.99)
    assert lower < 400 < upper < 1.2 * lower


def test_a_class_that_is_on_nearly_all_of_forty_lists_does_not_stall_the_leaps():
    """Its odds of being seen pass the largest number of single precision."""
    generator = np.random.default_rng(0)
    cases = generator.random((300, 40)) < np.where(np.arange(300) < 100, 0.95, 0.05)[:, None]
    data = pycrr.CaptureData(cases[cases.any(axis=1)])
    (block,) = start_blocks(data.captures, data.counts.astype(int), Prior(3, 1, 1), 8, 0)
    assert block.advance(20)[0].length > 0.2


def test_order_and_covariates_change_nothing():
    data = pycrr.datasets.load("polish-sex")
    assert short(data).draws.equals(short(data.select(covariates=[])).draws)
    assert short(dict(reversed(COUNTS.items()))).draws.equals(short(COUNTS).draws)


def test_progress(capsys):
    short(COUNTS, progress=True)
    assert "step 40 of at most 40" in capsys.readouterr().err
    short(COUNTS)
    assert not capsys.readouterr().err


def test_a_run_that_is_too_short_says_so():
    with pytest.warns(ConvergenceWarning, match="R-hat is .* Raise max_steps"):
        fit = pycrr.bayes_classes(pycrr.datasets.load("uk-trafficking"), chains=8, max_steps=40)
    assert not fit.converged
    table = pycrr.datasets.load("dementia")
    with pytest.warns(ConvergenceWarning, match="error is .* in the median"):
        pycrr.bayes_classes(table, classes=1, chains=8, max_steps=120, precision=1e-5)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ({"100": 60, "010": 50, "001": 30}, {}, "no case is on two lists"),
        ({"10": 60, "01": 50, "11": 30}, {}, "two lists cannot show"),
        ({"1000": 20, "0100": 15, "0010": 9, "1110": 9}, {}, "List 'c4' has no cases"),
        ({"100": 60, "010": 50, "001": 30, "110": 1}, {}, "with 1/N^2"),
        (two_classes(6, 900), {"classes": 2}, "limit of 2 classes"),
    ],
)
def test_cautions(table, options, words):
    assert any(words in note for note in short(table, max_steps=90, **options).warnings)


def test_the_uk_table_has_two_modes():
    with pytest.warns(ModelWarning, match=r"two modes: .* near 1[12],\d+, and .* near 2[12],"):
        fit = pycrr.bayes_classes(pycrr.datasets.load("uk-trafficking"), max_steps=360)
    assert "tempered" in fit.summary()


@pytest.mark.slow
def test_the_uk_median_holds_across_seeds():
    data = pycrr.datasets.load("uk-trafficking")
    fits = [short(data, chains=None, max_steps=720, seed=seed) for seed in range(4)]
    assert all("two modes" in fit.warnings[-1] for fit in fits)
    sizes = [fit.size for fit in fits]
    assert max(sizes) / min(sizes) < 1.02


@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        (pycrr.CaptureData([[1, 0], [1, 1]], [2.5, 1]), DataError, "2.5.*Use loglinear"),
        (pycrr.CaptureData([[1, 0, -1], [1, 1, 1]]), DataError, "'c3' did not run.*loglinear"),
        (pycrr.CaptureData(np.eye(41)), LimitError, "41 lists.*Use capture_model"),
        (pycrr.CaptureData(np.eye(3), [1e9, 1, 1]), LimitError, "cases.*Use latent_class"),
    ],
)
def test_bad_data_name_an_estimator_that_can_serve(data, error, words):
    with pytest.raises(error, match=words):
        pycrr.bayes_classes(data)


def test_the_estimator_named_for_many_lists_takes_them():
    assert 350 < pycrr.capture_model(two_classes(45, 400), "Mh").size < 500


@pytest.mark.parametrize(
    "option",
    [
        {"classes": 0},
        {"classes": 2.5},
        {"alpha_shape": 0},
        {"alpha_rate": np.nan},
        {"precision": 1},
        {"precision": "0.01"},
        {"chains": 10},
        {"chains": 2},
        {"max_steps": 10},
        {"seed": -1},
        {"n_jobs": 0},
    ],
    ids=str,
)
def test_bad_options(option):
    with pytest.raises(ModelError, match=f"^{next(iter(option))} is"):
        pycrr.bayes_classes(COUNTS, **option)


@pytest.mark.parametrize(
    "options", [{"alpha_shape": 0.01, "alpha_rate": 1000}, {"alpha_shape": 1000, "classes": 100}]
)
@pytest.mark.parametrize("table", [{"11": 1}, {"111": 5_000}, {"100": 5e7, "010": 4e7, "001": 1}])
def test_extremes_give_finite_draws(table, options):
    draws = short(table, **options).draws.to_numpy()
    assert np.isfinite(draws).all()
    assert draws.min() >= sum(table.values())
