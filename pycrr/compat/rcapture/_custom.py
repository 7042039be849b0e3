"""One model of the user's choice: closedpCI.t, closedpCI.0, closedp.mX, closedp.h, profileCI."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pycrr._typing import Floats
from pycrr.compat.rcapture import _arguments
from pycrr.compat.rcapture._results import COLUMNS, Glm, Result, fit_table, one_row
from pycrr.compat.rlist import RList
from pycrr.engines.poisson.problem import Problem
from pycrr.engines.poisson.profile import Profile, stirling_rest
from pycrr.errors import ModelError, ModelWarning, NoEstimateError, PycrrWarning, warn
from pycrr.models.classical.batch import Batch, with_heterogeneity
from pycrr.models.classical.heterogeneity import Heterogeneity
from pycrr.models.classical.layout import Layout
from pycrr.models.classical.normal import NormalMixture
from pycrr.models.classical.results import CaptureFit

R_NODES = 20  # of Rcapture's quadrature
_CURVE_POINTS = 9


@dataclass(frozen=True)
class Single:
    """What the plots of a single fit need."""

    layout: Layout
    name: str
    fitted: Floats
    glm: Glm | None = None


def closedpCI_t(
    X: Any,
    dfreq: bool = False,
    m: str = "M0",
    mX: Any = None,
    h: Any = None,
    h_control: Mapping[str, Any] | None = None,
    mname: str | None = None,
    alpha: float = 0.05,
    fmaxSupCL: float = 3,
    **options: Any,
) -> Result:
    """Fit one model to capture histories, with a confidence interval.

    The model is `m` (M0, Mt, Mh, Mth) or `mX`: a matrix in the order of `histpos_t`, a formula such
    as ``"~ . + c1:c2"`` or a name such as ``"[12,3]"``. `h` is "LB", "Chao", "Poisson", "Darroch",
    "Gamma", "Normal" or a function, and `h_control` may set `theta` or `neg`. `results` has the
    Poisson estimate and `CI` the multinomial one. The search for the upper limit goes on past
    `fmaxSupCL` times the estimate, and a warning then gives both limits.
    """
    _arguments.iteration_only(options)
    layout = Layout.of_histories(_arguments.histories(X, dfreq))
    return _closedpCI(layout, {"t": layout.most}, m, mX, h, h_control, mname, alpha, fmaxSupCL)


def closedpCI_0(
    X: Any,
    dfreq: bool = False,
    dtype: str = "hist",
    t: float | None = None,
    t0: int | None = None,
    m: str = "M0",
    mX: Any = None,
    h: Any = None,
    h_control: Mapping[str, Any] | None = None,
    mname: str | None = None,
    alpha: float = 0.05,
    fmaxSupCL: float = 3,
    **options: Any,
) -> Result:
    """As `closedpCI_t`, for M0, Mh or a matrix, fitted to the data of `closedp_0`."""
    _arguments.iteration_only(options)
    frequencies = _arguments.frequencies(X, dfreq, dtype, t)
    layout = Layout.of_frequencies(frequencies, t0)
    sizes = {"t": len(frequencies.counts), "t0": layout.most}
    return _closedpCI(layout, sizes, m, mX, h, h_control, mname, alpha, fmaxSupCL)


def closedp_mX(
    X: Any, dfreq: bool = False, mX: Any = None, mname: str = "Customized model"
) -> Result:
    """The older form of ``closedpCI_t(mX=...)``, without an interval."""
    if mX is None:
        raise ModelError("closedp_mX needs mX, a matrix in the order of histpos_t.")
    return _older(X, dfreq, "M0", mX, None, {}, mname)


def closedp_h(
    X: Any, dfreq: bool = False, m: str = "Mh", h: Any = "Poisson", a: float = 2
) -> Result:
    """The older form of ``closedpCI_t(m=..., h=...)``, without an interval. `a` is theta."""
    _arguments.named_model(m, ("Mh", "Mth"), None, None)
    return _older(X, dfreq, m, None, h, {"theta": a} if h == "Poisson" else {}, None)


def profileCI(
    X: Any,
    dfreq: bool = False,
    m: str = "M0",
    h: Any = "Chao",
    a: float = 2,
    mX: Any = None,
    mname: str = "Customized model",
    neg: bool = True,
    alpha: float = 0.05,
) -> Result:
    """The older form of `closedpCI_t`'s interval, with the best whole number as the estimate.

    It draws nothing: pass the result to `plotCI`.
    """
    layout = Layout.of_histories(_arguments.histories(X, dfreq))
    m, h = _arguments.first("m", m), _arguments.first("h", h)
    h = h if mX is None and m in ("Mh", "Mth") else None
    control = {"neg": neg} | ({"theta": a} if h == "Poisson" else {})
    single, _ = _log_linear(
        layout, *_model(layout, m, mX, h, control, mname if mX is not None else None)
    )
    assert single.glm is not None
    profile = Profile(single.glm.maximum)
    interval, n = profile.interval(_level(alpha)), layout.observed
    best = max(math.floor(profile.best), math.ceil(profile.best), key=profile.loglik)
    name = single.name.removesuffix(" (LB)") if mX is None else single.name
    results = one_row(
        name, {"abundance": n + best, "InfCL": interval.lower, "SupCL": interval.upper}
    )
    caption = f"{100 * (1 - alpha):g}% profile likelihood confidence interval:"
    elements = {"n": n, "results": results, "alpha": alpha}
    return Result.of("profileCI", elements, {"results": caption}, interval.warnings, single)


def normal_row(
    layout: Layout, problem: Problem, name: str
) -> tuple[NormalMixture, Any, list[float]]:
    """The fit with Rcapture's quadrature, its native result, and R's row of results."""
    mixture = NormalMixture(layout, problem, R_NODES)
    fit = mixture.result(name)
    fit = replace(fit, warnings=(*fit.warnings, *_coarseness(layout, problem, fit)))
    df, code = len(layout.counts) - fit.n_params, mixture.point[-1] == 0
    return mixture, fit, [fit.size, fit.size_se, fit.deviance, df, fit.aic, fit.bic, code]


def _coarseness(layout: Layout, problem: Problem, fit: CaptureFit) -> tuple[str, ...]:
    """Warn if an accurate quadrature moves the size or its standard error by more than 1%."""
    try:
        with warnings.catch_warnings(action="ignore", category=PycrrWarning):
            fine = NormalMixture(layout, problem).result(fit.model)
    except NoEstimateError:
        found = "no estimate"
    else:
        if np.allclose([fine.size, fine.size_se], [fit.size, fit.size_se], rtol=0.01, atol=0):
            return ()
        found = (
            f"a size of {fine.size:,.1f} with a standard error of {fine.size_se:,.1f}, against "
            f"{fit.size:,.1f} and {fit.size_se:,.1f} here"
        )
    text = (
        f"Rcapture's {R_NODES}-point quadrature is too coarse for {fit.model}. An accurate one, as "
        f"in pycrr.capture_model, gives {found}."
    )
    return (warn(ModelWarning, text),)


def _model(
    layout: Layout, m: str, mX: Any, h: Any, h_control: Any, mname: str | None
) -> tuple[Problem, Heterogeneity | None, bool, str]:
    m, h, mX = (_arguments.first(*pair) for pair in (("m", m), ("h", h), ("mX", mX)))
    form, neg = _arguments.heterogeneity(h, h_control)
    if mX is None:
        choices = ("M0", "Mh") if layout.marks is None else ("M0", "Mt", "Mh", "Mth")
        form, name = _arguments.named_model(m, choices, h, form)
        problem = layout.problem(*layout.base_columns(by_list="t" in m))
    else:
        problem = _arguments.design(layout, mX)
        name = mX if isinstance(mX, str) and mX.startswith("[") else "mX"
        name += "" if form is None else "+h=" + _arguments.label(h, form).replace(" ", "")
    if form is not None and layout.most < 3:
        raise ModelError("Heterogeneity needs three capture occasions or more. Use M0 or Mt.")
    return problem, form, neg, name if mname is None else str(mname)


def _log_linear(
    layout: Layout, problem: Problem, form: Heterogeneity | None, neg: bool, name: str
) -> tuple[Single, dict[str, Any]]:
    problem, etas = with_heterogeneity(problem, layout.captures, form)
    batch = Batch.fit(problem, np.ones((1, len(etas)), dtype=bool), etas, neg)
    fits = batch.fits
    if np.isnan(fits.missed[0]):
        raise NoEstimateError(f"{name}: {batch.failure(0)} Drop a term, or merge sparse lists.")
    if repeats := batch.names(batch.redundant[0]):
        warn(ModelWarning, f"{', '.join(repeats)} repeat(s) other terms, and is set to zero.")
    results, bias, notes = fit_table(batch, [name], layout.observed, fits.missed, fits.size_se)
    glm = Glm.of(batch, 0)
    elements = {"results": results, "bias": float(bias[0]), "fit": glm, "fit.warn": notes[0]}
    if etas.any():
        elements["neg.eta"] = batch.names(batch.negative[0]) if neg else None
    return Single(layout, name, glm["fitted.values"], glm), elements


def _closedpCI(
    layout: Layout,
    sizes: dict[str, int],
    m: str,
    mX: Any,
    h: Any,
    h_control: Any,
    mname: str | None,
    alpha: float,
    reach: float,
) -> Result:
    level, n = _level(alpha), layout.observed
    problem, form, neg, name = _model(layout, m, mX, h, h_control, mname)
    if form is not None and form.kind == "normal":
        return _normal(layout, {"n": n, **sizes}, problem, name, alpha)
    single, elements = _log_linear(layout, problem, form, neg, name)
    assert single.glm is not None
    profile = Profile(single.glm.maximum)
    interval = profile.interval(level)
    # The engine's limits count the fitted cases only, which t0 can make fewer than n.
    low, high = (limit - layout.counts.sum() for limit in interval)
    code = int("0" + "5" * int(low == 0) + "6" * math.isinf(high))
    top = high if math.isfinite(high) else 10 * (profile.best + 1)
    curve = np.unique([*np.linspace(low, top, _CURVE_POINTS), profile.best])
    shift = stirling_rest(layout.counts).sum() - layout.counts.sum()  # to R's constant
    elements |= {
        "CI": one_row(
            name,
            {"abundance": n + profile.best, "infCL": n + low, "supCL": n + high, "infoCI": code},
        ),
        "CI.err": None,
        "CI.warn": list(interval.warnings) or None,
        "alpha": alpha,
        "N.CI": n + curve,
        "loglik.CI": np.array([profile.loglik(missed) for missed in curve]) + shift,
    }
    captions = {
        "results": "Poisson estimation and model fit:",
        "CI": f"Multinomial estimation, {100 * level:g}% profile likelihood confidence interval:",
    }
    notes = list(interval.warnings)
    if (cut := reach * elements["results"].iloc[0, 0]) < n + high < math.inf:
        text = (
            f"The upper limit is {n + high:,.1f}. Rcapture ends its search at fmaxSupCL times the "
            f"estimate, and gives only >{cut:.1f}."
        )
        notes.append(warn(ModelWarning, text))
    return Result.of("closedpCI", {"n": n, **sizes, **elements}, captions, notes, single)


def _normal(
    layout: Layout, elements: dict[str, Any], problem: Problem, name: str, alpha: float
) -> Result:
    mixture, fit, row = normal_row(layout, problem, name)
    notes = list(fit.warnings)
    lower, upper = fit.conf_int("lognormal", level=1 - alpha)
    results = one_row(name, dict(zip(COLUMNS, row, strict=True)))
    results.insert(2, "infCL", lower)
    results.insert(3, "supCL", upper)
    names = [*mixture.plain.reduced.names, "sigma"]
    details = {
        "parameters": pd.DataFrame({"estimate": fit.params, "stderr": fit.bse}, fit.params.index).T,
        "varcov": pd.DataFrame(mixture.covariance, names, names),
        "y": layout.counts,
        "fitted.values": mixture.means,
    }
    elements |= {
        "results": results,
        "fit": RList(details),
        "fit.warn": notes or None,
        "alpha": alpha,
    }
    caption = f"Abundance estimation, {100 * (1 - alpha):g}% confidence interval and model fit:"
    single = Single(layout, name, mixture.means)
    return Result.of("closedpCI", elements, {"results": caption}, notes, single)


def _older(X: Any, dfreq: bool, m: str, mX: Any, h: Any, control: Any, mname: str | None) -> Result:
    layout = Layout.of_histories(_arguments.histories(X, dfreq))
    single, found = _log_linear(layout, *_model(layout, m, mX, h, control, mname))
    elements = {"n": layout.observed, "results": found["results"].iloc[:, :5], "glm": found["fit"]}
    vars(found["fit"]).update(_intercept=True)
    captions = {"results": "Abundance estimation and model fit:"}
    return Result.of("closedp.custom", elements, captions, (), single)


def _level(alpha: Any) -> float:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise ModelError(f"alpha is {alpha!r}. Give a number between 0 and 1, such as 0.05.")
    return 1 - float(alpha)
