"""singleRcapture's `estimatePopsize`, with its analytic variance. It runs to the maximum."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pycrr._options import check_choice
from pycrr.compat._regression import INTERCEPT, RegressionFit, design, plainly_named
from pycrr.compat.rlist import RList
from pycrr.models.one_list.api import one_list

__all__ = ["estimatePopsize", "popSizeEst"]

# R's fits of the negative binomial often stop at a false maximum, and its variance for ztoi is off.
MODELS = {
    "ztpoisson": ("poisson", None),
    "ztgeom": ("geometric", None),
    "oiztpoisson": ("poisson", "seen"),
    "oiztgeom": ("geometric", "seen"),
    "chao": ("chao", None),
    "zelterman": ("zelterman", None),
}


def estimatePopsize(
    formula: str, data: Any, model: str = "ztpoisson", *, alpha: float = 0.05
) -> RegressionFit:
    """Estimate a size from the number of times that each case was seen.

    `model` is one of `MODELS`, and `alpha` is that of R's ``controlPopVar``. The result has
    `coefficients`, `logL`, `sizeObserved` and `populationSize`, and the methods `coef`, `vcov`,
    `logLik`, `AIC` and `BIC`.

    Examples
    --------
    >>> fit = estimatePopsize("y ~ 1", {"y": [1] * 60 + [2] * 15 + [3] * 5}, "chao")
    >>> round(popSizeEst(fit).pointEstimate)
    200
    """
    check_choice("model", model, tuple(MODELS))
    (family, inflation), (times, covariates) = MODELS[model], design(formula, data)
    columns, rate = plainly_named(covariates)
    cases = {"times": times.to_numpy().ravel(), **columns}
    fit = one_list(
        cases, times="times", rate=rate, family=family, inflation=inflation, count="none", id="none"
    )
    names = [INTERCEPT, *covariates]
    names += [f"{INTERCEPT}:omega"] * bool(inflation)
    parts = {"logL": fit.loglik, "sizeObserved": fit.observed}
    parts["populationSize"] = _Size.of(fit.observed, fit.size, fit.size_se, alpha)
    result = RegressionFit.of(fit, list(range(len(names))), names, parts)
    if family == model:  # Chao's and Zelterman's coefficients are those of half the rate
        result["coefficients"] = result.coef().sub(math.log(2) * (np.arange(len(names)) == 0))
    return result


def popSizeEst(object: RegressionFit) -> RList:
    """The `pointEstimate`, its `variance`, and the normal and log-normal `confidenceInterval`."""
    return object["populationSize"]


class _Size(RList):
    @classmethod
    def of(cls, observed: float, size: float, error: float, alpha: float) -> Any:
        z, missed = ndtri([alpha / 2, 1 - alpha / 2]), np.float64(size - observed)
        limits = [
            np.maximum(size + z * error, observed),
            observed + missed * np.exp(z * np.sqrt(np.log1p((error / missed) ** 2))),
        ]
        table = pd.DataFrame(limits, ["normal", "logNormal"], ["lowerBound", "upperBound"])
        found = cls(pointEstimate=size, variance=error**2, confidenceInterval=table)
        vars(found).update(level=1 - alpha)
        return found

    def __repr__(self) -> str:
        return (
            f"Point estimate: {self.pointEstimate:.10g}\nVariance: {self.variance:.10g}\n"
            f"{100 * self.level:g}% confidence intervals:\n{self.confidenceInterval}"
        )
