"""Read the number that a claim names, such as ``size`` or ``params[A:B]``, from a result."""

import dataclasses
import inspect
import re
from collections.abc import Callable
from functools import cached_property
from numbers import Real

import pandas as pd

from pycrr import Estimate, Interval
from pycrr.toolkit import labelled
from rref.claims.schema import require_choice
from rref.errors import ClaimsError

LIMITS = ("lower", "upper")  # of the size's interval
_WITH_LIMITS = (*LIMITS, "completeness")
_QUANTITY = re.compile(r"([a-z][a-z_0-9]*)(?:\[(.+)\])?", re.DOTALL)


def split_quantity(quantity: str, where: str) -> tuple[str, str | None]:
    """The attribute's name, and the label in brackets if there is one."""
    if not (found := _QUANTITY.fullmatch(quantity)):
        raise ClaimsError(
            f"{where}: {quantity!r:.60} is not a quantity. "
            'Give one such as "size", "size_se", "lower", "deviance" or "params[A:B]".'
        )
    return found[1], found[2]


def uses_interval(quantity: str) -> bool:
    """Whether it is a limit: of the size, of a group or stratum, or of a list's completeness."""
    name, label = split_quantity(quantity, "")
    return name in LIMITS or (label or "").rpartition(", ")[2].partition("[")[0].endswith(LIMITS)


def read_quantity(
    result: Estimate, quantity: str, where: str, interval: Callable[[], Interval]
) -> float:
    """Only public fields and properties can be named, and what follows from the `interval`."""
    name, label = split_quantity(quantity, where)
    require_choice(name, dict.fromkeys([*_attributes(result), *_WITH_LIMITS]), "quantity", where)
    if name in LIMITS:
        value = getattr(interval(), name)
    elif name == "completeness":
        value = result.completeness(interval())
    elif name == "by_group" or (name == "by_stratum" and str(label).endswith(LIMITS)):
        table = result.to_frame(interval())
        value = table[table["row"] == name.removeprefix("by_")]
    else:
        value = getattr(result, name, None)
    if isinstance(value, pd.Series | pd.DataFrame):
        elements = labelled(value)
        if label is None:
            example = f"{name}[{next(iter(elements), '...')}]"
            raise ClaimsError(
                f"{where}: {name} holds several numbers. Name one, as in {example!r}."
            )
        require_choice(label, elements, f"element of {name}", where)
        value = elements[label]
    elif label is not None:
        raise ClaimsError(f"{where}: {name} has no elements. Leave out the brackets.")
    if not isinstance(value, Real):
        raise ClaimsError(f"{where}: {quantity!r} is not a number in this fit. Name one that is.")
    return float(value)


def _attributes(result: Estimate) -> list[str]:
    fields = [field.name for field in dataclasses.fields(result)]
    properties = inspect.getmembers(
        type(result), lambda x: isinstance(x, property | cached_property)
    )
    return [name for name in (*fields, *dict(properties)) if not name.startswith("_")]
