"""Read how often each case was seen: a row for each case, for several, or for each sighting."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from pycrr._codes import row_codes
from pycrr._typing import Floats, Source
from pycrr.data._reading import counts, covariates, ids, totals, values, words
from pycrr.data._reading.request import ONE_CASE, option, quoted
from pycrr.data._reading.table import Column, combinations
from pycrr.data.capture import CaptureData, unused_name
from pycrr.data.questions import ask, choice
from pycrr.data.rows import Opened, RowData, open_table
from pycrr.errors import DataError, LimitError, ModelError

MOST_TIMES = 100_000
_STANDS_OUT, _MANY_SIGHTINGS = 3, 10  # times the next id's sightings, and their least number
_ALSO = ("count", "id", "keep_totals")
_WHOLE = (
    "The number of times that a case was seen is a whole number, 1 or more. Leave out any row "
    "for those never seen, and add 1 if the column counts only the repeats."
)


def read_one_list(data: Source, *, times: str | None = None, **keywords: Any) -> RowData:
    """`times` names the column of captures; without it, rows that share an `id` are counted."""
    if isinstance(data, RowData):
        return data.as_read("times", {"times": times, **keywords})
    if isinstance(data, CaptureData):
        raise ModelError(
            "These data are capture histories, and this estimator takes the number of times that "
            "one list saw each case. Use --estimator huggins or capture-model."
        )
    if isinstance(data, Mapping) and data and all(isinstance(key, Real) for key in data):
        data, times = {"times": [*data], "count": [*data.values()]}, "times"
        keywords["count"] = "count"
    with open_table(data, "one list", keywords, _ALSO, [times] if times else []) as opened:
        table, options = opened.table, opened.options
        parts = [table.find(name, "id") for name in options.id or ()]
        opened.log.assign("id", parts)
        if times is not None:
            return _cases(opened, table.find(words.clean_name(times), "times"), parts)
        if not parts:
            raise DataError(
                f"Name the column that says how often each case was seen with {option('times')}. "
                f"If each row is one sighting, name the case's id with {option('id')}."
            )
        options.refuse(["count"], "sightings, where each row is one")
        return _sightings(opened, parts)


def _cases(opened: Opened, column: Column, parts: list[Column]) -> RowData:
    table, options, log = opened.table, opened.options, opened.log
    times = opened.whole_numbers(column, 1, _WHOLE)
    _check_largest(opened, column, times)
    count = _count_column(opened, column, parts)
    log.assign("captures", [column])
    log.assign("count", [count] if count else [])
    cases = counts.read(table, count, times > 0, options, log) if count else np.ones(len(table))
    frame = opened.other_columns([column, count, *parts]).assign(**{column.name: times})
    if count is None:
        _check_ids(opened, column, parts)
        return opened.rows("case", frame, cases, {"times": column.name})
    if 2 < len(cases) < times.max() / 2 and (np.sort(cases) == np.arange(len(cases)) + 1).all():
        log.warn(
            f"Column {count.name!r} runs from 1 to {len(cases)}, as numbers of captures would, "
            f"and {column.name!r} looks like counts of cases. If so, swap --times and --count."
        )
    labels = [other for other in table.columns if other.name in frame and other is not column]
    kept = totals.rows_to_keep(table, labels, column.codes, cases, options, log)
    return opened.rows(
        "count", frame[kept].reset_index(drop=True), cases[kept], {"times": column.name}
    )


def _check_largest(opened: Opened, column: Column, times: Floats) -> None:
    levels = np.zeros(len(column.levels))
    levels[column.codes] = times
    if (bad := levels > MOST_TIMES).any():
        raise LimitError(
            f"{opened.table.holds(column, bad)}, and a case may be seen at most {MOST_TIMES:,} "
            "times. Check that this column is the number of captures."
        )
    if (far := values.far_out(column, levels)).any():
        opened.log.warn(
            f"{opened.table.holds(column, far)}, far above its other values. It was used as a "
            "number of captures, and makes the size smaller. If it means unknown, correct it."
        )


def _count_column(opened: Opened, times: Column, parts: list[Column]) -> Column | None:
    """The column of cases per row. A table of frequencies must not pass for a list of cases."""
    table, options = opened.table, opened.options
    if options.count is not None:
        if len(options.count) > 1:
            raise DataError(f"Name one column with {option('count')}, and give each row one count.")
        count = table.find(options.count[0], "count") if options.count else None
        if count is times:
            raise DataError("Name different columns for --times and --count.")
        return count
    asked = (*options.modelled, *options.kept, *options.tested, *(options.covariates or ()))
    taken = [times, *parts, *(column for name in asked for column in table.matching(name))]
    for column in sorted(table.columns, key=lambda c: not words.names_count(c.name, likely=True)):
        other = words.names_id(column.name) or words.names_attribute(column.name)
        if column in taken or (other and not words.names_label_or_count(column.name)):
            continue
        if values.number_share(column) < 0.5:
            continue
        named = words.names_count(column.name) or words.names_count(column.name, likely=True)
        labels = [c for c in table.columns if c is not column and c.distinct <= len(table) / 2]
        tabled = not parts and combinations([times, *labels]) == len(table)
        if named and tabled:
            return column
        if named or tabled:
            text = f"Cannot tell whether each row is one case, or {column.name!r} counts its cases."
            raise ask(text, choice("it holds the counts", count=column.name), ONE_CASE).error()
    return None


def _check_ids(opened: Opened, times: Column, parts: list[Column]) -> None:
    """A case on several rows would be counted as several."""
    table = opened.table
    named = [c for c in table.columns if words.names_case(c.name) and c.distinct > len(table) / 4]
    keys = parts or [column for column in named if column is not times][:1]
    if not keys or opened.options.id == () or keys[0].name in opened.options.kept:
        return
    key, strata = ids.joined(table, keys), [table.find(name) for name in opened.options.kept]
    if combinations([key, *strata]) + max(len(table) - key.filled - 1, 0) < len(table):
        text = (
            f"{table.holds(key, (key.tally > 1) & ~key.blank)}, an id that is repeated. Give each "
            "case one row or, if each row is one sighting, give --id in place of --times."
        )
        raise ask(text, choice("the rows are different cases", id="none")).error()


def _check_busiest(opened: Opened, key: Column) -> None:
    """A word for "unknown", in any language, would make one case of many."""
    second, most = np.sort(key.tally)[-2:] if len(key.tally) > 1 else (np.inf, 0)
    if most >= max(_STANDS_OUT * second, _MANY_SIGHTINGS):
        opened.log.warn(
            f"The id {key.level(int(key.tally.argmax()))!r} has {most:,} sightings, and no other "
            f"has over {second:,}. It was counted as one case, which makes the size smaller. If "
            "it means unknown, enter the ids or remove those rows."
        )


def _sightings(opened: Opened, parts: list[Column]) -> RowData:
    """A condition or a group chooses sightings, such as one year's, before they are counted."""
    table, options, log = opened.table, opened.options, opened.log
    key, frame = ids.as_ids(table, ids.joined(table, parts)), opened.other_columns(parts)
    _check_busiest(opened, key)
    chosen = covariates.meeting(table, table.columns, options)
    copies = [frame[name] for name in frame if name == options.imputation]
    groups = [name for name in frame if name in (options.keep or ())]
    person = row_codes([key.codes, chosen, *copies], len(table))
    case = row_codes([person, *(frame[name] for name in groups)], len(table))
    if split := case.max() - person.max():
        log.warn(
            f"Some ids have sightings in several levels of {quoted(groups)}. Each counts as a case "
            f"in every one, which makes {split:,} more case(s) than there are ids."
        )
    first = np.unique(case, return_index=True)[1]
    for name in frame:
        if differ := row_codes([case, frame[name]], len(table)).max() - case.max():
            text = (
                f"Column {name!r} changes {differ:,} time(s) within an id. Its first row was used."
            )
            covariates.about(log.warn(text), name, "changes", options)
    if any(map(values.holds_dates, table.columns)) and combinations(table.columns) < len(table):
        log.warn(
            f"{len(table) - combinations(table.columns):,} row(s) repeat another, date and all. "
            "They were counted as sightings: if they are duplicates, the size is too low."
        )
    name = unused_name("times", table.names)
    frame = frame.iloc[first].reset_index(drop=True).assign(**{name: np.bincount(case)})
    return opened.rows("record", frame, np.ones(len(first)), {"times": name})
