"""Observed counts beside those that a fit expects."""

from typing import TYPE_CHECKING

from pycrr.errors import ModelError
from pycrr.fit_statistics import verdict
from pycrr.plots._canvas import axes, literal
from pycrr.result import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DWARFED = 20  # the ratio of the largest count to the median past which the scale is the root


def fitted_counts(fit: Estimate, *, ax: "Axes | None" = None) -> "Axes":
    """The observed counts as bars, and the fitted ones as points.

    Parameters
    ----------
    fit
        An estimate from one list, or from the totals of each round.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> pycrr.plots.fitted_counts(pycrr.removal([77, 50, 37])).get_xlabel()
    'Round'
    """
    if (table := getattr(fit, "fitted_counts", None)) is None:
        raise ModelError("This plot is for one estimate from one list, or from totals by round.")
    ax, label = axes(ax), table.columns.name.capitalize()
    ax.bar(table.index, table["observed"], color="0.8", label="Observed")
    ax.plot(table.index, table["fitted"], "o-", color="C0", markersize=4, label="Fitted")
    if table["observed"].max() > _DWARFED * max(table["observed"].median(), 1):
        ax.set_yscale("function", functions=(lambda y: abs(y) ** 0.5, lambda y: y**2))
        top = table.max(axis=None)
        ax.set_yticks([0, *(round(float(f"{top * x**2:.1g}")) for x in (0.1, 0.25, 0.5, 0.75))])
        label += " (square-root scale)"
    ax.set(xlabel=table.index.name.capitalize(), ylabel=label, ylim=(0, None))
    ax.set_title(f"{literal(fit.estimator)}\nFit: {verdict(fit.fit_pvalue)}", loc="left", size=10)
    ax.locator_params(axis="x", integer=True)
    ax.yaxis.set_major_formatter("{x:,.7g}")
    ax.legend(frameon=False)
    return ax
