"""Schnabel's, Schumacher and Eschmeyer's, and Bailey's estimates."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtrit

from pycrr._typing import Floats, Source
from pycrr.data.capture import CaptureData
from pycrr.errors import BoundaryWarning, Doubt, ModelError, ModelWarning, NoEstimateError, warn
from pycrr.fit_statistics import fit_facts, rejection
from pycrr.intervals.counts import binomial_limits, bounded, poisson_limits
from pycrr.intervals.interval import Interval
from pycrr.models.adjacent import pooled_starts
from pycrr.models.imperfect.api import allowing_errors
from pycrr.models.rounds import chances
from pycrr.models.rounds.reading import Rounds, read_rounds
from pycrr.models.rounds.results import RoundsFit
from pycrr.models.rounds.series import series_cautions
from pycrr.result import Estimate, Origin

_FEW_RECAPTURES = 7  # below this the estimates are biased (Robson and Regier 1964)
_MANY_LOST = 0.05  # of the size
_TEST = "Pearson's test of the recaptures by round"
_IF_REJECTED = (
    "The share of marked cases does not rise in step with the marks at large. Cases may have come "
    "or gone, lost their marks, or learned to avoid capture."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MarkingFit(RoundsFit):
    """An estimate from rounds of marking and recapture.

    Attributes
    ----------
    formula_size
        What the formula gives. It is `size`, unless it falls below the observed count.
    """

    formula_size: float
    _rounds: Rounds
    _formula: Callable[[Rounds], Floats]

    @property
    def fitted_counts(self) -> pd.DataFrame:
        """The recaptures of each round, observed and fitted."""
        table = self.by_round[["recaptured", "expected"]].set_axis(["observed", "fitted"], axis=1)
        return table.rename_axis(columns="recaptures")

    def _limits(self, method: str, level: float) -> tuple[float, float]:
        raise NotImplementedError

    def _interval(self, method: str, level: float) -> Interval:
        if method in Estimate.interval_methods:
            return super()._interval(method, level)
        return bounded(*self._limits(method, level), self.observed, level, method)

    def _draw(self, generator: np.random.Generator, count: int) -> Rounds:
        return chances.draw(self._rounds, round(self.size), generator, count)

    def _draw_sizes(self, generator: np.random.Generator, count: int) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._formula(self._draw(generator, count))

    def _facts(self) -> dict[str, str]:
        test = fit_facts(_TEST, self.fit_pvalue, ": too few rounds or recaptures")
        return {"Recaptures": f"{self._rounds.recaptured.sum():,.0f}", **test}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _SchnabelFit(MarkingFit):
    _added: float  # to the recaptures: 1 with Chapman's correction

    interval_methods: ClassVar[tuple[str, ...]] = (
        *("poisson", "exact", "inverse"),
        *Estimate.interval_methods,
    )

    def _limits(self, method: str, level: float) -> tuple[float, float]:
        rounds = self._rounds
        if method == "exact":
            return chances.exact_limits(rounds, self.size, level)
        pairs, total = float(rounds.caught @ rounds.marked), float(rounds.recaptured.sum())
        if method == "poisson":
            fewest, most = poisson_limits(total, level)
            return _over(pairs, most + self._added), _over(
                pairs, fewest + self._added * (total > 0)
            )
        error = math.sqrt(total + self._added) / pairs
        return _inverted(self.formula_size, error, len(rounds.caught) - 1, level)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _SchumacherFit(MarkingFit):
    interval_methods: ClassVar[tuple[str, ...]] = ("inverse", *Estimate.interval_methods)

    def _limits(self, method: str, level: float) -> tuple[float, float]:
        rounds = self._rounds
        some = rounds.caught > 0
        residuals = rounds.recaptured - rounds.caught * rounds.marked / self.formula_size
        df = int(some.sum()) - 2
        scatter = (residuals[some] ** 2 / rounds.caught[some]).sum() / df
        error = math.sqrt(scatter / (rounds.caught @ rounds.marked**2))
        return _inverted(self.formula_size, error, df, level)

    def _interval(self, method: str, level: float) -> Interval:
        interval = super()._interval(method, level)
        # A 95% interval is four standard errors wide, and this is under two.
        if method == "inverse" and np.ptp(self._limits(method, 0.95)) < 2 * self.size_se:
            message = (
                "By chance the rounds lie almost on a line, so the inverse interval is far "
                "narrower than their counts can support. Use the lognormal interval."
            )
            notes = (*interval.warnings, warn(ModelWarning, message))
            return Interval(interval.lower, interval.upper, level, method, notes)
        return interval


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _BaileyFit(MarkingFit):
    interval_methods: ClassVar[tuple[str, ...]] = ("exact", "poisson", *Estimate.interval_methods)

    def _limits(self, method: str, level: float) -> tuple[float, float]:
        marked, caught, found = _last(self._rounds)
        if method == "exact":
            fewest, most = binomial_limits(found, caught, level)
            return _over(marked, most), _over(marked, fewest)
        fewest, most = poisson_limits(found, level)
        pairs = marked * (caught + 1)
        return _over(pairs, most + 1), _over(pairs, fewest + (found > 0))

    def _size_facts(self) -> dict[str, str]:
        facts = super()._size_facts()
        facts["Observed"] += " (the marked cases; others may be counted twice)" * (not self.lists)
        return facts

    def _draw(self, generator: np.random.Generator, count: int) -> Rounds:
        rounds = self._rounds
        shares = np.broadcast_to(rounds.marked / self.size, (count, len(rounds.marked)))
        found = generator.binomial(rounds.caught.astype(np.int64), shares)
        return Rounds(rounds.caught, found.astype(float), rounds.marked)


@allowing_errors
def schnabel(
    data: Source,
    *,
    caught: str | None = None,
    recaptured: str | None = None,
    released: str | None = None,
    marked: str | None = None,
    correction: bool = True,
) -> MarkingFit:
    """Schnabel's (1938) estimate from rounds of marking: ``sum(n M) / (sum(m) + 1)``.

    Round t catches n cases, of which m are marked, with M marked cases at large before it. The
    default interval takes the total of recaptures as Poisson. The standard error takes each
    round's recaptures as hypergeometric.

    Parameters
    ----------
    data
        A file, frame or dict with a row for each round, in order of time. Without `caught`, it
        is capture histories, whose lists are the rounds.
    caught, recaptured
        The columns of n and m. In a frame or dict, columns of these names need no naming.
    released
        The column of the marked cases that each round put back, old and new. The default is all
        that it caught.
    marked
        The column of M, in place of `released`.
    correction
        Whether to add the 1 (Chapman 1952), which removes most of the bias.

    Returns
    -------
    MarkingFit
        The estimate, which is not rounded, with the table `by_round`.

    Raises
    ------
    DataError
        If a total is not a whole number, or there are more recaptures than marks.

    Examples
    --------
    >>> fit = pycrr.schnabel({"caught": [20, 31, 26, 35], "recaptured": [0, 4, 7, 12]})
    >>> print(f"{fit.size:.1f} ({fit.conf_int()})")
    173.0 (116.9 to 266.5)
    """
    data = read_rounds(data, caught=caught, recaptured=recaptured, released=released, marked=marked)
    if not isinstance(correction, bool | np.bool_):
        raise ModelError(f"correction is {correction!r}. Give True or False.")
    rounds, added = _informative(data, finite=correction), float(correction)
    formula = partial(_schnabel, added)
    size = max(float(formula(rounds)), rounds.observed)
    error = size**2 * math.sqrt(chances.variances(rounds, size).sum())
    error /= float(rounds.caught @ rounds.marked)
    name = "Schnabel" + ", with Chapman's correction" * bool(correction)
    origin = Origin(data, partial(schnabel, correction=correction))
    return _fit(_SchnabelFit, name, origin, rounds, formula, error, _added=added)


@allowing_errors
def schumacher_eschmeyer(
    data: Source,
    *,
    caught: str | None = None,
    recaptured: str | None = None,
    released: str | None = None,
    marked: str | None = None,
) -> MarkingFit:
    """Schumacher and Eschmeyer's (1943) estimate: ``sum(n M²) / sum(m M)``.

    It is the inverse slope of the marked share m / n on the marks at large M. The default
    interval comes from the scatter about that line, so it widens when sampling is not random.

    Parameters
    ----------
    data, caught, recaptured, released, marked
        As for `schnabel`. It needs three rounds or more.

    Returns
    -------
    MarkingFit
        The estimate, with the table `by_round`.

    Examples
    --------
    >>> totals = {"caught": [20, 31, 26, 35], "recaptured": [0, 4, 7, 12]}
    >>> print(pycrr.schumacher_eschmeyer(totals).conf_int())
    155.0 to 229.6
    """
    data = read_rounds(data, caught=caught, recaptured=recaptured, released=released, marked=marked)
    rounds = _informative(data, finite=False)
    if (count := np.count_nonzero(rounds.caught)) < 3:
        raise ModelError(
            f"Schumacher and Eschmeyer's estimate needs three rounds with a catch, and these data "
            f"have {count}. Use --estimator schnabel."
        )
    size, squares = max(float(_schumacher(rounds)), rounds.observed), rounds.marked**2
    error = size**2 * math.sqrt(squares @ chances.variances(rounds, size))
    error /= float(squares @ rounds.caught)
    origin = Origin(data, schumacher_eschmeyer)
    return _fit(_SchumacherFit, "Schumacher and Eschmeyer", origin, rounds, _schumacher, error)


@allowing_errors
def bailey(
    data: Source,
    *,
    caught: str | None = None,
    recaptured: str | None = None,
    released: str | None = None,
    marked: str | None = None,
) -> MarkingFit:
    """Bailey's (1951) estimate from two rounds: ``M (n + 1) / (m + 1)``.

    It suits a second round that may count a case twice, such as sightings; if that cannot happen,
    use `chapman`. The variance is ``M² (n + 1)(n - m) / ((m + 1)² (m + 2))``, and the default
    interval is Clopper and Pearson's for the marked share.

    Parameters
    ----------
    data, caught, recaptured, released, marked
        As for `schnabel`, with two rounds or two lists, of which the first does the marking. With
        `marked`, one row is enough.

    Returns
    -------
    MarkingFit
        The estimate.

    Examples
    --------
    >>> round(pycrr.bailey({"marked": [100], "caught": [80], "recaptured": [20]}).size, 1)
    385.7
    """
    data = read_rounds(data, caught=caught, recaptured=recaptured, released=released, marked=marked)
    rounds = _informative(data, finite=True)
    if rounds.marked[:-1].any():
        raise ModelError(
            f"Bailey's estimate takes one round of recapture, and these data have "
            f"{np.count_nonzero(rounds.marked)}. Use --estimator schnabel, or --by for groups."
        )
    marks, n, m = _last(rounds)
    error = marks / (m + 1) * math.sqrt((n + 1) * (n - m) / (m + 2))
    return _fit(_BaileyFit, "Bailey", Origin(data, bailey), rounds, _bailey, error)


# Each formula takes one study, or a row for each of many.


def _schnabel(added: float, rounds: Rounds) -> Floats:
    return rounds.marked @ rounds.caught / (rounds.recaptured.sum(axis=-1) + added)


def _schumacher(rounds: Rounds) -> Floats:
    return rounds.marked**2 @ rounds.caught / (rounds.recaptured * rounds.marked).sum(axis=-1)


def _bailey(rounds: Rounds) -> Floats:
    return rounds.marked[-1] * (rounds.caught[-1] + 1) / (rounds.recaptured[..., -1] + 1)


def _last(rounds: Rounds) -> tuple[float, float, float]:
    return float(rounds.marked[-1]), float(rounds.caught[-1]), float(rounds.recaptured[-1])


def _over(numerator: float, denominator: float) -> float:
    return float(numerator / denominator) if denominator > 0 else math.inf


def _inverted(size: float, error: float, df: int, level: float) -> tuple[float, float]:
    """Student's limits for 1 / size, whose standard error is `error`, turned over."""
    if df < 1:
        raise ModelError("The inverse interval needs more rounds. Use the poisson interval.")
    margin = float(stdtrit(df, (1 + level) / 2)) * error
    return _over(1, 1 / size + margin), _over(1, 1 / size - margin)


