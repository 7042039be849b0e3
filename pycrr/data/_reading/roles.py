"""Decide which columns are the lists. Where two readings are plausible, stop."""

import numpy as np

from pycrr.data._reading import membership, values, words
from pycrr.data._reading.request import Log, NoListsError, Options, quoted, these_lists
from pycrr.data._reading.table import BLANK, OTHER, Column, Records, combinations
from pycrr.data.questions import Choice, ask, choice
from pycrr.errors import DataError

_MARKS, _NEGATED, _PRESENT, _NO = range(4)  # how plainly a column is a list
_OTHER_SHAPES = (
    " A column that names each row's lists is the --source. For one file of ids per list, give all "
    "the files. For numbers of captures, `pycrr fit` has --occasions."
)


def is_row_names(table: Records, column: Column) -> bool:
    """R's and pandas' row names, also after a second trip through either program."""
    first, unique = column is table.columns[0], column.distinct == len(table) > 2
    if column.name.startswith("Unnamed: ") or (first and column.name in ("X", "X.1", "...1")):
        return unique
    nameless = first and unique and not column.named
    return nameless and (any(other.named for other in table.columns) or counts_up(column))


def guess_lists(table: Records, free: list[Column], options: Options, log: Log) -> list[Column]:
    """The columns of marks, or else those that hold an id or a date against a blank."""
    free = [column for column in free if not is_row_names(table, column)]
    counted = [column for column in free if _is_count(column, free)]
    kinds = {column: _kind(column) for column in free if column not in counted}
    hinted = [c for c in kinds if words.names_attribute(c.name) or c.name in options.tested]
    hinted += [c for c in kinds if kinds[c] == _MARKS and words.names_id(c.name)]
    for weakest in (_MARKS, _NEGATED, _PRESENT):
        candidates = [column for column, kind in kinds.items() if kind <= weakest]
        if len(lists := [column for column in candidates if column not in hinted]) > 1:
            break
    else:
        lists = _despite_names(candidates, hinted, log) or lists
    passed = [c for c in counted + candidates if c not in lists and not c.rows_marked(OTHER)]
    why = ("its name suggests another role", "it looks like the count")
    reasons = [f"Column {c.name!r} was not taken as a list: {why[c in counted]}." for c in passed]
    if len(lists) < 2:
        raise _no_lists(table, free, lists, reasons, options)
    for reason in reasons:
        log.note(reason)
    return lists


def _kind(column: Column) -> int:
    if (marks := _mostly_marks(column)) or membership.with_negation(column) is not column:
        return _MARKS if marks else _NEGATED
    present = membership.is_presence(column) and not words.names_case(column.name)
    return _PRESENT if present else _NO


def _despite_names(candidates: list[Column], hinted: list[Column], log: Log) -> list[Column]:
    """Columns such as day_1, day_2, or such as state and county if they account for every case."""
    on = {c: c.rows_at(membership.with_negation(c).marks > 0) for c in candidates}
    stems, alone = [words.stem(c.name) for c in on], np.sum([*on.values()], axis=0) == 1
    series = [column for column in on if stems.count(words.stem(column.name)) > 1]
    named = series or [column for column in on if alone[on[column]].any()]
    lists = [column for column in on if column in named or column not in hinted]
    times = np.sum([on[column] for column in lists], axis=0)
    if times.max() < 2 or not (series or times.all()):
        return []
    if names := [column.name for column in lists if not series]:
        fact = f"{quoted(names)} were taken as the lists, for they account for every case."
        log.warn(ask(fact, *these_lists("they are, whatever their names suggest", names)))
    return lists


def _is_count(column: Column, free: list[Column]) -> bool:
    """Whether a column that is mostly 0 and 1 is rather the count of a sparse table."""
    parts, strays = words.tokens(column.name), column.rows_marked(OTHER) > 0
    named = parts != ["n"] and words.names_any_count(column.name)
    if named or not _mostly_marks(column):
        return named
    if parts == ["n"] and not strays and column.rows_marked(0):
        rest = [other for other in free if other is not column and _mostly_marks(other)]
        return combinations(rest) == len(column.codes)
    last = column is free[-1] and not column.named
    return parts == ["n"] or (strays and (last or not words.COUNT_WORDS.isdisjoint(parts)))


def _mostly_marks(column: Column) -> bool:
    """Marks only, or marks with a few strays, which `membership.read` then reports."""
    yes, no, strays = (column.rows_marked(meaning) for meaning in (1, 0, OTHER))
    if not strays:
        initials = all(len(text) == 1 and text.isalpha() for text in column.text[~column.blank])
        if initials and not no and not column.rows_marked(BLANK):
            return False  # one label throughout, such as S for south
        return yes > 0 or (no > 0 and not initials and not set(column.text) & words.DASHES)
    enough = 1.5 if yes and (no or column.rows_marked(BLANK)) else 5
    return yes + no > enough * strays and not membership.is_presence(column)


def counts_up(column: Column) -> bool:
    """Whether the column numbers its rows."""
    if not 3 <= column.distinct == len(column.codes) or values.number_share(column) < 1:
        return False
    x = values.numbers(column)[column.codes]
    return bool(np.ptp(x) == len(x) - 1 and (x.min() <= 1 or len(x) > 7 or all(np.diff(x) > 0)))


def _no_lists(
    table: Records, free: list[Column], lists: list[Column], reasons: list[str], options: Options
) -> DataError:
    found = f"only one list, {lists[0].name!r}," if lists else "no list"
    fact = f"Found {found} among the columns {quoted(table.names, 30)}; an estimate needs two."
    pair = max(pairs := [c.pair for c in free if c.pair], key=pairs.count, default=[])
    coded = [c for c in free if pair and c.pair == pair and not _mostly_marks(c)]
    if len(coded) > 1 or (coded and lists and not words.names_attribute(coded[0].name)):
        # Every case is on a list, so no row has "no" throughout; and most cells say no.
        rows = {text: np.array([c.among([text])[c.codes] for c in coded]) for text in pair}
        yes, no = sorted(pair, key=lambda x: (not rows[x].all(axis=0).any(), rows[x].sum()))
        label = f"{quoted(c.name for c in coded)} are lists, and {no!r} means not on one"
        return ask(fact, Choice(label, options.adding(yes=yes, no=no))).error()
    names = [column.name for column in free if _mostly_marks(column)]
    labels = (c.name for c in free if 1 < c.distinct <= len(table) / 2 and not values.is_numeric(c))
    choices = these_lists(f"{quoted(names)} are lists", names)
    choices += [choice(f"{name!r} names each row's lists", source=name) for name in labels]
    advice = options.advise("lists", "Name the columns of 0 and 1 with {}.")
    advice += options.advise("id", "Rows that share an id are linked with {}.") + _OTHER_SHAPES
    return ask(" ".join([fact, *reasons[:6]]) + advice, *choices).error(NoListsError)
