"""What the estimates from rounds share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pycrr._typing import Floats
from pycrr.intervals.runner import Estimates, Replicator
from pycrr.result import Estimate


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RoundsFit(Estimate):
    """An estimate from the totals of each round.

    Attributes
    ----------
    by_round
        Each round's totals, and the count that the estimate expects.
    """

    by_round: pd.DataFrame
    _pvalue: float

    @property
    def fit_pvalue(self) -> float:
        return self._pvalue

    def _draw_sizes(self, generator: np.random.Generator, count: int) -> Floats:
        """The estimates from this many studies of a population of the estimated size."""
        raise NotImplementedError

    def _replicator(self) -> "_Studies":
        return _Studies(self)

    def _covariates_used(self) -> list[str]:
        return []

    def _json(self) -> dict[str, object]:
        return super()._json() | {"by_round": self.by_round.reset_index().to_dict("records")}

    def _tables(self) -> dict[str, pd.DataFrame]:
        totals = self.by_round.drop(columns="expected").map("{:,.0f}".format)
        return {"Rounds": totals.assign(expected=self.by_round["expected"].map("{:,.1f}".format))}


class _Studies(Replicator[Floats]):
    batch = 250

    def __init__(self, fit: RoundsFit) -> None:
        self._fit = fit

    def sample(self, seed: np.random.SeedSequence, count: int) -> Floats:
        return self._fit._draw_sizes(np.random.default_rng(seed), count)

    def estimate(self, samples: Floats) -> Estimates:
        return Estimates(samples)
