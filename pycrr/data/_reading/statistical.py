"""The files of R, Stata, SPSS and SAS, read without those programs, and Parquet."""

import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pycrr.data._reading import words
from pycrr.data.capture import unused_name
from pycrr.errors import DataError

T = TypeVar("T")


class Nested(str):
    """The name of a table inside an R list, such as study$cases."""


def read_r(content: bytes) -> dict[str, pd.DataFrame]:
    """The data frames, matrices, tables and vectors in the file, by name."""
    import rdata

    workspace = content.startswith(b"RD")
    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "table": _table,
        "Date": lambda days, _: pd.to_datetime(np.ma.filled(days * 1.0, np.nan), unit="D"),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes, such as tibble, that it reads as the base
        parse = partial(rdata.parser.parse_data, extension=".rda" if workspace else ".rds")
        parsed = despite_line_end(parse, content)
        loaded = rdata.conversion.convert(parsed, constructors, default_encoding="utf-8")
    objects = loaded if workspace else {"": loaded}
    if not (
        frames := dict(x for name, value in objects.items() for x in _frames(str(name), value))
    ):
        raise DataError("The file holds no data frame, matrix or table. Save one from R.")
    return frames


def despite_line_end(read: Callable[[bytes], T], content: bytes) -> T:
    """Editors and version control add a line's end to a file, and R reads it all the same."""
    try:
        return read(content)
    except Exception:
        if not content.endswith(b"\n"):
            raise
        return read(content.rstrip(b"\r\n"))


def _frames(name: str, value: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    if (frame := _frame(value)) is not None:
        yield name, frame
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _frames(Nested(f"{name}${key}" if name else key), item)


def read_stata(content: bytes) -> pd.DataFrame:
    """The table, with value labels in the order of their codes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame = pd.read_stata(io.BytesIO(content))
        codes = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    return _labelled(frame, codes)


def read_spss(content: bytes) -> pd.DataFrame:
    """The table, with value labels, and blanks for the values that it declares missing."""
    import pyreadstat

    codes, about = pyreadstat.read_sav(io.BytesIO(content))
    frame = codes.copy()
    for name, labels in about.variable_value_labels.items():
        levels = sorted(codes[name].dropna().unique())
        if all(level in labels for level in levels):  # an age with a label for 999 stays a number
            order = list(dict.fromkeys(labels[level] for level in levels))
            frame[name] = pd.Categorical(codes[name].map(labels), order)
    return _labelled(frame, codes)


def read_sas(content: bytes) -> pd.DataFrame:
    """A data set or a transport file. pandas' own reader turns the latter's 0 into 5e-79."""
    import pyreadstat

    read = pyreadstat.read_xport if content.startswith(b"HEADER") else pyreadstat.read_sas7bdat
    return read(io.BytesIO(content))[0]


def read_arrow(content: bytes) -> pd.DataFrame:
    """A Parquet or Feather file. Whole numbers beside blanks are not rounded to floats."""
    import pyarrow as pa
    from pyarrow import feather, parquet

    reader = parquet if content.startswith(b"PAR1") else feather
    table = reader.read_table(pa.BufferReader(content), use_threads=False)
    return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get, date_as_object=False)


def _labelled(frame: pd.DataFrame, codes: pd.DataFrame) -> pd.DataFrame:
    for name in frame.select_dtypes("category"):
        # Labels such as "Not notified" would hide a list that is coded 0 and 1.
        known = all(words.mark(str(label)) is not None for label in frame[name].cat.categories)
        if not known and not words.names_attribute(name) and set(codes[name].dropna()) <= {0, 1}:
            frame[name] = codes[name]
    return frame


def _table(table: Any, attributes: Any) -> pd.DataFrame:
    """R's `as.data.frame` of a table: a row per cell, with its count in Freq."""
    series = table.to_series()
    return series.rename(unused_name("Freq", series.index.names)).reset_index()


def _frame(value: Any) -> pd.DataFrame | None:
    if isinstance(value, pd.DataFrame):
        return value.reset_index(drop=True)
    if hasattr(value, "dims") and value.ndim <= 2:  # an array with dimnames, or a named vector
        if value.ndim == 1:
            return pd.DataFrame({"name": value[value.dims[0]].values, "count": value.values})
        return value.to_pandas().reset_index(drop=True)
    if isinstance(value, np.ndarray) and value.ndim in (1, 2) and value.size > 1:
        return pd.DataFrame(value)
    return None
