"""Work done for each group of rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from pycrr.compat.base import NotPorted
from pycrr.compat.base._vectors import sort_codes
from pycrr.compat.tidy._tables import bind_rows, tibble
from pycrr.compat.tidy._values import column
from pycrr.rvalues.vectors import Column

Work = Callable[[pd.DataFrame], pd.DataFrame]


def by_group(table: pd.DataFrame, keys: Sequence[str] | None, work: Work) -> pd.DataFrame:
    """Change or filter each group's rows, which keep their order. None groups by row."""
    table = table.reset_index(drop=True)
    parts = [work(group) for group in _groups(table, keys)]
    order = np.argsort(np.concatenate([part.index for part in parts]), kind="stable")
    return bind_rows(parts).iloc[order].reset_index(drop=True)


def each_group(table: pd.DataFrame, keys: Sequence[str] | None, work: Work) -> pd.DataFrame:
    """Stack what `work` makes of each group, after those of the `keys` that it lacks."""
    parts, firsts = [], []
    for group in _groups(table := table.reset_index(drop=True), keys):
        parts.append(work(group))
        firsts += group.index[:1].tolist() * len(parts[-1])
    made = bind_rows(parts)
    if not (lacking := [key for key in keys or () if key not in made]):
        return made
    labels = table.loc[firsts, lacking].reset_index(drop=True)
    return pd.concat([labels, made[: len(labels)]], axis=1)


def summarise(
    table: pd.DataFrame,
    keys: Sequence[str] | None,
    *figures: Mapping[str, Callable[[Column], Column]] | Callable[[Column], Mapping[str, Column]],
) -> pd.DataFrame:
    """A row of figures for each group. Each is given the group, and may use the earlier figures.

    `figures` are dicts of functions by name, or functions that give dicts of values.
    """

    def work(group: pd.DataFrame) -> pd.DataFrame:
        made: dict[str, Column] = {}
        for part in figures:
            if callable(part):
                made |= part(_Group(group, made))
                continue
            for name, figure in part.items():
                made[name] = column(figure(_Group(group, made) if made else group))
        return tibble(made)

    return each_group(table, keys, work)


def collated(values: pd.Series) -> pd.Series:
    """A key for `sort_values` that orders text as R's locale does, and not by code point."""
    return pd.Series(sort_codes(values), values.index)


def in_order(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Groups in the order of R's locale, as dplyr had them before version 1.1."""
    return table.sort_values(list(keys), key=collated, kind="stable", ignore_index=True)


def as_first_seen(table: pd.DataFrame, source: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Groups in the order in which `source` first has them, as dplyr's ``.by`` leaves them."""
    return source[list(keys)].drop_duplicates().merge(table, on=list(keys))


def rows(table: pd.DataFrame, positions: Column) -> pd.DataFrame:
    """The rows at these positions from 1, where it has them, or without those that are negative."""
    at = np.atleast_1d(positions).astype(int)
    if (at < 0).any():
        return table[~np.isin(np.arange(1, len(table) + 1), -at)]
    return table.iloc[at[(at > 0) & (at <= len(table))] - 1]


def top(table: pd.DataFrame, values: Column, n: int, largest: bool = True) -> pd.DataFrame:
    """The `n` rows with the largest or smallest values, in that order, and those tied with them."""
    if (known := np.count_nonzero(pd.notna(values))) < min(n, len(table)):
        raise NotPorted(
            f"{n} rows are asked for, and only {known} have a value to rank by. Whether dplyr adds "
            "the others depends on its version. Leave out those rows first."
        )
    ranks = pd.Series(np.asarray(values)).rank(method="min", ascending=not largest)
    return table.iloc[ranks[ranks <= n].sort_values(kind="stable").index]


class _Group:
    """A group's columns, hidden by the figures of the same name that have been made."""

    def __init__(self, rows: pd.DataFrame, made: Mapping[str, Column]) -> None:
        self._rows, self._made, self.columns = rows, made, rows.columns

    def __getitem__(self, name: str) -> Column:
        return self._made[name] if name in self._made else self._rows[name]

    def __len__(self) -> int:
        return len(self._rows)


def _groups(table: pd.DataFrame, keys: Sequence[str] | None) -> Iterator[pd.DataFrame]:
    if table.empty or (keys is not None and not keys):
        return iter([table])
    by = table.index if keys is None else list(keys)
    return (group for _, group in table.groupby(by, dropna=False, observed=True))
