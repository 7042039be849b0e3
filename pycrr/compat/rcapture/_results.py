"""Results in R's shape, and how they print."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pycrr._text import some
from pycrr._typing import Floats
from pycrr.compat.rlist import RList
from pycrr.compat.stats import glm as fit_glm
from pycrr.compat.stats._result import GLM
from pycrr.compat.stats._summary import FitSummary
from pycrr.engines.poisson.linalg import dense
from pycrr.engines.poisson.maximum import Maximum, maximize
from pycrr.engines.poisson.solver import ratio
from pycrr.errors import ModelWarning, quietly, warn
from pycrr.formula.language import spell_name
from pycrr.models.classical.batch import Batch

COLUMNS = ["abundance", "stderr", "deviance", "df", "AIC", "BIC", "infoFit"]
_LARGE_BIAS = 0.1  # as a share of the size
_CODES = {
    1: "the fit is doubtful: its bias is large, or a variance is estimated as zero",
    2: "some terms repeat others",
    5: "the lower limit is the observed count",
    6: "there is no upper limit",
}
_FURTHER = {"family", "converged", "iter", "linear.predictors", "residuals", "weights", "offset"}
_FURTHER |= {"prior.weights", "null.deviance", "df.null"}
_DIGITS = {"deviance": 3, "AIC": 3, "BIC": 3, "InfCL": 2, "SupCL": 2, "df": 0}


class Result(RList):
    """An R list of class `r_class`, which prints as it does in R.

    `captions` names the tables to print, and `native` keeps what plots and `uifit` need.
    """

    r_class: str
    captions: Mapping[str, str]
    notes: Sequence[str]
    native: Any

    @classmethod
    def of(
        cls,
        r_class: str,
        elements: Mapping[str, Any],
        captions: Mapping[str, str],
        notes: Sequence[str] = (),
        native: Any = None,
    ) -> "Result":
        result = cls(elements)
        vars(result).update(r_class=r_class, captions=captions, notes=notes, native=native)
        return result

    def __repr__(self) -> str:
        parts = [f"Number of captured units: {self['n']:.15g}"]
        for name, caption in self.captions.items():
            table = self[name]
            if self.r_class == "closedpMS":
                table = table.iloc[table["BIC"].round(7).argsort(kind="stable")[:10]]
            parts.append(f"{caption}\n{_text(table, self.r_class == 'descriptive')}")
        key = [f"#{code}: {text}" for code, text in _CODES.items() if f"#{code}" in "".join(parts)]
        return "\n\n".join([*parts, "\n".join([*key, *self.notes])]).rstrip()


class Glm(RList):
    """The part of R's glm object that describes the model and its fit."""

    _intercept = False  # the older functions give glm one, which changes its null model

    @classmethod
    def of(cls, batch: Batch, i: int) -> "Glm":
        fits, seen = batch.fits, ~batch.problem.missed
        y, means, fitted = batch.problem.counts, fits.means[i, seen], batch.fitted[i]
        rank = int(fitted.sum())
        glm = cls()
        vars(glm).update(_batch=batch, _i=i)
        columns = batch.asked[i] & ~batch.negative[i]
        values = np.where(fitted, fits.params[i], np.nan)
        if (fits.columns[i] != fitted).any():
            values[fitted] = glm.maximum.params
        glm["coefficients"] = pd.Series(values[columns], labels(batch.names(columns)))
        glm["fitted.values"], glm["y"], glm["rank"] = means, y, rank
        glm["deviance"], glm["df.residual"] = float(fits.deviance[i]), len(y) - rank
        glm["aic"] = 2 * (rank - float(fits.loglik[i]))
        return glm

    def __missing__(self, name: str) -> Any:
        """The other elements of R's glm object come from `_whole`."""
        if str(name).replace("_", ".") in _FURTHER:
            return self._whole[name]
        return super().__missing__(name)

    def __getattr__(self, name: str) -> Any:
        shared = name in ("predict", "_model", "_residuals", "_dispersion")
        return getattr(self._whole, name) if shared else super().__getattr__(name)

    def __repr__(self) -> str:
        return repr(self._whole)

    @cached_property
    def _whole(self) -> GLM:
        """The model as Rcapture gives it to R's glm: as a rule, the intercept is a column."""
        problem = self._batch.model(self._i)
        columns = dict(zip(problem.names, dense(problem.X[~problem.missed]).T, strict=True))
        terms = [*map(spell_name, columns)]
        terms = ["1", *terms[1:]] if self._intercept else ["0", *terms]
        formula = f"`the count` ~ {' + '.join(terms)}"
        with quietly():  # the result that holds this fit has given the warnings
            data = {"the count": self["y"], **columns}
            return fit_glm(formula, data=data, offset=problem.offset[~problem.missed], epsilon=1e-8)

    @cached_property
    def maximum(self) -> Maximum:
        problem = self._batch.model(self._i)
        if np.isnan(self._batch.fits.missed[self._i]):  # Mb's size does not rest on the intercept
            seen = ~problem.missed
            problem = type(problem)(
                X=problem.X[seen],
                offset=problem.offset[seen],
                missed=problem.missed[seen],
                counts=problem.counts,
                names=problem.names,
            )
        return maximize(problem)

    def vcov(self) -> pd.DataFrame:
        """``vcov(glm)``, with NaN for the terms that repeat others."""
        names = self["coefficients"].index
        return self.summary()["cov.scaled"].reindex(index=names, columns=names)

    def summary(self) -> RList:
        """``summary(glm)``, whose `coefficients` are the table of Wald tests.

        As in R, it leaves out the terms that repeat others and no more. One without a finite
        estimate has an infinite error, and the test that R gives where its iterations stop.
        """
        names = labels(self._batch.names(self._batch.fitted[self._i]))
        params, covariance = self._where_r_stops()
        ratios = params / np.sqrt(covariance.diagonal())
        lost = ~np.isfinite(self["coefficients"][names].to_numpy())
        covariance[lost], covariance[:, lost], covariance[lost, lost] = np.nan, np.nan, np.inf
        table = {
            "Estimate": self["coefficients"][names],
            "Std. Error": np.sqrt(covariance.diagonal()),
            "z value": ratios,
            "Pr(>|z|)": 2 * ndtr(-abs(ratios)),
        }
        own = dict.fromkeys(["cov.scaled", "cov.unscaled"], pd.DataFrame(covariance, names, names))
        every = self["coefficients"].index
        own["aliased"] = pd.Series(~every.isin(names), every)
        return FitSummary(self._whole.summary() | own | {"coefficients": pd.DataFrame(table)})

    def _where_r_stops(self) -> tuple[Floats, Floats]:
        """The coefficients and their covariance after the steps that R's glm takes."""
        fit = self._whole._model.fit
        steps = fit.response._iterate(fit.X, np.ones(len(fit.X), dtype=bool), fit.response.stop)
        root = np.linalg.inv(np.linalg.qr(fit.X * np.sqrt(steps.weights)[:, None], "r"))
        return steps.params, root @ root.T


