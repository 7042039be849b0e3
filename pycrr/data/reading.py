"""How a file was read: what a row was taken to be, and the role of each column."""

from collections.abc import Mapping
from dataclasses import dataclass

from pycrr._text import some

ROWS = {
    "case": "Each row is one case.",
    "count": "Each row is a number of cases.",
    "record": "Rows that share an id are one case.",
    "list-per-table": "Each file, sheet or set is one list, and each row a case on it.",
    "list-per-column": "Each column is one list, and each cell the id of a case on it.",
    "two-by-two": "Each cell of the 2×2 table is a number of cases.",
    "totals": "Three totals give the cases on the first list, on the second, and on both.",
    "labelled": "Each number is the cases that its label describes.",
    "round": "Each row is one round of captures.",
}
ROLES = {
    "list": "Lists",
    "history": "Lists, as histories",
    "source": "Lists, named in",
    "mark": "On the list or not",
    "captures": "Number of captures",
    "caught": "Caught",
    "recaptured": "Recaptured",
    "released": "Released",
    "marked": "Marks at large",
    "count": "Count",
    "id": "Id",
    "copy": "Imputed copy",
    "covariate": "Strata or covariates",
    "unused": "Not used",
}


@dataclass(frozen=True)
class Reading:
    """How a file was read. As text, it is the line that every summary shows.

    Attributes
    ----------
    row
        What a row is: "case", "count", "record", "list-per-table", "list-per-column",
        "two-by-two", "totals", "labelled" or "round".
    columns
        The role of each of the file's columns, in its order: "list", "history", "source", "mark",
        "captures", "count", "id", "copy", "covariate" or "unused".
    copies
        The number of files or sheets, if each was one imputed copy.

    Examples
    --------
    >>> print(pycrr.read({"A": [1, 0, 1], "B": [0, 1, 1], "n": [7, 5, 2]}).reading)
    Each row is a number of cases. Lists: A, B. Count: n.
    """

    row: str
    columns: Mapping[str, str]
    copies: int = 0

    def named(self, role: str) -> list[str]:
        """The columns that have this role."""
        return [name for name, own in self.columns.items() if own == role]

    def to_dict(self) -> dict[str, object]:
        """The keys that the commands print as JSON."""
        columns = dict(self.columns)
        return {"row": self.row, "columns": columns, "copies": self.copies, "text": str(self)}

    def __str__(self) -> str:
        parts = [f"{self.copies:,} imputed copies were read."] * bool(self.copies)
        parts.append(ROWS[self.row])
        for role, title in ROLES.items():
            if names := self.named(role):
                parts.append(f"{title}: {some(names, most=8)}.")
        return " ".join(parts)
