"""What a port knows of the tables that it was made from, and how a new one differs in kind."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

_MOST_LABELS = 50  # a column with more is taken for names or ids
_LARGER = 20  # times the largest number that a column held
Facts = dict[str, Any]


def learned(table: pd.DataFrame, before: Facts | None) -> Facts:
    """The facts of a table, joined with those of others that the same line has read."""
    columns = dict(before["columns"]) if before else {}
    for name, column in table.items():
        new, old = _facts(column), columns.get(str(name))
        if old:
            labels = (
                None if None in (old["labels"], new["labels"]) else old["labels"] + new["labels"]
            )
            new = {key: max(old[key], new[key]) for key in ("blanks", "zeros", "largest")} | {
                "holds": sorted({*old["holds"], *new["holds"]}),
                "labels": labels and sorted(set(labels)),
            }
        columns[str(name)] = new
    patterns = min(_patterns(table), before["patterns"]) if before else _patterns(table)
    # In a table of counts, the marks and labels tell the rows apart, and a zero is an empty cell.
    keys = [
        i
        for i, x in enumerate(map(columns.get, map(str, table)))
        if x and (x["labels"] or x["largest"] == 1)
    ]
    tally = not keys or not table.iloc[:, keys].duplicated().any()
    return {"columns": columns, "patterns": patterns, "tally": tally, "several": before is not None}


def _facts(column: pd.Series) -> Facts:
    holds, known = _holds(column), column.dropna()
    numbers = known.to_numpy(float) if holds == ["numbers"] else np.empty(0)
    labels = sorted(map(str, known.unique())) if holds == ["text"] else None
    return {
        "holds": holds,
        "blanks": int(len(column) - len(known) + (known.astype(object) == "").sum()),
        "zeros": int((numbers == 0).sum()),
        "largest": float(np.abs(numbers[np.isfinite(numbers)]).max(initial=0)),
        "labels": labels if labels is not None and len(labels) <= _MOST_LABELS else None,
    }


def _holds(column: pd.Series) -> list[str]:
    """Numbers, dates or text. An empty column could be any."""
    if (first := np.flatnonzero(column.notna())[:1]).size == 0:
        return []
    if column.dtype.kind == "M" or isinstance(column.iloc[first[0]], date):
        return ["dates"]
    return ["text" if column.dtype.kind == "O" else "numbers"]


def _patterns(table: pd.DataFrame) -> int:
    """How many combinations occur in the columns of 0 and 1."""
    marks = [x for _, x in table.items() if x.dtype.kind != "O" and x.dropna().isin([0, 1]).all()]
    return len(pd.concat(marks, axis=1).drop_duplicates()) if marks else 0


def changed(
    table: pd.DataFrame,
    known: Facts | None,
    words: Mapping[str, Collection[str]],
    stop_on: Collection[str],
) -> str:
    """The first change that stops the port, in words, or nothing.

    `words` are the script's ``variables``, the ``parts`` that it takes with ``$``, and all that it
    ``mentions``.
    """
    return next(_changes(table, known, words, stop_on), "") if known else ""


def _changes(
    table: pd.DataFrame,
    known: Facts,
    words: Mapping[str, Collection[str]],
    stop_on: Collection[str],
) -> Iterator[str]:
    before, names = known["columns"], list(map(str, table.columns))
    for name in () if known["several"] else before:
        if name not in names and name in words["mentions"]:
            yield f"the column {name} is gone"
    for name, (_, column) in zip(names, table.items(), strict=True):
        if name not in before:
            yield from _new_column(name, before, words, "columns" in stop_on)
            continue
        old, holds = before[name], _holds(column)
        if holds and old["holds"] and holds[0] not in old["holds"]:
            yield f"the column {name} now holds {holds[0]}, where it held {old['holds'][0]}"
        if stop_on:
            yield from (
                text
                for kind, text in _in_kind(name, _facts(column), old, known["tally"])
                if kind in stop_on
            )
    if "empty" in stop_on and _patterns(table) < known["patterns"]:
        yield "a combination of the 0 and 1 columns no longer occurs"


def _new_column(
    name: str, before: Collection[str], words: Mapping[str, Collection[str]], always: bool
) -> Iterator[str]:
    if name in words["variables"]:
        yield f"there is a new column {name}, which R may take for the script's variable {name}"
    for part in (x for x in words["parts"] if x not in before and name.startswith(x)):
        yield f"there is a new column {name}, which R may take for ${part}"
    if always:
        yield f"there is a new column {name}"


def _in_kind(name: str, new: Facts, old: Facts, tally: bool) -> Iterator[tuple[str, str]]:
    if new["blanks"] and (not old["blanks"] or new["blanks"] > old["blanks"]):
        yield "blanks", f"the column {name} has more blanks than it had"
    if old["labels"] is not None and new["labels"] != old["labels"]:
        yield "labels", f"the column {name} has other labels than it had"
    if tally and old["largest"] > 1 and new["zeros"] > old["zeros"]:
        yield "empty", f"the column {name} has more zeros than it had"
    if new["largest"] > _LARGER * max(old["largest"], 1):
        yield "large", f"the column {name} has much larger numbers than it had"
