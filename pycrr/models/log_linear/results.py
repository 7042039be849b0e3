"""The fitted log-linear model."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtrc

from pycrr import fit_statistics
from pycrr._typing import Floats
from pycrr.data.capture import CaptureData, unused_name
from pycrr.engines.poisson.em import poisson_loglik
from pycrr.engines.poisson.linalg import (
    Covariance,
    dense,
    independent_columns,
    scale_rows,
    side_by_side,
)
from pycrr.engines.poisson.maximum import Maximum, maximize
from pycrr.engines.poisson.profile import Profile
from pycrr.engines.poisson.solver import ratio, unit_deviance
from pycrr.errors import ModelError
from pycrr.intervals.interval import Interval
from pycrr.models.log_linear.design import Design
from pycrr.models.log_linear.replicator import LogLinearReplicator, strata_sizes
from pycrr.result import Estimate
from pycrr.summary import coefficient_table

_SERIES_BELOW = 1e-4  # a relative gap, at which two terms give nine digits


class LikelihoodRatioTest(NamedTuple):
    statistic: float
    df: int
    pvalue: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LogLinearFit(Estimate):
    """A log-linear fit. Tables of counts are indexed by the lists and the model's covariates."""

    model: str
    _design: Design
    _maximum: Maximum
    _covariance: Covariance
    _trace: Floats | None = None

    interval_methods: ClassVar[tuple[str, ...]] = ("profile", "lognormal", "wald", "bootstrap")

    @property
    def data(self) -> CaptureData:
        return self._design.data

    @property
    def params(self) -> pd.Series:
        """The coefficients. That of two lists that never overlap is minus infinity."""
        return pd.Series(
            self._maximum.params.copy(), index=self._design.problem.names, name="estimate"
        )

    @property
    def bse(self) -> pd.Series:
        """The coefficients' standard errors; NaN for a coefficient that is not finite."""
        errors = pd.Series(np.sqrt(self._covariance.diagonal()), self._maximum.reduced.names)
        return errors.reindex(self.params.index).where(np.isfinite(self.params)).rename("se")

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the finite coefficients."""
        names, params = self._maximum.reduced.names, self.params
        finite = params.index[np.isfinite(params)]
        return pd.DataFrame(self._covariance.matrix(), names, names).loc[finite, finite]

    @property
    def counts(self) -> pd.Series:
        """The observed counts, empty ones included. What a count pools over is blank."""
        return self._by_count(self._design.table.counts, "observed")

    @property
    def fitted(self) -> pd.Series:
        """The fitted mean of each observed count."""
        return self._by_count(self._fitted, "fitted")

    @property
    def resid_pearson(self) -> pd.Series:
        return self._by_count(self._pearson, "pearson")

    @property
    def resid_deviance(self) -> pd.Series:
        y, mean = self._design.table.counts, self._fitted
        size = np.sqrt(np.maximum(unit_deviance(y, mean), 0))
        # At a count that is fitted exactly, the root would turn rounding of 1e-15 into 1e-7.
        gap = ratio(y - mean, mean)
        series = np.sqrt(mean) * gap * (1 - gap / 6)
        residuals = np.where(np.abs(gap) < _SERIES_BELOW, series, np.sign(y - mean) * size)
        return self._by_count(residuals, "deviance")

    @property
    def completed(self) -> pd.DataFrame:
        """Every cell: its fitted mean, its share of the counts, and whether it is missed."""
        maximum = self._maximum
        columns = {
            "fitted": maximum.means,
            "completed": maximum.problem.completed(maximum.means),
            "missed": maximum.problem.missed,
        }
        return pd.DataFrame(columns, index=self._design.table.cell_index)

    @property
    def design_matrix(self) -> pd.DataFrame:
        """The model's columns, with a row for each cell of `completed`."""
        problem = self._design.problem
        return pd.DataFrame(
            dense(problem.X), self._design.table.cell_index, problem.names, copy=True
        )

    @property
    def offset(self) -> pd.Series:
        """The known part of each cell's log mean."""
        index = self._design.table.cell_index
        return pd.Series(self._design.problem.offset, index, name="offset", copy=True)

    @property
    def by_stratum(self) -> pd.DataFrame:
        """Observed, missed, size and its standard error for each combination of the covariates."""
        table, maximum = self._design.table, self._maximum
        cells = np.arange(len(table.missed))
        sums = sparse.csr_array((np.ones(len(cells)), (table.stratum, cells)))
        problem, unseen = maximum.reduced, maximum.means * table.missed
        observed = sums @ (problem.completed(maximum.means) * ~table.missed)
        gradient, variance = sums @ scale_rows(problem.X, unseen), sums @ unseen
        if table.pool is not None:
            # Counts that pool over a covariate are shared out, which adds error of both kinds.
            seen = ~table.missed
            within = scale_rows(table.pool.T, maximum.means[seen]).T
            within = scale_rows(within, ratio(np.ones(1), self._fitted))
            shares = sparse.csr_array(within @ sums[:, np.flatnonzero(seen)].T)
            weighted = scale_rows(shares, table.counts)
            direct = scale_rows(problem.X, problem.completed(maximum.means) * seen)
            gradient = gradient + sums @ direct - weighted.T @ (within @ problem.X[seen])
            variance = variance + np.maximum(observed - (weighted * shares).sum(axis=0), 0)
        columns = {
            "observed": observed,
            "missed": sums @ unseen,
            "size": observed + sums @ unseen,
            "size_se": np.sqrt(variance + self._covariance.variances(gradient)),
        }
        return pd.DataFrame(columns, index=table.strata_index)

    @property
    def n_params(self) -> int:
        return len(self._design.problem.names)

    @property
    def df_resid(self) -> int:
        """Counts less parameters, leaving out the counts held at zero and their parameters."""
        cells = int((self._fitted > 0).sum())
        return cells - len(self._maximum.coefficients) - self._design.table.nuisance

    @property
    def deviance(self) -> float:
        """G², the likelihood-ratio statistic against the saturated model."""
        return self._maximum.deviance

    @cached_property
    def deviance_pvalue(self) -> float:
        """The test of `deviance`, allowing for small counts; NaN without degrees of freedom."""
        return fit_statistics.deviance_pvalue(self.deviance, self._fitted, self.df_resid)

    @property
    def fit_pvalue(self) -> float:
        return self.deviance_pvalue

    @property
    def pearson_chi2(self) -> float:
        return float((self._pearson**2).sum())

    @property
    def loglik(self) -> float:
        """The Poisson log-likelihood of the observed counts."""
        return poisson_loglik(self._design.table.counts, self._fitted)

    @property
    def aic(self) -> float:
        """``-2 loglik + 2 k``, as R's glm and Rcapture define it."""
        return float(fit_statistics.aic(self.loglik, self.n_params))

    @property
    def bic(self) -> float:
        """``-2 loglik + k log(cases observed)``, as Rcapture defines it."""
        return float(fit_statistics.bic(self.loglik, self.n_params, self.observed))

    @property
    def criteria(self) -> pd.DataFrame:
        """AIC and BIC in each convention, named for the fit term and the sample size in BIC."""
        conventions = {
            "loglik-cases": (self.loglik, self.observed),
            "loglik-cells": (self.loglik, len(self._fitted)),
            "deviance-cases": (-self.deviance / 2, self.observed),
            "deviance-cells": (-self.deviance / 2, len(self._fitted)),
        }
        k = self.n_params
        rows = {
            name: (fit_statistics.aic(fit, k), fit_statistics.bic(fit, k, n))
            for name, (fit, n) in conventions.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["aic", "bic"])

    @property
    def iterations(self) -> int:
        return self._maximum.iterations

    @property
    def trace(self) -> pd.Series | None:
        """The log-likelihood after each round of EM; None for Fisher scoring."""
        if self._trace is None:
            return None
        return pd.Series(self._trace, pd.RangeIndex(1, len(self._trace) + 1), name="loglik")

    @property
    def size_multinomial(self) -> float:
        """The size at the peak of the profile likelihood. It is a little below `size`."""
        return self.observed + self._profile.best

    def profile_loglik(self, sizes: Iterable[float]) -> pd.Series:
        """The multinomial log-likelihood at each size, maximised over the coefficients."""
        sizes = [float(size) for size in sizes]
        if not all(self.observed <= size < math.inf for size in sizes):
            raise ModelError(f"Give finite sizes of at least the {self.observed:,.10g} observed.")
        values = [self._profile.loglik(size - self.observed) for size in sizes]
        return pd.Series(values, pd.Index(sizes, name="size"), name="loglik")

    def lr_test(self, other: "LogLinearFit") -> LikelihoodRatioTest:
        """Test the smaller of two nested models against the larger."""
        if not isinstance(other, LogLinearFit):
            raise ModelError("lr_test compares two log-linear fits. Of a search, give its `best`.")
        small, large = sorted((self, other), key=lambda fit: fit.n_params)
        a, b = small._design, large._design
        if not a.table.cell_index.equals(b.table.cell_index) or not np.array_equal(
            a.table.counts, b.table.counts
        ):
            raise ModelError(
                "The two fits are to different tables. Use the same data, and give both models "
                "the main effects of the same covariates."
            )
        shift = (a.problem.offset - b.problem.offset)[:, None]
        both = side_by_side(b.problem.X, a.problem.X, shift)
        df = large.n_params - small.n_params
        if df == 0 or independent_columns(both).sum() > large.n_params:
            raise ModelError(
                f"Neither of {self.model!r} and {other.model!r} is a special case of the other. "
                "Compare their AIC or BIC."
            )
        statistic = max(small.deviance - large.deviance, 0.0)
        return LikelihoodRatioTest(statistic, df, float(chdtrc(df, statistic)))

    @cached_property
    def _fitted(self) -> Floats:
        return self._design.problem.pooled(self._maximum.means)

    @property
    def _pearson(self) -> Floats:
        return ratio(self._design.table.counts - self._fitted, np.sqrt(self._fitted))

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self._maximum if self._trace is None else maximize(self._design.problem))

    def _by_count(self, values: Floats, name: str) -> pd.Series:
        index = self._design.table.count_index
        return pd.Series(values, index, name=unused_name(name, index.names), copy=True)

    def _covariates_used(self) -> list[str]:
        return list(self._design.table.covariates)

    def _interval(self, method: str, level: float) -> Interval:
        if method == "profile":
            return self._profile.interval(level)
        return super()._interval(method, level)

    def _replicator(self) -> LogLinearReplicator:
        return LogLinearReplicator(self._design.table, self._maximum)

    def _strata(self) -> pd.DataFrame:
        return strata_sizes(self._design.table, self._maximum)

    def _facts(self) -> dict[str, str]:
        return {
            "Model": self.model,
            **fit_statistics.deviance_facts(self.deviance, self.df_resid, self.deviance_pvalue),
            "Pearson's X²": f"{self.pearson_chi2:,.2f}",
            "AIC, BIC": f"{self.aic:,.2f}, {self.bic:,.2f} (log-likelihood; BIC counts cases)",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Coefficients": coefficient_table(self.params, self.bse)}
