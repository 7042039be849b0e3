"""R's values as NumPy's and pandas', and the conversions that the other helpers share."""

import string
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd

from pycrr.errors import DataError
from pycrr.rvalues.text import SETTINGS, spell_number

Vector = np.ndarray[Any, Any]
LARGEST_INTEGER = 2**31 - 1
letters = np.array(list(string.ascii_lowercase), dtype=object)
LETTERS = np.array(list(string.ascii_uppercase), dtype=object)
_MONTHS = "January February March April May June July August September October November December"
month_name = np.array(_MONTHS.split(), dtype=object)
month_abb = np.array([name[:3] for name in month_name], dtype=object)


def options(**settings: Any) -> None:
    """Set `digits`, the least that are printed, or `alphabetical`: whether "a" sorts before "B"."""
    SETTINGS.update(settings)


class Array(np.ndarray[Any, Any]):
    """An array of three or more dimensions with R's dimnames: an Index, or None, for each axis."""

    axes: list[pd.Index | None]

    def __new__(cls, values: Any, axes: Sequence[pd.Index | None]) -> Self:
        array = np.asarray(values).view(cls)
        array.axes = list(axes)
        return array

    def __array_finalize__(self, source: Any) -> None:
        same = getattr(source, "shape", None) == self.shape and hasattr(source, "axes")
        self.axes = source.axes if same else [None] * self.ndim

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return Array(array, self.axes) if array.shape == self.shape else np.asarray(array)[()]

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        if isinstance(part, Array) and isinstance(key, tuple) and len(key) == self.ndim:
            pairs = zip(self.axes, key, strict=True)
            part.axes = [x if x is None else x[k] for x, k in pairs if isinstance(k, slice)]
            part.axes = part.axes if len(part.axes) == part.ndim else [None] * part.ndim
        return part


@dataclass(frozen=True)
class named:
    """An argument with a name that cannot be a keyword, or that comes before an unnamed one."""

    name: str
    value: Any


def labelled_dots(dots: Iterable[Any], keywords: Mapping[str, Any]) -> list[tuple[str, Any]]:
    pairs = [(x.name, x.value) if isinstance(x, named) else ("", x) for x in dots]
    return [*pairs, *keywords.items()]


def is_scalar(x: Any) -> bool:
    return (
        x is pd.NA
        or isinstance(x, str | int | float | np.generic | date)
        or (isinstance(x, np.ndarray) and not x.ndim)
    )


def alone(element: Any) -> Any:
    """An element outside its vector. The NA of text is then NaN, since None is R's NULL."""
    return np.nan if element is None else element


def is_list(x: Any) -> bool:
    return isinstance(x, list | dict)


def is_factor(x: Any) -> bool:
    return isinstance(getattr(x, "dtype", None), pd.CategoricalDtype)


def is_frame(x: Any) -> bool:
    """Whether a DataFrame is taken for a data frame where R's record does not say."""
    if not isinstance(x, pd.DataFrame) or (is_counted(x.columns) and x.shape[1]):
        return False
    return is_counted(x.index) or len(set(x.dtypes)) > 1


def is_counted(index: pd.Index) -> bool:
    """Whether an index holds positions, and not names."""
    return bool(pd.api.types.is_integer_dtype(index))


def flat(x: Any) -> Any:
    """The elements without names or shape. Factors, and truth values with NA, keep their type."""
    if type(x) is np.ndarray and x.ndim == 1 and x.dtype.kind in "fib":
        return x
    if x is None:
        return np.empty(0, dtype=bool)
    if x is pd.NA:
        return pd.array([None], dtype="boolean")
    if isinstance(x, pd.Series | pd.Index):
        x = x.array
    if isinstance(x, pd.Categorical):
        return x
    if isinstance(getattr(x, "dtype", None), pd.StringDtype):
        return x.to_numpy(object, na_value=None)
    if isinstance(x, pd.arrays.BooleanArray):
        return x if x.isna().any() else x.to_numpy(bool)
    if isinstance(x, pd.api.extensions.ExtensionArray) and x.dtype.kind in "iuf":
        x = x.to_numpy(float, na_value=np.nan) if x.isna().any() else x.to_numpy()
    if is_list(x) or isinstance(x, tuple | range):
        parts = list(x.values() if isinstance(x, dict) else x)
        return joined([np.array([None]) if part is None else flat(part) for part in parts])
    if isinstance(x, pd.DataFrame) and len(set(x.dtypes)) > 1:
        return joined([vec(column) for _, column in x.items()])
    values = np.asarray(x).ravel(order="F")
    if values.dtype.kind in "US":
        return values.astype(object)
    return _narrowed(values) if values.dtype == object else values


def _narrowed(values: Vector) -> Any:
    kind = pd.api.types.infer_dtype(values, skipna=True)
    if kind == "boolean":
        return flat(pd.array(values, dtype="boolean"))
    if kind in ("integer", "floating", "mixed-integer-float") and not pd.isna(values).all():
        return np.where(pd.isna(values), np.nan, values).astype(float)
    return values


