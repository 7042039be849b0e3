"""Capture histories written as one string, such as "0110"."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pycrr.data._reading import roles, values, words
from pycrr.data._reading.request import MAX_LISTS, Log, Options, check_limit, option, quoted
from pycrr.data._reading.table import OTHER, Column, Records
from pycrr.data.capture import unused_name
from pycrr.data.questions import ask, choice
from pycrr.errors import DataError

_HISTORY = re.compile(r"[01.]+")
_AS_NAME = re.compile(r"(\D{0,8})([01]+)(?:\.0)?")
_SPACERS = str.maketrans("", "", " ,;_|/-()[]")


def expand(table: Records, options: Options, log: Log) -> tuple[Records, Options]:
    """If the lists are one column of histories, give each list a column and name it in `lists`."""
    table, options = _from_names(table, options, log)
    if (column := _find(table, options)) is None:
        return table, options
    log.assign("history", [column])
    names = options.lists if options.lists and len(options.lists) > 1 else None
    histories = _histories(table, column, len(names or ()), log)
    if names and len(names) != len(histories[0]):
        raise DataError(
            f"The histories in column {column.name!r} have {len(histories[0])} digits, but "
            f"{option('lists')} has {len(names)} names. Give one name for each digit."
        )
    names = names or tuple(f"c{j + 1}" for j in range(len(histories[0])))
    digits = np.array([[*map(".01".index, text)] for text in histories], np.int8)
    levels = pa.array(["", "0", "1"])
    lists = [Column(name, digits[:, j], levels).take(column.codes) for j, name in enumerate(names)]
    others, count = _beside(table, column, options)
    return replace(table, columns=lists + others), replace(options, lists=names, count=count)


def _histories(table: Records, column: Column, lists: int, log: Log) -> list[str]:
    """Each level as digits, all of one length."""
    histories = [text.translate(_SPACERS) for text in column.text]
    if (bad := np.array([not _HISTORY.fullmatch(text) for text in histories])).any():
        raise DataError(
            f"{table.holds(column, bad)}. A history has a 1 or 0 for each list, or a dot where "
            "the list was not running."
        )
    lengths = np.array([len(text) for text in histories])
    width = int(lengths.max())
    check_limit(width, MAX_LISTS, "lists")
    if (short := lengths < width).any():
        # A spreadsheet drops leading zeros from every history; any other short one is a slip.
        if any(text.startswith("0") and len(text) > 1 for text in histories):
            usual = np.bincount(lengths, column.tally).argmax()
            raise DataError(
                f"{table.holds(column, lengths != usual)}, but other histories have {usual} "
                "digits. Give each a digit for every list."
            )
        width = max(width, lists)
        log.warn(
            f"Put back the leading zeros of the histories in column {column.name!r}: "
            f"{histories[short.argmax()]} was read as {histories[short.argmax()].zfill(width)}."
        )
    return [text.zfill(width) for text in histories]


def _beside(
    table: Records, histories: Column, options: Options
) -> tuple[list[Column], tuple[str, ...] | None]:
    """The other columns and the counts among them, renamed where c1, c2, ... would clash."""
    others = {c: j for j, c in enumerate(table.columns, 1) if c is not histories}
    names = {c.name: c.name if c.named else f"column {j}" for c, j in others.items()}
    count = options.count and tuple(names.get(name, name) for name in options.count)
    return [replace(column, name=names[column.name]) for column in others], count


def as_names(cells: Sequence[str]) -> dict[int, str]:
    """The histories among a row's cells, by position, if they are the names of its columns."""
    found = {j: m for j, cell in enumerate(cells) if (m := _AS_NAME.fullmatch(cell))}
    digits = {j: match[2] for j, match in found.items()}
    others = [cell for j, cell in enumerate(cells) if j not in found]
    if len(set(digits.values())) < max(len(digits), 3) or len({m[1] for m in found.values()}) > 1:
        return {}
    width = max(map(len, digits.values()))
    if min(map(len, digits.values())) < width:  # a spreadsheet drops leading zeros
        lost = len(digits) >= 5 and all(text == "0" or text[0] == "1" for text in digits.values())
        digits = {j: text.zfill(width) for j, text in digits.items() if lost}
    numbered = any(re.fullmatch(r"\D*\d+", cell) for cell in others)  # as in t01, t02, ..., t11
    return {} if numbered else digits


