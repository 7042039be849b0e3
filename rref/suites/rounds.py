"""The packages FSA and recapr: the estimates from totals by round."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import pycrr
from rref.cells import Cell, Within
from rref.check.rounds import R, compare_fit, r_call
from rref.comparison import compare
from rref.context import Context

# Made-up studies.
_MARKING: dict[str, dict[str, list[int]]] = {
    "pond": {"caught": [20, 31, 26, 35], "recaptured": [0, 4, 7, 12]},
    "few": {"caught": [9, 12, 7, 11, 8], "recaptured": [0, 0, 1, 0, 2]},
    "losses": {
        "caught": [54, 61, 48, 70, 66, 59],
        "recaptured": [0, 5, 9, 14, 19, 22],
        "released": [50, 60, 44, 66, 66, 0],
    },
    "marked-before": {"caught": [40, 52, 45], "recaptured": [6, 15, 17], "marked": [60, 94, 131]},
    "lake": {"caught": [1500, 2210, 1830, 2600], "recaptured": [0, 71, 128, 305]},
}
_TWO_ROUNDS = [(100, 80, 20), (30, 25, 1), (200, 900, 190), (12_000, 9_000, 640)]
_CATCHES = {
    "two": [77, 37],
    "three": [77, 50, 37],
    "steep": [38, 9, 1],
    "shallow": [21, 19, 15],
    "six": [412, 305, 260, 171, 140, 96],
}
_STEPS = Within("FSA finds these limits in steps of 0.1.", atol=0.1)
_LOOSE = Within("FSA stops its search for the peak early.", rtol=1e-4)


def _case(
    context: Context, name: str, estimator: str, data: object, level: float = 0.95, **options: Any
) -> list[Cell]:
    fit = getattr(pycrr, estimator)(data, **options)
    out = context.r(f"{estimator}-{name}", *r_call(fit, estimator, options, level), **R)
    return compare_fit(f"{estimator}: {name}", fit, out.value, out.reference, level)


def marking(context: Context) -> Iterator[Cell]:
    for name, totals in _MARKING.items():
        yield from _case(context, name, "schnabel", totals)
        yield from _case(context, f"{name}-plain", "schnabel", totals, 0.9, correction=False)
        yield from _case(context, name, "schumacher_eschmeyer", totals)


def two_rounds(context: Context) -> Iterator[Cell]:
    fits = {}
    for marked, caught, found in _TWO_ROUNDS:
        totals = {"marked": [marked], "caught": [caught], "recaptured": [found]}
        fits[name := f"{marked}-{caught}-{found}"] = pycrr.bailey(totals)
        yield from _case(context, name, "bailey", totals)
    code = "cbind(NBailey(x[, 1], x[, 2], x[, 3]), seBailey(x[, 1], x[, 2], x[, 3]))"
    out = context.r("recapr", code, {"x": np.array(_TWO_ROUNDS, float)}, packages=["recapr"])
    ours = np.array([(fit.size, fit.size_se) for fit in fits.values()])
    yield from compare("bailey: recapr", ours, out.value, out.reference)


def removal(context: Context) -> Iterator[Cell]:
    for name, catches in _CATCHES.items():
        for method in ("likelihood", "conditional", "carle-strub"):
            yield from _case(context, f"{name}-{method}", "removal", catches, method=method)
    yield from _case(context, "prior", "removal", [21, 19, 15], method="carle-strub", prior=(2, 5))
    code = 'as.list(FSA::removal(catch, method = "Moran", Tmult = 5)$est[1:3])'
    for name in ("three", "six"):
        fit = pycrr.removal(_CATCHES[name])
        out = context.r(
            f"moran-{name}", code, {"catch": np.array(_CATCHES[name])}, packages=["FSA"]
        )
        ours = dict(zip(("No", "No.LCI", "No.UCI"), (fit.size, *fit.conf_int()), strict=True))
        rules = {"No": _LOOSE, "No.*": _STEPS}
        yield from compare(f"removal: {name}, Moran", ours, out.value, out.reference, rules=rules)


CHECKS = [marking, two_rounds, removal]
