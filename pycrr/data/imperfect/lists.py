"""Data together with the rates of error that their owner states."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from pycrr.data.imperfect.correction import Correction, largest_share
from pycrr.data.imperfect.grid import PatternGrid
from pycrr.data.imperfect.rates import Fault, Rate, percent
from pycrr.data.reading import Reading
from pycrr.errors import LimitError, ModelError

if TYPE_CHECKING:
    from pycrr.data.capture import CaptureData

MOST_LISTS = 6


class ImperfectLists:
    """Lists with stated rates of error. `CaptureData.with_errors` makes them.

    Every estimator that takes a table takes these, and so do `pycrr.by_group` and `pycrr.pool`.

    Attributes
    ----------
    as_linked
        The data without the correction.
    corrected
        The corrected table, for reading. An interval from it would leave out the error of the
        correction, so give estimators these lists themselves.
    """

    def __init__(self, data: "CaptureData", rates: Mapping[Fault, object]) -> None:
        if not rates:
            raise ModelError("No rate is given. State missed_links, false_links or erroneous.")
        if not data.lists:
            raise ModelError(
                "These data have no lists, so no links to correct. Leave out the rates."
            )
        if len(data.lists) > MOST_LISTS:
            raise LimitError(
                f"The correction for errors takes up to {MOST_LISTS} lists, and the data have "
                f"{len(data.lists)}. Link fewer lists, or join some with --merge."
            )
        self.as_linked = data
        self._rates = {fault: Rate.of(given, fault) for fault, given in rates.items()}
        shares = {fault: rate.share for fault, rate in self._rates.items()}
        self._correction = Correction(PatternGrid(data), shares)
        if reason := self._correction.contradiction():
            raise ModelError(f"The table contradicts {self._stated}: {reason}. {self._largest()}")

    @property
    def lists(self) -> tuple[str, ...]:
        return self.as_linked.lists

    @property
    def notes(self) -> tuple[str, ...]:
        return self.as_linked.notes

    @property
    def reading(self) -> Reading | None:
        return self.as_linked.reading

    @cached_property
    def corrected(self) -> "CaptureData":
        return self._correction.table()

    def _keeping(self, covariates: Collection[str] | None) -> "ImperfectLists":
        """The same, without any other covariates than these. None keeps them all."""
        known = self.as_linked.covariates
        kept = [name for name in known if covariates is None or name in covariates]
        if len(kept) == known.shape[1]:
            return self
        return ImperfectLists(self.as_linked.select(covariates=kept), self._rates)

    @property
    def _stated(self) -> str:
        return " with ".join(f"{percent(r.share)} {fault}" for fault, r in self._rates.items())

    def _largest(self) -> str:
        """The largest value of each rate, with the others as given or, failing that, at zero."""
        grid, shares = self._correction.grid, self._correction.shares
        text = ""
        for others, proviso in ((shares, ", with the others as given"), ({}, ", with no other")):
            found = {fault: largest_share(grid, others, fault) for fault in shares if shares[fault]}
            most = [f"{x:g} ({percent(x)}) for {f}" for f, x in found.items() if x is not None]
            text = f"The largest possible rate is {', or '.join(most)}"
            text += proviso * (len(found) > 1)
            if most:
                break
        return f"{text}."

    def __repr__(self) -> str:
        return f"ImperfectLists: {self.as_linked._heading()}, with {self._stated}"
