"""Huggins's model against VGAM."""

from collections.abc import Mapping
from typing import Any

import pycrr
from pycrr.toolkit import as_capture_regression
from rref.bridge import Session
from rref.cells import Cell, Reference, Unavailable, Within, unavailable
from rref.comparison import compare

FIT = "vgam_huggins(X, Y, w, time, behaviour)"
R: dict[str, Any] = {"packages": ["VGAM"], "sources": ["huggins.R"]}
_MOST_ENTRIES = 1_000_000  # cases times squared lists: about a minute
_LAST_STEP = Within("VGAM stops on a flat log-likelihood, a step short.", rtol=1e-5, atol=1e-6)
_OBSERVED = Unavailable("Not run: VGAM has the expected information only.")


def against_vgam(fit: pycrr.HugginsFit, r: Session) -> list[Cell]:
    """Compare the size, the coefficients and their errors with live VGAM."""
    inputs = as_capture_regression(fit)
    if problem := r.problem("VGAM"):
        return _not_run(problem)
    if inputs is None or (inputs["w"] % 1).any():
        return _not_run("VGAM is given whole cases only, with the same covariates on every list.")
    if fit.observed * len(fit.lists) ** 2 > _MOST_ENTRIES:
        return _not_run("VGAM takes a row for each case, and would take many minutes.")
    if fit.bse.isna().any():
        return _not_run("A coefficient is infinite, so VGAM does not converge.")
    result = r.run(FIT, inputs, **R)
    if result.status != "ok":
        return _not_run(f"VGAM did not finish: {result.error}")
    return compare_fit("VGAM", fit, result.value, "r-live")


def compare_fit(
    table: str, fit: pycrr.HugginsFit, theirs: Mapping[str, Any], reference: Reference
) -> list[Cell]:
    """The fit beside the value of `FIT`."""
    ours = {name: getattr(fit, name) for name in theirs}
    rules: dict[str, Any] = {"params*": _LAST_STEP, "size_se": _LAST_STEP}
    if fit.information == "observed" and "(lag)" in fit.params:
        rules |= {"size_se": _OBSERVED, "bse*": _OBSERVED}
    return compare(table, ours, theirs, reference, rules=rules)


def _not_run(reason: str) -> list[Cell]:
    return [unavailable("VGAM", "estimates", reason, "r-live")]
