"""Run the translation beside R, on the script's inputs and on others, until it is settled."""

import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from pycrr.errors import NoEstimateError
from rref.bridge import Session
from rref.files import write_files
from rref.port.again import Again
from rref.port.alterations import RESAMPLED, TEXT, Alteration, Inputs
from rref.port.checks import R_RUNS, Check
from rref.port.fits import FitCheck, judge_fits
from rref.port.flow import Block, heads_in
from rref.port.mending import Mending
from rref.port.output import ALTERED, INPUTS
from rref.port.program import Program, copy_inputs
from rref.port.script import Script
from rref.port.trace import Job, Trace
from rref.port.trial import Case, Trial

_SETUP = {"library", "require", "p_load", "Sys.setlocale", "Sys.setenv", "conflict_prefer"}
_SEARCHES = {"optim", "uniroot", "optimize", "optimise", "fisher.test"}
_SEARCHES |= {"estimatepopulation.0", "estimatepopulation", "modelfit", "stepwisefit"}  # by glm
_MOST_ROUNDS = 60
_SLOW = 2.0  # seconds for one run of the port
_MOST_CALLS = 200  # of R from one line, past which the statement around it had better stay in R
# The changes in kind may take this many times R's own time, and so many seconds more.
_SHARE, _SECONDS = 2.0, 7.0


