"""Decide which columns are the lists. Where two readings are plausible, stop."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from pycrr._typing import Bools
from pycrr.data._reading import membership, values, words
from pycrr.data._reading.request import Log, NoListsError, Options, option, quoted, these_lists
from pycrr.data._reading.table import BLANK, OTHER, Column, Records, combinations
from pycrr.data.questions import Choice, ask, choice
from pycrr.errors import DataError


def is_row_names(table: Records, column: Column) -> bool:
    """R's and pandas' row names, also after a second trip through either program."""
    first = column is table.columns[0]
    if column.name.startswith("Unnamed: ") or (first and column.name in ("X", "X.1", "...1")):
        return column.distinct == len(table) > 2
    headed = any(other.named for other in table.columns)
    if column.named or not first or column.distinct != len(table) or len(table) < 3:
        return False
    return headed or counts_up(column)


def guess_lists(table: Records, free: list[Column], options: Options, log: Log) -> list[Column]:
    """The columns of marks, or else those that hold an id or a date against a blank."""
    free = [column for column in free if not is_row_names(table, column)]
    marked = [column for column in free if _mostly_marks(column)]
    passed = {c: "it looks like the count" for c in free if _is_count(c, marked, free)}
    marked = [column for column in marked if column not in passed]
    hinted = [c for c in free if c not in passed and _named_otherwise(c, c in marked, options)]
    unmarked = [column for column in free if column not in marked and column not in passed]
    negated = [column for column in unmarked if membership.with_negation(column) is not column]
    present = [c for c in unmarked if membership.is_presence(c) and not words.names_case(c.name)]
    for kinds in (marked, marked + negated, marked + negated + present):
        candidates = [column for column in free if column in kinds]
        if len(lists := [column for column in candidates if column not in hinted]) > 1:
            break
    if len(lists) < 2:
        lists = _despite_names(candidates, hinted, log) or lists
    for column in candidates:
        if column in hinted and column not in lists:
            passed[column] = "its name suggests another role"
            if len(lists) > 1 and _on(lists)[_on([column])].all():
                passed[column] += ", and it marks no case that the lists lack"
    reasons = [
        f"Column {column.name!r} was not taken as a list: {reason}."
        for column, reason in passed.items()
        if not column.rows_marked(OTHER) and column.filled
    ]
    if len(lists) < 2:
        raise _no_lists(table, free, lists, reasons, options)
    for reason in reasons:
        log.note(reason)
    return lists


def _despite_names(candidates: list[Column], hinted: list[Column], log: Log) -> list[Column]:
    """Columns such as day_1, day_2, or such as state and county if they account for every case."""
    stems = [words.stem(column.name) for column in candidates]
    series = [c for c, stem in zip(candidates, stems, strict=True) if stems.count(stem) > 1]
    lists = [column for column in candidates if column in series or column not in hinted]
    if not series:
        times = np.sum([_on([column]) for column in candidates], axis=0)
        lists = [c for c in candidates if c not in hinted or (times[_on([c])] == 1).any()]
    if len(lists) < 2:
        return []
    times = np.sum([_on([column]) for column in lists], axis=0)
    if times.max() < 2 or not (series or times.all()):
        return []
    if not series:
        names = [column.name for column in lists]
        fact = f"{quoted(names)} were taken as the lists, for they account for every case."
        log.warn(ask(fact, *these_lists("they are, whatever their names suggest", names)))
    return lists


def _on(columns: list[Column]) -> Bools:
    """The rows that one of these columns marks."""
    known = map(membership.with_negation, columns)
    return np.any([c.rows_at(c.marks > 0) for c in known], axis=0)


def _named_otherwise(column: Column, marked: bool, options: Options) -> bool:
    name = column.name
    return (
        words.names_attribute(name) or (marked and words.names_id(name)) or name in options.tested
    )


def _is_count(column: Column, marked: list[Column], free: list[Column]) -> bool:
    """Whether a column that is mostly 0 and 1 is rather the count of a sparse table."""
    if words.tokens(column.name) != ["n"] and words.names_count(column.name, likely=True):
        return True
    if words.names_count(column.name) or column not in marked:
        return words.names_count(column.name)
    if column.rows_marked(OTHER) and words.COUNT_WORDS.intersection(words.tokens(column.name)):
        return True
    if words.tokens(column.name) == ["n"]:
        rows = len(column.codes)
        return (
            not column.rows_marked(0)
            or combinations([c for c in marked if c is not column]) == rows
        )
    return bool(column.rows_marked(OTHER)) and not column.named and column is free[-1]


def _mostly_marks(column: Column) -> bool:
    """Marks only, or marks with a few strays, which `membership.read` then reports."""
    yes, no, strays = (column.rows_marked(meaning) for meaning in (1, 0, OTHER))
    if not strays:
        initials = all(len(text) == 1 and text.isalpha() for text in column.text[~column.blank])
        if initials and not no and not column.rows_marked(BLANK):
            return False  # one label throughout, such as S for south
        return yes > 0 or (no > 0 and not initials and not set(column.text) & words.DASHES)
    if membership.is_presence(column):
        return False
    both = yes and (no or column.rows_marked(BLANK))
    return bool(both and yes + no > 1.5 * strays) or yes + no > 5 * strays


def counts_up(column: Column) -> bool:
    """Whether the column numbers its rows."""
    if not 3 <= column.distinct == len(column.codes) or values.number_share(column) < 1:
        return False
    numbers = values.numbers(column)
    rising = (np.diff(numbers[column.codes]) > 0).all()
    return bool(
        np.ptp(numbers) == len(numbers) - 1 and (numbers.min() <= 1 or len(numbers) > 7 or rising)
    )


def _no_lists(
    table: Records, free: list[Column], lists: list[Column], reasons: list[str], options: Options
) -> DataError:
    found = f"only one list, {lists[0].name!r}," if lists else "no list"
    fact = f"Found {found} among the columns {quoted(table.names, 30)}; an estimate needs two."
    pairs = [column.pair for column in free if column.pair]
    pair = max(pairs, key=pairs.count, default=[])
    coded = [c for c in free if pair and c.pair == pair and not _mostly_marks(c)]
    if len(coded) > 1 or (coded and lists and not words.names_attribute(coded[0].name)):
        # Every case is on a list, so no row has "no" throughout; and most cells say no.
        rows = {text: np.array([c.among([text])[c.codes] for c in coded]) for text in pair}
        yes, no = sorted(
            pair, key=lambda text: (not rows[text].all(axis=0).any(), rows[text].sum())
        )
        return ask(
            f"{fact} {quoted(pair)} fill {quoted(c.name for c in coded)}.",
            Choice(f"these are lists, and {no!r} means not on one", options.adding(yes=yes, no=no)),
        ).error()
    names = [column.name for column in free if _mostly_marks(column)]
    text = " ".join([fact, *reasons[:6]]) + (
        options.advise("lists", "Name the columns of 0 and 1 with {}.")
        + f" If a column names each row's list or lists, give it with {option('source')}."
        + options.advise("id", "Rows that share an id are linked with {}.")
        + " For one file of ids per list, give all the files. For numbers of captures, give "
        "--occasions to `pycrr fit`."
    )
    choices = these_lists(f"{quoted(names)} are lists", names)
    return ask(text, *choices, *_long_formats(table)).error(NoListsError)


def _long_formats(table: Records) -> Iterator[Choice]:
    """An id that recurs, with each column that tells its rows apart."""
    for key, source in permutations(table.columns[:30], 2):
        recurs = words.names_id(key.name) and 1 < source.distinct < key.distinct < key.filled
        if recurs and combinations([key, source]) >= 0.95 * len(table):
            label = f"{key.name!r} is a case and {source.name!r} a list that it is on"
            yield choice(label, id=key.name, source=source.name)
