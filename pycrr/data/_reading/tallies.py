"""Two lists as three totals, and tables of totals that have no column for a list."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from pycrr._typing import Floats
from pycrr.data._reading import counts, roles, values, words
from pycrr.data._reading.request import Log, NoListsError, Options, option, quoted
from pycrr.data._reading.table import OTHER, Column, Records, as_text
from pycrr.data.capture import unused_name
from pycrr.data.questions import Choice, ask, choice
from pycrr.errors import DataError

_CATCH = re.compile(r"(?i:catch\w*|caught|captured|removed|removals?)|C")
_SAMPLE = re.compile(rf"{_CATCH.pattern}|(?i:marked|tagged|examined|n ?[12])|[Mcn]")
_OVERLAP = re.compile(r"(?i:recap\w*|m ?2|r)|m")
_MOST_ROUNDS = 50  # in a table whose names do not say that it has rounds


def of_totals(totals: object, names: Sequence[str], log: Log) -> Records:
    """The three patterns, from the cases on the first list, on the second, and on both."""
    texts = totals.split(",") if isinstance(totals, str) else totals
    texts = [as_text(x) for x in texts] if isinstance(texts, Iterable) else []
    if len(texts) != 3 or not all(text.isdecimal() for text in texts):
        raise DataError(
            f"{option('totals')} takes three whole numbers without thousands separators: the cases "
            f"on the first of two lists, on the second, and on both, not {quoted(texts)}."
        )
    return _patterns(np.array(texts, dtype=float)[:, None], names, log)


def _patterns(totals: Floats, names: Sequence[str], log: Log) -> Records:
    """Three rows for each column of `totals`."""
    first, second, both = totals
    if len(names) != 2:
        raise DataError(f"Three totals are of two lists, not of {quoted(names)}. Give two names.")
    if (over := both > np.minimum(first, second)).any():
        raise DataError(
            f"The totals put {both[over][0]:,.0f} cases on both lists, but only "
            f"{np.minimum(first, second)[over][0]:,.0f} on one of them. Give each list's whole "
            "number of cases, and last the number on both."
        )
    log.row, count = "totals", unused_name("count", names)
    cases = np.array([first - both, second - both, both]).T.ravel()
    cells = ("101" * len(both), "011" * len(both), map(as_text, cases))
    columns = [Column.of_texts(n, [*x]) for n, x in zip([*names, count], cells, strict=True)]
    return Records(columns, np.arange(1, len(cases) + 1), counted=(count,))


def read(table: Records, options: Options, log: Log) -> Records | None:
    """Three labelled numbers, across or down, as a table that has lists."""
    numeric = _numeric(table, options)
    texts = [column for column in table.columns if column not in numeric]
    if len(table) == 3 and len(numeric) == 1 == len(texts):
        log.assign("source", texts)
        labels, texts = [texts[0].cell(row) for row in range(3)], []
    elif len(numeric) == 3 and (len(table) == 1 or _are_strata(numeric, options)):
        labels = [column.name for column in numeric]
    else:
        _check_rounds(table, options)
        return None
    log.assign("count", numeric)
    cases = np.reshape([_totals(table, column, options, log) for column in numeric], (3, -1))
    found = _labelled(labels, cases, options, log)
    rows = np.repeat(np.arange(cases.shape[1]), 3)
    return replace(found, columns=found.columns + [column.take(rows) for column in texts])


def are_named(table: Records) -> bool:
    """Whether the names say that it has totals, whose zeros might pass for those of lists."""
    many = [c for c in table.columns if _CATCH.fullmatch(c.name) and c.filled == len(table)]
    again = any(name.lower().startswith("recap") for name in table.names)
    return again and any(c.rows_marked(OTHER) > len(table) / 2 for c in many)


def _numeric(table: Records, options: Options) -> list[Column]:
    numeric = [c for c in table.columns if values.is_numeric(c) or counts.is_suppressed(c)]
    named = table.columns if len(table) == 1 else numeric  # a faulty cell is then reported
    if order := _in_order([column.name for column in named]):
        return [named[k] for k in sorted(order)]
    rest = [c for c in numeric if not words.names_label(c.name) and c.name not in options.kept]
    return rest if len(numeric) > 3 else numeric


def _totals(table: Records, column: Column, options: Options, log: Log) -> Floats:
    lists = 2 if _OVERLAP.fullmatch(column.name) or words.BOTH.fullmatch(column.name) else 1
    return counts.read(table, column, np.full(len(table), lists), options, log)


def _labelled(labels: list[str], cases: Floats, options: Options, log: Log) -> Records:
    if sum(map(bool, map(words.only, labels))) == 2:
        log.row, cells = "labelled", [*map(as_text, cases.T.ravel())]
        columns = Column.of_texts("lists", labels * cases.shape[1]), Column.of_texts("count", cells)
        return Records([*columns], np.arange(1, len(cells) + 1), counted=("count",))
    if order := _in_order(labels):
        return _patterns(cases[order], options.lists or [labels[k] for k in order[:2]], log)
    named = [k for k, label in enumerate(labels) if words.BOTH.fullmatch(label)]
    k = named[0] if named else int(cases.argmin())
    first, second = map(int, np.delete(cases, k))
    raise which_totals(labels, first, second, int(cases[k, 0]))


def _in_order(labels: list[str]) -> list[int]:
    """Where marked, caught and recaptured stand, if the labels are such."""
    samples = [k for k, label in enumerate(labels) if _SAMPLE.fullmatch(label)]
    overlaps = [k for k, label in enumerate(labels) if _OVERLAP.fullmatch(label)]
    return samples + overlaps if (len(samples), len(overlaps)) == (2, 1) else []


def _are_strata(numeric: list[Column], options: Options) -> bool:
    """Whether each row is a study of its own. In rounds, the number marked never falls."""
    labels = [column.name for column in numeric]
    if not (order := _in_order(labels)):
        return sum(map(bool, map(words.only, labels))) == 2
    *samples, _ = (values.numbers(numeric[k])[numeric[k].codes] for k in order)
    rising = any((np.diff(x) >= 0).all() for x in samples) and not options.kept
    return not rising and all(x[0] > 0 for x in samples)


def which_totals(labels: Iterable[str], first: int, second: int, both: int) -> DataError:
    whole = choice("the other two include them", data=None, totals=[first, second, both])
    alone = choice(
        "the other two leave them out", data=None, totals=[first + both, second + both, both]
    )
    fact = f"{quoted(labels)} may be the totals of two lists, with {both:,} cases on both."
    return ask(fact, *[whole] * (both <= min(first, second)), alone).error()


def _check_rounds(table: Records, options: Options) -> None:
    numeric = [c for c in table.columns[:12] if values.is_numeric(c) and not roles.counts_up(c)]
    numbers = {c.name: np.nan_to_num(values.numbers(c))[c.codes] for c in numeric if c.named}
    catches = [name for name in numbers if _CATCH.fullmatch(name)]
    pairs = _rounds(numbers, len(table))
    choices = [
        Choice(
            f"{caught!r} is each round's catch and {marked!r} those of it caught before",
            {},
            {"estimator": "schnabel", "caught": caught, "recaptured": marked},
        )
        for caught, marked in [pair for pair in pairs if pair[0] in catches] or pairs
    ] or [
        Choice(f"{x!r} is what each round removed", {}, {"estimator": "removal", "caught": x})
        for x in catches
    ]
    label = next((name for name in table.names if not _is_total(name)), "")
    if label and _in_order([*numbers]) and all(x[0] > 0 for x in numbers.values()):
        choices.append(Choice("each row is a study of its own", {}, {"by": label}))
    if choices and len(table) > 1 and not (options.lists or options.count):
        fact = f"Found no list among {quoted(table.names)}. They may be totals by round."
        raise ask(fact, *choices).error(NoListsError)


def _is_total(name: str) -> bool:
    return bool(_SAMPLE.fullmatch(name) or _OVERLAP.fullmatch(name))


def _rounds(numbers: dict[str, Floats], rows: int) -> list[tuple[str, str]]:
    """The pairs of a catch and its recaptures, which are never more, and none at first."""
    again = [name for name in numbers if name.lower().startswith("recap")]
    if not again and rows <= _MOST_ROUNDS:
        again = [name for name, x in numbers.items() if x[0] == 0 < x.max()]
    return [
        (caught, marked)
        for caught, marked in permutations(numbers, 2)
        if marked in again and numbers[caught][0] > 0 and all(numbers[marked] <= numbers[caught])
    ]
