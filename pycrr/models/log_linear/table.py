"""The complete table of a data set, and how its cells are pooled into the observed counts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pycrr._codes import first_rows, level_codes, row_codes, run_starts
from pycrr._typing import Bools, Floats, Ints
from pycrr.data.capture import NOT_RUNNING, CaptureData, unused_name
from pycrr.engines.poisson.linalg import Matrix
from pycrr.errors import DataError, LimitError

MOST_LISTS = 20
MOST_CELLS = 2**22


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """Every capture pattern in every stratum. Patterns count up in binary, first list highest.

    Attributes
    ----------
    covariates
        Each one's value in each stratum. Those with blanks come last and take all their levels.
    missed
        The cells that no running list sees.
    counts, pool
        The observed counts, and the matrix that sums the other cells into them, if any are pooled.
    count_keys
        For each count: one of its cells, the lists that ran, and the covariates that are blank.
    period
        A covariate that is added where no other says which lists were running.
    nuisance
        How many shares of blank covariates were estimated.
    """

    lists: tuple[str, ...]
    covariates: dict[str, Any]
    missed: Bools
    counts: Floats
    pool: Matrix | None
    count_keys: tuple[Ints, Ints, dict[str, Bools]]
    period: str | None
    nuisance: int

    @cached_property
    def strata(self) -> pd.DataFrame:
        """One row per stratum. A small fit takes little longer than this, so none asks for it."""
        return pd.DataFrame(self.covariates, index=range(self.n_strata), copy=False)

    @property
    def n_strata(self) -> int:
        return len(self.missed) >> len(self.lists)

    @property
    def stratum(self) -> Ints:
        """Each cell's row in `strata`."""
        return np.arange(len(self.missed)) >> len(self.lists)

    def column(self, name: str) -> Any:
        """A list's or a covariate's value in each cell."""
        if name in self.lists:
            return (np.arange(len(self.missed)) >> self._bit(name)) & 1
        return self.covariates[name].take(self.stratum)

    @cached_property
    def cell_index(self) -> pd.MultiIndex:
        names = [*self.lists, *self.covariates]
        return pd.MultiIndex.from_arrays([self.column(name) for name in names], names=names)

    @property
    def strata_index(self) -> pd.Index:
        if not self.covariates:
            return pd.Index(["all"])
        if len(self.covariates) == 1:
            ((name, values),) = self.covariates.items()
            return pd.Index(values, name=name)
        return pd.MultiIndex.from_frame(self.strata)

    @cached_property
    def count_index(self) -> pd.MultiIndex:
        """Like `cell_index`, with a missing value for whatever a count pools over."""
        cell, running, blank = self.count_keys
        if self.pool is None:
            return self.cell_index[cell]
        frame = self.cell_index[cell].to_frame(index=False).convert_dtypes()
        for name in self.lists:
            frame[name] = frame[name].where((running >> self._bit(name)) & 1 == 1)
        for name in blank:
            frame[name] = frame[name].mask(blank[name])
        return pd.MultiIndex.from_frame(frame)

    def label(self, cell: int) -> str:
        """A cell in words."""
        on = [name for name in self.lists if (cell >> self._bit(name)) & 1]
        pattern = " & ".join(on) + " only" * (len(on) < len(self.lists)) if on else "no list"
        row = cell >> len(self.lists)
        where = ", ".join(f"{name}={self.strata[name].iloc[row]}" for name in self.strata)
        return f"{pattern} ({where})" if where else pattern

    def _bit(self, name: str) -> int:
        return len(self.lists) - 1 - self.lists.index(name)


