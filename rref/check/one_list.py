"""A fit to one list against singleRcapture, with base R's likelihood as a second opinion."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import pycrr
from pycrr.toolkit import as_count_regression, label
from rref.bridge import Session
from rref.cells import Cell, Explained, Reference, Within, unavailable
from rref.comparison import compare

FIT = "single_one_list(X, offset, y, w, group, family, inflation, level)"
R: dict[str, Any] = {"packages": ["singleRcapture"], "sources": ["one-list.R"]}
_MOST_CASES = 200_000
_MOST_WORK = 5_000_000  # rows times squared parameters, for R's numerical derivatives
_ZERO = Within("A coefficient near zero is held to a millionth.", rtol=1e-6, atol=1e-6)
_SOURCE = "Base R, from its own densities and numerical derivatives (`rref/R/one-list.R`)."
# By family and inflation: what singleRcapture gets wrong.
_FAULTS = {
    ("geometric", "all"): (
        ("size_se", "lognormal", "stratum_se"),
        "For `ztoigeom`, singleRcapture's variance of the size is not the one that follows from "
        "its own coefficients and their covariance. For its other families it is.",
    ),
    ("negative-binomial", "all"): (
        ("fitted",),
        "For `ztoinegbin`, singleRcapture's fitted frequencies are not those of its own "
        "coefficients. For its other families they are.",
    ),
}


def against_single(fit: pycrr.OneListFit, r: Session, level: float) -> list[Cell]:
    """Compare the size, strata, coefficients and fitted frequencies with live R."""
    inputs: dict[str, Any] = as_count_regression(fit) | {"level": level}
    if problem := r.problem("singleRcapture"):
        return _not_run(problem)
    if fit.bse.isna().any():
        return _not_run("A coefficient is infinite, so R does not converge. Check a simpler model.")
    if fit.observed > _MOST_CASES or len(inputs["y"]) * fit.n_params**2 > _MOST_WORK:
        return _not_run("R would take many minutes. Check a part of the data, with --where.")
    if (inputs["w"] % 1).any():
        return _not_run(
            "singleRcapture is given a row for each case, and some counts are not whole."
        )
    result = r.run(FIT, inputs, **R)
    if result.status != "ok":
        return _not_run(f"singleRcapture did not finish: {result.error}")
    return compare_fit("singleRcapture", fit, result.value, "r-live", level)


def compare_fit(
    table: str, fit: pycrr.OneListFit, value: Mapping[str, Any], reference: Reference, level: float
) -> list[Cell]:
    """The fit beside the value of `FIT`."""
    strata = fit.by_stratum.set_axis([label(key) for key in fit.by_stratum.index])
    ours = {name: getattr(fit, name) for name in ("size", "size_se", "loglik", "params", "bse")}
    ours |= {
        "lognormal": pd.Series([*fit.conf_int("lognormal", level=level)], ["lower", "upper"]),
        "stratum_size": strata["size"],
        "stratum_se": strata["size_se"],
        "fitted": fit.fitted_counts["fitted"].iloc[:-1].head(10),
    }
    wrong, reason = _FAULTS.get((fit.family, fit.inflation or ""), ((), ""))
    cells: list[Cell] = []
    for name, theirs in value["package"].items():
        rules = {"*": _ZERO} if name == "params" else {}
        own = compare(table, ours[name], theirs, reference, part=name, rules=rules)
        if name in wrong:
            own = [
                cell if cell.verdict == "match" else cell.under(Explained(reason, x, _SOURCE))
                for cell, x in zip(own, np.ravel(value["base"][name]), strict=True)
            ]
        cells += own
    return cells


def _not_run(reason: str) -> list[Cell]:
    return [unavailable("singleRcapture", "estimates", reason, "r-live")]
