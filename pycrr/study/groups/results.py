"""The estimates of several groups, and their total."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pycrr._parallel import in_batches
from pycrr._typing import Floats
from pycrr.errors import BoundaryWarning, ModelError, ModelWarning, PycrrError, quietly, warn
from pycrr.group_tables import LOWER_FIGURE, group_json, group_tables
from pycrr.intervals.asymptotic import normal_quantile
from pycrr.intervals.interval import Interval
from pycrr.intervals.parts import IntervalWithParts, limits_of_sum
from pycrr.posterior import Posterior
from pycrr.result import Estimate
from pycrr.study.parts import gathered
from pycrr.summary import with_completeness


@dataclass(frozen=True, eq=False)
class Group:
    """One group's cases, overall and on each list, and its fit or else why it has none."""

    observed: float
    cases: Floats
    fit: Estimate | None
    error: PycrrError | None
    warnings: tuple[str, ...]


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
    def fits(self) -> dict[object, Estimate]:
        """The result of each group that has one, by its level or tuple of levels."""
        pairs = zip(self._index, self._groups, strict=True)
        return {key: group.fit for key, group in pairs if group.fit is not None}

    @property
    def by_group(self) -> pd.DataFrame:
        """A row for each group, with the default 95% interval and each list's completeness.

        For another interval, use ``to_frame(conf_int(...))``.
        """
        return self._parts(self.conf_int())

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
            credible = self._posterior.conf_int(level=level)
            limits = credible.lower, credible.upper
        if math.isinf(limits[1]):
            notes.append(
                warn(BoundaryWarning, "A group has no upper limit, so the total has none.")
            )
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

    def _interval_facts(self, interval: Interval) -> dict[str, str]:
        facts = super()._interval_facts(interval)
        if "averaged" in self.interval_methods:
            averaged = self.averaged_interval(interval.level)
            facts |= {"Averaged size": f"{self.averaged_size:,.1f}", averaged.label: str(averaged)}
        if prior := getattr(self._fitted[0], "prior", None):
            facts["Prior, in the first group"] = prior
        return facts

    def _total_columns(self, interval: Interval) -> dict[str, object]:
        if "averaged" not in self.interval_methods:
            return {}
        lower, upper = self.averaged_interval(interval.level)
        sums = {"averaged_size": self.averaged_size, "averaged_se": self.averaged_se}
        return {**sums, "averaged_lower": lower, "averaged_upper": upper}

    def _facts(self) -> dict[str, str]:
        return {"Bands": " ".join(self.notes)} if self.notes else {}

    def _json(self) -> dict[str, object]:
        return {"bands": self.notes}

    def _part_tables(self, interval: Interval) -> dict[str, pd.DataFrame]:
        return group_tables(self._parts(interval), interval.level)

    def _part_json(self, interval: Interval) -> dict[str, object]:
        keys: dict[str, object] = {"lower_figure": self.lower_figure}
        if "averaged" in self.interval_methods:
            averaged = self.averaged_interval(interval.level).to_dict()
            keys |= {"averaged_size": self.averaged_size, "averaged_interval": averaged}
        rows = group_json(self._parts(interval), self.lists, interval.level)
        own = zip(rows, self._groups, strict=True)
        return {**keys, "by_group": [{**row, "warnings": group.warnings} for row, group in own]}


def _own_interval(
    method: str, level: float, options: Mapping[str, Any], fit: Estimate | None
) -> Interval | PycrrError | None:
    if fit is None:
        return None
    try:
        with quietly():  # the interval keeps their text
            if method not in fit.interval_methods:
                return fit.conf_int(level=level)
            return fit.conf_int(method, level=level, **options)
    except PycrrError as error:
        return error
