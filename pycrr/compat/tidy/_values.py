"""Functions of columns."""

import operator
from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd

from pycrr._typing import Bools
from pycrr.compat import base
from pycrr.rvalues.vectors import Column


def column(values: Column) -> Column:
    """Values without their names, so that pandas pairs them by position. One alone is a scalar."""
    if isinstance(values, pd.Series):
        values = values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    if isinstance(values, np.ndarray) and values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if isinstance(values, np.ndarray | pd.api.extensions.ExtensionArray) and values.shape == (1,):
        return values[0]
    return values


def holds(test: Column, rows: int) -> Bools:
    """Where a test is true. A missing value is not."""
    known = pd.array(np.atleast_1d(np.asarray(test, dtype=object)), dtype="boolean")
    return np.broadcast_to(known.to_numpy(dtype=bool, na_value=False), rows)


def case_when(*cases: tuple[Column, Column], default: Column = None) -> Column:
    """For each row, the value of the first pair of test and value whose test is true."""
    (rows,) = np.broadcast_shapes((1,), *(np.shape(part) for case in cases for part in case))
    found = np.array(np.broadcast_to(np.asarray(default, dtype=object), rows))
    for test, value in cases[::-1]:
        found = np.where(holds(test, rows), np.asarray(value, dtype=object), found)
    return typed(found)


def if_else(test: Column, yes: Column, no: Column) -> Column:
    """As `ifelse`, but factors and dates stay so."""
    found = case_when((test, yes), (base.negate(test), no))
    return pd.Categorical(found, base.levels(base.c(yes, no))) if base.is_factor(yes) else found


def together(tests: Mapping[str, Column], sign: str) -> Column:
    """The tests joined by ``"&"`` or ``"|"``, with R's logic for missing values."""
    parts = (
        pd.array(np.atleast_1d(np.asarray(x, dtype=object)), "boolean") for x in tests.values()
    )
    found = reduce(operator.and_ if sign == "&" else operator.or_, parts)
    return found if found.isna().any() else found.to_numpy(dtype=bool)


def coalesce(*choices: Column) -> Column:
    """For each row, the first value that is not missing."""
    return case_when(*((pd.notna(values), values) for values in choices))


def recode(x: Column, changes: Mapping[str, Column], default: Column = None) -> Column:
    """Replace values. Those not in `changes` become `default`, or else stay if their type fits."""
    values = pd.Series(np.atleast_1d(x) if np.ndim(x) == 0 else x)
    factor, numeric = values.dtype == "category", values.dtype.kind in "iuf"
    table = {float(key) if numeric else key: value for key, value in changes.items()}
    worded = isinstance(next(iter(table.values())), str)

    def new(value: Column) -> Column:
        return table.get(value, value if default is None and worded != numeric else default)

    found = typed(np.array([None if pd.isna(v) else new(v) for v in values], dtype=object))
    if factor and worded:
        return pd.Categorical(found, list(dict.fromkeys(map(new, values.cat.categories))))
    return found


def shift(x: Column, n: int = 1, default: Column = None) -> Column:
    """dplyr's `lag`, and with a negative `n` its `lead`."""
    values = pd.Series(np.atleast_1d(x) if np.ndim(x) == 0 else x)
    if values.dtype == "category":
        return values.shift(n, fill_value=default).array
    return typed(values.astype(object).shift(n, fill_value=default).to_numpy())


def typed(values: Column) -> Column:
    """An array of objects as numbers, truth values or text, whichever it holds."""
    gaps = pd.isna(values)
    kind = pd.api.types.infer_dtype(values[~gaps])
    if kind == "boolean":
        return (
            pd.array(np.where(gaps, None, values), "boolean") if gaps.any() else values.astype(bool)
        )
    if kind == "integer" and not gaps.any():
        return values.astype(np.int64)
    if kind in ("integer", "floating", "mixed-integer-float", "empty"):
        return np.where(gaps, np.nan, values).astype(float)
    return np.where(gaps, None, values)
