"""Reading as readr and readxl do, and knitr's table."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pycrr.compat import base
from pycrr.compat.tidy._parsing import guessed, parsed
from pycrr.errors import DataError, UnsupportedError
from pycrr.rvalues.vectors import Column, labels

_EXCEL_TYPES = {"text": "c", "numeric": "d", "logical": "l", "skip": "_", "guess": "?", "date": "c"}


def read_delim(
    file: str | Path,
    delim: str = ",",
    col_names: bool | Sequence[str] = True,
    col_types: str | Mapping[str, str] | None = None,
    na: str | Sequence[str] = ("", "NA"),
    skip: int = 0,
    n_max: float = np.inf,
    comment: str | None = None,
    trim_ws: bool = True,
    decimal_mark: str = ".",
    encoding: str = "utf-8-sig",
    guess_max: float = 1000,
    dates: bool = False,
) -> pd.DataFrame:
    """Read a text file with readr's guesses: a number with a leading zero stays text.

    `col_types` has readr's letters, one for each column or by name with ``".default"`` for the
    rest. Other columns get their type from `guess_max` rows, and a value elsewhere that does not
    fit it is missing, with a warning. Dates become ISO text, or with `dates` those of
    `pycrr.compat.dates`. Times of day stay text.
    """
    try:
        cells = pd.read_csv(
            file, sep=delim, header=None, dtype=object, na_filter=False, skiprows=int(skip),
            comment=comment or None, encoding=encoding, skipinitialspace=trim_ws,
        )  # fmt: skip
    except UnicodeError as error:
        raise DataError(
            f"{file} is not in {encoding}. Save it so, or give its encoding."
        ) from error
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise DataError(
            f"Cannot read {file}: {str(error).strip()}. Mend it, or skip lines."
        ) from error
    cells = cells.fillna("").map(str.strip if trim_ws else str)
    cells = _headed(cells, col_names, "X", n_max)
    cells = cells.mask(cells.isin(np.atleast_1d(na)))
    sample, found = cells.iloc[_guessing_rows(len(cells), guess_max)], {}
    for name, kind in _types(cells, col_types).items():
        kind = guessed(sample[name], decimal_mark) if kind == "?" else kind
        found[name] = parsed(cells[name], kind, decimal_mark)
        if kind == "D" and not dates:
            found[name] = base.as_character(found[name])
    return pd.DataFrame(found)


def read_excel(
    path: str | Path,
    sheet: str | int | None = None,
    range: str | None = None,
    col_names: bool | Sequence[str] = True,
    col_types: str | Sequence[str] | None = None,
    na: str | Sequence[str] = "",
    skip: int = 0,
    n_max: float = np.inf,
    guess_max: float = 1000,
) -> pd.DataFrame:
    """Read a sheet, given by name or by position from 1, as readxl does. Dates become ISO text."""
    if range is not None and "!" in range:
        sheet, _, range = range.replace("'", "").rpartition("!")
    at = sheet if isinstance(sheet, str) else int(sheet or 1) - 1
    cells = pd.read_excel(path, at, header=None, dtype=object, na_filter=False)
    cells = cells.map(lambda x: x.strip() if isinstance(x, str) else x).astype(object)
    cells = _within(cells, range) if range else _trimmed(cells[int(skip) :])
    cells = _headed(cells, col_names, "...", n_max)
    cells = cells.mask(cells.isin(["", *np.atleast_1d(na)]))
    given = np.broadcast_to("guess" if col_types is None else col_types, cells.shape[1])
    found = {}
    for name, kind in _types(cells, "".join(_EXCEL_TYPES[word] for word in given)).items():
        words = cells[name].map(lambda x: labels([x])[0].removesuffix(" 00:00:00"), "ignore")
        kind = _cell_type(path, cells[name], guess_max) if kind == "?" else kind
        found[name] = parsed(
            words.replace({"TRUE": "1", "FALSE": "0"} if kind == "d" else {}), kind
        )
    return pd.DataFrame(found)


def kable(
    x: Column,
    digits: int | Sequence[int] = 7,
    col_names: Sequence[str] | None = None,
    caption: str | None = None,
) -> str:
    """A table as text, with its numbers rounded to `digits` decimals, for all or by column."""
    table = pd.DataFrame(x)
    places = np.resize(digits, table.shape[1]).astype(int).tolist()
    table = table.round(dict(zip(table.columns, places, strict=True)))
    if col_names is not None:
        table.columns = list(np.atleast_1d(col_names))[-table.shape[1] :]
    if table.index.dtype.kind == "i":  # R counts rows from 1, and shows them only after a subset
        table.index = table.index + 1
    numbered = table.index.equals(pd.RangeIndex(1, len(table) + 1))
    text = table.to_string(index=not numbered, float_format="{:.15g}".format, na_rep="NA")
    return text if caption is None else f"Table: {caption}\n\n{text}"


def _guessing_rows(rows: int, most: float) -> list[int]:
    """The rows that readr 2 looks at: evenly spaced from the first, and the last."""
    if rows <= most:
        return list(range(rows))
    step = rows // int(most)
    return [*range(0, step * (int(most) - 1), step), rows - 1]


def _cell_type(path: str | Path, cells: pd.Series, most: float) -> str:
    """The widest type among a column's cells, which readxl takes from the first `most`."""

    def widest(some: pd.Series) -> str:
        types = set(map(type, some.dropna()))
        return "l" if types <= {bool} else "d" if types <= {bool, int, float} else "c"

    if (kind := widest(cells)) != widest(cells[: int(min(most, len(cells)))]):
        raise base.NotPorted(
            f"In {path}, the column {cells.name} changes its type after row {most:g}, where readxl "
            "would lose or convert values. Correct it, or raise guess_max in the script."
        )
    return kind


