"""The estimates of several groups, and their total."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn, Self, TypedDict

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from pycrr._parallel import in_batches
from pycrr._text import label, some
from pycrr._typing import Floats
from pycrr.data.bands import columns_of
from pycrr.errors import BoundaryWarning, Doubt, ModelError, ModelWarning, PycrrError, quietly, warn
from pycrr.fit_statistics import fit_facts
from pycrr.intervals.asymptotic import normal_quantile
from pycrr.intervals.interval import Interval
from pycrr.intervals.parts import IntervalWithParts, draws_of_sum, limits_of_sum
from pycrr.part_tables import LOWER_FIGURE
from pycrr.posterior import Posterior
from pycrr.result import Estimate
from pycrr.study.parts import covariates_used, gathered
from pycrr.summary import with_completeness


@dataclass(frozen=True, eq=False)
class Group:
    """One group's cases, overall and on each list, and its fit or else why it has none."""

    observed: float
    cases: Floats
    fit: Estimate | None
    error: PycrrError | None
    warnings: tuple[str, ...]


class _Total(TypedDict):
    observed: float
    missed: float
    size_se: float
    _declared: tuple[Doubt, ...]
    _groups: tuple[Group, ...]
    _posterior: Posterior | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GroupedEstimate(Estimate):
    """The total of groups that were estimated apart.

    Attributes
    ----------
    size, size_se
        The sum of the groups' sizes, and the root of their summed variances. For posteriors,
        `size` is the median of the sum.
    notes
        How many cases each expression in `by` put in its bands.
    """

    notes: tuple[str, ...]
    _index: pd.Index
    _groups: tuple[Group, ...]
    _posterior: Posterior | None
    _n_jobs: int | None
    _progress: bool | None
    _intervals: dict[tuple[str, float], Interval] = field(default_factory=dict)

    @property
    def interval_methods(self) -> tuple[str, ...]:  # type: ignore[override]
        """Those of the groups' fits. A group that lacks the one asked for uses its default."""
        return max((fit.interval_methods for fit in self._fitted), key=len)

    @property
    def lower_figure(self) -> bool:
        """Whether some group has no estimate, and so counts only its observed cases."""
        return len(self._fitted) < len(self._groups)

    @property
    def fit_pvalue(self) -> float:
        """The least of the groups' p-values, allowing for how many were tested (Šidák)."""
        tested = [fit.fit_pvalue for fit in self._fitted if not math.isnan(fit.fit_pvalue)]
        return float(bdtrc(0, len(tested), min(tested))) if tested else math.nan

    @property
    def fits(self) -> dict[object, Estimate]:
        """The result of each group that has one, by its level or tuple of levels."""
        pairs = zip(self._index, self._groups, strict=True)
        return {key: group.fit for key, group in pairs if group.fit is not None}

    @property
    def by_group(self) -> pd.DataFrame:
        """A row for each group, with the default 95% interval and each list's completeness.

        For another interval, use ``to_frame(conf_int(...))``.
        """
        return self._checked_parts(self.conf_int())

    @property
    def averaged_size(self) -> float:
        """After a search in each group, the sum of their model averages."""
        return float(self._centres("averaged").sum())

    @property
    def averaged_se(self) -> float:
        """The root of the summed variances of the groups' model averages."""
        return math.hypot(*(getattr(fit, "averaged_se") for fit in self._fitted))  # noqa: B009

    def averaged_interval(self, level: float = 0.95) -> Interval:
        """After a search in each group, the interval that allows for the choice of models."""
        return self.conf_int("averaged", level=level)

    @property
    def _fitted(self) -> list[Estimate]:
        return [group.fit for group in self._groups if group.fit is not None]

    @property
    def _searched(self) -> bool:
        return any(fit._searched for fit in self._fitted)

    def _covariates_used(self) -> Collection[str] | None:
        return covariates_used(self._fitted, columns_of(self._index.names))

    def _redrawn(self, generator: np.random.Generator) -> Self:
        groups = [replace(g, fit=g.fit and g.fit._redrawn(generator)) for g in self._groups]
        if all(new.fit is old.fit for new, old in zip(groups, self._groups, strict=True)):
            return self
        return replace(self, _intervals={}, **total_of(groups))

    def _centres(self, method: str) -> Floats:
        name = "averaged_size" if method == "averaged" else "size"
        return np.array([getattr(g.fit, name) if g.fit else g.observed for g in self._groups])

    def _interval(self, method: str, level: float) -> Interval:
        if (method, level) not in self._intervals:
            self._intervals[method, level] = self._combined(method, level, {})
        return self._intervals[method, level]

    def _bootstrap_interval(self, level: float, **options: Any) -> Interval:
        workers = {f"_{key}": options.pop(key) for key in ("n_jobs", "progress") if key in options}
        return replace(self, **workers)._combined(
            "bootstrap", level, {**options, "progress": False}
        )

    def _replicator(self) -> NoReturn:
        raise ModelError('Groups are resampled one by one. Use their conf_int("bootstrap").')

    def _combined(self, method: str, level: float, options: Mapping[str, Any]) -> Interval:
        work = partial(_own_interval, method, level, options)
        fits = [group.fit for group in self._groups]
        own = in_batches(
            work, fits, n_jobs=self._n_jobs, progress=self._progress, label="Intervals"
        )
        if not (found := [interval for interval in own if isinstance(interval, Interval)]):
            raise next(error for error in own if isinstance(error, PycrrError))
        parts = pd.DataFrame(
            [tuple(x) if isinstance(x, Interval) else (math.nan,) * 2 for x in own],
            self._index,
            ["lower", "upper"],
        )
        parts["method"] = [x.method if isinstance(x, Interval) else None for x in own]
        texts = [x.warnings if isinstance(x, Interval) else [str(x)] * bool(x) for x in own]
        notes = [warn(ModelWarning, text) for text in gathered("group", self._index, texts)]

        fitted = np.array([fit is not None for fit in fits])
        observed = np.array([group.observed for group in self._groups])
        # A group with an estimate and no interval could be of any size from its cases up.
        lower = np.where(parts["lower"].isna(), observed, parts["lower"])
        upper = np.where(fitted, parts["upper"].fillna(math.inf), observed)
        chance = None
        if method == "averaged":  # a dependence that one group's search misses, the others' do too
            errors = [0 if fit is None else fit.size_se for fit in fits]
            chance = normal_quantile(level) * np.array(errors)
        limits = limits_of_sum(self._centres(method), np.array([lower, upper]), chance)
        if method == "averaged":  # as each group's does, it holds the chosen models' size
            limits = min(limits[0], self.size), max(limits[1], self.size)
        if method == "credible" and self._posterior is not None:
            credible = self._posterior._plain_interval(None, level)
            limits = credible.lower, credible.upper
        if math.isinf(limits[1]):
            names = some(map(label, self._index[np.isinf(upper)]), "; ")
            message = f"Group {names} has no upper limit, so the total has none."
            notes.append(warn(BoundaryWarning, message))
        caption = next((x.label for x in found if x.method == method), found[0].label)
        caption += " of the lower figure" * self.lower_figure
        return IntervalWithParts(*limits, level, method, tuple(notes), parts, caption)

    def _distribution(self) -> tuple[Floats, Floats] | None:
        return self._posterior._distribution() if self._posterior else None

    def _estimates(self) -> pd.DataFrame:
        """Each group's row, without limits. `cases` follow, a column for each list."""
        rows = [
            (g.observed, fit.missed, fit.size, fit.size_se, self._model(fit), None)
            if (fit := g.fit) is not None
            else (g.observed, math.nan, math.nan, math.nan, None, str(g.error))
            for g in self._groups
        ]
        columns = ["observed", "missed", "size", "size_se", "model", "no_estimate"]
        table = pd.DataFrame(rows, self._index, columns)
        if "averaged" in self.interval_methods:
            for name in ("averaged_size", "averaged_se"):
                table[name] = [getattr(group.fit, name, math.nan) for group in self._groups]
        return table

    def _model(self, fit: Estimate) -> str | None:
        """Brackets number the lists, so a group that has fewer gives its formula instead."""
        named = fit if fit.lists == self.lists else getattr(fit, "best", fit)
        return getattr(named, "model", None)

    def _list_cases(self) -> pd.DataFrame:
        return pd.DataFrame([group.cases for group in self._groups], self._index, self.lists)

    def _parts(self, interval: Interval) -> pd.DataFrame:
        if not isinstance(interval, IntervalWithParts):
            raise ModelError("The interval must come from this result's conf_int().")
        table = self._estimates()
        table.insert(4, "lower", interval.parts["lower"])
        table.insert(5, "upper", interval.parts["upper"])
        table.insert(6, "method", interval.parts["method"])
        if "averaged_size" in table:
            averaged = self.averaged_interval(interval.level)
            assert isinstance(averaged, IntervalWithParts)
            table[["averaged_lower", "averaged_upper"]] = averaged.parts[["lower", "upper"]]
        return with_completeness(table, self._list_cases())

    def _size_facts(self) -> dict[str, str]:
        facts = super()._size_facts()
        facts["Population size"] += " (posterior median of the sum)" * bool(self._posterior)
        facts["Population size"] += LOWER_FIGURE * self.lower_figure
        missing = len(self._groups) - len(self._fitted)
        groups = f"{len(self._groups):,}" + f", {missing:,} without an estimate" * bool(missing)
        return {"Lists": facts["Lists"], "Groups": groups, **facts}

    def _averaged_facts(self) -> dict[str, str]:
        return {"Averaged size": f"{self.averaged_size:,.1f}"}

    def _average_keys(self) -> dict[str, float]:
        return {"averaged_size": self.averaged_size}

    def _total_columns(self, interval: Interval) -> dict[str, object]:
        if "averaged" not in self.interval_methods:
            return {}
        lower, upper = self.averaged_interval(interval.level)
        sums = {"averaged_size": self.averaged_size, "averaged_se": self.averaged_se}
        return {**sums, "averaged_lower": lower, "averaged_upper": upper}

    def _facts(self) -> dict[str, str]:
        facts = {**self._basis(), **fit_facts("the groups' tests together", self.fit_pvalue)}
        return facts | ({"Bands": " ".join(self.notes)} if self.notes else {})

    def _basis(self) -> dict[str, str]:
        facts = self._fitted[0]._basis().items()
        return {key + ", in the first group" * (key == "Prior"): text for key, text in facts}

    def _json(self) -> dict[str, object]:
        return {"bands": self.notes}

    def _part_json(self, parts: pd.DataFrame, level: float) -> dict[str, object]:
        own = {
            "fit_pvalue": [g.fit.fit_pvalue if g.fit else math.nan for g in self._groups],
            "doubts": [[x.value for x in g.fit.doubts] if g.fit else [] for g in self._groups],
            "warnings": [group.warnings for group in self._groups],
        }
        return super()._part_json(parts.assign(**own), level)


