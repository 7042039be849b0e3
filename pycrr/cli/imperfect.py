"""The flags that state errors in the lists."""

import argparse
from typing import Any

from pycrr._flags import names
from pycrr.errors import ModelError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "errors in the lists",
        "A rate is a share (0.03 or 3%), or the errors in a sample that was checked (12/400). "
        "In `pycrr sensitivity`, several values between commas make a curve.",
    ).add_argument
    for flag, metavar, text in (
        ("missed-links", "P", "the chance that two records of one person were not linked"),
        ("false-links", "P", "the share of the links made that join two people"),
        ("erroneous", "LIST=SHARE", "the share of a list's records that are of nobody in scope"),
    ):
        add(f"--{flag}", action="append", metavar=metavar, help=text)


def rates(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `CaptureData.with_errors`. A rate with several values has a list of them."""
    given: dict[str, Any] = {}
    for keyword in ("missed_links", "false_links"):
        if texts := getattr(args, keyword, None):
            given[keyword] = _one_or_more([value for text in texts for value in names(text)])
    by_list: dict[str, list[str]] = {}
    for text in getattr(args, "erroneous", None) or ():
        name = ""
        for field in names(text) or [""]:
            own, _, value = (part.strip() for part in field.rpartition("="))
            if not (name := own or name):
                raise ModelError(
                    f"--erroneous {text!r} needs a list and a share, as in --erroneous police=0.1."
                )
            by_list.setdefault(name, []).append(value)
    if by_list:
        given["erroneous"] = {name: _one_or_more(values) for name, values in by_list.items()}
    return given


def without_rates(args: argparse.Namespace) -> argparse.Namespace:
    """The same arguments, for reading the lists as they were linked."""
    return argparse.Namespace(**vars(args) | dict.fromkeys(rates(args)))


def _one_or_more(values: list[str]) -> str | list[str]:
    return values if len(values) > 1 else "".join(values)
