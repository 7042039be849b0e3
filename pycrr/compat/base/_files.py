"""Reading and writing tables as base R does."""

import copy
import re
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _values as v
from pycrr.compat.base._frames import as_data_frame, frame_of
from pycrr.compat.base._show import cat
from pycrr.compat.base._types import NUMBER, as_logical, as_numeric, factor, make_names, rownames
from pycrr.errors import DataError
from pycrr.rvalues.text import sort_key

_TRUTHS = {"T", "F", "TRUE", "FALSE", "true", "false", "True", "False"}
_INTEGER = re.compile(r"[-+]?\d+")


def inside(name: str) -> str:
    """Where a file that a script names goes in a folder: an absolute path keeps only its end."""
    path = PureWindowsPath(name)
    if path.anchor or name.startswith("~"):
        return path.name
    return "/".join(part for part in path.parts if part != "..")


def locate(folder: Path, name: Any) -> Path:
    """The file in `folder` that stands for the one that the script names."""
    return folder / inside(str(v.one(name)))


def list_files(
    folder: Path, path: str = ".", pattern: str | None = None, full_names: bool = False
) -> Any:
    """R's `list.files`, in a port's inputs."""
    place = folder if PureWindowsPath(path).anchor else locate(folder, path)
    found = [x.name for x in place.iterdir() if not x.name.startswith(".")]
    found = sorted(
        (name for name in found if re.search((pattern or "").lstrip("*"), name)), key=sort_key
    )
    return np.array([f"{path}/{name}" if full_names else name for name in found], dtype=object)


def read_text(file: Any, encoding: str = "") -> str:
    try:
        content = Path(file).read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {file}: {error.strerror}. Put the file there.") from None
    try:
        return content.decode(encoding.lower().replace("-bom", "") or "utf-8").removeprefix(
            "\ufeff"
        )
    except UnicodeDecodeError:
        return content.decode("latin-1")


def readLines(con: Any, n: int = -1, *, warn: bool = True, encoding: str = "") -> v.Vector:
    """R's `readLines`."""
    return np.array(read_text(con).splitlines()[: int(n) if n >= 0 else None], dtype=object)


def type_convert(x: Any, na_strings: Any = "NA", as_is: bool = True, dec: str = ".") -> Any:
    """R's `type.convert` of a vector: truth values or numbers, if all the text is such."""
    codes, found = pd.factorize(v.vec(x).astype(object))
    blanks = set(v.texts(na_strings))
    found = np.array([None if word in blanks else str(word) for word in found] + [None], object)
    bare = [word.strip() or None if word else None for word in found]
    known = [word for word in bare if word is not None and word != "NA"]
    if known and set(known) <= _TRUTHS:
        return as_logical(np.array(bare, object)[codes])
    if dec != ".":  # a point is then no part of a number
        swap = str.maketrans(f"{dec}.", f".{dec}")
        bare, known = ([word and word.translate(swap) for word in x] for x in (bare, known))
    if not all(map(NUMBER.fullmatch, known)):
        return found[codes] if as_is else factor(found[codes])
    values = as_numeric(np.array(bare, object))[codes]
    whole = all(map(_INTEGER.fullmatch, known)) and (abs(values) <= v.LARGEST_INTEGER).all()
    return values.astype(int) if whole else values