class Proof:
    """Settles a program. `folder` is where the port's files are gathered.

    Attributes
    ----------
    careful
        Blocks to take in their general form from the start.
    trials
        The last on each set of inputs, the script's own first.
    untried
        The sets on which R did not finish in time.
    refused
        R's fits for which pycrr finds no estimate.
    unsteady
        By index, the places of the blocks for which R does not repeat its own result.
    """

    def __init__(
        self,
        program: Program,
        script: Script,
        job: Job,
        folder: Path,
        tell: Callable[[str], object] = str,
    ) -> None:
        self.program, self.script, self.job = program, script, job
        self.folder, self.tell = folder, tell
        self.careful: set[int] = set()
        self.trials: list[Trial] = []
        self.untried: list[Case] = []
        self.refused: list[FitCheck] = []
        self.unsteady: dict[int, str] = {}
        self.notes: list[str] = []
        self._mending = Mending(program)
        self.retried = self._mending.retried
        self._own = Case(INPUTS, traced=program.trace)
        in_r = sum(x.seconds for x in program.trace.statements)
        self._spare_seconds, self._port_seconds = _SHARE * in_r + _SECONDS, 0.0
        self._repeats: list[Trace] = []
        self._rounds = 0

    def settle(self, resampling: bool = True) -> None:
        """Without `resampling`, R is not run again, and only the script's own inputs are tried."""
        with ExitStack() as stack:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="rref-port-"))
            self._scratch, self._asking = Path(scratch), resampling
            self._live = stack.enter_context(Session())
            trace = self.program.trace
            self._again = stack.enter_context(Again(trace, self.script, self.job, self._scratch))
            self._build()
            copy_inputs(self.program, self.folder / INPUTS)
            files = {name: self.folder / INPUTS / name for name in self.program.inputs}
            inputs = Inputs(files if resampling else {}, self.program.stored["words"]["mentions"])
            others = list(self._case(inputs, [RESAMPLED]))
            self._settle_own()
            others += self._in_kind(inputs)
            if inputs.unread:
                self.notes.append(f"Not changed, for its format: {', '.join(inputs.unread)}.")
            while self._mended_others(others, inputs) or self._mended_draws():
                self._build()
                self._settle_own()
        if self.program.uses_r:
            self.program.stored["journal"] = self.trials[0].run.journal

    def _build(self) -> None:
        self.tell("translating")
        self.program.build(self._mending.choices(self.careful))

    def _case(self, inputs: Inputs, alterations: Sequence[Alteration]) -> Iterator[Case]:
        if contents := inputs.altered(alterations):
            name = "+".join(x.name for x in alterations)
            case = Case(name if name == RESAMPLED.name else f"{ALTERED}/{name}", alterations)
            write_files(contents, self.folder / case.name)
            case.traced = None if TEXT in alterations else self._run_r(case)
            yield case

    def _in_kind(self, inputs: Inputs) -> list[Case]:
        """As many sets of inputs as there is time for."""
        ran = [x.statement for x in self.program.blocks if self._runs_again(x)]
        seconds = self._port_seconds
        # R and the port run side by side, but share the machine.
        each = max(sum(x.seconds for x in ran if not x.attached), seconds) + seconds / 2 + 0.05
        groups = inputs.groups(int(self._spare_seconds / each))
        return [case for group in (*groups, [TEXT]) for case in self._case(inputs, group)]

    def _runs_again(self, block: Block) -> bool:
        sets_up = block.statement.attached or heads_in([block]) & _SETUP
        return block.ran and bool(not block.left or (sets_up and not block.defines))

    def _run_r(self, case: Case, only: Sequence[Check] = (), **how: Any) -> "Future[Trace]":
        """Start R on the statements that are in the port, or on those that `only` depend on."""
        blocks = self.program.blocks
        needed = {x.index for check in only for x in self.program.upstream(blocks[check.index - 1])}
        spare = {
            x.index for x in self.program.ported if only and x.index not in needed and not x.twinned
        }
        skip = spare | {x.index for x in blocks if not self._runs_again(x)}
        dropped = (node for block in self.program.ported for node in block.found.dropped)
        drop = [x.id for x in dropped if x.id and not any(y.head in _SETUP for y in x.walk())]
        return self._again.start(self.folder / case.name, skip, drop, **how)

    def _settle_own(self) -> None:
        """Mend until the script's own inputs show no fault that can be."""
        while True:
            start = time.process_time()
            self.trials = [self._trial(self._own)]
            in_r = (x.statement.seconds for x in self.program.ported if x.blocked or x.twinned)
            self._port_seconds = time.process_time() - start + sum(in_r)
            if not self._mended(self.trials):
                break
            self._build()
        if not self.trials[0].judged:
            self.trials[0].judge()

    def _mended_others(self, cases: list[Case], inputs: Inputs) -> bool:
        """A slow port is mended at its first fault, since all trials must then be made again."""
        waiting, slow = list(cases), self._port_seconds > _SLOW
        while waiting:
            if not self._is_ready(case := waiting.pop(0)):
                continue
            trial = self._trial(case)
            if len(case.alterations) > 1 and not slow and any(map(trial.differs, trial.cells)):
                # Find which change it was, so that the port does not stop on the others too.
                singles = [x for change in case.alterations for x in self._case(inputs, [change])]
                shutil.rmtree(self.folder / case.name)
                at = cases.index(case)
                cases[at : at + 1], waiting[:0] = singles, singles
                continue
            self.trials.append(trial)
            if slow and self._mended([trial]):
                return True
        return self._mended(self.trials[1:])

    def _mended_draws(self) -> bool:
        """Random output comes last, and on resampled inputs only if there is time."""
        quick = R_RUNS * self._port_seconds < self._spare_seconds
        drawn = [x for x in self.trials[: None if quick else 1] if x.add_draws()]
        for trial in drawn:
            self._compare(trial)
        return self._mended(drawn)

    def _is_ready(self, case: Case) -> bool:
        """Whether R got through in time. If not, the port might not either."""
        self.tell(f"running the script on {case.words}")
        slow = case.trace and any(x.status in ("timeout", "running") for x in case.trace.statements)
        if slow and case not in self.untried:
            self.untried.append(case)
        return not slow

    def _mended(self, trials: Sequence[Trial]) -> bool:
        """Take one step for each faulty block. Returns whether any was taken."""
        stepped: set[int] = set()
        for trial in trials if self._rounds < _MOST_ROUNDS else ():
            for block in self._mending.faults(trial):
                if block.index not in stepped and self._take_step(trial, block):
                    stepped.add(block.index)
        self._rounds += bool(stepped)
        self._mending.hurried = self._rounds * self._port_seconds > self._spare_seconds / 2
        return bool(stepped)

    def _take_step(self, trial: Trial, block: Block) -> bool:
        error = trial.errors.get(block.index)
        if isinstance(error, NoEstimateError) and trial.name == INPUTS:
            checks = [x for x in trial.evidence.fits if x.fit.statement == block.index]
            judge_fits(checks, trial.run, trial.trace, self.job.timeout)
            self.refused += checks
        if block.whole and not error and self._is_unsteady(block):
            self.unsteady[block.index] = block.place
            return True
        return self._mending.mend(trial, block)

    def _is_unsteady(self, block: Block) -> bool:
        """Whether two runs of R alone, made in the same way, give a statement other results."""
        if self._asking and not self._repeats:
            self._repeats = [self._run_r(self._own).result() for _ in range(2)]
        runs = (x for trace in self._repeats for x in trace.statements if x.index == block.index)
        results = [(x.values, x.printed) for x in runs if x.status == "done"]
        return len(results) == 2 and repr(results[0]) != repr(results[1])

    def _trial(self, case: Case) -> Trial:
        settings = {"session": self._live, "timeout": self.job.timeout, "most_calls": _MOST_CALLS}
        if case.name == INPUTS:
            self.program.stored["tables"] = {}

        def executed() -> Trial:
            folders = self.folder, self._scratch
            trial = Trial(self.program, case, folders, self.job, settings, self.tell)
            return trial.execute(self.unsteady)

        trial = executed()
        if case.traced is None and not trial.stop:
            case.traced = self._run_r(case)
            trial = executed()
        if not (trial.errors and case.name == INPUTS):  # that would be mended, and then compared
            self._compare(trial)
        return trial

    def _compare(self, trial: Trial) -> None:
        trial.judge()
        if self._asking and (self._tighten(trial) | self._vary(trial)):
            trial.judge()

    def _tighten(self, trial: Trial) -> bool:
        """Ask R for second values, if a difference may come from where a search stopped."""
        case, blocks = trial.case, self.program.blocks
        checks = [
            x
            for x in trial.evidence.differing(trial.cells)
            if x.index not in case.tight
            and heads_in(self.program.upstream(blocks[x.index - 1])) & _SEARCHES
        ]
        if checks:
            self.tell("asking R for second values")
            run = self._run_r(case, checks, tight=True, timeout=self.job.timeout).result()
            done = {x.index: x for x in run.statements if x.status == "done"}
            case.tight |= {x.index: done.get(x.index) for x in checks}
        return bool(checks)

    def _vary(self, trial: Trial) -> bool:
        """Ask R how much its own random output varies, if the port's spread does not cover it."""
        case, differing = trial.case, trial.evidence.differing(trial.cells)
        checks = [x for x in differing if x.random and x.index not in case.errors]
        if not checks:
            return False
        self.tell("running the script with other seeds")
        runs = [self._run_r(case, checks, reseed=i).result().statements for i in range(1, R_RUNS)]
        for check in checks:
            done = (x[check.index - 1] for x in runs if len(x) >= check.index)
            every = [check, *(check.holding(statement, False) for statement in done)]
            case.errors[check.index] = {}
            for name, theirs in check.numbers.items():
                rows = [x.numbers.get(name, []) for x in every]
                if len(rows) == R_RUNS and all(len(row) == len(theirs) for row in rows):
                    spread = np.array(rows, dtype=float).std(axis=0, ddof=1)
                    case.errors[check.index][name] = np.nan_to_num(spread).tolist()
        return True
