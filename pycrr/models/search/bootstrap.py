"""The bootstrap that repeats the selection in each replicate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pycrr._options import check_choice, check_count
from pycrr._parallel import in_order
from pycrr._typing import Floats, Ints
from pycrr.engines.poisson.status import Status, limiting_missed
from pycrr.errors import BoundaryWarning, ModelError, ModelWarning, warn
from pycrr.intervals.bca import acceleration, bca_interval, bias_correction
from pycrr.intervals.interval import Interval
from pycrr.intervals.replicates import Replicated
from pycrr.intervals.runner import MOST_REPLICATES, Estimates, Replicator, run_replicates, spread
from pycrr.models.search.procedure import Procedure
from pycrr.result import Estimate

_BATCH_COUNTS = 100_000  # fits times counts; batches, and so results, do not depend on the workers
_NEGLIGIBLE = 0.25  # of the bootstrap's variance, for what a fixed number of cases leaves out


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SelectionBootstrap(Replicated):
    """The chosen model's estimate with replicates that each chose their own model.

    Attributes
    ----------
    bias_correction, acceleration
        The constants z0 and a of the BCa interval that `conf_int` gives.
    """

    bias_correction: float
    acceleration: float
    _models: list[str]

    @property
    def models(self) -> pd.Series:
        """The model that each replicate chose, or "none" where no model has an estimate."""
        return pd.Series(self._models, self._index, name="model")

    @property
    def selected(self) -> pd.DataFrame:
        """The share of the replicates that chose each model, and their median size."""
        sizes = self.replicates.groupby(self.models)
        table = pd.DataFrame({"share": sizes.size() / len(self._sizes), "size": sizes.median()})
        return table.sort_values("share", ascending=False, kind="stable")

    def _limits(self, level: float) -> Interval:
        z0, a = self.bias_correction, self.acceleration
        return bca_interval(self._sizes, self.observed, z0, a, level)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"The models most often chosen": self.selected.head(10)}


class SelectionReplicator(Replicator[Floats]):
    """Resampled cases, each table with its own search.

    With a `population`, the number of cases varies as it would in one of that size.
    """

    name = "bootstrap with selection"

    def __init__(self, procedure: Procedure, population: int | None = None) -> None:
        self._procedure, self._population = procedure, population
        self._counts = counts = procedure.space.problem.counts
        if (counts != counts.round()).any() or counts.sum() < 2:
            raise ModelError(
                "The bootstrap draws whole cases, so it needs whole counts and two cases or more. "
                "Round the counts, or use the averaged interval."
            )
        self.batch = int(np.clip(_BATCH_COUNTS // (procedure.n_fits * len(counts)), 1, 250))

    def sample(self, seed: np.random.SeedSequence, count: int) -> Floats:
        counts, generator = self._counts, np.random.default_rng(seed)
        cases = np.full(count, int(counts.sum()))
        if self._population is not None:
            cases = np.maximum(generator.binomial(self._population, cases / self._population), 1)
        tables, occupied = np.zeros((count, len(counts))), counts > 0
        tables[:, occupied] = generator.multinomial(cases, counts[occupied] / counts.sum())
        return tables

    def estimate(self, samples: Floats) -> Estimates:
        rows, fits = self._procedure.choose(samples)
        names = np.where(fits.status == Status.OK, self._procedure.space.names(rows), "none")
        sizes = fits.observed + limiting_missed(fits.status, fits.missed)
        return Estimates(sizes, models=names.tolist())

    def without_one(self, cells: Ints) -> Floats:
        """The size from the data less one case, in each of these counts."""
        return self.estimate(self._counts - (cells[:, None] == np.arange(len(self._counts)))).sizes


def bootstrap(
    procedure: Procedure,
    estimate: Estimate,
    *,
    replicates: int,
    seed: int | None,
    resample: str,
    n_jobs: int | None,
    progress: bool | None,
) -> SelectionBootstrap:
    """Repeat the `procedure` that gave `estimate`. `SearchResult.bootstrap` has the options."""
    check_choice("resample", resample, ("cases", "population"))
    check_count("replicates", replicates, MOST_REPLICATES, 2)
    population = round(estimate.size) if resample == "population" else None
    replicator, counts = SelectionReplicator(procedure, population), procedure.space.problem.counts
    occupied = np.flatnonzero(counts)
    remedy = "Use fewer replicates, force more terms, or use the averaged interval."
    if procedure.candidates is not None:
        remedy = "Let each replicate choose among the best models (--top 50; top=50 in Python)."
    procedure.require_feasible(replicates + len(occupied), "This bootstrap", remedy)

    drawn = run_replicates(
        replicator,
        estimate.size,
        replicates=replicates,
        seed=seed,
        n_jobs=n_jobs,
        progress=progress,
    )
    omitted = np.split(occupied, range(replicator.batch, len(occupied), replicator.batch))
    jackknife = in_order(
        replicator.without_one,
        [(cells,) for cells in omitted],
        [*map(len, omitted)],
        n_jobs=n_jobs,
        progress=progress,
        label="Jackknife",
    )
    sizes, models = drawn.estimates.sizes, list(drawn.estimates.models)
    error = float(spread(sizes)[0])
    notes = _notes(
        estimate, models.count("none"), replicates, error if population is None else None
    )
    return SelectionBootstrap(
        estimator=f"{estimate.estimator}, {replicator.name}",
        lists=estimate.lists,
        observed=estimate.observed,
        missed=estimate.missed,
        size_se=error,
        warnings=(*estimate.warnings, *notes),
        seed=drawn.seed,
        bias_correction=bias_correction(sizes, estimate.size),
        acceleration=acceleration(np.concatenate(jackknife), counts[occupied]),
        _declared=estimate.doubts,
        _fit=estimate,
        _sizes=sizes,
        _models=models,
        _notes=notes,
    )


def _notes(fit: Estimate, empty: int, replicates: int, fixed_se: float | None) -> tuple[str, ...]:
    notes = []
    if empty:
        message = (
            f"In {empty:,} of {replicates:,} replicates no model has an estimate. Each counts as "
            "infinite or as its observed cases, where the likelihood leads there, and otherwise as "
            "beyond both limits. The standard error leaves out all but the finite."
        )
        notes.append(warn(BoundaryWarning, message))
    # The number observed is binomial, and adds this variance to the size.
    left_out = fit.missed * fit.size / fit.observed
    if fixed_se is not None and left_out > _NEGLIGIBLE * max(
        fixed_se**2, fit.size_se**2 - left_out
    ):
        message = (
            "The interval is too narrow: every replicate has the same number of cases, and with "
            "lists this complete the chance variation in that number matters. Use --resample "
            'population (resample="population" in Python).'
        )
        notes.append(warn(ModelWarning, message))
    return tuple(notes)
