"""The library's plots as SVG, and the scales of the small charts that the pages draw themselves."""

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from matplotlib import rc_context
from matplotlib.ticker import LogLocator, MaxNLocator

from pycrr import plots
from pycrr.errors import quietly
from pycrr.estimators import ESTIMATORS
from pycrr.plots._canvas import svg

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DRAWING = threading.Lock()  # matplotlib's state is shared by all threads
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": "cycler(color=['#0b6470', '#c9761a', '#6a51a3', '#52616a'])",
    "axes.edgecolor": "#7d8c94",
    "axes.titlesize": "medium",
    "text.color": "#1b262c",
}
_FARTHEST = 5  # times the largest size. A limit past that runs off the chart
_LOGGED_FROM = 12  # the ratio of a chart's two ends


def draw(plot: Callable[[], "Axes"]) -> bytes:
    with DRAWING, quietly(), rc_context(_STYLE):
        return svg(plot())


def warm_up() -> None:
    """Load the estimators and the fonts now, and not while the first page waits."""
    counts = {"11": 30, "10": 60, "01": 50}
    for row in ESTIMATORS.values():
        row.options  # noqa: B018
    draw(lambda: plots.overlap(counts))


@dataclass(frozen=True)
class Scale:
    """Calling it gives a size's place on an axis, from 0 to 100."""

    least: float
    most: float

    @classmethod
    def of(cls, sizes: Iterable[float], limits: Iterable[float]) -> Self:
        known = [size for size in sizes if 0 < size < math.inf] or [1.0]
        known += [limit for limit in limits if 0 < limit <= _FARTHEST * max(known)]
        least, most = min(known), max(known)
        if most > _LOGGED_FROM * least:
            return cls(least / 1.2, most * 1.2)
        margin = 0.05 * (most - least) + 0.5
        return cls(max(least - margin, 0), most + margin)

    @property
    def logged(self) -> bool:
        return self.least > 0 and self.most > _LOGGED_FROM * 1.2**2 * self.least

    @property
    def ticks(self) -> list[float]:
        steps = (1, 3) if self.most < 100 * self.least else (1,)
        locator = (
            LogLocator(subs=steps, numticks=5)
            if self.logged
            else MaxNLocator(4, steps=[1, 2, 5, 10], integer=True)
        )
        return [
            x for x in locator.tick_values(self.least, self.most) if self.least <= x <= self.most
        ]

    def __call__(self, size: float) -> float:
        place: Callable[[float], float] = math.log if self.logged else float
        size = min(max(size, self.least), self.most)
        share = (place(size) - place(self.least)) / (place(self.most) - place(self.least))
        return round(100 * share, 2)
