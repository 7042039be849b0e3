"""Make the fits that a claims file states.

The file picks an estimator from a fixed list and gives it plain values, so it cannot run code.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pycrr
from pycrr.errors import ModelError, NoEstimateError, PycrrError, quietly
from pycrr.toolkit import RUN_OPTIONS, SAMPLER, Analysis, redrawn
from rref.cells import MonteCarlo
from rref.claims.quantities import read_quantity, split_quantity, uses_interval
from rref.claims.schema import check, require_choice
from rref.errors import ClaimsError

# The first is the default. The last two take no data, or more than data, so they are not rows.
ESTIMATORS = (*pycrr.estimators.ESTIMATORS, "multiplier", "sensitivity")
_NOT_OPTIONS = ("data", "model", "occasions")  # the data state their occasions
_FIT_KEYS = ("data", "estimator", "model", "options", "by", "imputation")
_ARRAYS = {"count": str, "merge": str, **dict.fromkeys(("yes", "no", "missing"), (str, int))}
_ORIGINS = ("file", "dataset", "counts", "totals")
_REDRAWS = 50  # so a Monte Carlo error is known to within a tenth
_RESEEDS = 12  # fewer, since each is a whole bootstrap
_LIMIT_ALLOWANCE = 3  # times the precision of the size
_FIRST_SAMPLER = (
    f"Without `sampler = {SAMPLER}` the number may come from a run whose short warm-up biased the "
    "tails, so the error that such a run allowed itself is added."
)


def check_settings(settings: Mapping[str, Any], where: str) -> None:
    """Raise a ClaimsError for what is wrong with a cell's settings, short of fitting."""
    name = _name(settings)
    require_choice(name, ESTIMATORS, "estimator", where)
    if "data" in settings:
        _check_data(settings["data"], where)
    if not all(isinstance(term, str) for term in _files(settings.get("by", []))):
        raise ClaimsError(f"{where}: `by` takes a covariate, or an array of them.")
    if settings.keys() & {"by", "imputation"} and name not in pycrr.estimators.ESTIMATORS:
        raise ClaimsError(f"{where}: {name} takes no `by` or `imputation`. Leave it out.")
    parameters = _parameters(name)
    options = [key for key in parameters if key not in (*_NOT_OPTIONS, *RUN_OPTIONS)]
    for key in settings.get("options", {}):
        require_choice(key, options, f"option of {name}", where)


def check_fit(settings: Mapping[str, Any], where: str) -> None:
    """Raise a ClaimsError unless the settings state a whole fit and a quantity of it."""
    if "quantity" not in settings:
        raise ClaimsError(
            f"{where}: nothing says what this number is. Give `data` and a `quantity`, "
            "or say why it is `unavailable`."
        )
    split_quantity(settings["quantity"], where)
    name = _name(settings)
    parameters = _parameters(name)
    if "model" in settings and "model" not in parameters:
        raise ClaimsError(f"{where}: {name} takes no `model`. Leave it out, or use `options`.")
    for key, parameter in parameters.items():
        given = key in settings or key in settings.get("options", {})
        if parameter.default is parameter.empty and not given:
            missing = "`data`" if key == "data" else f"the option {key!r}"
            raise ClaimsError(f"{where}: {name} needs {missing}. Add it.")


def _check_data(data: Mapping[str, Any], where: str) -> None:
    if sum(key in data for key in _ORIGINS) != 1:
        raise ClaimsError(f"{where}, data: give exactly one of {', '.join(_ORIGINS)}.")
    files = _files(data.get("file", "-"))
    if not files or not all(isinstance(file, str) and file and "\0" not in file for file in files):
        raise ClaimsError(f"{where}, data: `file` takes a path, or an array of paths.")
    for key, kind in _ARRAYS.items():
        if isinstance(data.get(key), list):
            check(data[key], [kind], f"{where}, data, {key}")
    if isinstance(data.get("merge"), dict):
        check([*data["merge"].values()], [[str]], f"{where}, data, merge")
    for pattern, count in data.get("counts", {}).items():
        if type(count) not in (int, float):
            raise ClaimsError(f"{where}, data: the count of {pattern!r} must be a number.")


def _name(settings: Mapping[str, Any]) -> str:
    return settings.get("estimator", ESTIMATORS[0]).replace("-", "_")


def _files(entry: str | list[Any]) -> list[Any]:
    return [entry] if isinstance(entry, str) else entry


def _estimator(name: str) -> Callable[..., Any]:
    return _sensitivity if name == "sensitivity" else getattr(pycrr, name)


def _parameters(name: str) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(_estimator(name)).parameters


def _first_samplers_error(settings: Mapping[str, Any], size: float, value: float) -> float:
    """The error that sampler 1 of `bayes_classes` allowed itself in the tails."""
    if _name(settings) != "bayes_classes" or settings.get("sampler", 1) >= SAMPLER:
        return 0.0
    precision = settings.get("options", {}).get(
        "precision", _parameters("bayes_classes")["precision"].default
    )
    if settings["quantity"] == "size_se":  # a limit is two standard deviations from the size
        return _LIMIT_ALLOWANCE * precision * size / 2
    return _LIMIT_ALLOWANCE * precision * value * uses_interval(settings["quantity"])


