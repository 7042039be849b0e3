"""Tables of counts, and functions applied by group or along a margin."""

import functools
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _values as v
from pycrr.compat.base._frames import expand_grid, frame_of
from pycrr.compat.base._index import index, take
from pycrr.compat.base._matrices import as_matrix
from pycrr.compat.base._types import NA_LEVEL, as_factor, factor, interaction, set_names
from pycrr.errors import DataError

Function = Callable[..., Any]


def _factors(by: Any) -> list[tuple[str, Any]]:
    if not v.is_list(by) and not isinstance(by, pd.DataFrame):
        return [("", by)]
    labels = v.names(by)
    return [("" if labels is None else labels[i], x) for i, x in enumerate(v.items(by))]


def _cells(factors: list[pd.Categorical]) -> tuple[v.Vector, list[int]]:
    """Each row's cell, counted by columns, with -1 where a factor is NA; and the table's shape."""
    shape = [len(x.categories) for x in factors]
    codes = np.array([x.codes for x in factors], dtype=int)
    strides = np.cumprod([1, *shape[:-1]])
    return np.where((codes < 0).any(axis=0), -1, strides @ codes), shape


def _counted(pairs: list[tuple[str, Any]], useNA: str, weights: Any = None) -> Any:
    factors = [as_factor(x) for _, x in pairs]
    for i, x in enumerate(factors):
        if useNA == "always" or (useNA == "ifany" and x.isna().any()):
            factors[i] = x.add_categories(NA_LEVEL).fillna(NA_LEVEL)
    cells, shape = _cells(factors)
    used = cells >= 0
    counts = np.bincount(cells[used], None if weights is None else weights[used], np.prod(shape))
    axes = [
        pd.Index(v.vec(x.categories), name=key or None)
        for (key, _), x in zip(pairs, factors, strict=True)
    ]
    return v.shaped(counts, shape, axes)


def table(
    *dots: Any, useNA: str = "no", dnn: Any = None, exclude: Any = ..., **keywords: Any
) -> Any:
    """R's `table`: a Series, a DataFrame, or an `Array` for three factors or more."""
    pairs = v.labelled_dots(dots, keywords)
    if len(pairs) == 1 and (v.is_list(pairs[0][1]) or v.is_frame(pairs[0][1])):
        pairs = _factors(pairs[0][1])
    if dnn is not None:
        pairs = list(zip(v.texts(dnn), [x for _, x in pairs], strict=True))
    if exclude is not ...:
        pairs = [(key, x if exclude is None else factor(x, exclude=exclude)) for key, x in pairs]
        useNA = "ifany" if useNA == "no" and not pd.isna(v.vec(exclude)).any() else useNA
    return _counted(pairs, useNA)


