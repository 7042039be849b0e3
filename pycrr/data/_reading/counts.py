"""Read a column of counts, with its thousands separators and its suppressed cells."""

import re
from dataclasses import replace

import numpy as np

from pycrr._typing import Bools, Floats, Ints
from pycrr.data._reading import values
from pycrr.data._reading.request import Log, Options, quoted
from pycrr.data._reading.table import BLANK, Column, Records
from pycrr.data.questions import ask, choice
from pycrr.errors import DataError

# Whether a suppressed count takes the top of its range: on one list, and on several.
ENDS = {
    "low": (False, False),
    "high": (True, True),
    "least-overlap": (True, False),
    "most-overlap": (False, True),
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_RANGE = re.compile(
    r"(?i)[(\[]?(?:n ?)?(?:(?P<below><|less than|fewer than|under)|<=|≤|(?P<low>\d) ?(?:[-–]|to))"
    r" ?(?P<high>[1-9]\d?)[)\]*]?"
)


def read(
    table: Records, column: Column, times: Ints | Bools | Floats, options: Options, log: Log
) -> Floats:
    """The cases in each row, which is on `times` lists. On no list, the count may be missing."""
    if (coded := column.meanings == BLANK).any():
        log.warn(f"{table.holds(column, coded)}. In a column of counts it was read as a count.")
    column = replace(column, declared={})
    numbers = values.numbers(column, options.decimal or _decimal(table, column, log))
    needed = np.bincount(column.codes[times > 0], minlength=len(numbers)) > 0
    ranges = {k: _range(column.level(k)) for k in np.flatnonzero(needed & np.isnan(numbers))[:99]}
    ranges = {level: ends for level, ends in ranges.items() if ends}
    needed[[*ranges]] = False
    if (bad := needed & column.blank).any():
        raise DataError(f"{table.holds(column, bad)}. Enter its count; 0 if there was no case.")
    if (bad := (needed & ~np.isfinite(numbers)) | (numbers < 0)).any():
        raise DataError(
            f"{table.holds(column, bad)}. A count must be a number, zero or more. If it was "
            "suppressed, write its range, such as <5."
        )
    numbers = np.where(np.isfinite(numbers), numbers, 0)
    if (bad := numbers > 2**53).any():
        raise DataError(f"{table.holds(column, bad)}, too large for a count. Check the column.")
    if table.from_file and (fraction := numbers != np.round(numbers)).any():
        log.warn(
            f"{table.holds(column, fraction)}, which is not a whole number. It was used as it "
            "stands, but standard errors assume counts of cases."
        )
    counts = numbers[column.codes]
    if ranges:
        rows = np.flatnonzero(np.isin(column.codes, [*ranges]) & (times > 0))
        ends = np.array([ranges[level] for level in column.codes[rows]])
        counts[rows] = _suppressed(table, column, rows, ends, times[rows] > 1, options, log)
    return counts


def is_suppressed(column: Column) -> bool:
    """Whether it holds counts such as <5, and otherwise numbers."""
    texts = column.values.values()
    hidden = [text[0] in "<≤" and bool(_range(text)) for text in texts]
    return any(hidden) and all(x or t.isdecimal() for x, t in zip(hidden, texts, strict=True))


def _range(text: str) -> tuple[int, ...]:
    """The least and the most that a cell such as <5 stands for. Tables show a 0 as it is."""
    if not (found := _RANGE.fullmatch(text)):
        return ()
    high = int(found["high"]) - bool(found["below"])
    return min(int(found["low"] or 1), high), high


def _suppressed(
    table: Records,
    column: Column,
    rows: Ints,
    ends: Ints,
    shared: Bools,
    options: Options,
    log: Log,
) -> Floats:
    """A size rises with the cases on one list and falls with those on several, as a rule."""
    cells = [f"{column.cell(row)} in row {table.row_numbers[row]}" for row in rows]
    more = f" and {len(cells) - 12:,} more" * (len(cells) > 12)
    fact = f"Column {column.name!r} has suppressed counts: {', '.join(cells[:12])}{more}."
    low, high = (quoted(sorted(set(side))).replace("'", "") for side in ends.T)
    labels = {"low": f"each is the least it can be ({low})", "high": f"each is the most ({high})"}
    if 0 < shared.sum() < len(shared):
        labels["most-overlap"] = "overlaps are high and the rest low, for about the smallest size"
        labels["least-overlap"] = "overlaps are low and the rest high, for about the largest"
    choices = {end: choice(label, suppressed=end) for end, label in labels.items()}
    if (given := options.suppressed) is None:
        zero = choice("they may be 0, as their lower end", suppressed="0")
        remedy = "Fit once for each end of their range, and report both sizes."
        raise ask(f"{fact} {remedy}", *choices.values(), *[zero] * int(ends.min() > 0)).error()
    if given in ENDS:
        filled = np.where(np.array(ENDS[given])[shared.astype(int)], ends[:, 1], ends[:, 0])
    elif (filled := np.full(len(rows), int(given))).max() > ends[:, 1].min():
        raise ask(f"{fact} They cannot all be {given}.", *choices.values()).error()
    choices.pop(given, None)
    read_as = quoted(sorted(set(filled))).replace("'", "")
    fact += f" They were read as {read_as}, and the interval does not allow for that."
    log.warn(ask(fact, *choices.values()))
    return filled.astype(float)


def _decimal(table: Records, column: Column, log: Log) -> str | None:
    """1.061 and 1,061 are each either 1061 or just over one. Settle it or ask."""
    if column.numeric:
        return None
    marked = [text for text in column.text[~column.blank] if "." in text or "," in text]
    either = [found for text in marked if (found := _EITHER.fullmatch(text))]
    if not either or len(either) < len(marked):
        return None  # no such count, or another count shows which mark is the decimal one
    text, sign = either[0][0], either[0][1]
    whole, other = text.replace(sign, ""), "," if sign == "." else "."
    # Files with semicolons come from countries with a decimal comma.
    usual = "." if table.separator == ";" else ","
    ungrouped = any(text.isdigit() and len(text) > 3 for text in column.text)
    if ungrouped or any(found[1] != usual for found in either):
        raise ask(
            f"{table.holds(column, column.text == text)}.",
            choice(f"it means {whole}", decimal=other),
            choice("it is a fraction", decimal=sign),
        ).error()
    tell = log.warn if sign == "." else log.note
    tell(f"In column {column.name!r}, {text} was read as {whole}.")
    return other
