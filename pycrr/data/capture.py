"""The table of capture patterns that every estimator takes."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pycrr._codes import first_rows, row_codes
from pycrr._text import some
from pycrr._typing import Floats, Ints
from pycrr.data.imperfect.lists import ImperfectLists
from pycrr.data.imperfect.rates import RateLike, by_fault
from pycrr.data.notices import Notice, always_bearing, shaping, warning
from pycrr.data.reading import Reading
from pycrr.errors import DataError, ModelError
from pycrr.formula.expression import Expression

NOT_RUNNING = -1


@dataclass(frozen=True, init=False, eq=False, repr=False)
class CaptureData:
    """Counts of cases by capture pattern and covariates. `pycrr.read` makes one from a file.

    Identical rows are pooled and sorted, so the order of the input has no effect.

    Parameters
    ----------
    captures
        One column per list: 1 on the list, 0 not on it, -1 where the list was not running.
    counts
        Cases per row. The default is one each.
    lists
        The lists' names. The default is c1, c2, ...
    covariates
        One row per row of `captures`. A missing value is unobserved.
    notes
        What the reader left out or assumed.
    source
        Where the data come from: a file name or a citation.
    ordered
        False if the lists are in an order that nobody chose, such as that of the alphabet.
    reading
        What `pycrr.read` took a row to be, and the role that it gave each column.

    Examples
    --------
    >>> pycrr.CaptureData([[1, 0], [0, 1], [1, 1]], [7, 5, 2], lists=["clinic", "lab"]).observed
    14.0
    """

    lists: tuple[str, ...]
    captures: NDArray[np.int8]
    counts: Floats
    covariates: pd.DataFrame
    notes: tuple[str, ...]
    source: str
    ordered: bool
    reading: Reading | None = None

    def __init__(
        self,
        captures: ArrayLike,
        counts: ArrayLike | None = None,
        *,
        lists: Sequence[str] | None = None,
        covariates: pd.DataFrame | None = None,
        notes: Iterable[str] = (),
        source: str = "",
        ordered: bool = True,
        reading: Reading | None = None,
    ) -> None:
        marks = np.asarray(captures)
        if marks.ndim != 2:
            raise DataError("captures must have one row per pattern and one column per list.")
        names = tuple(lists if lists is not None else (f"c{j + 1}" for j in range(marks.shape[1])))
        frame = pd.DataFrame(index=range(len(marks))) if covariates is None else covariates
        frame = frame.reset_index(drop=True).rename(columns=str)
        weights = np.ones(len(marks)) if counts is None else _as_counts(counts)
        _validate(marks, weights, names, frame)

        notes = tuple(notes)
        seen = (marks == 1).any(axis=1)
        if unseen := weights[~seen].sum():
            message = f"Left out {unseen:,.10g} case(s) on no list: only observed cases are fitted."
            notes += (warning(message),)
        if not seen.all():
            marks, weights, frame = marks[seen], weights[seen], frame[seen]
        if not weights.any():
            raise DataError("No case is on any list. Check which columns are the lists.")
        marks, weights, frame = pool_rows(marks.astype(np.int8, copy=False), weights, frame)
        marks.flags.writeable = weights.flags.writeable = False
        vars(self).update(
            lists=names,
            captures=marks,
            counts=weights,
            covariates=frame,
            notes=notes,
            source=source,
            ordered=ordered,
            reading=reading,
        )

    @property
    def observed(self) -> float:
        """The number of cases on at least one list."""
        return float(self.counts.sum())

    @property
    def list_sizes(self) -> pd.Series:
        """The number of cases on each list."""
        return pd.Series(self.counts @ (self.captures == 1), index=self.lists, name="cases")

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the `notes` that were issued as warnings."""
        return tuple(note for note in self.notes if isinstance(note, Notice) and note.loud)

    @property
    def shareable_notes(self) -> tuple[str, ...]:
        """The `notes`, with ids, folders and the values of single cases withheld."""
        return tuple(note.shareable if isinstance(note, Notice) else note for note in self.notes)

    def require_order(self, model: str) -> None:
        """Raise a ModelError if `model` would rest on an order of the lists that nobody chose."""
        if not self.ordered:
            raise ModelError(
                f"{model} depends on the order of the lists in time, which their names do not "
                f"show ({some(self.lists, most=12)}). Give them in order with --lists (Python: "
                "lists=)."
            )

    def to_frame(self) -> pd.DataFrame:
        """One row per pattern: lists (blank where not running), covariates, then the count.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> pycrr.read({"10": 7, "01": 5}).to_frame()
           c1  c2  count
        0   0   1      5
        1   1   0      7
        """
        marks = pd.DataFrame(self.captures, columns=self.lists).astype("Int8")
        frame = pd.concat([marks.mask(marks == NOT_RUNNING), self.covariates], axis=1)
        whole = bool((self.counts == np.round(self.counts)).all()) and self.observed < 2**62
        counts = self.counts.astype(np.int64) if whole else self.counts
        return frame.assign(**{unused_name("count", frame.columns): counts})

    def select(
        self, *, lists: Sequence[str] | None = None, covariates: Sequence[str] | None = None
    ) -> Self:
        """Keep some lists and covariates, and pool over the others.

        Parameters
        ----------
        lists, covariates
            Those to keep, in order. The default is all.

        Returns
        -------
        CaptureData

        Examples
        --------
        >>> pycrr.read({"101": 7, "010": 5, "110": 2}).select(lists=["c2", "c1"]).lists
        ('c2', 'c1')
        """
        ordered = self.ordered or lists is not None
        lists = self.lists if lists is None else lists
        covariates = list(self.covariates if covariates is None else covariates)
        require_names(lists, self.lists, "list")
        require_names(covariates, self.covariates.columns, "covariate")
        marks = self.captures[:, [self.lists.index(name) for name in lists]]
        return self._with(marks, lists, self.covariates[covariates])._replace(ordered=ordered)

    def not_running(self, where: Mapping[str, Mapping[str, Iterable[object]]]) -> Self:
        """Declare the strata in which lists did not run.

        Parameters
        ----------
        where
            For each such list, the levels of a covariate. With several covariates, a stratum must
            match all of them.

        Returns
        -------
        CaptureData

        Examples
        --------
        >>> data = pycrr.read({"A": [1, 1, 0], "B": [0, 1, 1], "year": [2020, 2021, 2021]})
        >>> data.not_running({"B": {"year": [2020]}}).captures[0].tolist()
        [1, -1]
        """
        require_names(where, self.lists, "list")
        marks = self.captures.copy()
        for name, condition in where.items():
            require_names(condition, self.covariates.columns, "covariate")
            rows = np.ones(len(marks), dtype=bool)
            for covariate, values in condition.items():
                column = self.covariates[covariate]
                levels = list(values) if pd.api.types.is_list_like(values) else [values]
                require_names(levels, column.dropna().unique().tolist(), f"{covariate} level")
                rows &= column.isin(levels).to_numpy(dtype=bool)
            j = self.lists.index(name)
            if cases := self.counts[rows & (marks[:, j] == 1)].sum():
                raise DataError(
                    f"List {name!r} has {cases:,.10g} case(s) where it is said not to run "
                    f"({dict(condition)}). Correct the strata or the data."
                )
            marks[rows, j] = NOT_RUNNING
        return self._with(marks, self.lists, self.covariates)

    def where(self, condition: str) -> Self:
        """Keep the cases that meet a condition. The estimate is then of such cases alone.

        Parameters
        ----------
        condition
            An R expression in the covariates, such as ``age >= 18 & sex == "F"``. No code is run.
            A case for which a blank leaves it unknown is left out, with a warning.

        Returns
        -------
        CaptureData
            With a note of how many cases were kept and left out.

        Examples
        --------
        >>> data = pycrr.read({"A": [1, 1, 0, 1], "B": [0, 1, 1, 0], "age": [9, 30, 41, 30]})
        >>> data.where("age >= 18").notes[-1]
        'Kept 3 case(s) where age >= 18, and left out 1.'
        """
        expression = Expression.of(condition, [*self.lists, *self.covariates])
        lists = [name for name in expression.columns if name in self.lists]
        holds = expression.test(self.to_frame() if lists else self.covariates)
        kept = holds.to_numpy(dtype=bool, na_value=False)
        if not (cases := self.counts[kept].sum()):
            raise DataError(
                f"No case meets the condition {condition}. `pycrr describe` shows the values of "
                f"{some(expression.columns)}."
            )
        left = self.counts[~kept].sum()
        # A condition on a column such as an id or a date of birth may name a person.
        levels = (self.covariates[x].nunique() for x in expression.columns if x not in lists)
        private = [condition] * any(count > max(self.observed / 4, 120) for count in levels)
        message = f"Kept {cases:,.10g} case(s) where {condition}, and left out {left:,.10g}."
        notes = [shaping(message, private)]
        if unknown := self.counts[holds.isna().to_numpy()].sum():
            message = (
                f"For {unknown:,.10g} of the cases left out, a blank in {some(expression.columns)} "
                f"leaves it unknown whether {condition}. If it holds for some, the size is too "
                "low; is.na() in the condition keeps them."
            )
            notes.append(warning(message, private=private))
        if lists:
            message = (
                f"The condition {condition} depends on being on {some(lists)}. Choosing cases by "
                "their captures biases the estimate: to drop a list, name the others with --lists."
            )
            notes.append(warning(message, private=private))
        data = self.take(kept)
        frame = data.covariates
        for name in frame.select_dtypes("category"):
            frame[name] = frame[name].cat.remove_unused_categories()
        for name in data.list_sizes.index[(data.list_sizes == 0) & (self.list_sizes > 0)]:
            notes.append(warning(f"List {name!r} has no cases where {condition}.", private=private))
        return data._replace(notes=(*always_bearing(self.notes, expression.columns), *notes))

    def merge(self, groups: Mapping[str, Sequence[str]] | str) -> Self:
        """Join lists: a case is on the new list if it is on any of its parts.

        The new list stands where its first part stood, and runs wherever one of its parts runs.

        Parameters
        ----------
        groups
            The parts of each new list, or one group as the text "NEW=A+B".

        Returns
        -------
        CaptureData
            With a note of how many cases were on more than one part.

        Examples
        --------
        >>> data = pycrr.read({"100": 7, "010": 5, "110": 2, "011": 3}, lists=["A", "B", "C"])
        >>> data.merge("AB=A+B").list_sizes.to_dict()
        {'AB': 17.0, 'C': 3.0}
        """
        data = self
        for new, parts in (self._group(groups) if isinstance(groups, str) else groups).items():
            data = data._merge(new, [parts] if isinstance(parts, str) else list(parts))
        return data

    def with_errors(
        self,
        *,
        missed_links: RateLike | None = None,
        false_links: RateLike | None = None,
        erroneous: Mapping[str, RateLike] | None = None,
    ) -> ImperfectLists:
        """State errors in two to six lists, for an estimator to correct.

        A rate is a share, or text such as "12/400" for the errors in a sample that was checked.
        Intervals then allow for that sample's error too.

        Parameters
        ----------
        missed_links
            The chance that two records of one person were not linked directly.
        false_links
            The share of the links made that join two people.
        erroneous
            For each such list, the share of its records that are of nobody in the population.

        Returns
        -------
        ImperfectLists
            Give them to an estimator in place of the data.

        Raises
        ------
        ModelError
            If the table contradicts the rates. The message gives the largest that are possible.

        Examples
        --------
        >>> data = pycrr.read({"11": 30, "10": 60, "01": 50})
        >>> round(pycrr.petersen(data.with_errors(missed_links=0.05)).size, 1)
        228.0
        """
        return ImperfectLists(self, by_fault(self.lists, missed_links, false_links, erroneous))

    def with_counts(self, counts: ArrayLike) -> Self:
        """The same rows with other counts. For speed, only their number is checked.

        Parameters
        ----------
        counts
            One for each row of `captures`. Rows that get a zero are kept.

        Returns
        -------
        CaptureData

        Examples
        --------
        >>> pycrr.read({"10": 7, "01": 5, "11": 2}).with_counts([4, 9, 0]).observed
        13.0
        """
        weights = np.array(counts, dtype=np.float64)
        if weights.shape != self.counts.shape:
            raise DataError(f"Give one count for each of the {len(self.counts):,} rows.")
        weights.flags.writeable = False
        return self._replace(counts=weights)

    def take(self, rows: ArrayLike) -> Self:
        """Some of the rows. For speed, they are neither checked nor pooled again.

        Parameters
        ----------
        rows
            Positions in `captures`, each once and in rising order, or a truth value for each row.

        Returns
        -------
        CaptureData

        Examples
        --------
        >>> data = pycrr.read({"10": 7, "01": 5, "11": 2})
        >>> data.take(data.captures[:, 0] == 1).observed
        9.0
        """
        positions = np.arange(len(self.counts))[np.asarray(rows)]
        marks, weights = self.captures[positions], self.counts[positions]
        marks.flags.writeable = weights.flags.writeable = False
        frame = self.covariates.take(positions)
        frame.index = pd.RangeIndex(len(positions))
        return self._replace(captures=marks, counts=weights, covariates=frame)

    def _group(self, text: str) -> dict[str, list[str]]:
        """Split "NEW=A+B". A list's own name may hold a plus sign."""
        new, _, rest = (side.strip() for side in text.partition("="))
        if not new or not rest:
            raise DataError(f"Cannot read the merge {text!r}. Write it as NEW=A+B.")
        known = "".join(f"{re.escape(name)}|" for name in sorted(self.lists, key=len)[::-1])
        return {new: re.findall(rf"\s*({known}[^+]+?)\s*(?:\+|$)", rest)}

    def _merge(self, new: str, parts: list[str]) -> Self:
        require_names(parts, self.lists, "list")
        if len(set(parts)) < max(len(parts), 2):
            raise DataError(f"To make list {new!r}, name two lists or more, each once: {parts}.")
        if len(parts) == len(self.lists):
            raise DataError(f"Merging every list into {new!r} leaves one. An estimate needs two.")
        places = sorted(self.lists.index(name) for name in parts)
        joined, marks, names = self.captures[:, places], self.captures.copy(), list(self.lists)
        marks[:, places[0]], names[places[0]] = joined.max(axis=1), new
        kept = [j for j in range(len(names)) if j not in places[1:]]
        times = (joined == 1).sum(axis=1)
        message = (
            f"Merged {', '.join(parts)} into {new}: {self.counts @ (times > 0):,.10g} case(s), of "
            f"which {self.counts @ (times > 1):,.10g} were on more than one of them."
        )
        notes = [shaping(message)]
        running = joined != NOT_RUNNING
        if len(np.unique(running[running.any(axis=1) & (self.counts > 0)], axis=0)) > 1:
            partly = self.counts @ (running.any(axis=1) & ~running.all(axis=1))
            message = (
                f"For {partly:,.10g} case(s), only part of list {new!r} ran, so it was less "
                "likely to find them. Let it interact with the covariate that marks those strata."
            )
            notes.append(warning(message))
        return self._with(marks[:, kept], [names[j] for j in kept], self.covariates, notes)

    def _replace(self, **fields: object) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self), **fields)
        return other

    def _with(
        self, marks: Ints, lists: Sequence[str], covariates: pd.DataFrame, notes: Iterable[str] = ()
    ) -> Self:
        return type(self)(
            marks,
            self.counts,
            lists=lists,
            covariates=covariates,
            notes=(*self.notes, *notes),
            source=self.source,
            ordered=self.ordered,
            reading=self.reading,
        )

    def _heading(self) -> str:
        return f"{self.observed:,.10g} cases on {len(self.lists)} lists"

    def __repr__(self) -> str:
        return f"CaptureData: {self._heading()}\n{self.to_frame().to_string(max_rows=40)}"

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}</p>{self.to_frame().to_html(max_rows=40)}"