def _informative(data: CaptureData, *, finite: bool) -> Rounds:
    """The rounds, if they give an estimate. A `finite` formula does so without recaptures."""
    rounds = Rounds.of(data)
    if not rounds.caught @ rounds.marked:
        raise NoEstimateError(
            "No estimate exists: no round caught anything after cases were marked. It takes two "
            "rounds or more, or the marks at large in a column named with --marked."
        )
    if not (finite or rounds.recaptured.any()):
        raise NoEstimateError(
            "No estimate exists: nothing was recaptured, so the data set no upper limit on the "
            "size. Schnabel's estimate with its correction gives a rough lower bound.",
            missed=math.inf,
        )
    return rounds


Fit = TypeVar("Fit", bound=MarkingFit)


def _fit(
    kind: type[Fit],
    name: str,
    origin: Origin,
    rounds: Rounds,
    formula: Callable[[Rounds], Floats],
    size_se: float,
    **fields: Any,
) -> Fit:
    formula_size = float(formula(rounds))
    data = cast(CaptureData, origin.data)
    # Sightings may count an unmarked case many times, so only the marks are known to exist.
    observed = rounds.marked[-1] if kind is _BaileyFit and not data.lists else rounds.observed
    size, pvalue = max(formula_size, observed), _test(rounds)
    columns = {name: getattr(rounds, name) for name in ("caught", "recaptured", "marked")}
    return kind(
        estimator=name,
        lists=data.lists,
        observed=float(observed),
        missed=float(size - observed),
        size_se=float(size_se),
        warnings=(
            *series_cautions(data),
            *_cautions(rounds, formula_size, observed),
            *rejection(pvalue, _IF_REJECTED, _TEST),
        ),
        by_round=pd.DataFrame(
            columns | {"expected": rounds.caught * rounds.marked / size}, rounds.index
        ),
        formula_size=formula_size,
        _rounds=rounds,
        _formula=formula,
        _pvalue=pvalue,
        _origin=origin,
        **fields,
    )


