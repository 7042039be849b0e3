"""Find two sets of strata whose counts add up to the same in every capture pattern."""

import numpy as np
from scipy.special import comb

from pycrr._typing import Floats, Ints

_MOST_COMBINED = 16  # the largest strata, of which every set is tried
_MOST_STRATA = 2_000
_MOST_PAIRS = 2_000


def chance_equal(counts: Floats) -> Floats:
    """About how often two Poisson counts with these means are equal in every pattern."""
    return np.exp(-np.log1p(4 * np.pi * counts).sum(axis=-1) / 2)


def equal_sums(strata: Floats, most: float) -> tuple[Ints, Ints, float] | None:
    """A total and its parts, or else a later breakdown and an earlier one, and the chance of that.

    `strata` has a row of counts for each. Nothing is returned that has a chance above `most`.
    """
    used = np.flatnonzero(strata.any(axis=1))
    if not 2 < (n := len(used)) <= _MOST_STRATA:
        return None
    signs = _candidates(counts := strata[used])
    left, right = (signs > 0).sum(axis=1), (signs < 0).sum(axis=1)
    smaller, both = np.minimum(left, right), left + right
    # The more sets there are of a kind, the likelier it is that some pair agrees by accident.
    neighbours = np.count_nonzero(np.diff(signs, prepend=0, append=0), axis=1) == 3
    ways = np.where(
        neighbours, (n - both + 1) * both * smaller, comb(n, both) * comb(both, smaller)
    )
    chance = chance_equal((signs > 0) @ counts) * ways
    if not (found := np.flatnonzero((chance < most) & ~(signs @ counts).any(axis=1))).size:
        return None
    best = min(found, key=lambda k: (smaller[k] > 1, both[k]))
    sides = used[signs[best] > 0], used[signs[best] < 0]
    repeat, rest = sorted(sides, key=lambda side: (len(side) > 1, -side[0]))
    return repeat, rest, float(chance[best])


def _candidates(counts: Floats) -> Ints:
    """Rows of 1, -1 and 0 that put the strata in two sets whose weighted sums are equal.

    The sets are those of the largest strata, what each leaves over, and every run of neighbours.
    """
    n, weights = len(counts), np.random.default_rng(0).integers(2**24, 2**25, counts.shape[1])
    keys = counts.round().astype(np.int64) @ weights
    largest, sums = np.argsort(keys)[-_MOST_COMBINED:], np.zeros(1, np.int64)
    for key in keys[largest]:
        sums = np.concatenate([sums, sums + key])
    # A set is the strata from `start` to `stop`, with those in the bits of `flipped` changed.
    flipped = np.arange(len(sums))
    sets = np.array([0 * flipped, 0 * flipped, flipped])
    if n > _MOST_COMBINED:
        (start, stop), running = np.triu_indices(n + 1, 1), np.cumsum([0, *keys])
        sums = np.concatenate([sums, running[-1] - sums, running[stop] - running[start]])
        sets = np.hstack([sets, sets + np.array([[0], [n], [0]]), [start, stop, 0 * stop]])
    order = np.argsort(sums)
    ties = np.flatnonzero(np.diff(sums[order]) == 0)[-_MOST_PAIRS:]
    start, stop, flipped = sets[:, order[[ties, ties + 1]], None]
    members = (start <= np.arange(n)) & (np.arange(n) < stop)
    members[..., largest] ^= (flipped >> np.arange(len(largest))) & 1 == 1
    signs = members[0].astype(np.int64) - members[1]
    return signs[signs @ keys**2 != 0]  # strata that are alike one for one are no sums
