"""A port's values on their way to R and back. A `like` is R's record of what one was there."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat import base

Like = Mapping[str, Any]
_GOLDEN = 0.6180339887498949  # gives each position a weight of its own
_CLOSE = 1e-8  # a computed number may differ by this share between processors
_FAMILIES = {"double": "numbers", "integer": "numbers", "logical": "numbers", "character": "text"}


def to_r(value: Any, like: Like) -> tuple[Any, Like]:
    """The bridge's node for a value, and what R must make of each of its parts."""
    if value is None and like.get("mode") != "character":
        return None, {}
    if isinstance(value, pd.DataFrame) and _is_frame(value, like):
        columns = {str(name): base.flat(column) for name, column in value.items()}
        parts, likes = _parts(columns, like)
        return {"frame": parts, "rows": _rows(value.index)}, {**like, "items": likes}
    if isinstance(value, list | dict):
        parts, likes = _parts(value, like)
        return {"list": parts}, {"items": likes}
    if callable(value):
        raise base.NotPorted("A function of Python's cannot be given to R.")
    values = np.array([value], dtype=object) if value is None or isinstance(value, date) else value
    return _elements(base.flat(values)) | _shape(value, like), like


def _is_frame(value: pd.DataFrame, like: Like) -> bool:
    return "data.frame" in like.get("classes", ()) if like else base.is_frame(value)


def _parts(value: list[Any] | dict[Any, Any], like: Like) -> tuple[Any, list[Like]]:
    items = like.get("items", ())
    if isinstance(value, list):  # R's record holds the first few
        likes: list[Like] = [items[i] if i < len(items) else {} for i in range(len(value))]
        made = list(map(to_r, value, likes))
        return [node for node, _ in made], [x for _, x in made]
    named = dict(zip(like.get("names", ()), items, strict=False))
    made = [to_r(item, named.get(key, {})) for key, item in value.items()]
    return dict(zip(map(str, value), (x for x, _ in made), strict=True)), [x for _, x in made]


def _rows(index: pd.Index) -> int | list[str]:
    if not pd.api.types.is_integer_dtype(index):
        return list(map(str, index))
    counted = np.array_equal(index, np.arange(len(index))) or not index.is_unique
    return len(index) if counted else [str(i + 1) for i in index]


def _elements(values: Any) -> dict[str, Any]:
    gaps = np.asarray(pd.isna(values))
    if isinstance(values, pd.Categorical):
        levels = {"levels": list(map(str, values.categories)), "ordered": bool(values.ordered)}
        return _elements(np.asarray(values, dtype=object)) | levels
    if values.dtype.kind == "O":
        return {"character": [None if gap else str(x) for x, gap in zip(values, gaps, strict=True)]}
    numbers = np.asarray(base.vec(values), dtype=float)
    items = (numbers != 0 if values.dtype.kind == "b" else numbers).astype(object)
    items[np.isinf(numbers)] = np.where(numbers[np.isinf(numbers)] > 0, "Inf", "-Inf")
    items[gaps] = None
    return {"logical" if values.dtype.kind == "b" else "double": items.tolist()}


def _shape(value: Any, like: Like) -> dict[str, Any]:
    """R's names, or its dim and dimnames."""
    axes = [
        None if axis is None or pd.api.types.is_integer_dtype(axis) else axis
        for axis in getattr(value, "axes", ())
    ]
    labels = [None if axis is None else list(map(str, axis)) for axis in axes]
    if np.ndim(value) < 2 and len(like.get("dim", ())) != 1:
        return {"names": labels[0]} if labels and labels[0] else {}
    shape: dict[str, Any] = {"dim": list(np.shape(value)) or [1]}
    if any(labels):
        titles = ["" if axis is None else str(axis.name or "") for axis in axes]
        shape["dimnames"] = labels
        shape |= {"axes": titles} if any(titles) or "table" in like.get("classes", ()) else {}
    return shape


