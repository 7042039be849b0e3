"""One compared value, its verdict, and the rules that can apply to it."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from rref.bridge.values import is_na
from rref.printed import Printed

Verdict: TypeAlias = Literal["match", "explained", "differs", "unavailable"]
Reference: TypeAlias = Literal["printed", "r-live", "r-recorded", "statsmodels"]
Kind: TypeAlias = Literal["printed", "estimate", "structure"]
Scalar: TypeAlias = float | bool | str | None

VERDICTS: tuple[Verdict, ...] = ("match", "explained", "differs", "unavailable")
KINDS: tuple[Kind, ...] = ("printed", "estimate", "structure")
RTOL = 1e-6
LOOSE_RTOL = 1e-4
ATOL = 1e-10  # lets a zero match the rounding error that stands for it


@dataclass(frozen=True)
class Within:
    """A tolerance other than the default, with its reason: the larger of the two parts."""

    reason: str
    rtol: float = 0.0
    atol: float = ATOL


@dataclass(frozen=True)
class MonteCarlo:
    """One side or both are random, so they agree only within `errors` standard errors.

    `error` is the standard error of their difference, computed from the draws, and `method` is a
    sentence that says how. With the default, a right answer passes 40 cells 98 times in 100.
    """

    error: float
    method: str
    errors: float = 3.5


@dataclass(frozen=True)
class Explained:
    """The reference is wrong or follows another convention.

    Our value must differ from the reference and agree with `held_to`, a second value that does
    not come from the code under test. `source` says where it does come from. A `Printed` value
    brings its own tolerance. `from_pycrr` says that the second value started from our solution.
    """

    reason: str
    held_to: Scalar | Printed
    source: str
    rtol: float = RTOL
    atol: float = ATOL
    from_pycrr: bool = False


@dataclass(frozen=True)
class Unavailable:
    """The comparison cannot be made, or was not run."""

    reason: str


Rule: TypeAlias = Within | MonteCarlo | Explained | Unavailable

NUMERICAL = Within("R uses a numerical derivative or a loose root search.", rtol=LOOSE_RTOL)
SLOW = Unavailable("Not run: it is slow. `rref verify --all` runs it.")


@dataclass(frozen=True, kw_only=True)
class Cell:
    """Our `value` beside the `expected` value of a `reference`.

    `part`, `row` and `column` place the cell in its table. `printed` is the number as typed.
    `held_to` and `source` are the second value of an explained cell and its origin. `lacks` names
    the side, if any, that has no such cell. `mc_error` is set if the values are random.
    `from_pycrr` says that R reached its value, or the second one, from pycrr's solution, which
    confirms that solution without finding it anew.
    """

    suite: str = ""
    table: str
    part: str = ""
    row: str = ""
    column: str = ""
    value: Scalar = None
    expected: Scalar = None
    tolerance: float | None = None
    verdict: Verdict
    reference: Reference
    reason: str = ""
    printed: Printed | None = None
    held_to: Scalar = None
    source: str = ""
    lacks: Literal["value", "expected"] | None = None
    mc_error: float | None = None
    from_pycrr: bool = False
    by: str = "pycrr"  # the program that gave `value`

    @property
    def cell(self) -> str:
        """The cell's name: ``row, column``, or ``part[row, column]``."""
        place = ", ".join(label for label in (self.row, self.column) if label)
        return f"{self.part}[{place}]" if self.part and place else self.part or place or "value"

    @property
    def kind(self) -> Kind:
        """A printed number, a program's estimate, or structure: a name, NA or whole number."""
        if self.reference == "printed":
            return "printed"
        numbers = [x for x in (self.expected, self.held_to) if isinstance(x, float)]
        return "estimate" if any(math.isfinite(x) and x % 1 for x in numbers) else "structure"

    def under(self, rule: Rule) -> "Cell":
        """This cell, judged again under a rule. An unavailable cell stays so."""
        if isinstance(rule, Unavailable):
            return replace(self, verdict="unavailable", reason=rule.reason, tolerance=None)
        if self.verdict == "unavailable":
            return self
        if isinstance(rule, Explained):
            return self._explained(rule)
        if self.lacks:
            return self
        if isinstance(rule, MonteCarlo):
            return self._random(rule)
        agree, tolerance = _agree(self.value, self.expected, rule.rtol, rule.atol)
        if self.printed and tolerance is not None:  # the rounding comes on top
            agree, tolerance = _agree(
                self.value, self.expected, 0.0, tolerance + self.printed.tolerance
            )
        verdict: Verdict = "match" if agree else "differs"
        return replace(self, verdict=verdict, tolerance=tolerance, reason=rule.reason)

    def _random(self, rule: MonteCarlo) -> "Cell":
        if not 0 <= rule.error < math.inf:
            reason = f"Its Monte Carlo error could not be computed. {rule.method}"
            return replace(self, verdict="differs", reason=reason, tolerance=None)
        reason = f"Random: the tolerance is {rule.errors:g} Monte Carlo errors. {rule.method}"
        within = Within(reason, atol=max(rule.errors * rule.error, ATOL))
        return replace(self.under(within), mc_error=float(rule.error))

    def _explained(self, rule: Explained) -> "Cell":
        if not (rule.reason.strip() and rule.source.strip()):
            raise ValueError("An explanation needs a reason and the source of its second value.")
        second = rule.held_to if isinstance(rule.held_to, Printed) else scalar(rule.held_to)
        held, tolerance = _agree(self.value, second, rule.rtol, rule.atol)
        verdict: Verdict = "differs"
        if self.verdict == "match":
            reason = f"It now matches, so this explanation no longer holds: {rule.reason}"
        elif self.lacks == "value" and second is not None:
            reason = f"pycrr has no such cell. {rule.reason}"
        elif not held:
            reason = f"It has moved from its second value. The explanation was: {rule.reason}"
        else:
            verdict, reason = "explained", rule.reason
        return replace(
            self,
            verdict=verdict,
            reason=reason,
            tolerance=tolerance,
            held_to=second.value if isinstance(second, Printed) else second,
            source=rule.source,
            from_pycrr=self.from_pycrr or rule.from_pycrr,
        )


