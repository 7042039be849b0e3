"""Choosing columns, as tidyselect does."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from pycrr.compat.tidy._values import column
from pycrr.errors import DataError
from pycrr.rvalues.vectors import Column

Change = Callable[[pd.Series], Column]


@dataclass(frozen=True)
class Not:
    """The columns that `choice` does not pick."""

    choice: object


def columns(table: pd.DataFrame, *choices: object) -> list[str]:
    """The names that `choices` pick, in their order.

    A choice is a name, a position from 1, a slice of either that includes its end, a pattern, a
    test of a column, a `Not`, or a list of choices. A first `Not` starts from all the columns.
    """
    names = list(table.columns)
    picked = dict.fromkeys(names if choices and isinstance(choices[0], Not) else ())
    for choice in choices:
        if isinstance(choice, Not):
            unwanted = columns(table, choice.choice)
            picked = {name: None for name in picked if name not in unwanted}
        else:
            picked |= dict.fromkeys(_pick(table, names, choice))
    return list(picked)


def _pick(table: pd.DataFrame, names: list[str], choice: Column) -> list[str]:
    if isinstance(choice, re.Pattern):
        return [name for name in names if choice.search(name)]
    if isinstance(choice, slice):
        first, last = (names.index(_pick(table, names, x)[0]) for x in (choice.start, choice.stop))
        return names[first : last + 1] if first <= last else names[last : first + 1][::-1]
    if callable(choice):
        return [name for name in names if choice(table[name])]
    if pd.api.types.is_list_like(choice):
        return columns(table, *choice)
    if choice in names if isinstance(choice, str) else 1 <= choice <= len(names):
        return [str(choice) if isinstance(choice, str) else names[int(choice) - 1]]
    raise DataError(f"There is no column {choice!r}. The table has: {', '.join(names)}.")


def expect(table: pd.DataFrame, chosen: Sequence[str], names: Sequence[str]) -> pd.DataFrame:
    """The table, if the `chosen` columns are still the `names` that the code goes on to use."""
    if list(chosen) != list(names):
        raise DataError(
            f"The script now groups by {', '.join(chosen)}, but its port was written for "
            f"{', '.join(names)}. Port it again."
        )
    return table


def across(
    table: pd.DataFrame,
    names: Sequence[str],
    change: Change | Mapping[str, Change],
    pattern: str | None = None,
) -> dict[str, Column]:
    """New columns from one function, or several by name. `pattern` may hold {.col} and {.fn}."""
    changes = change if isinstance(change, Mapping) else {"1": change}
    pattern = pattern or ("{.col}_{.fn}" if changes is change else "{.col}")
    pattern = pattern.replace("{.", "{")
    return {
        pattern.replace("{fn}", key).replace("{col}", name): column(function(table[name]))
        for name in names
        for key, function in changes.items()
    }
