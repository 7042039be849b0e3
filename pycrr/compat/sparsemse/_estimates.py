"""The population size, with its two kinds of limits."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pycrr._options import check_choice, check_count
from pycrr._typing import Floats
from pycrr.compat import base
from pycrr.compat.rlist import RList
from pycrr.compat.sparsemse._models import FAULTS, added, fault, fitted, selection
from pycrr.compat.sparsemse._table import Pairs, Zdat
from pycrr.engines.poisson.status import limiting_missed
from pycrr.errors import (
    BoundaryWarning,
    DataError,
    ModelError,
    ModelWarning,
    NoEstimateError,
    NotIdentifiedError,
    warn,
)
from pycrr.intervals.bca import acceleration
from pycrr.intervals.runner import MOST_REPLICATES
from pycrr.models.search.results import SearchResult
from pycrr.rvalues.random.stream import LARGEST_INTEGER

_ALPHA = (0.025, 0.05, 0.1, 0.16, 0.84, 0.9, 0.95, 0.975)
_BATCH_COUNTS = 20_000


def estimatepopulation_0(
    zdat: ArrayLike,
    method: str = "stepwise",
    quantiles: ArrayLike | None = (0.025, 0.975),
    mX: ArrayLike | None = None,
    pthresh: float = 0.02,
) -> RList:
    """The size, with limits that take the model as given and the log missed count as normal.

    Parameters
    ----------
    zdat, quantiles
        The data, and the limits wanted.
    method
        ``"stepwise"``, with the threshold `pthresh`; ``"fixed"``, with `mX`; or ``"main"``.

    Returns
    -------
    RList
        `estimate` has the limits and ``"point est."`` in rising order. `MSEfit` is from `modelfit`.

    Raises
    ------
    NoEstimateError
        If the model has no estimate.

    Examples
    --------
    >>> zdat = [[1, 0, 0, 25], [0, 1, 0, 18], [0, 0, 1, 12], [1, 1, 0, 4]]
    >>> pycrr.compat.sparsemse.estimatepopulation_0(zdat).estimate.round().to_dict()
    {'2.5%': 142.0, 'point est.': 306.0, '97.5%': 798.0}
    """
    data = Zdat.of(zdat)
    shares = np.union1d(_shares("quantiles", quantiles), [0.5])
    fit = fitted(data, _choose(data, method, mX, pthresh)[0])
    log_missed, error = fit["fit"].summary()["coefficients"].iloc[0, :2]
    sizes = data.counts.sum() + np.exp(log_missed + error * ndtri(shares))
    names = ["point est." if share == 0.5 else f"{share * 100:.15g}%" for share in shares]
    return RList(estimate=pd.Series(sizes, names), MSEfit=fit)


def estimatepopulation(
    zdat: ArrayLike,
    nboot: int = 1000,
    pthresh: float = 0.02,
    iseed: int = 1234,
    alpha: ArrayLike = _ALPHA,
    *,
    method: str = "stepwise",
    mX: ArrayLike | None = None,
) -> RList:
    """The size, with BCa limits from a bootstrap that repeats the choice of model.

    The samples are those that SparseMSE draws with the same `iseed` and order of rows. As in R,
    the seed stays set: here for the functions of `pycrr.compat.base`.

    Parameters
    ----------
    zdat, pthresh, method, mX
        As for `estimatepopulation_0`.
    nboot, iseed, alpha
        The replicates, R's seed, and the limits wanted.

    Returns
    -------
    RList
        The size `popest`, `MSEfit`, the replicates `bootreps`, the acceleration `ahat`, and the
        limits `BCaquantiles`.

    Examples
    --------
    >>> zdat = [[1, 0, 0, 90], [0, 1, 0, 80], [0, 0, 1, 70], [1, 1, 0, 20], [1, 0, 1, 15]]
    >>> out = pycrr.compat.sparsemse.estimatepopulation(zdat, nboot=100, alpha=[0.1, 0.9])
    >>> out.BCaquantiles.round().to_dict()
    {'0.1': 564.0, '0.9': 793.0}
    """
    data, shares = Zdat.of(zdat), _shares("alpha", alpha)
    check_count("nboot", nboot, MOST_REPLICATES, 2)
    check_count("iseed", iseed, LARGEST_INTEGER, -LARGEST_INTEGER)
    if (data.counts != data.counts.round()).any() or data.counts.sum() > LARGEST_INTEGER:
        raise DataError(
            f"The bootstrap draws whole cases, up to {LARGEST_INTEGER:,} of them. "
            "Use estimatepopulation_0, or pycrr.loglinear."
        )
    pairs, result = _choose(data, method, mX, pthresh)
    base.set_seed(iseed)
    replicates = _sizes(result, data, base.rmultinom(nboot, data.counts.sum(), data.counts).T)
    if lost := int((~np.isfinite(replicates)).sum()):
        message = (
            f"{lost:,} of {nboot:,} replicates have no finite estimate, and count as the largest. "
            "SparseMSE stops there, or gives an arbitrary large number."
        )
        warn(BoundaryWarning, message)
    occupied = np.flatnonzero(data.counts)
    without_one = data.counts - np.eye(len(data.counts))[occupied]
    ahat = acceleration(_sizes(result, data, without_one), data.counts[occupied])
    return RList(
        popest=pd.Series({"point est.": result.size}),
        MSEfit=fitted(data, pairs),
        bootreps=replicates,
        ahat=ahat,
        BCaquantiles=bcaconfvalues(replicates, result.size, ahat, shares),
    )


def bcaconfvalues(
    bootreps: ArrayLike, popest: ArrayLike, ahat: float, alpha: ArrayLike = _ALPHA
) -> pd.Series:
    """BCa limits (DiCiccio and Efron 1996, Statistical Science 11, 189-228).

    Parameters
    ----------
    bootreps, popest, ahat, alpha
        The replicates, the estimate, the acceleration and the limits wanted.

    Returns
    -------
    Series
        Quantiles of the replicates, of R's type 8.

    Examples
    --------
    >>> pycrr.compat.sparsemse.bcaconfvalues([1, 2, 4, 8], 3, 0, [0.5]).to_dict()
    {'0.5': 3.0}
    """
    shares, sizes = _shares("alpha", alpha), np.asarray(bootreps, dtype=float).ravel()
    sizes = np.where(np.isfinite(sizes), sizes, np.finfo(float).max)
    bias = ndtri(np.mean(sizes < np.asarray(popest, dtype=float).item()))
    limits = np.full(len(shares), np.nan)
    if np.isfinite(bias):
        w = bias + ndtri(shares)
        limits = np.quantile(sizes, ndtr(bias + w / (1 - ahat * w)), method="median_unbiased")
    else:
        warn(BoundaryWarning, "There are no BCa limits: all replicates are on one side of popest.")
    return pd.Series(np.where(limits > 1e200, np.inf, limits), [f"{x:.15g}" for x in shares])


def _choose(
    data: Zdat, method: str, mX: ArrayLike | None, threshold: float
) -> tuple[Pairs, SearchResult]:
    """The model, and the search that leads to it. A fixed model is a search that adds nothing."""
    check_choice("method", method, ("stepwise", "fixed", "main"))
    if mX is not None and method != "fixed":
        warn(ModelWarning, f'mX has no effect with method="{method}". Give method="fixed".')
    forced = data.pairs(mX) if method == "fixed" else []
    if forced and (code := fault(data, forced)[0]):
        kind = NotIdentifiedError if code == 2 else NoEstimateError
        raise kind(f"The estimate {FAULTS[code]}. Drop a pair of lists from mX.")
    result = selection(data, threshold if method == "stepwise" else 0, forced)
    return [*forced, *added(result)], result


def _sizes(result: SearchResult, data: Zdat, counts: Floats) -> Floats:
    """The size after repeating the search on each row of counts."""
    step, sizes = max(_BATCH_COUNTS >> len(data.lists), 1), []
    for at in range(0, len(counts), step):
        fits = result._procedure.choose(np.array(list(map(data.pooled, counts[at : at + step]))))[1]
        sizes.append(fits.observed + limiting_missed(fits.status, fits.missed))
    return np.concatenate(sizes)


def _shares(name: str, values: ArrayLike | None) -> Floats:
    shares = np.asarray([] if values is None else values).ravel()
    if shares.dtype.kind not in "fi" or not ((shares > 0) & (shares < 1)).all():
        raise ModelError(f"{name} is {values!r}. Give numbers between 0 and 1, such as 0.025.")
    return shares
