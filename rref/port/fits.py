"""Compare each call to Rcapture, LCCR or glm in full, whatever the script goes on to use."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pycrr.errors import NoEstimateError
from rref.cells import Cell, failed
from rref.outcome import spell
from rref.port import glm, lccr, lcmcr, rcapture
from rref.port.running import Run
from rref.port.second import Asker
from rref.port.trace import Fit, Trace

JUDGES: dict[str, Any] = {"stats": glm, "Rcapture": rcapture, "LCCR": lccr, "LCMCR": lcmcr}
_FAR = 0.01


@dataclass
class FitCheck:
    """R's call, and the `key` of the same call in a run of the port."""

    title: str
    key: str
    fit: Fit
    cells: list[Cell] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def undecided(self) -> bool:
        """Whether it is a sampler's, and R's chains could not say if the port's draws are right."""
        return self.fit.package == "LCMCR" and any(x.verdict == "unavailable" for x in self.cells)

    def stored(self) -> dict[str, Any]:
        """For JSON, without the data. Rcapture's options and LCMCR's counts affect verdicts."""
        fields = dict(self.fit.node["list"])
        arguments = fields.pop("arguments", {"list": []})["list"]
        if self.fit.package == "Rcapture":
            fields["arguments"] = {"list": {k: x for k, x in arguments.items() if k != "X"}}
        if self.fit.package == "LCMCR":
            fields["arguments"] = {"list": {"counts": arguments["counts"]}} if arguments else None
        return {
            "title": self.title,
            "key": self.key,
            "call": {"list": fields},
            "seconds": self.fit.seconds,
        }


def judge_fits(
    checks: Sequence[FitCheck],
    run: Run,
    trace: Trace | None,
    timeout: float | None,
    held: bool = True,
) -> None:
    """Fill in the cells and notes. Without `trace`, second values are those already held.

    Fits that are not `held` to R only serve to explain figures, so they keep no cell that differs.
    """
    by_id = {check.fit.id: check for check in checks}
    for check in (x for x in checks if held or x.fit.package != "LCMCR"):
        fit, check.notes = check.fit, []
        earlier = [by_id[x["id"]] for x in fit.origins.values() if x["id"] in by_id]
        before = (earlier[0].fit, run.fits.get(earlier[0].key, [None])[0]) if earlier else ()
        ask = Asker(fit, trace, timeout, check.notes, *before)
        ours, said = run.fits.get(check.key, (LookupError("The port did not make this call."), []))
        if isinstance(ours, Exception):
            reason = f"R gave a result, but pycrr gives none. {ours}"
            if isinstance(ours, NoEstimateError) and fit.package == "Rcapture":
                check.notes.append(reason)
            else:
                check.cells = [failed(check.title, "call", reason, ask.reference)] * held
                continue
        check.cells = JUDGES[fit.package].judge(check.title, fit, ours, ask)
        check.cells = [cell for cell in check.cells if held or cell.verdict != "differs"]
        check.notes += [f"R warned: {text.rstrip('.')}." for text in fit.warnings]
        check.notes += [f"pycrr warns: {text}" for text in said]
        if far := list(filter(_is_far, check.cells)):
            check.notes.append(_far_note(far))


def _number(value: Any) -> float | None:
    with contextlib.suppress(TypeError, ValueError):
        return float(value.lstrip("<>") if isinstance(value, str) else value)
    return None


def _is_far(cell: Cell) -> bool:
    """Whether an explained difference is large enough to change a published figure."""
    ours, theirs = _number(cell.value), _number(cell.expected)
    if cell.verdict != "explained" or theirs is None:
        return False
    return ours is None or not math.isclose(ours, theirs, rel_tol=_FAR, abs_tol=1e-3)


def _far_note(far: list[Cell]) -> str:
    def rank(cell: Cell) -> int:
        size = "abundance" in cell.cell or cell.cell in ("N", "coefficients[(Intercept)]")
        return 0 if size else 1 if "CL" in cell.column else 3 if "info" in cell.cell else 2

    first = min(far, key=rank)
    return (
        f"More than {_FAR:.0%} from R, for a known reason: {first.cell} is {spell(first.value)} "
        f"where R gave {spell(first.expected)}{f', and {len(far) - 1:,} more' * (len(far) > 1)}."
    )


def patches(checks: Sequence[FitCheck]) -> dict[str, Callable[[Any], None]]:
    """For each result with explained cells, a function that puts R's numbers in their place."""
    found = {
        x.key: [
            cell
            for cell in x.cells
            if cell.verdict == "explained" or (cell.verdict == "match" and cell.reason)
        ]
        for x in checks
    }
    drawn = {x.key: lcmcr.patch(x.fit) for x in checks if x.fit.package == "LCMCR"}
    return {key: partial(_patch, cells=cells) for key, cells in found.items() if cells} | drawn


def _patch(result: Any, cells: Sequence[Cell]) -> None:
    numbers = ((_number(cell.value), _number(cell.expected)) for cell in cells)
    theirs = {a: np.nan if b is None else b for a, b in numbers if a and a == a and a % 1}
    swap = np.vectorize(lambda x: theirs.get(x, x), otypes=[float])

    def visit(parts: Any) -> None:
        for key, part in parts.items():
            if isinstance(part, Mapping):
                visit(part)
            elif isinstance(part, float):
                parts[key] = theirs.get(part, part)
            elif (
                np.size(part)
                and getattr(getattr(part, "values", part), "dtype", None) == np.float64
            ):
                parts[key] = part.copy()
                parts[key][... if isinstance(part, np.ndarray) else slice(None)] = swap(part)

    visit(result)
    for cell in cells:  # what has no value of its own, such as NaN, is found by its place
        table, value = result.get(cell.part), _number(cell.expected)
        if (
            isinstance(table, pd.DataFrame)
            and cell.column in table
            and (len(table) == 1 or cell.row in table.index)
        ):
            table.loc[table.index[0] if len(table) == 1 else cell.row, cell.column] = value
        elif isinstance(table, pd.Series) and cell.row in table.index:
            table[cell.row] = value
