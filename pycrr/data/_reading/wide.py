"""Tables with a column per list, and a row per case or per pattern."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pycrr._codes import first_rows, row_codes
from pycrr._typing import Floats, Ints
from pycrr.data._reading import (
    counting,
    counts,
    covariates,
    doubts,
    histories,
    ids,
    linked,
    membership,
    repeats,
    roles,
    totals,
)
from pycrr.data._reading.covariates import Cases
from pycrr.data._reading.request import (
    MAX_LISTS,
    NONE,
    ONE_CASE,
    Log,
    Options,
    check_limit,
    option,
    quoted,
)
from pycrr.data._reading.table import Column, Marks, Records, require_distinct
from pycrr.data.capture import NOT_RUNNING, unused_name
from pycrr.data.questions import ask, choice
from pycrr.errors import DataError


@dataclass
class _Columns:
    """A table's columns by role. `asked` are the user's covariates, and `free` have no role."""

    lists: list[Column]
    key: list[Column]
    counted: list[Column]
    asked: list[Column]
    free: list[Column]

    @classmethod
    def of(cls, table: Records, options: Options, log: Log) -> Self:
        key, counted, asked, lists = (
            [table.find(name, keyword) for name in getattr(options, keyword) or ()]
            for keyword in ("id", "count", "covariates", "lists")
        )
        asked += [
            c
            for c in dict.fromkeys([*map(table.find, options.kept), *ids.labels(key)])
            if c not in asked
        ]
        taken = _once(
            [*(c for c in key if c not in asked or len(key) == 1), *counted, *asked, *lists]
        )
        free = [column for column in table.columns if column not in taken]
        lists = roles.guess_lists(table, free, options, log) if options.lists is None else lists
        _check_lists(lists)
        return cls(lists, key, counted, asked, [c for c in free if c not in lists])

    def others(self, table: Records) -> list[Column]:
        return [column for column in table.columns if column in self.free or column in self.asked]


def _once(taken: list[Column]) -> list[Column]:
    if twice := [column.name for column in taken if taken.count(column) > 1]:
        raise DataError(f"Column {twice[0]!r} is named twice in the options. Give it one role.")
    return taken


def _check_lists(lists: list[Column]) -> None:
    check_limit(len(lists), MAX_LISTS, "lists")
    require_distinct(names := [column.name for column in lists])
    if len(lists) < 2:
        raise DataError(f"An estimate needs two lists or more, not only {quoted(names)}.")


def read(table: Records, options: Options, log: Log) -> Cases:
    """The capture patterns, counts and covariates of a table."""
    table, options = histories.expand(table, options, log)
    table, options = _name_unnamed(table, options, log)
    found = _Columns.of(table, options, log)
    marks = _marks(table, found.lists, options, log)
    patterns = row_codes(marks.T, len(table))
    distinct = marks[first_rows(patterns)]
    times = (distinct == 1).sum(axis=1, dtype=np.int16)[patterns]
    by_column = _counts(table, found, marks, patterns, times, options, log)
    weights = np.sum([*by_column.values()], axis=0) if by_column else np.ones(len(table))
    pooled = np.bincount(patterns, weights).astype(float)
    if options.lists is None:
        names = [column.name for column in found.lists]
        doubts.check_none_missed(found.free, names, times > 0, weights, options, log)
        kept = doubts.covariates_among(found.lists, distinct, pooled, table.from_file, options, log)
        if kept:
            return read(table, replace(options, keep=(*(options.keep or ()), *kept)), log)
    if by_column:
        rows, parts, stratum = _counted_rows(table, found, by_column, patterns, options, log)
        weights = np.bincount(rows, parts, len(table)).astype(float)
    _check_repeats(table, found, marks, patterns, weights, options, log)
    log.row = log.row or ("count" if by_column else "case")
    for role, group in (("list", found.lists), ("id", found.key), ("count", found.counted)):
        log.assign(role, group)

    lists, others = found.lists, found.others(table)
    if by_column:
        taken = dict(zip(table.columns, (table := table.take(rows)).columns, strict=True))
        lists, others = ([taken[column] for column in group] for group in (lists, others))
        marks, weights, others = marks[rows], parts, others + stratum
        table = replace(table, columns=table.columns + stratum)
        options = replace(options, keep=(*(options.keep or ()), *(c.name for c in stratum)))
    for column in lists:
        membership.check_blanks(table, column, options)
    columns = covariates.choose(table, others, options, log)
    names = _list_names(lists, columns, options)
    if not (columns or by_column or found.key):
        return Cases(names, distinct, pooled, pd.DataFrame(index=pd.RangeIndex(len(pooled))))
    cases = Cases(names, marks, weights, covariates.covariate_frame(table, columns, options, log))
    if found.key and not by_column:
        return linked.merge_repeats(table, found.key, cases, options, log)
    return cases


def _marks(table: Records, lists: list[Column], options: Options, log: Log) -> Marks:
    marks = np.array([membership.read(table, column, options, log) for column in lists]).T
    if (marks == NOT_RUNNING).any() and not (marks == 0).any():
        raise DataError(
            "If a blank means that the list was not running, no case is absent from a list that "
            "was. Enter 0 where a case is not on a running list, or leave out --blank."
        )
    return marks


def _counts(
    table: Records,
    found: _Columns,
    marks: Marks,
    patterns: Ints,
    times: Ints,
    options: Options,
    log: Log,
) -> dict[str, Floats]:
    """The numbers in each column of counts. A guessed one moves from `free` to `counted`."""
    guess = options.count is None
    if guess and (count := counting.guess_count(table, found.free, marks, patterns, options, log)):
        found.counted.append(count)
        found.free.remove(count)
    return {c.name: counts.read(table, c, times, options, log) for c in found.counted}


def _check_repeats(
    table: Records,
    found: _Columns,
    marks: Marks,
    patterns: Ints,
    weights: Floats,
    options: Options,
    log: Log,
) -> None:
    if options.id is None:
        repeated = not found.counted and repeats.check_ids(table, found.free, marks, options, log)
        if not (repeated or options.imputation or options.keep_totals):
            free = [column for column in found.free if column.name not in options.tested]
            repeats.check_copies(free, patterns, weights, log)
        return
    key = ids.joined(table, found.key) if found.key and found.counted else None
    if key and key.distinct < key.filled:
        raise ask(
            f"Rows that share {key.name!r} are one case, so they cannot have counts in "
            f"{found.counted[0].name!r}.",
            replace(ONE_CASE, label="that column holds no counts"),
            choice("it does", id=NONE),
        ).error()


def _counted_rows(
    table: Records,
    found: _Columns,
    counted: dict[str, Floats],
    patterns: Ints,
    options: Options,
    log: Log,
) -> tuple[Ints, Floats, list[Column]]:
    """The rows but for totals, once for each column of counts, and a column that says which."""
    weights, names = np.array([*counted.values()]), list(counted)
    bare = all(column.blank[column.codes[-1]] for column in found.lists)
    if bare := bare and weights[:, -1].sum() == weights[:, :-1].sum() > 0:
        log.note("Skipped the last row: it is the total of the counts.")
    which, rows = (index.ravel() for index in np.indices((len(names), len(table) - bare)))
    stratum = Column(unused_name("stratum", table.names), which, pd.CategoricalIndex(names, names))
    strata = [stratum] if len(counted) > 1 else []
    labels = [column.take(rows) for column in found.others(table)] + strata
    stacked = replace(table, row_numbers=table.row_numbers[rows])
    keep = totals.rows_to_keep(stacked, labels, patterns[rows], weights[which, rows], options, log)
    kept = weights[which, rows] * keep
    for name, own in zip(names, np.split(kept, len(names)), strict=True):
        if own.any():
            totals.check_printed((table.total or {}).get(name, ""), own, log)
    return rows[keep], kept[keep], [column.take(keep) for column in strata]


def _list_names(lists: list[Column], others: list[Column], options: Options) -> list[str]:
    """Lists without names are c1, c2, ..., even if an id or a count stands before them."""
    numbered = [f"c{j + 1}" for j in range(len(lists))]
    if options.lists or any(c.named for c in lists) or any(c.name in numbered for c in others):
        return [column.name for column in lists]
    return numbered


def _name_unnamed(table: Records, options: Options, log: Log) -> tuple[Records, Options]:
    """Where the columns have no names, `lists` gives names to those that hold marks."""
    names = options.lists
    if not names or any(c.named for c in table.columns) or all(map(table.matching, names)):
        return table, options
    others = [name for name in options.columns if name not in names]
    free = [column for column in table.columns if column.name not in others]
    lists = free if len(free) == len(names) else roles.guess_lists(table, free, options, log)
    if len(lists) != len(names):
        raise DataError(
            f"The columns have no names and {len(lists)} of them are lists, but {option('lists')} "
            f"has {len(names)} names. Give a name for each, or choose among {quoted(table.names)}."
        )
    renamed = dict(zip(lists, names, strict=True))
    columns = [
        replace(c, name=renamed[c], named=True) if c in renamed else c for c in table.columns
    ]
    return replace(table, columns=columns), options
