"""R's random numbers: draw for draw, but for the functions that say otherwise."""

import secrets
from collections.abc import Callable
from typing import Any

import numpy as np

from pycrr.compat.base import _values as v
from pycrr.compat.base._index import index
from pycrr.errors import DataError
from pycrr.rvalues.random import binomial, variates
from pycrr.rvalues.random.stream import RStream

stream = RStream(secrets.randbits(31))


def set_seed(seed: Any) -> None:
    """R's `set.seed`, with its default generator."""
    restore(RStream(int(v.one(seed))).state())


state, restore = stream.state, stream.restore


def next_seed() -> int:
    """A seed for a function with a generator of its own."""
    return int(stream.uniform() * 2**31)


def _count(n: Any) -> int:
    return int(v.one(n)) if v.length(n) == 1 else v.length(n)


def _spread(n: Any, *parameters: Any) -> list[v.Vector]:
    return [v.recycled(v.num(x), _count(n)) for x in parameters]


def sample_int(n: Any, size: Any = None, replace: bool = False, prob: Any = None) -> v.Vector:
    """R's `sample.int`."""
    n = int(v.one(n))
    size = n if size is None else int(v.one(size))
    if size > n and not (replace and n):
        raise DataError(f"A sample of {size} cannot be taken from {n} without replacement.")
    if prob is not None and (v.length(prob) != n or not (v.num(prob) >= 0).all()):
        raise DataError(f"A sample from {n} needs as many probabilities, none NA or negative.")
    return stream.sample(n, size, bool(replace), None if prob is None else v.num(prob)) + 1


def sample(x: Any, size: Any = None, replace: bool = False, prob: Any = None) -> Any:
    """R's `sample`. As in R, one number stands for 1 to that number."""
    if v.length(x) == 1 and not v.is_list(x) and v.flat(x).dtype.kind in "iuf" and v.one(x) >= 1:
        return sample_int(x, size, replace, prob)
    return index(x, sample_int(v.length(x), size, replace, prob))


def runif(n: Any, min: Any = 0, max: Any = 1) -> v.Vector:
    """R's `runif`."""
    low, high = _spread(n, min, max)
    low[low != high] += (high - low)[low != high] * stream.uniforms(int((low != high).sum()))
    return low


def rnorm(n: Any, mean: Any = 0, sd: Any = 1) -> v.Vector:
    """R's `rnorm`."""
    centre, spread = _spread(n, mean, sd)
    centre[spread > 0] += spread[spread > 0] * variates.normals(stream, int((spread > 0).sum()))
    return np.where(spread >= 0, centre, np.nan)


def rlnorm(n: Any, meanlog: Any = 0, sdlog: Any = 1) -> v.Vector:
    """R's `rlnorm`."""
    return np.exp(rnorm(n, meanlog, sdlog))


def rlogis(n: Any, location: Any = 0, scale: Any = 1) -> v.Vector:
    """R's `rlogis`."""
    u, (centre, spread) = runif(n), _spread(n, location, scale)
    return centre + spread * np.log(u / (1 - u))


def rexp(n: Any, rate: Any = 1) -> v.Vector:
    """R's `rexp`."""
    return np.array([variates.exponential(stream) / x for x in _spread(n, rate)[0]])


def rbinom(n: Any, size: Any, prob: Any) -> v.Vector:
    """R's `rbinom`."""
    sizes, chances = _spread(n, size, prob)
    valid = (sizes >= 0) & (sizes % 1 == 0) & (chances >= 0) & (chances <= 1)
    if len(sizes) and (sizes == 1).all() and ((chances > 0) & (chances < 1)).all():
        rare = stream.uniforms(len(sizes)) >= 1 - np.minimum(chances, 1 - chances)
        return (rare != (chances > 0.5)).astype(int)
    rows = zip(sizes.tolist(), chances.tolist(), valid.tolist(), strict=True)
    return np.array(
        [binomial.binomial(stream.uniform, int(k), p) if fine else np.nan for k, p, fine in rows]
    )


def rmultinom(n: Any, size: Any, prob: Any) -> Any:
    """R's `rmultinom`: a column for each draw."""
    weights, total = v.num(prob), int(v.one(size))
    draws = [binomial.multinomial(stream.uniform, total, weights) for _ in range(_count(n))]
    labels = v.names(prob) if np.ndim(prob) == 1 else None
    return v.shaped(np.ravel(draws), (len(weights), len(draws)), [labels, None])


def rmultinomial(n: Any, p: Any) -> v.Vector:
    """`rmultinomial` of the package combinat: a row for each draw."""
    weights = np.atleast_2d(np.asarray(p, dtype=float))
    sizes = v.recycled(v.num(n), max(v.length(n), len(weights))).astype(int)
    if len(weights) == 1 and len(set(sizes)) == 1:
        return stream.multinomial(sizes[0], weights[0], len(sizes))
    return np.vstack(
        [stream.multinomial(k, weights[i % len(weights)], 1) for i, k in enumerate(sizes)]
    )


def rpois(n: Any, lambda_: Any) -> v.Vector:
    """R's `rpois`."""
    return np.array([variates.poisson(stream, mean) for mean in _spread(n, lambda_)[0].tolist()])


def _other(draw: Callable[..., v.Vector], n: Any, *parameters: Any) -> v.Vector:
    return draw(*_spread(n, *parameters))


def rgamma(n: Any, shape: Any, rate: Any = 1, scale: Any = None) -> v.Vector:
    """R's `rgamma`, with other draws."""
    return _other(stream.generator.gamma, n, shape, 1 / v.num(rate) if scale is None else scale)


def rbeta(n: Any, shape1: Any, shape2: Any) -> v.Vector:
    """R's `rbeta`, with other draws."""
    return _other(stream.generator.beta, n, shape1, shape2)


def rchisq(n: Any, df: Any) -> v.Vector:
    """R's `rchisq`, with other draws."""
    return _other(stream.generator.chisquare, n, df)


def rt(n: Any, df: Any) -> v.Vector:
    """R's `rt`, with other draws."""
    return _other(stream.generator.standard_t, n, df)


def rgeom(n: Any, prob: Any) -> v.Vector:
    """R's `rgeom`, with other draws."""
    return _other(stream.generator.geometric, n, prob) - 1


def rnbinom(n: Any, size: Any, prob: Any = None, mu: Any = None) -> v.Vector:
    """R's `rnbinom`, with other draws."""
    chance = v.num(size) / (v.num(size) + v.num(mu)) if prob is None else prob
    return _other(stream.generator.negative_binomial, n, size, chance)


def rhyper(nn: Any, m: Any, n: Any, k: Any) -> v.Vector:
    """R's `rhyper`, with other draws."""
    return stream.generator.hypergeometric(*(np.rint(x).astype(int) for x in _spread(nn, m, n, k)))


def rdirichlet(n: Any, alpha: Any) -> v.Vector:
    """`rdirichlet` of the packages gtools and MCMCpack, with other draws: a row for each."""
    return stream.generator.dirichlet(v.num(alpha), _count(n))
