"""The result of a model search."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from pycrr._options import check_count
from pycrr._typing import Bools
from pycrr.errors import ModelError, ModelWarning, NoEstimateError, quietly, warn
from pycrr.fit_statistics import deviance_facts
from pycrr.intervals.interval import Interval, check_level
from pycrr.models.log_linear.results import LogLinearFit
from pycrr.models.search.averaging import Average
from pycrr.models.search.bootstrap import SelectionBootstrap, SelectionReplicator, bootstrap
from pycrr.models.search.procedure import Procedure
from pycrr.models.search.ranking import Ranking
from pycrr.result import Estimate

Path = list[tuple[Bools, float]]  # each step's model and p-value

_SHOWN = 10
_MOST_STRATA = 100  # whose averages are reported unasked
_AVERAGED = {
    "averaged_size": "size",
    "averaged_se": "size_se",
    "averaged_lower": "lower",
    "averaged_upper": "upper",
}
_SPARSE = 0.3  # the missed count's relative error, as from an overlap of about ten cases
_CLEARLY_ABOVE = 1.1
_INTERVALS = ("profile", "averaged", "lognormal", "wald", "bootstrap")
_BOOTSTRAP_OPTIONS = ("replicates", "seed", "top", "resample", "n_jobs", "progress")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SearchResult(Estimate):
    """The estimate of the chosen model, with the models that it was chosen from.

    Attributes
    ----------
    model
        The chosen model in bracket notation, where the lists are numbered from 1.
    best
        Its full fit.
    size_se
        Its standard error, which takes the model as given. `averaged_interval` does not.
    """

    model: str
    best: LogLinearFit
    _procedure: Procedure
    _ranking: Ranking
    _average: Average
    _path: Path | None

    interval_methods: ClassVar[tuple[str, ...]] = _INTERVALS

    @property
    def method(self) -> str:
        return "exhaustive" if self._path is None else "stepwise"

    @property
    def criterion(self) -> str:
        return self._procedure.criterion

    @property
    def ranked_by(self) -> str:
        """The column that orders `table`: the criterion, or BIC after a search by p-values."""
        return self._procedure.ranked_by

    @property
    def table(self) -> pd.DataFrame:
        """Every model that was fitted, the best first and those without an estimate last.

        `delta` is the criterion less the best model's. `no_estimate` is empty, or says why a
        model has no size and which empty cells are to blame.
        """
        return self._ranking.table.copy()

    @property
    def close(self) -> pd.DataFrame:
        """The rows of `table` within 6 of the best criterion, or as good as the chosen model."""
        return self._ranking.table[self._ranking.close].copy()

    @property
    def steps(self) -> pd.DataFrame | None:
        """The path of a stepwise search."""
        if self._path is None:
            return None
        space, rows = self._ranking.space, np.array([row for row, _ in self._path])
        changes = ["start", *map(space.change, rows[:-1], rows[1:])]
        steps = pd.DataFrame({"change": changes, "model": space.names(rows)}).rename_axis("step")
        if self.criterion == "pvalue":
            steps["pvalue"] = [p for _, p in self._path]
        return steps.join(self._ranking.table[["size", self.ranked_by]], on="model")

    @property
    def weights(self) -> pd.Series:
        """``exp(-delta / 2)``, scaled to sum to one over the models that have an estimate."""
        return self._ranking.table["weight"].copy()

    @property
    def averaged_size(self) -> float:
        """The weighted mean of the sizes."""
        return self._ranking.averaged_size

    @property
    def averaged_se(self) -> float:
        """``sqrt(sum of weight (se² + (size - averaged_size)²))`` (Burnham and Anderson 2004)."""
        return self._ranking.averaged_se

    def averaged_interval(self, level: float = 0.95) -> Interval:
        """The interval to report after a search. It allows for the choice of the model.

        It averages the models' tail areas, once with `weights` and once with weights that favour
        the larger models, and takes the outer limits. ``conf_int("averaged")`` is the same.

        Parameters
        ----------
        level
            The confidence level.

        Returns
        -------
        Interval
            It always holds `size` and `averaged_size`.

        Examples
        --------
        >>> result = pycrr.search(pycrr.datasets.load("dementia"))
        >>> lower, upper = result.averaged_interval()
        >>> lower < result.averaged_size < upper
        True
        """
        return self.conf_int("averaged", level=level)

    def averaged_by_stratum(self, level: float = 0.95) -> pd.DataFrame:
        """`averaged_size`, `averaged_se` and `averaged_interval` in each stratum.

        Parameters
        ----------
        level
            The confidence level.

        Returns
        -------
        pandas.DataFrame
            `observed`, `size`, `size_se`, `lower` and `upper`, for each combination of the varied
            and forced covariates.

        Examples
        --------
        >>> result = pycrr.search(pycrr.datasets.load("aii-sex"), vary="sex")
        >>> len(result.averaged_by_stratum())
        2
        """
        check_level(level)
        return self._average.by_stratum(self.best._strata(), level)

    @property
    def by_stratum(self) -> pd.DataFrame:
        """The chosen model's sizes by stratum."""
        return self.best.by_stratum

    @property
    def deviance_pvalue(self) -> float:
        """The chosen model's test of fit."""
        return self.best.deviance_pvalue

    @property
    def fit_pvalue(self) -> float:
        return self.deviance_pvalue

    def profile_loglik(self, sizes: Iterable[float]) -> pd.Series:
        """The chosen model's profile log-likelihood at each size."""
        return self.best.profile_loglik(sizes)

    def fit(self, model: str) -> LogLinearFit:
        """The full fit of any model in `table`.

        Parameters
        ----------
        model
            Its name there.

        Returns
        -------
        LogLinearFit

        Examples
        --------
        >>> pycrr.search(pycrr.datasets.load("dementia")).fit("[12,3]").model
        'R1*R2 + R3'
        """
        ranking = self._ranking
        if model not in ranking.table.index:
            raise ModelError(
                f"The search has no model {model!r}. Give a name from its table, such as "
                f"{self.model!r}."
            )
        at = ranking.table.index.get_loc(model)
        if reason := ranking.fits.reason[at]:
            raise NoEstimateError(f"{model} has no estimate. {reason}.")
        return ranking.space.full_fit(ranking.rows[at], ranking.fits, at)

    def bootstrap(
        self,
        *,
        replicates: int = 1_000,
        seed: int | None = 0,
        top: int | None = None,
        resample: Literal["cases", "population"] = "cases",
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> SelectionBootstrap:
        """Resample the cases and repeat the whole search on each sample.

        Parameters
        ----------
        replicates, seed
            How many samples, and what repeats them. None picks a seed, which the result keeps.
        top
            Let each replicate choose among only this many of the best models, to save time.
        resample
            ``"cases"`` draws as many cases as were observed, as the paper does. ``"population"``
            also lets their number vary, as it would in a population of the estimated size.
        n_jobs, progress
            Workers, which do not change the result, and whether to show a progress bar.

        Returns
        -------
        SelectionBootstrap
            Each replicate's size and model. `conf_int` gives the BCa interval.

        References
        ----------
        Silverman, Chan and Vincent (2024), Statistics and Computing 34, 44.

        Examples
        --------
        >>> drawn = pycrr.search(pycrr.datasets.load("dementia")).bootstrap(replicates=200)
        >>> round(float(drawn.selected["share"].sum()), 6)
        1.0
        """
        procedure = self._procedure
        if top is not None:
            if procedure.candidates is None:
                raise ModelError("top is for an exhaustive search. Leave it out.")
            check_count("top", top, 2**62)
            kept = min(top, self._ranking.exists.sum())
            procedure = replace(procedure, candidates=self._ranking.rows[:kept])
        return bootstrap(
            procedure,
            self,
            replicates=replicates,
            seed=seed,
            resample=resample,
            n_jobs=n_jobs,
            progress=progress,
        )

    @property
    def _searched(self) -> bool:
        return len(self._ranking.rows) > 1

    def _covariates_used(self) -> list[str]:
        return self.best._covariates_used()

    def _interval(self, method: str, level: float) -> Interval:
        if method == "averaged":
            averaged = self._average.interval(level)
            return replace(
                averaged, warnings=(*self._short_of_profile(averaged), *averaged.warnings)
            )
        interval = self.best._plain_interval(method, level)
        if not self._searched:
            return interval
        message = (
            f"The {method} interval and the standard error treat the chosen model as known in "
            "advance, so they are too narrow. Report the averaged interval, which allows for the "
            'choice: --interval averaged, or conf_int("averaged") in Python.'
        )
        return replace(interval, warnings=(*interval.warnings, warn(ModelWarning, message)))

    def _short_of_profile(self, averaged: Interval) -> tuple[str, ...]:
        """The average takes each log missed count as normal, which cuts a small overlap's tail."""
        if not self.size_se > _SPARSE * self.missed:
            return ()
        with quietly():
            upper = self.best._plain_interval("profile", averaged.level).upper
        if not upper > _CLEARLY_ABOVE * averaged.upper:
            return ()
        reach = "has no upper limit" if np.isinf(upper) else f"reaches {upper:,.0f}"
        message = (
            f"The averaged interval ends too low, at {averaged.upper:,.0f}, because the lists "
            f"overlap so little. The chosen model's own profile interval {reach}. Report that too."
        )
        return (warn(ModelWarning, message),)

    def _bootstrap_interval(self, level: float, **options: Any) -> Interval:
        if unknown := [name for name in options if name not in _BOOTSTRAP_OPTIONS]:
            raise ModelError(
                f"This bootstrap takes no {unknown[0]}. It has: {', '.join(_BOOTSTRAP_OPTIONS)}."
            )
        return self.bootstrap(**options)._plain_interval(None, level)

    def _replicator(self) -> SelectionReplicator:
        return SelectionReplicator(self._procedure)

    def _parts(self, interval: Interval) -> pd.DataFrame | None:
        parts, asked = super()._parts(interval), interval.method == "averaged"
        if parts is None or (len(parts) > _MOST_STRATA and not asked):
            return parts
        with quietly():
            averaged = self.averaged_by_stratum(interval.level)
        if asked:
            parts = parts.assign(
                lower=averaged["lower"], upper=averaged["upper"], method="averaged"
            )
        return parts.assign(**{name: averaged[own].to_numpy() for name, own in _AVERAGED.items()})

    def _total_columns(self, interval: Interval) -> dict[str, object]:
        with quietly():
            limits = self.averaged_interval(interval.level)
        values = (self.averaged_size, self.averaged_se, *limits)
        return {**super()._total_columns(interval), **dict(zip(_AVERAGED, values, strict=True))}

    def _averaged_facts(self) -> dict[str, str]:
        among = " of the models tried" * (self._path is not None)
        weights = f"{self.ranked_by.upper()} weights{among}"
        error = f"standard error {self.averaged_se:,.1f}"
        return {"Averaged size": f"{self.averaged_size:,.1f} ({error}; {weights})"}

    def _average_keys(self) -> dict[str, float]:
        return {"averaged_size": self.averaged_size, "averaged_se": self.averaged_se}

    def _json(self) -> dict[str, object]:
        models, steps = self._ranking.table.reset_index().to_dict("records"), self.steps
        return {
            **self.best._json(),
            "model": self.model,
            "formula": self.best.model,
            "method": self.method,
            "criterion": self.criterion,
            "steps": None if steps is None else steps.to_dict("records"),
            "models": [{**row, "no_estimate": row["no_estimate"] or None} for row in models],
        }

    def _size_facts(self) -> dict[str, str]:
        numbered = ", ".join(f"{i} {name}" for i, name in enumerate(self.lists, 1))
        facts = {**super()._size_facts(), "Lists": numbered}
        facts["Standard error"] += " (if this model is taken as given)"
        return {"Lists": numbered, "Chosen model": self.model, **facts}

    def _facts(self) -> dict[str, str]:
        table, sizes, name = self._ranking.table, self.close["size"], self.ranked_by.upper()
        rule = name if self.criterion != "pvalue" else f"p < {self._procedure.threshold:g}"
        missing = int(table["size"].isna().sum())
        facts = {
            "Formula": self.best.model,
            **deviance_facts(self.best.deviance, self.best.df_resid, self.deviance_pvalue),
            "Search": f"{self.method}, by {rule}; {len(table):,} model{'s' * (len(table) > 1)}"
            + f", {missing:,} without an estimate" * bool(missing),
        }
        if len(sizes) > 1:
            facts[f"The {len(sizes):,} best models"] = f"{sizes.min():,.1f} to {sizes.max():,.1f}"
        return facts

    def _tables(self) -> dict[str, pd.DataFrame]:
        table, exists, criterion = self._ranking.table, self._ranking.exists, self.ranked_by
        shown = ["size", "size_se", "deviance", "df_resid", criterion, "delta", "weight"]
        tables = {} if (steps := self.steps) is None else {"Steps": steps}
        tables[f"Best models by {criterion.upper()}"] = table.loc[exists, shown].head(_SHOWN)
        if not exists.all():
            failed = table.loc[~exists, "no_estimate"]
            caption = "No estimate" + f" (the first 5 of {len(failed):,})" * (len(failed) > 5)
            width = np.max(failed.head(5).str.len())
            tables[caption] = failed.head(5).str.ljust(width).rename("").to_frame()
        return tables
