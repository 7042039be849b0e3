"""Read numbers of captures: a count for each number, or a row for each case."""

from dataclasses import replace
from typing import Any

import numpy as np

from pycrr.data._reading import counts, covariates, ids, roles, sources, totals, values, words
from pycrr.data._reading.request import ONE_CASE, Log, Options, option, quoted
from pycrr.data._reading.table import Column, Records, combinations
from pycrr.data.questions import ask, choice
from pycrr.data.reader import check_options, naming, read_table
from pycrr.data.reading import Reading
from pycrr.errors import DataError
from pycrr.models.classical.counts import CaptureNumbers, Frequencies

_REFUSED = {"source", "yes", "no", "blank", "merge", "copies", "totals"}


def read_frequencies(data: Any, occasions: float, **keywords: Any) -> Frequencies:
    """Read a file or a frame. Of `pycrr.read`'s keywords, `lists` names the column of captures.

    The covariates are those that `covariates`, `keep`, `imputation` and `where` name.
    """
    if extra := sorted(_REFUSED.intersection(keywords)):
        raise DataError(f"--{extra[0]} does not apply to numbers of captures. Leave it out.")
    options, log = check_options(**keywords), Log()
    with naming(", ".join(map(sources.label, sources.paths(data)))):
        table = read_table(data, options, log)
        options = table.resolve(options)
        captures, count = _columns(table, occasions, options, log)
        times = values.numbers(captures, options.decimal)
        if (bad := ~((times >= 0) & (times <= occasions) & (times % 1 == 0))).any():
            raise DataError(
                f"{table.holds(captures, bad)}. A number of captures is a whole number from 1 to "
                f"the number of occasions, {occasions:g}."
            )
        times, others = (
            times[captures.codes],
            [c for c in table.columns if c not in (captures, count)],
        )
        weights = counts.read(table, count, times, options, log) if count else np.ones(len(table))
        keep = np.ones(len(table), dtype=bool)
        if count:
            keep = totals.rows_to_keep(table, others, captures.codes, weights, options, log)
        log.assign("captures", [captures])
        log.assign("count", [count] if count else [])
        named = replace(options, covariates=options.covariates or ())
        frame = covariates.covariate_frame(
            table, covariates.choose(table, others, named, log), named, log
        )
        found = Frequencies.of(times[keep], weights[keep], occasions)
    keep &= times > 0
    rows = CaptureNumbers.of(frame[keep], captures.name, times[keep], weights[keep], occasions)
    reading = Reading("count" if count else "case", log.roles)
    rows = rows._replace(notes=(*log.publish(), *found.notes), reading=reading)
    return (rows if options.where is None else rows.where(options.where)).frequencies()


def _columns(
    table: Records, occasions: float, options: Options, log: Log
) -> tuple[Column, Column | None]:
    """The numbers of captures, and their counts unless each row is a case."""
    captures, count = (_named(table, options, keyword) for keyword in ("lists", "count"))
    key = [table.find(name, "id") for name in options.id or ()]
    taken = (captures, count, *key, *map(table.find, options.asked))
    free = [column for column in table.columns if column not in taken]
    numeric = _numeric(table, free, 1 if captures else 2)
    if options.id is None and options.count is None:
        pair = [captures, *numeric] if captures else sorted(numeric, key=_names_count)
        if len(pair) == 2 and _is_table(table, pair[0], pair[1], occasions, options):
            return pair[0], pair[1]
        key = [column for column in free if words.names_case(column.name)][:1]
    return _of_cases(table, captures, key, free, numeric, options, log), count


def _named(table: Records, options: Options, keyword: str) -> Column | None:
    if len(names := getattr(options, keyword) or ()) > 1:
        raise DataError("With --occasions, name one column of captures and at most one of counts.")
    return table.find(names[0], keyword) if names else None


def _numeric(table: Records, free: list[Column], needed: int) -> list[Column]:
    numeric = [column for column in free if values.number_share(column) > 0.5]
    likely = [c for c in numeric if not roles.is_row_names(table, c) and not _is_trait(c)]
    return likely if len(numeric) > needed else numeric


def _of_cases(
    table: Records,
    captures: Column | None,
    key: list[Column],
    free: list[Column],
    numeric: list[Column],
    options: Options,
    log: Log,
) -> Column:
    """The numbers of captures, where no column was found to hold their counts."""
    if key and not options.count and options.imputation is None:
        _check_key(table, ids.joined(table, key))
    log.assign("id", key)
    captures = captures or _only([column for column in numeric if column not in key], table)
    named = [column for column in free if _names_count(column) and column is not captures]
    if options.count is None and not (named or key):
        _check_repeated(captures, [c for c in free if c is not captures and values.is_whole(c)])
    if options.count is None and named:
        fact = f"Each row was read as one case, although there is a column {named[0].name!r}."
        log.warn(ask(fact, choice("it holds the counts", count=named[0].name), ONE_CASE))
    return captures


def _check_repeated(captures: Column, others: list[Column]) -> None:
    """Cases share their numbers of captures. A table has each once, with its counts beside it."""
    if others and captures.distinct == len(captures.codes):
        names = [column.name for column in others]
        fact = f"No number in {captures.name!r} is repeated, so {quoted(names)} may hold counts."
        if len(names) > 1:
            fact += " If each is a group's, put them in one column, and the groups in another."
        only = [choice("it does", count=names[0])] * (len(names) == 1)
        raise ask(fact, *only, ONE_CASE).error()


def _check_key(table: Records, key: Column) -> None:
    if key.distinct < key.filled:
        raise DataError(
            f"{table.holds(key, (key.tally > 1) & ~key.blank)}, an id that is repeated. With "
            "--occasions, give each case one row, with its number of captures. If the id is "
            f"several columns together, name them with {option('id')}."
        )


def _only(numeric: list[Column], table: Records) -> Column:
    numeric = [column for column in numeric if not _is_trait(column)] or numeric
    if len(numeric) == 1:
        return numeric[0]
    raise ask(
        f"Cannot tell which of {quoted(table.names)} holds the number of captures. For a column "
        "per list, leave out --occasions.",
        *(choice(f"{column.name!r} does", lists=[column.name]) for column in numeric),
    ).error()


def _is_trait(column: Column) -> bool:
    return words.names_attribute(column.name)


def _names_count(column: Column) -> bool:
    return words.names_count(column.name)


def _is_table(
    table: Records, captures: Column, count: Column, occasions: float, options: Options
) -> bool:
    """Two columns of numbers may as well be an id and its captures, or captures and a measure."""
    labels = [c for c in table.columns if c is not count and c.distinct < len(table)]
    if combinations([captures, *labels]) < len(table):
        return False
    most, largest = (
        np.nanmax(values.numbers(c, options.decimal), initial=0) for c in (captures, count)
    )
    named = _names_count(count) and not words.names_id(captures.name)
    return not largest <= occasions < most and (named or bool(largest >= captures.distinct - 3))
