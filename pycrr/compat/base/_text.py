"""Text: pasting, formatting and simple string work."""

import builtins
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _values as v
from pycrr.rvalues.text import SETTINGS

FIELD = re.compile(r"%(?:(\d+)\$)?([-+ 0#]*)(\*|\d*)(?:\.(\d+))?([a-zA-Z%])")


def _words(x: Any) -> list[str]:
    return ["NA" if text is None else text for text in v.texts(x)]


def paste(*dots: Any, sep: str = " ", collapse: str | None = None) -> Any:
    """R's `paste`."""
    dots = tuple(x.value if isinstance(x, v.named) else x for x in dots)
    parts = [_words(x) for x in dots]
    parts = [part or [""] for part in parts] if any(parts) else []
    size = max(map(len, parts), default=0)
    lines = [sep.join(part[i % len(part)] for part in parts) for i in range(size)]
    if collapse is not None:
        return collapse.join(lines)
    return lines[0] if dots and all(map(v.is_scalar, dots)) else np.array(lines, dtype=object)


def paste0(*dots: Any, collapse: str | None = None) -> Any:
    """R's `paste0`."""
    return paste(*dots, sep="", collapse=collapse)


def toString(x: Any, collapse: str = ", ") -> str:
    """R's `toString`."""
    return paste(x, collapse=collapse)


def sprintf(fmt: Any, *dots: Any) -> Any:
    """R's `sprintf`."""
    dots = tuple(x.value if isinstance(x, v.named) else x for x in dots)
    _, (patterns, *columns) = v.alongside(fmt, *dots)

    def line(i: int) -> str:
        following = iter(columns)

        def field(found: re.Match[str]) -> str:
            place, flags, width, digits, letter = found.groups()
            if letter == "%":
                return "%"
            width = str(int(next(following)[i])) if width == "*" else width
            value = (columns[int(place) - 1] if place else next(following))[i]
            if letter == "s" or pd.isna(value) or np.isinf(value):
                cut = f".{digits}" if digits and letter == "s" else ""
                return (
                    f"%{flags.replace('0', '')}{width}{cut}s"
                    % _words(value if value is not None else np.nan)[0]
                )
            if letter in "dixX" and value != int(value):
                raise ValueError(f"The format %{letter} needs a whole number, not {value}.")
            value = int(value) if letter in "dixX" else value
            return f"%{flags}{width}{f'.{digits}' if digits else ''}{letter}" % value

        return FIELD.sub(field, patterns[i])

    lines = np.array([line(i) for i in range(len(patterns))], dtype=object)
    return lines[0] if all(map(v.is_scalar, (fmt, *dots))) else lines


def number_texts(
    values: v.Vector, digits: int, nsmall: int = 0, scientific: bool | None = None
) -> list[str]:
    """Numbers with common decimals, enough for each to show `digits` significant digits."""
    finite = values[np.isfinite(values)].tolist()
    parts = [f"{abs(x):.{digits - 1}e}".split("e") for x in finite]
    figures = [max(len(mantissa.replace(".", "").rstrip("0")), 1) for mantissa, _ in parts]
    powers = [int(power) for _, power in parts]
    decimals = max([0, *(n - 1 - power for n, power in zip(figures, powers, strict=True))])
    most = max(figures, default=1)
    if scientific is None:
        wide = max([0, *powers]) + 1 + decimals + bool(decimals) > most + (most > 1) + 4
        scientific = wide and (decimals > 0 or max(powers) >= 15)
    layout = f".{most - 1}e" if scientific else f".{max(decimals, nsmall)}f"
    return [
        builtins.format(x + 0, layout) if np.isfinite(x) else v.spell(x) or "NA"
        for x in values.tolist()
    ]


def _marked(text: str, mark: str) -> str:
    return re.sub(r"^([^\d.]*)(\d+)", lambda m: m[1] + re.sub(r"\B(?=(\d{3})+$)", mark, m[2]), text)


def format(
    x: Any,
    trim: bool = False,
    digits: int | None = None,
    nsmall: int = 0,
    justify: str = "left",
    width: int = 0,
    scientific: bool | None = None,
    big_mark: str = "",
    decimal_mark: str = ".",
) -> Any:
    """R's `format`."""
    how = (trim, digits, nsmall, justify, width, scientific, big_mark, decimal_mark)
    if v.is_frame(x):
        return x.apply(lambda column: pd.Series(format(v.flat(column), *how), column.index))
    values = v.flat(x)
    if values.dtype.kind in "iuf":
        choice = (
            scientific if scientific is None or isinstance(scientific, bool) else scientific < 0
        )
        words = number_texts(v.num(values), int(digits or SETTINGS["digits"]), int(nsmall), choice)
        words = [
            _marked(word, "\0").replace(".", decimal_mark).replace("\0", big_mark) for word in words
        ]
        side, size = ">", 0 if trim else max(map(len, words), default=0)
    else:
        words = _words(values)
        side = ">" if values.dtype.kind == "b" else {"left": "<", "right": ">"}.get(justify, "^")
        size = max(map(len, words), default=0)
    return v.like(x, np.array([f"{word:{side}{max(size, int(width))}}" for word in words], object))


