"""All that R did with one set of inputs, and the verdicts on a port that is given the same."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from rref.cells import Cell, Reference, Unavailable
from rref.port.checks import Check, explained_by, judge_check
from rref.port.fits import FitCheck, patches
from rref.port.running import Run
from rref.port.trace import Fit

_FOLLOWS = (
    "It follows from a fit in which pycrr and R differ for a known reason, given at that fit."
)
_PATCHED = "the port run again with R's numbers in that fit, which gives R's figure"
_UNDECIDED = Unavailable(
    "It follows from draws on which R's chains cannot decide, so it was not compared. Given R's "
    "own draws, the port gives R's figure."
)
_EARLY = "R's glm, optim, uniroot or optimize stops at a loose tolerance, before the answer."
_TIGHT = "the script run again in R, with those functions taken to convergence"
_RUNS, _FEWEST_RUNS, _SECONDS = 20, 6, 4.0

Rerun = Callable[..., Run]


@dataclass
class Evidence:
    """`tight` are the checks of a run in which R's searches went to convergence."""

    checks: list[Check]
    fits: list[FitCheck]
    tight: list[Check] = field(default_factory=list)
    runs: int = 0

    def stored(self) -> dict[str, Any]:
        checks = {name: list(map(asdict, getattr(self, name))) for name in ("checks", "tight")}
        return checks | {"fits": [fit.stored() for fit in self.fits], "runs": self.runs}

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> Self:
        fits = [
            FitCheck(x["title"], x["key"], Fit.of(x["call"], x["seconds"])) for x in stored["fits"]
        ]
        checks, tight = ([Check(**x) for x in stored[name]] for name in ("checks", "tight"))
        return cls(checks, fits, tight, stored["runs"])

    def cells(self, run: Run, rerun: Rerun, reference: Reference) -> dict[int, list[Cell]]:
        """By statement. The fits must have been judged. `rerun` takes the options of a `Run`."""
        others: list[Run] = []
        if any(check.random and any(check.numbers.values()) for check in self.checks):
            self.runs = self.runs or int(
                max(_FEWEST_RUNS, min(_RUNS, _SECONDS / (run.seconds + 1e-9)))
            )
            others = [rerun(reseed=i) for i in range(1, self.runs)]
        found = {check.index: judge_check(check, run, reference, others) for check in self.checks}
        if self.differing(found) and (changes := patches(self.fits)):
            again = rerun(patches=changes)
            for check in self.differing(found):
                seconds = judge_check(check, again, reference, others)
                found[check.index] = explained_by(
                    found[check.index], seconds, _FOLLOWS, _PATCHED, "value"
                )
                if any(x.undecided and x.fit.statement <= check.index for x in self.fits):
                    found[check.index] = [
                        x.under(_UNDECIDED) if x.verdict == "explained" else x
                        for x in found[check.index]
                    ]
        return self.tightened(found, run, reference)

    def tightened(
        self, found: dict[int, list[Cell]], run: Run, reference: Reference
    ) -> dict[int, list[Cell]]:
        for check in (check for check in self.tight if not check.random):
            seconds = judge_check(check, run, reference)
            found[check.index] = explained_by(
                found[check.index], seconds, _EARLY, _TIGHT, "expected"
            )
        return found

    def differing(self, found: Mapping[int, list[Cell]]) -> list[Check]:
        return [x for x in self.checks if any(cell.verdict == "differs" for cell in found[x.index])]
