"""Data frames: making, binding, merging and reshaping."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _values as v
from pycrr.compat.base._index import index, take
from pycrr.compat.base._matrices import bind_columns
from pycrr.compat.base._types import factor, make_names, make_unique
from pycrr.compat.base._vectors import order, rep
from pycrr.errors import DataError, UnsupportedError


def frame_of(labels: Any, columns: list[Any], rows: Any = None) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns)), rows).set_axis(list(labels), axis=1)


def _spread(key: str, x: Any) -> list[tuple[str, Any]]:
    """An argument of `data.frame` as its columns."""
    if not v.is_list(x) and np.ndim(x) < 2:
        return [(key, v.flat(x))]
    if v.is_list(x):
        own = v.names(x)
        inner = [
            y
            for i, item in enumerate(v.items(x))
            for y in _spread("" if own is None else own[i], item)
        ]
    else:
        table = pd.DataFrame(x)
        own = v.names(table)
        inner = [("" if own is None else own[i], column) for i, column in enumerate(v.items(table))]
    if len(inner) == 1:
        return [(inner[0][0] or key, inner[0][1])]
    return [
        (f"{key}.{name or i}" if key else name or str(i), column)
        for i, (name, column) in enumerate(inner, 1)
    ]


def data_frame(
    *dots: Any,
    row_names: Any = ...,
    check_names: bool = True,
    stringsAsFactors: bool = False,
    **keywords: Any,
) -> pd.DataFrame:
    """R's `data.frame`."""
    pairs = [(key, x) for key, x in v.labelled_dots(dots, keywords) if x is not None]
    spread = [column for key, x in pairs for column in _spread(key, x)]
    size = max((len(column) for _, column in spread), default=0)
    if uneven := [key for key, x in spread if len(x) != size and (not len(x) or size % len(x))]:
        raise DataError(f"The column {uneven[0]} cannot fill {size} rows.")
    columns = [v.recycled(column, size) for _, column in spread]
    if stringsAsFactors:
        columns = [factor(x) if x.dtype == object else x for x in columns]
    rows = None
    if row_names is ...:
        indexes = [
            x.index for _, x in pairs if isinstance(x, pd.Series | pd.DataFrame) and len(x) == size
        ]
        frames = [x.index for _, x in pairs if isinstance(x, pd.DataFrame) and len(x) == size]
        named = [x for x in indexes if not v.is_counted(x) and x.is_unique and all(x)]
        rows = next((x.rename(None) for x in [*named, *frames]), None)
    elif row_names is not None:
        rows = v.texts(row_names)
    labels = [key for key, _ in spread]
    return frame_of(make_names(labels, unique=True) if check_names else labels, columns, rows)


def as_data_frame(
    x: Any, row_names: Any = ..., *, stringsAsFactors: bool = False, name: str = "x"
) -> pd.DataFrame:
    """R's `as.data.frame`, of anything but a table. A vector's column is called `name`."""
    if not v.is_list(x) and np.ndim(x) == 2:
        x = pd.DataFrame(x).rename_axis(index=None, columns=None)
        own = [key if isinstance(key, str) and key else f"V{i}" for i, key in enumerate(x, 1)]
        x = x.set_axis(own, axis=1)
    part = x if v.is_list(x) or np.ndim(x) == 2 else v.named(name, x)
    keep = {"row_names": row_names, "stringsAsFactors": stringsAsFactors}
    return data_frame(part, check_names=v.is_list(x), **keep)


def cbind(*dots: Any, frame: bool | None = None, **keywords: Any) -> Any:
    """R's `cbind`. `frame` says whether the result is a data frame or a matrix."""
    pairs = [(key, x) for key, x in v.labelled_dots(dots, keywords) if x is not None]
    if any(v.is_frame(x) for _, x in pairs) if frame is None else frame:
        return data_frame(*(v.named(*pair) for pair in pairs), check_names=False)
    return bind_columns(pairs) if pairs else None


