"""Sums, means and quantiles. As in R, NA spreads unless `na_rm` is given."""

import builtins
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from pycrr.compat.base import _values as v
from pycrr.compat.base._types import sorted_unique
from pycrr.compat.base._vectors import elementwise, rank
from pycrr.errors import DataError

_METHODS: list[Any] = [
    "inverted_cdf",
    "averaged_inverted_cdf",
    "closest_observation",
    "interpolated_inverted_cdf",
    "hazen",
    "weibull",
    "linear",
    "median_unbiased",
    "normal_unbiased",
]


def _known(x: Any, na_rm: bool) -> v.Vector:
    values = v.num(x)
    return values[~np.isnan(values)] if na_rm else values


def _pooled(dots: tuple[Any, ...]) -> Any:
    parts = [v.vec(x.value if isinstance(x, v.named) else x) for x in dots]
    return parts[0] if len(parts) == 1 else v.joined(parts)


def sum(*dots: Any, na_rm: bool = False) -> float:
    """R's `sum`."""
    return _known(_pooled(dots), na_rm).sum()


def prod(*dots: Any, na_rm: bool = False) -> float:
    """R's `prod`."""
    return _known(_pooled(dots), na_rm).prod()


def min(*dots: Any, na_rm: bool = False) -> Any:
    """R's `min`."""
    return v.alone(range(*dots, na_rm=na_rm)[0])


def max(*dots: Any, na_rm: bool = False) -> Any:
    """R's `max`."""
    return v.alone(range(*dots, na_rm=na_rm)[1])


def range(*dots: Any, na_rm: bool = False) -> v.Vector:
    """R's `range`."""
    values = _pooled(dots)
    if values.dtype == object:
        return (
            sorted_unique(values)[[0, -1]]
            if na_rm or not pd.isna(values).any()
            else np.array([None] * 2)
        )
    values = _known(values, na_rm)
    return np.array([values.min(initial=np.inf), values.max(initial=-np.inf)])


def any(*dots: Any, na_rm: bool = False) -> Any:
    """R's `any`."""
    values = _known(_pooled(dots), na_rm)
    return True if (np.abs(values) > 0).any() else pd.NA if np.isnan(values).any() else False


def all(*dots: Any, na_rm: bool = False) -> Any:
    """R's `all`."""
    values = _known(_pooled(dots), na_rm)
    return False if (values == 0).any() else pd.NA if np.isnan(values).any() else True


def mean(x: Any, trim: float = 0, na_rm: bool = False) -> float:
    """R's `mean`."""
    values = _known(x, na_rm)
    if trim and not np.isnan(values).any():
        cut = int(len(values) * trim)
        values = np.sort(values)[cut : len(values) - cut]
    return values.mean() if len(values) else np.float64("nan")


def weighted_mean(x: Any, w: Any, na_rm: bool = False) -> float:
    """R's `weighted.mean`."""
    values, weights = v.num(x), v.num(w)
    used = (weights != 0) & ~(np.isnan(values) & na_rm)
    return (values[used] * weights[used]).sum() / weights[used].sum()


def median(x: Any, na_rm: bool = False) -> float:
    """R's `median`."""
    values = _known(x, na_rm)
    return np.median(values) if len(values) else np.float64("nan")


def var(x: Any, y: Any = None, na_rm: bool = False) -> Any:
    """R's `var`."""
    if y is not None or np.ndim(x) == 2:
        return cov(x, y, "na.or.complete" if na_rm else "everything")
    values = _known(x, na_rm)
    with np.errstate(invalid="ignore"):
        return values.var(ddof=1) if len(values) > 1 else np.float64("nan")


def sd(x: Any, na_rm: bool = False) -> float:
    """R's `sd`."""
    return np.sqrt(var(v.vec(x), na_rm=na_rm))


def _moments(function: Callable[..., Any], table: v.Vector, method: str) -> Any:
    """The covariances or correlations of the columns, NA for those with a blank."""
    if len(table) < 2:
        return np.full((table.shape[1],) * 2, np.nan)
    if method != "pearson":
        ranks = {"spearman": np.apply_along_axis}[method](rank, 0, table)
        table = np.where(np.isnan(table), np.nan, ranks)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.atleast_2d(function(table, rowvar=False))


def _paired(function: Callable[..., Any], x: Any, y: Any, use: str, method: str) -> Any:
    table = np.asarray(x, float) if y is None else np.column_stack([v.num(x), v.num(y)])
    known = ~np.isnan(table)
    whole = known.all(axis=1)
    if (use.startswith("a") and not whole.all()) or (use.startswith("c") and not whole.any()):
        raise DataError(f'There are too many missing values for use = "{use}".')
    if use.startswith("p"):
        result = np.empty((table.shape[1],) * 2)
        for i, j in zip(*np.triu_indices(len(result)), strict=True):
            pair = table[known[:, i] & known[:, j]][:, [i, j]]
            result[i, j] = result[j, i] = _moments(function, pair, method)[0, 1]
    else:
        used = table if use.startswith("e") else table[whole]
        result = _moments(function, used, method)
        if function is np.corrcoef and len(used) > 1:  # even for a blank or constant column
            np.fill_diagonal(result, 1)
    return (
        result[0, 1]
        if y is not None
        else v.shaped(v.flat(result), np.shape(result), [v.axes_of(x)[1]] * 2)
    )


