"""Find why the draws of the latent-class model may mislead."""

from collections.abc import Iterator

import numpy as np

from pycrr.data.capture import CaptureData
from pycrr.engines.chains.diagnostics import trough
from pycrr.engines.chains.model import Prior
from pycrr.engines.chains.run import MOST_RHAT, PILOT_DIP, SHARES, Run
from pycrr.errors import Caution, ConvergenceWarning, Doubt, ModelWarning, warn

_QUANTILES = np.array(["the median", "the lower limit", "the upper limit"])
_BY_PRIOR = np.array([1.2, 1.5, 1.5])  # the factors by which they may move without a warning


def cautions(table: CaptureData, prior: Prior, run: Run) -> tuple[str, ...]:
    """Give each warning, and return their texts."""
    decisive = (Caution(note, Doubt.PRIOR) for note in _priors(table, run))
    of_model = (*decisive, *_lists(table), *_modes(run), *_truncation(prior, run))
    return (
        *(warn(ConvergenceWarning, note) for note in _convergence(run)),
        *(warn(ModelWarning, note) for note in of_model),
    )


def _convergence(run: Run) -> Iterator[str]:
    remedy = f"Raise max_steps to {4 * run.steps:,} or more."
    if run.rhat > MOST_RHAT:
        yield Caution(
            f"The chains have not converged: R-hat is {run.rhat:.2f} after {run.steps:,} steps, so "
            f"the size and its interval may be off by more than their Monte Carlo errors. {remedy}",
            Doubt.UNCONVERGED,
        )
    elif (missed := run.imprecise).any():
        errors = zip(run.errors[missed], _QUANTILES[missed], strict=True)
        listed = " and ".join(f"{error:,.0f} in {name}" for error, name in errors)
        yield (
            f"The chains have not converged to the precision asked: after {run.steps:,} steps the "
            f"Monte Carlo error is {listed}. {remedy}"
        )


def _lists(table: CaptureData) -> Iterator[str]:
    for name in table.list_sizes.index[table.list_sizes == 0]:
        yield f"List {name!r} has no cases, but still changes the prior. Leave it out."
    for name in table.list_sizes.index[table.list_sizes == table.observed][:1]:
        yield Caution(
            f"Every case is on list {name!r}. Either it misses nobody, or the other lists were "
            "drawn from it and say nothing of those it misses; the data cannot show which. Check "
            "that the lists were compiled independently.",
            Doubt.UNDETERMINED,
        )


def _priors(table: CaptureData, run: Run) -> Iterator[str]:
    """The first of several signs that the prior decides, as the later ones follow from it."""
    if not table.counts[table.captures.sum(axis=1) > 1].any():
        yield (
            "The prior decides the answer: no case is on two lists, so the data set no upper "
            "limit. Check the linkage, and do not report this size."
        )
        return
    if (table.list_sizes > 0).sum() == 2:
        yield (
            "The prior decides how dependent the lists are, since two lists cannot show it. Use "
            "chapman, and vary the dependence with sensitivity."
        )
        return
    sizes = np.sort(run.trace.sizes, axis=None)
    below = np.cumsum(1 / sizes)
    other = sizes[np.searchsorted(below, np.multiply(SHARES, below[-1]))]
    if (np.quantile(sizes, SHARES) > other * _BY_PRIOR).any():
        yield (
            "The prior on the size decides the answer: with 1/N^2 in place of 1/N the size is "
            f"{other[0]:,.0f} ({other[1]:,.0f} to {other[2]:,.0f}). Report both."
        )


def _modes(run: Run) -> Iterator[str]:
    """Look in the draws, and then where chains were stuck: a rare mode shows better there."""
    sizes = run.trace.sizes
    for draws, errors in (
        [(sizes, 4)] if run.pilot is None else [(sizes, 3), (run.pilot, PILOT_DIP)]
    ):
        if (between := trough(draws, errors)) is None:
            continue
        low, high = (np.median(draws[side]) for side in (draws < between, draws >= between))
        if not 0.0005 < (share := (sizes < between).mean()) < 0.9995:
            continue  # a trap for a starting chain, with no weight
        rarely = (
            " Chains pass between them rarely, so those shares, and the limit beside the smaller "
            "mode, vary more from seed to seed than the Monte Carlo errors say."
        )
        yield (
            f"The posterior has two modes: {share:.1%} of it near {low:,.0f}, and {1 - share:.1%} "
            f"near {high:,.0f}. The median stands for one of them at most, so report the interval "
            f"and plot the posterior.{rarely * (run.pilot is not None)}"
        )
        return


def _truncation(prior: Prior, run: Run) -> Iterator[str]:
    """The last class takes the rest of the stick, so it is large if more classes are wanted."""
    if prior.classes > 1 and (share := (run.trace.last > 0.05).mean()) > 0.5:
        yield (
            f"The limit of {prior.classes} classes binds: the last one holds over 5% of the cases "
            f"in {share:.0%} of the draws. See whether {2 * prior.classes} give the same size."
        )
