"""An estimate from imperfect lists."""

import math
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pycrr._typing import Floats
from pycrr.data.capture import CaptureData
from pycrr.data.imperfect.grid import rounded
from pycrr.data.imperfect.lists import ImperfectLists
from pycrr.data.imperfect.rates import Fault
from pycrr.errors import (
    BoundaryWarning,
    Caution,
    ModelError,
    ModelWarning,
    PycrrError,
    quietly,
    warn,
)
from pycrr.intervals.asymptotic import normal_quantile
from pycrr.intervals.interval import Interval
from pycrr.intervals.parts import IntervalWithParts
from pycrr.models.imperfect.spread import AddedError, log_ratio
from pycrr.result import Counts, Estimate
from pycrr.summary import with_completeness

_PART_COLUMNS = (
    *("observed", "missed", "size", "size_se", "lower", "upper", "method"),
    *("model", "no_estimate"),
)
_UNSTABLE = (
    "There is no standard error or interval, because a slightly different correction leaves no "
    "estimate. Use a simpler model, or see the size at other rates with `pycrr sensitivity`."
)


class ImperfectEstimate(Estimate):
    """An estimate that is corrected for missed links, false links or erroneous records.

    The size takes one or two fits. The standard error and the intervals take more, and are found
    when they are first asked for.

    Attributes
    ----------
    observed
        The cases that perfect lists would have shown, which is itself an estimate.
    data
        The lists and their rates of error.
    fit
        The estimator's own result on the corrected table. Its standard errors and intervals
        leave out the error of the correction.
    """

    data: ImperfectLists
    fit: Estimate

    def __init__(
        self,
        fit: Estimate,
        data: ImperfectLists,
        refit: Callable[[CaptureData], Estimate],
        copies: int = 1,
    ) -> None:
        vars(self).update(  # not the dataclass's own, which would want `size_se` at once
            estimator=f"{fit.estimator}, corrected for errors",
            lists=fit.lists,
            observed=fit.observed,
            missed=fit.missed,
            warnings=fit.warnings,
            data=data,
            fit=fit,
            _origin=fit._origin,
            _declared=fit.doubts,
            _spread=AddedError(fit, data, refit, copies),
        )

    _spread: AddedError

    @cached_property
    def size_se(self) -> float:
        """The standard error, with that of the correction and of the rates."""
        if math.isnan(added := self._spread.se[0]):
            warn(BoundaryWarning, _UNSTABLE)
        return math.hypot(self.fit.size_se, added)

    @cached_property
    def uncorrected_size(self) -> float:
        """The same estimator's size if the lists were perfect; NaN if it has none."""
        try:
            with quietly():
                return self._spread.refit(self.data.as_linked).size
        except PycrrError:
            return math.nan

    @cached_property
    def rounded_fit(self) -> Estimate:
        """As `fit`, with the corrected table rounded to whole cases, which other programs need."""
        with quietly():
            return self._spread.refit(rounded(self.data.corrected))

    @property
    def interval_methods(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.fit.interval_methods

    @property
    def fit_pvalue(self) -> float:
        return self.fit.fit_pvalue

    @property
    def model(self) -> str | None:
        return getattr(self.fit, "model", None)

    @property
    def lower_figure(self) -> bool:
        """Whether some group has no estimate, and so counts only its observed cases."""
        return self.fit.lower_figure

    @property
    def by_group(self) -> pd.DataFrame:
        """A row for each group, if there are groups, with the default 95% interval."""
        return self._default_parts("by_group")

    @property
    def by_stratum(self) -> pd.DataFrame:
        """A row for each stratum, if the model has several, with a 95% interval."""
        return self._default_parts("by_stratum")

    def _default_parts(self, name: str) -> pd.DataFrame:
        if not hasattr(self.fit, name) or (parts := self._parts(self.conf_int())) is None:
            raise AttributeError(f"This estimate has no parts for {name}.")
        return parts

    def _interval(self, method: str, level: float) -> Interval:
        return self._widened(self.fit, method, level, {})

    def _bootstrap_interval(self, level: float, **options: Any) -> Interval:
        return self._widened(self.rounded_fit, "bootstrap", level, options)  # some draw whole cases

    def _replicator(self) -> NoReturn:
        raise ModelError(
            'Replicates would leave out the error of the correction. Use conf_int("bootstrap").'
        )

    def _widened(self, fit: Estimate, method: str, level: float, options: Any) -> Interval:
        """The limits that `fit` gives itself, moved out by the error of the correction."""
        with quietly():
            own = fit._plain_interval(method, level, **options)
        lower, upper = self._limits(0, self.size, log_ratio(np.array([*own]), fit.size), own.level)
        notes = tuple(warn(ModelWarning, _in_context(text)) for text in own.warnings)
        if math.isnan(lower) and not math.isnan(own.lower):
            notes += (warn(BoundaryWarning, _UNSTABLE),)
        return IntervalWithParts(
            float(np.maximum(lower, min(self._least, self.size))),
            float(upper),
            own.level,
            own.method,
            notes,
            self._widened_parts(fit, own),
            f"{own.label}, with the correction's error",
        )

    def _limits(self, at: int | slice, size: Floats | float, own: Floats, level: float) -> Floats:
        """On each side the three distances in log size add in squares, which keeps their skew.

        That is the method of variance estimates recovery, as for a total of groups.
        """
        chance = normal_quantile(level) * self._spread.chance[at] / size
        below, above = np.sqrt(own**2 + chance**2 + self._spread.of_rates(level)[:, at] ** 2)
        return size * np.exp([-below, above])

    def _widened_parts(self, fit: Estimate, interval: Interval) -> pd.DataFrame:
        if (own := fit._parts(interval)) is None:
            return pd.DataFrame()
        table = own if fit is self.fit else self._own_parts
        own, size = own.reindex(table.index), table["size"].to_numpy(float)
        distances = log_ratio(
            own[["lower", "upper"]].to_numpy(float).T, own["size"].to_numpy(float)
        )
        lower, upper = self._limits(slice(1, None), size, distances, interval.level)
        errors = np.hypot(table["size_se"].to_numpy(float), self._spread.se[1:])
        parts = table[[name for name in _PART_COLUMNS if name in table]]
        parts = parts.assign(size_se=errors, lower=lower, upper=upper, method=own["method"])
        if "no_estimate" not in parts:
            return parts
        cases = {name: table[f"completeness[{name}]"] * size for name in self.lists}
        return with_completeness(parts, pd.DataFrame(cases))

    @property
    def _own_parts(self) -> pd.DataFrame:
        with quietly():
            return self.fit._parts(self.fit.conf_int())

    @property
    def _least(self) -> float:
        """The size of the longest list without erroneous records, which no correction changes."""
        sizes = self._list_sizes()
        sizes = {} if sizes is None else sizes
        sound = (n for name, n in sizes.items() if Fault("erroneous", name) not in self.data._rates)
        return max(sound, default=0)

    def _parts(self, interval: Interval) -> pd.DataFrame | None:
        if not isinstance(interval, IntervalWithParts):
            raise ModelError("The interval must come from this result's conf_int().")
        return interval.parts.copy() if len(interval.parts) else None

    def _averaged_parts(self, parts: pd.DataFrame, averaged: Interval) -> pd.DataFrame | None:
        return self._parts(averaged)

    def _average_keys(self) -> dict[str, float]:
        own = self.fit._average_keys()
        return {key: own[key] for key in own.keys() & {"averaged_size"}}

    @property
    def _searched(self) -> bool:
        return self.fit._searched

    @property
    def _source(self) -> Counts | None:
        return self.fit._source

    def _redrawn(self, generator: np.random.Generator) -> Estimate:
        if (fit := self.fit._redrawn(generator)) is self.fit:
            return self
        other = ImperfectEstimate(fit, self.data, self._spread.refit)
        vars(other).update(_spread=self._spread)  # it would take many more runs to find again
        return other

    def _list_sizes(self) -> pd.Series | None:
        sizes = self.fit._list_sizes()
        return None if sizes is None else sizes.round(1)

    def _covariates_used(self) -> Collection[str] | None:
        return self.fit._covariates_used()

    @property
    def _linked(self) -> float:
        return self.data.as_linked.observed / self._spread.copies

    def _size_facts(self) -> dict[str, str]:
        facts, own = super()._size_facts(), self.fit._size_facts()
        facts["Observed"] = (
            f"{self.observed:,.1f} after the correction; {self._linked:,.10g} as linked"
        )
        facts["Population size"] = own["Population size"]
        return facts

    def _facts(self) -> dict[str, str]:
        size = self.uncorrected_size
        rates = {
            str(fault)[0].upper() + str(fault)[1:]: f"{rate}"
            + ", taken as known" * (not rate.checked)
            for fault, rate in self.data._rates.items()
        }
        plain = "no estimate" if math.isnan(size) else f"{size:,.1f}"
        return {**rates, "Size without the correction": plain, **self.fit._facts()}

    def _json(self) -> dict[str, object]:
        correction = {
            "rates": [rate.to_dict(fault) for fault, rate in self.data._rates.items()],
            "observed_as_linked": self._linked,
            "uncorrected_size": self.uncorrected_size,
        }
        return {"model": self.model, "correction": correction}


def _in_context(warning: str) -> str:
    """What an estimator says of its lower limit is no longer true once that limit has moved."""
    if "the observed count" not in warning:
        return warning
    return Caution.of(warning).reworded(f"Before the correction's error was added: {warning}")