def _sensitivity(
    data: Any, model: str | None = None, *, term: str | list[str], odds_ratio: float
) -> Any:
    """A sensitivity analysis at one odds ratio."""
    return pycrr.sensitivity(pycrr.loglinear(data, model), term, odds_ratios=[odds_ratio])


class Fits:
    """The data, fits and intervals of one file, each made once. Paths start from `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._made: dict[str, Any] = {}

    def value(self, settings: Mapping[str, Any], where: str) -> float:
        """The quantity that the settings name. Raises NoEstimateError if the fit has none."""
        check_fit(settings, where)
        try:
            return self._read(self._stated_fit(settings), settings, where)
        except (NoEstimateError, ClaimsError):
            raise
        except PycrrError as error:
            raise ClaimsError(f"{where}: {error}") from error

    def chance(self, settings: Mapping[str, Any], where: str) -> MonteCarlo | None:
        """How far two runs differ in a quantity that has a `value`; None if it is not random.

        A seed repeats a run only on the same processor and the same NumPy.
        """
        fit, options = self._stated_fit(settings), settings.get("interval", {})
        if not isinstance(fit, pycrr.Estimate):
            return None
        runs: list[tuple[Any, Mapping[str, Any]]]
        with quietly():
            if options.get("method") == "bootstrap" and uses_interval(settings["quantity"]):
                if options.get("stream") == "r":  # R's stream is the same everywhere
                    return None
                method = f"The error is from {_RESEEDS} bootstraps with other seeds."
                seeds = range(1, _RESEEDS + 1)
                runs = [(fit, {**settings, "interval": options | {"seed": k}}) for k in seeds]
            else:
                method = f"The error is from {_REDRAWS} resamplings of the fit's random draws."
                others = self._once(["redrawn", id(fit)], lambda: redrawn(fit, _REDRAWS))
                runs = [(other, settings) for other in others]
            values = np.array([self._read(*run, where) for run in runs])
        values = values[np.isfinite(values)]
        if len(values) < 2 or not np.ptp(values):
            return None
        error = math.sqrt(2) * values.std(ddof=1)
        if allowed := _first_samplers_error(settings, fit.size, values.mean()):
            error, method = math.hypot(error, allowed), f"{method} {_FIRST_SAMPLER}"
        return MonteCarlo(float(error) * abs(settings.get("scale", 1)), method)

    def _stated_fit(self, settings: Mapping[str, Any]) -> Any:
        return self._once([settings.get(key) for key in _FIT_KEYS], lambda: self._fit(settings))

    def _read(self, fit: Any, settings: Mapping[str, Any], where: str) -> float:
        options = settings.get("interval", {})
        key = ["interval", id(fit), options]  # every fit is kept, so no id is used twice
        if settings.get("estimator") == "sensitivity":
            if settings["quantity"] == "relative_bias":
                return float(fit.relative_bias.iloc[0])
            (fit,) = fit.fits
        interval = partial(self._once, key, lambda: fit.conf_int(**options))
        return read_quantity(fit, settings["quantity"], where, interval)

    def _once(self, key: Any, make: Callable[[], Any]) -> Any:
        key = repr(key)
        if key not in self._made:
            try:
                self._made[key] = make()
            except PycrrError as error:
                self._made[key] = error
        if isinstance(self._made[key], PycrrError):
            raise self._made[key]
        return self._made[key]

    def _fit(self, settings: Mapping[str, Any]) -> Any:
        name, options = _name(settings), settings.get("options", {})
        arguments = {"model": settings["model"]} if "model" in settings else {}
        by, imputation = tuple(_files(settings.get("by", []))), settings.get("imputation")
        analysis, data = Analysis(name, arguments | options, by, imputation), []
        if "data" in _parameters(name):
            row = pycrr.estimators.ESTIMATORS.get(name)
            own = row is not None and row.takes[0] != "lists"  # its options then name the columns
            reader = analysis if own else Analysis(by=by, imputation=imputation)
            stated = [settings["data"], reader]
            data.append(self._once(stated, lambda: self._data(settings["data"], reader)))
        try:
            if name in pycrr.estimators.ESTIMATORS:
                return analysis.run(*data)
            return _estimator(name)(*data, **analysis.options)
        except (TypeError, ValueError, AttributeError, LookupError, OverflowError) as error:
            if isinstance(error, PycrrError) or not options:
                raise
            raise ModelError(
                f"{name} cannot use the options {options!r:.200} ({error}). Check their values."
            ) from error

    def _data(self, data: Mapping[str, Any], analysis: Analysis) -> Any:
        if "dataset" in data:
            origin = pycrr.datasets.load(data["dataset"])
        elif "counts" in data:
            origin = data["counts"]
        else:
            origin = [self._folder / file for file in _files(data.get("file", []))]
        options = {key: x for key, x in data.items() if key not in _ORIGINS or key == "totals"}
        return analysis.load(origin, options)
