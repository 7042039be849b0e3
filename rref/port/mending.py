"""What to try next for a statement that does not give R's values."""

import re
from collections import defaultdict
from collections.abc import Iterator

from pycrr.compat import base
from pycrr.errors import NoEstimateError, PycrrError
from rref.outcome import spell
from rref.port.flow import Block
from rref.port.output import INPUTS
from rref.port.program import Choices, Program
from rref.port.trial import Trial

_SCRATCH = re.compile(r"\S*rref-port-\w+[/\\]port[/\\]")  # the port is not yet in its place
NO_ESTIMATE = "R gave a figure, but pycrr finds no estimate: do not publish R's."


class Mending:
    """Takes each faulty block one step further at a time.

    The steps are: its general form; that of all it depends on; a stop on such data, if they are of
    another kind; R for the statement; and R for the values that it uses too.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._tried: dict[int, set[str]] = defaultdict(set)
        self._careful: dict[int, set[int]] = defaultdict(set)
        self._guards: dict[int, tuple[set[str], str]] = {}  # by the faulty block, with the reason
        self._aside: set[int] = set()
        self._in_r: dict[int, str] = {}
        self._lost: dict[int, str] = {}
        self._apart = False
        self.hurried = False
        self.retried: list[str] = []

    def choices(self, careful: set[int]) -> Choices:
        every = careful.union(*self._careful.values())
        guards: dict[int, set[str]] = defaultdict(set)
        for index, (kinds, _) in self._guards.items():
            for reader in self._readers(index):
                guards[reader] |= kinds
        return Choices(every, guards, self._aside, self._in_r, self._lost, self._apart)

    def faults(self, trial: Trial) -> Iterator[Block]:
        """The blocks at which the port first goes wrong.

        On the script's own inputs, a fit that differs is a finding to report, and no fault to hide.
        """
        own = trial.name == INPUTS

        def wrong(index: int) -> bool:
            return trial.differs(index) or trial.fit_differs(index)

        for block in self._program.ported:
            if block.index in trial.errors:
                yield block
            elif wrong(block.index) and not any(map(wrong, block.sources)):
                yield from [block] * (not (own and trial.fit_differs(block.index)))

    def mend(self, trial: Trial, block: Block) -> bool:
        """Take the next step for a block. Returns whether there was one."""
        error = trial.errors.get(block.index)
        if error and trial.name != INPUTS and not trial.case.in_kind and self._unguard(block):
            return True
        if error and trial.name != INPUTS and not self._is_unfair(trial, block, error):
            return self._mend_stop(block, error)
        if not block.whole and not _is_final(error) and self._generalize(trial, block):
            return True
        self._careful.pop(block.index, None)  # it did not help
        if trial.case.in_kind and self._guard(trial, block):
            return True
        if not block.whole and block.index not in self._in_r:
            self._in_r[block.index] = _reason(trial, block)
        elif not self._apart:
            self._apart = True
        elif error and trial.name == INPUTS and block.index not in self._lost:
            self._lost[block.index] = f"It failed in R too: {_sentence(error)}"
        else:
            return False
        return True

    def _is_unfair(self, trial: Trial, block: Block, error: BaseException) -> bool:
        """Whether the port stops on data that are only resampled, and R could go on."""
        meant = isinstance(error, NoEstimateError) or block.reads_table or block.whole
        return not trial.case.in_kind and not meant

    def _mend_stop(self, block: Block, error: BaseException) -> bool:
        """To stop is fair on data of another kind, but R's number is better."""
        if not (isinstance(error, base.NotPorted | PycrrError) or block.whole or self.hurried):
            if self._once(block, "near"):
                self._careful[block.index] |= self._near(block)
                return True
            if self._careful.get(block.index) and "wide" not in self._tried[block.index]:
                del self._careful[block.index]
                return True
        if not block.gated and block.index not in self._aside and self._program.is_spare(block):
            self._aside.add(block.index)
            return True
        return False

    def _generalize(self, trial: Trial, block: Block) -> bool:
        wide = {x.index for x in self._program.upstream(block)}
        for step, indexes in (("near", self._near(block)), ("wide", wide)):
            skipped = self.hurried and (step == "near" or self._program.is_spare(block))
            if self._once(block, step) and not skipped and indexes - self._careful[block.index]:
                self._careful[block.index] |= indexes
                self.retried.append(f"{'; '.join(block.lines)}: {_reason(trial, block)}")
                return True
        return False

    def _guard(self, trial: Trial, block: Block) -> bool:
        """Stop on such data, where that keeps a figure in Python."""
        kinds = {x.guard for x in trial.case.alterations} - {""}
        before = self._guards.get(block.index, (set(), ""))[0]
        useless = self._program.is_spare(block) or self._program.blocker(block)
        if useless or kinds <= before or not self._readers(block.index):
            self._guards.pop(block.index, None)
            return False
        self._guards[block.index] = kinds | before, _reason(trial, block)
        return True

    def _unguard(self, reader: Block) -> bool:
        """A guard that stops even resampled data would leave the port of no use."""
        causes = [index for index in self._guards if reader.index in self._readers(index)]
        self._in_r |= {index: self._guards.pop(index)[1] for index in causes}
        return bool(causes)

    def _readers(self, index: int) -> list[int]:
        upstream = self._program.upstream(self._program.blocks[index - 1])
        return [x.index for x in upstream if x.reads_table]

    def _near(self, block: Block) -> set[int]:
        return {x.index for x in self._program.upstream(block) if x.defines or x is block}

    def _once(self, block: Block, step: str) -> bool:
        new = step not in self._tried[block.index]
        self._tried[block.index].add(step)
        return new


def _is_final(error: BaseException | None) -> bool:
    """Whether another form of the Python would fail in the same way."""
    return isinstance(error, NoEstimateError) or str(error).startswith("Stopped at")


def _sentence(error: BaseException) -> str:
    kind = "" if isinstance(error, PycrrError | base.NotPorted) else f"{type(error).__name__}: "
    text = _SCRATCH.sub("", str(error))
    return f"{kind}{' '.join(text.split()).rstrip('.')[:300]}."


def _reason(trial: Trial, block: Block) -> str:
    where = f" on {trial.case.words}" * (trial.name != INPUTS)
    if error := trial.errors.get(block.index):
        lead = (
            NO_ESTIMATE if isinstance(error, NoEstimateError) else f"Its translation failed{where}."
        )
        return f"{lead} {_sentence(error)}"
    fits = (cell for x in trial.evidence.fits if x.fit.statement == block.index for cell in x.cells)
    cell = next(x for x in (*trial.cells.get(block.index, ()), *fits) if x.verdict == "differs")
    values = f"It is {spell(cell.value)[:60]}, where R has {spell(cell.expected)[:60]}."
    detail = values if cell.value is not None or cell.expected is not None else cell.reason
    return f"Its translation differed from R{where}, at {cell.cell}. {detail}"
