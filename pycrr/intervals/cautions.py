"""What a reader must be told about limits: of a whole, and of its groups or strata."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pycrr._text import label, some
from pycrr.intervals.interval import Interval

USEFUL = 10  # times the estimate, past which an upper limit says next to nothing
_MOST = 0.5
_OUT_OF_PROPORTION = 3  # the odds of a group's share, over those of its share of the cases


def useless_limit(interval: Interval, size: float) -> Iterator[str]:
    """A limit that is infinite has a warning of its own."""
    if USEFUL * size < interval.upper < math.inf:
        yield (
            f"The data set no useful upper limit: that of the {interval.method} interval, "
            f"{interval.upper:,.0f}, is over ten times the estimate. Report the lower limit, and "
            "say that the size may be far above the estimate."
        )


def about_parts(parts: pd.DataFrame, whole: Interval, kind: str) -> dict[str, str]:
    """Warnings by topic, on the limits of each group or stratum; `kind` says which they are."""
    upper, found = parts["upper"].astype(float), {}
    if names := _named(upper[np.isfinite(upper) & (upper > USEFUL * parts["size"])]):
        found["useless"] = (
            f"The data set no useful upper limit in {kind} {names}: it is over ten times the "
            f"estimate. Report the lower limit there, or merge that {kind} with another."
        )
    if names := _named(upper[upper > whole.upper * (1 + 1e-9)]):
        found["above"] = (
            f"The upper limit in {kind} {names} is above the total's, {whole.upper:,.0f}, though "
            "no part can exceed the whole. Each is an approximation of its own, and they conflict: "
            f"that {kind}'s is too high, or the total's too low."
        )
    largest = Largest.of(parts) if kind == "group" else None
    if largest and largest.out_of_proportion:
        found["largest"] = (
            f"One group drives the total: {largest}, with only {largest.observed:.0%} of the "
            "observed cases. Look at that group's own estimate before you report the total."
        )
    return found


class Largest(NamedTuple):
    """A group that supplies most of a total or of its width, and its share of each."""

    name: str
    observed: float
    size: float
    width: float  # of the groups' intervals, summed; NaN if one is endless or missing

    @classmethod
    def of(cls, parts: pd.DataFrame) -> "Largest | None":
        if len(parts) < 2:
            return None
        widths = (parts["upper"] - parts["lower"]).where(parts["size"].notna(), 0)
        columns = np.array([parts["observed"], parts["size"].fillna(parts["observed"]), widths])
        with np.errstate(invalid="ignore"):
            shares = columns / columns.sum(axis=1, keepdims=True)
        if not np.isfinite(columns[2]).all():
            shares[2] = math.nan
        most = np.fmax(shares[1], shares[2])
        at = int(most.argmax())
        return cls(label(parts.index[at]), *shares[:, at].tolist()) if most[at] > _MOST else None

    @property
    def out_of_proportion(self) -> bool:
        share = float(np.fmax(self.size, self.width))
        return share * (1 - self.observed) > _OUT_OF_PROPORTION * self.observed * (1 - share)

    def __str__(self) -> str:
        width = f" and {self.width:.0%} of its interval's width" * (not math.isnan(self.width))
        return f"{self.name} supplies {self.size:.0%} of the total{width}"


def _named(limits: pd.Series) -> str:
    texts = ("no limit" if math.isinf(x) else f"{x:,.0f}" for x in limits)
    return some((f"{label(key)} ({x})" for key, x in zip(limits.index, texts, strict=True)), "; ")
