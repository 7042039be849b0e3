"""A Hamiltonian step, with the size and the cases' classes summed out.

The data fix the observed counts tightly and the missed count loosely, so the posterior is a thin
ridge. A Gibbs sampler needs some n steps to diffuse along it, and this step some sqrt(n) leaps.

Three choices let one step length suit every table and every class:

- A class moves by its expected observed count w, which the data fix, and not by its size.
- The mass follows the information. The position is y, with w = (y + sqrt(y^2 + 16))^2 / 16, which
  is about 2 sqrt(w) in a large class. Its logits have the mass (y^2 + 16) / 16, about w / 4. Each
  part of the kinetic energy then has an exact flow, so the integrator is explicit.
- The stick-breaking prior has a factor 1 / (a class and all later ones) for each break. Given an
  exponential variable for each, the sizes have independent gamma priors.

Forces are in single precision, for speed. Any force gives a valid step, since the energy that
accepts it is in double precision.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pycrr._typing import Bools, Floats, Ints
from pycrr.engines.chains.model import State, design_of, expected, exposure, remaining

Singles = NDArray[np.float32]


def hamiltonian_step(
    design: Floats,
    counts: Ints,
    state: State,
    length: float,
    leaps: int,
    generator: np.random.Generator,
) -> tuple[State, Bools]:
    """The state after `leaps` leaps of about this `length`, and which chains accepted them."""
    chains = len(state.concentration)
    lengths = length * generator.uniform(0.6, 1.2, chains)
    # A path that diverges ends in NaN or infinity, and is refused.
    with np.errstate(all="ignore"):
        path = _Path(design, counts, state, generator)
        before = path.energy()[0]
        path.travel(np.broadcast_to(lengths, state.sizes.shape).astype(np.float32, "C"), leaps)
        after, sizes = path.energy()
        accept = np.isfinite(after) & (generator.standard_exponential(chains) > after - before)
    logits = np.where(accept, path.logits, state.logits)
    return State(logits, np.where(accept, sizes, state.sizes), state.concentration), accept


class _Path:
    """The positions and momenta of all chains, moved in place."""

    def __init__(
        self, design: Floats, counts: Ints, state: State, generator: np.random.Generator
    ) -> None:
        shape = state.sizes.shape
        waits = generator.standard_exponential(shape)
        waits[0], waits[-1] = generator.standard_gamma(1 + state.concentration), 0
        self.rates = np.cumsum(waits / remaining(state.sizes), axis=0)
        self.shapes = np.ones(shape)
        self.shapes[-1] = state.concentration
        if shape[0] == 1:  # no break, so no prior but 1/N
            self.shapes[:] = 0
        self.design, self.counts = design, counts

        root = np.sqrt(state.sizes * -np.expm1(-exposure(state.logits)))
        self.y = (2 * (root - 1 / root)).astype(np.float32, "C")
        self.logits = state.logits.astype(np.float32, "C")
        self.y_momentum = generator.standard_normal(shape, np.float32)
        self.momenta = generator.standard_normal(self.logits.shape, np.float32)
        self.momenta *= np.sqrt(self.y**2 + 16) / 4

    def energy(self) -> tuple[Floats, Floats]:
        """Each chain's energy, and the classes' sizes."""
        y, logits, momenta = (x.astype(float) for x in (self.y, self.logits, self.momenta))
        log_seen, mass, exposed = 2 * np.arcsinh(y / 4), y * y / 16 + 1, exposure(logits)
        log_sizes = log_seen - np.log(-np.expm1(-exposed))
        sizes = np.exp(log_sizes)
        means = expected(self.design, logits, log_sizes - exposed).sum(axis=1)
        likelihood = (self.counts * np.log(means)).sum(axis=0) - np.exp(log_seen).sum(axis=0)
        prior = self.shapes * log_sizes - self.rates * sizes + logits.sum(axis=0) - 2 * exposed
        kinetic = (self.y_momentum.astype(float) ** 2 + (momenta**2).sum(axis=0) / mass) / 2
        volume = (len(logits) + 1) / 2 * np.log(mass)  # y's Jacobian, and the momenta's constant
        return (kinetic + volume - prior).sum(axis=0) - likelihood, sizes

    def travel(self, length: Singles, leaps: int) -> None:
        """Leap, with a `length` for each class of each chain."""
        y, y_momentum, logits, momenta = self.y, self.y_momentum, self.logits, self.momenta
        shapes, rates = self.shapes.astype(np.float32), self.rates.astype(np.float32)
        deal = _dealer(self.design, self.counts, y.shape)
        half, stride = length / 2, 16 * length
        for leap in range(leaps + 1):
            if leap:
                y += half * y_momentum
                spread = y * y + 16
                speed = stride / spread
                logits += speed * momenta
                y_momentum += np.square(momenta).sum(axis=0) * speed * (y / spread)
                y += half * y_momentum

            odds = np.exp(logits)
            inverse = odds + 1  # of the probability of missing a list
            seen_odds = inverse.prod(axis=0) - 1  # on many lists it can be infinite
            root = np.sqrt(y * y + 16)
            seen = (np.square(root + y) / 16).astype(np.float32, copy=False)
            missed = seen / seen_odds
            totals = deal(logits, odds, seen, missed)
            on_size = totals[-1] + shapes - rates * (seen + missed)

            time = length if 0 < leap < leaps else half
            odds /= inverse
            odds *= totals[-1] + 2 + on_size / seen_odds
            force = totals[:-1]
            force += 1
            force -= odds
            force *= time
            momenta += force
            y_momentum += time * (2 * (on_size - seen) - len(totals) * y / root) / root


def _dealer(
    design: Floats, counts: Ints, shape: tuple[int, ...]
) -> Callable[[Singles, Singles, Singles, Singles], Singles]:
    """A function for the cases that each class is expected to hold: on each list, then on any.

    It takes the logits, their odds, and the expected cases seen and missed. Most of the time goes
    here. When most patterns occur, it is quicker to multiply out all of them than to exponentiate
    those few.
    """
    lists = design.shape[1] - 1
    if dense := 2**lists <= 2 * len(design) + 2:
        rows = (design[:, :-1] @ 2 ** np.arange(lists)).astype(int)
        given, counts = counts, np.zeros((2**lists, counts.shape[1]), int)
        counts[rows] = given
        design = design_of((np.arange(2**lists)[:, None] >> np.arange(lists)) & 1)
    down, across, cases = (x.astype(np.float32, "C") for x in (design, design.T, counts))
    dealt, ones = np.empty((len(design), *shape), np.float32), np.ones(shape[0], np.float32)
    flat = dealt.reshape(len(design), -1)

    def deal(logits: Singles, odds: Singles, seen: Singles, missed: Singles) -> Singles:
        if dense:
            dealt[0] = missed
            for j in range(lists):
                np.multiply(dealt[: 2**j], odds[j], out=dealt[2**j : 2 ** (j + 1)])
        else:
            log_missed = np.log(seen + missed) - np.log1p(odds).sum(axis=0)
            stacked = np.concatenate([logits, log_missed[None]])
            np.exp(np.matmul(down, stacked.reshape(lists + 1, -1), out=flat), out=flat)
        np.multiply(dealt, (cases / (ones @ dealt))[:, None], out=dealt)
        return (across @ flat).reshape(lists + 1, *shape)

    return deal
