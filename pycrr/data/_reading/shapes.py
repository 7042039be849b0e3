"""Rarer shapes, turned into a column per list or a table of ids per list."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pycrr.data._reading import ids, linked, roles, tallies, words
from pycrr.data._reading.covariates import Cases
from pycrr.data._reading.request import MAX_LISTS, Log, Options, check_limit, quoted, these_lists
from pycrr.data._reading.table import OTHER, Column, Records, require_distinct, wildcards
from pycrr.data.capture import require_names
from pycrr.data.questions import ask
from pycrr.errors import DataError

_JOINERS = (";", "|", ",", "+", "/", "&", " and ", " et ", " und ", " en ", " y ", " e ", " ")
_ALL = re.compile(r"(?i)(?:in |on )?all(?: three| four| \d)?(?: lists| sources)?")
_NEITHER = re.compile(r"(?i)(?:in |on )?(?:neither|none)(?: \w+)?")


def labels(table: Records, options: Options) -> Column | None:
    """The column of labels such as "clinic only", "lab only" and "both", if no marks are there."""
    few = [column for column in table.columns if len(column.levels) <= 64]
    if options.lists or sum(not c.rows_marked(OTHER) and c.filled > 0 for c in few) > 1:
        return None
    found = [c for c in few if sum(bool(words.only(text)) for text in c.text) > 1]
    return found[0] if len(found) == 1 else None


def _named_lists(source: Column) -> list[list[str]]:
    """The lists that each level names."""
    alone = [words.only(text) for text in source.text]
    exclusive = sum(map(bool, alone)) > 1
    texts = [(exclusive and only) or text for only, text in zip(alone, source.text, strict=True)]
    every = [bool(words.BOTH.fullmatch(x) or (exclusive and _ALL.fullmatch(x))) for x in texts]
    none = [exclusive and bool(_NEITHER.fullmatch(text)) for text in texts]
    cells = _split([[] if every[k] or none[k] else [text] for k, text in enumerate(texts)])
    names = list({words.fold(name): name for cell in cells for name in cell}.values())
    for text, cell, only in zip(texts, cells, alone, strict=True):
        if (exclusive and len(cell) == 1 and not only) or (
            words.BOTH.fullmatch(text) and len(names) != 2
        ):
            raise DataError(
                f"Column {source.name!r} holds {text!r}, which does not say what lists it means. "
                'Write it as the others are, such as "clinic only" or "clinic and lab".'
            )
    return [names if on_all else cell for cell, on_all in zip(cells, every, strict=True)]


def _split(cells: list[list[str]]) -> list[list[str]]:
    for joiner in _JOINERS:
        # It joins lists only if most parts also stand alone: "A&E" is one list.
        split = [[p.strip() for x in cell for p in x.split(joiner) if p.strip()] for cell in cells]
        alone = {words.fold(x) for cell in cells for x in cell if joiner not in x.strip(joiner)}
        inside = {words.fold(p) for a, b in zip(cells, split, strict=True) if a != b for p in b}
        share = len(inside & {x.strip(joiner) for x in alone}) / max(len(inside), 1)
        enough = share > (0 if joiner in ";|" else 0.99 if joiner == " " else 0.5)
        if enough and sum(map(bool, split)) == sum(map(bool, cells)):
            cells = split
    return cells


def check_exclusive(source: Column, cases: Cases, log: Log) -> None:
    """Beside "both", the count for "clinic" may be of all its cases, or of those on it alone."""
    if any(map(words.only, source.text)):
        return
    shared = cases.marks.sum(axis=1) > 1
    alone = (cases.counts * ~shared) @ cases.marks
    if any(map(words.BOTH.fullmatch, source.text)):
        first, second = map(int, alone)
        raise tallies.which_totals(source.text, first, second, int(cases.counts @ shared))
    if shared.any() and (cases.counts[shared, None] * cases.marks[shared] <= alone).all():
        # "A & B" is how the overlap of two whole lists is written, and "A;B" a case's own lists.
        say = log.warn if any("&" in text for text in source.text) else log.note
        say(
            f"The count for {cases.lists[0]!r} was read as its cases on no other list. If each "
            "count includes the cases on further lists, subtract those, or the size is far too "
            f'large. If not, write labels such as "{cases.lists[0]} only" in {source.name!r}.'
        )


def several_sources(
    table: Records, source: Column, options: Options, log: Log
) -> tuple[Records, Options, bool] | None:
    """Cells such as "clinic;lab" as a column per list, and whether those have an order."""
    if source.distinct > 100 * MAX_LISTS:
        return None
    cells = _named_lists(source)
    if all(cell == [text] for cell, text in zip(cells, source.text, strict=True)):
        return None
    level_of = np.repeat(np.arange(len(cells)), [len(cell) for cell in cells])
    parts = Column.of_texts(source.name, [part for cell in cells for part in cell])
    check_limit(parts.distinct, MAX_LISTS, "lists")
    weighted = np.repeat(np.arange(len(level_of)), np.minimum(source.tally[level_of], 100))
    names, list_of, ordered = linked.name_lists(parts.take(weighted), log)
    on = np.zeros((len(names), len(cells)), dtype=np.int8)
    on[list_of, level_of[weighted]] = 1
    require_names(chosen := wildcards(options.lists, names), names, "list")
    lists = [
        Column(name, on[names.index(name)], pa.array(["0", "1"])).take(source.codes)
        for name in chosen or names
    ]
    if source.heading:
        log.note(f"Column {source.name!r} has several lists in a cell: {quoted(names)}.")
    table = replace(table, columns=lists + [c for c in table.columns if c is not source])
    ordered = ordered or options.lists is not None
    return table, replace(options, lists=tuple(column.name for column in lists)), ordered


def id_columns(table: Records, options: Options, log: Log) -> dict[str, Records]:
    """Columns of ids that stand side by side, so that a row means nothing."""
    if not (packed := _side_by_side(table, _candidates(table, options), options)):
        return {}
    log.row = "list-per-column"
    log.assign("list", packed)
    if others := [column.name for column in table.columns if column not in packed]:
        log.note(f"Set aside {quoted(others)}: a row is not one case.")
    options.refuse(["covariates"] * bool(options.covariates), "columns of ids side by side")
    require_distinct(column.name for column in packed)
    return {
        c.name: replace(table, columns=[replace(c, named=False)]).take(c.rows_at(~c.blank))
        for c in packed
    }


def _candidates(table: Records, options: Options) -> list[Column]:
    """The columns that would be the lists, unless the options or the marks rule this shape out."""
    if any((options.id, options.count, options.kept)) or not any(c.named for c in table.columns):
        return []
    columns = [c for name in options.lists or () for c in table.matching(name)]
    columns = columns or [c for c in table.columns if c.filled and not roles.is_row_names(table, c)]
    return columns * (sum(c.distinct <= 2 and not c.rows_marked(OTHER) for c in columns) < 2)


def _side_by_side(table: Records, columns: list[Column], options: Options) -> list[Column]:
    if len(packed := [*filter(_packed_ids, columns)]) < 2:
        return []
    moved, aligned = _shared_ids(packed)
    ragged, names = min(c.filled for c in packed) < len(table), [c.name for c in packed]
    if not (moved or (ragged and not aligned and packed == columns)):
        return []
    if packed == columns and (options.lists or not any(map(words.names_attribute, names))):
        return packed
    if not ragged or options.lists:
        return []
    fact = f"{quoted(names)} look like lists of ids side by side, in which a row is not one case."
    raise ask(fact, *these_lists("they are", names)).error()


def _shared_ids(columns: list[Column]) -> tuple[bool, bool]:
    """Whether an id is in two columns in different rows, and whether one is so in the same row."""
    moved = aligned = False
    for a, b in combinations(columns, 2):
        level = np.asarray(pc.index_in(a.strings, b.strings).fill_null(-1))
        level = np.where(a.blank, -1, level)[a.codes]
        aligned |= bool((level == b.codes).any())
        moved |= bool(((level >= 0) & (level != b.codes)).any())
    return moved, aligned


def _packed_ids(column: Column) -> bool:
    """Whether it holds nearly unique values from the top, with any blanks below them."""
    name, filled = column.name, column.filled
    if column.distinct < max(0.7 * filled, 3) or column.rows_at(column.blank)[:filled].any():
        return False
    if words.names_any_count(name):
        return False
    return ids.plausible(column)
