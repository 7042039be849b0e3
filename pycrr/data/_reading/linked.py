"""Records that an id links into cases: long format, and one file of ids per list."""

import difflib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pycrr._codes import row_codes
from pycrr._text import some
from pycrr._typing import Ints
from pycrr.data._reading import covariates, dates, ids, membership, words
from pycrr.data._reading.covariates import Cases
from pycrr.data._reading.request import (
    MAX_CELLS,
    MAX_LISTS,
    NONE,
    Log,
    NoListsError,
    Options,
    check_limit,
    naming,
    option,
    quoted,
)
from pycrr.data._reading.table import (
    OTHER,
    Column,
    Marks,
    Records,
    as_text,
    combinations,
    wildcards,
)
from pycrr.data.capture import NOT_RUNNING, require_names
from pycrr.data.questions import Choice, ask, choice
from pycrr.errors import DataError


def read_long(table: Records, source: Column, options: Options, log: Log) -> Cases:
    """A row for each case and list that it is on."""
    key = id_columns(table, options, source)
    check_limit(source.distinct, MAX_LISTS, "lists")
    names, list_of, ordered = name_lists(source, log)
    log.row = "record"
    log.assign("id", key)
    case_of = ids.link([ids.as_ids(table, identifier := ids.joined(table, key))], log)
    if options.imputation is not None:
        copies = table.find(options.imputation, "imputation")
        case_of = row_codes([copies.codes, case_of], len(table))

    free = [column for column in _beside(table, key, options) if column is not source]
    for name in options.covariates or ():
        table.find(name, "covariates")
    kept = [table.find(name) for name in options.kept]
    complete = len(table) == (int(case_of.max()) + 1) * len(names)
    state = _state_column(
        table, [c for c in free if c not in kept + key], options, complete, case_of
    )
    on = np.ones(len(table), dtype=np.int8)
    if state:
        log.assign("mark", [state])
        free.remove(state)
        membership.check_blanks(table, state, options)
        on = membership.read(table, state, options, log)
    else:
        _no_blank_option(options)
    marks = _marks(case_of, list_of, on, names, log)
    columns = covariates.choose(table, free, options, log)
    frame = covariates.covariate_frame(table, columns, options, log)
    frame = _per_case(frame, case_of, list_of, options, log, identifier)
    if options.lists is not None:
        require_names(chosen := wildcards(options.lists, names), names, "list")
        marks, names = marks[:, [names.index(name) for name in chosen]], [*chosen]
    ordered = ordered or options.lists is not None
    return Cases(names, marks, np.ones(len(marks)), frame, ordered=ordered, linked=True)


def read_lists(tables: Mapping[str, Records], options: Options, log: Log) -> Cases:
    """A table of ids for each list. A covariate may be known to some of the lists only."""
    check_limit(len(tables), MAX_LISTS, "lists")
    _no_blank_option(options)
    check_not_parts(list(tables.values()), options)
    log.row, keys, frames = log.row or "list-per-table", [], []
    for name, table in tables.items():
        own = Log()
        with naming(f"List {name!r}"):
            own.assign("id", key := id_columns(table, options, None))
            keys.append(ids.as_ids(table, ids.joined(table, key)))
            if options.imputation is not None:
                table.find(options.imputation, "imputation")
            columns = covariates.choose(table, _beside(table, key, options), options, own)
            frames.append(covariates.covariate_frame(table, columns, options, own))
        log.extend(own, f"List {name!r}")
    frame = pd.concat(frames, ignore_index=True)
    for asked in options.asked:
        if not any(table.matching(asked) for table in tables.values()):
            require_names([asked], frame.columns, "covariate")
    for name in frame.select_dtypes(object, exclude="string"):
        frame[name] = frame[name].map(as_text, na_action="ignore")  # numbers beside words

    case_of = _per_copy(ids.link(keys, log), frame, options)
    list_of = np.repeat(np.arange(len(keys)), [len(key.codes) for key in keys])
    marks = _marks(case_of, list_of, np.ones(len(case_of), np.int8), list(tables), log)
    for name, column in zip(tables, marks.T, strict=True):
        if column.all() and len(tables) > 2:
            log.warn(f"List {name!r} holds every case. If it joins the others, leave it out.")
    frame = _per_case(frame, case_of, list_of, options, log)
    return Cases(list(tables), marks, np.ones(len(marks)), frame, linked=True)


