"""Program MARK's .inp files: a history, a count per group and any covariates, then a semicolon."""

import re
from dataclasses import replace

import numpy as np

from pycrr.data._reading import values
from pycrr.data._reading.grid import Grid
from pycrr.data._reading.request import Log, Options, quoted
from pycrr.data._reading.table import Column, Records
from pycrr.data.questions import ask, choice
from pycrr.errors import DataError

_COMMENT = re.compile(rb"/\*.*?(?:\*/|\Z)", re.DOTALL)
_RECORD = re.compile(rb"\s*[01.]{2,}(?:[ \t]+[-+.\d][-+.\deE]*)+[ \t]*;")


def parse(content: bytes, options: Options, log: Log) -> Records | None:
    """The records, or None if the text is not in this format. Columns are v1, v2, ..."""
    lines = _COMMENT.sub(b" ", content[: 2**18]).strip().split(b"\n", 50)[:50]
    records = [bool(_RECORD.match(line)) for line in lines if line.strip()]
    if not records or not (records[0] or np.mean(records) > 0.5):
        return None
    if content.count(b"/*") > content.count(b"*/"):
        raise DataError("A comment is opened with /* and never closed. End it with */.")
    text = _COMMENT.sub(lambda comment: b" " + b"\n" * comment[0].count(b"\n"), content).decode()
    rows: list[list[str]] = []
    numbers, line = [], 1
    for record in text.rstrip("\x1a \n").split(";"):
        if cells := record.split():
            numbers.append(line + record[: record.index(cells[0])].count("\n"))
            rows.append(cells)
            if not re.fullmatch(r"[\d.]+", cells[0]):
                raise DataError(
                    f"Line {numbers[-1]} starts with {quoted(cells[:1])}, which is no history of "
                    "0 and 1. If it is a comment, put it between /* and */."
                )
            if len(cells) != len(rows[0]):
                raise DataError(
                    f"The record in line {numbers[-1]} has {len(cells)} values where the first has "
                    f"{len(rows[0])}. Look for a missing value or semicolon."
                )
        line += record.count("\n")
    columns = Grid.of_rows(rows).columns
    columns = [replace(c, name=f"v{j}" if j else "history") for j, c in enumerate(columns)]
    table = Records(columns, np.array(numbers), from_file=True)
    return table if options.count else replace(table, counted=_groups(columns, log))


def _groups(columns: list[Column], log: Log) -> tuple[str, ...]:
    """The file does not say where its groups end and its covariates start."""
    history, *rest = columns
    numbers = np.array([values.numbers(column)[column.codes] for column in rest])
    whole = max(1, int(np.cumprod(((numbers >= 0) & (numbers % 1 == 0)).all(axis=1)).sum()))
    # The groups are the fewest columns that give each record a count.
    needed = int((numbers[:whole] != 0).argmax(axis=0).max()) + 1
    single = bool((numbers[:needed].sum(axis=0) <= 1).all())
    pooled = history.distinct == len(history.codes) and not single
    names = [column.name for column in rest]
    groups = names[: whole if pooled else needed]
    if len(names) > 1:
        sure = single or whole == needed
        covariates = f", and {quoted(names[len(groups) :])} as covariates" * (groups != names)
        fact = (
            f"Of the columns after the history, {quoted(groups)} were read as the counts of groups"
        )
        choices = (
            choice(f"there are {k} group(s)", count=names[:k]) for k in range(needed, whole + 1)
        )
        (log.note if sure else log.warn)(ask(f"{fact}{covariates}.", *choices))
    return tuple(groups)
