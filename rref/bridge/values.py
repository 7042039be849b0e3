"""Python values to and from the JSON that crosses to R and that recordings store.

A node is null (NULL), a bare scalar, or an object whose first key gives its kind:

- ``double``, ``integer``, ``logical`` or ``character``: the elements in R's order, with null for
  NA, and optionally ``names``, ``dim``, ``dimnames``, ``axes``, ``levels`` and ``ordered``;
- ``list``: an array of nodes, or an object of them if they have names;
- ``frame``: an object of columns, with ``rows``, their number or their names.
"""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pycrr.errors import DataError
from pycrr.toolkit import RList

# R marks NA as a NaN whose low word is 1954. Copies keep it, so NA and NaN stay apart.
NA: float = struct.unpack(">d", bytes.fromhex("7ff80000000007a2"))[0]
_SPECIAL = {math.inf: "Inf", -math.inf: "-Inf"}


def is_na(value: Any) -> bool:
    """Whether a scalar is R's NA, the mark of no value, and not the NaN of a failed computation."""
    if isinstance(value, float):
        return math.isnan(value) and struct.pack(">d", value)[4:] == struct.pack(">I", 1954)
    return value is None or value is pd.NA or value is pd.NaT


class NamedArray(np.ndarray[Any, Any]):
    """An array with R's dimnames: a sequence of labels, or None, for each axis.

    `axes` names the axes themselves. Slices and results of arithmetic have no labels.
    """

    dimnames: list[list[str] | None] | None = None
    axes: list[str] | None = None

    def __new__(
        cls, values: Any, dimnames: Sequence[Any], axes: Sequence[str] | None = None
    ) -> Self:
        array = np.asarray(values).view(cls)
        array.dimnames = [None if axis is None else [str(x) for x in axis] for axis in dimnames]
        array.axes = None if axes is None else list(axes)
        return array


def matrix(frame: pd.DataFrame) -> NamedArray:
    """A DataFrame that is to reach R as a matrix with dimnames, and not as a data frame."""
    return NamedArray(frame.to_numpy(), [_labels(frame.index), _labels(frame.columns)])


@dataclass(frozen=True)
class Encoded:
    """A node that is already made."""

    node: Any


def encode(value: Any) -> Any:
    """The node for a Python value."""
    if isinstance(value, Encoded):
        return value.node
    if value is None:
        return None
    if isinstance(value, Mapping):
        return {"list": {str(key): encode(item) for key, item in value.items()}}
    if isinstance(value, pd.DataFrame):
        columns = {str(name): _column(column) for name, column in value.items()}
        if len(columns) < value.shape[1]:
            raise DataError("A table for R has two columns of one name. Give each its own.")
        return {"frame": columns, "rows": _labels(value.index) or len(value)}
    if isinstance(value, pd.Series):
        names = _labels(value.index)
        return _column(value) | ({"names": names} if names else {})
    if isinstance(value, pd.Categorical | pd.Index | pd.api.extensions.ExtensionArray):
        return _column(pd.Series(value))
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, list | tuple | range):
        scalars = all(item is None or pd.api.types.is_scalar(item) for item in value)
        if scalars and len({_kind(x) == "character" for x in value if not pd.isna(x)}) < 2:
            return _vector(list(value))
        return {"list": [encode(item) for item in value]}
    return _vector([value])


def _labels(index: pd.Index) -> list[str] | None:
    """The labels of an axis; positions left over from a filter are not labels."""
    positions = index.name is None and pd.api.types.is_integer_dtype(index)
    return None if positions else [str(label) for label in index]


def _kind(item: Any) -> str:
    for kind, types in (
        ("logical", bool | np.bool_),
        ("integer", int | np.integer),
        ("double", float | np.floating),
        ("character", str),
    ):
        if isinstance(item, types):
            return kind
    raise DataError(
        f"Cannot pass a {type(item).__name__} to R. "
        "Use numbers, text, lists, dicts, NumPy arrays or pandas objects."
    )


def _vector(items: list[Any], kind: str = "double") -> dict[str, Any]:
    kinds = {_kind(item) for item in items if not is_na(item)}
    kind = next((k for k in ("character", "double", "integer", "logical") if k in kinds), kind)
    if kind == "character":
        return {kind: [None if pd.isna(item) else str(item) for item in items]}
    convert: Any = {"double": _double, "integer": int, "logical": bool}[kind]
    return {kind: [None if is_na(item) else convert(item) for item in items]}


def _double(item: Any) -> float | str:
    return "NaN" if math.isnan(item) else _SPECIAL.get(item, float(item))


def _column(column: pd.Series) -> dict[str, Any]:
    """In pandas NaN means missing, so it becomes NA."""
    items = [None if gap else x for x, gap in zip(column.tolist(), column.isna(), strict=True)]
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return _vector(items, "double" if pd.api.types.is_numeric_dtype(column) else "character")
    levels = [str(level) for level in column.cat.categories]
    labels = [None if code < 0 else levels[code] for code in column.cat.codes]
    return {"character": labels, "levels": levels} | (
        {"ordered": True} if column.cat.ordered else {}
    )


def _array(array: np.ndarray[Any, Any]) -> dict[str, Any]:
    node = _vector(array.ravel(order="F").tolist())
    labels = {key: getattr(array, key, None) for key in ("dimnames", "axes")}
    if array.ndim > 1 or labels["dimnames"]:
        node["dim"] = list(array.shape)
    return node | {key: item for key, item in labels.items() if item}


def decode(node: Any) -> Any:
    """The Python value of a node."""
    if not isinstance(node, dict):
        return node
    kind, items = next(iter(node.items()))
    if kind == "list":
        if isinstance(items, list):
            return [decode(item) for item in items]
        return RList({key: decode(item) for key, item in items.items()})
    if kind == "frame":
        rows = node["rows"]
        columns = {name: _elements(column) for name, column in items.items()}
        return pd.DataFrame(columns, index=range(rows) if isinstance(rows, int) else rows)
    elements = _elements(node)
    if "dim" in node:
        return _shaped(np.asarray(elements).reshape(node["dim"], order="F"), node)
    if "names" in node:
        return pd.Series(elements, index=node["names"])
    return elements.tolist()[0] if len(elements) == 1 and "levels" not in node else elements


def _elements(node: Any) -> Any:
    if not isinstance(node, dict):
        return np.array([node], dtype=object if isinstance(node, str) else None)
    kind, items = next(iter(node.items()))
    if "levels" in node:
        levels = [level for level in node["levels"] if level is not None]
        return pd.Categorical(items, categories=levels, ordered=node.get("ordered", False))
    if kind == "character" or (kind == "logical" and None in items):
        return np.array(items, dtype=object)
    if kind == "double" or None in items:
        return np.array([NA if item is None else float(item) for item in items], dtype=float)
    return np.array(items, dtype=bool if kind == "logical" else np.int64)


def _shaped(array: np.ndarray[Any, Any], node: dict[str, Any]) -> Any:
    dimnames = node.get("dimnames")
    if dimnames is None:
        return array
    if array.ndim == 1:
        return pd.Series(array, index=dimnames[0])
    if array.ndim == 2:
        return pd.DataFrame(array, index=dimnames[0], columns=dimnames[1])
    return NamedArray(array, dimnames, node.get("axes"))
