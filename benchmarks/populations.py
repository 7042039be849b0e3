"""Populations of known size for the coverage study. Each draws what the lists would see."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pycrr
from pycrr import CaptureData

Draw = Callable[[np.random.Generator], object]  # what an estimator takes


@dataclass(frozen=True)
class Population:
    size: int
    draw: Draw
    strata: tuple[int, ...] = ()  # their sizes, where those are fixed


def patterns(k: int) -> np.ndarray:
    return np.indices((2,) * k).reshape(k, -1).T


def from_weights(size: int, weights: np.ndarray) -> Population:
    """`weights` are proportional to the patterns' probabilities, in binary order."""
    cells = patterns(len(weights).bit_length() - 1)
    shares = weights / weights.sum()
    return Population(size, lambda rng: CaptureData(cells[1:], rng.multinomial(size, shares)[1:]))


def log_linear(size: int, mains: list[float], pairs: dict[tuple[int, ...], float]) -> Population:
    """`mains` are the capture probabilities of a case on no other list; `pairs` are odds ratios."""
    on, p = patterns(len(mains)), np.array(mains)
    linear = on @ np.log(p / (1 - p))
    for term, ratio in pairs.items():
        linear += np.log(ratio) * on[:, np.subtract(term, 1)].prod(axis=1)
    return from_weights(size, np.exp(linear))


def strata(
    parts: list[tuple[int, list[float]]], pairs: dict[tuple[int, ...], float], blank: float = 0
) -> Population:
    """Log-linear strata, each with its size and mains. A share of the cases has a `blank` one."""
    own = [log_linear(size, mains, pairs) for size, mains in parts]

    def draw(rng: np.random.Generator) -> CaptureData:
        tables = [population.draw(rng) for population in own]
        marks, counts = (
            np.vstack([t.captures for t in tables]),
            np.hstack([t.counts for t in tables]),
        )
        labels = [f"s{i}" for i, table in enumerate(tables) for _ in table.counts]
        if blank:
            hidden = rng.binomial(counts.astype(int), blank)
            marks, counts = np.r_[marks, marks], np.r_[counts - hidden, hidden]
            labels += [None] * len(hidden)
        return CaptureData(marks, counts, covariates=pd.DataFrame({"stratum": labels}))

    return Population(sum(size for size, _ in parts), draw, tuple(size for size, _ in parts))


def classes(size: int, shares: list[float], capture: Any) -> Population:
    """Lists that are independent within classes. `capture` is classes by lists."""
    p = np.array(capture)[:, None, :]
    on = patterns(p.shape[2])
    return from_weights(size, np.array(shares) @ np.where(on, p, 1 - p).prod(axis=2))


def normal(size: int, logits: list[float], spread: float) -> Population:
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    return classes(size, weights, expit(spread * nodes[:, None] + logits))


def behaviour(size: int, first: float, again: float, occasions: int) -> Population:
    on = patterns(occasions)
    p = np.where(on.cumsum(axis=1) - on > 0, again, first)
    return from_weights(size, np.where(on, p, 1 - p).prod(axis=1))


def like(fit: Any, hide: Callable[[pd.DataFrame], pd.DataFrame], size: int = 0) -> Population:
    """The complete table of `fit`, of which `hide` blanks what the lists would not show."""
    cells, lists = fit.completed["fitted"], list(fit.lists)
    size, shares = size or round(fit.size), (cells / cells.sum()).to_numpy()
    frame = hide(cells.index.to_frame(index=False))
    seen = (frame[lists] == 1).any(axis=1).to_numpy()
    marks, covariates = frame.loc[seen, lists].to_numpy(), frame[seen].drop(columns=lists)

    def draw(rng: np.random.Generator) -> CaptureData:
        counts = rng.multinomial(size, shares)[seen]
        return CaptureData(marks, counts, lists=lists, covariates=covariates)

    return Population(size, draw)


def trafficking(model: str) -> Population:
    return like(pycrr.loglinear(pycrr.datasets.load("uk-trafficking"), model), lambda cells: cells)


def neural_tube(traits: dict[str, list[str]]) -> Population:
    def hide(cells: pd.DataFrame) -> pd.DataFrame:
        year = cells["Year"]
        return cells.assign(R3=cells.R3.mask(year < 1992, -1), R4=cells.R4.mask(year < 1993, -1))

    return like(pycrr.rasch(pycrr.datasets.load("ntd-simulated"), traits, stratum="Year"), hide)


def registers(model: str, size: int) -> Population:
    def hide(cells: pd.DataFrame) -> pd.DataFrame:
        return cells.assign(X1=cells.X1.mask(cells.GBA == 0), X2=cells.X2.mask(cells.HKS == 0))

    return like(pycrr.loglinear(pycrr.datasets.load("aii-partial"), model), hide, size)
