"""Fit the classical closed-population models."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from pycrr._options import CLASSICAL_MODELS as MODELS
from pycrr._text import some
from pycrr._typing import Floats, Source
from pycrr.data.capture import CaptureData
from pycrr.data.reader import read
from pycrr.data.upload import Upload
from pycrr.engines.poisson.linalg import dense
from pycrr.engines.poisson.maximum import maximize
from pycrr.engines.poisson.problem import Problem
from pycrr.errors import Doubt, LimitError, ModelError, ModelWarning, NoEstimateError, quietly, warn
from pycrr.fit_statistics import bic, rejection
from pycrr.models.classical.batch import Batch, with_heterogeneity
from pycrr.models.classical.behaviour import FEWEST_OCCASIONS, fit_behaviour
from pycrr.models.classical.correction import fit_corrected
from pycrr.models.classical.counts import CaptureNumbers, Frequencies, Histories
from pycrr.models.classical.heterogeneity import Heterogeneity
from pycrr.models.classical.layout import Layout
from pycrr.models.classical.normal import NormalMixture
from pycrr.models.classical.reading import read_frequencies
from pycrr.models.classical.results import ESTIMATOR, CaptureFit, log_linear_result
from pycrr.models.classical.standard import Standard
from pycrr.models.imperfect.api import allowing_errors
from pycrr.models.log_linear.api import fit_design
from pycrr.models.log_linear.design import Design, build_design
from pycrr.models.log_linear.results import LogLinearFit
from pycrr.result import Estimate, Origin

LISTS_AS_HISTORIES = 15  # with more, M0 and Mh are fitted to the capture frequencies
_MOST_ENTRIES = 100_000_000


@allowing_errors
def capture_model(
    data: Source,
    model: str | None = None,
    *,
    heterogeneity: str | Callable[[Floats], ArrayLike] | None = None,
    theta: float | None = None,
    nonnegative: bool = True,
    max_captures: int | None = None,
    occasions: float | None = None,
    bias_correction: bool = False,
) -> Estimate:
    """Estimate a closed population's size when capture varies by time, case or past capture.

    Parameters
    ----------
    data
        Anything that `pycrr.read` takes. With `occasions`: counts by number of captures, such as
        ``{1: 120, 2: 31, 3: 6}``.
    model
        ``"M0"``, ``"Mt"``, ``"Mh"``, ``"Mth"``, ``"Mb"``, ``"Mbh"``, ``"Mtb"`` (t: lists differ;
        h: cases differ; b: a first capture changes the next), or a log-linear formula. The default
        is Mt, or M0 for numbers of captures, with h added if `heterogeneity` is given.
    heterogeneity
        For Mh, Mth or a formula: ``"chao"`` (a lower bound, and the default for Mh and Mth),
        ``"poisson"``, ``"darroch"``, ``"gamma"``, ``"normal"``, or a convex function of the number
        of captures.
    theta
        The constant of the poisson (2) or gamma (3.5) form.
    nonnegative
        Whether Chao's terms are set to zero when they are negative, the lowest order first.
    max_captures
        For M0 and Mh: fit only the cases caught at most this often. The others are counted.
    occasions
        The number of occasions behind numbers of captures; ``math.inf`` for continuous time.
    bias_correction
        Remove most of the small-sample bias. Not for Mtb, formulas or normal heterogeneity.

    Returns
    -------
    Estimate
        A `LogLinearFit` if the model is log-linear in the capture histories.

    Raises
    ------
    NoEstimateError
        If the likelihood has no peak at a finite size.

    References
    ----------
    Otis, Burnham, White and Anderson (1978), Wildlife Monographs 62. Baillargeon and Rivest (2007),
    Journal of Statistical Software 19(5).

    Examples
    --------
    >>> fit = pycrr.capture_model({1: 120, 2: 30, 3: 12, 4: 6}, "Mh", occasions=4)
    >>> round(fit.missed)
    180
    """
    source = _source(data, occasions, model)
    chosen = _default(source, heterogeneity is not None, max_captures) if model is None else model
    form = _form(chosen, heterogeneity, theta)
    alone = source
    if isinstance(data, CaptureNumbers) and chosen == "M0" and data.occasions == math.inf:
        source = data.frequencies().open_ended()
    options: dict[str, Any] = {
        "model": model,
        "heterogeneity": heterogeneity,
        "theta": theta,
        "nonnegative": nonnegative,
        "max_captures": max_captures,
        "bias_correction": bias_correction,
    }
    fit = _fit(source, chosen, form, nonnegative, max_captures, bias_correction)
    remedy = _other_model(source, chosen, form is not None, max_captures)
    extended = source is not alone and max_captures is None
    unlike = _unlike_alone(fit.size, alone, bias_correction) if extended else ()
    return replace(
        fit,
        warnings=(*fit.warnings, *unlike, *rejection(fit.fit_pvalue, remedy)),
        _declared=(Doubt.LOWER_BOUND,) if form and form.kind == "chao" else (),
        _origin=Origin(source, partial(capture_model, **options)),
    )


def _unlike_alone(size: float, alone: CaptureData | Frequencies, correct: bool) -> tuple[str, ...]:
    """Warn if M0 gives a group a case more, or several, than it gives the same rows alone."""
    try:
        with quietly():
            other = _fit(alone, "M0", None, True, None, correct).size
    except NoEstimateError:
        return ()
    text = (
        f"Fitted alone, these cases give {other:,.1f}, not {size:,.1f}. That fit takes the most "
        "captures seen for the most possible, as Rcapture does, which lowers the size. A group's "
        "fit sets no such limit, and neither does --estimator one-list."
    )
    return (warn(ModelWarning, text),) if size - other >= 1 else ()


def _default(source: CaptureData | Frequencies, mixed: bool, most: int | None) -> str:
    by_list = isinstance(source, CaptureData) and most is None
    return ("Mth" if by_list else "Mh") if mixed else ("Mt" if by_list else "M0")


def _other_model(
    source: CaptureData | Frequencies, model: str | None, mixed: bool, most: int | None
) -> str:
    """What to try if the data reject this model. It names only a model that they can take."""
    others = "`pycrr compare` for other methods."
    timed = isinstance(source, CaptureData) and not _needs_frequencies(source, most)
    if (most or _occasions(source)) < 3 or mixed:
        return f"Run {others}"
    return f"Try another model, such as --model {'Mth' if timed else 'Mh'}, or run {others}"


def _check(
    source: CaptureData | Frequencies,
    model: str,
    form: Heterogeneity | None,
    nonnegative: bool,
    max_captures: int | None,
    bias_correction: bool,
) -> None:
    if not nonnegative and not (form and form.kind == "chao"):
        warn(ModelWarning, f"Allowing negative terms has no effect: {model} has none of Chao's.")
    untimed = model in ("M0", "Mh")
    if not untimed and (max_captures is not None or isinstance(source, Frequencies)):
        raise ModelError(f"{model} needs whole histories, not numbers of captures. Use M0 or Mh.")
    if form is not None and (max_captures or _occasions(source)) == 2 and not bias_correction:
        timed = " or Mt" * (isinstance(source, CaptureData) and max_captures is None)
        raise ModelError(f"Heterogeneity needs three lists or captures, or more. Use M0{timed}.")
    if model in FEWEST_OCCASIONS and isinstance(source, CaptureData):
        source.require_order(model)
    if bias_correction and (model not in MODELS[:-1] or (form and form.kind == "normal")):
        raise ModelError(
            "There is no bias correction for Mtb, a formula or normal heterogeneity. Use "
            f"{', '.join(MODELS[:-1])}."
        )


def _fit(
    source: CaptureData | Frequencies,
    model: str,
    form: Heterogeneity | None,
    nonnegative: bool,
    max_captures: int | None,
    bias_correction: bool,
) -> Estimate:
    _check(source, model, form, nonnegative, max_captures, bias_correction)
    untimed = model in ("M0", "Mh")
    if bias_correction:
        counts = source if isinstance(source, Frequencies) else Histories.of(source)
        return fit_corrected(counts, model, form, max_captures, nonnegative)
    label = model if form is None else f"{model} {form.label}"
    if model not in MODELS and form is not None:
        label = f"{model}; {form.label} heterogeneity"
    if isinstance(source, Frequencies) or (untimed and _needs_frequencies(source, max_captures)):
        return _fit_frequencies(_layout(source, max_captures), label, form, nonnegative)
    if model in FEWEST_OCCASIONS:
        return fit_behaviour(Histories.of(source), model)
    design = _design(source, model)
    if form is not None and form.kind == "normal":
        return _fit_normal(design, label)
    captures = sum(map(design.table.column, design.table.lists))
    problem, notes = _constrained(design.problem, captures, form, nonnegative)
    design = replace(design, problem=problem, formula=None if form else design.formula)
    return fit_design(
        LogLinearFit,
        design,
        maximize(problem),
        warnings=notes,
        if_rejected=None,
        estimator=ESTIMATOR,
        model=label,
    )


def capture_models(
    data: Source,
    *,
    nonnegative: bool = True,
    max_captures: int | None = None,
    occasions: float | None = None,
) -> pd.DataFrame:
    """Fit M0, Mt, Mh and Mth with each log-linear heterogeneity, Mb and Mbh, one per row.

    Numbers of captures, `max_captures` or more than 15 lists leave M0 and Mh only.

    Parameters
    ----------
    data, nonnegative, max_captures, occasions
        As in `capture_model`.

    Returns
    -------
    pandas.DataFrame
        A row for each model. One without an estimate has no numbers, and its `note` says why.

    Examples
    --------
    >>> table = pycrr.capture_models({1: 120, 2: 30, 3: 6, 4: 1}, occasions=4)
    >>> list(table.columns[:2])
    ['size', 'size_se']
    """
    source = _source(data, occasions)
    layout = _layout(source, max_captures)
    standard = Standard.fit(layout, nonnegative)
    fits = standard.batch.fits
    columns = {
        "size": layout.observed + standard.missed,
        "size_se": standard.size_se,
        "deviance": fits.deviance,
        "df_resid": fits.df,
        "aic": fits.aic,
        "bic": bic(fits.loglik, fits.n_params, layout.observed),
    }
    table = pd.DataFrame(columns, pd.Index(standard.models, name="model"), dtype=float)
    notes = pd.Series(standard.failures, table.index)
    unordered = table.index.isin(list(FEWEST_OCCASIONS)) & (not getattr(source, "ordered", True))
    notes[unordered] = "The order of the lists in time is not known. Give it with lists=."
    table[np.isnan(standard.missed) | unordered] = np.nan
    if failed := list(table.index[table["size"].isna()]):
        warn(ModelWarning, f"No estimate under {some(failed)}. The column `note` says why.")
    return table.astype({"df_resid": "Int64"}).assign(note=notes)


def _source(
    data: Source, occasions: float | None, model: str | None = None
) -> CaptureData | Frequencies:
    if isinstance(data, Frequencies):
        return data
    if isinstance(data, CaptureNumbers):
        return data.frequencies()
    if occasions is None:
        return read(data, model=model)
    if isinstance(data, str | os.PathLike | Upload | pd.DataFrame):
        return read_frequencies(data, occasions)
    return Frequencies.read(data, occasions)


def _occasions(source: CaptureData | Frequencies) -> int:
    return max(len(source.counts), 2) if isinstance(source, Frequencies) else len(source.lists)


def _needs_frequencies(data: CaptureData, most: int | None) -> bool:
    return most is not None or len(data.lists) > LISTS_AS_HISTORIES


def _layout(source: CaptureData | Frequencies, most: int | None) -> Layout:
    if isinstance(source, Frequencies):
        return Layout.of_frequencies(source, most)
    if _needs_frequencies(source, most):
        return Layout.of_frequencies(Histories.of(source).frequencies, most)
    return Layout.of_histories(Histories.of(source))


def _form(model: str, heterogeneity: Any, theta: float | None) -> Heterogeneity | None:
    if model in ("Mh", "Mth") or (model not in MODELS and heterogeneity is not None):
        return Heterogeneity.of("chao" if heterogeneity is None else heterogeneity, theta)
    if heterogeneity is not None or theta is not None:
        raise ModelError(f"{model} has no heterogeneity term to set. Use Mh or Mth.")
    return None


def _design(data: CaptureData, model: str) -> Design:
    if model not in MODELS:
        return build_design(data, model)
    design = build_design(data)
    if model in ("Mt", "Mth"):
        return design
    X, names = dense(design.problem.X), design.problem.names
    k = len(data.lists)  # the lists follow the intercept
    X = np.column_stack([X[:, 0], X[:, 1 : k + 1].sum(axis=1), X[:, k + 1 :]])
    problem = replace(design.problem, X=X, names=[names[0], "beta", *names[k + 1 :]])
    return replace(design, problem=problem, formula=None)


def _constrained(
    problem: Problem, captures: Any, form: Heterogeneity | None, nonnegative: bool
) -> tuple[Problem, tuple[str, ...]]:
    """The problem with its heterogeneity columns, less those of Chao's that must be zero."""
    if form is not None and sparse.issparse(problem.X) and np.prod(problem.X.shape) > _MOST_ENTRIES:
        raise LimitError(
            f"With heterogeneity a design has at most {_MOST_ENTRIES:,} entries. Merge strata, or "
            "write the term H1 in a log-linear formula, which is Darroch's heterogeneity."
        )
    problem, etas = with_heterogeneity(problem, captures, form)
    if not etas.any():
        return problem, ()
    batch = Batch.fit(problem, np.ones((1, len(etas)), dtype=bool), etas, nonnegative)
    notes: tuple[str, ...] = ()
    if repeated := batch.names(batch.redundant[0] & etas):
        text = (
            f"The counts cannot tell {some(repeated)} from the model's interactions, so it is set "
            "to zero, and the size depends on that choice. Drop an interaction."
        )
        notes = (warn(ModelWarning, text),)
    return problem.restricted(batch.fits.active[0], np.zeros_like(problem.missed)), notes


def _fit_normal(design: Design, label: str) -> CaptureFit:
    layout = Layout.of_histories(Histories.of(design.data))
    if not design.table.strata.columns.empty:
        raise ModelError(
            f"Normal heterogeneity takes no covariate ({some(design.table.strata)}). Use "
            "darroch, or fit each stratum alone."
        )
    problem = layout.problem(dense(design.problem.X)[::-1, 1:], design.problem.names[1:])
    return NormalMixture(layout, replace(problem, offset=design.problem.offset[::-1])).result(label)


def _fit_frequencies(
    layout: Layout, label: str, form: Heterogeneity | None, nonnegative: bool
) -> CaptureFit:
    problem = layout.problem(*layout.base_columns(by_list=False))
    if form is not None and form.kind == "normal":
        return NormalMixture(layout, problem).result(label)
    problem = _constrained(problem, layout.captures, form, nonnegative)[0]
    return log_linear_result(layout, maximize(problem), label)
