"""Plan a study by simulating it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from numbers import Real
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from pycrr._options import check_count
from pycrr._text import some
from pycrr.data.capture import CaptureData, all_patterns
from pycrr.engines.poisson.maximum import maximize
from pycrr.errors import LimitError, ModelError, ModelWarning, NoEstimateError, warn
from pycrr.formula.terms import quoted
from pycrr.intervals.interval import check_level
from pycrr.models.log_linear.design import Design, build_design
from pycrr.study.planning.population import Dependence
from pycrr.study.planning.results import Plan
from pycrr.study.planning.simulation import MOST_WITHOUT, Simulation, shifted

MOST_LISTS, MOST_SIZE, MOST_STUDIES = 8, 10**11, 1_000_000
MOST_COUNTS = 30_000_000  # studies times patterns
LARGEST_RATIO, LARGEST_SPREAD, LEAST_SHARE = 1_000, 3, 1e-9
_FEW_STUDIES = 1_000
_BIASED = 0.02  # the share of the size past which a wrong model gets a warning
_TOO_SELDOM = 0.1  # how far the intervals' coverage may fall below their level without a warning
_HEAVY_TAIL = 0.7  # the error, over the estimates' range, past which a few studies decide it


def plan(
    size: float,
    coverage: Iterable[float] | Mapping[str, float],
    *,
    odds_ratio: float | Mapping[str, float] = 1.0,
    heterogeneity: float = 0.0,
    model: str | None = None,
    precision: float | None = None,
    studies: int = 10_000,
    level: float = 0.95,
    seed: int = 0,
) -> Plan:
    """Find how precise an estimate will be, and how often there will be none, by simulation.

    Parameters
    ----------
    size
        The likely size of the population.
    coverage
        The share of the population that each list will find. A mapping names the lists, which are
        otherwise A, B, C, ...
    odds_ratio
        The dependence of every two lists, or of some, as in ``{"A:B": 2}``.
    heterogeneity
        How much people differ: the standard deviation of their log odds of being found.
    model
        The log-linear model that will be fitted. With three lists or more, the default allows for
        the dependence that was stated. Two lists can only be taken as independent.
    precision
        A relative error to reach, such as 0.1. The plan then has the `needed_coverage`.
    studies, level, seed
        How many studies to simulate, the level of their intervals, and the seed of the draws.

    Returns
    -------
    Plan
        With `relative_error`, `interval_width` and `no_estimate_share`.

    Examples
    --------
    >>> round(pycrr.plan(5000, [0.3, 0.4]).relative_error, 3)
    0.027
    """
    shares = _coverage(coverage)
    names = list(shares.index)
    _check_number("The size", size, 1, MOST_SIZE)
    _check_number("The heterogeneity", heterogeneity, 0, LARGEST_SPREAD)
    if precision is not None:
        _check_number("The precision", precision, 1e-6, 0.999, ", such as 0.1 for 10%")
    check_count("studies", studies, min(MOST_STUDIES, MOST_COUNTS // 2 ** len(names)), 10)
    check_count("seed", seed, 2**128, 0)
    check_level(level)
    dependence = Dependence(len(names), _pairs(odds_ratio, names), float(heterogeneity))
    # The table that a vast study would see shows whether the model is identified, and its bias.
    chances = dependence.chances(shares.to_numpy())
    design = _design(names, chances, _allowing_for(dependence, names) if model is None else model)
    assert design.formula is not None
    simulation = Simulation(round(size), dependence, design.problem, studies, level, seed)
    result = Plan(
        size=round(size),
        coverage=shares,
        model=design.formula.text,
        level=level,
        studies=studies,
        precision=precision,
        _simulation=simulation,
        **simulation.at(shares.to_numpy())._asdict(),
    )
    if precision is not None:
        shift = simulation.least_shift(shares.to_numpy(), result._scan, precision)
        if shift is not None:
            needed = pd.Series(shifted(shares.to_numpy(), shift), names, name="coverage")
            result = replace(result, needed_coverage=needed)
    lasting = _lasting_bias(design, chances)
    notes = [warn(ModelWarning, text) for text in (*design.cautions, *_cautions(result, lasting))]
    return replace(result, warnings=tuple(notes))


def _check_number(name: str, value: Any, least: float, most: float, example: str = "") -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise ModelError(
            f"{name} is {value!r:.60}. Give a number from {least:,.10g} to {most:,.12g}{example}."
        )


def _coverage(given: Any) -> pd.Series:
    if isinstance(given, Mapping | pd.Series):
        names, shares = [str(name) for name in given.keys()], [x for _, x in given.items()]  # noqa: SIM118
    else:
        shares = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
        names = list(ascii_uppercase[: len(shares)])
    if len(shares) < 2:
        raise ModelError("A plan needs the coverage of two lists or more, such as 0.3 and 0.4.")
    if len(shares) > MOST_LISTS:
        raise LimitError(
            f"A plan takes up to {MOST_LISTS} lists, and got {len(shares)}. Join some."
        )
    for name, share in zip(names, shares, strict=True):
        if not isinstance(share, Real) or not LEAST_SHARE <= float(share) <= 1 - LEAST_SHARE:
            raise ModelError(
                f"The coverage of {name} is {share!r:.60}. Give a share above 0 and under 1, such "
                "as 0.3 for 30%."
            )
    return pd.Series(shares, names, dtype=float, name="coverage")


def _pairs(given: Any, names: list[str]) -> tuple[tuple[int, int, float], ...]:
    every = list(combinations(range(len(names)), 2))
    terms = {f"{names[i]}:{names[j]}": (i, j) for i, j in every}
    known = terms | {f"{names[j]}:{names[i]}": (i, j) for i, j in every}
    ratios: dict[tuple[int, int], float] = {}
    for term, ratio in (
        given if isinstance(given, Mapping) else dict.fromkeys(terms, given)
    ).items():
        if term not in known:
            raise ModelError(f"{term!r:.60} is no pair of lists. Choose from: {some(terms)}.")
        if known[term] in ratios:
            raise ModelError(f"The pair {term} has two odds ratios. Give it one.")
        _check_number(f"The odds ratio of {term}", ratio, 1 / LARGEST_RATIO, LARGEST_RATIO)
        ratios[known[term]] = float(ratio)
    return tuple((i, j, ratio) for (i, j), ratio in ratios.items() if ratio != 1)


def _allowing_for(dependence: Dependence, names: list[str]) -> str:
    """The model with a term for each dependence that so many lists can show."""
    terms = [quoted(name) for name in names]
    if len(names) > 2:
        terms += [f"{terms[i]}:{terms[j]}" for i, j, _ in dependence.pairs]
        # The count of pairs stands for heterogeneity, unless every pair has a term already.
        if dependence.spread and len(dependence.pairs) < math.comb(len(names), 2):
            terms.append("H1")
    return " + ".join(terms)


def _design(names: list[str], chances: np.ndarray, model: str) -> Design:
    counts = chances[1:] / chances[1:].sum() * 1e6 + 1e-6
    design = build_design(CaptureData(all_patterns(len(names))[1:], counts, lists=names), model)
    assert np.allclose(design.problem.counts, counts), "the cells are in the order of the patterns"
    return design


def _lasting_bias(design: Design, chances: np.ndarray) -> float:
    """The model's bias in a study so large that chance plays no part."""
    try:
        missed = maximize(design.problem).missed
    except NoEstimateError as error:
        raise ModelError(f"No study could estimate the size by this model. {error}") from error
    return float((1 + missed / design.data.observed) * (1 - chances[0]) - 1)


