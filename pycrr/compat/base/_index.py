"""R's subscripts: from 1, negative, by name, by mask and with NA. ``...`` stands for a blank."""

from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _values as v
from pycrr.errors import DataError


def _places(key: Any, size: int, labels: Any = None) -> tuple[v.Vector, list[str]]:
    """Positions from 0, with -1 for NA; and the names that are new, placed from `size` on."""
    if key is ...:
        return np.arange(size), []
    values = v.flat(key)
    if v.is_factor(values):
        return values.codes.astype(int), []
    if values.dtype.kind == "b":
        mask = v.vec(v.recycled(values, max(size, len(values)))) if len(values) else values
        places = np.flatnonzero(mask != 0)
        return np.where(pd.isna(mask[places]), -1, places), []
    if values.dtype == object:
        known: dict[Any, int] = {}
        for i, label in enumerate([] if labels is None else labels):
            known.setdefault(str(label + 1) if isinstance(label, int) else label, i)
        known.pop("", None)  # R matches neither a blank name nor NA
        known.pop(None, None)
        new = [word for word in dict.fromkeys(values) if word not in known]
        known |= {word: size + i for i, word in enumerate(new)}
        return np.array([known[word] for word in values], dtype=int), new
    values = np.trunc(values)
    values = values[values != 0]
    if (values < 0).any():
        if not (values < 0).all():
            raise DataError("Negative subscripts cannot be mixed with others.")
        return np.setdiff1d(np.arange(size), -values.astype(int) - 1), []
    return np.where(np.isnan(values), 0, values).astype(int) - 1, []


def _inside(key: Any, size: int, labels: Any) -> v.Vector:
    places, new = _places(key, size, labels)
    if new or (places >= size).any():
        raise DataError(f"There is no row or column {new[0] if new else places.max() + 1!r}.")
    return places


def take(values: Any, places: v.Vector) -> Any:
    """Elements of a flat vector. A position outside it gives NA."""
    outside = (places < 0) | (places >= len(values))
    if not outside.any():
        return values[places]
    if isinstance(values, np.ndarray) and values.dtype == object:
        return np.append(values, np.array([None]))[np.where(outside, -1, places)]
    if values.dtype == bool:
        values = pd.array(values, dtype="boolean")
    return pd.api.extensions.take(values, np.where(outside, -1, places), allow_fill=True)


def _cells(x: Any, key: Any) -> Any:
    """A matrix of subscripts, a row for each cell, as positions in the flat array."""
    if v.is_list(key) or np.ndim(key) != 2 or np.ndim(x) < 2 or v.flat(key).dtype.kind == "b":
        return key
    if (
        np.shape(key)[1] != np.ndim(x)
        or np.isnan(v.vec(key).astype(float) if v.vec(key).dtype != object else 0).any()
    ):
        return key
    columns = zip(np.asarray(key).T, np.shape(x), v.axes_of(x), strict=True)
    places = tuple(_inside(*column) for column in columns)
    return np.ravel_multi_index(places, np.shape(x), order="F") + 1


def _is_plain_mask(x: Any, key: Any) -> bool:
    arrays = type(x) is np.ndarray and type(key) is np.ndarray
    return (
        arrays and key.dtype == bool and x.dtype.kind in "fib" and key.shape == x.shape == (x.size,)
    )


def index(x: Any, *keys: Any, drop: bool | None = None, frame: bool | None = None) -> Any:
    """R's ``x[...]``. `frame` says whether a DataFrame is a data frame or a matrix."""
    if x is None or not keys:
        return x
    if len(keys) == 1 and _is_plain_mask(x, keys[0]):
        return x[keys[0]]
    frame = v.is_frame(x) if frame is None else frame and isinstance(x, pd.DataFrame)
    if frame and (len(keys) == 2 or v.is_list(keys[0]) or np.ndim(keys[0]) < 2):
        return _subframe(x, keys, drop)
    if len(keys) == 1:
        labels = v.names(x) if v.is_list(x) or np.ndim(x) < 2 else None
        parts = v.items(x) if v.is_list(x) else v.flat(x)
        places, _ = _places(keys[0] if v.is_list(x) else _cells(x, keys[0]), len(parts), labels)
        labels = None if labels is None else take(labels, places)
        if v.is_list(x):
            return v.keyed([parts[i] if 0 <= i < len(parts) else None for i in places], labels)
        values = take(parts, places)
        if labels is not None:
            return pd.Series(values, pd.Index(labels, name=x.index.name))
        return (
            v.alone(values[0])
            if v.is_scalar(keys[0]) and len(values) == 1 and not v.is_factor(values)
            else values
        )
    if len(keys) != np.ndim(x):
        raise DataError(f"There are {len(keys)} subscripts for {np.ndim(x)} dimensions.")
    axes = v.axes_of(x)
    picks = [_inside(*each) for each in zip(keys, np.shape(x), axes, strict=True)]
    part = np.asarray(x)[np.ix_(*picks)]
    for axis, places in enumerate(picks):
        if (places < 0).any():
            part = part if part.dtype == object else part.astype(float)
            np.moveaxis(part, axis, 0)[places < 0] = np.nan
    kept = [i for i, places in enumerate(picks) if len(places) != 1 or drop is False]
    left = [None if (own := axes[i]) is None else _labels_at(own, picks[i]) for i in kept]
    return (
        v.shaped(v.flat(part), [part.shape[i] for i in kept], left)
        if kept
        else v.alone(part.flat[0])
    )