def require_names(asked: Iterable[object], known: Iterable[object], kind: str) -> None:
    """Raise a DataError for the first of `asked` that is not among `known`."""
    known = list(known)
    for name in asked:
        if name not in known:
            choice = f"Choose from: {', '.join(map(str, known[:30]))}." if known else ""
            raise DataError(
                f"There is no {kind} {name!r}. {choice or f'The data have no {kind}s.'}"
            )


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    """`wanted`, with underscores added until none of the user's columns has that name."""
    taken = set(taken)
    while wanted in taken:
        wanted += "_"
    return wanted


def all_patterns(lists: int) -> Ints:
    """The 2^J capture patterns in lexicographic order, from all zeros."""
    return ((np.arange(2**lists)[:, None] >> np.arange(lists - 1, -1, -1)) & 1).astype(np.int8)


def pool_rows(
    marks: NDArray[np.int8], weights: Floats, frame: pd.DataFrame
) -> tuple[NDArray[np.int8], Floats, pd.DataFrame]:
    """The distinct rows in sorted order, each with the sum of its counts."""
    codes = row_codes([*(frame[name] for name in frame), *marks.T], len(marks))
    first = first_rows(codes)
    pooled = np.bincount(codes, weights).astype(np.float64)
    return marks[first], pooled, frame.iloc[first].reset_index(drop=True)