def cov(x: Any, y: Any = None, use: str = "everything", method: str = "pearson") -> Any:
    """R's `cov`, of two vectors or of a matrix's columns."""
    return _paired(np.cov, x, y, use, method)


def cor(x: Any, y: Any = None, use: str = "everything", method: str = "pearson") -> Any:
    """R's `cor`, of two vectors or of a matrix's columns."""
    return _paired(np.corrcoef, x, y, use, method)


def quantile(
    x: Any,
    probs: Any = (0, 0.25, 0.5, 0.75, 1),
    na_rm: bool = False,
    names: bool = True,
    type: int = 7,
) -> Any:
    """R's `quantile`."""
    values, shares = np.sort(_known(x, na_rm)), v.num(probs)
    if np.isnan(values).any():
        raise ValueError("Quantiles of values with NA need na_rm=True.")
    if not len(values):
        result = np.full(len(shares), np.nan)
    elif type == 7:  # NumPy's gives NaN beside an infinite value
        at = (len(values) - 1) * shares
        low, high, part = values[np.floor(at).astype(int)], values[np.ceil(at).astype(int)], at % 1
        with np.errstate(invalid="ignore"):
            result = np.where(low == high, low, (1 - part) * low + part * high)
    else:
        result = np.quantile(values, shares, method=_METHODS[int(type) - 1])
    return pd.Series(result, [f"{100 * share:.7g}%" for share in shares]) if names else result


def IQR(x: Any, na_rm: bool = False) -> float:
    """R's `IQR`."""
    return np.diff(quantile(x, [0.25, 0.75], na_rm, False))[0]


def mad(x: Any, *, na_rm: bool = False) -> float:
    """R's `mad`."""
    return 1.4826 * median(np.abs(v.num(x) - median(x, na_rm)), na_rm)


def summary(object: Any) -> Any:
    """R's `summary` of a vector, a factor, or each column of a table."""
    if np.ndim(object) == 2:
        return {key: summary(column) for key, column in pd.DataFrame(object).items()}
    values = v.flat(object)
    gaps = int(pd.isna(values).sum())
    if v.is_factor(values) or values.dtype.kind == "b":
        counts = pd.Series(values).value_counts(sort=False).sort_index()
        result = pd.Series(counts.to_numpy(), v.texts(counts.index))
    elif values.dtype == builtins.object:
        return pd.Series([str(len(values)), "character", "character"], ["Length", "Class", "Mode"])
    else:
        five = quantile(values, na_rm=True, names=False)
        labels = ["Min.", "1st Qu.", "Median", "Mean", "3rd Qu.", "Max."]
        result = pd.Series(np.insert(five, 3, mean(values, na_rm=True)), labels)
    return pd.concat([result, pd.Series({"NA's": gaps})]) if gaps else result


def _margin(x: Any, na_rm: bool, rows: bool, average: bool, dims: int) -> Any:
    array = v.num(x).reshape(np.shape(x), order="F")
    every = list(builtins.range(array.ndim))
    kept = every[: int(dims)] if rows else every[int(dims) :]
    over = tuple(axis for axis in every if axis not in kept)
    used = ~np.isnan(array) if na_rm else np.ones(array.shape, bool)
    with np.errstate(invalid="ignore"):
        result = array.sum(over, where=used) / (used.sum(over) if average else 1)
    if isinstance(x, pd.DataFrame) and rows and not isinstance(x.index, pd.RangeIndex):
        return pd.Series(result, x.index)
    return v.shaped(v.flat(result), result.shape, [v.axes_of(x)[axis] for axis in kept])


def rowSums(x: Any, na_rm: bool = False, dims: int = 1) -> Any:
    """R's `rowSums`."""
    return _margin(x, na_rm, True, False, dims)


def colSums(x: Any, na_rm: bool = False, dims: int = 1) -> Any:
    """R's `colSums`."""
    return _margin(x, na_rm, False, False, dims)


def rowMeans(x: Any, na_rm: bool = False, dims: int = 1) -> Any:
    """R's `rowMeans`."""
    return _margin(x, na_rm, True, True, dims)


def colMeans(x: Any, na_rm: bool = False, dims: int = 1) -> Any:
    """R's `colMeans`."""
    return _margin(x, na_rm, False, True, dims)


def _running(function: np.ufunc, x: Any) -> Any:
    labels = v.names(x) if np.ndim(x) == 1 else None
    return v.shaped(function.accumulate(v.num(x)), [0], [labels])


def cumsum(x: Any) -> Any:
    """R's `cumsum`."""
    return _running(np.add, x)


def cumprod(x: Any) -> Any:
    """R's `cumprod`."""
    return _running(np.multiply, x)