def rbind(*dots: Any, frame: bool | None = None, **keywords: Any) -> Any:
    """R's `rbind`. `frame` says whether the result is a data frame or a matrix."""
    pairs = [(key, x) for key, x in v.labelled_dots(dots, keywords) if x is not None]
    frames = [x for _, x in pairs if isinstance(x, pd.DataFrame)]
    if not (any(map(v.is_frame, frames)) if frame is None else frame and frames):
        turned = [(key, x.T if v.dim(x) is not None else x) for key, x in pairs]
        return bind_columns(turned).T if pairs else None
    pairs = [(key, x) for key, x in pairs if len(np.atleast_1d(x) if v.is_scalar(x) else x)]
    frames = [x for x in frames if len(x)] or frames
    labels, parts, rows = list(frames[0].columns), [], list[Any]()
    if not labels and pairs:
        labels = [f"X{i + 1}" for i in range(v.length(pairs[0][1]))]
    for key, x in pairs:
        own = v.names(x) if v.is_list(x) or isinstance(x, pd.DataFrame) else None
        columns = v.items(
            pd.DataFrame(x)
            if v.dim(x) is not None
            else x
            if v.is_list(x)
            else rep(x, length_out=len(labels))
        )
        if own is not None and list(own) != labels:
            if sorted(own) != sorted(labels):
                raise DataError(f"Rows with the columns {list(own)} cannot go under {labels}.")
            columns = [columns[list(own).index(label)] for label in labels]
        parts.append([v.flat(column) for column in columns])
        size = len(parts[-1][0])
        given = v.axes_of(x)[0] if isinstance(x, pd.DataFrame) else None
        if key:
            numbers = x.index + 1 if given is None and isinstance(x, pd.DataFrame) else given
            rows += (
                [key]
                if size == 1
                else [f"{key}.{i}" for i in (range(1, size + 1) if numbers is None else numbers)]
            )
        else:
            rows += range(len(rows), len(rows) + size) if given is None else list(given)
    if not parts:
        return frames[0]
    if any(isinstance(row, str) for row in rows):
        rows = make_unique([row if isinstance(row, str) else str(row + 1) for row in rows], sep="")
    return frame_of(labels, [stacked(list(column)) for column in zip(*parts, strict=True)], rows)


def cbind_data_frame(*dots: Any, stringsAsFactors: bool = False, **keywords: Any) -> pd.DataFrame:
    """R's `cbind.data.frame`."""
    return data_frame(*dots, check_names=False, stringsAsFactors=stringsAsFactors, **keywords)


def rbind_data_frame(*dots: Any, **keywords: Any) -> pd.DataFrame:
    """R's `rbind.data.frame`, of data frames or of lists with names."""
    pairs = v.labelled_dots(dots, keywords)
    if not all(isinstance(x, pd.DataFrame | dict) or x is None for _, x in pairs):
        raise UnsupportedError("For rbind.data.frame, give data frames or lists with names.")
    tables = (v.named(key, data_frame(x) if isinstance(x, dict) else x) for key, x in pairs)
    return rbind(*tables, frame=True)


def stacked(parts: list[Any]) -> Any:
    """One column from several. It is a factor if the first is."""
    if v.is_factor(parts[0]):
        return v.joined([x if v.is_factor(x) else factor(x) for x in parts])
    return v.joined([v.vec(x) if v.is_factor(x) else x for x in parts])


def expand_grid(
    *dots: Any, stringsAsFactors: bool = True, KEEP_OUT_ATTRS: bool = True, **keywords: Any
) -> pd.DataFrame:
    """R's `expand.grid`. The first column changes fastest."""
    pairs = v.labelled_dots(dots, keywords)
    if len(pairs) == 1 and v.is_list(given := pairs[0][1]):
        labels = v.names(given)
        pairs = list(
            zip([""] * len(given) if labels is None else labels, v.items(given), strict=True)
        )
    parts = [v.flat(x) for _, x in pairs]
    if stringsAsFactors:
        parts = [factor(x, pd.unique(x)) if x.dtype == object else x for x in parts]
    places = np.indices([len(part) for part in parts])
    columns = [part[at.ravel("F")] for part, at in zip(parts, places, strict=True)]
    return frame_of([key or f"Var{i}" for i, (key, _) in enumerate(pairs, 1)], columns)


