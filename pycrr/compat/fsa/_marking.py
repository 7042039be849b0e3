"""mrClosed, by the formulas that FSA's manual cites from Krebs (1989) and Ricker (1975)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pycrr._typing import Floats
from pycrr.compat import base, recapr
from pycrr.compat.fsa._poisson import searched_limits
from pycrr.compat.fsa._shared import checked_level, completed, limits_table
from pycrr.compat.rlist import RList
from pycrr.errors import BoundaryWarning, DataError, ModelError, warn
from pycrr.intervals.counts import binomial_limits
from pycrr.models.rounds.marking import MarkingFit, schnabel, schumacher_eschmeyer

# What each method adds to M, and to n and m; and what it then takes from the size.
_TWO_SAMPLES = {
    "Petersen": (0, 0, 0),
    "Chapman": (1, 1, 1),
    "Ricker": (1, 1, 0),
    "Bailey": (0, 1, 0),
}
_METHODS = (*_TWO_SAMPLES, "Schnabel", "SchumacherEschmeyer")
# Krebs's rules for the kind of interval.
_BINOMIAL_ABOVE = 0.1  # the marked share of the catch
_MANY_RECAPTURES = 50


def mrClosed(
    M: Any = None,
    n: Any = None,
    m: Any = None,
    R: Any = None,
    method: str = "Petersen",
    labels: Any = None,
    chapman_mod: bool = True,
) -> RList:
    """Estimate a size from `M` marks at large, a catch of `n`, and `m` recaptures in it.

    With Petersen's, Chapman's, Ricker's or Bailey's method, vectors are groups. With Schnabel's or
    Schumacher and Eschmeyer's they are rounds, and the marks put back, `R`, may replace `M`. `M`
    may also be the result of `capHistSum`.

    Examples
    --------
    >>> mrClosed(120, 140, 25, method="Chapman").confint().to_numpy()
    array([[471., 937.]])
    """
    method = completed("method", method, _METHODS)
    if isinstance(M, Mapping):
        if ("R" in M["sum"]) == (method in _TWO_SAMPLES):
            raise ModelError(f"These histories have too many or too few rounds for {method}.")
        M, n, m, R = (M["sum"].get(name) for name in ("M", "n", "m", "R"))
    if n is None or m is None or (M is None and (R is None or method in _TWO_SAMPLES)):
        raise ModelError("mrClosed needs n and m, and M or, for several rounds, R.")
    if method in _TWO_SAMPLES:
        return _TwoSamples.of(method, labels, *map(_numbers, (M, n, m)))
    return _SeveralRounds.of(method, chapman_mod, _numbers(n), _numbers(m), M, R)


def _numbers(x: Any) -> Floats:
    return np.array(base.numbers(base.vec(x)), dtype=float)


def _announce(verbose: bool, text: str) -> None:
    if verbose:
        print(text)


class _TwoSamples(RList):
    @classmethod
    def of(cls, method: str, labels: Any, M: Floats, n: Floats, m: Floats) -> RList:
        if not len(M) == len(n) == len(m) == len(M if labels is None else base.vec(labels)):
            raise DataError("M, n, m and any labels need one value for each group.")
        if not (valid := (M >= 0) & (m >= 0) & (m <= n)).all():
            at = valid.argmin()
            raise DataError(
                f"Group {at + 1} has M = {M[at]:g}, n = {n[at]:g} and m = {m[at]:g}. Give counts, "
                "with no more recaptures, m, than the catch, n."
            )
        marks, more, less = _TWO_SAMPLES[method]
        found = {"M": M, "n": n, "m": m, "M1": M + marks, "n1": n + more, "m1": m + more}
        with np.errstate(divide="ignore", invalid="ignore"):
            size = found["M1"] * found["n1"] / found["m1"] - less
        labels = base.LETTERS[: len(M)] if labels is None and len(M) > 1 else labels
        return cls(found, cf=np.full(len(M), float(less)), N=size, labels=labels, method=method)

    def summary(
        self, digits: int = 0, incl_SE: bool = False, incl_all: bool = True, verbose: bool = False
    ) -> pd.DataFrame:
        """The size of each group and of all, with standard errors to one more place."""
        given = (
            f"M={M:g}, n={n:g}, m={m:g}" for M, n, m in zip(self.M, self.n, self.m, strict=True)
        )
        _announce(verbose, f"Used the {self.method} method with {'; '.join(given)}.")
        sizes, errors = base.round(self.N, digits), base.round(self._errors(), digits + 1)
        rows = self._rows()
        if incl_all and len(sizes) > 1:  # from the rounded figures, as in FSA
            sizes, errors = np.append(sizes, sizes.sum()), np.append(errors, math.hypot(*errors))
            rows = [*rows, "All"]
        table = {"N": base.round(sizes, digits), "SE": base.round(errors, digits + 1)}
        return pd.DataFrame(table, rows).iloc[:, : 1 + bool(incl_SE)]

    def confint(
        self,
        level: float | None = None,
        conf_level: float = 0.95,
        digits: int = 0,
        type: str = "suggested",
        bin_type: str = "wilson",
        poi_type: str = "exact",
        incl_all: bool = True,
        verbose: bool = False,
    ) -> pd.DataFrame:
        """Limits for each group, and normal ones for all. `level` replaces `conf_level`."""
        level = checked_level(conf_level if level is None else level)
        type = completed("type", type, ("suggested", "binomial", "normal", "Poisson"))
        bin_type = completed("bin_type", bin_type, ("wilson", "exact", "asymptotic"))
        completed("poi_type", poi_type, ("exact",))
        kinds = [self._suggested(i) if type == "suggested" else type for i in range(len(self.N))]
        _announce(verbose, f"The distribution used was {', '.join(kinds)}.")
        with np.errstate(divide="ignore", invalid="ignore"):
            limits = [self._limits(i, kind, bin_type, level) for i, kind in enumerate(kinds)]
        rows = self._rows()
        if incl_all and len(kinds) > 1:
            size, error = self.summary(incl_SE=True).iloc[-1]
            limits, rows = [*limits, size + _normal(level) * error], [*rows, "All"]
        return _rounded(limits, rows, level, digits)

    def _rows(self) -> Any:
        return None if self.labels is None else base.as_character(base.vec(self.labels)).tolist()

    def _errors(self) -> Floats:
        if self.method == "Ricker":
            return self.N * np.sqrt((self.n - self.m) / (self.n1 * (self.m + 2)))
        return getattr(recapr, f"se{self.method}")(self.M, self.n, self.m)

    def _suggested(self, i: int) -> str:
        if self.m[i] / self.n[i] > _BINOMIAL_ABOVE:
            return "binomial"
        return "normal" if self.m[i] > _MANY_RECAPTURES else "Poisson"

    def _limits(self, i: int, kind: str, bin_type: str, level: float) -> Floats:
        marks, caught, found, less = (self[name][i] for name in ("M1", "n1", "m1", "cf"))
        if kind == "binomial":
            return marks / _shares(found, caught, bin_type, level)[::-1] - less
        if kind == "Poisson":
            means = searched_limits(self.m[i], level) + found - self.m[i]
            return marks * caught / means[::-1] - less
        if self.method != "Petersen":
            return self.N[i] + _normal(level) * self._errors()[i]
        share = found / caught  # Krebs's equation 2.4, but FSA adds the half at both ends
        error = np.sqrt((1 - found / marks) * share * (1 - share) / (caught - 1))
        return marks / (share - _normal(level) * error + 0.5 / caught)


class _SeveralRounds(RList):
    _fit: MarkingFit

    @classmethod
    def of(cls, method: str, correction: bool, n: Floats, m: Floats, M: Any, R: Any) -> RList:
        name, marks = ("released", _numbers(R)) if M is None else ("marked", _numbers(M))
        # Tables leave these blank: no marks precede the first round, or matter after the last.
        for counts, at in ((m, 0), (marks, -1 if M is None else 0)):
            counts[at] = np.nan_to_num(counts[at])
        totals = {"caught": n, "recaptured": m, name: marks}
        correction = bool(correction) and method == "Schnabel"
        fit = (
            schnabel(totals, correction=correction)
            if method == "Schnabel"
            else schumacher_eschmeyer(totals)
        )
        M = fit.by_round["marked"].to_numpy()
        R = marks if name == "released" else np.append(np.diff(M) + m[:-1], 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            sums = {"m": m, "nM": n * M, "nM2": n * M**2, "mM": m * M, "m2dn": m**2 / n}
        found = cls(n=n, m=m, R=R, M=M, N=fit.formula_size)
        found |= {f"sum.{key}": x.sum() for key, x in sums.items()}
        found |= {"labels": None, "method": method, "chapman.mod": correction}
        found._fit = fit
        return found

    def summary(self, digits: int = 0, verbose: bool = False) -> pd.DataFrame:
        """The size."""
        _announce(verbose, f"Used the method of {self._fit.estimator}.")
        return pd.DataFrame({"N": [base.round(self.N, digits)]})

    def confint(
        self,
        level: float | None = None,
        conf_level: float = 0.95,
        digits: int = 0,
        type: str = "suggested",
        poi_type: str = "exact",
        verbose: bool = False,
    ) -> pd.DataFrame:
        """Limits from the Poisson total of recaptures, or from normal limits of 1 / N."""
        level = checked_level(conf_level if level is None else level)
        kinds = ("suggested", "normal", *["Poisson"] * (self.method == "Schnabel"))
        completed("poi_type", poi_type, ("exact",))
        if (type := completed("type", type, kinds)) == "suggested":
            type = kinds[-1] if self.sum_m < _MANY_RECAPTURES else "normal"
        _announce(verbose, f"The distribution used was {type}.")
        with np.errstate(divide="ignore"):
            if type == "Poisson":
                means = searched_limits(self.sum_m, level) + self.chapman_mod
                limits = self.sum_nM / means[::-1]
            else:
                lower = self._fit._limits("inverse", level)[0]
                limits = 1 / np.array([1 / lower, 2 / self.N - 1 / lower])
        return _rounded([limits], None, level, digits)


def _normal(level: float) -> Floats:
    return ndtri(np.array([1 - level, 1 + level]) / 2)


def _shares(found: float, caught: float, kind: str, level: float) -> Floats:
    if kind == "exact":
        return np.array(binomial_limits(found, caught, level))
    z, share = _normal(level), found / caught
    extra = z**2 / caught if kind == "wilson" else 0
    error = np.sqrt((share * (1 - share) + extra / 4) / caught)
    return np.where((share == 0) & (z < 0), 0, (share + extra / 2 + z * error) / (1 + extra))


def _rounded(limits: Any, rows: Any, level: float, digits: int) -> pd.DataFrame:
    if (np.asarray(limits) < 0).any():
        warn(
            BoundaryWarning,
            "A limit is negative, as in FSA, because the counts are too few for this kind of "
            "interval. A negative upper limit means that there is none.",
        )
    return limits_table(base.round(np.asarray(limits), digits), rows, level)
