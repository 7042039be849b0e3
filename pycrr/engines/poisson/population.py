"""The population that a log-linear fit describes, and samples from it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from pycrr._typing import Floats, Ints
from pycrr.engines.poisson.linalg import Matrix
from pycrr.engines.poisson.problem import Problem
from pycrr.rvalues.random.stream import RStream


@dataclass(frozen=True)
class Population:
    """The kinds of case: one for each cell, or more if the cell is split among several counts.

    `to_counts` and `to_strata` sum a sample of the kinds into the counts that the lists would
    show, and into each stratum's true size.
    """

    means: Floats
    to_counts: Matrix
    to_strata: Matrix

    @classmethod
    def of(cls, problem: Problem, means: Floats, stratum: Ints) -> Self:
        seen, unseen = np.flatnonzero(~problem.missed), np.flatnonzero(problem.missed)
        pool = sparse.eye_array(len(seen)) if problem.pool is None else problem.pool
        pool = sparse.coo_array(pool)
        cell = np.r_[seen[pool.col], unseen]
        order = np.argsort(cell, kind="stable")
        share = np.r_[pool.data, np.ones(len(unseen))]
        count = np.r_[pool.row, np.full(len(unseen), pool.shape[0])]
        return cls(
            (means[cell] * share)[order],
            membership(count[order])[:, :-1],
            membership(stratum[cell[order]]),
        )

    def sample(self, seed: np.random.SeedSequence, samples: int) -> Ints:
        """Multinomial samples of the estimated size, rounded."""
        size, possible = self.means.sum(), self.means > 0
        cases = np.zeros((samples, len(self.means)), dtype=np.int64)
        cases[:, possible] = np.random.default_rng(seed).multinomial(
            max(round(size), 1), self.means[possible] / size, samples
        )
        return cases

    def sample_as_r(self, seed: int, batches: Iterable[int]) -> Iterator[Ints]:
        """Batches of the samples that R would draw. R drops the fraction of the size."""
        stream, size = RStream(seed), math.floor(self.means.sum() * (1 + 1e-11))
        return (stream.multinomial(size, self.means, samples) for samples in batches)


def membership(groups: Ints) -> Matrix:
    """The matrix with a one in each row, in the column of that row's group."""
    return sparse.csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))
