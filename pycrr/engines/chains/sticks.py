"""The classes' weights, and a move of the concentration that carries them along.

Given the classes of the cases, the concentration is tied to the number of classes in use, and that
number to the concentration. Alternating between the two takes a hundred steps to get from one
class to many. So the move here sums the cases' classes out, and changes both at once.

A stick is held as ``log(1 - V)``, where V is the share that a class takes of what is left. Under
the prior, minus the concentration times that is a standard exponential.
"""

import numpy as np

from pycrr._typing import Floats, Ints
from pycrr.engines.chains.model import Prior, expected, exposure, remaining

_MOVES = 5
_JUMP = 0.8  # of the log concentration


def draw_sticks(members: Floats, concentration: Floats, generator: np.random.Generator) -> Floats:
    """A Gibbs draw of the sticks, in logarithms since a small concentration leaves so little."""
    shape = concentration + remaining(members)[1:]
    left = np.log(generator.standard_gamma(shape + 1))
    left -= generator.standard_exponential(shape.shape) / shape
    return -np.logaddexp(0, np.log(generator.standard_gamma(1 + members[:-1])) - left)


def weights_of(sticks: Floats) -> Floats:
    """Each class's share of the population."""
    weights = np.ones((len(sticks) + 1, sticks.shape[1]))
    weights[1:] = np.exp(np.cumsum(sticks, axis=0))
    weights[:-1] *= -np.expm1(sticks)
    return weights


def stretch(
    design: Floats,
    counts: Ints,
    logits: Floats,
    sticks: Floats,
    concentration: Floats,
    prior: Prior,
    generator: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The sticks and the concentration after some Metropolis moves, with the size summed out.

    Each move scales the concentration, and keeps each stick's prior quantile. Half of the time the
    first stick stays as it is instead, since the data fix the weight of a large class.
    """
    exposed, chains = exposure(logits), len(concentration)
    within, seen = expected(design, logits, -exposed), -np.expm1(-exposed)
    places, cases = np.arange(len(sticks))[:, None], counts.sum(axis=0)

    def loglik(sticks: Floats) -> Floats:
        weights = weights_of(sticks)
        logs = np.log(np.einsum("pkc,kc->pc", within, weights))
        return (counts * logs).sum(axis=0) - cases * np.log((seen * weights).sum(axis=0))

    with np.errstate(all="ignore"):  # a move to weights that underflow is refused
        now = loglik(sticks)
        for _ in range(_MOVES):
            held = places < generator.integers(2, size=chains)
            jump = _JUMP * generator.standard_normal(chains)
            proposed = concentration * np.exp(jump)
            moved = np.where(held, sticks, sticks / np.exp(jump))
            then = loglik(moved)
            rate = prior.rate - np.where(held, sticks, 0).sum(axis=0)
            gain = then - now + (prior.shape + held.sum(axis=0)) * jump
            gain -= rate * (proposed - concentration)
            accept = (generator.standard_exponential(chains) > -gain) & (proposed > 1e-300)
            sticks, now = np.where(accept, moved, sticks), np.where(accept, then, now)
            concentration = np.where(accept, proposed, concentration)
    return sticks, concentration
