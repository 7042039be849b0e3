"""Making and joining tables."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from pycrr.compat.tidy._values import column, typed
from pycrr.rvalues.vectors import Column


def tibble(parts: Mapping[str, Column]) -> pd.DataFrame:
    """A table in which a single value fills its column."""
    values = {name: column(part) for name, part in parts.items() if part is not None}
    return pd.DataFrame(
        values, index=None if any(map(pd.api.types.is_list_like, values.values())) else [0]
    )


def bind_rows(*parts: Column, id: str | None = None) -> pd.DataFrame:
    """Stack tables, or lists of them, by column name. A dict or Series of values is a row.

    The column `id` says which each row came from, by name or by position from 1.
    """
    found = list(_tables(parts))
    tables = [table for _, table in found]
    if not tables:
        return pd.DataFrame()
    names = list(dict.fromkeys(name for table in tables for name in table))
    whole = pd.concat([x for x in tables if len(x)] or tables, ignore_index=True)
    whole = retyped(whole.reindex(columns=names))
    for name in names:
        given = [table[name] for table in tables if name in table]
        if all(x.dtype == "category" for x in given):
            levels = dict.fromkeys(level for x in given for level in x.cat.categories)
            whole[name] = pd.Categorical(whole[name], list(levels))
    if id is not None:
        labels = [label or str(i) for i, (label, _) in enumerate(found, 1)]
        whole.insert(0, id, np.repeat(labels, [len(table) for table in tables]))
    return whole


def _tables(part: Column, label: str = "") -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(part, pd.DataFrame):
        yield label, part
    elif isinstance(part, list | tuple):
        for item in part:
            yield from _tables(item)
    elif part is not None:
        items = dict(part.items())
        if any(isinstance(x, pd.DataFrame | Mapping) for x in items.values()):
            for name, item in items.items():
                yield from _tables(item, name)
        else:
            yield label, tibble(items)


def join(
    x: pd.DataFrame,
    y: pd.DataFrame,
    how: str,
    on: Sequence[str] | None = None,
    suffixes: Sequence[str] = (".x", ".y"),
) -> pd.DataFrame:
    """One of dplyr's six joins, such as ``"full"`` or ``"anti"``, with the rows of `x` first."""
    keys = [name for name in x if name in y] if on is None else np.atleast_1d(on).tolist()
    if how in ("semi", "anti"):
        return x[_matched(x, y, keys) == (how == "semi")].reset_index(drop=True)
    both = x.merge(
        y, "left" if how in ("left", "full") else "inner", keys, suffixes=tuple(suffixes)
    )
    if how in ("left", "inner"):
        return retyped(both)
    rest = x[:0].merge(y[~_matched(y, x, keys)], "right", keys, suffixes=tuple(suffixes))
    return bind_rows(both, rest)


def _matched(x: pd.DataFrame, y: pd.DataFrame, keys: list[str]) -> Column:
    found = x[keys].merge(y[keys].drop_duplicates(), "left", keys, indicator=True)
    return (found["_merge"] == "both").to_numpy()


def retyped(table: pd.DataFrame) -> pd.DataFrame:
    """With the types that pandas lost when it filled gaps."""
    mixed = [name for name, dtype in table.dtypes.items() if dtype == np.dtype(object)]
    plain = [name for name in mixed if all(map(pd.api.types.is_scalar, table[name]))]
    return table.assign(**{name: typed(table[name].to_numpy()) for name in plain})
