"""How the size depends on the rates of error in the lists."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

import pandas as pd
from scipy.optimize import brentq

from pycrr._text import some
from pycrr._typing import Source
from pycrr.data.capture import CaptureData
from pycrr.data.imperfect.correction import largest_share
from pycrr.data.imperfect.grid import PatternGrid
from pycrr.data.imperfect.lists import ImperfectLists
from pycrr.data.imperfect.rates import MISSED, Fault, Rate, RateLike, by_fault, percent
from pycrr.data.reader import read
from pycrr.errors import LimitError, ModelError, ModelWarning, NoEstimateError, quietly, warn
from pycrr.intervals.interval import Interval, check_level
from pycrr.result import Estimate
from pycrr.study.parts import EstimatorLike, bound, gathered
from pycrr.summary import Summary

Rates: TypeAlias = RateLike | Iterable[RateLike]
MISSED_LINKS = (0.0, 0.01, 0.02, 0.03, 0.04, 0.05)
MOST_POINTS = 1_000
_SCAN = (0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.999)  # of the largest rate


@dataclass(frozen=True, eq=False)
class RatePoint:
    """The estimate with one `fault` at one `rate`, or why there is none."""

    fault: Fault
    rate: Rate
    fit: Estimate | None
    no_estimate: str | None = None
    interval: Interval | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.fit is None:
            return (f"There is no estimate. {self.no_estimate}",)
        return (*self.fit.warnings, *(self.interval.warnings if self.interval else ()))

    def row(self) -> dict[str, float]:
        """The standard error takes many fits, so it comes only with an interval."""
        row = {key: getattr(self.fit, key, math.nan) for key in ("observed", "missed", "size")}
        if self.fit and self.interval:
            lower, upper = self.interval
            row |= {"size_se": self.fit.size_se, "lower": lower, "upper": upper}
        return row


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ErrorSensitivity:
    """Estimates along a curve for each rate of error that was varied.

    Attributes
    ----------
    baseline
        The estimate if the lists are perfect.
    points
        Each point's rate, fit and interval.
    """

    baseline: Estimate
    points: tuple[RatePoint, ...]
    warnings: tuple[str, ...] = ()
    _data: CaptureData
    _estimator: Callable[[Any], Estimate]
    _held: Mapping[Fault, Rate]

    @property
    def errors(self) -> tuple[str, ...]:
        """The kinds of error that were varied, such as "missed links"."""
        return tuple(dict.fromkeys(str(point.fault) for point in self.points))

    @property
    def table(self) -> pd.DataFrame:
        """A row for each error and rate. `relative_bias` is the baseline size over the row's."""
        keys = [(str(point.fault), point.rate.share) for point in self.points]
        index = pd.MultiIndex.from_tuples(keys, names=["error", "rate"])
        table = pd.DataFrame([point.row() for point in self.points], index)
        table.insert(3, "relative_bias", self.baseline.size / table["size"])
        return table

    @property
    def interval_label(self) -> str | None:
        """What kind of interval the rows have, if they have one."""
        return next((point.interval.label for point in self.points if point.interval), None)

    def crossing(self, size: float, *, error: str | None = None) -> float:
        """The least rate at which the estimate reaches `size`, on or off the curve.

        With several curves, name the `error` to vary: one of `errors`.

        Raises
        ------
        NoEstimateError
            If no rate that the table allows gives that size. The message gives the sizes reached.
        """
        faults = {str(point.fault): point.fault for point in self.points}
        name = self.errors[0] if error is None and len(faults) == 1 else error
        if name not in faults:
            raise ModelError(f"Name the error to vary, with error=. Choose from: {some(faults)}.")
        if isinstance(size, bool) or not isinstance(size, Real) or not math.isfinite(size):
            raise ModelError(f"The size to cross is {size!r}. Give a number of cases.")
        fault, shares = faults[name], {fault: rate.share for fault, rate in self._held.items()}
        most = largest_share(PatternGrid(self._data), shares, fault) or 0

        def gap(share: float) -> float:
            point = _point(self._data, self._estimator, self._held, fault, Rate(share))
            return point.fit.size - size if point.fit else math.nan

        gaps, last = [gap(0)], 0.0
        for share in (most * step for step in _SCAN):
            if math.isnan(now := gap(share)):
                break
            if now * gaps[-1] <= 0:
                return float(brentq(gap, last, share, xtol=1e-10))
            gaps, last = [*gaps, now], share
        raise NoEstimateError(
            f"No rate of {fault} from 0 to {percent(last)} gives a size of {size:,.10g}: the size "
            f"stays between {min(gaps) + size:,.1f} and {max(gaps) + size:,.1f}."
        )

    def to_dict(self) -> dict[str, object]:
        """The keys that the command prints as JSON."""
        fit, first = self.baseline, next((x.interval for x in self.points if x.interval), None)
        rows = [
            {**point.rate.to_dict(point.fault), **row, "no_estimate": point.no_estimate}
            for point, row in zip(self.points, self.table.to_dict("records"), strict=True)
        ]
        return {
            **{key: getattr(fit, key) for key in ("estimator", "lists", "observed", "missed")},
            "size": fit.size,
            "size_se": fit.size_se,
            "held": [rate.to_dict(fault) for fault, rate in self._held.items()],
            "interval": first and {"level": first.level, "method": first.method},
            "rows": rows,
        }

    def summary(self) -> Summary:
        """The baseline and a table for each curve, for reading."""
        fit, table = self.baseline, self.table
        facts = {
            "Lists": ", ".join(fit.lists),
            "Method": fit.estimator,
            "Observed": f"{fit.observed:,.10g}",
            "Size if the lists are perfect": f"{fit.size:,.1f}",
            "Relative bias": "that size over the size in the row",
        }
        held = (
            f"{fault} at {x}" for fault, x in self._held.items() if str(fault) not in self.errors
        )
        if text := "; ".join(held):
            facts["Held in every row"] = text
        if self.interval_label:
            facts["Lower, upper"] = self.interval_label
        for name in table.columns.drop("relative_bias"):
            table[name] = table[name].map("{:,.1f}".format, na_action="ignore")
        tables = {
            f"By the rate of {error}": table.xs(error).rename(index=percent)
            for error in self.errors
        }
        return Summary.of("Sensitivity to errors in the lists", facts, tables, self.warnings)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def error_sensitivity(
    data: Source,
    estimator: EstimatorLike = "loglinear",
    *,
    missed_links: Rates | None = None,
    false_links: Rates | None = None,
    erroneous: Mapping[str, Rates] | None = None,
    interval: str | Mapping[str, Any] | None = None,
    level: float = 0.95,
    **options: Any,
) -> ErrorSensitivity:
    """Estimate the size at several rates of missed links, false links or erroneous records.

    A rate with several values makes a curve, and is zero along the other curves. A rate with one
    value is held at it along every curve. The default is 0 to 5% of missed links.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    estimator, **options
        A name from `pycrr.estimators` or a function, and its keywords.
    missed_links, false_links, erroneous
        As in `CaptureData.with_errors`, or lists of such values.
    interval, level
        A method of the fit's `conf_int`, or a mapping of its keywords, to add limits to each row.

    Returns
    -------
    ErrorSensitivity
        The `table`, and each row's fit in `points`.

    Raises
    ------
    ModelError
        If the table contradicts a rate. The message gives the largest that is possible.

    Examples
    --------
    >>> result = pycrr.error_sensitivity({"11": 30, "10": 60, "01": 50}, missed_links=[0.05, 0.1])
    >>> result.table["size"].round().tolist()
    [228.0, 216.0]
    """
    check_level(level)
    data, fit = read(data), bound(estimator, options)
    given = by_fault(data.lists, missed_links, false_links, erroneous) or {MISSED: MISSED_LINKS}
    rates = {fault: _listed(values, fault) for fault, values in given.items()}
    held = {fault: own[0] for fault, own in rates.items() if len(own) == 1}
    curves = {fault: own for fault, own in rates.items() if len(own) > 1} or rates
    if (count := sum(map(len, curves.values()))) > MOST_POINTS:
        raise LimitError(
            f"There are {count:,} rates, and the limit is {MOST_POINTS:,}. Give fewer."
        )
    with quietly():  # the fits and intervals keep their text
        baseline = fit(data)
        points = [_point(data, fit, held, fault, x) for fault, own in curves.items() for x in own]
        if interval is not None:
            keywords: dict[str, Any] = {"level": level}
            keywords |= {"method": interval} if isinstance(interval, str) else interval
            points = [
                replace(x, interval=x.fit.conf_int(**keywords)) if x.fit else x for x in points
            ]
    names = ["perfect lists", *(f"{x.rate} {x.fault}" for x in points)]
    texts = (baseline.warnings, *(point.warnings for point in points))
    notes = [warn(ModelWarning, text) for text in gathered("row", names, texts)]
    return ErrorSensitivity(
        baseline=baseline,
        points=tuple(points),
        warnings=tuple(notes),
        _data=data,
        _estimator=fit,
        _held=held,
    )


def _listed(values: Any, fault: Fault) -> list[Rate]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    if not (rates := [Rate.of(value, fault) for value in (values if several else [values])]):
        raise ModelError(f"There is no rate of {fault}. Give some, such as 0.01, 0.03 and 0.05.")
    return list(dict.fromkeys(rates))


def _point(
    data: CaptureData,
    estimator: Callable[[Any], Estimate],
    held: Mapping[Fault, Rate],
    fault: Fault,
    rate: Rate,
) -> RatePoint:
    lists = ImperfectLists(data, {**held, fault: rate})
    try:
        with quietly():  # the fit keeps their text
            return RatePoint(fault, rate, estimator(lists))
    except NoEstimateError as error:
        return RatePoint(fault, rate, None, str(error))