def tabulate(data: CaptureData, covariates: Sequence[str] = ()) -> Table:
    """Cross the lists with `covariates`, summing over any others.

    The strata are the combinations of fully observed covariates that occur in the data. A blank
    covariate is missing at random given the pattern and the stratum.
    """
    k = len(data.lists)
    if k > MOST_LISTS:
        raise LimitError(
            f"A log-linear table takes at most {MOST_LISTS} lists, and these data have {k}. "
            "Merge lists, or use --estimator bayes-classes, which takes 40, or a model that needs "
            "only the numbers of captures."
        )
    bits = 1 << np.arange(k)[::-1]
    pattern, running = (data.captures == 1) @ bits, (data.captures != NOT_RUNNING) @ bits
    factors = {name: level_codes(data.covariates[name]) for name in covariates}
    partial = [name for name in covariates if factors[name][0].min() < 0]
    full = {name: factors[name] for name in covariates if name not in partial}
    place = row_codes([codes for codes, _ in full.values()], len(pattern))
    stratum = level_codes((place << k) + running)[0]
    first = first_rows(stratum)
    strata = {name: levels.take(codes[first]) for name, (codes, levels) in full.items()}
    period = None
    if place.max() < stratum.max():
        period = unused_name("not running", [*data.lists, *data.covariates])
        names = np.array(data.lists)
        idle = [", ".join(names[ran & bits == 0]) or "(none)" for ran in running[first]]
        strata[period] = np.array(idle, dtype=object)

    coded = [factors[name] for name in partial]
    shape = [len(levels) for _, levels in coded]
    if 0 in shape:
        raise DataError(f"Covariate {partial[shape.index(0)]!r} is blank in every row. Drop it.")
    depth = math.prod(shape)
    if (cells := len(first) * depth << k) > MOST_CELLS:
        raise LimitError(
            f"{k} lists in {len(first) * depth:,} strata make {cells:,} cells; the limit is "
            f"{MOST_CELLS:,}. Group the covariates into fewer levels."
        )
    cell = np.arange(cells)
    visible = cell & running[first][(cell >> k) // depth]
    missed = visible == 0
    seen = np.flatnonzero(~missed)
    counts: Any
    keys: tuple[Ints, Ints, dict[str, Bools]]
    if not partial and len(seen) == len(first) * (2**k - 1):
        counts = np.bincount((stratum << k) + pattern, data.counts, cells)[seen]
        pool, keys, nuisance = None, (seen, seen[:0], {}), 0
    else:
        levels = np.array([code for code, _ in coded], dtype=int).reshape(-1, len(pattern)).T
        counts, pool, (member, blank), nuisance = _pool(
            data,
            levels,
            shape,
            row_spot=(stratum << k) + pattern,
            cell_spot=((seen >> k) // depth << k) + visible[seen],
            cell_level=(seen >> k) % depth,
        )
        ran = running[first][(seen[member] >> k) // depth]
        keys = (seen[member], ran, dict(zip(partial, blank.T, strict=True)))
        strata = {name: values.repeat(depth) for name, values in strata.items()}
        for name, (_, values), at in zip(partial, coded, _grid(shape).T, strict=True):
            strata[name] = _whole(values).take(np.tile(at, len(first)))
    return Table(
        lists=data.lists,
        covariates=strata,
        missed=missed,
        counts=counts.astype(np.float64),
        pool=pool,
        count_keys=keys,
        period=period,
        nuisance=nuisance,
    )


def _whole(levels: Any) -> Any:
    """Whole numbers again, where only the blanks had made them floats."""
    if levels.dtype.kind == "f" and (abs(levels) < 2**53).all() and (levels % 1 == 0).all():
        return np.asarray(levels, dtype=np.int64)
    return levels


def _grid(shape: list[int]) -> Ints:
    """Every combination of levels, one per row."""
    return np.indices(shape).reshape(len(shape), math.prod(shape)).T


def _pool(
    data: CaptureData,
    levels: Ints,
    shape: list[int],
    *,
    row_spot: Ints,
    cell_spot: Ints,
    cell_level: Ints,
) -> tuple[Floats, Matrix, tuple[Ints, Bools], int]:
    """Pool the observable cells that share a *spot* (stratum and visible pattern) and known levels.

    Where a spot's cases differ in which covariates are blank, each cell is split among those kinds
    of case in their observed shares, which are the shares' maximum likelihood estimates.
    """
    k, rows = len(data.lists), data.counts > 0
    weights, on = data.counts[rows], data.captures[rows] == 1
    levels, row_spot = levels[rows], row_spot[rows]
    flags = 1 << np.arange(len(shape))
    row_kind = (levels < 0) @ flags
    spots = np.flatnonzero(np.bincount(cell_spot))
    total = np.bincount(row_spot, weights, spots[-1] + 1)

    # A spot without cases lacks a covariate if the data show that only other lists record it.
    empty = spots[total[spots] == 0]
    empty_kind = np.zeros_like(empty)
    for flag, blank in zip(flags, levels.T < 0, strict=True):
        knows = ~on[blank].any(axis=0)
        if (on[:, knows].any(axis=1) == ~blank).all():
            empty_kind += flag * (empty & (knows @ (1 << np.arange(k)[::-1])) == 0)

    grid, strides = _grid(shape), np.cumprod([1, *shape[:0:-1]])[::-1][: len(shape)]
    kinds, depth = level_codes(np.concatenate([row_kind, empty_kind]))[1], len(grid)
    parts = []
    for number, kind in enumerate(kinds):
        cases = np.bincount(row_spot, weights * (row_kind == kind), len(total))
        share = cases / np.where(total > 0, total, 1)
        share[empty[empty_kind == kind]] = 1
        members = np.flatnonzero(share[cell_spot])
        known = (grid @ (strides * (kind & flags == 0)))[cell_level[members]]
        key = (cell_spot[members] * len(kinds) + number) * depth + known
        parts.append((key, members, share[cell_spot[members]]))
    key, member, share = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(key, kind="stable")
    key, member, share = key[order], member[order], share[order]
    first = run_starts(key)
    keys = key[first]

    row_key = (row_spot * len(kinds) + np.searchsorted(kinds, row_kind)) * depth
    row_key += np.maximum(levels, 0) @ strides
    counts = np.bincount(np.searchsorted(keys, row_key), weights, len(keys)).astype(float)
    pool = sparse.csr_array(
        (share, member, np.append(first, len(key))), (len(keys), len(cell_spot))
    )
    blank = kinds[keys // depth % len(kinds), None] & flags > 0
    return counts, pool, (member[first], blank), len(run_starts(keys // depth)) - len(spots)
