"""Find the table in a grid: under titles, above totals and notes, with or without names."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from pycrr._typing import Bools, Ints
from pycrr.data._reading import histories, values, words
from pycrr.data._reading.grid import Grid
from pycrr.data._reading.request import Log, NoListsError, Options, quoted
from pycrr.data._reading.table import Column, Records
from pycrr.data.capture import unused_name
from pycrr.errors import DataError

_SAMPLE_ROWS = 400
_MOST_LABELS = 200_000
_NUMBER = re.compile(r"[-+]?\d[\d.,' ]*(?:[eE][-+]?\d+)?")
_RULE = re.compile(r"[-=_:+ ]{3,}|```\w*")  # the lines and fences of Markdown
_MARKS = ("bit", "flag")
Row = list[str]


def find_table(grid: Grid, options: Options, log: Log) -> Records:
    """The rows of data, under their names. Every row that is left out goes into the log."""
    keep = grid.filled.copy()
    if not keep.any():
        raise NoListsError("There are no rows of data. Give a row per case or per pattern.")
    sample = {int(i): grid.row(i) for i in np.flatnonzero(keep)[:_SAMPLE_ROWS]}
    # In text, titles and notes seldom have a separator for each column.
    widths = np.bincount(grid.widths[list(sample)])
    usual = int(widths.argmax()) if grid.separator and widths.max() > len(sample) / 2 else 0
    body = _Body([row for i, row in sample.items() if grid.widths[i] >= usual])

    full = {i for i in sample if grid.widths[i] == usual}
    header, start = _header(sample, full, body, options)
    start += _skip_above(sample, header, start, body, log)
    keep[:start] = False
    total = _drop_other_rows(grid, keep, body, header, log)
    if not keep.any():
        raise NoListsError("There are no rows of data under the header. Add the cases or counts.")
    if blanks := np.count_nonzero(~grid.filled[keep.argmax() : len(keep) - keep[::-1].argmax()]):
        log.note(f"Skipped {blanks:,} blank row(s).")
    return _records(grid, header, keep, total, log)


def _skip_above(
    sample: dict[int, Row], header: int | None, start: int, body: "_Body", log: Log
) -> bool:
    """Note the titles, and tell whether a row of units or labels stands under the header."""
    if titles := [row for i, row in sample.items() if i < start and i != header]:
        shown = _show(titles[0])
        log.note(f"Skipped {len(titles)} row(s) above the table, from {shown}.", shown)
    if caption := header is not None and body.is_caption(sample.get(start, [])):
        shown = _show(sample[start])
        log.warn(f"Skipped row {start + 1}, under the header: {shown}.", shown)
    return caption


def _records(grid: Grid, header: int | None, keep: Bools, total: Row | None, log: Log) -> Records:
    rows = np.flatnonzero(keep).astype(np.int32)
    columns = [column.take(keep) for column in grid.columns]
    names = [""] * len(columns) if header is None else _names(grid, header, columns, rows)
    _check_widths(grid, header, names, columns, rows, log)
    kept = [j for j, column in enumerate(columns) if names[j] or not column.among([""]).all()]
    final = {j: names[j] or unused_name(f"c{k + 1}", names) for k, j in enumerate(kept)}
    return Records(
        [replace(columns[j], name=name, named=bool(names[j])) for j, name in final.items()],
        rows + 1,
        from_file=True,
        separator=grid.separator,
        total={name: total[j] for j, name in final.items()} if total else None,
    )


class _Body:
    """What the cells of each column usually look like, judged from the first rows."""

    def __init__(self, rows: list[Row]) -> None:
        several = [row for row in rows if _filled(row) > 1 or _kind(_first(row)) != "word"]
        self.kinds: list[str | None] = []
        self.repeated: list[set[str]] = []
        for cells in zip(*(several or rows), strict=True):
            kinds = Counter(_kind(cell) for cell in cells if cell not in words.MISSING)
            if kinds["number"] > kinds["bit"] / 2:
                kinds["number"] += kinds.pop("bit", 0)
            order = ("word", "flag", "number", "bit")
            usual = max(order[::-1] + tuple(kinds), key=lambda kind: kinds[kind])
            total = kinds.total()
            self.kinds.append(None if not total else usual if kinds[usual] >= total / 2 else "word")
        for cells in zip(*{tuple(row) for row in rows}, strict=True):
            self.repeated.append({cell for cell, n in Counter(cells).items() if n > 2})

    def judge(self, row: Row) -> tuple[list[str], int]:
        """The kinds of the cells that look like data, and the number of cells that do not."""
        fits, misfits = [], 0
        for cell, usual, repeated in zip(row, self.kinds, self.repeated, strict=True):
            if cell in words.MISSING or usual is None:
                continue
            kind = _kind(cell)
            if usual == "word":
                fits += ["level"] * (cell in repeated)
            elif kind == usual or (kind, usual) == ("bit", "number"):
                fits.append(usual)
            else:
                misfits += 1
        return fits, misfits

    def is_data(self, row: Row) -> bool:
        fits, misfits = self.judge(row)
        cells = [cell for cell in row if cell]
        if cells[:3] in (["0", "1", "2"], ["1", "2", "3"]) and (misfits or cells[3:4] == ["3"]):
            return False  # lists that are named by number
        marks = [cell for cell, kind in zip(row, self.kinds, strict=True) if kind in _MARKS]
        if len(marks) > 1 and misfits >= len(marks) and not any(map(_NUMBER.fullmatch, marks)):
            return False  # names above all the lists, whatever years stand above the counts
        return len(fits) > misfits or (len(fits) == misfits > 0 and "bit" in fits)

    def is_caption(self, row: Row) -> bool:
        """Whether the row has units or labels, and nothing that could be a mark or a count."""
        if not row or _is_rule(row) or not set(self.kinds) & set(_MARKS):
            return False
        return all(_kind(cell) == "word" for cell in row) and self.judge(row)[1] > 0

    def is_total(self, row: Row, *, sums: bool = False) -> bool:
        """Whether it is a row of totals. If a cell `sums` its column, the label may be any."""
        label = next((cell for cell in row if cell and not _NUMBER.fullmatch(cell)), "")
        if not words.TOTAL.fullmatch(label) and not (sums and label and _kind(label) == "word"):
            return False
        # "All" or "Total" may be a covariate's level, so the rest of the row decides.
        fits, misfits = self.judge([cell * (cell != label) for cell in row])
        if self.kinds[row.index(label)] == "word" and not set(self.kinds) & set(_MARKS):
            return misfits > 0 or (label == _first(row) and label.lower().endswith("total"))
        return misfits > 0 or not set(fits) & set(_MARKS)


def _header(
    sample: dict[int, Row], full: set[int], body: _Body, options: Options
) -> tuple[int | None, int]:
    """The row of names, if there is one, and the row at which the data start."""
    first_data = next((i for i, row in sample.items() if body.is_data(row)), None)
    above = [i for i in sample if first_data is None or i < first_data]
    named = _row_of(options.columns, sample, first_data)
    if named is not None:
        return named, named + 1
    if first_data is not None and histories.as_names(sample[first_data]):
        return first_data, first_data + 1
    above = [i for i in above if not _is_rule(sample[i]) and not sample[i][0].startswith("sep=")]
    if not above:
        return None, first_data or 0
    return _best_header(sample, above, full, body, first_data)


def _row_of(names: list[str], sample: dict[int, Row], last: int | None) -> int | None:
    """The first row, up to the `last`, that holds all the names in the options."""
    asked = set(map(words.fold, names))
    rows = (i for i in sample if asked and (last is None or i <= last))
    return next((i for i in rows if asked <= set(map(words.fold, sample[i]))), None)


def _best_header(
    sample: dict[int, Row], above: list[int], full: set[int], body: _Body, first_data: int | None
) -> tuple[int | None, int]:
    data = [row for row in sample.values() if body.is_data(row)] or list(sample.values())
    used = [any(cells) for cells in zip(*data, strict=True)]
    width = sum(used)

    def merit(i: int) -> tuple[int, ...]:
        row = [cell * filled for cell, filled in zip(sample[i], used, strict=True)]
        names, misfits = len(set(row) - {""}), body.judge(row)[1]
        if first_data is None:
            return names, -i
        return misfits, names, i in full, -abs(_filled(sample[i]) - width), i if misfits else -i

    best = max(above, key=merit)
    if first_data is not None and _filled(sample[best]) < min(width / 2, 2):
        return None, first_data
    return best, best + 1


def _drop_other_rows(
    grid: Grid, keep: Bools, body: _Body, header: int | None, log: Log
) -> Row | None:
    """Clear `keep` for totals, notes and repeated headers. Return the total, if there is one."""
    names = None if header is None else grid.row(header)
    totals: dict[int, Row] = {}
    for i in np.flatnonzero(keep & _labelled(grid, names)).tolist():
        row = grid.row(i)
        if body.is_total(row):
            totals[i] = row
        elif row == names:
            log.warn("The header is repeated. The rows under each copy were added together.")
        elif words.REMARK.match(_first(row)) and not body.is_data(row):
            log.note(f"Skipped the note in row {i + 1}: {_show(row)}.", _show(row))
        elif not _is_rule(row):
            continue
        keep[i] = False

    rows = np.flatnonzero(keep)[-_SAMPLE_ROWS:].tolist()
    totals |= _drop_tail(grid, keep, rows, body, log)
    totals |= _drop_sums(grid, keep, rows, body)
    if totals:
        numbers = ", ".join(str(i + 1) for i in sorted(totals)[:12])
        log.note(f"Skipped {len(totals)} row(s) of totals: row {numbers}.")
    return next(iter(totals.values())) if len(totals) == 1 else None


def _tail(grid: Grid, rows: list[int], body: _Body) -> list[int]:
    """The rows below the last that looks like data."""
    tail: list[int] = []
    for i in rows[:0:-1]:
        if body.judge(grid.row(i))[0] and not body.is_total(grid.row(i)):
            break
        tail.insert(0, i)
    return tail if any(body.judge(grid.row(i))[0] for i in rows) else []


def _drop_tail(grid: Grid, keep: Bools, rows: list[int], body: _Body, log: Log) -> dict[int, Row]:
    """Clear `keep` for the notes and totals below the table, and return the totals."""
    totals, apart = {}, False
    for i in _tail(grid, rows, body):
        row, apart = grid.row(i), apart or not keep[i - 1]
        short = apart and grid.separator and grid.widths[i] < np.median(grid.widths[rows])
        lone = _filled(row) == 1 and set(body.kinds) & set(_MARKS)
        worded = not _NUMBER.fullmatch(_first(row)) and (apart or " " in _first(row))
        if body.is_total(row):
            totals[i], keep[i] = row, False
        elif worded and (short or lone or body.judge(row)[1]):
            say, keep[i] = log.note if apart else log.warn, False
            say(f"Skipped the note in row {i + 1}: {_show(row)}.", _show(row))
    return totals


def _drop_sums(grid: Grid, keep: Bools, rows: list[int], body: _Body) -> dict[int, Row]:
    """The same for a last row of any label that sums the others."""
    for i in [i for i in rows if keep[i]][1:][-1:]:
        if body.is_total(row := grid.row(i), sums=True) and _sums(grid, keep, i):
            keep[i] = False
            return {i: row}
    return {}


def _sums(grid: Grid, keep: Bools, last: int) -> bool:
    """Whether most numbers in the row, or the last, are the sum or the tally of their column."""
    checks = []
    for column in grid.columns:
        if re.fullmatch(r"[0-9]+", cell := column.cell(last)):
            above = column.take(np.flatnonzero(keep[:last]))
            added = np.nansum(values.numbers(above) * above.tally)
            checks.append(float(cell) in {added, above.rows_marked(1), above.filled} - {0, 1})
    return sum(checks) > len(checks) / 2 or checks[-1:] == [True]


def _labelled(grid: Grid, names: Row | None) -> Bools:
    """The rows that start with a word that data seldom start with, or that repeat the header."""
    found, started = np.zeros((2, len(grid.widths)), dtype=bool)
    for j, column in enumerate(grid.columns):
        if len(column.levels) <= _MOST_LABELS:
            if names and names[j]:
                found |= column.rows_at(column.among([names[j]]))
            if not started.all():
                patterns = (words.TOTAL.fullmatch, words.REMARK.match, _RULE.fullmatch)
                odd = ~column.matches(r"^[\w.-]*\d[\w.-]*$")  # spares the ids a closer look
                odd[odd] = [any(match(cell) for match in patterns) for cell in column.text[odd]]
                found |= column.rows_at(odd) & ~started
        if not started.all():
            started |= column.rows_at(~column.among([""]))
    return found


def _names(grid: Grid, header: int, columns: list[Column], rows: Ints) -> Row:
    names = [words.clean_name(cell) for cell in grid.row(header)]
    names[0] = re.sub(r"^# (?!of )", "", names[0])  # NumPy writes its header as a comment
    width = int(grid.widths[header])
    if names[0] == "#" and grid.separator == " " and (grid.widths[rows] < width).all():
        return [*names[1:], ""]
    if (
        grid.separator
        and (grid.widths[rows] == width + 1).all()
        and columns[width].filled
        and columns[0].distinct == len(rows)
    ):
        return ["", *names[:-1]]  # R's write.table has no name for the row names
    if header and _filled(above := grid.row(header - 1)) > 1 and not grid.separator:
        return [name or words.clean_name(upper) for name, upper in zip(names, above, strict=True)]
    return names


def _check_widths(
    grid: Grid, header: int | None, names: Row, columns: list[Column], rows: Ints, log: Log
) -> None:
    """A row with a cell too many or too few has its values under the wrong names."""
    if not grid.separator:
        return
    widths = grid.widths[rows]
    usual = int(np.bincount(widths).argmax())
    last = usual if header is None else max(j for j, name in enumerate(names) if name or not j) + 1
    for j, column in enumerate(columns[last:], last):
        filled = column.rows_at(~column.among([""]))
        beyond = header is None or j >= grid.widths[header]
        numbers = filled.mean() < 0.5 and _NUMBER.fullmatch(column.cell(int(filled.argmax())))
        if filled.any() and (beyond or numbers) and (header is not None or usual > 1):
            i = rows[filled.argmax()]
            raise DataError(
                f"Row {i + 1} has {grid.widths[i]} cells where {last} are expected: "
                f"{_show(grid.row(i))}. Put quotes round a value that holds "
                f"{grid.separator!r}, or add the missing column name."
            )
    short = rows[widths < last]
    if short.size:
        message = f"Row {short[0] + 1} has {grid.widths[short[0]]} cells where {last} are expected"
        if grid.separator == " ":
            raise DataError(
                f"{message}. With spaces as the separator, write NA for a blank and put quotes "
                "round a name that holds a space; or save as CSV."
            )
        if short.size < len(rows) / 5:
            log.warn(f"{message} ({short.size:,} such row(s)). The rest were read as blank.")


def _kind(cell: str) -> str:
    """A cell's look. Codes keep their letters, so that "H17" is like "H2" and unlike "R2"."""
    if words.mark(cell) is not None:
        return "bit" if cell[-1].isdigit() else "flag"
    if _NUMBER.fullmatch(cell):
        return "number"
    code = re.sub(r"\d+", "9", cell)
    return code if "9" in code and code.count(" ") < 2 else "word"


def _is_rule(row: Row) -> bool:
    return all(_RULE.fullmatch(cell) for cell in row if cell)


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _first(row: Row) -> str:
    return next(cell for cell in row if cell)


def _show(row: Row) -> str:
    return quoted([", ".join(cell for cell in row if cell)])
