"""Read a column as a list: who is on it, who is not, and where it was not running."""

import re
from dataclasses import replace

import numpy as np

from pycrr._typing import Bools
from pycrr.data._reading import dates, values, words
from pycrr.data._reading.request import Log, Options, quoted
from pycrr.data._reading.table import BLANK, OTHER, Column, Marks, Records
from pycrr.data.capture import NOT_RUNNING
from pycrr.data.questions import ask, choice
from pycrr.errors import DataError


def read(table: Records, column: Column, options: Options, log: Log) -> Marks:
    """1, 0 or NOT_RUNNING for each row."""
    column = with_negation(column)
    marks = column.marks.copy()
    if is_presence(column):
        _check_presence(table, column, options, log)
        marks[marks == OTHER] = 1
    if (stray := marks == OTHER).any():
        if words.TOTAL.fullmatch(table.first(column, stray)):  # as yes or no, it would count twice
            raise DataError(
                f"{table.holds(column, stray)}. Such a row adds up others: delete the rows of "
                "totals, or in R save the table without addmargins()."
            )
        raise ask(
            f"{table.holds(column, stray)}, which is no known code for yes or no. Correct it, or "
            "say what it means.",
            *options.meanings(table.first(column, stray)),
            *options.no_list(column.name),
        ).error()
    _check_spellings(table, column, options, log)
    marks[marks == BLANK] = NOT_RUNNING if options.blank == "not-running" else 0
    return marks.take(column.codes)


def with_negation(column: Column) -> Column:
    """If one of two values is the other with "not" before it, they are no and yes."""
    if column.pair and not column.numeric:
        short, long = sorted(column.pair, key=len)
        if words.negates(long, short):
            pair = {words.spelling(short): 1, words.spelling(long): 0}
            return replace(column, declared={**pair, **column.declared})
    return column


def is_presence(column: Column) -> bool:
    """Whether the column holds an id, a date or one sign of its own for the cases on a list."""
    other = column.marks == OTHER
    others, kinds, yes = column.rows_marked(OTHER), int(other.sum()), column.rows_marked(1)
    if not others or others + yes == len(column.codes):
        return False
    if yes > others / 3 and (kinds < 5 or not (column.meanings == 1).any()):
        return False
    if kinds == 1 and not yes:
        return not column.rows_marked(0)
    # One placeholder may be in many rows.
    varied = kinds > 5 and kinds - 1 >= 0.8 * (others - column.tally[other].max())
    return varied or kinds >= 0.8 * others or values.holds_dates(column)


def check_blanks(table: Records, column: Column, options: Options) -> None:
    """Beside zeros, a blank in a list could mean either of two things."""
    column = with_negation(column)
    blank, zero = column.marks == BLANK, column.marks == 0
    if options.blank is None and blank.any() and zero.any():
        row = table.row_numbers[blank[column.codes].argmax()]
        raise ask(
            f"List {column.name!r} has both {column.level(int(zero.argmax()))!r} and blanks "
            f"({column.rows_marked(BLANK):,}, the first in row {row}).",
            choice("a blank means not on the list", blank="absent"),
            choice("the list was not running for that case", blank="not-running"),
            *options.no_list(column.name),
        ).error()


def _check_spellings(table: Records, column: Column, options: Options, log: Log) -> None:
    """A sign such as O, X or - has a meaning only where it is the list's one way to say that."""
    usual = {1: "ids or dates"} if is_presence(column) else {}
    levels = [k for k in column.values if column.marks[k] in (0, 1)]
    # Words and digits leave no doubt, so they come first, and then the commonest sign.
    signs = {k for k in levels if _is_sign(column.level(k)) and column.meanings[k] == OTHER}
    for level in sorted(levels, key=lambda k: (k in signs, -column.tally[k])):
        meaning, text = int(column.marks[level]), column.level(level)
        if column.meanings[level] != OTHER:
            continue
        first = usual.setdefault(meaning, text)
        if level not in signs or words.fold(first).startswith(words.fold(text)):
            continue
        word = ("no", "yes")[meaning]
        beside = first if first == "ids or dates" else repr(first)
        fact = f"{table.holds(column, column.only(level))}, beside {beside} for {word}"
        if meaning == 1 and (column.rows_marked(0) or not column.rows_marked(BLANK)):
            raise ask(f"{fact}.", *options.meanings(text)).error()
        log.warn(ask(f"{fact}. It was read as {word} too.", *options.meanings(text)))


def _is_sign(text: str) -> bool:
    return text in words.DASHES or (len(text) == 1 and text not in "01yYnNtTfF✓✔☑✅")


def _check_presence(table: Records, column: Column, options: Options, log: Log) -> None:
    """Among ids or dates, "unknown", 999 and 1900-01-01 are neither. One id is not two cases."""
    cells = {k: text for k, text in column.values.items() if column.marks[k] == OTHER}
    dated = values.holds_dates(column)
    copies = table.find(options.imputation, "imputation").distinct if options.imputation else 1
    stray = np.zeros(len(column.levels), dtype=bool)
    if np.mean(coded := [bool(re.search(r"\d", text)) for text in cells.values()]) >= 0.5:
        stray[[*cells]] = np.logical_not(coded)
    if dated:
        stray |= values.far_dates(column)
        for level, text in cells.items():
            filler = re.fullmatch(r"[07-9\W]+", text) and len(set(text)) < 3  # 0000-00-00
            stray[level] |= bool(filler) or (len(text) < 6 and not dates.is_date(text))
    elif len(cells) > 1:
        stray |= _placeholders(column, cells, copies)
    if stray.any():
        fact = f"{table.holds(column, stray)}, among {'dates' if dated else 'ids'} unlike it."
        raise ask(fact, *options.meanings(table.first(column, stray))).error()
    repeated = (column.marks == OTHER) & (column.tally > copies)
    if len(cells) > 1 and repeated.any() and not dated:
        value = column.level(int((column.tally * repeated).argmax()))
        question = ask(
            f"In list {column.name!r}, {repeated.sum():,} id(s) are in more than one row, such as "
            f"{quoted([value])}. Each row was counted as a case.",
            *options.meanings(value, "no", "missing"),
        )
        log.warn(question, quoted([value]), *map(str, question.choices))


def _placeholders(column: Column, cells: dict[int, str], copies: int) -> Bools:
    """The numbers that are negative, repeated nines, or shorter than any id with letters."""
    stray = np.zeros(len(column.levels), dtype=bool)
    plain = {k: text for k, text in cells.items() if re.fullmatch(r"-?\d+", words.spelling(text))}
    lettered = [len(text) for k, text in cells.items() if k not in plain]
    if unlike := len(lettered) > 3 * len(plain):
        stray[[k for k, text in plain.items() if len(text) < min(lettered)]] = True
    codes = [k for k, text in plain.items() if values.PLACEHOLDER.fullmatch(words.spelling(text))]
    for level in codes:
        stray[level] |= unlike or plain[level][0] == "-" or column.tally[level] > 2 * copies
    if codes and not unlike:
        numbers = np.where(column.marks == OTHER, values.numbers(column), np.nan)
        stray[codes] |= values.far_out(column, numbers)[codes]
    return stray
