"""The command behind each screen. The app parses the text that it shows, and runs that."""

import argparse
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module
from typing import Any, NoReturn, Self

from pycrr._flags import names
from pycrr._text import split_terms
from pycrr.app.workspace import Flags, Study
from pycrr.data.bands import columns_of
from pycrr.data.questions import as_flags, typed
from pycrr.data.upload import Upload
from pycrr.errors import ModelError
from pycrr.estimators import ESTIMATORS, Estimator, Option, find
from pycrr.study.analysis import Analysis

SHAPING = ("where", "merge")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ModelError(f"{message.removeprefix('argument ')}. Correct it, or leave it out.")


@cache
def _parser(name: str) -> argparse.ArgumentParser:
    parser = _Parser(add_help=False, allow_abbrev=False)
    import_module(f"pycrr.cli.{name}").add_arguments(parser)
    return parser


@dataclass(frozen=True, eq=False)
class Command:
    """One of pycrr's commands, with files that are held in memory."""

    name: str
    files: tuple[Upload, ...]
    flags: Flags
    attached: Mapping[str, Upload] = field(default_factory=dict)

    def __str__(self) -> str:
        return " ".join(filter(None, ["pycrr", self.name, *self.file_names, self.flag_text]))

    @property
    def key(self) -> str:
        return f"{self} {[hash(file) for file in self.attached.values()]}"

    @property
    def file_names(self) -> list[str]:
        return [typed("./" * file.name.startswith("-") + file.name) for file in self.files]

    @property
    def flag_text(self) -> str:
        flags = {**self.flags, **{name: (file.name,) for name, file in self.attached.items()}}
        uses = ({name: text} for name, texts in flags.items() for text in texts or (True,))
        return " ".join(map(as_flags, uses))

    @property
    def words(self) -> list[str]:
        return shlex.split(self.flag_text)

    def parse(self) -> argparse.Namespace:
        """Its arguments. Wherever the command line takes a path, they hold an upload or nothing."""
        args = _parser(self.name).parse_args(self.words)
        args.files = list(self.files)
        for flag in find(args.estimator).flags if "estimator" in self.flags else ():
            if flag.kind == "file":
                file = self.attached.get(flag.name)
                setattr(args, flag.dest, file and [file])
        return args

    def with_flags(self, flags: Flags) -> Self:
        return replace(self, flags={**self.flags, **flags})


def as_texts(keywords: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """Python's keywords as flags."""
    flags = {}
    for keyword, value in keywords.items():
        name = keyword.replace("_", "-")
        if words := shlex.split(as_flags({keyword: value})):
            flags[name] = tuple(x.removeprefix(f"--{name}=") for x in words if x != f"--{name}")
    return flags


def rows_for(study: Study) -> list[Estimator]:
    """The estimators that take these data, and have a use for every column that has a role."""
    given = set(study.flags) & set(column_options(study.kind))
    rows = (row for row in ESTIMATORS.values() if study.kind in row.takes)
    return [row for row in rows if given <= {flag.name for flag in row.flags}]


def column_options(kind: str) -> dict[str, Option]:
    """The options that name the columns of this kind of data."""
    return {x.name: x for x in _options(kind) if x.kind == "column"}


def shared_options(kind: str) -> list[Option]:
    """The options of an estimator that `pycrr compare` takes too, and gives to each method."""
    taken = vars(_parser("compare").parse_args([]))
    options = (x for x in _options(kind) if x.kind in ("formula", "covariate"))
    return list({x.name: x for x in options if x.name.replace("-", "_") in taken}.values())


def _options(kind: str) -> list[Option]:
    own = (row for row in ESTIMATORS.values() if row.takes[0] == kind != "lists")
    return [option for row in own for option in row.options]


def is_compared(kind: str) -> bool:
    """Whether `pycrr compare` takes this kind of data."""
    return any(row.methods for row in ESTIMATORS.values() if kind in row.takes)


def comparing(study: Study) -> Command:
    flags = dict(study.flags)
    if study.kind == "one-list" and "times" not in flags:  # each row is a sighting
        flags["one-list"] = ()
    return Command("compare", study.files, flags)


def fitting(study: Study) -> Command:
    """The open method. The study's groups still decide what is a covariate, if it has none."""
    flags = {name: x for name, x in study.flags.items() if name not in _per_method(study)}
    if "by" in study.flags and study.method.get("by") != study.flags["by"]:
        terms = [term for text in study.flags["by"] for term in split_terms(text)]
        kept = [name for text in flags.get("keep", ()) for name in names(text)]
        flags |= as_texts({"keep": [*kept, *columns_of(terms)]})
    return Command("fit", study.files, {**flags, **study.method}, study.attached)


def reading(study: Study, shaped: bool = False) -> Command:
    """A command that reads the data as the study does; unless `shaped`, before it refines them."""
    left = () if shaped else (*SHAPING, *_per_method(study))
    flags = {name: x for name, x in study.flags.items() if name not in left}
    # The estimator that names the fewest columns asks for no more than the data have.
    rows = sorted(rows_for(study), key=lambda row: sum(x.kind == "column" for x in row.flags))
    if rows and rows[0].takes[0] != "lists":
        named = flags.keys() & column_options(study.kind)
        flags["estimator"] = (rows[0 if named else -1].command_name,)
    return Command("fit", study.files, flags)


def opened(study: Study, row: Estimator) -> Study:
    """The study with this estimator open, at its defaults."""
    inherited = {name: x for name, x in study.flags.items() if name in _per_method(study)}
    return study.with_method({"estimator": (row.command_name,), **inherited})


def opened_line(study: Study, analysis: Analysis, interval: str | None) -> Study:
    """The study with one line of its comparison open."""
    row = find(analysis.estimator)
    method = dict(opened(study, row).method)
    if not analysis.by:
        method.pop("by", None)
    for flag in row.flags:
        value = analysis.options.get(flag.keyword or flag.dest)
        if value is not None and flag.kind != "column" and flag.switch in (None, value):
            method |= as_texts({flag.name: value if flag.switch is None else True})
    return study.with_method(method | as_texts({"interval": interval}))


def _per_method(study: Study) -> tuple[str, ...]:
    """The flags of the study that a method starts with, and may change for itself."""
    return ("by", "level", *(option.name for option in shared_options(study.kind)))
