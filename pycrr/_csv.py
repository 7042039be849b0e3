"""Write a table that a spreadsheet opens without running any of it."""

import csv
import io
import math
import os

import pandas as pd

from pycrr._files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write `csv_text`, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_bytes(csv_text(table).encode())


def csv_text(table: pd.DataFrame) -> str:
    """`table` and its index. The mark at the start tells Excel that it is UTF-8."""
    keys = table.index.to_frame(index=False).astype(object)
    taken = set(table.columns)
    header = [f"{name}_" if name in taken else name for name in keys.columns]
    rows = zip(keys.to_numpy().tolist(), table.astype(object).to_numpy().tolist(), strict=True)
    writer = csv.writer(text := io.StringIO())
    writer.writerow(map(_field, [*header, *table.columns]))
    writer.writerows(map(_field, [*key, *values]) for key, values in rows)
    return f"\N{BYTE ORDER MARK}{text.getvalue()}"


def _field(value: object) -> object:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return "Inf" if math.isinf(value) else f"{value:.12g}"
    if isinstance(value, int):
        return value
    text = str(value)
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
