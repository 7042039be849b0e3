"""The terms of a `glm` formula and their columns, with R's contrasts and R's names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pycrr._typing import Floats, Ints
from pycrr.errors import LimitError, ModelError
from pycrr.formula.expansion import expand
from pycrr.formula.language import Node, read, spell_name
from pycrr.formula.matrix import MOST_ENTRIES, Block, Coder, Layer, dense
from pycrr.formula.terms import Factor, Formula
from pycrr.rvalues.vectors import Vector, numbers

INTERCEPT = "(Intercept)"
MOST_COLUMNS = 5000
CONTRASTS = ("contr.treatment", "contr.sum", "contr.helmert", "contr.poly", "contr.SAS")


@dataclass(frozen=True)
class Terms:
    """The response, the other variables in order of appearance, and the terms made of them."""

    text: str
    response: Node
    variables: tuple[Node, ...]
    terms: tuple[tuple[str, ...], ...]
    offsets: tuple[str, ...]
    intercept: bool

    @property
    def labels(self) -> list[str]:
        return [":".join(term) for term in self.terms]

    @cached_property
    def formula(self) -> Formula:
        terms = tuple(tuple(Factor(name, name, ()) for name in term) for term in self.terms)
        return Formula(self.text, terms, intercept=self.intercept)


@dataclass(frozen=True)
class Contrast:
    """A factor's `matrix`, with a row for each level and a column for each of `effects`."""

    levels: list[str]
    effects: list[str]
    matrix: Floats


def read_terms(formula: str, columns: Sequence[str]) -> Terms:
    """Parse a formula. A dot stands for the `columns` that the response does not use."""
    whole = read(formula) if isinstance(formula, str) else None
    if whole is None or whole.kind != "~" or len(whole.parts) != 2:
        raise ModelError(f'The formula is {formula!r}. Give one such as "count ~ A*B + C".')
    return _terms(formula, tuple(columns))


@lru_cache(maxsize=256)
def _terms(formula: str, columns: tuple[str, ...]) -> Terms:
    whole = read(formula)
    response, right = whole.parts
    used = {response.text, *response.names()}
    found = expand(right, [read(spell_name(name)) for name in columns if name and name not in used])
    order = [node.text for node in found.variables]
    offsets = [node.text for node in found.variables if node.function == "offset"]
    terms = [tuple(sorted((node.text for node in term), key=order.index)) for term in found.terms]
    if (response.text,) in terms or any(len(t) > 1 and set(t) & set(offsets) for t in terms):
        raise ModelError(
            f"In {formula!r} the response is also a term, or an offset is in an interaction."
        )
    kept = tuple(term for term in terms if term[0] not in offsets)
    return Terms(whole.text, response, found.variables, kept, tuple(offsets), found.intercept)


def contrast_matrix(name: str, factor: pd.Categorical, choice: str | ArrayLike | None) -> Contrast:
    levels = factor.categories.tolist()
    n = len(levels)
    if n < 2:
        raise ModelError(f"{name} has only one level in the rows used. Drop it from the formula.")
    if n > MOST_COLUMNS:
        raise LimitError(f"{name} has {n:,} levels; the limit is {MOST_COLUMNS:,}. Merge some.")
    if choice is None:
        choice = "contr.poly" if factor.ordered else "contr.treatment"
    if not isinstance(choice, str):
        if np.ndim(choice) != 2 or np.shape(choice)[0] != n:
            raise ModelError(f"The contrasts of {name} need a row for each of its {n} levels.")
        given = pd.DataFrame(choice).astype(float)
        return Contrast(levels, _endings(given), given.to_numpy())
    if choice not in CONTRASTS:
        raise ModelError(f"{name} asks for {choice!r}. Give a matrix or {', '.join(CONTRASTS)}.")
    if choice in ("contr.treatment", "contr.SAS"):
        kept = slice(1, None) if choice == "contr.treatment" else slice(-1)
        return Contrast(levels, levels[kept], np.eye(n)[:, kept])
    names = [str(i) for i in range(1, n)]
    if choice == "contr.sum":
        values = np.vstack([np.eye(n - 1), -np.ones(n - 1)])
    elif choice == "contr.helmert":
        values = np.diag(np.arange(1.0, n), -1)[:, :-1] - np.triu(np.ones((n, n - 1)))
    else:
        Q, R = np.linalg.qr(np.vander(np.arange(n) - (n - 1) / 2, increasing=True))
        values = (Q * np.sign(R.diagonal()))[:, 1:]
        names = [".L", ".Q", ".C", *(f"^{i}" for i in range(4, n))][: n - 1]
    return Contrast(levels, names, values)


def columns_of(
    terms: Terms, frame: Mapping[str, Vector], contrasts: Mapping[str, Contrast], rows: int
) -> tuple[Floats, list[str], Ints]:
    """The columns for the variables in `frame`, their names, and their terms counted from 1."""
    blocks = list(_Coder(frame, contrasts, rows).blocks(terms.formula))
    names = [name for block in blocks for name in block.names]
    X = dense([layer for block in blocks for layer in block.layers], (rows, len(names)))
    numbered = np.arange(len(blocks)) + (not terms.intercept)
    return X, names, np.repeat(numbered, [len(block.names) for block in blocks])


class _Coder(Coder):
    intercept = INTERCEPT

    def __init__(
        self, frame: Mapping[str, Vector], contrasts: Mapping[str, Contrast], rows: int
    ) -> None:
        super().__init__(frame.__getitem__, rows)
        self._contrasts = contrasts

    def has_levels(self, factor: Factor) -> bool:
        return factor.label in self._contrasts

    def columns(self, factor: Factor, contrast: bool) -> Block:
        name, values = factor.label, self._column(factor.label)
        if coding := self._contrasts.get(name):
            codes = values.codes.astype(np.intp)
            if not contrast:
                return Block([name + level for level in coding.levels], [(self._ones, codes)])
            ends, table = coding.effects, coding.matrix[codes]
        elif isinstance(values, pd.DataFrame) and values.shape[1] > 1:
            ends, table = _endings(values), values.to_numpy()
        else:
            ends, table = [""], numbers(values).reshape(-1, 1)
        layers: list[Layer] = [(column, at) for at, column in enumerate(table.T)]
        return Block([name + end for end in ends], layers)

    def check_width(self, columns: int) -> None:
        if columns > MOST_COLUMNS or columns * self._rows > MOST_ENTRIES:
            raise LimitError(
                f"{columns:,} coefficients in {self._rows:,} rows pass the limit of "
                f"{MOST_COLUMNS:,} coefficients or {MOST_ENTRIES:,} entries. Use fewer terms or "
                "levels, or pycrr.loglinear, which takes thousands of strata."
            )


def _endings(matrix: pd.DataFrame) -> list[str]:
    unnamed = isinstance(matrix.columns, pd.RangeIndex)
    return [str(x + 1 if unnamed else x) for x in matrix.columns]
