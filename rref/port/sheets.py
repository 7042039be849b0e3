"""A script's input file as rows of cells, which can be changed and written back in its format."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

_MARKS = ",;\t|"
_MOST_CELLS = 2000  # a table of counts has fewer rows
_MOST_LABELS = 30
_WHOLE = re.compile(r"0|[1-9]\d*")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)


@dataclass
class Sheet:
    """A table. `rows` are those under its header, and `above` the lines down to the header.

    `used` are the words of the script, by which a column is known to matter.
    """

    above: list[list[Any]]
    rows: list[list[Any]]
    used: Collection[str] = ()
    title: str = ""
    as_written: dict[tuple[Any, ...], str] = field(default_factory=dict)

    def column(self, j: int) -> list[str]:
        """The cells of a column that hold something."""
        cells = (
            "" if j >= len(row) or row[j] is None else str(row[j]).strip() for row in self.rows
        )
        return [x for x in cells if x not in ("", "NA")]

    @cached_property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    @cached_property
    def counts(self) -> list[int]:
        """The columns of counts, if the rows are the cells of a table and not people."""
        columns = [self.column(j) for j in range(self.width)]
        found = [j for j, column in enumerate(columns) if _are_counts(column)]
        keys = [tuple(str(x) for j, x in enumerate(row) if j not in found) for row in self.rows]
        others = [x for j, x in enumerate(columns) if j not in found]
        ids = len(self.rows) > 40 and any(len(set(x)) == len(self.rows) for x in others)
        distinct = not others or len(set(keys)) == len(keys)
        return found if distinct and len(self.rows) < _MOST_CELLS and not ids else []

    @cached_property
    def marks(self) -> list[int]:
        """The columns of 0 and 1."""
        return [j for j in range(self.width) if set(self.column(j)) == {"0", "1"}]

    @cached_property
    def numbers(self) -> list[int]:
        """The columns of other numbers than counts, among those that the script may use."""
        found = (j for j in self._used() if j not in self.counts and self.column(j))
        return [j for j in found if all(map(_NUMBER.fullmatch, set(self.column(j))))]

    @cached_property
    def texts(self) -> list[int]:
        known = {*self.counts, *self.numbers}
        return [j for j in self._used() if j not in known and self.column(j)]

    @cached_property
    def labels(self) -> list[int]:
        """The columns that put rows in groups, those that the script names first."""
        unnamed = (j for j in range(self.width) if j not in {*self._used(), *self.counts})
        found = []
        for j in (*self.texts, *self.numbers, *unnamed):
            words = set(self.column(j))
            codes = j in self.numbers and all(map(_WHOLE.fullmatch, words)) and j not in self.marks
            if 0 < len(words) <= _MOST_LABELS and (codes or not all(map(_NUMBER.fullmatch, words))):
                found.append(j)
        return found

    def _used(self) -> list[int]:
        """The columns that the script names and those of 0 and 1, or all if it names none."""
        header = [re.sub(r"\W", ".", str(x).strip()) for x in self.above[-1]]
        words = {re.sub(r"\W", ".", word) for word in self.used}
        named = [j for j, name in enumerate(header) if name in words and j < self.width]
        return sorted({*named, *self.marks}) if named else list(range(self.width))


def _are_counts(column: list[str]) -> bool:
    words = set(column)
    if not column or not all(map(_WHOLE.fullmatch, words)):
        return False
    values = sorted(map(int, words))
    codes = values[-1] - values[0] < len(values) + 1 or all(1900 <= x <= 2100 for x in values)
    patterns = all(set(x) <= {"0", "1"} for x in words)
    return not codes and not patterns and 2 * len(values) > len(column) ** 0.8


def _split(rows: list[list[Any]], used: Collection[str], **more: Any) -> Sheet:
    """The header is the first row that is as wide as any, or that lacks only row names."""
    widths = [sum(x is not None for x in row) for row in rows]
    start = next((i for i, x in enumerate(widths) if x >= max(max(widths) - 1, 2)), 0)
    return Sheet(rows[: start + 1], [row for row in rows[start + 1 :] if row], used, **more)


@dataclass
class Book:
    """The tables of a file. `mark` parts the cells of a text file, and is None in a workbook."""

    sheets: list[Sheet]
    mark: str | None

    @classmethod
    def read(cls, content: bytes, name: str, used: Collection[str] = ()) -> "Book | None":
        """None if the format is not known."""
        if name.lower().endswith(".xlsx"):
            import openpyxl

            book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
            pairs = ((x.title, list(map(list, x.values)) or [[]]) for x in book.worksheets)
            return cls([_split(rows, used, title=title) for title, rows in pairs], None)
        if b"\0" in content or content[:2] == b"\x1f\x8b" or name.lower().endswith((".r", ".rds")):
            return None
        text = re.sub(r"\r(?!\n)", "\n", content.decode("latin-1"))  # any byte comes back as it was
        lines = [x.rstrip("\r\n") for x in re.findall(r'(?:[^"\n]|"[^"]*"|")*\n?', text)[:-1]]
        head = "".join(lines[:20])
        mark = max(_MARKS, key=head.count) if set(head) & set(_MARKS) else " "
        try:
            rows = [_cells(line, mark) for line in lines] or [[]]
        except csv.Error:
            return None
        written = dict(zip(map(tuple, rows), lines, strict=False))
        return cls([_split(rows, used, as_written=written)], mark)

    def content(self) -> bytes:
        if self.mark is None:
            return self._workbook()
        return "".join(f"{line}\n" for line in self._lines(self.mark)).encode("latin-1")

    def _lines(self, mark: str) -> Iterator[str]:
        (sheet,) = self.sheets
        for row in (*sheet.above, *sheet.rows):
            cells = ["" if x is None else str(x) for x in row]
            if tuple(cells) in sheet.as_written:
                yield sheet.as_written[tuple(cells)]
            elif mark == " ":
                yield " ".join(x or "NA" for x in cells)
            else:
                csv.writer(line := io.StringIO(), delimiter=mark).writerow(cells)
                yield line.getvalue().removesuffix("\r\n")

    def _workbook(self) -> bytes:
        import openpyxl

        book = openpyxl.Workbook()
        book.remove(book.active)
        for sheet in self.sheets:
            page = book.create_sheet(sheet.title)
            for row in (*sheet.above, *sheet.rows):
                page.append(row)
            for cell in (x for row in page.iter_rows() for x in row if x.data_type == "f"):
                cell.data_type = "s"  # text that starts with = stays text
        book.save(content := io.BytesIO())
        return content.getvalue()


def _cells(line: str, mark: str) -> list[str]:
    if mark == " ":
        return re.findall(r'"[^"]*"|\S+', line)
    if not line.strip():
        return []
    return line.split(mark) if '"' not in line else next(csv.reader([line], delimiter=mark))
