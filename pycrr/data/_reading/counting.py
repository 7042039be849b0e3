"""Decide which column is the count. Where two readings are plausible, ask."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pycrr._codes import row_codes
from pycrr._typing import Ints
from pycrr.data._reading import values, words
from pycrr.data._reading.request import ONE_CASE, Log, quoted
from pycrr.data._reading.roles import counts_up, is_row_names
from pycrr.data._reading.table import OTHER, Column, Marks, Records, combinations
from pycrr.data.questions import Question, ask, choice

_MOST_LABELS = 6  # tried at once; more are added one by one
_MANY_CLASHES = 10  # pairs of cases that would share a cell, where no two rows do


@dataclass(frozen=True, eq=False)
class Spread:
    """What a table's rows show: counts have each pattern once per stratum, and cases do not.

    `patterns` numbers the rows' marks, and `labels` are the columns that may be strata.
    """

    marks: Marks
    patterns: Ints
    labels: list[Column]

    @cached_property
    def repeats(self) -> bool:
        return len(self.patterns) > self.patterns.max() + 1

    @cached_property
    def key(self) -> list[Column] | None:
        """The fewest labels within which no pattern is repeated, or None if there are none."""
        labels = sorted(self.labels, key=lambda column: column.distinct)
        sizes = range(min(len(labels), _MOST_LABELS), len(labels) + 1)
        key = next((labels[:size] for size in sizes if self._tell_apart(labels[:size])), None)
        for column in sorted(key or (), key=lambda c: (not _is_numeric(c), -c.distinct)):
            if self._tell_apart(fewer := [other for other in key or () if other is not column]):
                key = fewer
        return key

    @cached_property
    def tabular(self) -> bool:
        """Whether the rows fill a table, one to a cell, as cases would hardly do by chance."""
        if self.key is None:
            return False
        cells = (self.patterns.max() + 1) * combinations(self.key)
        filled = len(self.patterns) / cells
        return self.clashes >= _MANY_CLASHES or filled >= (0.5 if self.clashes >= 2 else 0.75)

    @cached_property
    def clashes(self) -> float:
        """The pairs of rows that would share a cell of the table, if they were cases."""
        rows, times = len(self.patterns), np.bincount(self.patterns)
        if not self.key:  # no pattern is repeated, so the lists' sizes must say how likely that is
            on = (self.marks == 1).mean(axis=0)
            return float(rows * (rows - 1) / 2 * np.prod(on**2 + (1 - on) ** 2))
        strata = np.bincount(row_codes([c.codes for c in self.key], rows))
        return float(strata @ (strata - 1.0) / 2 * (times @ (times - 1.0)) / rows / (rows - 1))

    @cached_property
    def balanced(self) -> bool:
        """Whether every pattern has as many rows, as in a table that has lost its strata."""
        return bool(self.patterns.max() > 1 and np.ptp(np.bincount(self.patterns)) == 0)

    @cached_property
    def few(self) -> bool:
        return len(self.patterns) <= 4 * (self.patterns.max() + 1)

    def is_spare(self, column: Column) -> bool:
        return self.tabular and column not in (self.key or ())

    def varies(self, column: Column) -> bool:
        """Whether it differs within a stratum, unlike a second label for it."""
        return combinations([*(self.key or ()), column]) > combinations(self.key or [])

    def _tell_apart(self, columns: list[Column]) -> bool:
        cells = np.prod([float(len(c.levels)) for c in columns]) * (self.patterns.max() + 1)
        return len(self.patterns) <= cells and (
            combinations(columns, self.patterns) == len(self.patterns)
        )


def guess_count(
    table: Records, free: list[Column], rows: Spread, key: list[Column], log: Log
) -> Column | None:
    """The column of counts, or None if each row is a case. `key` is the id that was given."""
    free = [c for c in free if not is_row_names(table, c) and not _sums_lists(c, rows, log)]
    numeric = [column for column in free if _is_numeric(column)]
    named = [column for column in free if words.names_count(column.name)]
    named = named or [column for column in numeric if words.names_count(column.name, likely=True)]
    ids = key or [column for column in free if _identifies(column)]
    if len(named) > 1:
        raise _which(named).error()
    if named:
        return _by_name(named[0], rows, ids, bool(key), log)
    return _by_values(table, numeric, rows, bool(ids), log)


def _by_name(
    column: Column, rows: Spread, ids: list[Column], given: bool, log: Log
) -> Column | None:
    """A column named as the count is one, unless the rows are cases: then it is a measurement."""
    if column.rows_marked(1) == len(column.codes):
        return column
    if given and not rows.tabular:
        fact = f"Each row has a case's id, so {column.name!r} was not taken as the count."
        log.warn(_which([column], fact))
        return None
    if given or ((ids or counts_up(column)) and not rows.tabular):
        raise _which([column]).error()
    # Counts that are spread as thinly as cases would mostly be 1.
    if column.rows_marked(OTHER) > column.filled / 2 and not (
        rows.few or rows.balanced or rows.tabular
    ):
        fact = f"Column {column.name!r} was taken as the count, but the rows look like cases."
        log.warn(_which([column], fact))
    return column


def _by_values(
    table: Records, numeric: list[Column], rows: Spread, has_id: bool, log: Log
) -> Column | None:
    """In a table of counts, the count is the number that does not tell the rows apart."""
    whole = [column for column in numeric if values.is_whole(column) and not counts_up(column)]
    spare = [c for c in numeric if (whole or not rows.repeats) and rows.is_spare(c)]
    plain = [column for column in spare if not _is_label(column)]
    others = [c for c in spare if c in whole and c not in plain and rows.varies(c)]
    if len(plain) == 1 and plain[0] in whole and not (has_id or others):
        if plain[0].named:
            fact = f"Column {plain[0].name!r} was taken as the count, for no pattern is repeated."
            log.warn(_which(plain, fact))
        return plain[0]
    doubtful = plain or [c for c in whole if not has_id and _may_count(c, rows)]
    if doubtful or (others and rows.clashes >= (_MANY_CLASHES if has_id else 2.5)):
        raise _which([c for c in numeric if c in doubtful or c in others]).error()
    unique = (others or (table.from_file and not rows.repeats)) and not has_id and len(table) > 2
    if unique or (others and rows.clashes >= 2.5):
        fact = "Each row was counted as one case, although no pattern is repeated."
        log.warn(_which(others, fact))
    return None


def _may_count(column: Column, rows: Spread) -> bool:
    """Whether it may be the count of a table that has lost the column of its strata."""
    if words.names_label_or_count(column.name):
        return rows.tabular or rows.balanced
    counted = words.COUNT_WORDS.intersection(words.tokens(column.name)) or not column.named
    shaped = column.rows_marked(OTHER) and (rows.balanced or rows.few)
    return not _is_label(column) and bool(counted or shaped)


def _is_numeric(column: Column) -> bool:
    return values.number_share(column) >= 0.5


def _is_label(column: Column) -> bool:
    """Whether the name speaks against a count. "Number" and "female_cases" do not."""
    parts = words.tokens(column.name)
    if parts in (["number"], ["num"], ["obs"]):
        return False
    counted = any(words.names_count(part) or words.names_count(part, likely=True) for part in parts)
    return words.names_id(column.name) or (words.names_attribute(column.name) and not counted)


def _identifies(column: Column) -> bool:
    """Whether it is named as the case's id and looks it: counts differ far more in size."""
    if not (words.names_case(column.name) and column.distinct == len(column.codes)):
        return False
    numbers = values.numbers(column) if column.distinct < 32 else np.array([np.nan])
    return not np.isfinite(numbers).all() or bool(
        counts_up(column)
        or numbers.max() < 1.5 * numbers.min()
        or (len(numbers) > 3 and (np.diff(numbers[column.codes]) > 0).all())
    )