def _delimited(text: str, sep: str, quote: str) -> list[list[str]]:
    """R takes a quotation mark for one in the middle of a field too."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not any(mark in text for mark in quote):
        return [line.split(sep) for line in text.split("\n")]
    quoted = re.compile("|".join(f"{q}(?:[^{q}]|{q}{q})*+{q}" for q in map(re.escape, quote)))
    plain = f"[^{re.escape(sep + quote)}\n]"
    field = re.compile(f"((?:{plain}|{quoted.pattern})*+)({re.escape(sep)}|\n|\\Z)")
    rows: list[list[str]] = [[]]
    place = 0
    while rows[-1] or place < len(text):
        found = field.match(text, place)
        if not found or ("\n" in found[1] and found[1].lstrip()[0] not in quote):
            line = text.count("\n", 0, place) + 1
            raise DataError(
                f"Line {line} has a quotation mark that does not close on that line, so R would "
                'take the next rows for one field. Remove it, or give quote = "".'
            )
        rows[-1].append(quoted.sub(lambda x: x[0][1:-1].replace(x[0][0] * 2, x[0][0]), found[1]))
        rows += [[]] * (found[2] != sep)
        place = found.end()
    return rows


def _records(text: str, sep: str, quote: str, comment: str, strip: bool = True) -> list[list[str]]:
    if comment:
        text = re.sub(rf'("[^"\n]*")|{re.escape(comment)}.*', lambda m: m[1] or "", text)
    if sep:
        rows = _delimited(text, sep, quote)
        return [
            row for row in rows if len(row) > 1 or (row and (row[0].strip() if strip else row[0]))
        ]
    word = "|".join([*(f"{mark}[^{mark}]*{mark}" for mark in quote), r"\S+"])
    lines = [re.findall(word, line) for line in text.splitlines()]
    return [
        [x[1:-1] if len(x) > 1 and x[0] in quote else x for x in line] for line in lines if line
    ]


def read_table(
    file: Any = None,
    header: bool | None = None,
    sep: str = "",
    quote: str = "\"'",
    dec: str = ".",
    *,
    row_names: Any = ...,
    col_names: Any = None,
    as_is: bool | None = None,
    na_strings: Any = "NA",
    colClasses: Any = None,
    nrows: int = -1,
    skip: int = 0,
    check_names: bool = True,
    fill: bool = False,
    strip_white: bool = False,
    comment_char: str = "#",
    stringsAsFactors: bool = False,
    fileEncoding: str = "",
    encoding: str = "",
    text: Any = None,
) -> pd.DataFrame:
    """R's `read.table`."""
    content = read_text(file, fileEncoding) if text is None else "\n".join(v.texts(text))
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise DataError(f"Line {line} of {file} has a zero byte. Save the file as CSV in UTF-8.")
    rows = _records(content.split("\n", int(skip))[-1], sep, quote, comment_char, strip_white)
    if not rows:
        raise DataError(f"{file} has no lines.")
    width = max(map(len, rows[:5]))
    header = len(rows[0]) == width - 1 if header is None else header
    labels = [x.strip() for x in rows.pop(0)] if header else [f"V{i + 1}" for i in range(width)]
    rows = rows[: int(nrows)] if nrows >= 0 else rows
    if odd := [
        i for i, row in enumerate(rows, 1) if len(row) > width or (len(row) < width and not fill)
    ]:
        raise DataError(f"Row {odd[0]} of {file} does not have {width} fields. Correct it.")
    cells = np.array([row + [""] * (width - len(row)) for row in rows], object).reshape(-1, width)
    if strip_white:
        cells = np.frompyfunc(str.strip, 1, 1)(cells)
    index = None
    if len(labels) == width - 1:
        if row_names is None:
            labels = ["row.names", *labels]
        else:
            index, cells, row_names = cells[:, 0], cells[:, 1:], ...
    labels = labels if col_names is None else list(v.texts(col_names))
    labels = list(make_names(labels, unique=True)) if check_names else labels
    classes = dict(colClasses.items()) if isinstance(colClasses, pd.Series) else {}
    if colClasses is not None and not classes:
        classes = dict(zip(labels, v.recycled(v.texts(colClasses), len(labels)), strict=True))
    plain = not stringsAsFactors if as_is is None else as_is
    columns = {}
    for i, (label, column) in enumerate(zip(labels, cells.T, strict=True)):
        if (wanted := classes.get(label)) in ("character", "factor"):
            column = np.where(np.isin(column, v.texts(na_strings)), np.array(None), column)
            columns[i] = factor(column) if wanted == "factor" else column
        elif wanted != "NULL":
            columns[i] = type_convert(column, na_strings, plain, dec)
    table = frame_of([labels[i] for i in columns], list(columns.values()), index)
    if row_names is ... or row_names is None:
        return table
    if v.length(row_names) > 1:
        return table.set_axis(v.texts(row_names))
    key = row_names if isinstance(row_names, str) else table.columns[int(row_names) - 1]
    return table.drop(columns=key).set_axis(v.texts(table[key]))


def read_csv(
    file: Any = None,
    header: bool = True,
    sep: str = ",",
    quote: str = '"',
    dec: str = ".",
    **options: Any,
) -> pd.DataFrame:
    """R's `read.csv`."""
    options.setdefault("fill", True)
    options.setdefault("comment_char", "")
    return read_table(file, header, sep, quote, dec, **options)


