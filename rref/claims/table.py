"""A table as printed, and the verdict on each of its numbers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pycrr.errors import NoEstimateError
from rref.cells import Cell, Explained, Unavailable, judge
from rref.claims.fits import Fits
from rref.comparison import Rules, apply_rules
from rref.printed import Printed


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One printed number. `settings` say which quantity of which fit it is, if they can."""

    row: str
    column: str
    number: Printed
    settings: Mapping[str, Any]
    explained: Explained | None
    where: str


@dataclass(frozen=True, kw_only=True)
class PrintedTable:
    """A table of a claims file, in its printed layout."""

    name: str
    caption: str
    source: str
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    claims: tuple[Claim, ...]
    fits: Fits = field(repr=False)

    @property
    def numbers(self) -> pd.DataFrame:
        """The printed values, with NaN for blanks. A table without columns has the column ''."""
        frame = pd.DataFrame(math.nan, index=self.rows, columns=self.columns)
        for claim in self.claims:
            frame.loc[claim.row, claim.column] = claim.number.value
        return frame

    def __getitem__(self, place: str | tuple[str, str]) -> Printed:
        """The number at ``[row, column]``, or at ``[row]`` in a table without columns."""
        numbers = {(claim.row, claim.column): claim.number for claim in self.claims}
        return numbers[place if isinstance(place, tuple) else (place, "")]

    def check(self, values: Any = None, rules: Rules | None = None) -> list[Cell]:
        """A cell for every printed number.

        Parameters
        ----------
        values
            Computed values for the cells whose fit the file does not state: a dict by
            (row, column) or by row, a DataFrame or Series with the table's labels, an array in the
            printed layout, or a function of row and column. In place of a value there may be an
            `Unavailable`, or None for no value. A cell with no value is unavailable if the file
            says so, and differs otherwise.
        rules
            As for `rref.comparison.apply_rules`.
        """
        supplied = self._lookup(values)
        cells = [self.judge(claim, supplied(claim.row, claim.column)) for claim in self.claims]
        return apply_rules(cells, rules or {})

    def judge(self, claim: Claim, value: Any = None) -> Cell:
        """The cell of one printed number. Without a `value`, the file's fit gives it."""
        settings, reason = claim.settings, "Nothing computes this printed number."
        if value is None and "unavailable" in settings:
            value = Unavailable(settings["unavailable"])
        if fitted := value is None and "quantity" in settings:
            try:
                value = self.fits.value(settings, claim.where)
            except NoEstimateError as error:
                reason = f"pycrr gives no estimate. {error}"
        known = not (value is None or isinstance(value, Unavailable))
        number = value * settings["scale"] if known and "scale" in settings else value
        ours = number if known else None
        cell = judge(self.name, ours, claim.number, "printed", row=claim.row, column=claim.column)
        if isinstance(value, Unavailable):
            return cell.under(value)
        if not known:
            return replace(cell, lacks="value", reason=reason)
        if claim.explained:
            return cell.under(claim.explained)
        may_be_chance = fitted and not (claim.number.bound or settings.get("exact"))
        if cell.verdict == "differs" and may_be_chance:
            chance = self.fits.chance(settings, claim.where)
            return cell.under(chance) if chance else cell
        return cell

    def _lookup(self, values: Any) -> Callable[[str, str], Any]:
        if values is None or isinstance(values, Unavailable):
            return lambda row, column: values
        if callable(values):
            return values
        if isinstance(values, pd.DataFrame):
            values = {(r, c): x for c, column in values.items() for r, x in column.items()}
        if not isinstance(values, Mapping | pd.Series):
            array = np.asarray(values, dtype=object)
            shape = (len(self.rows), len(self.columns))
            if array.shape != shape and not (1 in shape and array.shape == (math.prod(shape),)):
                raise ValueError(f"{self.name} has shape {shape}, but the values {array.shape}.")
            places = [(row, column) for row in self.rows for column in self.columns]
            values = dict(zip(places, array.ravel(), strict=True))
        by_place = {self._place(key): value for key, value in values.items()}
        return lambda row, column: by_place.get((row, column))

    def _place(self, key: Any) -> tuple[str, str]:
        row, column = map(str, key if isinstance(key, tuple) else (key, self.columns[0]))
        if row not in self.rows or column not in self.columns:
            raise ValueError(f"{self.name} has no cell {key!r}. Its rows are {self.rows}.")
        return row, column
