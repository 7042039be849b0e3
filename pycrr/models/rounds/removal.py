"""The removal estimate: each round takes the same share of what is left."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaln, digamma, gammaln, xlogy

from pycrr._options import REMOVAL_METHODS, check_choice
from pycrr._text import some
from pycrr._typing import Bools, Floats, Source
from pycrr.engines.poisson.solver import deviance
from pycrr.errors import BoundaryWarning, Doubt, ModelError, ModelWarning, NoEstimateError, warn
from pycrr.fit_statistics import deviance_facts, deviance_pvalue, rejection
from pycrr.intervals.interval import Interval
from pycrr.intervals.profile import FARTHEST, profile_interval
from pycrr.models.imperfect.api import allowing_errors
from pycrr.models.rounds.reading import Rounds, read_rounds
from pycrr.models.rounds.results import RoundsFit
from pycrr.models.rounds.series import series_cautions
from pycrr.result import Origin

_TITLES = dict(
    zip(
        REMOVAL_METHODS,
        ("maximum likelihood", "conditional likelihood", "Carle and Strub's weighted likelihood"),
        strict=True,
    )
)
_HALVINGS = 60
_LITTLE_REMOVED = 0.4  # of the size; Zippin (1958) shows how imprecise the estimate then is
_IF_REJECTED = (
    "The catches do not fall by a steady share. The effort may have varied, or the cases easiest "
    "to catch may have gone first, which makes the size too low."
)


@dataclass(frozen=True, eq=False)
class _Likelihood:
    """The likelihood of the missed count, for one series of catches or a row for each of many."""

    catches: Floats
    method: str
    prior: tuple[float, float]

    @property
    def rounds(self) -> int:
        return int(self.catches.shape[-1])

    @property
    def total(self) -> Floats:
        return self.catches.sum(axis=-1)

    @property
    def falls(self) -> Bools:
        """Whether the average case was caught before the middle round."""
        return 2 * self.escapes(0) < self.total * (self.rounds - 1)

    def escapes(self, missed: ArrayLike) -> Floats:
        """The times that a case was there to be caught, and was not."""
        return self.catches @ np.arange(self.rounds) + self.rounds * np.asarray(missed)

    def chance(self, missed: ArrayLike) -> Floats:
        return self.total / (self.total + self.escapes(missed))

    def __call__(self, missed: float) -> float:
        total, escapes = self.total, self.escapes(missed)
        ways = gammaln(total + missed + 1) - gammaln(missed + 1)
        if self.method == "carle-strub":
            return float(ways + betaln(total + self.prior[0], escapes + self.prior[1]))
        chance = self.chance(missed)
        return float(ways + xlogy(total, chance) + xlogy(escapes, 1 - chance))

    def slope(self, missed: Floats) -> Floats:
        total, escapes = self.total, self.escapes(missed)
        if self.method == "conditional":
            ways = np.log1p(total / missed)
        else:
            ways = digamma(total + missed + 1) - digamma(missed + 1)
        if self.method == "carle-strub":
            escapes = escapes + self.prior[1]
            return ways + self.rounds * (
                digamma(escapes) - digamma(escapes + total + self.prior[0])
            )
        return ways - self.rounds * np.log1p(total / escapes)

    def peak(self) -> Floats:
        """The best missed count, by halving its logarithm. It is infinite if there is none."""
        low, high = np.zeros_like(self.total), np.log1p(FARTHEST * self.total)
        with np.errstate(divide="ignore", invalid="ignore"):
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                rises = self.slope(np.expm1(middle)) > 0
                low, high = np.where(rises, middle, low), np.where(rises, high, middle)
        return np.where(self.falls | (self.method == "carle-strub"), np.expm1(low), np.inf)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RemovalFit(RoundsFit):
    """An estimate from catches that were not put back.

    Attributes
    ----------
    chance, chance_se
        The chance that a round catches a case which is still there, and its standard error.
    deviance, df_resid
        How far the catches are from falling by a steady share.
    """

    method: str
    chance: float
    chance_se: float
    deviance: float
    df_resid: int
    _likelihood: _Likelihood

    interval_methods: ClassVar[tuple[str, ...]] = ("profile", "lognormal", "wald", "bootstrap")

    @property
    def whole_size(self) -> int:
        """The whole number with the highest likelihood, which is what most programs print."""
        near = (math.floor(self.missed), math.ceil(self.missed))
        missed = (
            round(self.missed) if self.method == "conditional" else max(near, key=self._likelihood)
        )
        return int(self.observed) + missed

    @property
    def fitted_counts(self) -> pd.DataFrame:
        """The catch of each round, observed and fitted."""
        table = self.by_round.set_axis(["observed", "fitted"], axis=1)
        return table.rename_axis(columns="cases removed")

    def profile_loglik(self, sizes: Iterable[float]) -> pd.Series:
        """The log-likelihood at each size. For Carle and Strub's method it is the weighted one."""
        index = pd.Index([float(size) for size in sizes], name="size")
        if (index < self.observed).any():
            raise ModelError(f"No size can be below the {self.observed:,.0f} cases removed.")
        values = [self._likelihood(size - self.observed) for size in index]
        return pd.Series(values, index, name="loglik")

    def _interval(self, method: str, level: float) -> Interval:
        if method != "profile":
            return super()._interval(method, level)
        full = self._likelihood
        if self.method == "conditional":
            full = replace(full, method="likelihood")
        return profile_interval(full, self.observed, float(full.peak()), self.size_se, level)

    def _bootstrap_interval(self, level: float, **options: Any) -> Interval:
        interval = super()._bootstrap_interval(level, **options)
        if self.method != "carle-strub":
            return interval
        message = (
            "The bootstrap applies Carle and Strub's prior a second time, so with small catches "
            "its limits are too low. Report the profile interval."
        )
        return replace(interval, warnings=(*interval.warnings, warn(ModelWarning, message)))

    def _draw_sizes(self, generator: np.random.Generator, count: int) -> Floats:
        shares = np.append(_shares(self.chance, len(self.by_round)), 0)  # the last gets the rest
        catches = generator.multinomial(round(self.size), shares, count)[:, :-1].astype(float)
        drawn = replace(self._likelihood, catches=catches)
        return np.where(drawn.total > 0, drawn.total + drawn.peak(), np.nan)

    def _facts(self) -> dict[str, str]:
        chance = f"{self.chance:.3f} (standard error {self.chance_se:.3f})"
        fit = deviance_facts(self.deviance, self.df_resid, self.fit_pvalue)
        return {"Chance of capture in a round": chance, **(fit if self._likelihood.falls else {})}

    def _json(self) -> dict[str, object]:
        keys = {"method": self.method, "chance": self.chance, "chance_se": self.chance_se}
        return super()._json() | keys


