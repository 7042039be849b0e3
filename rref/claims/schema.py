"""The keys of a claims file, and the checks on their values."""

import difflib
from collections.abc import Mapping
from typing import Any

from pycrr.toolkit import CLAIMS_VERSION
from rref.errors import ClaimsError

VERSION_KEY = "claims_version"
VERSION = CLAIMS_VERSION

NUMBER = (int, float)
# A kind is a type, a tuple of types, a list of one kind, or a mapping of keys to kinds.
DATA: dict[str, Any] = {
    "file": (str, list),
    "dataset": str,
    "counts": dict,
    "lists": [str],
    "count": (str, list),
    "covariates": [str],
    "id": (str, list),
    "source": str,
    "blank": str,
    "sheet": (str, int),
    "encoding": str,
    "decimal": str,
    **dict.fromkeys(("yes", "no", "missing"), (str, int, list)),
    "where": str,
    "keep": [str],
    "merge": (str, list, dict),
    "occasions": NUMBER,
    **dict.fromkeys(("missed_links", "false_links"), (*NUMBER, str)),
    "erroneous": dict,
    "keep_totals": bool,
    "copies": bool,
    "suppressed": (str, int),
    "totals": [NUMBER],
    "model": (str, list),
}
SETTINGS: dict[str, Any] = {
    "data": DATA,
    "estimator": str,
    "model": str,
    "options": dict,
    "by": (str, list),
    "imputation": str,
    "interval": {
        "method": str,
        "level": float,
        "replicates": int,
        "seed": int,
        "stream": str,
        "top": int,
        "resample": str,
    },
    "quantity": str,
    "scale": NUMBER,
    "exact": bool,
    "sampler": int,
    "unavailable": str,
}
FILE = {VERSION_KEY: int, "title": str, "source": str, "table": [dict], **SETTINGS}
TABLE = {
    "name": str,
    "caption": str,
    "columns": [(str, dict)],
    "rows": [dict],
    "printed": dict,
    **SETTINGS,
}
COLUMN = {"label": str, **SETTINGS}
ROW = {"label": str, "printed": list, **SETTINGS}
EXPLAINED = {"reason": str, "held_to": str, "source": str}
CELL = {"printed": str, "explained": EXPLAINED, **SETTINGS}

_WORDS = {
    str: "text in quotes",
    int: "a whole number",
    float: "a decimal number",
    bool: "true or false",
    list: "an array",
    dict: "a table",
}


def check(value: Any, kind: Any, where: str, required: tuple[str, ...] = ()) -> None:
    """Raise a ClaimsError unless `value` is of this kind and has the `required` keys."""
    if isinstance(kind, Mapping):
        check(value, dict, where)
        for key, item in value.items():
            require_choice(key, kind, "key", where)
            check(item, kind[key], f"{where}, {key}")
        for key in required:
            if key not in value:
                raise ClaimsError(f"{where}: the key {key!r} is missing. Add it.")
    elif isinstance(kind, list):
        check(value, list, where)
        for item in value:
            check(item, kind[0], where)
    else:
        types = kind if isinstance(kind, tuple) else (kind,)
        if type(value) not in types:
            wanted = " or ".join(_WORDS[t] for t in types)
            raise ClaimsError(f"{where}: got {value!r:.60}. Give {wanted}.")


def require_choice(name: str, choices: Any, what: str, where: str) -> None:
    """Raise a ClaimsError that offers the nearest choice, unless `name` is one."""
    if name not in choices:
        near = difflib.get_close_matches(name[:100], list(choices), 1)
        hint = (
            f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join([*choices][:40])}."
        )
        raise ClaimsError(f"{where}: unknown {what} {name!r:.60}. {hint}")
