"""Bayesian latent classes."""

import math
import secrets
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from pycrr._options import check_count
from pycrr._typing import Floats, Source
from pycrr.data.capture import CaptureData
from pycrr.engines.chains import diagnostics
from pycrr.engines.chains.model import Prior
from pycrr.engines.chains.run import (
    LEAST_STEPS,
    Run,
    converge,
    default_chains,
    default_steps,
    start_blocks,
)
from pycrr.errors import LimitError, ModelError
from pycrr.models.bayes.class_cautions import cautions
from pycrr.models.bayes.predictive import class_pvalue, redrawn_pvalue, rejected
from pycrr.models.complete import whole_cases
from pycrr.models.imperfect.api import allowing_errors
from pycrr.posterior import Posterior
from pycrr.result import Origin

PRECISION = 0.01
_MOST_LISTS = 40
_MOST_CLASSES = 100
_MOST_CASES = 1e8  # past this, single precision blurs the forces
_MOST_DRAWS = 20_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ClassPosterior(Posterior):
    """The posterior of the size under latent classes, as drawn by Markov chains.

    Attributes
    ----------
    converged
        Whether the errors met `precision`, with an R-hat of at most 1.1.
    classes, alpha_shape, alpha_rate
        The prior.
    seed
        What repeats the draws.
    """

    converged: bool
    classes: int
    alpha_shape: float
    alpha_rate: float
    seed: int
    _draws: Floats
    _used: Floats  # the classes that had a case, in each draw
    _steps: int
    _tempered: bool

    _assumption: ClassVar[str] = (
        "the lists are independent within each class, and no large class escapes nearly all lists"
    )

    @property
    def draws(self) -> pd.DataFrame:
        """The size at each step after the warm-up, with a column for each chain."""
        kept, chains = self._draws.shape
        steps = pd.RangeIndex(self._steps - kept + 1, self._steps + 1, name="step")
        return pd.DataFrame(
            self._draws, steps, pd.RangeIndex(1, chains + 1, name="chain"), copy=True
        )

    @cached_property
    def mc_error(self) -> float:
        """The Monte Carlo standard error of `size`, in cases."""
        return self.quantile_error(0.5)

    @cached_property
    def mc_error_limits(self) -> tuple[float, float]:
        """The Monte Carlo standard errors of the two 95% limits."""
        return self.quantile_error(0.025), self.quantile_error(0.975)

    @cached_property
    def ess(self) -> float:
        """The effective sample size: the number of independent draws that the chains are worth."""
        return float(diagnostics.effective_size(self._draws))

    @cached_property
    def rhat(self) -> float:
        """The rank-normalised split R-hat. It is near 1 when the chains agree."""
        return diagnostics.rhat(self._draws)

    @property
    def classes_used(self) -> pd.Series:
        """The posterior probability of each number of classes that have a case."""
        used = pd.Series(self._used.astype(int).ravel(), name="classes")
        return used.value_counts(normalize=True).sort_index().rename("probability")

    def quantile_error(self, share: float) -> float:
        """The Monte Carlo standard error of ``quantile(share)``."""
        self.quantile(share)  # checks the share
        return float(diagnostics.quantile_errors(self._draws, [share])[0])

    def _redrawn(self, generator: np.random.Generator) -> Self:
        """The chains are independent, so resample them. A shift stands for rounding to cases."""
        chains = generator.integers(self._draws.shape[1], size=self._draws.shape[1])
        draws = self._draws[:, chains] + generator.uniform(-0.5, 0.5)
        return replace(
            self,
            _draws=draws,
            _used=self._used[:, chains],
            _pvalue=redrawn_pvalue(self._pvalue, generator),
            **Posterior._fields(self.observed, draws.ravel()),
        )

    def _facts(self) -> dict[str, str]:
        (kept, chains), (lower, upper) = self._draws.shape, self.mc_error_limits
        tempered = ", each with a tempered partner" * self._tempered
        return {
            **super()._facts(),
            "Monte Carlo error": (
                f"{self.mc_error:,.1f} in the median; {lower:,.1f}, {upper:,.1f} in the 95% limits"
            ),
            "Effective sample size": f"{self.ess:,.0f}",
            "R-hat": f"{self.rhat:.3f}",
            "Chains": f"{chains:,}{tempered}; the last {kept:,} of {self._steps:,} steps",
            "Classes in use": f"{self.classes_used.idxmax()} (most probable)",
            "Seed": f"{self.seed}",
        }

    def _json(self) -> dict[str, object]:
        keys = ("ess", "rhat", "mc_error", "mc_error_limits", "converged", "seed")
        return {**super()._json(), **{key: getattr(self, key) for key in keys}}


