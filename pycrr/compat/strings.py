"""R's and stringr's work with patterns, for ported scripts.

Each function takes one string or a vector, and gives the same. A missing value stays missing,
except in `grepl`. Patterns are Python's, with R's classes such as ``[[:digit:]]``.
"""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from pycrr.compat.base._values import alone
from pycrr.compat.tidy._values import typed
from pycrr.rvalues.vectors import Column, as_vector, text

__all__ = [
    "fixed",
    "grep",
    "grepl",
    "gsub",
    "regex",
    "str_c",
    "str_count",
    "str_detect",
    "str_ends",
    "str_extract",
    "str_extract_all",
    "str_pad",
    "str_remove",
    "str_remove_all",
    "str_replace",
    "str_replace_all",
    "str_split",
    "str_squish",
    "str_starts",
    "str_sub",
    "strsplit",
    "sub",
]

Pattern = str | re.Pattern[str]
_LETTERS = "A-Za-zªµºÀ-ÖØ-öø-˿Ͱ-\u1fff\u3040-\ud7ff"
_CLASSES = {
    "alpha": _LETTERS,
    "alnum": _LETTERS + "0-9",
    "digit": "0-9",
    "upper": "A-ZÀ-ÖØ-Þ",
    "lower": "a-zß-öø-ÿ",
    "space": r"\s",
    "blank": r" \t",
    "punct": r"!-/:-@\[-`{-~",
}


@lru_cache(256)
def regex(pattern: Pattern, ignore_case: bool = False) -> re.Pattern[str]:
    """An R pattern as Python's."""
    if isinstance(pattern, re.Pattern):
        return pattern
    pattern = re.sub(r"^\[:\w+:\](?=[+*?]?$)", r"[\g<0>]", pattern)  # stringr's short form
    pattern = re.sub(rf"\[:({'|'.join(_CLASSES)}):\]", lambda x: _CLASSES[x[1]], pattern)
    pattern = re.sub(r"\\.", lambda x: r"\b" if x[0] in (r"\<", r"\>") else x[0], pattern)
    return re.compile(pattern, re.DOTALL | re.IGNORECASE * bool(ignore_case))


def fixed(pattern: str, ignore_case: bool = False) -> re.Pattern[str]:
    """A pattern that matches this very text."""
    return re.compile(re.escape(pattern), re.IGNORECASE * bool(ignore_case))


def grepl(
    pattern: str, x: Column, ignore_case: bool = False, perl: bool = False, fixed: bool = False
) -> Column:
    """Whether each string has the pattern."""
    search = _compiled(pattern, ignore_case, fixed).search
    return _each(lambda word: bool(search(word)), x, missing=False)


def grep(
    pattern: str,
    x: Column,
    ignore_case: bool = False,
    perl: bool = False,
    value: bool = False,
    fixed: bool = False,
    invert: bool = False,
) -> Column:
    """The positions, from 1, of the strings that have the pattern; or those strings."""
    words = _words(x)
    found = grepl(pattern, words, ignore_case, perl, fixed) != invert
    return words[found] if value else np.flatnonzero(found) + 1


def sub(
    pattern: str,
    replacement: str,
    x: Column,
    ignore_case: bool = False,
    perl: bool = False,
    fixed: bool = False,
) -> Column:
    """Replace the first match in each string."""
    return _replaced(_compiled(pattern, ignore_case, fixed), replacement, x, 1, fixed)


def gsub(
    pattern: str,
    replacement: str,
    x: Column,
    ignore_case: bool = False,
    perl: bool = False,
    fixed: bool = False,
) -> Column:
    """Replace every match."""
    return _replaced(_compiled(pattern, ignore_case, fixed), replacement, x, 0, fixed)


def strsplit(x: Column, split: str, fixed: bool = False, perl: bool = False) -> Column:
    """A list with the pieces of each string, without an empty last one."""
    pieces = str_split(x, _compiled(split, False, fixed) if split else "")
    found = [row[:-1] if len(row) and row[-1] == "" else row for row in pieces]
    return dict(zip(x.index, found, strict=True)) if isinstance(x, pd.Series) else found


def str_detect(string: Column, pattern: Pattern, negate: bool = False) -> Column:
    """Whether each string has the pattern."""
    return _each(lambda word: bool(regex(pattern).search(word)) != negate, string)


def str_starts(string: Column, pattern: Pattern, negate: bool = False) -> Column:
    """Whether each string starts with the pattern."""
    return _each(lambda word: bool(regex(pattern).match(word)) != negate, string)


