"""R's binomial and multinomial draws."""

import numpy as np
import pytest
from scipy import stats

from pycrr.rvalues.random.binomial import binomial, multinomial
from pycrr.rvalues.random.stream import RStream

CASES = [(1, 0.5), (12, 0.9), (59, 0.5), (60, 0.5), (400, 0.2), (5000, 0.7), (10**7, 1e-3), (9, 1)]


@pytest.mark.parametrize(("n", "p"), CASES[1:-1])
def test_the_draws_are_binomial(n, p):
    uniform = RStream(1).uniform
    draws = np.array([binomial(uniform, n, p) for _ in range(4000)])
    values = np.unique(draws)
    below = (draws[:, None] <= values).mean(axis=0)
    assert np.abs(below - stats.binom(n, p).cdf(values)).max() < 1.63 / 4000**0.5


@pytest.mark.live
@pytest.mark.parametrize(("n", "p"), CASES)
def test_the_binomial_draws_are_those_of_r(r, n, p):
    expected = r.run("set.seed(3); rbinom(20000, n, p)", {"n": n, "p": p}).value
    uniform = RStream(3).uniform
    assert [binomial(uniform, n, p) for _ in expected] == expected.tolist()


@pytest.mark.live
@pytest.mark.parametrize("seed", range(6))
def test_the_multinomial_draws_are_those_of_r(r, seed):
    weights = np.random.default_rng(seed).choice([0.0, 1, 1, 1, 2, 3, 60, 700], 15)
    inputs = {"seed": seed, "weights": weights}
    expected = r.run("set.seed(seed); t(rmultinom(200, sum(weights), weights))", inputs).value
    uniform = RStream(seed).uniform
    drawn = [multinomial(uniform, int(weights.sum()), weights) for _ in expected]
    assert drawn == expected.tolist()
