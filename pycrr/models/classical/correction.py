"""Estimates with most of their small-sample bias removed.

The method is that of Rivest and Lévesque (2001, Canadian Journal of Statistics 29, 555-572): small
constants are added to the counts before the fit. When few cases are caught often, the missed count
is close to a product of powers ``f1^a1 f2^a2 f3^a3`` of the first capture frequencies, and adding
``(1 - a) / 2`` to a Poisson count removes the leading bias of its a-th power.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import comb

from pycrr._typing import Floats
from pycrr.errors import BoundaryWarning, Doubt, ModelError, NoEstimateError, warn
from pycrr.models.classical.batch import Batch, with_heterogeneity
from pycrr.models.classical.behaviour import Behaviour
from pycrr.models.classical.counts import Frequencies, Histories
from pycrr.models.classical.heterogeneity import Heterogeneity
from pycrr.models.classical.layout import Layout
from pycrr.models.classical.results import ESTIMATOR, NamedEstimate, vagueness


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CorrectedFit(NamedEstimate):
    """A bias-corrected estimate. `dropped` names Chao's terms that were set to zero."""

    dropped: tuple[str, ...] = ()


def fit_corrected(
    counts: Histories | Frequencies,
    model: str,
    form: Heterogeneity | None,
    most: int | None = None,
    nonnegative: bool = True,
) -> CorrectedFit:
    """Fit M0, Mt, Mh, Mth, Mb or Mbh. Only M0 and Mh can do without histories."""
    frequencies = counts.frequencies if isinstance(counts, Histories) else counts
    fewest = {"Mh": 3, "Mth": 3, "Mb": 3, "Mbh": 4}.get(model, 2)
    if (most or frequencies.occasions) < fewest and not (form and form.kind == "chao" and most):
        raise ModelError(f"The bias correction of {model} needs {fewest} occasions or more.")
    dropped: tuple[str, ...] = ()
    if model == "Mh" and form and form.kind == "chao":
        missed, size_se = _chao(frequencies)
    elif model in ("M0", "Mh"):
        layout = Layout.of_frequencies(frequencies, most)
        missed, size_se, dropped = _refit(layout, form, nonnegative)
    elif not isinstance(counts, Histories):
        raise ModelError(f"{model} needs capture histories. Use M0 or Mh.")
    elif model == "Mt":
        missed, size_se = _time(counts)
    elif model == "Mth":
        missed, size_se, dropped = _refit(Layout.of_histories(counts), form, nonnegative)
    else:
        missed, size_se = _removal(counts, model)
    notes = vagueness(counts.observed + missed, size_se)
    if missed == 0:
        text = "The corrected estimate is that nobody was missed, without error. That is too sure."
        notes += (warn(BoundaryWarning, text, Doubt.UNDETERMINED),)
    return CorrectedFit(
        estimator=f"{ESTIMATOR}, bias-corrected",
        model=f"{model} {form.label}" if form else model,
        lists=counts.lists,
        observed=counts.observed,
        missed=missed,
        size_se=size_se,
        warnings=notes,
        dropped=dropped,
    )


def _additions(form: Heterogeneity | None, by_list: bool, occasions: int) -> Floats:
    """What to add to the numbers of cases caught once, twice and three times."""
    powers = np.array([2.0, -1, 1])
    if form is not None and form.kind != "chao":
        k = np.arange(1, 4)
        rows = np.array([np.ones(3), k, form.columns(k)[0][:, 0]])
        if np.linalg.matrix_rank(rows) < 3:
            raise ModelError("The heterogeneity function is a straight line. Give a convex one.")
        powers = np.linalg.solve(rows, [1, 0, 0])
    # With a time effect each single-list cell is a count of its own, and gets its own half.
    return (np.array([occasions if by_list else 1, 1, 1]) - powers) / 2


def _refit(
    layout: Layout, form: Heterogeneity | None, nonnegative: bool
) -> tuple[float, float, tuple[str, ...]]:
    by_list, t, k = layout.marks is not None, layout.most, layout.captures[:-1]
    if by_list and form and form.label not in ("Chao (LB)", "Poisson2", "Darroch"):
        raise ModelError(
            "The bias correction of Mth is established for chao, darroch, and poisson with "
            "theta = 2. Use one of those, or Mh."
        )
    added = np.append(_additions(form, by_list, t), 0)[np.minimum(k - 1, 3)]
    counts = np.maximum(layout.counts + added / (comb(t, k) if by_list else 1), 0)
    problem = replace(layout, counts=counts).problem(*layout.base_columns(by_list))
    problem, etas = with_heterogeneity(problem, layout.captures, form)
    batch = Batch.fit(problem, np.ones((1, len(etas)), dtype=bool), etas, nonnegative)
    if np.isnan(batch.fits.missed[0]):
        raise NoEstimateError(f"{batch.failure(0)} Use Mt, or Mh with Chao's lower bound.")
    dropped = tuple(batch.names(batch.negative[0]))
    return float(batch.fits.missed[0]), float(batch.fits.size_se[0]), dropped


def _chao(frequencies: Frequencies) -> tuple[float, float]:
    """Rivest and Baillargeon (2007), Biometrics 63, 999-1006."""
    once, twice = np.append(frequencies.counts, 0)[:2]
    share, pairs = 1 - 1 / frequencies.occasions, max(once * (once - 1), 0)
    missed = share * pairs / (2 * (twice + 1))
    spread = once**2 + 4 * once * twice + 3 * once - 6 * twice - 6
    variance = missed + share**2 * pairs * spread / (4 * (twice + 1) ** 2 * (twice + 2))
    return float(missed), math.sqrt(max(variance, 0))


def _time(histories: Histories) -> tuple[float, float]:
    """Darroch's (1958) equation ``1 - n/N = prod(1 - n_j/N)``, which for two lists is Chapman's."""
    t = len(histories.lists)
    once, twice, _ = _additions(None, True, t)
    n, caught = histories.observed + once + twice, histories.caught + (once + 2 * twice) / t
    if t == 2:
        both = caught.sum() - n
        missed = float(np.prod(caught - both) / both)
        return missed, math.sqrt(np.prod(caught) * missed / (both * (both + 1)))

    def excess(log_missed: float) -> float:
        missed = math.exp(log_missed)
        return math.log1p(n / missed) - float(np.log1p(caught / (n - caught + missed)).sum())

    low = -600
    missed = math.exp(low if excess(low) <= 0 else brentq(excess, low, 2 * math.log(n) + 3))
    information = 1 / missed + (t - 1) / (n + missed) - (1 / (n + missed - caught)).sum()
    return missed, 1 / math.sqrt(information)


def _removal(histories: Histories, model: str) -> tuple[float, float]:
    first, at = histories.first, int(model == "Mbh")
    first[at : at + 3] += 2, -1, -1
    first = np.maximum(first, 0)
    try:
        missed, size_se = Behaviour(model, first, np.zeros_like(first)).estimate()
    except NoEstimateError as error:
        raise type(error)(
            f"With the counts corrected for bias: {error}", missed=error.missed
        ) from error
    return missed + first.sum() - histories.observed, size_se
