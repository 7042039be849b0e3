"""The verdicts on one run of the Python, beside R's on the same inputs."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtrit

from rref.cells import Cell, Unavailable, failed
from rref.port.figures import words_in
from rref.prove.matching import Figure, Pool, mislabelled, tokens_in
from rref.prove.python import Ran

Key = tuple[int, str]
_EARLY = "R's glm, optim, uniroot or optimize stops at a loose tolerance, before the answer."
_TIGHT = "the script run again in R, with those functions taken to convergence"
_ADRIFT = Unavailable(
    "R's number changes when its fit is run on to convergence, so it is no estimate. "
    "Empty cells are the usual cause."
)
_DRAWN = Unavailable("It rests on random draws that are not R's, and R's runs cannot decide.")
_FAR = 0.01
_WIDEST = 0.3  # a Monte Carlo tolerance over this share of the value confirms nothing


@dataclass
class Habits:
    """What the run on the script's own inputs showed of the Python's output.

    Attributes
    ----------
    worded
        The figures whose words it prints too.
    other_draws
        The figures that rest on random numbers of its own.
    reordered
        The tables whose numbers it prints in another order.
    sizes
        How many tokens R printed, and how many more the Python did.
    """

    worded: set[Key] = field(default_factory=set)
    other_draws: set[Key] = field(default_factory=set)
    reordered: list[str] = field(default_factory=list)
    sizes: tuple[int, int] | None = None


@dataclass
class Comparison:
    """`tight` gives R's figures with its searches taken to convergence, and `reseeded` those of
    runs with other seeds, or none. Each is called only if a figure is not found."""

    ran: Ran
    habits: Habits
    random: Collection[int]
    tight: Callable[[], Mapping[Key, Figure]]
    reseeded: Callable[[], Sequence[Mapping[Key, Figure]]]

    def cells(self, figures: Sequence[Figure]) -> list[Cell]:
        """The first call for a Python file, on the real inputs, fills in its habits."""
        pools = {name: Pool(tokens_in(text, file=True)) for name, text in self.ran.files.items()}
        pools[""] = Pool(tokens_in(self.ran.printed))
        last = {x.file: x for x in figures}  # a file may be written more than once
        figures = [x for x in figures if not x.file or last[x.file] is x]
        # Those that are there go first, so that one which is not cannot take their numbers.
        found = {id(x): pools[x.file].take(x) for x in figures if x.file in pools}
        cells: list[Cell] = []
        for figure in figures:
            if figure.file not in pools:
                reason = f"R writes {figure.file}, and the Python does not."
                cells.append(failed(figure.title, figure.file, reason, "r-live"))
                continue
            own = found[id(figure)]
            cells += self._again(figure, pools[figure.file]) if own is None else own
            cells += self._words(figure)
            if own and (word := mislabelled(figure, self.ran.printed)):
                reason = f"The Python has R's numbers, but other ones than R beside {word}."
                cells.append(failed(figure.title, "labels", reason, "r-live"))
        if self.habits.sizes is None:
            self.habits.reordered = list(dict.fromkeys(pools[""].reordered))
        return cells + self._surplus(figures, pools[""], cells)

    def _again(self, figure: Figure, pool: Pool) -> list[Cell]:
        key, first = (figure.index, figure.file), self.habits.sizes is None
        if figure.index in self.random and (first or key in self.habits.other_draws):
            self.habits.other_draws.add(key)
            return self._within_error(figure, pool, [x.get(key) for x in self.reseeded()])
        second = self.tight().get(key)
        if not second or len(second.tokens) != len(figure.tokens):
            return pool.nearest(figure)
        if cells := pool.take(second):
            return list(map(_explained, cells, figure.tokens))
        pairs = zip(pool.nearest(figure), figure.tokens, second.tokens, strict=True)
        return [
            x.under(_ADRIFT) if x.verdict == "differs" and _is_far(a, b) else x for x, a, b in pairs
        ]

    def _within_error(self, figure: Figure, pool: Pool, runs: list[Figure | None]) -> list[Cell]:
        alike = [x.tokens for x in runs if x and len(x.tokens) == len(figure.tokens)]
        if not runs or len(alike) < len(runs):
            return [x.under(_DRAWN) for x in pool.nearest(figure)]
        draws = np.array([list(map(_value, tokens)) for tokens in (figure.tokens, *alike)])
        many = stdtrit(len(alike), 1 - 2.5e-4 / len(figure.tokens) ** 0.5)
        with np.errstate(invalid="ignore"):
            slack = np.nan_to_num(many * np.sqrt(2) * draws.std(axis=0, ddof=1))
        wider = replace(figure, slack=slack.tolist())
        reason = f"Random: the tolerance comes from the spread of {len(draws)} runs in R."
        # With no spread at all, the script's draws have a seed of their own.
        vague = (slack > _WIDEST * np.abs(draws[0])) | (not slack.any())
        return [
            x.under(_DRAWN)
            if unsure and (x.verdict == "match" or not room)
            else replace(x, reason=reason if room else x.reason)
            for x, room, unsure in zip(
                pool.take(wider) or pool.nearest(wider), slack, vague, strict=True
            )
        ]

    def _words(self, figure: Figure) -> list[Cell]:
        """The Python may word its output otherwise, but not the one word that is a result."""
        key, ours = (figure.index, figure.file), set(words_in(self.ran.printed))
        absent = [word for word in figure.words if word not in ours]
        if self.habits.sizes is None and not absent:
            self.habits.worded.add(key)
        if (
            absent
            and key not in self.habits.other_draws
            and (key in self.habits.worded or not figure.tokens)
        ):
            reason = f"R prints {', '.join(absent[:5])}, and the Python does not."
            return [failed(figure.title, "words", reason, "r-live")]
        return []

    def _surplus(self, figures: Sequence[Figure], pool: Pool, cells: Iterable[Cell]) -> list[Cell]:
        """A number where R now prints none."""
        printed = [x for x in figures if not x.file]
        sizes = sum(len(x.tokens) for x in printed), len(pool.tokens) - len(pool.taken)
        before, self.habits.sizes = self.habits.sizes, self.habits.sizes or sizes
        plain = all(x.ordered for x in printed) and all(x.verdict == "match" for x in cells)
        if before and plain and sizes[0] < before[0] and sizes[1] > before[1]:
            reason = "R prints fewer numbers on these inputs, and the Python does not."
            return [failed("all that is printed", "numbers", reason, "r-live")]
        return []


def _value(token: str) -> float:
    return float({"NA": "nan", "TRUE": "1", "FALSE": "0"}.get(token, token))


def _is_far(first: str, second: str) -> bool:
    return not np.isclose(_value(first), _value(second), rtol=_FAR, atol=0, equal_nan=True)


def _explained(cell: Cell, token: str) -> Cell:
    """A cell that matches R's second value, beside the value that the script printed."""
    if not isinstance(cell.expected, float) or cell.expected == _value(token):
        return cell
    return replace(
        cell,
        verdict="explained",
        expected=_value(token),
        held_to=cell.expected,
        reason=_EARLY,
        source=_TIGHT,
    )
