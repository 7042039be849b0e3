"""The columns that are left over, and the parts of a `CaptureData`."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pycrr._typing import Bools, Floats
from pycrr.data._reading import roles, values, words
from pycrr.data._reading.request import Log, Options, quoted
from pycrr.data._reading.table import BLANK, Column, Marks, Records, require_distinct
from pycrr.data.notices import Notice
from pycrr.data.questions import ask
from pycrr.errors import PycrrError
from pycrr.formula.expression import Expression

_MOST_LABELS = 50
_MOST_COMPARED = 5_000


@dataclass(frozen=True, eq=False)
class Cases:
    """The arguments of `CaptureData`, before rows are pooled."""

    lists: list[str]
    marks: Marks
    counts: Floats
    covariates: pd.DataFrame
    ordered: bool = True
    linked: bool = False  # whether the reader matched ids


def choose(table: Records, free: list[Column], options: Options, log: Log) -> list[Column]:
    """The covariates among the `free` columns. The log says why any was set aside."""
    wanted = [*options.asked, *options.tested]
    asked = [c for name in wanted for c in table.matching(name) if c in free]
    if options.covariates is None:
        asked = [
            column for column in free if column in asked or _usable(table, column, options, log)
        ]
    log.assign("copy", [column for column in asked if column.name == options.imputation])
    log.assign("covariate", asked)
    return list(dict.fromkeys(asked))


def _usable(table: Records, column: Column, options: Options, log: Log) -> bool:
    varied = column.distinct > column.filled / 2
    if not column.filled:
        advice = options.advise("lists", "If it is a list with no cases, name the lists with {}.")
        notice = log.warn(f"Column {column.name!r} is empty and was set aside.{advice}")
        if options.lists is not None:
            about(notice, column.name, "empty", options)
    elif roles.is_row_names(table, column):
        log.note("The first column was set aside: it holds row names.")
    elif varied and words.names_id(column.name):
        log.note(f"Column {column.name!r} was set aside: it holds ids.")
    elif varied and column.distinct > _MOST_LABELS and not _is_measured(column):
        log.note(f"Column {column.name!r} was set aside: most of its texts are different.")
    else:
        return True
    return False


def about(notice: Notice, name: str, topic: str, options: Options) -> None:
    """Let a fit without this covariate leave the notice out, unless it chooses the cases."""
    if name not in (*options.kept, *options.tested):
        notice.covariate, notice.topic = name, topic


def meeting(table: Records, columns: list[Column], options: Options) -> Bools:
    """The rows that `where` will keep, as far as these columns show."""
    tested = [column for column in columns if column.name in options.tested]
    with suppress(PycrrError):  # `CaptureData.where` says what is wrong with it
        if options.where and tested:
            frame = covariate_frame(table, tested, options, Log())
            holds = Expression.of(options.where, frame.columns).test(frame)
            return holds.to_numpy(dtype=bool, na_value=False)
    return np.ones(len(table), dtype=bool)


def covariate_frame(
    table: Records, columns: list[Column], options: Options, log: Log
) -> pd.DataFrame:
    """A row for each row of the table, with missing values where a covariate is unobserved."""
    require_distinct(column.name for column in columns)
    frame = {}
    for column in columns:
        levels = _levels(table, column, options, log)
        _check_levels(table, column, levels, options, log)
        frame[column.name] = levels.take(column.codes)
        if not (blanks := int(column.tally[levels.isna()].sum())):
            continue
        once = column.distinct == column.filled > 1 and blanks >= 2 * column.filled
        if once and table.from_file and column.cell(0) and not column.cell(1):
            notice = log.warn(
                f"Column {column.name!r} has each value once, above blanks. A blank is read as "
                "unobserved: if it means the same as above, fill the values down."
            )
        else:
            notice = log.note(
                f"Covariate {column.name!r} is blank, so unobserved, in {blanks:,} row(s)."
            )
        about(notice, column.name, "fill" if notice.loud else "blank", options)
    return pd.DataFrame(frame, index=pd.RangeIndex(len(table)), copy=False)


def _is_measured(column: Column) -> bool:
    dated = column.typed and column.levels.dtype.kind in "mM"
    return dated or values.number_share(column) > 0.5


def _levels(table: Records, column: Column, options: Options, log: Log) -> pd.Index:
    """The value of each level: numbers if all are numbers, and missing where it is blank."""
    coded = column.meanings == BLANK
    if column.typed and not pd.api.types.is_object_dtype(column.levels):
        if pd.api.types.is_string_dtype(column.levels.dtype):
            return pd.Index(column.text).where((column.text != "") & ~coded)
        return _plain(column.levels.where(~coded) if coded.any() else column.levels)
    blank = column.blank
    if values.number_share(column) > 0.5:
        blank = blank | column.among(words.DASHES)
        if (numbers := _numbers(table, column, blank, options, log)) is not None:
            return numbers
    labels = column.text[~blank]
    if len(labels) > 1 and all(len(label) == 2 and label.isupper() for label in labels):
        namibia = (column.text == "NA") & ~coded  # or North America, among other such codes
        if namibia.any():
            blank = blank & ~namibia
            fact = f"In column {column.name!r}, 'NA' was read as a code like {labels[0]!r}."
            notice = log.warn(ask(fact, *options.meanings("NA", "missing")))
            about(notice, column.name, "NA", options)
    return pd.Index(column.text).where(~blank)


def _numbers(
    table: Records, column: Column, blank: Bools, options: Options, log: Log
) -> pd.Index | None:
    if column.matches(r"^0\d").any():
        return None
    comma = table.separator == ";" and column.matches(",").any() and not column.matches(r"\.").any()
    numbers = values.numbers(column, options.decimal or ("," if comma else None))
    if (odd := ~np.isfinite(numbers) & ~blank).any():
        value = table.first(column, odd)
        fact = f"{table.holds(column, odd)}, so it was read as categories, not as numbers."
        about(log.note(fact, quoted([value])), column.name, "text", options)
        return None
    grouping = column in [c for name in options.kept for c in table.matching(name)]
    if grouping and len(set(numbers[~blank])) < len(set(map(words.spelling, column.text[~blank]))):
        return None  # districts 1.1 and 1.10 are two groups
    whole = not blank.any() and (numbers == np.round(numbers)).all() and abs(numbers).max() < 2**53
    return pd.Index(numbers.astype(np.int64) if whole else numbers)


def _plain(levels: pd.Index) -> pd.Index:
    """Nullable numbers as NumPy's, and categories without the unused ones."""
    if isinstance(levels.dtype, pd.CategoricalDtype):
        return levels.remove_unused_categories()
    if levels.dtype.kind in "iuf":
        whole = levels.dtype.kind != "f" and not levels.hasnans
        return (
            levels.astype(np.int64) if whole else pd.Index(levels.to_numpy(float, na_value=np.nan))
        )
    return levels