def merge(
    x: Any,
    y: Any,
    by: Any = ...,
    by_x: Any = ...,
    by_y: Any = ...,
    all: bool = False,
    all_x: bool | None = None,
    all_y: bool | None = None,
    sort: bool = True,
    suffixes: Any = (".x", ".y"),
) -> pd.DataFrame:
    """R's `merge`, with its order of rows."""
    x, y = as_data_frame(x), as_data_frame(y)
    by = [key for key in x if key in y] if by is ... else by
    keys = [
        list(index(table, by if given is ... else given, frame=True))
        if v.length(by if given is ... else given)
        else []
        for table, given in ((x, by_x), (y, by_y))
    ]
    pairs = [stacked([v.flat(x[a]), v.flat(y[b])]) for a, b in zip(*keys, strict=True)]
    joint = _joint_key(pairs, len(x) + len(y))
    codes = pd.factorize(joint, use_na_sentinel=False)[0]
    outer = [all if given is None else given for given in (all_x, all_y)]
    i, j = _matched(codes[: len(x)], codes[len(x) :], *outer) if pairs else _crossed(len(x), len(y))
    source = np.where(i < 0, len(x) + j, i)
    if sort and pairs:
        by_columns = (i < 0).any() or (j < 0).any()
        turn = order(*(key[source] for key in (pairs if by_columns else [joint]))) - 1
        i, j, source = i[turn], j[turn], source[turn]
    rest = [x.drop(columns=keys[0]), y.drop(columns=keys[1])]
    own = pairs if (i < 0).any() else [v.flat(x[key]) for key in keys[0]]  # with x's levels alone
    labels, columns = list(keys[0]), [key[source] for key in own]
    for table, other, places, suffix in zip(
        rest, rest[::-1], (i, j), v.texts(suffixes), strict=True
    ):
        labels += [key + suffix * (key in other) for key in table]
        columns += [take(column, places) for column in v.items(table)]
    return frame_of(labels, columns)


def _joint_key(pairs: list[Any], size: int) -> Any:
    """R matches and sorts a factor by its labels, and several keys as one text."""
    if len(pairs) == 1:
        return v.vec(pairs[0])
    words = zip(*(v.texts(pair) for pair in pairs), strict=True)
    rows = ["\r".join("NA" if word is None else word for word in row) for row in words]
    return np.array(rows or [""] * size, object)


def _crossed(left: int, right: int) -> tuple[v.Vector, v.Vector]:
    return np.tile(np.arange(left), right), np.repeat(np.arange(right), left)


def _matched(left: v.Vector, right: v.Vector, all_x: bool, all_y: bool) -> tuple[Any, Any]:
    """The rows of each table, by their keys' codes: first the pairs, and then -1 for no partner."""
    shared = pd.Index(pd.unique(left[np.isin(left, right)]))
    sides = []
    for codes in (left, right):
        ranks = shared.get_indexer(codes)
        rows = _shell_order(ranks)
        sides.append(pd.DataFrame({"key": ranks[rows], "row": rows, "place": range(len(rows))}))
    both = sides[0][sides[0]["key"] >= 0].merge(sides[1], on="key")
    both = both.sort_values(["key", "place_x", "place_y"])
    lone_x, lone_y = (
        side["row"][(side["key"] < 0) & bool(kept)].to_numpy()
        for side, kept in zip(sides, (all_x, all_y), strict=True)
    )
    return (
        np.concatenate([both["row_x"], lone_x, np.full(len(lone_y), -1)]),
        np.concatenate([both["row_y"], np.full(len(lone_x), -1), lone_y]),
    )


def _shell_order(keys: v.Vector) -> v.Vector:
    """Shell's sort with Knuth's gaps 1, 4, 13 and so on, which leaves ties as R's `merge` does."""
    places, gap = np.arange(len(keys)), 1
    rows = places.copy()
    while gap <= len(keys) // 9:
        gap = 3 * gap + 1
    while gap:
        chains = places % gap
        rows[np.argsort(chains, kind="stable")] = rows[np.lexsort([keys[rows], chains])]
        gap //= 3
    return rows


def complete_cases(*dots: Any) -> v.Vector:
    """R's `complete.cases`."""
    gaps = [pd.DataFrame(x).isna().to_numpy().any(axis=1) for x in dots]
    return ~np.any(gaps, axis=0)


def na_omit(object: Any) -> Any:
    """R's `na.omit`."""
    return object[complete_cases(object)]


def subset(x: Any, mask: Any) -> Any:
    """The rows or elements where `mask` is true, and not NA."""
    return x[v.recycled(v.num(mask), len(x)) == 1]


def stack(x: Any) -> pd.DataFrame:
    """R's `stack`."""
    parts, labels = [v.flat(part) for part in v.items(x)], v.names(x)
    origin = factor(np.repeat(labels, [len(part) for part in parts]), labels)  # type: ignore[arg-type]
    return pd.DataFrame({"values": v.joined(parts), "ind": origin})


