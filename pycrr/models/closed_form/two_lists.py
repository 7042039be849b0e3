"""Petersen, Chapman and the multiplier method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import ClassVar

import pandas as pd

from pycrr._typing import Source
from pycrr.data.capture import CaptureData
from pycrr.data.reader import read
from pycrr.errors import Caution, DataError, Doubt, ModelError, ModelWarning, NoEstimateError, warn
from pycrr.formula.terms import quoted
from pycrr.models.closed_form.base import ClosedFormFit, LikelihoodFit, complete_table, product_se
from pycrr.models.imperfect.api import allowing_errors
from pycrr.result import Estimate, Origin

# Below this overlap both estimators are noticeably biased (Robson and Regier 1964).
_SMALL_OVERLAP = 7


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TwoListFit(ClosedFormFit):
    """An estimate from two lists.

    Attributes
    ----------
    implied_coverage
        For each list, the share of the other list's cases that it holds. The lower it is, the
        more the size depends on the odds ratio.
    """

    odds_ratio: float
    implied_coverage: pd.Series

    def _facts(self) -> dict[str, str]:
        shares = ", ".join(f"{name} {share:.1%}" for name, share in self.implied_coverage.items())
        assumed = f"{self.odds_ratio:g}; with two lists this assumption cannot be checked"
        return {"Odds ratio assumed": assumed, "Implied coverage": shares}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PetersenFit(TwoListFit, LikelihoodFit):
    """Petersen's estimate, or the multiplier method's."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EmptyCellFit(TwoListFit):
    """Chapman's estimate from a table whose likelihood has no peak to profile."""

    interval_methods: ClassVar[tuple[str, ...]] = Estimate.interval_methods


@allowing_errors
def petersen(
    data: Source, *, lists: Sequence[str] | None = None, odds_ratio: float = 1.0
) -> TwoListFit:
    """Petersen's estimate: ``odds_ratio * n10 * n01 / n11`` cases were missed.

    At an odds ratio of 1 the variance is ``n1+ n+1 n10 n01 / n11³`` (Bishop, Fienberg and
    Holland 1975). Covariates are summed over.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    lists
        The two lists to use, if the data have more.
    odds_ratio
        The assumed dependence between the lists (Gerritse et al. 2015, equation 7).

    Returns
    -------
    TwoListFit
        The estimate, with each list's implied coverage.

    Examples
    --------
    >>> pycrr.petersen({"11": 30, "10": 60, "01": 50}).size
    240.0
    """
    return _petersen("Petersen", _pair(data, lists), odds_ratio)


@allowing_errors
def chapman(data: Source, *, lists: Sequence[str] | None = None) -> TwoListFit:
    """Chapman's (1951) less biased estimate: ``n10 * n01 / (n11 + 1)`` cases were missed.

    The variance is Seber's (1970), ``(n1+ + 1)(n+1 + 1) n10 n01 / ((n11 + 1)² (n11 + 2))``.
    The default interval is the profile, as for `petersen`, or log-normal if a cell is empty.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    lists
        The two lists to use, if the data have more.

    Returns
    -------
    TwoListFit
        The estimate, with each list's implied coverage.

    Examples
    --------
    >>> pycrr.chapman({"11": 29, "10": 60, "01": 50}).size
    239.0
    """
    pair = _pair(data, lists)
    n01, n10, n11 = _counts(pair)
    missed = n10 * n01 / (n11 + 1)
    variance = (n11 + n10 + 1) * (n11 + n01 + 1) * missed / ((n11 + 1) * (n11 + 2))
    notes: list[str] = []
    if n11 == 0:
        message = (
            "The lists do not overlap, so the data set no upper limit on the size. "
            "Read the estimate as a rough lower bound. Report no upper limit for it, or for a "
            "total that includes it."
        )
        notes.append(Caution(message, Doubt.LOWER_BOUND))
    elif missed == 0:
        message = (
            "One list lies wholly within the other, so the formulas give nobody missed and no "
            "error. Check that the lists were compiled independently."
        )
        notes.append(Caution(message, Doubt.UNDETERMINED))
    elif n11 < _SMALL_OVERLAP:
        notes.append(
            f"Only {n11:g} case(s) are on both lists, so the estimate is biased downwards."
        )
    kind = TwoListFit if min(n01, n10, n11) > 0 else EmptyCellFit
    return _result(kind, "Chapman", chapman, pair, missed, math.sqrt(variance), 1.0, notes)


