"""What is compared with what.

A suite is a module or package here with a list ``CHECKS`` of functions, each of which takes a
`rref.context.Context` and yields cells.
"""

import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from pycrr.errors import DataError, PycrrError, PycrrWarning
from rref.errors import RUnavailableError

if TYPE_CHECKING:
    from rref.cells import Cell
    from rref.context import Context

# Each suite, and the package without which it cannot run live.
SUITES: dict[str, tuple[str, ...]] = {
    "pelle": (),
    "gerritse": (),
    "native": (),
    "lccr": ("LCCR",),
    "rcapture": ("Rcapture",),
    "lcmcr": ("LCMCR",),
    "dga": ("dga",),
    "sparsemse": ("SparseMSE",),
    "care1": ("CARE1",),
    "fsa": ("FSA", "recapr"),
    "rounds": ("FSA", "recapr"),
    "singlercapture": ("singleRcapture",),
    "vgam": ("VGAM",),
}
Check: TypeAlias = Callable[["Context"], Iterable["Cell"]]


def checks_of(suite: str) -> Sequence[Check]:
    """The checks of a suite, which is imported only now."""
    return import_module(f"{__name__}.{suite}").CHECKS


def run_suite(
    context: "Context", progress: Callable[[str], object] = lambda table: None
) -> list["Cell"]:
    """Every cell of a suite: its printed tables in their order, then the rest.

    A printed number that no check covers is checked from its file alone, so that none goes without
    a verdict. A check that raises gives a cell that differs, and the others still run.
    """
    cells: list[Cell] = []
    order = {name: i for i, name in enumerate(context.tables)}
    for check in checks_of(context.suite):
        name = getattr(check, "__name__", "check").strip("_").replace("_", " ")
        progress(name)
        for cell in _guarded(name, partial(check, context), context):
            if not cells or cells[-1].table != cell.table:
                progress(cell.table)
            cells.append(cell)
    judged = {(cell.table, cell.row, cell.column) for cell in cells if cell.printed}
    for table in context.tables.values():
        if left := [c for c in table.claims if (table.name, c.row, c.column) not in judged]:
            progress(table.name)
            cells += _guarded(table.name, replace(table, claims=tuple(left)).check, context)
    cells.sort(key=lambda cell: order.get(cell.table, len(order)))
    return [replace(cell, suite=context.suite) for cell in cells]


def _guarded(
    name: str, check: Callable[[], Iterable["Cell"]], context: "Context"
) -> Iterator["Cell"]:
    from rref.cells import failed

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PycrrWarning)  # the suites fit hard cases on purpose
        try:
            yield from check()
        except RUnavailableError:
            raise
        except Exception as error:
            if isinstance(error, DataError) and (context.ntd or context.listings):
                raise  # the user's file is at fault
            reason = str(error)
            if not isinstance(error, PycrrError):
                frame = traceback.extract_tb(error.__traceback__)[-1]
                place = "/".join(Path(frame.filename).parts[-3:])
                reason = f"{type(error).__name__}: {error} ({place}:{frame.lineno})"
            live = context.mode in ("live", "record")
            yield failed(name, "error", reason, "r-live" if live else "r-recorded")
