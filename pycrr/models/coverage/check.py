"""A check of what the sample-coverage estimators assume, as far as the data can show it.

They have no likelihood. They allow for dependence between pairs of lists and neglect the rest, so
the check is the deviance of the log-linear model with every pair. Three lists cannot fail it.
"""

import math

import numpy as np

from pycrr.data.capture import CaptureData
from pycrr.errors import NoEstimateError, quietly
from pycrr.models.log_linear.api import loglinear

_MOST_LISTS = 8  # of more, the largest are tested, since the whole table is nearly empty


def check_of(variant: str) -> tuple[str, str]:
    """The name of an estimator's test, and the model that it tests."""
    if variant == "independent":
        return "deviance test of independent lists", "."
    return "deviance test of dependence in pairs only", ".^2"


def pvalue_of(table: CaptureData, model: str) -> float:
    """The p-value, or NaN if the model has no degrees of freedom or no estimate."""
    if len(table.lists) == 3 and model != ".":
        return math.nan
    largest = np.argsort(-table.list_sizes.to_numpy(), kind="stable")[:_MOST_LISTS]
    try:
        with quietly():
            return loglinear(
                CaptureData(table.captures[:, largest], table.counts), model
            ).fit_pvalue
    except NoEstimateError:
        return math.nan
