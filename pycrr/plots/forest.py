"""Forest plots: estimates with their intervals, one under another."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pycrr._text import label
from pycrr.errors import LimitError, ModelError
from pycrr.intervals.interval import Interval
from pycrr.plots._canvas import literal, new_figure
from pycrr.result import AS_GIVEN, Estimate
from pycrr.study.comparison.results import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 150
_MOST_LETTERS = 36
_FARTHEST = 5  # times the largest size; a limit past that is drawn as an arrow


def forest(
    result: Estimate | Comparison, interval: Interval | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """The size and interval of each group or stratum, or of each method of a comparison.

    Parameters
    ----------
    result
        An estimate with groups or strata, or the result of `pycrr.compare`.
    interval
        For an estimate, the result of its `conf_int`. The default is its default interval.
        After a search the averaged interval leads, and this one is drawn faintly under it.
    ax
        The axes to draw on.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = pycrr.plots.forest(pycrr.by_group(pycrr.datasets.load("polish-sex"), "sex"))
    >>> ax.get_xlabel()
    'Population size, with 95% interval'
    """
    if isinstance(result, Comparison):
        table = result.methods.set_index("title").assign(observed=result.observed)
        ax = _draw(table, ~table["counted"].to_numpy(bool), result.level, ax)
        if span := result.range:
            right = min(span.upper, ax.get_xlim()[1])
            ax.axvspan(span.lower, right, color="C0", alpha=0.1, lw=0, label="Range to report")
        return _with_legend(ax)
    if not isinstance(result, Estimate):
        raise ModelError("A forest plot takes an estimate, or the result of pycrr.compare.")
    interval = interval or result.conf_int()
    other = result._searched and interval.method != "averaged"
    table = result.to_frame(result.reported_interval(interval.level) if other else interval)
    ax = draw_parts(table, [label(key) for key in table.index[:-1]], ax)
    if other:
        asked = result.to_frame(interval)
        limits = asked["lower"], asked["upper"].clip(upper=ax.get_xlim()[1])
        name = f"{interval.method.capitalize()} interval"
        name += f":\n{AS_GIVEN}" * (interval.method != "bootstrap")
        ax.hlines(np.arange(len(asked)) + 0.25, *limits, color="0.6", lw=1, label=name)
    return _with_legend(ax)


def draw_parts(table: pd.DataFrame, names: Sequence[str], ax: "Axes | None" = None) -> "Axes":
    """Draw an estimate's `to_frame`, with these names for all but the last row."""
    table = table.set_axis([*names, table["row"].iloc[-1].capitalize()])
    ax = _draw(table, np.zeros(len(table), bool), table["level"].iloc[0], ax, len(table) > 1)
    if table["method"].iloc[-1] == "averaged":
        ax.set_xlabel(ax.get_xlabel().replace("interval", "averaged interval"))
    return _with_legend(ax)


def _with_legend(ax: "Axes") -> "Axes":
    ax.legend(loc="upper left", bbox_to_anchor=(1.02, 0), borderpad=0.3, handletextpad=0.4)
    return ax


def _draw(
    table: pd.DataFrame, faint: np.ndarray, level: float, ax: "Axes | None", total: bool = False
) -> "Axes":
    if len(table) > MOST_ROWS:
        raise LimitError(
            f"The plot would have {len(table):,} rows, and the limit is {MOST_ROWS}. "
            "Write the table with --csv, or keep some groups with --where."
        )
    if ax is None:
        ax = new_figure(8, 1.3 + 0.3 * len(table)).add_subplot()
        ax.spines[["top", "right", "left"]].set_visible(False)
    from matplotlib.ticker import LogLocator, MaxNLocator

    size, lower, upper, observed = table[["size", "lower", "upper", "observed"]].to_numpy(float).T
    # A total far beyond its parts would squeeze them together, so it too becomes an arrow.
    scaled = slice(-1 if total and size[-1] > _FARTHEST * np.nanmax(size[:-1]) else None)
    near = np.where(upper <= _FARTHEST * np.nanmax(size[scaled]), upper, np.nan)
    shown = np.array([size, lower, near, observed])[:, scaled]
    least, most = np.nanmin(shown[shown > 0]), np.nanmax(shown)
    if logged := most > 12 * least:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if most < 1e3 * least else (1,)))
        ax.set_xticks([], minor=True)
        left, right = least / 1.2, most * 1.2
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        left, right = max(least - 0.05 * (most - least) - 1, 0), most + 0.05 * (most - least) + 1
    rows = np.arange(len(table))
    ax.scatter(observed, rows, marker="|", color="0.45", label="Observed")
    for at in rows[np.isfinite(size)]:
        colour = "0.6" if faint[at] else "C0"
        ax.plot([lower[at], min(upper[at], right)], [at, at], color=colour)
        marker = "D" if total and at == rows[-1] else "o"
        ax.plot(size[at], at, marker, color=colour, mfc="white" if faint[at] else colour)
        if upper[at] > right:
            ax.plot(right, at, ">", color=colour, clip_on=False)
    if total:
        ax.axhline(rows[-1] - 0.5, color="0.8", linewidth=0.8)
    for at in range(len(table)):
        text = "no estimate"
        if np.isfinite(size[at]):
            top = "no limit" if np.isinf(upper[at]) else f"{upper[at]:,.0f}"
            text = f"{size[at]:,.0f}" + f" ({lower[at]:,.0f} to {top})" * bool(lower[at] >= 0)
        place = ax.get_yaxis_transform()
        ax.text(1.03, at, text, transform=place, va="center", color="0.4" if faint[at] else "0")
    names = [n if len(n) <= _MOST_LETTERS else f"{n[: _MOST_LETTERS - 1]}…" for n in table.index]
    ax.set_yticks(rows, map(literal, names))
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(left, right), ylim=(len(table) - 0.5, -0.5))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)
    ax.set_xlabel(f"Population size, with {level * 100:g}% interval" + " (log scale)" * int(logged))
    return ax
