"""The package singleRcapture: `pycrr.one_list`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import pycrr
from pycrr.toolkit import as_count_regression
from rref.cells import Cell
from rref.check.one_list import FIT, R, compare_fit
from rref.comparison import compare
from rref.context import Context

_COUNTS = ("poisson", "geometric", "negative-binomial")
_MODELS = [
    *((family, inflation) for family in _COUNTS for inflation in (None, "seen", "all")),
    *(("chao", None), ("zelterman", None)),
]
_NAMES: dict[str, dict[str, Any]] = {
    "ztpoisson": {},
    "ztgeom": {"family": "geometric"},
    "chao": {"family": "chao"},
    "zelterman": {"family": "zelterman"},
    "oiztgeom": {"family": "geometric", "inflation": "seen"},
    "ztoipoisson": {"inflation": "all"},
}
_BY_FORMULA = """
lapply(models, function(model) {
  fit <- estimatePopsize(seen ~ sex * age + region, data = cases, model = model,
                        controlMethod = controlMethod(epsilon = 1e-13))
  size <- popSizeEst(fit)
  c(size = size$pointEstimate, size_se = sqrt(c(size$variance)), aic = AIC(fit), bic = BIC(fit))
})
"""


def _register() -> pd.DataFrame:
    """Of 1,500 people, whose rates vary and of whom 15% are seen just once, those seen."""
    generator, size = np.random.default_rng(20), 1_500
    people = pd.DataFrame(
        {
            "sex": generator.choice(["f", "m"], size),
            "age": generator.integers(-2, 3, size),
            "region": generator.choice(["east", "north", "west"], size),
            "years": generator.integers(1, 4, size),
        }
    )
    mean = people["years"] * np.exp(0.4 * (people["sex"] == "m") + 0.2 * people["age"])
    seen = generator.negative_binomial(2, 2 / (2 + mean))
    people["seen"] = np.where(generator.random(size) < 0.15, 1, seen)
    return people[people["seen"] > 0].value_counts().sort_index().reset_index()


def families(context: Context) -> Iterator[Cell]:
    """Every family, on counted rows with a time at risk."""
    table = context.frozen("register", _register)
    for family, inflation in _MODELS:
        fit = pycrr.one_list(
            table,
            times="seen",
            rate="sex + age",
            exposure="years",
            stratum="region",
            family=family,
            inflation=inflation,
        )
        name, inputs = f"{family}-{inflation or 'plain'}", as_count_regression(fit)
        slow = family == "negative-binomial"
        out = context.r(name, FIT, inputs | {"level": 0.95}, slow=slow, **R)
        yield from compare_fit(f"one_list: {name}", fit, out.value, out.reference, 0.95)


def formula(context: Context) -> Iterator[Cell]:
    """R gets the cases and the formula, and takes its own start."""
    table = context.frozen("register", _register)
    cases = table.loc[table.index.repeat(table["count"].astype(int))].drop(columns="count")
    inputs = {"cases": cases.reset_index(drop=True), "models": {name: name for name in _NAMES}}
    out = context.r("formula", _BY_FORMULA, inputs, packages=["singleRcapture"])
    for name, options in _NAMES.items():
        fit = pycrr.one_list(
            cases, times="seen", rate="sex * age + region", count="none", **options
        )
        ours = {key: getattr(fit, key) for key in ("size", "size_se", "aic", "bic")}
        yield from compare(f"estimatePopsize: {name}", ours, out.value[name], out.reference)


CHECKS = [families, formula]
