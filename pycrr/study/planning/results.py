"""The result of planning a study."""

import math
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pycrr.study.planning.simulation import Prospect, Simulation, shifted
from pycrr.summary import Summary


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan:
    """What simulated studies of one population came to.

    Attributes
    ----------
    size, coverage, model
        The true size, the share of it that each list finds, and the model that was fitted.
    observed
        The cases that the lists will find between them, on average.
    no_estimate_share
        The share of studies without an estimate. The figures below are of the others.
    relative_error, bias
        The root mean square error and the mean error of the estimate, over the true size.
    interval_width, interval_coverage
        The median width in cases of the log-normal interval, and how often it holds the size.
    size_lower, size_upper
        The range of the middle `level` of the estimates.
    precision, needed_coverage
        The relative error that was asked for, and each list's coverage that reaches it. That is
        None if none was asked for, or if no coverage reaches it.
    """

    size: int
    coverage: pd.Series
    model: str
    level: float
    studies: int
    observed: float
    no_estimate_share: float
    relative_error: float
    bias: float
    interval_width: float
    interval_coverage: float
    size_lower: float
    size_upper: float
    precision: float | None = None
    needed_coverage: pd.Series | None = None
    warnings: tuple[str, ...] = ()
    _simulation: Simulation

    @property
    def curve(self) -> pd.DataFrame:
        """The figures at other coverages, by their mean, from up to 1,000 studies each.

        Every list's odds of finding a person are multiplied by the same factor.
        """
        means = [shifted(self.coverage.to_numpy(), shift).mean() for shift in self._scan]
        return pd.DataFrame(self._scan.values(), pd.Index(means, name="mean coverage"))

    @cached_property
    def _scan(self) -> dict[float, Prospect]:
        return self._simulation.scan(self.coverage.to_numpy())

    def to_dict(self) -> dict[str, object]:
        """The keys that the command prints as JSON."""
        names, needed = self.coverage.index, self.needed_coverage
        dependence = self._simulation.dependence
        return {
            "size": self.size,
            "lists": tuple(names),
            "coverage": self.coverage.tolist(),
            "odds_ratios": {f"{names[i]}:{names[j]}": x for i, j, x in dependence.pairs},
            "heterogeneity": dependence.spread,
            **{key: getattr(self, key) for key in ("model", "level", "studies", *Prospect._fields)},
            "seed": self._simulation.seed,
            "precision": self.precision,
            "needed_coverage": None if needed is None else needed.tolist(),
            "warnings": list(self.warnings),
        }

    def summary(self) -> Summary:
        """The plan for reading."""
        names, dependence = self.coverage.index, self._simulation.dependence
        pairs = ", ".join(f"{names[i]}:{names[j]} {x:g}" for i, j, x in dependence.pairs)
        facts = {
            "True size": f"{self.size:,}",
            "Coverage": _shares(self.coverage),
            "Odds ratios": pairs or "1 for every two lists",
            "Heterogeneity": f"{dependence.spread:g}" if dependence.spread else "none",
            "Model fitted": self.model,
            "Studies simulated": f"{self.studies:,}",
            "Cases observed": f"{self.observed:,.0f}, on average",
            "No estimate in": f"{self.no_estimate_share:.1%} of studies",
        }
        if not math.isnan(self.relative_error):
            level, width = f"{self.level * 100:g}%", self.interval_width
            facts |= {
                "Relative error": f"{_error(self.relative_error)} (root mean square)",
                "Bias": f"{self.bias:+z.1%}",
                f"{level} of estimates": f"{self.size_lower:,.0f} to {self.size_upper:,.0f}",
                f"{level} interval": f"{width:,.0f} cases wide ({width / self.size:.0%} of the "
                f"size); holds the size in {self.interval_coverage:.0%} of studies",
            }
        if self.precision is not None:
            needed = self.needed_coverage
            text = "no coverage is enough" if needed is None else f"coverage {_shares(needed)}"
            facts[f"For an error of {self.precision * 100:g}%"] = text
        return Summary.of("Plan of a study", facts, warnings=self.warnings)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _shares(coverage: pd.Series) -> str:
    return ", ".join(f"{name} {share * 100:.3g}%" for name, share in coverage.items())


def _error(share: float) -> str:
    return f"{share:.1%}" if share >= 0.01 else f"{share * 100:.2g}%"
