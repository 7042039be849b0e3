"""What every estimator returns."""

import math
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from pycrr._csv import write_csv
from pycrr._typing import Floats
from pycrr.data.capture import CaptureData
from pycrr.data.notices import bearing_on
from pycrr.data.reading import Reading
from pycrr.errors import (
    Caution,
    DataError,
    Doubt,
    ModelError,
    ModelWarning,
    NoEstimateError,
    gravest_first,
    quietly,
    warn,
)
from pycrr.fit_statistics import REJECTED_BELOW
from pycrr.intervals.asymptotic import lognormal, wald
from pycrr.intervals.cautions import Largest, about_parts, useless_limit
from pycrr.intervals.interval import Interval, check_level
from pycrr.intervals.parts import (
    IntervalWithParts,
    lognormal_limits,
    replicate_interval,
    warn_of_fixed_model,
)
from pycrr.intervals.runner import OPTIONS, Estimates, Replicator, run_replicates
from pycrr.part_tables import no_estimate_table, part_rows, shown_parts
from pycrr.summary import Summary as Summary
from pycrr.summary import coefficient_table as coefficient_table
from pycrr.summary import number as number
from pycrr.summary import with_completeness

_STATISTICS = (
    *("model", "deviance", "deviance_pvalue", "pearson_chi2", "df_resid"),
    *("loglik", "aic", "bic"),
)
_LISTS_SHOWN = 20
AS_GIVEN = "takes the model as given"


class Counts(Protocol):
    """Data that can be resampled: `CaptureData`, or counts by number of captures."""

    @property
    def counts(self) -> Floats: ...

    @property
    def notes(self) -> tuple[str, ...]: ...

    @property
    def reading(self) -> Reading | None: ...

    def with_counts(self, counts: Floats) -> Self: ...


class _Limits(NamedTuple):
    """An interval of the whole, and the table of groups or strata that goes with it."""

    whole: Interval
    parts: pd.DataFrame | None


