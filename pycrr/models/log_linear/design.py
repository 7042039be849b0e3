"""From data and a formula to a log-linear problem."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np
from scipy.special import comb

from pycrr._codes import level_codes
from pycrr._text import some
from pycrr._typing import Floats
from pycrr.data.capture import CaptureData
from pycrr.data.silence import silent_strata
from pycrr.engines.poisson.linalg import Matrix, independent_columns
from pycrr.engines.poisson.problem import Problem
from pycrr.errors import ModelError
from pycrr.formula.matrix import Coder
from pycrr.formula.parser import parse
from pycrr.formula.terms import Factor, Formula, Term, quoted
from pycrr.models.log_linear.table import Table, tabulate

# The heterogeneity terms count the pairs and the triples of lists that a case is on.
HETEROGENEITY = {"H1": 2, "H2": 3}


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """A problem with the table that its cells come from, and cautions for whoever fits it."""

    data: CaptureData
    table: Table
    problem: Problem
    formula: Formula | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    cautions: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        data: CaptureData,
        table: Table,
        X: Matrix,
        names: Sequence[str],
        offset: Floats | None = None,
        **rest: Any,
    ) -> Self:
        """A design with any columns, which have one row per cell of `table`."""
        problem = Problem(
            X=X,
            offset=np.zeros(len(table.missed)) if offset is None else offset,
            missed=table.missed,
            counts=table.counts,
            pool=table.pool,
            names=names,
            label=table.label,
            stratum=table.stratum,
        )
        return cls(data=data, table=table, problem=problem, **rest)

    def term_column(self, text: str) -> Floats:
        """The column of a term such as ``A:B``, whether or not it is in the model.

        A categorical covariate counts at all levels but its reference, or at one: ``A:X[level]``.
        """
        term, wanted = _single_term(text, self.data)
        if absent := {name for f in term for _, name in f.variables} - {
            *self.table.cell_index.names,
            *HETEROGENEITY,
        }:
            raise ModelError(f"{text} needs {some(sorted(absent))} in the model. Add it as a term.")
        own = {f.plain: f for f in self.formula.factors if f.categorical} if self.formula else {}
        coder, column = coder_for(self.table), np.ones(len(self.table.missed))
        for written in term:
            factor = own.get(written.plain, written) if written.plain else written
            if (level := wanted.get(written.plain or "")) is not None:
                codes, _ = coder.coded(replace(factor, categorical=True, reference=level))
                column *= codes == 0
            else:
                column *= coder.block((factor,)).values
        return column

    def with_fixed(self, coefficients: Mapping[str, float]) -> Self:
        """Add terms with known coefficients to the offset."""
        if not coefficients:
            return self
        offset = self.problem.offset
        for term, value in coefficients.items():
            if not isinstance(value, Real) or not abs(value) < 100:
                raise ModelError(f"The offset for {term} is {value!r}. Give a log odds ratio.")
            offset = offset + value * self.term_column(term)
        problem = replace(self.problem, offset=offset)
        return replace(self, problem=problem, fixed=(*self.fixed, *coefficients.items()))


def build_design(data: CaptureData, model: str | None = None) -> Design:
    """Lay out `model`, by default independent lists, over the table of its covariates."""
    names = variable_names(data)
    if model is None:
        mains = tuple((_plain(name, names),) for name in data.lists)
        formula = Formula(" + ".join(map(quoted, data.lists)), mains)
    else:
        formula = parse(model, names, data.lists)
    if not formula.intercept:
        raise ModelError(f"The model {model!r} has no intercept. Remove the 0 or the -1.")
    used = formula.variables
    if left_out := [name for name in data.lists if name not in used]:
        raise ModelError(
            f"The model {model!r} has no term for {some(left_out)}. Add each list, or leave it out "
            "of the data with --lists (lists= in Python)."
        )
    table = tabulate(data, [name for name in data.covariates if name in used])
    cautions = [*silent_strata(data, table.covariates), *_numeric_cautions(formula, table)]
    cautions += _margin_cautions(formula, data.lists)
    if table.period:
        period = _plain(table.period, [*names, table.period])
        formula = replace(formula, terms=tuple(sorted([*formula.terms, (period,)], key=len)))
        cautions.append(
            "No covariate of the model says where each list was running, so the cases were split "
            f"by the lists that ran (term {table.period!r}). To get sizes by year or area, add "
            "that covariate."
        )
    coder = coder_for(table)
    X, columns = coder.matrix(formula)
    levels = (_levels(table, name) for name in table.covariates)
    if absent := len(table.covariates) > 1 and math.prod(levels) - table.n_strata:
        keep = independent_columns(X)
        dropped = [name for name, kept in zip(columns, keep, strict=True) if not kept]
        X, columns = X[:, np.flatnonzero(keep)], [columns[j] for j in np.flatnonzero(keep)]
        cautions.append(
            f"{absent:,} combination(s) of {some(table.covariates)} have no row and are taken not "
            "to exist. If they are merely empty, add a row with a count of 0 for each."
            + f" Redundant without them, and left out: {some(dropped)}."
            * bool(dropped)
        )
    return Design.of(
        data, table, X, columns, coder.offset(formula), formula=formula, cautions=tuple(cautions)
    )


def variable_names(data: CaptureData) -> list[str]:
    """What a formula may name. A column called H1 or H2 hides that term."""
    return list(dict.fromkeys([*data.lists, *data.covariates, *HETEROGENEITY]))


def coder_for(table: Table) -> Coder:
    def column(name: str) -> Any:
        if name in table.lists or name in table.covariates:
            return table.column(name)
        return comb(sum(map(table.column, table.lists)), HETEROGENEITY[name])

    return Coder(column, len(table.missed))


def _plain(name: str, names: list[str]) -> Factor:
    alias = f"v{names.index(name)}"
    return Factor(name, alias, ((alias, name),))


def _single_term(text: str, data: CaptureData) -> tuple[Term, dict[str, str]]:
    """Parse one term, and the levels that it picks in square brackets."""
    names, wanted = variable_names(data), {}
    pieces = re.findall(r"(?:`(?:[^`\\]|\\.)*`|\[[^]]*\]|[^:])+", str(text))
    for i, piece in enumerate(pieces):
        if picked := re.fullmatch(r"(.+?)\[(?:T\.)?([^]]*)\]\s*", piece):
            pieces[i] = picked[1]
            wanted.update(dict.fromkeys(parse(picked[1], names).variables, picked[2]))
    formula = parse(":".join(pieces), names)
    if len(formula.terms) != 1 or formula.offsets:
        raise ModelError(f'{text!r} is not a single term. Write one such as "A:B".')
    return formula.terms[0], wanted


def _numeric_cautions(formula: Formula, table: Table) -> list[str]:
    factors = [factor for term in formula.terms for factor in term]
    as_levels = {factor.plain for factor in factors if factor.categorical}
    return [
        f"{name} holds numbers, so it is fitted as a straight line, as in R. Write "
        f"C({quoted(name)}) for one level per value, or I({quoted(name)}) if the line is meant."
        for name in table.covariates
        if name in {factor.plain for factor in factors} - as_levels
        and _levels(table, name) > 2
        and table.covariates[name].dtype.kind in "iuf"
    ]


def _margin_cautions(formula: Formula, lists: Sequence[str]) -> list[str]:
    """Writing A:B for A*B is a common slip, and it moves the size."""
    plain = [[factor.plain for factor in term] for term in formula.terms]
    among_lists = {name for term in plain if set(term) <= set(lists) for name in term}
    elsewhere = {
        name
        for term, names in zip(formula.terms, plain, strict=True)
        if len(term) == 1 or not set(names) <= set(lists)
        for factor in term
        for _, name in factor.variables
    }
    if not (bare := [name for name in lists if name in among_lists - elsewhere]):
        return []
    return [
        f"The model has no main effect of {some(bare)}. If that is a slip, write * for the colon."
    ]


def _levels(table: Table, name: str) -> int:
    return len(level_codes(table.covariates[name])[1])