def _check_levels(
    table: Records, column: Column, levels: pd.Index, options: Options, log: Log
) -> None:
    """Warn of a value that is a code for unknown, and of one level that is spelled in two ways."""
    if levels.dtype.kind in "iuf":
        far = values.far_out(column, levels.to_numpy(dtype=float))
    else:
        far = values.far_dates(column) if values.holds_dates(column) else np.zeros(0, dtype=bool)
    if far.any():
        value = table.first(column, far)
        question = ask(
            f"{table.holds(column, far)}, far outside its other values. It was used as it stands.",
            *options.meanings(value, "missing"),
        )
        private = [quoted([value]), *map(str, question.choices)] * int(column.tally[far].min() == 1)
        about(log.warn(question, *private), column.name, "far", options)
    if levels.dtype.kind == "O" and len(levels) <= _MOST_COMPARED:
        spellings: dict[str, set[str]] = {}
        for label in column.text[~levels.isna()]:
            spellings.setdefault(_bare(label), set()).add(label)
        if alike := [x for group in spellings.values() if len(group) > 1 for x in sorted(group)]:
            notice = log.warn(
                f"Column {column.name!r} has levels that differ in case, accents or punctuation "
                f"only ({quoted(alike, 6)}). They were kept apart: spell each one way.",
                *([quoted(alike, 6)] if len(levels) > _MOST_LABELS else []),
            )
            about(notice, column.name, "spelling", options)


def _bare(label: str) -> str:
    """Without punctuation, but for what tells 1-5 from 15, and HIV- from HIV."""
    text = "".join(
        " " if unicodedata.category(c)[0] in "PZ" and c not in "%#*" else c
        for c in re.sub(r"^[-–]|[-–]$", "−", words.fold(label))
    )
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(text.split())) or label
