"""The jobs behind the pages. Each runs a command, by the functions that the command line uses."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from pycrr._progress import stage
from pycrr.app import commands
from pycrr.app.commands import Command
from pycrr.app.jobs import Job, Jobs
from pycrr.app.workspace import Material, Study
from pycrr.cli import compare, estimating, imperfect, plan
from pycrr.data.describe import Description, describe
from pycrr.data.reader import preview
from pycrr.errors import DataError, PycrrError
from pycrr.estimators import Method
from pycrr.intervals.interval import Interval
from pycrr.result import Estimate
from pycrr.study.analysis import Analysis, with_lists
from pycrr.study.comparison.api import curve_of, first_copy, plans_for
from pycrr.study.comparison.line import Line
from pycrr.study.planning.api import plan as make_plan
from pycrr.summary import Summary

FIRST_ROWS = 6
_MOST_LOADED = 4
_MOST_FITS = 60


@dataclass(frozen=True, eq=False)
class Opening:
    """How data were read, or the `error` that stopped it. `data` is the first imputed copy."""

    rows: pd.DataFrame | None
    data: Any = None
    description: Description | None = None
    error: PycrrError | None = None


@dataclass(frozen=True, eq=False)
class Finding:
    """One method's result. `interval` is the one asked for, and `leading` the one to report."""

    analysis: Analysis
    fit: Estimate
    interval: Interval
    leading: Interval
    options: dict[str, Any]
    summary: Summary


def start(jobs: Jobs, study: Study, key: str, title: str, work: Callable[[Job], object]) -> Job:
    return jobs.start(study.material.key, (title, key), title, work)


def reading(jobs: Jobs, study: Study) -> Job:
    """Its value is an `Opening`, of the data before they are refined."""
    command = commands.reading(study)
    key = f"{study.kind} {command.key}"
    return start(jobs, study, key, "Reading the data", lambda _: _open(study, command))


def shaping(jobs: Jobs, study: Study) -> Job:
    """It fails if the study's groups, filters, merges or imputations cannot be applied."""
    command = commands.reading(study, shaped=True)

    def work(_: Job) -> None:
        data = load(study.material, args := command.parse())
        first_copy(data, args.imputation, args.by or ())

    return start(jobs, study, command.key, "Applying your choices", work)


def modelling(jobs: Jobs, study: Study, line: Line) -> Job:
    """Its value is the `Curve` of a log-linear line, which says what can be varied; or None."""
    command = commands.fitting(opened(study, line))
    level = line.interval.level if line.interval else 0.95
    return start(jobs, study, command.key, "Finding the model", lambda _: curve_of([line], level))


def comparing(jobs: Jobs, study: Study) -> Job:
    """Its first item lists the methods to come, and each further one is a finished `Line`.

    Its value is a `Comparison`, or None for data that `pycrr compare` does not take.
    """
    key = f"{study.kind} {commands.comparing(study).key}"
    work = _compare if commands.is_compared(study.kind) else _each_estimator
    return start(jobs, study, key, "Comparing the methods", lambda job: work(job, study))


def fitting(jobs: Jobs, study: Study) -> Job:
    """Its value is a `Finding`."""
    return start(jobs, study, commands.fitting(study).key, "Fitting", lambda _: fitted(study))


def planning(jobs: Jobs, study: Study) -> Job:
    """Its value is a `Plan`."""
    command = Command("plan", (), study.flags)

    def work(_: Job) -> object:
        result = make_plan(**plan.keywords(command.parse()))
        result.curve  # noqa: B018 - the plot needs it, and no other plot is drawn meanwhile
        return result

    return start(jobs, study, command.key, "Simulating studies", work)


def load(material: Material, args: argparse.Namespace) -> Any:
    """The data of a command. A large file is read once for all the commands that read it alike."""
    rates, plain = imperfect.rates(args), imperfect.without_rates(args)
    key = repr((estimating.reader(plain), estimating.reading_options(plain)))
    if (data := material.loaded.get(key)) is None:
        _remember(material.loaded, key, data := estimating.load(plain), _MOST_LOADED)
    return with_lists(data).with_errors(**rates) if rates else data


def fitted(study: Study) -> Finding:
    command = commands.fitting(study)
    analysis, options = estimating.request(args := command.parse())
    if line := study.material.fits.get(command.key):
        fit, interval = line.fit, line.interval
    else:
        fit = analysis.run(load(study.material, args))
        interval = fit.conf_int(**options)
    leading = fit._report(interval).leading.whole
    return Finding(analysis, fit, interval, leading, options, fit.summary(interval))


def opened(study: Study, line: Line) -> Study:
    return commands.opened_line(study, line.analysis, line.method.interval)


def _remember(store: dict[str, Any], key: str, value: object, most: int) -> None:
    store[key] = value
    for old in list(store)[:-most]:
        store.pop(old, None)


def _open(study: Study, command: Command) -> Opening:
    rows = None
    try:
        rows = _first_rows(args := command.parse())
        _require_occasions(study)
        data = load(study.material, args)
        data = first_copy(data, args.imputation)
        return Opening(rows, data, describe(data) if data.lists else None)
    except PycrrError as error:
        return Opening(rows, error=error)


def _first_rows(args: argparse.Namespace) -> pd.DataFrame | None:
    """If no table can be shown, the reading says why. With a sheet per list, show the first."""
    for file, sheet in product(args.files[:1], (args.sheet, 1)):
        with suppress(PycrrError):
            return preview(file, FIRST_ROWS, sheet=sheet, encoding=args.encoding)
    return None


def _require_occasions(study: Study) -> None:
    """Without them, the commands would take these data for lists."""
    if study.kind == "frequencies" and "occasions" not in study.flags:
        raise DataError("Say on how many occasions a case could be caught, with --occasions.")


def _compare(job: Job, study: Study) -> object:
    _require_occasions(study)
    args = commands.comparing(study).parse()
    data = load(study.material, args)

    def finished(line: Line) -> None:
        if line.fit:  # so that opening it needs no second fit
            key = commands.fitting(opened(study, line)).key
            _remember(study.material.fits, key, line, _MOST_FITS)
        line.warnings, line.set_aside  # noqa: B018 - worked out here, not while a page waits
        job.items.append(line)

    job.items.append([method for method, _ in plans_for(data, None, args.seed, {})])
    result = compare.compared(args, data, each=finished)
    if result.groups:
        finished(result.groups)
    return result


def _each_estimator(job: Job, study: Study) -> None:
    load(study.material, commands.reading(study, shaped=True).parse())
    rows = commands.rows_for(study)
    job.items.append(methods := [Method(row.title, f"For {row.purpose}.") for row in rows])
    with stage("Fitting", len(rows)) as advance:
        for row, method in zip(rows, methods, strict=True):
            own = commands.opened(study, row)
            analysis = estimating.request(commands.fitting(own).parse())[0]
            try:
                result = fitted(own)
                job.items.append(Line(method, analysis, result.fit, result.interval))
            except PycrrError as error:
                job.items.append(Line(method, analysis, no_estimate=str(error)))
            advance()
