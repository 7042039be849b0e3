"""What the labels of rounds, or the names of lists, say about their order in time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from pycrr._text import some
from pycrr.data._reading import dates
from pycrr.errors import DataWarning, warn

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii".split()  # noqa: SIM905


def rises(labels: Sequence[str]) -> bool | None:
    """Whether they are in order of time. None if they do not show it."""
    if order := dates.in_order(labels):
        return order == list(labels)
    folded = [label.casefold() for label in labels]
    if all(label in _ROMAN for label in folded):
        return folded == sorted(folded, key=_ROMAN.index)
    if all(label.isalpha() and label[:3] in _MONTHS for label in folded):
        months = [_MONTHS.index(label[:3]) for label in folded]
        # A study may run over the new year.
        return sum((b - a) % len(_MONTHS) for a, b in pairwise(months)) < len(_MONTHS)
    return None


def lists_out_of_order(lists: Sequence[str]) -> Iterator[str]:
    """Warn of numbered or dated lists in another order, as when night10 sorts before night2."""
    if any(map(str.isdigit, "".join(lists))) and rises(lists) is False:
        message = (
            f"The lists were taken to have run in the order {some(lists, most=12)}, but their "
            "names suggest another. Give them in order of time with --lists (Python: lists=)."
        )
        yield warn(DataWarning, message)
