"""The distribution of recaptures when each round is a random sample without replacement."""

import numpy as np
from scipy.special import gammaln

from pycrr._typing import Floats
from pycrr.errors import LimitError
from pycrr.intervals.counts import first_whole
from pycrr.models.rounds.reading import Rounds

MOST_WORK = 20_000  # recaptures times the rounds after the second, or one round's recaptures / 50
_NEGLIGIBLE = 1e-13
_MOST_DRAWN = 10**9  # NumPy's limit on the hypergeometric distribution


def variances(rounds: Rounds, size: float) -> Floats:
    """The variance of each round's recaptures, given the marks at large before it."""
    share = rounds.marked / size
    return rounds.caught * share * (1 - share) * (size - rounds.caught) / max(size - 1, 1)


def draw(rounds: Rounds, size: int, generator: np.random.Generator, count: int) -> Rounds:
    """`count` studies, a row each, with the same catches and releases and other recaptures."""
    marked, recaptured = np.empty((2, count, len(rounds.caught)))
    surplus = np.zeros(count)  # each recapture more than in the data is one new mark fewer
    for t, caught in enumerate(rounds.caught.astype(np.int64)):
        marks = np.clip(rounds.marked[t] - surplus, 0, size).astype(np.int64)
        if size < _MOST_DRAWN:
            recaptured[:, t] = generator.hypergeometric(marks, size - marks, caught)
        else:
            recaptured[:, t] = generator.binomial(caught, marks / size)
        marked[:, t] = marks
        surplus += recaptured[:, t] - rounds.recaptured[t]
    return Rounds(rounds.caught, recaptured, marked)


def exact_limits(rounds: Rounds, size: float, level: float) -> tuple[float, float]:
    """The sizes at which neither tail beyond the observed total of recaptures is too small."""
    total, informative = rounds.recaptured.sum(), np.count_nonzero(rounds.marked * rounds.caught)
    if total * max(informative - 1, 1 / 50) > MOST_WORK:
        raise LimitError(
            f"{total:,.0f} recaptures in {len(rounds.caught):,} rounds are too many for the exact "
            "interval. With so many, the lognormal interval is as good."
        )
    tail, least = (1 - level) / 2, rounds.observed
    lower = first_whole(lambda n: _totals(rounds, n).sum() > tail, least, size)
    beyond = first_whole(lambda n: _totals(rounds, n)[:-1].sum() >= 1 - tail, least, size)
    return lower, beyond - 1


def _totals(rounds: Rounds, size: float) -> Floats:
    """The chance of each total of recaptures, from none up to the observed total.

    The total so far is a Markov chain, since it fixes the marks at large.
    """
    most = int(rounds.recaptured.sum())
    so_far = np.cumsum(rounds.recaptured) - rounds.recaptured
    chances: Floats = np.zeros(most + 1)
    chances[0] = 1
    for caught, marked, before in zip(rounds.caught, rounds.marked, so_far, strict=True):
        states = np.flatnonzero(chances > _NEGLIGIBLE)[:, None]
        marks = np.clip(marked + before - states, 0, size)
        new = np.arange(int(min(caught, most)) + 1)
        joint = chances[states] * _hypergeometric(new.astype(float), marks, size, caught)
        sums = np.bincount((states + new).ravel(), joint.ravel(), most + 1)
        chances = sums[: most + 1].astype(float)
    return chances


def _hypergeometric(found: Floats, marks: Floats, size: float, caught: float) -> Floats:
    def log_choose(n: Floats | float, k: Floats | float) -> Floats:
        # The log of the gamma function is infinite at 0, -1, ..., which makes these chances zero.
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    ways = log_choose(marks, found) + log_choose(size - marks, caught - found)
    return np.exp(ways - log_choose(size, caught))
