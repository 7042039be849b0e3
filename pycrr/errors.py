"""Every error and warning that pycrr raises.

Each message names the column, term or cell at fault, and what to do about it.
"""

import inspect
import math
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from pycrr.data.questions import Question

__all__ = [
    "BoundaryWarning",
    "ConvergenceError",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Doubt",
    "LimitError",
    "ModelError",
    "ModelWarning",
    "NoEstimateError",
    "NotIdentifiedError",
    "PycrrError",
    "PycrrWarning",
    "UnsupportedError",
]

# Python's own filters are shared by all threads, and workers may be threads.
_QUIET = ContextVar("quiet", default=False)


class PycrrError(Exception):
    """Base of every pycrr error."""


class DataError(PycrrError, ValueError):
    """The data cannot be read, or can be read in more than one way.

    In the second case, `question` has the readings and the options that choose among them.
    """

    question: "Question | None" = None


class ModelError(PycrrError, ValueError):
    """A formula or an option is wrong, or does not suit the data."""


class UnsupportedError(PycrrError):
    """The request is outside pycrr's scope, or needs an extra that is not installed."""


class LimitError(PycrrError):
    """The request is past a documented size limit."""


class NoEstimateError(PycrrError):
    """These data and this model give no estimate of the population size.

    `missed` is where the likelihood leads the missed count: zero, infinity, or NaN for nowhere.
    """

    def __init__(self, *args: object, missed: float = math.nan) -> None:
        super().__init__(*args)
        self.missed = missed


class NotIdentifiedError(NoEstimateError):
    """Several parameter values fit the data equally well."""


class ConvergenceError(NoEstimateError):
    """The iterations stopped before they reached a maximum."""


class PycrrWarning(UserWarning):
    """Base of every pycrr warning."""


class DataWarning(PycrrWarning):
    """Part of the input was left out or reinterpreted."""


class ModelWarning(PycrrWarning):
    """The fit exists, but may not mean what its reader expects."""


class BoundaryWarning(PycrrWarning):
    """The maximum lies on the edge of the parameter space."""


class ConvergenceWarning(PycrrWarning):
    """Some starts, replicates or limits did not converge."""


class Doubt(StrEnum):
    """Why an estimate cannot be relied on, the gravest reason first."""

    REJECTED = "rejected by the data"
    PRIOR = "decided by its prior"
    UNDETERMINED = "not determined by the data"
    UNCONVERGED = "not converged"
    LOWER_BOUND = "only a lower bound"
    UPPER_BOUND = "only an upper bound"


class Caution(str):
    """The text of a warning. `doubt` is set if it means that the size cannot be relied on."""

    doubt: Doubt | None

    def __new__(cls, text: str, doubt: Doubt | None = None) -> Self:
        caution = super().__new__(cls, text)
        caution.doubt = doubt
        return caution

    @staticmethod
    def of(text: str) -> "Caution":
        """Any warning's text as a `Caution`."""
        return text if isinstance(text, Caution) else Caution(text)

    def reworded(self, text: str) -> "Caution":
        """Other words, with the same doubt."""
        return Caution(text, self.doubt)


def gravest_first(texts: Iterable[str]) -> tuple[str, ...]:
    """Warnings, each once. Those that undo the size lead, and the rest keep their order."""
    ranks = [*Doubt, None]
    return tuple(sorted(dict.fromkeys(texts), key=lambda text: ranks.index(Caution.of(text).doubt)))


def warn(category: type[PycrrWarning], message: str, doubt: Doubt | None = None) -> str:
    """Issue a warning at the caller's line, and return its text for the result to keep.

    A result that keeps it among its `warnings` has the `doubt` among its `doubts`.
    """
    message = Caution(message, doubt) if doubt else message
    if _QUIET.get():
        return message
    package = f"{Path(__file__).parent}{os.sep}"
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
    return message


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back pycrr's warnings, for fits whose results keep the text."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)
