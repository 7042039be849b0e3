"""Bias and coverage of the corrected estimates, on simulated records that are linked with errors.

Run ``python -m benchmarks.imperfect [--samples N] [--jobs N] [SETTING...]``. It exits with 1 if a
setting's bias reaches 1% or its default 95% interval covers less than 93%.
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import expit

import pycrr
from benchmarks import populations as made
from benchmarks.common import print_table
from benchmarks.records import Linker
from pycrr.errors import PycrrError, PycrrWarning

MOST_BIAS, LEAST_COVERAGE = 0.01, 0.93
ALL = Linker(0.05, 0.03, {0: 0.08})


@dataclass(frozen=True)
class Setting:
    about: str
    population: made.Population
    linker: Linker
    estimator: Callable[[Any], pycrr.Estimate] = pycrr.loglinear
    checked: int = 0  # the size of the sample behind each rate; 0 states the true rates
    samples: int = 1000


def _lists(size: int, *mains: float) -> made.Population:
    return made.log_linear(size, list(mains), {})


_TWO, _THREE = _lists(5000, 0.4, 0.5), _lists(5000, 0.3, 0.4, 0.35)
_HIGH = _lists(5000, 0.85, 0.8)
_AREAS = made.strata([(3000, [0.5, 0.6]), (2000, [0.3, 0.4]), (2000, [0.7, 0.5])], {})
_BY_AREA = partial(pycrr.by_group, by="stratum", estimator="chapman")
_CLASSES = made.classes(5000, [0.6, 0.4], [[0.2, 0.3, 0.25, 0.3], [0.7, 0.8, 0.6, 0.7]])


def _by_age(rng: np.random.Generator) -> pycrr.CaptureData:
    age = rng.normal(size=3000)
    marks = rng.random((len(age), 3)) < expit(0.7 * age[:, None] - 0.3)
    seen = marks.any(axis=1)
    return pycrr.CaptureData(marks[seen], covariates=pd.DataFrame({"age": age[seen]}))


SETTINGS = {
    "missed": Setting("Two lists; 10% missed links", _TWO, Linker(0.1), pycrr.petersen),
    "false": Setting("Two lists; 10% false links", _TWO, Linker(0, 0.1), pycrr.petersen),
    "erroneous": Setting(
        "Two lists; 15% of one erroneous", _TWO, Linker(erroneous={0: 0.15}), pycrr.petersen
    ),
    "high": Setting("Two lists that each find 80% or more; all", _HIGH, ALL, pycrr.chapman),
    "three": Setting(
        "Three lists, `[12,3]`; all",
        made.log_linear(5000, [0.25, 0.3, 0.35], {(1, 2): 2.5}),
        ALL,
        partial(pycrr.loglinear, model="[12,3]"),
    ),
    "pairs": Setting(
        "Three lists, `[12,13,23]`; all",
        made.log_linear(10_000, [0.3, 0.3, 0.35], {(1, 2): 2, (1, 3): 1.5, (2, 3): 1.3}),
        ALL,
        partial(pycrr.loglinear, model="[12,13,23]"),
    ),
    "four": Setting("Four lists; 20% missed links", _lists(3000, *[0.3] * 4), Linker(0.2)),
    "five": Setting(
        "Five sparse lists; all", _lists(5000, 0.25, 0.2, 0.05, 0.1, 0.03), ALL, samples=500
    ),
    "six": Setting("Six lists; all", _lists(3000, *[0.15, 0.25] * 3), ALL, samples=500),
    "strata": Setting(
        "Two lists in three strata, one model; all",
        _AREAS,
        ALL,
        partial(pycrr.loglinear, model=".*stratum"),
        samples=500,
    ),
    "sampled": Setting("Two lists; all, each from a sample of 200", _TWO, ALL, pycrr.petersen, 200),
    "sampled-high": Setting(
        "Two lists that each find 80% or more; 5% missed links, from a sample of 100",
        _HIGH,
        Linker(0.05),
        pycrr.chapman,
        100,
    ),
    "groups": Setting(
        "Total of three groups; 5% missed links, from a sample of 200",
        _AREAS,
        Linker(0.05),
        _BY_AREA,
        200,
        500,
    ),
    "age": Setting(
        "Three lists and a measured covariate; 10% missed links",
        made.Population(3000, _by_age),
        Linker(0.1),
        partial(pycrr.latent_class, classes=1, capture="age"),
        samples=100,
    ),
    "search": Setting(
        "Three lists, search with the averaged interval; all", _THREE, ALL, pycrr.search, 0, 300
    ),
    "classical": Setting(
        "Three lists, Mt; all", _THREE, ALL, partial(pycrr.capture_model, model="Mt"), 0, 500
    ),
    "rasch": Setting(
        "Three lists, Rasch; all",
        made.log_linear(10_000, [0.3, 0.3, 0.35], dict.fromkeys([(1, 2), (1, 3), (2, 3)], 1.6)),
        ALL,
        pycrr.rasch,
        samples=500,
    ),
    "coverage": Setting(
        "Three lists, sample coverage; all", _THREE, ALL, pycrr.sample_coverage, 0, 300
    ),
    "graphs": Setting("Three lists, Bayesian graphs; all", _THREE, ALL, pycrr.bayes_graphs, 0, 300),
    "classes": Setting(
        "Four lists, two latent classes; all",
        _CLASSES,
        ALL,
        partial(pycrr.latent_class, classes=2, starts=2),
        samples=200,
    ),
}


def one_sample(setting: Setting, seed: int) -> dict[str, float]:
    """Errors as shares of the size, and whether intervals cover. No estimate does not cover."""
    warnings.simplefilter("ignore", PycrrWarning)
    rng, size = np.random.default_rng([seed, *setting.about.encode()]), setting.population.size
    data = setting.linker.link(setting.population.draw(rng), rng)
    try:
        rates = setting.linker.stated(data.lists, rng, setting.checked)
        fit: Any = setting.estimator(data.with_errors(**rates))
    except PycrrError:
        return {"covers": 0, "unwidened": 0}
    method = "averaged" if "averaged" in fit.interval_methods else None
    ours, plain = fit.conf_int(method), fit.fit.conf_int(method)
    return {
        "uncorrected": fit.uncorrected_size / size - 1,
        "error": fit.size / size - 1,
        "se": fit.size_se / size,
        "unwidened": float(plain.lower <= size <= plain.upper),
        "covers": float(ours.lower <= size <= ours.upper),
    }


def study(setting: Setting, samples: int | None = None, jobs: int = 1) -> pd.DataFrame:
    """A row for each sample."""
    seeds = range(samples or setting.samples)
    return pd.DataFrame(Parallel(jobs)(delayed(one_sample)(setting, seed) for seed in seeds))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", metavar="SETTING", help=", ".join(SETTINGS))
    parser.add_argument("--samples", type=int, help="default: 100 to 1,000, by the cost")
    parser.add_argument("--jobs", type=int, default=1)
    args, failed = parser.parse_args(), []

    def row(name: str) -> list[str]:
        found = study(setting := SETTINGS[name], args.samples, args.jobs)
        means = found.mean()
        if not (abs(means["error"]) < MOST_BIAS and means["covers"] >= LEAST_COVERAGE):
            failed.append(name)
        return [
            setting.about,
            f"{setting.population.size:,}",
            f"{len(found):,} ({found['error'].isna().sum()})",
            *(f"{means[key]:+.1%}" for key in ("uncorrected", "error")),
            f"{means['se'] / found['error'].std():.2f}",
            *(f"{means[key]:.1%}" for key in ("unwidened", "covers")),
        ]

    header = ["Setting", "Size", "Samples (no estimate)", "Bias, uncorrected", "Bias"]
    header += ["Standard error over true", "Covers, not widened", "Covers"]
    print_table(header, map(row, args.settings or SETTINGS))
    if failed:
        print(f"\nShort of the targets: {', '.join(failed)}.")
    return int(bool(failed))


if __name__ == "__main__":
    raise SystemExit(main())