def labels(names: Iterable[str]) -> pd.Index:
    """An index of few names. Making these anew would take a fifth of the time of `closedp`."""
    return _index(tuple(names)).view()


@lru_cache(256)
def _index(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)


def one_row(name: str, values: Mapping[str, float]) -> pd.DataFrame:
    row = np.array([list(values.values())], dtype=float)
    return pd.DataFrame(row, labels([name]), labels(values), copy=False)


def pearson(observed: Floats, fitted: Floats) -> Floats:
    return ratio(observed - fitted, np.sqrt(fitted))


def fit_table(
    batch: Batch, names: Sequence[str], observed: float, missed: Floats, size_se: Floats
) -> tuple[pd.DataFrame, Floats, list[list[str] | None]]:
    """R's `results`, `bias` and warnings.

    A model without an estimate has NaN for the size, and infoFit -1. It keeps its measures of fit,
    so a script that chooses by them chooses R's model, unless terms are dropped by sign.
    """
    fits, rank, size = batch.fits, batch.fitted.sum(axis=1), observed + missed
    repeats, failed = batch.redundant.any(axis=1), np.isnan(missed)
    if failed.any():  # such a fit may have ended before it found that a term repeats others
        X = dense(batch.problem.X[~batch.problem.missed])
        if np.linalg.matrix_rank(X) < X.shape[1]:
            rank[failed] = [np.linalg.matrix_rank(X[:, row]) for row in batch.fitted[failed]]
    bias = np.where(repeats | failed, np.nan, batch.bias())
    large = bias > _LARGE_BIAS * size
    values = np.column_stack(
        [
            size,
            size_se,
            fits.deviance,
            len(batch.problem.counts) - rank,
            2 * (rank - fits.loglik),
            rank * math.log(observed) - 2 * fits.loglik,
            large + 2 * repeats,
        ]
    )
    values[failed, :2], values[failed, -1] = np.nan, -1
    # Which terms R drops for their sign then depends on where its glm stops.
    values[failed & (batch.asked & batch.bounded).any(axis=1), :-1] = np.nan
    index = labels(names) if len(names) < 20 else pd.Index(names)
    texts = {1: "the asymptotic bias is large", 2: "design matrix not of full rank"}
    notes = [[texts[code]] if code in texts else None for code in values[:, -1].tolist()]
    return pd.DataFrame(values, index, labels(COLUMNS), copy=False), bias, notes


def failure_notes(failures: Mapping[str, str | None], element: str) -> list[str]:
    """Warn of the models without an estimate, and return the lines that say why."""
    failed = {name: why for name, why in failures.items() if why}
    if not failed:
        return []
    name, text = next(iter(failed.items()))
    text = text if name in text else f"{name}: {text}"
    if others := list(failed)[1:]:
        text += f" Nor is there one under {some(others)}; see {element}."
    return [f"Note: {warn(ModelWarning, text)}"]


def _text(table: pd.DataFrame, plain: bool) -> str:
    def cell(column: str, value: float) -> str:
        if not column.startswith("info"):
            return f"{value:.15g}" if plain else f"{value:.{_DIGITS.get(column, 1)}f}"
        if math.isnan(value) or value <= 0:
            return {0.0: "OK", -1.0: "no estimate"}.get(value, "no fit")
        codes = str(int(value))
        return "warning" + "s" * (len(codes) > 1) + "".join(f" #{code}" for code in codes)

    columns = {name: [cell(str(name), x) for x in table[name]] for name in table}
    shown = pd.DataFrame(columns, table.index).replace({"nan": "NA", "inf": "Inf"})
    return shown.to_string(col_space=dict.fromkeys(table, 6))
