"""Stops for a ported script, where Python would go on with another number than R's."""

from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _values as v
from pycrr.compat.base._show import NotPorted
from pycrr.compat.base._vectors import arithmetic


def upto(last: Any, start: int = 1) -> int:
    """The end of R's ``start:last``. Raises `NotPorted` where R would count down."""
    if not (last := single(last)) >= start:
        raise NotPorted(
            f"R would count down in {start}:{v.spell(last)}, which scripts seldom mean. "
            "If nothing is to be done for such data, remove base.upto here."
        )
    return int(last)


def at(position: Any) -> int:
    """One of R's subscripts as Python's. Raises `NotPorted` if it is under 1."""
    if not (position := single(position)) >= 1:
        raise NotPorted(
            f"The subscript is {v.spell(position)}, for which R gives no single element. "
            "Check the data, or run `rref port` on them."
        )
    return int(position) - 1


def known(x: Any) -> Any:
    """`x`, for a test. Raises `NotPorted` at NaN, for which R gives NA and Python False."""
    if x != x if isinstance(x, float | int | str) else np.any(pd.isna(x)):
        raise NotPorted(
            "A value in this test is missing, or comes from 0 / 0. The script was translated "
            "for data without. Check the data, or run `rref port` on them."
        )
    return x


def times(a: Any, b: Any) -> Any:
    """The product of R's integers. Raises `NotPorted` where R's overflows and gives NA."""
    alone = v.is_scalar(a) and v.is_scalar(b)
    product = 1.0 * a * b if alone else arithmetic(a, "*", b)
    large = abs(product) > v.LARGEST_INTEGER
    if large if alone else np.any(large):
        raise NotPorted(
            f"This product of integers passes {v.LARGEST_INTEGER:,}, where R gives NA. "
            "Put as.numeric() around one of them in the script, and run `rref port` again."
        )
    return product


def single(x: Any) -> Any:
    """The only element of a vector. Raises `NotPorted` if there are more, or none."""
    if (size := getattr(x, "size", 1)) != 1:
        raise NotPorted(
            f"The script was translated for one value here, but there are now {size}. "
            "Check the data, or run `rref port` on them."
        )
    return x if isinstance(x, int | float) else v.one(x)
