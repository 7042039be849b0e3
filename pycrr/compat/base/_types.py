"""Tests and changes of type, factors, and names."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _values as v
from pycrr.errors import DataError
from pycrr.rvalues import intervals
from pycrr.rvalues.text import sort_key, spell_number

_TRUTHS = dict.fromkeys(("TRUE", "true", "T", "True"), 1.0)
_TRUTHS |= dict.fromkeys(("FALSE", "false", "F", "False"), 0.0)
NUMBER = re.compile(  # what R reads as one
    r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d*)?|0x[\da-f]+(p[-+]?\d+)?|inf(inity)?|nan)",
    re.ASCII | re.IGNORECASE,
)
NA_LEVEL = "<NA>"  # pandas has no NA among a factor's levels


def _bare(x: Any, values: Any) -> Any:
    return v.alone(values[0]) if v.is_scalar(x) else values


def as_numeric(x: Any) -> Any:
    """R's `as.numeric`. A factor gives its codes, and text that is no number gives NaN."""
    values = v.flat(x)
    if v.is_factor(values):
        return np.where(values.codes < 0, np.nan, values.codes + 1.0)
    if values.dtype == object:
        values = np.array([_number(text) for text in values], dtype=float)
    return _bare(x, v.num(values))


def _number(text: Any) -> float:
    if not isinstance(text, str) or not NUMBER.fullmatch(word := text.strip(" \t\r\n").lower()):
        return np.nan
    return float.fromhex(word) if "x" in word else float(word.rstrip("e+-"))


def as_integer(x: Any) -> Any:
    """R's `as.integer`. What is too large for one gives NaN."""
    values = np.trunc(v.vec(as_numeric(x)))
    fits = np.abs(values) <= v.LARGEST_INTEGER
    return _bare(x, values.astype(int) if fits.all() else np.where(fits, values, np.nan))


def as_character(x: Any) -> Any:
    """R's `as.character`."""
    return _bare(x, v.texts(x))


def double_text(x: Any) -> Any:
    """R's `as.character` of doubles, which gives 1e+05 where that of an integer gives 100000."""
    codes, found = pd.factorize(v.num(x))
    return v.like(x, np.array([*map(spell_number, found.tolist()), None], dtype=object)[codes])


def as_logical(x: Any) -> Any:
    """R's `as.logical`. A matrix keeps its shape, so that it can serve as a mask."""
    values = v.vec(x)
    if values.dtype == object:
        values = np.array([_TRUTHS.get(text, np.nan) for text in values])
    truths = v.logical(values)
    if np.ndim(x) < 2:
        return _bare(x, truths)
    if isinstance(truths, np.ndarray):
        return v.like(x, truths)
    return truths.to_numpy(object, na_value=None).reshape(np.shape(x), order="F")


def as_vector(x: Any, mode: str = "any") -> Any:
    """R's `as.vector`."""
    if mode != "any":
        return {"numeric": as_numeric, "character": as_character, "list": as_list}[mode](x)
    return x if v.is_list(x) else _bare(x, v.copy(v.vec(x) if v.is_factor(x) else v.flat(x)))


def as_list(x: Any) -> Any:
    """R's `as.list`."""
    return v.keyed(v.items(x), v.names(x))


def is_na(x: Any) -> Any:
    """R's `is.na`."""
    if v.is_list(x):
        return v.like(x, np.array([v.is_scalar(y) and pd.isna(y) for y in v.items(x)], dtype=bool))
    if isinstance(x, pd.DataFrame):
        return x.isna()
    return v.like(x, np.asarray(pd.isna(v.flat(x))))


def is_numeric(x: Any) -> bool:
    """R's `is.numeric`."""
    return _dtype(x) in "iuf"


def is_character(x: Any) -> bool:
    """R's `is.character`."""
    return _dtype(x) == "O"


def is_logical(x: Any) -> bool:
    """R's `is.logical`."""
    return _dtype(x) == "b"