def _sums_lists(column: Column, rows: Spread, log: Log) -> bool:
    """Whether a column named as a count is the number of lists that each case is on."""
    named = words.names_count(column.name) or words.names_count(column.name, likely=True)
    if not (named and rows.repeats and 1 < column.distinct <= rows.marks.shape[1] + 1):
        return False
    if sums := (values.numbers(column)[column.codes] == (rows.marks == 1).sum(axis=1)).all():
        if len(column.codes) < 8:  # so few may agree by chance
            raise _which([column]).error()
        log.note(f"Column {column.name!r} is the number of lists a case is on, not a count.")
    return bool(sums)


def _which(columns: list[Column], fact: str = "") -> Question:
    """One of a series, such as 2019, 2020 and 2021, is never offered as the only count."""
    names = [column.name for column in columns]
    choices = [choice(f"{name!r} holds the counts", count=name) for name in names]
    strata = [column.name for column in columns if values.is_whole(column)]
    if len(strata) > 1 and not any(words.names_count(name) for name in strata):
        alike = words.names_series(strata) and columns[0].named
        each = choice("each holds the counts of one stratum", count=strata)
        choices = [each, *choices * (not alike and not all(map(words.names_attribute, strata)))]
    fact = fact or f"Cannot tell whether {quoted(names)} holds the number of cases in each row."
    return ask(fact, *choices, ONE_CASE)