def multiplier(
    register: float, sample: float, overlap: float, *, odds_ratio: float = 1.0
) -> TwoListFit:
    """The multiplier method: ``register / (overlap / sample)``, which needs no record linkage.

    It equals Petersen's estimate (Gerritse et al. 2015, section 5.2).

    Parameters
    ----------
    register
        The number of people in the register.
    sample, overlap
        The size of a sample of the population, and how many in it say that they are registered.
    odds_ratio
        The assumed dependence between being in the register and in the sample.

    Returns
    -------
    TwoListFit
        The estimate.

    Examples
    --------
    >>> pycrr.multiplier(register=900, sample=200, overlap=60).size
    3000.0
    """
    for name, value in {"register": register, "sample": sample, "overlap": overlap}.items():
        if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise DataError(f"{name} is {value!r}. Give a count of zero or more.")
    if overlap > min(register, sample):
        raise DataError(
            f"The overlap, {overlap:,}, exceeds the register ({register:,}) or the sample "
            f"({sample:,}). It counts the people who are in both."
        )
    counts = [overlap, register - overlap, sample - overlap]
    pair = CaptureData([[1, 1], [1, 0], [0, 1]], counts, lists=["register", "sample"])
    return _petersen("Multiplier method", pair, odds_ratio)


def _pair(data: Source, lists: Sequence[str] | None) -> CaptureData:
    pair = read(data).select(lists=lists, covariates=[])
    if len(pair.lists) != 2:
        raise ModelError(
            f"This estimator takes two lists, not {', '.join(pair.lists)}. "
            "Name two with lists=, or use pycrr.loglinear."
        )
    return pair


def _counts(pair: CaptureData) -> list[float]:
    """The counts n01, n10 and n11."""
    for name, size in pair.list_sizes.items():
        if size == 0:
            raise NoEstimateError(f"List {name!r} has no cases. An estimate needs two lists.")
    return complete_table(pair).counts.tolist()


def _petersen(name: str, pair: CaptureData, odds_ratio: float) -> TwoListFit:
    if not isinstance(odds_ratio, Real) or not 0 < odds_ratio < math.inf:
        raise ModelError(f"The odds ratio is {odds_ratio!r}. Give a positive number.")
    n01, n10, n11 = counts = _counts(pair)
    first, second = pair.lists
    if n11 == 0:
        raise NoEstimateError(
            f"No estimate exists: {first} and {second} do not overlap, so the data set no upper "
            "limit on the size. pycrr.chapman gives a rough lower bound."
        )
    if n01 == 0 or n10 == 0:
        inner, outer = (second, first) if n01 == 0 else (first, second)
        raise NoEstimateError(
            f"No estimate exists: every case on {inner} is also on {outer}, so the likelihood "
            "keeps rising as the missed count falls to zero. Check that the lists were compiled "
            "independently."
        )
    missed = odds_ratio * n10 * n01 / n11
    notes = [
        f"Only {n11:g} case(s) are on both lists, so the estimate is unstable and biased upwards. "
        "pycrr.chapman is less biased."
    ] * (n11 < _SMALL_OVERLAP)
    again, size_se = partial(petersen, odds_ratio=odds_ratio), product_se(missed, counts)
    return _result(PetersenFit, name, again, pair, missed, size_se, odds_ratio, notes)


def _result(
    kind: type[TwoListFit],
    name: str,
    again: Callable[[CaptureData], Estimate],
    pair: CaptureData,
    missed: float,
    size_se: float,
    odds_ratio: float,
    notes: list[str],
) -> TwoListFit:
    n01, n10, n11 = _counts(pair)
    both = "*".join(map(quoted, pair.lists))
    coverage = [n11 / (n11 + n01), n11 / (n11 + n10)]
    return kind(
        estimator=name,
        lists=pair.lists,
        observed=pair.observed,
        missed=missed,
        size_se=size_se,
        warnings=tuple(warn(ModelWarning, note) for note in notes),
        odds_ratio=odds_ratio,
        implied_coverage=pd.Series(coverage, pair.lists, name="implied coverage"),
        _origin=Origin(pair, again),
        _data=pair,
        _model=None if odds_ratio == 1 else f". + offset(log({float(odds_ratio)!r}) * {both})",
    )
