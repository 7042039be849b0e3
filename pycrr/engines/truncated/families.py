"""The distributions of the number of times that a case is seen.

With rate r and dispersion a, the negative binomial gives y the log chance
``y slope + zero + sum(log(1 + a j), j < y) - log(y!)``, where ``slope = log(r / (1 + a r))`` and
``zero = -log(1 + a r) / a``. The Poisson has a = 0, and the geometric a = 1.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from pycrr._typing import Floats
from pycrr.engines.truncated.jets import Jet, exp, log, softplus
from pycrr.engines.truncated.tally import Tally

RATE, DISPERSION, ONES = "log rate", "log dispersion", "logit of extra ones"
_CERTAIN = 10.0  # a log rate at which no case is seen as seldom as twice
Predictors = Mapping[str, Jet]


@dataclass(frozen=True)
class CountFamily:
    """A distribution that is fitted to all the counts.

    `dispersion` is None if it is estimated. With `inflation`, a share of cases are seen just once
    whatever their rate: a share of those "seen", or of "all".
    """

    dispersion: float | None = 0.0
    inflation: str | None = None

    @property
    def extras(self) -> tuple[str, ...]:
        """The parameters beside those of the rate."""
        return (DISPERSION,) * (self.dispersion is None) + (ONES,) * bool(self.inflation)

    def fitted_cases(self, tally: Tally) -> Floats:
        """The cases whose counts are fitted."""
        return tally.cases

    def witnesses(self, tally: Tally) -> Floats:
        """The cases that stand for missed ones."""
        return tally.cases

    def loglik(self, at: Predictors, tally: Tally) -> list[Jet]:
        """Terms whose rows add up to each sample's log-likelihood, less `constant`."""
        slope, zero = self._logs(at)
        if not self.inflation:
            terms = slope * tally.sightings + _log_odds(zero) * tally.cases
        else:
            ones, usual = at[ONES], -softplus(at[ONES])
            if self.inflation == "seen":
                zero = _log_odds(zero)
                each = usual + zero
            else:
                each = _log_odds(usual + zero)
            extra = softplus(ones - slope - zero)  # what the extra ones add to the chance of a one
            terms = slope * tally.sightings + each * tally.cases + extra * tally.ones
        if self.dispersion is not None:
            return [terms]
        steps = np.log(np.arange(1, tally.beyond.shape[1] + 1))
        shifted = Jet(at[DISPERSION].value + steps, at[DISPERSION].first)
        return [terms, softplus(shifted) * tally.beyond]

    def constant(self, tally: Tally) -> float:
        """What the log-likelihood of the first sample has beside `loglik`."""
        steps = np.arange(1, tally.beyond.shape[1] + 1)
        return float(tally.beyond[0] @ np.log((1 + (self.dispersion or 0) * steps) / (steps + 1)))

    def odds(self, at: Predictors) -> Jet:
        """The cases missed for each of the `witnesses`."""
        zero = self._logs(at)[1]
        zero = zero - softplus(at[ONES]) if self.inflation == "all" else zero
        odds = np.exp(zero.value) / -np.expm1(zero.value)
        return zero.through(odds, lambda: (slope := odds * (1 + odds), slope * (1 + 2 * odds)))

    def variance(self, at: Predictors) -> Floats:
        """What each witness adds to the variance of the size, were the parameters known."""
        odds = self.odds(at).value
        return odds * (1 + odds)

    def frequencies(self, at: Predictors, most: int) -> Iterator[Floats]:
        """For each witness, the cases expected to be seen once, twice, ... `most` times."""
        slope, zero = (jet.value for jet in self._logs(at))
        dispersion = np.exp(at[DISPERSION].value) if self.dispersion is None else self.dispersion
        share = np.exp(-softplus(-at[ONES]).value) if self.inflation else 0.0
        members = 1 + self.odds(at).value
        chance = zero + np.log((1 - share) * members)
        for times in range(1, most + 1):
            chance += slope
            chance += np.log((1 + dispersion * (times - 1)) / times)
            if times == 1:
                yield np.exp(chance) + share * (members if self.inflation == "all" else 1)
            else:
                yield np.exp(chance)

    def _logs(self, at: Predictors) -> tuple[Jet, Jet]:
        """The slope and the zero."""
        rate = at[RATE]
        if self.dispersion == 0:
            return rate, -exp(rate)
        if self.dispersion is not None:
            spread = softplus(rate + math.log(self.dispersion))
            return rate - spread, spread * (-1 / self.dispersion)
        spread = softplus(rate + at[DISPERSION])
        return rate - spread, -exp(log(spread) - at[DISPERSION])


@dataclass(frozen=True)
class Zelterman(CountFamily):
    """A Poisson rate from the cases seen once or twice, by logistic regression (Böhning 2009)."""

    def fitted_cases(self, tally: Tally) -> Floats:
        return tally.ones + tally.twos

    def loglik(self, at: Predictors, tally: Tally) -> list[Jet]:
        logit = at[RATE] + -math.log(2)
        return [logit * tally.twos + softplus(logit) * -self.fitted_cases(tally)]

    def constant(self, tally: Tally) -> float:
        return 0.0


@dataclass(frozen=True)
class Chao(Zelterman):
    """That rate, applied to the cases seen once or twice alone (Böhning et al. 2013)."""

    def witnesses(self, tally: Tally) -> Floats:
        return self.fitted_cases(tally)

    def odds(self, at: Predictors) -> Jet:
        return exp(-at[RATE] - softplus(at[RATE] + -math.log(2)))

    def variance(self, at: Predictors) -> Floats:
        rate = np.exp(np.minimum(at[RATE].value, _CERTAIN))
        chance = np.exp(-rate) * rate * (1 + rate / 2)  # of being seen once or twice
        return (1 - chance) * (1 + self.odds(at).value) ** 2

    def frequencies(self, at: Predictors, most: int) -> Iterator[Floats]:
        rate = np.minimum(at[RATE].value, _CERTAIN)
        start = -rate - np.log1p(np.exp(rate) / 2)
        for times in range(1, most + 1):
            yield np.exp(start + times * rate - gammaln(times + 1))


def _log_odds(chance: Jet) -> Jet:
    """``log(p / (1 - p))`` from ``log(p)``."""
    rest = -np.expm1(chance.value)
    return chance.through(
        chance.value - np.log(rest), lambda: (slope := 1 / rest, slope * (slope - 1))
    )