def _cautions(result: Plan, lasting: float) -> Iterator[str]:
    if abs(lasting) > _BIASED:
        remedy = "Add a list." if len(result.coverage) == 2 else "Try another --model."
        yield (
            "The model does not capture how these lists depend on each other, so even a very "
            f"large study would be {abs(lasting):.0%} too {'high' if lasting > 0 else 'low'}. "
            f"{remedy}"
        )
    elif result.interval_coverage < result.level - _TOO_SELDOM:
        yield (
            f"The log-normal interval would hold the size in only {result.interval_coverage:.0%} "
            "of studies, so its width overstates their precision. Go by the range of the estimates."
        )
    if result.no_estimate_share > MOST_WITHOUT:
        others = " The other figures are of the rest alone, and so look better than they should."
        yield (
            f"{result.no_estimate_share:.1%} of such studies would have no estimate, because too "
            f"many of their counts would be zero.{others * (result.no_estimate_share < 1)}"
        )
    scatter = math.sqrt(max(result.relative_error**2 - result.bias**2, 0)) * result.size
    if scatter > _HEAVY_TAIL * (result.size_upper - result.size_lower) > 0:
        yield (
            "A few studies with very large estimates decide the relative error, so it changes "
            "with the seed. Go by the range of the estimates."
        )
    if result.precision is not None and result.needed_coverage is None:
        yield (
            f"No coverage up to a mean of 98% gives an error of {result.precision * 100:g}% with "
            f"an estimate in {1 - MOST_WITHOUT:.0%} of studies. Ask for less, or add a list."
        )
    if result.studies < _FEW_STUDIES:
        yield f"{result.studies:,} studies give rough figures. Use at least {_FEW_STUDIES:,}."
