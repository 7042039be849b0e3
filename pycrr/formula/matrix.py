"""The columns of a formula, coded as R codes them."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from pycrr._codes import level_codes
from pycrr._typing import Floats, Ints
from pycrr.errors import LimitError, ModelError
from pycrr.formula.terms import Factor, Formula, Term
from pycrr.rvalues.vectors import Column

MOST_COLUMNS = 50_000
MOST_ENTRIES = 120_000_000
INTERCEPT = "Intercept"


# A value for each row, and the column or columns that they go in.
Layer = tuple[Floats, Ints | int]
Coded = tuple[Floats, None] | tuple[Ints, list[Hashable]]


@dataclass(frozen=True)
class Block:
    """The columns of a factor or a term. With treatment coding, one layer holds them all."""

    names: list[str]
    layers: list[Layer]

    @property
    def values(self) -> Floats:
        """The sum of the columns."""
        return np.sum([values for values, _ in self.layers], axis=0)


class Coder:
    """Turns terms into columns, given a function from a variable's name to its `rows` values.

    For other contrasts and other names, override `has_levels` and `columns`.
    """

    intercept = INTERCEPT

    def __init__(self, column: Callable[[str], Column], rows: int) -> None:
        self._column, self._rows, self._ones = column, rows, np.ones(rows)
        self._coded: dict[Factor, Coded] = {}

    def coded(self, factor: Factor) -> Coded:
        """A factor's numbers and None, or its level codes and levels, the reference first."""
        if (coded := self._coded.get(factor)) is None:
            coded = self._coded[factor] = self._code(factor)
        return coded

    def has_levels(self, factor: Factor) -> bool:
        return bool(self.coded(factor)[1])

    def columns(self, factor: Factor, contrast: bool) -> Block:
        """One factor. As a `contrast`, a categorical one loses its reference level."""
        coded = self.coded(factor)
        if coded[1] is None:
            return Block([factor.label], [(coded[0], 0)])
        (codes, levels), skip = coded, int(contrast)
        names = [f"{factor.label}[{'T.' * skip}{level}]" for level in levels[skip:]]
        return Block(names, [(self._ones * (codes >= skip), np.maximum(codes - skip, 0))])

    def check_width(self, columns: int) -> None:
        if columns > MOST_COLUMNS:
            raise LimitError(
                f"The model has over {MOST_COLUMNS:,} parameters. Use fewer terms or levels."
            )

    def block(
        self, term: Term, contrast: Callable[[Factor], bool] = lambda _: True, before: int = 0
    ) -> Block:
        """One term, which has `before` columns to its left: the products of its factors."""
        parts = [self.columns(factor, contrast(factor)) for factor in term]
        self.check_width(before + math.prod(len(part.names) for part in parts))
        layers: list[Layer] = [(self._ones, before)]
        width = 1
        for part in parts:
            layers = [(x * y, at + width * to) for y, to in part.layers for x, at in layers]
            width *= len(part.names)
        crossed = product(*(part.names for part in parts[::-1]))
        return Block([":".join(name[::-1]) or self.intercept for name in crossed], layers)

    def blocks(self, formula: Formula) -> Iterator[Block]:
        """The intercept, if there is one, and each term."""
        earlier: list[set[Factor]] = [set()]
        # Without an intercept, the first categorical factor takes its place.
        in_full, width = not formula.intercept, 0
        for term in [()] * formula.intercept + list(formula.terms):
            whole = set(term)
            # R's rule: a factor is a contrast if the rest of its term lies within an earlier term.
            levelled = [factor for factor in term if self.has_levels(factor)]
            margins = {f for f in levelled if any(whole - {f} <= other for other in earlier)}
            if in_full and levelled:
                margins, in_full = margins - {levelled[0]}, False
            yield (block := self.block(term, margins.__contains__, width))
            width += len(block.names)
            earlier.append(whole)

    def matrix(self, formula: Formula) -> tuple[Floats | sparse.csr_array, list[str]]:
        """The model matrix and its columns' names. A wide matrix of mostly zeros is sparse."""
        if self._rows * (len(formula.terms) + 1) > MOST_ENTRIES:
            raise LimitError(
                f"{len(formula.terms):,} terms in {self._rows:,} cells pass the limit of "
                f"{MOST_ENTRIES:,} entries. Use fewer terms, lists or strata."
            )
        names: dict[str, None] = {}
        layers = []
        for block in self.blocks(formula):
            layers += block.layers if block.names else []
            names |= {f"`{name}`" if name in names else name: None for name in block.names}
        return _assemble(layers, (self._rows, len(names))), list(names)

    def offset(self, formula: Formula) -> Floats:
        total = np.zeros(self._rows)
        for factor in formula.offsets:
            values, levels = self.coded(factor)
            if levels is not None:
                raise ModelError(f"{factor.label} is not a number. An offset must be one.")
            total += values
        return total

    def _code(self, factor: Factor) -> Coded:
        values = factor.evaluate(self._column)
        if np.ndim(values) == 0:
            values = np.full(self._rows, values)
        if len(values) != self._rows:
            raise ModelError(f"{factor.label} does not give one value for each case. Correct it.")
        if not factor.categorical and values.dtype.kind in "biuf":
            numbers = np.asarray(values, dtype=float)
            if not np.isfinite(numbers).all():
                raise ModelError(
                    f"{factor.label} is blank or infinite for some cases. Correct or drop the term."
                )
            return numbers, None
        codes, found = level_codes(values)
        if (codes < 0).any():
            raise ModelError(
                f"{factor.label} is blank for some cases. Fill it in or drop the term."
                + " The breaks must span every value; the lowest needs include.lowest = TRUE."
                * ("cut(" in factor.code)
            )
        levels = [int(x) if isinstance(x, float) and x.is_integer() else x for x in found.tolist()]
        if factor.reference is not None:
            spelled = [str(level) for level in levels]
            if str(factor.reference) not in spelled:
                raise ModelError(
                    f"{factor.label} has no level {factor.reference!r}. "
                    f"Choose from: {', '.join(spelled[:30])}."
                )
            at = spelled.index(str(factor.reference))
            codes = np.where(codes == at, 0, codes + (codes < at))
            levels.insert(0, levels.pop(at))
        return codes, levels


def _assemble(layers: Sequence[Layer], shape: tuple[int, int]) -> Floats | sparse.csr_array:
    size = math.prod(shape)
    if shape[1] > 200 and (
        size > MOST_ENTRIES or sum(np.count_nonzero(values) for values, _ in layers) < 0.05 * size
    ):
        entries = []
        for values, at in layers:
            rows = values.nonzero()[0].astype(np.int32)
            entries.append((values[rows], rows, np.broadcast_to(at, shape[0])[rows]))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), shape=shape)
    return dense(layers, shape)


def dense(layers: Sequence[Layer], shape: tuple[int, int]) -> Floats:
    X = np.zeros(shape)
    for values, at in layers:
        X[slice(None) if isinstance(at, int) else np.arange(shape[0]), at] = values
    return X
