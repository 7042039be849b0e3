"""The port on one set of inputs, beside R's run on the same."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rref.cells import Cell, failed, unavailable
from rref.port.alterations import RESAMPLED, Alteration, in_words
from rref.port.checks import Check
from rref.port.evidence import Evidence
from rref.port.fits import FitCheck, judge_fits
from rref.port.flow import Block, heads_in
from rref.port.output import INPUTS, PORTED, preamble
from rref.port.program import Program
from rref.port.running import Run, fit_family
from rref.port.trace import Fit, Job, Statement, Trace, failure

_UNSTEADY = "R itself gives another result each time that it runs {place}."


@dataclass(eq=False)
class Case:
    """A set of inputs, in the port's folder `name`, and what R has done with it.

    Attributes
    ----------
    traced
        R's run, or None while R has not been asked.
    journals
        What R did for the port's R lines.
    tight, errors
        By statement: its run with R's searches taken to convergence, and the spread of its random
        output over other seeds.
    """

    name: str
    alterations: Sequence[Alteration] = ()
    traced: "Future[Trace] | Trace | None" = None
    journals: list[list[Any]] = field(default_factory=list)
    tight: dict[int, Statement | None] = field(default_factory=dict)
    errors: dict[int, dict[str, list[float]]] = field(default_factory=dict)

    @property
    def trace(self) -> Trace | None:
        return self.traced.result() if isinstance(self.traced, Future) else self.traced

    @property
    def words(self) -> str:
        return in_words(self.alterations) or "the script's inputs"

    @property
    def in_kind(self) -> bool:
        """Whether the inputs are of another kind. Then draws and whole fits are not held."""
        return any(x is not RESAMPLED for x in self.alterations)


class Trial:
    """Runs the port, block by block, and gathers R's results for each.

    Attributes
    ----------
    errors
        By block, why the port stopped where R did not.
    stop, r_stop
        On other inputs than the script's: the block at which the port ends, and why R failed.
    """

    def __init__(
        self,
        program: Program,
        case: Case,
        folders: tuple[Path, Path],
        job: Job,
        settings: Mapping[str, Any],
        tell: Callable[[str], object],
    ) -> None:
        self.program, self.case, self.name, self.trace = program, case, case.name, case.trace
        self._folders, self._job, self._settings, self._tell = folders, job, settings, tell
        self.evidence = Evidence([], [])
        self.errors: dict[int, BaseException] = {}
        self.cells: dict[int, list[Cell]] = {}
        self.stop: Block | None = None
        self.r_stop, self.judged = "", False
        self._waiting: list[Check] = []
        self._runs: list[Run] = []
        self.run = self._new_run(settings={**settings, "learning": case.name == INPUTS})

    def _new_run(self, **options: Any) -> Run:
        folder, scratch = self._folders
        outputs = Path(tempfile.mkdtemp(dir=scratch))
        options = {"settings": self._settings, "journals": self.journals()} | options
        stored, most = self.program.stored, self._job.most
        self._runs.append(
            Run(folder / PORTED, folder / self.name, outputs, stored, most, **options)
        )
        return self._runs[-1]

    def journals(self, earlier: bool = True) -> list[list[Any]]:
        own = [run.journal for run in self._runs if run.journal]
        every = [*own, *self.case.journals] if earlier else own
        return [x for i, x in enumerate(every) if x not in every[:i]]

    def execute(self, unsteady: Mapping[int, str]) -> "Trial":
        broken: set[int] = set()
        with self.run.watching():
            self.run.execute(preamble(self.program))
            for block in self.program.ported:
                self._tell(f"{block.place}{f', on {self.case.words}' * (self.name != INPUTS)}")
                if not self._step(block, broken, unsteady):
                    broken.add(block.index)
                if self.run.stopped and self.name != INPUTS:
                    self.stop = block
                    break
        self.case.journals = self.journals()
        return self

    def _step(self, block: Block, broken: set[int], unsteady: Mapping[int, str]) -> bool:
        """Run a block. Returns whether what follows from it can be compared."""
        run, upstream = self.run, self.program.upstream(block)
        set_before, printed = {key: len(x) for key, x in run.values.items()}, len(run.output)
        calls = run.calls.copy()
        error = run.execute("\n".join(block.lines))
        if block.sources & broken:
            return False
        if block.omitted or (block.whole and not block.in_r):  # it has nothing to compare
            return self._passed(block, error)
        if not (statement := self._done_in_r(block)):
            if error and self.trace is None:  # where R ran and failed too, it is no fault
                self.errors[block.index] = error
            return False
        self.evidence.fits += self._fits(block, calls)
        if not self._passed(block, error):
            return False
        random = any(x.found.random for x in upstream)
        if place := next((unsteady[x.index] for x in upstream if x.index in unsteady), ""):
            reason = _UNSTEADY.format(place=place)
            self.cells[block.index] = [unavailable(block.title, "statement", reason, "r-live")]
        elif not (random and self.case.in_kind):
            check = Check(
                index=block.index,
                title=block.title,
                place=block.place,
                values=[
                    (word, x, len(run.values[x]) - 1, None)
                    for word, x in block.variables.items()
                    if len(run.values.get(x, ())) > set_before.get(x, 0)
                ],
                output=(printed, len(run.output)),
                random=random,
                loose=any(x.found.loose for x in upstream),
            )
            checks = self._waiting if random else self.evidence.checks
            checks.append(check.holding(statement, _only_text(upstream)))
        return True

    def _passed(self, block: Block, error: BaseException | None) -> bool:
        if error:
            self.errors[block.index] = error
        return not error

    def _done_in_r(self, block: Block) -> Statement | None:
        if self.trace is None or block.index > len(self.trace.statements):
            return None
        statement = self.trace.statements[block.index - 1]
        if statement.status in ("done", "quit"):
            return statement
        self.r_stop = self.r_stop or failure(self.trace, statement)
        return None

    def _fits(self, block: Block, before: Any) -> list[FitCheck]:
        """A statement's calls, where the port made as many as R and so they can be paired."""
        assert self.trace is not None
        run, own = self.run, [fit for fit in self.trace.fits if fit.statement == block.index]
        passed, checks = self.trace.statements[block.index - 1].passed, []
        if any(x.found.random for x in self.program.upstream(block)):
            return []
        for family in dict.fromkeys(fit_family(fit.name) for fit in own):
            alike = [fit for fit in own if fit_family(fit.name) == family]
            names = {fit.name for fit in alike}
            total = sum(passed.get(x) or sum(fit.name == x for fit in alike) for x in names)
            made = run.calls[family] - before[family]
            last = run.fits.get(f"{family} {run.calls[family]}", [0])[0]
            if made != total and not (0 < made < total and isinstance(last, Exception)):
                continue
            checks += [
                FitCheck(
                    fit_title(self.trace, block, fit, i, total),
                    f"{family} {before[family] + i}",
                    fit,
                )
                for i, fit in enumerate(alike[: min(made, self._job.most)], 1)
                if not (fit.error or fit.unsupported)
            ]
        return sorted(checks, key=lambda check: check.fit.id)

    def add_draws(self) -> bool:
        """Take in the random output, which costs several more runs. Returns whether any is new."""
        waiting, self._waiting = self._waiting, []
        self.evidence.checks = sorted([*self.evidence.checks, *waiting], key=lambda x: x.index)
        return bool(waiting)

    def judge(self) -> "Trial":
        """Give each block its cells, with the second values that R has so far given."""
        self._tell("comparing")
        evidence, case, self.judged = self.evidence, self.case, True
        for check in evidence.checks:
            check.errors = case.errors.get(check.index, {})
        seconds = ((x, case.tight.get(x.index)) for x in evidence.checks)
        evidence.tight = [x.holding(done, x.words is not None) for x, done in seconds if done]
        judge_fits(evidence.fits, self.run, self.trace, self._job.timeout, held=not case.in_kind)
        self.cells |= evidence.cells(self.run, self._rerun, "r-live")
        for index, error in self.errors.items() if self.name == INPUTS else ():
            reason = f"The port stopped, and R did not. {type(error).__name__}: {error}"
            title = self.program.blocks[index - 1].title
            self.cells[index] = [failed(title, "statement", reason, "r-live")]
        self.case.journals = self.journals()
        return self

    def _rerun(self, **options: Any) -> Run:
        self._tell("running the port again")
        run = self._new_run(**options)
        with run.watching():
            run.execute(preamble(self.program))
            for block in self.program.ported:
                run.execute("\n".join(block.lines), halt=self.name != INPUTS)
        return run

    def differs(self, index: int) -> bool:
        return any(cell.verdict == "differs" for cell in self.cells.get(index, ()))

    def fit_differs(self, index: int) -> bool:
        fits = (x for x in self.evidence.fits if x.fit.statement == index)
        return any(cell.verdict == "differs" for x in fits for cell in x.cells)


def fit_title(trace: Trace, block: Block, fit: Fit, number: int, total: int) -> str:
    statement, title = block.statement, f"{trace.place(fit.line, fit.file)}: {fit.short_name}"
    if not (fit.file == statement.file and statement.line <= fit.line <= statement.last):
        title += f", from {block.place}"
    return title + f", call {number:,} of {total:,}" * (total > 1)


def _only_text(upstream: list[Block]) -> bool:
    """Whether all that a statement printed came from cat and its like, so its words are fixed."""
    block = upstream[-1]
    code = [x for x in upstream if x.defines or x is block]
    heads = heads_in(code)
    laid_out = ("print", "write.", "kable", "summary", "step", "estimate")
    return (
        bool(heads & {"cat", "message", "writeLines"})
        and not any(x.startswith(laid_out) for x in heads)
        and not (block.statement.wrote or any(x.blocked for x in code))
    )
