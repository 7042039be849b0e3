"""The limits and the draws of a sum of groups, against what is known in closed form."""

import numpy as np
import pytest
from scipy import stats

from pycrr.intervals.parts import draws_of_sum, limits_of_sum


def test_the_draws_of_a_sum_are_those_of_independent_groups():
    values = np.arange(80.0)
    draws = draws_of_sum([(values, stats.poisson.pmf(values, mean)) for mean in (10, 20, 30)])
    shares = [0.025, 0.5, 0.975]
    assert np.quantile(draws, shares).tolist() == stats.poisson.ppf(shares, 60).tolist()
    assert (draws.mean(), draws.var()) == pytest.approx((60, 60), rel=0.01)


def test_chance_adds_in_squares_and_the_rest_plainly():
    sizes, limits = np.array([100.0, 200]), np.array([[97.0, 196], [105, 212]])
    assert limits_of_sum(sizes, limits) == (295, 313)
    # Above, 3 and 4 are chance, and leave 4 and sqrt(128) to be shared.
    expected = 300 + np.hypot(5, 4 + 128**0.5)
    assert limits_of_sum(sizes, limits, np.array([3, 4])) == pytest.approx((295, expected))
