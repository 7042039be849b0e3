"""The value of an R expression on a table. Only the listed functions exist, and no code is run."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

import numpy as np

from pycrr.errors import ModelError, PycrrError
from pycrr.formula.functions import FUNCTIONS, OPERATORS
from pycrr.formula.language import Node
from pycrr.rvalues.vectors import Column, Vector, as_factor, as_vector, is_text, logical

_LEVELLED = {"factor", "as.factor", "ordered", "relevel", "cut", "as.character", "paste", "paste0"}
_LEVELLED |= {"tolower", "toupper", "trimws", "substr"}
SHORTHAND = {"T": True, "F": False, "pi": np.pi}


def evaluate(node: Node, data: Mapping[str, Column]) -> Vector:
    """A model's variable, in which text is a factor."""
    values = compute(node, data)
    return as_factor(values) if is_text(values) else values


def compute(node: Node, data: Mapping[str, Column]) -> Vector:
    """The expression's value. A column that is named as a part of it stands for that part."""
    try:
        with np.errstate(all="ignore"):
            return _compute(node, data)
    except PycrrError:
        raise
    except (
        TypeError,
        ValueError,
        AttributeError,
        LookupError,
        ArithmeticError,
        RecursionError,
        re.error,
    ) as error:
        reason = re.sub(r"^\S+\(\) (got an )?", "", str(error))
        raise ModelError(f"Cannot compute {node.text}: {reason}.") from error


def computable(node: Node) -> bool:
    """Whether it uses only the listed operators and functions."""
    known = ("name", "constant", *OPERATORS)
    return all(part.kind in known or part.function in FUNCTIONS for part in node.walk())


def gives_levels(node: Node) -> bool:
    """Whether it is text or a factor, whatever the data."""
    if node.kind == "group" or node.function in ("I", "ifelse"):
        return any(map(gives_levels, node.arguments[node.function == "ifelse" :]))
    coded = node.function == "cut" and ("labels", False) in [
        (keyword or "labels", part.value)
        for keyword, part in zip(node.keywords, node.arguments, strict=True)
    ]
    worded = node.kind == "constant" and isinstance(node.value, str)
    return worded or (node.function in _LEVELLED and not coded)


def suggestion(name: str, names: Sequence[str]) -> str:
    close = get_close_matches(name, names, n=1) or [n for n in names if n.lower() == name.lower()]
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(names[:30])}."


def _constant(value: str | float | None) -> Vector:
    if value is None or isinstance(value, bool):
        return logical(np.array([bool(value)]), value is None)
    return np.array([value], dtype=object if isinstance(value, str) else float)


def _compute(node: Node, data: Mapping[str, Column]) -> Vector:
    if node.kind == "constant":
        return _constant(node.value)
    if (name := str(node.value) if node.kind == "name" else node.text) in data:
        return as_vector(data[name], node.text)
    if node.kind == "name":
        if name in SHORTHAND:
            return _constant(SHORTHAND[name])
        raise ModelError(f"The data has no column {name!r}. {suggestion(name, list(data))}")
    if node.kind in OPERATORS:
        return OPERATORS[node.kind](*(_compute(part, data) for part in node.parts))
    if node.kind in ("&&", "||"):
        raise TypeError(f"write {node.kind[0]} for {node.kind}, which takes one value only")
    if node.function not in FUNCTIONS:
        raise ModelError(
            f"Cannot compute {node.text}: there are only arithmetic, comparisons and "
            f"{', '.join(FUNCTIONS)}. Compute it yourself, and put it in the data as a column "
            f"named {node.text!r}."
        )
    keywords = [keyword.replace(".", "_").replace("from", "first") for keyword in node.keywords]
    values = [None if part.text == "NULL" else _compute(part, data) for part in node.arguments]
    given = list(zip(keywords, values, strict=True))
    named = {keyword: value for keyword, value in given if keyword}
    return FUNCTIONS[node.function](*(value for key, value in given if not key), **named)
