"""The packages FSA and recapr: `pycrr.compat.fsa` and `pycrr.compat.recapr`."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat import base, fsa, recapr
from pycrr.toolkit import all_patterns
from rref.cells import Cell
from rref.comparison import compare
from rref.context import Context

# Made-up studies. The groups fall on each side of FSA's rules for the kind of interval.
_GROUPS = {
    "M": np.array([120.0, 300, 1000, 1000, 1000, 30]),
    "n": np.array([140.0, 900, 1000, 100, 1000, 25]),
    "m": np.array([25.0, 60, 50, 10, 101, 1]),
}
_ROUNDS: dict[str, dict[str, list[float]]] = {
    "pond": {"n": [20, 31, 26, 35], "m": [np.nan, 4, 7, 12], "R": [20, 30, 26, np.nan]},
    "few": {"n": [9, 12, 7], "m": [0, 0, 2], "R": [9, 12, 0]},
    "fifty": {"n": [40, 52, 45], "m": [6, 21, 23], "M": [60, 94, 125]},
}
_CATCHES = [[77, 50, 37], [38, 9, 1], [21, 19, 15], [77, 37], [412, 305, 260, 171, 140, 96]]
_FSA: dict[str, Any] = {"packages": ["FSA"]}
_MARKING = """
fit <- do.call(mrClosed, given)
list(
  parts = fit[parts], summary = do.call(summary, c(list(fit), shown)),
  limits = lapply(kinds, function(kind) do.call(confint, c(list(fit), kind)))
)
"""


def _marking(
    context: Context, name: str, given: dict[str, Any], parts: str, kinds: dict[str, Any]
) -> list[Cell]:
    fit, names = fsa.mrClosed(**given), parts.split()
    shown: dict[str, Any] = {"incl.SE": True} if "cf" in fit else {"digits": 2}
    kinds = {key: {"digits": 6, **kind} for key, kind in kinds.items()}
    ours = {
        "parts": {part: fit[part] for part in names},
        "summary": fit.summary(**_pythonic(shown)),
        "limits": {key: fit.confint(**_pythonic(kind)) for key, kind in kinds.items()},
    }
    inputs = {"given": given, "parts": np.array(names), "shown": shown, "kinds": kinds}
    out = context.r(name.lower(), _MARKING, inputs, **_FSA)
    return compare(f"mrClosed: {name}", ours, out.value, out.reference)


def _pythonic(options: dict[str, Any]) -> dict[str, Any]:
    return {name.replace(".", "_"): x for name, x in options.items()}


def two_samples(context: Context) -> Iterator[Cell]:
    kinds: dict[str, Any] = {x: {"type": x} for x in ("suggested", "normal", "Poisson")}
    for kind in ("wilson", "exact", "asymptotic"):
        kinds[kind] = {"type": "binomial", "bin.type": kind, "conf.level": 0.9}
    for method in ("Petersen", "Chapman", "Ricker", "Bailey"):
        given = {**_GROUPS, "method": method}
        yield from _marking(context, method, given, "M1 n1 m1 cf N", kinds)


def several_rounds(context: Context) -> Iterator[Cell]:
    parts = "n m R M N sum.m sum.nM sum.nM2 sum.mM sum.m2dn"
    for (name, totals), method in product(_ROUNDS.items(), ("Schnabel", "Schumacher")):
        given = {key: np.array(x, dtype=float) for key, x in totals.items()} | {"method": method}
        kinds = {"suggested": {}, "normal": {"type": "normal", "conf.level": 0.8}}
        yield from _marking(context, f"{method}-{name}", given, parts, kinds)


def histories(context: Context) -> Iterator[Cell]:
    marks = np.repeat(all_patterns(4), [1, 9, 7, 2, 8, 3, 1, 0, 6, 2, 4, 1, 3, 0, 2, 1], axis=0)
    table = pd.DataFrame(marks.astype(float), columns=list("abcd"))
    code = """
    all <- capHistSum(d); two <- capHistSum(d, cols2use = c(1, 3))
    list(
      all = unclass(all)[-1], two = two$sum, counts = c(two$caphist),
      sizes = c(mrClosed(all, method = "Schnabel")$N, mrClosed(two, method = "Chapman")$N)
    )
    """
    out = context.r("histories", code, {"d": table}, **_FSA)
    every, two = fsa.capHistSum(table), fsa.capHistSum(table, cols2ignore=["b", "d"])
    sizes = base.c(fsa.mrClosed(every, method="Schnabel").N, fsa.mrClosed(two, method="Chapman").N)
    tables = {name: x for name, x in every.items() if name != "caphist"}
    ours = {"all": tables, "two": two["sum"], "counts": two["caphist"], "sizes": sizes}
    yield from compare("capHistSum", ours, out.value, out.reference)


def removal(context: Context) -> Iterator[Cell]:
    code = """
    lapply(methods, function(method) {
      fit <- removal(catch, method, alpha = 2, beta = 3, conf.level = 0.9)
      list(summary(fit), confint(fit, parm = "No", incl.est = TRUE), confint(fit), coef(fit))
    })
    """
    for catch in _CATCHES:
        methods = ["CarleStrub", "Zippin", "Burnham", *[f"Seber{len(catch)}"] * (len(catch) < 4)]
        inputs = {"catch": np.array(catch, dtype=float), "methods": {x: x for x in methods}}
        out = context.r(name := f"removal-{catch[0]}-{len(catch)}", code, inputs, **_FSA)
        fits = {method: fsa.removal(catch, method, 2, 3, conf_level=0.9) for method in methods}
        ours = {
            method: [x.summary(), x.confint("No", incl_est=True), x.confint(), x.coef()]
            for method, x in fits.items()
        }
        yield from compare(name, ours, out.value, out.reference)


def recapr_functions(context: Context) -> Iterator[Cell]:
    code = """
    lapply(names, function(name) {
      set.seed(3)
      some <- if (grepl("^ci[A-Z]", name)) 1 else seq_along(M)
      get(name)(M[some], n[some], m[some])
    })
    """
    names = {name: name for name in recapr.__all__}
    out = context.r("recapr", code, {**_GROUPS, "names": names}, packages=["recapr"])
    ours = {}
    for name in names:
        base.set_seed(3)
        some = slice(1 if name.startswith("ci") and name != "cistrat" else None)
        ours[name] = getattr(recapr, name)(*(x[some] for x in _GROUPS.values()))
    yield from compare("recapr", ours, out.value, out.reference)


CHECKS = [two_samples, several_rounds, histories, removal, recapr_functions]
