"""The maximum of one data set's likelihood, its errors, and what calls for care."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtrc, chdtri

from pycrr._codes import first_rows, row_codes
from pycrr._text import label, some
from pycrr._typing import Bools, Floats, Ints
from pycrr.data.rows import RowData
from pycrr.engines.truncated.families import DISPERSION, ONES
from pycrr.engines.truncated.newton import MOVING, CountRegression, Peaks, inverse, maximise
from pycrr.engines.truncated.tally import Tally
from pycrr.errors import (
    BoundaryWarning,
    ConvergenceError,
    Doubt,
    ModelWarning,
    NoEstimateError,
    NotIdentifiedError,
    warn,
)
from pycrr.models.adjacent import pooled_starts
from pycrr.models.one_list.design import RateDesign

_STARTS = {DISPERSION: (0.0, -2.0, 1.0), ONES: (-1.5, -3.5, 0.5)}
_ONE_START_FROM = 5_000  # strata; so large a sample has one clear peak
_ENDLESS = (
    1e6  # a dispersion at which the negative binomial is the log series, whose size is infinite
)
_OPEN = 300  # standard errors per missed case
_MOST_CLASSES = 60  # of the table of frequencies; the last holds all the rest
_HEAVY = 0.1  # the share of the size past which one case should not stand for the missed
_FEW_REPEATS = 10


@dataclass(frozen=True, eq=False)
class RateSolution:
    """The coefficients `theta` are the engine's, and `step` is the last that they took."""

    rows: RowData
    layout: RateDesign
    theta: Floats
    step: Floats
    loglik: float
    covariance: Floats

    @classmethod
    def of(cls, rows: RowData, layout: RateDesign) -> Self:
        model, tally = layout.model, layout.tally
        peaks = _climb(model, tally)
        best = int(np.argmax(peaks.loglik))
        if np.isinf(peaks.missed[best]).any():
            raise _unbounded(rows, layout, peaks.step[best], np.isinf(peaks.missed[best]))
        if not peaks.converged[best]:
            raise ConvergenceError(
                "The fit did not converge. Use fewer terms, or a simpler family."
            )
        value, _, information = model.curvature(peaks.theta[[best]], tally)
        loglik = float(value[0]) + model.family.constant(tally)
        found = cls(
            rows, layout, peaks.theta[best], peaks.step[best], loglik, inverse(information[0])
        )
        missed, error = found.whole
        if not error < _OPEN * (missed + 1):
            raise NotIdentifiedError(
                "No estimate exists: very different sizes fit these data equally well. The counts "
                "take too few values for this model, so use a simpler family or fewer terms."
            )
        return found

    @cached_property
    def whole(self) -> tuple[float, float]:
        """The missed count and its standard error."""
        missed, errors = self._sizes(self.layout.model.family.witnesses(self.layout.tally))
        return float(missed[0]), float(errors[0])

    def sizes(self, group: Ints) -> tuple[Floats, Floats]:
        """The same for each group of rows."""
        counts = self.rows.counts
        each = Tally(counts[None], self.rows.column("times"), np.arange(len(counts)))
        witnesses = self.layout.model.family.witnesses(each)[0]
        return self._sizes(sparse.csr_array((witnesses, (group, self.layout.stratum))))

    def _sizes(self, witnesses: Floats) -> tuple[Floats, Floats]:
        """From groups by strata. The variance is that of sampling, and the delta method's."""
        model = self.layout.model
        odds = model.family.odds(at := model.predictors(self.theta[None], slopes=True))
        by_extras = (odds.first.get(i, 0 * odds.value)[0] for i in range(1, len(at)))
        by_rate = witnesses @ (model.design * odds.first[0]).T
        slopes = np.column_stack([by_rate, *(witnesses @ slope for slope in by_extras)])
        variance = witnesses @ model.family.variance(model.predictors(self.theta[None]))[0]
        variance += (slopes @ self.covariance * slopes).sum(axis=1)
        return witnesses @ odds.value[0], np.sqrt(variance)

    @cached_property
    def natural(self) -> Floats:
        """The matrix that gives the formula's coefficients, and the extras, from `theta`."""
        matrix, width = np.eye(len(self.theta)), len(self.layout.basis)
        matrix[:width, :width] = self.layout.basis
        return matrix

    @cached_property
    def names(self) -> list[str]:
        layout = self.layout
        kept = [name for name, kept in zip(layout.names, layout.kept, strict=True) if kept]
        return [*kept, *layout.model.family.extras]

    @cached_property
    def endless(self) -> Bools:
        """Which of those coefficients were on their way to infinity."""
        if self.layout.model.length(self.step[None])[0] <= MOVING:
            return np.zeros(len(self.theta), dtype=bool)
        return np.abs(self.natural @ self.step) > MOVING

    @cached_property
    def frequencies(self) -> pd.DataFrame:
        """The cases seen once, twice, ..., observed and fitted. The last row includes all above."""
        model, tally = self.layout.model, self.layout.tally
        most = int(min(tally.times.max(), _MOST_CLASSES))
        witnesses = model.family.witnesses(tally)[0]
        each = model.family.frequencies(model.predictors(self.theta[None]), most)
        fitted = np.array([chances[0] @ witnesses for chances in each])
        if witnesses.sum() == tally.counts.sum():
            fitted[-1] = max(witnesses.sum() - fitted[:-1].sum(), 0)
        observed = np.bincount(np.minimum(tally.times, most).astype(np.intp), tally.counts[0])[1:]
        index = pd.RangeIndex(1, most + 1, name="times seen")
        return pd.DataFrame({"observed": observed, "fitted": fitted}, index).rename_axis(
            columns="cases"
        )

    def pearson(self) -> tuple[float, int, float]:
        """Pearson's statistic of the frequencies, its degrees of freedom, and its p-value.

        The covariates' coefficients are not fitted to this margin, so they cost no degree.
        """
        observed, fitted = self.frequencies.to_numpy().T
        starts = pooled_starts(fitted)
        observed, fitted = np.add.reduceat(observed, starts), np.add.reduceat(fitted, starts)
        statistic = float(((observed - fitted) ** 2 / fitted).sum())
        df = max(len(starts) - 2 - len(self.layout.model.family.extras), 0)
        return statistic, df, float(chdtrc(df, statistic)) if df else math.nan

    def cautions(self) -> Iterator[str]:
        layout, (missed, _) = self.layout, self.whole
        if not layout.kept.all():
            dropped = some(
                name for name, kept in zip(layout.names, layout.kept, strict=True) if not kept
            )
            yield warn(ModelWarning, f"Left out {dropped}, which the other terms already cover.")
        endless = [name for name, runs in zip(self.names, self.endless, strict=True) if runs]
        for name in endless:
            if name in _AT_THE_EDGE and self.step[self.names.index(name)] < 0:
                yield warn(BoundaryWarning, _AT_THE_EDGE[name])
        if terms := [name for name in endless if name not in _AT_THE_EDGE]:
            message = (
                f"The coefficient of {some(terms)} is infinite, since all the cases of some level "
                "were seen equally often. The standard error leaves that out: merge the level."
            )
            yield warn(BoundaryWarning, message)
        if layout.model.family.dispersion is None and self._endless_fits():
            message = (
                "The negative binomial fits about as well with an infinite size, so the data set "
                "no upper limit, whatever the interval says. Use --family geometric or chao."
            )
            yield warn(ModelWarning, message, Doubt.UNDETERMINED)
        yield from self._thin_evidence(missed)

    def _thin_evidence(self, missed: float) -> Iterator[str]:
        model, tally = self.layout.model, self.layout.tally
        fitted, witnesses = model.family.fitted_cases(tally), model.family.witnesses(tally)
        heaviest = model.family.odds(model.predictors(self.theta[None])).value[witnesses > 0].max()
        if fitted.sum() < witnesses.sum() / 2:
            message = (
                "Most cases were seen three times or more, but Zelterman's estimate gives them the "
                "rate of the others, so it may be far too high. Use --family chao."
            )
            yield warn(ModelWarning, message)
        if (repeats := (fitted - tally.ones).sum()) < _FEW_REPEATS:
            message = f"The rate rests on {repeats:g} case(s) seen again, so the size is unstable."
            yield warn(ModelWarning, message)
        elif heaviest > _HEAVY * (missed + self.rows.observed):
            message = (
                f"One case with a very low rate stands for {heaviest:,.0f} missed, so the size "
                "is unstable. Check for an extreme covariate or a very short time at risk."
            )
            yield warn(ModelWarning, message)

    def _endless_fits(self) -> bool:
        """Whether a likelihood-ratio test at 5% lets the dispersion be as good as infinite."""
        layout = self.layout
        family = replace(layout.model.family, dispersion=_ENDLESS)
        limit = _climb(layout.with_family(family), layout.tally).loglik.max()
        return bool(2 * (self.loglik - limit - family.constant(layout.tally)) < chdtri(1, 0.05))