def _labels_at(labels: pd.Index, places: v.Vector) -> pd.Index:
    if (places >= 0).all():
        return labels[places]
    return pd.Index(take(v.texts(labels), places), name=labels.name)


def _subframe(x: pd.DataFrame, keys: tuple[Any, ...], drop: bool | None) -> Any:
    rows, columns = (..., keys[0]) if len(keys) == 1 else keys
    part = x.iloc[:, _inside(columns, x.shape[1], x.columns)]
    if rows is not ...:
        places, _ = _places(
            rows, len(x), x.index.tolist() if v.flat(rows).dtype == object else None
        )
        if ((places < 0) | (places >= len(x))).any():
            taken = {i: take(v.flat(part.iloc[:, i]), places) for i in range(part.shape[1])}
            part = pd.DataFrame(taken).set_axis(part.columns, axis=1)
        else:
            part = part.iloc[places]
    if len(keys) == 2 and part.shape[1] == 1 and drop is not False:
        return v.copy(v.flat(part.iloc[:, 0]))
    return part


def element(x: Any, key: Any) -> Any:
    """R's ``x[[key]]`` and ``x$key``. A list without the name gives None."""
    key = v.one(key)
    if isinstance(x, pd.DataFrame) and (isinstance(key, str) or v.is_frame(x)):
        if isinstance(key, str):
            return v.flat(x[key]) if key in x else None
        return v.flat(x.iloc[:, int(key) - 1])
    if x is None or (v.is_list(x) and isinstance(key, str)):
        return x.get(key) if isinstance(x, dict) else None
    parts = v.items(x) if v.is_list(x) else v.flat(x)
    (place,) = _inside(key, len(parts), v.names(x))
    return parts[place] if v.is_list(x) else v.alone(parts[place])


def _put(values: Any, places: v.Vector, new: Any) -> Any:
    """A flat vector with some elements replaced, made longer or of a wider type if need be."""
    new = v.flat(new)
    if (places < 0).any() and len(new) > 1:
        raise DataError("A subscript in an assignment is NA.")
    places = places[places >= 0]
    if not len(places):
        return v.copy(values)
    size = len(values)
    if v.is_factor(values):
        both = pd.Categorical(
            np.append(v.vec(values), v.texts(new)),
            values.categories.union(pd.Index(v.texts(new)).dropna().unique(), sort=False),
        )
        both = both.set_categories(values.categories, ordered=values.ordered)
    else:
        both = v.joined([values, new])
    order = np.arange(max(size, places.max() + 1))
    order[size:] = -1
    order[places] = size + v.recycled(np.arange(len(new)), len(places))
    return take(both, order)


def assign(x: Any, *keys: Any, value: Any, frame: bool | None = None) -> Any:
    """What `x` is after R's ``x[...] <- value``. `x` itself stays as it was."""
    if v.is_frame(x) if frame is None else frame and isinstance(x, pd.DataFrame):
        return _assign_frame(x, keys, value)
    if len(keys) == 1 and (v.is_list(x) or v.is_list(value)):
        parts, labels = v.items(x), v.names(x)
        places, new = _places(keys[0], len(parts), labels)
        words = [*([""] * len(parts) if labels is None else labels), *new]
        if value is None:
            kept = [i for i in range(len(parts)) if i not in places]
            return v.keyed([parts[i] for i in kept], [words[i] for i in kept])
        given = v.items(value)
        parts += [None] * (max(places, default=-1) + 1 - len(parts))
        for i, place in enumerate(places):
            parts[place] = given[i % len(given)]
        return v.keyed(parts, words)
    if len(keys) == 1:
        values, labels = v.flat(x), v.names(x) if np.ndim(x) < 2 else None
        places, new = _places(_cells(x, keys[0]), len(values), labels)
        result = _put(values, places, value)
        if len(result) == len(values) and not v.is_scalar(x):
            return v.like(x, result)
        words = [*([""] * len(values) if labels is None else labels), *new]
        words += [""] * (len(result) - len(words))
        return pd.Series(result, words) if any(words) else result
    picks = [_inside(*each) for each in zip(keys, np.shape(x), v.axes_of(x), strict=True)]
    places = np.arange(np.size(x)).reshape(np.shape(x), order="F")[np.ix_(*picks)].ravel("F")
    if len(places) % max(v.flat(value).size, 1):
        raise DataError(f"{v.flat(value).size} values cannot fill {len(places)} cells.")
    return v.like(x, _put(v.flat(x), places, value))


