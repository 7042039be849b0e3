"""Simulate many studies of one population, and fit them all at once."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from pycrr._typing import Floats
from pycrr.engines.poisson.batch import fit_models
from pycrr.engines.poisson.problem import Problem
from pycrr.engines.poisson.status import Status
from pycrr.intervals.asymptotic import normal_quantile
from pycrr.study.planning.population import Dependence

MOST_WITHOUT = 0.05  # the share of studies without an estimate that a needed coverage may leave
_LOWEST, _HIGHEST, _POINTS = 1e-6, 0.98, 30  # the mean coverages that are searched
_FEWEST_ON_TWO = 0.5  # cases; with fewer, most studies have no estimate
_SCAN_STUDIES = 1_000


class Prospect(NamedTuple):
    """What the simulated studies came to. All but the first two are of those with an estimate."""

    observed: float
    no_estimate_share: float
    relative_error: float = math.nan
    bias: float = math.nan
    interval_width: float = math.nan
    interval_coverage: float = math.nan
    size_lower: float = math.nan
    size_upper: float = math.nan

    def shortfall(self, wanted: float) -> float:
        """Above zero if the error is more than `wanted`, or too many studies have no estimate."""
        error = math.inf if math.isnan(self.relative_error) else self.relative_error
        return max(error / wanted, self.no_estimate_share / MOST_WITHOUT) - 1


@dataclass(frozen=True, eq=False)
class Simulation:
    """Studies of one size and one dependence, each fitted by the model of `problem`.

    `problem` has a cell for each pattern, in the order of `Dependence.chances`.
    """

    size: int
    dependence: Dependence
    problem: Problem
    studies: int
    level: float
    seed: int

    def at(self, coverage: Floats, studies: int | None = None) -> Prospect:
        chances = self.dependence.chances(coverage)
        generator = np.random.default_rng(self.seed)
        counts = generator.multinomial(self.size, chances, studies or self.studies)[:, 1:]
        observed, total = self.size * (1 - chances[0]), len(counts)
        if not len(tables := counts[counts.any(axis=1)].astype(float)):
            return Prospect(observed, 1.0)
        active = np.ones((len(tables), self.problem.X.shape[1]), bool)
        fits = fit_models(self.problem, active, tables)
        if not (exists := fits.status == Status.OK).any():
            return Prospect(observed, 1.0)
        seen, missed, se = fits.observed[exists], fits.missed[exists], fits.size_se[exists]
        factor = np.exp(normal_quantile(self.level) * np.sqrt(np.log1p((se / missed) ** 2)))
        lower, upper = seen + missed / factor, seen + missed * factor
        errors = (seen + missed) / self.size - 1
        middle = np.quantile(seen + missed, [(1 - self.level) / 2, (1 + self.level) / 2])
        return Prospect(
            float(observed),
            float((total - exists.sum()) / total),
            math.sqrt(np.mean(errors**2)),
            float(errors.mean()),
            float(np.median(upper - lower)),
            float(np.mean((lower <= self.size) & (self.size <= upper))),
            *map(float, middle),
        )

    def scan(self, coverage: Floats) -> dict[float, Prospect]:
        """A rougher look at many coverages, by what is added to every list's log odds."""

        def on_two(shift: float) -> float:
            shares = shifted(coverage, shift)
            return self.size * (shares.sum() ** 2 - (shares**2).sum()) / 2 - _FEWEST_ON_TWO

        low, high = (
            brentq(lambda x, mean=mean: shifted(coverage, x).mean() - mean, -80, 80)
            for mean in (_LOWEST, _HIGHEST)
        )
        if on_two(low) < 0 < on_two(high):
            low = brentq(on_two, low, high)
        shifts, studies = np.linspace(low, high, _POINTS), min(self.studies, _SCAN_STUDIES)
        return {float(x): self.at(shifted(coverage, x), studies) for x in shifts}

    def least_shift(
        self, coverage: Floats, scan: dict[float, Prospect], wanted: float
    ) -> float | None:
        """The least shift that meets the `wanted` error in the full number of studies, if any."""

        def meets(shift: float) -> bool:
            return self.at(shifted(coverage, shift)).shortfall(wanted) <= 0

        shifts = list(scan)
        near = (shift for shift in shifts if scan[shift].shortfall(wanted) <= 0.1)
        if (high := next(filter(meets, near), None)) is None:
            return None
        # One step back may meet it too, since the scan is rough.
        low = shifts[max(shifts.index(high) - 2, 0)]
        while high - low > 0.005:
            middle = (low + high) / 2
            low, high = (low, middle) if meets(middle) else (middle, high)
        return high


def shifted(coverage: Floats, shift: float) -> Floats:
    """The coverages once every list's odds of finding a person are multiplied by exp(`shift`)."""
    return expit(logit(coverage) + shift)
