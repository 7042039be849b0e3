"""The pycrr command."""

import argparse
from collections.abc import Sequence
from importlib import import_module

from pycrr import __version__
from pycrr.cli.output import run_command

# Each is a module here, with add_arguments(parser) and run(args). They import NumPy only in run.
COMMANDS = {
    "app": "open a whole study in your browser; nothing leaves this machine",
    "compare": "run every method that suits the data, and show them side by side",
    "fit": "estimate the population size by one method",
    "describe": "show how the file was read and how its lists overlap",
    "search": "compare log-linear models and choose one",
    "sensitivity": "show how the size depends on an assumption that the data cannot check",
    "rasch": "fit latent traits behind the lists (Rasch model)",
    "plan": "find how precise an estimate will be, before the data are collected",
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="pycrr",
        description="Estimate how many people overlapping lists have missed.",
        epilog="Exit status: 0 done; 2 bad input, or no estimate exists.",
    )
    parser.add_argument("--version", action="version", version=f"pycrr {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        module = import_module(f"pycrr.cli.{name}")
        command = commands.add_parser(
            name,
            help=purpose,
            usage="%(prog)s FILE... [options]",
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            allow_abbrev=False,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    args = parser.parse_args(argv)
    return run_command("pycrr", lambda: args.run(args), as_json=args.json)
