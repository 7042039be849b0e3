"""The `rref port` command."""

import argparse
import sys
from pathlib import Path

from pycrr.errors import DataError
from rref.cli.output import add_output_arguments, finish
from rref.cli.scripts import add_script_arguments, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("script", metavar="SCRIPT", type=Path, help="a .R, .Rmd or .qmd file")
    add_script_arguments(parser, "stop the script after this long, and port what ran")
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        required=True,
        help="where ported.py goes, with a copy of the script's input files",
    )
    parser.add_argument(
        "--strict", action="store_true", help="exit 2 unless Python recomputes every figure"
    )
    parser.add_argument(
        "--keep-going", action="store_true", help="after an error, go on with the next statement"
    )
    parser.add_argument(
        "--calls",
        metavar="N",
        type=int,
        default=50,
        help="compare in full this many of a statement's fits (default: %(default)s)",
    )
    parser.add_argument("--force", action="store_true", help="replace an earlier port in DIR")
    add_output_arguments(parser)
    # The page may go in DIR, which does not exist yet, so `run` checks its place.
    page = next(action for action in parser._actions if action.dest == "html")
    parser.set_defaults(check_page=page.type)
    page.type = Path


def run(args: argparse.Namespace) -> int:
    from rref.port.api import port_script

    in_out = args.html and (args.html.parent, args.html.suffix) == (args.out, ".html")
    if args.html and not (in_out and not args.out.exists()):
        try:
            args.check_page(str(args.html))
        except argparse.ArgumentTypeError as error:
            raise DataError(f"--html: {error}") from None
    names = ("cwd", "arguments", "keep_going", "timeout", "calls", "force")
    options = {name: getattr(args, name) for name in names}
    with running("port", args.script) as tell:
        outcome = port_script(args.script, args.out, tell=tell, **options)
    if in_out:
        args.out.mkdir(parents=True, exist_ok=True)
    status, found = finish(outcome, args), outcome.extra
    for text in found["failures"] + outcome.notes[-1:] * (not found["files"]):
        print(f"rref: {text}", file=sys.stderr)
    complete = found["finished"] and found["files"]
    if found["missing_packages"] and (found["failures"] or not complete):
        missing = " and ".join(found["missing_packages"])
        print(f"rref: R lacks {missing}. Run `rref doctor` for the remedy.", file=sys.stderr)
        return 3
    if args.strict and (left := len(found["figures"]) - found["recomputed"]):
        print(f"rref: {left} of {len(found['figures'])} figures not recomputed.", file=sys.stderr)
        return 2
    if not outcome.compared and found["needs_r"]:  # no line is Python yet, but the port works
        status = 0
    return status or (0 if complete and not (args.strict and found["failures"]) else 2)