def _from_names(table: Records, options: Options, log: Log) -> tuple[Records, Options]:
    """Columns that are named by history hold counts. Give each of their cells a row."""
    names = as_names([column.name if column.named else "" for column in table.columns])
    if not names or options.count or any(map(table.matching, options.lists or ())):
        return table, options
    columns = [table.columns[j] for j in names]
    if not any(column.rows_marked(OTHER) for column in columns):
        return table, options
    log.assign("count", columns)
    log.row = "labelled"
    rows = np.tile(np.arange(len(table)), len(names))
    history, count = (unused_name(name, table.names) for name in ("pattern", "count"))
    stacked = [
        Column.of_texts(history, np.repeat([*names.values()], len(table)).tolist()),
        Column.of_texts(count, [text for c in columns for text in c.text[c.codes]]),
    ]
    # A total across the patterns is no covariate.
    others = [c for c in table.columns if c not in columns and not words.TOTAL.fullmatch(c.name)]
    if len(names) < 2 ** len(next(iter(names.values()))) - 1:
        _check_slips(others, log)
    stacked += [column.take(rows) for column in others]
    table = replace(table, columns=stacked, row_numbers=table.row_numbers[rows], total=None)
    return table, replace(options, count=(count,))


def _check_slips(others: list[Column], log: Log) -> None:
    """Where a history is lacking, a column of numbers without a proper name may be its own."""
    for column in others:
        nameless = not (column.named and column.name[0].isalpha()) or len(column.codes) == 1
        if nameless and values.number_share(column) == 1 and not roles.counts_up(column):
            log.warn(
                f"Column {column.name!r} was not counted: its name is no history. Is it a slip?"
            )


def _find(table: Records, options: Options) -> Column | None:
    if options.lists and len(options.lists) == 1:
        column = table.find(options.lists[0], "lists")
        return column if column.rows_marked(OTHER) else None
    if any(map(table.matching, options.lists or ())):
        return None
    taken = [column for name in options.columns for column in table.matching(name)]
    free = [c for c in table.columns if c not in taken and not words.names_attribute(c.name)]
    return _among(free, lists_named=bool(options.lists))


def _among(free: list[Column], *, lists_named: bool) -> Column | None:
    marked = sum(column.filled > 0 == column.rows_marked(OTHER) for column in free)
    if marked > 1 and not lists_named:
        return None
    found = [*filter(_holds_histories, free)]
    named = [*filter(_named, found)]
    found = named or [*filter(_has_leading_zeros, found)] or found
    if len(found) > 1 and (named or lists_named or not marked):
        choices = (choice(f"{c.name!r} does", lists=[c.name]) for c in found)
        fact = f"Each of the columns {quoted(c.name for c in found)} could hold the histories."
        raise ask(fact, *choices).error()
    return found[0] if found else None


def _has_leading_zeros(column: Column) -> bool:
    return any(text.startswith("0") for text in column.text)


def _named(column: Column) -> bool:
    return bool(words.HISTORY_WORDS.intersection(words.tokens(column.name)))


def _holds_histories(column: Column) -> bool:
    texts = [text.translate(_SPACERS) for text in list(column.values.values())[:200]]
    valid = [text for text in texts if _HISTORY.fullmatch(text)]
    if max(map(len, valid), default=0) < 2 or not column.rows_marked(OTHER):
        return False
    if _named(column):
        return len(valid) >= len(texts) / 2
    counted = words.COUNT_WORDS.intersection(words.tokens(column.name))
    return not counted and len(valid) > 1 and len(valid) >= 0.8 * len(texts)
