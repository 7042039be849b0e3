"""The rates of error that a user states."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple, Self, TypeAlias

from scipy.special import betaincinv

from pycrr._text import some
from pycrr.errors import ModelError

RateLike: TypeAlias = float | str
RATE_KEYWORDS = ("missed_links", "false_links", "erroneous")


class Fault(NamedTuple):
    """A kind of error, named by its keyword. Erroneous records are on one list."""

    kind: str
    on: str = ""

    def __str__(self) -> str:
        return f"erroneous records on {self.on}" if self.on else self.kind.replace("_", " ")


MISSED, FALSE = Fault("missed_links"), Fault("false_links")


@dataclass(frozen=True)
class Rate:
    """A share and, if it comes from a clerical sample, how many items were `checked`."""

    share: float
    checked: int | None = None

    @classmethod
    def of(cls, given: object, fault: Fault) -> Self:
        """Read 0.03, "0.03", "3%", or "12/400" for 12 errors in a sample of 400."""
        if isinstance(given, cls):
            return given
        if isinstance(given, list | tuple):
            raise ModelError(
                f"The rate of {fault} is {given!r:.60}, and an estimate takes one value, such as "
                "0.03 with a decimal point. `pycrr sensitivity` takes several."
            )
        share, checked = math.nan, None
        if isinstance(given, str):
            share, checked = _parsed(given.strip())
        elif isinstance(given, Real) and not isinstance(given, bool):
            share = float(given)
        if not 0 <= share < 1:
            raise ModelError(
                f"The rate of {fault} is {given!r:.60}. Give a share from 0 to under 1, such as "
                "0.03 or 3%, or the errors found in a sample that was checked, such as 12/400."
            )
        return cls(share, checked)

    def limits(self, level: float) -> tuple[float, float]:
        """Clopper and Pearson's exact limits. A rate without a sample is taken as known."""
        if self.checked is None:
            return self.share, self.share
        wrong, tail = round(self.share * self.checked), (1 - level) / 2
        right = self.checked - wrong
        lower = betaincinv(wrong, right + 1, tail) if wrong else 0.0
        return float(lower), float(betaincinv(wrong + 1, right, 1 - tail))

    @property
    def se(self) -> float:
        """The share's standard error, with half an error added so that none found is no proof."""
        if self.checked is None:
            return 0.0
        share = (self.share * self.checked + 0.5) / (self.checked + 1)
        return math.sqrt(share * (1 - share) / self.checked)

    def to_dict(self, fault: Fault) -> dict[str, object]:
        """The keys that the commands print as JSON."""
        names = {"error": fault.kind, "list": fault.on or None}
        return {**names, "rate": self.share, "checked": self.checked}

    def __str__(self) -> str:
        if self.checked is None:
            return percent(self.share)
        wrong = round(self.share * self.checked)
        return f"{percent(self.share)} ({wrong:,} of {self.checked:,} checked)"


def percent(share: float) -> str:
    return f"{share * 100:.4g}%"


def by_fault(
    lists: Sequence[str], missed_links: object, false_links: object, erroneous: object
) -> dict[Fault, object]:
    """What was given for each kind of error, leaving out those that are None."""
    if not isinstance(erroneous, Mapping | None):
        raise ModelError('erroneous takes lists and their shares, such as {"police": 0.1}.')
    given = {MISSED: missed_links, FALSE: false_links}
    for name, share in (erroneous or {}).items():
        if name not in lists:
            raise ModelError(
                f"There is no list {name!r:.60} to hold erroneous records. "
                f"Choose from: {some(lists)}."
            )
        given[Fault("erroneous", name)] = share
    return {fault: value for fault, value in given.items() if value is not None}


def _parsed(text: str) -> tuple[float, int | None]:
    wrong, slash, checked = text.partition("/")
    try:
        if slash:
            return (int(wrong) / int(checked) if int(checked) > 0 else math.nan), int(checked)
        return (float(text[:-1]) / 100 if text.endswith("%") else float(text)), None
    except (ValueError, OverflowError):
        return math.nan, None
