"""What every estimator returns."""

import math
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd

from pycrr._csv import write_csv
from pycrr._typing import Floats
from pycrr.data.capture import CaptureData
from pycrr.errors import Caution, DataError, Doubt, ModelError, NoEstimateError, quietly
from pycrr.intervals.asymptotic import lognormal, wald
from pycrr.intervals.interval import Interval, check_level
from pycrr.intervals.parts import (
    IntervalWithParts,
    lognormal_limits,
    replicate_interval,
    warn_of_fixed_model,
)
from pycrr.intervals.runner import OPTIONS, Estimates, Replicator, run_replicates
from pycrr.summary import Summary as Summary
from pycrr.summary import coefficient_table as coefficient_table
from pycrr.summary import labelled_rows, with_completeness
from pycrr.summary import number as number

_STATISTICS = (
    *("model", "deviance", "deviance_pvalue", "pearson_chi2", "df_resid"),
    *("loglik", "aic", "bic"),
)
_LISTS_SHOWN = 20


class Counts(Protocol):
    """Data that can be resampled: `CaptureData`, or counts by number of captures."""

    @property
    def counts(self) -> Floats: ...

    def with_counts(self, counts: Floats) -> Self: ...


@dataclass(frozen=True, eq=False)
class Origin:
    """The data of an estimate, and the call that makes the same estimate from other data."""

    data: Counts
    fit: Callable[[Any], "Estimate"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate:
    """An estimate of a population's size.

    Attributes
    ----------
    estimator
        The name of the method.
    lists
        The lists that were used.
    observed, missed, size
        Cases on at least one list, the estimate of those on none, and their sum.
    size_se
        The standard error of `size`. It is NaN only with a warning that says why.
    warnings
        The text of each warning that the fit gave.
    """

    estimator: str
    lists: tuple[str, ...]
    observed: float
    missed: float
    size_se: float
    warnings: tuple[str, ...] = ()
    _origin: Origin | None = None
    _declared: tuple[Doubt, ...] = ()  # doubts that no warning carries: a bound by design, say

    # The first is the default.
    interval_methods: ClassVar[tuple[str, ...]] = ("lognormal", "wald", "bootstrap")

    @property
    def size(self) -> float:
        return self.observed + self.missed

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Why the size cannot be relied on, the gravest reason first; empty if none is known."""
        found = {*self._declared, *(Caution.of(text).doubt for text in self.warnings)}
        return tuple(doubt for doubt in Doubt if doubt in found)

    @property
    def fit_pvalue(self) -> float:
        """The p-value of the method's test of fit. It is NaN if the fit is untested."""
        return math.nan

    def conf_int(
        self, method: str | None = None, *, level: float = 0.95, **options: Any
    ) -> Interval:
        """An interval for the size.

        Parameters
        ----------
        method
            One of `interval_methods`. The default is the first.
        level
            The confidence level.
        **options
            For the bootstrap, those of `pycrr.bootstrap`.

        Returns
        -------
        Interval
            It unpacks as ``lower, upper``.

        Examples
        --------
        >>> print(pycrr.chapman({"11": 30, "10": 60, "01": 50}).conf_int("lognormal"))
        196.8 to 304.9
        """
        check_level(level)
        method = method or self.interval_methods[0]
        if method not in self.interval_methods:
            raise ModelError(
                f"{self.estimator} has no {method!r} interval. "
                f"Choose from: {', '.join(self.interval_methods)}."
            )
        if method == "bootstrap":
            return self._bootstrap_interval(level, **options)
        if options:
            raise ModelError(f"The {method} interval takes no {', '.join(options)}. Leave it out.")
        return self._interval(method, level)

    def to_dict(self, interval: Interval | None = None) -> dict[str, object]:
        """The keys that the commands print as JSON, with `interval` or else the default one."""
        interval = interval or self.conf_int()
        return {
            "estimator": self.estimator,
            "lists": self.lists,
            "observed": int(self.observed) if float(self.observed).is_integer() else self.observed,
            "missed": self.missed,
            "size": self.size,
            "size_se": self.size_se,
            "interval": interval.to_dict(),
            "fit_pvalue": self.fit_pvalue,
            "doubts": [doubt.value for doubt in self.doubts],
            **self._json(),
            **self._part_json(interval),
            "completeness": self.completeness(interval).drop(columns="cases").to_dict("index"),
            "warnings": list(dict.fromkeys((*self.warnings, *interval.warnings))),
        }

    def completeness(self, interval: Interval | None = None) -> pd.DataFrame:
        """Each list's cases, and their share of the size, with the limits that `interval` gives."""
        cases = self._list_sizes()
        cases = pd.Series(dtype=float) if cases is None else cases
        lower, upper = interval or self.conf_int()
        sizes = {"estimate": self.size, "lower": upper, "upper": max(lower, self.observed)}
        return pd.DataFrame({"cases": cases} | {key: cases / size for key, size in sizes.items()})

    def to_frame(self, interval: Interval | None = None) -> pd.DataFrame:
        """A row for each group or stratum, if there are any, and last the whole population.

        The column `row` tells them apart. The limits are those of `interval`, or else of the
        default one; strata have log-normal limits unless it is a bootstrap's.
        """
        interval = interval or self.conf_int()
        numbers = {name: getattr(self, name) for name in ("observed", "missed", "size", "size_se")}
        limits = {"lower": interval.lower, "upper": interval.upper, "method": interval.method}
        whole = pd.DataFrame(numbers | limits | self._total_columns(interval), ["all"])
        if (cases := self._list_sizes()) is not None:
            whole = with_completeness(whole, pd.DataFrame([cases], whole.index))
        kind = "lower figure" if getattr(self, "lower_figure", False) else "total"
        if (parts := self._parts(interval)) is None:
            table, kinds = whole.rename_axis("population"), [kind]
        else:
            keys = parts.index.to_frame(index=False).astype(object)
            keys.loc[len(keys)] = "all"
            table = pd.concat([parts, whole], ignore_index=True)
            table = table.set_axis(keys.set_index(list(keys)).index)
            kinds = ["group" if "no_estimate" in parts else "stratum"] * len(parts) + [kind]
        table.insert(0, "row", kinds)
        table.insert(table.columns.get_loc("method"), "level", interval.level)
        return table

    def to_csv(self, path: str | os.PathLike[str], interval: Interval | None = None) -> None:
        """Write `to_frame`. Text that a spreadsheet would take for a formula gets a leading '."""
        write_csv(self.to_frame(interval), path)

    def summary(self, interval: Interval | None = None) -> Summary:
        """The estimate for reading, with `interval` or else the default 95% interval."""
        if not isinstance(interval, Interval | None):
            raise ModelError(f"summary takes an interval, such as fit.conf_int({interval!r}).")
        interval = interval or self.conf_int()
        facts = {**self._size_facts(), **self._interval_facts(interval), **self._facts()}
        tables = {**self._part_tables(interval), **self._tables()}
        if 0 < len(shares := self.completeness(interval)) <= _LISTS_SHOWN:
            percent = shares.drop(columns="cases").map(lambda x: "-" if x != x else f"{x:.1%}")
            percent.insert(0, "cases", shares["cases"].map("{:,.10g}".format))
            tables["Completeness: each list's share of the size"] = percent
        warnings = tuple(dict.fromkeys((*self.warnings, *interval.warnings)))
        data = self._origin and self._origin.data
        warnings = (*getattr(data, "warnings", ()), *warnings)
        notes = [note for note in getattr(data, "notes", ()) if note not in warnings]
        return Summary.of(self.estimator, facts, tables, warnings, notes)

    # What follows is for subclasses to override. docs/architecture.md says when.

    def _covariates_used(self) -> Collection[str] | None:
        """The covariates that bear on the fit, or None if any may."""
        data = self._origin and self._origin.data
        return list(data.covariates) if isinstance(data, CaptureData) else None

    def _interval(self, method: str, level: float) -> Interval:
        """Subclasses compute their own methods here and pass the others up."""
        formula = wald if method == "wald" else lognormal
        return formula(self.observed, self.missed, self.size_se, level)

    def _bootstrap_interval(self, level: float, **options: Any) -> Interval:
        if unknown := [name for name in options if name not in OPTIONS]:
            raise ModelError(f"The bootstrap takes no {unknown[0]}. It has: {', '.join(OPTIONS)}.")
        strata = self._strata()
        drawn = run_replicates(self._replicator(), self.size, strata, **options)
        notes = drawn.notes()
        interval = replicate_interval(drawn.estimates, strata, self.observed, level)
        return replace(interval, warnings=(*notes, *interval.warnings))

    def _replicator(self) -> Replicator[Any]:
        """How the bootstrap draws and fits. The default uses `_simulate` and `_refit`."""
        return _OneByOne(self)

    def _strata(self) -> pd.DataFrame | None:
        """If the replicator reports strata: each one's `observed`, `size` and `least` size."""
        return None

    def _simulate(self, generator: np.random.Generator) -> Counts:
        """The cases observed in a population of the estimated size, drawn afresh.

        Each pattern keeps its observed share, and the missed cases have theirs.
        """
        data = self._known_origin.data
        shares = np.append(data.counts, max(self.missed, 0))
        cases = generator.multinomial(max(round(self.size), 1), shares / shares.sum())
        return data.with_counts(cases[:-1].astype(float))

    def _refit(self, data: Counts) -> "Estimate":
        """The same method, with the same options, on other data."""
        return self._known_origin.fit(data)

    def _distribution(self) -> tuple[Floats, Floats] | None:
        """For a posterior: the sizes and their probabilities."""
        return None

    def _as_log_linear(self) -> "Estimate":
        """The log-linear fit that gives this estimate, if that is another object."""
        return self

    def _json(self) -> dict[str, object]:
        """The keys of `to_dict` that follow the interval."""
        keys: dict[str, object] = {key: dict(getattr(self, key, {})) for key in ("params", "bse")}
        keys |= {key: getattr(self, key) for key in _STATISTICS if hasattr(self, key)}
        return keys

    def _list_sizes(self) -> pd.Series | None:
        """The cases on each list, if the data have lists."""
        return getattr(self._origin and self._origin.data, "list_sizes", None)

    def _parts(self, interval: Interval) -> pd.DataFrame | None:
        """A row for each stratum, with its `lower` and `upper` limit and their `method`."""
        strata = getattr(self, "by_stratum", None)
        if strata is None or len(strata) < 2:
            return None
        if isinstance(interval, IntervalWithParts) and len(interval.parts):
            limits = interval.parts
        else:
            limits = lognormal_limits(strata, interval.level)
            warn_of_fixed_model(interval)
        return strata.assign(**{name: limits[name].to_numpy() for name in limits})

    def _part_tables(self, interval: Interval) -> dict[str, pd.DataFrame]:
        if (parts := self._parts(interval)) is None:
            return {}
        kind = f"{interval.level * 100:g}% {parts['method'].iloc[0]} intervals"
        return {f"By stratum, with {kind}": parts.drop(columns="method")}

    def _part_json(self, interval: Interval) -> dict[str, object]:
        if (parts := self._parts(interval)) is None:
            return {}
        rows = labelled_rows(parts, "stratum")
        for row in rows:
            limits = {key: row.pop(key) for key in ("lower", "upper", "method")}
            row["interval"] = {**limits, "level": interval.level}
        return {"by_stratum": rows}

    def _total_columns(self, interval: Interval) -> dict[str, object]:
        """What else the whole population's row of `to_frame` has."""
        return {"model": model} if (model := getattr(self, "model", None)) else {}

    def _interval_facts(self, interval: Interval) -> dict[str, str]:
        return {interval.label: str(interval)}

    @property
    def _known_origin(self) -> Origin:
        if self._origin is None:
            raise ModelError(f"{self.estimator} cannot be fitted again. Give the fit itself.")
        return self._origin

    def _facts(self) -> dict[str, str]:
        """Lines of the summary that follow the interval."""
        return {}

    def _basis(self) -> dict[str, str]:
        """The `_facts` that say what the interval rests on, which totals and pools repeat."""
        return {}

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Tables of the summary, by caption."""
        return {}

    def _size_facts(self) -> dict[str, str]:
        error = "none" if math.isnan(self.size_se) else f"{self.size_se:,.1f}"
        return {
            "Lists": ", ".join(self.lists),
            "Observed": f"{self.observed:,.10g}",
            "Missed": f"{self.missed:,.1f}",
            "Population size": f"{self.size:,.1f}",
            "Standard error": error,
        }

    def _brief(self) -> Summary:
        return Summary.of(self.estimator, self._size_facts(), warnings=self.warnings)

    def __repr__(self) -> str:
        return str(self._brief())

    def _repr_html_(self) -> str:
        return self._brief()._repr_html_()


class _OneByOne(Replicator[list[Counts]]):
    """Any estimate's bootstrap, through its `_simulate` and `_refit`."""

    name = "bootstrap"

    def __init__(self, fit: Estimate) -> None:
        self._fit = fit

    def sample(self, seed: np.random.SeedSequence, count: int) -> list[Counts]:
        generator = np.random.default_rng(seed)
        return [self._fit._simulate(generator) for _ in range(count)]

    def estimate(self, samples: list[Counts]) -> Estimates:
        with quietly():
            return Estimates(np.array([self._size(data) for data in samples]))

    def _size(self, data: Counts) -> float:
        if not data.counts.any():
            return math.nan
        try:
            return self._fit._refit(data).size
        except NoEstimateError as error:
            return float(data.counts.sum()) + error.missed
        except (DataError, ModelError):  # the options suit the data, so it is this sample's fault
            return math.nan