def numbered(x: Any) -> pd.DataFrame:
    """A matrix with the column names that `data.frame` gives it: X1, X2 and so on."""
    return pd.DataFrame(x, columns=[f"X{i + 1}" for i in range(x.shape[1])])


def reshape(
    data: pd.DataFrame,
    varying: Any = None,
    v_names: Any = None,
    timevar: str = "time",
    idvar: Any = "id",
    *,
    direction: str,
    times: Any = None,
    drop: Any = None,
    new_row_names: Any = None,
    sep: str = ".",
) -> pd.DataFrame:
    """R's `reshape`."""
    if direction == "long":
        sets, times = _varying(data, varying, v_names, times, sep)
        data = data if drop is None else data.drop(columns=_columns(data, drop))
        result = _long(data, sets, times, timevar, list(v.texts(idvar)))
    elif varying is None:
        data = data if drop is None else data.drop(columns=_columns(data, drop))
        result = _wide(data, v_names, timevar, idvar, sep)
    else:
        raise UnsupportedError("From long to wide, pycrr names the columns. Leave out `varying`.")
    if new_row_names is None:
        return result
    rows = v.vec(new_row_names)[: len(result)]
    return result.set_axis(rows if rows.dtype == object else rows.astype(int) - 1)


def _columns(data: pd.DataFrame, chosen: Any) -> list[str]:
    return list(index(data, chosen, frame=True))


def _varying(
    data: pd.DataFrame, varying: Any, v_names: Any, times: Any, sep: str
) -> tuple[dict[str, list[str]], Any]:
    """The wide columns of each long one, and the times. Without `v_names`, their names say."""
    if v.is_list(varying):
        sets = [_columns(data, part) for part in v.items(varying)]
    elif v_names is not None:
        if v.length(v_names) > 1:  # R then pairs the names with the columns in alphabetical order
            raise UnsupportedError("For several `v.names`, give `varying` as a list.")
        sets = [_columns(data, varying)]
    else:
        stems: dict[str, list[str]] = {}
        ends = []
        for name in _columns(data, varying):
            parts = name.split(sep) if sep else re.split(r"(?<=[A-Za-z])(?=\d)", name, maxsplit=1)
            if len(parts) != 2:
                raise DataError(f"The name {name} does not show its time. Give `v.names`.")
            stems.setdefault(parts[0], []).append(name)
            ends.append(parts[1])
        found = pd.Series(ends).drop_duplicates()
        numbers = pd.to_numeric(found, errors="coerce")
        return stems, v.flat(found if numbers.isna().any() else numbers)
    labels = [part[0] for part in sets] if v_names is None else v.texts(v_names)
    times = np.arange(1, len(sets[0]) + 1) if times is None else v.flat(times)
    return dict(zip(labels, sets, strict=True)), times


def _long(
    data: pd.DataFrame, sets: dict[str, list[str]], times: Any, timevar: str, keys: list[str]
) -> pd.DataFrame:
    if any(len(part) != len(times) for part in sets.values()):
        raise DataError(f"There are {len(times)} times, so each set needs as many columns.")
    fixed = data.drop(columns=[name for part in sets.values() for name in part])
    rows = np.tile(np.arange(len(data)), len(times))
    long = fixed.iloc[rows].reset_index(drop=True)
    long[timevar] = rep(times, each=len(data))
    for label, part in sets.items():
        long[label] = stacked([v.flat(data[name]) for name in part])
    if len(keys) == 1 and keys[0] not in fixed:
        long[keys[0]] = rows + 1
    words = zip(*(v.texts(long[key]) for key in [*keys, timevar]), strict=True)
    long.index = pd.Index([".".join(map(str, row)) for row in words])
    if not long.index.is_unique:
        raise DataError(f"Several rows have one {', '.join(keys)}. Give each row its own.")
    return long


def _wide(data: pd.DataFrame, v_names: Any, timevar: str, idvar: Any, sep: str) -> pd.DataFrame:
    keys = list(v.texts(idvar))
    varying = list(data.columns.drop([*keys, timevar]) if v_names is None else v.texts(v_names))
    wide = data.drop(columns=[timevar, *varying]).drop_duplicates(keys)
    for time in data[timevar].unique():
        part = data[data[timevar] == time].drop_duplicates(keys)
        found = wide[keys].merge(part, how="left", on=keys)
        wide = wide.assign(**{f"{key}{sep}{v.spell(time)}": v.flat(found[key]) for key in varying})
    return wide
