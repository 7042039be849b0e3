"""Plots of estimated sizes."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtri

from pycrr.errors import ModelError
from pycrr.plots._canvas import axes, literal
from pycrr.result import AS_GIVEN

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def profile(fit: Any, *, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
    """The profile log-likelihood of the size, with the cut that gives its interval.

    Parameters
    ----------
    fit
        An estimate that has a profile interval.
    level
        The confidence level.
    ax
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = pycrr.plots.profile(pycrr.chapman({"11": 30, "10": 60, "01": 50}))
    """
    drawable = "profile" in getattr(fit, "interval_methods", ()) and hasattr(fit, "profile_loglik")
    _require(fit, drawable, "profile likelihood")
    interval = fit.conf_int("profile", level=level)
    low = interval.lower - fit.observed + 1
    high = min(interval.upper - fit.observed, 50 * fit.size) + 1
    margin = (high / low) ** 0.15
    sizes = fit.observed - 1 + np.geomspace(max(low / margin, 1), high * margin, 41)
    curve = fit.profile_loglik([*np.maximum(sizes, fit.observed), interval.lower, fit.size])
    curve = curve.sort_index() - curve.max()

    ax = axes(ax)
    ax.plot(curve.index, curve, color="C0")
    ax.axhline(-chdtri(1, 1 - level) / 2, color="0.4", linestyle="--", linewidth=1)
    if fit._searched:
        averaged = fit.reported_interval(level)
        ax.plot([], [], " ", label=f"{averaged.label}, to report: {averaged}")
    ax.axvspan(
        interval.lower,
        curve.index[-1] if math.isinf(interval.upper) else interval.upper,
        color="C0",
        alpha=0.12,
        label=f"{interval.label}: {interval}" + f" ({AS_GIVEN})" * fit._searched,
    )
    ax.axvline(fit.size, color="C1", linewidth=1, label=f"Estimate: {fit.size:,.1f}")
    if curve.index[-1] > 20 * curve.index[0]:
        ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlabel="Population size", ylabel="Profile log-likelihood, from its peak")
    columns = 1 if fit._searched else 2
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False)
    return ax


def strata(fits: Any, *, ax: "Axes | None" = None) -> "Axes":
    """The size of each stratum under one fit, or under several in a mapping from their names.

    Parameters
    ----------
    fits
        A fit with covariates, or several with the same ones.
    ax
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = pycrr.plots.strata(pycrr.loglinear(pycrr.datasets.load("aii-sex"), ".*sex"))
    """
    named = dict(fits) if isinstance(fits, Mapping) else {"Estimate": fits}
    for fit in named.values():
        _require(fit, hasattr(fit, "by_stratum"), "sizes by stratum")
    tables = {name: fit.by_stratum for name, fit in named.items()}
    if not tables:
        raise ModelError("There is no fit to plot. Give one or more.")
    first = next(iter(tables.values()))
    for name, table in tables.items():
        if not table.index.equals(first.index):
            raise ModelError(f"{name} has other strata. Give every model the same covariates.")
    ax, places = axes(ax), np.arange(len(first))
    ax.bar(places, first["observed"], color="0.85", label="Observed")
    for i, (name, table) in enumerate(tables.items()):
        ax.errorbar(
            places + 0.6 * ((i + 0.5) / len(tables) - 0.5),
            table["size"],
            table.get("size_se"),
            fmt="osD^vP"[i % 6],
            markersize=4,
            linewidth=1,
            label=literal(name),
        )
    labels = [", ".join(map(str, key)) if isinstance(key, tuple) else key for key in first.index]
    shown = slice(None, None, math.ceil(len(labels) / 20))
    slant: dict[str, Any] = {"rotation": 40, "ha": "right"}
    crowded = sum(len(str(label)) for label in labels[shown]) > 30
    ax.set_xticks(places[shown], map(literal, labels[shown]), **(slant if crowded else {}))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlabel(literal(", ".join(str(name) for name in first.index.names if name)))
    ax.set_ylabel("Size, ± one standard error")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _require(fit: object, has: bool, what: str) -> None:
    if not has:
        remedy = "Give the result of pycrr.loglinear or another full model."
        if isinstance(fit, list | tuple):
            remedy = 'Give one fit or, for strata, several by name: {"first": fit, ...}.'
        name = getattr(fit, "estimator", f"A {type(fit).__name__}")
        raise ModelError(f"{name} has no {what} to plot. {remedy}")
