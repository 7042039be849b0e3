"""Bayesian averaging over decomposable graphs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations, compress
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pycrr._typing import Source
from pycrr.data.capture import CaptureData
from pycrr.engines.graphs.chordal import brackets, decomposable
from pycrr.engines.graphs.panels import Panels
from pycrr.errors import Caution, Doubt, LimitError, ModelError, ModelWarning, warn
from pycrr.models.bayes.graph_cautions import (
    SHARES,
    GraphModel,
    decided_by_priors,
    empty_lists,
    two_modes,
)
from pycrr.models.bayes.predictive import graph_pvalue, redrawn_pvalue, rejected
from pycrr.models.bayes.size_prior import SizePrior, is_number
from pycrr.models.complete import whole_cases
from pycrr.models.imperfect.api import allowing_errors
from pycrr.posterior import Posterior
from pycrr.result import Origin

_MOST_LISTS = 6  # seven have 617,675 graphs
_MOST_CASES = 1e10  # past this, rounding shows in the log likelihood
_LEAST_DESCRIBED = 1e-7  # a graph less probable than this has lost too much of its tails
_SHOWN = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GraphPosterior(Posterior):
    """The posterior of the size, averaged over graphs.

    Attributes
    ----------
    size_se
        Half the width of the central 68.3% of the posterior. It stands in for the standard
        deviation, which under the default prior is infinite.
    delta, prior_median, prior_p90
        The prior count in each cell, and the log-normal prior on the size if there is one.
    prior_decides
        Whether a warning says that a prior or a bound decides the answer.
    """

    delta: float
    prior_median: float | None
    prior_p90: float | None
    prior_decides: bool
    _model: GraphModel
    _joint: Panels

    _assumption: ClassVar[str] = (
        "some pairs of lists are exactly independent, given the other lists"
    )

    @cached_property
    def graphs(self) -> pd.DataFrame:
        """Each graph's probability, the median and 95% limits under it, and the pairs it joins.

        The most probable is first. A graph is named by its cliques, with the lists numbered in
        order. Below a probability of 1e-7 it has no sizes.
        """
        joint, graphs = self._joint, decomposable(len(self.lists))
        probability = np.bincount(joint.component, joint.masses, len(graphs.signs))
        sizes = np.full((len(probability), len(SHARES)), np.nan)
        described = np.flatnonzero(probability >= _LEAST_DESCRIBED)
        sizes[described] = self.observed + joint.quantiles(described, SHARES)
        pairs = list(combinations(self.lists, 2))
        columns = {
            "probability": probability,
            "size": sizes[:, 1],
            "lower": sizes[:, 0],
            "upper": sizes[:, 2],
            "edges": [tuple(compress(pairs, row)) for row in graphs.edges.tolist()],
        }
        table = pd.DataFrame(columns, pd.Index(map(brackets, graphs.signs), name="graph"))
        return table.sort_values("probability", ascending=False, kind="stable")

    @property
    def edges(self) -> pd.Series:
        """For each pair of lists, the probability that the graph joins them."""
        shares = dict.fromkeys(combinations(self.lists, 2), 0.0)
        for probability, edges in zip(
            self.graphs["probability"], self.graphs["edges"], strict=True
        ):
            for pair in edges:
                shares[pair] += probability
        return pd.Series(shares, name="probability").rename_axis(["first", "second"])

    @property
    def mean(self) -> float:
        """The posterior mean. It is infinite if the tail is so long that its far end counts."""
        parts = self._probabilities * self._sizes
        return math.inf if parts[self._sizes > 2**45].sum() > 1e-4 * parts.sum() else super().mean

    def quantile(self, share: float) -> float:
        """The least size that has at least this share of the posterior at or below it."""
        super().quantile(share)  # checks the share; far out, its answer is only the nearest run
        return float(self._model.sizes(self._joint, np.array([share]))[0])

    def _redrawn(self, generator: np.random.Generator) -> Self:
        return replace(self, _pvalue=redrawn_pvalue(self._pvalue, generator))

    def _size_facts(self) -> dict[str, str]:
        facts = super()._size_facts()
        facts["Half the central 68%"] = facts.pop("Posterior standard deviation")
        return facts

    def _tables(self) -> dict[str, pd.DataFrame]:
        top = self.graphs.head(_SHOWN).drop(columns="edges")
        return {
            f"The most probable of {len(self.graphs):,} graphs": top[top["probability"] >= 5e-5],
            "The probability that two lists are joined": self.edges.to_frame(),
        }

    def _json(self) -> dict[str, object]:
        top = self.graphs.head(_SHOWN).reset_index().to_dict("records")
        return {
            **super()._json(),
            "delta": self.delta,
            "prior_decides": self.prior_decides,
            "graphs": top,
        }


@allowing_errors
def bayes_graphs(
    data: Source,
    *,
    delta: float | None = None,
    min_size: float | None = None,
    max_size: float | None = None,
    prior_median: float | None = None,
    prior_p90: float | None = None,
) -> GraphPosterior:
    """Average the posterior of the size over every decomposable graph of dependence among lists.

    The graphs are equally likely beforehand, and the cell probabilities have a hyper-Dirichlet
    prior. Only the test of fit is simulated, and the sum over sizes goes as far as the posterior
    does. A warning says when a bound, a prior or a second mode decides the answer.

    Parameters
    ----------
    data
        Whole counts on 3 to 6 lists, as `pycrr.read` takes them. Covariates are summed over.
    delta
        The prior count in each of the 2^p cells of p lists. The default is 2^-p.
    min_size, max_size
        Bounds on the whole population. By default at least one case was missed, and there is no
        upper bound. Give the number observed as `min_size` to allow that none was.
    prior_median, prior_p90
        The median and 90th percentile of a log-normal prior on the size, in place of 1/N.

    Returns
    -------
    GraphPosterior
        `size` is the posterior median, and `graphs` has each graph's probability.

    References
    ----------
    Madigan and York (1997), Biometrika 84, 19-31.

    Examples
    --------
    >>> counts = {"100": 210, "010": 140, "001": 95, "110": 45, "101": 30, "011": 22, "111": 12}
    >>> fit = pycrr.bayes_graphs(counts)
    >>> fit.size, fit.graphs.index[0]
    (1136.0, '[1,2,3]')
    """
    table = _table(data)
    if delta is not None and not (is_number(delta) and 1e-6 <= delta <= 1e6):
        raise ModelError(f"delta is {delta!r}. Give a prior count from 1e-6 to 1e6, such as 0.5.")
    prior = SizePrior(table.observed, min_size, max_size, prior_median, prior_p90)
    model = GraphModel(table, float(delta or 2.0 ** -len(table.lists)), prior)
    joint = model.posterior()
    missed, probabilities = joint.atoms()
    low, median, high = model.sizes(joint, ndtr(np.array([-1.0, 0.0, 1.0])))
    fields = Posterior._fields(table.observed, table.observed + missed, probabilities)
    fields.update({"missed": float(median) - table.observed, "size_se": float(high - low) / 2})
    again = partial(
        bayes_graphs,
        delta=delta,
        min_size=min_size,
        max_size=max_size,
        prior_median=prior_median,
        prior_p90=prior_p90,
    )
    decisive = [Caution(note, Doubt.PRIOR) for note in decided_by_priors(model, joint)]
    notes = [*empty_lists(model), *decisive, *two_modes(model, joint)]
    pvalue = graph_pvalue(table, model.delta, joint)
    return GraphPosterior(
        estimator="Bayesian average over graphs",
        lists=table.lists,
        warnings=(*rejected(pvalue), *(warn(ModelWarning, note) for note in notes)),
        prior_decides=bool(decisive),
        prior=f"{prior}; delta = {model.delta:g} in each cell; all graphs equally likely",
        delta=model.delta,
        prior_median=prior_median,
        prior_p90=prior_p90,
        _pvalue=pvalue,
        _model=model,
        _joint=joint,
        _origin=Origin(table, again),
        **fields,
    )


def _table(data: Source) -> CaptureData:
    table = whole_cases(data, "bayes_graphs")
    if len(table.lists) < 3:
        raise ModelError(
            "bayes_graphs needs 3 to 6 lists: two cannot show whether they are dependent. "
            "Use chapman, and vary the dependence with sensitivity."
        )
    if len(table.lists) > _MOST_LISTS:
        raise LimitError(
            f"These data have {len(table.lists)} lists, and bayes_graphs takes 3 to {_MOST_LISTS}. "
            "Use bayes_classes, which takes up to 40, or merge some lists."
        )
    if table.observed > _MOST_CASES:
        raise LimitError(
            f"These data have {table.observed:.3g} cases, and bayes_graphs takes up to "
            f"{_MOST_CASES:.0e}. Use search."
        )
    return table
