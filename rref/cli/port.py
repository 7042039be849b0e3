"""The `rref port` command."""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path

from pycrr.errors import DataError
from rref.cli.output import add_output_arguments, finish, progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "This runs the script, with your rights. Port only code that you trust."
    parser.add_argument("script", metavar="SCRIPT", type=Path, help="a .R, .Rmd or .qmd file")
    own = "after --, the script's own arguments"
    # With nargs="*", argparse would take none of them straight after SCRIPT, and refuse them later.
    parser.add_argument(
        "arguments", metavar="ARGS", nargs="+", default=[], help=own
    ).required = False
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        required=True,
        help="where ported.py goes, with a copy of the script's input files",
    )
    parser.add_argument(
        "--cwd", metavar="FOLDER", type=Path, help="where the script runs (default: its folder)"
    )
    parser.add_argument(
        "--strict", action="store_true", help="exit 2 unless every figure was recomputed"
    )
    parser.add_argument(
        "--keep-going", action="store_true", help="after an error, go on with the next statement"
    )
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=600,
        help="stop the script after this long, and port what ran (default: %(default)s)",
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


def _in_a_log() -> Callable[[str], None]:
    """Progress where no line can be redrawn: the present step, every few seconds."""
    last = time.monotonic()

    def tell(step: str) -> None:
        nonlocal last
        if time.monotonic() > last + 3:
            last = time.monotonic()
            print(f"  {step}", file=sys.stderr, flush=True)

    return tell


def run(args: argparse.Namespace) -> int:
    from rref.port.api import port_script

    in_out = args.html and (args.html.parent, args.html.suffix) == (args.out, ".html")
    if args.html and not (in_out and not args.out.exists()):
        try:
            args.check_page(str(args.html))
        except argparse.ArgumentTypeError as error:
            raise DataError(f"--html: {error}") from None
    print(
        f"Warning: rref port runs the code in {args.script}, which can do whatever you can, such "
        "as change your files.",
        file=sys.stderr,
    )
    names = ("cwd", "arguments", "keep_going", "timeout", "calls", "force")
    options = {name: getattr(args, name) for name in names}
    with progress(args.script.name) as show:
        tell = show if sys.stderr.isatty() else _in_a_log()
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