def _sides(formula: str, data: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The columns on either side of a formula that only lists columns."""
    left, _, right = formula.partition("~")
    left = re.sub(r"^\s*cbind\((.*)\)\s*$", r"\1", left)
    sides = [
        [x.strip(" `") for x in re.split(r"[+,*]", side) if x.strip()] for side in (left, right)
    ]
    for i in (0, 1):
        sides[i] = (
            [key for key in data if key not in sides[1 - i]] if sides[i] == ["."] else sides[i]
        )
    if lacking := [key for key in sides[0] + sides[1] if key not in data and key != "1"]:
        raise DataError(f"The data have no column {lacking[0]}, which is in {formula}.")
    return sides[0], [key for key in sides[1] if key != "1"]


def xtabs(formula: str, data: Any, *, addNA: bool = False, drop_unused_levels: bool = False) -> Any:
    """R's `xtabs`, for a formula that lists columns."""
    data = pd.DataFrame(data)
    left, right = _sides(formula, data)
    data = data if addNA else data.dropna(subset=left + right)
    weights = v.num(data[left[0]]) if left else None
    pairs = [(key, factor(data[key]) if drop_unused_levels else data[key]) for key in right]
    return _counted(pairs, "ifany" if addNA else "no", weights)


def table_frame(x: Any, responseName: str = "Freq", stringsAsFactors: bool = True) -> pd.DataFrame:
    """R's `as.data.frame` of a table: a row for each cell."""
    axes = v.axes_of(as_table(x))
    parts = [v.named(axis.name or "", v.vec(axis)) for axis in axes]  # type: ignore[union-attr]
    parts = [v.named(x.name, np.where(x.value == NA_LEVEL, np.array(None), x.value)) for x in parts]
    grid = expand_grid(*parts, stringsAsFactors=stringsAsFactors)
    return grid.assign(**{responseName: v.vec(x)})


def as_table(x: Any) -> Any:
    """R's `as.table`."""
    sizes = zip(v.axes_of(x), np.shape(x), strict=True)
    return v.shaped(v.flat(x), np.shape(x), [v.LETTERS[:n] if a is None else a for a, n in sizes])


def _margins(x: Any, margin: Any) -> list[int]:
    titles = [getattr(axis, "name", None) for axis in v.axes_of(x)]
    return [titles.index(i) if isinstance(i, str) else int(i) - 1 for i in v.vec(margin)]


def margin_table(x: Any, margin: Any = None) -> Any:
    """R's `margin.table`."""
    return v.num(x).sum() if margin is None else apply(x, margin, lambda part: v.num(part).sum())


def prop_table(x: Any, margin: Any = None) -> Any:
    """R's `prop.table`."""
    with np.errstate(invalid="ignore"):
        if margin is None:
            return v.like(x, v.num(x) / v.num(x).sum())
        return sweep(x, margin, margin_table(x, margin), np.divide)


def addmargins(A: Any, margin: Any = None) -> Any:
    """R's `addmargins`, with sums."""
    array, axes = np.asarray(A), v.axes_of(A)
    for i in range(array.ndim) if margin is None else _margins(A, margin):
        labels = [""] * array.shape[i] if axes[i] is None else axes[i]
        axes[i] = pd.Index([*labels, "Sum"], name=getattr(axes[i], "name", None))  # type: ignore[misc]
        array = np.concatenate([array, array.sum(axis=i, keepdims=True)], axis=i)
    return v.shaped(v.flat(array), array.shape, axes)


def ftable(x: Any) -> pd.DataFrame:
    """A table laid flat for printing, with its last factor across."""
    axes = v.axes_of(x)
    rows = [" ".join(labels) for labels in itertools.product(*axes[:-1])]  # type: ignore[arg-type]
    return pd.DataFrame(np.asarray(x).reshape(len(rows), -1), rows, axes[-1])


def simplify(values: list[Any], names: Any = None, named: bool = False) -> Any:
    """What `sapply` makes of its results: a vector, a matrix with a column each, or a list.

    With `named`, results that have lost their names get blank ones.
    """
    sizes = {
        len(x) if v.is_list(x) else v.flat(x).size if not v.is_frame(x) else -1 for x in values
    }
    if (
        len(sizes) != 1
        or sizes <= {0, -1}
        or any(v.is_list(x) and not all(map(v.is_scalar, v.items(x))) for x in values)
    ):
        return set_names(values, names)
    if sizes == {1}:
        labels = [""] * len(values) if names is None else v.texts(names)
        result = v.unlist(v.c(*(v.named(key, x) for key, x in zip(labels, values, strict=True))))
        return pd.Series(result, labels) if named and v.names(result) is None else result
    rows = v.names(values[0]) if v.dim(values[0]) is None else None
    return v.shaped(v.joined([v.flat(x) for x in values]), (*sizes, len(values)), [rows, names])


def apply_names(x: Any) -> Any:
    """The names that `sapply` gives its results: those of `x`, or `x` itself if it is text."""
    own = v.names(x)
    return v.vec(x) if own is None and not v.is_list(x) and v.flat(x).dtype == object else own


def together(*values: Any) -> Iterator[tuple[Any, ...]]:
    """`zip`, with the shorter recycled."""
    parts = [v.items(x) for x in values]
    size = max(map(len, parts)) if all(parts) else 0
    return (tuple(part[i % len(part)] for part in parts) for i in range(size))


def apply(X: Any, MARGIN: Any, FUN: Function) -> Any:
    """R's `apply`."""
    kept, axes = _margins(X, MARGIN), v.axes_of(X)
    if isinstance(X, pd.DataFrame) and kept == [0] and not X.index.equals(pd.RangeIndex(len(X))):
        axes[0] = X.index  # what is left of the row numbers serves as names
    array = v.vec(as_matrix(X) if isinstance(X, pd.DataFrame) else X).reshape(
        np.shape(X), order="F"
    )
    rest = [i for i in range(array.ndim) if i not in kept]
    turned = array.transpose(kept[::-1] + rest)
    inner, outer = [array.shape[i] for i in rest], [array.shape[i] for i in kept]
    labels = [axes[i] for i in rest]
    results = [
        FUN(v.shaped(v.flat(part), inner, labels) if rest else part)
        for part in turned.reshape(-1, *inner)
    ]
    if any(v.is_list(x) for x in results) or len({v.length(x) for x in results}) != 1:
        return set_names(results, axes[kept[0]])
    values, size = v.joined([v.flat(x) for x in results]), v.length(results[0])
    labels = [axes[i] for i in kept]
    if size == 1:
        return v.shaped(values, outer, labels)
    return v.shaped(
        values, [size, *outer], [v.names(results[0]) if np.ndim(results[0]) == 1 else None, *labels]
    )


def sweep(x: Any, MARGIN: Any, STATS: Any, FUN: Function) -> Any:
    """R's `sweep`."""
    kept, shape = _margins(x, MARGIN), np.shape(x)
    places = np.ravel_multi_index(
        tuple(np.indices(shape)[kept]), [shape[i] for i in kept], order="F"
    )
    return v.like(x, v.flat(FUN(v.vec(x), v.vec(STATS)[places.ravel("F") % v.length(STATS)])))


def outer(X: Any, Y: Any, FUN: Function = np.multiply) -> Any:
    """R's `outer`."""
    a, b = v.vec(X), v.vec(Y)
    shape = [*(np.shape(X) or [1]), *(np.shape(Y) or [1])]
    a = v.num(a) if FUN is np.multiply else a
    values = FUN(np.tile(a, len(b)), np.repeat(b, len(a)))
    return v.shaped(v.flat(values), shape, [*v.axes_of(X), *v.axes_of(Y)])


def _members(cells: v.Vector) -> dict[int, v.Vector]:
    groups = pd.Series(cells).groupby(cells).indices
    return {int(cell): places for cell, places in groups.items() if cell >= 0}


def split(x: Any, f: Any, drop: bool = False, sep: str = ".") -> dict[str, Any]:
    """R's `split`."""
    if isinstance(f, str) and f.startswith("~"):
        f = x[_sides(f, x)[1]]
    groups = interaction(*(part for _, part in _factors(f)), drop=drop, sep=sep)
    rows = isinstance(x, pd.DataFrame)
    members = _members(v.recycled(groups.codes, len(x) if rows else v.length(x)))
    places = (members.get(i, np.empty(0, int)) for i in range(len(groups.categories)))
    parts = [x.iloc[at] if rows else index(x, at + 1) for at in places]
    return dict(zip(groups.categories, parts, strict=True))


def tapply(X: Any, INDEX: Any, FUN: Function) -> Any:
    """R's `tapply`."""
    pairs = [(key, as_factor(x)) for key, x in _factors(INDEX)]
    cells, shape = _cells([x for _, x in pairs])
    results = {cell: FUN(v.flat(X)[at]) for cell, at in _members(cells).items()}
    axes = [pd.Index(v.vec(x.categories), name=key or None) for key, x in pairs]
    if any(v.length(x) != 1 or v.is_list(x) for x in results.values()):
        return set_names([results.get(i) for i in range(np.prod(shape))], axes[0])
    places = pd.Index(list(results)).get_indexer(range(np.prod(shape)))
    return v.shaped(take(v.joined([v.flat(x) for x in results.values()]), places), shape, axes)


def ave(x: Any, by: list[Any], FUN: Function) -> Any:
    """R's `ave`."""
    values = v.vec(x)
    result = values.astype(object if values.dtype == object else float)
    cells = _cells([as_factor(part) for part in by])[0] if by else np.zeros(len(values), int)
    for places in _members(cells).values():
        part = FUN(values[places])
        result[places] = v.texts(part) if result.dtype == object else v.vec(part)
    return result


def aggregate(x: Any, by: Any, FUN: Function, na_pass: bool = False) -> pd.DataFrame:
    """R's `aggregate`: of a formula that lists columns and its data, or of values and groups."""
    if isinstance(x, str):
        data = pd.DataFrame(by)
        left, right = _sides(x, data)
        data = data if na_pass else data.dropna(subset=left + right)
        x, by = data[left], data[right]
    if v.is_list(x) or np.ndim(x) == 2:
        columns = [
            (key or f"V{i}", part)
            for i, (key, part) in enumerate(_factors(pd.DataFrame(x) if not v.is_list(x) else x), 1)
        ]
    else:
        columns = [("x", x)]
    keys = [(key or f"Group.{i}", v.flat(part)) for i, (key, part) in enumerate(_factors(by), 1)]
    cells = _cells([factor(part) for _, part in keys])[0] if keys else np.zeros(len(x), int)
    members = list(_members(cells).values())
    labels, parts = [key for key, _ in keys], [part[[at[0] for at in members]] for _, part in keys]
    for key, column in columns:
        found = simplify([v.one(FUN(v.flat(column)[at])) for at in members])
        if np.ndim(found) == 2:
            found = pd.DataFrame(found.T)
            labels += [f"{key}.{name + 1 if isinstance(name, int) else name}" for name in found]
            parts += v.items(found)
        else:
            labels, parts = [*labels, key], [*parts, v.flat(found)]
    return frame_of(labels, parts)


def rowsum(x: Any, group: Any, *, na_rm: bool = False) -> pd.DataFrame:
    """R's `rowsum`."""
    table, groups = pd.DataFrame(x), factor(group, exclude=None)
    sums = table.groupby(groups, observed=True).sum()
    if not na_rm:
        sums = sums.mask(table.isna().groupby(groups, observed=True).any())
    return sums.set_axis(v.vec(sums.index))


def combn(x: Any, m: int, FUN: Function | None = None, simplify: bool = True) -> Any:
    """R's `combn`."""
    x = np.arange(1, int(v.one(x)) + 1) if v.length(x) == 1 and v.vec(x).dtype != object else x
    choices = itertools.combinations(range(1, v.length(x) + 1), int(v.one(m)))
    parts = [index(x, np.array(places, dtype=int)) for places in choices]
    parts = [FUN(part) for part in parts] if FUN else parts
    if not simplify:
        return parts
    values = v.joined([v.flat(part) for part in parts])
    return (
        values
        if FUN and len(values) == len(parts)
        else v.shaped(values, (len(values) // len(parts), len(parts)))
    )


def reduce(f: Function, x: Any, *init: Any, accumulate: bool = False) -> Any:
    """R's `Reduce`."""
    parts = [*init, *v.items(x)]
    if not accumulate:
        return functools.reduce(f, parts) if parts else None
    steps = list(itertools.accumulate(parts, f))
    return v.unlist(steps) if all(v.length(step) == 1 for step in steps) else steps


def keep(f: Function, x: Any) -> Any:
    """R's `Filter`."""
    return index(x, np.array([v.num(f(item))[0] == 1 for item in v.items(x)], dtype=bool))


def do_call(what: Function, args: Any) -> Any:
    """R's `do.call`."""
    pairs = _factors(args)
    if what.__module__.startswith(__package__) and what.__code__.co_flags & 4:  # it takes dots
        own = what.__kwdefaults__ or {}
        options = {key.replace(".", "_"): x for key, x in pairs if key.replace(".", "_") in own}
        takes = what.__code__.co_flags & 8
        dots = [
            v.named(key, x) if takes else x for key, x in pairs if key.replace(".", "_") not in own
        ]
        return what(*dots, **options)
    return what(
        *(x for key, x in pairs if not key), **{k.replace(".", "_"): x for k, x in pairs if k}
    )


def by(data: Any, INDICES: Any, FUN: Function) -> Any:
    """R's `by`: a Series if each group gives one value, and else a dict."""
    parts = split(data, INDICES)
    results = {key: FUN(part) for key, part in parts.items() if len(part)}
    single = all(not v.is_list(x) and np.size(x) == 1 and np.ndim(x) < 2 for x in results.values())
    if single:  # an empty group keeps its place, as NA or NULL
        return pd.Series({key: v.one(results.get(key, np.nan)) for key in parts})
    return {key: results.get(key) for key in parts}


def unsplit(value: Any, f: Any) -> Any:
    """R's `unsplit`, of vectors."""
    places = np.concatenate(list(split(np.arange(v.length(f)), f).values()))
    return v.joined([v.flat(part) for part in v.items(value)])[np.argsort(places)]
