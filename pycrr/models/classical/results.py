"""The results of the closed-population models that are not a log-linear table of histories."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from pycrr import fit_statistics
from pycrr.engines.poisson.em import poisson_loglik
from pycrr.engines.poisson.maximum import Maximum
from pycrr.engines.poisson.profile import Profile
from pycrr.errors import BoundaryWarning, Doubt, ModelError, ModelWarning, warn
from pycrr.intervals.interval import Interval
from pycrr.intervals.profile import profile_interval
from pycrr.models.classical.layout import Layout
from pycrr.result import Estimate

ESTIMATOR = "Closed-population model"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NamedEstimate(Estimate):
    """An estimate under a named model. `lists` is empty if only numbers of captures were given."""

    model: str

    def _size_facts(self) -> dict[str, str]:
        return {key: text for key, text in super()._size_facts().items() if text}

    def _facts(self) -> dict[str, str]:
        return {"Model": self.model}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CaptureFit(NamedEstimate):
    """A maximum likelihood fit.

    Attributes
    ----------
    params, bse
        Coefficients and standard errors. Behavioural models give capture probabilities, and an
        empty `bse`.
    deviance_pvalue
        The test of the deviance, allowing for small counts. It is NaN without degrees of freedom,
        and for a behavioural model of more than 20 lists.
    fitted_to
        ``"histories"`` or ``"frequencies"``. Compare `aic` and `bic` only within one kind.
    """

    params: pd.Series
    bse: pd.Series
    deviance: float
    deviance_pvalue: float
    df_resid: int
    loglik: float
    n_params: int
    fitted_to: str
    _profile: Callable[[float], float]  # the multinomial log-likelihood of a missed count

    interval_methods: ClassVar[tuple[str, ...]] = ("profile", "lognormal", "wald", "bootstrap")

    @property
    def fit_pvalue(self) -> float:
        return self.deviance_pvalue

    @property
    def aic(self) -> float:
        return float(fit_statistics.aic(self.loglik, self.n_params))

    @property
    def bic(self) -> float:
        return float(fit_statistics.bic(self.loglik, self.n_params, self.observed))

    @cached_property
    def size_multinomial(self) -> float:
        """The size at the peak of the profile likelihood. It is a little below `size`."""
        found = minimize_scalar(
            lambda x: -self._profile(math.expm1(x)),
            bounds=(0, math.log1p(self.missed)),
            options={"xatol": 1e-9},
        )
        return self.observed + math.expm1(found.x)

    def profile_loglik(self, sizes: Iterable[float]) -> pd.Series:
        """The multinomial log-likelihood at each size, maximised over the other parameters."""
        index = pd.Index(list(sizes), dtype=float, name="size")
        if not (np.isfinite(index) & (index >= self.observed)).all():
            raise ModelError(f"No size can be infinite or below {self.observed:,.10g}, the cases.")
        return pd.Series([self._profile(n - self.observed) for n in index], index, name="loglik")

    def _interval(self, method: str, level: float) -> Interval:
        if method != "profile":
            return super()._interval(method, level)
        best = self.size_multinomial - self.observed
        return profile_interval(self._profile, self.observed, best, self.size_se, level)

    def _facts(self) -> dict[str, str]:
        return {
            **super()._facts(),
            **fit_statistics.deviance_facts(self.deviance, self.df_resid, self.deviance_pvalue),
            "AIC, BIC": f"{self.aic:,.2f}, {self.bic:,.2f} (of the capture {self.fitted_to})",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        if self.bse.empty:
            return {"Probabilities (p: first capture; c: recapture)": self.params.to_frame()}
        return {"Coefficients": pd.DataFrame({"estimate": self.params, "se": self.bse})}


def vagueness(size: float, size_se: float) -> tuple[str, ...]:
    """Warn if the estimate says next to nothing, and return the warning."""
    if size_se <= size:
        return ()
    text = "The standard error exceeds the estimate: these data say little under this model."
    return (warn(ModelWarning, text, Doubt.UNDETERMINED),)


def log_linear_result(layout: Layout, maximum: Maximum, label: str) -> CaptureFit:
    params = pd.Series(maximum.params, maximum.problem.names, name="estimate")
    errors = pd.Series(np.sqrt(maximum.covariance.diagonal()), maximum.reduced.names, name="se")
    fitted, size_se = maximum.means[:-1], maximum.size_se()
    df = int(np.isfinite(maximum.reduced.offset[:-1]).sum()) - len(errors)
    return CaptureFit(
        estimator=ESTIMATOR,
        model=label,
        lists=layout.lists,
        observed=layout.observed,
        missed=maximum.missed,
        size_se=size_se,
        warnings=(
            *(warn(BoundaryWarning, note) for note in maximum.boundary_notes()),
            *vagueness(layout.observed + maximum.missed, size_se),
        ),
        params=params,
        bse=errors[params.index[np.isfinite(params)]],
        deviance=maximum.deviance,
        deviance_pvalue=fit_statistics.deviance_pvalue(maximum.deviance, fitted, df),
        df_resid=df,
        loglik=poisson_loglik(layout.counts, fitted),
        n_params=len(params),
        fitted_to=layout.kind,
        _profile=Profile(maximum).loglik,
    )
