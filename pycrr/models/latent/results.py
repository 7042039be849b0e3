"""The fitted latent-class model."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import softmax, xlogy

from pycrr import fit_statistics
from pycrr._codes import first_rows, row_codes
from pycrr._options import check_count
from pycrr._typing import Bools, Floats, Ints
from pycrr.data.capture import NOT_RUNNING, CaptureData, require_names, unused_name
from pycrr.engines.mixture.design import MixtureDesign
from pycrr.engines.mixture.goodness import Goodness
from pycrr.engines.mixture.likelihood import row_scores
from pycrr.engines.mixture.marginals import capture_probabilities
from pycrr.engines.mixture.solve import MixtureSolution, missed_count
from pycrr.engines.mixture.uncertainty import uncertainty
from pycrr.errors import ModelError
from pycrr.intervals.interval import Interval
from pycrr.models.latent.columns import ClassModel, Coefficients, parameter_vector
from pycrr.models.latent.replicator import ClassReplicator
from pycrr.models.latent.simulate import MAX_SIZE, Community
from pycrr.result import Estimate, Report
from pycrr.summary import coefficient_table

_STRATA_SHOWN = 40  # a continuous covariate makes a stratum of every case
_MOST_STRATA = 1_000  # whose bootstrap replicates are kept


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LatentClassFit(Estimate):
    """A latent-class fit. Class 1 is the hardest to capture, and the last class the easiest.

    Attributes
    ----------
    data
        The cases that were fitted, without rows whose count is zero.
    """

    data: CaptureData
    _model: ClassModel
    _solution: MixtureSolution
    _goodness: Goodness

    interval_methods: ClassVar[tuple[str, ...]] = ("profile", "lognormal", "wald", "bootstrap")

    @property
    def classes(self) -> int:
        return self._model.spec.classes

    @property
    def params(self) -> pd.Series:
        """The coefficients. One that is infinite on a boundary is a large number with no `bse`."""
        return pd.Series(self._solution.params, self._model.spec.names, name="estimate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors from the observed information; NaN, with a warning, where it is zero."""
        variances = np.diag(self._solution.errors.covariance)
        return pd.Series(np.sqrt(variances), self._model.spec.names, name="se")

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients."""
        names = self._model.spec.names
        return pd.DataFrame(self._solution.errors.covariance, names, names, copy=True)

    @property
    def n_params(self) -> int:
        """The number of coefficients. As in LCCR, the size and stratum weights do not count."""
        return len(self._model.spec.parameters)

    @property
    def loglik(self) -> float:
        """The log-likelihood, as LCCR gives it with a stratum for each row of covariates.

        All the data's covariates count, used or not, so models of the same data can be compared.
        """
        return self._solution.point.value + self._constant

    @property
    def aic(self) -> float:
        """``-2 loglik + 2 k``."""
        return fit_statistics.aic(self.loglik, self.n_params)

    @property
    def bic(self) -> float:
        """``-2 loglik + k log(cases observed)``."""
        return float(fit_statistics.bic(self.loglik, self.n_params, self.observed))

    @property
    def deviance(self) -> float:
        """G² of the patterns in the model's strata, given how many cases each stratum had."""
        return self._goodness.deviance

    @property
    def df_resid(self) -> int:
        """The degrees of freedom of `deviance`."""
        return self._goodness.df

    @property
    def deviance_pvalue(self) -> float:
        """The chance of so large a deviance if the model is true; NaN if it cannot be tested."""
        return self._goodness.pvalue

    @property
    def fit_pvalue(self) -> float:
        return self.deviance_pvalue

    @property
    def iterations(self) -> int:
        """The steps of the climb that gave the estimate."""
        return self._solution.maxima[0].climb.iterations

    @property
    def maxima(self) -> pd.DataFrame:
        """The distinct maxima found, the highest first, and how many starts reached each."""
        rows = []
        for (point, _, converged), starts in self._solution.maxima:
            errors = uncertainty(self._solution.likelihood, point)
            size = math.inf if errors.unbounded else self.observed + point.missed
            kind = errors.kind if converged else "not converged"
            rows.append((point.value + self._constant, size, starts, kind))
        index = pd.RangeIndex(1, len(rows) + 1)
        return pd.DataFrame(rows, index, ["loglik", "size", "starts", "kind"])

    @property
    def by_class(self) -> pd.DataFrame:
        """Each class's share of the population, its cases, and its chance of being on each list.

        That chance is among the members for whom the list ran.
        """
        likelihood, point = self._solution.likelihood, self._solution.point
        counts = likelihood.completed(point)
        size, missed = counts.sum(axis=1), counts[:, likelihood.unseen].sum(axis=1)
        table = {
            "share": size / self.size,
            "observed": size - missed,
            "missed": missed,
            "size": size,
        }
        strata, spec = likelihood.sample.strata, self._model.spec
        members = np.add.reduceat(counts, likelihood.unseen, axis=1) + 1e-300
        chances = capture_probabilities(spec, self._solution.params, strata.capture)
        exposed = members[:, None] * ~likelihood.sample.idle.T
        means = (chances * exposed).sum(axis=2) / exposed.sum(axis=2)
        table |= {f"P({name})": column for name, column in zip(self.lists, means.T, strict=True)}
        return pd.DataFrame(table, index=self._class_names)

    @property
    def posterior(self) -> pd.DataFrame:
        """Class probabilities for each row of `data`, given its pattern and covariates."""
        model, rows = self._model, np.arange(len(self.data.counts))
        design = MixtureDesign(model.spec, model.strata, rows, self.data.captures)
        log_joint = np.add(*design.log_parts(self._solution.params))
        index = pd.MultiIndex.from_frame(self.data.to_frame().iloc[:, :-1])
        return pd.DataFrame(softmax(log_joint, axis=0).T, index, self._class_names)

    @property
    def by_stratum(self) -> pd.DataFrame:
        """`sizes_by` the covariates of the model, and by the lists that did not run."""
        return self._sizes(self._strata_frame)

    def sizes_by(self, *covariates: str) -> pd.DataFrame:
        """Observed, missed, size and its standard error for each combination of these covariates.

        They need not be in the model. One that is not is taken to have no effect on capture.

        Parameters
        ----------
        *covariates
            Names of the data's covariates.

        Returns
        -------
        DataFrame
            One row for each combination that has cases.

        Examples
        --------
        >>> fit = pycrr.latent_class(pycrr.datasets.load("ntd-simulated"), main="rasch")
        >>> fit.sizes_by("Year").shape
        (11, 4)
        """
        require_names(covariates, self.data.covariates.columns, "covariate")
        return self._sizes(self.data.covariates[list(dict.fromkeys(covariates))])

    def _sizes(self, frame: pd.DataFrame) -> pd.DataFrame:
        likelihood, errors = self._solution.likelihood, self._solution.errors
        point, counts, group = self._solution.point, self.data.counts, _groups(frame)
        unseen = row_scores(likelihood.design, point.theta)[1][:, likelihood.unseen]
        slopes = errors.root.T @ unseen + errors.shift[:, None]
        spread = counts * self._odds * (1 + self._odds)
        binomial = np.bincount(group, spread)
        variance = binomial * (1 + point.feedback * binomial)
        for slope in slopes:
            variance += np.bincount(group, spread * slope[likelihood.merged]) ** 2
        observed, missed = np.bincount(group, counts), np.bincount(group, counts * self._odds)
        se = np.sqrt(np.maximum(variance, 0)) + 0 * self.size_se
        columns = {"observed": observed, "missed": missed, "size": observed + missed, "size_se": se}
        if frame.columns.empty:
            return pd.DataFrame(columns, index=pd.Index(["all"]))
        return pd.DataFrame(columns, frame.iloc[first_rows(group)].set_index(list(frame)).index)

    def profile_loglik(self, sizes: Iterable[float]) -> pd.Series:
        """The log-likelihood at each size, maximised over everything else.

        Parameters
        ----------
        sizes
            Population sizes, none below the observed count.

        Returns
        -------
        Series
            Indexed by size.

        Examples
        --------
        >>> fit = pycrr.latent_class(pycrr.datasets.load("meningitis"))
        >>> (fit.profile_loglik(fit.conf_int()) - fit.loglik).round(2).tolist()
        [-1.92, -1.92]
        """
        sizes = [float(size) for size in sizes]
        missed = [missed_count(size, self.observed) for size in sizes]
        values = self._solution.profile().along(missed) + self._constant
        return pd.Series(values, pd.Index(sizes, name="size"), name="loglik")

    def loglik_at(self, params: Coefficients, size: float | None = None) -> float:
        """The log-likelihood at other coefficients, at `size` or else the best size for them.

        Parameters
        ----------
        params
            By the names of `params`, or in that order.
        size
            A population size.

        Returns
        -------
        float
            On the scale of `loglik`.

        Examples
        --------
        >>> fit = pycrr.latent_class(pycrr.datasets.load("meningitis"))
        >>> fit.loglik_at(fit.params, size=1200) < fit.loglik
        True
        """
        missed = None if size is None else missed_count(size, self.observed)
        likelihood = self._solution.likelihood.fixed(missed)
        theta = likelihood.coordinates(parameter_vector(params, self._model.spec, "params"))
        return likelihood.at(theta).value + self._constant

    def simulate(
        self,
        replicates: int = 1,
        *,
        size: int | None = None,
        seed: int | None = None,
        n_jobs: int | None = None,
    ) -> list[CaptureData]:
        """Data sets drawn from the fit, in a population of the estimated size or of `size`.

        Members fall into the strata at random, with the estimated stratum weights. A list
        runs where it ran in the data.

        Parameters
        ----------
        replicates, seed, n_jobs
            How many data sets to draw. They are the same for any number of workers.
        size
            The population's size.

        Returns
        -------
        list of CaptureData
            The cases on at least one list, for each replicate.

        Examples
        --------
        >>> fit = pycrr.latent_class(pycrr.datasets.load("meningitis"))
        >>> [900 < data.observed < 990 for data in fit.simulate(2, seed=1)]
        [True, True]
        """
        size = round(self.size) if size is None else size
        check_count("size", size, MAX_SIZE)
        shares, params = self.data.counts * (1 + self._odds), self._solution.params
        community = Community(self._model, params, self.data.covariates, self._idle, shares, size)
        return community.observe(replicates, seed, n_jobs)

    @property
    def _class_names(self) -> list[str]:
        return [f"class{h + 1}" for h in range(self.classes)]

    @property
    def _odds(self) -> Floats:
        """Cases missed per case observed, for each row of the data."""
        return self._solution.point.odds[self._solution.likelihood.merged]

    @property
    def _idle(self) -> Bools:
        return self.data.captures == NOT_RUNNING

    @cached_property
    def _strata_frame(self) -> pd.DataFrame:
        """The model's covariates, and the lists that did not run unless those say so already."""
        frame, idle = self.data.covariates[list(self._model.used)], self._idle
        if not idle.any() or _groups(frame, idle).max() == _groups(frame).max():
            return frame
        kinds, kind = np.unique(idle, axis=0, return_inverse=True)
        labels = np.array(
            [", ".join(compress(self.lists, row)) or "(none)" for row in kinds], object
        )
        name = unused_name("not running", [*self.lists, *self.data.covariates])
        return frame.assign(**{name: labels[kind.ravel()]})

    @cached_property
    def _constant(self) -> float:
        if self._solution.likelihood.conditional:
            return 0.0
        totals = np.bincount(_groups(self.data.covariates, self._idle), self.data.counts)
        return float(xlogy(totals, totals).sum())

    @property
    def _fixed(self) -> bool:
        return self._solution.likelihood.missed is not None

    def _covariates_used(self) -> tuple[str, ...]:
        return self._model.used

    def _interval(self, method: str, level: float) -> Interval:
        if self._fixed:
            note = "The size was fixed, not estimated, so the interval is that one value."
            return Interval(self.size, self.size, level, method, (note,))
        if method == "profile":
            return self._solution.interval(level)
        return super()._interval(method, level)

    def _replicator(self) -> ClassReplicator:
        if self._fixed:
            raise ModelError("The size was fixed, so it has no bootstrap. Fit again without size.")
        group = _groups(self._strata_frame)
        stratum = self._solution.likelihood.merged[first_rows(group)]
        sizes = np.bincount(group, self.data.counts * (1 + self._odds)).astype(float)
        return ClassReplicator(self._solution, stratum, sizes, len(sizes) <= _MOST_STRATA)

    def _strata(self) -> pd.DataFrame | None:
        table = self.by_stratum[["observed", "size"]]
        return table.assign(least=table["observed"]) if len(table) <= _MOST_STRATA else None

    def _json(self) -> dict[str, object]:
        tables = {"by_class": self.by_class, "maxima": self.maxima}
        return super()._json() | {key: table.to_dict("records") for key, table in tables.items()}

    def _facts(self) -> dict[str, str]:
        maxima = self._solution.maxima
        return {
            "Log-likelihood": f"{self.loglik:,.3f} with {self.n_params} parameters",
            **fit_statistics.deviance_facts(*self._goodness),
            "AIC, BIC": f"{self.aic:,.2f}, {self.bic:,.2f} (log-likelihood; BIC counts cases)",
            "Starts": f"{maxima[0].starts} of {sum(m.starts for m in maxima)} reached this maximum",
        }

    def _part_tables(self, report: Report) -> dict[str, pd.DataFrame]:
        few = _groups(self._strata_frame).max() < _STRATA_SHOWN
        return super()._part_tables(report) if few else {}

    def _tables(self) -> dict[str, pd.DataFrame]:
        terms = coefficient_table(self.params, self.bse)
        tables = {"Classes": self.by_class, "Coefficients": terms}
        if len(self._solution.maxima) > 1:
            tables["Maxima found"] = self.maxima.round({"loglik": 3}).astype({"loglik": str})
        return tables


def _groups(frame: pd.DataFrame, idle: Bools | None = None) -> Ints:
    """Number the rows by their covariates and, if given, the lists that did not run."""
    sometimes = () if idle is None else tuple(idle.T[idle.any(axis=0)])
    return row_codes([*(frame[name] for name in frame), *sometimes], len(frame))
