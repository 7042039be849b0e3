"""Find sets of strata whose counts add up to the same in every capture pattern."""

import numpy as np
from scipy.special import chdtr, comb

from pycrr._typing import Bools, Floats, Ints

_MOST_COMBINED = 12  # the largest strata, of which every set is tried
_MOST_STRATA = 2_000
_SURE, _LIKELY = 1e-3, 0.02  # chances that sums agree by accident
Found = tuple[Ints, Ints, float]  # strata, those that they repeat, and the chance of that


def chance_equal(counts: Floats) -> Floats:
    """About how often two Poisson counts with these means are equal in every pattern."""
    return np.exp(-np.log1p(4 * np.pi * counts).sum(axis=-1) / 2)


def repeats(
    strata: Floats, wanted: Bools, named: list[int], margins: int
) -> list[tuple[Ints, Ints, bool]]:
    """Strata that may repeat other `wanted` ones, with those, and whether that is beyond doubt."""
    found, joint = [], 1.0
    while equal := (grand := _grand_total(strata, named, margins)) or _equal_sums(strata):
        repeat, rest, chance = equal
        joint *= 1 if grand and joint == 1 else chance  # a sum that uncovers another is no accident
        # Breakdowns of the same cases divide the whole table between them.
        whole = bool(grand) or strata.sum() % strata[rest].sum() == 0
        if wanted[repeat].any() and wanted[rest].any():
            found.append((repeat, rest, whole, chance if grand else None))
        strata[repeat if wanted[rest].any() else rest] = 0
    return [
        (repeat, rest, rare and (whole or len(repeat) == 1))
        for repeat, rest, whole, chance in found
        if (rare := (joint if chance is None else chance) < _SURE) or whole
    ]


def _grand_total(strata: Floats, named: list[int], margins: int) -> Found | None:
    """The largest stratum, if it is the sum of the rest, or nearer to it than chance allows."""
    top = int(strata.sum(axis=1).argmax())
    own, rest = strata[top], strata.sum(axis=0) - strata[top]
    others = np.setdiff1d(np.flatnonzero(strata.any(axis=1)), top)
    # With totals by sex and by region, the rows for "all sexes" hold each case twice.
    times = np.clip(np.round(own.sum() / max(rest.sum(), 1e-9)), 1, margins)
    exact = rest.any() and np.allclose(own, times * rest, rtol=1e-9)
    if exact and top in named:
        return np.array([top]), others, 0
    chance = float(chance_equal(rest)) if exact else _SURE if _too_close(own, rest) else 1
    return (np.array([top]), others, chance) if len(others) > 1 and chance < _LIKELY else None


def _too_close(stratum: Floats, rest: Floats) -> bool:
    """Whether it may be a total with a slip, or with cases whose stratum is unknown."""
    if (equal := stratum == rest).mean() > 0.6 and chance_equal(rest[equal]) * len(rest) < _SURE:
        return True
    both = (stratum + rest)[used := stratum + rest > 0]
    distance = ((stratum - rest)[used] ** 2 / both).sum()
    return bool((stratum >= rest).all() and chdtr(len(both), distance) / 2 ** len(both) < 1e-4)


def nearly_repeated(strata: Floats) -> Ints:
    """The smaller of two breakdowns, one below the other, that rounding or unknowns keep apart.

    Different cases of about one number cannot be spread over the patterns so nearly alike.
    """
    used, strata = np.flatnonzero(strata.any(axis=1)), strata[:, strata.any(axis=0)]
    if len(used) < 4:
        return used[:0]
    whole, above = strata.sum(axis=0), strata[used].cumsum(axis=0)[1:-2]
    share = above.sum(axis=1, keepdims=True) / whole.sum()
    distance = ((above - share * whole) ** 2 / (share * (1 - share) * whole)).sum(axis=1)
    rounded = chdtr(len(whole), ((2 * above - whole) ** 2 / whole).sum(axis=1))
    alike = np.minimum(chdtr(len(whole) - 1, distance), rounded)
    chance = np.maximum(alike, chance_equal(above)) * len(above)
    even = (abs(share[:, 0] - 0.5) < 0.05) & (2 * above != whole).any(axis=1)
    if not (found := np.flatnonzero(even & (chance < _SURE))).size:
        return used[:0]
    cut = found[chance[found].argmin()]
    return used[: cut + 2] if share[cut, 0] < 0.5 else used[cut + 2 :]


def _equal_sums(strata: Floats) -> Found | None:
    """A subtotal and its parts, or else a later breakdown and an earlier one."""
    if not 2 < (n := len(used := np.flatnonzero(strata.any(axis=1)))) <= _MOST_STRATA:
        return None
    signs = _candidates(counts := strata[used])
    both = np.count_nonzero(signs, axis=1)
    fewer = (both - abs(signs.sum(axis=1))) // 2
    # The more sets there are of a kind, the likelier it is that some pair agrees by accident.
    neighbours = np.count_nonzero(np.diff(signs, prepend=0, append=0), axis=1) == 3
    ways = np.where(neighbours, n * fewer**2, comb(n, both) * comb(both, fewer))
    chance = chance_equal((signs > 0) @ counts) * ways
    if not (found := np.flatnonzero((chance < _LIKELY) & ~(signs @ counts).any(axis=1))).size:
        return None
    best = min(found, key=lambda k: (fewer[k] > 1, both[k]))
    sides = used[signs[best] > 0], used[signs[best] < 0]
    repeat, rest = sorted(sides, key=lambda side: (len(side) > 1, -side[0]))
    return repeat, rest, float(chance[best])


def _candidates(counts: Floats) -> Ints:
    """Rows of 1, -1 and 0 that put the strata in two sets whose random sums are equal."""
    n, weights = len(counts), np.random.default_rng(0).integers(2**24, 2**25, counts.shape[1])
    keys = counts.round().astype(np.int64) @ weights
    # Each set is a run of neighbours, or some of the largest strata, or all but those.
    largest, (start, stop) = np.argsort(keys)[-_MOST_COMBINED:], np.triu_indices(n + 1, 1)
    some = np.zeros((2 ** len(largest), n), dtype=bool)
    some[:, largest] = np.arange(len(some))[:, None] >> np.arange(len(largest)) & 1
    sets, running = np.vstack([some, ~some]), np.cumsum([0, *keys])
    order = np.argsort(sums := np.append(running[stop] - running[start], sets @ keys))
    ties = np.flatnonzero(np.diff(sums[order]) == 0)[-(_MOST_STRATA**2) // n :]
    pairs = order[[ties, ties + 1]]
    runs, k = np.minimum(pairs, len(start) - 1)[..., None], np.arange(n)
    members = (start[runs] <= k) & (k < stop[runs])
    members[pairs >= len(start)] = sets[pairs[pairs >= len(start)] - len(start)]
    signs = members[0].astype(np.int64) - members[1]
    return signs[signs @ keys**2 != 0]  # strata that are alike one for one are no sums
