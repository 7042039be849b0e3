"""The page of known differences and misprints, made from the explained cells.

``python -m rref.report.differences docs/validation/differences.md`` writes it.
"""

import re
import sys
from collections.abc import Iterable, Iterator

from pycrr.toolkit import replacing
from rref.cells import Cell, Scalar
from rref.context import Context
from rref.outcome import spell
from rref.suites import SUITES, run_suite

_MOST_ROWS = 8
_INTRODUCTION = """\
# Known differences and misprints

These are the cells of `rref verify` whose verdict is `explained`: the reference is wrong or follows
another convention. In each, pycrr is held to a second value from other code, shown under "pycrr".
The cell fails if pycrr moves from that value or if the difference disappears.

`make differences` writes this page, and a test keeps it equal to the cells.\
"""


def render_differences(cells: Iterable[Cell]) -> str:
    """Markdown: by suite, each reason once, with the cells that share it."""
    suites: dict[str, dict[tuple[str, str], list[Cell]]] = {}
    for cell in cells:
        if cell.verdict == "explained":
            reasons = suites.setdefault(cell.suite, {})
            reasons.setdefault((cell.reason, cell.source), []).append(cell)
    blocks = [_INTRODUCTION]
    for suite, reasons in suites.items():
        blocks.append(f"## Suite `{suite}`")
        for number, ((reason, source), group) in enumerate(reasons.items(), 1):
            blocks += _section(number, reason, source, group)
    return "\n\n".join(blocks) + "\n"


def _section(number: int, reason: str, source: str, cells: list[Cell]) -> Iterator[str]:
    tables = list(dict.fromkeys(cell.table for cell in cells))
    others = f" (first of {len(tables)} tables)" if len(tables) > 1 else ""
    yield f"### {number}. {_text(tables[0])}{others}"
    yield f"{_text(reason)}\n\nSecond value: {_text(source)}"
    if started := sum(cell.from_pycrr for cell in cells):
        which = "these cells" if started == len(cells) else f"{started:,} of these cells"
        yield f"In {which} R starts from pycrr's solution, so it confirms and does not find it."
    rows = ["| Table | Cell | Reference | pycrr |", "|---|---|--:|--:|"]
    for cell in cells[:_MOST_ROWS]:
        theirs = cell.printed.text if cell.printed else _rounded(cell.expected)
        fields = (cell.table, cell.cell, theirs, _rounded(cell.held_to))
        rows.append(f"| {' | '.join(_text(field) for field in fields)} |")
    yield "\n".join(rows)
    if len(cells) > _MOST_ROWS:
        yield f"These are the first {_MOST_ROWS} of {len(cells):,} cells."


def _rounded(value: Scalar) -> str:
    """Few enough digits to be the same on every machine."""
    return spell(float(f"{round(value, 9):.7g}") if isinstance(value, float) else value)


def _text(text: str) -> str:
    """Text that Markdown shows as it is, but for `code`."""
    pieces = " ".join(text.split()).replace("|", r"\|").split("`")
    pieces[::2] = [re.sub(r"([*<$])", r"\\\1", piece) for piece in pieces[::2]]
    return "`".join(pieces)


def main(path: str) -> int:
    cells = [cell for name in SUITES for cell in run_suite(Context(suite=name, mode="recorded"))]
    if any(cell.verdict == "differs" for cell in cells):
        print("A cell differs. Mend it first: `rref verify --recorded`.", file=sys.stderr)
        return 1
    with replacing(path) as scratch:
        scratch.write_text(render_differences(cells), encoding="utf-8", newline="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
