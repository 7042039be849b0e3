"""Intervals from a standard error."""

import math
from statistics import NormalDist

from pycrr.errors import BoundaryWarning, ModelWarning, warn
from pycrr.intervals.interval import Interval


def wald(observed: float, missed: float, se: float, level: float) -> Interval:
    """The size plus and minus z standard errors."""
    if not se > 0:
        return _without_error(level, "wald")
    size, margin = observed + missed, normal_quantile(level) * se
    notes: tuple[str, ...] = ()
    if size - margin < observed:
        message = (
            f"The Wald interval starts below the {observed:,.10g} cases observed, so the normal "
            "approximation is poor here. Use another interval method."
        )
        notes = (warn(ModelWarning, message),)
    return Interval(size - margin, size + margin, level, "wald", notes)


def lognormal(observed: float, missed: float, se: float, level: float) -> Interval:
    """The interval that takes the missed count as log-normal.

    Its limits are ``observed + missed / C`` and ``observed + missed * C``, where
    ``C = exp(z sqrt(log(1 + se² / missed²)))`` (Chao 1987, Biometrics 43, 783-791).
    """
    if math.isnan(factor := lognormal_factor(missed, se, normal_quantile(level))):
        return _without_error(level, "lognormal")
    return Interval(observed + missed / factor, observed + missed * factor, level, "lognormal")


def lognormal_factor(missed: float, se: float, quantile: float) -> float:
    """The C of `lognormal`, or NaN if there is no error or nobody missed."""
    if not (se > 0 and missed > 0):
        return math.nan
    return math.exp(quantile * math.sqrt(2 * math.log(math.hypot(1, se / missed))))


def normal_quantile(level: float) -> float:
    return NormalDist().inv_cdf(0.5 + level / 2)


def _without_error(level: float, method: str) -> Interval:
    message = (
        f"There is no {method} interval, because the estimate has no usable standard error. "
        "Use the profile interval, if the method has one."
    )
    return Interval(math.nan, math.nan, level, method, (warn(BoundaryWarning, message),))
