"""The bootstrap of any estimate."""

from typing import Literal

import pandas as pd

from pycrr.errors import ModelError
from pycrr.intervals.replicates import Bootstrap
from pycrr.intervals.runner import run_replicates, spread
from pycrr.result import Estimate


def bootstrap(
    fit: Estimate,
    *,
    replicates: int = 2_000,
    seed: int | None = 0,
    stream: Literal["numpy", "r"] = "numpy",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Bootstrap:
    """Draw populations of the estimated size, and estimate the size of each.

    A sample from a log-linear fit is multinomial, with the fitted shares of the complete table.
    Its missed cells are dropped, the others are pooled as the data were, and the model is fitted
    again with the same offsets. Estimators without fitted counts use the observed shares. No
    replicate is dropped: one whose empty cells drive the estimate to infinity or to the observed
    count has that value, and one that fails widens the interval.

    Parameters
    ----------
    fit
        The result of any estimator. A search is repeated on each sample, by its `bootstrap`.
    replicates
        How many samples to draw.
    seed
        None picks a fresh seed, which the result keeps.
    stream
        ``"r"`` draws the samples that R's ``set.seed(seed)`` and ``sample`` would. It is slower.
    n_jobs
        Workers, on joblib's active back end. The result is the same for any number.
    progress
        Whether to show a progress bar. The default is to show one in a terminal.

    Returns
    -------
    Bootstrap
        The fit's estimate with its replicates. `conf_int` gives the percentile interval.

    References
    ----------
    Gerritse, van der Heijden and Bakker (2015), Journal of Official Statistics 31, 357-379,
    section 5.3.

    Examples
    --------
    >>> fit = pycrr.petersen({"11": 30, "10": 60, "01": 50})
    >>> lower, upper = pycrr.bootstrap(fit, replicates=500).conf_int()
    >>> lower < fit.size < upper
    True
    """
    if not isinstance(fit, Estimate):
        raise ModelError(
            f"The bootstrap needs an estimate of a size, and got {type(fit).__name__}. "
            "Pass the result of pycrr.loglinear(data) or of another estimator."
        )
    if (own := getattr(fit, "bootstrap", None)) and stream == "numpy":
        return own(replicates=replicates, seed=seed, n_jobs=n_jobs, progress=progress)
    replicator, strata = fit._replicator(), fit._strata()
    drawn = run_replicates(
        replicator,
        fit.size,
        strata,
        replicates=replicates,
        seed=seed,
        stream=stream,
        n_jobs=n_jobs,
        progress=progress,
    )
    sizes, by_stratum, true_sizes, _ = drawn.estimates
    if strata is None or by_stratum is None or true_sizes is None:
        whole = {"observed": fit.observed, "size": fit.size, "least": fit.observed}
        strata, by_stratum, true_sizes = (
            pd.DataFrame(whole, ["all"]),
            sizes[:, None],
            sizes[:, None],
        )
    notes = drawn.notes()
    return Bootstrap(
        estimator=f"{fit.estimator}, {replicator.name}",
        lists=fit.lists,
        observed=fit.observed,
        missed=fit.missed,
        size_se=float(spread(sizes)[0]),
        warnings=(*fit.warnings, *notes),
        seed=drawn.seed,
        stream=stream,
        _declared=fit.doubts,
        _fit=fit,
        _sizes=sizes,
        _by_stratum=by_stratum,
        _drawn=true_sizes,
        _fitted_strata=strata,
        _notes=notes,
    )
