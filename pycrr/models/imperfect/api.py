"""Let an estimator take imperfect lists."""

from collections.abc import Callable
from functools import partial, wraps
from inspect import signature
from typing import Any, TypeVar, cast

from pycrr.data.capture import CaptureData
from pycrr.data.imperfect.lists import ImperfectLists
from pycrr.errors import quietly
from pycrr.models.imperfect.results import ImperfectEstimate
from pycrr.result import Estimate

Function = TypeVar("Function", bound=Callable[..., Estimate])


def allowing_errors(estimator: Function) -> Function:
    """Given `ImperfectLists`, the estimator fits their corrected table and widens its intervals."""

    @wraps(estimator)
    def estimate(data: Any, *args: Any, **options: Any) -> Estimate:
        if not isinstance(data, ImperfectLists):
            return estimator(data, *args, **options)
        column = signature(estimator).bind(data, *args, **options).arguments.get("imputation")
        refit = partial(_again, estimate, args, options)
        # Covariates that the fit ignores would only split the table, and blur the correction.
        if data.as_linked.covariates.shape[1]:
            with quietly():
                used = refit(data.corrected)._covariates_used()
            data = data._keeping(used if used is None or not column else [*used, column])
        copies = data.as_linked.covariates[column].nunique() if column else 1
        return ImperfectEstimate(refit(data.corrected), data, refit, copies)

    return cast(Function, estimate)


def _again(
    estimator: Callable[..., Estimate], args: Any, options: Any, table: CaptureData
) -> Estimate:
    return estimator(table, *args, **options)
