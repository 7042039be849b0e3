"""`make.strata` and `check.strata`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pycrr._text import some
from pycrr.compat.dga._dates import Day, periods
from pycrr.compat.rlist import RList
from pycrr.data.capture import all_patterns
from pycrr.errors import DataError, DataWarning, ModelError, warn
from pycrr.rvalues.vectors import as_factor

Groups = Mapping[str, ArrayLike]

_FEW = 10


def make_strata(
    overlaps: ArrayLike,
    dates: ArrayLike | None = None,
    locations: ArrayLike | None = None,
    demographics: ArrayLike | None = None,
    date_defs: str | int = "monthly",
    loc_defs: Groups | None = None,
    demog_defs: Groups | None = None,
    start_date: Day | None = None,
    end_date: Day | None = None,
    *,
    date_format: str = "%m/%d/%y",
) -> RList:
    """Count the capture patterns in each stratum.

    Parameters
    ----------
    overlaps
        Zeros and ones, with a row for each record and a column for each list.
    dates, locations, demographics
        A value for each record. Give at least one. Dates are dates, text such as 2015-01-31, or
        days since 1970 as from `chron`.
    date_defs
        ``"daily"``, ``"weekly"`` (from Sunday), ``"monthly"``, ``"yearly"`` or a number of days.
    loc_defs, demog_defs
        The values in each named group. A record in none is in the stratum "NA"; dga gives it a
        stratum of its own if it is the first record.
    start_date, end_date
        Records outside these days are in the stratum "NA". dga heeds them only for a number of
        days, and even then keeps records up to the end of the last block.
    date_format
        How a day is written in a stratum's name. In R the dates themselves carry this.

    Returns
    -------
    RList
        `overlap.counts`, with a column for each pattern in binary order from 000, and
        `source.counts`, with one for each list.

    Examples
    --------
    >>> marks = [[1, 0, 0], [1, 1, 0], [0, 0, 1]]
    >>> pycrr.compat.dga.make_strata(marks, locations=["b", "a", "b"]).overlap_counts
        0  1  2  3  4  5  6  7
    a   0  0  0  0  0  0  1  0
    b   0  1  0  0  1  0  0  0
    """
    marks = pd.DataFrame(overlaps).reset_index(drop=True)
    if not 2 <= marks.shape[1] <= 20 or not marks.isin([0, 1]).all(axis=None):
        raise DataError(
            "overlaps must hold only 0 and 1, in a column for each of 2 to 20 lists. For a list "
            "that did not run everywhere, use pycrr.loglinear."
        )
    given = {"dates": dates, "locations": locations, "demographics": demographics}
    columns = {k: pd.Series(v).reset_index(drop=True) for k, v in given.items() if v is not None}
    if not columns:
        raise ModelError("Give dates, locations or demographics to stratify by.")
    for name, column in columns.items():
        if len(column) != len(marks):
            raise DataError(f"{name} has {len(column):,} values for {len(marks):,} records.")
    needs = [("dates", start_date), ("dates", end_date)]
    for name, option in [*needs, ("locations", loc_defs), ("demographics", demog_defs)]:
        if option is not None and name not in columns:
            raise ModelError(f"An option for {name} was given, but no {name}.")

    labels = pd.Series("", marks.index)
    if dates is not None:
        labels += periods(columns["dates"], date_defs, start_date, end_date, date_format)
    for name, groups in (("locations", loc_defs), ("demographics", demog_defs)):
        labels += " " + (_grouped(columns[name], groups) if name in columns else "")
    strata, lists = as_factor(labels.to_numpy(dtype=object)), marks.shape[1]
    counts = np.zeros((len(strata.categories), 2**lists), dtype=np.int64)
    np.add.at(counts, (strata.codes, marks.to_numpy(dtype=int) @ (1 << np.arange(lists)[::-1])), 1)
    return RList(
        {
            "overlap.counts": pd.DataFrame(counts, strata.categories, map(str, range(2**lists))),
            "source.counts": pd.DataFrame(
                counts @ all_patterns(lists), strata.categories, marks.columns
            ),
        }
    )


def check_strata(strata: Mapping[str, pd.DataFrame]) -> bool:
    """Warn of strata that are unfit for `bma_cr`.

    Parameters
    ----------
    strata
        From `make_strata`.

    Returns
    -------
    bool
        Whether there are 3 to 5 lists, each with ten records and an overlap in every stratum.

    Examples
    --------
    >>> from pycrr.compat import dga
    >>> dga.check_strata(dga.make_strata([[1, 1, 1]] * 10, locations=["a"] * 10))
    True
    """
    counts = strata["overlap.counts"]
    patterns = all_patterns(lists := strata["source.counts"].shape[1])
    shared = counts.to_numpy() @ (patterns * (patterns.sum(axis=1, keepdims=True) > 1))
    faults = {
        f"has fewer than {_FEW} records": (strata["source.counts"] < _FEW).any(axis=1).to_numpy(),
        "overlaps no other": (shared == 0).any(axis=1),
    }
    notes = [
        f"A list {fault} in the strata {some(counts.index[rows].str.strip())}. Merge strata."
        for fault, rows in faults.items()
        if rows.any()
    ]
    if not 3 <= lists <= 5:
        notes.append(f"dga has graphs for 3 to 5 lists, not {lists}. See pycrr.bayes_graphs.")
    return not [warn(DataWarning, note) for note in notes]


def _text(values: pd.Series) -> pd.Series:
    """As R's `paste` writes them."""
    words = {
        value: f"{value:.15g}" if isinstance(value, float) else str(value)
        for value in values.dropna().unique().tolist()
    }
    words = {k: v.upper() if isinstance(k, bool) else v for k, v in words.items()}
    return values.astype(object).map(words).fillna("NA").astype(str)


def _grouped(values: pd.Series, groups: Groups | None) -> pd.Series:
    if groups is None:
        return _text(values)
    names = {
        word: name
        for name, within in groups.items()
        for word in _text(pd.Series(np.atleast_1d(np.asarray(within, dtype=object))))
    }
    return _text(values).map(names).fillna("NA").astype(str)
