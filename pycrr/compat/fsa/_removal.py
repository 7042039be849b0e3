"""removal."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from pycrr._typing import Floats
from pycrr.compat import base
from pycrr.compat.fsa._shared import checked_level, completed, limits_table
from pycrr.compat.rlist import RList
from pycrr.errors import DataWarning, ModelError, NoEstimateError, warn
from pycrr.intervals.counts import first_whole
from pycrr.models.rounds import removal as native

_METHODS = {
    "CarleStrub": "carle-strub",
    "Zippin": "likelihood",
    "Burnham": "likelihood",
    "Seber2": "conditional",
    "Seber3": "conditional",
}
_FURTHEST = 3  # times the total catch: FSA's default for Tmult
_NAMES = [f"{name}{part}" for name in ("No", "p") for part in ("", ".se", ".LCI", ".UCI")]


def removal(
    catch: Any,
    method: str = "CarleStrub",
    alpha: float = 1,
    beta: float = 1,
    *,
    conf_level: float = 0.95,
) -> RList:
    """Estimate a size, `No`, and the chance of capture, `p`, from the catch of each pass.

    `method` is CarleStrub, with the prior `alpha` and `beta`; Zippin; Burnham; Seber2 or Seber3.
    Where FSA gives NA because the catches do not fall, this raises `NoEstimateError`.

    Examples
    --------
    >>> removal([77, 50, 37]).coef().round(3).to_dict()
    {'No': 233.0, 'p': 0.331}
    """
    method, level = completed("method", method, tuple(_METHODS)), checked_level(conf_level)
    catch = base.numbers(base.vec(catch))
    if np.isnan(catch).any():
        warn(DataWarning, f"As in FSA, {np.isnan(catch).sum()} missing catch(es) are left out.")
        catch = catch[~np.isnan(catch)]
    if method.startswith("Seber") and method != f"Seber{len(catch)}":
        raise ModelError(f"{method} is not for {len(catch)} passes. Use CarleStrub.")
    size, chance = _estimates(catch, method, (alpha, beta) if method == "CarleStrub" else (1, 1))
    tails = np.array([1 - level, 1 + level]) / 2
    reach = stdtrit(size - 1, tails) if method == "Burnham" else ndtri(tails)
    errors = native._errors(size, chance, len(catch)) if chance < 1 else (0, np.nan)
    rows = [
        [x, error, *(x + reach * error)] for x, error in zip((size, chance), errors, strict=True)
    ]
    found = _Removal(est=pd.Series(np.ravel(rows), _NAMES), catch=catch, method=method)
    found["conf.level"] = level
    return found


def _estimates(catch: Floats, method: str, prior: tuple[float, float]) -> tuple[float, float]:
    fit = native.removal(catch, method=_METHODS[method], prior=prior)
    if fit.method == "conditional":
        return fit.size, fit.chance
    total, earlier, passes = int(catch.sum()), int(np.cumsum(catch)[:-1].sum()), len(catch)

    def passed(size: float) -> bool:
        """Carle and Strub's (1978) equation 3, with a half added against bias."""
        size = int(size)  # whole numbers decide ties
        exposed = passes * size - earlier
        return (2 * size + 1) * (exposed - total) ** passes < (
            2 * (size - total) + 1
        ) * exposed**passes

    size = first_whole(passed, total, fit.size) if method == "Zippin" else fit.whole_size
    if method == "Burnham" and size >= _FURTHEST * total:
        raise NoEstimateError(
            f"The size, {size:,}, is {_FURTHEST} times the total catch or more, where FSA ends its "
            "search and gives NA. Use pycrr.removal."
        )
    return size, total / (passes * size - earlier)


class _Removal(RList):
    def coef(self, parm: Any = "all") -> pd.Series:
        """The estimates. `parm` is ``"all"``, ``"No"`` or ``"p"``."""
        return self._table(parm)["Est"].rename(None)

    def summary(self, parm: Any = "all", digits: int = 7, verbose: bool = False) -> Any:
        """The estimates and their standard errors."""
        if verbose:
            print(f"The method of {self.method} was used.")
        return self._table(parm, digits).iloc[:, :2].set_axis(["Estimate", "Std. Error"], axis=1)

    def confint(
        self,
        parm: Any = "all",
        digits: int = 7,
        verbose: bool = False,
        incl_est: bool = False,
    ) -> pd.DataFrame:
        """The limits at the `conf_level` that `removal` was given."""
        return self._table(parm, digits).iloc[:, [0, 2, 3] if incl_est else [2, 3]]

    def _table(self, parm: Any, digits: int | None = None) -> pd.DataFrame:
        values = self.est.to_numpy().reshape(2, 4)
        values = values if digits is None else base.round(values, digits)
        table = limits_table(values[:, 2:], ["No", "p"], self.conf_level)
        table = pd.DataFrame(values[:, :2], table.index, ["Est", "se"]).join(table)
        wanted = {completed("parm", word, ("all", "No", "p")) for word in base.vec(parm)}
        return table[table.index.isin(wanted) | ("all" in wanted)]
