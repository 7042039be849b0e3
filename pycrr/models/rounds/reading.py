"""Read the totals of each round, or add them up from capture histories."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pycrr._typing import Floats, Source
from pycrr.data._reading import values, words
from pycrr.data._reading.request import option
from pycrr.data._reading.table import Column
from pycrr.data.capture import NOT_RUNNING, CaptureData
from pycrr.data.imperfect.grid import rounded
from pycrr.data.reader import read
from pycrr.data.rows import Opened, RowData, open_table
from pycrr.errors import DataError, LimitError, ModelError
from pycrr.models.rounds.series import names_round, require_one_series

ROLES = ("caught", "recaptured", "released", "marked")
MOST_ROUNDS = 10_000
_WHOLE = "The total of a round is a whole number, zero or more."
# Columns that change the estimate if they mean what their names say.
_TELLING = {
    "recaptured": re.compile(r"recap|recaught|resight|ricattur|wiederfae?ng|terugvang"),
    "released": re.compile(r"releas|returned|liberad|soltad|relach|rilasc|freigel|vrijgel"),
    "deaths": re.compile(
        r"\b(dead|deaths?|died|mort\w*|killed|losses|muert\w+|bajas|tote?|verluste?|dood|dode)\b"
    ),
    "effort": re.compile(
        r"effort|esfuerzo|esforco|sforzo|aufwand|inspanning|duration|duree|duracion|dauer"
        r"|\b(seconds|secs|minut\w+|hours|horas|heures|stunden|traps|nets|trampas|fallen)\b"
    ),
}


@dataclass(frozen=True, eq=False)
class Rounds:
    """For each round: the catch, the marked cases in it, and the marked cases at large before."""

    caught: Floats
    recaptured: Floats
    marked: Floats

    @classmethod
    def of(cls, data: CaptureData) -> Self:
        """From totals, or from histories whose lists are the rounds."""
        if not isinstance(data, RowData):
            return cls._of_histories(data)
        if len(data.counts) > MOST_ROUNDS:
            raise LimitError(
                f"The data have {len(data.counts):,} rounds, and the limit is {MOST_ROUNDS:,}. "
                "Give one row for each round, with its totals."
            )
        require_one_series(data)
        caught = data.column("caught")
        if "recaptured" not in data.roles:
            return cls(caught, np.zeros_like(caught), _before(caught))
        recaptured = data.column("recaptured")
        if "marked" in data.roles:
            marked = data.column("marked")
        else:
            released = data.column("released") if "released" in data.roles else caught
            marked = _before(released - recaptured)
        if (bad := np.flatnonzero(recaptured > marked)).size:
            t = bad[0]
            remedy = "Check the totals, and that the rounds are in order of time."
            if t == 0 and "marked" not in data.roles:
                remedy = f"If marking began earlier, name the marks at large: {option('marked')}."
            raise DataError(
                f"{data.source and data.source + ': '}Round {t + 1} has {recaptured[t]:,.0f} "
                f"recaptures in {data.roles['recaptured']!r}, but only {marked[t]:,.0f} marked "
                f"cases were at large. {remedy}"
            )
        return cls(caught, recaptured, marked)

    @classmethod
    def _of_histories(cls, data: CaptureData) -> Self:
        if not data.lists:
            raise ModelError("These data have neither rounds nor lists. Give the totals by round.")
        if (idle := (data.captures == NOT_RUNNING).any(axis=0)).any():
            raise DataError(
                f"List {data.lists[idle.argmax()]!r} did not run everywhere, so it is not one "
                "round for all cases. Estimate each stratum apart with --by."
            )
        data = rounded(data)
        if (data.counts != np.round(data.counts)).any():
            raise DataError(f"Some counts are fractions. {_WHOLE}")
        if len(data.lists) > 2:
            data.require_order("An estimate from rounds")
        caught = data.list_sizes.to_numpy(dtype=float)
        first = np.bincount(data.captures.argmax(axis=1), data.counts, len(caught)).astype(float)
        return cls(caught, caught - first, _before(first))

    @property
    def unmarked(self) -> Floats:
        """The cases that each round caught for the first time."""
        return self.caught - self.recaptured

    @property
    def observed(self) -> float:
        """The cases known to exist. Marks may have been put out apart from these catches."""
        added = np.maximum(np.diff(self.marked) - self.unmarked[:-1], 0)
        return float(self.marked[0] + added.sum() + self.unmarked.sum())

    @property
    def index(self) -> pd.Index:
        return pd.RangeIndex(1, len(self.caught) + 1, name="round")


def read_rounds(data: Source, **keywords: Any) -> CaptureData:
    """A row for each round. `ROLES` name its columns; other keywords are those of `pycrr.read`.

    A role that is among the keywords, but None, goes to the column of its own name in a frame or
    a dict. Without a column of catches, the data are read as capture histories.
    """
    if isinstance(data, RowData):
        return data.as_read("caught", keywords)
    named = {role: keywords.pop(role) for role in ROLES if role in keywords}
    if isinstance(data, list | tuple | np.ndarray | pd.Series) and _is_catches(data):
        data = {"caught": list(data)}
    own = data.keys() if isinstance(data, Mapping | pd.DataFrame) else ()
    needed = [role for role in ROLES[:2] if role in named]
    if named.get("caught") is None and "caught" in own:
        named = {role: name or (role if role in own else None) for role, name in named.items()}
    given = {role: name for role, name in named.items() if name is not None}
    if not given:
        return _histories(data, needed, keywords)
    if lacking := [role for role in needed if role not in given]:
        raise ModelError(f"Name the column of the number {lacking[0]} with {option(lacking[0])}.")
    if given.keys() >= {"released", "marked"}:
        raise ModelError("Give --released or --marked, not both: each follows from the other.")
    if isinstance(data, CaptureData):
        raise ModelError(f"These data are capture histories. Leave out {option('caught')}.")
    with open_table(data, "totals by round", keywords, names=[*given.values()]) as opened:
        return _totals(opened, given)


def _is_catches(data: Any) -> bool:
    return len(data) > 0 and all(isinstance(x, int | float | np.number) for x in data)


def _histories(data: Source, needed: list[str], keywords: Mapping[str, Any]) -> CaptureData:
    try:
        return read(data, **keywords)
    except DataError as error:
        if error.question:
            raise
        flags = " and ".join(map(option, needed))
        raise DataError(f"{error} If each row is a round, name its totals: {flags}.") from error


def _totals(opened: Opened, named: Mapping[str, str]) -> RowData:
    table = opened.table
    columns = {role: table.find(words.clean_name(name), role) for role, name in named.items()}
    if len(set(columns.values())) < len(columns) - ("released" in columns):
        raise DataError(f"Name a different column for each of --{', --'.join(columns)}.")
    totals = {role: _numbers(opened, role, column) for role, column in columns.items()}
    caught = totals["caught"]
    for role in ("recaptured", "released"):
        if role in totals and (bad := np.flatnonzero(totals[role] > caught)).size:
            raise DataError(
                f"Row {table.row_numbers[bad[0]]} has {totals[role][bad[0]]:,.0f} in "
                f"{columns[role].name!r}, but only {caught[bad[0]]:,.0f} in "
                f"{columns['caught'].name!r}. The catch counts marked and unmarked cases alike."
            )
    _refuse_total_row(opened, caught)
    for message in (
        *_overlooked(opened, columns, caught),
        *_other_catches(opened, columns, totals),
        *_skipped_round(opened, columns),
    ):
        opened.log.warn(message)
    for role, column in columns.items():
        opened.log.assign(role, [column])
    frame = opened.other_columns(list(columns.values()))
    frame = frame.assign(**{columns[role].name: numbers for role, numbers in totals.items()})
    roles = {role: column.name for role, column in columns.items()}
    counts = caught - totals.get("recaptured", 0)
    return opened.rows("round", frame, counts, roles)


def _numbers(opened: Opened, role: str, column: Column) -> Floats:
    """Printed tables leave blank what cannot matter: the first recaptures and the last release."""
    rows = np.ones(len(opened.table), dtype=bool)
    at = -1 if role == "released" else 0
    rows[at] = role == "caught" or not (column.blank | column.among(words.DASHES))[column.codes[at]]
    if rows.all() or len(rows) == 1:
        return opened.whole_numbers(column, 0, _WHOLE)
    opened.log.note(f"The blank in row {opened.table.row_numbers[at]} of {column.name!r} is 0.")
    numbers = np.zeros(len(rows))
    numbers[rows] = opened.take(rows).whole_numbers(column.take(rows), 0, _WHOLE)
    return numbers


def _refuse_total_row(opened: Opened, caught: Floats) -> None:
    """A sum under the table would be read as one more round."""
    table = opened.table
    for column in table.columns:
        levels = [level for level, text in column.values.items() if words.TOTAL.fullmatch(text)]
        if levels:
            found = table.holds(column, column.only(levels[0]))
            raise DataError(f"{found}, which is not a round. Remove the rows of totals.")
    if len(caught) > 3 and caught[-1] == caught[:-1].sum() > 0:
        opened.log.warn(
            f"The catch in row {table.row_numbers[-1]} is the sum of those above it. It was read "
            "as a round: if it is their total, remove it."
        )


def _overlooked(opened: Opened, used: Mapping[str, Column], caught: Floats) -> Iterator[str]:
    """Columns without a role whose names say that the estimate should have used them."""
    marking, marks = "recaptured" in used, not used.keys().isdisjoint({"released", "marked"})
    for column in opened.table.columns:
        if column in used.values() or values.number_share(column) < 0.5:
            continue
        name, numbers = " ".join(words.tokens(column.name)), values.numbers(column)[column.codes]
        kinds = {kind for kind, pattern in _TELLING.items() if pattern.search(name)}
        unused, any_above = f"Column {column.name!r} was not used", bool((numbers > 0).any())
        if marking and not marks and "released" in kinds and (numbers != caught)[:-1].any():
            yield f"{unused}, so every catch was taken as released. See {option('released')}."
        elif marking and not marks and "deaths" in kinds and any_above:
            yield f"{unused}. If some were not released, name the rest with {option('released')}."
        elif not marking and "recaptured" in kinds and any_above:
            yield f"{unused}. If cases were put back, use --estimator schnabel with --recaptured."
        elif not marking and "effort" in kinds and column.distinct > 1:
            yield f"{unused}. If it is the effort, the size is biased: removal needs equal effort."


def _other_catches(
    opened: Opened, used: Mapping[str, Column], totals: Mapping[str, Floats]
) -> Iterator[str]:
    """A column without a role that holds the whole catch, or the catch of another round."""
    name, recaptured = used["caught"].name, totals.get("recaptured", np.zeros(1))
    for column in (c for c in opened.table.columns if c not in used.values()):
        numbers = values.numbers(column)[column.codes]
        if recaptured.any() and (numbers == totals["caught"] + recaptured).all():
            yield (
                f"Column {column.name!r} is {name!r} plus the recaptures. The catch counts marked "
                f"and unmarked cases alike, so it may be the one to give as {option('caught')}."
            )
        elif "recaptured" not in used and words.stem(column.name) == words.stem(name):
            yield (
                f"Each row of {name!r} was read as a round, and {column.name!r} was not used. If "
                "the columns are the rounds, give a row for each round, with all catches in one "
                "column."
            )
            return


def _skipped_round(opened: Opened, used: Mapping[str, Column]) -> Iterator[str]:
    """A blank row may be a round without its totals, unless it parts two groups or all rows."""
    table = opened.table
    gaps = np.flatnonzero(np.diff(table.row_numbers) > 1)
    spaced = gaps.size == len(table) - 1 > 1
    if not (table.from_file and gaps.size) or spaced:
        return
    for column in (c for c in table.columns if c not in used.values()):
        parts = (column.codes[gaps] != column.codes[gaps + 1]).all()
        if names_round(column.name) or (parts and column.distinct <= len(table) / 2):
            return
    yield (
        f"Row {table.row_numbers[gaps[0]] + 1} was skipped, so the rounds on either side were "
        "taken to follow each other. If it is a round, enter its totals; 0 if nothing was caught."
    )


def _before(added: Floats) -> Floats:
    return np.cumsum(added) - added
