"""One method's result in a comparison."""

import math
from dataclasses import dataclass
from functools import cached_property

from pycrr.errors import Doubt, quietly
from pycrr.estimators import Method, find
from pycrr.fit_statistics import verdict, without_remedy
from pycrr.intervals.interval import Interval
from pycrr.result import Estimate
from pycrr.study.analysis import Analysis


@dataclass(frozen=True, eq=False)
class Line:
    """One method's estimate and interval, or why it has none."""

    method: Method
    analysis: Analysis
    fit: Estimate | None = None
    interval: Interval | None = None
    no_estimate: str | None = None

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The method's own, gravest first. The reader's belong to the comparison as a whole."""
        if self.fit is None:
            return ()
        with quietly():
            return tuple(map(without_remedy, self.fit._report(self.interval, False).warnings))

    @property
    def pvalue(self) -> float:
        """Of the method's test of fit; NaN if it is untested."""
        return self.fit.fit_pvalue if self.fit else math.nan

    @property
    def fit_text(self) -> str:
        """How the model fits, in a few words."""
        return verdict(self.pvalue) if self.fit else "no estimate"

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Why its size cannot be relied on, the gravest reason first."""
        if self.fit is None:
            return ()
        found = {*self.fit.doubts, *[Doubt.LOWER_BOUND] * self.method.lower_bound}
        return tuple(doubt for doubt in Doubt if doubt in found)

    @property
    def set_aside(self) -> str | None:
        """Why it does not count in the range, if it does not."""
        if self.fit is None or self.interval is None:
            return "no estimate"
        if self.doubts:
            return self.doubts[0].value
        return "without an interval" if math.isnan(self.interval.lower) else None

    @property
    def size(self) -> float:
        return self.fit.size if self.fit else math.nan

    @property
    def limits(self) -> tuple[float, float]:
        return (self.interval.lower, self.interval.upper) if self.interval else (math.nan,) * 2

    def to_dict(self) -> dict[str, object]:
        """Its row of ``methods`` in the command's JSON."""
        return {
            "estimator": find(self.analysis.estimator).command_name,
            "title": self.method.title,
            "size": self.size,
            "deviance_pvalue": getattr(self.fit, "deviance_pvalue", math.nan),
            "counted": self.set_aside is None,
            "assumption": self.method.assumption,
            "warnings": self.warnings,
            "no_estimate": self.no_estimate,
            "fit_pvalue": self.pvalue,
            "set_aside": self.set_aside,
            "interval": self.interval and self.interval.to_dict(),
            "options": dict(self.analysis.options),
        }
