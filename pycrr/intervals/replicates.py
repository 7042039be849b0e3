"""The result of a bootstrap."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pycrr._typing import Floats
from pycrr.errors import ModelError
from pycrr.intervals.interval import Interval, check_level
from pycrr.intervals.parts import replicate_interval, replicate_limits
from pycrr.intervals.percentile import too_few
from pycrr.intervals.runner import Estimates, spread
from pycrr.result import Counts, Estimate


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Replicated(Estimate):
    """An estimate with its bootstrap replicates.

    Attributes
    ----------
    size_se
        The standard deviation of the finite replicates.
    seed
        What repeats the draws.
    """

    seed: int
    _fit: Estimate
    _sizes: Floats
    _notes: tuple[str, ...]

    interval_methods: ClassVar[tuple[str, ...]] = ("bootstrap",)

    @property
    def replicates(self) -> pd.Series:
        """Each replicate's size. It is infinite where the likelihood says so; NaN if it failed."""
        return pd.Series(self._sizes, self._index, name="size", copy=True)

    @property
    def n_infinite(self) -> int:
        """Replicates whose likelihood keeps rising with the size."""
        return int(np.isinf(self._sizes).sum())

    @property
    def n_failed(self) -> int:
        """Replicates that leave the size open, or whose fit did not converge."""
        return int(np.isnan(self._sizes).sum())

    @property
    def fit_pvalue(self) -> float:
        return self._fit.fit_pvalue

    @property
    def _source(self) -> Counts | None:
        return self._fit._source

    def _covariates_used(self) -> Collection[str] | None:
        return self._fit._covariates_used()

    @property
    def _index(self) -> pd.Index:
        return pd.RangeIndex(1, len(self._sizes) + 1, name="replicate")

    def _json(self) -> dict[str, object]:
        counts = {key: getattr(self, key) for key in ("seed", "n_infinite", "n_failed")}
        return {**super()._json(), "replicates": len(self._sizes), **counts}

    def _limits(self, level: float) -> Interval:
        raise NotImplementedError

    def _bootstrap_interval(self, level: float, **options: Any) -> Interval:
        if options:
            raise ModelError(
                f"These replicates are already drawn. Give {', '.join(options)} to bootstrap()."
            )
        interval = self._limits(level)
        return replace(interval, warnings=(*self._notes, *interval.warnings))

    def _size_facts(self) -> dict[str, str]:
        return {
            **super()._size_facts(),
            "Replicates": f"{len(self._sizes):,} ({self.n_infinite:,} infinite, "
            f"{self.n_failed:,} failed)",
            "Seed": f"{self.seed}",
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Bootstrap(Replicated):
    """A fit's bootstrap. `conf_int` gives the percentile interval.

    Attributes
    ----------
    stream
        The generator that `seed` starts.
    """

    stream: str
    _by_stratum: Floats  # replicates by strata: the estimates
    _drawn: Floats  # the same shape: the sizes that the strata had in the samples
    _fitted_strata: pd.DataFrame  # the fit's observed and size, and the least that the size can be

    @property
    def replicates_by_stratum(self) -> pd.DataFrame:
        """As `replicates`, with a column for each stratum."""
        return pd.DataFrame(self._by_stratum, self._index, self._fitted_strata.index, copy=True)

    def conf_int_by_stratum(self, *, level: float = 0.95, centered: bool = True) -> pd.DataFrame:
        """Each stratum's observed count, size, standard error and percentile limits.

        Parameters
        ----------
        centered
            A stratum's true size changes from sample to sample. By default that change is taken
            out of each replicate, so that only the error of estimation is left, as in the fit's
            `by_stratum`. False keeps it in, as Pelle et al. (2015) do, and gives wider intervals.
        """
        check_level(level)
        too_few(len(self._sizes), level)
        strata, drawn = self._fitted_strata, self._drawn if centered else None
        sizes, limits = replicate_limits(strata, self._by_stratum, drawn, level)
        errors = strata[["observed", "size"]].assign(size_se=spread(sizes))
        return errors.assign(lower=limits["lower"].to_numpy(), upper=limits["upper"].to_numpy())

    def _limits(self, level: float) -> Interval:
        estimates = Estimates(self._sizes, self._by_stratum, self._drawn)
        return replicate_interval(estimates, self._fitted_strata, self.observed, level)

    def _size_facts(self) -> dict[str, str]:
        facts = super()._size_facts()
        facts["Seed"] += " (R's stream)" * (self.stream == "r")
        return facts

    def _tables(self) -> dict[str, pd.DataFrame]:
        if len(self._fitted_strata) == 1:
            return {}
        return {"By stratum, with 95% intervals": self.conf_int_by_stratum()}
