"""Warnings about a maximum. Each function issues them and returns their text."""

from itertools import combinations

import numpy as np

from pycrr.engines.mixture.likelihood import Likelihood, Point
from pycrr.engines.mixture.search import Peak
from pycrr.engines.mixture.uncertainty import Uncertainty
from pycrr.errors import BoundaryWarning, ConvergenceWarning, Doubt, ModelWarning, warn

CUT = 1.920729410347062  # half the 95% point of chi-squared on one degree of freedom
# The share of misclassified cases that parts the coverage study's two latent-class settings.
_BLURRED = 0.13
_FEW = 5  # cases, below which a class is not a group of people


def about_the_classes(likelihood: Likelihood, point: Point) -> list[str]:
    within = np.exp(likelihood.design.log_parts(point.theta)[1])
    cases = point.posterior @ likelihood.counts
    faults = [
        f"classes {a + 1} and {b + 1} are the same"
        for a, b in combinations(range(len(within)), 2)
        if np.allclose(within[a], within[b], rtol=1e-3, atol=1e-9)
    ]
    if not faults and len(cases) > 1:
        faults = [f"class {h + 1} has {n:.1f} cases" for h, n in enumerate(cases) if n < _FEW]
    if not faults:
        return _about_the_overlap(likelihood, point)
    message = f"The data do not support {len(cases)} classes: {', '.join(faults)}. Use fewer."
    return [warn(ModelWarning, message)]


def _about_the_overlap(likelihood: Likelihood, point: Point) -> list[str]:
    wrong = float((1 - point.posterior.max(axis=0)) @ likelihood.counts) / likelihood.observed
    if wrong <= _BLURRED:
        return []
    message = (
        f"The classes overlap: {wrong:.0%} of the cases would be put in the wrong one. In such "
        "fits a 95% profile interval can cover less than it claims, and the others still less."
    )
    return [warn(ModelWarning, message)]


def about_the_maximum(
    likelihood: Likelihood, point: Point, errors: Uncertainty, flat: bool
) -> list[str]:
    notes, free = [], likelihood.missed is None
    names = [name for name, out in zip(likelihood.spec.names, errors.unsettled, strict=True) if out]
    listed = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
    if errors.boundary:
        message = (
            f"The maximum is on the boundary, where a probability is 0 or 1. Infinite or "
            f"undetermined, with no standard error: {listed}. The other standard errors take the "
            "boundary as known and can be too small."
        )
        notes.append(warn(BoundaryWarning, message + " Report the profile interval." * free))
    elif names:
        message = (
            f"The likelihood is flat: the data do not determine {listed}, so these have no "
            "standard error. Use fewer classes or terms."
        )
        notes.append(warn(ModelWarning, message))
    if errors.loose:
        message = (
            "A range of sizes fits exactly as well as the one shown, so the size has no standard "
            "error. Report the profile interval alone, or use fewer classes or terms."
        )
        notes.append(warn(ModelWarning, message, Doubt.UNDETERMINED))
    if flat:
        message = (
            "The likelihood is nearly flat in the size: sizes thousands of times larger fit almost "
            "as well, whatever the standard error suggests. The data support only a lower limit."
        )
        notes.append(warn(ModelWarning, message, Doubt.UNDETERMINED))
    if free and not point.missed:
        message = (
            "The estimate is the observed count, the smallest size possible, so it has no "
            "standard error. Report the profile interval."
        )
        notes.append(warn(BoundaryWarning, message, Doubt.UNDETERMINED))
    return notes


def about_the_others(likelihood: Likelihood, maxima: list[Peak]) -> list[str]:
    notes, best, starts = [], maxima[0].climb.point, sum(maximum.starts for maximum in maxima)
    rivals = [
        point.missed
        for (point, _, _), _ in maxima[1:]
        if point.value > best.value - CUT
        and abs(point.missed - best.missed) > 0.25 * best.missed + 1
    ]
    if rivals:
        size = likelihood.observed + rivals[0]
        where = (
            f"a size of {size:,.0f}" if size < 1e3 * likelihood.observed else "an unlimited size"
        )
        message = (
            f"Another maximum fits almost as well, at {where}. The standard error ignores it: "
            "see the table of maxima, and report the profile interval."
        )
        notes.append(warn(ModelWarning, message))
    if starts > 1 and maxima[0].starts <= 1:
        message = (
            f"The highest maximum was reached only once in {starts} starts, so there may be a "
            "higher one. Fit again with more starts."
        )
        notes.append(warn(ConvergenceWarning, message))
    return notes
