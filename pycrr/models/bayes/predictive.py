"""Posterior predictive tests of fit.

For each draw of the patterns' probabilities, a table of as many cases is simulated. The p-value is
the share of those tables that lie at least as far from the draw as the real one does, by the
Freeman-Tukey distance, which needs no pooling of small counts. The data both shape the posterior
and test it, so a true model is rejected less often than the level says.
"""

import math
from itertools import combinations

import numpy as np
from scipy.special import expit

from pycrr._typing import Bools, Floats, Ints
from pycrr.data.capture import CaptureData
from pycrr.engines.chains.model import State, design_of, expected, exposure
from pycrr.engines.graphs.chordal import decomposable
from pycrr.engines.graphs.panels import Panels
from pycrr.fit_statistics import rejection
from pycrr.posterior import PREDICTIVE_TEST

_TABLES = 1_000  # so the Monte Carlo error of a p-value of 0.05 is about 0.007
_MOST_LISTS = 10  # of more, the largest are tested, since the whole table is nearly empty
_REMEDY = "Run `pycrr compare` for other methods."


def rejected(pvalue: float) -> tuple[str, ...]:
    """Warn if the test rejects the model, and return the warning."""
    return rejection(pvalue, _REMEDY, PREDICTIVE_TEST)


def redrawn_pvalue(pvalue: float, generator: np.random.Generator) -> float:
    """What the test might have given with other simulated tables."""
    return pvalue if math.isnan(pvalue) else generator.binomial(_TABLES, pvalue) / _TABLES


def class_pvalue(table: CaptureData, state: State, seed: int) -> float:
    """The test of latent classes, from draws of their parameters. Two lists have none."""
    sizes = table.list_sizes.to_numpy()
    if (sizes > 0).sum() < 3:
        return math.nan
    tested, generator = np.argsort(-sizes, kind="stable")[:_MOST_LISTS], np.random.default_rng(seed)
    picked = generator.permutation(len(state.concentration))[:_TABLES]
    logits, members = state.logits[:, :, picked], state.sizes[:, picked]
    exposed = exposure(logits[tested])
    design = design_of(_patterns(len(tested)))
    means = expected(design, logits[tested], np.log(members) - exposed).sum(axis=1)
    # The first cell has the cases that only the other lists found.
    means[0] = (members * (np.exp(-exposed) - np.exp(-exposure(logits)))).sum(axis=0).clip(0)
    draws = np.resize(means.T, (_TABLES, len(means)))
    pvalue = _pvalue(_counts(table.captures[:, tested], table.counts), draws, generator)
    if len(sizes) <= _MOST_LISTS:
        return pvalue
    # On many lists a class costs so many parameters that the prior resists it. A class too few
    # hardly shows on ten lists, and clearly in how many lists each case is on.
    times = np.bincount(table.captures.sum(axis=1), table.counts, len(sizes) + 1)[1:]
    draws = np.resize(_by_number_of_lists(logits, members)[1:].T, (_TABLES, len(times)))
    least = min(pvalue, _pvalue(times.astype(float), draws, generator))
    return 1 - (1 - least) ** 2  # Šidák's rule for two tests


def _by_number_of_lists(logits: Floats, members: Floats) -> Floats:
    """The cases expected on no list, on one, on two and so on, with a column for each draw."""
    cases = np.zeros((len(logits) + 1, *members.shape))
    cases[0] = members
    for chance in expit(logits):
        moved = cases[:-1] * chance
        cases[:-1] -= moved
        cases[1:] += moved
    return cases.sum(axis=1)


def graph_pvalue(table: CaptureData, delta: float, joint: Panels) -> float:
    """The test of the average over graphs. Its draws are the same every time."""
    generator, lists = np.random.default_rng(0), len(table.lists)
    piece = np.searchsorted(joint.masses.cumsum(), (np.arange(_TABLES) + 0.5) / _TABLES)
    below = (joint.values[piece] * joint.weights[joint.panel[piece]]).cumsum(axis=1)
    node = (below < generator.random((_TABLES, 1)) * below[:, -1:]).sum(axis=1)
    graphs, missed = joint.component[piece], joint.nodes[joint.panel[piece], node]
    counts, means = _counts(table.captures, table.counts), []
    for graph in np.unique(graphs):
        shapes = np.tile(counts + delta, ((graphs == graph).sum(), 1))
        shapes[:, 0] += missed[graphs == graph]
        means.append(_cell_draws(decomposable(lists).edges[graph], shapes, generator))
    return _pvalue(counts[1:], np.vstack(means)[:, 1:], generator)


def _cell_draws(edges: Bools, shapes: Floats, generator: np.random.Generator) -> Floats:
    """For each row of `shapes`, a draw of the cells' probabilities from a graph's hyper-Dirichlet.

    Take the lists so that each has the most neighbours among those before it. In a decomposable
    graph those neighbours are all joined, and the list's chances given them are independent betas.
    """
    lists = shapes.shape[1].bit_length() - 1
    joined = {pair for pair, edge in zip(combinations(range(lists), 2), edges, strict=True) if edge}
    before: dict[int, set[int]] = {j: set() for j in range(lists)}
    cube = shapes.reshape(-1, *[2] * lists)  # list j is on axis -1 - j
    cells = np.ones(cube.shape)
    while before:
        j = max(before, key=lambda k: len(before[k]))
        family = {j, *before.pop(j)}
        others = tuple(-1 - k for k in range(lists) if k not in family)
        drawn = np.maximum(generator.standard_gamma(cube.sum(others, keepdims=True)), 1e-50)
        cells *= drawn / drawn.sum(-1 - j, keepdims=True)
        for k in before:
            if (min(j, k), max(j, k)) in joined:
                before[k].add(j)
    return cells.reshape(shapes.shape)


def _pvalue(counts: Floats, means: Floats, generator: np.random.Generator) -> float:
    """`means` has a row for each draw, in proportion to the probabilities of the `counts`."""
    shares, cases = means / means.sum(axis=1, keepdims=True), round(counts.sum())
    roots = np.sqrt(cases * shares)
    real, simulated = (
        ((np.sqrt(cells) - roots) ** 2).sum(axis=1)
        for cells in (counts, generator.multinomial(cases, shares))
    )
    return float(((simulated >= real).sum() + 1) / (len(means) + 1))


def _patterns(lists: int) -> Ints:
    return (np.arange(2**lists)[:, None] >> np.arange(lists)) & 1


def _counts(captures: Ints, counts: Floats) -> Floats:
    """The count of each of `_patterns`."""
    lists = captures.shape[1]
    return np.bincount(captures @ (1 << np.arange(lists)), counts, 2**lists).astype(float)
