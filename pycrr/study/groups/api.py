"""Estimate each group apart."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pycrr._parallel import in_batches
from pycrr._text import label, some, split_terms
from pycrr._typing import Source
from pycrr.data.bands import columns_of, grouping_columns
from pycrr.data.capture import NOT_RUNNING, CaptureData
from pycrr.errors import (
    Caution,
    DataError,
    DataWarning,
    Doubt,
    ModelError,
    ModelWarning,
    NoEstimateError,
    PycrrError,
    quietly,
    warn,
)
from pycrr.estimators import ESTIMATORS, read_for
from pycrr.models.imperfect.api import allowing_errors
from pycrr.result import Estimate, Origin
from pycrr.study.groups.results import Group, GroupedEstimate, total_of
from pycrr.study.parts import EstimatorLike, bound, gathered, split

_FEW_GROUPS = 10
_BIAS_MATTERS = 0.5  # standard errors


@allowing_errors
def by_group(
    data: Source,
    by: str | Sequence[str],
    estimator: EstimatorLike = "loglinear",
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> GroupedEstimate:
    """Estimate each group's size apart, and add them up.

    A group without an estimate does not stop the others. It enters the total at its observed
    count, which makes the total a lower figure.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    by
        Covariates, or bands such as ``"cut(age, c(0, 18, 65, Inf))"``. Each combination of their
        levels is a group, and so are the cases with a blank.
    estimator
        A name from `pycrr.estimators`, or a function such as `pycrr.search`.
    n_jobs, progress
        Workers on joblib's active back end, which do not change the result, and whether to show
        a progress bar.
    **options
        The estimator's keywords.

    Returns
    -------
    GroupedEstimate
        The total, with the table `by_group` and each group's own result in `fits`.

    Raises
    ------
    NoEstimateError
        If no group has an estimate.

    Examples
    --------
    >>> result = pycrr.by_group(pycrr.datasets.load("polish-sex"), "sex", "chapman")
    >>> list(result.by_group.columns[:6])
    ['observed', 'missed', 'size', 'size_se', 'lower', 'upper']
    """
    fit = bound(estimator, options)
    options = fit.keywords  # with those that a partial function brings
    terms = [by] if isinstance(by, str) else list(by)
    if not isinstance(data, CaptureData):
        data = read_for(fit, data, keep=columns_of(split_terms(by) if isinstance(by, str) else by))
    if isinstance(by, str) and by not in data.covariates:
        terms = split_terms(by)
    if not terms:
        raise ModelError("There is nothing to group by. Name a covariate, such as sex.")
    keys, bands = grouping_columns(data, terms)
    rest = data._replace(covariates=data.covariates.drop(columns=terms, errors="ignore"))
    index, rows = split(keys)
    if len(index) > max(data.observed / 2, _FEW_GROUPS):
        raise DataError(
            f"{' and '.join(terms)} would make {len(index):,} groups of {data.observed:,.10g} "
            "cases, so most would be one case. Group by a coarser covariate, or band it with cut()."
        )
    held = np.array([data.counts[part].any() for part in rows])
    empty, index = index[~held], index[held]
    parts = [rest.take(part) for part, has_cases in zip(rows, held, strict=True) if has_cases]
    # Brackets name lists by number, and leaving one out would change what they mean.
    numbered = any("[" in text for key in ("model", "forced") for text in _texts(options.get(key)))
    work = partial(_fit_group, fit, numbered)
    groups = in_batches(work, parts, n_jobs=n_jobs, progress=progress, label="Groups")

    fits = [group.fit for group in groups if group.fit is not None]
    if not fits:
        raise _no_group(index, groups, terms)
    notes = [
        *(warn(DataWarning, text) for text in bands if "outside" in text),
        *(warn(DataWarning, text) for text in _data_cautions(index, empty, groups)),
        *(warn(ModelWarning, text) for text in _option_cautions(options)),
        *(warn(ModelWarning, text) for text in _total_cautions(index, groups)),
        *(
            warn(ModelWarning, text)
            for text in gathered("group", index, (group.warnings for group in groups))
        ),
    ]
    return GroupedEstimate(
        estimator=f"{fits[0].estimator}, by {' and '.join(terms)}",
        lists=data.lists,
        warnings=tuple(notes),
        _origin=Origin(data, partial(by_group, by=terms, estimator=fit)),
        notes=tuple(bands),
        _index=index,
        _n_jobs=n_jobs,
        _progress=progress,
        **total_of(groups),
    )


def _texts(option: object) -> list[str]:
    return [str(item) for item in option] if isinstance(option, list | tuple) else [str(option)]


def _fit_group(fit: Callable[[CaptureData], Estimate], numbered: bool, data: CaptureData) -> Group:
    cases = data.counts @ (data.captures == 1)
    ran = (data.captures != NOT_RUNNING).any(axis=0)
    notes: tuple[str, ...] = ()
    try:
        with quietly():  # the result keeps their text
            if not ran.all() and not numbered:
                lists = np.array(data.lists)
                if ran.sum() < 2:
                    raise NoEstimateError(f"Only {lists[ran][0]} ran. An estimate needs two lists.")
                data = data.select(lists=lists[ran].tolist())
                notes = (f"{some(lists[~ran])} did not run, so the fit is of {some(lists[ran])}.",)
            result = fit(data)
    except PycrrError as error:
        if notes and isinstance(error, ModelError):
            error = ModelError(f"{notes[0]} {error} In a formula, `.` is the lists that ran.")
        return Group(data.observed, cases, None, error, notes)
    return Group(result.observed, cases, result, None, (*notes, *result.warnings))


def _no_group(index: pd.Index, groups: Sequence[Group], terms: Sequence[str]) -> PycrrError:
    error = groups[0].error
    assert error is not None
    if all(str(group.error) == str(error) for group in groups) and not isinstance(
        error, NoEstimateError
    ):
        named = [term for term in terms if repr(term) in str(error)]
        hint = f" Within a group {some(named)} is constant, so leave it out of the model."
        return type(error)(f"{error}{hint * bool(named)}")
    return NoEstimateError(
        f"None of the {len(groups):,} groups has an estimate. Use fewer and larger groups, or one "
        f"model with the covariate in it. In group {label(index[0])}: {error}"
    )


def _data_cautions(index: pd.Index, empty: pd.Index, groups: Sequence[Group]) -> Iterator[str]:
    blank = index.to_frame().isna().any(axis=1)
    if cases := sum(
        group.observed for group, is_blank in zip(groups, blank, strict=True) if is_blank
    ):
        yield (
            f"{cases:,.10g} case(s) have a blank group, and are estimated as a group of their own. "
            "If blanks are likelier on some lists than on others, every group's estimate is "
            "biased. A joint model shares those cases out (Gerritse et al. 2015): in place of "
            f"--by, put {some(index.names)} in the model, or run `pycrr search` with --vary."
        )
    if len(empty):
        yield f"No case is in {some(map(label, empty), '; ')}, so the total has nobody from there."


def _option_cautions(options: Mapping[str, object]) -> Iterator[str]:
    flags = (flag for row in ESTIMATORS.values() for flag in row.flags if flag.of_size)
    if given := [flag.dest for flag in flags if options.get(flag.dest) is not None]:
        yield f"{some(given)} was applied to each group's size, and not to their total."


def _total_cautions(index: pd.Index, groups: Sequence[Group]) -> Iterator[str]:
    failed = [(key, g) for key, g in zip(index, groups, strict=True) if g.fit is None]
    if failed:
        yield Caution(
            f"The total is a lower figure: {len(failed):,} of {len(groups):,} groups "
            f"({some((label(key) for key, _ in failed), '; ')}) have no estimate, and enter it "
            f"with only their {sum(group.observed for _, group in failed):,.10g} observed cases. "
            "Merge them with others, or use one model with the covariate in it.",
            Doubt.LOWER_BOUND,
        )
    fits = [g.fit for g in groups if g.fit is not None and g.fit.missed > 0 and g.fit.size_se > 0]
    # If the log of a missed count is unbiased, the count is too high by about this.
    bias = sum(fit.missed * (math.hypot(1, fit.size_se / fit.missed) - 1) for fit in fits)
    if len(fits) > 2 and bias > _BIAS_MATTERS * math.hypot(*(fit.size_se for fit in fits)):
        yield (
            "The groups are so many and so small that their small-sample biases may add up to "
            f"{bias:,.0f}, which the total's interval does not allow for. Take the total from "
            "fewer groups, or from one model with the covariate in it."
        )
