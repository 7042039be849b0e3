"""R's `glm` and `lm`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from pycrr._text import some
from pycrr._typing import Floats
from pycrr.compat.stats._design import (
    INTERCEPT,
    Contrast,
    Terms,
    columns_of,
    contrast_matrix,
    read_terms,
)
from pycrr.compat.stats._families import Family, is_whole
from pycrr.compat.stats._fitting import Fit, Response, Stop
from pycrr.compat.stats._frame import Columns, Data, Frame
from pycrr.compat.stats._result import GLM, Fitted, total_offset
from pycrr.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataError,
    DataWarning,
    ModelError,
    ModelWarning,
    warn,
)
from pycrr.formula.language import read, spell_name
from pycrr.rvalues.vectors import Column, Vector, as_factor, is_factor, is_logical, numbers


def glm(
    formula: str,
    family: str = "poisson",
    data: Data | None = None,
    *,
    weights: Column = None,
    subset: Column = None,
    offset: Column = None,
    contrasts: Mapping[str, Any] | None = None,
    link: str | None = None,
    epsilon: float | None = None,
    maxit: int | None = None,
) -> GLM:
    """Fit a generalized linear model by maximum likelihood, and return what R's `glm` returns.

    Parameters
    ----------
    formula
        As in R, such as ``"count ~ A*B + factor(year) + offset(log(days))"``. It is never run as
        code. For a function that pycrr lacks, give a column named as the call: ``"poly(x, 2)"``.
    family
        ``"poisson"``, ``"binomial"``, ``"gaussian"``, ``"quasipoisson"`` or ``"quasibinomial"``.
        A binomial response is 0 or 1, a factor, ``cbind(yes, no)``, or a share of `weights`.
    data
        A DataFrame, or a dict of columns and matrices. Text, truth values and Categoricals are
        factors. Text has its levels in alphabetical order, whatever the case.
    weights, subset, offset
        A value for each row, a column's name, or an R expression such as ``"A + B > 0"``.
    contrasts
        By factor: a matrix, or ``"contr.treatment"``, ``"contr.sum"``, ``"contr.helmert"``,
        ``"contr.poly"`` or ``"contr.SAS"``.
    link
        For a binomial family, ``"logit"`` (the default), ``"probit"`` or ``"cloglog"``.
    epsilon, maxit
        With either, the iterations stop where R's do; its defaults are 1e-8 and 25. That gives
        R's standard errors to the last digit. Without them the fit runs to the maximum.

    Returns
    -------
    GLM
        R's `coefficients`, `fitted.values`, `linear.predictors`, `residuals`, `weights`,
        `prior.weights`, `y`, `offset`, `deviance`, `null.deviance`, `aic`, `rank`, `df.residual`,
        `df.null` and `xlevels`; `warnings`; and the methods `summary` and `predict`.

    Warns
    -----
    BoundaryWarning
        If empty cells leave a coefficient without an estimate. R then stops at an arbitrary number,
        such as 23 or -23. Here the coefficient is infinite, or NaN if it has no limit either.
    ModelWarning
        If a term is aliased. Its coefficient is NaN, as it is NA in R.
    DataWarning
        If rows with missing values are left out, or counts are not whole.

    Examples
    --------
    >>> fit = glm("n ~ A + B", "poisson", {"A": [1, 1, 0], "B": [1, 0, 1], "n": [20, 80, 30]})
    >>> print(np.exp(fit.coefficients["(Intercept)"]).round(6))
    120.0
    """
    kind, stop = Family.of(family, link), _stop(epsilon, maxit)
    terms, notes = read_terms(formula, list(Columns(data))), list[str]()
    given = {"weights=": weights, "subset=": subset, "offset=": offset}
    frame = _complete(Frame.of(data, [terms.response, *terms.variables], given), notes)
    (y, trials), shift = _response(frame, terms.response.text, kind), total_offset(frame, terms)
    prior = frame.numeric("weights=", 1, least=0) * trials
    if not (used := prior > 0).any():
        raise DataError("No row is left to fit. Check the missing values, weights and subset.")
    variables, codings = _coded(terms, frame, contrasts or {})
    X, names, assign = columns_of(terms, variables, codings, len(y))
    for j in np.flatnonzero(~np.isfinite(X).all(axis=0)):
        frame.refuse(~np.isfinite(X[:, j]), f"{names[j]} is infinite")

    fit = Response(y[used], prior[used], trials[used], shift[used], kind, stop).fit(X[used])
    estimates = np.where(fit.kept, fit.predict(np.eye(len(names))), np.nan)
    coefficients = pd.Series(estimates, _labels(tuple(names)).view(), copy=False)
    notes += _cautions(fit, coefficients, frame if used.all() else frame.rows(used))
    by_row = _by_row(fit, fit.predict(X) + shift, y, prior) | {"offset": shift}
    result = GLM(
        {
            "coefficients": coefficients,
            **{name: pd.Series(x, frame.index, copy=False) for name, x in by_row.items()},
            "deviance": fit.deviance,
            "null.deviance": _null_deviance(fit.response, terms.intercept),
            "aic": fit.aic,
            "rank": fit.rank,
            "df.residual": fit.df_residual,
            "df.null": len(fit.X) - terms.intercept,
            "iter": fit.steps.count,
            "converged": fit.steps.converged,
            "xlevels": {name: coding.levels for name, coding in codings.items()},
            "family": family,
            "formula": terms.text,
            "warnings": tuple(notes),
        }
    )
    arguments = {"family": family, "data": data, "weights": weights, "subset": subset}
    arguments |= {"offset": offset, "contrasts": contrasts, "link": link}
    arguments |= {"epsilon": epsilon, "maxit": maxit}
    result._model = Fitted(terms, codings, X, assign, fit, arguments)
    return result


def lm(
    formula: str,
    data: Data | None = None,
    *,
    weights: Column = None,
    subset: Column = None,
    offset: Column = None,
    contrasts: Mapping[str, Any] | None = None,
) -> GLM:
    """Fit a linear model by least squares, as R's `lm` does.

    Parameters
    ----------
    formula, data, weights, subset, offset, contrasts
        As for `glm`.

    Returns
    -------
    GLM
        A Gaussian fit, for which `summary`, `confint`, `anova` and `step` follow R's `lm`.

    Examples
    --------
    >>> lm("y ~ x", {"x": [0, 1, 2], "y": [1, 3, 6]}).coefficients.round(3).tolist()
    [0.833, 2.5]
    """
    fit = glm(
        formula,
        "gaussian",
        data,
        weights=weights,
        subset=subset,
        offset=offset,
        contrasts=contrasts,
    )
    fit._model = replace(fit._model, linear=True)
    return fit


def model_matrix(model: GLM | str, data: Data | None = None) -> pd.DataFrame:
    """The columns of a fit, or of a formula on `data`, named as R names the coefficients."""
    if isinstance(model, GLM):
        return pd.DataFrame(
            model._model.X, model["y"].index, model["coefficients"].index, copy=True
        )
    sides, columns = read(model).parts, list(Columns(data))
    terms = read_terms(model if len(sides) != 1 else f"0 ~ {sides[0].text}", columns)
    frame = _complete(Frame.of(data, terms.variables, {}), [])
    X, names, _ = columns_of(terms, *_coded(terms, frame, {}, unused=True), len(frame.index))
    return pd.DataFrame(X, frame.index, names)


@lru_cache(256)
def _labels(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)


def _stop(epsilon: float | None, maxit: int | None) -> Stop | None:
    if epsilon is None and maxit is None:
        return None
    stop = Stop(1e-8 if epsilon is None else epsilon, 25 if maxit is None else int(maxit))
    if not (stop.epsilon > 0 and stop.maxit > 0):
        raise ModelError("epsilon and maxit must be above 0. R's defaults are 1e-8 and 25.")
    return stop


def _complete(frame: Frame, notes: list[str]) -> Frame:
    """The rows of the subset that have every value."""
    if (subset := frame.variables.get("subset=")) is not None:
        if not is_logical(subset):
            raise ModelError('subset must be true or false for each row, as "A + B > 0" is.')
        frame = frame.rows(subset.to_numpy(dtype=bool, na_value=True))
    dropped, where = frame.blanks()
    if not where:
        return frame
    text = (
        f"Left out {frame.name_rows(dropped)}, as R does: {some(where)} has missing values "
        f"({dropped.sum():,} in all)."
    )
    notes.append(warn(DataWarning, text))
    return frame.rows(~dropped)


def _response(frame: Frame, name: str, family: Family) -> tuple[Floats, Floats]:
    """The response, and each row's number of trials."""
    values, ones = frame.variables[name], np.ones(len(frame.places))
    if family.kind == "binomial" and is_factor(values):
        return (values.remove_unused_categories().codes > 0) * 1.0, ones
    if family.kind == "binomial" and values.shape[1:] == (2,):
        counts = numbers(values)
        good = (counts >= 0) & (counts < np.inf)
        frame.refuse(~(good[:, 0] & good[:, 1]), f"{name} is not a count")
        trials = counts.sum(axis=1)
        return counts[:, 0] / np.where(trials > 0, trials, 1), trials
    y = frame.numeric(name, least=-np.inf if family.kind == "gaussian" else 0)
    frame.refuse((y > 1) & (family.kind == "binomial"), f"{name} is above 1")
    return y, ones


