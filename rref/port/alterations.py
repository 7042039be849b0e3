"""Other data in the shape of a script's inputs, each unlike them in one way."""

import random
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rref.port.sheets import Book, Sheet

Rows = list[list[Any]]
_MOST_BYTES = 1_000_000  # a larger file is thinned to about this size
_KEPT = 0.85  # the share of people that resampling keeps
_FEWEST_PEOPLE = 8
_LARGER = 1000
_NEW_LABEL = "Aa_new"  # sorts first, so that it becomes a model's reference level


@dataclass(frozen=True)
class Alteration:
    """`change` takes a table and a copy of its rows. `guard` names it for `PORT.table`."""

    name: str
    words: str
    change: Callable[[Sheet, Rows, random.Random], Rows]
    guard: str = ""


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _scaled(sheet: Sheet, row: list[Any], factor: float) -> list[Any]:
    counted = (j in sheet.counts and _text(x).isdigit() for j, x in enumerate(row))
    return [round(int(x) * factor) if yes else x for x, yes in zip(row, counted, strict=True)]


def _resampled(sheet: Sheet, rows: Rows, rng: random.Random) -> Rows:
    if sheet.counts:  # one factor for a row, which keeps m <= n1
        return [_scaled(sheet, row, rng.uniform(0.6, 1.7)) for row in rows]
    return _thinned(rows, _KEPT, rng) if len(rows) >= _FEWEST_PEOPLE else rows


def _thinned(rows: Rows, share: float, rng: random.Random) -> Rows:
    dropped = set(rng.sample(range(len(rows)), max(1, round(len(rows) * (1 - share)))))
    return [row for i, row in enumerate(rows) if i not in dropped]


def _shuffled(sheet: Sheet, rows: Rows, rng: random.Random) -> Rows:
    return rng.sample(rows, len(rows))


def _put(rows: Rows, columns: Sequence[int], values: Sequence[Any], rng: random.Random) -> Rows:
    """Each of the values, in some row of each column."""
    for j in columns:
        for row, value in zip(rng.sample(rows, min(len(rows), len(values))), values, strict=False):
            row[j : j + 1] = [value] * (j < len(row))
    return rows


