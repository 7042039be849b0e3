"""A table as an array of strata by patterns, and the way back to rows that are never negative."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pycrr._codes import first_rows, row_codes, run_starts
from pycrr._typing import Bools, Floats, Ints
from pycrr.data.imperfect.links import on_lists
from pycrr.data.notices import Notice
from pycrr.errors import LimitError

if TYPE_CHECKING:
    from pycrr.data.capture import CaptureData

MOST_CELLS = 8_000_000
_ROUNDING = 1e-14
_MOST_LEVELS = 12  # a number with more values than this is a measurement, such as age


class CorrectionNote(Notice):
    """Says what a table was corrected for, and so marks its fractions as fit to be rounded."""


class PatternGrid:
    """The counts of each stratum (rows) and pattern (columns).

    The corrected table has the data's own rows and, in each stratum, one for each list alone.
    """

    def __init__(self, data: "CaptureData") -> None:
        self.data, self.on = data, on_lists(len(data.lists))
        self.alone = self.on.sum(axis=1) == 1
        width, idle = len(self.on), data.captures < 0
        self._keys = [*(data.covariates[name] for name in data.covariates), *idle.T]
        stratum = row_codes(self._keys, len(idle))
        self._first = first_rows(stratum)
        if len(self._first) * width > MOST_CELLS:
            raise LimitError(
                f"{len(self._first):,} combinations of covariates are too many to correct (the "
                f"limit is {MOST_CELLS // width:,}). Name those that you need with --covariates."
            )
        pattern = (data.captures == 1) @ (1 << np.arange(len(data.lists)))[::-1]
        cell = stratum * width + pattern
        counts = np.bincount(cell, data.counts, len(self._first) * width)
        self.counts: Floats = counts.reshape(-1, width).astype(float)
        self._home = self._homes(pattern)
        alone = (self.counts @ self.on @ self.on.T > 0) & self.alone
        self._rows = np.union1d(cell, self._home[alone])
        self._pattern, self._source = self._rows % width, self._first[self._rows // width]
        self._open = self.alone[self._pattern] | (self.by_row(self.counts) > 0)

    def by_row(self, values: Floats) -> Floats:
        """An array like `counts`, as a value for each row of the corrected table."""
        return np.bincount(self._home.ravel(), values.ravel(), values.size)[self._rows]

    def table(self, values: Floats, note: str) -> "CaptureData":
        """The table with these counts, once the negative ones are made up from others.

        Chance alone can put a small count below zero. Setting it to zero would add records, so
        the shortfall comes from the same pattern in other strata, the nearest first if a covariate
        is a measurement, or else from the other patterns with as many lists. Each list keeps its
        size, and the table its number of cases.
        """
        rows = self.by_row(values)
        for line in self._lines:
            rows[line] = _passed_along(rows[line])
        rows = np.maximum(rows, 0) * self._open
        held = np.bincount(self._pattern, rows, len(self.on))
        totals = self._totals(values.sum(axis=0), held > 0)
        rows *= (totals / np.where(held > 0, held, 1))[self._pattern]
        rows[rows < _ROUNDING * self.data.observed] = 0  # a count that the correction just empties
        table = self._numbered.with_counts(rows[self._numbered.counts.astype(int) - 1])
        return table._replace(notes=(*self.data.notes, CorrectionNote(note)))

    @cached_property
    def _numbered(self) -> "CaptureData":
        """The corrected table's rows, which it sorts, each with its number here as its count."""
        data = self.data
        return type(data)(
            np.where(data.captures[self._source] < 0, -1, self.on[self._pattern]),
            np.arange(len(self._rows)) + 1,
            lists=data.lists,
            covariates=data.covariates.take(self._source),
            source=data.source,
            ordered=data.ordered,
            reading=data.reading,
        )

    @cached_property
    def _lines(self) -> list[Ints]:
        """Each pattern's rows, with like cases side by side. It is empty without a measurement.

        Several measurements make one score, by how well they predict a case's number of lists.
        """
        data, frame = self.data, self.data.covariates
        numbers = frame.select_dtypes("number")
        measured = numbers.loc[:, numbers.nunique() > _MOST_LEVELS].astype(float)
        if measured.empty:
            return []
        measured = measured.where(np.isfinite(measured))
        X = ((measured - measured.mean()) / measured.std()).fillna(0).to_numpy()
        times, root = (data.captures == 1).sum(axis=1), np.sqrt(data.counts)
        slopes = np.linalg.lstsq(np.c_[root, X * root[:, None]], times * root)[0][1:]
        score = X[:, 0] if len(slopes) == 1 else X @ slopes
        block = row_codes((frame[name] for name in frame if name not in measured), len(frame))
        order = np.lexsort((score[self._source], block[self._source], self._pattern))
        return np.split(order, run_starts(self._pattern[order])[1:])

    def _totals(self, wanted: Floats, held: Bools) -> Floats:
        size = self.on.sum(axis=1)
        totals = np.maximum(wanted, 0) * held * (size > 1)
        have = np.bincount(size, totals)
        totals *= (np.maximum(np.bincount(size, wanted), 0) / np.where(have > 0, have, 1))[size]
        left = np.maximum((wanted - totals) @ self.on, 0)
        return totals + self.alone * (self.on @ left)

    def _homes(self, pattern: Ints) -> Ints:
        """The cell in which each cell's cases would be seen.

        That is another stratum's if the pattern always lacks a covariate, which only the other
        lists record.
        """
        width, cases = len(self.on), self.data.counts > 0
        homes = np.arange(self.counts.size).reshape(-1, width)
        blanks = self.data.covariates.isna().to_numpy(bool)
        for code in np.unique(pattern[cases]) if blanks.any() else ():
            lacking = np.flatnonzero(blanks[cases & (pattern == code)].all(axis=0))
            if lacking.size:
                kept = (key for j, key in enumerate(self._keys) if j not in lacking)
                alike = row_codes(kept, len(pattern))[self._first]
                target = np.full(alike.max() + 1, -1)
                bare = np.flatnonzero(blanks[self._first][:, lacking].all(axis=1))
                target[alike[bare]] = bare
                moved = target[alike] >= 0
                homes[moved, code] = target[alike][moved] * width + code
        return homes


def _passed_along(values: Floats) -> Floats:
    """The values once each negative one is taken from its neighbours, half on either side."""
    running = np.r_[0, values.cumsum()]
    forward, back = np.maximum.accumulate(running), np.minimum.accumulate(running[::-1])[::-1]
    return np.diff(np.clip((forward + back) / 2, 0, max(running[-1], 0)))


def rounded(table: "CaptureData") -> "CaptureData":
    """A corrected table in whole cases. Any other table is returned as it is.

    Among the cases on as many lists, the largest fractions go up, so that their total holds.
    """
    if not any(isinstance(note, CorrectionNote) for note in table.notes):
        return table
    whole, size = np.floor(table.counts), (table.captures == 1).sum(axis=1)
    for rows in (np.flatnonzero(size == k) for k in np.unique(size)):
        rest = table.counts[rows] - whole[rows]
        whole[rows[np.argsort(-rest, kind="stable")[: round(rest.sum())]]] += 1
    return table.with_counts(whole)