def merge_repeats(
    table: Records, key: list[Column], cases: Cases, options: Options, log: Log
) -> Cases:
    """In a table with a column per list, make one case of the rows that share an id."""
    if (identifier := ids.joined(table, key)).distinct == identifier.filled:
        return cases
    case_of = ids.link([ids.as_ids(table, identifier)], log)
    case_of = _per_copy(case_of, cases.covariates, options)
    if (size := int(case_of.max()) + 1) == len(table):
        return cases
    marks = np.full((size, len(cases.lists)), NOT_RUNNING, dtype=np.int8)
    np.maximum.at(marks, case_of, cases.marks)
    log.warn(
        f"Merged {len(table) - size:,} row(s) into an earlier row with the same "
        f"{identifier.name}. A case is on every list that one of its rows is on."
    )
    log.row, patterns = "record", row_codes(cases.marks.T, len(table))
    frame = _per_case(cases.covariates, case_of, patterns, options, log, identifier)
    return replace(cases, marks=marks, counts=np.ones(size), covariates=frame)


def id_columns(table: Records, options: Options, source: Column | None) -> list[Column]:
    """The column, or the columns that together identify a case on every list."""
    others = [column for column in table.columns if column is not source]
    if len(others) == 1 and not others[0].named:
        return others
    if options.id:
        key = [table.find(name, "id") for name in table.resolve(options).id or ()]
        if source in key:
            raise DataError(f"Column {source.name!r} is both id and source. Give it one role.")
        return key
    if len(others) == 1 and words.names_id(others[0].name):
        return others
    within = [source] if source else []
    single = [[c.name] for c in others if combinations([c, *within]) >= 0.8 * len(table)]
    together = [[column.name for column in others]] * (1 < len(others) <= 4)
    raise ask(
        f"Name the column or columns that identify a case on every list with {option('id')}. "
        f"The columns are {quoted(table.names)}.",
        *(choice(f"the id is {quoted(names)}", id=names) for names in single or together),
    ).error(NoListsError)


def _beside(table: Records, key: list[Column], options: Options) -> list[Column]:
    """The columns that may be covariates: all but the id, and those of its parts that describe."""
    asked = [*options.asked, *options.tested] * (len(key) > 1)
    return [c for c in table.columns if c not in key or c in ids.labels(key) or c.name in asked]


def name_lists(source: Column, log: Log) -> tuple[list[str], Ints, bool]:
    """The lists, each row's list, and whether their order is one of time or of the user's choice.

    The order of the rows has no effect.
    """
    spelling: dict[str, str] = {}
    keys = [words.fold(text).rstrip(".") for text in source.text]
    for level in sorted(range(len(source.text)), key=lambda k: (-source.tally[k], source.text[k])):
        text = source.text[level]
        if (usual := spelling.setdefault(keys[level], text)) != text:
            log.warn(f"In column {source.name!r}, {text!r} was read as the list {usual!r}.")

    def natural(name: str) -> list[str]:
        return [*(part.zfill(20) if part.isdigit() else part for part in words.tokens(name)), name]

    names = sorted(spelling.values(), key=natural)
    factor = [as_text(level) for level in getattr(source.levels, "categories", ())]
    chosen = [name for name in factor if name in names]
    alphabetical = chosen in (sorted(chosen), sorted(chosen, key=words.fold))
    if set(chosen) == set(names) and (source.levels.ordered or not alphabetical):
        order: list[str] | None = list(dict.fromkeys(chosen))
    elif (order := dates.in_order(names)) and order != names:
        log.note(f"The lists are in order of time: {quoted(order, 6)}.")
    names = order or names
    index = np.array([names.index(spelling[key]) for key in keys], dtype=np.int16)
    sizes = np.bincount(index, source.tally)
    for name, size in zip(names, sizes, strict=True):
        large = [other for other, rows in zip(names, sizes, strict=True) if rows >= 10 * size]
        if size <= 5 and (alike := _alike(name, large)):
            log.warn(f"List {name!r} has only {size:.0f} record(s). Is it a slip for {alike[0]!r}?")
    return names, index[source.codes], order is not None


def _per_copy(case_of: Ints, frame: pd.DataFrame, options: Options) -> Ints:
    """In stacked imputations, an id is one case in each copy."""
    copies = [name for name in frame if words.fold(name) == words.fold(options.imputation or "\0")]
    return row_codes([frame[copies[0]], case_of], len(case_of)) if copies else case_of


def _alike(name: str, others: list[str]) -> list[str]:
    """The names spelled nearly as this one, or else those with words added or left out."""
    mine = set(words.tokens(name))
    return difflib.get_close_matches(name, others, n=1, cutoff=0.7) or [
        other for other in others if mine >= (theirs := set(words.tokens(other))) or mine <= theirs
    ]