def vec(x: Any) -> Vector:
    """The elements as a NumPy vector. A factor gives its labels, and a logical NA is NaN."""
    values = flat(x)
    if isinstance(values, pd.Categorical):
        return np.asarray(values, dtype=object)
    return values if isinstance(values, np.ndarray) else values.to_numpy(float, na_value=np.nan)


def num(x: Any) -> Vector:
    """The elements as floats. Text and factors are refused, as in R's arithmetic."""
    values = vec(x)
    if values.dtype.kind == "O" and not pd.isna(values).all():
        raise DataError(f"Numbers are needed, but there is text such as {values[0]!r}.")
    return values.astype(float)


def spell(x: Any, digits: int = 15) -> str | None:
    """One value as R's `as.character` gives it, with a whole number as an integer. NA is None."""
    if isinstance(x, str):
        return x
    if pd.isna(x):
        return None
    if isinstance(x, bool | np.bool_):
        return "TRUE" if x else "FALSE"
    if not isinstance(x, int | float | np.number):
        return str(x)
    whole = abs(x := float(x)) < 1e15 and x == int(x)
    return str(int(x)) if whole else spell_number(x, digits)


def texts(x: Any) -> Vector:
    if is_list(x):
        return np.array([spell(one(item)) for item in items(x)], dtype=object)
    values = flat(x)
    return np.array([x if type(x) is str else spell(x) for x in values.tolist()], dtype=object)


def joined(parts: Sequence[Any]) -> Any:
    """Flat vectors end to end, in the widest of their types."""
    full = [part for part in parts if len(part)] or list(parts[:1])
    if not full:
        return np.empty(0)
    if all(map(is_factor, full)):
        levels = list(dict.fromkeys(x for part in full for x in part.categories))
        return pd.Categorical(np.concatenate([vec(x) for x in full]), levels, full[0].ordered)
    full = [np.where(x.codes < 0, np.nan, x.codes + 1) if is_factor(x) else x for x in full]
    known = [x for x in full if not (x.dtype.kind in "fO" and len(x) and pd.isna(x).all())]
    if any(x.dtype == object for x in known or full):
        return np.concatenate([x if x.dtype == object else texts(x) for x in full])
    if known and all(x.dtype.kind == "b" for x in known):
        return logical(np.concatenate([num(x) for x in full]))
    return np.concatenate([num(x) if x.dtype == object else vec(x) for x in full])


def logical(values: Vector) -> Any:
    """Numbers as truth values. NaN is NA."""
    gaps = pd.isna(values)
    return pd.arrays.BooleanArray(values != 0, gaps) if gaps.any() else values != 0


def names(x: Any) -> Vector | None:
    """R's `names`."""
    if isinstance(x, dict):
        return np.array([key if isinstance(key, str) else "" for key in x], dtype=object)
    index = x.columns if isinstance(x, pd.DataFrame) else getattr(x, "index", None)
    return None if not isinstance(index, pd.Index) or is_counted(index) else vec(index)


def dim(x: Any) -> Vector | None:
    """R's `dim`."""
    shape = getattr(x, "shape", ())
    return np.array(shape) if len(shape) > 1 else None


def axes_of(x: Any) -> list[pd.Index | None]:
    if isinstance(x, pd.Series | pd.DataFrame):
        return [None if is_counted(axis) else axis for axis in x.axes]
    return list(x.axes) if isinstance(x, Array) else [None] * max(np.ndim(x), 1)


def shaped(values: Any, shape: Any, axes: Any = ()) -> Any:
    """Flat values as a vector, matrix or array, with the labels in `axes`."""
    axes = [x if x is None or isinstance(x, pd.Index) else pd.Index(texts(x)) for x in axes]
    some = any(axis is not None for axis in axes)
    if len(shape) < 2:
        return pd.Series(values, axes[0]) if some else values
    array = vec(values).reshape(tuple(shape), order="F")
    if not some:
        return array
    return pd.DataFrame(array, *axes) if len(shape) == 2 else Array(array, axes)


def labelled(x: Any) -> Any:
    """A slice of an `Array` as a Series or a DataFrame, if it has so few dimensions."""
    return shaped(flat(x), x.shape, axes_of(x))


def like(x: Any, values: Any) -> Any:
    """Flat values with the names and the shape of `x`."""
    if type(x) is np.ndarray and x.ndim == 1:
        return values
    if is_scalar(x):
        return alone(values[0])
    if isinstance(x, pd.DataFrame):
        return pd.DataFrame(vec(values).reshape(x.shape, order="F"), x.index, x.columns)
    if is_list(x):
        return shaped(values, [len(x)], [names(x)])
    return values if x is None else shaped(values, np.shape(x), axes_of(x))


def length(x: Any) -> int:
    """R's `length`."""
    if is_list(x) or is_frame(x):
        return len(x.keys() if not isinstance(x, list) else x)
    return 0 if x is None else 1 if is_scalar(x) else int(np.prod(np.shape(x)))


