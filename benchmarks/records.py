"""Simulate people's records and link them with errors, one record and one link at a time.

Nothing here uses pycrr's formulas for the errors, so it can serve as their proof.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pycrr import CaptureData


@dataclass(frozen=True)
class Linker:
    """The true rates of error. `erroneous` is by the number of the list, from 0."""

    missed: float = 0
    false: float = 0
    erroneous: Mapping[int, float] = field(default_factory=dict)

    def link(self, truth: CaptureData, rng: np.random.Generator) -> CaptureData:
        """What this linker makes of the people in `truth`. It links only within strata."""
        row = np.repeat(np.arange(len(truth.counts)), truth.counts.astype(int))
        marks, person = self._chain(truth.captures[row] == 1, rng)
        row = row[person]
        stratum = np.zeros(len(truth.counts), int)
        if truth.covariates.shape[1]:
            stratum = truth.covariates.groupby(list(truth.covariates)).ngroup().to_numpy()
        for own in np.unique(stratum) if self.false else ():
            inside = np.flatnonzero(stratum[row] == own)
            marks[inside] = self._confuse(marks[inside], rng)
        for j, share in self.erroneous.items():
            # Each record that the list takes in is erroneous with this chance.
            strays = np.repeat(row[marks[:, j]], rng.geometric(1 - share, marks[:, j].sum()) - 1)
            alone = np.tile(np.arange(marks.shape[1]) == j, (len(strays), 1))
            marks, row = np.r_[marks, alone], np.r_[row, strays]
        marks, row = marks[marks.any(axis=1)], row[marks.any(axis=1)]
        captures = np.where(truth.captures[row] < 0, -1, marks)
        covariates: pd.DataFrame = truth.covariates.iloc[row]
        return CaptureData(captures, lists=truth.lists, covariates=covariates)

    def stated(
        self, lists: Sequence[str], rng: np.random.Generator, checked: int = 0
    ) -> dict[str, object]:
        """The keywords of `with_errors`: the true rates, or what samples of this size show."""

        def rate(share: float) -> float | str | None:
            if not share:
                return None
            return f"{rng.binomial(checked, share)}/{checked}" if checked else share

        erroneous = {lists[j]: rate(share) for j, share in self.erroneous.items()}
        links = {"missed_links": rate(self.missed), "false_links": rate(self.false)}
        return {**links, "erroneous": erroneous}

    def _chain(self, people: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The cases that chains of links make, and the person whom each belongs to."""
        owner, on = np.nonzero(people)
        record = np.cumsum(people).reshape(people.shape) - 1
        a, b = np.triu_indices(people.shape[1], 1)
        linked = people[:, a] & people[:, b] & (rng.random((len(people), len(a))) >= self.missed)
        ends = record[:, a][linked], record[:, b][linked]
        graph = coo_array((np.ones(linked.sum()), ends), shape=(len(on), len(on)))
        count, case = connected_components(graph, directed=False)
        marks, person = np.zeros((count, people.shape[1]), bool), np.zeros(count, int)
        marks[case, on], person[case] = True, owner
        return marks, person

    def _confuse(self, marks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Join cases drawn at random that share no list. The second of each pair is emptied."""
        true_links = int(marks.sum()) - len(marks)
        wanted = rng.negative_binomial(true_links, 1 - self.false) if true_links else 0
        free = np.ones(len(marks), bool)
        while wanted and free.sum() > 1:
            i, j = rng.integers(len(marks), size=2)
            if free[i] and free[j] and not (marks[i] & marks[j]).any():
                marks[i], marks[j] = marks[i] | marks[j], False
                free[[i, j]], wanted = False, wanted - 1
        return marks
