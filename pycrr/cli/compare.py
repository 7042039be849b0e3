"""pycrr compare: run every method that suits the data, and show them side by side."""

import argparse
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pycrr.cli import common, estimating, reading
from pycrr.cli.output import collected_warnings

if TYPE_CHECKING:
    import pandas as pd

    from pycrr._typing import Source
    from pycrr.study.claims_file import Claimed
    from pycrr.study.comparison.results import Comparison, Line


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    estimating.add_study_arguments(parser)
    estimating.add_one_list_arguments(parser)
    add = parser.add_argument_group("methods").add_argument
    add("--occasions", metavar="T", help=estimating.OCCASIONS.help)
    add("--level", type=float, default=0.95, help="the level of every interval (default: 0.95)")
    add("--seed", type=int, default=0, help="seed for the methods that draw random numbers")
    add("--jobs", type=int, metavar="N", help="worker processes; -1 uses all cores")
    add = parser.add_argument_group("output").add_argument
    add("--html", metavar="OUT", help="write the study as one page, with no case-level data")
    add("--plot", metavar="OUT", help="draw the methods to a .png, .svg or .pdf file")
    add("--csv", metavar="OUT", help="write the methods or, with --by, the groups")
    add("--save", metavar="CLAIMS.toml", help="write the results as a claims file")
    add("--json", action="store_true", help="print JSON alone")


def run(args: argparse.Namespace) -> int:
    from pycrr import plots
    from pycrr._csv import write_csv
    from pycrr.plots._canvas import require_matplotlib, save
    from pycrr.study.claims_file import refuse_existing, write_claims

    common.check_outputs(args)
    if args.save:
        refuse_existing(args.save)
    if args.html or args.plot:
        require_matplotlib()
    with collected_warnings() as warnings:
        data = estimating.load(args)
        result = compared(args, data)
        if args.html:
            names = [Path(file).name for file in args.files]
            plots.study_page(result, args.html, source=source(args, names, result))
        if args.plot:
            save(plots.forest(result), args.plot)
        if args.csv:
            write_csv(table(result), args.csv)
        if args.save:
            write_claims(args.save, claimed(result), args.files, estimating.reading_options(args))
        report = result.to_dict() if args.json else result.summary()
    common.print_result(report, data, warnings)
    written = [path for path in (args.html, args.plot, args.csv, args.save) if path]
    if written and not args.json:
        print(f"\nWrote {', '.join(written)}.")
    return 0


def compared(
    args: argparse.Namespace, data: "Source", each: "Callable[[Line], object] | None" = None
) -> "Comparison":
    """The comparison that the flags ask for."""
    from pycrr.study.comparison.api import compare

    return compare(
        data,
        by=args.by,
        imputation=args.imputation,
        level=args.level,
        seed=args.seed,
        n_jobs=args.jobs,
        each=each,
        **estimating.one_list_options(args),
    )


def table(result: "Comparison") -> "pd.DataFrame":
    """What --csv writes."""
    if result.groups and result.groups.fit:
        return result.groups.fit.to_frame(result.groups.interval)
    methods = result.methods.set_index("title")
    return methods.assign(warnings=methods["warnings"].map(" ".join))


def claimed(result: "Comparison") -> "list[Claimed]":
    """What --save writes."""
    from pycrr.study.claims_file import Claimed

    return [
        Claimed(line.method.title + ", by group" * (line is result.groups), line.analysis, *own, {})
        for line in (*result.lines, result.groups)
        if line and line.fit and line.interval and (own := (line.fit, line.interval))
    ]


def source(args: argparse.Namespace, names: Sequence[str], result: "Comparison") -> str:
    """The files' `names`, and the flags that say how to read them."""
    from pycrr.data.questions import as_flags

    options, notes = estimating.reading_options(args) | {"model": None}, result.data.shareable_notes
    if "where" in options and not any(str(options["where"]) in note for note in notes):
        options["where"] = "(withheld)"
    return f"{shlex.join(names)} {as_flags(options)}".strip()