@allowing_errors
def bayes_classes(
    data: Source,
    *,
    classes: int = 10,
    alpha_shape: float = 0.25,
    alpha_rate: float = 0.25,
    precision: float = PRECISION,
    chains: int | None = None,
    max_steps: int | None = None,
    seed: int | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ClassPosterior:
    """The posterior of the size when cases fall in latent classes, as many as the data need.

    The lists are independent within a class. Each capture probability is uniform beforehand, the
    classes' weights break a stick with concentration alpha, and the size has the prior 1/N. These
    are the model and the priors of R's LCMCR. Chains run until the answer has the `precision`. A
    warning says if it does not, if there are two modes, or if a prior decides.

    Parameters
    ----------
    data
        Whole counts on 2 to 40 lists, as `pycrr.read` takes them. Covariates are summed over.
    classes
        The most classes that may be used.
    alpha_shape, alpha_rate
        The gamma prior of the concentration. A larger mean favours more classes.
    precision
        The Monte Carlo standard error to reach in the median, as a share of it. Each 95% limit
        may have three times that share of itself.
    chains
        A multiple of 4, from 8. The default is 128, and fewer with more than 64 patterns.
    max_steps
        Where the chains stop if the precision is not reached: 40 or more. The default is 720, and
        fewer where thousands of patterns would make that take over a minute.
    seed
        The same seed gives the same result, whatever `n_jobs` is. None draws a seed.
    n_jobs
        Workers, as in joblib. They share blocks of chains, and a small table is one block.
    progress
        Whether to show the steps. By default they show in a terminal.

    Returns
    -------
    ClassPosterior
        `size` is the posterior median, and `mc_error`, `ess` and `rhat` say how far to trust it.

    References
    ----------
    Manrique-Vallier (2016), Biometrics 72, 1246-1254.

    Examples
    --------
    >>> counts = {"100": 21, "010": 14, "001": 10, "110": 25, "101": 20, "011": 12, "111": 30}
    >>> fit = pycrr.bayes_classes(counts)
    >>> round(fit.size, -1), fit.converged
    (140.0, True)
    """
    table = checked_table(data)
    prior = checked_prior(classes, alpha_shape, alpha_rate)
    seed = secrets.randbelow(2**31 - 1) if seed is None else seed
    run = run_chains(
        table,
        prior,
        seed,
        precision=precision,
        chains=chains,
        max_steps=max_steps,
        n_jobs=n_jobs,
        progress=progress,
    )
    again = partial(
        bayes_classes,
        classes=classes,
        alpha_shape=alpha_shape,
        alpha_rate=alpha_rate,
        precision=precision,
        chains=chains,
        max_steps=max_steps,
        seed=seed,
        progress=False,
    )
    draws, pvalue = run.trace.sizes, class_pvalue(table, run.states, seed)
    return ClassPosterior(
        estimator="Bayesian latent classes",
        lists=table.lists,
        warnings=(*rejected(pvalue), *cautions(table, prior, run)),
        prior=(
            f"1/N on the size; uniform capture probabilities; at most {classes} classes, with "
            f"concentration Gamma({alpha_shape:g}, {alpha_rate:g})"
        ),
        converged=run.converged,
        classes=prior.classes,
        alpha_shape=prior.shape,
        alpha_rate=prior.rate,
        seed=int(seed),
        _pvalue=pvalue,
        _draws=draws,
        _used=run.trace.used,
        _steps=run.steps,
        _tempered=run.pilot is not None,
        _origin=Origin(table, again),
        **Posterior._fields(table.observed, draws.ravel()),
    )


def checked_table(data: object) -> CaptureData:
    table = whole_cases(data, "bayes_classes")
    if len(table.lists) > _MOST_LISTS:
        raise LimitError(
            f"These data have {len(table.lists)} lists, and bayes_classes takes up to "
            f"{_MOST_LISTS}. Use capture_model, whose models M0 and Mh take any number, or merge "
            "some lists."
        )
    if table.observed > _MOST_CASES:
        raise LimitError(
            f"These data have {table.observed:.3g} cases, and bayes_classes takes up to "
            f"{_MOST_CASES:.0e}. Use latent_class."
        )
    return table


def checked_prior(classes: int, shape: float, rate: float) -> Prior:
    check_count("classes", classes, _MOST_CLASSES)
    _check_between("alpha_shape", shape, 0.01, 1000)
    _check_between("alpha_rate", rate, 0.001, 1000)
    return Prior(int(classes), float(shape), float(rate))


def run_chains(
    table: CaptureData,
    prior: Prior,
    seed: int,
    *,
    precision: float = PRECISION,
    chains: int | None = None,
    max_steps: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    keep_states: bool = False,
) -> Run:
    """Check the sampler's options, and run it. `bayes_classes` explains them."""
    occurring = table.counts > 0
    chains = default_chains(int(occurring.sum())) if chains is None else chains
    check_count("chains", chains, 10_000, 8)
    if chains % 4:
        raise ModelError(f"chains is {chains}. Give a multiple of 4.")
    if max_steps is None:
        max_steps = default_steps(int(occurring.sum()) * prior.classes * chains)
    check_count("max_steps", max_steps, _MOST_DRAWS // chains, LEAST_STEPS)
    check_count("seed", seed, 2**128, 0)
    _check_between("precision", precision, 1e-5, 0.2)
    counts = table.counts[occurring].astype(np.int64)
    blocks = start_blocks(table.captures[occurring], counts, prior, int(chains), int(seed))
    for block in blocks:
        block.keeps_states = keep_states
    return converge(
        blocks, precision=precision, max_steps=int(max_steps), n_jobs=n_jobs, progress=progress
    )


def _check_between(option: str, value: object, least: float, most: float) -> None:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not least <= number <= most:
        raise ModelError(f"{option} is {value!r}. Give a number from {least:g} to {most:g}.")
