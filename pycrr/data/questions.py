"""What the reader asks where a file can be read in more than one way."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from pycrr.errors import DataError

_MOST_SHOWN = 6


@dataclass(frozen=True)
class Choice:
    """One answer to a `Question`.

    Attributes
    ----------
    label
        What must be true of the data, such as "each row is one case".
    keywords
        Those of `pycrr.read` that say so. They replace any given before under the same names.
    analysis
        The flags of ``pycrr fit``, if the data need an estimator that reads its own table.
    """

    label: str
    keywords: Mapping[str, Any]
    analysis: Mapping[str, Any] = field(default_factory=dict)

    @property
    def flags(self) -> str:
        """The same, as typed on a command line."""
        return as_flags({**self.keywords, **self.analysis})

    def __str__(self) -> str:
        instead = " in place of the file" * ("data" in self.keywords)
        python = ", ".join(f"{key}={x!r}" for key, x in self.keywords.items() if key != "data")
        return (
            f"If {self.label}, give {self.flags}{instead}{f' (Python: {python})' * bool(python)}."
        )


@dataclass(frozen=True)
class Question:
    """What was found and what it leaves open, with the answers. As text, it is the message.

    A `DataError` or a note that asks has one as its `question`.

    Examples
    --------
    >>> try:
    ...     pycrr.read({"A": [1, 0, None], "B": [0, 1, 1]}, lists=["A", "B"])
    ... except pycrr.errors.DataError as error:
    ...     print([choice.keywords for choice in error.question.choices])
    [{'blank': 'absent'}, {'blank': 'not-running'}]
    """

    text: str
    choices: tuple[Choice, ...]

    def error(self, kind: type[DataError] = DataError) -> DataError:
        """The error that stops reading until this is answered."""
        error = kind(str(self))
        error.question = self
        return error

    def to_dict(self) -> dict[str, object]:
        """The keys that the commands print as JSON."""
        choices = [asdict(choice) | {"flags": choice.flags} for choice in self.choices]
        return {"text": self.text, "choices": choices}

    def __str__(self) -> str:
        rest = ["And so on for the others."] * (len(self.choices) > _MOST_SHOWN)
        return " ".join([self.text, *map(str, self.choices[:_MOST_SHOWN]), *rest])


def ask(text: str, *choices: Choice) -> Question:
    return Question(text, choices)


def choice(label: str, **keywords: Any) -> Choice:
    return Choice(label, keywords)


def as_flags(keywords: Mapping[str, Any]) -> str:
    """Keywords of `pycrr.read` as the flags of a command."""
    flags = []
    for keyword, value in keywords.items():
        flag = f"--{keyword.replace('_', '-')}"
        if value is True:
            flags.append(flag)
        elif value is not None:
            texts = [_plain(value)]
            if isinstance(value, list | tuple):
                texts = [*value] if keyword == "merge" else [",".join(map(_listed, value))]
            flags += [f"{flag}{'=' if re.match('-[^0-9]', x) else ' '}{typed(x)}" for x in texts]
    return " ".join(flags)


def _plain(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _listed(name: object) -> str:
    text = _plain(name)
    return '"' + text.replace('"', '""') + '"' if "," in text or text[:1] == '"' else text


def typed(value: str) -> str:
    """Double quotes work in every shell, so single ones are kept for what needs them."""
    if value and all(c.isalnum() or c in "-_,./" for c in value):
        return value
    return shlex.quote(value) if set(value) & set('"$`\\!') else f'"{value}"'
