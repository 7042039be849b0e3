"""A native fit in the terms of R's functions, so that R can be asked for the same model."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pycrr._typing import Bools, Floats
from pycrr.data.capture import NOT_RUNNING, CaptureData
from pycrr.engines.poisson.linalg import dense
from pycrr.estimators import CLASSICAL_MODELS
from pycrr.formula.terms import Factor, Formula
from pycrr.models.classical.api import LISTS_AS_HISTORIES
from pycrr.models.classical.counts import Frequencies
from pycrr.models.classical.heterogeneity import Heterogeneity
from pycrr.models.log_linear.design import HETEROGENEITY, build_design, variable_names
from pycrr.models.log_linear.results import LogLinearFit
from pycrr.result import Estimate

_MOST_LISTS = 12  # Rcapture refits all 2^k cells some forty times for its interval


class Regression(NamedTuple):
    """A log-linear fit as a Poisson regression, with a row for every cell.

    `X` has only the `columns` that stay in the model when the cells held at zero, whose `offset`
    is minus infinity, are left out. `counts` are shared out to the cells if they are `pooled`.
    """

    X: Floats
    columns: Bools
    offset: Floats
    missed: Bools
    counts: Floats
    pooled: bool
    labels: list[str]


def as_regression(fit: LogLinearFit) -> Regression:
    maximum = fit._maximum
    problem = maximum.reduced
    pooled = problem.pool is not None
    return Regression(
        dense(problem.X),
        maximum.face.columns,
        problem.offset,
        problem.missed,
        problem.completed(maximum.means),
        pooled,
        [problem.label(cell) for cell in range(len(problem.missed))] if pooled else [],
    )


def as_r_model(fit: LogLinearFit) -> dict[str, Any] | None:
    """The formula, the table and the data under aliases, so that no user's name is R code.

    It is None for a model that has no formula.
    """
    design, data = fit._design, fit.data
    table, formula = design.table, design.formula
    if formula is None:
        return None
    names = [*variable_names(data), *filter(None, [table.period])]
    alias = {name: f"v{i}" for i, name in enumerate(names)}
    cells = table.cell_index.to_frame(index=False)
    rows = data.to_frame()
    rows = rows[[name for name in cells if name != table.period]]

    def for_r(frame: pd.DataFrame) -> pd.DataFrame:
        columns = {}
        for name, values in frame.items():
            if name in data.lists or table.strata[name].dtype.kind in "biuf":
                columns[alias[name]] = values.astype("Float64").astype(float)
            else:
                levels = pd.factorize(table.strata[name], sort=True)[1]
                codes = pd.Index(levels.tolist()).get_indexer(values.astype(object))
                columns[alias[name]] = pd.Categorical.from_codes(codes, [*map(str, levels)])
        return pd.DataFrame(columns)

    terms = {alias[name]: name for name in HETEROGENEITY if name not in cells}
    return {
        "model": _r_formula(formula, terms),
        "cells": for_r(cells),
        "keys": for_r(table.count_index.to_frame(index=False)),
        "rows": for_r(rows).assign(count=data.counts),
        "lists": [alias[name] for name in data.lists],
        "partial": [alias[name] for name in table.count_keys[2]],
    }


def _r_formula(formula: Formula, renamed: dict[str, str]) -> str:
    def code(factor: Factor) -> str:
        return re.sub(r"\bv\d+\b", lambda found: renamed.get(found[0], found[0]), factor.code)

    def variable(factor: Factor) -> str:
        if factor.reference is not None:
            return f"relevel(factor({code(factor)}), {json.dumps(str(factor.reference))})"
        if factor.categorical:
            return f"factor({code(factor)})"
        return code(factor) if factor.plain else f"as.numeric({code(factor)})"

    terms = [":".join(map(variable, term)) for term in formula.terms]
    offsets = [f"offset(0 * v0 + ({code(factor)}))" for factor in formula.offsets]
    return "~ " + " + ".join(terms + offsets)


def as_rcapture_call(
    fit: Estimate, data: CaptureData | Frequencies, options: Mapping[str, Any], level: float
) -> tuple[str, dict[str, Any]] | str:
    """The function and the arguments that fit the same model, or why there is none."""
    if isinstance(data, CaptureData) and (data.captures == NOT_RUNNING).any():
        return "Rcapture has no model for lists that were not always running"
    if options.get("offset") or options.get("information") == "completed":
        return "Rcapture takes no offset, and has one kind of standard error"
    model = options.get("model") or getattr(fit, "model", "Mt").split()[0]
    if "model" not in options and model not in CLASSICAL_MODELS:
        model = "Mt"
    given = _rcapture_data(data) | _rcapture_heterogeneity(model, options)
    t0 = {"t0": options["max_captures"]} if options.get("max_captures") else {}
    untimed = model in ("M0", "Mh")
    if untimed and options.get("bias_correction"):
        return ("closedp.bc", {**given, **t0, "m": model})
    if isinstance(data, Frequencies) or (untimed and (t0 or len(data.lists) > LISTS_AS_HISTORIES)):
        return ("closedpCI.0", {**given, **t0, "m": model, "alpha": 1 - level})
    return _call_on_histories(data, model, given, bool(options.get("bias_correction")), level)


def _rcapture_data(data: CaptureData | Frequencies) -> dict[str, Any]:
    if isinstance(data, Frequencies):
        X = np.column_stack([np.arange(len(data.counts)) + 1, data.counts])
        return {"dfreq": True, "X": X, "dtype": "nbcap", "t": data.occasions}
    return {"dfreq": True, "X": np.column_stack([data.captures, data.counts])}


def _rcapture_heterogeneity(model: str, options: Mapping[str, Any]) -> dict[str, Any]:
    if not options.get("heterogeneity") and model not in ("Mh", "Mth"):
        return {}
    form = Heterogeneity.of(options.get("heterogeneity") or "chao", options.get("theta"))
    control = {"neg": options.get("nonnegative", True)}
    control |= {"theta": form.theta} if form.theta else {}
    return {"h": form.function or form.kind.title(), "h_control": control}


def _call_on_histories(
    data: CaptureData, model: str, given: dict[str, Any], corrected: bool, level: float
) -> tuple[str, dict[str, Any]] | str:
    if len(data.lists) > _MOST_LISTS:
        return f"Rcapture is too slow for this model with more than {_MOST_LISTS} lists"
    if corrected:
        return ("closedp.bc", {**given, "m": model})
    if model in ("Mb", "Mbh", "Mtb"):
        return ("closedp.Mtb" if model == "Mtb" else "closedp.t", given)
    given |= {"alpha": 1 - level, "mname": "model"}
    if model in CLASSICAL_MODELS:
        return ("closedpCI.t", {**given, "m": model})
    problem = build_design(data, model).problem
    if problem.missed.sum() > 1 or problem.offset.any():
        return "Rcapture has no model with covariates or offsets"
    if (X := dense(problem.X))[0, 1:].any():
        return "Rcapture needs every term to be zero for a case on no list"
    return ("closedpCI.t", {**given, "mX": X[:0:-1, 1:]})
