"""capHistSum."""

from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat import base
from pycrr.compat.rlist import RList
from pycrr.errors import DataError, ModelError


def capHistSum(df: Any, cols2use: Any = None, cols2ignore: Any = None) -> RList:
    """The totals by round of capture histories with one row per case, for `mrClosed`.

    Columns are chosen by name, or by position from 1. The result has `caphist` and `sum`, and for
    three rounds or more `methodB.top`, `methodB.bot` and `m.array`.

    In `sum`, FSA gives the whole catch as the second `u` and the last `v` but one, and so does
    this. No estimate uses them, and `methodB.bot` and `m.array` have the right counts.
    """
    marks = _marks(pd.DataFrame(df), cols2use, cols2ignore)
    histories = pd.Series(["".join(map(str, row)) for row in marks.tolist()])
    found = RList(caphist=histories.value_counts().sort_index().rename(None))
    n, rounds = marks.sum(axis=0) * 1.0, marks.shape[1]
    if rounds == 2:
        found["sum"] = pd.DataFrame(
            {"M": [n[0]], "n": [n[1]], "m": [marks.all(axis=1).sum() * 1.0]}
        )
        return found
    cases, times = np.nonzero(marks)
    again = np.flatnonzero(cases[1:] == cases[:-1])
    steps = np.zeros((rounds, rounds))  # from the round of one capture to that of the next
    np.add.at(steps, (times[again], times[again + 1]), 1)
    m, released = steps.sum(axis=0), np.append(n[:-1], 0)
    u, v = n - m, n - steps.sum(axis=1)
    f = np.bincount(marks.sum(axis=1), minlength=rounds + 1)[1:] * 1.0
    totals = {"n": n, "m": m, "R": released, "M": np.cumsum(u) - u, "u": u, "v": v, "f": f}
    steps[np.tril_indices(rounds)] = np.nan
    by_i, by_j, by_c = ([f"{x}{k + 1}" for k in range(rounds)] for x in ("i=", "j=", "c"))
    found["sum"] = pd.DataFrame(totals)
    found["sum"].loc[1, "u"], found["sum"].loc[rounds - 2, "v"] = n[1], n[-2]
    found["methodB.top"] = pd.DataFrame(steps, by_j, by_i)
    found["methodB.bot"] = pd.DataFrame([m, u, n, released], ["m", "u", "n", "R"], by_i)
    columns = ["ni", *by_c[1:], "not recapt"]
    found["m.array"] = pd.DataFrame(np.column_stack([n, steps[:, 1:], v]), by_i, columns)
    return found


def _marks(table: pd.DataFrame, use: Any, ignore: Any) -> Any:
    if use is not None and ignore is not None:
        raise ModelError("Give cols2use or cols2ignore, and not both.")
    if use is not None:
        table = base.index(table, base.vec(use), frame=True)
    if ignore is not None:
        named = base.is_character(base.vec(ignore))
        at = base.vec(ignore) if named else table.columns[np.abs(base.vec(ignore)).astype(int) - 1]
        table = table.drop(columns=at)
    for name, column in table.items():
        if not (valid := column.isin([0, 1]).to_numpy()).all():
            raise DataError(
                f"The column {name} holds {column.iloc[valid.argmin()]} in row {valid.argmin() + 1}"
                ", and a capture is 0 or 1. Correct it, or name the column in cols2ignore."
            )
    if table.shape[1] < 2 or not len(table):
        raise DataError("Capture histories need a row for each case, and two rounds or more.")
    return table.to_numpy(dtype=int)
