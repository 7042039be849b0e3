"""Sensitivity curves."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pycrr.errors import LimitError, ModelError
from pycrr.plots._canvas import axes, literal
from pycrr.study.sensitivity.error_rates import ErrorSensitivity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pycrr.study.sensitivity.results import Sensitivity

MOST_CURVES = 30


def sensitivity(
    result: "Sensitivity | ErrorSensitivity",
    *,
    term: str | None = None,
    size: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The size against the odds ratio of `term` (default: the first), with any intervals.

    There is a curve for each combination of the other terms' odds ratios, and a line at `size`.
    For errors in the lists, there is a curve for each kind, or for the one that `term` names.

    Parameters
    ----------
    result
        The result of `pycrr.sensitivity` or `pycrr.error_sensitivity`.
    term, size
        The term on the horizontal axis, and a size to mark.
    ax
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = pycrr.petersen({"11": 30, "10": 60, "01": 50})
    >>> ax = pycrr.plots.sensitivity(pycrr.sensitivity(fit), size=300)
    """
    if isinstance(result, ErrorSensitivity):
        return _against_rates(result, term, size, ax)
    if not hasattr(result, "relative_bias"):
        raise ModelError("This plot takes the result of pycrr.sensitivity(fit).")
    term = result.terms[0] if term is None else term
    if term not in result.terms:
        raise ModelError(f"{term!r} was not fixed. Choose from: {', '.join(result.terms)}.")
    table, others = result.table.sort_index(), [name for name in result.terms if name != term]
    curves = list(table.groupby(others)) if others else [((), table)]
    if len(curves) > MOST_CURVES:
        raise LimitError(
            f"The plot would have {len(curves):,} curves, and the limit is {MOST_CURVES}. "
            f"Give {', '.join(others)} fewer odds ratios."
        )

    ax = axes(ax)
    from matplotlib.ticker import LogLocator, MaxNLocator

    for i, (held, rows) in enumerate(curves):
        ratios = rows.index.get_level_values(term)
        label = ", ".join(f"{name} = {x:.3g}" for name, x in zip(others, held, strict=True))
        style = "o" * (len(rows) < 25) + ["-", "--", "-."][i // 10]
        label = literal(label or "Estimate")
        (line,) = ax.plot(ratios, rows["size"], style, markersize=4, label=label)
        if result.intervals:
            # A band without an upper limit runs off the top of the axes.
            limits = table[["size", "upper"]].to_numpy()
            top = 1.15 * limits[np.isfinite(limits)].max()
            band = ax.fill_between(ratios, rows["lower"], np.minimum(rows["upper"], top))
            band.set(facecolor=line.get_color(), alpha=0.15, edgecolor="none")
            band.set_label(result.intervals[0].label if i == len(curves) - 1 else None)
            if np.isinf(table["upper"]).any():
                ax.set_ylim(0.9 * result.observed, top)
    _mark_sizes(ax, result.baseline.size, "Size at odds ratio 1", size)

    ax.set_xscale("log")
    ticks = table.index.unique(term).sort_values()
    span = np.ptp(np.log10(ticks))
    if len(ticks) == 1 or np.diff(np.log10(ticks)).min() > span / 14:
        ax.set_xticks(ticks)
    elif span < 0.7:
        ax.xaxis.set_major_locator(MaxNLocator(6))
    elif span < 3:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.set_xticks([], minor=True)
    ax.xaxis.set_major_formatter("{x:.3g}")
    ax.set_xlabel(literal(f"Odds ratio of {term}"))
    beside: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(curves) > 5 else {}
    ax.legend(frameon=False, fontsize="small", ncols=1 + len(curves) // 14, **beside)
    return ax


def _against_rates(
    result: ErrorSensitivity, error: str | None, size: float | None, ax: "Axes | None"
) -> "Axes":
    if error not in (None, *result.errors):
        raise ModelError(f"{error!r} was not varied. Choose from: {', '.join(result.errors)}.")
    ax, table, errors = axes(ax), result.table, [error] if error else result.errors
    limits = table.filter(["size", "upper"]).to_numpy()
    top = 1.15 * limits[np.isfinite(limits)].max(initial=result.baseline.size)
    for name in errors:
        rows = table.xs(name).sort_index()
        label = literal(name[0].upper() + name[1:])
        (line,) = ax.plot(rows["size"], "o-" if len(rows) < 25 else "-", markersize=4, label=label)
        if result.interval_label:
            band = ax.fill_between(rows.index, rows["lower"], np.minimum(rows["upper"], top))
            band.set(facecolor=line.get_color(), alpha=0.15, edgecolor="none")
            band.set_label(result.interval_label if name == errors[-1] else None)
    if np.isinf(limits).any():
        ax.set_ylim(top=top)
    _mark_sizes(ax, result.baseline.size, "Size if the lists are perfect", size)
    ax.xaxis.set_major_formatter(lambda x, _: f"{x * 100:.4g}%")
    ax.set_xlabel(literal(f"Rate of {errors[0] if len(errors) == 1 else 'error'}"))
    ax.legend(frameon=False, fontsize="small")
    return ax


def _mark_sizes(ax: "Axes", baseline: float, label: str, size: float | None) -> None:
    ax.axhline(baseline, color="0.4", linestyle=":", label=label)
    if size is not None:
        ax.axhline(size, color="black", linestyle="--", linewidth=1, label=f"{size:,.10g}")
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set_ylabel("Population size")
