"""Beside singleRcapture and VGAM: ``python -m benchmarks.one_list [--rows N] [--replicates B]``."""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import pycrr
from benchmarks.common import print_speeds, time_python, time_r
from pycrr.errors import PycrrWarning

RATES = {"three factors": "sex + band + region", "age in days": "sex + age + region"}
MODELS = {
    "ztpoisson": ({}, 5),
    "oiztgeom": ({"family": "geometric", "inflation": "seen"}, 30),
    "ztoigeom": ({"family": "geometric", "inflation": "all"}, 30),
}
Row = tuple[str, float, float | None, float | None]


def register(rows: int) -> pd.DataFrame:
    """Geometric counts, with a tenth more ones."""
    generator, size = np.random.default_rng(0), 4 * rows
    people = pd.DataFrame(
        {
            "sex": generator.choice(["f", "m"], size),
            "age": generator.integers(18 * 365, 70 * 365, size) / 365,
            "region": generator.choice(list("ABCDEF"), size),
        }
    )
    people["band"] = np.where(people["age"] < 40, "young", "old")
    rate = np.exp(
        0.4 * (people["sex"] == "m") - 0.01 * people["age"] + 0.3 * (people["region"] < "C")
    )
    seen = generator.geometric(1 / (1 + rate)) - 1
    people["seen"] = np.where((seen > 0) & (generator.random(size) < 0.1), 1, seen)
    return people[people["seen"] > 0].head(rows).reset_index(drop=True)


def speeds(rows: int, replicates: int) -> Iterator[Row]:
    cases = register(rows)
    in_r = partial(time_r, inputs={"cases": cases}, packages=["singleRcapture"])
    for about, rate in RATES.items():
        fit = partial(pycrr.one_list, cases, times="seen", rate=rate)
        call = f"estimatePopsize(seen ~ {rate}, data = cases"
        for name, (options, target) in MODELS.items():
            theirs = in_r(f'{call}, model = "{name}")')
            yield f"`{name}`, {about}", time_python(partial(fit, **options)), theirs, target
        ours = time_python(lambda: fit().conf_int("bootstrap", replicates=500))  # noqa: B023
        # R's time is in proportion to its replicates, and its default of 500 takes many minutes.
        control = f'popVar = "bootstrap", controlPopVar = controlPopVar(B = {replicates})'
        drawn, once = (in_r(f'{call}, model = "ztpoisson"{x})') for x in (f", {control}", ""))
        theirs = drawn and once and once + (drawn - once) * 500 / replicates
        yield f"Bootstrap of 500 (R: scaled from {replicates}), {about}", ours, theirs, 30

    generator = np.random.default_rng(1)
    animals = pd.DataFrame({"weight": generator.normal(size=10_000).round(2)})
    for name in "ABCDE":
        animals[name] = (generator.logistic(size=10_000) < 0.4 * animals["weight"] - 1).astype(int)
    animals = animals[animals[list("ABCDE")].any(axis=1)].reset_index(drop=True)
    call = "vglm(cbind(A, B, C, D, E) ~ weight, posbernoulli.tb, data = animals)"
    theirs = time_r(call, {"animals": animals}, packages=["VGAM"])
    ours = time_python(lambda: pycrr.huggins(animals, capture="weight", behaviour=True))
    yield f"`posbernoulli.tb`, {len(animals):,} cases", ours, theirs, None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--replicates", type=int, default=20, help="of R's bootstrap")
    args = parser.parse_args()
    warnings.simplefilter("ignore", PycrrWarning)
    print_speeds(speeds(args.rows, args.replicates))


if __name__ == "__main__":
    main()
