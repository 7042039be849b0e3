"""Coverage for one list, Huggins's model and totals by round, as in `benchmarks.coverage`.

Run ``python -m benchmarks.coverage_counts [--samples N] [--jobs N] [SETTING...]``.
"""

from functools import partial

import numpy as np
import pandas as pd

import pycrr
from benchmarks.coverage import Setting, main
from benchmarks.populations import Population

METHODS = ("lognormal", "bootstrap", "profile", "poisson", "exact", "inverse")


def register(size: int, rate: float, dispersion: float = 0, ones: str = "") -> Population:
    """With `ones`, 15% of "all", or of those "seen", are seen just once."""

    def draw(generator: np.random.Generator) -> pd.DataFrame:
        male, age = generator.integers(2, size=size), generator.integers(-2, 3, size)
        mean = rate * 1.5**male * np.exp(0.1 * age)
        mean *= generator.gamma(1 / dispersion, dispersion, size) if dispersion else 1
        seen = generator.poisson(mean)
        chosen = (generator.random(size) < 0.15) & ((seen > 0) | (ones == "all")) & bool(ones)
        cases = pd.DataFrame({"seen": np.where(chosen, 1, seen), "male": male, "age": age})
        return cases[cases["seen"] > 0].value_counts().reset_index()

    return Population(size, draw)


def trapped(size: int, behaviour: float) -> Population:
    def draw(generator: np.random.Generator) -> pycrr.CaptureData:
        weight, caught = generator.integers(-2, 3, size), np.zeros((size, 5), dtype=int)
        for night in range(5):
            logit = -1.2 + 0.1 * night * (not behaviour) + 0.3 * weight
            caught[:, night] = generator.logistic(size=size) < logit + behaviour * caught.any(
                axis=1
            )
        return pycrr.CaptureData(caught, covariates=pd.DataFrame({"weight": weight}))

    return Population(size, draw)


def marking(size: int, catches: list[int], *, sightings: bool = False) -> Population:
    def draw(generator: np.random.Generator) -> dict[str, list[int]]:
        marks, found = 0, []
        for n in catches:
            again = generator.binomial(n, marks / size)
            found.append(again if sightings else generator.hypergeometric(marks, size - marks, n))
            marks += n - found[-1]
        return {"caught": catches, "recaptured": found}

    return Population(size, draw)


def removals(size: int, chance: float, rounds: int) -> Population:
    shares = [*chance * (1 - chance) ** np.arange(rounds), 0]
    return Population(size, lambda generator: generator.multinomial(size, shares)[:-1])


def _one(about: str, rate: float, dispersion: float, family: str, ones: str = "") -> Setting:
    options = {"family": family, "inflation": ones or None, "count": "count"}
    fit = partial(pycrr.one_list, times="seen", rate="male + age", **options)
    return Setting(about, partial(register, 3000, rate, dispersion, ones), fit, 500)


def _rounds(about: str, estimator: object, *arguments: object, **options: bool) -> Setting:
    return Setting(about, partial(marking, *arguments, **options), estimator, 1000)


def _removal(about: str, method: str, *arguments: float) -> Setting:
    return Setting(
        about, partial(removals, *arguments), partial(pycrr.removal, method=method), 1000
    )


_HUGGINS = partial(pycrr.huggins, capture="weight")
SETTINGS = {
    "poisson": _one("Poisson", 0.3, 0, "poisson"),
    "geometric": _one("Geometric", 0.3, 1, "geometric"),
    "negative-binomial": _one("Negative binomial", 1.2, 0.5, "negative-binomial"),
    "poisson-seen": _one("Poisson, extra ones (seen)", 0.8, 0, "poisson", "seen"),
    "poisson-all": _one("Poisson, extra ones (all)", 0.8, 0, "poisson", "all"),
    "geometric-seen": _one("Geometric, extra ones (seen)", 0.8, 1, "geometric", "seen"),
    "geometric-all": _one("Geometric, extra ones (all)", 0.8, 1, "geometric", "all"),
    "chao": _one("Chao, Poisson counts", 0.3, 0, "chao"),
    "zelterman": _one("Zelterman, Poisson counts", 0.3, 0, "zelterman"),
    "poisson-wrong": _one("Poisson, but the counts are geometric", 0.3, 1, "poisson"),
    "chao-wrong": _one("Chao, geometric counts", 0.3, 1, "chao"),
    "huggins": Setting("Huggins, Mth", partial(trapped, 400, 0), _HUGGINS, 500),
    "huggins-b": Setting(
        "Huggins, Mbh",
        partial(trapped, 400, 0.7),
        partial(_HUGGINS, time=False, behaviour=True),
        500,
    ),
    "schnabel": _rounds("Schnabel, 33 recaptures", pycrr.schnabel, 1000, [60] * 5),
    "schnabel-few": _rounds("Schnabel, 5 recaptures", pycrr.schnabel, 500, [16] * 5),
    "schumacher": _rounds("Schumacher and Eschmeyer", pycrr.schumacher_eschmeyer, 1000, [60] * 5),
    "bailey": _rounds("Bailey, 16 recaptures", pycrr.bailey, 500, [100, 80], sightings=True),
    "removal": _removal("Removal, 78% removed", "likelihood", 300, 0.4, 3),
    "removal-few": _removal("Removal, 58% removed", "likelihood", 80, 0.25, 3),
    "carle-strub": _removal("Carle and Strub, 58% removed", "carle-strub", 80, 0.25, 3),
}

if __name__ == "__main__":
    main(SETTINGS, METHODS, __doc__)
