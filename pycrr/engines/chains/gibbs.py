"""A Gibbs step: deal the cases to the classes, and draw the parameters from the result."""

import numpy as np

from pycrr._typing import Floats, Ints
from pycrr.engines.chains.labels import relabel
from pycrr.engines.chains.model import LEAST_SIZE, Prior, State, expected, exposure
from pycrr.engines.chains.sticks import draw_sticks, stretch, weights_of

_MOST_MISSED = 1e17  # NumPy draws no Poisson number past 2**63


def deal(
    design: Floats, counts: Ints, state: State, generator: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Draw each class's cases: on each list, on any, and on none.

    `counts` has a row for each pattern of `design` and a column for each chain.
    """
    classes, chains = state.sizes.shape
    log_missed = np.log(state.sizes) - exposure(state.logits)
    shares = expected(design, state.logits, log_missed)
    shares /= shares.sum(axis=1, keepdims=True)
    dealt = generator.multinomial(counts, shares.transpose(0, 2, 1))
    totals = (design.T @ dealt.reshape(len(design), -1)).reshape(-1, chains, classes)
    totals = totals.transpose(0, 2, 1)
    missed = generator.poisson(np.minimum(np.exp(log_missed), _MOST_MISSED))
    return totals[:-1], totals[-1], missed.astype(float)


def gibbs_step(
    design: Floats, counts: Ints, prior: Prior, state: State, generator: np.random.Generator
) -> tuple[State, Floats]:
    """The new state, and the cases in each class. Their sum is a draw of the population's size."""
    listed, seen, missed = deal(design, counts, state, generator)
    members = seen + missed
    order, concentration = relabel(members, state.concentration, prior, generator)
    chain = np.arange(members.shape[1])
    members, listed = members[order, chain], listed[:, order, chain]

    gamma = generator.standard_gamma
    logits = np.log(gamma(1 + listed) / gamma(1 + members - listed))
    sticks = draw_sticks(members, concentration, generator)
    sticks, concentration = stretch(design, counts, logits, sticks, concentration, prior, generator)
    weights = weights_of(sticks)
    seen = (weights * -np.expm1(-exposure(logits))).sum(axis=0)
    sizes = np.maximum(weights / seen * gamma(counts.sum(axis=0)), LEAST_SIZE)
    return State(logits, sizes, concentration), members
