"""An analysis as plain values, which the commands, `compare` and claims files share."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from inspect import signature
from typing import Any, cast

from pycrr._text import split_terms
from pycrr._typing import Source
from pycrr.data.bands import columns_of
from pycrr.data.capture import CaptureData
from pycrr.data.imperfect.lists import ImperfectLists
from pycrr.data.imperfect.rates import RATE_KEYWORDS
from pycrr.data.reader import read
from pycrr.errors import DataError, ModelError
from pycrr.estimators import find
from pycrr.models.classical.counts import Frequencies
from pycrr.models.classical.reading import read_frequencies
from pycrr.models.log_linear.results import LogLinearFit
from pycrr.result import Estimate
from pycrr.study.groups.api import by_group
from pycrr.study.pooling.api import pool


@dataclass(frozen=True)
class Analysis:
    """An estimator with its options, and the groups and imputed copies to apply it to."""

    estimator: str = "loglinear"
    options: Mapping[str, Any] = field(default_factory=dict)
    by: tuple[str, ...] = ()
    imputation: str | None = None

    def takes(self, keyword: str) -> bool:
        """Whether the estimator's function has this keyword."""
        return keyword in signature(find(self.estimator).function).parameters

    def load(
        self, source: Source, reading: Mapping[str, Any]
    ) -> CaptureData | Frequencies | ImperfectLists:
        """Read its data. `reading` has the keywords of `load_data` and of `with_errors`."""
        reading = dict(reading)
        if rates := {key: reading.pop(key) for key in RATE_KEYWORDS if key in reading}:
            return with_lists(self.load(source, reading)).with_errors(**rates)
        row = find(self.estimator)
        if row.takes[0] == "lists":
            return load_data(source, reading, self.by, self.imputation)
        keep = [*reading.get("keep", ()), *columns_of(self.by)] or None
        study = {"keep": keep, "imputation": self.imputation}
        return row.read(source, self.options, **{**reading, **study})

    def run(
        self, data: CaptureData | Frequencies | ImperfectLists, n_jobs: int | None = None
    ) -> Estimate:
        """The estimate. The workers share the copies, or the groups, or else the one fit."""
        name, by = self.estimator, self.by or None
        if isinstance(data, Frequencies) and name != "capture_model":
            raise ModelError(
                "These data are counts by number of captures, which have no lists. Use --model M0 "
                "or Mh."
            )
        if self.imputation or by:
            data = data.by_row() if isinstance(data, Frequencies) else data
            if not self.imputation:
                return by_group(data, self.by, name, n_jobs=n_jobs, **self.options)
            return pool(data, self.imputation, name, by=by, n_jobs=n_jobs, **self.options)
        workers = {"n_jobs": n_jobs} if self.takes("n_jobs") else {}
        return find(name).function(data, **self.options, **workers)

    def flags(self) -> str:
        """The flags of ``pycrr fit`` that ask for this, if its options are numbers and words."""
        words = ["--estimator", find(self.estimator).command_name]
        for keyword, value in self.options.items():
            words += [f"--{keyword.replace('_', '-')}", str(value)]
        return shlex.join(words) + self.study_flags()

    def study_flags(self) -> str:
        """The flags for the groups and the imputed copies, each after a space."""
        terms = ",".join(f'"{term}"' if len(split_terms(term)) > 1 else term for term in self.by)
        given = {"by": terms, "imputation": self.imputation}
        return "".join(f" --{name} {shlex.quote(text)}" for name, text in given.items() if text)


def load_data(
    source: Source,
    options: Mapping[str, Any],
    by: Sequence[str] = (),
    imputation: str | None = None,
) -> CaptureData | Frequencies:
    """Read data for an analysis. `options` are those of `pycrr.read`, and `occasions`."""
    options = dict(options)
    keep = [*options.pop("keep", ()), *columns_of(by)]
    options |= {"keep": keep or None, "imputation": imputation}
    if (occasions := options.pop("occasions", None)) is None:
        return read(source, **options)
    if not isinstance(source, list) or len(source) != 1:
        raise DataError("--occasions takes one file, of numbers of captures and their counts.")
    return read_frequencies(source[0], occasions, **options)


def with_lists(data: object) -> CaptureData:
    """The data, if they have the lists that a correction for errors needs."""
    if not (isinstance(data, CaptureData) and data.lists):
        raise ModelError(
            "Missed links, false links and erroneous records need a table of two to six lists, "
            "and these data are not one. Leave the rates out."
        )
    return data


def data_of(fit: Estimate) -> CaptureData | Frequencies:
    """The data that an estimator was given."""
    return cast(CaptureData | Frequencies, fit._known_origin.data)


def log_linear_twin(fit: Estimate) -> LogLinearFit:
    """The fit itself or, for a closed form that maximises a likelihood, its log-linear model."""
    twin = fit._as_log_linear() if isinstance(fit, Estimate) else fit
    if not isinstance(twin, LogLinearFit):
        raise ModelError(
            f"This needs a log-linear or Rasch fit, and got {type(fit).__name__}. "
            "Pass the result of pycrr.loglinear(data)."
        )
    return twin