def _as_counts(counts: ArrayLike) -> Floats:
    try:
        return np.asarray(counts, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"The counts must be numbers: {error}.") from error


def _validate(marks: Ints, weights: Floats, names: tuple[str, ...], frame: pd.DataFrame) -> None:
    if len(names) != marks.shape[1]:
        raise DataError(f"Got {len(names)} list names for {marks.shape[1]} columns. Give one each.")
    if len(names) < 2:
        raise DataError(f"An estimate needs two lists or more; got {list(names)}. Add a list.")
    if weights.shape != (len(marks),) or len(frame) != len(marks):
        raise DataError(f"Give one count and one row of covariates for each of {len(marks)} rows.")
    for name, times in Counter([*names, *frame.columns]).items():
        if times > 1:
            raise DataError(f"The name {name!r} is used {times} times. Give each column its own.")
    for name, column in zip(names, marks.T, strict=True):
        if (bad := np.flatnonzero((column != 0) & (column != 1) & (column != NOT_RUNNING))).size:
            raise DataError(
                f"List {name!r} holds {column[bad[:1]].tolist()[0]!r} in row {bad[0] + 1}. "
                "Use 1 (on the list), 0 (not on it) or -1 (list not running)."
            )
    if (bad := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))).size:
        raise DataError(
            f"The count in row {bad[0] + 1} is {weights[bad[0]]:g}. Counts must be zero or more."
        )
