"""How often the range of `pycrr.compare`, and each of its intervals, holds the true size.

Run ``python -m benchmarks.coverage_compare``. Every population has 1,000 people.
"""

import argparse
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pycrr
from benchmarks.common import print_table
from benchmarks.populations import from_weights, patterns
from pycrr.errors import NoEstimateError, quietly

SIZE = 1_000
RANGE = "Range"
SEEDS = range(1_000, 1_000_000)
_NODES, _SHARES = np.polynomial.hermite_e.hermegauss(20)
# How cases differ: what each kind adds to every list's logit, and the kinds' shares.
ALIKE, NORMAL, TWO_CLASSES = ([0.0], [1.0]), (_NODES, _SHARES), ([-0.7, 1.0], [0.7, 0.3])


class Setting(NamedTuple):
    """With `dependent`, each sample draws each pair's log odds ratio from N(0.3, 0.4²)."""

    about: str
    chances: list[float]
    kinds: tuple = ALIKE
    dependent: bool = False

    def draw(self, rng: np.random.Generator) -> pycrr.CaptureData:
        on, chances = patterns(len(self.chances)), np.array(self.chances)
        logs = on @ np.log(chances / (1 - chances))
        for pair in combinations(range(len(chances)), 2) if self.dependent else ():
            logs += rng.normal(0.3, 0.4) * on[:, pair].prod(axis=1)
        shifts, shares = self.kinds
        within = np.exp(logs + np.outer(shifts, on.sum(axis=1)))
        return from_weights(SIZE, shares @ (within / within.sum(axis=1)[:, None])).draw(rng)


THREE, FOUR = [0.35, 0.3, 0.25], [0.3, 0.25, 0.2, 0.15]
SETTINGS = {
    "independent": Setting("Four independent lists", FOUR),
    "weak3": Setting("Three lists, weak dependence", THREE, dependent=True),
    "weak4": Setting("Four lists, weak dependence", FOUR, dependent=True),
    "classes3": Setting("Three lists, two classes", THREE, TWO_CLASSES),
    "normal4": Setting("Four lists, normal heterogeneity", FOUR, NORMAL),
    "both3": Setting("Three lists, weak dependence and normal heterogeneity", THREE, NORMAL, True),
    "both4": Setting("Four lists, weak dependence and two classes", FOUR, TWO_CLASSES, True),
    "sparse4": Setting("Four sparse lists, weak dependence", [0.1, 0.07, 0.05, 0.03], ALIKE, True),
}


def one_sample(name: str, seed: int) -> list[tuple[str, float, float, bool]]:
    """Each interval's title and limits, and whether its method was set aside."""
    data = SETTINGS[name].draw(np.random.default_rng([seed, *name.encode()]))
    with quietly():
        try:
            result = pycrr.compare(data, progress=False)
        except NoEstimateError:
            return []
    rows = [(x.method.title, *x.interval, bool(x.doubts)) for x in result.lines if x.interval]
    return rows + ([(RANGE, *result.range, False)] if result.range else [])


def intervals(name: str, samples: int, jobs: int) -> pd.DataFrame:
    found = Parallel(jobs)(delayed(one_sample)(name, seed) for seed in SEEDS[:samples])
    rows = [row for sample in found for row in sample]
    table = pd.DataFrame(rows, columns=["title", "lower", "upper", "doubted"])
    return table.assign(held=(table["lower"] <= SIZE) & (table["upper"] >= SIZE))


def cells(table: pd.DataFrame, samples: int) -> Iterator[str]:
    ranges = table[table["title"] == RANGE]
    yield f"{len(ranges):,} of {samples:,}"
    yield f"{ranges['held'].mean():.0%}"
    yield f"{(ranges['upper'] / ranges['lower']).median():.1f}"
    for title in ("Bayesian graphs", "Bayesian latent classes"):
        own = table[table["title"] == title]
        missed = own[~own["held"]]
        yield f"{own['held'].mean():.0%} ({missed['doubted'].sum()} of {len(missed)})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", metavar="SETTING", help=", ".join(SETTINGS))
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    print_table(
        [
            *("Setting", "Samples with a range", "Range covers", "Median upper ÷ lower"),
            *("Graphs cover (misses set aside)", "Classes cover (misses set aside)"),
        ],
        (
            [SETTINGS[name].about, *cells(intervals(name, args.samples, args.jobs), args.samples)]
            for name in args.settings or SETTINGS
        ),
    )
