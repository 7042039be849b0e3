"""Counts that add up other counts, and would have their cases counted twice."""

import json
import re

import numpy as np
from scipy.special import chdtr

from pycrr._typing import Bools, Floats, Ints
from pycrr.data._reading import covariates, words
from pycrr.data._reading.request import Log, Options, quoted
from pycrr.data._reading.sums import chance_equal, equal_sums
from pycrr.data._reading.table import Column, Records
from pycrr.data.questions import Choice, ask, choice
from pycrr.formula.language import spell_name

_MARGIN = re.compile(rf"{words.TOTAL.pattern}|both(?: sexes)?|combined|persons", re.IGNORECASE)
_MOST_CELLS = 10**7
_SURE, _LIKELY = 1e-3, 0.02  # chances that sums agree by accident
_KEEP = choice("they are other cases", keep_totals=True)
Repeat = tuple[Ints, Ints, bool]


def rows_to_keep(
    table: Records, labels: list[Column], patterns: Ints, counts: Floats, options: Options, log: Log
) -> Bools:
    """Leave out the strata that repeat the cases of others, unless `where` leaves those out."""
    keep, width = np.ones(len(counts), dtype=bool), int(patterns.max()) + 1
    labels = [c for c in labels if c.name != options.imputation and not options.keep_totals]
    chosen, doubts = counts * covariates.meeting(table, labels, options), []
    for column in (c for c in labels if 2 < len(c.levels) <= _MOST_CELLS / width):
        cells = column.codes.astype(np.intp) * width + patterns
        strata = np.bincount(cells, counts * keep, len(column.levels) * width).reshape(-1, width)
        wanted = np.bincount(column.codes, chosen * keep, len(column.levels)) > 0
        for repeat, rest, sure in _repeats(strata.astype(float), wanted, column, len(labels)):
            if sure:
                how = "sum the others" if len(repeat) == 1 else "hold the same cases as the others"
                parts = quoted(map(column.level, rest), 4)
                log.warn(ask(f"Left out {_where(column, repeat)}: they {how} ({parts}).", _KEEP))
                keep &= ~np.isin(column.codes, repeat)
            else:
                doubts.append((column, repeat))
    for column, levels in doubts:
        if chosen[keep & np.isin(column.codes, levels)].any():
            fact = f"Counted {_where(column, levels)} as cases, although they may sum other rows."
            log.warn(ask(fact, _without(column, levels, options), _KEEP))
    return keep


def _repeats(strata: Floats, wanted: Bools, column: Column, labels: int) -> list[Repeat]:
    """Levels that may repeat others, with those others, and whether that is beyond doubt."""
    named = [level for level, text in column.values.items() if _MARGIN.fullmatch(text)]
    found, sums, chance = _grand_total(strata, named, labels), [], 1.0
    for repeat, rest, _ in found:
        strata[repeat if wanted[rest].any() else rest] = 0
    while equal := equal_sums(strata, _LIKELY):
        repeat, rest, chance = *equal[:2], chance * equal[2]  # one sum makes the next no surprise
        # Breakdowns of the same cases divide the whole table between them.
        sums.append((repeat, rest, strata.sum() % strata[rest].sum() == 0))
        strata[repeat if wanted[rest].any() else rest] = 0
    for repeat, rest, whole in sums:
        if whole or chance < _SURE:
            found.append((repeat, rest, chance < _SURE and (whole or len(repeat) == 1)))
    left = set(named).difference(*(repeat for repeat, _, _ in found))
    found += [(np.array([k]), np.flatnonzero(~column.only(k)), False) for k in left]
    return [(x, rest, sure) for x, rest, sure in found if wanted[x].any() and wanted[rest].any()]


def _grand_total(strata: Floats, named: list[int], labels: int) -> list[Repeat]:
    """The largest stratum, if it is the sum of the rest, or nearer to it than chance allows."""
    top = int(strata.sum(axis=1).argmax())
    own, rest = strata[top], strata.sum(axis=0) - strata[top]
    others = np.setdiff1d(np.flatnonzero(strata.any(axis=1)), top)
    # With totals by sex and by region, the rows for "all sexes" hold each case twice.
    times = np.clip(np.round(own.sum() / max(rest.sum(), 1e-9)), 1, labels)
    if rest.any() and np.allclose(own, times * rest, rtol=1e-9):
        chance = 0 if top in named else float(chance_equal(rest)) if len(others) > 1 else 1
        return [(np.array([top]), others, chance < _SURE)] * (chance < _LIKELY)
    return [(np.array([top]), others, False)] * (len(others) > 1 and _too_close(own, rest))


def _too_close(stratum: Floats, rest: Floats) -> bool:
    """Whether it may be a total with a slip, or with cases whose stratum is unknown."""
    if (equal := stratum == rest).mean() > 0.6 and chance_equal(rest[equal]) * len(rest) < _SURE:
        return True
    both = (stratum + rest)[used := stratum + rest > 0]
    distance = ((stratum - rest)[used] ** 2 / both).sum()
    return bool((stratum >= rest).all() and chdtr(len(both), distance) / 2 ** len(both) < 1e-4)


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
