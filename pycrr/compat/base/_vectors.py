"""Operators, sequences, order and sets."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _values as v
from pycrr.compat.base._index import index, take
from pycrr.compat.base._types import as_logical, sorted_unique
from pycrr.errors import DataError, DataWarning, warn

_MOST_RANKED = 200  # a longer vector holds data, whose ties are exact, and not models' scores

_ARITHMETIC: dict[str, Callable[..., Any]]
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_ARITHMETIC |= {"%%": np.mod, "%/%": lambda a, b: np.where(np.isinf(a), a / b, a // b + 0.0)}
_ORDER = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt}
_ORDER |= {"<=": operator.le, ">=": operator.ge}


def elementwise(function: Callable[..., Any], *values: Any) -> Any:
    """A NumPy function of numbers, with R's recycling, and the names of the first that has any."""
    model, parts = v.alongside(*values)
    with np.errstate(all="ignore"):
        return v.like(model, np.asarray(function(*map(v.num, parts))))


def arithmetic(a: Any, sign: str, b: Any) -> Any:
    """R's ``a + b`` and the like: by position, with the shorter recycled."""
    return elementwise(_ARITHMETIC[sign], a, b)


def quotient(a: Any, b: Any) -> Any:
    """R's ``a %/% b`` of integers, which is NA after a division by 0."""
    return elementwise(lambda x, y: np.where(y == 0, np.nan, x // y), a, b)


def compare(a: Any, sign: str, b: Any) -> Any:
    """R's ``a < b`` and the like. Where either is NA, so is the result."""
    if _plain_numbers(a) and isinstance(b, int | float) and b == b:  # the usual case, at speed
        return _ORDER[sign](a, b)
    if v.is_frame(a) and v.is_scalar(b):
        return a.apply(lambda column: pd.Series(compare(v.flat(column), sign, b), column.index))
    model, (x, y) = v.alongside(a, b)
    gaps = np.asarray(pd.isna(x) | pd.isna(y))
    ranked = next((z for z in (x, y) if v.is_factor(z) and z.ordered), None)
    if ranked is not None and sign not in ("==", "!="):
        x, y = (ranked.categories.get_indexer(v.texts(z)) for z in (x, y))
    elif any(v.vec(z).dtype == object for z in (x, y)):
        x, y = (z if z.dtype == object else v.texts(z) for z in (x, y))
        if sign not in ("==", "!="):
            known = pd.Index(sorted_unique(np.append(x, y)))
            x, y = known.get_indexer(x), known.get_indexer(y)
    result = _ORDER[sign](v.vec(x), v.vec(y))
    return v.like(model, v.logical(np.where(gaps, np.nan, result)))


def _plain_numbers(x: Any) -> bool:
    """Whether it is an array of numbers or truth values, without names and without NA."""
    kind = x.dtype.kind if type(x) is np.ndarray else ""
    return kind in ("i", "b") or (kind == "f" and not np.isnan(x).any())


def logic(a: Any, sign: str, b: Any) -> Any:
    """R's ``a & b`` and ``a | b``, with NA."""
    if _plain_numbers(a) and _plain_numbers(b) and a.shape == b.shape:
        return (np.logical_and if sign == "&" else np.logical_or)(a, b)
    model, parts = v.alongside(a, b)
    x, y = (pd.array(v.logical(v.num(part)), dtype="boolean") for part in parts)
    return v.like(model, v.flat(x & y if sign == "&" else x | y))


def negate(x: Any) -> Any:
    """R's ``!x``."""
    return v.like(x, ~v.logical(v.num(x)))


def xor(x: Any, y: Any) -> Any:
    """R's `xor`."""
    return compare(negate(x), "!=", negate(y))


def ifelse(test: Any, yes: Any, no: Any) -> Any:
    """R's `ifelse`. Where the test is NA, so is the result."""
    choice = v.num(test)
    size = len(choice)
    if size and np.isnan(choice).all():  # NaN is NA whatever type the sides would have given
        return v.like(test, choice)
    sides = [v.flat(x) for x in (yes, no)]
    sides = [np.where(x.codes < 0, np.nan, x.codes + 1) if v.is_factor(x) else x for x in sides]
    wanted = [(choice == 1) | (choice > 0) | (choice < 0), choice == 0]
    parts = [
        v.recycled(x, size)[mask] if mask.any() else np.empty(0, bool)
        for x, mask in zip(sides, wanted, strict=True)
    ]
    places = np.full(size, -1)
    places[np.concatenate([np.flatnonzero(mask) for mask in wanted])] = np.arange(
        sum(map(len, parts))
    )
    return v.like(test, take(v.joined(parts), places))


def colon(first: float, last: float) -> v.Vector:
    """R's ``first:last``, which counts down if `last` is smaller."""
    first, last = v.vec(first)[0], v.vec(last)[0]
    steps = np.arange(int(abs(last - first) + 1e-10) + 1)
    return (int(first) if first == int(first) else first) + (steps if last >= first else -steps)


def seq(
    from_: Any = None,
    to: Any = None,
    by: Any = None,
    length_out: Any = None,
    along_with: Any = None,
) -> v.Vector:
    """R's `seq`."""
    if along_with is not None:
        length_out = v.length(along_with)
    if to is None and by is None and length_out is None:
        return colon(1, from_) if v.length(from_) == 1 else np.arange(1, v.length(from_) + 1)
    from_, to, by = map(v.one, (from_, to, by))
    if length_out is not None:
        steps = np.arange(int(np.ceil(v.one(length_out))))
        if from_ is not None and to is not None:
            return np.linspace(from_, to, len(steps))
        by = 1 if by is None else by
        return (
            to - by * steps[::-1]
            if to is not None
            else (1 if from_ is None else from_) + by * steps
        )
    from_ = 1 if from_ is None else from_
    if by is None:
        return colon(from_, to)
    if to != from_ and (to - from_) / by < 0:
        raise DataError(f"A sequence cannot go from {from_} to {to} by {by}.")
    values = from_ + by * np.arange(int((to - from_) / by + 1e-10) + 1)
    return np.minimum(values, to) if by > 0 else np.maximum(values, to)


def rep(x: Any, times: Any = 1, length_out: Any = None, each: Any = 1) -> Any:
    """R's `rep`."""
    places = np.repeat(np.arange(1, v.length(x) + 1), int(v.one(each)))
    counts = v.num(times).astype(int)
    if length_out is not None:
        places = v.recycled(places, int(v.one(length_out)))
    else:
        places = np.tile(places, counts[0]) if len(counts) == 1 else np.repeat(places, counts)
    return index(x, places)


def rep_len(x: Any, length_out: Any) -> Any:
    """R's `rep_len`."""
    return rep(v.flat(x), length_out=length_out)


def rev(x: Any) -> Any:
    """R's `rev`."""
    return index(x, np.arange(v.length(x), 0, -1))


def append(x: Any, values: Any, after: int | None = None) -> Any:
    """R's `append`."""
    if after is None:
        return v.c(x, values)
    places = np.arange(1, v.length(x) + 1)
    return v.c(index(x, places[: int(after)]), values, index(x, places[int(after) :]))


def sort_codes(x: Any) -> v.Vector:
    """Numbers that sort as `x` does."""
    values = v.flat(x)
    if v.is_factor(values):
        return np.where(values.codes < 0, np.nan, values.codes)
    if values.dtype != object:
        return v.num(values)
    return np.where(pd.isna(values), np.nan, pd.Index(sorted_unique(values)).get_indexer(values))


def order(*dots: Any, decreasing: Any = False, na_last: Any = True) -> v.Vector:
    """R's `order`: positions from 1."""
    signs = np.where(v.recycled(v.vec(decreasing), len(dots)), -1, 1)
    keys = [sign * sort_codes(x) for sign, x in zip(signs, dots, strict=True)]
    gaps = np.asarray(np.isnan(keys).any(axis=0))
    places = np.lexsort(
        [np.nan_to_num(key, nan=-np.inf) if na_last is False else key for key in keys[::-1]]
    )
    if len(dots) == 1 and 1 < len(places) <= _MOST_RANKED and v.flat(dots[0]).dtype.kind == "f":
        _warn_of_tie(v.num(dots[0]), places[0], v.names(dots[0]))
    return (places[~gaps[places]] if pd.isna(na_last) else places) + 1


def sort(x: Any, decreasing: bool = False, na_last: Any = np.nan) -> Any:
    """R's `sort`."""
    return index(x, order(x, decreasing=decreasing, na_last=na_last))


def rank(x: Any, na_last: Any = True, ties_method: str = "average") -> Any:
    """R's `rank`."""
    keys = pd.Series(sort_codes(x))
    ranks = keys.rank(method=ties_method).to_numpy().copy()
    if na_last != "keep":
        ranks[keys.isna()] = keys.count() + np.arange(1, keys.isna().sum() + 1)
    return v.like(x, ranks)


def duplicated(x: Any, fromLast: bool = False) -> v.Vector:
    """R's `duplicated`: of elements, or of rows."""
    if v.is_list(x):
        x = np.array([repr(item) for item in v.items(x)], dtype=object)
    table = pd.DataFrame(x) if np.ndim(x) == 2 else pd.Series(v.flat(x))
    return table.duplicated(keep="last" if fromLast else "first").to_numpy()


def anyDuplicated(x: Any) -> int:
    """R's `anyDuplicated`."""
    return int(next(iter(np.flatnonzero(duplicated(x)) + 1), 0))


def unique(x: Any) -> Any:
    """R's `unique`."""
    first = ~duplicated(x)
    if v.is_list(x):
        return index(v.items(x), first)
    return x[first] if np.ndim(x) == 2 else v.flat(x)[first]


def match(x: Any, table: Any, nomatch: Any = np.nan) -> Any:
    """R's `match`: positions from 1."""
    a, b = v.vec(x), v.vec(table)
    if object in (a.dtype, b.dtype):
        a, b = (np.where(pd.isna(z), "\0NA", z) for z in (v.texts(x), v.texts(table)))
    else:
        a, b = a.astype(float), b.astype(float)
    first = np.flatnonzero(~pd.Index(b).duplicated())
    places = np.append(first + 1, 0)[pd.Index(b[first]).get_indexer(a)]
    result = places if places.all() else np.where(places == 0, nomatch, places)
    return result[0] if v.is_scalar(x) else result


def is_in(x: Any, table: Any) -> Any:
    """R's ``x %in% table``."""
    return match(x, table, 0) > 0


def union(x: Any, y: Any) -> Any:
    """R's `union`."""
    return unique(v.joined([v.vec(x), v.vec(y)]))


def intersect(x: Any, y: Any) -> Any:
    """R's `intersect`."""
    return unique(v.vec(x)[is_in(v.vec(x), y)])


def setdiff(x: Any, y: Any) -> Any:
    """R's `setdiff`."""
    return unique(v.vec(x)[~is_in(v.vec(x), y)])


def setequal(x: Any, y: Any) -> bool:
    """R's `setequal`."""
    return not len(setdiff(x, y)) and not len(setdiff(y, x))


def which(x: Any, arr_ind: bool = False) -> Any:
    """R's `which`: positions from 1, with their names."""
    places = np.flatnonzero(v.num(as_logical(x)) == 1)
    if arr_ind and np.ndim(x) == 2:
        cells = np.column_stack(np.unravel_index(places, np.shape(x), order="F")) + 1
        titles = [getattr(axis, "name", None) for axis in v.axes_of(x)]
        return pd.DataFrame(cells, columns=titles if all(titles) else ["row", "col"])
    labels = v.names(x) if np.ndim(x) == 1 else None
    return places + 1 if labels is None else pd.Series(places + 1, labels[places])


def argmin(x: Any) -> int:
    """The place from 0 of the least number. Warns if rounding chose it."""
    values = v.num(x)
    _warn_of_tie(values, best := int(np.nanargmin(values)), v.names(x))
    return best


def argmax(x: Any) -> int:
    """The place from 0 of the greatest number. Warns if rounding chose it."""
    return argmin(v.like(x, -v.num(x)))


def _warn_of_tie(values: v.Vector, best: int, labels: Any) -> None:
    """Models with one fit and different estimates, as Mh's are for three lists, tie in AIC."""
    top = values[best]
    if not np.isfinite(top) or float(f"{top:.10g}") == top:  # counts and rounded numbers are exact
        return
    if len(tied := np.flatnonzero(np.abs(values - top) <= 1e-11 * abs(top))) > 1:
        words = tied + 1 if labels is None or len(labels) != len(values) else labels[tied]
        warn(
            DataWarning,
            f"Elements {', '.join(map(str, words[:5]))} tie for first place, so rounding decides "
            "between them, and R may take another. Choose by a rule of your own.",
        )


def which_min(x: Any) -> Any:
    """R's `which.min`."""
    values = v.num(x)
    first = np.zeros(len(values), dtype=bool)
    if not np.isnan(values).all():
        first[argmin(x)] = True
    return which(pd.Series(first, v.names(x)) if v.is_list(x) or np.ndim(x) == 1 else first)


def which_max(x: Any) -> Any:
    """R's `which.max`."""
    return which_min(v.like(x, -v.num(x)))


def diff(x: Any, lag: int = 1, differences: int = 1) -> Any:
    """R's `diff`."""
    for _ in range(int(differences)):
        places = np.arange(1, len(x) + 1)
        rest = (...,) * (np.ndim(x) - 1)
        late, early = (index(x, part, *rest) for part in (places[int(lag) :], places[: -int(lag)]))
        x = arithmetic(late, "-", early)
    return x


def tabulate(bin: Any, nbins: int | None = None) -> v.Vector:
    """R's `tabulate`."""
    values = v.flat(bin).codes + 1 if v.is_factor(bin) else v.num(bin)
    size = int(max(1, np.nanmax(values, initial=1)) if nbins is None else v.one(nbins))
    return np.bincount(values[(values >= 1) & (values < size + 1)].astype(int) - 1, minlength=size)


def findInterval(x: Any, vec: Any) -> Any:
    """R's `findInterval`."""
    return elementwise(
        lambda z: np.where(np.isnan(z), z, np.searchsorted(v.num(vec), z, "right")), x
    )


def rle(x: Any) -> dict[str, Any]:
    """R's `rle`."""
    values = v.vec(x)
    ends = np.flatnonzero(np.append(values[1:] != values[:-1], True))[: len(values)]
    return {"lengths": np.diff(ends, prepend=-1), "values": values[ends]}


def identical(x: Any, y: Any) -> bool:
    """R's `identical`, but blind to the difference of integers and doubles."""
    return all_equal(x, y, 0)


def all_equal(target: Any, current: Any, tolerance: float = 1.5e-8) -> bool:
    """``isTRUE(all.equal(target, current))``."""
    if v.is_list(target) or v.is_list(current):
        pairs = zip(v.items(target), v.items(current), strict=False)
        return v.length(target) == v.length(current) and all(
            all_equal(*p, tolerance) for p in pairs
        )
    a, b = v.vec(target), v.vec(current)
    if (
        len(a) != len(b)
        or (pd.isna(a) != pd.isna(b)).any()
        or (a.dtype == object) != (b.dtype == object)
    ):
        return False
    apart = ~pd.isna(a) & (a != b)
    if a.dtype == object or not apart.any():
        return not apart.any()
    scale = np.abs(a[apart]).mean()
    return bool(
        np.abs(a[apart] * 1.0 - b[apart]).mean() / (scale if scale > tolerance else 1) < tolerance
    )


def vector(mode: str = "logical", length: int = 0) -> Any:
    """R's `vector`."""
    blanks = {"list": None, "logical": False, "character": ""}
    size = int(v.one(length))
    return [None] * size if mode == "list" else v.flat(np.full(size, blanks.get(mode, 0.0)))


def lengths(x: Any) -> Any:
    """R's `lengths`."""
    return v.shaped(np.array([v.length(item) for item in v.items(x)], int), [0], [v.names(x)])


def match_arg(arg: Any, choices: Any) -> str:
    """R's `match.arg`."""
    words, word = list(v.texts(choices)), v.texts(arg)[0]
    fits = [word] if word in words else [choice for choice in words if choice.startswith(word)]
    if len(fits) != 1:
        raise DataError(f"{word!r} is not one of {', '.join(words)}.")
    return fits[0]


def intToBits(x: Any) -> v.Vector:
    """R's `intToBits`, as 32 numbers for each, from the lowest bit up."""
    return (v.num(x).astype(int)[:, None] >> np.arange(32) & 1).ravel()


def bitwAnd(a: Any, b: Any) -> Any:
    """R's `bitwAnd`."""
    return elementwise(lambda x, y: x.astype(int) & y.astype(int), a, b)


def modifyList(x: Any, val: Any) -> dict[str, Any]:
    """R's `modifyList`."""
    result = dict(x)
    for key, item in dict(val).items():
        nested = isinstance(item, dict) and isinstance(result.get(key), dict)
        result[key] = modifyList(result[key], item) if nested else item
    return {key: item for key, item in result.items() if item is not None}
