"""The operators and functions that an expression may use, each as R defines it.

Each takes and returns vectors. A TypeError or ValueError says why it cannot be computed.
"""

import operator
import re
from collections.abc import Callable
from datetime import date
from functools import partial, reduce
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import binom, gammaln

from pycrr._typing import Floats
from pycrr.errors import ModelError
from pycrr.rvalues.intervals import cut
from pycrr.rvalues.vectors import (
    Vector,
    as_factor,
    is_factor,
    is_logical,
    is_text,
    is_worded,
    logical,
    missing,
    numbers,
    text,
)

Function: TypeAlias = Callable[..., Vector]


def _same(x: Vector) -> Vector:
    return x


def _same_length(*values: Vector) -> None:
    if len({len(value) for value in values} - {1}) > 1:
        raise ValueError("its parts differ in length (to allow several values, use %in%)")


def _flag(value: Vector | None, default: bool = False) -> bool:
    return default if value is None else bool(numbers(value)[0])


def _arithmetic(function: Callable[..., Floats]) -> Function:
    def apply(*values: Vector, **options: Vector) -> Vector:
        if len(values) > getattr(function, "nin", len(values)):  # NumPy would write into the last
            raise TypeError("there are too many arguments")
        if isinstance(function, np.ufunc) and options:
            raise TypeError("it takes no named argument")
        _same_length(*values)
        found = function(*map(numbers, values), **{k: numbers(x) for k, x in options.items()})
        return found if found.ndim == 1 else pd.DataFrame(found)

    return apply


def _comparison(function: Callable[[Vector, Vector], Vector]) -> Function:
    def apply(left: Vector, right: Vector) -> Vector:
        _same_length(left, right)
        if not (is_worded(left) or is_worded(right)):
            sides = [numbers(left), numbers(right)]
        elif function in (operator.eq, operator.ne):
            sides = [text(left), text(right)]
        else:
            sides = _ranks(left, right)
        return logical(function(*sides), missing(left) | missing(right))

    return apply


def _ranks(*sides: Vector) -> list[Vector]:
    """The places of text in the alphabet, or among the levels of an ordered factor."""
    if not all(map(is_worded, sides)):
        raise TypeError("one side is text and the other a number (as.numeric() converts text)")
    factors = [side for side in sides if is_factor(side)]
    if not all(factor.ordered for factor in factors):
        raise TypeError("the levels of a factor have no order; compare with == or %in%")
    words = [text(side) for side in sides]
    levels = (factors[0] if factors else as_factor(np.concatenate(words))).categories
    if strays := {word for side in words for word in side} - {*levels, None}:
        raise ValueError(f"there is no level {min(strays)!r}")
    return [levels.get_indexer(side) for side in words]


def _logic(function: Function) -> Function:
    def apply(*values: Vector) -> Vector:
        _same_length(*values)
        sides = np.broadcast_arrays(*map(numbers, values))
        return function(*(logical(side != 0, np.isnan(side)) for side in sides))

    return apply


def _common(*values: Vector) -> list[Vector]:
    """The values as text if any is text, or else as numbers."""
    return list(map(text if any(map(is_worded, values)) else numbers, values))


def _like(found: Vector, *sources: Vector) -> Vector:
    """Truth values again, if they came from nothing else."""
    return logical(found == 1, np.isnan(found)) if all(map(is_logical, sources)) else found


def _within(x: Vector, table: Vector) -> Vector:
    return logical(pd.Index(_common(x, table)[0]).isin(_common(x, table)[1]))


def _ifelse(test: Vector, yes: Vector, no: Vector) -> Vector:
    _same_length(test, yes, no)
    # R takes a factor's codes here, not its levels.
    sides = _common(*(_as_numeric(side) if is_factor(side) else side for side in (yes, no)))
    found: Vector = np.where(numbers(test) != 0, sides[0], sides[1])
    found[np.broadcast_to(missing(test), found.shape)] = None  # NaN among numbers
    return _like(found, yes, no)


def _as_numeric(x: Vector) -> Floats:
    if is_factor(x):
        return np.where(x.codes < 0, np.nan, x.codes + 1)
    return np.asarray(pd.to_numeric(x, errors="coerce"), float) if is_text(x) else numbers(x)


def _as_integer(x: Vector) -> Floats:
    return np.trunc(_as_numeric(x))


def _as_factor(x: Vector) -> Vector:
    return x if is_factor(x) else as_factor(x)


def _is_na(x: Vector) -> Vector:
    return logical(missing(x))


def _factor(
    x: Vector, levels: Vector = None, labels: Vector = None, ordered: Vector = None
) -> Vector:
    if levels is not None and not (is_worded(x) or is_worded(levels)):
        x, levels = (side if is_logical(side) else numbers(side) for side in (x, levels))
    factor = as_factor(x, levels)
    if labels is not None:
        if len(labels) != len(factor.categories):
            raise ValueError(f"it has {len(factor.categories)} levels and {len(labels)} labels")
        codes, merged = pd.factorize(text(labels))
        factor = pd.Categorical.from_codes(np.append(codes, -1)[factor.codes], merged)
    return (
        factor.as_ordered() if _flag(ordered, is_factor(x) and x.ordered) else factor.as_unordered()
    )


def _relevel(x: Vector, ref: Vector) -> Vector:
    levels = list((x if is_factor(x) else as_factor(x)).categories)
    if is_text(ref) and ref[0] not in levels:
        raise ModelError(f"There is no level {ref[0]!r}. Choose from: {', '.join(levels[:30])}.")
    if not is_worded(x) or not (is_text(ref) or 1 <= ref[0] <= len(levels)):
        raise ModelError("relevel() takes a factor, and a level in quotes or a level's position.")
    first = levels.pop(levels.index(ref[0]) if is_text(ref) else int(ref[0]) - 1)
    return as_factor(x, [first, *levels])


