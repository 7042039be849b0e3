"""Test rules against live R: many scripts in one R process, each translated and compared.

CASES = ["x <- c(3, 1, 2); rev(sort(x))", ...]
test_rules = agree_with_r(CASES, "dplyr")
"""

import functools
import tempfile
from pathlib import Path

import pytest

from rref.bridge import Session
from rref.port.program import Program
from rref.port.proof import Proof
from rref.port.script import Chunk, Script
from rref.port.trace import Job, failure, trace_scripts
from rref.report.text import non_matches


class Batch:
    """Scripts that R runs together, on first use. `files` are written to their folder first."""

    def __init__(self, codes, packages=(), files=None, keep_going=False):
        self.job = Job(keep_going=keep_going)
        self.codes, self.packages, self.files = list(codes), packages, files or {}
        self._keep = tempfile.TemporaryDirectory()
        self.folder = Path(self._keep.name)

    @functools.cached_property
    def traces(self):
        (home := self.folder / "home").mkdir()
        for name, content in self.files.items():
            (home / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        start = "".join(f"suppressMessages(library({name})); " for name in self.packages)
        self.scripts = [Script(home / "case.R", [Chunk(1, start + code)]) for code in self.codes]
        with Session() as r:
            traces = trace_scripts(self.scripts, r, self.folder / "trace", self.job)
        for trace in traces:
            trace.r = None
        return traces

    def proof(self, i, careful=False):
        trace = self.traces[i]
        proof = Proof(
            Program(trace), self.scripts[i], Job(), Path(tempfile.mkdtemp(dir=self.folder))
        )
        if careful:
            proof.careful = {statement.index for statement in trace.statements}
        proof.settle(resampling=False)
        return proof

    def check(self, i, careful=False, at_once=True):
        """Every statement is translated, `at_once` in its plain form, and agrees with R."""
        proof = self.proof(i, careful)
        program, trial = proof.program, proof.trials[0]
        cells = [cell for part in trial.cells.values() for cell in part]
        problems = [failure(program.trace, x) for x in program.trace.statements]
        problems += [f"{x.title}: {x.blocked}" for x in program.blocks if x.blocked]
        wrong = [cell for cell in cells if cell.verdict == "differs"]
        problems += [*dict.fromkeys(cell.table for cell in wrong), *non_matches(wrong)]
        problems += [cell.reason for cell in cells if "could not describe" in cell.reason]
        problems += proof.retried * at_once
        source = "\n".join(line for block in program.ported for line in block.lines)
        assert not any(problems), "\n".join(
            [self.codes[i], source, "-" * 9, *filter(None, problems)]
        )
        assert any(cell.verdict == "match" for cell in cells), (
            "Nothing was compared. Print a value."
        )
        return source


def agree_with_r(codes, *packages, files=None):
    """A test with one case for each script. Each must print what it computes."""
    batch = Batch(codes, packages, files)

    @pytest.mark.live(*packages)
    @pytest.mark.parametrize("i", range(len(codes)), ids=[" ".join(x.split())[:60] for x in codes])
    def test(i):
        batch.check(i)

    test.batch = batch
    return test
