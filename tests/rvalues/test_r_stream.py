"""R's draws. The recordings of the gerritse suite check the same where there is no R."""

import numpy as np
import pytest

import pycrr
from pycrr.rvalues.random.stream import MOST_CATEGORIES, RStream

IN_R = """
set.seed(seed)
t(replicate(3, tabulate(sample(length(weights), size, TRUE, weights), length(weights))))
"""


@pytest.mark.live
@pytest.mark.parametrize("categories", [2, 4, 26, 200, 201, 256, 257, 700, MOST_CATEGORIES])
@pytest.mark.parametrize("tied", [False, True])
def test_the_samples_are_rs(r, categories, tied):
    rng = np.random.default_rng(categories)
    weights = rng.integers(0, 4, categories) * 1.0 if tied else rng.uniform(0.5, 2, categories)
    weights[0] = 1
    for seed, size in [(0, 1), (-77, 13), (2**31 - 1, 70_000)]:
        theirs = r.run(IN_R, {"seed": seed, "size": size, "weights": weights}).value
        np.testing.assert_array_equal(RStream(seed).multinomial(size, weights, 3), theirs)


@pytest.mark.parametrize("categories", [3, 40, 300])
def test_the_shares_are_the_weights(categories):
    weights = np.arange(categories) % 7 * 1.0
    counts = RStream(1).multinomial(100_000, weights, 1)[0]
    expected = 100_000 * weights / weights.sum()
    assert counts.sum() == 100_000
    assert (np.abs(counts - expected) <= 4.5 * np.sqrt(expected)).all()


@pytest.mark.parametrize("categories", [3, 300])
def test_batches_continue_one_stream(categories):
    weights, stream = np.arange(1.0, categories + 1), RStream(5)
    parts = [stream.multinomial(101, weights, samples) for samples in (2, 1, 4)]
    np.testing.assert_array_equal(np.vstack(parts), RStream(5).multinomial(101, weights, 7))


@pytest.mark.live
def test_a_whole_size_is_not_rounded_down(r):
    fit = pycrr.loglinear({"11": 100, "10": 300, "01": 200})
    inputs = {"seed": 9, "size": 1200, "weights": [600, 200, 300, 100]}
    _, n01, n10, n11 = r.run(IN_R, inputs).value.T
    drawn = pycrr.bootstrap(fit, replicates=3, seed=9, stream="r")
    np.testing.assert_allclose(drawn.replicates, (n11 + n10) * (n11 + n01) / n11)
