"""Several log-linear models of one layout, with Chao's constraint and the asymptotic bias."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pycrr._typing import Bools, Floats, Ints
from pycrr.engines.poisson.batch import Fits, fit_models
from pycrr.engines.poisson.faces import aliased
from pycrr.engines.poisson.linalg import dense, far_from_singular, independent_columns
from pycrr.engines.poisson.problem import Problem
from pycrr.engines.poisson.status import Status
from pycrr.models.classical.heterogeneity import Heterogeneity

_CHUNK_FLOATS = 250_000
_FEW_MODELS = 50


def with_heterogeneity(
    problem: Problem, captures: Ints, form: Heterogeneity | None
) -> tuple[Problem, Bools]:
    """The problem with the form's columns added, and flags for those that are Chao's."""
    if form is None:
        return problem, np.zeros(len(problem.names), dtype=bool)
    columns, names = form.columns(captures)
    X = np.column_stack([dense(problem.X), columns])
    etas = (np.arange(X.shape[1]) >= len(problem.names)) & (form.kind == "chao")
    return replace(problem, X=X, names=[*problem.names, *names]), etas


@dataclass(frozen=True, eq=False)
class Batch:
    """`fits` of the models `asked`, each of which flags columns of `problem`.

    Attributes
    ----------
    negative
        Chao's columns that were dropped because their coefficient was negative.
    redundant
        Columns that repeat earlier ones.
    bounded
        The columns that may not have a negative coefficient.
    """

    problem: Problem
    asked: Bools
    fits: Fits
    negative: Bools
    redundant: Bools
    bounded: Bools

    @classmethod
    def fit(cls, problem: Problem, asked: Bools, etas: Bools, nonnegative: bool = True) -> Self:
        X, bounded = problem.X[~problem.missed], etas & nonnegative
        repeats = aliased(X, asked) & etas if etas.any() and not nonnegative else False
        fits = fit_models(problem, asked & ~np.asarray(repeats), nonnegative=bounded, means=True)
        left_out, redundant = asked & ~fits.active, np.zeros_like(asked)
        # A column can repeat others only in a model that had too many to begin with.
        suspect = left_out.copy()
        if len(rows := np.flatnonzero(left_out.any(axis=1))) <= 2:
            for i in rows:
                suspect[i] &= not far_from_singular(X[:, asked[i]])
        for j in np.flatnonzero(suspect.any(axis=0)):
            rows = np.flatnonzero(suspect[:, j])
            earlier = fits.active[rows] & (np.arange(len(etas)) < j)
            earlier[:, j] = True
            redundant[rows, j] = aliased(X, earlier)[:, j]
        negative = left_out & ~redundant
        for i in np.flatnonzero(fits.status == Status.REDUNDANT):
            redundant[i, fits.active[i]] = ~independent_columns(X[:, fits.active[i]])
        return cls(problem, asked, fits, negative, redundant, bounded)

    @cached_property
    def fitted(self) -> Bools:
        """Each model's independent columns, those with an infinite coefficient included."""
        return self.fits.active & ~self.redundant

    def model(self, i: int) -> Problem:
        return self.problem.restricted(
            self.fitted[i],
        )

    def names(self, flags: Bools) -> list[str]:
        return [self.problem.names[j] for j in np.flatnonzero(flags).tolist()]

    def failure(self, i: int) -> str:
        """Why the model has no estimate."""
        return f"No estimate exists. {self.fits.reason[i]}."

    def bias(self) -> Floats:
        """The leading term of the bias in ``exp(intercept)``; NaN where that has no estimate.

        The coefficients have bias ``-V X' h / 2``, where V is their covariance and h holds the
        leverages (Cordeiro and McCullagh 1991, JRSS B 53, 629-643). Taking the exponential adds
        half the variance.
        """
        fits, seen = self.fits, ~self.problem.missed
        X, bias = self.problem.X[seen], np.full(len(self.asked), np.nan)
        sized = np.flatnonzero(np.isfinite(fits.missed))
        # Models of one width go together, each in its own columns. A few are quicker as one batch.
        widths = fits.columns[sized].sum(axis=1)
        widths[:] = widths.max(initial=0) if len(sized) <= _FEW_MODELS else widths
        step = max(_CHUNK_FLOATS // X.size, 1)
        for width in np.unique(widths):
            alike = sized[widths == width]
            for rows in (alike[at : at + step] for at in range(0, len(alike), step)):
                share = _relative_bias(X, fits.columns[rows], fits.means[rows][:, seen], width)
                bias[rows] = fits.missed[rows] * share
        return bias


def _relative_bias(X: Floats, columns: Bools, means: Floats, width: int) -> Floats:
    """For models of at most `width` columns."""
    order = np.argsort(~columns, axis=1, kind="stable")[:, :width]
    used, diagonal = np.take_along_axis(columns, order, axis=1), np.arange(width)
    lengths, roots = np.sqrt(np.take_along_axis(means @ X**2, order, axis=1)), np.sqrt(means)
    scale = used / np.where(used, lengths, 1)
    own = X.T[order] * roots[:, None, :] * scale[:, :, None]
    information = own @ own.transpose(0, 2, 1)
    information[:, diagonal, diagonal] = 1
    covariance = np.linalg.inv(information)
    spread = covariance @ own
    leverage = np.einsum("ijk,ijk->ik", spread, own)
    shift = (spread[:, 0] * leverage / np.where(roots > 0, roots, 1)).sum(axis=1)
    return scale[:, 0] * (covariance[:, 0, 0] * scale[:, 0] - shift) / 2
