"""A block of chains with its own random numbers: what one worker moves."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pycrr._typing import Floats, Ints
from pycrr.engines.chains.gibbs import gibbs_step
from pycrr.engines.chains.hamiltonian import hamiltonian_step
from pycrr.engines.chains.model import Prior, State, dispersed, expected, exposure

TUNING = 20  # the first steps, in which the leaps' length is set
THINNED = 0.6  # the share of the cases that a tempered chain sees
_ACCEPTANCE = 0.83


class Trace(NamedTuple):
    """What some steps drew. The first axis is the step, and the last is the chain."""

    sizes: Floats
    used: Floats  # the classes that have a case
    last: Floats  # the last class's share of the cases
    states: Floats  # packed; no rows unless the block keeps them


@dataclass
class ChainBlock:
    """Chains that move together. Each has its own column of `counts`."""

    design: Floats
    counts: Ints
    prior: Prior
    leaps: int
    generator: np.random.Generator
    state: State
    members: Floats  # the cases in each class at the last step
    length: float = 1.0
    steps: int = 0
    tempered: bool = False
    keeps_states: bool = False

    @classmethod
    def start(
        cls, design: Floats, counts: Ints, prior: Prior, leaps: int, seed: np.random.SeedSequence
    ) -> Self:
        generator = np.random.default_rng(seed)
        state = dispersed(design, counts, prior.classes, generator)
        for _ in range(5):  # far from the data, every leap would be refused
            state, members = gibbs_step(design, counts, prior, state, generator)
        return cls(design, counts, prior, leaps, generator, state, members)

    @property
    def chains(self) -> int:
        """How many of the chains, from the first, draw from the posterior."""
        return self.counts.shape[1] // (1 + self.tempered)

    def with_tempering(self) -> Self:
        """Give half of the chains a thinned table, on which the modes are closer.

        Each exchanges states with one chain of the other half, so those stay independent.
        """
        counts, half = self.counts.copy(), self.chains // 2
        counts[:, half:] = np.round(THINNED * counts[:, half:])
        return replace(self, counts=counts, tempered=True)

    def advance(self, steps: int) -> tuple[Self, Trace]:
        """Take some steps. The block is returned too, since a worker moves a copy of it."""
        drawn = []
        for _ in range(steps):
            self.step()
            members = self.members[:, : self.chains]
            size = members.sum(axis=0)
            rows = self.state.packed()[:, : self.chains] if self.keeps_states else members[:0]
            drawn.append((size, (members > 0).sum(axis=0), members[-1] / size, rows))
        return self, Trace(*map(np.array, zip(*drawn, strict=True)))

    def step(self) -> None:
        if self.tempered:
            self._exchange()
        design, counts, generator = self.design, self.counts, self.generator
        state, accepted = hamiltonian_step(
            design, counts, self.state, self.length, self.leaps, generator
        )
        self.state, self.members = gibbs_step(design, counts, self.prior, state, generator)
        self.steps += 1
        if self.steps <= TUNING:
            self.length *= math.exp((accepted.mean() - _ACCEPTANCE) / math.sqrt(self.steps))

    def _exchange(self) -> None:
        """A Metropolis swap within each pair, with the expected observed total summed out."""
        logits, sizes, concentration = self.state
        half, exposed = self.chains, exposure(logits)
        seen = (sizes * -np.expm1(-exposed)).sum(axis=0)
        log_shares = np.log(expected(self.design, logits, np.log(sizes) - exposed).sum(1) / seen)
        left_out = self.counts[:, :half] - self.counts[:, half:]
        loss = (left_out * (log_shares[:, :half] - log_shares[:, half:])).sum(axis=0)
        swap = np.tile(self.generator.standard_exponential(half) > loss, 2)
        source = (np.arange(2 * half) + half * swap) % (2 * half)
        total = self.generator.standard_gamma(self.counts.sum(axis=0))
        self.state = State(
            logits[:, :, source], (sizes / seen)[:, source] * total, concentration[source]
        )
