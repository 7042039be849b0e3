"""An outcome for the terminal."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from rref.cells import Cell, Verdict
from rref.outcome import Outcome, spell, tally

REFERENCES = {
    "printed": "printed",
    "r-live": "live R",
    "r-recorded": "recorded R",
    "statsmodels": "statsmodels",
}
FROM_PYCRR = "R started from pycrr's solution."
_WIDTH = 100
_MOST_LINES = 40
_MOST_VALUES = 4  # more explained cells under one reason are named without their values


def render_text(outcome: Outcome, verbose: bool = True) -> str:
    """A line for each table, under it each cell that is not a match, and last the totals.

    Unless `verbose`, a report of more than 40 lines keeps the totals and the cells that differ.
    """
    notes = [line for note in outcome.notes for line in textwrap.wrap(note, _WIDTH)]
    head, totals = [outcome.title, *_tables(outcome), ""], list(_totals(outcome))
    if not verbose and "\n".join(head + notes + totals).count("\n") >= _MOST_LINES:
        failures = replace(outcome, cells=[c for c in outcome.cells if c.verdict == "differs"])
        head = [outcome.title, *_tables(failures), ""]
        room = max(_MOST_LINES - "\n".join(totals).count("\n") - 4, 1)
        if len(notes) > room:
            notes[room - 1 :] = [f"… and {len(notes) - room + 1} more lines of notes and warnings."]
        notes.append("--verbose lists every table, and every cell that is not a match.")
    return "\n".join(head + notes + totals)


def _tables(outcome: Outcome) -> Iterator[str]:
    tables, suite = outcome.tables(), None
    given: dict[str, int] = {}
    width = min(max((len(table) for _, table in tables), default=0), 50)
    for (name, table), cells in tables.items():
        if name != suite:
            suite = name
            yield from ["", name] if name else [""]
        yield f"  {table:<{width}}  {counts(tally(cells))} ({references(cells)})"
        yield from non_matches(cells, indent="      ", given=given)


def _totals(outcome: Outcome) -> Iterator[str]:
    yield _wrapped(", ".join(f"{name} {version}" for name, version in outcome.versions.items()), "")
    if failing := [key for key, cells in outcome.tables().items() if tally(cells)["differs"]]:
        names = "; ".join(": ".join(filter(None, key)) for key in failing)
        yield _wrapped(f"Cells differ in: {names}", "")
    elif not outcome.compared:
        yield "Nothing was compared."
    if len(suites := outcome.suites()) > 1:
        yield ""
        for name, tallied in suites.items():
            used = references(cell for cell in outcome.cells if cell.suite == name)
            yield f"{name}: {counts(tallied)} ({used})"
        yield ""
    yield from (f"{label}: {counts(tallied)}" for label, tallied in kinds(outcome).items())
    yield from caveats(outcome)
    totals = ", ".join(f"{count:,} {verdict}" for verdict, count in outcome.summary.items())
    yield f"{len(outcome.cells):,} cells: {totals}"


def kinds(outcome: Outcome) -> dict[str, dict[Verdict, int]]:
    """The summary of each kind of cell that was compared, under its label."""
    programs = {cell.reference for cell in outcome.cells if cell.verdict != "unavailable"}
    names = ["R"] * bool(programs & {"r-live", "r-recorded"}) + [*programs & {"statsmodels"}]
    labels = {
        "printed": "Printed numbers",
        "estimate": f"Estimates from {' and '.join(names)}",
        "structure": "Structure (names, NAs and whole numbers)",
    }
    return {labels[kind]: each for kind, each in outcome.kinds().items() if any(each.values())}


def caveats(outcome: Outcome) -> Iterator[str]:
    """How many of the compared cells show less than the others do."""
    cells = [cell for cell in outcome.cells if cell.verdict != "unavailable"]
    if random := sum(cell.mc_error is not None for cell in cells):
        yield f"Random, and held within a computed Monte Carlo error: {random:,} of these."
    if started := sum(cell.from_pycrr for cell in cells):
        yield f"Reached by R from pycrr's solution, not from its own start: {started:,} of these."


def counts(tallied: Mapping[Verdict, int]) -> str:
    return ", ".join(f"{count:,} {verdict}" for verdict, count in tallied.items() if count)


def references(cells: Iterable[Cell]) -> str:
    return ", ".join(dict.fromkeys(REFERENCES[cell.reference] for cell in cells))


def non_matches(
    cells: Iterable[Cell], indent: str = "", given: dict[str, int] | None = None
) -> Iterator[str]:
    """Each cell that is not a match, under its reason.

    `given` numbers the explanations printed so far, so that a repeated one takes a single line.
    """
    groups: dict[tuple[str, str], list[Cell]] = {}
    for cell in cells:
        if cell.verdict != "match":
            reason = f"{cell.reason} {FROM_PYCRR}" if cell.from_pycrr else cell.reason
            groups.setdefault((cell.verdict, reason), []).append(cell)
    for (verdict, reason), group in groups.items():
        label = verdict.upper() if verdict == "differs" else verdict
        if given is not None and verdict == "explained":
            if reason in given:
                label = f"explained, as [{given[reason]}] above"
                reason = textwrap.shorten(reason, _WIDTH - len(indent + label) - 2, placeholder="…")
            else:
                reason = f"{reason} [{given.setdefault(reason, len(given) + 1)}]"
        yield _wrapped(f"{label}: {reason}", indent)
        if verdict == "unavailable" or (verdict == "explained" and len(group) > _MOST_VALUES):
            yield _wrapped("; ".join(_names(group)), f"{indent}  ")
        else:
            yield from (f"{indent}  {cell.cell}{_values(cell)}" for cell in group)


def _names(cells: list[Cell]) -> Iterator[str]:
    """The cells' names. A rectangle of them is given by its rows and columns."""
    rows: dict[tuple[str, str], list[Cell]] = {}
    for cell in cells:
        rows.setdefault((cell.part, cell.row), []).append(cell)
    blocks: dict[tuple[str, ...], list[list[Cell]]] = {}
    for (part, _), row in rows.items():
        blocks.setdefault((part, *(cell.column for cell in row)), []).append(row)
    for (part, *columns), block in blocks.items():
        if len(block) * len(columns) < 4 or not all(columns):
            yield from (cell.cell for row in block for cell in row)
        else:
            labels = " | ".join(row[0].row for row in block)
            yield f"{part} ({labels}) by ({' | '.join(columns)})".strip()


def shown(cell: Cell) -> tuple[str, str]:
    """Our value and the reference's, for reading."""
    value = cell.value
    if cell.printed and cell.verdict == "match" and isinstance(value, float):
        # Two digits more than were printed show how the number was rounded.
        step = cell.printed.tolerance
        value = round(value, 1 - math.floor(math.log10(step))) if step else value
    ours = "none" if cell.lacks == "value" else spell(value)
    theirs = "none" if cell.lacks == "expected" else spell(cell.expected)
    return ours, cell.printed.text if cell.printed else theirs


def _values(cell: Cell) -> str:
    if cell.value is None and cell.expected is None and not cell.lacks:
        return ""
    ours, theirs = shown(cell)
    text = f": {cell.by} {ours}, {REFERENCES[cell.reference]} {theirs}"
    if cell.source:
        return f"{text}, held to {spell(cell.held_to)}"
    return text if cell.tolerance is None else f"{text}, tolerance {cell.tolerance:.2g}"


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=f"{indent}  ", break_long_words=False
    )
