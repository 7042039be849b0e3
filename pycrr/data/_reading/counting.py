"""Decide which column is the count. Where two readings are plausible, ask."""

import numpy as np

from pycrr._codes import row_codes
from pycrr._typing import Ints
from pycrr.data._reading import values, words
from pycrr.data._reading.counts import is_suppressed
from pycrr.data._reading.request import ONE_CASE, Log, Options, quoted
from pycrr.data._reading.roles import counts_up, is_row_names
from pycrr.data._reading.table import OTHER, Column, Marks, Records, combinations
from pycrr.data.questions import Question, ask, choice

_MOST_LABELS = 6  # tried at once; more are added one by one
_SOME, _MANY = 2.5, 10  # pairs of cases that would share a cell, where no two rows do


class _Rows:
    """Counts have each pattern once per stratum, and cases do not.

    The `key` is the fewest labels within which no pattern repeats. `clashes` are the pairs of rows
    that would share a cell if they were cases. A table that lost its key is `balanced` or `few`.
    """

    def __init__(self, marks: Marks, patterns: Ints, labels: list[Column]) -> None:
        rows, times = len(patterns), np.bincount(patterns)
        self.repeats, self.few = rows > len(times), rows < 3 * len(times)
        self.balanced = len(times) > 2 and np.ptp(times) == 0
        self.key, self.clashes, self.tabular = _key(patterns, labels), 0.0, not self.repeats
        if self.key:
            strata = np.bincount(row_codes([column.codes for column in self.key], rows))
            alike = times @ (times - 1.0) / rows / (rows - 1)
            self.clashes = float(strata @ (strata - 1.0) / 2 * alike)
            filled = rows / len(times) / len(strata)
            self.tabular = self.clashes >= _MANY or filled >= (0.5 if self.clashes >= 2 else 0.75)
        elif not self.repeats:  # the lists' sizes must say how likely that is
            on = (marks == 1).mean(axis=0)
            self.clashes = rows * (rows - 1) / 2 * np.prod(on**2 + (1 - on) ** 2)


def guess_count(
    table: Records, free: list[Column], marks: Marks, patterns: Ints, options: Options, log: Log
) -> Column | None:
    """The column of counts, or None if each row is a case. `patterns` numbers the rows' marks."""
    free = [c for c in free if not (is_row_names(table, c) or _sums_lists(c, marks, log))]
    named = [column for column in free if words.names_count(column.name)]
    numeric = [column for column in free if values.is_numeric(column) or is_suppressed(column)]
    named = named or [column for column in numeric if words.names_count(column.name, likely=True)]
    labels = [*map(table.find, options.asked), *(c for c in free if 0 < c.distinct < len(table))]
    rows = _Rows(marks, patterns, labels * bool(named or any(map(values.is_whole, numeric))))
    has_id = bool(options.id) or any(map(_identifies, free))
    if named:
        _check_derived(named[0], numeric * rows.tabular, rows, marks)
        return _by_name(named, rows, has_id, bool(options.id), log)
    count, others = _by_values(numeric, rows, has_id, log)
    unique = len(table) > 2 and not has_id and (others or (table.from_file and not rows.repeats))
    if not count and (unique or (others and rows.clashes >= _SOME)):
        log.warn(_which(others, "Each row was counted as one case, but no pattern is repeated."))
    return count


def _by_name(named: list[Column], rows: _Rows, ids: bool, given: bool, log: Log) -> Column | None:
    """A column named as the count is one, unless the rows are cases: then it is a measurement."""
    column, several = named[0], len(named) > 1
    if not several and column.rows_marked(1) == len(column.codes):
        return column
    if given and not rows.tabular:
        log.warn(_which(named, f"Each row has a case's id, so {column.name!r} is not its count."))
        return None
    if several or given or ((ids or counts_up(column)) and not rows.tabular):
        raise _which(named).error()
    large = column.rows_marked(OTHER) > column.filled / 2  # a thin table has mostly 0 and 1
    if large and not (rows.tabular or rows.balanced or rows.few):
        log.warn(_which(named, f"{column.name!r} was taken as the count, but rows may be cases."))
    return column


