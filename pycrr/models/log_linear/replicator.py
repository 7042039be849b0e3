"""The parametric bootstrap of a log-linear fit, a batch of samples at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pycrr._typing import Ints
from pycrr.engines.poisson.maximum import Maximum
from pycrr.engines.poisson.population import Population, membership
from pycrr.engines.poisson.refit import refit
from pycrr.errors import LimitError
from pycrr.intervals.runner import Estimates, Replicator
from pycrr.models.log_linear.table import Table
from pycrr.rvalues.random import stream as r_stream

MOST_R_CASES = 10**11  # in all samples together, since R's stream draws them one by one
_BATCH_CELLS = 60_000
_LARGEST_BATCH = 2_000


class LogLinearReplicator(Replicator[Ints]):
    """Multinomial samples of the complete table, fitted without their missed cells."""

    def __init__(self, table: Table, maximum: Maximum) -> None:
        self._population = Population.of(maximum.problem, maximum.means, table.stratum)
        self._problem = replace(maximum.problem, label=str)  # the labels hold the whole table
        self._stratum = table.stratum
        self.batch = min(max(_BATCH_CELLS // len(self._population.means), 1), _LARGEST_BATCH)

    def sample(self, seed: np.random.SeedSequence, count: int) -> Ints:
        return self._population.sample(seed, count)

    def sample_as_r(self, seed: int, batches: Sequence[int]) -> Iterable[Ints]:
        size, cells = self._population.means.sum(), len(self._population.means)
        if (
            not 1 <= size <= r_stream.LARGEST_INTEGER
            or size * sum(batches) > MOST_R_CASES
            or cells > r_stream.MOST_CATEGORIES
        ):
            raise LimitError(
                f"R's stream draws 1 to {r_stream.LARGEST_INTEGER:,} cases a sample, "
                f"{MOST_R_CASES:,} in all, from at most {r_stream.MOST_CATEGORIES:,} cells. This "
                f"is {sum(batches):,} samples of {size:,.0f} from {cells:,}. Use fewer "
                'replicates, or stream="numpy".'
            )
        return self._population.sample_as_r(seed, batches)

    def estimate(self, samples: Ints) -> Estimates:
        population = self._population
        sizes, by_stratum = refit(self._problem, self._stratum, samples @ population.to_counts)
        return Estimates(sizes, by_stratum, samples @ population.to_strata)


def strata_sizes(table: Table, maximum: Maximum) -> pd.DataFrame:
    """Each stratum's cases and size. The `least` leaves out the cases that may be in another."""
    strata = membership(table.stratum)
    completed = maximum.problem.completed(maximum.means)
    within = strata[~table.missed] if table.pool is None else table.pool @ strata[~table.missed] > 0
    columns = {
        "observed": (completed * ~table.missed) @ strata,
        "size": completed @ strata,
        "least": (table.counts * (within.sum(axis=1) == 1)) @ within,
    }
    return pd.DataFrame(columns, index=table.strata_index)
