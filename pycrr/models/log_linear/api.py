"""Fit a log-linear model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np

from pycrr._options import check_choice
from pycrr._typing import Floats, Source
from pycrr.data.reader import read
from pycrr.engines.poisson.em import run_em
from pycrr.engines.poisson.linalg import Covariance, scale_rows
from pycrr.engines.poisson.maximum import Maximum, maximize
from pycrr.errors import BoundaryWarning, Caution, Doubt, ModelError, ModelWarning, warn
from pycrr.fit_statistics import SEARCH_NEXT, rejection
from pycrr.models.imperfect.api import allowing_errors
from pycrr.models.log_linear import thesis_em
from pycrr.models.log_linear.design import Design, build_design
from pycrr.models.log_linear.results import LogLinearFit
from pycrr.result import Origin

Fit = TypeVar("Fit", bound=LogLinearFit)


@allowing_errors
def loglinear(
    data: Source,
    model: str | None = None,
    *,
    offset: Mapping[str, float] | None = None,
    method: Literal["scoring", "em", "thesis-em"] = "scoring",
    information: Literal["observed", "completed"] = "observed",
) -> LogLinearFit:
    """Estimate a population's size from a log-linear model of its capture patterns.

    The cells of the complete table have means ``exp(X b + offset)``. Each observed count is
    Poisson, and its mean is one cell or, where a list did not run or a covariate is blank, a sum
    of cells. The cells in no count are the missed population.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    model
        An R-style formula (``"R1*R2 + R3"``, ``".^2"``, ``". + H1 + C(Year)"``) or bracket
        notation (``"[12,3]"``). The default is independent lists and no covariates.
    offset
        Terms with known coefficients, such as ``{"A:B": math.log(2)}``.
    method
        Fisher scoring, or the EM algorithm, which is slower and keeps a `trace`.
        ``"thesis-em"`` reproduces Pelle's thesis, whose E-step stops short of the maximum.
    information
        Standard errors use the information in the observed counts. ``"completed"`` treats the
        completed table as observed, as Pelle et al. (2015) do, and understates them.

    Returns
    -------
    LogLinearFit
        The estimate, with coefficients, fitted counts and tests of fit.

    Raises
    ------
    NoEstimateError
        If the model is not identified, or empty cells leave the size without an estimate.

    References
    ----------
    Fienberg (1972), Biometrika 59, 591-603. Zwane, van der Pal and van der Heijden (2004),
    Statistics in Medicine 23, 2267-2281. Gerritse, van der Heijden and Bakker (2015), Journal of
    Official Statistics 31, 357-379.

    Examples
    --------
    >>> fit = pycrr.loglinear(pycrr.datasets.load("aii"))
    >>> round(fit.size)
    33764
    """
    if not isinstance(offset, Mapping | None):
        raise ModelError('offset takes terms and their coefficients, such as {"A:B": 0.69}.')
    data = read(data, model=model)
    again = partial(loglinear, model=model, offset=offset, method=method, information=information)
    design = build_design(data, model).with_fixed(offset or {})
    assert design.formula is not None
    maximum, trace = find_maximum(design, method)
    short = thesis_em.caution(design, maximum) if method == "thesis-em" else None
    return fit_design(
        LogLinearFit,
        design,
        maximum,
        trace,
        warnings=(warn(ModelWarning, short),) if short else (),
        information=information,
        estimator="Log-linear model",
        _origin=Origin(data, again),
        model=design.formula.text + "".join(f"; {t} fixed at {v:.4g}" for t, v in design.fixed),
    )


def find_maximum(design: Design, method: str) -> tuple[Maximum, Floats | None]:
    """The maximum and, for EM, the trace of the likelihood."""
    check_choice("method", method, ("scoring", "em", "thesis-em"))
    maximum = maximize(design.problem)
    if method == "scoring":
        return maximum, None
    return run_em(maximum, thesis_em.thesis_e_step(design) if method == "thesis-em" else None)


def fit_design(
    kind: type[Fit],
    design: Design,
    maximum: Maximum,
    trace: Floats | None = None,
    *,
    information: str = "observed",
    warnings: tuple[str, ...] = (),
    if_rejected: str | None = SEARCH_NEXT,
    **fields: Any,
) -> Fit:
    """Make a result of class `kind`, and issue the warnings that go with it.

    `if_rejected` is what to advise if the data reject the model. None is for a fit whose caller
    reports that itself.
    """
    check_choice("information", information, ("observed", "completed"))
    covariance = maximum.covariance
    if information == "completed":
        seen = ~design.problem.missed
        covariance = Covariance(scale_rows(maximum.reduced.X[seen], np.sqrt(maximum.means[seen])))
    size_se, cautions = maximum.size_se(covariance), list(design.cautions)
    if size_se > design.data.observed + maximum.missed:
        message = (
            "The standard error exceeds the estimate, so the data say little about the size under "
            "this model. Report the profile interval, or use fewer terms."
        )
        cautions.append(Caution(message, Doubt.UNDETERMINED))
    fit = kind(
        lists=design.table.lists,
        observed=design.data.observed,
        missed=maximum.missed,
        size_se=size_se,
        warnings=(
            *warnings,
            *(warn(ModelWarning, caution) for caution in cautions),
            *(warn(BoundaryWarning, note) for note in maximum.boundary_notes()),
        ),
        _design=design,
        _maximum=maximum,
        _covariance=covariance,
        _trace=trace,
        **fields,
    )
    rejected = rejection(fit.deviance_pvalue, if_rejected) if if_rejected else ()
    return replace(fit, warnings=(*fit.warnings, *rejected)) if rejected else fit
