"""`fread`, for regular files. It stops at a file for which data.table would have to guess."""

import re
from datetime import date
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pycrr.compat import base
from pycrr.errors import DataError

_SEPARATORS = ",|;\t"
_TRUTHS = ({"TRUE", "FALSE"}, {"True", "False"}, {"true", "false"})
_INTEGER = re.compile(r"[-+]?[0-9]+")
_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|Inf)|NaN")
_DATE = re.compile(r"([0-9]{4})-([0-9]{1,2})-([0-9]{1,2})")
# What fread may take for a number too: a spreadsheet's errors, and other spellings.
_DOUBTFUL = re.compile(r"(?i)[-+]?(#.*|1\.#.*|inf(inity)?|[qs]?nan.?|0x.*p.*|[0-9.]+d[-+]?[0-9]+)")


def fread(
    input: Any,
    sep: str = "auto",
    *,
    header: Any = "auto",
    na_strings: Any = "NA",
    stringsAsFactors: bool = False,
    select: Any = None,
    drop: Any = None,
    col_names: Any = None,
) -> pd.DataFrame:
    """Read a table with data.table's separator, heading and types. Times of day stay text."""
    try:
        lines = re.split(r"\r?\n", Path(input).read_text("utf-8-sig").strip("\r\n"))
    except (OSError, UnicodeError) as error:
        raise DataError(f"Cannot read {input} as UTF-8 text: {error}") from None
    cells = np.array(_fields(input, lines, sep), dtype=object)
    blanks = {"", *base.vec(na_strings).tolist()}
    header = _has_heading(input, cells, blanks) if header == "auto" else header
    heads = [_unquoted(word) if header else "" for word in cells[0]]
    names = [word or f"V{i}" for i, word in enumerate(heads, 1)]
    if len(set(names)) < len(names):
        _stop(input, "two columns have one name")
    body = cells[int(header) :].T
    table = pd.DataFrame(dict(zip(names, body, strict=True)), dtype=object)
    if select is not None:
        table = base.index(table, select, frame=True)
    if drop is not None:
        table = table.drop(columns=base.index(table, drop, frame=True).columns)
    columns = {
        name: _typed(f"{input}, column {name}", words.to_numpy(), base.vec(na_strings).tolist())
        for name, words in table.items()
    }
    if stringsAsFactors:  # with levels by character code
        columns = {k: pd.Categorical(x) if base.is_character(x) else x for k, x in columns.items()}
    table = pd.DataFrame(columns)
    return table if col_names is None else table.set_axis(base.vec(col_names), axis=1)


def _stop(place: Any, fault: str) -> NoReturn:
    raise base.NotPorted(f"In {place}, {fault}, so fread would guess. Correct the file.")


def _fields(file: Any, lines: list[str], sep: str) -> list[list[str]]:
    """Each line's fields, with their quotes, by the separator that gives all lines the most."""
    used = [mark for mark in _SEPARATORS if mark in re.sub('"[^"]*"', "", lines[0])]
    tables = [_split(lines, mark) for mark in ((used or " ") if sep == "auto" else [sep])]
    tables.sort(key=lambda table: -len(table[0]))
    if len(tables) > 1 and len(tables[0][0]) == len(tables[1][0]):
        _stop(file, "two separators fit the first line")
    table = tables[0]
    for number, row in enumerate(table, 1):
        if not row or len(row) != len(table[0]):
            _stop(file, f"line {number} has stray quotes, or not as many fields as the first")
    return table


def _split(lines: list[str], sep: str) -> list[list[str]]:
    """A line with stray quotes gives no fields."""
    mark = re.escape(sep)
    field = re.compile(rf' *+("[^"]*"|[^"{mark}]*?) *{mark}')
    lines = [line.strip(" ") + sep for line in lines]
    return [[] if field.sub("", line) else field.findall(line) for line in lines]


def _unquoted(word: str) -> str:
    return word[1:-1] if word.startswith('"') else word


def _kind(words: set[str]) -> str:
    """The type of a column with these values, none of them blank."""
    if any(words <= spelling for spelling in _TRUTHS):
        return "logical"
    if all(map(_NUMBER.fullmatch, words)):
        return "number"
    return "date" if all(map(_day, words)) else "text"


def _day(word: str) -> date | None:
    try:
        return date(*map(int, found.groups())) if (found := _DATE.fullmatch(word)) else None
    except ValueError:
        return None


def _has_heading(file: Any, cells: Any, blanks: set[str]) -> bool:
    """There is one if the first line is all text, or has text above values of another type."""
    pairs = [
        (_kind({first}), _kind(set(map(_unquoted, column[1:])) - blanks))
        for column in cells.T
        if (first := _unquoted(column[0])) not in blanks
    ]
    if all(first == "text" for first, _ in pairs):
        if len(pairs) < cells.shape[1] and all(rest == "text" for _, rest in pairs):
            _stop(file, "the first line has blanks, and may be a title")
        return True
    if all(first == rest for first, rest in pairs):
        return False
    _stop(file, "the first line may be a heading or data, and the script does not say which")


def _typed(place: str, column: Any, na_strings: list[str]) -> Any:
    codes, found = pd.factorize(column)
    words = [_unquoted(word) for word in found]
    known = set(words) - {"", *na_strings}
    kind = _kind(known)
    if kind == "text":
        if all(_NUMBER.fullmatch(word) or _DOUBTFUL.fullmatch(word) for word in known):
            _stop(place, f"{min(filter(_DOUBTFUL.fullmatch, known))!r} stands among numbers")
        texts = [
            None if raw in na_strings else word for raw, word in zip(found, words, strict=True)
        ]
        return np.array(texts, dtype=object)[codes]
    values = np.array([word if word in known else None for word in words], dtype=object)
    if kind == "date":
        return np.array([word and _day(word) for word in values], dtype=object)[codes]
    if kind == "logical":
        return base.as_logical(values[codes])
    numbers = base.as_numeric(values)
    if all(map(_INTEGER.fullmatch, known)) and np.nanmax(np.abs(numbers)) >= 2**31:
        raise base.NotPorted(
            f"In {place}, fread reads whole numbers this large as integer64, whose arithmetic is "
            "not ported. Leave the column out, or write the numbers with a decimal point."
        )
    return numbers[codes]
