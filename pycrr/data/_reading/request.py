"""What the user asked for, what the reader has to tell them, and its limits."""

import reprlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

from pycrr.data.notices import Notice
from pycrr.data.questions import Choice, Question, choice
from pycrr.errors import DataError, DataWarning, LimitError, warn

MAX_BYTES = 2 * 10**9
MAX_CELLS = 5 * 10**8
MAX_COLUMNS = 20_000
MAX_LISTS = 1_000
NONE = "none"  # as the count or the id: no column is

_SHORT = reprlib.Repr()
_SHORT.maxstring = 80
_MEANINGS = {"no": "not on the list", "yes": "on the list", "missing": "unknown"}


class NoListsError(DataError):
    """A sheet has no capture data, as opposed to capture data with a fault."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `pycrr.read`. An empty `count` or `id` says that there is none.

    `tested` has the names that the condition uses, and `modelled` those of the formulas.
    """

    lists: tuple[str, ...] | None = None
    count: tuple[str, ...] | None = None
    covariates: tuple[str, ...] | None = None
    id: tuple[str, ...] | None = None
    source: str | None = None
    yes: tuple[str, ...] | None = None
    no: tuple[str, ...] | None = None
    missing: tuple[str, ...] | None = None
    blank: str | None = None
    suppressed: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    keep: tuple[str, ...] | None = None
    keep_totals: bool | None = None
    imputation: str | None = None
    where: str | None = None
    tested: tuple[str, ...] = ()
    modelled: tuple[str, ...] = ()

    @property
    def kept(self) -> list[str]:
        """The columns that are covariates, whatever they look like."""
        return [name for name in (*(self.keep or ()), self.imputation) if name]

    @property
    def asked(self) -> list[str]:
        """The columns that were named as covariates."""
        return [*(self.covariates or ()), *self.kept]

    @property
    def columns(self) -> list[str]:
        """Every name that may be a column's."""
        groups = (self.lists, self.covariates, self.count, self.kept, self.id, (self.source,))
        return [name for group in groups for name in group or () if name]

    def advise(self, keyword: str, sentence: str) -> str:
        """A sentence with the option in place of {}, or nothing if that option was given."""
        given = getattr(self, keyword) is not None
        return "" if given else " " + sentence.replace("{}", option(keyword))

    def adding(self, **values: str) -> dict[str, list[str]]:
        """These keywords, each with one more value than it was given."""
        return {key: [*(getattr(self, key) or ()), value] for key, value in values.items()}

    def meanings(self, code: str, *keywords: str) -> list[Choice]:
        """What a code in a cell could be declared to mean."""
        return [
            Choice(f"it means {_MEANINGS[keyword]}", self.adding(**{keyword: code}))
            for keyword in keywords or _MEANINGS
        ]

    def no_list(self, name: str) -> list[Choice]:
        """The choice that makes a guessed list a covariate."""
        return [Choice(f"{name!r} is no list", self.adding(keep=name))] * (self.lists is None)

    def refuse(self, keywords: Iterable[str], what: str) -> None:
        for keyword in sorted(keywords):
            if getattr(self, keyword) is not None:
                raise DataError(f"{option(keyword)} does not apply to {what}. Leave it out.")


class _Named(Protocol):
    @property
    def heading(self) -> str: ...


@dataclass
class Log:
    """Notices, held back until the data have been read, so that a failed try says nothing.

    `private` is the part of a message that quotes an id, or the value of a single case. `met` has
    the meanings of the declared codes that some cell holds. `row` and `roles` make the `Reading`.
    """

    entries: list[Notice] = field(default_factory=list)
    met: set[int] = field(default_factory=set)
    row: str = ""
    roles: dict[str, str] = field(default_factory=dict)
    copies: int = 0

    def note(self, message: str | Question, *private: str) -> Notice:
        self.entries.append(Notice(message, private=private))
        return self.entries[-1]

    def warn(self, message: str | Question, *private: str) -> Notice:
        self.entries.append(Notice(message, loud=True, private=private))
        return self.entries[-1]

    def assign(self, role: str, columns: Iterable[_Named]) -> None:
        """Give a role to those of the file's own columns that have none."""
        for column in columns:
            if column.heading and self.roles.get(column.heading, "unused") == "unused":
                self.roles[column.heading] = role

    def extend(self, other: "Log", subject: str = "", shareable: str | None = None) -> None:
        self.entries += [n.about(subject, shareable) if subject else n for n in other.entries]
        self.met |= other.met
        self.row = self.row or other.row
        self.roles |= other.roles | {k: role for k, role in self.roles.items() if role != "unused"}

    def publish(self) -> list[Notice]:
        """Issue the warnings, and return every notice."""
        notices = list(dict.fromkeys(self.entries))
        for notice in notices:
            if notice.loud:
                warn(DataWarning, str(notice))
        return notices


ONE_CASE = choice("each row is one case", count=NONE)
OTHER_CASES = choice("they are other cases", keep_totals=True)


def these_lists(label: str, names: Sequence[str]) -> list[Choice]:
    """The choice of these lists, if there are enough for an estimate."""
    return [choice(label, lists=list(names))] if len(names) > 1 else []


def option(name: str) -> str:
    """An option as the command line and Python spell it."""
    return f"--{name.replace('_', '-')} (Python: {name}=)"


def quoted(values: Iterable[object], most: int = 12) -> str:
    """Names or cells for a message, cut short if there are many."""
    shown = [_SHORT.repr(str(value)) for value in values]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" * (len(shown) > most))


def check_limit(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise LimitError(
            f"The data have more than {limit:,} {what}, which is the most that pycrr reads. "
            "Drop what the analysis does not use, or give a count per pattern."
        )


@contextmanager
def naming(origin: str) -> Iterator[None]:
    """Start each message with the file or the list that it is about."""
    start = f"{origin}: " * bool(origin)
    try:
        yield
    except LimitError as error:
        raise LimitError(f"{start}{error}") from error.__cause__
    except DataError as error:
        if asked := error.question:
            raise Question(start + asked.text, asked.choices).error() from None
        raise DataError(f"{start}{error}") from error.__cause__