def _coded(
    terms: Terms, frame: Frame, choices: Mapping[str, Any], unused: bool = False
) -> tuple[dict[str, Vector], dict[str, Contrast]]:
    """The variables and each factor's contrasts. Only with `unused` do empty levels stay."""
    variables, codings, left = dict(frame.variables), {}, dict(choices)
    for name in dict.fromkeys(name for term in terms.terms for name in term):
        if is_factor(values := variables[name]):
            if not (unused or np.bincount(values.codes, minlength=len(values.categories)).all()):
                variables[name] = values.remove_unused_categories()
        elif is_logical(values):
            variables[name] = as_factor(values, [False, True])
        else:
            continue
        key = next((key for key in left if name in (key, spell_name(key))), "")
        codings[name] = contrast_matrix(name, variables[name], left.pop(key, None))
    if left:
        raise ModelError(f"contrasts names {some(left)}, which is not a factor of the formula.")
    return variables, codings


def _by_row(fit: Fit, linear: Floats, y: Floats, prior: Floats) -> dict[str, Floats]:
    family, weights = fit.response.family, np.zeros(len(y))
    weights[np.flatnonzero(prior)[~fit.face.vanishing]] = fit.steps.weights
    with np.errstate(all="ignore"):
        means = family.mean(linear)
        at_limit = np.isinf(linear) & (y == means)
        working = np.where(at_limit, np.sign(linear), (y - means) / family.slope(linear))
    return {
        "fitted.values": means,
        "linear.predictors": linear,
        "residuals": working,
        "weights": weights,
        "prior.weights": prior,
        "y": y,
    }