@allowing_errors
def removal(
    data: Source,
    *,
    caught: str | None = None,
    method: str = "likelihood",
    prior: tuple[float, float] = (1.0, 1.0),
) -> RemovalFit:
    """Estimate a size from catches that fall because those caught are not put back.

    Every round takes each remaining case with the same chance p (Moran 1951; Zippin 1956). With
    q = 1 - p and k rounds, the variance is ``N (1 - q^k) q^k / ((1 - q^k)² - (k p)² q^(k - 1))``.
    The default interval is the profile.

    Parameters
    ----------
    data
        The catches in order of time, or a file, frame or dict with a row for each round. Without
        `caught`, it is capture histories, and each case counts in the round that first caught it.
    caught
        The column of catches. In a frame or dict, a column of this name needs no naming.
    method
        ``"likelihood"`` maximises the likelihood. ``"conditional"`` maximises it given the total
        catch, which is Seber's formula for two rounds and for three. ``"carle-strub"`` averages
        it over p (Carle and Strub 1978), which is steadier with small catches.
    prior
        For ``"carle-strub"``, the two parameters of the beta distribution of p.

    Returns
    -------
    RemovalFit
        The estimate, which is not rounded, with the table `by_round`.

    Raises
    ------
    NoEstimateError
        If the catches do not fall. Carle and Strub's method then warns that its prior decides.

    Examples
    --------
    >>> fit = pycrr.removal([77, 50, 37])
    >>> print(f"{fit.size:.1f} ({fit.conf_int()})")
    237.6 (194.6 to 370.9)
    """
    check_choice("method", method, REMOVAL_METHODS)
    data = read_rounds(data, caught=caught)
    rounds = Rounds.of(data)
    likelihood = _Likelihood(rounds.unmarked, method, _checked(prior, method))
    _require_fall(likelihood)
    total, missed, k = float(likelihood.total), float(likelihood.peak()), likelihood.rounds
    chance = float(likelihood.chance(missed))
    size_se, chance_se = _errors(total + missed, chance, k)
    statistic, pvalue = _test(likelihood)
    expected = (total + missed) * _shares(chance, k)
    return RemovalFit(
        estimator=f"Removal, by {_TITLES[method]}",
        lists=data.lists,
        observed=total,
        missed=missed,
        size_se=size_se,
        warnings=(
            *series_cautions(data),
            *_cautions(likelihood, missed),
            *rejection(pvalue, _IF_REJECTED),
        ),
        by_round=pd.DataFrame({"caught": likelihood.catches, "expected": expected}, rounds.index),
        method=method,
        chance=chance,
        chance_se=chance_se,
        deviance=statistic,
        df_resid=k - 2,
        _likelihood=likelihood,
        _pvalue=pvalue,
        _origin=Origin(data, partial(removal, method=method, prior=prior)),
    )