def _check_derived(named: Column, numeric: list[Column], rows: _Rows, marks: Marks) -> None:
    """Beside the counts, "Freq" may be their percentages and "n" each pattern's number of lists."""
    for other in (c for c in numeric if c not in (named, *rows.key) and values.is_whole(c)):
        x, y = (values.numbers(column)[column.codes] for column in (named, other))
        percent = y.sum() > max(x.sum(), 100) and (abs(x - 100 * y / y.sum()) < 1).all()
        if percent or (x == (marks == 1).sum(axis=1)).all():
            what = f"the percentages of {other.name!r}" if percent else "each row's number of lists"
            choices = (choice(f"{c.name!r} holds the counts", count=c.name) for c in (other, named))
            raise ask(f"Column {named.name!r} seems to hold {what}.", *choices).error()


def _by_values(
    numeric: list[Column], rows: _Rows, ids: bool, log: Log
) -> tuple[Column | None, list[Column]]:
    """The one number that does not tell the rows apart, or else any whose names speak against."""
    whole = [column for column in numeric if values.is_whole(column) and not counts_up(column)]
    spare = [column for column in numeric * rows.tabular if column not in rows.key]
    plain = [column for column in spare if not words.names_label(column.name)]
    # A second label for the strata does not vary within them.
    varied = (c for c in spare if combinations([*rows.key, c]) > combinations(rows.key))
    others = [column for column in varied if column in whole and column not in plain]
    if len(plain) == 1 and plain[0] in whole and not (ids or others):
        if plain[0].named:
            fact = f"Column {plain[0].name!r} was taken as the count, for no pattern is repeated."
            log.warn(_which(plain, fact))
        return plain[0], []
    doubtful = plain or [column for column in whole if not ids and _may_count(column, rows)]
    if doubtful or (others and rows.clashes >= (_MANY if ids else _SOME)):
        raise _which([c for c in numeric if c in doubtful + others]).error()
    return None, others


def _key(patterns: Ints, labels: list[Column]) -> list[Column]:
    def tell_apart(columns: list[Column]) -> bool:
        cells = np.prod([float(len(c.levels)) for c in columns]) * (patterns.max() + 1)
        return bool(cells >= len(patterns) and combinations(columns, patterns) == len(patterns))

    labels = sorted(labels, key=lambda column: column.distinct)
    sizes = range(min(len(labels), _MOST_LABELS), len(labels) + 1)
    key = next((labels[:size] for size in sizes if tell_apart(labels[:size])), [])
    for column in sorted(key, key=lambda c: (not values.is_numeric(c), -c.distinct)):
        key = fewer if tell_apart(fewer := [c for c in key if c is not column]) else key
    return key


def _may_count(column: Column, rows: _Rows) -> bool:
    if words.names_label_or_count(column.name):
        return bool(rows.tabular or rows.balanced)
    counted = words.COUNT_WORDS.intersection(words.tokens(column.name)) or not column.named
    shaped = column.rows_marked(OTHER) and (rows.balanced or rows.few)
    return not words.names_label(column.name) and bool(counted or shaped)


def _identifies(column: Column) -> bool:
    """Whether it is named as the case's id and looks it: counts differ far more in size."""
    if not (words.names_case(column.name) and column.distinct == len(column.codes)):
        return False
    x = values.numbers(column)[column.codes] if column.distinct < 32 else np.array([np.nan])
    rising = len(x) > 3 and (np.diff(x) > 0).all()
    return bool(np.isnan(x).any() or rising or counts_up(column) or x.max() < 1.5 * x.min())


def _sums_lists(column: Column, marks: Marks, log: Log) -> bool:
    """Whether a column named as a count is the number of lists that each case is on."""
    if not (words.names_any_count(column.name) and 1 < column.distinct <= marks.shape[1] + 1):
        return False
    sums = (values.numbers(column)[column.codes] == (marks == 1).sum(axis=1)).all()
    if sums := sums and row_codes(marks.T, len(marks)).max() + 1 < len(marks):
        if len(marks) < 8:  # so few may agree by chance
            raise _which([column]).error()
        log.note(f"Column {column.name!r} is the number of lists a case is on, not a count.")
    return bool(sums)


def _which(columns: list[Column], fact: str = "") -> Question:
    """One of a series, such as 2019, 2020 and 2021, is never offered as the only count."""
    names = [column.name for column in columns]
    choices = [choice(f"{name!r} holds the counts", count=name) for name in names]
    strata = [column.name for column in columns if values.is_whole(column)]
    if len(strata) > 1 and not any(map(words.names_count, strata)):
        alike = words.names_series(strata) or all(map(words.names_attribute, strata))
        each = choice("each holds the counts of one stratum", count=strata)
        choices = [each] if alike and columns[0].named else [each, *choices]
    fact = fact or f"Cannot tell whether {quoted(names)} holds the number of cases in each row."
    return ask(fact, *choices, ONE_CASE)
