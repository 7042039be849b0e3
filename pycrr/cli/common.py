"""Flags and output that the estimating commands share."""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from pycrr.cli.output import print_json
from pycrr.errors import DataError, ModelError, ModelWarning, warn

if TYPE_CHECKING:
    from pycrr.data.reading import Reading


class Noted(Protocol):
    @property
    def notes(self) -> tuple[str, ...]: ...

    @property
    def reading(self) -> "Reading | None": ...


def add_interval_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("interval")
    group.add_argument(
        "--interval",
        choices=[
            "profile",
            "lognormal",
            "wald",
            "bootstrap",
            "averaged",
            "credible",
            "exact",
            "poisson",
            "inverse",
        ],
        help="how to compute the interval (default: the estimator's own)",
    )
    group.add_argument("--level", type=float, help="confidence level (default: 0.95)")
    group.add_argument("--replicates", type=int, metavar="B", help="bootstrap replicates")
    group.add_argument("--seed", type=int, help="seed for whatever is random")
    group.add_argument("--jobs", type=int, metavar="N", help="worker processes; -1 uses all cores")
    return group


def add_output_arguments(parser: argparse.ArgumentParser, plot: str, table: bool = False) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--plot", metavar="OUT", help=f"draw {plot} to a .png, .svg or .pdf file")
    if table:
        group.add_argument(
            "--csv", metavar="OUT", help="write each group or stratum, and the total"
        )
    group.add_argument("--json", action="store_true", help="print JSON alone")


def given(**options: object) -> dict[str, Any]:
    """The options that the user set, so that the others keep the library's defaults."""
    return {name: value for name, value in options.items() if value is not None}


def interval_options(args: argparse.Namespace, used: Sequence[str] = ()) -> dict[str, Any]:
    """The arguments of `conf_int`. `used` has those of --seed and --jobs that the fit takes."""
    options = given(method=args.interval, level=args.level)
    if args.interval == "bootstrap":
        return options | given(replicates=args.replicates, seed=args.seed, n_jobs=args.jobs)
    if args.replicates is not None:
        raise ModelError("--replicates is for the bootstrap. Add --interval bootstrap.")
    for name, why in (("seed", "nothing here is random"), ("jobs", "this is a single fit")):
        if getattr(args, name) is not None and name not in used:
            warn(ModelWarning, f"--{name} has no effect, since {why}. It is for the bootstrap.")
    return options


def check_outputs(args: argparse.Namespace) -> None:
    """Before the work starts, refuse to write over the data or into a folder that is not there."""
    inputs = {Path(file).resolve() for file in args.files}
    for flag in ("csv", "html", "plot", "save"):
        if not (path := getattr(args, flag, None)):
            continue
        if Path(path).resolve() in inputs:
            raise DataError(f"--{flag} {path} would replace the data. Name another file.")
        if not Path(path).resolve().parent.is_dir():
            raise DataError(f"Cannot write {path}: its folder does not exist. Make it first.")


def print_result(report: str | dict[str, Any], data: Noted, warnings: list[str]) -> None:
    """Print a result's summary or JSON, which has the notes on the covariates that it uses."""
    if isinstance(report, str):
        print_report(report, data, warnings, used=())
        return
    rest, own = remarks(data, warnings, used=()), report.get("warnings", ())
    notes = dict.fromkeys([*report.get("notes", ()), *rest["notes"]])
    loud = dict.fromkeys([*own, *rest["warnings"], *(note for note in notes if note in warnings)])
    rest |= {"notes": [note for note in notes if note not in loud], "warnings": list(loud)}
    print_json(report | rest)


def remarks(
    data: Noted, warnings: list[str], used: Collection[str] | None = None
) -> dict[str, Any]:
    """The last keys of every JSON document, with the notes that bear on the covariates `used`."""
    from pycrr.data.notices import bearing_on

    kept = bearing_on(data.notes, used)
    loud = [note for note in kept if note.loud or note in warnings]
    return {
        "reading": data.reading and data.reading.to_dict(),
        "notes": [note for note in kept if note not in loud],
        "warnings": [*loud, *(text for text in warnings if text not in data.notes)],
    }


def print_report(
    summary: str, data: Noted, warnings: list[str], used: Collection[str] | None = None
) -> None:
    """Print a summary, then the warnings, the notes and the reading that it lacks."""
    rest, shown = remarks(data, warnings, used), " ".join(summary.split())
    kinds = {"Warning": rest["warnings"], "Note": rest["notes"], "Read as": [data.reading or ""]}
    lines = [
        f"{kind}: {text}"
        for kind, texts in kinds.items()
        for text in texts
        if " ".join(str(text).split()) not in shown
    ]
    print("\n\n".join(part for part in (summary, "\n".join(lines)) if part))
