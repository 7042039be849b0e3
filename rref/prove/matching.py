"""Find each of R's figures in what a Python program printed or wrote, whatever its layout."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rref.cells import Cell, judge
from rref.port.checks import printed_figures
from rref.port.figures import (
    MOST_NUMBERS,
    NUMBER,
    paired,
    rounded_apart,
    tolerance,
    with_points,
    words_in,
)
from rref.port.outline import spread
from rref.port.trace import Statement

_TOKEN = re.compile(rf"{NUMBER.pattern}|\b(?:NA|NaN|nan|None|TRUE|FALSE|True|False)\b")
_SPELLINGS = {"NaN": "NA", "nan": "NA", "None": "NA", "True": "TRUE", "False": "FALSE"}
_WORDS = ("NA", "TRUE", "FALSE")
_GROUPED = re.compile(r"(?<![\w.,])\d{1,3}(?:,\d{3})+(?![\d,])")
_ROW_NUMBER = re.compile(r'(?m)^"\d+"[,; \t]')
_EMPTY_FIELD = re.compile(r"(?m)(?<=,)(?=,|\r?$)")
_MOST_LINES = 200
_ABSENT = "R gave this, and the Python does not."


def tokens_in(text: str, file: bool = False) -> list[str]:
    """The numbers, NA, TRUE and FALSE of a text. 1,234 is one number, but not in a file."""
    text = with_points(text) if file else _GROUPED.sub(lambda x: x[0].replace(",", ""), text)
    text = _EMPTY_FIELD.sub("NA", text) if file else text
    return [_SPELLINGS.get(token, token) for token in _TOKEN.findall(text)]


@dataclass(frozen=True)
class Figure:
    """What one statement printed, or one `file` that it wrote.

    `ordered` says that no layout excuses another order. `slack` widens each token's tolerance.
    """

    index: int
    title: str
    file: str
    tokens: Sequence[str]
    words: Sequence[str]
    ordered: bool
    rtol: float
    slack: Sequence[float] = ()
    text: str = ""

    @classmethod
    def of(cls, statement: Statement, title: str, rtol: float) -> Iterator["Figure"]:
        for path, text in statement.wrote.items():
            if tokens := tokens_in(_ROW_NUMBER.sub("", text), file=True):
                yield cls(statement.index, title, Path(path).name, _some(tokens), (), True, rtol)
        if not (text := printed_figures(statement)).strip():
            return
        tokens = tokens_in(text)
        if any(x["kind"] == "object" for x in statement.shown):  # its layout is R's alone
            tokens = [x for x in tokens if x not in _WORDS]
        # R breaks a wide table into parts, and Python may turn it round.
        ordered = all(x["kind"] == "values" and "dim" not in x for x in statement.shown)
        words = [x for x in words_in(text) if x not in _WORDS] if ordered else []
        yield cls(statement.index, title, "", _some(tokens), words, ordered, rtol, text=text)

    def fits(self, j: int, ours: str) -> bool:
        theirs = self.tokens[j]
        if ours in _WORDS or theirs in _WORDS:
            return ours == theirs
        return float(ours) == float(theirs) or abs(float(ours) - float(theirs)) <= self.room(
            j, ours
        )

    def room(self, j: int, ours: str) -> float:
        """The tolerance for one of R's numbers."""
        theirs = self.tokens[j]
        both_rounded = rounded_apart(float(ours), theirs, self.rtol)
        return tolerance(theirs, self.rtol) * (1 + both_rounded) + (
            self.slack[j] if self.slack else 0
        )


def mislabelled(figure: Figure, printed: str) -> str:
    """A word that names one of R's lines, and beside which the Python has other numbers."""
    lines = [
        (set(words_in(x)), tokens) for x in figure.text.splitlines() if (tokens := tokens_in(x))
    ]
    ours = [(set(words_in(x)), tokens_in(x)) for x in printed.splitlines()]
    counts = Counter(word for words, _ in lines for word in words)
    for words, tokens in lines[:_MOST_LINES] if len(lines) > 1 else ():
        line = replace(figure, tokens=[x for x in tokens if x not in _WORDS], slack=())
        for word in sorted(x for x in words - {*_WORDS} if counts[x] == 1):
            beside = [x for others, found in ours if word in others for x in found]
            there = (any(line.fits(j, x) for x in beside) for j in range(len(line.tokens)))
            if len(beside) >= len(tokens) and not all(there):
                return word
    return ""


