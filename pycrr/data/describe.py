"""What the data hold, before any model is fitted."""

import html
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pycrr._codes import first_rows, row_codes
from pycrr._typing import Floats, Ints, Source
from pycrr.data.capture import NOT_RUNNING, CaptureData
from pycrr.data.reader import read
from pycrr.data.reading import Reading
from pycrr.data.silence import silent_strata
from pycrr.summary import Summary

_MOST_SHOWN = 12  # levels of a covariate, lists in the table of pairs, pairs in a hint
_PATTERNS_SHOWN = 32


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Description:
    """Counts of cases by list, by pair of lists and by pattern.

    Attributes
    ----------
    source, observed
        Where the data come from, and the number of cases on at least one list.
    lists
        Their names.
    by_list
        For each list: its `cases`, those on it `alone`, and the cases for which it was
        `not_running`.
    overlaps
        The cases on both lists of each pair.
    frequencies
        The cases on exactly 1, 2, ... lists.
    patterns
        The cases with each capture history, largest first. A dot is a list that was not running.
    covariates
        For each covariate: its number of `levels`, its `values`, and the cases for which it is
        `unobserved`.
    notes
        What the reader left out or assumed.
    hints
        Features of the data that a model must allow for.
    reading
        What a row was taken to be, and the role of each column.
    """

    source: str
    observed: float
    lists: tuple[str, ...]
    by_list: pd.DataFrame
    overlaps: pd.DataFrame
    frequencies: pd.Series
    patterns: pd.Series
    covariates: pd.DataFrame
    notes: tuple[str, ...]
    hints: tuple[str, ...]
    reading: Reading | None = None

    def summary(self) -> Summary:
        """The description for reading."""
        facts = {
            "Lists": ", ".join(self.lists),
            "Covariates": ", ".join(self.covariates.index) or "none",
            "Observed": _cases(self.observed),
        }
        if self.reading:
            facts["Read as"] = str(self.reading)
        lists = self.by_list
        if not lists["not_running"].any():
            lists = lists.drop(columns="not_running")
        tables = {"Cases by list": lists.rename(columns={"not_running": "not running"})}
        if len(self.lists) <= _MOST_SHOWN:
            tables["Cases on both lists"] = self.overlaps
        frequencies = self.frequencies.loc[: self.frequencies[self.frequencies > 0].index[-1]]
        tables["Cases by number of lists"] = frequencies.to_frame()
        caption = "Cases by pattern"
        if len(self.patterns) > _PATTERNS_SHOWN:
            caption += f" (the largest {_PATTERNS_SHOWN} of {len(self.patterns):,})"
        tables[caption] = self.patterns.head(_PATTERNS_SHOWN).to_frame()
        tables = {
            caption: table.map(_cases).rename_axis(index=None, columns=table.index.name)
            for caption, table in tables.items()
        }
        if len(self.covariates):
            unobserved = self.covariates["unobserved"].map(_cases)
            tables["Covariates"] = self.covariates.assign(unobserved=unobserved)

        top = Summary.of(self.source or "Capture data", facts, tables)
        remarks = [f"Note: {text}" for text in (*self.notes, *self.hints)]
        summary = Summary("\n\n".join(filter(None, [top, "\n".join(remarks)])))
        summary._html = top._html + "".join(f"\n<p>{html.escape(text)}</p>" for text in remarks)
        return summary

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def describe(data: Source) -> Description:
    """Count the cases by list, by pair of lists and by pattern.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.

    Returns
    -------
    Description

    Examples
    --------
    >>> pycrr.describe({"10": 7, "01": 5, "11": 2}).by_list["alone"].tolist()
    [7.0, 5.0]
    """
    data = read(data)
    marks, counts = _pooled(data)
    on, names = marks == 1, list(data.lists)
    times = on.sum(axis=1)
    lists = pd.DataFrame(
        {
            "cases": counts @ on,
            "alone": (counts * (times == 1)) @ on,
            "not_running": counts @ (marks == NOT_RUNNING),
        },
        index=names,
    )
    overlaps = pd.DataFrame((on.T * counts) @ on, index=names, columns=names)
    frequencies = np.bincount(times, counts, minlength=len(names) + 1)[1:]
    histories = np.frombuffer(b".01", dtype="S1")[marks + 1].view(f"S{len(names)}")[:, 0]
    covariates = pd.DataFrame(
        [_covariate(column, data) for _, column in data.covariates.items()],
        index=data.covariates.columns,
        columns=["levels", "values", "unobserved"],
    )
    return Description(
        source=data.source,
        observed=data.observed,
        lists=data.lists,
        by_list=lists,
        overlaps=overlaps,
        frequencies=pd.Series(
            frequencies, pd.RangeIndex(1, len(names) + 1, name="lists"), name="cases"
        ),
        patterns=pd.Series(counts, pd.Index(histories.astype(str), name="pattern"), name="cases"),
        covariates=covariates,
        notes=data.notes,
        hints=(*_pairs_apart(overlaps), *silent_strata(data)),
        reading=data.reading,
    )


def _pooled(data: CaptureData) -> tuple[Ints, Floats]:
    """The patterns that have cases and their counts, pooled over covariates, largest first."""
    codes = row_codes(data.captures.T, len(data.counts))
    counts = np.bincount(codes, data.counts).astype(np.float64)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return np.ascontiguousarray(data.captures[first_rows(codes)[order]]), counts[order]


def _covariate(column: pd.Series, data: CaptureData) -> tuple[int, str, float]:
    levels = pd.factorize(column, sort=True)[1]
    few = len(levels) <= _MOST_SHOWN
    values = (
        ", ".join(map(_label, levels)) if few else f"{_label(levels[0])} to {_label(levels[-1])}"
    )
    return len(levels), values, float(data.counts[column.isna().to_numpy()].sum())


def _pairs_apart(overlaps: pd.DataFrame) -> Iterator[str]:
    filled = np.diag(overlaps) > 0
    apart = np.argwhere(np.triu((overlaps.to_numpy() == 0) & np.outer(filled, filled)))
    if len(apart):
        pairs = "; ".join(" and ".join(overlaps.index[pair]) for pair in apart[:_MOST_SHOWN])
        more = f"; and {len(apart) - _MOST_SHOWN:,} more pairs" * (len(apart) > _MOST_SHOWN)
        yield f"No case is on both lists of: {pairs}{more}."


def _label(level: object) -> str:
    return f"{level:.10g}" if isinstance(level, float) else str(level)


def _cases(count: float) -> str:
    return f"{count:,.15g}" if float(count).is_integer() else f"{count:,.2f}"