def _dtype(x: Any) -> str:
    other = x is None or v.is_list(x) or v.is_frame(x) or v.is_factor(x) or callable(x)
    return "-" if other else v.flat(x).dtype.kind


def is_true(x: Any) -> bool:
    """R's `isTRUE`."""
    return is_logical(x) and v.length(x) == 1 and v.vec(x)[0] == 1


def sorted_unique(x: Any) -> Any:
    values = v.vec(x)
    values = pd.unique(values[~pd.isna(values)])
    return (
        np.array(sorted(values, key=lambda x: sort_key(str(x))), object)
        if values.dtype == object
        else np.sort(values)
    )


def factor(
    x: Any = None,
    levels: Any = None,
    labels: Any = None,
    exclude: Any = np.nan,
    ordered: Any = None,
    *,
    doubles: bool | None = None,
) -> pd.Categorical:
    """R's `factor`. `doubles` says that R's numbers are no integers, so that 100000 is 1e+05."""
    values = v.flat(x)
    ordered = bool(getattr(values, "ordered", False) if ordered is None else ordered)
    if v.is_factor(values):
        present = values.remove_unused_categories()
        codes, found = present.codes, v.vec(present.categories)
    else:
        codes, found = pd.factorize(values)
        found = v.flat(found)
    if doubles is None:
        doubles = _are_doubles(values) and not is_character(levels)
    if levels is None:
        levels = (
            found
            if v.is_factor(values)
            else v.flat(sorted_unique(found).astype(getattr(found, "dtype", object)))
        )
    known = [text for text in dict.fromkeys(v.texts(levels)) if text is not None]
    if exclude is not None:
        known = [text for text in known if text not in set(v.texts(exclude))]
    places = np.append(pd.Index(known, dtype=object).get_indexer(v.texts(found)), -1)
    if exclude is None and (codes < 0).any():
        known, places[-1] = [*known, NA_LEVEL], len(known)
    result = pd.Categorical.from_codes(places[codes], known, ordered)
    if labels is None:
        return _doubles_spelled(result) if doubles else result
    words = list(v.texts(labels))
    if len(words) == 1 < len(known):
        words = [f"{words[0]}{i}" for i in range(1, len(known) + 1)]
    if len(words) != len(known):
        raise DataError(f"There are {len(words)} labels for the {len(known)} levels {known}.")
    return set_levels(result, words)


def _are_doubles(values: Any) -> bool:
    """Whole numbers beside NA are taken for integers, which is how R reads them from a file."""
    if values.dtype.kind != "f":
        return False
    gaps = np.isnan(values)
    return not gaps.any() or not np.array_equal(known := values[~gaps], np.trunc(known))


def _doubles_spelled(x: pd.Categorical) -> pd.Categorical:
    words = double_text(as_numeric(v.vec(x.categories)))
    return x.rename_categories([new or old for new, old in zip(words, x.categories, strict=True)])


def as_factor(x: Any) -> pd.Categorical:
    """R's `as.factor`."""
    return v.flat(x) if v.is_factor(x) else factor(x)


def ordered(x: Any, levels: Any = None, labels: Any = None) -> pd.Categorical:
    """R's `ordered`."""
    return factor(x, levels, labels, ordered=True)


def levels(x: Any) -> Any:
    """R's `levels`."""
    return v.vec(v.flat(x).categories) if v.is_factor(x) else None


def nlevels(x: Any) -> int:
    """R's `nlevels`."""
    return v.length(levels(x))


def set_levels(x: Any, value: Any) -> pd.Categorical:
    """R's ``levels(x) <- value``. Levels that get one name are merged."""
    x = v.flat(x)
    if isinstance(value, dict):
        new = {old: key for key, olds in value.items() for old in v.texts(olds)}
        return factor(np.array([new.get(old) for old in v.vec(x)], object), list(value))
    words = v.texts(value)
    known = pd.Index([word for word in dict.fromkeys(words) if word is not None], dtype=object)
    places = np.append(known.get_indexer(words), -1)
    return pd.Categorical.from_codes(places[x.codes], list(known), x.ordered)


