"""Read a column as numbers, and find those that may be codes."""

import re
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pycrr._typing import Bools, Floats
from pycrr.data._reading import dates
from pycrr.data._reading.table import OTHER, Column

PLACEHOLDER = re.compile(r"-(?:1|[789]+)|9+|9+[678]|88+|77+")
_NUMBER = {
    point: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}|\d+|(?=[{point}]\d))"
        rf"(?:[{point}]\d*)?(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


def numbers(column: Column, decimal: str | None = None) -> Floats:
    """Each level as a number, or NaN. The decimal mark is whichever reads more of the column."""
    if column.numeric:
        return np.where(column.blank, np.nan, column.levels.to_numpy(float, na_value=np.nan))
    if decimal != ",":
        with suppress(pa.ArrowInvalid):
            filled = pc.if_else(pa.array(column.blank), None, column.strings)
            return np.array(filled.cast(pa.float64()), dtype=float)
    readings = [_numbers(column, point) for point in ((decimal,) if decimal else ".,")]
    return np.where(column.blank, np.nan, min(readings, key=lambda x: np.isnan(x).sum()))


def number_share(column: Column) -> float:
    """About what share of the filled rows are numbers."""
    cells = dict(islice(column.values.items(), 400))
    numeric = [any(form.fullmatch(text) for form in _NUMBER.values()) for text in cells.values()]
    return float(np.average(numeric, weights=column.tally[[*cells]])) if cells else 0.0


def is_numeric(column: Column) -> bool:
    return number_share(column) >= 0.5


def is_whole(column: Column) -> bool:
    """Whether the numbers could be counts. Thousands separators are settled later."""
    ends = [text.replace(",", ".").rpartition(".") for text in islice(column.values.values(), 400)]
    return all(
        not dot or not end.strip("0") or (len(end) == 3 and start != "0")
        for start, dot, end in ends
    )


def holds_dates(column: Column) -> bool:
    texts = list(islice((t for k, t in column.values.items() if column.marks[k] == OTHER), 50))
    return sum(map(dates.is_date, texts)) > len(texts) / 2


def far_out(column: Column, values: Floats) -> Bools:
    """The levels, at most three at each end, that lie so far from the rest as to be codes."""
    far = np.zeros(len(values), dtype=bool)
    finite = np.unique(values[np.isfinite(values)])
    lows, highs = range(min(4, len(finite) - 1)), range(len(finite), max(len(finite) - 4, 1), -1)
    for low, high in ((low, high) for low in lows for high in highs if high - low > 1):
        rest = finite[low:high]
        span = rest[-1] - rest[0]
        for value in (*finite[:low], *finite[high:]):
            gap = max(rest[0] - value, value - rest[-1])
            if PLACEHOLDER.fullmatch(f"{value:.15g}"):
                negative = value < 0 <= rest[0] and (value < -1 or len(rest) >= 10)
                odd = negative or gap > span * (1 if len(rest) >= 5 else 3)
            else:
                odd = len(rest) >= 8 and gap > 10 * span
            if not odd:
                break
        else:
            outside = (values < rest[0]) | (values > rest[-1])
            if (
                far.sum() < outside.sum() < len(rest)
                and column.tally[outside].sum() < 0.8 * column.filled
            ):
                far = outside
    return far


def far_dates(column: Column) -> Bools:
    """The levels, such as 1900-01-01, that lie so far from the other dates as to be codes."""
    years = np.full(len(column.levels), np.nan)
    for level, text in column.values.items():
        if column.marks[level] == OTHER and dates.is_date(text):
            years[level] = dates.year(text)
    far = np.zeros(len(years), dtype=bool)
    for year in np.unique(years[~np.isnan(years)])[[0, -1]] if (years >= 0).any() else ():
        own, rest = years == year, years[(years != year) & (years >= 0)]
        if own.sum() < len(rest) and (gap := abs(rest - year).min()) >= 10:
            usual = rest[abs(rest - np.median(rest)) < 100]
            repeated = column.tally[own].max() > 1
            far |= own & (repeated or gap > np.ptp(usual) or year in (1899, 1900))
    return far


def _numbers(column: Column, point: str) -> Floats:
    table = str.maketrans({**dict.fromkeys(".,'’ "), point: "."})
    form = _NUMBER[point]
    texts = (text.replace("−", "-") for text in column.text)
    return np.array([float(t.translate(table)) if form.fullmatch(t) else np.nan for t in texts])
