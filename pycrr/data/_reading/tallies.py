"""Two lists as three totals, and tables of totals that have no column for a list."""

import re
from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np

from pycrr.data._reading import counts, roles, values, words
from pycrr.data._reading.request import Log, NoListsError, Options, option, quoted
from pycrr.data._reading.table import Column, Records, as_text
from pycrr.data.capture import unused_name
from pycrr.data.questions import Choice, ask, choice
from pycrr.errors import DataError

_SAMPLE = re.compile(r"(?i:marked|tagged|caught|captured|examined|n ?[12])|[MCcn]")
_OVERLAP = re.compile(r"(?i:recap\w*|m ?2|r)|m")


def of_totals(totals: object, names: Sequence[str], log: Log) -> Records:
    """The three patterns, from the cases on the first list, on the second, and on both."""
    texts = totals.split(",") if isinstance(totals, str) else totals
    texts = [as_text(x) for x in texts] if isinstance(texts, Iterable) else []
    if len(texts) != 3 or not all(text.isdecimal() for text in texts) or len(names) != 2:
        raise DataError(
            f"{option('totals')} takes three whole numbers without thousands separators: the cases "
            f"on the first of two lists, on the second, and on both. Got {totals!r}."
        )
    first, second, both = map(int, texts)
    if both > min(first, second):
        raise DataError(
            f"The totals put {both:,} cases on both lists, but only {min(first, second):,} on one "
            "of them. Give each list's whole number of cases, and last the number on both."
        )
    log.row, count = "totals", unused_name("count", names)
    cells = ("101", "011", [str(x) for x in (first - both, second - both, both)])
    columns = [Column.of_texts(n, [*x]) for n, x in zip([*names, count], cells, strict=True)]
    return Records(columns, np.arange(1, 4), counted=(count,))


def read(table: Records, options: Options, log: Log) -> Records | None:
    """Three labelled numbers, across or down, as a table that has lists."""
    if not all(map(table.matching, options.count or ())):
        return None
    numeric = [column for column in table.columns if values.number_share(column) > 0.5]
    texts = [column for column in table.columns if column not in numeric]
    if len(table) == 1 and len(numeric) > 3:
        numeric = [column for column in numeric if not words.names_attribute(column.name)]
    if len(table) == 1 and len(numeric) == 3:
        labels = [column.name for column in numeric]
    elif len(table) == 3 and len(numeric) == 1 == len(texts):
        labels = [texts[0].cell(row) for row in range(3)]
    else:
        if not (options.lists or options.count):
            _check_rounds(table, [column for column in numeric if not roles.counts_up(column)])
        return None
    cases = np.concatenate(
        [counts.read(table, c, np.ones(len(table), bool), options, log) for c in numeric]
    )
    log.assign("count", numeric)
    log.assign("source", texts * (len(table) > 1))
    cells = dict(zip(labels, map(as_text, cases), strict=True))
    if sum(map(bool, map(words.only, labels))) == 2:
        columns = Column.of_texts("lists", labels), Column.of_texts("count", [*cells.values()])
        log.row = "labelled"
        return Records([*columns], np.arange(1, 4), counted=("count",))
    for first, second, both in permutations(cells, 3):
        if _SAMPLE.fullmatch(first) and _SAMPLE.fullmatch(second) and _OVERLAP.fullmatch(both):
            three = [cells[first], cells[second], cells[both]]
            return of_totals(three, options.lists or (first, second), log)
    named = [k for k, label in enumerate(labels) if words.BOTH.fullmatch(label)]
    k = named[0] if named else int(cases.argmin())
    first_list, second_list = map(int, np.delete(cases, k))
    raise which_totals(labels, first_list, second_list, int(cases[k]))


def which_totals(labels: Iterable[str], first: int, second: int, both: int) -> DataError:
    whole = choice("the other two include them", data=None, totals=[first, second, both])
    alone = choice(
        "the other two leave them out", data=None, totals=[first + both, second + both, both]
    )
    fact = f"{quoted(labels)} may be the totals of two lists, with {both:,} cases on both."
    return ask(fact, *[whole] * (both <= min(first, second)), alone).error()


def _check_rounds(table: Records, numeric: list[Column]) -> None:
    """Recaptures are never more than the catch, and the first round has none."""
    numbers = {c.name: np.nan_to_num(values.numbers(c))[c.codes] for c in numeric[:12] if c.named}
    again = [name for name in numbers if name.lower().startswith("recap")]
    pairs = [
        (caught, marked)
        for caught, marked in permutations(numbers, 2)
        if (marked in again if again else numbers[marked][0] == 0 < numbers[marked].max())
        and (numbers[marked] <= numbers[caught]).all()
        and numbers[caught][0] > 0
    ]
    pairs = [pair for pair in pairs if _SAMPLE.fullmatch(pair[0]) and pair[0][0] in "cC"] or pairs
    if pairs and (again or len(table) <= 50):
        choices = (
            Choice(
                f"{caught!r} is each round's catch and {marked!r} those of it caught before",
                {},
                {"estimator": "schnabel", "caught": caught, "recaptured": marked},
            )
            for caught, marked in pairs
        )
        fact = f"Found no list among {quoted(table.names)}. They may be totals by round."
        raise ask(fact, *choices).error(NoListsError)
