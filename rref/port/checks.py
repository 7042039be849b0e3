"""R's results for one run, in the form that is stored, and the verdicts on a port's run."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from rref.cells import (
    LOOSE_RTOL,
    NUMERICAL,
    RTOL,
    Cell,
    MonteCarlo,
    Reference,
    failed,
    judge,
    unavailable,
)
from rref.port.figures import (
    MOST_NUMBERS,
    figures_of,
    number_cell,
    numbers_in,
    paired,
    with_points,
    words_in,
)
from rref.port.outline import compare_outline, spread
from rref.port.running import MISSING, Output, Run
from rref.port.trace import Statement

VALUES = "values after each statement"
_RANDOM_VALUE = "It rests on random draws that are not R's. What is printed from it is compared."
R_RUNS = 6
_R_SPREAD = f"The error is the spread of {R_RUNS} runs of the script in R with different seeds."
_RANDOM_SHAPE = "It rests on random draws that are not R's, and changes its shape with them."


@dataclass(kw_only=True)
class Check:
    """What R did in one statement, and where a run of the port has the same.

    Attributes
    ----------
    values
        For each variable: its name in R and in Python, which of its values, and R's outline.
    output
        The range of the run's outputs.
    numbers, words
        R's numbers by file, with "" for the console; and its words, where their order is fixed.
    errors
        For random output, the spread of each of R's numbers over other seeds, if that was asked.
    random, loose
        Whether it rests on draws that are not R's, or on a loose search.
    """

    index: int
    title: str
    place: str
    values: list[tuple[str, str, int, Any]] = field(default_factory=list)
    output: tuple[int, int] = (0, 0)
    numbers: dict[str, list[str]] = field(default_factory=dict)
    words: list[str] | None = None
    shown: list[Any] = field(default_factory=list)
    errors: dict[str, list[float]] = field(default_factory=dict)
    random: bool = False
    loose: bool = False

    def holding(self, statement: Statement, plain: bool) -> "Check":
        """This check, with what R did. `plain` says that the statement only printed text."""
        printed = printed_figures(statement)
        texts = {"": printed} if printed.strip() else {}
        texts |= {Path(path).name: with_points(text) for path, text in statement.wrote.items()}
        found = {name: numbers_in(text) for name, text in texts.items()}
        return replace(
            self,
            values=[
                (*x[:3], statement.values[x[0]]) for x in self.values if x[0] in statement.values
            ],
            numbers={
                name: [x[i] for i in spread(len(x), MOST_NUMBERS)] for name, x in found.items()
            },
            words=words_in(statement.printed)[:MOST_NUMBERS]
            if plain and not statement.shown
            else None,
            shown=statement.shown,
        )

    def gathered(self, run: Run) -> Output:
        parts = run.output[slice(*self.output)]
        files = {name: with_points(text) for part in parts for name, text in part.files.items()}
        return Output("".join(x.printed for x in parts), files, [y for x in parts for y in x.shown])


def printed_figures(statement: Statement) -> str:
    """What R printed, without a data frame's row numbers and without the names of values."""
    printed = figures_of(statement.printed)
    if any(outline["kind"] == "parts" for outline in statement.shown):
        printed = re.sub(r"(?m)^(\d+(\.\d+)?| *\d+:) ", "", printed)
    if labels := sorted(set(_labels(statement.shown)), key=len, reverse=True):
        words = "|".join(map(re.escape, labels))
        printed = re.sub(rf"(?m)^ *(?:(?>{words}) +)+$", "", printed)
    return printed


def _labels(outlines: Sequence[Any]) -> Iterator[str]:
    for outline in outlines:
        yield from _labels(outline.get("parts", ()))
        if outline["kind"] == "values":
            yield from filter(None, outline.get("labels", ()))


def judge_check(
    check: Check, run: Run, reference: Reference, others: Sequence[Run] = ()
) -> list[Cell]:
    """The cells of a statement. `others` are runs with other seeds, for random output."""
    rtol = LOOSE_RTOL if check.loose else RTOL
    cells = [*_values(check, run, reference, rtol), *_output(check, run, reference, rtol, others)]
    note = check.loose and not check.random
    return [
        replace(x, reason=NUMERICAL.reason) if note and x.verdict == "match" else x for x in cells
    ]


