"""Run the methods that suit the data."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from threading import Event
from typing import cast

import numpy as np

from pycrr._parallel import in_order
from pycrr._progress import Listener, stage
from pycrr._text import label, split_terms
from pycrr._typing import Source
from pycrr.data.bands import columns_of, grouping_columns
from pycrr.data.capture import CaptureData
from pycrr.data.reader import read
from pycrr.errors import ModelWarning, NoEstimateError, PycrrError, quietly, warn
from pycrr.estimators import ESTIMATORS, Method, find
from pycrr.formula.terms import quoted
from pycrr.intervals.interval import check_level
from pycrr.models.classical.counts import CaptureNumbers, Frequencies
from pycrr.models.log_linear.results import LogLinearFit
from pycrr.study.analysis import Analysis
from pycrr.study.comparison.line import Line
from pycrr.study.comparison.results import Comparison, Curve
from pycrr.study.pooling.api import imputed_copies
from pycrr.study.pooling.results import PooledEstimate
from pycrr.study.sensitivity.api import sensitivity

ODDS_RATIOS = (0.25, 0.5, 1.0, 2.0, 4.0)


def compare(
    data: Source,
    *,
    by: str | Sequence[str] | None = None,
    imputation: str | None = None,
    times: str | None = None,
    rate: str | None = None,
    exposure: str | None = None,
    level: float = 0.95,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | Listener | None = None,
    each: Callable[[Line], object] | None = None,
    cancel: Event | None = None,
) -> Comparison:
    """Run every method that suits the data, and name one range to report.

    It picks no winner. Each method rests on an assumption about the cases that no list found, and
    the data cannot tell which of those is right.

    Parameters
    ----------
    data
        A `CaptureData` or `Frequencies`, or anything that `pycrr.read` takes.
    by
        Also estimate these groups, as `pycrr.by_group` does, by the log-linear search or, with
        two lists, by Chapman's estimate.
    imputation
        The column that numbers stacked, imputed copies. Each method is then pooled over them.
    times, rate, exposure
        As in `pycrr.one_list`. With any of them the data are one list, and its families are
        compared.
    level
        The level of every interval.
    seed
        For the methods that draw random numbers.
    n_jobs
        Workers, which do not change the result.
    progress
        Whether to show progress; by default, in a terminal. Or a function, which is called often
        with an object that has the steps `done`, their `total`, and a `text` of what is running.
    each
        A function that is given each method's line as soon as it is finished.
    cancel
        An event that another thread may set, to stop the work. Workers are heard from, and so can
        be stopped, only between methods.

    Returns
    -------
    Comparison
        The `range`, its `verdict`, the table `methods`, and what `pycrr.plots.study_page` needs.

    Raises
    ------
    NoEstimateError
        If no method gives an estimate.
    concurrent.futures.CancelledError
        If `cancel` is set.

    Examples
    --------
    >>> pycrr.compare({"11": 30, "10": 60, "01": 50}).methods["size"].round().tolist()[:2]
    [240.0, 237.0]
    """
    check_level(level)
    terms = tuple(split_terms(by) if isinstance(by, str) else by or ())
    stated = {"times": times, "rate": rate, "exposure": exposure}
    if shared := {key: value for key, value in stated.items() if value is not None}:
        data = find("one_list").read(data, shared, keep=columns_of(terms), imputation=imputation)
    if not isinstance(data, CaptureData | Frequencies):
        data = read(data, keep=columns_of(terms), imputation=imputation)
    shown = first_copy(data, imputation, terms)  # a wrong name should not wait for the fits
    plans = list(plans_for(data, imputation, seed, shared))
    with stage("Comparing", len(plans) + bool(terms), progress, cancel) as advance:

        def finished(line: Line) -> None:
            if each:
                each(line)
            advance()

        tasks = [(data, level, plan) for plan in plans]
        lines = in_order(_line, tasks, [1] * len(plans), n_jobs=n_jobs, each=finished)
        if not any(line.fit for line in lines):
            raise NoEstimateError(f"No method gives an estimate. {lines[0].no_estimate}")
        groups = None
        if terms:
            wanted = "chapman" if len(data.lists) == 2 else "search"
            fitting = (x for x, line in zip(plans, lines, strict=True) if not line.set_aside)
            named = (x for x in plans if x[1].estimator == wanted)
            method, analysis = next(named, None) or next(fitting, plans[0])
            groups = _line(data, level, (method, replace(analysis, by=terms)), n_jobs)
            advance()
    result = Comparison(
        data=shown, level=level, lines=tuple(lines), groups=groups, curve=curve_of(lines, level)
    )
    for text in result.warnings:
        warn(ModelWarning, text)
    return result


def first_copy(
    data: CaptureData | Frequencies, imputation: str | None, by: Sequence[str] = ()
) -> CaptureData | Frequencies:
    """The data or, of imputed copies, the first. It is an error if `by` cannot group them."""
    if not (by or imputation):
        return data
    rows = data.by_row() if isinstance(data, Frequencies) else data  # it needs covariates
    grouping_columns(rows, by)
    if not imputation:
        return data
    first = imputed_copies(rows, imputation)[1][0]
    return cast(CaptureNumbers, first).frequencies() if isinstance(data, Frequencies) else first


def plans_for(
    data: CaptureData | Frequencies, imputation: str | None, seed: int, shared: Mapping[str, str]
) -> Iterator[tuple[Method, Analysis]]:
    """The methods that suit the data, in the order in which they are run."""
    frequencies = isinstance(data, Frequencies)
    for row in ESTIMATORS.values():
        for method in row.methods:
            fewest, most = method.lists
            if method.frequencies == frequencies and (
                frequencies or fewest <= len(data.lists) <= most
            ):
                analysis = Analysis(row.name, {**shared, **method.options}, imputation=imputation)
                if analysis.takes("seed") and seed != 0:
                    analysis = replace(analysis, options={**analysis.options, "seed": seed})
                yield method, analysis


def _line(
    data: CaptureData | Frequencies,
    level: float,
    plan: tuple[Method, Analysis],
    n_jobs: int | None = None,
) -> Line:
    method, analysis = plan
    try:
        with quietly(), stage(method.title, show=False):  # the line keeps the warnings
            fit = analysis.run(data, n_jobs)
            return Line(method, analysis, fit, fit.conf_int(method.interval, level=level))
    except PycrrError as error:
        return Line(method, analysis, no_estimate=str(error))


def curve_of(lines: Sequence[Line], level: float) -> Curve | None:
    """Vary what the search's model, or else independence, cannot know. One in the range leads."""
    lines = sorted(lines, key=lambda line: bool(line.set_aside))
    for wanted in ("search", "loglinear"):
        line = next((x for x in lines if x.fit and x.analysis.estimator == wanted), None)
        fit, copy = line and line.fit, None
        if line and isinstance(fit, PooledEstimate):
            key, fit = next(iter(fit.fits.items()))
            value = json.dumps(key, ensure_ascii=False) if isinstance(key, str) else label(key)
            copy = f"{quoted(str(line.analysis.imputation))} == {value}"
        fit = getattr(fit, "best", fit)
        if not isinstance(fit, LogLinearFit):
            continue
        names = [quoted(name) for name in fit.lists]
        term = ":".join(names)
        if len(names) > 2:
            term = f"I({' * '.join(f'(1 - {name})' for name in names)})"
        try:
            with quietly():
                result = sensitivity(
                    fit, term, odds_ratios=np.array(ODDS_RATIOS), interval="lognormal", level=level
                )
        except PycrrError:
            continue
        return Curve(fit.model, term, result, copy)
    return None
