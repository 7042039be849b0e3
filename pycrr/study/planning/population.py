"""The chance of each capture pattern, in a population that is described before it is seen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit, softmax

from pycrr._typing import Floats
from pycrr.data.capture import all_patterns
from pycrr.errors import ModelError

_NODES = 61  # of the bell curve of people
_MOST_STEPS, _LONGEST_STEP, _TOLERANCE = 200, 1.0, 1e-10


@dataclass(frozen=True)
class Dependence:
    """How lists depend on each other, apart from how many people each finds.

    Attributes
    ----------
    pairs
        For each two lists, by position, their odds ratio among people alike in all else.
    spread
        The standard deviation among people of the log odds of being found, on all lists at once.
    """

    lists: int
    pairs: tuple[tuple[int, int, float], ...]
    spread: float

    def chances(self, coverage: Floats) -> Floats:
        """The chance of each pattern, from all zeros, if the lists find these shares of people."""
        on, (nodes, weights) = self._on, self._people
        fixed = nodes[:, None] * on.sum(axis=1)
        for first, second, ratio in self.pairs:
            fixed = fixed + np.log(ratio) * on[:, first] * on[:, second]
        mains = logit(coverage)
        for _ in range(_MOST_STEPS):  # Newton's method, on the lists' own effects
            chances = softmax(fixed + on @ mains, axis=1)
            found, mixed = chances @ on, weights @ chances
            if np.abs((gap := coverage - mixed @ on) / coverage).max() < _TOLERANCE:
                return mixed / mixed.sum()
            step = np.linalg.lstsq((on.T * mixed) @ on - (found.T * weights) @ found, gap)[0]
            mains = mains + step / max(np.abs(step).max() / _LONGEST_STEP, 1)
        raise ModelError(
            "No population was found with this coverage and so strong a dependence. "
            "Give odds ratios nearer to 1, or less heterogeneity."
        )

    @cached_property
    def _on(self) -> Floats:
        return all_patterns(self.lists).astype(float)

    @cached_property
    def _people(self) -> tuple[Floats, Floats]:
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES if self.spread else 1)
        return nodes * self.spread, weights / weights.sum()
