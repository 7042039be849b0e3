"""A parsed formula."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pycrr.formula.evaluation import evaluate
from pycrr.formula.language import Node, read, spell_name
from pycrr.rvalues.vectors import Column, is_factor, numbers


@dataclass(frozen=True)
class Factor:
    """One variable, or an expression in variables.

    Attributes
    ----------
    label
        As the user wrote it.
    code
        The expression in R, with ``v0``, ``v1``, ... for the variables.
    variables
        The pairs of such an alias and the column that it stands for.
    categorical
        Whether even numbers are to be taken as levels, of which `reference` comes first.
    """

    label: str
    code: str
    variables: tuple[tuple[str, str], ...]
    categorical: bool = False
    reference: str | float | None = None

    def __hash__(self) -> int:
        return hash(self.label)

    @cached_property
    def plain(self) -> str | None:
        """The column's name, if the factor is a column as it stands."""
        return dict(self.variables).get(self.code)

    def evaluate(self, column: Callable[[str], Column]) -> Column:
        """Its numbers or its levels, given a function from a column's name to its values."""
        if self.plain is not None:
            return column(self.plain)
        names = dict(self.variables)

        def leaf(node: Node) -> str:
            return spell_name(names[node.text]) if node.kind == "name" else node.text

        node = read(read(self.code).spelled(leaf))
        values = evaluate(node, {name: column(name) for name in names.values()})
        if is_factor(values):
            return values
        return numbers(values) if names or len(values) != 1 else np.float64(numbers(values)[0])


Term = tuple[Factor, ...]


@dataclass(frozen=True)
class Formula:
    """Terms in R's order, without the intercept, and the offsets."""

    text: str
    terms: tuple[Term, ...]
    offsets: tuple[Factor, ...] = ()
    intercept: bool = True

    @property
    def factors(self) -> list[Factor]:
        return [*(factor for term in self.terms for factor in term), *self.offsets]

    @cached_property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for f in self.factors for _, name in f.variables))


def quoted(name: str) -> str:
    """A column's name as a formula takes it."""
    if re.fullmatch(r"[^\W\d][\w.]*", name):
        return name
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"