def _null_deviance(given: Response, intercept: bool) -> float:
    if intercept and given.offset.any() and given.family.kind != "poisson":
        return given.fit(np.ones((len(given.y), 1))).deviance
    means = given.family.mean(given.offset - given.offset.max() * intercept)
    if intercept:
        shape = means if given.family.kind == "poisson" else np.ones(len(means))
        means = shape * (given.weights @ given.y) / (given.weights @ shape)
    return float(given.family.deviances(given.y, means, given.weights).sum())


def _cautions(fit: Fit, coefficients: pd.Series, frame: Frame) -> list[str]:
    given, notes = fit.response, []
    if not fit.kept.all():
        text = (
            f"Aliased, so without an estimate: {some(coefficients.index[~fit.kept])}. The data "
            "cannot tell them from earlier terms. As in R, the fit takes them to be zero."
        )
        notes.append(warn(ModelWarning, text))
    if fit.face.vanishing.any():
        rows = frame.name_rows(fit.face.vanishing)
        notes.append(
            warn(BoundaryWarning, _no_estimate(coefficients[fit.kept], rows, given.family))
        )
    if not fit.steps.converged:
        text = f"The fit stopped short of the maximum after {fit.steps.count} steps. Raise maxit."
        notes.append(warn(ConvergenceWarning, text))
    if given.family.name == "poisson" and fit.aic == np.inf:
        text = "Some counts are not whole numbers, so the AIC is infinite, as in R."
        notes.append(warn(DataWarning, text))
    if given.family.name == "binomial" and not is_whole(given.y * given.weights):
        text = "Some numbers of successes are not whole, so the AIC rounds them, as in R."
        notes.append(warn(DataWarning, text))
    return notes


def _no_estimate(coefficients: pd.Series, rows: str, family: Family) -> str:
    lost, counts = coefficients[~np.isfinite(coefficients)], family.kind == "poisson"
    limit = f"count falls to zero in {rows}, where the count is 0"
    text = (
        f"No estimate exists for {some(lost.index)}: the likelihood keeps rising as the fitted "
        f"{limit if counts else f'probability nears 0 or 1 in {rows}'}. R's glm stops at an "
        "arbitrary large number here, often without a warning."
    )
    if INTERCEPT in lost and counts:
        text += (
            " If exp(intercept) is your missed count, the population size has no estimate: do not "
            "publish R's figure."
        )
    return f"{text} Drop an interaction, or merge sparse lists or levels."
