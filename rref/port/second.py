"""Second values: what R finds when it is asked again, for cells where it and pycrr disagree."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rref.bridge.values import decode
from rref.cells import Cell, Reference, Rule
from rref.port.trace import Fit, Trace


@dataclass(frozen=True)
class Asker:
    """Asks R about a call, once, and keeps the answer in the call. Without R it has only those.

    `earlier` is the call, if any, whose result this one takes, and `given` is pycrr's result of it.
    `notes` collects what the user should read about the call.
    """

    call: Fit
    trace: Trace | None = None
    timeout: float | None = None
    notes: list[str] = field(default_factory=list)
    earlier: Fit | None = None
    given: Any = None

    @property
    def reference(self) -> Reference:
        return "r-live" if self.trace else "r-recorded"

    def limit(self) -> Any:
        """The call's glm, run on to convergence."""
        if "limit" not in self.call.seconds and self.trace:
            self.call.seconds["limit"] = self.trace.ask("traced_limit", self.call.id)
        return decode(self.call.seconds.get("limit"))

    def __call__(
        self, name: str, question: Callable[[], tuple[str, Mapping[str, Any]]], *sources: str
    ) -> Any:
        """The value of the code and inputs that `question` gives, or None if R has none."""
        r = self.trace and self.trace.r
        if name not in self.call.seconds and r and not r.problem(self.call.package):
            packages = [self.call.package]
            answer = r.run(*question(), packages=packages, sources=sources, timeout=self.timeout)
            self.call.seconds[name] = answer.node
            if answer.error:
                self.notes.append(f"R gave no second value to explain a difference: {answer.error}")
        return decode(self.call.seconds.get(name))


def explained(
    cells: Iterable[Cell], seconds: Iterable[Cell], rule: Callable[[Cell, Any], Rule | None]
) -> list[Cell]:
    """Judge each cell that differs under the rule for it and its second value.

    `seconds` are the same cells compared with the second values. A rule that does not hold leaves
    the cell as it was.
    """
    second = {cell.cell: cell.expected for cell in seconds if cell.lacks != "expected"}

    def again(cell: Cell) -> Cell:
        if cell.verdict != "differs" or cell.cell not in second:
            return cell
        found = rule(cell, second[cell.cell])
        judged = cell.under(found) if found else cell
        return cell if judged.verdict == "differs" else judged

    return [again(cell) for cell in cells]
