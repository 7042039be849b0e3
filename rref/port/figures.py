"""Compare what R printed or wrote with what the port did.

Layouts differ, so each of R's numbers must be found among the port's, to R's last digit.
"""

import bisect
import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from rref.cells import RTOL, Cell, Reference, Within, judge
from rref.port.registry import registry

NUMBER = re.compile(r"(?<![\w.])-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|-?\b[Ii]nf\b")
_COMMA = re.compile(r"(?<![^;\t\n])(-?\d+),(\d+(?:e[-+]?\d+)?)(?![^;\t\r\n])")
_BOUND = re.compile(r"< ?\d[\d.]*e-\d+")  # a p-value too small to print
_FLOOR = 1e-9  # rounding error that stands for zero, as in a saturated model's deviance
_LIKELY = 0.01  # the least chance at which two numbers that agree are taken to have rounded apart
_ROUNDED = "Both sides are rounded, and numbers that agree can round to neighbours."
_MOST_RANDOM = 1000
MOST_NUMBERS = 3000


def figures_of(text: str) -> str:
    """R's output without what is no figure."""
    for pattern in registry().noise:
        text = pattern.sub("", text)
    return _BOUND.sub("", text)


def numbers_in(text: str) -> list[str]:
    return NUMBER.findall(text)


def with_points(text: str) -> str:
    """A file with decimal commas, as `write.csv2` makes it, with decimal points."""
    head = re.sub(r'"[^"]*"', "", text.partition("\n")[0])
    return text if "," in head and ";" not in head else _COMMA.sub(r"\1.\2", text)


def words_in(text: str) -> list[str]:
    spelled = {"nan": "NA", "NaN": "NA", "None": "NA", "True": "TRUE", "False": "FALSE"}
    return [spelled.get(word, word) for word in re.findall(r"[^\W\d]\w*", NUMBER.sub(" ", text))]


def tolerance(token: str, rtol: float = RTOL) -> float:
    """Half a unit of the last digit. A whole number is a count, or was rounded on both sides."""
    if not math.isfinite(value := float(token)):
        return 0.0
    return _unit(token) / 2 + rtol * abs(value) + _FLOOR


def _unit(token: str) -> float:
    mantissa, _, power = token.partition("e")
    return 10.0 ** (int(power or 0) - len(mantissa.partition(".")[2]))


def rounded_apart(value: float, token: str, rtol: float = RTOL) -> bool:
    """Whether two rounded decimals are neighbours, with so many digits that rounding may part them.

    304.31563 and 304.31543 agree to 1e-6, and print as 304.316 and 304.315.
    """
    if "." not in token or not math.isfinite(value):
        return False
    unit, theirs = _unit(token), float(token)
    neighbours = math.isclose(abs(value - theirs), unit, rel_tol=1e-4)
    return neighbours and rtol * abs(theirs) >= _LIKELY * unit


def same_text(ours: str, theirs: str) -> bool:
    """Whether two strings differ only in the last digits of the numbers in them."""
    if ours == theirs:
        return True
    ours, theirs = (re.sub(r"(?<=\d)E(?=[-+]\d)", "e", x) for x in (ours, theirs))  # as in Excel
    a, b = numbers_in(ours), numbers_in(theirs)
    if len(a) != len(b) or NUMBER.sub("", ours).split() != NUMBER.sub("", theirs).split():
        return False
    return all(
        x == y or abs(float(x) - float(y)) <= RTOL * abs(float(y)) or rounded_apart(float(x), y)
        for x, y in zip(a, b, strict=True)
    )


def paired(
    ours: Sequence[float], theirs: Sequence[str], rtol: float, slack: Sequence[float] = ()
) -> list[int | None]:
    """For each of R's numbers, the place of ours: its own if all agree so, or else the nearest.

    `slack` widens the tolerance around each of ours.
    """
    slack = slack or [0.0] * len(ours)

    def fits(i: int, token: str) -> bool:
        return (
            ours[i] == float(token)
            or abs(ours[i] - float(token)) <= tolerance(token, rtol) + slack[i]
        )

    if len(ours) == len(theirs) and all(fits(i, token) for i, token in enumerate(theirs)):
        return list(range(len(ours)))
    if any(slack) and len(theirs) <= len(ours) <= _MOST_RANDOM:  # the nearest may be another's
        with np.errstate(invalid="ignore"):
            apart = np.abs(np.subtract.outer(np.array(theirs, dtype=float), ours))
            apart /= np.add.outer([tolerance(token, rtol) for token in theirs], slack)
        cost = np.where(apart > 1, 1e3, np.nan_to_num(apart).clip(max=1) ** 2)
        return linear_sum_assignment(cost)[1].tolist()
    free = sorted((value, i) for i, value in enumerate(ours))
    found: list[int | None] = [None] * len(theirs)
    by_precision = sorted(range(len(theirs)), key=lambda j: tolerance(theirs[j]))
    for settle in ("exact", "fits", "any"):
        for j in (j for j in by_precision if found[j] is None):
            value = float(theirs[j])
            at = bisect.bisect_left(free, (value, -1))
            near = sorted(
                range(max(at - 3, 0), min(at + 3, len(free))),
                key=lambda k: abs(free[k][0] - value) if free[k][0] != value else 0,
            )
            near = [
                k
                for k in near
                if settle == "any"
                or (free[k][0] == value if settle == "exact" else fits(free[k][1], theirs[j]))
            ]
            if near:
                found[j] = free.pop(near[0])[1]
    return found


def number_cell(
    table: str, j: int, value: float | None, token: str, reference: Reference, rtol: float
) -> Cell:
    cell = judge(
        table,
        value,
        float(token),
        reference,
        row=f"number {j + 1}",
        rtol=0,
        atol=tolerance(token, rtol),
    )
    if cell.verdict == "differs" and value is not None and rounded_apart(value, token, rtol):
        return cell.under(Within(_ROUNDED, atol=_unit(token) + tolerance(token, rtol) / 100))
    lacking = {"lacks": "value", "reason": "R printed this number, and the port does not."}
    return replace(cell, **lacking) if value is None else cell  # type: ignore[arg-type]
