"""Data without lists: how often each case was seen, or the totals of each round."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pycrr._typing import Floats, Source
from pycrr.data._reading import counts, covariates, sources, values
from pycrr.data._reading.request import Log, Options, naming, option
from pycrr.data._reading.table import Column, Records
from pycrr.data.capture import CaptureData, require_names
from pycrr.data.reader import check_options
from pycrr.data.reading import Reading
from pycrr.errors import DataError, ModelError
from pycrr.formula.expression import Expression

_KEYWORDS = {
    *("covariates", "keep", "missing", "sheet", "encoding", "decimal"),
    *("imputation", "where", "model"),
}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class RowData(CaptureData):
    """A table's rows in their own order, with the number of cases that each row adds.

    It is a `CaptureData` of no lists, so conditions, groups and imputed copies work on it. Every
    column is among the `covariates`, and `roles` says which of them each keyword named.
    """

    roles: Mapping[str, str] = field(kw_only=True)

    def column(self, role: str) -> Floats:
        """The numbers in the column that has this role."""
        if self.roles[role] not in self.covariates:
            raise DataError(f"{self.roles[role]!r} counts captures, so it cannot make the groups.")
        return self.covariates[self.roles[role]].to_numpy(dtype=float)

    def where(self, condition: str) -> Self:
        tested = Expression.of(condition, self.covariates.columns).columns
        if counted := [name for name in tested if name in self.roles.values()]:
            raise DataError(
                f"Choosing rows by {counted[0]!r}, which counts captures, would bias the estimate. "
                "Give a condition on the other columns."
            )
        return super().where(condition)

    def as_read(self, role: str, keywords: Mapping[str, Any]) -> Self:
        """These rows, if they have this role and were read as the keywords say."""
        if role not in self.roles:
            raise ModelError(f"These data were not read with {option(role)}. Read them again.")
        named = {*self.roles.values(), *(self.reading.columns if self.reading else ())}
        stated = {key: value for key, value in keywords.items() if value is not None}
        require_names(stated.pop("keep", ()), self.covariates.columns, "covariate")
        for key in stated.keys() - {"imputation", "model"}:
            known = [self.roles[key]] if key in self.roles else named
            if str(stated[key]).casefold() not in ("none", *(name.casefold() for name in known)):
                raise ModelError(f"These data were not read with {key}={stated[key]!r}.")
        return self

    def _heading(self) -> str:
        return f"{self.observed:,.10g} cases in {len(self.counts):,} rows"


@dataclass(frozen=True)
class Opened:
    """One table as it was found, with the keywords of `pycrr.read` that apply to it."""

    table: Records
    options: Options
    log: Log
    source: str

    def take(self, rows: Any) -> Self:
        return replace(self, table=self.table.take(rows))

    def whole_numbers(self, column: Column, least: int, rule: str) -> Floats:
        """Each row's number. `rule` ends the message about one that is not whole, or too small."""
        numbers = values.numbers(column, self.options.decimal)
        if not (bad := ~(np.isfinite(numbers) & (numbers >= 0))).any():
            # 1,061 may be a thousand and more, and reading it as a count settles that.
            every = np.ones(len(self.table), dtype=bool)
            numbers[column.codes] = counts.read(self.table, column, every, self.options, self.log)
            bad = (numbers != np.floor(numbers)) | (numbers < least)
        if bad.any():
            raise DataError(f"{self.table.holds(column, bad)}. {rule}")
        return numbers[column.codes]

    def other_columns(self, taken: Sequence[Column | None]) -> pd.DataFrame:
        """The covariates, among the columns that have no role."""
        table, options = self.table, self.options
        for name in (*(options.covariates or ()), *options.kept):
            table.find(name)
        free = [column for column in table.columns if column not in taken]
        modelled = [name for name in options.modelled if table.matching(name)]
        asked = replace(options, tested=(*options.tested, *modelled))
        chosen = covariates.choose(table, free, asked, self.log)
        return covariates.covariate_frame(table, chosen, options, self.log)

    def rows(
        self, row: str, frame: pd.DataFrame, cases: Floats, roles: Mapping[str, str]
    ) -> RowData:
        """The data. `row` is what a row of the file was, as `Reading` names it."""
        if not cases.any():
            raise DataError("No case was seen. Check which columns hold the numbers.")
        rows = object.__new__(RowData)._replace(
            lists=(),
            captures=np.empty((len(frame), 0), dtype=np.int8),
            counts=cases,
            covariates=frame,
            notes=tuple(self.log.publish()),
            source=self.source,
            ordered=True,
            reading=Reading(row, self.log.roles),
            roles=dict(roles),
        )
        return rows if self.options.where is None else rows.where(self.options.where)


@contextmanager
def open_table(
    data: Source,
    what: str,
    keywords: Mapping[str, Any],
    also: Sequence[str] = (),
    names: Sequence[str] = (),
) -> Iterator[Opened]:
    """Find the table in a file or an object. Errors within the block then name the file.

    `what` names the kind of data for messages, and `also` has the further keywords that it takes.
    `names` are columns that it must have, which show where its header is.
    """
    stated = {key: value for key, value in keywords.items() if value is not None}
    if extra := sorted(stated.keys() - _KEYWORDS - set(also)):
        raise DataError(f"{option(extra[0])} does not apply to {what}. Leave it out.")
    if isinstance(data, list | tuple) and not data:
        raise DataError(f"Give a file of {what}.")
    if len(paths := sources.paths(data)) > 1:
        raise DataError(f"This estimator takes one file, and got {len(paths)}. Stack them in one.")
    options, log = check_options(**stated), Log()
    with naming(source := sources.label(paths[0]) if paths else ""):
        table = sources.read_table(data, replace(options, keep=(*options.kept, *names)), log)
        yield Opened(table, table.resolve(options), log, source)
