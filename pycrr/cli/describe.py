"""pycrr describe: how a file was read, and how its lists overlap."""

import argparse
import json
from dataclasses import replace

from pycrr.cli import reading
from pycrr.cli.output import collected_warnings, print_json, print_warnings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    parser.add_argument("--plot", metavar="OUT", help="draw the overlap in a .png, .svg or .pdf")
    parser.add_argument("--json", action="store_true", help="print JSON alone")


def run(args: argparse.Namespace) -> int:
    from pycrr.data.describe import describe

    with collected_warnings() as warnings:
        data = reading.load(args, imputation="copy" if args.copies else None)
    if args.copies:  # together they would count each case once for every copy
        data = data.where(f"copy == {json.dumps(data.covariates['copy'].iloc[0])}")
    description = describe(data)
    notes = tuple(note for note in description.notes if note not in warnings)
    if args.plot:
        from pycrr.plots import overlap
        from pycrr.plots._canvas import save

        save(overlap(data), args.plot)
    if args.json:
        observed = description.observed
        print_json(
            {
                "observed": int(observed) if float(observed).is_integer() else observed,
                "lists": data.lists,
                "reading": data.reading and data.reading.to_dict(),
                "by_list": description.by_list.to_dict("index"),
                "overlaps": description.overlaps.to_dict("index"),
                "frequencies": description.frequencies.to_dict(),
                "patterns": description.patterns.to_dict(),
                "covariates": description.covariates.to_dict("index"),
                "notes": (*notes, *description.hints),
                "warnings": warnings,
            }
        )
    else:
        print(replace(description, notes=notes).summary(), flush=True)
        print_warnings(warnings)
    return 0
