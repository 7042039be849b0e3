"""What dates and numbers in text say about time."""

import re
from collections.abc import Iterator, Sequence

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(rf"(?<![^\W\d])({'|'.join(_MONTHS)})[^\W\d]*\.?", re.IGNORECASE)
_WORD = r"[^\W\d_]{3,10}\.?"
_DATE = re.compile(
    rf"(?:\d{{1,4}}[-/.](?:\d\d?|{_WORD})[-/.]\d{{1,4}}|\d\d? ?{_WORD} ?\d{{4}}"
    rf"|{_WORD} \d\d?,? \d{{4}}|(?:18|19|20)\d\d[01]\d[0-3]\d)(?:[ T].*)?"
)
Key = tuple[float, ...]


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def year(date: str) -> int:
    """The year of a text for which `is_date` holds. Two digits are a year from 1950 to 2049."""
    if long := re.search(r"\d{4}", date):
        return int(long[0])
    short = int(re.findall(r"\d+", re.split(r"[ T](?=\d+:)", date)[0])[-1])
    return short + (2000 if short < 50 else 1900)


def in_order(names: Sequence[str]) -> list[str] | None:
    """The occasions in order of time, or None if their names do not settle it."""
    orders = {
        tuple(name for _, name in sorted(zip(keys, names, strict=True)))
        for keys in _readings(names)
        if len(set(keys)) == len(keys)
    }
    return list(orders.pop()) if len(orders) == 1 else None


def _readings(names: Sequence[str]) -> Iterator[list[Key]]:
    """The sort keys of each way to read the names, such as day first and month first."""
    letters = [found for name in names if (found := re.fullmatch(r"(.*[ _.]|)[A-Za-z]", name))]
    if _all_match(r"[-+]?\d+(?:\.\d+)?", names):
        yield from _as_numbers(names)
    elif len(letters) == len(names) and len({found[1] for found in letters}) == 1:
        yield from _as_letters(names)
    elif _all_match(r".*\d{4}.*", names) and all(map(_MONTH.search, names)):
        yield [*map(_worded, names)]
    elif all(map(is_date, names)):  # a time of day may be given for some dates only
        yield from _as_dates(names)
    elif len({re.sub(r"\d+", "#", name.casefold()) for name in names}) == 1:
        yield from _as_series([*map(_numbers, names)])


def _all_match(pattern: str, names: Sequence[str]) -> bool:
    return all(re.fullmatch(pattern, name) for name in names)


def _as_numbers(names: Sequence[str]) -> Iterator[list[Key]]:
    yield [(float(name),) for name in names]
    if _all_match(r"(?:0[1-9]|[12]\d|3[01])\.(?:0[1-9]|1[0-2])", names):
        yield [tuple(map(float, name.split(".")[::-1])) for name in names]  # day.month


def _as_letters(names: Sequence[str]) -> Iterator[list[Key]]:
    codes = [ord(name[-1].lower()) for name in names]
    if min(codes) == ord("a") and max(codes) - min(codes) < len(names):
        yield [(code,) for code in codes]


def _as_dates(names: Sequence[str]) -> Iterator[list[Key]]:
    numbers = [*map(_numbers, names)]
    if _all_match(r"\d+\D\d+\D\d.*", names):
        long = len(re.split(r"\D", names[0])[0]) == 4
        for y, m, d in [(0, 1, 2)] if long else [(2, 1, 0), (2, 0, 1), (0, 1, 2)]:
            if all(1 <= n[m] <= 12 and 1 <= n[d] <= 31 for n in numbers):
                yield [(n[y], n[m], n[d], *n[3:]) for n in numbers]
    elif len(_varying(numbers)) == 1 == len(set(map(_letters, names))):
        yield numbers


def _as_series(numbers: list[Key]) -> Iterator[list[Key]]:
    if len(varying := _varying(numbers)) == 1:
        yield numbers
    for j in varying if len(varying) == 2 else ():  # such as Q3 2020 and Q1 2021
        if all(1800 <= n[j] <= 2200 for n in numbers):
            yield [(n[j], *n) for n in numbers]


def _varying(numbers: list[Key]) -> list[int]:
    return [j for j, part in enumerate(zip(*numbers, strict=False)) if len(set(part)) > 1]


def _letters(name: str) -> str:
    return re.sub(r"[\W\d]", "", name)


def _numbers(name: str) -> Key:
    numbers = [float(part) for part in re.findall(r"\d+", name)]
    if clock := re.search(r"(\d+):[\d:]+ ?([ap])m$", name, re.IGNORECASE):
        numbers[-clock[0].count(":") - 1] = int(clock[1]) % 12 + 12 * (clock[2] in "pP")
    return tuple(numbers)


def _worded(name: str) -> Key:
    month = _MONTHS.index(_MONTH.findall(name)[0].lower())
    return (year(name), month, *_numbers(re.sub(r"\d{4}", " ", name, count=1)))
