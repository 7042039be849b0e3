"""The log-linear models of any number of lists that have closed forms (Pelle's thesis, 2.5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pycrr._typing import Source
from pycrr.data.capture import require_names
from pycrr.data.reader import read
from pycrr.engines.poisson.solver import deviance, ratio
from pycrr.errors import DataError, ModelError, NoEstimateError
from pycrr.fit_statistics import deviance_pvalue, rejection
from pycrr.formula.parser import parse
from pycrr.formula.terms import quoted
from pycrr.models.closed_form.base import LikelihoodFit, complete_table, product_se
from pycrr.result import Origin


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StarFit(LikelihoodFit):
    """A closed-form fit, with the `fitted` count of each observable pattern."""

    model: str
    fitted: pd.Series
    _pvalue: float

    @property
    def fit_pvalue(self) -> float:
        return self._pvalue

    def _facts(self) -> dict[str, str]:
        return {"Model": self.model}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Fitted counts": self.fitted.to_frame()}


def odd_even(fitted: pd.Series | ArrayLike) -> float:
    """The missed count that fitted counts imply (equation 2.18).

    It is the product over the patterns on an odd number of lists, divided by the product over
    those on an even number, and is computed in logarithms.

    Parameters
    ----------
    fitted
        All ``2**k - 1`` counts: a fit's `fitted`, in any order, or an array in binary order
        (001, 010, 011, ...).

    Returns
    -------
    float
        The missed count.

    Examples
    --------
    >>> round(pycrr.closed_form.odd_even([50, 60, 30]))
    100
    """
    values = np.asarray(fitted, dtype=float)
    k = values.size.bit_length()
    if values.ndim != 1 or k < 2 or values.size != 2**k - 1:
        raise DataError(f"Got {values.size} counts. Give one for each of the 2^k - 1 patterns.")
    patterns = np.indices((2,) * k).reshape(k, -1).T[1:]
    if isinstance(fitted, pd.Series) and not isinstance(fitted.index, pd.RangeIndex):
        spelled = ["".join(map(str, np.atleast_1d(key))) for key in fitted.index]
        if sorted(spelled) != ["".join(map(str, pattern)) for pattern in patterns]:
            raise DataError("Index the counts by pattern, each once, and by nothing else.")
        values = values[np.argsort(spelled)]
    if (empty := np.flatnonzero(~(np.isfinite(values) & (values > 0)))).size:
        raise NoEstimateError(
            f"The odd/even product needs positive counts, and that of pattern "
            f"{''.join(map(str, patterns[empty[0]]))} is {values[empty[0]]:g}. "
            "Use pycrr.loglinear with fewer interactions."
        )
    return float(np.exp(np.where(patterns.sum(axis=1) % 2, 1, -1) @ np.log(values)))


def star(data: Source, centre: str, *, independent_of: Sequence[str]) -> StarFit:
    """Fit the model in which one list is independent of some others, given the rest.

    Every other interaction is free. Among the cases on none of the rest, the missed count is
    ``(centre only) * (others only) / (both)`` (equations 2.20 and 2.21). With no others, the
    model is the saturated one.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    centre, independent_of
        The one list, and the others.

    Returns
    -------
    StarFit
        The estimate, with the fitted counts.

    Examples
    --------
    >>> pycrr.closed_form.star({"11": 30, "10": 60, "01": 50}, "c1", independent_of=["c2"]).size
    240.0
    """
    data = read(data).select(covariates=[])
    others = [independent_of] if isinstance(independent_of, str) else list(independent_of)
    require_names([centre, *others], data.lists, "list")
    if len({centre, *others}) <= len(others):
        raise ModelError(f"Name each of {[centre, *others]} once only.")
    table = complete_table(data)
    rest = [name for name in data.lists if name not in (centre, *others)]
    if others:
        generators = [[*others, *rest], [centre, *rest]]
        order = [data.lists.index(name) for name in (centre, *others, *rest)]
        cube = np.append(0, table.counts).reshape((2,) * len(order)).transpose(order)
        counts = cube.reshape(2, 2 ** len(others), -1)  # centre, others, rest
        parts = [counts[1, 0, 0], counts[0, 1:, 0].sum(), counts[1, 1:, 0].sum()]
        _require_cases(parts, centre, others, rest)
        missed = parts[0] * parts[1] / parts[2]
        # With the missed cell filled in, each layer is an ordinary table of independence.
        counts[0, 0, 0] = missed
        margins = counts.sum(axis=1, keepdims=True) * counts.sum(axis=0)
        layers = ratio(margins, counts.sum(axis=(0, 1)))
        fitted = layers.reshape(cube.shape).transpose(np.argsort(order)).ravel()[1:]
    else:
        generators = [list(subset) for subset in combinations(data.lists, len(data.lists) - 1)]
        fitted, parts, missed = table.counts, table.counts.tolist(), odd_even(table.counts)
    model = "".join(f"[{':'.join(map(quoted, generator))}]" for generator in generators)
    df = len(fitted) - (2 ** len(others) + 1) * 2 ** len(rest) if others else 0
    pvalue = deviance_pvalue(float(deviance(table.counts, fitted)), fitted, df)
    return StarFit(
        estimator="Closed-form log-linear model",
        lists=data.lists,
        observed=data.observed,
        missed=float(missed),
        size_se=product_se(missed, parts),
        model=model,
        fitted=pd.Series(fitted, table.count_index, name="fitted"),
        warnings=rejection(pvalue),
        _origin=Origin(data, partial(star, centre=centre, independent_of=others)),
        _data=data,
        _model=model,
        _pvalue=pvalue,
    )


def three_lists(data: Source, model: str) -> StarFit:
    """Fit one of the seven three-list models with an interaction (equations 2.26 to 2.32).

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    model
        A formula or bracket notation, such as ``"[12,3]"``.

    Returns
    -------
    StarFit
        The estimate, with the fitted counts.

    Examples
    --------
    >>> fit = pycrr.closed_form.three_lists(pycrr.datasets.load("dementia"), "[12,13,23]")
    >>> fit.missed > 0
    True
    """
    data = read(data)
    if len(data.lists) != 3:
        raise ModelError(f"These data have {len(data.lists)} lists, not 3. Use pycrr.loglinear.")
    formula = parse(model, data.lists, data.lists)
    terms = {frozenset(factor.plain for factor in term) for term in formula.terms}
    mains, pairs = ({frozenset(c) for c in combinations(data.lists, r)} for r in (1, 2))
    absent = pairs - terms
    if not mains < terms <= mains | pairs or formula.offsets or not formula.intercept:
        raise ModelError(
            f"The model {model!r} has no closed form. It needs every list, one to three pairwise "
            "interactions and nothing else. Use pycrr.loglinear."
        )
    centre = next(name for name in data.lists if all(name in pair for pair in absent))
    others = [name for name in data.lists if frozenset((centre, name)) in absent]
    return star(data, centre, independent_of=others)


def _require_cases(parts: list[float], centre: str, others: list[str], rest: list[str]) -> None:
    either = " or ".join(others)
    places = [f"{centre} only", f"{either} without {centre}", f"both {centre} and {either}"]
    for count, place in zip(parts, places, strict=True):
        if count == 0:
            outside = f", apart from those on {' or '.join(rest)}" if rest else ""
            raise NoEstimateError(
                f"No estimate exists: no case is on {place}{outside}. Drop an interaction."
            )
