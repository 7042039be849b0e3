"""What the reader has to tell the user."""

import copy
from collections.abc import Collection, Iterable
from typing import Self

from pycrr._text import some
from pycrr.data.questions import Question
from pycrr.errors import DataWarning, warn


class Notice(str):
    """A note that knows whether it is a warning, and its wording without any one case's data.

    `question` has the options that it suggests. `covariate` is set if it matters only to a fit
    that uses that column; notices with one `topic` say the same of different columns. It is
    `shaping` if it says which cases were kept or which lists were joined.
    """

    loud: bool
    shareable: str
    question: Question | None = None
    covariate: str = ""
    topic: str = ""
    shaping: bool = False

    def __new__(
        cls, message: str | Question, *, loud: bool = False, private: Iterable[str] = ()
    ) -> Self:
        notice = super().__new__(cls, text := str(message))
        for part in sorted(filter(None, private), key=len, reverse=True):
            text = text.replace(part, "(withheld)")
        notice.loud, notice.shareable = loud, text
        notice.question = message if isinstance(message, Question) else None
        return notice

    def about(self, subject: str, shareable: str | None = None) -> Self:
        """The same notice, led by the file or list that it concerns."""
        return self._worded(f"{subject}: {self}", f"{shareable or subject}: {self.shareable}")

    def _worded(self, text: str, shareable: str) -> Self:
        notice = type(self)(text)
        vars(notice).update(vars(self), shareable=shareable)
        return notice


def warning(text: str, private: Iterable[str] = ()) -> Notice:
    """Issue a DataWarning, and return it for the data to keep."""
    return Notice(warn(DataWarning, text), loud=True, private=private)


def shaping(text: str, private: Iterable[str] = ()) -> Notice:
    """A note of a step that changes what is estimated, which an account of the study must give."""
    notice = Notice(text, private=private)
    notice.shaping = True
    return notice


def bearing_on(notes: Iterable[str], used: Collection[str] | None = None) -> tuple[Notice, ...]:
    """The notes that matter to a fit of the covariates `used`, or of all. Repeats are joined."""
    groups: dict[object, list[Notice]] = {}
    for note in notes:
        notice = note if isinstance(note, Notice) else Notice(note)
        if not notice.covariate or used is None or notice.covariate in used:
            groups.setdefault((notice.topic,) if notice.topic else notice, []).append(notice)
    joined = []
    for first, *rest in groups.values():
        others = dict.fromkeys(repr(n.covariate) for n in rest if n.covariate != first.covariate)
        also = f" The like was found in {some(others)}." * bool(others)
        joined.append(first._worded(first + also, first.shareable + also))
    return tuple(joined)


def always_bearing(notes: Iterable[str], covariates: Collection[str]) -> list[str]:
    """The notes, once these covariates have chosen the cases and so matter to every fit."""
    notes = [copy.copy(note) for note in notes]
    for note in notes:
        if isinstance(note, Notice) and note.covariate in covariates:
            note.covariate = note.topic = ""
    return notes
