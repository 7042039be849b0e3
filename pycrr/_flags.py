"""An estimator's option as a command-line flag. Nothing here loads NumPy."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from pycrr.errors import ModelError


@dataclass(frozen=True)
class Flag:
    """How the command line sets one keyword.

    Attributes
    ----------
    name
        The flag, without its dashes.
    help, metavar
        What ``--help`` shows.
    parse
        From the text given, or the list of them if the flag is `repeated`, to the value.
    keyword
        The function's keyword, if it is not the flag's name with underscores.
    switch
        For a flag without text, the value that it sets.
    of_size
        Whether it states a population's size, which means something else for a group.
    label, kind
        For a form: see `Option`. The kind is needed only where the other fields do not show it.
    """

    name: str
    help: str
    metavar: str | None = None
    parse: Callable[[Any], object] = str
    choices: tuple[str, ...] = ()
    keyword: str = ""
    switch: bool | None = None
    repeated: bool = False
    of_size: bool = False
    label: str = ""
    kind: str = ""

    @property
    def dest(self) -> str:
        return self.name.replace("-", "_")

    def setting(self, given: str | list[str] | bool) -> tuple[str, object]:
        """The keyword and its value."""
        keyword = self.keyword or self.dest
        if self.switch is not None:
            return keyword, self.switch
        if isinstance(given, list) and not self.repeated:
            given = given[-1]
        if self.choices:
            if str(given).lower() not in self.choices:
                choices = ", ".join(self.choices)
                raise ModelError(f"--{self.name} is {given!r}. Choose from: {choices}.")
            return keyword, str(given).lower()
        try:
            return keyword, self.parse(given)
        except ModelError:
            raise
        except ValueError as error:
            if self.parse not in (int, float, numbers):
                raise
            kind = {int: "a whole number", float: "a number", numbers: "numbers between commas"}
            raise ModelError(f"--{self.name} is {given!r}. Give {kind[self.parse]}.") from error


@dataclass(frozen=True)
class Option:
    """A flag as a form shows it.

    Attributes
    ----------
    name, keyword
        The flag without its dashes, and the function's keyword.
    label, help
        A few plain words, and a longer explanation.
    kind
        "switch", "choice", "integer", "number", "text", "formula", "covariate" (the name of one),
        "column" (one that the reading needs) or "file" (a path).
    default
        What applies if it is left out; None if that is nothing, or depends on the rest.
    repeated
        Whether it may be given several times.
    """

    name: str
    keyword: str
    label: str
    help: str
    kind: str
    choices: tuple[str, ...]
    default: object
    repeated: bool

    @classmethod
    def of(cls, flag: Flag, default: object) -> Self:
        """`default` is that of the function's keyword."""
        kinds: dict[object, str] = {int: "integer", float: "number"}
        kind = flag.kind or ("choice" if flag.choices else kinds.get(flag.parse, "text"))
        if flag.switch is not None:
            kind, default = "switch", False
        keyword, text = flag.keyword or flag.dest, flag.help
        return cls(flag.name, keyword, flag.label, text, kind, flag.choices, default, flag.repeated)


def names(text: str) -> list[str]:
    """Split at commas. A name that holds a comma goes in double quotes."""
    fields = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [field.strip() for field in fields if field.strip()]


def numbers(text: str) -> list[float]:
    return [float(field) for field in names(text)]


def named_columns(flag: str, example: str) -> Callable[[list[str]], dict[str, list[str]]]:
    """The parser of a repeated flag whose texts are ``NAME=COL,COL``."""

    def parse(texts: list[str]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for text in texts:
            name, _, members = (part.strip() for part in text.partition("="))
            if not (name and members):
                raise ModelError(
                    f"--{flag} {text!r} needs a name and columns, as in --{flag} {example}."
                )
            if name in found:
                raise ModelError(f"--{flag} names {name!r} twice. Give each its own name.")
            found[name] = names(members)
        return found

    return parse
