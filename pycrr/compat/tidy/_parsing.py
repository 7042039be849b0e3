"""readr's types of column, by its letters: guessing one, and reading text as one."""

import re

import numpy as np
import pandas as pd

from pycrr.compat import dates
from pycrr.errors import DataWarning, warn
from pycrr.rvalues.vectors import Column

_TRUTHS = dict.fromkeys(["T", "TRUE", "True", "true"], True)
_TRUTHS |= dict.fromkeys(["F", "FALSE", "False", "false"], False)
_DIGITS = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_DOUBLE = rf"[-+]?(?:{_DIGITS}|(?i:inf|nan))"
_DATE = r"[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}"


def guessed(words: pd.Series, decimal_mark: str) -> str:
    """The first type that all the words fit: logical, double, number, date or character."""
    given = pd.Series(words.dropna().unique(), dtype=object)
    if given.isin(_TRUTHS).all():
        return "l"
    pointed = _with_points(given, decimal_mark)
    if not pointed.str.match(r"0[^.]").any():  # a leading zero marks a code
        if pointed.str.fullmatch(_DOUBLE).all():
            return "d"
        if pointed.str.replace(",", "").str.fullmatch(f"-?{_DIGITS}").all():
            return "n"
    return "D" if given.str.fullmatch(_DATE).all() else "c"


def parsed(words: pd.Series, kind: str, decimal_mark: str = ".") -> Column:
    """A column of this type. A word that does not fit it is missing, with a warning."""
    words = words.astype(object)
    if kind == "f":
        return pd.Categorical(words, words.dropna().unique().tolist())
    if kind not in "ldinD" or not len(words):
        return np.where(words.isna(), None, words)
    given = words.dropna()
    values = _values(given, kind, decimal_mark)
    if (bad := values.isna() & (given != "NaN")).any():
        row = bad.idxmax()
        warn(
            DataWarning,
            f"{words.name} has {given[row]!r} in row {row + 1}, which readr reads as missing. "
            f"There are {bad.sum()} such value(s).",
        )
    values = values.reindex(words.index)
    if kind == "l":
        return values.astype("boolean").array if values.hasnans else values.to_numpy(dtype=bool)
    return np.where(values.isna(), None, values) if kind == "D" else values.to_numpy(dtype=float)


def _values(given: pd.Series, kind: str, decimal_mark: str) -> pd.Series:
    if kind == "l":
        return given.map(_TRUTHS | {"1": True, "0": False})
    if kind == "D":
        dashed = given.where(given.str.fullmatch(_DATE)).str.replace("/", "-")
        return pd.Series(dates.as_date(dashed.to_numpy(), "%Y-%m-%d"), given.index, dtype=object)
    pointed = _with_points(given, decimal_mark)
    if kind == "n":
        return pointed.str.replace(",", "").str.extract(f"(-?{_DIGITS})")[0].astype(float)
    whole = re.compile(r"[-+]?[0-9]+" if kind == "i" else _DOUBLE)
    return pointed.where(pointed.str.fullmatch(whole)).astype(float)


def _with_points(words: pd.Series, decimal_mark: str) -> pd.Series:
    """With a point for decimals and commas between thousands."""
    return words.str.translate(str.maketrans(",.", ".,")) if decimal_mark == "," else words
