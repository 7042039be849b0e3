"""What the commands of pycrr and rref share: JSON, warnings and exit statuses."""

import json
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pycrr._progress import stage
from pycrr.errors import DataError, PycrrError, PycrrWarning

BAD_INPUT = 2


def print_json(document: object) -> None:
    """Print strict JSON: a number that is not finite becomes null."""
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return None if type(value).__name__ in ("NAType", "NaTType") else str(value)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Around a command's work: keep the text of pycrr's warnings, to print with the result.

    A terminal shows progress meanwhile, so print nothing inside the block. If it fails, the
    warnings go to standard error, since they may explain the failure.
    """
    with _collected() as texts, stage():
        yield texts


@contextmanager
def _collected() -> Iterator[list[str]]:
    texts: list[str] = []
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if not issubclass(category, PycrrWarning):
                show_other(message, category, *rest)
            elif str(message) not in texts:
                texts.append(str(message))

        warnings.simplefilter("always", PycrrWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield texts
        except PycrrError:
            print_warnings(texts)
            raise


def print_warnings(texts: list[str]) -> None:
    for text in texts:
        print(f"Warning: {text}", file=sys.stderr)


def run_command(program: str, command: Callable[[], int], *, as_json: bool = False) -> int:
    """Run a command. Print the warnings that it did not collect, and an error without traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot show every name
            stream.reconfigure(errors="backslashreplace")
    try:
        with _collected() as texts:
            status = command()
        print_warnings(texts)
        sys.stdout.flush()
    except PycrrError as error:
        print(f"{program}: error: {error}", file=sys.stderr)
        if as_json:
            asked = error.question if isinstance(error, DataError) else None
            failure = {"type": type(error).__name__, "message": str(error)}
            print_json({"error": failure | ({"question": asked.to_dict()} if asked else {})})
        return BAD_INPUT
    except KeyboardInterrupt:
        print(f"{program}: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
