"""The `rref` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from pycrr import __version__
from pycrr.toolkit import run_command
from rref.errors import RUnavailableError

# Each is a module here with add_arguments(parser) and run(args), imported only when it is named.
_COMMANDS = {
    "verify": "compare pycrr with printed tables and with R",
    "check": "fit your own model in pycrr and in R, and compare every number",
    "port": "translate an R script into Python, and prove it against R",
    "prove": "hold any Python file to an R script, on real and altered inputs",
    "record": "store R's output for machines without R",
    "doctor": "say what is installed, what is missing and how to mend it",
}
_R_UNUSABLE = 3


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Status 0: done; 1: a cell differs; 2: bad input; 3: R is not usable."""
    argv = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="rref",
        description="Compare pycrr, cell by cell, with printed tables and with R.",
        epilog="Exit status: 0 done, 1 a cell differs, 2 bad input or no estimate, "
        "3 R was needed and is not usable.",
    )
    parser.add_argument("--version", action="version", version=f"rref {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )
        if argv[:1] == [name]:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(argv)
    unusable = False

    def run() -> int:
        nonlocal unusable
        try:
            return args.run(args)
        except RUnavailableError:
            unusable = True
            raise

    status = run_command("rref", run, as_json=getattr(args, "json", False))
    return _R_UNUSABLE if unusable else status
