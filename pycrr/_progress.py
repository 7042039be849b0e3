"""Say how far the work has come, to a terminal or to a caller's function.

Work runs in nested stages. The outermost decides who listens, and the inner ones report to that
listener too, so that a slow method deep inside a comparison still shows signs of life.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

_DELAY = 1.0  # seconds before a terminal shows anything unasked
_BEAT = 0.25  # seconds between redrawings


class Progress(NamedTuple):
    """The steps `done` of the `total` in the work as a whole, and in words what is running."""

    done: int
    total: int
    text: str


Listener: TypeAlias = Callable[[Progress], object]


@dataclass
class Stage:
    """One part of the work. Call it when a step is done."""

    label: str
    total: int
    listener: Listener | None
    outer: "Stage | None"
    cancel: threading.Event | None
    done: int = 0
    detail: str = ""  # shown in place of the count

    def __call__(self, steps: int = 1, detail: str = "") -> None:
        self.done, self.detail = self.done + steps, detail
        if self.cancel and self.cancel.is_set():
            raise CancelledError("The work was cancelled.")
        if self.listener is None:
            return
        stages = [self]
        while stages[0].outer:
            stages.insert(0, stages[0].outer)
        text = "; ".join(str(each) for each in stages if each.label)
        whole = next((each for each in stages if each.total), self)
        self.listener(Progress(whole.done, whole.total, text))

    def __str__(self) -> str:
        count = f"{self.done:,}/{self.total:,}" * bool(self.total)
        return f"{self.label} {self.detail or count}".rstrip()


_CURRENT: ContextVar[Stage | None] = ContextVar("stage", default=None)


@contextmanager
def stage(
    label: str = "",
    total: int = 0,
    show: bool | Listener | None = None,
    cancel: threading.Event | None = None,
) -> Iterator[Stage]:
    """A stage of `total` steps.

    A function in `show` hears of this stage and those within it.
    Otherwise only the outermost stage's `show` counts: None shows a line in a terminal, once a
    second has passed, and True shows it anywhere. Once `cancel` is set, the next step of this
    stage or of one within it raises a CancelledError.
    """
    outer = None if callable(show) else _CURRENT.get()
    with ExitStack() as stack:
        listener = show if callable(show) else outer.listener if outer else None
        if not outer and (show is True or (show is None and sys.stderr and sys.stderr.isatty())):
            listener = stack.enter_context(_terminal(asked=show is True))
        current = Stage(label, total, listener, outer, cancel or (outer.cancel if outer else None))
        stack.callback(_CURRENT.reset, _CURRENT.set(current))
        current(0)
        yield current
        if outer:
            outer(0, outer.detail)


def stop_if_cancelled() -> None:
    """For the inner loop of a fit, which has no progress to report. It costs next to nothing."""
    if (current := _CURRENT.get()) and current.cancel and current.cancel.is_set():
        current(0)


@contextmanager
def _terminal(asked: bool) -> Iterator[Listener]:
    """One line on standard error. A thread keeps its clock running through a long step."""
    from tqdm import tqdm

    delay, finished = 0 if asked else _DELAY, threading.Event()
    layout = "[{elapsed}] {desc}"
    with tqdm(bar_format=layout, leave=asked, delay=delay, miniters=0, dynamic_ncols=True) as line:

        def beat() -> None:
            while not finished.wait(_BEAT):
                line.update(0)

        thread = threading.Thread(target=beat, daemon=True)
        thread.start()
        try:
            yield lambda progress: line.set_description_str(progress.text or "Working", False)
        finally:
            finished.set()
            thread.join()
