"""The bootstrap of a fit to one list, a batch of samples at a time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pycrr._typing import Floats, Ints
from pycrr.engines.truncated.newton import maximise
from pycrr.intervals.runner import Estimates, Replicator
from pycrr.models.one_list.solution import RateSolution

_ENTRIES = 500_000  # in the largest array of a batch
_LARGEST_BATCH = 250
_TOLERANCE = 0.003  # of the last step, which leaves an error of about its square
_INSIDE = -5.0  # a start for an extra parameter that the fit left at minus infinity
_SPARSE = 4  # cases per cell, below which drawing each case is quicker than a multinomial


class Resampled(NamedTuple):
    """A row for each sample: the cases in each cell, and those missed in each reported stratum."""

    cells: Floats
    missed: Floats


class OneListReplicator(Replicator[Resampled]):
    """Populations of the estimated size: the cases that were seen, and those estimated missed.

    It takes no distribution from the fit, so it serves Chao's and Zelterman's estimates too.
    `group` has the reported stratum of each of the model's, and `missed` their missed counts.
    """

    name = "bootstrap"

    def __init__(self, solution: RateSolution, group: Ints, missed: Floats) -> None:
        self._model, self._tally = solution.layout.model, solution.layout.tally
        self._group, self._missed = group, missed
        self._start, width = solution.theta.copy(), len(self._model.design)
        self._start[width:] = np.maximum(self._start[width:], _INSIDE)
        entries = max(self._model.design.size, len(self._tally.times), self._tally.times.max())
        self.batch = int(np.clip(_ENTRIES // entries, 1, _LARGEST_BATCH))

    def sample(self, seed: np.random.SeedSequence, count: int) -> Resampled:
        generator, cells = np.random.default_rng(seed), self._tally.counts[0]
        shares = np.append(self._missed, cells.sum())
        drawn = generator.multinomial(round(shares.sum()), shares / shares.sum(), count)
        if cells.sum() < _SPARSE * len(cells) and not (cells % 1).any():
            cell = np.repeat(np.arange(len(cells)), cells.astype(np.intp))
            picks = (cell[generator.integers(len(cell), size=n)] for n in drawn[:, -1])
            seen = np.array([np.bincount(picked, minlength=len(cells)) for picked in picks])
        else:
            seen = generator.multinomial(drawn[:, -1], cells / cells.sum())
        return Resampled(seen.astype(float), drawn[:, :-1].astype(float))

    def estimate(self, samples: Resampled) -> Estimates:
        tally = replace(self._tally, counts=samples.cells)
        peaks = maximise(self._model, tally, self._start, _TOLERANCE)
        seen, missed = (
            np.array([np.bincount(self._group, row) for row in by_stratum], dtype=float)
            for by_stratum in (tally.cases, peaks.missed)
        )
        failed = ~peaks.converged & np.isfinite(missed).all(axis=1)
        sizes = np.where(failed[:, None], np.nan, seen + missed)
        return Estimates(sizes.sum(axis=1), sizes, seen + samples.missed)
