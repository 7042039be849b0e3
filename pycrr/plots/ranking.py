"""The sizes of a search's models against their criterion."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from pycrr._typing import Floats
from pycrr.errors import ModelError
from pycrr.plots._canvas import axes, literal

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from pycrr.models.search.results import SearchResult

_NAMED = 5
_LONG = 40  # characters, past which only the chosen model is named


def ranking(
    result: "SearchResult", *, within: float | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Size against AIC or BIC for the models of a search. Those at different heights disagree.

    Parameters
    ----------
    result
        The result of `pycrr.search`.
    within
        How far from the best criterion to draw. The default is 20, or what it takes to show 20
        models. ``math.inf`` draws every model.
    ax
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> pycrr.plots.ranking(pycrr.search(pycrr.datasets.load("dementia"))).get_ylabel()
    'Population size'
    """
    if not hasattr(result, "ranked_by"):
        raise ModelError("The ranking plot needs the result of pycrr.search(data).")
    if within is not None and not within > 0:
        raise ModelError(f"within is {within!r}. Give a positive difference, such as 20.")
    table, close, criterion = result.table, result.close, result.ranked_by
    ranked = table.dropna(subset="size")
    if within is None:
        within = max(20, ranked["delta"].head(20).max())
    shown = ranked[(ranked["delta"] <= within) | (ranked.index == result.model)]
    close = close[close.index.isin(shown.index)]
    rest, chosen = shown.drop(close.index), table.loc[result.model]

    ax = axes(ax)
    ax.axhline(result.averaged_size, color="0.3", linestyle="--", linewidth=1)
    ax.lines[-1].set_label(f"Averaged: {result.averaged_size:,.0f}")
    if len(rest):
        many = len(rest) > 2000
        ax.scatter(rest[criterion], rest["size"], 10, "0.7", label="Other models", rasterized=many)
    ax.scatter(close[criterion], close["size"], 26, "C0", label="Good models")
    label = f"Chosen: {result.size:,.0f}"
    ax.scatter(chosen[criterion], result.size, 130, "C1", marker="*", label=label, zorder=3)
    if shown["size"].max() > 20 * shown["size"].min():
        ax.set_yscale("log")
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.margins(0.08)
    _name_points(
        ax, close.loc[list(dict.fromkeys([result.model, *close.index[:_NAMED]]))], criterion
    )

    left_out = [
        f"{count:,} {what}"
        for count, what in (
            (len(ranked) - len(shown), f"with a higher {criterion.upper()}"),
            (len(table) - len(ranked), "without an estimate"),
        )
        if count
    ]
    note = f"\nModels not drawn: {', '.join(left_out)}" if left_out else ""
    ax.set(xlabel=f"{criterion.upper()} (lower is better){note}", ylabel="Population size")
    interval = result.reported_interval()
    ax.set_title(f"{interval.label}: {interval}", loc="left", size="medium", pad=26)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize="small")
    return ax


def _name_points(ax: "Axes", models: "pd.DataFrame", criterion: str) -> None:
    """Name the models in order, but none whose name would run into an earlier one."""
    ax.autoscale_view()
    points = models[[criterion, "size"]].to_numpy(dtype=float)
    places = (ax.transData + ax.transAxes.inverted()).transform(points)
    taken: list[Floats] = []
    for name, point, place in zip(models.index, points, places, strict=True):
        if len(name) > _LONG and taken:
            continue
        if not any((np.abs(place - other) < (0.35, 0.05)).all() for other in taken):
            side = -1 if place[0] > 0.65 else 1
            ax.annotate(
                literal(textwrap.fill(name, _LONG + 10)),
                tuple(point),
                (5 * side, 6),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                fontsize="small",
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
            )
            taken.append(place)