def _assign_frame(x: pd.DataFrame, keys: tuple[Any, ...], value: Any) -> pd.DataFrame:
    columns, labels = v.items(x), list(x.columns)
    if len(keys) == 1 and keys[0] is not ... and np.ndim(keys[0]) == 2:
        masks = v.num(keys[0]).reshape(x.shape, order="F") == 1
        given = v.recycled(v.flat(value), int(masks.sum())) if masks.any() else v.flat(value)
        ends = np.cumsum([0, *masks.sum(axis=0)])
        for j, mask in enumerate(masks.T):
            columns[j] = _put(columns[j], np.flatnonzero(mask), given[ends[j] : ends[j + 1]])
        return pd.DataFrame(dict(enumerate(columns)), x.index).set_axis(labels, axis=1)
    rows, chosen = (..., keys[0]) if len(keys) == 1 else keys
    across, new = _places(chosen, len(labels), labels)
    if value is None:
        return x.iloc[:, np.setdiff1d(np.arange(len(labels)), across)]
    down, new_rows = _places(rows, len(x), x.index.tolist())
    size = max(len(x), max(down, default=-1) + 1)
    labels += new or [f"V{j + 1}" for j in range(len(labels), max(across, default=-1) + 1)]
    columns += [np.full(len(x), np.nan)] * (len(labels) - len(columns))
    if v.is_list(value) or isinstance(value, pd.DataFrame):
        parts = v.items(value)
    elif len(across) > 1 and len(down):
        cells = v.recycled(v.flat(value), len(down) * len(across))
        parts = [cells[j * len(down) : (j + 1) * len(down)] for j in range(len(across))]
    else:
        parts = [value]
    for i, j in enumerate(across):
        part = parts[i % len(parts)]
        part = v.vec(part) if v.is_factor(part) and rows is not ... else v.flat(part)
        columns[j] = v.recycled(part, size) if rows is ... else _put(columns[j], down, part)
    grown = {j: take(column, np.arange(size)) for j, column in enumerate(columns)}
    index = x.index if size == len(x) else [*x.index, *(new_rows or range(len(x), size))]
    return pd.DataFrame(grown, index).set_axis(labels, axis=1)


def assign_element(x: Any, key: Any, value: Any) -> Any:
    """What `x` is after R's ``x[[key]] <- value`` or ``x$key <- value``."""
    if isinstance(x, pd.DataFrame):
        if not x.shape[1] and value is not None and not len(x):
            x = pd.DataFrame(index=range(v.length(value)))
        return _assign_frame(x, (key,), None if value is None else [value])
    if isinstance(x, dict) and isinstance(key, str) and value is not None:
        return {**x, key: value}
    if v.is_list(x) or (x is None and (isinstance(key, str) or not v.is_scalar(value))):
        return assign(x or [], key, value=None if value is None else [value])
    return assign(x, key, value=value)


def replace(x: Any, list: Any, values: Any) -> Any:
    """R's `replace`."""
    return assign(x, list, value=values)


def head(x: Any, n: int = 6) -> Any:
    """R's `head`."""
    return _rows(x, np.arange(len(x) if not v.is_scalar(x) else 1)[: int(min(n, 2**31))])


def tail(x: Any, n: int = 6) -> Any:
    """R's `tail`."""
    every = np.arange(len(x) if not v.is_scalar(x) else 1)
    return _rows(x, every[-int(n) :] if n else every[:0])


def _rows(x: Any, places: v.Vector) -> Any:
    if v.is_list(x) or np.ndim(x) < 2:
        return index(x, places + 1)
    return x.iloc[places] if isinstance(x, pd.DataFrame) else x[places]
