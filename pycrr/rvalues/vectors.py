"""R's kinds of vector.

Numbers are arrays with NaN for NA, and text is an array of objects with None. Truth values are
pandas' nullable booleans, whose missing values spread as R's do. A factor is a Categorical whose
levels are text, and a matrix is a DataFrame.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pycrr._typing import Bools, Floats
from pycrr.errors import DataError
from pycrr.rvalues.text import sort_key, spell_number

# pandas publishes no types, so these two only say what is meant.
Column: TypeAlias = Any  # a user's values
Vector: TypeAlias = Any  # values in one of the forms above


def as_vector(values: Column, name: str) -> Vector:
    """A user's column as a vector. Dates become text in the ISO form, which sorts as they do."""
    if np.ndim(values) == 2:
        try:
            return pd.DataFrame(values).astype(float).reset_index(drop=True)
        except (TypeError, ValueError):
            raise DataError(f"The matrix {name} must hold numbers only.") from None
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "iuf" and np.ndim(values):
        return np.asarray(values)
    column = values if isinstance(values, pd.Series) else pd.Series(values)
    if isinstance(column.dtype, pd.CategoricalDtype):
        factor = column.array
        worded = factor.categories.inferred_type == "string"
        return factor if worded else factor.rename_categories(labels(factor.categories))
    kind = pd.api.types.infer_dtype(column)
    if kind == "boolean":
        return column.astype("boolean").array
    if kind == "integer" and not column.hasnans:
        return column.to_numpy(dtype=np.int64)
    if kind in ("integer", "floating", "mixed-integer-float", "empty"):
        return column.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    if kind in ("datetime64", "datetime", "date"):
        column = column.map(lambda x: str(x).removesuffix(" 00:00:00"), na_action="ignore")
    elif kind != "string":
        raise DataError(f"{name} holds {kind} values. Make it all numbers or all text.")
    words = np.array(column.array, dtype=object)
    words[pd.isna(words)] = None
    return words


def as_variable(values: Column, name: str) -> Vector:
    """A column as a model takes it: text is a factor."""
    vector = as_vector(values, name)
    return as_factor(vector) if is_text(vector) else vector


def is_factor(values: Vector) -> bool:
    return isinstance(values, pd.Categorical)


def is_logical(values: Vector) -> bool:
    return isinstance(values, pd.arrays.BooleanArray)


def is_text(values: Vector) -> bool:
    return isinstance(values, np.ndarray) and values.dtype == object


def is_worded(values: Vector) -> bool:
    return is_text(values) or is_factor(values)


def missing(values: Vector) -> Bools:
    """Whether each row has a missing value."""
    gaps: Bools = np.asarray(pd.isna(values))
    return gaps if gaps.ndim == 1 else np.asarray(gaps.any(axis=1))


def numbers(values: Vector) -> Floats:
    if is_worded(values):
        raise TypeError("text is not a number")
    if isinstance(values, np.ndarray):
        return values.astype(float, copy=False)
    return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))


def logical(true: Bools, unknown: Bools | bool = False) -> Vector:
    return pd.arrays.BooleanArray(*map(np.array, np.broadcast_arrays(true, unknown)))


def text(values: Vector) -> Vector:
    """R's `as.character`."""
    if is_text(values):
        return values
    codes, found = (values.codes, values.categories) if is_factor(values) else pd.factorize(values)
    return np.array([*labels(found), None], dtype=object)[codes]


def labels(values: Iterable[object]) -> list[str]:
    def label(value: object) -> str:
        if isinstance(value, bool | np.bool_):
            return str(value).upper()
        return spell_number(value) if isinstance(value, float) else str(value)

    return [label(value) for value in values]


def as_factor(values: Vector, levels: Iterable[object] | None = None) -> pd.Categorical:
    """A factor with these `levels`, or with those that occur, in R's order."""
    if is_factor(values):
        factor = values if levels is not None else values.remove_unused_categories()
    else:
        codes, found = pd.factorize(values, sort=True)
        names = labels(found)
        if is_text(values):
            order = sorted(range(len(names)), key=lambda i: sort_key(names[i]))
            codes, names = np.append(np.argsort(order), -1)[codes], [names[i] for i in order]
        factor = pd.Categorical.from_codes(codes, dtype=_levels(tuple(names)), validate=False)
    return factor if levels is None else factor.set_categories(labels(levels))


@lru_cache(256)
def _levels(names: tuple[str, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(list(names))
