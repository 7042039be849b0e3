"""Prove lines of R on one table, then run their port and R on others, and compare the values."""

import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from port.snippets import Batch

from rref.port.outline import compare_outline
from rref.port.output import preamble
from rref.port.running import Run

LINES_PER_SCRIPT = 25


@dataclass
class Verdicts:
    """`counts` has how often a line was right, stopped, failed in R or had no translation."""

    counts: Counter = field(default_factory=Counter)
    wrong: list = field(default_factory=list)
    stops: list = field(default_factory=list)
    untranslated: list = field(default_factory=list)


def elsewhere(lines, first, others, start="", packages=()):
    """Each line is an expression in the table `d`, and in what `start` makes of it."""
    files = {f"{name}.csv": table for name, table in {"d": first, **others}.items()}
    parts = [lines[i : i + LINES_PER_SCRIPT] for i in range(0, len(lines), LINES_PER_SCRIPT)]
    bodies = [
        "\n".join(f"y{i} <- {line}\nprint(length(y{i}))" for i, line in enumerate(part))
        for part in parts
    ]
    codes = [f"d <- read.csv('{file}')\n{start}\n{body}" for body in bodies for file in files]
    batch, found = Batch(codes, packages, files, keep_going=True), Verdicts()
    for i, part in enumerate(parts):
        program = batch.proof(i * len(files)).program
        for j, (name, table) in enumerate(others.items(), 1):
            with tempfile.TemporaryDirectory() as folder:
                (Path(folder) / "d.csv").write_text(table, encoding="utf-8")
                theirs = batch.traces[i * len(files) + j].statements
                _compare(program, Path(folder), theirs, part, name, found)
    return found


def _compare(program, folder, statements, lines, table, found):
    run = Run(folder / "ported.py", folder, folder / "outputs", program.stored)
    asked = {f"y{i}": line for i, line in enumerate(lines)}
    with run.watching():
        run.execute(preamble(program))
        stopped = None  # in the lines that all the others use
        for block in program.ported:
            source, theirs = "\n".join(block.lines), statements[block.index - 1]
            error = stopped or run.execute(source)
            word = block.statement.node.args[0].word if block.statement.node.args else ""
            if word not in asked:
                stopped = stopped or (error if block.statement.node.head != "print" else None)
            elif block.blocked:
                found.counts["untranslated"] += 1
                found.untranslated.append(f"{asked[word]}: {block.blocked}")
            elif word not in theirs.values:
                found.counts["failed in R"] += 1
            elif error:
                found.counts["stopped"] += 1
                found.stops.append(f"{table}: {asked[word]}\n    {source}\n    {error!r}")
            else:
                cells = compare_outline("", word, run.space[word], theirs.values[word], "r-live")
                cell = next((x for x in cells if x.verdict == "differs"), None)
                found.counts["wrong" if cell else "right"] += 1
                if cell:
                    difference = f"{cell.cell}: {cell.value} for {cell.expected} {cell.reason}"
                    found.wrong.append(f"{table}: {asked[word]}\n    {source}\n    {difference}")
