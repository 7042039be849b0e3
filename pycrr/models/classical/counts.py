"""The counts that closed-population models are fitted to, and their descriptive statistics."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaln

from pycrr._typing import Bools, Floats, Ints
from pycrr.data.capture import NOT_RUNNING, CaptureData, pool_rows
from pycrr.data.notices import Notice, bearing_on, warning
from pycrr.data.reading import Reading
from pycrr.errors import DataError, LimitError, ModelError
from pycrr.formula.expression import Expression

MOST_OCCASIONS = 10_000
MOST_FREQUENCIES = 200


@dataclass(frozen=True, eq=False)
class Frequencies:
    """How many cases were caught once, twice, ... `occasions` is infinite in continuous time.

    If they come from a table, `rows` has them with their covariates.
    """

    counts: Floats
    occasions: float
    lists: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    reading: Reading | None = None
    rows: "CaptureNumbers | None" = None

    @classmethod
    def of(cls, captures: ArrayLike, counts: ArrayLike, occasions: float) -> Self:
        """Pool numbers of captures, each with its count of cases."""
        if not isinstance(occasions, Real) or not (occasions == math.inf or occasions % 1 == 0):
            raise ModelError(f"The number of occasions is {occasions!r}. Give a whole number.")
        try:
            k, weights = np.asarray(captures, float), np.asarray(counts, float)
        except (TypeError, ValueError) as error:
            raise DataError(f"Numbers of captures and counts must be numbers: {error}.") from error
        if (bad := np.flatnonzero(~((k >= 0) & (k <= occasions) & (k == np.floor(k))))).size:
            raise DataError(
                f"The number of captures in row {bad[0] + 1} is {k[bad[0]]:g}. It must be a whole "
                f"number from 1 to the number of occasions, {occasions:g}."
            )
        if (bad := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))).size:
            raise DataError(
                f"The count in row {bad[0] + 1} is {weights[bad[0]]:g}. It must be zero or more."
            )
        notes = []
        if unseen := weights[k == 0].sum():
            text = f"Left out {unseen:,.10g} case(s) never caught: only observed cases are fitted."
            notes.append(warning(text))
        if not weights[k > 0].any():
            raise DataError("No case was caught. Give each number of captures with its count.")
        length = k.max() if occasions == math.inf else occasions
        if length > MOST_OCCASIONS:
            raise LimitError(
                f"The limit is {MOST_OCCASIONS:,} occasions or captures of one case, and these "
                f"data have {length:,.0f}. Check that the numbers of captures come first."
            )
        pooled = np.bincount(k.astype(int), weights, int(length) + 1)[1:].astype(float)
        return cls(pooled, float(occasions), notes=tuple(notes))

    @classmethod
    def read(cls, data: Any, occasions: float) -> Self:
        """From a dict or a Series whose keys are numbers of captures."""
        keys: list[Any] = list(data.keys()) if isinstance(data, Mapping | pd.Series) else [None]
        if not all(isinstance(key, Real) for key in keys):
            raise DataError(
                "With `occasions`, the data are counts by number of captures, such as "
                "{1: 120, 2: 31, 3: 6}. For capture histories, leave `occasions` out."
            )
        return cls.of(keys, [count for _, count in data.items()], occasions)

    @property
    def observed(self) -> float:
        return float(self.counts.sum())

    def with_counts(self, counts: Floats) -> Self:
        return replace(self, counts=counts, rows=None)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(note for note in self.notes if isinstance(note, Notice) and note.loud)

    @property
    def shareable_notes(self) -> tuple[str, ...]:
        return tuple(note.shareable for note in bearing_on(self.notes))

    def open_ended(self) -> Self:
        """In continuous time, with the zeros past the most frequent case.

        Without them, a fit takes that case's captures for a limit, and a small group is too small.
        """
        mean = self.counts @ np.arange(1, len(self.counts) + 1) / self.observed
        reach = min(math.ceil(mean + 5 * math.sqrt(mean) + 3), MOST_FREQUENCIES)
        zeros = max(reach - len(self.counts), 0) if self.occasions == math.inf else 0
        return replace(self, counts=np.pad(self.counts, (0, zeros)))

    def by_row(self) -> "CaptureNumbers":
        """The rows that groups and imputed copies are made of."""
        if self.rows is None:
            raise ModelError(
                "These counts by number of captures have no covariates. For groups, give a table "
                "that has a column for them."
            )
        return self.rows

    def log_ways(self, captures: ArrayLike) -> Floats:
        """The log of the number of ways to be caught k times, or of 1/k! in continuous time."""
        k, t = np.asarray(captures), self.occasions
        return (0 if t == math.inf else gammaln(t + 1) - gammaln(t - k + 1)) - gammaln(k + 1)


class CaptureNumbers(CaptureData):
    """Cases that have no lists, and whose number of captures is the covariate `column`.

    It is a `CaptureData` so that conditions, groups and copies treat it as they do histories.
    """

    column: str
    occasions: float

    @classmethod
    def of(
        cls, covariates: pd.DataFrame, column: str, times: Floats, counts: Floats, occasions: float
    ) -> Self:
        frame = covariates.assign(**{column: times.astype(np.int64)})
        marks, counts, frame = pool_rows(np.zeros((len(frame), 0), np.int8), counts, frame)
        fields = {"lists": (), "notes": (), "source": "", "ordered": True, "column": column}
        return object.__new__(cls)._replace(
            captures=marks, counts=counts, covariates=frame, occasions=occasions, **fields
        )

    @property
    def times(self) -> Ints:
        """How often the cases of each row were caught."""
        return self.covariates[self.column].to_numpy()

    def frequencies(self) -> Frequencies:
        found = Frequencies.of(self.times, self.counts, self.occasions)
        return replace(found, notes=self.notes, reading=self.reading, rows=self)

    def where(self, condition: str) -> Self:
        if self.column in Expression.of(condition, self.covariates.columns).columns:
            raise DataError(
                f"Choosing cases by {self.column!r}, their number of captures, would bias the "
                "estimate. To fit only those caught a few times, give --max-captures."
            )
        return super().where(condition)


@dataclass(frozen=True, eq=False)
class Histories:
    """Distinct capture histories, with the lists taken as occasions in the order given."""

    marks: Bools
    counts: Floats
    lists: tuple[str, ...]

    @classmethod
    def of(cls, data: CaptureData) -> Self:
        if (idle := (data.captures == NOT_RUNNING).any(axis=0)).any():
            raise ModelError(
                f"List {data.lists[idle.argmax()]!r} was not always running, which this model "
                "cannot allow for. Use M0, Mt, Mh, Mth or a formula without bias correction or "
                "normal heterogeneity, or keep only the strata in which every list ran."
            )
        if not data.covariates.columns.empty:
            data = data.select(covariates=[])
        return cls(data.captures == 1, data.counts, data.lists)

    @property
    def observed(self) -> float:
        return float(self.counts.sum())

    @cached_property
    def frequencies(self) -> Frequencies:
        t = len(self.lists)
        return Frequencies(self._tally(self.marks.sum(axis=1) - 1), float(t), self.lists)

    @property
    def caught(self) -> Floats:
        """The cases caught on each occasion."""
        return self.counts @ self.marks

    @property
    def first(self) -> Floats:
        """The cases caught for the first time on each occasion."""
        return self._tally(self.marks.argmax(axis=1))

    @property
    def last(self) -> Floats:
        """The cases caught for the last time on each occasion."""
        return self._tally(self.marks[:, ::-1].argmax(axis=1))[::-1]

    @property
    def next_captures(self) -> Floats:
        """Entry (i, j) counts the cases caught on occasion i and next on occasion j."""
        rows, occasion = np.nonzero(self.marks)
        again = np.flatnonzero(rows[:-1] == rows[1:])
        table = np.zeros((len(self.lists),) * 2)
        np.add.at(table, (occasion[again], occasion[again + 1]), self.counts[rows[again]])
        return table

    def _tally(self, position: Ints) -> Floats:
        return np.bincount(position, self.counts, len(self.lists)).astype(float)
