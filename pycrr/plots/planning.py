"""The precision of a planned study against its lists' coverage."""

from typing import TYPE_CHECKING

import numpy as np

from pycrr.errors import ModelError
from pycrr.plots._canvas import axes
from pycrr.study.planning.results import Plan
from pycrr.study.planning.simulation import MOST_WITHOUT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plan(result: Plan, *, ax: "Axes | None" = None) -> "Axes":
    """The relative error, and the share of studies without an estimate, against the coverage.

    Parameters
    ----------
    result
        The result of `pycrr.plan`. Its own coverage is marked, and so is any that is needed.
    ax
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = pycrr.plots.plan(pycrr.plan(1000, [0.3, 0.4], studies=1000))
    """
    if not isinstance(result, Plan):
        raise ModelError("This plot takes the result of pycrr.plan(size, coverage).")
    ax, curve = axes(ax), result.curve
    from matplotlib.ticker import LogLocator

    # Where many studies have no estimate, the error of the rest would mislead.
    errors = curve["relative_error"].where(curve["no_estimate_share"] <= MOST_WITHOUT)
    ax.plot(curve.index, errors, color="C0", label="Relative error of the size")
    ax.plot(curve["no_estimate_share"], "--", color="C1", label="Studies without an estimate")
    planned, error = result.coverage.mean(), result.relative_error
    text = f"error {error:.1%}" if np.isfinite(error) else "no estimate"
    ax.plot(planned, error, "o", color="C0", label=f"Planned: {planned * 100:.3g}%, {text}")
    marked = [planned]
    if result.precision is not None:
        label = f"Error wanted: {result.precision * 100:g}%"
        ax.axhline(result.precision, color="0.4", linestyle=":", linewidth=1, label=label)
    if result.needed_coverage is not None:
        marked.append(needed := result.needed_coverage.mean())
        label = f"Coverage needed: {needed * 100:.3g}%"
        ax.axvline(needed, color="black", linewidth=1, label=label)
    if min(marked) < 0.05:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.set_xticks([], minor=True)
    else:
        ax.set_xlim(0, 1)
    top = np.nanmax([3 * error, 3 * (result.precision or 0), 1.2 * result.no_estimate_share, 0.03])
    ax.set_ylim(-0.02 * top, min(top, np.nanmax([1.2 * error, 1.05])))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda x, _: f"{x * 100:.4g}%")
    ax.set(xlabel="Mean coverage of the lists", ylabel="Error, or share of studies")
    ax.set_title(f"{len(result.coverage)} lists of a population of {result.size:,}", loc="left")
    ax.legend(fontsize="small", edgecolor="none")
    return ax
