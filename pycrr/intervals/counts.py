"""Limits that come from the distribution of a count, and not from a normal approximation."""

import math
from collections.abc import Callable

from scipy.special import betaincinv, gammaincinv

from pycrr.errors import BoundaryWarning, warn
from pycrr.intervals.interval import Interval

_LARGEST = 2.0**52


def poisson_limits(count: float, level: float) -> tuple[float, float]:
    """Garwood's limits for the mean of a Poisson count."""
    tail = (1 - level) / 2
    lower = float(gammaincinv(count, tail)) if count else 0.0
    return lower, float(gammaincinv(count + 1, 1 - tail))


def binomial_limits(successes: float, trials: float, level: float) -> tuple[float, float]:
    """Clopper and Pearson's limits for a chance."""
    tail, failures = (1 - level) / 2, trials - successes
    lower = float(betaincinv(successes, failures + 1, tail)) if successes else 0.0
    return lower, float(betaincinv(successes + 1, failures, 1 - tail)) if failures else 1.0


def first_whole(holds: Callable[[float], bool], least: float, guess: float) -> float:
    """The smallest whole number from `least` up for which `holds`, as it does for all larger."""
    below, above = least - 1, max(math.ceil(guess), least)
    while not holds(above):
        below, above = above, 2 * above
        if above > _LARGEST:
            return math.inf
    while above - below > 1:
        middle = (above + below) // 2
        below, above = (below, middle) if holds(middle) else (middle, above)
    return float(above)


def bounded(lower: float, upper: float, observed: float, level: float, method: str) -> Interval:
    """The interval, raised to the cases known to exist, with a warning for each unusual limit."""
    notes = []
    if lower <= observed:
        notes.append(
            f"The lower limit is the observed count, {observed:,.10g}: the {method} interval "
            "does not rule out that nobody was missed."
        )
    if math.isinf(upper):
        notes.append(
            f"The {method} interval sets no upper limit on the size. Report the lower limit alone, "
            "or catch more."
        )
    warnings = tuple(warn(BoundaryWarning, note) for note in notes)
    return Interval(max(lower, observed), max(upper, observed), level, method, warnings)
