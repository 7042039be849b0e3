"""What a study hands over. Each file is made in memory, as the command would write it."""

from collections.abc import Callable
from typing import NamedTuple

from pycrr._csv import csv_text
from pycrr.app import commands
from pycrr.app.code import program
from pycrr.app.commands import Command
from pycrr.app.pictures import DRAWING
from pycrr.app.work import Finding
from pycrr.app.workspace import Study
from pycrr.cli import compare, estimating
from pycrr.plots.page import page_text
from pycrr.study.claims_file import Claimed, claims_text
from pycrr.study.comparison.results import Comparison

_CLAIMS = "The figures as a test, which `rref verify` runs again. Keep it beside the data."


class Download(NamedTuple):
    title: str
    about: str
    make: Callable[[], str | bytes]


def of_comparison(study: Study, result: Comparison) -> dict[str, Download]:
    command = commands.comparing(study)

    def page() -> str:
        source = compare.source(command.parse(), [file.name for file in command.files], result)
        with DRAWING:
            return page_text(result, source)

    rows = "group" if result.groups and result.groups.fit else "method"
    return {
        "study.html": Download(
            "Study page",
            "The whole study, with no case’s record. For a PDF, open it and print.",
            page,
        ),
        "estimates.csv": Download(
            "Table", f"A row for each {rows}.", lambda: csv_text(compare.table(result))
        ),
        "claims.toml": Download(
            "Claims file", _CLAIMS, lambda: _claims(command, compare.claimed(result))
        ),
        **_to_repeat(study, command),
    }


def of_method(study: Study, result: Finding) -> dict[str, Download]:
    command, fit = commands.fitting(study), result.fit
    claimed = Claimed("Estimate", result.analysis, fit, result.interval, result.options)
    return {
        "estimate.csv": Download(
            "Table",
            "The size and its interval, with any groups.",
            lambda: csv_text(fit.to_frame(result.interval)),
        ),
        "claims.toml": Download("Claims file", _CLAIMS, lambda: _claims(command, [claimed])),
        **_to_repeat(study, command),
    }


def _to_repeat(study: Study, command: Command) -> dict[str, Download]:
    files = {
        "command.txt": Download("Command", "It repeats these figures.", lambda: f"{command}\n"),
        "study.py": Download("Python program", "The same, in Python.", lambda: program(command)),
    }
    if study.material.made and study.files:
        file = study.files[0]
        about = "The command, the program and the claims file read this."
        files[file.name] = Download("Data", about, lambda: file.content)
    return files


def _claims(command: Command, claimed: list[Claimed]) -> str:
    names = [file.name for file in command.files]
    return claims_text(claimed, names, estimating.reading_options(command.parse()))
