"""Fisher scoring for a batch of Poisson models whose counts may pool several cells.

The cells have means ``m = exp(X b + offset)`` and the counts have means ``pool @ m``. Every array
but `X` and `pool` may carry a leading batch axis.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.special import kl_div

from pycrr._progress import stop_if_cancelled
from pycrr._typing import Bools, Floats, Ints
from pycrr.engines.poisson.linalg import Matrix
from pycrr.engines.poisson.rows import Rows
from pycrr.engines.poisson.scoring import Scorer, scorer
from pycrr.engines.poisson.scoring import ratio as ratio

T = TypeVar("T", bound=np.generic)

# A pooled fit ends with Newton steps, which converge quadratically, and also near a boundary.
_SCORING_STEPS = 8
_IDLE_STEPS = 5
_BATCH_FLOATS = 12_000_000  # the size of the largest work array


@dataclass(frozen=True)
class Solution(Rows):
    """One row per member of the batch. Rows that did not converge hold the last iterate.

    `converged` says that the means stopped moving, and `settled` only that the deviance did, as
    it does on the way to a boundary.
    """

    params: Floats
    means: Floats
    deviance: Floats
    converged: Bools
    settled: Bools
    iterations: Ints


def solve(
    X: Matrix | Scorer,
    counts: ArrayLike,
    *,
    offset: ArrayLike = 0.0,
    pool: Matrix | None = None,
    active: ArrayLike = True,
    start: ArrayLike | None = None,
    max_iter: int | None = None,
) -> Solution:
    """Maximise the likelihood of each member of a batch. Existence is not checked here.

    Parameters
    ----------
    X
        Cells by parameters, or their `scorer`, which then holds the `pool`.
    counts
        One per row of `pool`, or per cell if there is no `pool`.
    offset
        Minus infinity holds a cell at zero.
    active
        Which columns of `X` each member uses. The other parameters stay at zero.
    """
    model = X if isinstance(X, Scorer) else scorer(X, pool)
    cells, width = model.X.shape
    y, shift = np.atleast_2d(np.asarray(counts, float)), np.atleast_2d(np.asarray(offset, float))
    use = np.atleast_2d(np.asarray(active, bool))
    first = None if start is None else np.atleast_2d(np.asarray(start, float))
    size = max(len(y), len(shift), len(use), 1 if first is None else len(first))
    y, shift, use = _fill(y, size, y.shape[1]), _fill(shift, size, cells), _fill(use, size, width)
    first = None if first is None else _fill(first, size, width)
    chunk = 1 if sparse.issparse(model.X) else capacity(cells, width)
    limit = max_iter or (100 if model.pool is None else 200)
    with np.errstate(all="ignore"):  # a trial step may overflow; it is then halved
        parts = [
            _iterate(model, y[i], shift[i], use[i], None if first is None else first[i], limit)
            for i in (slice(at, at + chunk) for at in range(0, size, chunk))
        ]
    return Solution(
        *(parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True)))
    )


def capacity(cells: int, width: int) -> int:
    """How many members are fitted at once."""
    return max(1, _BATCH_FLOATS // (max(cells, width) * width))


def _fill(values: NDArray[T], rows: int, columns: int) -> NDArray[T]:
    if values.shape == (rows, columns):
        return values
    return (
        np.broadcast_to(values, (rows, columns)) if rows > 100 else np.full((rows, columns), values)
    )


def deviance(counts: Floats, means: Floats) -> Floats:
    """The Poisson deviance, summed over the last axis."""
    return unit_deviance(counts, means).sum(axis=-1)


def unit_deviance(counts: Floats, means: Floats) -> Floats:
    """Each count's part of the deviance."""
    half = kl_div(counts, means)
    if counts.max(initial=0) > 1e5:  # the plain formula loses about 1e-16 of each count
        gap = ratio(counts - means, means)
        close = (np.abs(gap) < 0.1) & (means > 0)
        half = np.where(close, counts * np.log1p(gap * close) - (counts - means), half)
    return 2 * half


def _start(model: Scorer, y: Floats, shift: Floats, use: Bools) -> Floats:
    """Weighted least squares on the logarithms of the counts, shared evenly over their cells."""
    flat = np.isfinite(shift).astype(float)
    even, observable = model.complete(y, flat, model.pooled(flat))
    level = even + 0.1 * np.minimum(1, y.sum(axis=1, keepdims=True) / y.shape[1])
    weight = level * observable
    target = np.where(weight > 0, np.log(level) - shift, 0)
    return model.step(model.totals(weight * target), use, weight, weight, None)


def _iterate(
    model: Scorer, y: Floats, shift: Floats, use: Bools, start: Floats | None, limit: int
) -> tuple[Floats, Floats, Floats, Bools, Bools, Ints]:
    pooled = model.pool is not None
    beta = _start(model, y, shift, use) if start is None else start * use
    m = np.exp(model.linear(beta) + shift)
    dev = deviance(y, mu := model.pooled(m))
    out = None
    rows, previous, idle = np.arange(len(y)), np.full(len(y), np.inf), np.zeros(len(y), np.int64)
    longest, live, total = 3 if pooled else 10, shift > -np.inf, y.sum(axis=1)

    for iteration in range(1, limit + 1):
        stop_if_cancelled()
        completed, observable = model.complete(y, m, mu)
        score = model.totals(completed - observable)
        newton = not pooled or iteration > _SCORING_STEPS or not previous.max() > 0.3
        if not pooled:
            step = model.step(score, use, m, m, None)
        elif not newton:
            step = model.step(score, use, None, m, ratio(1.0, mu))
        else:
            step = model.step(score, use, observable - completed, m, ratio(y, mu**2))
        move = (np.abs(model.linear(step)) * live).max(axis=1)
        flat, done = (score * step).sum(axis=1) < 1e-9, move < 1e-5
        if done.any():
            # With huge counts, rounding keeps the last steps from shrinking below the tolerance.
            stalled = flat & (move >= previous)
            # Steps that shrink this fast converge quadratically: the next would be about 1e-10.
            rapid = (move < 1e-3 * previous) & (newton and iteration > 1)
            done &= (move < 1e-7) | stalled | rapid

        step *= np.minimum(1, longest / move)[:, None]
        ceiling = dev + 1e-12 * (np.abs(dev) + total)
        for _ in range(40):
            m = np.exp(model.linear(beta + step) + shift)
            dev = deviance(y, mu := model.pooled(m))
            if not (worse := ~(dev <= ceiling)).any():
                break
            step[worse] /= 2
        beta, previous = beta + step, move

        leave = done | worse
        if pooled:  # means that sink while the likelihood stands still are bound for zero
            idle = np.where(flat & (move > 0.1), idle + 1, 0)
            leave |= idle >= _IDLE_STEPS
        if iteration == limit:
            leave[:] = True
        if leave.any():
            finite, steps = np.isfinite(dev), np.full(len(y), iteration)
            state = (beta, m, dev, done & finite, (done | flat) & finite, steps)
            if out is None:
                if leave.all():
                    return state
                out = (beta.copy(), m.copy(), dev.copy(), *state[3:])
            for whole, part in zip(out, state, strict=True):
                whole[rows[leave]] = part[leave]
            if leave.all():
                break
            rows, y, total, shift, live, use, beta, m, mu, dev, previous, idle = (
                part[~leave]
                for part in (rows, y, total, shift, live, use, beta, m, mu, dev, previous, idle)
            )
    assert out is not None
    return out
