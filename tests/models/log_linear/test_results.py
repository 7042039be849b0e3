import dataclasses
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse, stats
from tables import patterns, table

import pycrr
from pycrr.engines.poisson.solver import solve
from pycrr.errors import BoundaryWarning, DataError, DataWarning, ModelError, ModelWarning
from pycrr.models.log_linear.design import build_design

load = pycrr.datasets.load


def test_uk_trafficking():
    fit = pycrr.loglinear(load("uk-trafficking"))
    assert (fit.size, fit.size_se) == pytest.approx((13444.1, 806.9), abs=0.05)
    assert tuple(fit.conf_int()) == pytest.approx((11985, 15166), abs=0.5)
    assert fit.size_multinomial == pytest.approx(13437.92, abs=0.005)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.missed = 0


def test_the_profile_is_the_multinomial_likelihood():
    n01, n10, n11, size = 30, 80, 20, 260
    a, b = (n10 + n11) / size, (n01 + n11) / size
    expected = stats.multinomial.logpmf(
        [size - 130, n01, n10, n11], size, [(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b]
    )
    fit = pycrr.loglinear(table([n01, n10, n11]))
    assert fit.profile_loglik([size]).item() == pytest.approx(expected)


def test_limits_at_the_observed_count_are_reported():
    fit = pycrr.loglinear(table([2, 3, 40]))
    with pytest.warns(BoundaryWarning, match="observed count"):
        assert fit.conf_int().lower == 45
    with pytest.warns(ModelWarning, match="starts below"):
        assert fit.conf_int("wald").lower < 45


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"method": "exact"}, "Choose from"),
        ({"level": 95}, "between 0 and 1"),
        ({"seed": 1}, "seed"),
    ],
)
def test_bad_interval_options(options, text):
    with pytest.raises(ModelError, match=text):
        pycrr.loglinear(load("aii")).conf_int(**options)


def test_likelihood_ratio_test_and_criteria():
    small, large = (pycrr.loglinear(load("dementia"), m) for m in ("[12,3]", "[12,13]"))
    test = large.lr_test(small)
    assert (test.statistic, test.df) == pytest.approx((96.09 - 95.26, 1), abs=0.01)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1))
    assert small.criteria.loc["deviance-cases"].round().tolist() == [106, 144]  # thesis Table 2.5
    with pytest.raises(ModelError, match="special case"):
        large.lr_test(pycrr.loglinear(load("dementia"), "[23,1]"))
    with pytest.raises(ModelError, match="different tables"):
        pycrr.loglinear(load("aii-sex")).lr_test(pycrr.loglinear(load("aii-sex"), ". + sex"))


def test_strata_with_their_own_parameters_are_separate_petersen_estimates():
    strata = pycrr.loglinear(load("aii-sex"), ".*sex").by_stratum
    for sex, counts in {"male": [234, 14883, 972], "female": [21, 11371, 113]}.items():
        alone = pycrr.petersen(table(counts))
        assert strata.loc[sex, ["size", "size_se"]].tolist() == pytest.approx(
            [alone.size, alone.size_se]
        )


def test_errors_by_partly_observed_stratum_agree_with_simulation():
    rng, errors, reported = np.random.default_rng(5), [], []
    cells = np.array([[0.7, 0.3]]).T @ np.ones((1, 2))  # X by list 1
    cells = 3000 * cells[:, :, None] * np.array([[0.6, 0.4], [0.3, 0.7]])[:, None, :] / 2
    covariates = pd.DataFrame({"X": ["u", "v", "u", "v", None]})
    for _ in range(300):
        n = rng.poisson(cells)
        counts = [*n[:, 1, 1], *n[:, 1, 0], n[:, 0, 1].sum()]
        data = pycrr.CaptureData(
            [[1, 1], [1, 1], [1, 0], [1, 0], [0, 1]], counts, covariates=covariates
        )
        strata = pycrr.loglinear(data, "c1 + c2*X").by_stratum
        errors.append(strata["size"] - n.sum(axis=(1, 2)))
        reported.append(strata["size_se"])
    # A standard deviation from 300 draws has a relative error of 4%.
    assert np.mean(reported, axis=0) == pytest.approx(np.std(errors, axis=0), rel=0.12)


def test_many_strata_take_the_sparse_path_to_the_same_answer():
    rng = np.random.default_rng(1)
    counts = rng.integers(20, 90, size=(150, 3))
    places = pd.DataFrame({"s": np.repeat(np.arange(150), 3)})
    data = pycrr.CaptureData(np.tile(patterns(2), (150, 1)), counts.ravel(), covariates=places)
    assert sparse.issparse(build_design(data, ".*C(s)").problem.X)
    fit = pycrr.loglinear(data, ".*C(s)")
    missed = counts[:, 0] * counts[:, 1] / counts[:, 2]
    variance = missed**2 * (1 / counts).sum(axis=1) + missed
    assert fit.by_stratum["missed"].to_numpy() == pytest.approx(missed)
    assert fit.by_stratum["size_se"].to_numpy() == pytest.approx(np.sqrt(variance))
    assert fit.size_se == pytest.approx(math.sqrt(variance.sum()))
    assert fit.bse["Intercept"] == pytest.approx(math.sqrt((1 / counts[0]).sum()))
    assert tuple(fit.conf_int()) == pytest.approx(tuple(fit.conf_int("lognormal")), rel=1e-3)


