"""Run a script and a Python file on the same inputs, real and altered, and compare them."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pycrr.errors import DataError
from rref.bridge import Session
from rref.cells import LOOSE_RTOL, RTOL, Cell, failed
from rref.files import write_files
from rref.outcome import Outcome, spell
from rref.port.again import Again
from rref.port.alterations import RESAMPLED, TEXT, Inputs, in_words
from rref.port.api import checked_job, traced_program
from rref.port.checks import R_RUNS
from rref.port.flow import heads_in
from rref.port.program import Program, copy_inputs
from rref.port.registry import registry
from rref.port.report import changes_tried
from rref.port.script import read_script
from rref.port.trace import Trace, failure
from rref.prove.comparing import Comparison, Habits, Key
from rref.prove.matching import Figure
from rref.prove.python import Python, Ran, copy_folder

_REAL = "the script's inputs"
_SHARE, _SECONDS = 2.0, 40.0  # the changes in kind may take this many runs of both, and this long


def prove(
    script: Path,
    port: Path,
    *,
    cwd: Path | None = None,
    inputs: Path | None = None,
    arguments: Sequence[str] = (),
    timeout: float = 600,
    tell: Callable[[str], object] = str,
) -> Outcome:
    """Do what `rref prove` does. `tell` is given each step's name as it starts."""
    job = checked_job(cwd, timeout, arguments=arguments)
    code, folder = read_script(script), (cwd or script.parent).resolve()
    if port.suffix.lower() != ".py" or not port.is_file():
        raise DataError(
            f"{port} is no Python file. Name the R script first, and then the .py file."
        )
    if inputs and not inputs.is_dir():
        raise DataError(f"--inputs is {inputs}, which is no folder. Name one with the new files.")
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rref-"))).resolve()
        copy_folder(folder, home := scratch / "folder")
        tell("running the script")
        job = replace(job, folder=home, confined=True, origin=str(folder))
        program = traced_program(code, stack.enter_context(Session()), scratch / "trace", job)
        _check_ran(program, home, folder)
        paths = {name: Path(entry["path"]) for name, entry in program.inputs.items()}
        places = {
            k: x.relative_to(y)
            for k, x in paths.items()
            for y in (folder, home)
            if x.is_relative_to(y)
        }
        python = Python(port.resolve(), folder, places, arguments, scratch)
        again = stack.enter_context(Again(program.trace, code, job, scratch))
        prover = _Prover(program, python, again, timeout, tell)
        prover.run(inputs)
        return prover.outcome(f"{port.name} against {script.name}")


def _check_ran(program: Program, home: Path, folder: Path) -> None:
    trace = program.trace
    if not trace.finished:
        why = next((text for x in trace.statements if (text := failure(trace, x))), trace.death)
        raise DataError(f"{why.replace(str(home), str(folder))} Mend that first.")
    if not any(block.figure for block in program.blocks):
        raise DataError(f"{trace.name} prints and writes no figure. Have it print its results.")


