"""The EM algorithm of Bartolucci and Forcina (2025), for a batch of points."""

import numpy as np

from pycrr._progress import stop_if_cancelled
from pycrr.engines.mixture.likelihood import Likelihood, Points, keep_better, one, some
from pycrr.engines.mixture.newton import Climb, lengths, quadratic, ran_away, tolerance


def em_step(likelihood: Likelihood, points: Points, newton_steps: int = 10) -> Points:
    """One E-step and one M-step, then the best size and stratum weights for the new parameters.

    The M-step raises the complete-data log-likelihood by Newton steps, so the likelihood of the
    observed data cannot fall.
    """
    design, counts = likelihood.design, likelihood.completed(points)
    value = (counts * points.log_joint).sum(axis=(1, 2))
    rounding, going, least = 1e-14 * np.abs(value), np.ones(len(value), dtype=bool), None
    for _ in range(newton_steps):
        gradient = np.zeros((*points.theta.shape, 1))
        information = np.zeros((*points.theta.shape, len(likelihood.basis)))
        for rows, scores, complete in design.scores(points.theta, counts, exact=False):
            gradient += (scores @ counts[..., rows, None]).sum(axis=1)
            information += complete
        diagonal = np.einsum("bpp->bp", information)
        diagonal += tolerance(likelihood) + 1e-14 * diagonal.max(axis=1, keepdims=True)
        step = np.linalg.solve(information, gradient)[..., 0].astype(float)
        promised = (gradient[..., 0] * step).sum(axis=1)
        least = 1e-6 * promised if least is None else least
        going &= promised > least
        step *= (going * 4 / np.maximum(lengths(step), 4))[:, None]
        for halvings in range(30):
            trial = likelihood.at_each(points.theta + step)
            reached = (counts * trial.log_joint).sum(axis=(1, 2))
            if not (worse := ~(reached >= value - rounding)).any():
                break
            step[worse] *= 0.5 if halvings < 28 else 0
        points, value = trial, reached
        going &= np.abs(step).max(axis=1) >= 1e-3  # or Newton's next step would be a millionth
        if not going.any():
            break
    return points


def em(likelihood: Likelihood, points: Points, max_iter: int) -> list[Climb]:
    """Repeat EM steps from each point until no gain is left.

    Plain EM can need tens of thousands of steps here, and its steps become tiny long before the
    maximum. So every two steps are extrapolated (SQUAREM, kept only if the likelihood rises), and
    the test for convergence is the gain that a Newton step would still promise.
    """
    place, enough = np.arange(len(points.value)), 100 * tolerance(likelihood)
    reach, steps, ends = np.full(len(place), 4.0), 0, {}
    while len(place):
        stop_if_cancelled()
        first = em_step(likelihood, points)
        second = em_step(likelihood, first)
        change = first.theta - points.theta
        bend = second.theta - first.theta - change
        stride = np.clip(lengths(change) / np.maximum(lengths(bend), 1e-100), 1, reach)
        jump = 2 * stride[:, None] * change + stride[:, None] ** 2 * bend
        jump *= 4 / np.maximum(lengths(jump), 4)[:, None]
        leap = em_step(likelihood, likelihood.at_each(points.theta + jump))
        reach = np.where(stride == reach, 4 * reach, reach)
        reach = np.where(leap.value < second.value, np.maximum(stride / 4, 4), reach)
        leap = keep_better(leap, second)
        converged, points, steps = leap.value - points.value < enough, leap, steps + 3
        if converged.any():
            slope, values, _ = quadratic(likelihood, points)
            converged &= (slope**2 / np.abs(values)).sum(axis=1) < enough
        converged |= ran_away(likelihood, points)
        done = converged | (steps >= max_iter)
        for k in np.flatnonzero(done).tolist():
            ends[place[k]] = Climb(one(points, k), steps, bool(converged[k]))
        likelihood, points = likelihood.of(~done), some(points, ~done)
        place, reach = place[~done], reach[~done]
    return [ends[k] for k in sorted(ends)]
