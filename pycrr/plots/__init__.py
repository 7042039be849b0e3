"""Plots of data and results. Each takes `ax=` and returns the matplotlib axes."""

from pycrr.plots.counts import fitted_counts
from pycrr.plots.curves import sensitivity
from pycrr.plots.forest import forest
from pycrr.plots.items import item_curves
from pycrr.plots.overlap import overlap
from pycrr.plots.page import study_page
from pycrr.plots.planning import plan
from pycrr.plots.posterior import graphs, posterior, traces
from pycrr.plots.ranking import ranking
from pycrr.plots.sizes import profile, strata

__all__ = [
    "fitted_counts",
    "forest",
    "graphs",
    "item_curves",
    "overlap",
    "plan",
    "posterior",
    "profile",
    "ranking",
    "sensitivity",
    "strata",
    "study_page",
    "traces",
]
