"""How R spells numbers, and how it orders text."""

import math
import unicodedata
from functools import lru_cache
from typing import Any

# A ported script sets these to its own: the digits printed, and whether "a" sorts before "B".
SETTINGS: dict[str, Any] = {"digits": 7, "alphabetical": True}

# Unicode's default collation, which R follows outside the C locale. Marks come before digits.
_MARKS = "\t\n\r _-‐–—,;:!¡?¿.·'‘’\"“”«»()[]{}§¶@*/\\&#%‰†`^°©®+±÷×<=>¬|~−⁄≤≥¤¢$£¥€"
_STROKE = "\u0338"
_ACCENTS = (
    f"\u0301\u0300\u0306\u0302\u030c\u030a\u0308\u030b\u0303\u0307{_STROKE}\u0327\u0328\u0304"
)
_COMPOUNDS = {"æ": f"a{_STROKE}e", "œ": f"o{_STROKE}e", "ß": f"s{_STROKE}s"}
_COMPOUNDS |= {letter: plain + _STROKE for letter, plain in zip("øłđðħ", "olddh", strict=True)}
_PLAIN_LETTERS = str.maketrans(_COMPOUNDS)


def spell_number(number: float, digits: int = 15) -> str:
    """A double, in fixed notation unless the scientific one is shorter."""
    if not math.isfinite(number):
        return str(number).replace("inf", "Inf").replace("nan", "NaN")
    figures, power = f"{number + 0.0:.{digits - 1}e}".split("e")
    figures = figures.rstrip("0").rstrip(".") if "." in figures else figures
    fixed = f"{number + 0.0:.{max(len(figures.partition('.')[2]) - int(power), 0)}f}"
    return min(fixed, f"{figures}e{power}", key=len)


def sort_key(text: str) -> Any:
    """The order of text: by letter, then by accent, and then with lower case first."""
    return _alphabetical(text) if SETTINGS["alphabetical"] else text


@lru_cache(4096)
def _alphabetical(text: str) -> Any:
    letters, accents = [], []
    for sign in unicodedata.normalize("NFKD", text.lower()).translate(_PLAIN_LETTERS):
        if unicodedata.combining(sign):
            accents.append(_ACCENTS.find(sign) + 1 or ord(sign))
        else:
            letters.append(_MARKS.index(sign) - len(_MARKS) if sign in _MARKS else ord(sign))
            accents.append(0)
    return letters, accents, [sign.isupper() for sign in text], text
