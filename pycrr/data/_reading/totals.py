"""Counts that add up other counts, and would have their cases counted twice."""

import json
import re

import numpy as np

from pycrr._codes import first_rows, row_codes
from pycrr._typing import Bools, Floats, Ints
from pycrr.data._reading import covariates, sums, words
from pycrr.data._reading.request import OTHER_CASES, Log, Options, quoted
from pycrr.data._reading.table import Column, Records
from pycrr.data.questions import Choice, ask, choice
from pycrr.formula.language import spell_name

_MARGIN = re.compile(rf"{words.TOTAL.pattern}|both(?: sexes)?|combined|persons", re.IGNORECASE)
_MOST_CELLS = 10**7


def rows_to_keep(
    table: Records, labels: list[Column], patterns: Ints, counts: Floats, options: Options, log: Log
) -> Bools:
    """Leave out the strata that repeat the cases of others, unless `where` leaves those out."""
    keep, most = np.ones(len(counts), dtype=bool), _MOST_CELLS / (patterns.max() + 1)
    labels = [c for c in labels if c.name != options.imputation and not options.keep_totals]
    chosen, doubts = counts * covariates.meeting(table, labels, options), []
    for column in (column for column in labels if 2 < len(column.levels) <= most):
        wanted = np.bincount(column.codes, chosen * keep, len(column.levels)) > 0
        named = [level for level, text in column.values.items() if _MARGIN.fullmatch(text)]
        doubts += [(column, np.array([level])) for level in named if wanted.sum() > 1]
        strata = column.by_pattern(patterns, counts * keep)
        for repeat, rest, sure in sums.repeats(strata, wanted, named, len(labels)):
            if sure:
                how = "sum the others" if len(repeat) == 1 else "hold the same cases as the others"
                parts = quoted(map(column.level, rest), 4)
                log.warn(
                    ask(f"Left out {_where(column, repeat)}: they {how} ({parts}).", OTHER_CASES)
                )
                keep &= ~np.isin(column.codes, repeat)
            doubts.append((column, repeat))
        doubts += [(column, x) for x in _inexact(column, labels, patterns, chosen * keep)]
    for column, levels in doubts:
        if chosen[keep & np.isin(column.codes, levels)].any():
            fact = f"Counted {_where(column, levels)} as cases, although they may repeat others."
            log.warn(ask(fact, _without(column, levels, options), OTHER_CASES))
    return keep


def _inexact(column: Column, labels: list[Column], patterns: Ints, counts: Floats) -> list[Ints]:
    """Levels that are a part of another, nearly repeat others, or do so in some strata only."""
    found = [np.array([k]) for k, text in column.values.items() if words.PART.fullmatch(text)]
    order = np.argsort(first_rows(column.codes))
    found.append(order[sums.nearly_repeated(column.by_pattern(patterns, counts)[order])])
    if len(labels) > 1 and len(labels) ** 2 * len(counts) <= _MOST_CELLS:
        within = row_codes([c.codes for c in labels if c is not column], len(counts))
        pairs = first_rows(row_codes([within, column.codes], len(counts)))
        levels = np.bincount(within[pairs])[within]
        if (partial := levels < len(column.levels)).any() and counts[~partial].any():
            strata, own = column.by_pattern(patterns, counts * ~partial), column.codes[partial]
            for *sides, sure in sums.repeats(strata, np.ones(len(strata), bool), [], 1):
                found += [side for side in sides if sure and not np.isin(side, own).any()][:1]
    return found


def check_printed(printed: str, counts: Floats, log: Log) -> None:
    """Compare the counts with the total that stood below them."""
    digits = re.sub(r"[.,]0{1,2}$|[.,'’ ]", "", printed)
    if digits.isdecimal() and (counts == np.round(counts)).all() and float(digits) != counts.sum():
        log.warn(
            f"The row of totals gives {printed}, but the counts add up to {counts.sum():,.0f}. "
            "Check for a missing or mistyped row."
        )


def _where(column: Column, levels: Ints) -> str:
    labels = [column.level(level) for level in levels]
    return f"the rows where {column.name} is {quoted(labels) if any(labels) else 'blank'}"


def _without(column: Column, levels: Ints, options: Options) -> Choice:
    texts = (json.dumps(column.level(k), ensure_ascii=False) for k in levels if not column.blank[k])
    listed = ", ".join([*texts, *["NA"] * bool(column.blank[levels].any())])
    condition = f"!({spell_name(column.name)} %in% c({listed}))"
    return choice(
        "they do", where=f"({options.where}) & {condition}" if options.where else condition
    )