def _new_label(sheet: Sheet, rows: Rows, rng: random.Random) -> Rows:
    """A copy of the rows of a group, under a label that is new."""
    for j in sheet.labels[:3]:
        labels = sheet.column(j)
        new = max(map(int, labels)) + 1 if j in sheet.numbers else _NEW_LABEL
        group = [row for row in rows if j < len(row) and _text(row[j]) == labels[0]]
        group = group if sheet.counts else rng.sample(group, (len(group) + 1) // 2)
        copies = (_scaled(sheet, row, rng.uniform(0.6, 1.7)) for row in group)
        rows = rows + [[*row[:j], new, *row[j + 1 :]] for row in copies]
    return rows


def _label_gone(sheet: Sheet, rows: Rows, rng: random.Random) -> Rows:
    for j in [j for j in sheet.labels if len(set(sheet.column(j))) > 1][:2]:
        first = min(sheet.column(j))
        rows = [row for row in rows if j >= len(row) or _text(row[j]) != first] or rows
    return rows


def _emptied(sheet: Sheet, rows: Rows, hit: Callable[[tuple[str, ...]], bool]) -> Rows:
    """Without the cases whose marks are so."""
    hits = [hit(_marks(sheet, row)) for row in rows]
    if sheet.counts:
        return [_scaled(sheet, row, not x) for row, x in zip(rows, hits, strict=True)]
    return [row for row, x in zip(rows, hits, strict=True) if not x] or rows


def _marks(sheet: Sheet, row: list[Any]) -> tuple[str, ...]:
    return tuple(_text(row[j]) if j < len(row) else "" for j in sheet.marks)


def _empty_cell(sheet: Sheet, rows: Rows, rng: random.Random) -> Rows:
    if len(sheet.marks) < 2:
        return _put(rows, sheet.counts[-1:], [0], rng)
    patterns = Counter(_marks(sheet, row) for row in rows)
    rarest = max(patterns, key=lambda x: (x.count("1"), -patterns[x]))
    return _emptied(sheet, rows, rarest.__eq__)


def _empty_overlap(sheet: Sheet, rows: Rows, rng: random.Random) -> Rows:
    return _emptied(sheet, rows, lambda x: len(x) > 2 and x[:2] == ("1", "1"))


def _large(sheet: Sheet, rows: Rows, rng: random.Random) -> Rows:
    return [_scaled(sheet, row, _LARGER) for row in rows]


def _extra_column(sheet: Sheet, rows: Rows, rng: random.Random) -> Rows:
    sheet.above = [*sheet.above[:-1], [*sheet.above[-1], "zz_added"]]
    return [[*row, rng.randint(2, 90)] for row in rows]


RESAMPLED = Alteration("resampled", "resampled inputs", _resampled)
# The port's guard nearly always stops at this one, and R then need not run.
TEXT = Alteration(
    "text-among-numbers",
    "text among numbers",
    lambda sheet, rows, rng: _put(rows, (sheet.counts or sheet.numbers)[-1:], ["<5"], rng),
)
# Neighbours are joined for a slow script, so those at which R often stops come together.
IN_KIND = (
    Alteration("shuffled", "shuffled rows", _shuffled),
    Alteration("new-label", "a new label", _new_label, "labels"),
    Alteration("label-gone", "a label gone", _label_gone, "labels"),
    Alteration("empty-cell", "an empty cell", _empty_cell, "empty"),
    Alteration("empty-overlap", "an empty overlap", _empty_overlap, "empty"),
    Alteration("extra-column", "an extra column", _extra_column, "columns"),
    Alteration(
        "blank-text",
        "blanks in text",
        lambda sheet, rows, rng: _put(rows, sheet.texts, [None, "NA"], rng),
        "blanks",
    ),
    Alteration(
        "blank-number",
        "blanks in numbers",
        lambda sheet, rows, rng: _put(rows, sheet.numbers, [None], rng),
        "blanks",
    ),
    Alteration(
        "blank-count",
        "a blank count",
        lambda sheet, rows, rng: _put(rows, sheet.counts, [None], rng),
        "blanks",
    ),
    Alteration("large", "counts a thousand times larger", _large, "large"),
)


class Inputs:
    """A script's input files, by name. `used` are the words of the script."""

    def __init__(self, files: Mapping[str, Path], used: Collection[str] = ()) -> None:
        self._contents = {name: path.read_bytes() for name, path in files.items()}
        books = {name: Book.read(content, name, used) for name, content in self._contents.items()}
        self._books = {
            name: book for name, book in books.items() if book and any(x.rows for x in book.sheets)
        }
        self.unread = [name for name in books if name not in self._books]
        for name, book in self._books.items():
            share = _MOST_BYTES / max(len(self._contents[name]), 1)
            for sheet in book.sheets if share < 1 else ():
                sheet.rows = sheet.rows and _thinned(sheet.rows, share, random.Random(name))

    def altered(self, alterations: Sequence[Alteration]) -> dict[str, bytes] | None:
        """Every file, with these changes. None if they change nothing."""
        changed = {}
        for name, book in self._books.items():
            sheets = [_altered(x, alterations, random.Random(name)) for x in book.sheets]
            if any(_cells(a) != _cells(b) for a, b in zip(sheets, book.sheets, strict=True)):
                changed[name] = replace(book, sheets=sheets).content()
        return self._contents | changed if changed else None

    def groups(self, most: int) -> list[list[Alteration]]:
        """The changes in kind that apply to these files, in at most so many groups."""
        apply = [x for x in IN_KIND if self._applies(x)]
        parts = np.array_split(np.arange(len(apply)), max(1, min(most, len(apply))))
        return [[apply[i] for i in part] for part in parts if len(part)]

    def _applies(self, alteration: Alteration) -> bool:
        sheets = ((name, x) for name, book in self._books.items() for x in book.sheets)
        return any(
            _cells(_altered(x, [alteration], random.Random(name))) != _cells(x)
            for name, x in sheets
        )


def _altered(sheet: Sheet, alterations: Sequence[Alteration], rng: random.Random) -> Sheet:
    """The columns keep the roles that they have in the original."""
    other = replace(sheet)
    vars(other).update(
        {x: getattr(sheet, x) for x in ("counts", "marks", "numbers", "texts", "labels")}
    )
    for alteration in alterations if sheet.rows else ():
        other.rows = alteration.change(other, [list(row) for row in other.rows], rng)
    return other


def _cells(sheet: Sheet) -> list[list[str]]:
    return [list(map(_text, row)) for row in sheet.rows]


def in_words(alterations: Sequence[Alteration]) -> str:
    return " with ".join(x.words for x in alterations)
