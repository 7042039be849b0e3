"""Run blocks of chains until the median and the limits are precise enough.

The blocks and every decision depend on the table, the options and the seed alone, so the number of
workers changes nothing.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pycrr._parallel import in_order
from pycrr._progress import stage
from pycrr._typing import Bools, Floats, Ints
from pycrr.engines.chains import diagnostics
from pycrr.engines.chains.block import TUNING, ChainBlock, Trace
from pycrr.engines.chains.model import Prior, State, design_of

SHARES = (0.5, 0.025, 0.975)
LIMIT_ALLOWANCE = 3  # a limit may have this many times the median's relative error
MOST_RHAT = 1.1
PILOT_DIP = 1.5  # errors: chains are known to be stuck, so little more evidence is needed
LEAST_STEPS = 2 * TUNING
# Stuck chains show most at the quantile that parts them from the others.
_WATCHED = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975)
MOST_STEPS = 720
_WORK = 300_000_000  # cells times steps: some 40 seconds
_ROUND = 30  # steps between reports
_FIRST_CHECK = 150
_LEAST_WARM_UP = 90  # some four times what the number of classes in use takes to settle
_GOOD_RHAT = 1.05  # worth as many steps again
_LEAST_TEMPERED = 600
_SLOW = 20  # steps for one independent draw, past which tempering pays
_EARLY = 0.42  # the share of the steps after which too few are left to start afresh
_BLOCK_CELLS = 50_000  # patterns times classes times chains: enough to hide NumPy's overhead
_LEAST_WIDTH = 16  # chains in a block: NumPy is slow along a shorter last axis
_MOST_CELLS = 10_000_000  # in a block, for the memory's sake


@dataclass(frozen=True)
class Run:
    """The chains as they stand, and their draws after the warm-up.

    If the chains were tempered, `pilot` has the sizes that they drew before. `states` has the
    parameters of every chain at the end of each round in the later half of the run.
    """

    blocks: list[ChainBlock]
    trace: Trace
    precision: float
    pilot: Floats | None
    states: State

    @property
    def steps(self) -> int:
        return self.blocks[0].steps

    @cached_property
    def errors(self) -> Floats:
        """The Monte Carlo standard errors of the quantiles at `SHARES`."""
        return diagnostics.quantile_errors(self.trace.sizes, SHARES)

    @cached_property
    def rhat(self) -> float:
        return diagnostics.rhat(self.trace.sizes)

    @cached_property
    def steps_per_draw(self) -> float:
        return diagnostics.steps_per_draw(self.trace.sizes, _WATCHED)

    @property
    def imprecise(self) -> Bools:
        """Which quantiles miss the precision. Sizes are whole, so half a case always meets it."""
        allowed = self.precision * np.array([1, LIMIT_ALLOWANCE, LIMIT_ALLOWANCE])
        return self.errors > np.maximum(allowed * np.quantile(self.trace.sizes, SHARES), 0.5)

    @property
    def converged(self) -> bool:
        return self.rhat <= MOST_RHAT and not self.imprecise.any()

    @property
    def _settled(self) -> bool:
        """Converged, and long enough for the slowest quantile's error to be believed."""
        mixed = self.rhat <= _GOOD_RHAT or self.steps >= 2 * _FIRST_CHECK
        return self.converged and mixed and len(self.trace.sizes) >= 5 * self.steps_per_draw


def default_chains(patterns: int) -> int:
    """Many chains cost little more than few on a small table. On a large one they cost in full."""
    return 128 if patterns <= 64 else 64 if patterns <= 256 else 32 if patterns <= 1024 else 16