def relevel(x: Any, ref: Any) -> pd.Categorical:
    """R's `relevel`."""
    x, ref = v.flat(x), v.one(ref)
    first = ref if isinstance(ref, str) else x.categories[int(ref) - 1]
    if first not in x.categories:
        raise DataError(f"{first!r} is not one of the levels {list(x.categories)}.")
    return x.reorder_categories([first, *x.categories.drop(first)])


def droplevels(x: Any) -> Any:
    """R's `droplevels`."""
    if not isinstance(x, pd.DataFrame):
        return v.flat(x).remove_unused_categories()
    return x.assign(**{key: droplevels(column) for key, column in x.items() if v.is_factor(column)})


def interaction(*dots: Any, drop: bool = False, sep: str = ".") -> pd.Categorical:
    """R's `interaction`."""
    alone = len(dots) == 1 and (v.is_list(dots[0]) or isinstance(dots[0], pd.DataFrame))
    first, *rest = map(as_factor, v.items(dots[0]) if alone else dots)
    codes, words = first.codes.astype(int), list(first.categories)
    for other in rest:
        codes = np.where(
            (codes < 0) | (other.codes < 0), -1, codes + len(words) * other.codes.astype(int)
        )
        words = [f"{a}{sep}{b}" for b in other.categories for a in words]
    result = pd.Categorical.from_codes(codes, words)
    return result.remove_unused_categories() if drop else result


def gl(n: int, k: int, length: int | None = None, labels: Any = None) -> pd.Categorical:
    """R's `gl`."""
    codes = np.repeat(np.arange(1, int(n) + 1), int(k))
    return factor(v.recycled(codes, int(length or len(codes))), np.arange(1, int(n) + 1), labels)


def cut(
    x: Any,
    breaks: Any,
    labels: Any = None,
    include_lowest: bool = False,
    right: bool = True,
    dig_lab: int = 3,
    ordered_result: bool = False,
) -> Any:
    """R's `cut`."""
    try:
        result = intervals.cut(v.num(x), v.num(breaks), include_lowest, right, int(dig_lab))
    except ValueError as error:
        raise DataError(f"For cut, {error}.") from None
    if labels is False:
        return as_numeric(result)
    result = result.as_ordered() if ordered_result else result
    if labels is not None and v.length(labels) != len(result.categories):
        raise DataError(f"There are {v.length(labels)} labels for {nlevels(result)} intervals.")
    return result if labels is None else set_levels(result, labels)


def set_names(object: Any, nm: Any = None) -> Any:
    """R's `setNames`, and ``names(x) <- value``."""
    words = None if nm is None else list(v.texts(nm))
    if isinstance(object, pd.DataFrame):
        return set_colnames(object, nm)
    if v.is_list(object):
        return v.keyed(v.items(object), words)
    values = v.flat(object)
    return (
        values if words is None else pd.Series(values, words + [None] * (len(values) - len(words)))
    )


def unname(obj: Any) -> Any:
    """R's `unname`."""
    if v.is_list(obj):
        return v.items(obj)
    return obj if v.is_scalar(obj) else v.shaped(v.copy(v.flat(obj)), np.shape(obj))


def colnames(x: Any) -> Any:
    """R's `colnames`."""
    axis = v.axes_of(x)[1] if np.ndim(x) > 1 else None
    return None if axis is None else v.vec(axis)


def rownames(x: Any) -> Any:
    """R's `rownames`."""
    if v.is_frame(x) and v.is_counted(x.index):
        return np.array([str(row + 1) for row in x.index.tolist()], dtype=object)
    axis = v.axes_of(x)[0]
    return None if axis is None else v.vec(axis)


def dimnames(x: Any) -> Any:
    """R's `dimnames`."""
    axes = v.axes_of(x)
    parts = [rownames(x), *(axis if axis is None else v.vec(axis) for axis in axes[1:])]
    labels = [getattr(axis, "name", "") for axis in axes]
    return v.keyed(parts, labels) if any(part is not None for part in parts) else None