def _state_column(
    table: Records, free: list[Column], options: Options, complete: bool, case_of: Ints
) -> Column | None:
    """A melted table has a row for every case and list, and a column that says yes or no."""
    if options.count == ():
        return None
    if options.count:
        if len(options.count) > 1:
            raise DataError("In long format, one column says whether a case is on the row's list.")
        if (column := table.find(options.count[0], "count")) not in free:
            raise DataError(
                f"Column {column.name!r} is named twice in the options. Give it one role."
            )
        return column
    found = [
        column
        for column in free
        if not column.rows_marked(OTHER)
        and pd.Series(column.marks[column.codes]).groupby(case_of).nunique().max() > 1
    ]
    unsure = found and not complete and options.covariates is None and found[0].rows_marked(0)
    if unsure or (complete and len(found) > 1):
        raise ask(
            f"{quoted(c.name for c in found)} can be yes and no for the same case.",
            *(
                choice(f"{c.name!r} says whether it is on the row's list", count=c.name)
                for c in found
            ),
            *[choice("every row is a capture", count=NONE)] * (not complete),
        ).error()
    return found[0] if found and complete else None


def _marks(case_of: Ints, list_of: Ints, on: Marks, names: list[str], log: Log) -> Marks:
    size = int(case_of.max()) + 1
    check_limit(size * len(names), MAX_CELLS, "cells")
    marks = np.zeros((size, len(names)), dtype=np.int8)
    for state in (NOT_RUNNING, 1):
        marks[case_of[on == state], list_of[on == state]] = state
    extra = np.bincount(list_of[on == 1], minlength=len(names)) - (marks == 1).sum(axis=0)
    repeats = [
        f"{name!r} repeats an id in {n:,} row(s)" for name, n in zip(names, extra, strict=True) if n
    ]
    if repeats:
        log.warn(f"List {some(repeats, '; list ')}. Each id was counted once.")
    return marks


def _per_case(
    frame: pd.DataFrame,
    case_of: Ints,
    on: Ints,
    options: Options,
    log: Log,
    key: Column | None = None,
) -> pd.DataFrame:
    """Each case's covariates, from whichever record has them. `on` numbers each record's lists."""
    kept = {}
    groups = frame.groupby(case_of)
    for name in frame:
        if not (clash := groups[name].nunique() > 1).any():
            kept[name] = groups[name].first()
            continue
        rows = case_of == clash.idxmax()
        case = f" for {key.cell(int(rows.argmax()))!r}" if key else ""
        example = f"{quoted(frame[name][rows].dropna().unique(), 2)}{case}"
        fact = (
            f"Column {name!r} differs between the records of {clash.sum():,} case(s), such as "
            f"{example}."
        )
        choices = _why_differs(frame[name], clash, case_of, on, options)
        if options.covariates is not None or name in (*options.kept, *options.tested):
            remedy = "Give each case one value, or each list its own column."
            raise ask(f"{fact} {remedy}", *choices).error()
        log.warn(ask(f"{fact} It was set aside.", *choices), example)
        log.roles |= dict.fromkeys(log.roles.keys() & {name}, "unused")
    return pd.DataFrame(kept, index=pd.RangeIndex(int(case_of.max()) + 1))


def _why_differs(
    column: pd.Series, clash: pd.Series, case_of: Ints, on: Ints, options: Options
) -> list[Choice]:
    """In copies a case has the same records at every level. Ids that restart are other cases."""
    name, rows = str(column.name), len(case_of)
    records = row_codes([case_of, on], rows).max() + 1
    if records * column.nunique() <= 1.02 * rows:
        return [ids.as_copies(name)] * (options.imputation is None)
    restarts = options.id and clash.mean() > 0.2 and column.nunique() < len(clash) / 2
    per_list = column.groupby(on).nunique().max() > 1
    return [ids.as_restarting(options.id or (), name)] * bool(restarts and per_list)


def _no_blank_option(options: Options) -> None:
    if options.blank == "not-running":
        raise DataError(
            "Lists of ids have no blanks for --blank not-running to mark. Read them "
            "without it and, in Python, declare the strata with CaptureData.not_running."
        )


def check_not_parts(tables: list[Records], options: Options) -> None:
    """Files that each have a column per list are copies or parts of one table, not lists."""
    marked = [
        {
            c.name
            for c in t.columns
            if c.filled and not c.rows_marked(OTHER) and not words.names_attribute(c.name)
        }
        for t in tables
    ]
    shared = sorted(set.intersection(*marked))
    named = all(all(map(t.matching, t.resolve(options).lists or ("",))) for t in tables)
    alike = len(set(map(len, tables))) == 1
    if len(shared) > 1 and (options.covariates is None or named):
        raise ask(
            f"Each file has the yes/no columns {quoted(shared)}, but several files are read as "
            "one list of ids each. If they are parts of one table, join the files into one.",
            choice("each is one imputed copy", copies=True),
            *[choice("each is one list", covariates=shared)] * (not (named or alike)),
        ).error()
