"""The size at each stop of a slider. All are worked out first, so that moving it takes no time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pycrr._progress import stage
from pycrr.app import commands, work
from pycrr.app.commands import Command, as_texts
from pycrr.app.jobs import Job, Jobs
from pycrr.app.workspace import Study
from pycrr.cli import imperfect, sensitivity
from pycrr.errors import PycrrError
from pycrr.intervals.interval import Interval
from pycrr.result import Estimate
from pycrr.study.comparison.results import Curve
from pycrr.study.sensitivity.error_rates import ErrorSensitivity

DEPENDENCE, ERRONEOUS = "dependence", "erroneous"


class Slider(NamedTuple):
    """`start` is the stop at which nothing is assumed."""

    title: str
    stops: Sequence[float]
    start: int = 0


_RATIOS = (0.25, 0.3, 0.35, 0.42, 0.5, 0.6, 0.7, 0.84, 1, 1.2, 1.4, 1.7, 2, 2.4, 2.8, 3.4, 4)
SLIDERS = {
    DEPENDENCE: Slider("Dependence", _RATIOS, _RATIOS.index(1)),
    "missed-links": Slider("Missed links", [step / 200 for step in range(21)]),
    "false-links": Slider("False links", [step / 200 for step in range(21)]),
    ERRONEOUS: Slider("Erroneous records", [step / 100 for step in range(21)]),
}


@dataclass(frozen=True, eq=False)
class Notch:
    """The estimate at one value, or the `problem` with that value."""

    value: float
    command: Command
    size: float | None = None
    interval: Interval | None = None
    warnings: tuple[str, ...] = ()
    problem: str = ""


def sliding(jobs: Jobs, study: Study, curve: Curve, name: str, subject: str) -> Job:
    """Its value is a list of `Notch`. `subject` is the term, or the list, that is varied."""
    method = {"estimator": "loglinear", "model": curve.model, "interval": "lognormal"}
    level = {"level": study.flags["level"]} if "level" in study.flags else {}
    base = commands.fitting(study.with_method(as_texts(method) | level))
    flags = dict(base.flags)
    if curve.copy:  # one imputed copy, as on the study page
        flags["where"] = (*flags.get("where", ()), curve.copy)
    base = Command("sensitivity", base.files, flags)

    def stops(_: Job) -> list[Notch]:
        found = []
        with stage("Fitting", len(SLIDERS[name].stops)) as advance:
            for value in SLIDERS[name].stops:
                found.append(_notch(study, base.with_flags(_flags(name, subject, value)), value))
                advance()
        return found

    return work.start(jobs, study, f"{base.key} {name} {subject}", "Working out the curve", stops)


def _flags(name: str, subject: str, value: float) -> dict[str, tuple[str, ...]]:
    if name == DEPENDENCE:
        return as_texts({"term": subject, "odds_ratios": value})
    return as_texts({name: [f"{subject}={value:g}"] if name == ERRONEOUS else value})


def _notch(study: Study, command: Command, value: float) -> Notch:
    try:
        data = work.load(study.material, imperfect.without_rates(args := command.parse()))
        result = sensitivity.varied(args, data)
    except PycrrError as error:
        return Notch(value, command, problem=str(error))
    fit: Estimate | None
    own: tuple[str, ...]
    if isinstance(result, ErrorSensitivity):
        point = result.points[0]
        fit, interval, own, problem = point.fit, point.interval, (), point.no_estimate
    else:
        fit, interval, own, problem = result.fits[0], result.intervals[0], result.warnings, None
    if not (fit and interval):
        return Notch(value, command, problem=problem or "")
    texts = dict.fromkeys([*own, *fit.warnings, *interval.warnings])
    return Notch(value, command, fit.size, interval, tuple(texts))
