"""R's `Date`, with the few functions of lubridate that scripts use to choose a period.

A date is a `datetime.date`. A vector of them is an array of objects, with None for NA, and the time
between two is a number of days. Names of months and days are English.
"""

import calendar
import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat import base
from pycrr.errors import DataError, UnsupportedError

_EPOCH = date(1970, 1, 1)
_FIRST_YEAR = 1000  # R writes an earlier year with or without zeros, as its platform does
_CENTURY_ENDS = 68  # by R's help on strptime, 69 is 1969 and 68 is 2068
_MONTHS = {
    name.lower(): i % 12 + 1 for i, name in enumerate([*base.month_name, *base.month_abb.tolist()])
}
_NAMED = f"(?P<m>(?i:{'|'.join(_MONTHS)}))"
_READ = {
    "%Y": r" *(?P<Y>[0-9]{1,4}+)",
    "%y": r" *(?P<y>[0-9]{1,2}+)",
    "%m": r" *(?P<m>[0-9]{1,2}+)",
    "%d": r" *(?P<d>[0-9]{1,2}+)",
    "%H": r" *(?P<H>[0-9]{1,2}+)",
    "%M": r" *(?P<M>[0-9]{1,2}+)",
    "%S": r" *(?P<S>[0-9]{1,2}+)",
    "%b": _NAMED,
    "%B": _NAMED,
}
_WRITTEN = "YymdbBaAjUWVGuw"  # the codes that Python and R write alike
_STAMP = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})([ T][0-9]{2}:[0-9]{2}(:[0-9.]+)?Z?)?")
_PARTS: dict[str, Callable[[date], int]] = {
    "year": lambda x: x.year,
    "quarter": lambda x: (x.month + 2) // 3,
    "month": lambda x: x.month,
    "mday": lambda x: x.day,
    "yday": lambda x: x.timetuple().tm_yday,
    "week": lambda x: (x.timetuple().tm_yday + 6) // 7,
    "wday": lambda x: x.isoweekday() % 7 + 1,
    "isoweek": lambda x: x.isocalendar().week,
    "isoyear": lambda x: x.isocalendar().year,
}
_STARTS: dict[str, Callable[[date], date]] = {
    "year": lambda x: date(x.year, 1, 1),
    "quarter": lambda x: date(x.year, x.month - (x.month - 1) % 3, 1),
    "month": lambda x: x.replace(day=1),
    "week": lambda x: x - timedelta(x.isoweekday() % 7),
}


def as_date(x: Any, format: str | None = None) -> Any:
    """R's `as.Date` of text. What does not fit the format is NA.

    Without a `format`, the first value decides between 2020-01-31 and 2020/01/31 for all.
    """
    if format is None:
        first = next((word for word in base.vec(x) if isinstance(word, str) and word), None)
        fitting = (f for f in ("%Y-%m-%d", "%Y/%m/%d") if first is None or _read(first, f))
        if (format := next(fitting, None)) is None:
            raise DataError(f"{first!r} is no date of the form 2020-01-31. Give its format.")
    return _each(x, lambda word: word if isinstance(word, date) else _read(word, format))


def parse(x: Any, order: str) -> Any:
    """lubridate's `ymd`, `dmy` and `mdy`, by `order`. Stops where lubridate would have to guess."""
    packed = "".join(f"([0-9]{{{4 if letter == 'y' else 2}}})" for letter in order)

    def read(value: Any) -> date | None:
        word = base.as_character(value).strip() if isinstance(value, float) else str(value).strip()
        if not re.search("[0-9]", word):
            return None
        whole = re.fullmatch(packed, word)
        fields = whole.groups() if whole else re.split(r"[-/., ]+", word)
        found = dict(zip(order, fields, strict=False))
        year = "%Y" if len(found.get("y", "")) == 4 else "%y"
        month = "%m" if found.get("m", "").isdigit() else "%b"
        ordered = "".join(f"{found.get(letter)}|" for letter in "ymd")
        if len(fields) != 3 or (day := _read(ordered, f"{year}|{month}|%d|")) is None:
            raise base.NotPorted(
                f"{word!r} is no plain date in the order {order}, and lubridate may guess at it. "
                "Correct it, or leave it blank."
            )
        return day

    return _each(x, read)