def read_csv2(
    file: Any = None,
    header: bool = True,
    sep: str = ";",
    quote: str = '"',
    dec: str = ",",
    **options: Any,
) -> pd.DataFrame:
    """R's `read.csv2`."""
    return read_csv(file, header, sep, quote, dec, **options)


def read_delim(
    file: Any = None,
    header: bool = True,
    sep: str = "\t",
    quote: str = '"',
    dec: str = ".",
    **options: Any,
) -> pd.DataFrame:
    """R's `read.delim`."""
    return read_csv(file, header, sep, quote, dec, **options)


def scan(
    file: Any = None, *, sep: str = "", skip: int = 0, quiet: bool = False, text: Any = None
) -> v.Vector:
    """R's `scan` of numbers."""
    content = read_text(file) if text is None else "\n".join(v.texts(text))
    rows = _records(content.split("\n", int(skip))[-1], sep, '"', "")
    return v.num(type_convert(np.array([word for row in rows for word in row], dtype=object)))


def _from_rdata(x: Any) -> Any:
    if isinstance(x, pd.DataFrame):
        rows = x.index - 1 if v.is_counted(x.index) else v.texts(x.index)
        return frame_of(map(str, x.columns), v.items(x), rows)
    if v.is_list(x):
        return v.keyed(
            [_from_rdata(item) for item in v.items(x)], x if isinstance(x, dict) else None
        )
    if hasattr(x, "coords"):  # an array with dimnames
        axes = [x.coords[key].to_numpy() if key in x.coords else None for key in x.dims]
        return v.shaped(v.flat(x.to_numpy()), x.shape, axes)
    if isinstance(x, np.ma.MaskedArray):
        x = np.ma.filled(x.astype(float), np.nan)
    return x if x is None else v.one(v.shaped(v.flat(x), np.shape(x)))


_SAVED: dict[Path, Any] = {}


def saveRDS(object: Any, file: Any) -> None:
    """Keep a value for a later `readRDS` in this run. No file is written."""
    _SAVED[Path(file).absolute()] = copy.deepcopy(object)


def readRDS(file: Any) -> Any:
    """R's `readRDS`, for vectors, matrices, data frames and lists of them."""
    import rdata

    if (path := Path(file).absolute()) in _SAVED:
        return copy.deepcopy(_SAVED[path])
    read_text(file)
    return _from_rdata(rdata.read_rds(file))


def load(file: Any) -> dict[str, Any]:
    """The variables in a file that R's `save` wrote."""
    import rdata

    read_text(file)
    return {str(key): _from_rdata(x) for key, x in rdata.read_rda(file).items()}


def write_table(
    x: Any,
    file: Any = "",
    append: bool = False,
    quote: bool = True,
    sep: str = " ",
    eol: str = "\n",
    na: str = "NA",
    dec: str = ".",
    row_names: bool = True,
    col_names: Any = True,
    *,
    fileEncoding: str = "",
) -> None:
    """R's `write.table`."""
    table = as_data_frame(x)

    def field(text: str | None, worded: bool = True) -> str:
        if text is None or not worded:
            return na if text is None else text.replace(".", dec)
        return '"' + text.replace('"', '""') + '"' if quote else text

    columns = [rownames(table)] * bool(row_names) + v.items(table)
    cells = [[field(text, x.dtype.kind == "O") for text in v.texts(x)] for x in columns]
    heads = [field(key) for key in [""] * (bool(row_names) and pd.isna(col_names)) + list(table)]
    lines = [heads] * (col_names is not False) + list(map(list, zip(*cells, strict=True)))
    cat("".join(sep.join(line) + eol for line in lines), file=file, append=append)


def write_csv(
    x: Any,
    file: Any = "",
    *,
    quote: bool = True,
    na: str = "NA",
    row_names: bool = True,
    fileEncoding: str = "",
) -> None:
    """R's `write.csv`."""
    write_table(x, file, False, quote, ",", "\n", na, ".", row_names, np.nan)


def write_csv2(
    x: Any,
    file: Any = "",
    *,
    quote: bool = True,
    na: str = "NA",
    row_names: bool = True,
    fileEncoding: str = "",
) -> None:
    """R's `write.csv2`."""
    write_table(x, file, False, quote, ";", "\n", na, ",", row_names, np.nan)
