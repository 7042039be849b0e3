"""The two functions of gtools with which scripts list capture histories and models."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from pycrr.compat import base
from pycrr.errors import DataError

__all__ = ["combinations", "permutations"]


def permutations(
    n: Any, r: Any, v: Any = None, set: bool = True, repeats_allowed: bool = False
) -> Any:
    """A row for each ordered choice of `r` from the first `n` of `v`, the last varying fastest.

    With `set`, `v` is first sorted and rid of repeats.
    """
    n, r = int(base.one(n)), int(base.one(r))
    repeating = itertools.product(range(n), repeat=r)
    return _rows(repeating if repeats_allowed else itertools.permutations(range(n), r), n, v, set)


def combinations(
    n: Any, r: Any, v: Any = None, set: bool = True, repeats_allowed: bool = False
) -> Any:
    """As `permutations`, for choices without order."""
    n, r = int(base.one(n)), int(base.one(r))
    choose = itertools.combinations_with_replacement if repeats_allowed else itertools.combinations
    return _rows(choose(range(n), r), n, v, set)


def _rows(choices: Iterable[tuple[int, ...]], n: int, v: Any, distinct: bool) -> Any:
    values = np.arange(1, n + 1) if v is None else base.vec(v)
    values = base.unique(base.sort(values)) if distinct else values
    places = np.array(list(choices), dtype=int)
    if len(values) < n or not places.size:
        raise DataError(f"No such choice can be made from {n} of {len(values)} different values.")
    return values[places]