class _Prover:
    def __init__(
        self,
        program: Program,
        python: Python,
        again: Again,
        timeout: float,
        tell: Callable[[str], object],
    ) -> None:
        self.program, self.python, self.again = program, python, again
        self.timeout, self.tell = timeout, tell
        self.cells: list[Cell] = []
        self.notes: list[str] = []
        self.tried: list[dict[str, Any]] = []
        self.first: dict[str, Any] | None = None
        self._habits = Habits()
        drawn = {x.statement for x in program.trace.fits if x.package == "LCMCR"}
        drawn |= {x.index for x in program.blocks if x.statement.drew}
        self._random = {x.index for x in program.blocks if drawn & {x.index, *x.sources}}
        # A plot is not drawn again, since it may fail where the figures do not.
        self._skip = [x.index for x in program.blocks if x.omitted == registry().left_out["plot"]]

    def run(self, own: Path | None) -> None:
        copy_inputs(self.program, real := self.python.scratch / "real")
        sets = [(f"the files in {own}", self._own_set(own, real))] if own else []
        self.tell("running the Python")
        ran = self.python.run(real, self.timeout)
        if ran.stop:
            cells = [failed("the whole program", "exit", f"The Python stops: {ran.stop}", "r-live")]
        else:
            cells = self._compare(self.program.trace, ran, real)
        self._keep(_REAL, cells)
        if self.first:
            return
        sets += self._altered_sets(real, ran.seconds)
        runs = [self.again.start(folder, self._skip, keep_going=False) for _, folder in sets]
        for (words, folder), run in zip(sets, runs, strict=True):
            self.tell(f"running both on {words}")
            theirs = own and folder.name == "own"
            other = self.python.run(folder, self.timeout if theirs else 3 * ran.seconds + 20)
            self.tried.append({"change": words} | self._other(words, folder, run.result(), other))

    def _own_set(self, own: Path, real: Path) -> Path:
        names = list(self.program.inputs)
        found = [name for name in names if (own / name).is_file()]
        if not found:
            reads = f"It reads {', '.join(names)}" if names else "It reads no file"
            raise DataError(f"{own} has none of the script's input files. {reads}.")
        if kept := [name for name in names if name not in found]:
            self.notes.append(f"{own} lacks {', '.join(kept)}, so the original was used.")
        folder = shutil.copytree(real, self.python.scratch / "own")
        write_files({name: (own / name).read_bytes() for name in found}, folder)
        return folder

    def _altered_sets(self, real: Path, seconds: float) -> Iterator[tuple[str, Path]]:
        names = list(self.program.inputs)
        within = names if self.python.from_rref else list(self.python.places)
        inputs = Inputs({x: real / x for x in within}, self.program.stored["words"]["mentions"])
        if fixed := [x for x in names if x not in within or x in inputs.unread]:
            self.notes.append(f"Not changed, for its format or its place: {', '.join(fixed)}.")
        each = seconds + sum(x.seconds for x in self.program.trace.statements)
        for group in ([RESAMPLED], *inputs.groups(int(_SHARE + _SECONDS / each)), [TEXT]):
            if contents := inputs.altered(group):
                folder = self.python.scratch / "+".join(x.name for x in group)
                write_files(contents, shutil.copytree(real, folder))
                yield in_words(group), folder

    def _other(self, words: str, folder: Path, trace: Trace, ran: Ran) -> dict[str, Any]:
        why = next((text for x in trace.statements if (text := failure(trace, x))), "")
        if ran.timed_out or any(x.status in ("timeout", "running") for x in trace.statements):
            return {"outcome": "not run", "reason": why or ran.stop}
        if ran.stop:
            return {"outcome": "R stops" if why else "stops", "reason": why or ran.stop}
        cells = self._compare(trace, ran, folder, whole=not why)
        self._keep(words, [replace(x, table=f"on {words}: {x.table}") for x in cells])
        if any(cell.verdict == "differs" for cell in cells):
            return {"outcome": "differs"}
        return {"outcome": "R stops", "reason": why} if why else {"outcome": "agrees"}

    def _compare(self, trace: Trace, ran: Ran, folder: Path, whole: bool = True) -> list[Cell]:
        def figures(**how: Any) -> dict[Key, Figure]:
            self.tell("asking R for second values")
            other = self.again.start(folder, self._skip, **how).result()
            return {(x.index, x.file): x for x in self._figures(other)}

        seeds = range(1, R_RUNS) if trace is self.program.trace else ()
        comparison = Comparison(
            ran,
            self._habits if whole else replace(self._habits, sizes=(0, 0)),
            self._random,
            cache(lambda: figures(tight=True)),
            cache(lambda: [figures(reseed=i) for i in seeds]),
        )
        return comparison.cells(list(self._figures(trace)))

    def _figures(self, trace: Trace) -> Iterator[Figure]:
        rules = registry().rules
        for block, statement in zip(self.program.blocks, trace.statements, strict=False):
            # A statement that was silent on the real inputs may have a result on these.
            speaks = block.figure or (block.speaks and not block.statement.printed.strip())
            if speaks and statement.status == "done":
                heads = heads_in(self.program.upstream(block))
                loose = any(rule.loose for head in heads for rule in rules.get(head, ()))
                yield from Figure.of(statement, block.title, LOOSE_RTOL if loose else RTOL)

    def _keep(self, words: str, cells: list[Cell]) -> None:
        self.cells += cells
        if not self.first and (cell := next((x for x in cells if x.verdict == "differs"), None)):
            figure = cell.table.removeprefix(f"on {words}: ")
            values = f"R gives {spell(cell.expected)} and the Python {spell(cell.value)}."
            values = "" if cell.value is None else values
            lacking = f"R gives {spell(cell.expected)}, and the Python does not."
            text = (
                lacking if cell.lacks and cell.expected is not None else f"{values} {cell.reason}"
            )
            self.first = {"change": words, "figure": figure, "difference": text.strip()}

    def outcome(self, names: str) -> Outcome:
        notes = [*changes_tried(self.tried, "The Python"), *self.notes]
        verdict = "they agree"
        if first := self.first:
            verdict = f"they DIFFER on {first['change']}"
            notes.append(
                f"The first difference is on {first['change']}, at {first['figure']}. "
                f"{first['difference']}"
            )
        elif undecided := sum(x.verdict == "unavailable" for x in self.cells):
            verdict = f"no difference found, but {undecided:,} numbers could not be compared"
        elif self._habits.reordered:
            verdict = "they agree, but for the layout of a table"
        for title in () if self.first else self._habits.reordered:
            notes.append(
                f"At {title}: the Python has the table's numbers in another order than R. Check "
                "that each stands in its own row and column, or print them in R's order."
            )
        trace = self.program.trace
        return Outcome(
            title=f"rref prove: {names}: {verdict}",
            cells=[replace(cell, suite=trace.name, by="Python") for cell in self.cells],
            notes=notes,
            versions={f"{name} (live)": version for name, version in trace.versions.items()},
            extra={
                "agrees": not self.first,
                "first_difference": self.first,
                "alterations": self.tried,
                "inputs": list(self.program.inputs),
            },
        )
