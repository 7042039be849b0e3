"""The model of Manrique-Vallier (2016), and the state of its chains.

Each case belongs to one of K classes, and within a class the lists are independent. Capture
probabilities are uniform, the class weights break a stick whose concentration has a gamma prior,
and the size N has the prior 1/N. That prior is the same as a Poisson N whose mean has the prior
1/mean, so the state holds each class's expected size, and the counts are independent Poisson.

The last axis of every array is the chain.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pycrr._typing import Floats, Ints

# A class of fewer expected cases never gets one, so nothing depends on how many fewer.
LEAST_SIZE = 1e-12
_FEW_LISTS = 8


@dataclass(frozen=True)
class Prior:
    """The number of classes, and the shape and rate of the concentration's gamma prior."""

    classes: int
    shape: float
    rate: float


class State(NamedTuple):
    """The parameters of some chains."""

    logits: Floats  # lists by classes: of the capture probabilities
    sizes: Floats  # classes: the expected cases, observed or not
    concentration: Floats

    def packed(self) -> Floats:
        """All the parameters, a row each."""
        return np.vstack([*self.logits, self.sizes, self.concentration])

    @classmethod
    def unpack(cls, rows: Floats, classes: int) -> Self:
        blocks = rows[:-1].reshape(-1, classes, rows.shape[1])
        return cls(blocks[:-1], blocks[-1], rows[-1])


def design_of(patterns: Ints) -> Floats:
    """The patterns, and a column of ones."""
    return np.column_stack([patterns, np.ones(len(patterns))])


def exposure(logits: Floats) -> Floats:
    """Minus the log of the probability that a case of each class is on no list."""
    return np.log1p(np.exp(logits)).sum(axis=0)


def expected(design: Floats, logits: Floats, log_missed: Floats) -> Floats:
    """Patterns by classes: the expected cases, from the log of those on no list."""
    stacked = np.concatenate([logits, log_missed[None]])
    return np.exp(design @ stacked.reshape(len(stacked), -1)).reshape(-1, *log_missed.shape)


def remaining(sizes: Floats) -> Floats:
    """The total of each class and all later ones."""
    return np.cumsum(sizes[::-1], axis=0)[::-1]


def dispersed(design: Floats, counts: Ints, classes: int, generator: np.random.Generator) -> State:
    """A start for each chain: in turn, with every class in use and with one.

    The number of classes in use is the slowest thing to settle. From these starts the two groups
    of chains come at it from opposite sides, so their biases show, and largely cancel.

    On many lists a class drawn from the prior fits no case, so a chain can lose classes but hardly
    gain one. There the classes start near the data, and the second group has half of them.
    """
    lists, chains, observed = design.shape[1] - 1, counts.shape[1], counts.sum(axis=0)
    logits, few = generator.logistic(-1, size=(lists, classes, chains)), 1
    if lists > _FEW_LISTS:
        listed = design[:, :-1].T @ counts
        margins = np.log((listed + 1) / (observed - listed + 1))[:, None]
        logits = margins + generator.normal(size=(classes, chains)) + (logits + 1) / 4
        few = (classes + 1) // 2
    weights, concentration = generator.standard_exponential((classes, chains)), np.ones(chains)
    weights[:few, 1::2], weights[few:, 1::2], concentration[1::2] = 1, 0, 0.1
    sizes = weights / weights.sum(axis=0) * observed
    return State(logits, np.maximum(sizes, LEAST_SIZE), concentration)
