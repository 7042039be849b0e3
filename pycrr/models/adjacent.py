"""Pool neighbouring counts until a chi-squared test can be trusted."""

import numpy as np

from pycrr._typing import Floats, Ints

LEAST_EXPECTED = 5.0


def pooled_starts(expected: Floats) -> Ints:
    """Where each run starts, if each is to expect five or more. A short last run joins its left."""
    starts, total = [0], 0.0
    for position, value in enumerate(expected.tolist(), 1):
        total += value
        if total >= LEAST_EXPECTED:
            starts.append(position)
            total = 0.0
    return np.array(starts[:-1] or [0])
