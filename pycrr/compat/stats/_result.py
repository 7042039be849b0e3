"""What `glm` and `lm` return."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr, stdtrit

from pycrr._options import check_choice
from pycrr._text import some
from pycrr._typing import Floats, Ints
from pycrr.compat.rlist import RList
from pycrr.compat.stats._design import Contrast, Terms, columns_of
from pycrr.compat.stats._families import Family
from pycrr.compat.stats._fitting import Fit
from pycrr.compat.stats._frame import Data, Frame
from pycrr.compat.stats._summary import FitSummary, fit_lines, linear_parts, table_text
from pycrr.errors import BoundaryWarning, DataError, DataWarning, ModelError, warn
from pycrr.rvalues.vectors import as_factor, is_factor, missing, text


@dataclass(frozen=True)
class Fitted:
    """What is needed to predict and to fit again.

    `X` has the rows of weight zero too, `assign` gives each column's term, and `arguments` are
    those of the call. `linear` marks a fit by `lm`.
    """

    terms: Terms
    contrasts: Mapping[str, Contrast]
    X: Floats
    assign: Ints
    fit: Fit
    arguments: Mapping[str, Any]
    linear: bool = False

    @property
    def family(self) -> Family:
        return self.fit.response.family


class GLM(RList):
    """A fit with R's elements: ``fit.coefficients``, ``fit["fitted.values"]`` and so on."""

    _model: Fitted

    def summary(self) -> FitSummary:
        """R's `summary`. As in R, its tables leave aliased terms out."""
        model, fit, estimates = self._model, self._model.fit, self["coefficients"]
        loadings = fit.loadings(np.eye(len(estimates))[fit.kept])
        aliased, estimates = pd.Series(~fit.kept, estimates.index), estimates[fit.kept]
        names, unscaled, dispersion = estimates.index, loadings @ loadings.T, self._dispersion()
        errors, letter = (
            np.sqrt(dispersion * unscaled.diagonal()),
            "zt"[model.family.has_dispersion],
        )
        with np.errstate(all="ignore"):
            ratios = estimates.to_numpy() / errors
        tail = ndtr(-abs(ratios)) if letter == "z" else stdtr(fit.df_residual, -abs(ratios))
        columns = ["Estimate", "Std. Error", f"{letter} value", f"Pr(>|{letter}|)"]
        table = pd.DataFrame(np.column_stack([estimates, errors, ratios, 2 * tail]), names, columns)
        shared = ("formula", "family", "deviance", "aic", "df.residual", "null.deviance", "df.null")
        parts = {
            **{name: self[name] for name in (*shared, "iter", "warnings")},
            "coefficients": table,
            "aliased": aliased,
            "dispersion": dispersion,
            "df": np.array([fit.rank, fit.df_residual, len(aliased)]),
            "cov.unscaled": pd.DataFrame(unscaled, names, names),
            "cov.scaled": pd.DataFrame(dispersion * unscaled, names, names),
            "deviance.resid": self._residuals("deviance"),
        }
        return FitSummary(parts | (linear_parts(parts) if model.linear else {}))

    def predict(
        self,
        newdata: Data | None = None,
        *,
        type: str = "link",
        se_fit: bool = False,
        interval: str = "none",
        level: float = 0.95,
    ) -> Any:
        """R's `predict`: a Series, or with `se_fit` a list of `fit` and `se.fit`.

        A row with a missing value gets NaN and a warning. A level that the fit has not seen is an
        error. After `lm`, `interval` may be ``"confidence"`` or ``"prediction"``.
        """
        check_choice("type", type, ("link", "response"))
        model, fit = self._model, self._model.fit
        check_choice(
            "interval", interval, ("none", "confidence", "prediction")[: 1 + 2 * model.linear]
        )
        if newdata is None:
            X, offset, index = model.X, self["offset"].to_numpy(), self["y"].index
        else:
            X, offset, index = self._rows(newdata)
        values = fit.predict(X) + offset
        if not np.isfinite(values[~np.isnan(offset)]).all():
            warn(BoundaryWarning, "Some predictions have no finite estimate on the link's scale.")
        means = pd.Series(model.family.mean(values) if type == "response" else values, index)
        if not se_fit and interval == "none":
            return means
        dispersion = self._dispersion()
        errors = np.sqrt(dispersion * (fit.loadings(X) ** 2).sum(axis=1)) + 0 * offset
        errors *= model.family.slope(values) if type == "response" else 1
        if interval != "none":
            half = np.sqrt(errors**2 + dispersion * (interval == "prediction"))
            half *= stdtrit(fit.df_residual, (1 + level) / 2)
            means = pd.DataFrame({"fit": means, "lwr": means - half, "upr": means + half})
        parts = {"fit": means, "se.fit": pd.Series(errors, index)}
        parts |= {"df": fit.df_residual} if model.linear else {}
        return RList(parts | {"residual.scale": np.sqrt(dispersion)}) if se_fit else means

    def __repr__(self) -> str:
        return "\n".join([table_text(self.summary()), *fit_lines(self, self._model.linear)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _residuals(self, kind: str) -> pd.Series:
        family, prior = self._model.family, self["prior.weights"].to_numpy()
        return residuals_of(kind, family, self["y"], self["fitted.values"].to_numpy(), prior)

    def _dispersion(self) -> float:
        if not self._model.family.has_dispersion:
            return 1.0
        squares = (self["weights"] * self["residuals"] ** 2)[self["weights"] > 0]
        return float(squares.sum() / self["df.residual"]) if self["df.residual"] else np.nan

    def _rows(self, newdata: Data) -> tuple[Floats, Floats, pd.Index]:
        """The new rows' columns and offsets. A row with a missing value has an offset of NaN."""
        model, given = self._model, self._model.arguments["offset"]
        if given is not None and not isinstance(given, str):
            raise ModelError(
                "The offset was given as numbers, so new rows have none. Fit again with the "
                "offset as a column's name or as offset() in the formula."
            )
        frame = Frame.of(newdata, model.terms.variables, {"offset=": given})
        variables, (blank, where) = dict(frame.variables), frame.blanks()
        for name in dict.fromkeys(name for term in model.terms.terms for name in term):
            if name in model.contrasts:
                variables[name] = as_factor(variables[name], model.contrasts[name].levels)
                if (new := missing(variables[name]) & ~missing(frame.variables[name])).any():
                    levels = some(dict.fromkeys(text(frame.variables[name])[new]))
                    frame.refuse(new, f"{name} has a level that the fit has not ({levels})")
            elif is_factor(variables[name]):
                raise DataError(f"{name} was fitted as a number, but is text in the new data.")
        if where:
            rows = frame.name_rows(blank)
            warn(
                DataWarning, f"No prediction for {rows}, as in R: {some(where)} has missing values."
            )
        X = columns_of(model.terms, variables, model.contrasts, len(blank))[0]
        offset = np.where(blank, np.nan, total_offset(frame, model.terms))
        return np.where(blank[:, None], 0, X), offset, frame.index


def total_offset(frame: Frame, terms: Terms) -> Floats:
    return np.sum([frame.numeric(name) for name in ("offset=", *terms.offsets)], axis=0)


def residuals_of(
    kind: str, family: Family, y: pd.Series, means: Floats, prior: Floats
) -> pd.Series:
    """Residuals of the `kind` deviance, pearson or response. An exact fit at a limit has 0."""
    gaps = (values := y.to_numpy()) - means
    with np.errstate(all="ignore"):
        if kind == "deviance":
            gaps = np.sign(gaps) * np.sqrt(family.deviances(values, means, prior))
        elif kind == "pearson":
            gaps = np.where(gaps == 0, 0, gaps * np.sqrt(prior / family.variance(means)))
    return pd.Series(np.where((prior > 0) | (kind == "response"), gaps, 0), y.index)