def _test(rounds: Rounds) -> float:
    """Pearson's test that one size suits the recaptures of every round."""
    if not rounds.recaptured.any():
        return math.nan
    size = max(float(_schnabel(0, rounds)), rounds.observed)
    expected = rounds.caught * rounds.marked / size
    starts = pooled_starts(expected)
    residuals, slopes, variances = (
        np.add.reduceat(values, starts)
        for values in (rounds.recaptured - expected, expected, chances.variances(rounds, size))
    )
    if len(starts) < 2 or not (variances > 0).all():
        return math.nan
    # Schnabel's size is not quite the best for this statistic, so take out what the best would.
    gain = (residuals @ (slopes / variances)) ** 2 / (slopes @ (slopes / variances))
    return float(chdtrc(len(starts) - 1, max((residuals**2 / variances).sum() - gain, 0)))


def _cautions(rounds: Rounds, size: float, observed: float) -> Iterator[str]:
    total = rounds.recaptured.sum()
    if not total:
        message = (
            "Nothing was recaptured, so the data set no upper limit on the size. Read the "
            "estimate as a rough lower bound."
        )
        yield warn(ModelWarning, message, Doubt.LOWER_BOUND)
    elif total < _FEW_RECAPTURES:
        message = f"Only {total:g} case(s) were recaptured, so the estimate is unstable and biased."
        yield warn(ModelWarning, message)
    if size < observed:
        message = (
            f"The formula gives {size:,.1f}, fewer than the {observed:,.0f} cases seen, so "
            "the estimate is that count. Marked cases may be easier to catch than the others."
        )
        yield warn(BoundaryWarning, message)
    lost = np.maximum(rounds.unmarked[:-1] - np.diff(rounds.marked), 0).sum()
    if lost > _MANY_LOST * size:
        message = (
            f"{lost:,.0f} of the cases caught were not put back with a mark. If they were removed, "
            "the estimate lies between the sizes before and after the study."
        )
        yield warn(ModelWarning, message)
