"""Newton's method in a trust region, on the observed information, for a batch of points."""

from typing import NamedTuple

import numpy as np

from pycrr._progress import stop_if_cancelled
from pycrr._typing import Bools, Floats
from pycrr.engines.mixture.likelihood import Likelihood, Point, Points, keep_better, one, put, some

RUNAWAY = 1e10  # cases missed per case observed, past which a climb is only chasing infinity
_PATIENCE = 15  # iterations, after which a poor step suggests a curved ridge
_SHORT = 3e-5  # a full Newton step that leaves an error of about its square
_STRIDE = 4
_ROUGH = 1e-6  # a gain that does not matter in telling one maximum from another


class Climb(NamedTuple):
    """Where an optimiser stopped."""

    point: Point
    iterations: int
    converged: bool


def tolerance(likelihood: Likelihood) -> float:
    """The gain in log-likelihood that is not worth another step."""
    return 1e-11 + 1e-15 * likelihood.observed


def flat_below(likelihood: Likelihood) -> float:
    """The information below which a direction is flat: a standard error of 1,000 on a logit."""
    return 1e-6 + 1e-11 * likelihood.observed


def ran_away(likelihood: Likelihood, point: Point | Points) -> Bools:
    return np.asarray(point.missed > RUNAWAY * likelihood.observed) & (likelihood.missed is None)


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.add.reduce(vectors * vectors, axis=-1))


def newton(
    likelihood: Likelihood, points: Points, max_iter: int, floor: Floats | None = None
) -> list[Climb]:
    """Climb from each point until the quadratic model promises no gain.

    The trust region makes the steps safe where the likelihood is not concave, and walks away from
    saddle points such as two equal classes. Each member has its own, and leaves when it is done.

    With a `floor` for each member the climbs only scout. They stop at a rougher height, or as
    soon as they are on the last slope of a maximum that lies well under the floor.
    """
    enough = tolerance(likelihood) if floor is None else tolerance(likelihood) + _ROUGH
    place = np.arange(len(points.value))
    radius, iteration, ends = np.ones(len(place)), np.ones_like(place), {}
    fading = np.zeros(len(place), dtype=bool)
    slope, values, vectors = quadratic(likelihood, points)
    while True:
        stop_if_cancelled()
        step, length = _step(slope, values, radius)
        promised = (step * (slope - values * step / 2)).sum(axis=1)
        if np.count_nonzero(fading):
            step[fading[:, None] & (np.abs(step) > 0.01 * length[:, None])] *= _STRIDE
        trial = likelihood.at_each(points.theta + (vectors @ step[..., None])[..., 0])
        level = points.value - 1e-14 * (np.abs(points.value) + likelihood.observed)  # of rounding
        going = (promised >= enough) & (length > np.minimum(radius / 2, _SHORT))
        gain = trial.value - level
        good = gain > 0.7 * promised
        if np.count_nonzero(off := going & ~good & (iteration > _PATIENCE)):
            put(trial, off, _back_on_ridge(likelihood.of(off), some(trial, off), length[off] / 3))
            gain = trial.value - level
            good = gain > 0.7 * promised
        if floor is not None:
            last_slope = good & (values[:, 0] > 1) & (length < radius)
            going &= ~(last_slope & (trial.value + 5 * gain + 5 < floor[place]))
        # On the way to a probability of 0, a step lowers its logit by one and gains 1.26 times the
        # promise. Once little is left to gain, such steps are made longer.
        fading = (
            (trial.value - points.value > 1.2 * promised) & (promised < 0.01) & (length < radius)
        )
        radius = np.where(gain > 0.2 * promised, radius, length / 3)
        radius = np.minimum(np.maximum(radius, 2 * length * good), 8)
        moved = gain > 0.01 * promised * going
        if stayed := np.count_nonzero(~moved):
            put(trial, ~moved, some(points, ~moved))
        points, converged = trial, ~going | ran_away(likelihood, trial)
        done = converged | (iteration + moved > max_iter)
        for k in (finished := done.nonzero()[0].tolist()):
            ends[place[k]] = Climb(one(points, k), int(iteration[k]), bool(converged[k]))
        if len(finished) == len(place):
            return [ends[k] for k in sorted(ends)]
        iteration = iteration + moved
        if finished:
            left = (~done).nonzero()[0]
            likelihood, points = likelihood.of(left), some(points, left)
            place, radius, iteration, fading = (x[left] for x in (place, radius, iteration, fading))
        if finished or stayed < len(place):
            slope, values, vectors = quadratic(likelihood, points)


def quadratic(likelihood: Likelihood, points: Points) -> tuple[Floats, Floats, Floats]:
    """The slope and curvature along the information's eigenvectors, and those vectors."""
    gradient, information, _ = likelihood.curvature(points)
    values, vectors = np.linalg.eigh(information)
    noise = 10 * tolerance(likelihood)
    slope = (gradient[:, None] @ vectors)[:, 0]
    return slope, np.where(values < -noise, values, np.maximum(values, noise)), vectors


def _back_on_ridge(likelihood: Likelihood, points: Points, radius: Floats) -> Points:
    """A straight step along a curved ridge leaves its crest. Climb back in the steep directions."""
    for _ in range(2):
        slope, values, vectors = quadratic(likelihood, points)
        step = slope / (np.abs(values) + (lengths(slope) / radius + 1e-300)[:, None])
        trial = likelihood.at_each(points.theta + (vectors @ step[..., None])[..., 0])
        points = keep_better(points, trial)
    return points


def _step(slope: Floats, values: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """The best step of at most about `radius`, in the eigenvectors' coordinates, and its length."""
    shifted, most = values - 1.001 * np.minimum(values[:, :1], 0), 1.1 * radius
    # No component can be longer than the whole, which gives a shift that is not too large.
    shifted += np.maximum(np.abs(slope) / radius[:, None] - shifted, 0).max(axis=1, keepdims=True)
    for _ in range(50):
        step = slope / shifted
        length = lengths(step)
        if not np.count_nonzero(long := length > most):
            break
        bend = (step * step / shifted).sum(axis=1) + 1e-300
        shifted += (long * (length / radius - 1) * length**2 / bend)[:, None]
    if np.count_nonzero(short := (values[:, 0] < 0) & (length < radius)):  # leave a saddle
        room = np.maximum(radius[short] ** 2 - (step[short, 1:] ** 2).sum(axis=1), 0)
        step[short, 0], length[short] = np.copysign(np.sqrt(room), slope[short, 0]), radius[short]
    return step, length
