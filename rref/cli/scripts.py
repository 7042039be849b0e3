"""What the commands that run a user's script have in common."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rref.cli.output import progress

_LOG_SECONDS = 3


def add_script_arguments(parser: argparse.ArgumentParser, timeout: str) -> None:
    parser.epilog = "This runs the script, with your rights. Give it only code that you trust."
    own = "after --, the script's own arguments"
    # With nargs="*", argparse would take none of them straight after SCRIPT, and refuse them later.
    parser.add_argument(
        "arguments", metavar="ARGS", nargs="+", default=[], help=own
    ).required = False
    parser.add_argument(
        "--cwd", metavar="FOLDER", type=Path, help="where the script runs (default: its folder)"
    )
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=600,
        help=f"{timeout} (default: %(default)s)",
    )


@contextmanager
def running(command: str, *files: Path) -> Iterator[Callable[[str], object]]:
    """Warn that code will run, and yield a function that shows the present step."""
    print(
        f"Warning: rref {command} runs the code in {' and '.join(map(str, files))}, which can do "
        "whatever you can, such as change your files.",
        file=sys.stderr,
    )
    last = time.monotonic()

    def in_a_log(step: str) -> None:
        nonlocal last
        if time.monotonic() > last + _LOG_SECONDS:
            last = time.monotonic()
            print(f"  {step}", file=sys.stderr, flush=True)

    with progress(files[0].name) as show:
        yield show if sys.stderr.isatty() else in_a_log