class Report(NamedTuple):
    """What every account of a result holds.

    `limits` are those asked for, which programs read. People read `leading` first: the same or,
    after a search, the averaged ones. `warnings` and `notes` include the reader's.
    """

    limits: _Limits
    leading: _Limits
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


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
        if self.fit_pvalue >= REJECTED_BELOW:  # among many groups, chance alone rejects some
            found.discard(Doubt.REJECTED)
        return tuple(doubt for doubt in Doubt if doubt in found)

    @property
    def lower_figure(self) -> bool:
        """Whether the size is a total in which some group counts only its observed cases."""
        return False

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
        interval = self._plain_interval(method, level, **options)
        notes = [warn(ModelWarning, text) for text in useless_limit(interval, self.size)]
        return replace(interval, warnings=(*notes, *interval.warnings)) if notes else interval

    def reported_interval(self, level: float = 0.95) -> Interval:
        """The interval to report: the averaged one after a search, and else the default."""
        return self.conf_int("averaged" if self._searched else None, level=level)

    def cautions(self, interval: Interval | None = None) -> tuple[str, ...]:
        """Every warning of `summary`: the reader's, the fit's and the intervals', gravest first."""
        return self._report(interval).warnings

    def _plain_interval(self, method: str | None, level: float, **options: Any) -> Interval:
        """`conf_int`, for a group or copy whose limits are judged with those of the others."""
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
        report, source = self._report(interval), self._source
        interval, parts = report.limits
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
            **self._averaged_json(report),
            **({} if parts is None else self._part_json(parts, interval.level)),
            "completeness": self.completeness(interval).drop(columns="cases").to_dict("index"),
            "reading": source and source.reading and source.reading.to_dict(),
            "notes": list(report.notes),
            "warnings": list(report.warnings),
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
        kind = "lower figure" if self.lower_figure else "total"
        if (parts := self._checked_parts(interval)) is None:
            table, kinds = whole.rename_axis("population"), [kind]
        else:
            keys = parts.index.to_frame(index=False).astype(object)
            keys.loc[len(keys)] = "all"
            table = pd.concat([parts, whole], ignore_index=True)
            table = table.set_axis(keys.set_index(list(keys)).index)
            kinds = [_kind(parts)] * len(parts) + [kind]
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
        report, facts = self._report(interval), self._size_facts()
        facts |= self._interval_facts(report)
        if self.doubts:
            facts["Not to be relied on"] = "; ".join(self.doubts)
        facts |= self._facts()
        if (source := self._source) and source.reading:
            facts["Read as"] = str(source.reading)
        tables = {**self._part_tables(report), **self._tables()}
        if 0 < len(shares := self.completeness(report.leading.whole)) <= _LISTS_SHOWN:
            percent = shares.drop(columns="cases").map(lambda x: "-" if x != x else f"{x:.1%}")
            percent.insert(0, "cases", shares["cases"].map("{:,.10g}".format))
            tables["Completeness: each list's share of the size"] = percent
        return Summary.of(self.estimator, facts, tables, report.warnings, report.notes)

    def _report(self, interval: Interval | None, with_reader: bool = True) -> Report:
        interval = interval or self.conf_int()
        limits = leading = _Limits(interval, self._parts(interval))
        if self._searched and interval.method != "averaged":
            averaged, parts = self.reported_interval(interval.level), limits.parts
            parts = None if parts is None else self._averaged_parts(parts, averaged)
            leading = _Limits(averaged, parts)
        source = self._source if with_reader else None
        remarks = bearing_on(source.notes if source else (), self._covariates_used())
        texts = [*(note for note in remarks if note.loud), *self.warnings]
        faults: dict[str, str] = {}  # one that both sets of limits have is said of the leading
        for whole, parts in (limits, leading):
            faults |= {} if parts is None else about_parts(parts, whole, _kind(parts))
        texts += [warn(ModelWarning, text) for text in faults.values()]
        texts += [*leading.whole.warnings, *interval.warnings]
        notes = tuple(note for note in remarks if note not in texts)
        return Report(limits, leading, gravest_first(texts), notes)

    def _checked_parts(self, interval: Interval) -> pd.DataFrame | None:
        """`_parts`, with their warnings. Limits that are not to be reported need only agree."""
        if (parts := self._parts(interval)) is not None:
            leads = not self._searched or interval.method == "averaged"
            for topic, text in about_parts(parts, interval, _kind(parts)).items():
                if leads or topic == "above":
                    warn(ModelWarning, text)
        return parts

    def _interval_facts(self, report: Report) -> dict[str, str]:
        (leading, parts), asked = report.leading, report.limits.whole
        facts = {leading.label: str(leading)}
        if self._searched:
            facts[leading.label] += " (report this one: it allows for the choice of the model)"
            other = "repeats the search" if asked.method == "bootstrap" else AS_GIVEN
            facts.setdefault(asked.label, f"{asked} ({other})")
            facts |= self._averaged_facts()
        if parts is not None and _kind(parts) == "group" and (largest := Largest.of(parts)):
            facts["Largest group"] = str(largest)
        return facts

    def _part_tables(self, report: Report) -> dict[str, pd.DataFrame]:
        tables: dict[str, pd.DataFrame] = {}
        for whole, parts in (report.leading, report.limits):
            if parts is not None:
                method = parts["method"].dropna().mode().iloc[0]
                caption = f"By {_kind(parts)}, with {whole.level * 100:g}% {method} intervals"
                given = self._searched and method not in ("averaged", "bootstrap")
                tables[caption + f"; each {AS_GIVEN}" * given] = shown_parts(parts)
        parts = report.limits.parts
        return tables | ({} if parts is None else no_estimate_table(parts))

    def _averaged_json(self, report: Report) -> dict[str, object]:
        if "averaged" not in self.interval_methods:
            return {}
        with quietly():
            averaged = self.conf_int("averaged", level=report.limits.whole.level)
        return {**self._average_keys(), "averaged_interval": averaged.to_dict()}

    # What follows is for subclasses to override. docs/reference/architecture.md says when.

    def _covariates_used(self) -> Collection[str] | None:
        """The covariates that bear on the fit, or None if any may."""
        data = self._source
        return list(data.covariates) if isinstance(data, CaptureData) else None

    @property
    def _source(self) -> Counts | None:
        """The data, for their reading and their notes."""
        return self._origin.data if self._origin else None

    @property
    def _searched(self) -> bool:
        """Whether the data chose the model, so that the averaged interval is the one to report."""
        return False

    def _redrawn(self, generator: np.random.Generator) -> "Estimate":
        """What another run might have given. It is the result itself unless that is random."""
        return self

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

    def _part_json(self, parts: pd.DataFrame, level: float) -> dict[str, object]:
        kind = _kind(parts)
        flag = {"lower_figure": self.lower_figure} if kind == "group" else {}
        return {**flag, f"by_{kind}": part_rows(parts, kind, level)}

    def _total_columns(self, interval: Interval) -> dict[str, object]:
        """What else the whole population's row of `to_frame` has."""
        return {"model": model} if (model := getattr(self, "model", None)) else {}

    def _averaged_parts(self, parts: pd.DataFrame, averaged: Interval) -> pd.DataFrame | None:
        """After a search, `_parts` with their averaged limits, if they have any."""
        if "averaged_lower" not in parts:
            return None
        limits = {key: parts[f"averaged_{key}"] for key in ("lower", "upper")}
        return parts.assign(**limits, method="averaged")

    def _averaged_facts(self) -> dict[str, str]:
        """After a search, the line of the summary that gives the averaged size."""
        return {}

    def _average_keys(self) -> dict[str, float]:
        """After a search, the averaged size and any standard error, by their names in JSON."""
        return {}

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


def _kind(parts: pd.DataFrame) -> str:
    return "group" if "no_estimate" in parts else "stratum"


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
