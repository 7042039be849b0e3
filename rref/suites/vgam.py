"""The package VGAM: `pycrr.huggins`."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

import pycrr
from pycrr.toolkit import as_capture_regression
from rref.cells import Cell
from rref.check.vgam import FIT, R, compare_fit
from rref.context import Context

_LISTS = ["A", "B", "C", "D"]


def _trapped() -> pd.DataFrame:
    """Of 500 animals that come to like the traps, those caught on one of four nights."""
    generator, size = np.random.default_rng(2), 500
    animals = pd.DataFrame(
        {"sex": generator.choice(["f", "m"], size), "weight": generator.integers(16, 25, size)}
    )
    logit = -1.2 + 0.5 * (animals["sex"] == "m") + 0.15 * (animals["weight"] - 20)
    marked = np.zeros(size, dtype=bool)
    for night, name in enumerate(_LISTS):
        caught = generator.logistic(size=size) < logit + 0.2 * night + 0.6 * marked
        animals[name], marked = caught.astype(int), marked | caught
    return animals[marked].value_counts().sort_index().reset_index()


def effects(context: Context) -> Iterator[Cell]:
    data = pycrr.read(context.frozen("trapped", _trapped), lists=_LISTS, count="count")
    for capture, time, behaviour in product(("sex + weight", None), (True, False), (False, True)):
        if capture or not (time and behaviour):  # without covariates that has no clear peak
            fit = pycrr.huggins(data, capture=capture, time=time, behaviour=behaviour)
            name = "m" + ("t" * time + "b" * behaviour + "h" * bool(capture) or "0")
            out = context.r(name, FIT, as_capture_regression(fit), **R)
            yield from compare_fit(f"huggins: {name.title()}", fit, out.value, out.reference)


CHECKS = [effects]
