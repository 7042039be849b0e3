"""broom's tables for a fit by `glm` or `lm`."""

from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat import stats

__all__ = ["glance", "tidy"]


def tidy(
    x: Any, conf_int: bool = False, conf_level: float = 0.95, exponentiate: bool = False
) -> pd.DataFrame:
    """A row for each coefficient. An aliased one has NaN, and the limits are those of `confint`."""
    tests = x.summary()["coefficients"].reindex(x["coefficients"].index)
    table = tests.set_axis(["estimate", "std.error", "statistic", "p.value"], axis=1)
    table["estimate"] = x["coefficients"]
    if conf_int:
        table[["conf.low", "conf.high"]] = stats.confint(x, level=conf_level).to_numpy()
    if exponentiate:
        scaled = table.columns.intersection(["estimate", "conf.low", "conf.high"])
        table[scaled] = np.exp(table[scaled])
    return table.reset_index(names="term")


def glance(x: Any) -> pd.DataFrame:
    """One row of figures for a fit by `glm`."""
    figures = {name: x[name] for name in ("null.deviance", "df.null")}
    figures |= {"logLik": float(stats.logLik(x)), "AIC": stats.AIC(x), "BIC": stats.BIC(x)}
    figures |= {name: x[name] for name in ("deviance", "df.residual")}
    return pd.DataFrame([figures | {"nobs": stats.nobs(x)}])
