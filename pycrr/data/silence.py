"""Find cases that should be there and are not: a list that did not run, or was never linked."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pycrr._codes import level_codes
from pycrr._text import some
from pycrr._typing import Floats, Ints
from pycrr.data.capture import NOT_RUNNING, CaptureData

_MOST_LEVELS = 2_000
_MOST_SHOWN = 12
_SURPRISING = 10  # cases expected where there are none: chance gives that about once in 22,000
_DECLARE = " and give --blank not-running (Python: CaptureData.not_running)"


def silent_strata(data: CaptureData, used: Iterable[str] | None = None) -> Iterator[str]:
    """One caution, if lists have no case at some levels of a covariate, and that bears on a fit.

    The fit uses the covariates `used`, or all.
    """
    if found := list(_silences(data, set(data.covariates if used is None else used))):
        declared = (data.captures == NOT_RUNNING).any()
        yield (
            f"List {some(found, '; list ', 4)}. If it was not running there, leave those cells "
            f"blank{'' if declared else _DECLARE}."
        )


def _silences(data: CaptureData, used: set[str]) -> Iterator[str]:
    """Each list that has no case at a covariate's level, and should have many."""
    k = len(data.lists)
    for name in data.covariates:
        codes, levels = level_codes(data.covariates[name])
        if len(levels) > _MOST_LEVELS or _describes_patterns(data, codes, len(levels)):
            continue
        slots = ((codes[:, None] + 1) * k + np.arange(k)).ravel()
        cases, running = (
            np.bincount(
                slots, (data.counts[:, None] * rows).ravel(), (len(levels) + 1) * k
            ).reshape(-1, k)[1:]
            for rows in (data.captures == 1, data.captures != NOT_RUNNING)
        )
        silent = (cases == 0) & (running * cases.sum(axis=0) > _SURPRISING * running.sum(axis=0))
        if name not in used:
            # Lists that fall silent together seem dependent. A level that one list alone has is
            # only a mark on its records.
            silent &= ((silent.sum(axis=1) > 1) & ((cases > 0).sum(axis=1) > 1))[:, None]
        for j in np.flatnonzero(silent.any(axis=0)).tolist():
            shown = levels[silent[:, j]][:_MOST_SHOWN].tolist()
            where = ", ".join(f"{x:.10g}" if isinstance(x, float) else str(x) for x in shown)
            yield f"{data.lists[j]!r} has no case where {name} is {where}"


def lone_lists(lists: Sequence[str], marks: Ints, counts: Floats, *, linked: bool) -> Iterator[str]:
    """A warning for each list that shares no case, where the others' overlaps promise many."""
    on = marks == 1
    times = on.sum(axis=1, dtype=np.int16)
    shared = on[(times > 1) & (counts > 0)].any(axis=0)
    remedy = "Check that its ids are written as on the other lists"
    if linked and not shared.any() and on.sum(axis=0).min() >= _SURPRISING:
        yield "No id is on two lists. Check that every list writes its ids in the same way."
    for j in np.flatnonzero(~shared).tolist() if shared.any() else ():
        weights = counts * (marks[:, j] != NOT_RUNNING)
        sizes, others = weights @ on, weights @ (times > 0) - weights @ on[:, j]
        linking = sizes[shared]
        # Lincoln-Petersen on all pairs of the other lists, with Chapman's caution.
        size = (
            (linking.sum() ** 2 - linking @ linking)
            / 2
            / (weights @ (times * (times - 1.0)) / 2 + 1)
        )
        expected = sizes[j] * others / max(size, sizes[j] + others, 1)
        if expected >= (_SURPRISING / 2 if linked else _SURPRISING):
            yield (
                f"List {lists[j]!r} shares none of its {sizes[j]:,.10g} cases with another list, "
                f"where about {expected:,.0f} were to be expected. That inflates the estimate. "
                f"{remedy if linked else 'Check how its cases were matched with the others'}."
            )


def _describes_patterns(data: CaptureData, codes: Ints, levels: int) -> bool:
    """Whether a column is no stratum but a figure for each row, such as its percentage."""
    if 2 * levels <= len(codes):
        return False
    alone = (data.captures == 1).sum(axis=1) == 1
    cases, single = (np.bincount(codes + 1, data.counts * rows)[1:] for rows in (True, alone))
    return bool(((cases > _SURPRISING) & (single == 0)).any())