def _cut(
    x: Vector,
    breaks: Vector,
    labels: Vector = None,
    include_lowest: Vector = None,
    right: Vector = None,
    dig_lab: Vector = None,
    ordered_result: Vector = None,
) -> Vector:
    digits = 3 if dig_lab is None else int(dig_lab[0])
    factor = cut(numbers(x), numbers(breaks), _flag(include_lowest), _flag(right, True), digits)
    if is_logical(labels) and len(labels) == 1 and not _flag(labels):
        return _as_numeric(factor)
    return _factor(factor, np.array(factor.categories, dtype=object), labels, ordered_result)


def _seq(first: Floats, to: Floats, by: Floats | None = None) -> Floats:
    step = by[0] if by is not None else 1 if to[0] >= first[0] else -1
    if not 0 <= (steps := (to[0] - first[0]) / step) <= 1e6:
        raise ValueError("the sequence is too long, or runs the wrong way")
    return np.asarray(first[0] + np.arange(int(steps + 1e-10) + 1) * step)


def _each_word(function: Callable[..., str]) -> Function:
    def apply(x: Vector, *options: Vector) -> Vector:
        given = [option[0] for option in options]
        return np.array([w if w is None else function(w, *given) for w in text(x)], dtype=object)

    return apply


def _test_words(test: Callable[[str, str], bool]) -> Function:
    def apply(x: Vector, part: Vector) -> Vector:
        return logical(np.array([test(w or "", text(part)[0]) for w in text(x)], bool), missing(x))

    return apply


def _grepl(pattern: Vector, x: Vector, ignore_case: Vector = None, fixed: Vector = None) -> Vector:
    wanted = re.escape(text(pattern)[0]) if _flag(fixed) else text(pattern)[0]
    if "[:" in wanted:
        raise ValueError("write classes such as [[:digit:]] as [0-9]")
    search = re.compile(wanted, re.IGNORECASE * _flag(ignore_case)).search
    return logical(np.array([w is not None and bool(search(w)) for w in text(x)], bool))


def _paste(*parts: Vector, sep: Vector = (" ",)) -> Vector:
    _same_length(*parts)
    columns = np.broadcast_arrays(*(np.where(missing(x), "NA", text(x)) for x in parts))
    return np.array([sep[0].join(row) for row in zip(*columns, strict=True)], dtype=object)


def _cbind(*columns: Vector) -> Vector:
    _same_length(*columns)
    return pd.DataFrame(np.column_stack(np.broadcast_arrays(*map(numbers, columns))))


_COMPARISONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
OPERATORS: dict[str, Function] = {
    "group": _same,
    "+": _arithmetic(lambda x, y=0: x + y),
    "-": _arithmetic(lambda x, y=None: -x if y is None else x - y),
    "*": _arithmetic(np.multiply),
    "/": _arithmetic(np.divide),
    "^": _arithmetic(np.power),
    "%%": _arithmetic(np.mod),
    "%/%": _arithmetic(np.floor_divide),
    ":": _arithmetic(_seq),
    "&": _logic(operator.and_),
    "|": _logic(operator.or_),
    "!": _logic(operator.invert),
    "%in%": _within,
    **{mark: _comparison(getattr(operator, name)) for mark, name in _COMPARISONS.items()},
}
_PLAIN = ("exp", "sqrt", "abs", "log2", "log10", "log1p", "floor", "sign", "sin", "cos")
FUNCTIONS: dict[str, Function] = {
    "I": _same,
    "offset": _same,
    "c": lambda *parts: _like(np.concatenate(_common(*parts)), *parts),
    "seq": _arithmetic(_seq),
    "cbind": _cbind,
    "factor": _factor,
    "as.factor": _as_factor,
    "ordered": partial(_factor, ordered=np.ones(1)),
    "relevel": _relevel,
    "cut": _cut,
    "ifelse": _ifelse,
    "is.na": _is_na,
    "xor": _logic(operator.xor),
    "as.numeric": _as_numeric,
    "as.integer": _as_integer,
    "as.character": text,
    "as.Date": _each_word(lambda x: date.fromisoformat(x[:10].replace("/", "-")).isoformat()),
    "log": _arithmetic(lambda x, base=np.e: np.log(x) / np.log(base)),
    **{name: _arithmetic(getattr(np, name)) for name in _PLAIN},
    "ceiling": _arithmetic(np.ceil),
    "round": _arithmetic(
        lambda x, digits=(0,): np.array([round(v, int(digits[0])) for v in x.tolist()])
    ),
    "lfactorial": _arithmetic(lambda x: gammaln(x + 1)),
    "choose": _arithmetic(binom),
    "pmin": _arithmetic(lambda *x: reduce(np.minimum, x)),
    "pmax": _arithmetic(lambda *x: reduce(np.maximum, x)),
    "paste": _paste,
    "paste0": lambda *parts: _paste(*parts, sep=("",)),
    "tolower": _each_word(str.lower),
    "toupper": _each_word(str.upper),
    "trimws": _each_word(lambda x: x.strip(" \t\r\n")),
    "substr": _each_word(lambda x, start, stop: x[max(int(start) - 1, 0) : max(int(stop), 0)]),
    "startsWith": _test_words(str.startswith),
    "endsWith": _test_words(str.endswith),
    "grepl": _grepl,
}
