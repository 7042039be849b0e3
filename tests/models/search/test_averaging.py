"""The interval for the model average."""

from itertools import combinations

import numpy as np
import pytest
from models.search.tables import simulate, stratified, table
from scipy.optimize import brentq
from scipy.stats import norm

import pycrr
from pycrr.errors import ModelError
from pycrr.models.search.averaging import _thinned, tail_limits

COUNTS = simulate(4, {(0, 1): 0.6, (1, 2): 0.3}, seed=2, size=1500, main=-1.5)


def by_root_search(models, missed, errors, level):
    """The outer limits under the table's weights and under ``exp(k - deviance / 2)``."""
    wide = np.exp(models["n_params"] - models["deviance"] / 2)

    def limit(weights, share):
        def excess(x):
            return np.average(norm.cdf(x, np.log(missed), errors / missed), weights=weights) - share

        return np.exp(brentq(excess, -30, 30))

    both = (models["weight"], wide)
    return np.array(
        [min(limit(w, (1 - level) / 2) for w in both), max(limit(w, (1 + level) / 2) for w in both)]
    )


@pytest.mark.parametrize("level", [0.8, 0.95, 0.999])
@pytest.mark.parametrize("counts", [COUNTS, [17, 24, 0, 50, 1, 4, 0], COUNTS * 1e5])
def test_limits_solve_the_averaged_tail_areas(counts, level):
    result = pycrr.search(table(counts))
    models = result.table.dropna(subset="size")
    models["deviance"] -= models["deviance"].min()
    expected = by_root_search(models, models["size"] - result.observed, models["size_se"], level)
    interval = result.averaged_interval(level)
    assert tuple(interval) == pytest.approx(result.observed + expected)
    assert interval == result.conf_int("averaged", level=level)


def test_two_lists_give_the_interval_on_the_log_of_the_missed_count():
    error = np.sqrt(1 / 30 + 1 / 20 + 1 / 10 + 1 / 60)
    expected = 60 + 60 * np.exp(norm.ppf([0.025, 0.975]) * error)
    result = pycrr.search({"10": 30, "01": 20, "11": 10})
    assert tuple(result.averaged_interval()) == pytest.approx(expected)


@pytest.mark.parametrize("flaw", [None, "not running", "blank", "unrecorded"])
def test_strata_follow_from_the_single_fits(flaw):
    result = pycrr.search(stratified(3, {"sex": "fm"}, flaw=flaw), vary="sex", forced="[12,13]")
    models, found = result.table.dropna(subset="size"), result.averaged_by_stratum(0.9)
    fits = [result.fit(name).by_stratum for name in models.index]
    known = result.best.data.to_frame().groupby("sex")["count"].sum()
    for sex in "fm":
        sizes, errors = np.array([fit.loc[sex, ["size", "size_se"]] for fit in fits]).T
        mean = sizes @ models["weight"]
        error = np.sqrt((errors**2 + (sizes - mean) ** 2) @ models["weight"])
        limits = known[sex] + by_root_search(models, sizes - known[sex], errors, 0.9)
        assert list(found.loc[sex])[1:] == pytest.approx([mean, error, *limits])


def test_sampling_the_light_models_barely_moves_the_limits(monkeypatch):
    result = pycrr.search(stratified(4, {"sex": "fm"}), vary="sex")
    whole = result.averaged_by_stratum()
    monkeypatch.setattr("pycrr.models.search.averaging._MOST_REFITTED", 200)
    sampled = result.averaged_by_stratum()
    assert not sampled.equals(whole)
    np.testing.assert_allclose(sampled, whole, rtol=0.02)


@pytest.mark.parametrize("options", [{"method": "stepwise"}, {"criterion": "pvalue"}])
@pytest.mark.parametrize("empty", [[], [2, 6, 10, 14]])
def test_a_stepwise_search_is_no_surer_than_an_exhaustive_one(options, empty):
    counts = COUNTS.copy()
    counts[empty] = 0
    every, path = (pycrr.search(table(counts), **o).averaged_interval() for o in ({}, options))
    assert path.upper - path.lower > 0.9 * (every.upper - every.lower)


def test_a_path_grows_as_far_as_estimates_exist():
    counts = [170, 240, 30, 500, 80, 0, 9]  # with all pairs, A & B only would be a denominator
    every, path = (pycrr.search(table(counts), method=m) for m in ("exhaustive", "stepwise"))
    assert every.table.loc["[12,13,23]", "no_estimate"]
    assert tuple(path.averaged_interval()) == pytest.approx(
        tuple(every.averaged_interval()), rel=0.05
    )
    assert "leaves out 1 model(s) that set no upper limit" in path.averaged_interval().warnings[0]


def test_reports_show_it_at_the_level_asked_for():
    result = pycrr.search(stratified(3, {"sex": "fm"}), vary="sex")
    interval, averaged = result.conf_int(level=0.8), result.averaged_interval(0.8)
    document, text = result.to_dict(interval), result.summary(interval)
    assert document["averaged_interval"] == averaged.to_dict()
    assert (
        document["by_stratum"][1]["averaged_interval"]["upper"]
        == (result.averaged_by_stratum(0.8).loc["m", "upper"])
    )
    assert f"80% interval (averaged)  {averaged}" in text
    assert text.index("with 80% averaged intervals") < text.index("each takes the model as given")
    frame = result.to_frame(averaged)
    assert list(frame["upper"]) == list(frame["averaged_upper"])
    with pytest.raises(ModelError, match="between 0 and 1"):
        result.averaged_interval(95)


@pytest.mark.slow
def test_it_covers_where_every_dependence_is_weak():
    effects, hits = dict.fromkeys(combinations(range(4), 2), 0.2), []
    for seed in range(400):
        result = pycrr.search(table(simulate(4, effects, seed, size=2000, main=-1.6)))
        intervals = result.conf_int("profile"), result.averaged_interval()
        hits.append([interval.lower <= 2000 <= interval.upper for interval in intervals])
    profile, averaged = np.mean(hits, axis=0)
    assert profile < 0.5
    assert averaged > 0.9


def test_thinning_keeps_the_weight_of_the_light_models():
    weights = np.array([np.r_[0.6, [0.0004] * 1000], np.r_[0.2, [0.0008] * 1000]])
    used, kept = _thinned(weights, 50)
    assert len(used) <= 50
    assert (used[0], *kept[:, 0]) == pytest.approx((0, 0.6, 0.2), abs=0.01)
    assert kept.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("weights", [[0.02, 0.96, 0.02], [0.03, 0.94, 0.03], [0.4, 0.2, 0.4]])
def test_limits_between_models_that_lie_far_apart(weights):
    """Between them the tail area is flat, and Newton's method needs its fallback."""
    missed, spread = np.array([100, 1e3, 1e5]), np.array([0.01, 0.05, 0.3])

    def excess(x, share):
        return weights @ norm.cdf(x, np.log(missed), spread) - share

    expected = np.exp([brentq(excess, 0, 20, (share,)) for share in (0.025, 0.975)])
    found = tail_limits(np.array([weights]), missed[None], (missed * spread)[None], 0.95)
    assert found.ravel() == pytest.approx(expected, rel=1e-5)