def items(x: Any) -> list[Any]:
    """The elements, as `for` and `lapply` take them. Those of a data frame are its columns."""
    if isinstance(x, pd.DataFrame):
        return [flat(column) for _, column in x.items()]
    if is_list(x):
        return list(x.values() if isinstance(x, dict) else x)
    return list(map(alone, flat(x)))


def one(x: Any) -> Any:
    """The only element of a vector. Any other value is returned as it is."""
    if not is_scalar(x) and not is_list(x) and getattr(x, "size", 0) == 1:
        return alone(flat(x)[0])
    return flat(x) if isinstance(x, pd.Series) and is_counted(x.index) else x


def truth(x: Any) -> bool:
    """A condition. As in R, it must be one value, and not NA."""
    if isinstance(x, bool | np.bool_):
        return bool(x)
    values = vec(x)
    if len(values) != 1 or pd.isna(values[0]):
        found = "NA" if len(values) == 1 else f"{len(values)} values"
        raise DataError(f"A condition must be TRUE or FALSE, but is {found}.")
    return bool(values[0])


def copy(x: Any) -> Any:
    """A value that a change to `x` leaves alone."""
    return x.copy() if hasattr(x, "copy") and not is_scalar(x) else x


def floats(x: Any) -> Any:
    """A copy that can hold fractions."""
    return x.astype(float) if hasattr(x, "astype") else float(x)


def numbers(x: Any) -> Any:
    """Truth values as 0 and 1, with their names and shape."""
    return like(x, num(x))


def recycled(values: Any, size: int) -> Any:
    if len(values) == size:
        return values
    if len(values) == 1:
        return values.repeat(size)
    if not len(values):
        raise DataError(f"{size} values are needed, but there are none.")
    return values[np.arange(size) % len(values)]


def alongside(*values: Any) -> tuple[Any, list[Any]]:
    """The value whose shape an elementwise result takes, and all of them flat and of its length."""
    flats = [flat(x) for x in values]
    size = max(map(len, flats)) if all(map(len, flats)) else 0
    full = [x for x, part in zip(values, flats, strict=True) if len(part) == size]
    if len({x.shape for x in values if getattr(x, "ndim", 0) > 1}) > 1:
        raise DataError("The arrays have different dimensions.")

    def richness(x: Any) -> tuple[int, bool]:
        return (1, False) if is_list(x) else (np.ndim(x), any(a is not None for a in axes_of(x)))

    model = full[0] if len(full) == 1 else max(full, key=richness)
    return model, [recycled(x, size) if size else x[:0] for x in flats]


def keyed(values: Sequence[Any], labels: Iterable[Any] | None) -> Any:
    """A list, or a dict if it has names. A blank or repeated name gives way to the position."""
    labels = [] if labels is None else list(labels)
    if not any(isinstance(label, str) and label for label in labels):
        return list(values)
    result: dict[Any, Any] = {}
    for i, value in enumerate(values):
        label = labels[i] if i < len(labels) else ""
        result[label if isinstance(label, str) and label and label not in result else i] = value
    return result


def unlist(x: Any, use_names: bool = True, recursive: bool = True) -> Any:
    """R's `unlist`."""
    if not is_list(x) and not isinstance(x, pd.DataFrame):
        return x
    labels = names(x) if use_names else None
    pairs = zip([""] * length_of(x) if labels is None else labels, items(x), strict=True)
    parts = [named(key, unlist(item, use_names) if recursive else item) for key, item in pairs]
    result = c(*parts)
    return result if use_names or is_list(result) or result is None else flat(result)


def length_of(x: Any) -> int:
    return x.shape[1] if isinstance(x, pd.DataFrame) else len(x)


def c(*dots: Any, **keywords: Any) -> Any:
    """R's `c`."""
    pairs = [(key, x) for key, x in labelled_dots(dots, keywords) if x is not None]
    if not pairs:
        return None
    as_list = any(is_list(x) or callable(x) or is_frame(x) for _, x in pairs)
    parts, labels = [], []
    for key, x in pairs:
        whole = is_list(x) or (as_list and is_frame(x))
        part = [x] if callable(x) else items(x) if whole else flat(x)
        own = names(x) if whole or isinstance(x, pd.Series) else None
        parts.append(part)
        if own is None and not key:
            labels += [""] * len(part)
            continue
        for i, name in enumerate([""] * len(part) if own is None else own, 1):
            suffix = f".{name}" if name else "" if len(part) == 1 else str(i)
            labels.append(f"{key}{suffix}" if key else name)
    if as_list:
        return keyed([item for part in parts for item in part], labels)
    values = joined(parts)
    return pd.Series(values, labels) if any(labels) else values


def make_list(*dots: Any, **keywords: Any) -> Any:
    """R's `list`."""
    pairs = labelled_dots(dots, keywords)
    return keyed([x for _, x in pairs], [key for key, _ in pairs])