def cummax(x: Any) -> Any:
    """R's `cummax`."""
    return _running(np.maximum, x)


def cummin(x: Any) -> Any:
    """R's `cummin`."""
    return _running(np.minimum, x)


def pmin(*dots: Any, na_rm: bool = False) -> Any:
    """R's `pmin`."""
    return elementwise(lambda *parts: (np.fmin if na_rm else np.minimum).reduce(parts), *dots)


def pmax(*dots: Any, na_rm: bool = False) -> Any:
    """R's `pmax`."""
    return elementwise(lambda *parts: (np.fmax if na_rm else np.maximum).reduce(parts), *dots)


def round(x: Any, digits: Any = 0) -> Any:
    """R's `round`: to the nearer of the two candidates, and to the even one at a tie."""
    if v.is_frame(x):
        return x.apply(
            lambda part: round(part.to_numpy(), digits) if part.dtype.kind == "f" else part
        )

    def nearer(values: v.Vector, places: v.Vector) -> v.Vector:
        scale = 10.0 ** np.floor(places + 0.5)
        floor = np.floor(values * scale)
        low, high = floor / scale, np.ceil(values * scale) / scale
        below, above = values - low, high - values
        result = np.where((below < above) | ((below == above) & (floor % 2 == 0)), low, high)
        return np.where(np.abs(values * scale) < 1e15, result, values)

    return elementwise(nearer, x, digits)


def signif(x: Any, digits: int = 6) -> Any:
    """R's `signif`."""

    def rounded(values: v.Vector, count: v.Vector) -> v.Vector:
        power = np.maximum(count, 1) - 1 - np.floor(np.log10(np.abs(values)))
        up, down = 10.0 ** np.maximum(power, 0), 10.0 ** np.maximum(-power, 0)
        return np.where(np.isfinite(power), np.rint(values * up / down) * down / up, values)

    return elementwise(rounded, x, digits)


def scale(x: Any, center: bool = True, scale: bool = True) -> Any:
    """R's `scale`, with truth values for `center` and `scale`."""
    table = v.num(x).reshape(len(x), -1, order="F")
    table = table - np.nanmean(table, axis=0) * {True: 1, False: 0}[center]
    if {True: True, False: False}[scale]:
        table /= np.sqrt(np.nansum(table**2, axis=0) / ((~np.isnan(table)).sum(axis=0) - 1))
    return v.like(x, v.flat(table)) if np.ndim(x) == 2 else table


def lchoose(n: Any, k: Any) -> Any:
    """R's `lchoose`."""
    return elementwise(lambda a, b: gammaln(a + 1) - gammaln(b + 1) - gammaln(a - b + 1), n, k)


def _hypergeometric(x: Any, m: Any, n: Any, k: Any) -> Any:
    def ways(total: Any, taken: Any) -> Any:
        return gammaln(total + 1) - gammaln(taken + 1) - gammaln(total - taken + 1)

    logs = np.where(
        (x < 0) | (x > m) | (x > k) | (k - x > n) | (x % 1 > 0),
        -np.inf,
        ways(m, x) + ways(n, k - x) - ways(m + n, k),
    )
    return np.where((np.minimum(m, n) < 0) | (k < 0) | (k > m + n), np.nan, logs)


def dhyper(x: Any, m: Any, n: Any, k: Any, log: bool = False) -> Any:
    """R's `dhyper`. SciPy's is far slower in a large population."""
    logs = elementwise(lambda x, *sizes: _hypergeometric(x, *map(np.rint, sizes)), x, m, n, k)
    return logs if log else np.exp(logs)


def phyper(q: Any, m: Any, n: Any, k: Any, lower_tail: bool = True) -> Any:
    """R's `phyper`."""

    def tail(x: float, white: float, black: float, drawn: float) -> float:
        counts = np.arange(builtins.min(white, drawn) + 1)
        chances = np.exp(_hypergeometric(counts, white, black, drawn))
        return chances[(counts <= x + 1e-7) == lower_tail].sum() / chances.sum()

    return elementwise(
        lambda x, *sizes: [tail(*row) for row in zip(x, *map(np.rint, sizes), strict=True)],
        q,
        m,
        n,
        k,
    )


def density(
    x: Any,
    bw: Any = None,
    adjust: float = 1,
    *,
    n: int = 512,
    from_: Any = None,
    to: Any = None,
    na_rm: bool = False,
) -> dict[str, Any]:
    """R's `density` with the normal kernel: `x`, `y` and `bw`. `y` is exact, and R's binned."""
    values = _known(x, na_rm)
    spread = builtins.min(sd(values), IQR(values) / 1.34) or sd(values)
    width = adjust * (0.9 * spread * len(values) ** -0.2 if bw is None else float(bw))
    low = values.min() - 3 * width if from_ is None else from_
    grid = np.linspace(low, values.max() + 3 * width if to is None else to, int(n))
    heights = [np.exp(-(((point - values) / width) ** 2) / 2).mean() for point in grid]
    return {"x": grid, "y": np.array(heights) / (width * np.sqrt(2 * np.pi)), "bw": width}