def judge(
    table: str,
    value: Any,
    expected: Any,
    reference: Reference,
    *,
    part: str = "",
    row: str = "",
    column: str = "",
    rtol: float = RTOL,
    atol: float = ATOL,
) -> Cell:
    """Compare two scalars. `expected` may be a `Printed` number, whose digits set the tolerance.

    An infinity matches the same infinity, and text and truth values match when equal. R's NA
    matches None or NaN, since both sides then say that there is no value. Any other NaN differs.
    """
    typed = expected if isinstance(expected, Printed) else None
    value, expected = scalar(value), typed.value if typed else scalar(expected)
    agree, tolerance = _agree(value, typed or expected, rtol, atol)
    return Cell(
        table=table,
        part=part,
        row=row,
        column=column,
        value=None if agree and expected is None else value,
        expected=expected,
        tolerance=tolerance,
        verdict="match" if agree else "differs",
        reference=reference,
        reason="" if agree else _why(value, expected),
        printed=typed,
    )


def unavailable(table: str, name: str, why: str | Unavailable, reference: Reference) -> Cell:
    """A comparison that was not made and has no values to show."""
    reason = why if isinstance(why, str) else why.reason
    return Cell(table=table, row=name, verdict="unavailable", reference=reference, reason=reason)


def failed(table: str, name: str, reason: str, reference: Reference) -> Cell:
    """A comparison that broke off before it had values."""
    return Cell(table=table, row=name, verdict="differs", reference=reference, reason=reason)


def scalar(value: Any) -> Scalar:
    """A plain float, bool or str; None for NA."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.item()
    if is_na(value):
        return None
    return value if isinstance(value, bool | str) else float(value)


def _agree(
    value: Scalar, expected: Scalar | Printed, rtol: float, atol: float
) -> tuple[bool, float | None]:
    if not (0 <= rtol < math.inf and 0 <= atol < math.inf):
        raise ValueError(f"A tolerance must be finite and not negative; got {rtol} and {atol}.")
    if isinstance(expected, Printed):
        return isinstance(value, float | bool) and expected.admits(value), expected.tolerance
    if expected is None:
        return value is None or _is_nan(value), None
    if not isinstance(expected, float) or not math.isfinite(expected):
        return value == expected, None
    tolerance = max(rtol * abs(expected), atol)
    return isinstance(value, float | bool) and abs(value - expected) <= tolerance, tolerance


def _is_nan(value: Scalar) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _why(value: Scalar, expected: Scalar) -> str:
    if value is None or _is_nan(value):
        return "pycrr has no value here."
    if expected is None or _is_nan(expected):
        return "The reference has no value here."
    return "The values are further apart than the tolerance."
