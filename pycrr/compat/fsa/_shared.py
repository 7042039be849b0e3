"""FSA's way with arguments, and with tables of limits."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pycrr._options import check_choice
from pycrr.errors import ModelError


def completed(name: str, word: str, choices: Sequence[str]) -> str:
    """The choice that `word` is, or is the start of."""
    fitting = [choice for choice in choices if choice.startswith(str(word))]
    word = fitting[0] if len(fitting) == 1 else word
    check_choice(name, word, tuple(choices))
    return word


def checked_level(level: float) -> float:
    if not 0 < level < 1:
        raise ModelError(f"conf.level is {level!r}. Give a number between 0 and 1, such as 0.95.")
    return level


def limits_table(limits: Any, rows: Any, level: float) -> pd.DataFrame:
    return pd.DataFrame(limits, rows, [f"{100 * level:.15g}% {end}CI" for end in "LU"])
