"""Checks on the options that several estimators share."""

from collections.abc import Sequence
from numbers import Integral

from pycrr.errors import LimitError, ModelError

CLASSICAL_MODELS = ("M0", "Mt", "Mh", "Mth", "Mb", "Mbh", "Mtb")
FAMILIES = ("poisson", "geometric", "negative-binomial", "chao", "zelterman")
INFLATIONS = ("seen", "all")
REMOVAL_METHODS = ("likelihood", "conditional", "carle-strub")


def check_count(option: str, value: object, limit: int, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{option} is {value!r}. Give a whole number, {least:,} or more.")
    if int(value) > limit:
        raise LimitError(f"{option} is {value:,}, and the limit is {limit:,}. Give a smaller one.")


def check_choice(option: str, value: object, choices: Sequence[str | None]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        listed = ", ".join(choice for choice in choices if choice)
        raise ModelError(f"{option} is {value!r}. Choose from: {listed}.")
