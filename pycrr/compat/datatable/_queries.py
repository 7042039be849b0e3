"""Choosing rows, working by group, and changing a table in place."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat import base, tidy
from pycrr.errors import DataError

Work = Callable[[pd.DataFrame], Any]
By = Sequence[str] | Work | None  # names of columns, or a function that gives values by name
_AGAIN = "Check the data, or run `rref port` on them."


def rows(table: pd.DataFrame, i: Any) -> pd.DataFrame:
    """``table[i]``, for truth values or positions from 1. A test that is NA chooses no row."""
    return base.index(table, _positions(table, i), ..., drop=False, frame=True).reset_index(
        drop=True
    )


def order(*keys: Any, decreasing: Any = False, na_last: bool = True) -> Any:
    """`order` as data.table has it: positions from 1, with text by character code."""
    ranks = []
    for key, falling in zip(keys, np.broadcast_to(decreasing, len(keys)), strict=True):
        codes = pd.factorize(base.flat(key), sort=True)[0]
        gap = np.inf if na_last else -np.inf
        ranks.append(np.where(codes < 0, gap, -codes if falling else codes))
    return np.lexsort(ranks[::-1]) + 1


def query(table: pd.DataFrame, j: Work, by: By = None, keyed: bool = False) -> pd.DataFrame:
    """``table[, j, by]``, where `j` gives a table, a list of columns, or one. `keyed` is keyby."""
    if by is None:
        made = _as_table(j(table))
        if len(made) and not len(table):  # one row or none, by data.table's version
            raise base.NotPorted(f"The script sums up a data.table that now has no rows. {_AGAIN}")
        return made
    keys = _keys(table, by)
    groups = _groups(keys)
    parts = [_as_table(j(table.iloc[at].reset_index(drop=True))) for at in groups]
    made = rbindlist(parts or [_as_table(j(table))[:0]], use_names=False)
    firsts = np.repeat([at[0] for at in groups], [len(part) for part in parts]).astype(int)
    labels = keys.iloc[firsts].reset_index(drop=True)
    whole = pd.concat([labels, made], axis=1)
    return rows(whole, order(*base.items(labels), na_last=False)) if keyed else whole


def each_column(table: pd.DataFrame, change: Callable[[Any], Any]) -> dict[str, Any]:
    """``lapply(.SD, change)``."""
    return {name: change(column) for name, column in table.items()}


def assign(
    table: pd.DataFrame,
    names: Any,
    j: Work | None,
    i: Work | None = None,
    by: By = None,
    doubles: Sequence[str] = (),
) -> pd.DataFrame:
    """``table[i, names := j, by]``, which changes the table itself and returns it.

    `j` gives a column or a list of them, and None removes the columns. A column of which only some
    rows are set keeps its type, so R would cut fractions in one of integers. That stops the port,
    for any column of whole numbers that is not among the `doubles`.
    """
    names = base.vec(names).tolist()
    if j is None:
        table.drop(columns=names, errors="ignore", inplace=True)
        return table
    chosen = np.arange(len(table))
    chosen = chosen if i is None else base.vec(base.index(chosen, _positions(table, i(table))))
    if pd.isna(chosen).any():
        raise DataError(f"A row to be set lies outside the table's {len(table)}.")
    part = table.iloc[chosen].reset_index(drop=True)
    groups = _groups(_keys(part, by)) if by is not None and len(part) else [np.arange(len(part))]
    made = [_filled(j(part.iloc[at].reset_index(drop=True)), names, len(at)) for at in groups]
    places = chosen[np.concatenate(groups)]
    for name, pieces in zip(names, zip(*made, strict=True), strict=True):
        values = base.flat(base.c(*pieces))
        if name in table and (i is not None or by is not None):
            _check_type(name, base.flat(table[name]), values, name in doubles)
            table[name] = base.assign(base.flat(table[name]), places + 1, value=values)
        else:
            source = np.full(len(table), np.nan)
            source[places] = np.arange(1, len(places) + 1)
            table[name] = base.flat(base.index(values, source))
    return table


def rbindlist(
    l: Any,  # noqa: E741
    use_names: bool = False,
    fill: bool = False,
    idcol: Any = None,
) -> pd.DataFrame:
    """Stack tables or lists of columns, by position unless `use_names` or `fill`."""
    labels = base.names(l)
    found = {k: _as_table(x) for k, x in enumerate(base.items(l)) if base.length(x)}
    tables = list(found.values())
    if not fill and len({frozenset(x) if use_names else x.shape[1] for x in tables}) > 1:
        raise DataError("The tables to be stacked do not have the same columns.")
    if not (use_names or fill):
        tables = [x.set_axis(tables[0].columns, axis=1) for x in tables]
    whole = tidy.bind_rows(tables)
    if idcol:
        ids = np.array([k + 1 if labels is None else labels[k] for k in found])
        whole.insert(0, ".id" if idcol is True else idcol, ids.repeat([len(x) for x in tables]))
    return whole


def merge(
    x: pd.DataFrame,
    y: pd.DataFrame,
    by: Any,
    all: bool = False,
    all_x: bool | None = None,
    all_y: bool | None = None,
) -> pd.DataFrame:
    """data.table's `merge`: sorted by the keys, among which NA matches NA."""
    keys = base.vec(by).tolist()
    if any(base.is_factor(table[key]) for table in (x, y) for key in keys):
        raise base.NotPorted("The port does not merge data.tables by a factor.")
    left, right = (all if side is None else side for side in (all_x, all_y))
    both = tidy.join(x, y, ("inner", "left", "right", "full")[left + 2 * right], keys)
    both = both[[*keys, *both.columns.drop(keys)]]
    return rows(both, order(*base.items(both[keys]), na_last=False))


