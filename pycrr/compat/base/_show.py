"""Printing, with at least the digits that R shows and with no row or column left out."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _values as v
from pycrr.compat.base._text import number_texts
from pycrr.errors import PycrrError
from pycrr.rvalues.text import SETTINGS

_WIDTH = 100
# What `try` catches. Not a division by zero or a subscript past the end, where R may go on.
ERRORS = (PycrrError, ValueError)


class NotPorted(Exception):
    """The port has come to code, or to data, for which it has no translation."""


class TryError(str):
    """What R's `try` gives after an error: its message."""

    __slots__ = ()


def warning(text: Any) -> None:
    """R's `warning`."""
    print(f"Warning: {text}", file=sys.stderr)


def _cells(values: Any, digits: int) -> list[str]:
    values = v.flat(values)
    if values.dtype.kind in "iuf":
        return number_texts(v.num(values), digits)
    return ["NA" if text is None else text for text in v.texts(values)]


def _rows(lines: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        " ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in lines
    )


def _table(x: Any, digits: int, row_names: bool) -> str:
    table = pd.DataFrame(x)
    heads = [f"[,{key + 1}]" if isinstance(key, int) else str(key) for key in table.columns]
    rows = [
        str(key + 1 if isinstance(key, int) else key) * row_names for key in table.index.tolist()
    ]
    columns = [_cells(column, digits) for column in v.items(table)]
    lines = [[str(table.index.name or ""), *heads], *map(list, zip(rows, *columns, strict=True))]
    return (f"{table.columns.name}\n" if table.columns.name else "") + _rows(lines)


def as_text(x: Any, digits: int, row_names: bool = True) -> str:
    if x is None:
        return "NULL"
    if type(x) in (list, dict) or (v.is_list(x) and repr(x).startswith("{")):
        keys = x if isinstance(x, dict) else range(len(x))
        heads = [f"[[{key + 1}]]" if isinstance(key, int) else f"${key}" for key in keys]
        return "\n".join(
            f"{a}\n{as_text(b, digits)}\n" for a, b in zip(heads, v.items(x), strict=True)
        )
    if not v.is_scalar(x) and not hasattr(x, "shape"):
        return repr(x)
    if np.ndim(x) > 2:
        axes, array = v.axes_of(x), np.asarray(x)
        pages = []
        for place in (at[::-1] for at in np.ndindex(*array.shape[:1:-1])):
            labels = [
                str(i + 1) if a is None else f"{a.name or ''} = {a[i]}"
                for a, i in zip(axes[2:], place, strict=True)
            ]
            page = v.shaped(v.flat(array[(..., *place)]), array.shape[:2], axes[:2])
            pages.append(f", , {', '.join(labels)}\n{_table(page, digits, True)}\n")
        return "\n".join(pages)
    if np.ndim(x) == 2:
        return _table(x, digits, row_names)
    words, own = _cells(x, digits), v.names(x)
    if isinstance(x, pd.Series) and own is None:
        own = x.index + 1
    heads = [] if own is None else ["NA" if key is None else key for key in v.texts(own)]
    size = max(map(len, [*words, *heads, " "]))
    step, lines = max(_WIDTH // (size + 1), 1), []
    for start in range(0, len(words), step):
        lines += [
            " ".join(word.rjust(size) for word in part[start : start + step])
            for part in (heads, words)
            if part
        ]
    if v.is_factor(x):
        lines.append(f"Levels: {' '.join(v.flat(x).categories)}")
    return "\n".join(lines)


def show(x: Any, digits: int | None = None, row_names: bool = True) -> Any:
    """R's `print`. Returns `x`."""
    print(as_text(x, int(max(digits or 0, SETTINGS["digits"])), row_names))
    return x


def words(x: Any) -> list[str]:
    """Each element as `cat` writes it. A factor gives its codes."""
    if v.is_list(x) or v.is_frame(x):
        return [word for item in v.items(x) for word in words(item)]
    values = v.flat(x).codes + 1 if v.is_factor(x) else v.flat(x)
    return ["NA" if pd.isna(y) else str(v.spell(y, SETTINGS["digits"])) for y in values.tolist()]


def cat(
    *dots: Any, file: Any = "", sep: Any = " ", fill: Any = False, append: bool = False
) -> None:
    """R's `cat`."""
    parts = [word for x in dots for word in words(x.value if isinstance(x, v.named) else x)]
    gaps = v.texts(sep)
    text = "".join(word + gaps[i % len(gaps)] for i, word in enumerate(parts[:-1])) + "".join(
        parts[-1:]
    )
    text += "\n" * bool(
        fill or (parts and "\n" in gaps[0] and not text.endswith("\n") and gaps[0] == "\n")
    )
    if not file:
        print(text, end="")
        return
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    with Path(file).open("a" if append else "w", encoding="utf-8") as out:
        out.write(text)


def writeLines(text: Any, con: Any = "", sep: str = "\n") -> None:
    """R's `writeLines`."""
    cat("".join(line + sep for line in words(text)), file=con)