def str_ends(string: Column, pattern: Pattern, negate: bool = False) -> Column:
    """Whether each string ends with the pattern."""
    found = regex(pattern)
    return str_detect(string, re.compile(f"(?:{found.pattern})$", found.flags), negate)


def str_count(string: Column, pattern: Pattern = ".") -> Column:
    """The number of matches in each string."""
    return _each(lambda word: len(regex(pattern).findall(word)), string)


def str_extract(string: Column, pattern: Pattern) -> Column:
    """The first match in each string."""
    return _each(lambda word: (found := regex(pattern).search(word)) and found[0], string)


def str_extract_all(string: Column, pattern: Pattern) -> list[Column]:
    """A list with the matches in each string."""
    return _listed(lambda word: [x[0] for x in regex(pattern).finditer(word)], string)


def str_split(string: Column, pattern: Pattern) -> list[Column]:
    """A list with the pieces of each string."""
    if pattern == "":
        return _listed(list, string)
    return _listed(lambda word: regex(pattern).split(word)[:: regex(pattern).groups + 1], string)


def str_replace(string: Column, pattern: Pattern, replacement: str) -> Column:
    """Replace the first match in each string."""
    return _replaced(regex(pattern), replacement, string, 1)


def str_replace_all(string: Column, pattern: Column, replacement: str = "") -> Column:
    """Replace every match. Patterns that name their replacements are applied in turn."""
    named = isinstance(pattern, pd.Series | Mapping)
    for old, new in pattern.items() if named else [(pattern, replacement)]:
        string = _replaced(regex(old), new, string, 0)
    return string


def str_remove(string: Column, pattern: Pattern) -> Column:
    """Remove the first match in each string."""
    return str_replace(string, pattern, "")


def str_remove_all(string: Column, pattern: Pattern) -> Column:
    """Remove every match."""
    return str_replace_all(string, pattern, "")


def str_c(*dots: Column, sep: str = "", collapse: str | None = None) -> Column:
    """As `paste0`, but a missing part makes the whole missing."""
    rows = zip(*np.broadcast_arrays(*(_words(x) for x in dots if x is not None)), strict=True)
    lines = [None if None in row else sep.join(row) for row in rows]
    if collapse is not None:
        return alone(None if None in lines else collapse.join(map(str, lines)))
    return np.array(lines, dtype=object)


def str_squish(string: Column) -> Column:
    """Without white space at the ends, and with single spaces inside."""
    return _each(lambda word: " ".join(word.split()), string)


def str_sub(string: Column, start: int = 1, end: int = -1) -> Column:
    """The characters from `start` to `end`, counted from 1 or, if negative, from the end."""
    first, last = int(start) - (start > 0), None if end == -1 else int(end) + (end < 0)
    return _each(lambda word: word[first:last], string)


def str_pad(string: Column, width: int, side: str = "left", pad: str = " ") -> Column:
    """Padded to `width` on the left, the right or both sides."""
    align = {"left": ">", "right": "<", "both": "^"}[side]
    return _each(lambda word: format(word, f"{pad}{align}{int(width)}"), string)


def _compiled(pattern: str, ignore_case: bool, literal: bool) -> re.Pattern[str]:
    return fixed(pattern) if literal else regex(pattern, ignore_case)


def _words(x: Column) -> Column:
    return text(as_vector([x] if np.ndim(x) == 0 else x, "The text"))


def _each(function: Callable[[str], object], x: Column, missing: object = None) -> Column:
    found = np.array([missing if word is None else function(word) for word in _words(x)], object)
    if not len(found):
        return found.astype(bool if isinstance(function(""), bool) else object)
    return alone(found[0]) if np.ndim(x) == 0 else typed(found)


def _listed(function: Callable[[str], list[str]], x: Column) -> list[Column]:
    return [np.array([None] if word is None else function(word), object) for word in _words(x)]


def _replaced(
    pattern: re.Pattern[str], replacement: str, x: Column, most: int, literal: bool = False
) -> Column:
    def filled(match: re.Match[str]) -> str:
        def escape(found: re.Match[str]) -> str:
            return (match[int(found[1])] or "") if found[1].isdigit() else found[1]

        return replacement if literal else re.sub(r"\\(.)", escape, replacement)

    def one(word: str) -> str:
        # Python would also replace the empty match that follows a match at the end.
        matches = list(pattern.finditer(word))
        extra = len(matches) > 1 and matches[-1].start() == matches[-2].end() == len(word)
        return pattern.sub(filled, word, most or (len(matches) - 1) * extra)

    found = _each(one, x)
    return pd.Series(found, x.index) if isinstance(x, pd.Series) else found
