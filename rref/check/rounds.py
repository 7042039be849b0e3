"""Estimates from totals by round against FSA, and against base R where FSA has no counterpart."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import pycrr
from pycrr.toolkit import data_of
from rref.bridge import Session
from rref.cells import Cell, Reference, Within, unavailable
from rref.comparison import compare

R: dict[str, Any] = {"packages": ["FSA"], "sources": ["rounds.R"]}
_MARKING = "fsa_marking(n, m, R, M, method, correction, level)"
_EXACT = "c(out, list(exact = exact_marking(n, m, out$marked, least, level)))"
_MOST_WORK = 50_000  # rounds times squared recaptures: some seconds of R's exact interval
_FLAT = Within("R's optimize places a flat peak to about five digits.", rtol=1e-5)


def against_fsa(
    fit: Any, estimator: str, options: Mapping[str, Any], r: Session, level: float
) -> list[Cell]:
    """Compare the size and each interval with live R."""
    if problem := r.problem("FSA"):
        return [unavailable("FSA", "estimates", problem, "r-live")]
    result = r.run(*r_call(fit, estimator, options, level), **R)
    if result.status != "ok":
        return [unavailable("FSA", "estimates", f"FSA did not finish: {result.error}", "r-live")]
    cells = compare_fit("FSA and base R", fit, result.value, "r-live", level)
    if "size_se" not in result.value:
        reason = "Not run: FSA has no standard error for this estimate."
        cells.append(unavailable("Not checked", "size_se", reason, "r-live"))
    if "exact" in fit.interval_methods and "exact" not in result.value:
        reason = "Not run: with so many recaptures R would take minutes."
        cells.append(unavailable("Not checked", "exact interval", reason, "r-live"))
    return cells


def r_call(
    fit: Any, estimator: str, options: Mapping[str, Any], level: float
) -> tuple[str, dict[str, Any]]:
    """The code and its inputs. Where the data have releases, FSA adds up the marks itself."""
    n = fit.by_round["caught"].to_numpy()
    if estimator == "removal":
        prior = np.array(options.get("prior", (1, 1)), dtype=float)
        inputs = {"catch": n, "method": fit.method, "prior": prior, "level": level}
        return "fsa_removal(catch, method, prior, level)", inputs
    m, marked = (fit.by_round[name].to_numpy() for name in ("recaptured", "marked"))
    if estimator == "bailey":
        inputs = {"n": n[-1], "m": m[-1], "M": marked[-1], "level": level}
        return "fsa_bailey(n, m, M, level)", inputs
    data: Any = data_of(fit)
    roles, inputs = getattr(data, "roles", {}), {"n": n, "m": m, "level": level}
    if "marked" in roles:
        inputs |= {"R": None, "M": marked}
    else:
        inputs |= {"R": data.column("released") if "released" in roles else n, "M": None}
    if estimator == "schumacher_eschmeyer":
        return _MARKING, inputs | {"method": "SchumacherEschmeyer", "correction": False}
    inputs |= {"method": "Schnabel", "correction": options.get("correction", True)}
    if len(n) * m.sum() ** 2 > _MOST_WORK:
        return _MARKING, inputs
    return f"out <- {_MARKING}\n{_EXACT}", inputs | {"least": fit.observed}


def compare_fit(
    table: str, fit: pycrr.Estimate, theirs: Mapping[str, Any], reference: Reference, level: float
) -> list[Cell]:
    """The fit beside the value of `r_call`. Neither side has a limit below the cases seen."""
    ours: dict[str, Any] = {}
    expected = dict(theirs)
    for name in theirs:
        if name in fit.interval_methods:
            ours[name] = dict(zip(("lower", "upper"), fit.conf_int(name, level=level), strict=True))
            expected[name] = np.maximum(theirs[name], fit.observed)
        elif name == "marked":
            ours[name] = getattr(fit, "by_round")[name]  # noqa: B009
        else:
            ours[name] = getattr(fit, name)
    rules = {"size": _FLAT} if "whole_size" in theirs else {}
    return compare(table, ours, expected, reference, rules=rules)
