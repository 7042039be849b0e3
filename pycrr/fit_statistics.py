"""How well a model fits: information criteria, and a test of the deviance."""

import math
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, gammaln, xlogy

from pycrr._typing import Floats
from pycrr.errors import Caution, Doubt, ModelWarning, warn

REJECTED_BELOW = 0.05
SEARCH_NEXT = "Run `pycrr search` for a model that fits, or `pycrr compare` for other methods."
_CONSEQUENCE = "so its estimates may be far off and its intervals too narrow."
_SPARSE_BELOW = 5  # the usual least mean for the chi-squared approximation

Number = TypeVar("Number", float, Floats)


def aic(loglik: Number, parameters: ArrayLike) -> Number:
    """``-2 loglik + 2 k``."""
    penalty: Any = np.multiply(2, parameters)
    return penalty - 2 * loglik


def bic(loglik: Number, parameters: ArrayLike, cases: ArrayLike) -> Number:
    """``-2 loglik + k log(cases)``."""
    penalty: Any = np.multiply(parameters, np.log(cases))
    return penalty - 2 * loglik


def deviance_pvalue(deviance: float, fitted: Floats, df: int) -> float:
    """The chance of so large a deviance if the model is true; NaN without degrees of freedom.

    `fitted` has the mean of every count that could have been observed. If none is below 5, the
    reference is chi-squared. Small means change the deviance's mean, variance and skewness, so
    those are then computed from the Poisson distribution, given the estimates, and a shifted,
    scaled chi-squared is matched to them.
    """
    if df <= 0:
        return math.nan
    means = np.maximum(fitted[fitted > 0], 1e-12)
    if means.min() >= _SPARSE_BELOW:
        return float(chdtrc(df, deviance))
    logs = np.log(means)
    grid, *tables = _moments()
    mean, variance, third, slope, bend = (np.interp(logs, grid, table) for table in tables)
    mean, variance, third = np.exp(mean), np.exp(variance), np.exp(third)
    used = _leverages(means, max(len(means) - df, 1))
    # The estimates fix the counts' sum, and their sum weighted by the log means.
    roots = np.sqrt(means)
    fixed, slope = np.column_stack([roots, roots * logs]), roots * slope
    slope -= fixed @ np.linalg.lstsq(fixed, slope, rcond=None)[0]
    centre = mean.sum() - used @ bend
    spread = (1 - used) @ (variance + slope**2)
    shape = 8 * spread**3 / ((1 - used) @ third) ** 2
    return float(chdtrc(shape, max(shape + (deviance - centre) * np.sqrt(2 * shape / spread), 0)))


def rejection(
    pvalue: float, remedy: str = SEARCH_NEXT, test: str = "deviance test"
) -> tuple[str, ...]:
    """Warn if the data reject the model, and return the warning."""
    if not pvalue < REJECTED_BELOW:
        return ()
    message = f"The data reject this model ({test}, {p_text(pvalue, 2)}), {_CONSEQUENCE} {remedy}"
    return (warn(ModelWarning, message, Doubt.REJECTED),)


def without_remedy(warning: str) -> str:
    """The warning, less the advice of `rejection`, for a reader who has already followed it."""
    return Caution.of(warning).reworded("".join(warning.partition(_CONSEQUENCE)[:2]))


def deviance_facts(deviance: float, df: int, pvalue: float) -> dict[str, str]:
    """The lines of a summary that say how the model fits."""
    text = f"{deviance:,.2f} on {df:,} degrees of freedom"
    if df <= 0:
        text += ", so the model's assumption cannot be checked with these data"
    elif math.isnan(pvalue):
        text += " (untested: too many patterns)"
    else:
        sparse = ", allowing for small counts" * (pvalue != float(chdtrc(df, deviance)))
        text += f" ({p_text(pvalue, 3)}{sparse})"
    return {"Deviance (G²)": text}


def fit_facts(test: str, pvalue: float, if_untested: str = "") -> dict[str, str]:
    """The line of a summary that gives a test of fit other than the deviance's."""
    text = f"untested{if_untested}" if math.isnan(pvalue) else f"{verdict(pvalue)}; {test}"
    return {"Fit": text}


def verdict(pvalue: float) -> str:
    """What a test of fit says, in a few words."""
    if math.isnan(pvalue):
        return "untested"
    return f"{'not ' * (pvalue >= REJECTED_BELOW)}rejected ({p_text(pvalue, 2)})"


def p_text(pvalue: float, digits: int) -> str:
    return f"p = {pvalue:.{digits}g}" if pvalue > 1e-300 else "p < 1e-300"


def _leverages(means: Floats, parameters: int) -> Floats:
    """The parameters shared out among the counts, as ``mean / (mean + c)``: the large take most."""
    c = 0.0
    for _ in range(100):  # Newton's method rises to the root of a convex, falling function
        shares = means / (means + c)
        if (excess := shares.sum() - parameters) < 1e-6:
            break
        c += excess / (shares / (means + c)).sum()
    return shares


@cache
def _moments() -> tuple[Floats, ...]:
    """Moments of one Poisson count's deviance, on a grid of log means.

    They are the logs of its mean, of the variance and third moment of what its regression on the
    count leaves, then that regression's slope, and half the rest's covariance with the squared
    standardised count.
    """
    grid = np.r_[np.linspace(-28, -6, 89)[:-1], np.linspace(-6, 5, 221)]
    mu, y = np.exp(grid)[:, None], np.arange(260.0)
    chance = np.exp(xlogy(y, mu) - mu - gammaln(y + 1))

    def expected(values: Floats) -> Floats:
        return (chance * values).sum(axis=1, keepdims=True)

    # The deviance is this and a line in the count, and this loses no digits at small means.
    curved = 2 * xlogy(y, y)
    slope = expected(curved * (y - mu)) / mu
    rest = curved - expected(curved) - slope * (y - mu)
    columns = (
        np.log(expected(curved) - 2 * mu * np.log(mu)),
        np.log(expected(rest**2)),
        np.log(expected(rest**3)),
        slope - 2 * np.log(mu) - 2,
        expected(rest * (y - mu) ** 2) / (2 * mu),
    )
    return grid, *(column[:, 0] for column in columns)
