"""VGAM's `vglm` for the families `posbernoulli`, which are Huggins's models."""

from typing import Any

import pandas as pd

from pycrr._options import check_choice
from pycrr.compat._regression import INTERCEPT, RegressionFit, design, plainly_named
from pycrr.compat.rlist import RList
from pycrr.data.capture import CaptureData
from pycrr.errors import DataError
from pycrr.models.huggins import huggins

__all__ = ["vglm"]

FAMILIES = ("posbernoulli.t", "posbernoulli.b", "posbernoulli.tb")


def vglm(formula: str, family: str, data: Any) -> RegressionFit:
    """Fit ``"cbind(A, B, C) ~ sex"`` with one of the `FAMILIES`, at its defaults, to the maximum.

    The size is ``fit.extra["N.hat"]``, with the standard error ``"SE.N.hat"``. The result also
    has the methods `coef`, `vcov`, `logLik` and `AIC`.

    Examples
    --------
    >>> cases = {"A": [1] * 30 + [0] * 10, "B": [1] * 10 + [0] * 20 + [1] * 10}
    >>> round(vglm("cbind(A, B) ~ 1", "posbernoulli.t", cases).extra["N.hat"])
    60
    """
    check_choice("family", family, FAMILIES)
    captures, covariates = design(formula, data)
    if not (valid := captures.isin([0, 1]).all(axis=1) & captures.any(axis=1)).all():
        raise DataError(
            f"Row {valid.to_numpy().argmin() + 1} of the complete rows is no capture history: "
            "each needs only 0 and 1, and at least one 1. Correct it, or leave it out."
        )
    effects, (columns, terms) = family.rpartition(".")[2], plainly_named(covariates)
    cases = CaptureData(
        captures.to_numpy(dtype=int), covariates=pd.DataFrame(columns, range(len(captures)))
    )
    fit = huggins(cases, capture=terms, time="t" in effects, behaviour="b" in effects)
    order = list(range(len(fit.params)))
    order = [order[-1], *order[:-1]] if "b" in effects else order  # VGAM has behaviour first
    names = [f"{INTERCEPT}:{k + 1}" for k in range(len(order) - len(columns))] + list(covariates)
    extra = RList({"N.hat": fit.size, "SE.N.hat": fit.size_se})
    return RegressionFit.of(fit, order, names, {"extra": extra})