def _set_axis(x: Any, i: int, value: Any) -> Any:
    axes: list[Any] = v.axes_of(x)
    name = getattr(axes[i], "name", None)
    axes[i] = None if value is None else pd.Index(v.texts(value), name=name)
    if isinstance(x, pd.DataFrame) and (v.is_frame(x) or any(a is not None for a in axes)):
        if (
            value is not None
            and i == 0
            and v.is_frame(x)
            and list(axes[0]) == list(rownames(x.reset_index(drop=True)))
        ):
            value = None
        return x.set_axis(range(x.shape[i]) if value is None else axes[i], axis=i)
    return v.shaped(v.flat(x), np.shape(x), axes)


def set_rownames(x: Any, value: Any) -> Any:
    """R's ``rownames(x) <- value``."""
    return _set_axis(x, 0, value)


def set_colnames(x: Any, value: Any) -> Any:
    """R's ``colnames(x) <- value``."""
    return _set_axis(x, 1, value)


def axes_from(value: Any) -> list[pd.Index | None]:
    """R's list of dimnames, as the axes that `shaped` takes."""
    if value is None:
        return []
    parts = v.items(value)
    labels = v.names(value)
    return [
        None
        if part is None
        else pd.Index(v.texts(part), name=None if labels is None else labels[i])
        for i, part in enumerate(parts)
    ]


def set_dimnames(x: Any, value: Any) -> Any:
    """R's ``dimnames(x) <- value``."""
    if v.is_frame(x) and value is not None:
        return set_rownames(set_colnames(x, v.items(value)[1]), v.items(value)[0])
    return v.shaped(v.flat(x), np.shape(x), [*axes_from(value), None][: np.ndim(x)])


def set_dim(x: Any, value: Any) -> Any:
    """R's ``dim(x) <- value``."""
    return v.shaped(v.flat(x), [] if value is None else v.vec(value).astype(int))


def make_names(names: Any, unique: bool = False) -> Any:
    """R's `make.names`."""
    reserved = {"if", "else", "for", "in", "function", "TRUE", "FALSE", "NA", "NULL", "next"}
    words = []
    for text in v.texts(names):
        word = "NA" if text is None else text
        word = word if re.match(r"[^\W\d_]|\.(?!\d)", word) else f"X{word}"
        words.append(re.sub(r"[^\w.]", ".", word) + "." * (word in reserved))
    return _bare(names, make_unique(words) if unique else np.array(words, dtype=object))


def make_unique(names: Any, sep: str = ".") -> Any:
    """R's `make.unique`."""
    words, seen = list(v.texts(names)), set()
    taken = set(words)
    for i, word in enumerate(words):
        if word in seen:
            words[i] = next(
                x for k in range(1, len(words) + 1) if (x := f"{word}{sep}{k}") not in taken
            )
            taken.add(words[i])
        seen.add(word)
    return np.array(words, dtype=object)


def with_names(x: Any) -> Any:
    """A vector as a Series, with blank names if it has none."""
    return x if isinstance(x, pd.Series) else pd.Series(x, [""] * len(x))


def row_labels(x: Any) -> Any:
    """R's `names` of a vector that may be named by row numbers, as fitted values are."""
    counted = isinstance(x, pd.Series) and v.is_counted(x.index)
    return v.texts(x.index + 1) if counted else v.names(x)


def class_of(x: Any) -> str:
    """R's `class` of a vector or a data frame, with "numeric" for integers too."""
    tests = {"try-error": lambda y: type(y).__name__ == "TryError", "data.frame": v.is_frame}
    tests |= {"factor": v.is_factor, "character": is_character, "logical": is_logical}
    return next((name for name, test in tests.items() if test(x)), "numeric")


def formula_parts(x: str) -> Any:
    """R's `as.character` of a formula."""
    return np.array(["~", *filter(None, map(str.strip, x.split("~", 1)))], dtype=object)
