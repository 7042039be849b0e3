"""tidyr's changes of shape, with its order of rows and columns."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from pycrr.compat.tidy._groups import collated
from pycrr.compat.tidy._tables import bind_rows, join, retyped, tibble
from pycrr.compat.tidy._values import column
from pycrr.errors import DataError, DataWarning, warn
from pycrr.rvalues.vectors import Column, as_vector, text


def pivot_longer(
    table: pd.DataFrame,
    columns: Sequence[str],
    names_to: str = "name",
    values_to: str = "value",
    names_prefix: str = "",
    values_drop_na: bool = False,
) -> pd.DataFrame:
    """As `melt`, with each row's values kept together."""
    others = [name for name in table if name not in columns]
    parts = [
        table[others].assign(
            **{names_to: re.sub(f"^{names_prefix}", "", name), values_to: table[name]}
        )
        for name in columns
    ]
    long = bind_rows(parts).iloc[
        np.arange(len(table) * len(parts)).reshape(len(parts), -1).T.ravel()
    ]
    return (long.dropna(subset=values_to) if values_drop_na else long).reset_index(drop=True)


def pivot_wider(
    table: pd.DataFrame,
    names_from: Sequence[str],
    values_from: Sequence[str],
    id_cols: Sequence[str] | None = None,
    names_prefix: str = "",
    names_sep: str = "_",
    names_sort: bool = False,
    values_fill: Column = None,
    values_fn: Callable[[pd.Series], Column] | None = None,
) -> pd.DataFrame:
    """As `pivot`, with rows and columns in order of appearance."""
    used = [*names_from, *values_from]
    ids = [name for name in (table if id_cols is None else id_cols) if name not in used]
    table = table.reset_index(drop=True)
    rows = table.groupby(
        ids or np.zeros(len(table)), sort=False, dropna=False, observed=True
    ).ngroup()
    names = names_prefix + _pasted(table, names_from, names_sep)
    order = table.sort_values(list(names_from), key=collated).index if names_sort else table.index
    wide = table.loc[~rows.duplicated(), ids].reset_index(drop=True)
    for source in values_from:
        for name in names[order].unique():
            cells = table[source][names == name].set_axis(rows[names == name])
            if values_fn is not None:
                cells = cells.groupby(level=0).agg(lambda x: column(values_fn(x)))
            elif cells.index.has_duplicates:
                raise DataError(
                    f"Several rows have a value for one cell of {name}. Give values_fn."
                )
            fill = values_fill.get(source) if isinstance(values_fill, Mapping) else values_fill
            label = f"{source}{names_sep}{name}" if len(values_from) > 1 else name
            wide[label] = cells.reindex(wide.index, fill_value=np.nan if fill is None else fill)
    return retyped(wide)


def crossing(parts: Mapping[str, Column], tidy: bool = True) -> pd.DataFrame:
    """Every combination, the last varying fastest. With `tidy`, of the sorted distinct values."""
    tables = [tibble({name: values}) for name, values in parts.items()]
    if tidy:
        tables = [x.drop_duplicates().sort_values(x.columns[0], key=collated) for x in tables]
    return reduce(lambda x, y: x.merge(y, "cross"), tables).reset_index(drop=True)


def complete(
    table: pd.DataFrame, parts: Mapping[str, Column], fill: Mapping[str, Column] | None = None
) -> pd.DataFrame:
    """Add a row for each absent combination of `parts`. Every level of a factor counts."""
    levelled = {name: x.dtype for name, x in parts.items() if getattr(x, "dtype", "") == "category"}
    levels = {name: pd.Categorical(x.categories, dtype=x) for name, x in levelled.items()}
    return join(crossing({**parts, **levels}), table, "full", list(parts)).fillna(dict(fill or {}))


def separate(
    table: pd.DataFrame,
    name: str,
    into: Sequence[str | None],
    sep: Column = r"[\W_]+",
    remove: bool = True,
) -> pd.DataFrame:
    """Split a column of text at a pattern, or after the positions in `sep`."""

    def pieces(word: str | None) -> list[str | None]:
        if word is None or isinstance(sep, str):
            return [None] * len(into) if word is None else list(re.split(sep, word))
        ends = [0, *np.atleast_1d(sep).astype(int), len(word)]
        return [word[ends[i] : ends[i + 1]] for i in range(len(ends) - 1)]

    split = [pieces(word) for word in text(as_vector(table[name], name))]
    if odd := [i + 1 for i, row in enumerate(split) if len(row) != len(into)]:
        warn(
            DataWarning,
            f"{name} does not have {len(into)} pieces in {len(odd)} row(s), from {odd[0]}.",
        )
    at = table.columns.get_loc(name)
    new = pd.DataFrame(
        [[*row, *[None] * len(into)][: len(into)] for row in split], table.index, into
    )
    new = new.loc[:, new.columns.notna()]
    return pd.concat([table.iloc[:, : at + (not remove)], new, table.iloc[:, at + 1 :]], axis=1)


def unite(
    table: pd.DataFrame, name: str, columns: Sequence[str], sep: str = "_", remove: bool = True
) -> pd.DataFrame:
    """Paste columns into one, in the place of the first."""
    found = table.drop(columns=list(columns) if remove else [])
    found.insert(min(map(table.columns.get_loc, columns)), name, _pasted(table, columns, sep))
    return found


def _pasted(table: pd.DataFrame, names: Sequence[str], sep: str) -> pd.Series:
    words = zip(*(text(as_vector(table[name], name)) for name in names), strict=True)
    return pd.Series(
        [sep.join("NA" if x is None else x for x in row) for row in words], table.index
    )