def of_time(x: Any) -> Any:
    """The dates of times in UTC, which the readers of `tidy` hold as text."""
    return _each(x, _stamped)


def days(x: Any) -> Any:
    """R's `as.numeric` of dates: the days since 1970-01-01."""
    return _each(x, lambda day: float((_checked(day) - _EPOCH).days), float)


def from_days(x: Any) -> Any:
    """The dates that lie so many days after 1970-01-01."""

    def day(count: float) -> date:
        if count % 1 or not date(_FIRST_YEAR, 1, 1) - _EPOCH <= timedelta(count):
            raise base.NotPorted(f"The port has no date for {count} days after {_EPOCH}.")
        return _EPOCH + timedelta(count)

    return _each(base.numbers(x), day)


def part(x: Any, name: str) -> Any:
    """lubridate's `year`, `quarter`, `month`, `mday` and the like, by `name`."""
    return _each(x, lambda day: float(_PARTS[name](_stamped(day))), float)


def month_label(x: Any, abbr: bool = True) -> Any:
    """lubridate's ``month(x, label = TRUE)``: an ordered factor with all twelve levels."""
    return base.ordered(part(x, "month"), range(1, 13), base.month_abb if abbr else base.month_name)


def floor_date(x: Any, unit: str) -> Any:
    """The first day of each date's year, quarter, month or week. A week starts on Sunday."""
    return _each(x, lambda day: _STARTS[unit](_checked(day)))


def format(x: Any, format: str = "%Y-%m-%d") -> Any:
    """R's `format` of dates."""
    if odd := set(re.findall("%(.?)", format)) - set(_WRITTEN):
        raise UnsupportedError(f"The port cannot write %{min(odd)} in a date.")
    return _each(x, lambda day: _checked(day).strftime(format))


def _each(x: Any, change: Callable[[Any], Any], dtype: type = object) -> Any:
    """`change` of each value but NA, done once for each that is distinct. None is one NA."""
    codes, found = pd.factorize(np.array([None]) if x is None else base.vec(x))
    values = np.array([*map(change, found.tolist()), None], dtype=dtype)[codes]
    return values[0] if np.ndim(x) == 0 else base.like(x, values)


def _checked(value: Any) -> date:
    if not isinstance(value, date):
        raise base.NotPorted(
            f"The script was translated for dates here, but finds {value!r}. "
            "Write every date in its column as 2020-01-31, or run `rref port` on these data."
        )
    return value


def _stamped(value: Any) -> date:
    stamp = _STAMP.fullmatch(value) if isinstance(value, str) else None
    return _checked((stamp and _read(stamp[1], "%Y-%m-%d")) or value)


@cache
def _pattern(format: str) -> re.Pattern[str]:
    pieces = re.findall(r"%.?|\s+|.", format.replace("%F", "%Y-%m-%d"))
    codes = {piece for piece in pieces if piece.startswith("%")}
    whole = codes & {"%Y", "%y"} and codes & {"%m", "%b", "%B"} and "%d" in codes
    if not whole or not codes <= _READ.keys():
        raise UnsupportedError(f"The port reads a date with its year, month and day, not {format}.")
    return re.compile(
        "".join(_READ.get(x) or (r"\s*+" if x.isspace() else re.escape(x)) for x in pieces)
    )


def _read(word: Any, format: str) -> date | None:
    """As R's `strptime`, which ignores whatever follows the format."""
    if not isinstance(word, str):
        raise base.NotPorted(f"The script was translated for dates as text, but finds {word!r}.")
    if not (match := _pattern(format).match(word)):
        return None
    found = {key: _MONTHS.get(x.lower()) or int(x) for key, x in match.groupdict().items()}
    year = found["Y"] if "Y" in found else found["y"] + (1900, 2000)[found["y"] <= _CENTURY_ENDS]
    month, day = found["m"], found["d"]
    if not (1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
        return None
    if year < _FIRST_YEAR:
        raise base.NotPorted(f"R would read {word!r} as a date in the year {year}. Correct it.")
    if found.get("H", 0) > 23 or max(found.get("M", 0), found.get("S", 0)) > 59:
        raise base.NotPorted(f"{word!r} has no valid time of day. Correct it.")
    return date(year, month, day)
