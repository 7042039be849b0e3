"""Read a weight matrix from a text file."""

import codecs
import csv
from pathlib import Path

import pandas as pd

from pycrr.data.upload import Upload
from pycrr.errors import DataError


def read_weights(file: str | Upload) -> pd.DataFrame:
    """A header of traits, then rows that start with a list's name."""
    layout = "Save it as UTF-8 text like: list,a,b (new line) R1,1,0 (new line) R2,1,0.5"
    path = file.name if isinstance(file, Upload) else file
    try:
        content = file.content if isinstance(file, Upload) else Path(file).read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if wide else "utf-8-sig").strip("\r\n")
        separator = max(",;\t", key=text.partition("\n")[0].count)
        trimmed = (line.rstrip(f" {separator}") for line in text.splitlines())
        lines = csv.reader(trimmed, delimiter=separator, skipinitialspace=True)
        rows = [[field.strip() for field in row] for row in lines if "".join(row).strip()]
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (UnicodeError, csv.Error) as error:
        raise DataError(f"Cannot read the weights in {path}: {error}. {layout}") from error
    if len(rows) < 2 or len(rows[0]) < 2:
        raise DataError(f"{path} holds no weight matrix. {layout}")
    values = []
    for name, *fields in rows[1:]:
        try:
            values.append([float(x.replace(",", ".") if separator == ";" else x) for x in fields])
        except ValueError:
            values.append([])
        if len(values[-1]) != len(rows[0]) - 1:
            raise DataError(f"{path}: the row {name!r} needs one number for each trait. {layout}")
    return pd.DataFrame(values, [row[0] for row in rows[1:]], rows[0][1:])
