"""Undo stated rates of error in a table, and find how far chance leaves the result astray."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import gammaincc

from pycrr._typing import Floats
from pycrr.data.imperfect import links
from pycrr.data.imperfect.grid import PatternGrid
from pycrr.data.imperfect.rates import FALSE, MISSED, Fault, percent

if TYPE_CHECKING:
    from pycrr.data.capture import CaptureData

_BEYOND_CHANCE = 1e-3  # how seldom true rates may be refused
_ROUNDING = 1e-9
_HIGHEST = 0.999  # past this rate of missed links, the map's inverse is lost in rounding


class Correction:
    """The counts that perfect lists would have given, on average, at these `shares`.

    False links are parted first, then erroneous records are removed, then missed links are made.
    Each step is linear, and the same in every stratum.
    """

    def __init__(self, grid: PatternGrid, shares: Mapping[Fault, float]) -> None:
        self.grid, self.shares = grid, shares
        lists, counts = grid.data.lists, grid.counts
        self._false = links.FalseLinks(counts.sum(axis=0), shares.get(FALSE, 0))
        self._erroneous = np.array([shares.get(Fault("erroneous", name), 0) for name in lists])
        self._alone = grid.on.T * grid.alone  # from a value for each list to its cell
        self._rate = min(shares.get(MISSED, 0), _HIGHEST)
        self._missed = links.missed_map(len(lists), self._rate)
        self._undo = np.linalg.inv(self._missed.T).T
        strays = (counts @ grid.on * self._erroneous) @ self._alone
        self.values = (counts + counts @ self._false.change - strays) @ self._undo

    def table(self, shift: Floats | float = 0) -> "CaptureData":
        """The corrected table, or one that is a `shift` away from it."""
        rates = ", ".join(f"{percent(share)} {fault}" for fault, share in self.shares.items())
        return self.grid.table(self.values + shift, f"The counts are corrected for {rates}.")

    def contradiction(self) -> str | None:
        """In words, what in the table rules the shares out, if anything does."""
        grid, totals = self.grid, self.values.sum(axis=0)
        if self.shares.get(FALSE, 0) > links.most_false(grid.counts.sum(axis=0)):
            return "some cases would hold more than one false link, which pycrr cannot undo"
        if (alone := self._alone @ totals).min() < -_ROUNDING * grid.data.observed:
            return f"too few records of {grid.data.lists[alone.argmin()]} are on no other list"
        # A count that is short by chance is no contradiction, but one far short is.
        kept = self.values * self._missed.diagonal()
        if (short := _far_short(grid.counts.sum(axis=0), kept.sum(axis=0))).any():
            names = np.compress(grid.on[short.argmax()], grid.data.lists)
            return f"too few cases are on just {' and '.join(names)}"
        if _far_short(grid.by_row(grid.counts), grid.by_row(kept)).any():
            return "at some level of the covariates, too few records are left unlinked"
        return None

    def directions(self, most: int) -> Iterator[Floats]:
        """Arrays like `values`, whose outer products add up to the covariance of its error.

        That is exact if there are no `most` of them. Otherwise several share an array, with
        random signs that are the same every time, and it holds on average.
        """
        counts, lists = self.grid.counts, len(self.grid.data.lists)
        false, missed = self._false.covariances, links.missed_covariances(lists, self._rate)
        strays = self.grid.on * self._erroneous * (1 - self._erroneous) @ self._alone
        _, first, kind = np.unique(counts, axis=0, return_index=True, return_inverse=True)
        people = self._people()
        factors = []
        for row in first:
            covariance = np.tensordot(counts[row], false, 1) + np.diag(counts[row] @ strays)
            covariance += np.tensordot(people[row], missed, 1)
            roots, vectors = np.linalg.eigh(covariance)
            real = roots > _ROUNDING * max(roots[-1], 1)
            factors.append((vectors[:, real] * np.sqrt(roots[real])).T[::-1] @ self._undo)
        kind = kind.ravel()
        ranks = np.array([len(factor) for factor in factors])[kind]
        offsets = np.cumsum([0, *map(len, factors)])[kind]
        stratum = np.repeat(np.arange(len(kind)), ranks)
        source = offsets[stratum] + np.arange(len(stratum)) - (ranks.cumsum() - ranks)[stratum]
        signs, stacked = np.random.default_rng(0).choice([-1, 1], len(source)), np.vstack(factors)
        for start in range(min(most, len(source))):
            own, direction = slice(start, None, most), np.zeros(counts.shape)
            np.add.at(direction, stratum[own], stacked[source[own]] * signs[own, None])
            yield direction

    def _people(self) -> Floats:
        """`values` without the negative ones, and with each pattern's total as it was."""
        people = np.maximum(self.values, 0)
        held = people.sum(axis=0)
        return people * np.maximum(self.values.sum(axis=0), 0) / np.where(held > 0, held, 1)


def largest_share(grid: PatternGrid, shares: Mapping[Fault, float], fault: Fault) -> float | None:
    """The most that the table allows for `fault`, with the others as they are; None if not 0."""

    def allowed(share: float) -> bool:
        return Correction(grid, {**shares, fault: share}).contradiction() is None

    if not allowed(0):
        return None
    low, high = 0.0, 1.0
    for _ in range(34):
        middle = (low + high) / 2
        low, high = (middle, high) if allowed(middle) else (low, middle)
    return math.floor(low * 1e4 + 1e-5) / 1e4


def _far_short(seen: Floats, sound: Floats) -> np.ndarray:
    """Whether each count is far below the cases that errors alone would have put there."""
    expected = np.maximum(seen - sound, 0)
    return (sound < 0) & (gammaincc(seen + 1, expected) < _BEYOND_CHANCE / len(seen))
