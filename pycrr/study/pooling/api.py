"""Fit each imputed copy, and pool the estimates."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pycrr._parallel import in_batches
from pycrr._text import label, some, split_terms
from pycrr._typing import Source
from pycrr.data.bands import columns_of
from pycrr.data.capture import CaptureData, require_names
from pycrr.errors import (
    Caution,
    DataError,
    DataWarning,
    ModelError,
    ModelWarning,
    PycrrError,
    quietly,
    warn,
)
from pycrr.estimators import read_for
from pycrr.models.imperfect.api import allowing_errors
from pycrr.result import Estimate
from pycrr.study.groups.api import by_group
from pycrr.study.parts import EstimatorLike, bound, gathered, split
from pycrr.study.pooling.results import PooledEstimate, pooled_fields
from pycrr.study.pooling.rules import FEW_DF, rubin, rubin_by_row

_UNEQUAL = 1.2  # the ratio of two copies' cases past which they cannot be copies
_FEWEST_COPIES, _ADVISED_COPIES = 5, 20


@allowing_errors
def pool(
    data: Source,
    imputation: str | None = None,
    estimator: EstimatorLike = "loglinear",
    *,
    by: str | Sequence[str] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> PooledEstimate:
    """Fit each imputed copy of the data, and pool the estimates.

    The size is the mean of the m copies' sizes, and its variance is ``W + (1 + 1/m) B``, where W
    is the mean of their variances and B the variance of their sizes. The interval is on the log
    of the missed count. Posteriors are mixed in equal shares, and give the mixture's median.

    Parameters
    ----------
    data
        The copies, stacked, in any form that `pycrr.read` takes; a list of files or frames, each
        one copy; or a list of the copies' results.
    imputation
        The column that numbers the copies.
    estimator, **options
        A name from `pycrr.estimators` or a function, and its keywords.
    by
        As in `pycrr.by_group`. Each group is then pooled, and so is the total.
    n_jobs, progress
        Workers, which do not change the result, and whether to show a progress bar.

    Returns
    -------
    PooledEstimate
        The pooled estimate, with each copy's in `fits`.

    Raises
    ------
    NoEstimateError
        If a copy has no estimate. Pooling the others alone would understate the uncertainty.

    Examples
    --------
    >>> copies = [pycrr.petersen({"11": m, "10": 90 - m, "01": 80 - m}) for m in (30, 32, 36)]
    >>> round(pycrr.pool(copies).size, 1)
    221.7
    """
    if isinstance(data, Sequence) and any(isinstance(item, Estimate) for item in data):
        if imputation or by or options or estimator != "loglinear":
            raise ModelError("These copies are already fitted, so pool takes no other argument.")
        fits: dict[object, Estimate] = dict(enumerate(data, 1))
        _check_results(fits)
        return _pooled(fits, tuple(_of_copies(fits)))
    own = bound(estimator, options)
    keep = columns_of(split_terms(by) if isinstance(by, str) else by or ())
    if imputation is None and isinstance(data, list | tuple):
        data = read_for(own, data, copies=True, keep=keep)
    if imputation is None and isinstance(data, CaptureData) and data.reading:
        imputation = next(iter(data.reading.named("copy")), None)
    if imputation is None:
        raise ModelError('Name the column that numbers the copies, as in pool(data, "copy").')
    fit = own if by is None else partial(by_group, by=by, estimator=own)
    if not isinstance(stacked := data, CaptureData):
        stacked = read_for(own, data, imputation=imputation, keep=keep or None)
    index, copies = imputed_copies(stacked, imputation)
    work = partial(_fit_copy, fit)
    results = in_batches(work, copies, n_jobs=n_jobs, progress=progress, label="Copies")
    fits = {}
    for key, result in zip(index, results, strict=True):
        if isinstance(result, PycrrError):
            raise type(result)(f"In copy {label(key)} of {len(index):,}: {result}")
        fits[key] = result
    notes = [warn(ModelWarning, text) for text in _of_copies(fits)]
    blanks = np.array([copy.covariates.isna().any().to_numpy() for copy in copies])
    alone = np.flatnonzero((blanks & (blanks.sum(axis=0) == 1)).any(axis=1))
    if len(alone) or 0 in index.tolist():
        sign = (
            "has blanks where no other has" if len(alone) else "has the number that mice gives it"
        )
        message = (
            f"Copy {label(index[alone[0]] if len(alone) else 0)} may be the data before "
            f"imputation, since it {sign}. If so, leave it out with --where."
        )
        notes.append(warn(DataWarning, message))
    return _pooled(fits, tuple(notes))


# A pooled estimate has no profile interval.
_PROFILE_ADVICE = re.compile(r"(?<=[Rr]eport )the profile(?: interval)?(?: alone)?")
_IN_ITS_PLACE = "the copies' own profile intervals"


def _of_copies(fits: dict[object, Estimate]) -> Iterator[str]:
    """The copies' warnings, without advice that only one copy could follow."""
    for text in gathered("copy", list(fits), (fit.warnings for fit in fits.values())):
        yield Caution.of(text).reworded(_PROFILE_ADVICE.sub(_IN_ITS_PLACE, text))