def setorder(table: pd.DataFrame, names: Sequence[str], decreasing: Any = False) -> pd.DataFrame:
    """Sort the table itself, and return it."""
    ordered = rows(table, order(*(table[x] for x in names), decreasing=decreasing, na_last=False))
    table.index = ordered.index
    table[list(table)] = ordered
    return table


def setnames(table: pd.DataFrame, old: Any, new: Any = None) -> pd.DataFrame:
    """Rename columns of the table itself, and return it. Without `new`, `old` names them all."""
    if new is None:
        old, new = table.columns, old
    before = base.index(table, old, frame=True).columns
    changes = dict(zip(before, base.vec(new), strict=True))
    table.columns = [changes.get(name, name) for name in table]
    return table


def _positions(table: pd.DataFrame, i: Any) -> Any:
    if base.is_logical(i) or (base.is_scalar(i) and pd.isna(i)):
        return np.flatnonzero(tidy.holds(base.flat(i), len(table))) + 1
    if not base.is_numeric(i):
        raise base.NotPorted("The port takes rows by a test or by position, and not by a join.")
    return base.vec(i)


def _keys(table: pd.DataFrame, by: Sequence[str] | Work) -> pd.DataFrame:
    return _as_table(by(table)) if callable(by) else table[base.vec(by).tolist()]


def _groups(keys: pd.DataFrame) -> list[Any]:
    """The positions of each group's rows."""
    if not len(keys):
        return []
    codes = keys.groupby(list(keys), sort=False, dropna=False, observed=True).ngroup().to_numpy()
    codes = pd.factorize(codes)[0]
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def _as_table(value: Any) -> pd.DataFrame:
    """What `j` gave, as a table. A column without a name is V1, V2 and so on."""
    if isinstance(value, pd.DataFrame):
        return value.reset_index(drop=True)
    if value is None:
        raise base.NotPorted(f"The script's expression gives nothing for a group. {_AGAIN}")
    parts = value if isinstance(value, Mapping) else dict(enumerate(_listed(value)))
    names = [x if isinstance(x, str) else f"V{k}" for k, x in enumerate(parts, 1)]
    size = max(map(base.length, parts.values()), default=0)
    columns = _filled(list(parts.values()), names, size)
    return pd.DataFrame(dict(zip(names, columns, strict=True)))


def _listed(value: Any) -> list[Any]:
    return base.items(value) if base.is_list(value) or base.is_frame(value) else [value]


def _filled(value: Any, names: Sequence[str], size: int) -> list[Any]:
    """A column of this size for each name. Only a single value is repeated."""
    columns = _listed(value)
    columns = columns * len(names) if len(columns) == 1 else columns
    for name, column in zip(names, columns, strict=True):
        if base.is_list(column) or base.length(column) not in (1, size):
            raise base.NotPorted(
                f"The column {name} needs 1 or {size} plain values, but has "
                f"{base.length(column)}. {_AGAIN}"
            )
    return [base.rep_len(x, size) if size else base.flat(x)[:0] for x in columns]


def _check_type(name: str, old: Any, new: Any, double: bool) -> None:
    known = new[~pd.isna(new)]
    if not len(known):
        return
    if base.is_factor(old):
        fits = base.is_in(known, base.levels(old)).all() and not base.is_numeric(known)
    elif base.is_numeric(old) and (base.is_numeric(new) or base.is_logical(new)):
        whole = not np.any(old[~np.isnan(old)] % 1)
        fits = double or not whole or not np.any(base.vec(known) % 1)
    else:
        kinds = {pd.api.types.infer_dtype(x[~pd.isna(x)]) for x in (old, known)}
        fits = len(kinds - {"empty"}) == 1 and old.dtype.kind == new.dtype.kind
    if not fits:
        raise base.NotPorted(
            f"data.table may convert {known[0]!r} to the type that the column {name} has. "
            "Give the whole column its new type first, and run `rref port` again."
        )