def _trimmed(cells: pd.DataFrame) -> pd.DataFrame:
    rows, columns = np.nonzero((cells != "").to_numpy())
    if not len(rows):
        raise DataError("The sheet is empty. Check `sheet` and `skip`.")
    return cells.iloc[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]


def _within(cells: pd.DataFrame, area: str) -> pd.DataFrame:
    if not (ends := re.fullmatch(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", area.upper().replace("$", ""))):
        raise UnsupportedError(f'The range is {area!r}. Give one such as "B3:F20".')
    left, right = (sum((ord(x) - 64) * 26**i for i, x in enumerate(ends[k][::-1])) for k in (1, 3))
    rows, columns = range(int(ends[2]) - 1, int(ends[4])), range(left - 1, right)
    return cells.reindex(index=rows, columns=columns, fill_value="")


def _headed(cells: pd.DataFrame, given: Column, stem: str, most: float) -> pd.DataFrame:
    """With names for the columns. A blank or repeated one gets its position, as in ``n...3``."""
    if isinstance(given, bool | np.bool_):
        names = (
            labels(cells.iloc[0]) if given else [f"{stem}{i + 1}" for i in range(cells.shape[1])]
        )
        cells = cells[int(given) :]
    else:
        names = np.atleast_1d(given).tolist()
    counts = Counter(names)
    names = [x if x and counts[x] == 1 else f"{x}...{i}" for i, x in enumerate(names, 1)]
    return cells[: int(min(most, len(cells)))].set_axis(names, axis=1).reset_index(drop=True)


def _types(cells: pd.DataFrame, given: str | Mapping[str, str] | None) -> dict[str, str]:
    if isinstance(given, str):
        if len(given) != cells.shape[1]:
            raise DataError(f"col_types has {len(given)} types for {cells.shape[1]} columns.")
        given = dict(zip(cells, given, strict=True))
    types = {name: (given or {}).get(name, (given or {}).get(".default", "?")) for name in cells}
    return {name: kind for name, kind in types.items() if kind not in "_-"}