def imputed_copies(data: CaptureData, column: str) -> tuple[pd.Index, list[CaptureData]]:
    """The copies' labels, and each one's data without that column."""
    require_names([column], data.covariates.columns, "covariate")
    if cases := data.counts[data.covariates[column].isna().to_numpy()].sum():
        raise DataError(
            f"{cases:,.10g} case(s) have a blank in {column!r}, and so are in no imputed copy. "
            f'Number them, or leave them out with --where "!is.na({column})".'
        )
    index, rows = split(data.covariates[[column]])
    if len(index) < 2:
        raise DataError(f"{column!r} has one value, and pooling needs two copies or more.")
    rest = data._replace(covariates=data.covariates.drop(columns=column))
    return index, [rest.take(part) for part in rows]


def _fit_copy(fit: Callable[[CaptureData], Estimate], data: CaptureData) -> Estimate | PycrrError:
    try:
        with quietly():  # the result keeps their text
            return fit(data)
    except PycrrError as error:
        return error


def _check_results(fits: dict[object, Estimate]) -> None:
    if len(fits) < 2 or not all(isinstance(fit, Estimate) for fit in fits.values()):
        raise ModelError("Pooling needs the results of two copies or more, and nothing else.")
    if len({(fit.estimator, fit.lists) for fit in fits.values()}) > 1:
        raise ModelError("The copies' results are of different estimators or lists. Use the same.")


def _pooled(fits: dict[object, Estimate], notes: tuple[str, ...]) -> PooledEstimate:
    results = list(fits.values())
    cases = [fit.observed for fit in results]
    if max(cases) > _UNEQUAL * min(cases):
        message = (
            f"The copies have from {min(cases):,.10g} to {max(cases):,.10g} cases. Imputed copies "
            "hold the same cases; if these are different groups, use --by."
        )
        notes += (warn(DataWarning, message),)
    result = PooledEstimate(
        estimator=f"{results[0].estimator}, pooled over imputations",
        lists=results[0].lists,
        **pooled_fields(fits),
    )
    return replace(result, warnings=(*_too_few(result), *notes))


def _too_few(result: PooledEstimate) -> tuple[str, ...]:
    """Warn if the copies are too few to show how much they differ, in the total or in a part."""
    copies, rules = len(result.fits), {"the total": rubin(list(result.fits.values()))}
    if tables := result._copies_parts():
        index, parts = rubin_by_row(tables)
        rules |= dict(zip(map(label, index), parts, strict=True))
    # With a handful, copies that happen to lie close together prove nothing.
    least = math.inf if copies < _FEWEST_COPIES else FEW_DF
    if not (unsure := [name for name, rule in rules.items() if rule.df < least]):
        return ()
    message = (
        f"{copies} imputed copies are too few to show how much the imputation matters, so the "
        f"limits of {some(unsure, '; ')} may be far too wide or too narrow. Impute "
        f"{max(_ADVISED_COPIES, 2 * copies)} copies or more."
    )
    return (warn(ModelWarning, message),)
