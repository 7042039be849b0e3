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
    if options.count or options.source or not (filled := _filled_rows(content)):
        return None
    rows = [*filled.values()]
    for i, j in np.ndindex(max(len(rows) - 2, 0), len(content.columns) - 2):
        if not (found := _square(rows, i, j, options)):
            continue
        side, top, noes = found
        _check_margins(rows, i, j, noes)
        log.row = "two-by-two"
        log.met |= side.met | top.met
        names = (named := _names(rows, i, j, side, top)) or ["c1", "c2"]
        log.note(f"Read a 2×2 table, with {names[0]!r} down the side and {names[1]!r} across.")
        marks = [[str(int(divmod(k, 2)[axis] != noes[axis])) for k in range(4)] for axis in (0, 1)]
        count = unused_name("count", names)
        columns = map(Column.of_texts, [*names, count], [*marks, _cells(rows, i, j)])
        return Records(
            [replace(column, named=bool(named)) for column in columns],
            np.repeat([*filled][i + 1 : i + 3], 2) + isinstance(content, Grid),
            from_file=True,
            separator=content.separator,
            counted=(count,),
        )
    return None


def _filled_rows(content: Grid | Records) -> dict[int, list[str]]:
    """The rows by position, if there are few enough for such a table."""
    height = len(content.widths if isinstance(content, Grid) else content)
    if height > 20 or not 3 <= len(content.columns) <= 7:
        return {}
    rows = [[column.cell(i) for column in content.columns] for i in range(height)]
    if isinstance(content, Records):
        rows = [content.names, *rows] if content.columns[0].named else []
    return {i: row for i, row in enumerate(rows) if any(row)}


def _cells(rows: Rows, i: int, j: int) -> list[str]:
    return [cell for row in rows[i + 1 : i + 3] for cell in row[j + 1 : j + 3]]


def _square(
    rows: Rows, i: int, j: int, options: Options
) -> "tuple[_Labels, _Labels, tuple[int, int]] | None":
    """The labels of a table whose corner is here, and which of each two means not on the list."""
    across, down = rows[i][j + 1 : j + 3], [rows[i + 1][j], rows[i + 2][j]]
    unknown = [k for k, cell in enumerate(_cells(rows, i, j)) if not _COUNT.fullmatch(cell)]
    before = [rows[i][j], *rows[i][:j], *rows[i + 1][:j], *rows[i + 2][:j]]
    if len(unknown) > 2 or not all((*across, *down)) or any(map(_is_data, before)):
        return None
    side, top = _Labels(down, options), _Labels(across, options)
    if side.no is not None and top.no is not None:
        return side, top, (side.no, top.no)
    if side.own != top.own or not all(side.own) or len(unknown) > 1:
        return None
    if unknown:  # the cell that nobody can count is "on neither"
        return side, top, divmod(unknown[0], 2)
    raise ask(
        f"This looks like a 2×2 table, but which of {quoted(down)} means not on the list? "
        "Leave the cell for neither list blank, or say which.",
        *(Choice(f"{label!r} does", options.adding(no=label)) for label in down),
    ).error()


def _is_data(cell: str) -> bool:
    return bool(_COUNT.fullmatch(cell)) or words.mark(cell) is not None


def _names(rows: Rows, i: int, j: int, side: "_Labels", top: "_Labels") -> list[str]:
    """The lists' names, from their labels, from beside or above them, or from the corner."""
    upper = [cell for cell in rows[i - 1][j + 1 : j + 3] if cell and i]
    left = [row[j - 1] for row in rows[i + 1 : i + 3] if j and row[j - 1]]
    first, *second = (name.strip() for name in re.split(r"[\\/]", rows[i][j]))
    names = [side.name or [*left, first][0], top.name or [*upper, *second, ""][0]]
    return names if all(names) and names[0] != names[1] else []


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
        self.no = self._which_is_no(own, marks)

    def _which_is_no(self, own: list[str], marks: list[int | None]) -> int | None:
        for k in (0, 1):
            if words.negates(f"{own[k]} x", f"{own[1 - k]} x".strip()):
                marks[k], marks[1 - k] = 0, 1
            elif marks[k] is None and marks[1 - k] is not None and (self.met or not own[k]):
                marks[k] = int(not marks[1 - k])
        return marks.index(0) if set(marks) == {0, 1} else None