def formatC(
    x: Any,
    width: int = 0,
    digits: int | None = None,
    format: str | None = None,
    flag: str = "",
    *,
    big_mark: str = "",
) -> Any:
    """R's `formatC`."""

    def word(value: Any) -> str:
        if isinstance(value, str) or not np.isfinite(value):
            return _words(value)[0]
        letter = format or ("d" if value == int(value) and digits is None else "g")
        if letter == "fg":
            return _marked(number_texts(np.array([value]), int(digits or 6), 0, False)[0], big_mark)
        places = "" if letter == "d" else f".{int(4 if digits is None else digits)}"
        layout = f"%{flag.replace('-', '')}{int(width) if '0' in flag else ''}{places}{letter}"
        return _marked(layout % (round(value) if letter == "d" else value), big_mark)

    side = "<" if "-" in flag or width < 0 else ">"
    return v.like(x, np.array([f"{word(y):{side}{abs(int(width))}}" for y in v.vec(x)], object))


def prettyNum(
    x: Any, big_mark: str = "", *, scientific: Any = None, digits: int | None = None
) -> Any:
    """R's `prettyNum`."""
    words = [format(y, digits=digits) if not isinstance(y, str) else y for y in v.vec(x)]
    return v.like(x, np.array([_marked(word, big_mark) for word in words], dtype=object))


def _each(function: Callable[..., Any], x: Any, *more: Any) -> Any:
    _, parts = v.alongside(v.texts(x), *more)
    found = [None if row[0] is None else function(*row) for row in zip(*parts, strict=True)]
    values = v.flat(np.array(found, dtype=object))
    return v.like(x, values) if v.length(x) == len(values) else values


def nchar(x: Any) -> Any:
    """R's `nchar`."""
    return _each(len, x)


def nzchar(x: Any) -> Any:
    """R's `nzchar`."""
    return v.like(x, v.texts(x) != "")


def toupper(x: Any) -> Any:
    """R's `toupper`."""
    return _each(str.upper, x)


def tolower(x: Any) -> Any:
    """R's `tolower`."""
    return _each(str.lower, x)


def trimws(x: Any, which: str = "both") -> Any:
    """R's `trimws`."""
    strip = {"b": str.strip, "l": str.lstrip, "r": str.rstrip}[which[0]]
    return _each(lambda text: strip(text, " \t\r\n"), x)


def substr(x: Any, start: Any, stop: Any) -> Any:
    """R's `substr`."""
    return _each(lambda text, a, b: text[max(int(a), 1) - 1 : max(int(b), 0)], x, start, stop)


def substring(text: Any, first: Any, last: Any = 1_000_000) -> Any:
    """R's `substring`."""
    return substr(text, first, last)


def startsWith(x: Any, prefix: Any) -> Any:
    """R's `startsWith`."""
    return _each(str.startswith, x, prefix)


def endsWith(x: Any, suffix: Any) -> Any:
    """R's `endsWith`."""
    return _each(str.endswith, x, suffix)


def strrep(x: Any, times: Any) -> Any:
    """R's `strrep`."""
    return _each(lambda text, count: text * int(count), x, times)


def chartr(old: str, new: str, x: Any) -> Any:
    """R's `chartr`, without ranges."""
    return _each(lambda text: text.translate(str.maketrans(old, new)), x)


def strtoi(x: Any, base: int = 10) -> Any:
    """R's `strtoi`."""
    return _each(lambda text: int(text, int(base)), x)


def basename(path: Any) -> Any:
    """R's `basename`."""
    return _each(lambda text: text.rstrip("/").rpartition("/")[2], path)


def file_path(*dots: Any) -> Any:
    """R's `file.path`."""
    return paste(*dots, sep="/")


def reformulate(termlabels: Any, response: Any = None, intercept: bool = True) -> str:
    """R's `reformulate`."""
    terms = " + ".join(v.texts(termlabels)) + " - 1" * (not intercept)
    return f"~{terms}" if response is None else f"{v.one(response)} ~ {terms}"
