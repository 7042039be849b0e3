"""Prove scripts on one table, and hold their ports to live R on tables that differ in kind.

Each script reads `FILE` and sets `x`. On every other table the port must give R's `x`, unless
`stops` says that it stops there, or R itself does.
"""

import contextlib
import io
import warnings

import numpy as np
import pytest
from port.snippets import Batch

from pycrr.compat import base
from rref.cells import RTOL
from rref.port.outline import compare_outline
from rref.port.output import preamble
from rref.report.text import non_matches

FILE = "first.csv"


def right_or_stops(start, codes, tables, *packages, stops=None, rtol=RTOL):
    """A test for each of `codes`. `tables` holds text by name, and the first is proved on.

    `stops` gives, for some codes, the names of the tables on which the port is to stop. Rules
    that are `loose` need its `rtol`.
    """
    names = list(tables)
    files = {f"{name}.csv": text for name, text in tables.items()}
    scripts = [
        f"{start}\n{code}\nx".replace(FILE, f"{name}.csv") for name in names for code in codes
    ]
    batch = Batch(scripts, packages, files)

    @pytest.mark.live(*packages)
    @pytest.mark.parametrize("i", range(len(codes)), ids=[" ".join(x.split())[:60] for x in codes])
    def test(i, tmp_path):
        batch.check(i)
        program, faults, stopped, compared = batch.proof(i).program, [], {}, 0
        for k, name in enumerate(names[1:], 1):
            statements = batch.traces[k * len(codes) + i].statements
            if any(x.status != "done" for x in statements):
                continue
            compared += 1
            (tmp_path / FILE).write_text(tables[name], encoding="utf-8")
            try:
                ours = _run(program, tmp_path)["x"]
            except base.NotPorted as error:
                stopped[name] = str(error)
                continue
            except Exception as error:
                error.add_note(f"On the table {name}")
                raise
            theirs = [x.values["x"] for x in statements if "x" in x.values][-1]
            cells = compare_outline(name, "x", ours, theirs, "r-live", rtol)
            faults += [
                f"{name}: {x}" for x in non_matches([x for x in cells if x.verdict != "match"])
            ]
        assert not faults, "\n".join([*_lines(program), *faults])
        assert set(stopped) == set((stops or {}).get(codes[i], "").split()), stopped
        assert compared, "R stopped on every other table."

    return test


def _lines(program):
    return [line for block in program.ported for line in block.lines]


def _run(program, folder):
    space = {"__file__": str(folder / "ported.py"), "__name__": "ported"}
    with (
        pytest.MonkeyPatch.context() as patch,
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
    ):
        patch.setitem(base.OVERRIDES, "inputs", folder)
        patch.setitem(base.OVERRIDES, "outputs", folder / "outputs")
        patch.setitem(base.OVERRIDES, "stored", program.stored)
        exec("\n".join([preamble(program), *_lines(program)]), space)
    return space
