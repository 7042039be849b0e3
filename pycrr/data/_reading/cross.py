"""A 2×2 table: one list down the side and one across, perhaps with margins."""

import re
from dataclasses import replace

import numpy as np

from pycrr.data._reading import words
from pycrr.data._reading.grid import Grid
from pycrr.data._reading.request import Log, Options, quoted
from pycrr.data._reading.table import Column, Records
from pycrr.data.capture import unused_name
from pycrr.data.questions import Choice, ask
from pycrr.errors import DataError

_COUNT = re.compile(r"(?:[<≤]=? ?)?\d[\d.,'’ ]*(?:[eE]\+?\d+)?")
_WORD = re.compile(r"[^\W_]+|[+✓✗]|-$")
Rows = list[list[str]]


def read(content: Grid | Records, options: Options, log: Log) -> Records | None:
    """A row for each of the four cells, or None if the content has another shape."""
    height = len(content.widths if isinstance(content, Grid) else content)
    if height > 20 or not 3 <= len(content.columns) <= 7 or options.count or options.source:
        return None
    rows = [[column.cell(i) for column in content.columns] for i in range(height)]
    if isinstance(content, Records):
        rows = [content.names, *rows] if content.columns[0].named else []
    numbers = [i for i, row in enumerate(rows) if any(row)]
    rows = [rows[i] for i in numbers]
    for i, j in np.ndindex(max(len(rows) - 2, 0), len(content.columns) - 2):
        (corner, *across), *body = (row[j : j + 3] for row in rows[i : i + 3])
        down, cells = [row[0] for row in body], [cell for row in body for cell in row[1:]]
        unknown = [k for k, cell in enumerate(cells) if not _COUNT.fullmatch(cell)]
        before = [corner, *(cell for row in rows[i : i + 3] for cell in row[:j])]
        data_before = any(_COUNT.fullmatch(c) or words.mark(c) is not None for c in before)
        if len(unknown) > 2 or not all((*across, *down)) or data_before:
            continue
        side, top = _Labels(down, options), _Labels(across, options)
        if side.no is not None and top.no is not None:
            noes = side.no, top.no
        elif side.own != top.own or not all(side.own) or len(unknown) > 1:
            continue
        elif unknown:  # the cell that nobody can count is "on neither"
            noes = divmod(unknown[0], 2)
        else:
            raise ask(
                f"This looks like a 2×2 table, but which of {quoted(down)} means not on the list? "
                "Leave the cell for neither list blank, or say which.",
                *(Choice(f"{label!r} does", options.adding(no=label)) for label in down),
            ).error()
        _check_margins(rows, i, j, noes)
        log.row = "two-by-two"
        log.met |= side.met | top.met
        upper = [cell for cell in rows[i - 1][j + 1 : j + 3] if cell and i]
        left = [row[j - 1] for row in rows[i + 1 : i + 3] if j and row[j - 1]]
        first, *second = (name.strip() for name in re.split(r"[\\/]", corner))
        names = [side.name or [*left, first][0], top.name or [*upper, *second, ""][0]]
        named = all(names) and names[0] != names[1]
        names = names if named else ["c1", "c2"]
        log.note(f"Read a 2×2 table, with {names[0]!r} down the side and {names[1]!r} across.")
        marks = [[str(int(divmod(k, 2)[axis] != noes[axis])) for k in range(4)] for axis in (0, 1)]
        count = unused_name("count", names)
        columns = map(Column.of_texts, [*names, count], [*marks, cells])
        return Records(
            [replace(column, named=named) for column in columns],
            np.repeat(numbers[i + 1 : i + 3], 2) + isinstance(content, Grid),
            from_file=True,
            separator=content.separator,
            counted=(count,),
        )
    return None


def _check_margins(rows: Rows, i: int, j: int, noes: tuple[int, int]) -> None:
    """Any further numbers must be the totals, not a third category or a second table."""
    above = [row for row in rows[:i] if all(map(_COUNT.fullmatch, row[j + 1 : j + 3]))]
    below = [row[j + 1 : j + 3] for row in rows[i + 1 :] + above]
    beside = [[row[k] for row in rows[i + 1 : i + 3]] for k in range(j + 1, len(rows[i]))]
    for lines, no in ((below, noes[1]), (beside, noes[0])):
        extra = [line for line in lines[2:] if any(map(_COUNT.fullmatch, line))]
        a, b, *total = (int("0" + re.sub(r"\D", "", line[1 - no])) for line in lines[:2] + extra)
        exact = not any(line[1 - no].startswith(("<", "≤")) for line in lines[:2])
        if total not in ([], [a + b]) and (exact or len(total) > 1):
            raise DataError(
                f"This looks like a 2×2 table, but {quoted(extra[-1])} are not its totals. Keep "
                "the four cells alone or, for strata, give a row for each pattern and its count."
            )


class _Labels:
    """Two labels such as "In lab" and "Not in lab": the list's name, and which of them is no."""

    def __init__(self, labels: list[str], options: Options) -> None:
        parts = [_WORD.findall(label) for label in labels]
        shared = {*map(words.fold, parts[0])} & {*map(words.fold, parts[1])}
        own = [" ".join(word for word in part if words.fold(word) not in shared) for part in parts]
        name = " ".join(word for word in parts[0] if words.fold(word) in shared)
        declared = dict.fromkeys(map(words.spelling, options.no or ()), 0)
        declared |= dict.fromkeys(map(words.spelling, options.yes or ()), 1)
        keys = [[*map(words.spelling, pair)] for pair in zip(labels, own, strict=True)]
        self.own = sorted(map(words.fold, own))
        self.name = re.sub(r"(?i)^(?:in|on) ", "", name) if words.mark(name) is None else ""
        self.met = {declared[key] for pair in keys for key in pair if key in declared}
        marks = [declared.get(whole, declared.get(part, words.mark(part))) for whole, part in keys]
        for k in (0, 1):
            if words.negates(f"{own[k]} x", f"{own[1 - k]} x".strip()):
                marks[k], marks[1 - k] = 0, 1
            elif marks[k] is None and marks[1 - k] is not None and (self.met or not own[k]):
                marks[k] = int(not marks[1 - k])
        self.no = marks.index(0) if set(marks) == {0, 1} else None