def default_steps(cells: int) -> int:
    """The most steps for this many patterns times classes times chains."""
    return min(max(_WORK // cells // _ROUND * _ROUND, _FIRST_CHECK), MOST_STEPS)


def start_blocks(
    patterns: Ints, counts: Ints, prior: Prior, chains: int, seed: int
) -> list[ChainBlock]:
    """Blocks of `chains`, in fours: both kinds of start, and a partner for each if tempered."""
    cells, fours = len(patterns) * prior.classes, chains // 4
    width = min(max(_BLOCK_CELLS / cells, _LEAST_WIDTH), _MOST_CELLS / cells)
    parts = np.array_split(range(fours), min(math.ceil(chains / width), fours))
    # The ridge is some sqrt(n) leaps long. Many patterns pin the classes down, and shorten it.
    leaps = round(np.clip(0.62 * math.sqrt(counts.sum()), 5, np.clip(2e5 / cells, 10, 200)))
    design = design_of(patterns)
    return [
        ChainBlock.start(
            design, np.repeat(counts[:, None], 4 * len(part), axis=1), prior, leaps, child
        )
        for part, child in zip(parts, np.random.SeedSequence(seed).spawn(len(parts)), strict=True)
    ]


def advance(
    blocks: list[ChainBlock], steps: int, n_jobs: int | None = None
) -> tuple[list[ChainBlock], Trace]:
    """The blocks some steps on, and the draws of all their chains."""
    tasks = [(block, steps) for block in blocks]
    moved = in_order(ChainBlock.advance, tasks, [steps] * len(blocks), n_jobs=n_jobs)
    parts = zip(*(trace for _, trace in moved), strict=True)
    return [block for block, _ in moved], Trace(*(np.concatenate(part, -1) for part in parts))


def converge(
    blocks: list[ChainBlock],
    *,
    precision: float,
    max_steps: int,
    n_jobs: int | None = None,
    progress: bool | None = False,
) -> Run:
    """Step until the draws have the `precision`, or `max_steps` are taken.

    If the chains are slow to forget where they were, the run starts afresh with tempering.
    """
    traces: list[Trace] = []
    ends: list[Floats] = []
    check, pilot, so_far = _FIRST_CHECK, None, ""
    with stage("Chains", max_steps, progress) as report:
        while True:
            steps = min(_ROUND, max_steps - blocks[0].steps)
            blocks, trace = advance(blocks, steps, n_jobs)
            traces.append(trace)
            ends.append(np.hstack([block.state.packed()[:, : block.chains] for block in blocks]))
            report(steps, f"at step {blocks[0].steps:,} of at most {max_steps:,}{so_far}")
            if (done := blocks[0].steps) < min(check, max_steps):
                continue
            states = State.unpack(np.hstack(ends[len(ends) // 2 :]), blocks[0].prior.classes)
            run = Run(blocks, _after_warm_up(traces, pilot is not None), precision, pilot, states)
            so_far = f", median {np.median(run.trace.sizes):,.0f} +/- {run.errors[0]:,.0f}"
            if done == max_steps or run._settled:
                return run
            check = done + done // 8
            if pilot is None and run.steps_per_draw > _SLOW and done <= _EARLY * max_steps:
                pilot = np.vstack([trace.sizes for trace in traces])[TUNING:]
                blocks, traces, ends = [block.with_tempering() for block in blocks], [], []
                # A rare mode shows in the errors only once it has been visited, so do not hurry.
                one_mode = diagnostics.trough(pilot, PILOT_DIP) is None
                check = done + (_FIRST_CHECK if one_mode else _LEAST_TEMPERED)


def _after_warm_up(traces: list[Trace], tempered: bool) -> Trace:
    """Drop the first half of the steps, or fewer if the rest shows that the chains are quick."""
    whole = Trace(*map(np.vstack, zip(*traces, strict=True)))
    warm_up = max(len(whole.sizes) // 2, TUNING)
    needed = 10 * diagnostics.steps_per_draw(whole.sizes[warm_up:], _WATCHED)
    least = _LEAST_TEMPERED // 3 if tempered else _LEAST_WARM_UP
    warm_up = min(warm_up, max(math.ceil(needed), least))
    return Trace(*(part[warm_up:] for part in whole))
