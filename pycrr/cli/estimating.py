"""The flags that choose an estimator, built from the table of estimators, and what they ask for."""

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pycrr._text import split_terms
from pycrr.cli import common, imperfect, reading
from pycrr.errors import ModelError
from pycrr.estimators import CLASSICAL_MODELS, ESTIMATORS, Estimator, Flag, find

if TYPE_CHECKING:
    from pycrr.data.capture import CaptureData
    from pycrr.data.imperfect.lists import ImperfectLists
    from pycrr.models.classical.counts import Frequencies
    from pycrr.study.analysis import Analysis

OCCASIONS = next(flag for flag in find("capture_model").flags if flag.name == "occasions")
_OF_ALL_FAMILIES = [f for f in find("one_list").flags if f.name in ("times", "rate", "exposure")]
_RESAMPLING = ("top", "resample")


def add_analysis_arguments(parser: argparse.ArgumentParser, only: str | None = None) -> None:
    """The data, the estimator and the interval. With `only`, the flags of that one estimator."""
    reading.add_arguments(parser)
    add_study_arguments(parser)
    rows = [find(only)] if only else list(ESTIMATORS.values())
    if only:
        parser.set_defaults(estimator=only)
    else:
        parser.add_argument(
            "--estimator",
            metavar="NAME",
            help=f"one of {', '.join(row.command_name for row in rows)}; each has its flags below",
        )
    added: dict[str, Flag] = {}
    for row in rows:
        again = [flag for flag in row.flags if flag.name in added]
        also = "; ".join(
            f"{_usage(flag)}" + f": {flag.help}" * (flag != added[flag.name]) for flag in again
        )
        title = "model" if only else f"--estimator {row.command_name}"
        purpose = f"{row.purpose[0].upper()}{row.purpose[1:]}." + f" Also {also}." * bool(again)
        group = parser.add_argument_group(title, None if only else purpose)
        for flag in row.flags:
            if added.setdefault(flag.name, flag) is flag and flag not in again:
                kind: dict[str, Any] = {"action": "append", "metavar": _metavar(flag)}
                if flag.switch is not None:
                    kind = {"action": "store_true"}
                group.add_argument(f"--{flag.name}", default=None, help=flag.help, **kind)
    group = common.add_interval_arguments(parser)
    if only in (None, "search"):
        imperfect.add_arguments(parser)
        text = "a search's bootstrap: "
        group.add_argument("--top", type=int, metavar="N", help=f"{text}choose among the N best")
        group.add_argument(
            "--resample",
            choices=["cases", "population"],
            help=f"{text}keep the number of cases as observed (default), or let it vary",
        )


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("groups and imputations").add_argument
    add(
        "--by",
        action="extend",
        type=split_terms,
        metavar="COL,COL",
        help='estimate each group apart; "cut(age, c(0, 18, 65, Inf))" makes bands',
    )
    add("--imputation", metavar="COL", help="the column that numbers stacked, imputed copies")


def add_one_list_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags by which a comparison is of the families for one list."""
    add = parser.add_argument_group("one list").add_argument
    for flag in _OF_ALL_FAMILIES:
        add(f"--{flag.name}", metavar=flag.metavar, help=flag.help)
    add("--one-list", action="store_true", help="each row is a sighting of the case in --id")


def one_list_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords that those flags give to every family."""
    return {flag.dest: getattr(args, flag.dest) for flag in _given(args, _OF_ALL_FAMILIES)}


def load(args: argparse.Namespace) -> "CaptureData | Frequencies | ImperfectLists":
    """The data in the files, as the estimator that the flags choose takes them."""
    return reader(args).load(args.files, reading_options(args))


def reader(args: argparse.Namespace) -> "Analysis":
    """As much of the analysis as bears on reading its data."""
    from pycrr.study.analysis import Analysis

    row = _chosen(args) if hasattr(args, "estimator") else None
    if row is None:  # every method will be run
        one_list = one_list_options(args) or getattr(args, "one_list", False)
        row = find("one_list" if one_list else "loglinear")
    by = tuple(args.by or ())
    if row.takes[0] == "lists":  # every estimator reads them alike
        return Analysis(by=by, imputation=args.imputation)
    return Analysis(row.name, settings(args, row), by, args.imputation)


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords that say how to read the files, as a claims file states them."""
    given = getattr(args, "occasions", None)
    options = reading.options(args) | imperfect.rates(args)
    return options | dict([] if given is None else [OCCASIONS.setting(given)])


def request(args: argparse.Namespace) -> tuple["Analysis", dict[str, Any]]:
    """The analysis that the flags ask for, and the keywords of its `conf_int`."""
    from pycrr.study.analysis import Analysis

    row = _chosen(args)
    options = settings(args, row)
    options.pop("occasions", None)  # the data carry it
    analysis = Analysis(row.name, options, tuple(args.by or ()), args.imputation)
    random = analysis.takes("seed")
    if random and args.seed is not None:
        options["seed"] = args.seed
    shared = analysis.takes("n_jobs") or bool(args.by or args.imputation)
    interval = common.interval_options(args, used=["seed"] * random + ["jobs"] * shared)
    if resampling := common.given(**{name: getattr(args, name, None) for name in _RESAMPLING}):
        if row.name != "search":
            raise ModelError(f"--{min(resampling)} is for a search. Add --estimator search.")
        if args.interval != "bootstrap":
            raise ModelError(f"--{min(resampling)} is for the bootstrap. Add --interval bootstrap.")
    return analysis, interval | resampling


def settings(args: argparse.Namespace, row: Estimator) -> dict[str, Any]:
    """The estimator's keywords. A flag of another estimator is an error."""
    own = {flag.name for flag in row.flags}
    for other in ESTIMATORS.values():
        for flag in _given(args, other.flags):
            if flag.name in own:
                continue
            if args.estimator is None and row.name == "loglinear":
                latent = other.name == "latent_class"
                purpose = "latent classes" if latent else other.command_name
                remedy = "--classes H" if latent else f"--estimator {other.command_name}"
                raise ModelError(f"--{flag.name} is for {purpose}. Add {remedy}.")
            raise ModelError(
                f"--{flag.name} does not go with --estimator {row.command_name}. Leave it out."
            )
    options: dict[str, Any] = {}
    sources: dict[str, str] = {}
    for flag in _given(args, row.flags):
        keyword = flag.keyword or flag.dest
        if sources.setdefault(keyword, flag.name) != flag.name:
            raise ModelError(f"Give --{sources[keyword]} or --{flag.name}, not both.")
        options[keyword] = flag.setting(getattr(args, flag.dest))[1]
    return options


def _chosen(args: argparse.Namespace) -> Estimator:
    if args.estimator is not None:
        return find(args.estimator)
    if args.classes is not None:
        return find("latent_class")
    if args.times is not None:
        return find("one_list")
    classical = find("capture_model")
    flags = [flag for flag in _given(args, classical.flags) if flag.name != "model"]
    named = args.model is not None and args.model[-1] in CLASSICAL_MODELS
    return classical if flags or named else find("loglinear")


def _given(args: argparse.Namespace, flags: Iterable[Flag]) -> list[Flag]:
    return [flag for flag in flags if getattr(args, flag.dest, None) is not None]


def _metavar(flag: Flag) -> str:
    return flag.metavar or (f"{{{','.join(flag.choices)}}}" if flag.choices else flag.dest.upper())


def _usage(flag: Flag) -> str:
    return f"--{flag.name}" + f" {_metavar(flag)}" * (flag.switch is None)
