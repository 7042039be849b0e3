"""What the user is told about a port."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rref.cells import Cell, unavailable
from rref.outcome import Outcome, tally
from rref.port.checks import VALUES
from rref.port.fits import FitCheck
from rref.port.flow import UNUSED, Block, heads_in
from rref.port.mending import NO_ESTIMATE
from rref.port.output import INPUTS, PORTED, TEST
from rref.port.proof import Proof
from rref.port.trace import ADDED, failure
from rref.port.trial import Trial, fit_title

_MOST_NAMES = 12


class Report:
    """A settled proof, by figure. A figure is a statement that prints or writes a result."""

    def __init__(self, proof: Proof) -> None:
        self.proof, self.program, self.trace = proof, proof.program, proof.program.trace
        self.fits = [*proof.trials[0].evidence.fits, *proof.refused]
        self.figures = [
            self._figure(block) for block in self.program.blocks if self._is_figure(block)
        ]
        self.recomputed = sum(figure["status"] == "recomputed" for figure in self.figures)
        self.needs_r = sum(figure["needs_r"] for figure in self.figures)

    @property
    def worth_writing(self) -> bool:
        """Whether the port gives a figure or a fit."""
        figures = any(x["status"] != "not recomputed" or x["needs_r"] for x in self.figures)
        return figures or bool(self.proof.trials[0].evidence.fits or self.program.estimates)

    def _is_figure(self, block: Block) -> bool:
        return block.figure and not block.left

    def _differs(self, block: Block) -> str:
        """On which inputs a statement or a fit in it differs, if any."""
        trials = (
            x for x in self.proof.trials if x.differs(block.index) or x.fit_differs(block.index)
        )
        return next((f"on {trial.case.words}" for trial in trials), "")

    def _figure(self, block: Block) -> dict[str, Any]:
        statement = block.statement
        entry: dict[str, Any] = {
            "file": statement.file,
            "line": statement.line,
            "code": statement.text,
            "table": block.title,
            "needs_r": False,
        }
        entry["random"] = any(x.found.random for x in self.program.upstream(block))
        drawn = {x.fit.statement for x in self.fits if x.fit.package == "LCMCR"}
        entry["random"] |= any(x.index in drawn for x in self.program.upstream(block))
        if blocker := self.program.blocker(block):
            entry |= self._blocked(block, blocker)
        if first := next((x for x in self.program.upstream(block) if self._differs(x)), None):
            place = {"file": first.statement.file, "line": first.statement.line}
            reason = f"The port differs from R {self._differs(first)}, from {first.place} on."
            return entry | {"status": "differs", "blocked_by": place, "reason": reason}
        if blocker:
            return entry
        cells = self.proof.trials[0].cells.get(block.index, [])
        unproved = [x for x in cells if x.table == block.title and x.verdict == "unavailable"]
        if unproved:
            return entry | {"status": "not compared", "reason": unproved[0].reason}
        return entry | {"status": "recomputed"}

    def _blocked(self, block: Block, blocker: Block) -> dict[str, Any]:
        node = blocker.blocked and blocker.blocked.node
        line, file = (node.line, node.file) if node and node.line else (blocker.statement.line, "")
        file = file or blocker.statement.file
        needs_r = not (block.whole and not block.in_r)
        lead = "It needs R for" if needs_r else "Blocked by"
        return {
            "status": "not recomputed",
            "needs_r": needs_r,
            "blocked_by": {"file": file, "line": line},
            "reason": f"{lead} {self.trace.place(line, file)}. {blocker.blocked}",
        }

    def headline(self) -> str:
        total = len(self.figures)
        if not total:
            return "the script prints and writes no figure"
        random = sum(x["random"] and x["status"] == "recomputed" for x in self.figures)
        within = f", {random} of them only within Monte Carlo error" * bool(random)
        in_r = f"; {self.needs_r} still need{'s' * (self.needs_r == 1)} R" * bool(self.needs_r)
        figures = f"{self.recomputed} of {total} figure{'s' * (total > 1)}"
        return f"{figures} recomputed{' in pure Python' * bool(in_r)}{within}{in_r}"

    def remarks(self) -> dict[int, list[str]]:
        """By statement, the comments that go above it."""
        found: dict[int, list[str]] = {}
        for check in self.fits:
            found.setdefault(check.fit.statement, []).extend(
                x for x in check.notes if x.startswith("More than")
            )
        for block in self.program.ported:
            if where := self._differs(block):
                found.setdefault(block.index, []).append(f"DIFFERS from R {where}.")
        return {index: list(dict.fromkeys(texts))[-3:] for index, texts in found.items()}

    def warnings(self) -> dict[int, str]:
        """By statement where a difference starts, what the port says when it runs."""
        found = {
            block.index: f"The port of {block.place} differed from R {self._differs(block)}."
            for block in self.program.ported
            if [x for x in self.program.upstream(block) if self._differs(x)] == [block]
        }
        for block in self.program.ported:
            if str(block.blocked).startswith(NO_ESTIMATE) and not block.gated:
                found[block.index] = f"At {block.place}, on the original inputs: {block.blocked}"
        return found

    def _cells(self) -> Iterator[Cell]:
        for figure in self.figures:
            if figure["status"] == "not recomputed":
                table = "Still in R" if figure["needs_r"] else "Not recomputed"
                yield unavailable(table, figure["table"], figure["reason"], "r-live")
        own, *others = self.proof.trials
        cells = list(self._python_cells(own))
        yield from (cell for cell in cells if cell.table != VALUES)
        yield from (cell for check in self.fits for cell in check.cells)
        yield from (cell for cell in cells if cell.table == VALUES)
        for trial in others:
            fits = (cell for x in trial.evidence.fits if not trial.case.in_kind for cell in x.cells)
            held = "figures and values" if trial.case.in_kind else "everything"
            table = f"{held} again, on {trial.case.words}"
            for cell in (*self._python_cells(trial), *fits):
                where = "" if cell.table == VALUES else cell.table.partition(": ")[0] + ": "
                yield replace(cell, table=table, part=f"{where}{cell.part}".strip(": "))
        for item in self._not_ported():
            if item["reason"] != UNUSED and not item["in_r"]:
                yield unavailable("Not ported", item["title"], item["reason"], "r-live")

    def _python_cells(self, trial: Trial) -> Iterator[Cell]:
        """What R itself made matches R's, which proves nothing of the Python."""
        for index, cells in sorted(trial.cells.items()):
            block = self.program.blocks[index - 1]
            in_r = block.blocked or (block.figure and self.program.blocker(block))
            yield from (cell for cell in cells if not in_r or cell.verdict != "match")

    def alterations(self) -> Iterator[dict[str, Any]]:
        """For each other set of inputs, what the port did with it."""
        for trial in self.proof.trials[1:]:
            entry: dict[str, Any] = {"change": trial.case.words, "folder": trial.name}
            if any(
                trial.differs(x.index) or trial.fit_differs(x.index) for x in self.program.ported
            ):
                yield entry | {"outcome": "differs"}
            elif trial.stop and (error := trial.errors.get(trial.stop.index)):
                reason = " ".join(str(error).split())
                yield entry | {"outcome": "stops", "at": trial.stop.place, "reason": reason}
            elif trial.r_stop:
                yield entry | {"outcome": "R stops", "reason": trial.r_stop}
            else:
                yield entry | {"outcome": "agrees"}
        for case in self.proof.untried:
            yield {"change": case.words, "outcome": "not run", "reason": "R took too long."}

    def _unprinted(self) -> Iterator[str]:
        """Results that a reader may have taken from R's workspace."""
        last = {word: x for x in self.program.ported for word in x.statement.values}
        unread = [
            word + " (needs R)" * bool(self.program.blocker(x))
            for word, x in last.items()
            if x.sources and word not in x.later and word not in x.found.counters | x.found.unset
            if x.lines and not (x.defines or x.figure)
        ]
        if unread:
            names = ", ".join(unread[-_MOST_NAMES:]) + ", and more" * (len(unread) > _MOST_NAMES)
            yield f"Set and never printed: {names}. `python {PORTED} --show NAME` prints one."
        if any(x.statement.file == ADDED for x in self.program.blocks):
            yield "The script prints no result, so the port prints what it saves or ends with."

    def _not_ported(self) -> list[dict[str, Any]]:
        return [
            {
                "line": x.statement.line,
                "code": x.statement.text,
                "reason": x.left or self.program.reason(x),
                "title": x.title,
                "in_r": bool(x.in_r or x.twinned),
            }
            for x in self.program.blocks
            if x.blocked or (x.left and not x.left.startswith("It sets up"))
        ]

    def _calls(self) -> Iterator[dict[str, Any]]:
        checks = {check.fit.id: check for check in self.fits}
        for fit in self.trace.fits:
            block = self.program.blocks[fit.statement - 1]
            total = block.statement.passed.get(fit.name) or sum(
                x.statement == fit.statement and x.name == fit.name for x in self.trace.fits
            )
            check = checks.get(fit.id) or FitCheck(
                fit_title(self.trace, block, fit, fit.number, total), "", fit
            )
            entry = {
                "table": check.title,
                "file": fit.file,
                "line": fit.line,
                "function": fit.name,
                "number": fit.number,
            }
            if fit.error:
                entry["reason"] = f"The call failed in R: {fit.error}"
            elif block.blocked or block.left:
                entry["reason"] = block.left or self.program.reason(block)
            else:
                entry["name"] = self.program.estimates.get(f"line {fit.line}: {fit.short_name}", "")
            yield entry | {"summary": tally(check.cells), "notes": check.notes}

    def _notes(self, out: Path, written: bool) -> Iterator[str]:
        trace, places = self.trace, dict[str, list[str]]()
        for check in self.fits:
            for note in check.notes:
                places.setdefault(note, []).append(check.title)
        for block in self.program.ported:
            for note in dict.fromkeys(block.found.notes):
                places.setdefault(note, []).append(block.place)
            for node, why in block.found.untried:
                places.setdefault(
                    "This branch did not run and has no translation, so the port stops if it gets "
                    f"there. {why}",
                    [],
                ).append(trace.place(node.line, node.file))
            for name, count in block.statement.passed.items():
                places.setdefault(
                    f"{name} ran {count:,} times. The port makes every call, and the first "
                    f"{self.proof.job.most:,} are compared in full.",
                    [],
                ).append(block.place)
        for note, titles in places.items():
            yield f"At {titles[0]}{f' and {len(titles) - 1} more' * (len(titles) > 1)}: {note}"
        for block in (x for x in self.program.blocks if x.omitted and "sink" in heads_in([x])):
            for name in (Path(path).name for path in block.statement.wrote):
                yield f"At {block.place}: the port prints what the script sends to {name}."
        yield from self._unprinted()
        yield from changes_tried(list(self.alterations()), "The port") if written else ()
        yield from self.proof.notes
        if self.needs_r:
            packages = "".join(f", {x}" for x in self.program.stored["packages"])
            yield (
                f"On new inputs, the lines marked `Still in R` need rpy2 and R{packages}. "
                "You can write them in Python one at a time, and check each with `rref prove`."
            )
        for name in trace.missing:
            yield f"The R package {name} is not installed. Run `rref doctor` for the remedy."
        yield from self.failures()
        last = trace.statements[-1] if trace.statements else None
        if last and last.status == "quit":
            yield f"The script quit at line {last.line}. No later code was run."
        elif not trace.finished:
            yield "No later code was run." + " --keep-going goes on after an error." * bool(
                last and last.status == "error"
            )
        if not written:
            yield "No figure and no fit could be translated. Nothing was written."
            return
        if names := list(self.program.inputs):
            copies = f"{out / INPUTS}" + ", with changed copies beside it" * (
                len(self.proof.trials) > 1
            )
            yield (
                f"The script's input files ({', '.join(names)}) were COPIED to {copies}. "
                f"Guard {out} as you guard the data."
            )
        yield f"Wrote {out / PORTED}. `pytest {out / TEST}` holds it to R's numbers."

    def failures(self) -> list[str]:
        return [text for item in self.trace.statements if (text := failure(self.trace, item))]

    def outcome(self, out: Path, written: list[str]) -> Outcome:
        trace = self.trace
        captions = {
            (trace.name, x.title): "\n".join(x.lines[:30]) for x in self.program.ported if x.figure
        }
        return Outcome(
            title=f"rref port: {trace.name}: {self.headline()}",
            cells=[replace(cell, suite=trace.name) for cell in self._cells()],
            notes=list(self._notes(out, bool(written))),
            versions={f"{name} (live)": version for name, version in trace.versions.items()},
            captions=captions,
            extra={
                "recomputed": self.recomputed,
                "needs_r": self.needs_r,
                "figures": self.figures,
                "alterations": list(self.alterations()),
                "finished": trace.finished,
                "missing_packages": trace.missing,
                "failures": self.failures(),
                "calls": list(self._calls()),
                "not_ported": [
                    {key: x[key] for key in ("line", "code", "reason", "in_r")}
                    for x in self._not_ported()
                ],
                "inputs": list(self.program.inputs),
                "files": [str(out / name) for name in written],
            },
        )


def changes_tried(tried: Sequence[Mapping[str, Any]], subject: str) -> Iterator[str]:
    """Sentences on which changes to the inputs led to what."""
    leads = {
        "agrees": f"{subject} gives R's figures on",
        "stops": f"{subject} stops on",
        "differs": f"{subject} DIFFERS from R on",
        "R stops": "R itself stops, so nothing after that was compared, on",
        "not run": "Not compared, since a run took too long, on",
    }
    for outcome, lead in leads.items():
        alike = (x for x in tried if x["outcome"] == outcome)
        if changes := "; ".join(x["change"] + f" ({x.get('at')})" * ("at" in x) for x in alike):
            yield f"{lead}: {changes}."
    if not tried:
        yield "No input file was changed, so only the script's own data were tried."
