"""Values that carry their first and second derivatives, so a likelihood is written only once."""

from collections.abc import Callable, Iterable
from itertools import combinations_with_replacement
from typing import Any, Self, TypeVar

import numpy as np

from pycrr._typing import Floats

Key = TypeVar("Key")
Slopes = Callable[[], tuple[Any, Any]]


class Jet:
    """An array with its derivatives by numbered variables. One that is zero is left out."""

    __slots__ = ("first", "second", "value")

    def __init__(
        self,
        value: Floats,
        first: dict[int, Any] | None = None,
        second: dict[tuple[int, int], Any] | None = None,
    ) -> None:
        self.value, self.first, self.second = value, first or {}, second or {}

    def __add__(self, other: "Jet | float") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.first, self.second)
        first = _summed([*self.first.items(), *other.first.items()])
        return Jet(
            self.value + other.value, first, _summed([*self.second.items(), *other.second.items()])
        )

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: Self) -> "Jet":
        return self + -other

    def __mul__(self, factor: Floats | float) -> "Jet":
        first = {i: _times(slope, factor) for i, slope in self.first.items()}
        return Jet(self.value * factor, first, {ij: x * factor for ij, x in self.second.items()})

    def through(self, value: Floats, slopes: Slopes) -> "Jet":
        """A function of it. `slopes` gives that function's two derivatives, if they are needed."""
        if not (own := self.first):
            return Jet(value)
        slope, bend = slopes()
        pairs = combinations_with_replacement(sorted(own), 2)
        terms = [((i, j), _times(own[i], _times(own[j], bend))) for i, j in pairs]
        terms += [(ij, slope * x) for ij, x in self.second.items()]
        return Jet(value, {i: _times(x, slope) for i, x in own.items()}, _summed(terms))


def exp(x: Jet) -> Jet:
    value = np.exp(x.value)
    return x.through(value, lambda: (value, value))


def log(x: Jet) -> Jet:
    return x.through(np.log(x.value), lambda: (1 / x.value, -1 / x.value**2))


def softplus(x: Jet) -> Jet:
    """``log(1 + exp(x))``."""
    small = np.exp(-np.abs(x.value))

    def slopes() -> tuple[Floats, Floats]:
        larger = 1 / (1 + small)
        return np.where(x.value > 0, larger, small * larger), small * larger**2

    return x.through(np.maximum(x.value, 0) + np.log1p(small), slopes)


def _times(slope: Any, factor: Any) -> Any:
    """A variable's slope by itself is 1.0, and skipping it saves a pass over the data."""
    return factor if isinstance(slope, float) and slope == 1 else slope * factor


def _summed(terms: Iterable[tuple[Key, Any]]) -> dict[Key, Any]:
    sums: dict[Key, Any] = {}
    for key, term in terms:
        sums[key] = sums[key] + term if key in sums else term
    return sums
