"""What missed and false links do to the counts of capture patterns.

A pattern is a number whose bits are the lists, the first list highest. Pattern 0 stays empty.
"""

from functools import cache
from math import comb

import numpy as np
from scipy.optimize import brentq

from pycrr._typing import Floats, Ints

_LEAST_WEIGHT = 0.5  # cases; a pattern that nobody has now may still be half of a false link
_NEGLIGIBLE = 1e-12  # false links
_LOG_CHANCES = (-120.0, 60.0)


@cache
def on_lists(lists: int) -> Ints:
    """A row for each pattern, with a 1 for each list that it is on."""
    return (np.arange(2**lists)[:, None] >> np.arange(lists - 1, -1, -1)) & 1


def missed_map(lists: int, rate: float) -> Floats:
    """The expected number of cases of each pattern (columns) that one person (rows) becomes.

    Some of a person's records make a case if chains join them, and none is linked to the rest.
    """
    size, codes = on_lists(lists).sum(axis=1), np.arange(2**lists)
    inside = (codes[:, None] & codes) == codes
    cut = size * np.maximum(size[:, None] - size, 0)
    expected = inside * _joined(lists, rate)[size] * rate**cut
    expected[0, 0] = 1  # so that the map has an inverse
    return expected


def missed_covariances(lists: int, rate: float) -> Floats:
    """For one person of each pattern, the covariance of the cases that they become."""
    size, codes = on_lists(lists).sum(axis=1), np.arange(2**lists)
    joined, means = _joined(lists, rate)[size], missed_map(lists, rate)
    both, together = codes[:, None] | codes, size[:, None] + size
    possible = ((codes[:, None] & codes) == 0) & ((codes[:, None, None] & both) == both)
    cut = np.outer(size, size) + together * np.maximum(size[:, None, None] - together, 0)
    products = possible * np.outer(joined, joined) * rate**cut
    products[:, codes, codes] = means
    return products - means[:, :, None] * means[:, None, :]


def most_false(counts: Floats) -> float:
    """The share of the links that are false if every linked case holds one false link."""
    links = np.maximum(on_lists(len(counts).bit_length() - 1).sum(axis=1) - 1, 0)
    return float(counts @ (links > 0) / (counts @ links)) if counts @ links else 1.0


class FalseLinks:
    """Where the false links are, if `share` of the links in these pooled counts are false.

    A case on k lists holds k - 1 links. A false link joins two cases that have no list in common,
    any such two as readily as any other, and no case holds more than one.
    """

    def __init__(self, counts: Floats, share: float) -> None:
        self._counts, codes = counts, np.arange(len(counts))
        self._size = on_lists(len(counts).bit_length() - 1).sum(axis=1)
        apart = ((codes[:, None] & codes) == 0) & (codes[:, None] < codes) & (codes[:, None] > 0)
        self._first, self._second = np.nonzero(apart)
        self._whole = self._first | self._second
        joins = np.zeros(len(self._whole))
        if (wanted := share * (counts @ np.maximum(self._size - 1, 0))) > _NEGLIGIBLE:
            low, high = _LOG_CHANCES
            if self._joins(high).sum() > wanted:
                high = brentq(lambda x: self._joins(x).sum() - wanted, low, high, xtol=1e-13)
            joins = self._joins(high)
        # Each way to part a case: its chance, and what it does to the counts.
        self._chances = joins / np.where(counts > 0, counts, 1)[self._whole]
        unit = np.eye(len(counts))
        self._changes = unit[self._first] + unit[self._second] - unit[self._whole]
        self._of = unit[self._whole].T * self._chances

    @property
    def change(self) -> Floats:
        """The expected change in the counts (columns) from parting one case (rows) if need be."""
        return self._of @ self._changes

    @property
    def covariances(self) -> Floats:
        """For one case of each pattern, the covariance of that change."""
        products = (self._of[:, :, None] * self._changes).transpose(0, 2, 1) @ self._changes
        means = self.change
        return products - means[:, :, None] * means[:, None, :]

    def _joins(self, log_chance: float) -> Floats:
        """The false links between each two patterns. No count holds more than it has cases."""
        sound, joins = self._counts.copy(), np.zeros(len(self._whole))
        for size in range(2, self._size[-1] + 1):
            at, weights = self._size[self._whole] == size, np.maximum(sound, _LEAST_WEIGHT)
            whole = self._whole[at]
            pairs = np.exp(log_chance) * weights[self._first[at]] * weights[self._second[at]]
            joins[at] = pairs * np.minimum(sound[whole] / np.bincount(whole, pairs)[whole], 1)
            sound -= np.bincount(whole, joins[at], len(sound))
        return joins


def _joined(most: int, rate: float) -> Floats:
    """The chance that chains join all of 0, 1, ... `most` records."""
    chances = [0.0]
    for n in range(1, most + 1):
        parted = (comb(n - 1, k - 1) * chances[k] * rate ** (k * (n - k)) for k in range(1, n))
        chances.append(1 - sum(parted))
    return np.array(chances)
