"""Rubin's rules, and the mixture of posteriors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pycrr._typing import Floats
from pycrr.intervals.asymptotic import lognormal_factor
from pycrr.posterior import Posterior
from pycrr.result import Estimate
from pycrr.study.parts import split

FEW_DF = 30  # below this, the t quantile is over 4% larger than the normal one


class Rubin(NamedTuple):
    """One quantity, pooled."""

    observed: float
    missed: float
    within: float
    between: float
    copies: int

    @classmethod
    def of(cls, observed: Floats, sizes: Floats, errors: Floats) -> "Rubin":
        within, between = float(np.mean(errors**2)), float(np.var(sizes, ddof=1))
        mean = float(observed.mean())
        return cls(mean, float(sizes.mean()) - mean, within, between, len(sizes))

    @property
    def added(self) -> float:
        return (1 + 1 / self.copies) * self.between

    @property
    def se(self) -> float:
        return math.sqrt(self.within + self.added)

    @property
    def df(self) -> float:
        tiny = self.added <= 1e-12 * self.within
        return math.inf if tiny else (self.copies - 1) * (1 + self.within / self.added) ** 2

    def limits(self, level: float) -> tuple[float, float]:
        """Log-normal in the missed count, with Student's quantile in place of the normal one."""
        quantile = float(stdtrit(min(self.df, 1e12), 0.5 + level / 2))
        factor = lognormal_factor(self.missed, self.se, quantile)
        return self.observed + self.missed / factor, self.observed + self.missed * factor


def rubin(fits: Sequence[Estimate]) -> Rubin:
    return Rubin.of(*np.array([(fit.observed, fit.size, fit.size_se) for fit in fits]).T)


def rubin_by_row(tables: Sequence[pd.DataFrame]) -> tuple[pd.Index, list[Rubin]]:
    """Pool each row of the copies' tables. One that a copy lacks has nobody in that copy."""
    stacked = pd.concat(tables)
    index, rows = split(stacked.index.to_frame(index=False))
    values = stacked[["observed", "size", "size_se"]].to_numpy(float)
    padded = (np.pad(values[part], ((0, len(tables) - len(part)), (0, 0))) for part in rows)
    return index, [Rubin.of(*row.T) for row in padded]


def averaged_limits(rows: Floats, copies: int, level: float) -> tuple[float, float]:
    """Rubin's rules on the log of the missed count, with each side's own spread within copies.

    Each row has a copy's observed count, averaged size and limits. If some copies lack a row,
    there is no log to take, and the limits run from the cases to the highest of the others'.
    """
    observed, missed = rows[:, 0], rows[:, 1] - rows[:, 0]
    if len(rows) < copies:
        return float(observed.sum() / copies), float(rows[:, 3].max())
    with np.errstate(divide="ignore"):  # a limit may be the observed count
        logs = np.log(np.maximum(rows[:, 2:].T - observed, 0))
    within = np.sqrt(np.mean((logs - np.log(missed)) ** 2, axis=1))
    added = (1 + 1 / copies) * np.var(np.log(missed), ddof=1)
    below, above = np.hypot(within, stdtrit(copies - 1, 0.5 + level / 2) * math.sqrt(added))
    lower, upper = observed.mean() + missed.mean() * np.exp([-below, above])
    return float(lower), float(upper)


def mixture(fits: Sequence[Estimate], observed: float, copies: int) -> Posterior:
    """The posteriors in equal shares. A copy without a fit has nobody in this group."""
    parts = [part for fit in fits if (part := fit._distribution()) is not None]
    parts.append((np.zeros(1), np.array([copies - len(parts)], dtype=float)))
    sizes, at = np.unique(np.concatenate([sizes for sizes, _ in parts]), return_inverse=True)
    weights = np.bincount(at, np.concatenate([shares for _, shares in parts])).astype(float)
    fields = Posterior._fields(observed, sizes[weights > 0], weights[weights > 0])
    return Posterior(estimator="", lists=(), prior="", **fields)
