"""R's `cut`: numbers as the intervals that they fall in."""

from itertools import pairwise

import numpy as np
import pandas as pd

from pycrr._typing import Floats

_MOST_INTERVALS = 10_000
_MARGIN = 1000  # equal intervals reach out by this part of the range, as R's manual says
_MOST_DIGITS = 12


def cut(
    x: Floats, breaks: Floats, lowest: bool = False, right: bool = True, digits: int = 3
) -> pd.Categorical:
    """One number in `breaks` asks for so many equal intervals. Raises ValueError for bad ones."""
    ends = _ends(x, breaks)
    codes = np.asarray(ends.searchsorted(x, "left" if right else "right")) - 1
    if lowest:
        codes[x == ends[0 if right else -1]] = 0 if right else len(ends) - 2
    codes[codes == len(ends) - 1] = -1
    return pd.Categorical.from_codes(codes, _names(ends, lowest, right, digits))


def _ends(x: Floats, given: Floats) -> Floats:
    if len(given) > 1:
        if len(ends := np.unique(given)) < len(given) or np.isnan(ends).any():
            raise ValueError("the breaks must all differ")
        return ends
    low, high = np.nanmin(x), np.nanmax(x)
    if not 2 <= given[0] <= _MOST_INTERVALS or not 0 < high - low < np.inf:
        raise ValueError("give the breaks, or ask for 2 or more intervals of values that vary")
    ends = low + np.arange(int(given[0]) + 1) * ((high - low) / int(given[0]))
    ends[[0, -1]] = low - (high - low) / _MARGIN, high + (high - low) / _MARGIN
    return np.asarray(ends)


def _names(ends: Floats, lowest: bool, right: bool, least: int) -> list[str]:
    """With as many digits as tell the ends apart. R pads Inf to the width of -Inf."""
    for digits in range(least, max(least, _MOST_DIGITS) + 1):
        spelled = [f"{end + 0.0:.{digits}g}".replace("-inf", "-Inf") for end in ends]
        if len(set(spelled)) == len(spelled):
            break
    else:
        return [f"Range_{i}" for i in range(1, len(ends))]
    spelled = [word.replace("inf", " Inf" if ends[0] == -np.inf else "Inf") for word in spelled]
    names = [f"({a},{b}]" if right else f"[{a},{b})" for a, b in pairwise(spelled)]
    if lowest:
        at = 0 if right else -1
        names[at] = f"[{names[at][1:-1]}]"
    return names