def test_a_batch_equals_its_members_fitted_alone():
    X = build_design(table([1] * 7), ".^2").problem.X[1:]
    counts = np.random.default_rng(2).integers(1, 99, size=(20, 7))
    active = np.ones((20, 7), dtype=bool)
    active[::2, 4:] = False
    batch = solve(X, counts, active=active)
    for y, use, params in zip(counts, active, batch.params, strict=True):
        assert params[use] == pytest.approx(solve(X[:, use], y).params[0])
        assert not params[~use].any()


def test_counts_of_a_billion_beside_counts_of_one():
    n001, n010, n011, n100, n101, n110, n111 = counts = [1e9, 2e9, 1, 3, 5e8, 2, 1e9]
    with pytest.warns(ModelWarning, match="standard error exceeds"):
        fit = pycrr.loglinear(table(counts), ".^2")
    assert fit.missed == pytest.approx(n001 * n010 * n100 * n111 / (n011 * n101 * n110), rel=1e-6)


def test_capture_data_pools_rows_and_reports_what_it_leaves_out():
    with pytest.warns(DataWarning, match="Left out 1 case"):
        data = pycrr.CaptureData([[1, 0], [0, 0], [1, 1], [1, 0]])
    assert data.to_frame().to_numpy().tolist() == [[1, 0, 2], [1, 1, 1]]


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: pycrr.CaptureData([[1, 7]]), "'c2' holds 7 in row 1"),
        (lambda: pycrr.CaptureData([[1, 0]], [-4]), "row 1 is -4"),
        (lambda: pycrr.CaptureData([[1, 0]], lists=["a", "a"]), "used 2 times"),
        (lambda: pycrr.CaptureData([[1]]), "two lists"),
        (lambda: load("ntd-simulated").not_running({"R1": {"Year": [1988]}}), "said not to run"),
        (lambda: load("ntd-simulated").not_running({"R3": {"Year": [1888]}}), "1888"),
        (lambda: load("dementa"), "dementia"),
    ],
)
def test_bad_data(call, text):
    with pytest.raises(DataError, match=text):
        call()


def test_every_bundled_data_set_loads_with_a_citation():
    totals = {name: load(name).observed for name in pycrr.datasets.catalog().index}
    assert {name: totals[name] for name in ("dementia", "uk-trafficking", "meningitis")} == {
        "dementia": 14769,
        "uk-trafficking": 2744,
        "meningitis": 944,
    }
    assert totals["aii"] == totals["aii-sex"] == totals["aii-partial"] == 27594
    assert totals["polish"] == totals["polish-sex"] == totals["polish-partial"] == 41307
    assert all(load(name).source for name in totals)


def test_pycrr_loads_nothing_of_r_and_its_help_nothing_heavy():
    code = """
import contextlib, pkgutil, sys, pycrr.cli
with contextlib.suppress(SystemExit):
    pycrr.cli.main(["--help"])
assert not {"numpy", "pandas"} & set(sys.modules)
for module in pkgutil.walk_packages(pycrr.__path__, "pycrr."):
    if "__main__" not in module.name:
        __import__(module.name)
assert not {"rref", "rpy2"} & set(sys.modules)
assert all(callable(getattr(pycrr, name)) for name in pycrr._HOMES)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_zeros_where_a_list_did_not_run_draw_a_warning():
    ntd = load("ntd-simulated")
    zeros = pycrr.CaptureData(ntd.captures == 1, ntd.counts, covariates=ntd.covariates)
    with pytest.warns(ModelWarning, match="no case where Year is 1988, 1989"):
        summary = pycrr.loglinear(zeros).summary()
    rejected, silent = (line for line in summary.splitlines() if line.startswith("Warning"))
    assert "reject this model" in rejected
    assert silent.count("has no case") == 2


def test_the_profile_keeps_its_digits_at_an_astronomical_size():
    # With huge lists the overlap is Poisson with mean n1 n2 / N, and its limits are easy to find.
    def deviance(mean):
        return 2 * (12 * math.log(12 / mean) - 12 + mean) - stats.chi2.ppf(0.95, 1)

    expected = [(3e8 + 12) ** 2 / optimize.brentq(deviance, 12, end) for end in (99, 0.1)]
    assert tuple(pycrr.petersen(table([3e8, 3e8, 12])).conf_int()) == pytest.approx(expected)
