"""R's `rnorm`, `rexp` and `rpois`, given its uniform numbers.

References
----------
Ahrens and Dieter (1972), Communications of the ACM 15, 873-882, algorithm SA.
Ahrens and Dieter (1982), ACM Transactions on Mathematical Software 8, 163-179, algorithm PD.
"""

import math

import numpy as np
from scipy.special import ndtri

from pycrr._typing import Floats
from pycrr.rvalues.random.stream import RStream

_COARSE = 2**27  # R's choice: the bits that a normal draw takes from the first of two uniforms
# SA's table: the partial sums of (ln 2)^k / k!, as far as they differ from 1 in a double.
_SUMS = np.cumsum([math.log(2) ** k / math.factorial(k) for k in range(1, 17)]).tolist()

# All from PD.
_TABLE_BELOW = 10  # case B: a smaller mean is drawn by inversion,
_TABLE_ENDS = 35  # up to this count
_SURE_WITHIN = 1.1484  # step I: a normal draw is kept if no further below the mean than this
_HAT_CENTRE = 1.8  # step E: the centre of the double exponential, in standard deviations,
_HAT_LEAST = -0.6744  # and the point below which the normal is the likelier for every mean
_HAT_HEIGHT = 0.1069  # step P: divided by the mean, it is the hat's height c


def normals(stream: RStream, count: int) -> Floats:
    """``rnorm(count)``, by inversion."""
    coarse, fine = stream.uniforms(2 * count).reshape(-1, 2).T
    return ndtri((np.floor(_COARSE * coarse) + fine) / _COARSE)


def exponential(stream: RStream) -> float:
    """``rexp(1)``, by SA."""
    whole, u = 0.0, 2 * stream.uniform()
    while u <= 1:
        whole, u = whole + _SUMS[0], 2 * u
    u -= 1
    if u <= _SUMS[0]:
        return whole + u
    count = next((k for k, total in enumerate(_SUMS, 1) if u <= total), len(_SUMS))
    return whole + min(stream.uniform() for _ in range(count)) * _SUMS[0]


def poisson(stream: RStream, mean: float) -> float:
    """``rpois(1, mean)``, by PD."""
    if not 0 < mean < math.inf:
        return 0 if mean == 0 else math.nan
    return (_by_inversion if mean < _TABLE_BELOW else _from_normal)(stream, mean)


def _by_inversion(stream: RStream, mean: float) -> int:
    while True:
        u, mass = stream.uniform(), math.exp(-mean)
        total = mass
        for count in range(_TABLE_ENDS + 1):
            if u <= total:
                return count
            mass *= mean / (count + 1)
            total += mass


def _from_normal(stream: RStream, mean: float) -> int:
    spread, coarse = math.sqrt(mean), math.floor(_COARSE * stream.uniform())
    count = math.floor(mean + spread * ndtri((coarse + stream.uniform()) / _COARSE))
    if count >= math.floor(mean - _SURE_WITHIN):
        return count
    if count >= 0:
        u, (exact, normal) = stream.uniform(), _chances(count, mean)
        squeezed = 6 * mean * mean * u >= (mean - count) ** 3  # step S
        if squeezed or normal * (1 - u) <= exact:  # step Q
            return count
    while True:
        e, u = exponential(stream), 2 * stream.uniform() - 1
        t = _HAT_CENTRE + math.copysign(e, u)
        if t > _HAT_LEAST:
            exact, normal = _chances(count := math.floor(mean + spread * t), mean)
            if _HAT_HEIGHT / mean * abs(u) <= (exact - normal) * math.exp(e):  # step H
                return count


def _chances(count: int, mean: float) -> tuple[float, float]:
    """The Poisson probability and the discrete normal's: procedure F, with step P's b and c."""
    b1 = 1 / (24 * mean)
    b2 = 0.3 * b1 * b1
    c3 = b1 * b2 / 7
    c2, c1, c0 = b2 - 15 * c3, b1 - 6 * b2 + 45 * c3, 1 - b1 + 3 * b2 - 15 * c3
    x = ((count - mean + 0.5) / math.sqrt(mean)) ** 2
    normal = math.exp(-x / 2) * (((c3 * x + c2) * x + c1) * x + c0) / math.sqrt(2 * math.pi * mean)
    return math.exp(count * math.log(mean) - mean - math.lgamma(count + 1)), normal
