"""What the closed forms share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd

from pycrr._typing import Floats
from pycrr.data.capture import NOT_RUNNING, CaptureData
from pycrr.errors import DataError, quietly
from pycrr.intervals.interval import Interval
from pycrr.models.log_linear.api import loglinear
from pycrr.models.log_linear.replicator import LogLinearReplicator
from pycrr.models.log_linear.results import LogLinearFit
from pycrr.models.log_linear.table import Table, tabulate
from pycrr.result import Estimate


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ClosedFormFit(Estimate):
    """A closed-form estimate. Its likelihood intervals come from the same log-linear model."""

    _data: CaptureData
    _model: str | None = None

    interval_methods: ClassVar[tuple[str, ...]] = LogLinearFit.interval_methods

    @cached_property
    def _engine(self) -> LogLinearFit:
        with quietly():  # this result has its own warnings
            return loglinear(self._data, self._model)

    def profile_loglik(self, sizes: Iterable[float]) -> pd.Series:
        """The multinomial log-likelihood at each size, maximised over the coefficients."""
        return self._engine.profile_loglik(sizes)

    def _interval(self, method: str, level: float) -> Interval:
        if method == "profile":
            return self._engine._plain_interval(method, level)
        return super()._interval(method, level)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LikelihoodFit(ClosedFormFit):
    """A closed form that is the maximum of its log-linear model, and so shares its bootstrap."""

    def _as_log_linear(self) -> LogLinearFit:
        return self._engine

    def _replicator(self) -> LogLinearReplicator:
        return self._engine._replicator()

    def _strata(self) -> pd.DataFrame:
        return self._engine._strata()


def complete_table(data: CaptureData) -> Table:
    """The table of patterns, summed over any covariates."""
    for name, column in zip(data.lists, data.captures.T, strict=True):
        if (column == NOT_RUNNING).any():
            raise DataError(
                f"List {name!r} did not run everywhere, and the closed forms need every list in "
                "every stratum. Use pycrr.loglinear."
            )
    return tabulate(data)


def product_se(missed: float, counts: Sequence[float] | Floats) -> float:
    """The size's standard error when `missed` is a product or quotient of independent counts."""
    return math.sqrt(missed * missed * sum(1 / count for count in counts) + missed)
