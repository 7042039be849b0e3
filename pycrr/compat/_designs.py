"""The numbers behind a fit with covariates, so that R can be asked for the same regression."""

from typing import Any

import numpy as np

from pycrr.data.capture import NOT_RUNNING
from pycrr.models.huggins import HugginsFit
from pycrr.models.one_list.results import OneListFit


def as_count_regression(fit: OneListFit) -> dict[str, Any]:
    """Each row of `X` has `w` cases seen `y` times, in the `group` of `by_stratum`, from 1."""
    layout = fit._solution.layout
    tally = layout.tally
    stratum = np.searchsorted(tally.starts, np.arange(len(tally.times)), side="right") - 1
    return {
        "X": layout.columns.T[stratum],
        "offset": np.broadcast_to(layout.model.offset, len(tally.starts))[stratum],
        "y": tally.times,
        "w": tally.counts[0],
        "group": fit._reported_groups()[stratum] + 1,
        "family": fit.family,
        "inflation": fit.inflation or "",
    }


def as_capture_regression(fit: HugginsFit) -> dict[str, Any] | None:
    """Each row of `X` has `w` cases with the history `Y`. None if the lists differ in `X`."""
    covariates, spec, data = fit._model.strata.capture, fit._model.spec, fit.data
    if (covariates != covariates[:, :1]).any() or (data.captures == NOT_RUNNING).any():
        return None
    return {
        "X": covariates[:, 0] if covariates.size else None,
        "Y": data.captures.astype(float),
        "w": data.counts,
        "time": spec.main == "free",
        "behaviour": bool(spec.lag),
    }
