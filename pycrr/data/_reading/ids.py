"""Ids, of one column or several, and how they are matched."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pycrr._codes import first_rows, row_codes
from pycrr._typing import Ints
from pycrr.data._reading import values, words
from pycrr.data._reading.request import Log, quoted
from pycrr.data._reading.table import BLANK, Column, Records, number_texts
from pycrr.data.questions import Choice, choice
from pycrr.errors import DataError

# Such as 12 kg, 9:30, or prose.
_MEASURE = re.compile(r"\W?\d{1,4}(?:[.,]\d+)* ?\D{0,3}|\d\d?:\d\d.*|(?:\S+ ){4}.*")


def as_ids(table: Records, column: Column) -> Column:
    """The column with the text by which its levels are matched."""
    # Among serial numbers, 999 is an id even if it means "missing" elsewhere.
    coded = column.meanings == BLANK
    usual = column.tally[~coded].max(initial=0)
    if (blank := column.blank & ~(coded & (column.tally <= usual))).any():
        raise DataError(
            f"{table.holds(column, blank)}. A record without an id cannot be linked: "
            "enter the id or remove the row."
        )
    strings = column.strings
    if not pc.all(pc.ascii_is_alnum(strings)).as_py():
        if (rounded := column.matches(r"^\d[.,]\d+[eE]\+\d+$")).any():
            raise DataError(
                f"{table.holds(column, rounded)}, an id that a spreadsheet has rounded. "
                "Export the ids again as text."
            )
        if (floats := column.matches(r"^\d+\.0$")).any() and (
            floats == column.matches(r"\.")
        ).all():
            strings = pc.replace_substring(strings, ".0", "")
    if strings is column.levels:
        return column
    renumber, levels = number_texts(strings)
    return replace(column, codes=renumber[column.codes], levels=levels)


def joined(table: Records, parts: Sequence[Column]) -> Column:
    """One column of ids from several, such as "north|17"."""
    if len(parts) == 1:
        return parts[0]
    parts = [as_ids(table, part) for part in parts]
    codes = row_codes([part.codes for part in parts], len(table))
    first = first_rows(codes)
    texts = (
        pc.replace_substring_regex(part.strings, r"[\\|]", r"\\\0").take(part.codes[first])
        for part in parts
    )
    name = ",".join(part.name for part in parts)
    return Column(name, codes, pc.binary_join_element_wise(*texts, "|"))


def labels(parts: Sequence[Column]) -> list[Column]:
    """The parts of an id that also describe the case, such as its site or year of birth."""
    return [part for part in parts if len(parts) > 1 and not words.names_id(part.name)]


def link(columns: Sequence[Column], log: Log) -> Ints:
    """Number each record's case. Ids match exactly, and near misses are reported."""
    cases, ids = columns[0].codes, columns[0].levels
    if len(columns) > 1:
        numbers, ids = number_texts(pa.concat_arrays([column.levels for column in columns]))
        starts = np.cumsum([0, *(len(column.levels) for column in columns)])
        cases = np.concatenate(
            [numbers[s:][c.codes] for s, c in zip(starts, columns, strict=False)]
        )
    _report_near_misses(ids, log)
    return cases


def _report_near_misses(ids: pa.StringArray, log: Log) -> None:
    loose = pc.utf8_upper(ids)
    if not pc.all(pc.ascii_is_alnum(loose)).as_py():
        loose = pc.replace_substring_regex(loose, r"\|0+", "|")  # in the parts of a joined id
        loose = pc.replace_substring_regex(pc.utf8_normalize(loose, "NFKD"), r"[^\pL\pN]+", "")
    loose = pc.utf8_ltrim(loose, "0")
    if loose.equals(ids):
        return
    numbers, distinct = number_texts(loose)
    if len(distinct) == len(ids):
        return
    groups: dict[int, list[str]] = {}
    for i in np.flatnonzero(np.bincount(numbers)[numbers] > 1).tolist():
        groups.setdefault(numbers[i], []).append(ids[i].as_py())
    pairs = [group for group in groups.values() if not _moved_punctuation(group)]
    if pairs:
        log.warn(
            f"{sum(len(group) - 1 for group in pairs):,} id(s) differ from another only in case, "
            f"accents, punctuation or leading zeros, such as {quoted(pairs[0], 2)}. They were not "
            "linked; if they are one case, spell them alike.",
            quoted(pairs[0], 2),
        )


def _moved_punctuation(ids: list[str]) -> bool:
    """Whether they are like 1-11 and 11-1, the numbers of a household and of its member."""
    parts = {tuple(part.lstrip("0") for part in re.split(r"[\W_]", words.fold(x))) for x in ids}
    return len(parts) == len(ids) and len({len(split) for split in parts}) == 1


def as_copies(name: str) -> Choice:
    return choice(f"{name!r} numbers imputed copies", imputation=name)


def as_restarting(key: Sequence[str], name: str) -> Choice:
    return choice(f"the ids start again in each {name}", id=[name, *key])


def plausible(column: Column) -> bool:
    """Whether it holds whole numbers or codes, and no dates, measurements or prose."""
    if (dated := values.holds_dates(column)) or values.number_share(column) > 0.5:
        return not dated and values.is_whole(column)
    return np.mean([bool(_MEASURE.fullmatch(x)) for x in column.values.values()]).item() < 0.8
