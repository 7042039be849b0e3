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
        width = max(width, len(names or ()))
        log.warn(
            f"Put back the leading zeros of the histories in column {column.name!r}: "
            f"{histories[short.argmax()]} was read as {histories[short.argmax()].zfill(width)}."
        )
    if names and len(names) != width:
        raise DataError(
            f"The histories in column {column.name!r} have {width} digits, but "
            f"{option('lists')} has {len(names)} names. Give one name for each digit."
        )
    names = names or tuple(f"c{j + 1}" for j in range(width))
    digits = np.array([[".01".index(c) for c in text.zfill(width)] for text in histories], np.int8)
    levels = pa.array(["", "0", "1"])
    lists = [Column(name, digits[:, j], levels).take(column.codes) for j, name in enumerate(names)]
    others = [
        other if other.named else replace(other, name=f"column {j + 1}")
        for j, other in enumerate(table.columns)
        if other is not column
    ]
    renamed = dict(zip((c.name for c in table.columns if c is not column), others, strict=True))
    count = options.count and tuple(renamed[n].name if n in renamed else n for n in options.count)
    return replace(table, columns=lists + others), replace(options, lists=names, count=count)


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
    for column in others if len(names) < 2 ** len(next(iter(names.values()))) - 1 else ():
        nameless = not (column.named and column.name[0].isalpha()) or len(table) == 1
        if nameless and values.number_share(column) == 1 and not roles.counts_up(column):
            log.warn(
                f"Column {column.name!r} was not counted: its name is no history. Is it a slip?"
            )
    stacked += [column.take(rows) for column in others]
    table = replace(table, columns=stacked, row_numbers=table.row_numbers[rows], total=None)
    return table, replace(options, count=(count,))


def _find(table: Records, options: Options) -> Column | None:
    if options.lists and len(options.lists) == 1:
        column = table.find(options.lists[0], "lists")
        return column if column.rows_marked(OTHER) else None
    if options.lists and any(table.matching(name) for name in options.lists):
        return None
    taken = [column for name in options.columns for column in table.matching(name)]
    free = [c for c in table.columns if c not in taken and not words.names_attribute(c.name)]
    found = [column for column in free if _holds_histories(column)]
    found = [c for c in found if _named(c) or any(t[:1] == "0" for t in c.text)] or found
    named = [column for column in found if _named(column)]
    marked = [column for column in free if column.filled and not column.rows_marked(OTHER)]
    if marked and not options.lists and not (named and len(marked) < 2):
        return None if len(marked) > 1 or not found else found[0]
    if len(found := named or found) > 1:
        choices = (choice(f"{c.name!r} does", lists=[c.name]) for c in found)
        fact = f"Each of the columns {quoted(c.name for c in found)} could hold the histories."
        raise ask(fact, *choices).error()
    return found[0] if found else None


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
