"""Estimate a size from one list that sees cases repeatedly."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from pycrr._options import FAMILIES, INFLATIONS, check_choice
from pycrr._typing import Source
from pycrr.engines.truncated.families import Chao, CountFamily, Zelterman
from pycrr.errors import Doubt, ModelError, NoEstimateError
from pycrr.fit_statistics import rejection
from pycrr.models.one_list.design import RateDesign
from pycrr.models.one_list.reading import read_one_list
from pycrr.models.one_list.results import TEST, OneListFit
from pycrr.models.one_list.solution import RateSolution
from pycrr.result import Origin

_DISPERSIONS = {"poisson": 0.0, "geometric": 1.0, "negative-binomial": None}
_TITLES = {
    "poisson": "zero-truncated Poisson",
    "geometric": "zero-truncated geometric",
    "negative-binomial": "zero-truncated negative binomial",
    "chao": "Chao's lower bound",
    "zelterman": "Zelterman's estimate",
}
_EXTRA_ONES = {None: "", "seen": ", extra ones among those seen", "all": ", extra ones among all"}
_IF_REJECTED = "Add covariates to --rate, or run `pycrr compare` for the other families."


def one_list(
    data: Source,
    *,
    times: str | None = None,
    rate: str | None = None,
    family: str = "poisson",
    inflation: str | None = None,
    exposure: str | None = None,
    stratum: str | Sequence[str] | None = None,
    count: str | None = None,
    id: str | None = None,
) -> OneListFit:
    """Estimate a size from the number of times that one list saw each case.

    A regression on the counts, given that they are not zero, gives each case its chance p of
    being seen. The size is ``sum(1 / p)``. Its variance is ``sum((1 - p) / p²)`` plus the delta
    method's, from the observed information, and the default interval is log-normal.

    Parameters
    ----------
    data
        A file, frame or dict with a row for each case; or the cases by number of captures, such
        as ``{1: 1645, 2: 183, 3: 37}``.
    times
        The column of the number of captures.
    rate
        A formula for the log of the rate of capture, such as ``"sex + age + offset(log(days))"``.
    family
        ``"poisson"``, ``"geometric"`` or ``"negative-binomial"``; or ``"chao"`` or
        ``"zelterman"``, which take the rate from the cases seen once or twice.
    inflation
        Let a share of cases be seen just once, whatever their rate: a share of those ``"seen"``
        (singleRcapture's ``oizt``), or of ``"all"`` (``ztoi``).
    exposure
        The column of each case's time at risk, whose log is added to the offset.
    stratum
        The covariates of `by_stratum`. The default is those of `rate` that have few values.
    count
        The column of the number of cases in each row, or ``"none"``.
    id
        The column that identifies a case. Without `times`, each row is one sighting.

    Returns
    -------
    OneListFit
        The estimate, with `by_stratum`, `fitted_counts` and the coefficients.

    Raises
    ------
    DataError
        If a number of captures is zero or not whole.
    NoEstimateError
        If the likelihood is highest at an infinite size, as the negative binomial's often is.

    References
    ----------
    Van der Heijden, Bustami, Cruyff, Engbersen and van Houwelingen (2003), Statistical Modelling
    3, 305-322. Böhning and van der Heijden (2009), Annals of Applied Statistics 3, 595-610.
    Böhning, Vidal-Diez, Lerdsuwansri, Viwatwongkasem and Arnold (2013), Biometrics 69, 1033-1042.

    Examples
    --------
    >>> fit = pycrr.one_list({1: 1645, 2: 183, 3: 37, 4: 13, 5: 1, 6: 1}, family="chao")
    >>> round(fit.size)
    9274
    """
    kind = _family(family, inflation)
    if not isinstance(exposure, str | None):
        raise ModelError("exposure is the name of a column. Put the times at risk in the data.")
    stratum = [stratum] if isinstance(stratum, str) else list(stratum or ())
    named = [text for text in (rate, exposure, *stratum) if text]
    rows = read_one_list(data, times=times, count=count, id=id, model=named or None)
    rows = rows if rows.counts.all() else rows.take(rows.counts > 0)
    _require_repeats(set(rows.column("times").clip(max=3).astype(int).tolist()), kind)
    solution = RateSolution.of(rows, RateDesign.of(rows, kind, rate, exposure, stratum))
    statistic, df, pvalue = (
        (math.nan, 0, math.nan) if isinstance(kind, Zelterman) else solution.pearson()
    )
    model: dict[str, Any] = {"rate": rate, "exposure": exposure, "stratum": stratum}
    return OneListFit(
        estimator=f"One list, {_TITLES[family]}{_EXTRA_ONES[inflation]}",
        lists=(),
        observed=rows.observed,
        missed=solution.whole[0],
        size_se=solution.whole[1],
        warnings=(*solution.cautions(), *rejection(pvalue, _IF_REJECTED, TEST)),
        family=family,
        inflation=inflation,
        pearson_chi2=statistic,
        df_resid=df,
        _pvalue=pvalue,
        _solution=solution,
        _declared=(Doubt.LOWER_BOUND,) * (family == "chao"),
        _origin=Origin(rows, partial(one_list, family=family, inflation=inflation, **model)),
    )


def _family(family: str, inflation: str | None) -> CountFamily:
    check_choice("family", family, FAMILIES)
    check_choice("inflation", inflation, (None, *INFLATIONS))
    if family in _DISPERSIONS:
        return CountFamily(_DISPERSIONS[family], inflation)
    if inflation:
        raise ModelError(
            f"{_TITLES[family]} rests on the cases seen once, so it cannot allow for extra ones. "
            "Leave out --inflation, or use --family geometric."
        )
    return Chao() if family == "chao" else Zelterman()


def _require_repeats(seen: set[int], family: CountFamily) -> None:
    """`seen` has those of 1, 2 and 3 (or more) that some case has as its number of captures."""
    if isinstance(family, Zelterman) and seen == {3}:
        raise NoEstimateError(
            "No estimate exists: this family uses the cases seen once or twice, and there are none."
        )
    if seen == {1}:
        fault = "no case was seen more than once"
    elif isinstance(family, Zelterman) and 2 not in seen:
        fault = "no case was seen exactly twice"
    elif family.inflation == "seen" and 3 not in seen:
        fault = "with extra ones the rate comes from the higher counts, and none is above two"
    else:
        return
    raise NoEstimateError(
        f"No estimate exists: {fault}, so the data set no upper limit on the size.", missed=math.inf
    )