_AT_THE_EDGE = {
    DISPERSION: "The counts vary no more than the Poisson allows, so this is its estimate.",
    ONES: "The data show no extra ones, so this is the estimate without inflation.",
}


def _climb(model: CountRegression, tally: Tally) -> Peaks:
    """From one rate for all and, where there may be several peaks, from several extras."""
    family, weights = model.family, model.family.fitted_cases(tally)[0]
    repeats = tally.sightings.sum() / tally.counts.sum() - 1
    rate = (
        repeats + min(repeats, 0.5)
        if family.dispersion == 0
        else repeats / (family.dispersion or 1)
    )
    rates = model.design @ ((math.log(rate) - model.offset) * weights) / weights.sum()
    count = 3 if family.extras and len(weights) < _ONE_START_FROM else 1
    starts = [[*rates, *(_STARTS[name][k] for name in family.extras)] for k in range(count)]
    return maximise(
        model, replace(tally, counts=tally.counts.repeat(count, axis=0)), np.array(starts)
    )


def _unbounded(rows: RowData, layout: RateDesign, step: Floats, strata: Bools) -> NoEstimateError:
    extras = dict(zip(layout.model.family.extras, step[len(layout.basis) :], strict=True))
    if extras.get(DISPERSION, 0) > MOVING:
        return NoEstimateError(
            "The negative binomial has no finite estimate: its fit keeps improving as the size "
            "grows without end. That is common. Use --family geometric, or chao for a lower bound.",
            missed=math.inf,
        )
    where = ""
    if layout.reported and not strata.all():
        frame = rows.covariates[layout.reported][strata[layout.stratum]]
        levels = frame.iloc[first_rows(row_codes([frame[x] for x in frame], len(frame)))]
        shared = [x for x in frame if levels[x].nunique() == 1 < rows.covariates[x].nunique()]
        levels = levels[shared or layout.reported].drop_duplicates()
        where = (
            f" where {', '.join(levels)} is {some(map(label, levels.to_numpy().tolist()), '; ')}"
        )
    return NoEstimateError(
        f"No finite estimate exists: too few cases were seen again{where}, so the rate falls to "
        "zero and the size grows without end. Merge levels, drop a term, or use a simpler family.",
        missed=math.inf,
    )
