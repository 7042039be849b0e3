"""The sums through which a sample enters the likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pycrr._typing import Floats, Ints


@dataclass(frozen=True, eq=False)
class Tally:
    """Samples of cases in cells. A cell is a number of `times` seen, within one stratum.

    `counts` has a row for each sample. The cells are in order of stratum, and `starts` has the
    first of each. The sums have a row for each sample and a column for each stratum.
    """

    counts: Floats
    times: Floats
    starts: Ints

    def take(self, samples: Ints) -> Self:
        same = len(samples) == len(self.counts)
        return self if same else replace(self, counts=self.counts[samples])

    @cached_property
    def cases(self) -> Floats:
        return self._by_stratum(self.counts)

    @cached_property
    def ones(self) -> Floats:
        return self._by_stratum(self.counts * (self.times == 1))

    @cached_property
    def twos(self) -> Floats:
        return self._by_stratum(self.counts * (self.times == 2))

    @cached_property
    def sightings(self) -> Floats:
        return self._by_stratum(self.counts * self.times)

    @cached_property
    def beyond(self) -> Floats:
        """Over all strata, the cases seen more than once, more than twice, and so on."""
        times = self.times.astype(np.intp)
        frequencies = np.array([np.bincount(times, counts) for counts in self.counts], dtype=float)
        return np.cumsum(frequencies[:, :1:-1], axis=1)[:, ::-1]

    def _by_stratum(self, values: Floats) -> Floats:
        alone = len(self.starts) == len(self.times)
        return values if alone else np.add.reduceat(values, self.starts, axis=1)