def _some(tokens: list[str]) -> list[str]:
    return [tokens[i] for i in spread(len(tokens), MOST_NUMBERS)]


@dataclass
class Pool:
    """The Python's tokens. Each can answer for one of R's.

    `reordered` are the tables whose numbers were not there in R's order.
    """

    tokens: Sequence[str]
    taken: set[int] = field(default_factory=set)
    reordered: list[str] = field(default_factory=list)
    _next: int = 0

    def take(self, figure: Figure) -> list[Cell] | None:
        """The figure's cells if all of it is here, and else None."""
        places = self._in_order(figure, self._next) or self._in_order(figure, 0)
        if not (places or figure.ordered):
            places = self._anywhere(figure)
            self.reordered += [figure.title] * bool(places)
        if len(places) < len(figure.tokens) or None in places:
            return None
        cells = self._cells(figure, places)
        return None if any(x.verdict == "differs" for x in cells) else self._settle(cells, places)

    def nearest(self, figure: Figure) -> list[Cell]:
        """The cells of a figure that is not all here, with what stands in its place."""
        places = self._anywhere(figure)
        free = [i for i in range(len(self.tokens)) if i not in self.taken]
        if figure.ordered:
            cells = self._cells(figure, places)
            there = None not in places and all(x.verdict == "match" for x in cells)
            if there or len(free) == len(places):  # so it is their order that is wrong
                places = [*sorted(i for i in places if i is not None)] if there else [*free]
        return self._settle(self._cells(figure, places), places)

    def _settle(self, cells: list[Cell], places: Sequence[int | None]) -> list[Cell]:
        found = [i for i in places if i is not None]
        self.taken |= set(found)
        self._next = max(found, default=self._next - 1) + 1
        return cells

    def _in_order(self, figure: Figure, start: int) -> list[int | None]:
        places: list[int | None] = []
        for i in (i for i in range(start, len(self.tokens)) if i not in self.taken):
            if len(places) < len(figure.tokens) and figure.fits(len(places), self.tokens[i]):
                places.append(i)
        return places if len(places) == len(figure.tokens) else []

    def _anywhere(self, figure: Figure) -> list[int | None]:
        free = [i for i in range(len(self.tokens)) if i not in self.taken]
        numbers = [i for i in free if self.tokens[i] not in _WORDS]
        theirs = [x for x in figure.tokens if x not in _WORDS]
        found = iter(paired([float(self.tokens[i]) for i in numbers], theirs, figure.rtol))
        words = {word: iter([i for i in free if self.tokens[i] == word]) for word in _WORDS}
        places = (
            next(words[x], None) if x in _WORDS else _at(numbers, next(found))
            for x in figure.tokens
        )
        return list(places)

    def _cells(self, figure: Figure, places: Sequence[int | None]) -> list[Cell]:
        return [
            _cell(figure, j, None if i is None else self.tokens[i]) for j, i in enumerate(places)
        ]


def _at(places: Sequence[int], i: int | None) -> int | None:
    return None if i is None else places[i]


def _cell(figure: Figure, j: int, ours: str | None) -> Cell:
    theirs = figure.tokens[j]
    a, b = (x if x is None or x in _WORDS else float(x) for x in (ours, theirs))
    room = 0.0 if ours is None or {ours, theirs} & {*_WORDS} else figure.room(j, ours)
    where = {"part": figure.file, "row": f"number {j + 1}"}
    cell = judge(figure.title, a, b, "r-live", rtol=0, atol=room, **where)
    if ours is None:
        return replace(cell, verdict="differs", lacks="value", reason=_ABSENT)
    numbers = isinstance(a, float) and isinstance(b, float) and math.isfinite(a - b)
    if (
        cell.verdict == "differs"
        and numbers
        and abs(float(ours) - float(theirs)) <= tolerance(ours)
    ):
        return replace(cell, reason="The Python has fewer digits than R. Print at least as many.")
    return cell
