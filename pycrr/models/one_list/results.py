"""The fitted model of one list."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pycrr import fit_statistics
from pycrr._codes import first_rows, row_codes
from pycrr._typing import Ints
from pycrr.data.capture import require_names
from pycrr.models.one_list.replicator import OneListReplicator
from pycrr.models.one_list.solution import RateSolution
from pycrr.result import Estimate
from pycrr.summary import coefficient_table

TEST = "Pearson's test of the frequencies"
_FREQUENCIES_SHOWN = 12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OneListFit(Estimate):
    """An estimate from how often one list saw each case.

    Attributes
    ----------
    family, inflation
        As they were asked for.
    pearson_chi2, df_resid
        The test of `fitted_counts`, with small classes pooled. Chao's and Zelterman's estimates
        do not claim to fit the higher counts, and have none.
    """

    family: str
    inflation: str | None
    pearson_chi2: float
    df_resid: int
    _pvalue: float
    _solution: RateSolution

    @property
    def fit_pvalue(self) -> float:
        return self._pvalue

    @property
    def params(self) -> pd.Series:
        """The coefficients of the log rate, then any log dispersion and logit of extra ones.

        One that is infinite is a large number with no `bse`.
        """
        solution = self._solution
        return pd.Series(solution.natural @ solution.theta, solution.names, name="estimate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors from the observed information."""
        return pd.Series(np.sqrt(np.diag(self.cov_params())), self._solution.names, name="se")

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients."""
        solution = self._solution
        natural = np.where(solution.endless[:, None], np.nan, solution.natural)
        return pd.DataFrame(
            natural @ solution.covariance @ natural.T, solution.names, solution.names
        )

    @property
    def n_params(self) -> int:
        return len(self._solution.theta)

    @property
    def loglik(self) -> float:
        """Given being seen or, for Chao and Zelterman, given being seen once or twice."""
        return self._solution.loglik

    @property
    def aic(self) -> float:
        """``-2 loglik + 2 k``."""
        return fit_statistics.aic(self.loglik, self.n_params)

    @property
    def bic(self) -> float:
        """``-2 loglik + k log(cases observed)``."""
        return float(fit_statistics.bic(self.loglik, self.n_params, self.observed))

    @property
    def fitted_counts(self) -> pd.DataFrame:
        """The cases seen once, twice, ..., observed and fitted. The last row includes all above."""
        return self._solution.frequencies.copy()

    @property
    def by_stratum(self) -> pd.DataFrame:
        """`sizes_by` the `stratum` asked for, or else by the model's covariates with few values."""
        return self._by_stratum.copy()

    def sizes_by(self, *covariates: str) -> pd.DataFrame:
        """Observed, missed, size and its standard error for each combination of these covariates.

        They need not be in the model. One that is not is taken to have no effect on the rate.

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
        >>> cases = {"seen": [1, 2, 1, 2], "sex": list("ffmm"), "count": [80, 20, 150, 30]}
        >>> fit = pycrr.one_list(cases, times="seen", rate="sex", family="chao")
        >>> fit.sizes_by("sex")["size"].round().tolist()
        [260.0, 555.0]
        """
        rows = self._solution.rows
        require_names(covariates, rows.covariates.columns, "covariate")
        group = self._groups(*covariates)
        missed, se = self._solution.sizes(group)
        observed = np.bincount(group, rows.counts)
        columns = {"observed": observed, "missed": missed, "size": observed + missed, "size_se": se}
        if not (names := list(dict.fromkeys(covariates))):
            return pd.DataFrame(columns, index=pd.Index(["all"]))
        return pd.DataFrame(columns, rows.covariates.iloc[first_rows(group)].set_index(names).index)

    def _groups(self, *covariates: str) -> Ints:
        frame = self._solution.rows.covariates
        return row_codes([frame[name] for name in covariates], len(frame))

    @cached_property
    def _by_stratum(self) -> pd.DataFrame:
        return self.sizes_by(*self._solution.layout.reported)

    def _covariates_used(self) -> list[str]:
        return self._solution.layout.used

    def _reported_groups(self) -> Ints:
        """The row of `by_stratum` that holds each of the model's strata."""
        layout = self._solution.layout
        return self._groups(*layout.reported)[first_rows(layout.stratum)]

    def _replicator(self) -> OneListReplicator:
        missed = self._by_stratum["missed"].to_numpy()
        return OneListReplicator(self._solution, self._reported_groups(), missed)

    def _strata(self) -> pd.DataFrame:
        table = self._by_stratum[["observed", "size"]]
        return table.assign(least=table["observed"])

    def _json(self) -> dict[str, object]:
        table = self.fitted_counts.rename_axis("times").reset_index()
        keys = {"family": self.family, "inflation": self.inflation}
        return super()._json() | keys | {"frequencies": table.to_dict("records")}

    def _facts(self) -> dict[str, str]:
        test = f"{TEST}, {self.pearson_chi2:,.2f} on {self.df_resid} degrees of freedom"
        why = ": the counts take too few values"
        why = ": it uses only the ones and twos" if math.isnan(self.pearson_chi2) else why
        return {
            **fit_statistics.fit_facts(test, self.fit_pvalue, why),
            "Log-likelihood": f"{self.loglik:,.3f} with {self.n_params} parameters",
            "AIC, BIC": f"{self.aic:,.2f}, {self.bic:,.2f}",
            "Other families": "may fit as well and give another size; `pycrr compare` shows them",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        counts = self.fitted_counts
        last = min(len(counts), _FREQUENCIES_SHOWN)
        counts = counts.groupby(np.minimum(counts.index, last)).sum()
        shown = counts.assign(
            observed=counts["observed"].map("{:,.10g}".format),
            fitted=counts["fitted"].map("{:,.1f}".format),
        )
        labels = pd.Index([*map(str, range(1, last)), f"{last} or more"], name="times seen")
        return {
            "Frequencies": shown.set_axis(labels).rename_axis(columns=None),
            "Coefficients of the log rate": coefficient_table(self.params, self.bse),
        }
