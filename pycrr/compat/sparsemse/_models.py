"""Check, fit and choose models with two-list terms."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog

from pycrr.compat.rlist import RList
from pycrr.compat.sparsemse._table import Pairs, Zdat
from pycrr.compat.stats import glm
from pycrr.data.capture import CaptureData, all_patterns
from pycrr.errors import ConvergenceError, ModelWarning, quietly, warn
from pycrr.formula.language import spell_name
from pycrr.models.search.api import search
from pycrr.models.search.results import SearchResult

FAULTS = {1: "is not finite", 2: "is not identifiable", 3: "is neither finite nor identifiable"}


def checkident(zdat: ArrayLike, mX: ArrayLike | None = 0, verbose: bool = False) -> int | RList:
    """Whether a model's estimate exists and is identified.

    It exists if some table with the same sufficient statistics is positive in every pattern that
    the model allows (Fienberg and Rinaldo 2012, Annals of Statistics 40, 996-1023).

    Parameters
    ----------
    zdat, mX
        The data and the model, which by default has every pair.
    verbose
        Whether to warn of a fault, and to return the linear programme's result too.

    Returns
    -------
    int or RList
        0 for no fault, 1 if it does not exist, 2 if it is not identified, and 3 for both. With
        `verbose` that is `ierr`, and ``lp.objval`` is the largest least count of such a table.

    Examples
    --------
    >>> zdat = [[1, 0, 0, 25], [0, 1, 0, 18], [0, 0, 1, 12], [1, 1, 0, 4]]
    >>> [pycrr.compat.sparsemse.checkident(zdat, mX) for mX in (None, [1, 2], 0)]
    [0, 1, 2]
    """
    data = Zdat.of(zdat)
    code, least = fault(data, data.pairs(mX))
    if not verbose:
        return code
    if code:
        warn(ModelWarning, f"The estimate {FAULTS[code]}. Drop a pair of lists from mX.")
    return RList(ierr=code, lp=RList(objval=least))


def modelfit(zdat: ArrayLike, mX: ArrayLike | None = None, check: bool = True) -> RList | int:
    """Fit one model, in which a pair of lists may share no case.

    Parameters
    ----------
    zdat, mX
        The data and the model.
    check
        Whether to run `checkident` first. If it finds a fault, that warns and is returned.

    Returns
    -------
    RList or int
        `fit`, as from `pycrr.compat.stats.glm`, without the pairs that share no case, though its
        AIC counts them. `emptyoverlaps` lists those, and `poisspempty` has their p-values.

    Examples
    --------
    >>> zdat = [[1, 0, 0, 25], [0, 1, 0, 18], [0, 0, 1, 12], [1, 1, 0, 4]]
    >>> pycrr.compat.sparsemse.modelfit(zdat, [1, 3]).poisspempty.round(3).to_dict()
    {'A:C': 0.321}
    """
    data = Zdat.of(zdat)
    pairs = data.pairs(mX)
    if check and (code := fault(data, pairs)[0]):
        warn(ModelWarning, f"The estimate {FAULTS[code]}. Drop a pair of lists from mX.")
        return code
    return fitted(data, pairs)


def stepwisefit(zdat: ArrayLike, pthresh: float = 0.02) -> RList:
    """Add the pair with the least p-value until none is below the threshold.

    Parameters
    ----------
    zdat, pthresh
        The data and the threshold.

    Returns
    -------
    RList
        The last model, as from `modelfit`.

    Examples
    --------
    >>> zdat = [[1, 0, 0, 90], [0, 1, 0, 80], [0, 0, 1, 70], [1, 1, 0, 40], [1, 0, 1, 5]]
    >>> pycrr.compat.sparsemse.stepwisefit(zdat).fit.coefficients.index[-1]
    'A:C'
    """
    data = Zdat.of(zdat)
    return fitted(data, added(selection(data, pthresh, [])))


def selection(data: Zdat, threshold: float, forced: Pairs) -> SearchResult:
    """pycrr's search, on lists named by their positions."""
    size = len(data.lists)
    table = CaptureData(
        all_patterns(size)[1:], data.pooled(data.counts), lists=[f"c{j}" for j in range(size)]
    )
    terms = [f"c{i}:c{j}" for i, j in forced] or None
    with quietly():
        return search(table, criterion="pvalue", threshold=threshold, forced=terms)


def added(result: SearchResult) -> Pairs:
    """The pairs that a `selection` added, in order."""
    changes = [] if result.steps is None else result.steps["change"].iloc[1:]
    terms = [change.removeprefix("add c").split(":c") for change in changes]
    return [(int(i), int(j)) for i, j in terms]


def fault(data: Zdat, pairs: Pairs) -> tuple[int, float]:
    """The code of `checkident`, and the optimum of its linear programme."""
    empty, table = data.empty(pairs), data.frame.to_numpy()[data.possible(pairs)]
    products = [table[:, pair].prod(axis=1) for pair in pairs if pair not in empty]
    X = np.column_stack([np.ones(len(table)), table[:, :-1], *products])
    # Each count is the least count, which is the last variable, plus an excess.
    equations = sparse.csr_array(np.column_stack([X.T, X.sum(axis=0)]))
    gain = np.append(np.zeros(len(X)), -1)
    solution = linprog(gain, A_eq=equations, b_eq=table[:, -1] @ X)
    if not solution.success:
        raise ConvergenceError(f"The check of existence failed: {solution.message}")
    least = -float(solution.fun) if solution.fun < -1e-9 else 0.0
    return (least == 0) + 2 * int(np.linalg.matrix_rank(X.T @ X) < X.shape[1]), least


def fitted(data: Zdat, pairs: Pairs) -> RList:
    """The result of `modelfit`, with no check."""
    empty, fit = data.empty(pairs), _glm(data, pairs)
    fit["aic"] += 2 * len(empty)
    names = [":".join(data.lists[j] for j in pair) for pair in empty]
    expected = []
    for pair in empty:
        others = [other for other in pairs if other != pair]
        with quietly():
            means = _glm(data, others)["fitted.values"].to_numpy()
        expected.append(means[data.on_both(pair)[data.possible(others)]].sum())
    return RList(
        fit=fit,
        emptyoverlaps=pd.DataFrame(
            np.array(empty, dtype=int).reshape(-1, 2).T + 1, ["", ""], names
        ),
        poisspempty=pd.Series(np.exp(-np.array(expected)), names) if empty else None,
    )


def _glm(data: Zdat, pairs: Pairs) -> RList:
    names, empty = list(map(spell_name, data.lists)), data.empty(pairs)
    terms = [*names, *(f"{names[i]}:{names[j]}" for i, j in pairs if (i, j) not in empty)]
    formula = f"{spell_name(data.count_name)} ~ {' + '.join(terms)}"
    return glm(formula, "poisson", data.frame[data.possible(pairs)], epsilon=1e-8)