def from_r(node: Any, like: Like, single: bool = True) -> Any:
    """The Python value of a node. With `single`, a vector of one element becomes a scalar."""
    if not isinstance(node, dict):
        kind = {bool: "logical", str: "character"}.get(type(node), "double")
        return None if node is None else from_r({kind: [node]}, like, single)
    value = base.restored(_as_doubles(node))
    if like.get("mode") == "date":
        value = _dates(value)
    elif "frame" in node:
        for name, item in zip(like.get("names", ()), like.get("items", ()), strict=False):
            if item["mode"] == "date":
                value[name] = pd.Series(_dates(value[name]), value.index, dtype=object)
    if like.get("size") != 1 or like.get("mode") == "list" or len(like.get("dim", ())) > 1:
        return value
    if single:
        return base.one(value)
    names = node.get("names") or node.get("dimnames", [None])[0]
    values = np.array([None]) if value is None else base.flat(value)
    return pd.Series(values, names) if names else values


def _dates(texts: Any) -> Any:
    days = [None if pd.isna(x) else date.fromisoformat(x) for x in np.atleast_1d(texts)]
    return np.array(days, dtype=object)


def _as_doubles(node: Any) -> Any:
    """NumPy's integers would wrap round where R's numbers grow large."""
    if not isinstance(node, dict):
        return float(node) if type(node) is int else node
    (kind, parts), *rest = node.items()
    if kind in ("list", "frame"):
        listed = isinstance(parts, list)
        parts = (
            [*map(_as_doubles, parts)] if listed else {k: _as_doubles(x) for k, x in parts.items()}
        )
    return {"double" if kind == "integer" else kind: parts, **dict(rest)}


def unlike(now: Like, before: Sequence[Like]) -> str:
    """How a value differs from all those that the Python after it was written for, if it does."""
    described = [_described(x) for x in before]
    if before and _described(now) not in described:
        return f"It gives {_described(now)}, where it gave {described[0]}."
    if before and all(x["size"] == 1 and x["mode"] != "list" for x in before) and now["size"] != 1:
        return f"It gives {now['size']} values, where it gave one."
    columns = [pair for x in before if "dim" in x for pair in _columns(x)]
    for name, holds in _columns(now) if "dim" in now else ():
        if (known := [x for key, x in columns if key == name]) and holds not in known:
            return f"Its column {name} holds {holds}, where it held {known[0]}."
    return ""


def _columns(like: Like) -> Iterator[tuple[str, str]]:
    for name, item in zip(like.get("names", ()), like.get("items", ()), strict=False):
        yield name, _FAMILIES.get(item["mode"], f"{item['mode']}s")


def _described(like: Like) -> str:
    if like.get("foreign"):
        return "an object that only R can hold"
    if like["mode"] in ("list", "NULL"):
        return "a data frame" if "dim" in like else "a list" if like["mode"] == "list" else "NULL"
    shape = {0: "", 1: "", 2: "a matrix of "}.get(len(like.get("dim", ())), "an array of ")
    return shape + _FAMILIES.get(like["mode"], f"{like['mode']}s")


def marks(nodes: Any) -> list[Any]:
    """A hash of nodes with their numbers rounded, and sums that the last digits hardly move."""
    digest, sums = hashlib.sha256(), []

    def visit(part: Any) -> None:
        if isinstance(part, dict) and isinstance(part.get("double"), list):
            numbers = np.array([np.nan if x is None else float(x) for x in part["double"]])
            finite = np.isfinite(numbers)
            digest.update(finite.tobytes() + repr(numbers[~finite].tolist()).encode())
            numbers = numbers[finite]
            # The offset keeps halves, which are common, away from where rounding turns.
            digest.update((np.rint(numbers + 0.123456).clip(-1e7, 1e7) + 0).astype("<f8").tobytes())
            weights = 1 + np.arange(len(numbers)) * _GOLDEN % 1
            sums.append([float(weights @ np.arcsinh(1e3 * numbers)), len(numbers)])
            part = {key: x for key, x in part.items() if key != "double"}
        if isinstance(part, dict):
            digest.update(json.dumps(list(part)).encode())
            part = list(part.values())
        if isinstance(part, list) and any(isinstance(x, dict | list) for x in part):
            for item in part:
                visit(item)
        else:
            digest.update(json.dumps(part).encode())

    visit(nodes)
    return [digest.hexdigest()[:24], sums]


def same_marks(old: Sequence[Any], new: Sequence[Any]) -> bool:
    return old[0] == new[0] and all(
        abs(a - b) <= _CLOSE * size**0.5 for (a, size), (b, _) in zip(old[1], new[1], strict=True)
    )
