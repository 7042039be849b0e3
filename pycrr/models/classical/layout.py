"""The cells of a closed-population model: every history, or every number of captures."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np

from pycrr._typing import Floats, Ints
from pycrr.data.capture import all_patterns
from pycrr.engines.poisson.problem import Problem
from pycrr.errors import LimitError, ModelError
from pycrr.models.classical.counts import MOST_FREQUENCIES, Frequencies, Histories
from pycrr.models.log_linear.table import MOST_LISTS


def all_histories(occasions: int) -> Ints:
    """Every history, counting down in binary from all ones to all zeros."""
    if occasions > MOST_LISTS:
        raise LimitError(
            f"A table of all histories takes at most {MOST_LISTS} lists, and these data have "
            f"{occasions}. Merge lists, or use M0, Mh, Mb, Mbh or Mtb, which need no such table."
        )
    return all_patterns(occasions)[::-1].astype(int)


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """Cells in descending order, so the missed cell is last. It alone has no entry in `counts`.

    `marks` is None when the cells are numbers of captures. `observed` then includes the cases
    caught too often to be fitted.
    """

    captures: Ints
    counts: Floats
    offset: Floats
    observed: float
    lists: tuple[str, ...]
    marks: Ints | None = None

    @classmethod
    def of_histories(cls, histories: Histories) -> Self:
        marks = all_histories(len(histories.lists))
        position = len(marks) - 1 - histories.marks @ (1 << np.arange(marks.shape[1])[::-1])
        return cls(
            captures=marks.sum(axis=1),
            counts=np.bincount(position, histories.counts, len(marks) - 1).astype(float),
            offset=np.zeros(len(marks)),
            observed=histories.observed,
            lists=histories.lists,
            marks=marks,
        )

    @classmethod
    def of_frequencies(cls, frequencies: Frequencies, most: int | None = None) -> Self:
        """The cases caught at most `most` times."""
        counts = frequencies.counts
        if most is None:
            counts = np.pad(counts, (0, max(2 - len(counts), 0)))
        elif isinstance(most, Real) and most in range(2, len(counts) + 1):
            counts = counts[: int(most)]
        else:
            raise ModelError(
                f"The largest number of captures to fit is {most!r}. Give a whole number from 2 "
                f"to {len(counts)}."
            )
        if len(counts) > MOST_FREQUENCIES:
            raise LimitError(
                f"At most {MOST_FREQUENCIES} capture frequencies can be fitted, and these data "
                f"have {len(counts):,}. Fit the first few with max_captures (t0 in Rcapture)."
            )
        if not counts.any():
            raise ModelError(f"No case was caught {most} times or fewer. Fit more frequencies.")
        captures = np.arange(len(counts), -1, -1)
        return cls(
            captures=captures,
            counts=counts[::-1],
            offset=frequencies.log_ways(captures),
            observed=frequencies.observed,
            lists=frequencies.lists,
        )

    @property
    def most(self) -> int:
        """The largest number of captures that is fitted."""
        return int(self.captures[0])

    @property
    def kind(self) -> str:
        return "frequencies" if self.marks is None else "histories"

    def problem(self, columns: Floats, names: Sequence[str]) -> Problem:
        """The model with an intercept and these columns, which have a row for the missed cell."""
        return Problem(
            X=np.column_stack([np.ones(len(columns)), columns]),
            offset=self.offset,
            missed=self.captures == 0,
            counts=self.counts,
            names=["Intercept", *names],
            label=self.label,
        )

    def base_columns(self, by_list: bool) -> tuple[Floats, list[str]]:
        """The columns of Mt, or of M0."""
        if not by_list:
            return self.captures[:, None].astype(float), ["beta"]
        assert self.marks is not None
        return self.marks.astype(float), [f"beta{j + 1}" for j in range(self.most)]

    def label(self, cell: int) -> str:
        k = self.captures[cell]
        if self.marks is None:
            return f"caught {k} time{'s' * int(k != 1)}"
        on = " & ".join(name for name, on in zip(self.lists, self.marks[cell], strict=True) if on)
        return on + " only" * int(k < self.most) if on else "no list"
