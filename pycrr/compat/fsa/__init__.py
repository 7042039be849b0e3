"""The package FSA's estimates for a closed population: marking, and removal.

As in FSA, `summary` and `confint` round the sizes. They are also methods of each result.
"""

from typing import Any

from pycrr.compat.fsa._histories import capHistSum
from pycrr.compat.fsa._marking import mrClosed
from pycrr.compat.fsa._removal import removal

__all__ = ["capHistSum", "coef", "confint", "mrClosed", "removal", "summary"]


def summary(object: Any, **options: Any) -> Any:
    """The same as ``object.summary(**options)``."""
    return object.summary(**options)


def confint(object: Any, **options: Any) -> Any:
    """The same as ``object.confint(**options)``."""
    return object.confint(**options)


def coef(object: Any, **options: Any) -> Any:
    """The same as ``object.coef(**options)``, after `removal`."""
    return object.coef(**options)
