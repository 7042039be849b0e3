"""Find the maximum for a batch of samples at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pycrr._typing import Bools, Floats
from pycrr.engines.truncated.families import RATE, CountFamily, Predictors
from pycrr.engines.truncated.jets import Jet
from pycrr.engines.truncated.tally import Tally

MOVING = 0.01  # a step in a predictor that, at no gain, shows a parameter on its way to infinity
_MOST_STEPS = 300
_LONGEST = 4.0  # step in any predictor
_GROWING = 1.02  # of the missed count in one such step


@dataclass(frozen=True, eq=False)
class CountRegression:
    """The log rates are ``coefficients @ design + offset``. The family's extras follow them."""

    family: CountFamily
    design: Floats  # a row for each coefficient, and a column for each stratum
    offset: Floats | float

    def predictors(self, theta: Floats, *, slopes: bool = False) -> Predictors:
        """For each row of `theta`. With `slopes`, variable 0 is the log rate, then the extras."""
        width = len(self.design)
        values = {RATE: theta[:, :width] @ self.design + self.offset}
        values |= {name: theta[:, [k]] for k, name in enumerate(self.family.extras, width)}
        return {
            name: Jet(value, {i: 1.0} if slopes else None)
            for i, (name, value) in enumerate(values.items())
        }

    def curvature(self, theta: Floats, tally: Tally) -> tuple[Floats, Floats, Floats]:
        """Each sample's log-likelihood, score and observed information."""
        design, width = self.design, len(self.design)
        value, score = np.zeros(len(theta)), np.zeros(theta.shape)
        bend = np.zeros((*theta.shape, theta.shape[1]))
        for term in self.family.loglik(self.predictors(theta, slopes=True), tally):
            value += term.value.sum(axis=1)
            for i, slope in term.first.items():
                if i:
                    score[:, width + i - 1] += slope.sum(axis=1)
                else:
                    score[:, :width] += slope @ design.T
            for (i, j), second in term.second.items():
                if i:
                    bend[:, width + j - 1, width + i - 1] += second.sum(axis=1)
                elif j:
                    bend[:, width + j - 1, :width] += second @ design.T
                else:
                    bend[:, :width, :width] += (design * second[:, None]) @ design.T
        return value, score, -np.tril(bend) - np.tril(bend, -1).swapaxes(1, 2)

    def missed(self, theta: Floats, tally: Tally) -> Floats:
        """Samples by strata."""
        witnesses = self.family.witnesses(tally)
        return witnesses * self.family.odds(self.predictors(theta)).value

    def length(self, step: Floats) -> Floats:
        """The largest change that each step makes in any predictor."""
        width = len(self.design)
        rates = np.abs(step[:, :width] @ self.design).max(axis=1)
        return np.maximum(rates, np.abs(step[:, width:]).max(axis=1, initial=0))


class Peaks(NamedTuple):
    """Where each sample's climb ended, and its last step."""

    theta: Floats
    step: Floats
    loglik: Floats  # before that step
    converged: Bools
    missed: Floats  # by stratum; infinite where it grows without end


def maximise(model: CountRegression, tally: Tally, start: Floats, tolerance: float = 3e-5) -> Peaks:
    """Newton's method, with steps halved until they gain.

    A climb ends with a step shorter than `tolerance`, whose square is then about its error, or
    with one that gains nothing.
    """
    count, negligible = len(tally.counts), 1e-9 + 1e-12 * tally.counts.sum(axis=1)
    theta = np.array(np.broadcast_to(start, (count, start.shape[-1])))
    step, value = np.zeros_like(theta), np.full(count, -np.inf)
    length, active = np.zeros(count), np.arange(count)
    with np.errstate(all="ignore"):  # a step too far gives NaN, and is halved
        for _ in range(_MOST_STEPS):
            trial = theta[active] + step[active]
            found, score, information = model.curvature(trial, tally.take(active))
            rose = found >= value[active] - 1e-11 * (1 + np.abs(found))
            rose &= np.isfinite(found + information.sum(axis=(1, 2)))
            step[active[~rose]] /= 2
            moved, score = active[rose], score[rose]
            theta[moved], value[moved] = trial[rose], found[rose]
            newton = (inverse(information[rose]) @ score[..., None])[..., 0]
            length[moved] = model.length(newton)
            step[moved] = newton / np.maximum(length[moved] / _LONGEST, 1)[:, None]
            done = (length[moved] < tolerance) | ((newton * score).sum(axis=1) < negligible[moved])
            if not len(active := np.setdiff1d(active, moved[done], assume_unique=True)):
                break
        missed = model.missed(theta + step, tally)
        if len(edge := np.flatnonzero(length > MOVING)):
            before, after = model.missed(theta[edge], tally.take(edge)), missed[edge]
            missed[edge] = np.where((after > _GROWING * before) & (after > 1), np.inf, after)
    return Peaks(theta + step, step, value, ~np.isin(np.arange(count), active), missed)


def inverse(information: Floats) -> Floats:
    """With each eigenvalue made positive, so that a step always climbs."""
    values, vectors = np.linalg.eigh(information)
    values = np.abs(values)
    values = np.maximum(values, 1e-13 * (1 + values.max(axis=-1, keepdims=True, initial=0)))
    return (vectors / values[..., None, :]) @ vectors.swapaxes(-1, -2)
