"""Estimate the size from the lists' sample coverage."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from pycrr._options import check_choice, check_count
from pycrr._typing import Floats, Source
from pycrr.data.capture import CaptureData
from pycrr.errors import (
    Caution,
    ConvergenceWarning,
    Doubt,
    LimitError,
    ModelError,
    ModelWarning,
    NoEstimateError,
    quietly,
    warn,
)
from pycrr.fit_statistics import fit_facts, rejection
from pycrr.intervals.asymptotic import lognormal
from pycrr.intervals.runner import MOST_CASES, MOST_REPLICATES, Estimates, Replicator, spread
from pycrr.models.closed_form.pairs import pairwise_estimates
from pycrr.models.complete import whole_cases
from pycrr.models.coverage.check import check_of, pvalue_of
from pycrr.models.coverage.formulas import VARIANTS, Overlaps
from pycrr.models.imperfect.api import allowing_errors
from pycrr.result import Estimate, Origin
from pycrr.summary import labelled_rows

# The rule of Chao et al. (2001) for using the high-coverage estimate.
ENOUGH_COVERAGE = 0.55
_MOST_ERROR = 1 / 3  # of the estimate
_CLOSE = 1.5  # an error within this factor of the limit may pass it with another seed
_BATCH_COUNTS = 2_000_000
_WHY_UNTESTED = ": these data cannot show whether three lists at once depend on each other"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoverageFit(Estimate):
    """A sample-coverage estimate.

    Attributes
    ----------
    variant, reason
        Which of the three estimators gave `size`, and why.
    coverage
        The estimated share of a list's cases that another list also holds.
    replicates
        Of the bootstrap behind each standard error.
    estimates
        For each estimator: the size, its bootstrap standard error, and 95% log-normal limits. They
        are NaN where the formula gives no possible size.
    covariation
        Each pair of lists' coefficient of covariation, at each estimator's size. It is zero for
        independent lists, and positive if they tend to find the same cases.
    """

    variant: str
    reason: str
    coverage: float
    replicates: int
    estimates: pd.DataFrame
    covariation: pd.DataFrame
    _data: CaptureData
    _pvalue: float

    @property
    def fit_pvalue(self) -> float:
        """The test that lists depend on each other in pairs only. Three lists cannot show that."""
        return self._pvalue

    @property
    def lower_bound(self) -> bool:
        """Whether `size` only bounds the size from below: one step, with positive dependence."""
        return Doubt.LOWER_BOUND in self.doubts

    @property
    def pairs(self) -> pd.DataFrame:
        """The estimates from each pair of lists: see `pycrr.pairwise_estimates`."""
        return pairwise_estimates(self._data)

    def _replicator(self) -> Replicator[Floats]:
        return _Resampler(self._data, self.size, self.variant)

    def _redrawn(self, generator: np.random.Generator) -> "CoverageFit":
        seed = int(generator.integers(2**31))
        with quietly():
            return sample_coverage(
                self._data, variant=self.variant, replicates=self.replicates, seed=seed
            )

    def _facts(self) -> dict[str, str]:
        return {
            "Sample coverage": f"{self.coverage:.1%}",
            "Estimator": f"{self.variant}, {self.reason}",
            **fit_facts(check_of(self.variant)[0], self.fit_pvalue, _WHY_UNTESTED),
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "The three estimators, with 95% intervals": self.estimates,
            "Coefficients of covariation": self.covariation,
            "Estimates from two lists, with Chapman's 95% interval": self.pairs,
        }

    def _json(self) -> dict[str, object]:
        return {
            **super()._json(),
            "variant": self.variant,
            "lower_bound": self.lower_bound,
            "coverage": self.coverage,
            "estimates": self.estimates.reset_index().to_dict("records"),
            "covariation": labelled_rows(self.covariation, "pair"),
            "pairs": labelled_rows(self.pairs, "pair"),
        }


class _Resampler(Replicator[Floats]):
    """Draw the whole population again, with the missed cases as one more pattern."""

    name = "bootstrap"

    def __init__(self, data: CaptureData, size: float, variant: str) -> None:
        self._data, self._size, self._column = data, size, VARIANTS.index(variant)
        self.batch = min(max(_BATCH_COUNTS // len(data.counts), 1), 2_000)

    def sample(self, seed: np.random.SeedSequence, count: int) -> Floats:
        shares = np.append(self._data.counts, self._size - self._data.observed) / self._size
        cases = np.random.default_rng(seed).multinomial(round(self._size), shares, count)
        return cases[:, :-1].astype(float)

    def estimate(self, samples: Floats) -> Estimates:
        overlaps = Overlaps.of(self._data.captures, samples)
        sizes = np.maximum(overlaps.estimates()[:, self._column], overlaps.observed)
        past_pole = (overlaps.slope >= 1) & (VARIANTS[self._column] == "high-coverage")
        return Estimates(np.where(past_pole | (overlaps.coverage == 0), np.inf, sizes))

    def formula_values(self, replicates: int, seed: int | None) -> Floats:
        """The replicates for the standard error. Past the pole they are negative, and widen it."""
        counts = [min(self.batch, replicates - done) for done in range(0, replicates, self.batch)]
        tables = map(self.sample, np.random.SeedSequence(seed).spawn(len(counts)), counts)
        values = []
        for overlaps in map(partial(Overlaps.of, self._data.captures), tables):
            sizes = overlaps.estimates()[:, self._column]
            raised = (overlaps.slope < 1) & (VARIANTS[self._column] == "high-coverage")
            values.append(np.where(raised, np.maximum(sizes, overlaps.observed), sizes))
        return np.concatenate(values)


@allowing_errors
def sample_coverage(
    data: Source, *, variant: str | None = None, replicates: int = 2_000, seed: int | None = 0
) -> CoverageFit:
    """Estimate the size from how far the lists overlap, allowing for dependence between pairs.

    Parameters
    ----------
    data
        Whole counts on three lists or more, as `pycrr.read` takes them. Covariates are summed over.
    variant
        ``"independent"``, ``"high-coverage"`` or ``"one-step"``. By default it is high-coverage
        if the coverage is at least 55% and that estimate's standard error is at most a third of
        it. Otherwise it is one-step, which is a bound on the size, and a warning says which.
    replicates, seed
        Of the bootstrap that gives the standard errors.

    Returns
    -------
    CoverageFit
        Its default interval is log-normal, with the bootstrap's standard error.

    Raises
    ------
    NoEstimateError
        If the lists do not overlap, or the estimator gives no size above the number observed.

    References
    ----------
    Chao and Tsay (1998), Journal of the American Statistical Association 93, 283-293.
    Chao, Tsay, Lin, Shau and Chao (2001), Statistics in Medicine 20, 3123-3157.

    Examples
    --------
    >>> counts = {"100": 90, "010": 60, "001": 50, "110": 85, "101": 70, "011": 45, "111": 80}
    >>> fit = pycrr.sample_coverage(counts)
    >>> fit.variant, round(fit.coverage, 3), round(fit.size, 1)
    ('high-coverage', 0.766, 557.2)
    """
    check_choice("variant", variant, (None, *VARIANTS))
    check_count("replicates", replicates, MOST_REPLICATES, 20)
    if seed is not None:
        check_count("seed", seed, 2**128, 0)
    table = whole_cases(data, "sample_coverage")
    overlaps = _overlaps(table)
    coverage, values = float(overlaps.coverage[0]), overlaps.estimates()[0]
    estimates = pd.DataFrame(
        [
            _row(table, size, name, replicates, seed)
            for name, size in zip(VARIANTS, values.tolist(), strict=True)
        ],
        pd.Index(VARIANTS, name="variant"),
        ["size", "size_se", "lower", "upper", "failed"],
    )
    failed = estimates.pop("failed")
    advised, reason = _rule(coverage, estimates.loc["high-coverage"])
    chosen = variant or advised
    size, error = map(float, estimates.loc[chosen, ["size", "size_se"]])
    if math.isnan(size):
        raise _no_estimate(chosen, float(values[VARIANTS.index(chosen)]), overlaps, estimates)

    notes = [
        warn(ModelWarning, note)
        for note in _cautions(variant, advised, reason, coverage, estimates, values)
    ]
    if failed[chosen]:
        message = (
            f"In {failed[chosen]:,.0f} of {replicates:,} bootstrap replicates a list or the "
            "overlap is empty. The standard error leaves them out, and may be far too small."
        )
        notes.append(warn(ConvergenceWarning, message))
    test, model = check_of(chosen)
    pvalue = pvalue_of(table, model)
    notes += rejection(pvalue, "Run `pycrr compare` for other methods.", test)
    pairs = pd.MultiIndex.from_tuples(combinations(table.lists, 2), names=["first", "second"])
    gammas = np.outer(overlaps.ratios[0], estimates["size"]) - 1
    return CoverageFit(
        estimator="Sample coverage",
        lists=table.lists,
        observed=table.observed,
        missed=size - table.observed,
        size_se=error,
        warnings=tuple(notes),
        variant=chosen,
        reason=f"because {reason}" if variant is None else "as asked",
        coverage=coverage,
        replicates=replicates,
        estimates=estimates,
        covariation=pd.DataFrame(gammas, pairs, list(VARIANTS)),
        _data=table,
        _pvalue=pvalue,
        _origin=Origin(
            table, partial(sample_coverage, variant=variant, replicates=replicates, seed=seed)
        ),
    )


def _overlaps(table: CaptureData) -> Overlaps:
    if len(table.lists) < 3:
        raise ModelError(
            "sample_coverage needs three lists or more: two cannot show whether they are "
            "dependent. Use chapman, and vary the dependence with sensitivity."
        )
    if table.observed > MOST_CASES / 1e3:
        raise LimitError(f"{table.observed:.3g} cases are too many to resample. Use loglinear.")
    overlaps = Overlaps.of(table.captures, table.counts[None])
    if (empty := np.flatnonzero(overlaps.sizes[0] == 0)).size:
        raise NoEstimateError(
            f"List {table.lists[empty[0]]!r} has no cases, so it has no coverage. Leave it out."
        )
    if overlaps.coverage[0] == 0:
        raise NoEstimateError(
            "No estimate exists: no case is on two lists, so the coverage is zero and the data set "
            "no upper limit on the size. chapman on two lists gives a rough lower bound.",
            missed=math.inf,
        )
    return overlaps


def _row(
    table: CaptureData, size: float, variant: str, replicates: int, seed: int | None
) -> list[float]:
    """One estimator's size, error and limits, and its replicates without a value."""
    if not table.observed * (1 + 1e-12) < size < MOST_CASES:
        return [math.nan] * 5
    values = _Resampler(table, size, variant).formula_values(replicates, seed)
    values[np.abs(values) > 1e9 * size] = np.nan  # a division by zero, but for rounding
    error = float(spread(values)[0])
    missed = size - table.observed
    limits = lognormal(table.observed, missed, error, 0.95) if error > 0 else (math.nan,) * 2
    return [size, error, *limits, float(np.isnan(values).sum())]


