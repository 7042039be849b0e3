"""The package recapr: estimates from two samples, by the formulas in its manual.

`n1` cases are marked, `n2` are caught later, and `m2` of those carry a mark. Each may be a vector.
The bootstraps have R's own draws after `pycrr.compat.base.set_seed`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from pycrr._options import check_choice
from pycrr.compat import base
from pycrr.compat.rlist import RList
from pycrr.errors import DataWarning, warn

__all__ = [
    *("NBailey", "NChapman", "NPetersen", "Nstrat"),
    *("ciBailey", "ciChapman", "ciPetersen", "cistrat"),
    *("seBailey", "seChapman", "sePetersen", "sestrat"),
    *("vBailey", "vChapman", "vPetersen", "vstrat"),
]

_Formula = Callable[[Any, Any, Any], Any]
_SIZES: dict[str, _Formula] = {
    "Chapman": lambda n1, n2, m2: (n1 + 1) * (n2 + 1) / (m2 + 1) - 1,
    "Petersen": lambda n1, n2, m2: n1 * n2 / m2,
    "Bailey": lambda n1, n2, m2: n1 * (n2 + 1) / (m2 + 1),
}
_VARIANCES: dict[str, _Formula] = {
    "Chapman": lambda n1, n2, m2: (
        (n1 + 1) * (n2 + 1) * (n1 - m2) * (n2 - m2) / ((m2 + 2) * (m2 + 1) ** 2)
    ),
    "Petersen": lambda n1, n2, m2: n1**2 * n2 * (n2 - m2) / m2**3,
    "Bailey": lambda n1, n2, m2: n1**2 * (n2 + 1) * (n2 - m2) / ((m2 + 2) * (m2 + 1) ** 2),
}


def _each(formula: _Formula, n1: Any, n2: Any, m2: Any) -> Any:
    """The formula of each three counts, with the names and recycling of R's arithmetic."""
    model = base.arithmetic(base.arithmetic(n1, "+", n2), "+", m2)
    marked, caught, found = (base.rep_len(base.as_numeric(x), np.size(model)) for x in (n1, n2, m2))
    if (impossible := (found < 0) | (found > caught)).any():
        at = impossible.argmax()
        text = f"{found[at]:g} recaptures cannot come from a sample of {caught[at]:g}."
        warn(DataWarning, f"{text} Check the order of the counts: marked, caught, recaptured.")
    with np.errstate(divide="ignore", invalid="ignore"):
        return base.like(model, formula(marked, caught, found))


def _size(estimator: str, n1: Any, n2: Any, m2: Any) -> Any:
    return _each(_SIZES[estimator], n1, n2, m2)


def _variance(estimator: str, n1: Any, n2: Any, m2: Any) -> Any:
    return _each(_VARIANCES[estimator], n1, n2, m2)


def _error(estimator: str, n1: Any, n2: Any, m2: Any) -> Any:
    return np.sqrt(_variance(estimator, n1, n2, m2))


def _interval(
    estimator: str,
    n1: Any,
    n2: Any,
    m2: Any,
    conf: float = 0.95,
    method: str = "both",
    bootreps: int = 10_000,
    useChapvar: bool = False,
) -> RList:
    n1, n2, m2 = map(base.single, (n1, n2, m2))
    found = cistrat(n1, n2, m2, conf, method, bootreps, estimator, useChapvar)
    limits = {name.removesuffix("_strat"): x for name, x in found.items() if name.startswith("ci")}
    return RList(Nhat=found["Nstrat"], **limits)


NChapman, NPetersen, NBailey = (partial(_size, name) for name in _SIZES)
vChapman, vPetersen, vBailey = (partial(_variance, name) for name in _SIZES)
seChapman, sePetersen, seBailey = (partial(_error, name) for name in _SIZES)
ciChapman, ciPetersen, ciBailey = (partial(_interval, name) for name in _SIZES)


def Nstrat(n1: Any, n2: Any, m2: Any, estimator: str = "Chapman") -> float:
    """The sum of the strata's sizes, by ``"Chapman"``, ``"Petersen"`` or ``"Bailey"``."""
    check_choice("estimator", estimator, tuple(_SIZES))
    return float(base.sum(_size(estimator, n1, n2, m2)))


def vstrat(n1: Any, n2: Any, m2: Any, estimator: str = "Chapman") -> float:
    """The variance of `Nstrat`, for independent strata."""
    check_choice("estimator", estimator, tuple(_SIZES))
    return float(base.sum(_variance(estimator, n1, n2, m2)))


def sestrat(n1: Any, n2: Any, m2: Any, estimator: str = "Chapman") -> float:
    """The standard error of `Nstrat`."""
    return float(np.sqrt(vstrat(n1, n2, m2, estimator)))


def cistrat(
    n1: Any,
    n2: Any,
    m2: Any,
    conf: float = 0.95,
    method: str = "both",
    bootreps: int = 10_000,
    estimator: str = "Chapman",
    useChapvar: bool = False,
) -> RList:
    """`Nstrat` with its limits: `method` is ``"norm"``, ``"boot"`` or ``"both"``.

    The bootstrap draws each stratum's recaptures as binomial. `useChapvar` gives Petersen's
    estimate the variance of Chapman's.
    """
    check_choice("method", method, ("both", "norm", "boot"))
    size, tails = Nstrat(n1, n2, m2, estimator), np.array([1 - conf, 1 + conf]) / 2
    found = RList(Nstrat=size, Nhat_by_strat=_size(estimator, n1, n2, m2))
    if method != "boot":
        spread = "Chapman" if useChapvar and estimator == "Petersen" else estimator
        found["ciNorm_strat"] = size + ndtri(tails) * sestrat(n1, n2, m2, spread)
    if method != "norm":
        strata = zip(*map(base.as_numeric, map(base.vec, (n1, n2, m2))), strict=True)
        sizes = [_size(estimator, a, b, base.rbinom(bootreps, b, m / b)) for a, b, m in strata]
        found["ciBoot_strat"] = base.vec(base.quantile(sum(sizes), tails))
    return found