def _values(check: Check, run: Run, reference: Reference, rtol: float) -> Iterator[Cell]:
    for word, name, nth, outline in check.values:
        part, history = f"{check.place}: {word}", run.values.get(name, [])
        if nth >= len(history) or history[nth] is MISSING:
            yield failed(VALUES, part, f"The port did not set {name}.", reference)
        elif not check.random:
            yield from compare_outline(VALUES, part, history[nth], outline, reference, rtol)
        elif outline["kind"] != "object":
            yield unavailable(VALUES, part, _RANDOM_VALUE, reference)


def _numbers(output: Output, name: str) -> list[float]:
    return list(map(float, numbers_in(output.files.get(name, "") if name else output.printed)))


def _output(
    check: Check, run: Run, reference: Reference, rtol: float, others: Sequence[Run]
) -> Iterator[Cell]:
    output = check.gathered(run)
    for name, theirs in check.numbers.items():
        ours = _numbers(output, name)
        if check.random:
            draws = [ours, *(_numbers(check.gathered(other), name) for other in others)]
            yield from (replace(x, part=name) for x in _random(check, name, draws, reference))
            continue
        ordered = check.words is not None and len(ours) == len(theirs)
        places = range(len(ours)) if ordered else paired(ours, theirs, rtol)
        for j, (i, token) in enumerate(zip(places, theirs, strict=True)):
            value = None if i is None else ours[i]
            cell = number_cell(check.title, j, value, token, reference, rtol)
            if (
                ordered
                and value is not None
                and "." not in token
                and value % 1
                and "e" not in token
            ):
                cell = judge(
                    check.title, value, float(token), reference, row=cell.row, rtol=rtol, atol=1e-9
                )
            yield replace(cell, part=name)
    if check.random:
        return
    if check.words:
        ours_text, theirs_text = (
            " ".join(x) for x in (words_in(output.printed)[:MOST_NUMBERS], check.words)
        )
        yield judge(check.title, ours_text, theirs_text, reference, row="words")
    if len(output.shown) == len(check.shown):
        for i, (value, outline) in enumerate(zip(output.shown, check.shown, strict=True), 1):
            cells = list(
                compare_outline(check.title, f"value {i}", value, outline, reference, rtol)
            )
            worded = [x for x in cells if x.verdict != "match" or isinstance(x.expected, str)]
            yield from worded if any(check.numbers.values()) else cells


def _random(
    check: Check, name: str, draws: list[list[float]], reference: Reference
) -> Iterator[Cell]:
    theirs = check.numbers[name]
    alike = np.array([draw for draw in draws if len(draw) == len(draws[0])])
    if len(alike) < max(4, len(draws) // 2) or len(theirs) > alike.shape[1]:
        yield unavailable(check.title, "numbers", _RANDOM_SHAPE, reference)
        return
    finite = np.ma.masked_invalid(alike)  # an estimate can be infinite in some draws
    centres = finite.mean(axis=0).filled(alike[0])
    errors = finite.std(axis=0, ddof=1).filled(0) * np.sqrt(1 + 1 / len(alike))
    errors, many = (
        np.nan_to_num(errors),
        float(np.round(stdtrit(len(alike) - 1, 1 - 2.5e-4 / max(len(theirs), 1) ** 0.5), 1)),
    )
    own = f"The error is the spread of {len(alike)} runs of the port with different seeds."
    places = paired(centres.tolist(), theirs, RTOL, (many * errors).tolist())
    for j, (i, token) in enumerate(zip(places, theirs, strict=True)):
        value = None if i is None else centres[i]
        if i is not None and np.isinf(float(token)) and float(token) in alike[:, i]:
            value = float(token)
        cell = number_cell(check.title, j, value, token, reference, RTOL)
        error = 0 if i is None else errors[i]
        if i is not None and name in check.errors and check.errors[name][j] > error:
            error, method = check.errors[name][j], _R_SPREAD
        else:
            method = own
        yield (
            cell.under(MonteCarlo(error + (cell.tolerance or 0) / many, method, many))
            if error
            else cell
        )


def explained_by(
    cells: list[Cell], seconds: Sequence[Cell], reason: str, source: str, held: str
) -> list[Cell]:
    """Each cell that differs but agrees in `seconds`, as explained and held to its value there."""
    again: Mapping[tuple[str, str], Cell] = {(x.table, x.cell): x for x in seconds}
    whole = bool(seconds) and not any(x.verdict == "differs" for x in seconds)

    def explain(cell: Cell) -> Cell:
        other = again.get((cell.table, cell.cell))
        if cell.verdict != "differs" or not (other.verdict == "match" if other else whole):
            return cell
        value = getattr(other, held) if other else None
        return replace(cell, verdict="explained", reason=reason, source=source, held_to=value)

    return list(map(explain, cells))
