"""The pooled estimate."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn, Self, TypedDict

import numpy as np
import pandas as pd

from pycrr._text import label
from pycrr._typing import Floats
from pycrr.errors import Doubt, LimitError, ModelError, ModelWarning, quietly, warn
from pycrr.fit_statistics import fit_facts
from pycrr.intervals.bootstrap import bootstrap
from pycrr.intervals.interval import Interval
from pycrr.intervals.parts import IntervalWithParts, warn_of_fixed_model
from pycrr.intervals.percentile import percentile_interval
from pycrr.part_tables import LOWER_FIGURE
from pycrr.posterior import Posterior
from pycrr.result import Counts, Estimate
from pycrr.study.groups.results import GroupedEstimate
from pycrr.study.parts import covariates_used, gathered, split
from pycrr.study.pooling.rules import FEW_DF, averaged_limits, mixture, rubin, rubin_by_row
from pycrr.summary import with_completeness


class _Pooled(TypedDict):
    observed: float
    missed: float
    size_se: float
    fits: dict[object, Estimate]
    within: float
    between: float
    df: float
    _declared: tuple[Doubt, ...]
    _posterior: Posterior | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PooledEstimate(Estimate):
    """The estimate from several imputed copies.

    Attributes
    ----------
    fits
        Each copy's result, by the copy's label.
    within, between
        The mean of the copies' variances, and the variance of their sizes.
    df
        The degrees of freedom of the interval's t quantile.
    """

    fits: dict[object, Estimate]
    within: float
    between: float
    df: float
    _posterior: Posterior | None
    _intervals: dict[tuple[str, float], Interval] = field(default_factory=dict)

    @property
    def interval_methods(self) -> tuple[str, ...]:  # type: ignore[override]
        own = ("averaged", "bootstrap")[: 1 if self._grouped else 2]
        shared = [name for name in own if name in self._first.interval_methods]
        return ("credible" if self._posterior else "lognormal", *shared)

    @property
    def by_copy(self) -> pd.DataFrame:
        """Each copy's estimate, and its model where the copies chose different ones."""
        columns = ["observed", "missed", "size", "size_se"]
        rows = [[getattr(fit, name) for name in columns] for fit in self.fits.values()]
        table = pd.DataFrame(rows, pd.Index(list(self.fits), name="copy"), columns)
        models = [getattr(fit, "model", None) for fit in self.fits.values()]
        return table.assign(model=models) if len(set(models)) > 1 else table

    @property
    def lower_figure(self) -> bool:
        """Whether a group has no estimate in some copy, and there counts only its cases."""
        return any(fit.lower_figure for fit in self._grouped)

    @property
    def by_group(self) -> pd.DataFrame:
        """Each group's pooled estimate, if the copies were estimated by group."""
        if not self._grouped:
            raise AttributeError("These copies were not estimated by group. Give pool() a `by`.")
        return self._checked_parts(self.conf_int())

    @property
    def by_stratum(self) -> pd.DataFrame:
        """Each stratum's pooled estimate, if the copies' model has strata."""
        return self._pooled_rows([fit.by_stratum for fit in self.fits.values()], 0.95).iloc[:, :4]  # type: ignore[attr-defined]

    @property
    def deviance_pvalue(self) -> float:
        """The median of the copies' tests of fit; NaN if they have none."""
        return float(
            np.median([getattr(f, "deviance_pvalue", math.nan) for f in self.fits.values()])
        )

    @property
    def fit_pvalue(self) -> float:
        """The median of the tests of fit, among the copies that have one."""
        tested = [fit.fit_pvalue for fit in self.fits.values() if not math.isnan(fit.fit_pvalue)]
        return float(np.median(tested)) if tested else math.nan

    @property
    def averaged_size(self) -> float:
        """After a search in each copy, the mean of their model averages."""
        return float(np.mean(self._averages))

    def averaged_interval(self, level: float = 0.95) -> Interval:
        """After a search in each copy, the interval that allows for the choice of models."""
        return self.conf_int("averaged", level=level)

    @property
    def lower_bound(self) -> bool:
        """Whether some copy's estimate is only a lower bound."""
        return Doubt.LOWER_BOUND in self.doubts

    @property
    def prior_decides(self) -> bool:
        """Whether the prior decides some copy's answer."""
        return Doubt.PRIOR in self.doubts

    @property
    def _averages(self) -> list[float]:
        return [fit.averaged_size for fit in self.fits.values()]  # type: ignore[attr-defined]

    @property
    def _first(self) -> Estimate:
        return next(iter(self.fits.values()))

    @property
    def _grouped(self) -> list[GroupedEstimate]:
        return [fit for fit in self.fits.values() if isinstance(fit, GroupedEstimate)]

    @property
    def _source(self) -> Counts | None:
        return self._first._source

    @property
    def _searched(self) -> bool:
        return "averaged" in self.interval_methods and any(f._searched for f in self.fits.values())

    def _covariates_used(self) -> Collection[str] | None:
        return covariates_used(self.fits.values())

    def _redrawn(self, generator: np.random.Generator) -> Self:
        fits = {key: fit._redrawn(generator) for key, fit in self.fits.items()}
        if all(fit is self.fits[key] for key, fit in fits.items()):
            return self
        return replace(self, _intervals={}, **pooled_fields(fits))

    def _interval(self, method: str, level: float) -> Interval:
        if (method, level) not in self._intervals:
            self._intervals[method, level] = self._combined(method, level)
        return self._intervals[method, level]

    def _combined(self, method: str, level: float) -> Interval:
        fits = list(self.fits.values())
        if self._posterior is not None:
            return self._posterior._plain_interval(None, level)
        with quietly():  # what the copies say of their intervals holds for the pool
            own = [fit._plain_interval(method, level) for fit in fits]
        if method == "averaged":
            centres = [(fit.observed, size) for fit, size in zip(fits, self._averages, strict=True)]
            limits = averaged_limits(np.c_[centres, [tuple(x) for x in own]], len(fits), level)
        else:
            limits = rubin(fits).limits(level)
        texts = gathered("copy", list(self.fits), (interval.warnings for interval in own))
        notes = [warn(ModelWarning, text) for text in texts]
        if math.isnan(limits[0]):
            notes.append(warn(ModelWarning, "There is no interval: a copy has no standard error."))
        caption = f"{level * 100:g}% interval ({method}, by Rubin's rules)"
        return IntervalWithParts(*limits, level, method, tuple(notes), caption=caption)

    def _bootstrap_interval(self, level: float, **options: Any) -> Interval:
        """The percentiles of all the copies' replicates together."""
        seed = options.pop("seed", 0)
        with quietly():
            drawn = [
                bootstrap(fit, seed=None if seed is None else seed + i, **options)
                for i, fit in enumerate(self.fits.values())
            ]
        texts = gathered("copy", list(self.fits), (copy._notes for copy in drawn))
        notes = [warn(ModelWarning, text) for text in texts]
        if self.df < FEW_DF:
            message = (
                f"The {len(drawn)} copies differ much, and the bootstrap does not allow for their "
                "being so few, so it is too narrow. Impute more, or use the default interval."
            )
            notes.append(warn(ModelWarning, message))
        sizes = np.concatenate([copy._sizes for copy in drawn])
        interval = percentile_interval(sizes, self.observed, level)
        return replace(interval, warnings=(*notes, *interval.warnings))

    def _replicator(self) -> NoReturn:
        raise ModelError('Copies are resampled one by one. Use their conf_int("bootstrap").')

    def _distribution(self) -> tuple[Floats, Floats] | None:
        return self._posterior._distribution() if self._posterior else None

    def _list_sizes(self) -> pd.Series | None:
        cases = [fit._list_sizes() for fit in self.fits.values()]
        return None if cases[0] is None else pd.concat(cases, axis=1).mean(axis=1)

    def _pooled_rows(self, tables: Sequence[pd.DataFrame], level: float) -> pd.DataFrame:
        (index, rules), pooled = rubin_by_row(tables), []
        for rule in rules:
            size = rule.observed + rule.missed
            pooled.append((rule.observed, rule.missed, size, rule.se, *rule.limits(level)))
        columns = ["observed", "missed", "size", "size_se", "lower", "upper"]
        return pd.DataFrame(pooled, index, columns)

    def _with_limits(self, tables: Sequence[pd.DataFrame], interval: Interval) -> pd.DataFrame:
        """The pooled rows, with averaged limits if `interval` is averaged, or else log-normal."""
        table = self._pooled_rows(tables, interval.level).assign(method="lognormal")
        if interval.method != "averaged":
            warn_of_fixed_model(interval)
            return table
        with quietly():  # `interval` has their warnings
            own = [
                f._parts(f.conf_int("averaged", level=interval.level)) for f in self.fits.values()
            ]
        stacked = pd.concat(own)
        values = stacked[["observed", "averaged_size", "lower", "upper"]].to_numpy(float)
        rows = split(stacked.index.to_frame(index=False))[1]
        limits = [averaged_limits(values[part], len(own), interval.level) for part in rows]
        table[["lower", "upper"]] = np.where(table[["size"]].isna(), np.nan, limits)
        return table.assign(method="averaged")

    def _pooled_groups(self, interval: Interval) -> pd.DataFrame:
        tables = self._copies_parts()
        table, stacked = self._with_limits(tables, interval), pd.concat(tables)
        rows = split(stacked.index.to_frame(index=False))[1]
        copies = np.repeat([label(key) for key in self.fits], [len(part) for part in tables])
        reasons = ("In copy " + copies + ": " + stacked["no_estimate"]).to_numpy(object)
        table["model"] = [_shared(stacked["model"].iloc[part]) for part in rows]
        table["no_estimate"] = [next(iter(pd.Series(reasons[p]).dropna()), None) for p in rows]
        if self._posterior is not None:
            table["method"] = "credible"
            groups = [group for fit in self._grouped for group in fit._groups]
            for at in np.flatnonzero(table["no_estimate"].isna()):
                own = [fit for i in rows[at] if (fit := groups[i].fit) is not None]
                mixed = mixture(own, table["observed"].iloc[at], len(tables))
                limits = mixed._plain_interval(None, interval.level)
                table.iloc[at, 1:6] = (mixed.missed, mixed.size, mixed.size_se, *limits)
        cases = pd.concat([fit._list_cases() for fit in self._grouped]).to_numpy()
        means = [cases[part].sum(axis=0) / len(tables) for part in rows]
        return with_completeness(table, pd.DataFrame(means, table.index, self.lists))

    def _copies_parts(self) -> list[pd.DataFrame]:
        """Each copy's table of groups or strata, if there are any."""
        if self._grouped:
            return [fit._estimates() for fit in self._grouped]
        tables: list[Any] = [getattr(fit, "by_stratum", ()) for fit in self.fits.values()]
        return tables if max(map(len, tables)) > 1 else []

    def _parts(self, interval: Interval) -> pd.DataFrame | None:
        if self._grouped:
            return self._pooled_groups(interval)
        return self._with_limits(tables, interval) if (tables := self._copies_parts()) else None

    def _averaged_parts(self, parts: pd.DataFrame, averaged: Interval) -> pd.DataFrame | None:
        try:
            return self._parts(averaged)
        except LimitError:  # the table of the others then says that they take the model as given
            return None

    def _averaged_facts(self) -> dict[str, str]:
        return {"Averaged size": f"{self.averaged_size:,.1f}"}

    def _average_keys(self) -> dict[str, float]:
        return {"averaged_size": self.averaged_size}

    def _size_facts(self) -> dict[str, str]:
        facts = super()._size_facts()
        facts["Population size"] += " (median of the pooled posteriors)" * bool(self._posterior)
        facts["Population size"] += LOWER_FIGURE * self.lower_figure
        return facts

    def _facts(self) -> dict[str, str]:
        added = (1 + 1 / len(self.fits)) * self.between
        share = f"{added / (self.within + added):.1%}" if self.within + added > 0 else "none"
        facts = {"Imputed copies": f"{len(self.fits):,}", "Variance due to imputation": share}
        facts |= self._first._basis() | fit_facts(
            "the median of the copies' tests", self.fit_pvalue
        )
        if model := _shared(pd.Series([getattr(f, "model", None) for f in self.fits.values()])):
            facts["Model"] = model
        return facts

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"By copy": self.by_copy}

    def _json(self) -> dict[str, object]:
        variances = {"within": self.within, "between": self.between, "df": self.df}
        copies = self.by_copy.reset_index().to_dict("records")
        return {"imputations": len(self.fits), **variances, "by_copy": copies}


def pooled_fields(fits: dict[object, Estimate]) -> _Pooled:
    """The fields of a `PooledEstimate` that follow from its copies."""
    results, posterior = list(fits.values()), None
    rule = rubin(results)
    if all(fit._distribution() is not None for fit in results):
        posterior = mixture(results, rule.observed, len(results))
    return {
        "observed": rule.observed,
        "missed": posterior.missed if posterior else rule.missed,
        "size_se": posterior.size_se if posterior else rule.se,
        "fits": fits,
        "within": rule.within,
        "between": rule.between,
        "df": rule.df,
        "_declared": tuple({doubt for fit in results for doubt in fit.doubts}),
        "_posterior": posterior,
    }


def _shared(models: pd.Series) -> str | None:
    """The copies' model, if they have one."""
    distinct = models.dropna().unique()
    return None if not len(distinct) else distinct[0] if len(distinct) == 1 else "differs by copy"