def total_of(groups: Sequence[Group]) -> _Total:
    """The fields of a `GroupedEstimate` that follow from its groups."""
    fits = [group.fit for group in groups if group.fit is not None]
    observed = math.fsum(group.observed for group in groups)  # a fit may know of more than it saw
    missed, total = math.fsum(fit.missed for fit in fits), None
    if all(isinstance(fit, Posterior) for fit in fits):
        draws = draws_of_sum([fit._distribution() for fit in fits if isinstance(fit, Posterior)])
        draws += sum(group.observed for group in groups if group.fit is None)
        total = Posterior(estimator="", lists=(), prior="", **Posterior._fields(observed, draws))
        missed = total.missed
    return {
        "observed": observed,
        "missed": missed,
        "size_se": math.hypot(*(fit.size_se for fit in fits)),
        "_declared": tuple({doubt for fit in fits for doubt in fit.doubts}),
        "_groups": tuple(groups),
        "_posterior": total,
    }


def _own_interval(
    method: str, level: float, options: Mapping[str, Any], fit: Estimate | None
) -> Interval | PycrrError | None:
    if fit is None:
        return None
    try:
        with quietly():  # the interval keeps their text
            if method not in fit.interval_methods:
                return fit._plain_interval(None, level)
            return fit._plain_interval(method, level, **options)
    except PycrrError as error:
        return error
