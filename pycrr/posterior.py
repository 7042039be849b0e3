"""What the Bayesian estimators return."""

import math
from dataclasses import dataclass
from typing import ClassVar, TypedDict

import numpy as np
import pandas as pd

from pycrr._options import check_count
from pycrr._typing import Floats
from pycrr.errors import ModelError
from pycrr.fit_statistics import fit_facts
from pycrr.intervals.interval import Interval
from pycrr.result import Estimate

PREDICTIVE_TEST = "posterior predictive test"


class _Fields(TypedDict):
    observed: float
    missed: float
    size_se: float
    _sizes: Floats
    _probabilities: Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(Estimate):
    """The posterior distribution of a population's size.

    Attributes
    ----------
    size, size_se
        The posterior median and standard deviation.
    prior
        The prior, in words.
    """

    prior: str
    _sizes: Floats  # distinct and rising
    _probabilities: Floats
    _pvalue: float = math.nan

    interval_methods: ClassVar[tuple[str, ...]] = ("credible", "bootstrap")
    _assumption: ClassVar[str] = "the model is right"

    @staticmethod
    def _fields(observed: float, sizes: Floats, weights: Floats | None = None) -> _Fields:
        """The constructor's keywords, from rising sizes and their weights, or from draws alone."""
        if weights is None:
            sizes, times = np.unique(sizes, return_counts=True)
            weights = times.astype(float)
        sizes, probabilities = np.asarray(sizes, dtype=float), weights / weights.sum()
        return {
            "observed": observed,
            "missed": _quantile(sizes, probabilities, 0.5) - observed,
            "size_se": math.sqrt(probabilities @ (sizes - probabilities @ sizes) ** 2),
            "_sizes": sizes,
            "_probabilities": probabilities,
        }

    @property
    def posterior(self) -> pd.Series:
        """The probability of each size."""
        index = pd.Index(self._sizes, name="size")
        return pd.Series(self._probabilities, index, name="probability", copy=True)

    @property
    def fit_pvalue(self) -> float:
        """The posterior predictive p-value. It is NaN with two lists, which cannot be tested."""
        return self._pvalue

    @property
    def mean(self) -> float:
        """The posterior mean. A long tail moves it far more than it moves `size`."""
        return float(self._probabilities @ self._sizes)

    def quantile(self, share: float) -> float:
        """The least size that has at least this share of the posterior at or below it."""
        if not 0 <= share <= 1:
            raise ModelError(f"The share is {share!r}. Give one between 0 and 1, such as 0.975.")
        return _quantile(self._sizes, self._probabilities, share)

    def sample(self, draws: int = 10_000, *, seed: int | None = 0) -> Floats:
        """Independent draws from `posterior`."""
        check_count("draws", draws, 10**9)
        return np.random.default_rng(seed).choice(self._sizes, draws, p=self._probabilities)

    def _distribution(self) -> tuple[Floats, Floats]:
        return self._sizes, self._probabilities

    def _interval(self, method: str, level: float) -> Interval:
        lower, upper = (self.quantile(0.5 + side * level / 2) for side in (-1, 1))
        return Interval(lower, upper, level, "credible")

    def _size_facts(self) -> dict[str, str]:
        facts = super()._size_facts()
        facts["Population size"] += " (posterior median)"
        facts["Posterior standard deviation"] = facts.pop("Standard error")
        return facts

    def _facts(self) -> dict[str, str]:
        return {**self._basis(), **fit_facts(PREDICTIVE_TEST, self.fit_pvalue)}

    def _basis(self) -> dict[str, str]:
        rests = (
            f"the prior, and the assumption that {self._assumption}. Where that is wrong it often "
            "misses the true size, even if the model passes its test."
        )
        return {"The interval rests on": rests, "Prior": self.prior}

    def _json(self) -> dict[str, object]:
        return {**super()._json(), "prior": self.prior, "mean": self.mean}


def _quantile(sizes: Floats, probabilities: Floats, share: float) -> float:
    at = int(np.searchsorted(np.cumsum(probabilities), share - 1e-12))
    return float(sizes[min(at, len(sizes) - 1)])
