"""Matrices and arrays."""

from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _values as v
from pycrr.compat.base._index import assign
from pycrr.compat.base._text import format
from pycrr.compat.base._types import as_factor, as_numeric, axes_from


def matrix(
    data: Any = np.nan,
    nrow: Any = None,
    ncol: Any = None,
    byrow: bool = False,
    dimnames: Any = None,
) -> Any:
    """R's `matrix`."""
    values = v.vec(data)
    nrow, ncol = v.one(nrow), v.one(ncol)
    rows = int(np.ceil(len(values) / (1 if ncol is None else ncol)) if nrow is None else nrow)
    columns = int(np.ceil(len(values) / max(rows, 1)) if ncol is None else ncol)
    values = v.recycled(values if len(values) else np.array([np.nan]), rows * columns)
    values = values.reshape(rows, columns).ravel("F") if byrow else values.copy()
    return v.shaped(values, (rows, columns), [*axes_from(dimnames), None, None][:2])


def array(data: Any = np.nan, dim: Any = None, dimnames: Any = None) -> Any:
    """R's `array`."""
    shape = [v.length(data)] if dim is None else v.vec(dim).astype(int)
    return v.shaped(v.recycled(v.vec(data), int(np.prod(shape))).copy(), shape, axes_from(dimnames))


def as_matrix(x: Any) -> Any:
    """R's `as.matrix`. Beside text, a data frame's numbers are formatted, and so padded."""
    if isinstance(x, pd.DataFrame) and len(set(x.dtypes)) > 1:
        columns = v.items(x)
        if any(column.dtype.kind == "O" for column in columns):
            return v.like(x, np.concatenate(list(map(_column_text, columns))))
    if np.ndim(x) == 2:
        return v.like(x, v.copy(v.vec(x)))
    return v.shaped(v.vec(x).copy(), (v.length(x), 1), [v.names(x), None])


def _column_text(column: Any) -> v.Vector:
    if column.dtype.kind not in "iuf":
        return v.texts(column)
    return np.where(pd.isna(column), np.array(None), format(column))


def data_matrix(frame: Any) -> Any:
    """R's `data.matrix`: text and factors become their codes."""
    if not isinstance(frame, pd.DataFrame):
        return as_matrix(frame)
    columns = (as_factor(x) if x.dtype.kind == "O" else x for x in v.items(frame))
    return v.like(frame, np.concatenate([as_numeric(column) for column in columns]))


def nrow(x: Any) -> int | None:
    """R's `nrow`."""
    return None if v.dim(x) is None else x.shape[0]


def ncol(x: Any) -> int | None:
    """R's `ncol`."""
    return None if v.dim(x) is None else x.shape[1]


def NROW(x: Any) -> int:
    """R's `NROW`."""
    return v.length(x) if v.dim(x) is None else x.shape[0]


def NCOL(x: Any) -> int:
    """R's `NCOL`."""
    return 1 if v.dim(x) is None else x.shape[1]


def t(x: Any) -> Any:
    """R's `t`."""
    return as_matrix(x).T


def aperm(a: Any, perm: Any = None) -> Any:
    """R's `aperm`."""
    order = np.arange(np.ndim(a))[::-1] if perm is None else v.vec(perm).astype(int) - 1
    turned = np.asarray(a).transpose(order)
    return v.shaped(v.flat(turned), turned.shape, [v.axes_of(a)[i] for i in order])


def drop(x: Any) -> Any:
    """R's `drop`."""
    kept = [i for i, size in enumerate(np.shape(x)) if size != 1]
    return v.shaped(v.flat(x), [np.shape(x)[i] for i in kept], [v.axes_of(x)[i] for i in kept])


def _plain(x: Any) -> v.Vector:
    return v.num(x).reshape(np.shape(x) or 1, order="F")


