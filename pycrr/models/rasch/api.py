"""Fit the log-linear multidimensional Rasch model to lists or to item responses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from pycrr._options import check_choice
from pycrr._typing import Source
from pycrr.data.capture import CaptureData, require_names
from pycrr.data.reader import read
from pycrr.data.silence import silent_strata
from pycrr.engines.poisson.maximum import maximize
from pycrr.errors import ModelError
from pycrr.models.imperfect.api import allowing_errors
from pycrr.models.log_linear.api import fit_design
from pycrr.models.log_linear.results import LogLinearFit
from pycrr.models.log_linear.table import Table, tabulate
from pycrr.models.rasch.fitting import fit_layout, refit
from pycrr.models.rasch.layout import FORMS, Sharing
from pycrr.models.rasch.responses import complete_table, read_responses
from pycrr.models.rasch.results import ItemFit, RaschFit, mapped_params
from pycrr.models.rasch.weights import loglinear_names, weight_matrix
from pycrr.result import Origin

Invariance: TypeAlias = Literal["full", "measurement", "none"]


@allowing_errors
def rasch(
    data: Source,
    traits: object = None,
    *,
    stratum: str | Sequence[str] | None = None,
    invariance: Invariance = "full",
    reference: object = None,
    method: Literal["scoring", "em", "thesis-em"] = "scoring",
    information: Literal["observed", "completed"] = "observed",
) -> RaschFit:
    """Estimate a population's size when latent traits make its lists dependent.

    The lists are independent given the traits, which are normal among the cases on no list. The
    pattern ``i`` in stratum ``j`` then has the log mean ``δ_j + i'δ + t'μ + t'Γt / 2``, where
    ``t = U'i`` are its total scores under the weights ``U``.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    traits
        Each trait's lists, as in ``{"a": ["R1", "R2"], "b": ["R2", "R3"]}``; each trait's
        weights, as in ``{"a": {"R1": 1, "R2": 0.5}}``; or the matrix of lists by traits. The
        default is one trait behind all lists.
    stratum
        The covariate, or covariates, whose values are the strata.
    invariance
        ``"full"``: the strata differ only in size (equation 17 of the article).
        ``"measurement"``: they share δ, and each has its own μ and Γ (equation 21).
        ``"none"``: each has its own δ and Γ (equation 20).
    reference
        The stratum that the intercept describes and where μ is zero. The default is the first.
    method, information
        As in `pycrr.loglinear`.

    Returns
    -------
    RaschFit
        A log-linear fit that also has the traits' covariances and the item curves.

    Warns
    -----
    ModelWarning
        If Γ is not positive semi-definite, or the weights do not identify all of it.

    Raises
    ------
    NoEstimateError
        If the size is not identified, or empty cells leave it without an estimate.

    References
    ----------
    Pelle, Hessen and van der Heijden (2015), A log-linear multidimensional Rasch model for
    capture-recapture, Statistics in Medicine, doi:10.1002/sim.6741.

    Examples
    --------
    >>> fit = pycrr.rasch(pycrr.datasets.load("dementia"))
    >>> fit.n_params
    5
    """
    data = read(data)
    layout = _layout(tabulate(data, _strata(data, stratum)), traits, invariance, reference)
    options: dict[str, Any] = {"stratum": stratum, "invariance": invariance, "reference": reference}
    again = partial(rasch, traits=traits, method=method, information=information, **options)
    return fit_layout(
        RaschFit,
        data,
        layout,
        method=method,
        information=information,
        cautions=list(silent_strata(data, layout.table.covariates)),
        _origin=Origin(data, again),
        _layout=layout,
        _in_form=partial(refit, data, layout),
    )


def rasch_items(
    responses: Source,
    traits: object = None,
    *,
    stratum: str | Sequence[str] | None = None,
    invariance: Invariance = "full",
    reference: object = None,
    **reading: Any,
) -> ItemFit:
    """Fit the model of `rasch` to a complete table, where the pattern of all zeros is observed.

    Parameters
    ----------
    responses
        One row per respondent or a count per pattern, in any form that `pycrr.read` takes.
    traits, stratum, invariance, reference
        As in `rasch`.
    **reading
        The options of `pycrr.read`. The items are its `lists`, and ``blank="not-running"`` marks
        an answer as missing at random.

    Returns
    -------
    ItemFit
        The fit. Nobody is missed, so it has no size.

    References
    ----------
    Pelle's doctoral thesis, equation 3.11. Hessen (2012), Psychometrika 77, 693-709.

    Examples
    --------
    >>> counts = {"000": 40, "100": 12, "010": 9, "001": 7, "110": 8, "101": 6, "011": 5, "111": 13}
    >>> pycrr.rasch_items(counts).respondents
    100.0
    """
    data = read_responses(responses, reading)
    table, cautions = complete_table(data, _strata(data, stratum))
    layout = _layout(table, traits, invariance, reference)
    fit = fit_layout(LogLinearFit, data, layout, cautions=cautions)
    return ItemFit(_layout=layout, _in_form=partial(refit, data, layout), _table_fit=fit)


def pairwise_interactions(
    data: Source,
    *,
    stratum: str | Sequence[str] | None = None,
    complete: bool = False,
    **reading: Any,
) -> pd.DataFrame:
    """The log odds ratio of each pair of lists, given the others. High ones suggest a shared trait.

    They come from the log-linear model with every pair, and an intercept for each stratum.
    ``table["estimate"]`` and ``table["se"]`` are symmetric, with blank diagonals. Two lists that
    never overlap have the estimate minus infinity.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    stratum
        The covariate, or covariates, whose values are the strata.
    complete
        Whether `data` are a complete table of item responses, as for `rasch_items`.
    **reading
        The options of `pycrr.read`.

    Returns
    -------
    pandas.DataFrame
        The two square tables, side by side.

    Examples
    --------
    >>> pycrr.pairwise_interactions(pycrr.datasets.load("dementia"))["estimate"].shape
    (3, 3)
    """
    if complete:
        data = read_responses(data, reading)
        table, cautions = complete_table(data, _strata(data, stratum))
    else:
        data = read(data, **reading)
        table, cautions = tabulate(data, _strata(data, stratum)), []
    # With a trait for each list, the covariances are the pairwise interactions.
    lists = list(table.lists)
    layout = Sharing.of(table, weight_matrix(np.eye(len(lists)), lists), "full", None)
    pairs = loglinear_names(lists)[len(lists) :]
    layout = replace(layout, names=[*layout.names[: -len(pairs)], *pairs])
    design = replace(layout.design(data), cautions=tuple(cautions))
    maximum = maximize(design.problem)
    fit = fit_design(LogLinearFit, design, maximum, if_rejected=None, estimator="", model="")
    first, second = np.triu_indices(len(lists), 1)
    parts = {}
    for name, values in mapped_params(layout, fit).iloc[-len(first) :].items():
        square = np.full((len(lists),) * 2, np.nan)
        square[first, second] = square[second, first] = values
        parts[name] = pd.DataFrame(square, lists, lists)
    return pd.concat(parts, axis=1)


def _strata(data: CaptureData, stratum: Any) -> list[str]:
    if stratum is None:
        return []
    names = list(stratum) if pd.api.types.is_list_like(stratum) else [stratum]
    require_names(names, data.covariates.columns, "covariate")
    return list(dict.fromkeys(names))


def _layout(table: Table, traits: object, invariance: str, reference: Any) -> Sharing:
    check_choice("invariance", invariance, tuple(FORMS))
    unstratified = list(table.covariates) in ([], [table.period])
    if unstratified and (invariance != "full" or reference is not None):
        option = "invariance" if reference is None else "reference"
        raise ModelError(f"{option} is about strata. Add --stratum (stratum= in Python).")
    return Sharing.of(table, weight_matrix(traits, table.lists), invariance, reference)
