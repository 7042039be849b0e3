"""Percentile limits from bootstrap replicates, of which some may be infinite or have failed."""

import math

import numpy as np

from pycrr._typing import Floats
from pycrr.errors import BoundaryWarning, ConvergenceWarning, warn
from pycrr.intervals.interval import Interval


def percentile_limits(sizes: Floats, least: Floats | float, level: float) -> tuple[Floats, Floats]:
    """The limits along the first axis, each one of the replicates (R's quantile type 1).

    A failed replicate (NaN) could lie anywhere, so it counts as the lowest for the lower limit
    and as the highest for the upper. No limit is below `least`, the cases known to exist.
    """
    failed = np.isnan(sizes)

    def limit(share: float, unknown: float) -> Floats:
        rank = max(math.ceil(round(len(sizes) * share, 7)), 1) - 1
        value = np.partition(np.where(failed, unknown, sizes), rank, axis=0)[rank]
        return np.maximum(value, least)

    return limit((1 - level) / 2, -np.inf), limit((1 + level) / 2, np.inf)


def percentile_interval(sizes: Floats, observed: float, level: float) -> Interval:
    """The interval of `percentile_limits`, with a warning for each limit that is not usual."""
    lower, upper = map(float, percentile_limits(sizes, observed, level))
    notes = list(too_few(len(sizes), level))
    if lower == observed:
        message = (
            f"The lower limit is the observed count, {observed:,.10g}: the bootstrap's percentile "
            "is no higher. Compare another interval."
        )
        notes.append(warn(BoundaryWarning, message))
    if math.isinf(upper):
        message = (
            "The bootstrap sets no upper limit on the size, because too many replicates have no "
            "finite estimate. Use another interval, or a simpler model."
        )
        notes.append(warn(BoundaryWarning, message))
    return Interval(lower, upper, level, "bootstrap", tuple(notes))


def too_few(replicates: int, level: float) -> tuple[str, ...]:
    """Warn if a limit rests on fewer than five replicates."""
    if replicates >= (needed := math.ceil(round(10 / (1 - level), 7))):
        return ()
    message = (
        f"{replicates:,} replicates are too few to place the limits of a {level * 100:g}% "
        f"interval. Use at least {needed:,}."
    )
    return (warn(ConvergenceWarning, message),)
