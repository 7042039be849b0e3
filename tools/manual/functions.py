"""The reference page of the public names. `make docs` expands each `:::` line."""

import inspect
from importlib import import_module
from typing import Any

from tools.manual import DOCS

PAGE = DOCS / "reference" / "python.md"
_MODULES = (
    "pycrr",
    "pycrr.plots",
    "pycrr.closed_form",
    "pycrr.datasets",
    "pycrr.estimators",
    "pycrr.errors",
    "rref",
)
_HEAD = """\
# Python

`make examples` writes this list from the code, and `make docs` adds each name's arguments and
description. In Python, `help(pycrr.search)` shows the same text.
[From R calls to pycrr calls](r-to-python.md) covers `pycrr.compat`."""


def page() -> str:
    parts = [_HEAD]
    for module in _MODULES:
        public = _public(module)
        rows = [f"| `{name}` | {_first_line(value)} |" for name, value in public.items()]
        parts += [f"## {module}", "\n".join(["| Name | Purpose |", "|---|---|", *rows])]
        parts += [f"::: {value.__module__}.{value.__name__}" for value in public.values()]
    return "\n\n".join(parts) + "\n"


def _public(name: str) -> dict[str, Any]:
    """The module's functions, and then its classes."""
    module = import_module(name)
    own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == name]
    keys = sorted(getattr(module, "__all__", own), key=lambda key: (key[0].isupper(), key))
    values = {key: getattr(module, key) for key in keys if not key.startswith("_")}
    return {key: value for key, value in values.items() if callable(value)}


def _first_line(value: Any) -> str:
    return " ".join((inspect.getdoc(value) or "").partition("\n\n")[0].split())