def _checked(prior: tuple[float, float], method: str) -> tuple[float, float]:
    values = tuple(prior) if isinstance(prior, list | tuple) else ()
    if len(values) != 2 or not all(isinstance(x, Real) and 0 < x < math.inf for x in values):
        raise ModelError(f"prior is {prior!r}. Give two positive numbers, such as (1, 1).")
    if values != (1, 1) and method != "carle-strub":
        raise ModelError('prior is for method="carle-strub". Give both, or neither.')
    return float(values[0]), float(values[1])


def _shares(chance: float, rounds: int) -> Floats:
    """The share of the population that each round takes."""
    return chance * (1 - chance) ** np.arange(rounds)


def _errors(size: float, chance: float, rounds: int) -> tuple[float, float]:
    """The standard errors of the size and of the chance."""
    q = 1 - chance
    taken = 1 - q**rounds
    divisor = taken**2 - (rounds * chance) ** 2 * q ** (rounds - 1)
    if not divisor > 0:  # rounding, where the catches barely fall
        return math.inf, math.inf
    variances = size * taken * q**rounds, q * chance**2 * taken / size
    return math.sqrt(variances[0] / divisor), math.sqrt(variances[1] / divisor)


def _test(likelihood: _Likelihood) -> tuple[float, float]:
    """The deviance of the catches, given their total, and its p-value."""
    if not likelihood.falls:
        return math.nan, math.nan
    given = replace(likelihood, method="conditional")
    shares = _shares(float(given.chance(given.peak())), given.rounds)
    fitted = given.total * shares / shares.sum()
    statistic = max(float(deviance(given.catches, fitted)), 0.0)
    if not given.escapes(0):  # one count is all that the fit has
        return statistic, 1.0 if given.rounds > 2 else math.nan
    return statistic, deviance_pvalue(statistic, fitted, given.rounds - 2)


def _not_falling(catches: Floats) -> str:
    return f"the catches ({some((f'{x:.0f}' for x in catches), most=12)}) do not fall"


def _require_fall(likelihood: _Likelihood) -> None:
    if likelihood.rounds < 2:
        raise NoEstimateError("No estimate exists: removal needs two rounds or more, and got one.")
    if not likelihood.total:
        raise NoEstimateError("No estimate exists: nothing was caught.")
    if not likelihood.falls and likelihood.method != "carle-strub":
        raise NoEstimateError(
            f"No estimate exists: {_not_falling(likelihood.catches)}, so the data set no upper "
            "limit on the size. Check that the rounds are in order of time and had equal effort, "
            "or add rounds until the catch falls.",
            missed=math.inf,
        )


def _cautions(likelihood: _Likelihood, missed: float) -> Iterator[str]:
    removed = float(likelihood.total / (likelihood.total + missed))
    if not likelihood.falls:
        message = (
            f"Since {_not_falling(likelihood.catches)}, the data set no upper limit on the size, "
            "and this estimate and its interval come from the prior."
        )
        yield warn(ModelWarning, message, Doubt.PRIOR)
    elif removed < _LITTLE_REMOVED:
        message = (
            f"The rounds removed only {removed:.0%} of the estimated size, so the estimate is "
            "unstable. Report the profile interval, and add rounds if you can."
        )
        yield warn(ModelWarning, message)
    if not missed:
        message = "The estimate is the total catch, the smallest size possible. Report the profile."
        yield warn(BoundaryWarning, message)
