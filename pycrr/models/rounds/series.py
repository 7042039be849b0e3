"""Check that the rows are one series of rounds, in order, each with its own totals."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pycrr.data._reading import dates, words
from pycrr.data._reading.request import option
from pycrr.data.capture import CaptureData
from pycrr.data.order import lists_out_of_order, rises
from pycrr.data.rows import RowData
from pycrr.errors import DataError, DataWarning, warn

_ROUND = re.compile(
    r"round|pass|day|date|week|occasion|session|sample|visit|night|period|run"
    r"|runde|ronde|ronda|passage|pasada|durchgang|tag|dag|jour|dia|datum|fecha"
)
_FEWEST_RISING = 4  # rounds; fewer often rise by chance


def names_round(name: str) -> bool:
    return any(map(_ROUND.fullmatch, words.tokens(name)))


def require_one_series(data: RowData) -> None:
    """Refuse rows that label their rounds, and are out of order or are several series."""
    frame, source = _unused(data), data.source and data.source + ": "
    labels = [name for name in frame if names_round(name)]
    others = [name for name in frame if name not in labels and frame[name].nunique() > 1]
    if labels and frame[labels].dropna().duplicated().any():
        by = f"--by {others[0]}" if others else "--by"
        raise DataError(
            f"{source}Column {labels[0]!r} has a value twice, so the rows are not one series of "
            f"rounds. Estimate each series apart with {by}, or add up the rows of each round."
        )
    if labels and all(_rises(frame[name]) is False for name in labels):
        raise DataError(
            f"{source}Column {labels[0]!r} does not rise from row to row. Sort the rounds in "
            "order of time, or rename the column if they are in order."
        )


def series_cautions(data: CaptureData) -> Iterator[str]:
    """Warn of what suggests that the rounds are not as they were read."""
    if not isinstance(data, RowData):
        yield from lists_out_of_order(data.lists)
        return
    frame = _unused(data)
    unlabelled = () if any(map(names_round, frame)) else (*_several(frame), *_unsorted(frame))
    for message in (*unlabelled, *_running_totals(data)):
        yield warn(DataWarning, message)


def _unused(data: RowData) -> pd.DataFrame:
    return data.covariates.drop(columns=list(data.roles.values()), errors="ignore")


def _rises(column: pd.Series) -> bool | None:
    if column.dtype.kind in "iufM":
        return column.dropna().is_monotonic_increasing
    return rises([*map(str, column.dropna())]) if column.count() > 1 else None


def _several(frame: pd.DataFrame) -> Iterator[str]:
    """A column that cuts the rounds into runs, as a site's name would."""
    for name in frame:
        column = frame[name].dropna()
        runs = (column != column.shift()).sum()
        if 1 < runs == column.nunique() <= len(column) / 2:
            yield (
                f"All rows were read as one series of rounds, although column {name!r} has "
                f"{runs:,} values. If each is a population of its own, give --by {name}."
            )


def _unsorted(frame: pd.DataFrame) -> Iterator[str]:
    """A column of any name whose values could label the rounds, if none such is in order."""
    orders = {name: _rises(frame[name]) for name in frame if _may_label(frame[name])}
    falling = [name for name, rising in orders.items() if rising is False]
    if falling and not any(orders.values()):
        yield (
            f"The rounds were taken in the order of the rows, but column {falling[0]!r} does not "
            "rise. If it says when each round took place, sort the rows by it."
        )


def _may_label(column: pd.Series) -> bool:
    if column.dtype.kind in "iuf":
        texts = column.map("{:.0f}".format)
        numbered = len(column) > 2 and (np.diff(np.sort(column.to_numpy(float))) == 1).all()
        return bool(numbered or texts.map(dates.is_date).all())
    return column.is_unique


def _running_totals(data: RowData) -> Iterator[str]:
    """Totals so far, where those of one round or of the rounds before it belong."""
    if "recaptured" not in data.roles:
        return
    caught, recaptured = data.column("caught"), data.column("recaptured")
    rising = (np.diff(caught) > np.diff(recaptured)).all() and (np.diff(recaptured) >= 0).all()
    if len(caught) >= _FEWEST_RISING and rising and caught[-1] > caught[0] * len(caught) / 2:
        yield (
            f"Column {data.roles['caught']!r} rises in every round, as a running total would. If "
            "it is one, the size is far too high: give each round's own catch and recaptures."
        )
    if "marked" in data.roles and not recaptured[0] and data.column("marked")[0] == caught[0] > 0:
        yield (
            f"Column {data.roles['marked']!r} starts at the first catch, so it may count the marks "
            f"after each round. If so the size is too high: {option('marked')} takes those before "
            "it. Move the column down a row, or leave the flag out."
        )
