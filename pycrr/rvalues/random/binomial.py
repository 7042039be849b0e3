"""R's `rbinom` and `rmultinom`, draw for draw, given R's uniform numbers.

R's manual names the method: that of Kachitvichyanukul and Schmeiser (1988), Communications of the
ACM 31, 216-222, called BTPE. It inverts the distribution if the mean is under 30, and otherwise
draws by rejection under a triangle, two parallelograms and two exponential tails.
"""

import math
from collections.abc import Callable

import numpy as np

from pycrr._typing import Floats

Uniform = Callable[[], float]

# Both are in the authors' own program (ACM algorithm 678, RANLIB's IGNBIN).
_INVERT_BELOW = 30  # the mean
_LAST_COUNT = 111  # an inversion that gets further is lost to rounding, and starts again
_BY_PRODUCT = 20  # BTPE's step 5.0: this near the mode, the probability is computed exactly


def binomial(uniform: Uniform, n: int, p: float) -> int:
    """One draw of ``rbinom(1, n, p)``."""
    if n == 0 or p in (0, 1):
        return n if p == 1 else 0
    rarer = min(p, 1 - p)
    count = (_inversion if n * rarer < _INVERT_BELOW else _rejection)(uniform, n, rarer)
    return n - count if p > 0.5 else count


def multinomial(uniform: Uniform, size: int, weights: Floats) -> list[int]:
    """One draw of ``rmultinom(1, size, weights)``: each count is binomial, given those before."""
    # R keeps what is left in extended precision, and a chance of about a half turns on it.
    chances = (weights / np.cumsum(weights)[-1]).astype(np.longdouble)
    left, counts = np.cumsum(chances)[-1], []
    for chance in chances[:-1]:
        counts.append(
            binomial(uniform, size, min(float(chance / left), 1)) if size and chance else 0
        )
        size, left = size - counts[-1], left - chance
    return [*counts, size]


def _inversion(uniform: Uniform, n: int, p: float) -> int:
    odds = p / (1 - p)
    while True:
        u, mass = uniform(), (1 - p) ** n
        for count in range(_LAST_COUNT + 1):
            if u < mass:
                return count
            u -= mass
            mass *= odds * (n + 1) / (count + 1) - odds


def _rejection(uniform: Uniform, n: int, p: float) -> int:
    """BTPE. The constants are those of its step 0: `triangle` is p1, and `height` is c."""
    q, peak = 1 - p, n * p + p
    mode = int(peak)
    triangle = int(2.195 * math.sqrt(n * p * q) - 4.6 * q) + 0.5
    middle, height = mode + 0.5, 0.134 + 20.5 / (15.3 + mode)
    left, right = middle - triangle, middle + triangle
    slopes = (peak - left) / (peak - left * p), (right - peak) / (right * q)
    left_rate, right_rate = (slope * (1 + slope / 2) for slope in slopes)
    centre = triangle * (1 + 2 * height)
    with_left = centre + height / left_rate
    while True:
        u, v = uniform() * (with_left + height / right_rate), uniform()
        if u <= triangle:
            return int(middle - triangle * v + u)
        if u <= centre:
            x = left + (u - triangle) / height
            v = v * height + 1 - abs(middle - x) / triangle
        elif u <= with_left:
            x, v = left + math.log(v) / left_rate, v * (u - centre) * left_rate
        else:
            x, v = right - math.log(v) / right_rate, v * (u - with_left) * right_rate
        if 0 <= int(x) <= n and 0 < v <= 1 and math.log(v) <= _log_ratio(int(x), mode, n, p):
            return int(x)


def _log_ratio(count: int, mode: int, n: int, p: float) -> float:
    """The log of the probability of `count` over that of the mode, as the paper computes it."""
    ratio = (count - mode) * math.log(p / (1 - p))
    ratio += math.lgamma(mode + 1) + math.lgamma(n - mode + 1)
    ratio -= math.lgamma(count + 1) + math.lgamma(n - count + 1)
    if _BY_PRODUCT < abs(count - mode) < n * p * (1 - p) / 2 - 1:
        # Here step 5.3 uses Stirling's series, and adds two corrections that belong subtracted.
        ratio += (1 / (count + 1) + 1 / (n - count + 1)) / 6
    return ratio
