"""R's distributions, by way of SciPy's, with the limiting cases that those lack."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pycrr.compat.base import _values as v
from pycrr.compat.base._vectors import elementwise, match_arg
from pycrr.errors import UnsupportedError

_REQUIRED = None
_ADJUSTMENTS = {"holm": "holm", "hochberg": "simes-hochberg", "hommel": "hommel"}  # statsmodels'
_ADJUSTMENTS |= {"bonferroni": "bonferroni", "BH": "fdr_bh", "fdr": "fdr_bh", "BY": "fdr_by"}


@dataclass(frozen=True)
class _Family:
    """SciPy's name; R's parameters with their defaults; and two functions of those.

    `arguments` gives SciPy's. `point` gives the value that has all the mass, or else NaN.
    """

    name: str
    defaults: dict[str, float | None]
    arguments: Callable[..., tuple[Any, ...]] = lambda *given: given
    point: Callable[..., Any] = lambda *given: np.nan


def _at(value: Any, degenerate: Any) -> Any:
    return np.where(degenerate, value, np.nan)


def _needs(*names: str) -> dict[str, float | None]:
    return dict.fromkeys(names, _REQUIRED)


_FAMILIES = {
    "norm": _Family("norm", {"mean": 0, "sd": 1}, point=lambda mean, sd: _at(mean, sd == 0)),
    "lnorm": _Family(
        "lognorm",
        {"meanlog": 0, "sdlog": 1},
        lambda mean, sd: (sd, 0, np.exp(mean)),
        lambda mean, sd: _at(np.exp(mean), sd == 0),
    ),
    "logis": _Family("logistic", {"location": 0, "scale": 1}),
    "unif": _Family(
        "uniform", {"min": 0, "max": 1}, lambda a, b: (a, b - a), lambda a, b: _at(a, a == b)
    ),
    "exp": _Family("expon", {"rate": 1}, lambda rate: (0, 1 / rate)),
    "gamma": _Family(
        "gamma",
        {"shape": _REQUIRED, "rate": 1, "scale": 1},
        lambda shape, rate, scale: (shape, 0, scale / rate),
        lambda shape, rate, scale: _at(0, (shape == 0) & (scale / rate > 0)),
    ),
    "beta": _Family(
        "beta",
        _needs("shape1", "shape2"),
        point=lambda a, b: _at(b == 0, (np.minimum(a, b) == 0) & (a != b)),
    ),
    "chisq": _Family("chi2", _needs("df"), point=lambda df: _at(0, df == 0)),
    "t": _Family("t", _needs("df")),
    "f": _Family("f", _needs("df1", "df2")),
    "weibull": _Family("weibull_min", {"shape": _REQUIRED, "scale": 1}, lambda a, b: (a, 0, b)),
    "binom": _Family(
        "binom", _needs("size", "prob"), point=lambda n, p: _at(0, (p == 0) | (n == 0) & (p <= 1))
    ),
    "pois": _Family("poisson", _needs("lambda_"), point=lambda mean: _at(0, mean == 0)),
    "geom": _Family("geom", _needs("prob"), lambda p: (p, -1), lambda p: _at(0, p == 1)),
    "nbinom": _Family(
        "nbinom", _needs("size", "prob"), point=lambda n, p: _at(0, (n == 0) | (p == 1))
    ),
    "hyper": _Family("hypergeom", _needs("m", "n", "k"), lambda m, n, k: (m + n, m, k)),
}
_BY_MEAN = _Family(
    "nbinom",
    _needs("size", "mu"),
    lambda n, mean: (n, n / (n + mean)),
    lambda n, mean: _at(0, (n == 0) | (mean == 0)),
)


def distribution_parameters(name: str) -> list[str]:
    """The parameters of a function such as `qgamma`, in R's order."""
    return list(_FAMILIES[name[1:]].defaults)


def distribution(
    name: str, x: Any, *, lower_tail: bool = True, log: bool = False, **parameters: Any
) -> Any:
    """R's density, distribution or quantile function of this name, such as ``"qchisq"``."""
    family = _BY_MEAN if "mu" in parameters else _FAMILIES[name[1:]]

    def values(at: Any, *given: Any) -> Any:
        at = np.exp(at) if log and name[0] == "q" else at
        found = _regular(name[0], family, at, given, lower_tail, log)
        point = family.point(*given)
        limiting = ~np.isnan(at + sum(given)) & ~np.isnan(point)
        if limiting.any():
            found = np.where(limiting, _limit(name, family, at, point, lower_tail, log), found)
        extreme = np.isinf(total := sum(given)) | ((total == 0) & (family.name == "beta"))
        if (np.isnan(found) & ~np.isnan(at) & extreme & (np.min(given, axis=0) >= 0)).any():
            raise UnsupportedError(f"pycrr has no {name} with an infinite parameter, or two of 0.")
        return found

    return elementwise(values, x, *(family.defaults | parameters).values())


def _regular(letter: str, family: _Family, at: Any, given: Any, lower: bool, log: bool) -> Any:
    import scipy.stats  # slow to load, and most ports do without

    law, arguments = getattr(scipy.stats, family.name), family.arguments(*given)
    discrete = hasattr(law, "pmf")
    if letter == "q":
        found = (law.ppf if lower else law.isf)(at, *arguments)
        # SciPy's lowest quantile of counts is one under their range.
        return np.maximum(found, law.support(*arguments)[0]) if discrete else found
    method = ("pmf" if discrete else "pdf") if letter == "d" else "cdf" if lower else "sf"
    return getattr(law, "log" * log + method)(at, *arguments)


def _limit(name: str, family: _Family, at: Any, point: Any, lower: bool, log: bool) -> Any:
    """The function's value where all the mass is at one point."""
    if name[0] == "q":
        return np.where((at >= 0) & (at <= 1), point, np.nan)
    if name[0] == "d":
        counts = family.name in ("binom", "poisson", "geom", "nbinom")
        found = np.where(at == point, 1.0 if counts else np.inf, 0.0)
    else:
        # For these, R leaves the point itself out of the lower tail.
        open_end = family.name in ("gamma", "chi2", "beta")
        found = 1.0 * ((at > point if open_end else at >= point) == lower)
    return np.log(found) if log else found


def p_adjust(p: Any, method: str = "holm", n: Any = None) -> Any:
    """R's `p.adjust`. Of `n` tests, those that are not in `p` count as 1."""
    from statsmodels.stats.multitest import multipletests

    method, values = match_arg(method, [*_ADJUSTMENTS, "none"]), v.num(p)
    known = ~np.isnan(values)
    if method != "none" and known.any():
        every = np.pad(values[known], (0, 0 if n is None else int(v.one(n)) - known.sum()))
        every[known.sum() :] = 1
        values[known] = multipletests(every, method=_ADJUSTMENTS[method])[1][: known.sum()]
    return values[0] if v.is_scalar(p) else v.shaped(values, [0], [v.names(p)])
