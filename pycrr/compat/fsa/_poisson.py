"""FSA's "exact" limits for a Poisson mean, which come from a search that stops early.

After one recapture that moves the upper limit of the size by 0.1%, so the search is repeated here.
"""

import math
import sys
from collections.abc import Callable

import numpy as np
from scipy.special import pdtr, pdtrc

from pycrr._typing import Floats
from pycrr.errors import ModelError

_TOLERANCE = sys.float_info.epsilon**0.25  # the default in R's help on uniroot


def searched_limits(count: float, level: float) -> Floats:
    tail, end = (1 - level) / 2, 5 * count + 4
    lower = _zero(lambda mean: pdtrc(count - 1, mean) - tail, 0, end) if count else 0.0
    return np.array([lower, _zero(lambda mean: pdtr(count, mean) - tail, 0, end)])


def _zero(f: Callable[[float], float], a: float, b: float) -> float:
    """Brent's (1973, chapter 4) procedure `zero`, which R's help names. SciPy's takes other steps.

    `b` is the best point so far, `a` the one before, and `c` is on the other side of the root.
    """
    fa, fb = f(a), f(b)
    if fa * fb > 0:
        raise ModelError("conf.level is too near 1 for FSA's Poisson limits. Lower it.")
    c, fc = a, fa
    while True:
        last = b - a
        if abs(fc) < abs(fb):
            a, b, c, fa, fb, fc = b, c, b, fb, fc, fb
        least, step = 2 * sys.float_info.epsilon * abs(b) + _TOLERANCE / 2, (c - b) / 2
        if abs(step) <= least or fb == 0:
            return b
        if abs(last) >= least and abs(fa) > abs(fb):
            s = fb / fa
            if a == c:  # a line through two points, or else an inverse parabola through three
                p, q = (c - b) * s, 1 - s
            else:
                q, r = fa / fc, fb / fc
                p, q = s * ((c - b) * q * (q - r) - (b - a) * (r - 1)), (q - 1) * (r - 1) * (s - 1)
            p, q = abs(p), -q if p > 0 else q
            if p < min(0.75 * (c - b) * q - abs(least * q) / 2, abs(last * q / 2)):
                step = p / q
        a, fa = b, fb
        fb = f(b := b + math.copysign(max(abs(step), least), step))
        if (fb > 0) == (fc > 0):
            c, fc = a, fa