def _rule(coverage: float, high: pd.Series) -> tuple[str, str]:
    """The estimator that the papers advise, and why."""
    if coverage < ENOUGH_COVERAGE:
        return "one-step", f"the coverage is below {ENOUGH_COVERAGE:.0%}"
    if math.isnan(high["size"]):
        return "one-step", "the high-coverage formula gives no possible size"
    if not high["size_se"] <= _MOST_ERROR * high["size"]:
        return "one-step", "the high-coverage estimate's standard error is over a third of it"
    return "high-coverage", "the coverage is high enough and the estimate is stable"


def _cautions(
    variant: str | None,
    advised: str,
    reason: str,
    coverage: float,
    estimates: pd.DataFrame,
    values: Floats,
) -> Iterator[str]:
    independent, _, one_step = values
    high = estimates.loc["high-coverage"]
    if variant == "high-coverage" != advised:
        yield Caution(
            f"The high-coverage estimate is unreliable here: {reason}. Use the one-step estimate.",
            Doubt.UNDETERMINED,
        )
    if (variant or advised) == "one-step":
        sign, side, doubt = (
            ("positively", "a lower", Doubt.LOWER_BOUND)
            if one_step >= independent
            else ("negatively", "an upper", Doubt.UPPER_BOUND)
        )
        why = f" It is used because {reason}." * (variant is None)
        yield Caution(
            "The one-step estimate corrects only part of any dependence. By chance or not, these "
            f"lists look {sign} dependent, so it counts as {side} bound on the size.{why}",
            doubt,
        )
    ratio = high["size_se"] / high["size"] / _MOST_ERROR
    if variant is None and coverage >= ENOUGH_COVERAGE and 1 / _CLOSE < ratio < _CLOSE:
        yield (
            f"The choice of estimator is close, and another seed may change it: high-coverage "
            f"gives {high['size']:,.1f} and one-step {one_step:,.1f}. Report both."
        )


def _no_estimate(
    variant: str, value: float, overlaps: Overlaps, estimates: pd.DataFrame
) -> NoEstimateError:
    others = "".join(f'variant="{name}", ' for name in estimates["size"].dropna().index)
    remedy = f"Use {others}loglinear or bayes_graphs."
    if variant == "high-coverage" and overlaps.slope[0] >= 1 - 1e-12:
        return NoEstimateError(
            "No high-coverage estimate exists: the lists are so dependent that no finite size "
            f"solves its equation. {remedy}",
            missed=math.inf,
        )
    return NoEstimateError(
        f"No {variant} estimate exists: its formula gives {value:,.1f}, and "
        f"{overlaps.observed[0]:,.0f} cases were observed. {remedy}",
        missed=0.0,
    )
