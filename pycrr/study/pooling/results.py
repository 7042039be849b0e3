"""The pooled estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pycrr._text import label
from pycrr._typing import Floats
from pycrr.errors import ModelError, ModelWarning, quietly, warn
from pycrr.group_tables import LOWER_FIGURE, group_json, group_tables
from pycrr.intervals.bootstrap import bootstrap
from pycrr.intervals.interval import Interval
from pycrr.intervals.parts import IntervalWithParts, warn_of_fixed_model
from pycrr.intervals.percentile import percentile_interval
from pycrr.posterior import Posterior
from pycrr.result import Estimate
from pycrr.study.groups.results import GroupedEstimate
from pycrr.study.parts import gathered, split
from pycrr.study.pooling.rules import Rubin, averaged_limits, mixture, rubin
from pycrr.summary import with_completeness

_FEW_DF = 30  # below this, the t quantile is over 4% larger than the normal one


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
        return self._pooled_groups(self.conf_int())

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
    def averaged_size(self) -> float:
        """After a search in each copy, the mean of their model averages."""
        return float(np.mean(self._averages))

    def averaged_interval(self, level: float = 0.95) -> Interval:
        """After a search in each copy, the interval that allows for the choice of models."""
        return self.conf_int("averaged", level=level)

    @property
    def lower_bound(self) -> bool:
        """Whether some copy's estimate is only a lower bound."""
        return any(getattr(fit, "lower_bound", False) for fit in self.fits.values())

    @property
    def prior_decides(self) -> bool:
        """Whether the prior decides some copy's answer."""
        return any(getattr(fit, "prior_decides", False) for fit in self.fits.values())

    @property
    def _averages(self) -> list[float]:
        return [fit.averaged_size for fit in self.fits.values()]  # type: ignore[attr-defined]

    @property
    def _first(self) -> Estimate:
        return next(iter(self.fits.values()))

    @property
    def _grouped(self) -> list[GroupedEstimate]:
        return [fit for fit in self.fits.values() if isinstance(fit, GroupedEstimate)]

    def _interval(self, method: str, level: float) -> Interval:
        fits = list(self.fits.values())
        if self._posterior is not None:
            return self._posterior.conf_int(level=level)
        with quietly():  # what the copies say of their intervals holds for the pool
            own = [fit.conf_int(method, level=level) for fit in fits]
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
        if self.df < _FEW_DF:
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
        """Pool each row. One that a copy lacks has nobody in that copy."""
        stacked = pd.concat(tables)
        index, rows = split(stacked.index.to_frame(index=False))
        values, pooled = stacked[["observed", "size", "size_se"]].to_numpy(float), []
        for part in rows:
            rule = Rubin.of(*np.pad(values[part], ((0, len(tables) - len(part)), (0, 0))).T)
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
        tables = [fit._estimates() for fit in self._grouped]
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
                limits = mixed.conf_int(level=interval.level)
                table.iloc[at, 1:6] = (mixed.missed, mixed.size, mixed.size_se, *limits)
        cases = pd.concat([fit._list_cases() for fit in self._grouped]).to_numpy()
        means = [cases[part].sum(axis=0) / len(tables) for part in rows]
        return with_completeness(table, pd.DataFrame(means, table.index, self.lists))

    def _parts(self, interval: Interval) -> pd.DataFrame | None:
        if self._grouped:
            return self._pooled_groups(interval)
        tables = [getattr(fit, "by_stratum", ()) for fit in self.fits.values()]
        if max(map(len, tables)) < 2:
            return None
        return self._with_limits(tables, interval)

    def _size_facts(self) -> dict[str, str]:
        facts = super()._size_facts()
        facts["Population size"] += " (median of the pooled posteriors)" * bool(self._posterior)
        facts["Population size"] += LOWER_FIGURE * self.lower_figure
        return facts

    def _facts(self) -> dict[str, str]:
        added = (1 + 1 / len(self.fits)) * self.between
        share = f"{added / (self.within + added):.1%}" if self.within + added > 0 else "none"
        facts = {"Imputed copies": f"{len(self.fits):,}", "Variance due to imputation": share}
        if prior := getattr(self._first, "prior", None):
            facts["Prior"] = prior
        if model := _shared(pd.Series([getattr(f, "model", None) for f in self.fits.values()])):
            facts["Model"] = model
        return facts

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"By copy": self.by_copy}

    def _part_tables(self, interval: Interval) -> dict[str, pd.DataFrame]:
        if self._grouped:
            return group_tables(self._pooled_groups(interval), interval.level)
        return super()._part_tables(interval)

    def _json(self) -> dict[str, object]:
        variances = {"within": self.within, "between": self.between, "df": self.df}
        copies = self.by_copy.reset_index().to_dict("records")
        return {"imputations": len(self.fits), **variances, "by_copy": copies}

    def _part_json(self, interval: Interval) -> dict[str, object]:
        keys: dict[str, object] = {}
        if "averaged" in self.interval_methods:
            with quietly():
                averaged = self.averaged_interval(interval.level).to_dict()
            keys = {"averaged_size": self.averaged_size, "averaged_interval": averaged}
        if not self._grouped:
            return keys | super()._part_json(interval)
        rows = group_json(self._pooled_groups(interval), self.lists, interval.level)
        return keys | {"lower_figure": self.lower_figure, "by_group": rows}


def _shared(models: pd.Series) -> str | None:
    """The copies' model, if they have one."""
    distinct = models.dropna().unique()
    return None if not len(distinct) else distinct[0] if len(distinct) == 1 else "differs by copy"
