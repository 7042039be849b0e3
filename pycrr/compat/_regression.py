"""What the adapters of singleRcapture and VGAM share: R's design, and a fit in R's shape."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pycrr import fit_statistics
from pycrr.compat import stats
from pycrr.compat.rlist import RList
from pycrr.errors import ModelError, NotIdentifiedError, UnsupportedError
from pycrr.formula.language import read

INTERCEPT = "(Intercept)"


def design(formula: str, data: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The response's columns, and the covariates' without the intercept, for the complete rows."""
    if len(sides := read(formula).parts) != 2:
        raise ModelError(f"The formula {formula!r} needs the captures before the ~.")
    if "offset(" in formula:
        raise UnsupportedError("An offset needs pycrr's own function, and not this adapter.")
    response = stats.model_matrix(f"~ 0 + {sides[0].text}", data)
    covariates = stats.model_matrix(formula, data)
    response, covariates = response.align(covariates, "inner", axis=0)
    if INTERCEPT not in covariates:
        raise UnsupportedError(f"The formula {formula!r} needs its intercept.")
    if (
        np.linalg.matrix_rank(covariates / covariates.abs().max().replace(0, 1))
        < covariates.shape[1]
    ):
        raise NotIdentifiedError(
            f"A term of {formula!r} repeats others, or a level has no case. Drop it."
        )
    return response, covariates.drop(columns=INTERCEPT)


def plainly_named(covariates: pd.DataFrame) -> tuple[dict[str, Any], str | None]:
    """The columns under names that a formula can hold, and that formula."""
    columns = {f"x{j}": x.to_numpy() for j, (_, x) in enumerate(covariates.items())}
    return columns, " + ".join(columns) or None


class RegressionFit(RList):
    """An R object with `coefficients`. `native` is pycrr's own result."""

    native: Any
    _covariance: pd.DataFrame

    @classmethod
    def of(cls, native: Any, order: list[int], names: list[str], parts: Any) -> "RegressionFit":
        """`order` gives the place in `native` of each of R's coefficients."""
        fit = cls(coefficients=native.params.iloc[order].set_axis(names), **parts)
        covariance = native.cov_params().to_numpy()[np.ix_(order, order)]
        fit.native, fit._covariance = native, pd.DataFrame(covariance, names, names)
        return fit

    def coef(self) -> pd.Series:
        return self["coefficients"].copy()

    def vcov(self) -> pd.DataFrame:
        return self._covariance.copy()

    def logLik(self) -> float:
        return float(self.native.loglik)

    def AIC(self) -> float:
        return fit_statistics.aic(self.logLik(), len(self._covariance))

    def BIC(self) -> float:
        return len(self._covariance) * math.log(self.native.observed) - 2 * self.logLik()
