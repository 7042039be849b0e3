"""The rows and variables that a model uses: R's model frame."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from pycrr._text import some
from pycrr._typing import Bools, Floats, Ints
from pycrr.errors import DataError
from pycrr.formula.evaluation import evaluate
from pycrr.formula.language import Node, read
from pycrr.rvalues.vectors import (
    Column,
    Vector,
    as_variable,
    is_factor,
    missing,
    numbers,
)

Data: TypeAlias = pd.DataFrame | Mapping[str, Column]


@dataclass(frozen=True)
class Frame:
    """Variables by their text in the formula, and their rows' labels and places in the data."""

    variables: dict[str, Vector]
    index: pd.Index
    places: Ints

    @classmethod
    def of(cls, data: Data | None, nodes: Iterable[Node], arguments: Mapping[str, Column]) -> Self:
        """Evaluate `nodes`, and the `arguments` that are given: values, or text to evaluate."""
        columns = Columns(data)
        variables = {node.text: evaluate(node, columns) for node in nodes}
        for name, value in arguments.items():
            if isinstance(value, str):
                value = columns[value] if value in columns else evaluate(read(value), columns)
            if value is not None:
                variables[name] = as_variable(value, name)
        given = [data] if isinstance(data, pd.DataFrame) else list(columns.values())
        rows = len(next(iter(variables.values()), given[0] if given else ()))
        labelled = (x for x in given if isinstance(x, pd.Series | pd.DataFrame) and len(x) == rows)
        index = next((x.index for x in labelled), None)
        for name, values in variables.items():
            if len(values) != rows:
                raise DataError(f"{name} has {len(values):,} values, but there are {rows:,} rows.")
        return cls(variables, pd.RangeIndex(rows) if index is None else index, np.arange(rows))

    def rows(self, keep: Bools | Ints) -> Self:
        variables = {
            name: values.iloc[keep] if values.ndim == 2 else values[keep]
            for name, values in self.variables.items()
        }
        return type(self)(variables, self.index[keep], self.places[keep])

    def blanks(self) -> tuple[Bools, list[str]]:
        """The rows that have a missing value, and the variables that have one."""
        gaps = {name: missing(values) for name, values in self.variables.items()}
        rows = np.any([np.zeros(len(self.places), dtype=bool), *gaps.values()], axis=0)
        return rows, [name for name, gap in gaps.items() if gap.any()] if rows.any() else []

    def numeric(self, name: str, default: float = 0.0, *, least: float = -np.inf) -> Floats:
        """A variable that must be finite numbers, not below `least`."""
        values = self.variables.get(name)
        if values is None:
            return np.full(len(self.places), default)
        if is_factor(values) or np.size(values) != len(values):
            raise DataError(f"{name} must be one column of numbers.")
        found = numbers(values).flatten()
        self.refuse(np.isinf(found), f"{name} is infinite")
        self.refuse(found < least, f"{name} is negative")
        return found

    def refuse(self, bad: Bools, fault: str) -> None:
        if bad.any():
            raise DataError(f"{fault} in {self.name_rows(bad)}. Correct or drop such rows.")

    def name_rows(self, marked: Bools) -> str:
        """By label if the labels are words, or else by place in the data, the first being 1."""
        numbered = self.index.dtype.kind in "iuf"
        names = self.places[marked] + 1 if numbered else self.index[marked]
        return f"{'rows' if len(names) > 1 else 'row'} {some(names)}"


class Columns(Mapping[str, Column]):
    """The data's columns by name, each taken only if it is used."""

    def __init__(self, data: Data | None) -> None:
        if not isinstance(data, pd.DataFrame | Mapping):
            raise DataError("Give the formula's variables as data=, in a DataFrame or a dict.")
        keys = data.columns.tolist() if isinstance(data, pd.DataFrame) else list(data)
        self._data, self._keys = data, {str(key): key for key in keys}
        if len(self._keys) < len(keys):
            raise DataError("Two columns of the data have the same name. Give each its own.")

    def __getitem__(self, name: str) -> Column:
        return self._data[self._keys[name]]

    def __contains__(self, name: object) -> bool:
        return name in self._keys

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)
