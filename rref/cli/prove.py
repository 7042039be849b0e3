"""The `rref prove` command."""

import argparse
from pathlib import Path

from rref.cli.output import add_output_arguments, finish
from rref.cli.scripts import add_script_arguments, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("script", metavar="SCRIPT", type=Path, help="a .R, .Rmd or .qmd file")
    parser.add_argument("port", metavar="PORT", type=Path, help="a Python file that does the same")
    parser.add_argument(
        "--inputs",
        metavar="FOLDER",
        type=Path,
        help="also try these files in place of the script's",
    )
    add_script_arguments(parser, "stop either program after this long")
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from rref.prove.api import prove

    options = {name: getattr(args, name) for name in ("cwd", "inputs", "arguments", "timeout")}
    with running("prove", args.script, args.port) as tell:
        outcome = prove(args.script, args.port, tell=tell, **options)
    return finish(outcome, args)
