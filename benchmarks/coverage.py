"""Bias of each estimator and coverage of each 95% interval, in populations of known size.

Run ``python -m benchmarks.coverage [--samples N] [--jobs N] [SETTING...]``.
`benchmarks.coverage_search` compares the remedies for the intervals after a search.
"""

import argparse
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import pycrr
from benchmarks import populations as made
from benchmarks.common import print_table
from pycrr.errors import NoEstimateError, PycrrError, PycrrWarning

METHODS = ("profile", "lognormal", "wald", "bootstrap")
REPLICATES = 399
UK = "[12,13,23,25,34]"
PARTIAL = "GBA*X2 + HKS*X1 + X1*X2"
TRAITS = {"a": ["R1", "R2", "R4"], "b": ["R3", "R4", "R5"]}
MENINGITIS = [[0.023, 0.330, 0.040, 0.640], [0.762, 0.968, 0.341, 0.929]]


@dataclass(frozen=True)
class Setting:
    about: str
    population: Callable[[], made.Population]
    estimator: Callable[[pycrr.CaptureData], Any]
    samples: int = 4000

    @property
    def batched(self) -> bool:
        """Whether the bootstrap fits its samples together. If not, a study of it takes hours."""
        function = getattr(self.estimator, "func", self.estimator)
        return function not in (
            pycrr.chapman,
            pycrr.capture_model,
            pycrr.latent_class,
            pycrr.huggins,
        )


def _two(size: int, first: float, second: float) -> Callable[[], made.Population]:
    return partial(made.log_linear, size, [first, second], {})


FOUR = partial(made.log_linear, 2000, [0.15, 0.2, 0.1, 0.25], {(1, 2): 2, (2, 3): 1.5, (3, 4): 1.4})
_NORMAL = partial(made.normal, 500, [-1.5, -1.2, -1.0, -1.4, -0.8], 1.0)
SETTINGS = {
    "petersen": Setting("Petersen, overlap 120", _two(1000, 0.3, 0.4), pycrr.petersen),
    "petersen-small": Setting("Petersen, overlap 7.5", _two(150, 0.2, 0.25), pycrr.petersen),
    "chapman": Setting("Chapman, overlap 120", _two(1000, 0.3, 0.4), pycrr.chapman),
    "chapman-small": Setting("Chapman, overlap 7.5", _two(150, 0.2, 0.25), pycrr.chapman),
    "three": Setting(
        "Three lists, `[12,3]`",
        partial(made.log_linear, 300, [0.2, 0.15, 0.3], {(1, 2): 3}),
        partial(pycrr.loglinear, model="[12,3]"),
    ),
    "sparse": Setting(
        f"Five sparse lists like the UK's, `{UK}`",
        partial(made.trafficking, UK),
        partial(pycrr.loglinear, model=UK),
        2000,
    ),
    "not-running": Setting(
        "Two of five lists not running in some years, two Rasch traits",
        partial(made.neural_tube, TRAITS),
        partial(pycrr.rasch, traits=TRAITS, stratum="Year"),
        1000,
    ),
    "partial": Setting(
        "Two covariates, each known to one register",
        partial(made.registers, PARTIAL, 8000),
        partial(pycrr.loglinear, model=PARTIAL),
        2000,
    ),
    "normal": Setting(
        "Mth, normal heterogeneity, five lists",
        _NORMAL,
        partial(pycrr.capture_model, model="Mth", heterogeneity="normal"),
        1000,
    ),
    "behaviour": Setting(
        "Mb, five occasions",
        partial(made.behaviour, 400, 0.25, 0.4, 5),
        partial(pycrr.capture_model, model="Mb"),
    ),
    "corrected": Setting(
        "Mt with bias correction, three lists",
        partial(made.log_linear, 150, [0.2, 0.15, 0.25], {}),
        partial(pycrr.capture_model, model="Mt", bias_correction=True),
    ),
    "classes": Setting(
        "Two latent classes like the meningitis data's",
        partial(made.classes, 1089, [0.59, 0.41], MENINGITIS),
        partial(pycrr.latent_class, classes=2),
        1000,
    ),
    "classes-close": Setting(
        "Two latent classes that differ less, five lists",
        partial(made.classes, 600, [0.6, 0.4], [[0.15, 0.2, 0.1, 0.25, 0.15], [0.5] * 5]),
        partial(pycrr.latent_class, classes=2),
        1000,
    ),
    "bic": Setting("Four lists, model chosen by BIC", FOUR, pycrr.search, 1000),
    "aic": Setting(
        "Four lists, model chosen by AIC", FOUR, partial(pycrr.search, criterion="aic"), 1000
    ),
    "pvalue": Setting(
        "Four lists, model chosen by p-values",
        FOUR,
        partial(pycrr.search, criterion="pvalue"),
        1000,
    ),
}


def one_sample(
    setting: Setting, population: made.Population, seed: int, methods: Sequence[str]
) -> dict[str, Any] | None:
    """The estimate and whether each interval covers. A missing interval does not cover."""
    warnings.simplefilter("ignore", PycrrWarning)
    try:
        fit = setting.estimator(
            population.draw(np.random.default_rng([seed, *setting.about.encode()]))
        )
    except NoEstimateError:
        return None
    found = {"size": fit.size, "default": fit.interval_methods[0]}
    for method in (name for name in methods if name in fit.interval_methods):
        options = {"replicates": REPLICATES, "seed": seed, "progress": False}
        try:
            lower, upper = fit.conf_int(method, **(options if method == "bootstrap" else {}))
        except PycrrError:
            lower = upper = np.nan
        found[method] = lower <= population.size <= upper
    return found


def row(
    setting: Setting, methods: Sequence[str], samples: int | None, jobs: int, slow_too: bool
) -> list[str]:
    run = [name for name in methods if name != "bootstrap" or setting.batched or slow_too]
    population, samples = setting.population(), samples or setting.samples
    results = Parallel(jobs)(
        delayed(one_sample)(setting, population, i, run) for i in range(samples)
    )
    fits = [result for result in results if result]
    error = np.array([fit["size"] for fit in fits]) / population.size - 1

    def coverage(method: str) -> str:
        if method not in fits[0]:
            return ""
        text = f"{np.mean([fit.get(method, False) for fit in fits]):.1%}"
        return f"**{text}**" if method == fits[0]["default"] else text

    bias = [f"{error.mean():+.1%}", f"{np.median(error):+.1%}"]
    failed = f"{samples:,} ({samples - len(fits)})"
    return [setting.about, f"{population.size:,}", failed, *bias, *map(coverage, methods)]


def main(settings: Mapping[str, Setting], methods: Sequence[str], about: str) -> None:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("settings", nargs="*", metavar="SETTING", help=", ".join(settings))
    parser.add_argument("--samples", type=int, help="default: 1,000 to 4,000, by the cost")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument(
        "--all-bootstraps", action="store_true", help="also those that fit one sample at a time"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore", PycrrWarning)
    header = ["Setting", "Size", "Samples (no estimate)", "Mean bias", "Median bias"]
    print_table(
        [*header, *(name.title().replace("Logn", "Log-n") for name in methods)],
        (
            row(settings[name], methods, args.samples, args.jobs, args.all_bootstraps)
            for name in args.settings or settings
        ),
    )


if __name__ == "__main__":
    main(SETTINGS, METHODS, __doc__)
