"""The input of the estimators that take one complete table of whole cases."""

import numpy as np

from pycrr._typing import Source
from pycrr.data.capture import NOT_RUNNING, CaptureData
from pycrr.data.imperfect.grid import rounded
from pycrr.data.reader import read
from pycrr.errors import DataError


def whole_cases(data: Source, estimator: str) -> CaptureData:
    """The data summed over any covariates, if every list ran and every count is whole."""
    table = read(data)
    if table.covariates.shape[1]:
        table = table.select(covariates=[])
    table = rounded(table)
    if (idle := np.flatnonzero((table.captures == NOT_RUNNING).any(axis=0))).size:
        raise DataError(
            f"List {table.lists[idle[0]]!r} did not run everywhere, and {estimator} needs every "
            "list in every stratum. Use loglinear, which fits incomplete tables, or leave out that "
            "list or those strata."
        )
    if (broken := np.flatnonzero(table.counts != table.counts.round())).size:
        raise DataError(
            f"The count of pattern {''.join(map(str, table.captures[broken[0]]))} is "
            f"{table.counts[broken[0]]:.10g}, and {estimator} needs whole cases. Use loglinear, "
            "which takes fractional counts."
        )
    return table
