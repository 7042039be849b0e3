"""From rows and a formula to the strata, cells and columns that the engine takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pycrr._codes import first_rows, level_codes, row_codes, run_starts
from pycrr._typing import Bools, Floats, Ints
from pycrr.data.capture import require_names
from pycrr.data.rows import RowData
from pycrr.engines.truncated.families import CountFamily
from pycrr.engines.truncated.newton import CountRegression
from pycrr.engines.truncated.tally import Tally
from pycrr.errors import DataError, LimitError, ModelError, NotIdentifiedError
from pycrr.formula.matrix import Coder
from pycrr.formula.parser import parse
from pycrr.formula.terms import Formula

MOST_COLUMNS = 500
MOST_ENTRIES = 50_000_000
MOST_REPORTED = 1_000  # strata
_FEW_VALUES = 12  # of a numeric covariate whose values make strata
_FEW_STRATA = 60  # that are reported without being asked for
_ALIASED = 1e-11  # the share of a column's squares that those before it leave


@dataclass(frozen=True, eq=False)
class RateDesign:
    """A model of some rows.

    The engine's columns are orthonormal. `basis` turns their coefficients into those of the
    formula's columns, of which only the `kept` are not combinations of earlier ones.
    """

    model: CountRegression
    tally: Tally
    names: list[str]
    columns: Floats  # the kept ones, by strata
    kept: Bools
    basis: Floats
    stratum: Ints  # of each row
    reported: list[str]  # the covariates by which sizes are shown
    used: list[str]

    @classmethod
    def of(
        cls,
        rows: RowData,
        family: CountFamily,
        rate: str | None,
        exposure: str | None,
        stratum: Sequence[str] | None,
    ) -> Self:
        frame, times = rows.covariates, rows.column("times")
        formula = parse(rate or "1", list(frame))
        if exposure and formula.offsets:
            raise ModelError(
                "The rate has an offset and --exposure adds another, so the time at risk could "
                "count twice. Give one of them, or write both as offsets in the rate."
            )
        used = [*formula.variables, *([exposure] if exposure else []), *(stratum or ())]
        require_names(used, frame.columns, "covariate")
        if rows.roles["times"] in used:
            raise ModelError(
                f"{rows.roles['times']!r} is the number of captures, so it cannot also be a "
                "covariate. Leave it out of the model and the strata."
            )
        used = list(dict.fromkeys(used))
        # Text is numbered once here, and not again for the strata, the columns and the report.
        texts = [name for name in used if pd.api.types.is_string_dtype(frame[name].dtype)]
        coded = {name: pd.Categorical.from_codes(*level_codes(frame[name])) for name in texts}
        frame = frame[used].assign(**coded)
        codes = row_codes([frame[name] for name in used], len(frame))
        first = first_rows(codes)
        columns, names, offset = _columns(formula, frame, first)
        offset = offset + _log_exposure(rows.covariates[exposure]) if exposure else offset

        cell = row_codes([codes, times.astype(np.int64)], len(frame))
        one = first_rows(cell)
        counts = np.bincount(cell, rows.counts).astype(float)[None]
        tally = Tally(counts, times[one], run_starts(codes[one]))
        kept, basis = _orthonormal(columns, family.fitted_cases(tally)[0])
        if not kept.all() and (_orthonormal(columns, family.witnesses(tally)[0])[0] > kept).any():
            raise NotIdentifiedError(
                f"No estimate exists: {names[kept.argmin()]} is not determined by the cases seen "
                "once or twice, which are all that this family fits. Merge levels, or drop it."
            )
        columns = columns if kept.all() else columns[kept]
        design = basis.T @ columns
        model = CountRegression(family, design, offset[first] if offset.any() else 0.0)
        reported = _reported(formula, frame.iloc[first], stratum)
        return cls(model, tally, names, columns, kept, basis, codes, reported, used)

    def with_family(self, family: CountFamily) -> CountRegression:
        return replace(self.model, family=family)


def _columns(formula: Formula, frame: pd.DataFrame, rows: Ints) -> tuple[Floats, list[str], Floats]:
    """The formula's columns by these rows, their names, and the offset of every row."""
    coder = Coder(frame.__getitem__, len(frame))
    blocks = [block for block in coder.blocks(formula) if block.names]
    names = [name for block in blocks for name in block.names]
    if len(names) > MOST_COLUMNS or len(names) * len(rows) > MOST_ENTRIES:
        raise LimitError(
            f"The rate has {len(names):,} parameters for {len(rows):,} different rows, and the "
            f"limits are {MOST_COLUMNS} parameters and {MOST_ENTRIES:,} entries. Merge some "
            "levels, and check that no column of numbers was read as text."
        )
    if not names:
        raise ModelError(f"The rate {formula.text!r} has no parameter. Keep its intercept.")
    columns = np.zeros((len(names), len(rows)))
    for values, at in (layer for block in blocks for layer in block.layers):
        columns[at if isinstance(at, int) else (at[rows], np.arange(len(rows)))] = values[rows]
    return columns, names, coder.offset(formula)


def _log_exposure(column: pd.Series) -> Floats:
    numbers = pd.to_numeric(column, errors="coerce") if column.dtype.kind != "M" else column.isna()
    if bad := int((~(np.isfinite(numbers) & (numbers > 0))).sum()):
        raise DataError(
            f"The time at risk, {column.name!r}, is blank, zero or not a positive number in "
            f"{bad:,} row(s). A case that was seen was at risk for some time: correct those rows."
        )
    return np.log(numbers.to_numpy(dtype=float))


def _orthonormal(columns: Floats, weights: Floats) -> tuple[Bools, Floats]:
    """The columns that add to those before them, and the matrix that makes those orthonormal."""
    gram = (columns * (weights / weights.sum())) @ columns.T
    kept, basis = np.zeros(len(gram), dtype=bool), np.eye(len(gram))
    for j in range(len(gram)):
        earlier = basis[:, kept]
        for _ in range(2):  # the second pass removes the first's rounding
            basis[:, j] -= earlier @ (earlier.T @ (gram @ basis[:, j]))
        if (left := basis[:, j] @ gram @ basis[:, j]) > _ALIASED * gram[j, j]:
            kept[j], basis[:, j] = True, basis[:, j] / np.sqrt(left)
    return kept, basis[np.ix_(kept, kept)]


def _reported(formula: Formula, frame: pd.DataFrame, asked: Sequence[str] | None) -> list[str]:
    """Those asked for, or else the model's covariates that have few values."""
    names = dict.fromkeys(name for term in formula.terms for f in term for _, name in f.variables)
    few = [
        x for x in names if frame[x].dtype.kind not in "iuf" or frame[x].nunique() <= _FEW_VALUES
    ]
    chosen = list(dict.fromkeys(asked or few))
    count = row_codes([frame[name] for name in chosen], len(frame)).max() + 1
    if asked and count > MOST_REPORTED:
        raise LimitError(
            f"{' and '.join(chosen)} would make {count:,} strata, and the limit is "
            f"{MOST_REPORTED:,}. Choose a coarser covariate."
        )
    return chosen if asked or count <= _FEW_STRATA else []