def matmul(x: Any, y: Any) -> Any:
    """R's ``x %*% y``. The result is always a matrix."""
    a, b = _plain(x), _plain(y)
    if a.ndim == 1:
        a = a[None, :] if len(a) == len(b) else a[:, None]
    if b.ndim == 1:
        b = b[:, None] if len(b) == a.shape[1] else b[None, :]
    axes = [v.axes_of(z)[i] if np.ndim(z) == 2 else None for i, z in enumerate((x, y))]
    return v.shaped(v.flat(a @ b), (len(a), b.shape[1]), axes)


def crossprod(x: Any, y: Any = None) -> Any:
    """R's `crossprod`."""
    return matmul(t(x), x if y is None else y)


def tcrossprod(x: Any, y: Any = None) -> Any:
    """R's `tcrossprod`."""
    return matmul(as_matrix(x), t(x if y is None else y))


def solve(a: Any, b: Any = None) -> Any:
    """R's `solve`."""
    axes, square = v.axes_of(as_matrix(a))[::-1], np.atleast_2d(_plain(a))
    if np.linalg.cond(square, 1) > 1 / np.finfo(float).eps:
        raise np.linalg.LinAlgError("The matrix is singular.")
    result = np.linalg.inv(square) if b is None else np.linalg.solve(square, _plain(b))
    return v.shaped(
        v.flat(result), result.shape, axes if b is None else [axes[0], *v.axes_of(b)[1:]]
    )


def det(x: Any) -> float:
    """R's `det`."""
    return np.linalg.det(_plain(x))


def chol(x: Any) -> Any:
    """R's `chol`."""
    return v.like(x, v.flat(np.linalg.cholesky(_plain(x)).T))


def kronecker(X: Any, Y: Any) -> v.Vector:
    """R's `kronecker`."""
    return np.kron(_plain(as_matrix(X)), _plain(as_matrix(Y)))


def diag(x: Any = 1, nrow: Any = None) -> Any:
    """R's `diag`."""
    if np.ndim(x) == 2:
        rows, columns = v.axes_of(x)
        same = rows is not None and columns is not None and list(rows) == list(columns)
        return v.shaped(np.diag(np.asarray(x)).copy(), [0], [rows if same else None])
    if v.length(x) == 1 and nrow is None:
        return np.eye(int(v.one(x)))
    return np.diag(v.recycled(v.num(x), v.length(x) if nrow is None else int(nrow)))


def set_diag(x: Any, value: Any) -> Any:
    """R's ``diag(x) <- value``."""
    return assign(x, row(x) == col(x), value=value, frame=False)


def row(x: Any) -> v.Vector:
    """R's `row`."""
    return np.indices(np.shape(x))[0] + 1


def col(x: Any) -> v.Vector:
    """R's `col`."""
    return np.indices(np.shape(x))[1] + 1


def upper_tri(x: Any, diag: bool = False) -> v.Vector:
    """R's `upper.tri`."""
    return row(x) < col(x) + diag


def lower_tri(x: Any, diag: bool = False) -> v.Vector:
    """R's `lower.tri`."""
    return row(x) + diag > col(x)


def bind_columns(pairs: list[tuple[str, Any]]) -> Any:
    """R's `cbind` of vectors and matrices."""
    tall = [len(x) for _, x in pairs if v.dim(x) is not None]
    size = tall[0] if tall else max(v.length(x) for _, x in pairs)
    parts, labels, rows = [], [], None
    for key, x in pairs:
        own = v.axes_of(x) if not v.is_list(x) else [v.names(x)]
        if v.dim(x) is not None:
            if len(x) != size:
                raise ValueError(f"Matrices of {size} and of {len(x)} cannot be bound together.")
            parts.append(v.flat(x))
            labels += [""] * x.shape[1] if own[1] is None else list(own[1])
        elif v.length(x):
            values = v.flat(x)
            parts.append(v.recycled(as_numeric(values) if v.is_factor(values) else values, size))
            labels.append(key)
        if rows is None and own[0] is not None and len(own[0]) == size:
            rows = pd.Index(own[0]).rename(None)
    return v.shaped(v.joined(parts), (size, len(labels)), [rows, labels if any(labels) else None])
