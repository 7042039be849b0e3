"""How much error the correction adds to an estimate, found by fitting nearby tables.

The corrected table is unbiased for the one that perfect lists would have given. So the error of
an estimate has three independent parts: the estimator's own, the chance in which links and records
were wrong, and the error of each rate that comes from a sample.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
import pandas as pd

from pycrr._typing import Floats
from pycrr.data.capture import CaptureData
from pycrr.data.imperfect.correction import Correction
from pycrr.data.imperfect.lists import ImperfectLists
from pycrr.data.imperfect.rates import Fault
from pycrr.errors import PycrrError, quietly
from pycrr.result import Estimate

_DIRECTIONS, _FEW_DIRECTIONS = 32, 12  # each takes two fits
_STEP = 0.5  # of a count's own standard error; a smaller step would be lost in whole cases
_JUMP = 3  # the ratio of two sides' slopes past which one of them crossed to another model
_REACHES = (1, 0.5, 0.25, 0.125)  # shares of the way to a rate's limit


class AddedError:
    """The added error of the whole size and of each part's. Each array has the whole first."""

    def __init__(
        self,
        fit: Estimate,
        data: ImperfectLists,
        refit: Callable[[CaptureData], Estimate],
        copies: int,
    ) -> None:
        self._fit, self.refit, self.copies = fit, refit, copies
        self._correction = data._correction
        self._sampled = [(fault, rate) for fault, rate in data._rates.items() if rate.checked]
        self._by_level: dict[float, Floats] = {}

    @cached_property
    def chance(self) -> Floats:
        """The standard error that comes of which links and records happened to be wrong."""
        correction, centre = self._correction, self._centre
        with quietly():
            grouped = hasattr(self._fit, "by_group")
        costly = grouped or self._fit._distribution() is not None
        scale, variance = np.maximum(correction.values, 1), np.zeros(len(centre))
        for direction in correction.directions(_FEW_DIRECTIONS if costly else _DIRECTIONS):
            step = _STEP / math.sqrt((direction**2 / scale).sum(axis=1).max())
            up, down = (self._sizes(correction.table(x * direction)) for x in (step, -step))
            variance += (_slope(up - centre, centre - down) / step) ** 2
        if grouped:  # their errors are independent, and each one's is the better known
            variance[0] = variance[1:][~np.isnan(centre[1:])].sum()
        # Imputed copies hold the same links, so their errors do not average out.
        return np.sqrt(variance * self.copies)

    @cached_property
    def se(self) -> Floats:
        """The standard error from chance and from the rates together."""
        variance = self.chance**2
        for (_, rate), moves in zip(self._sampled, self._moves(0.95), strict=True):
            variance = variance + (np.ptp(moves, axis=0) / np.ptp(rate.limits(0.95)) * rate.se) ** 2
        return np.sqrt(variance)

    def of_rates(self, level: float) -> Floats:
        """How far down, and how far up, the rates' own limits together move each log size."""
        moves = log_ratio(self._centre + self._moves(level), self._centre)
        sides = np.array([np.minimum(moves.min(axis=1), 0), np.maximum(moves.max(axis=1), 0)])
        return np.sqrt((sides**2).sum(axis=1))

    @cached_property
    def _index(self) -> pd.Index:
        return part_sizes(self._fit).index

    @cached_property
    def _centre(self) -> Floats:
        return np.r_[self._fit.size, part_sizes(self._fit)]

    def _moves(self, level: float) -> Floats:
        """By rate, limit and size: the change from putting the rate at that limit."""
        if level not in self._by_level:
            moves = [[self._move(f, x) for x in rate.limits(level)] for f, rate in self._sampled]
            self._by_level[level] = np.reshape(moves, (len(moves), 2, len(self._centre)))
        return self._by_level[level]

    def _move(self, fault: Fault, limit: float) -> Floats:
        """Where the limit leaves no estimate, the change is extrapolated from a nearer rate."""
        grid, shares = self._correction.grid, self._correction.shares

        @cache
        def change(reach: float) -> Floats:
            share = shares[fault] + reach * (limit - shares[fault])
            if (nearby := Correction(grid, {**shares, fault: share})).contradiction():
                return np.full(len(self._centre), np.nan)
            return self._sizes(nearby.table()) - self._centre

        move = np.full(len(self._centre), np.nan)
        for reach in _REACHES[self._fit._searched :]:
            found = change(reach)
            if self._fit._searched:  # a change of model is for the averaged interval to allow for
                first, second = change(reach / 2), found - change(reach / 2)
                found = 2 * np.where(abs(second) < abs(first), second, first)
            move = np.where(np.isnan(move), found / reach, move)
            if not np.isnan(move[~np.isnan(self._centre)]).any():
                break
        return move

    def _sizes(self, table: CaptureData) -> Floats:
        try:
            with quietly():
                fit = self.refit(table)
                parts = part_sizes(fit).reindex(self._index) if len(self._index) else ()
                return np.r_[fit.size, parts]
        except PycrrError:  # the options suit the data, so it is this table's fault
            return np.full(len(self._centre), np.nan)


def part_sizes(fit: Estimate) -> pd.Series:
    """The size of each group or stratum. It is empty if the fit has none."""
    if groups := getattr(fit, "_estimates", None):  # `by_group` would find every interval too
        return groups()["size"]
    with quietly():
        for name in ("by_group", "by_stratum"):
            if (parts := getattr(fit, name, None)) is not None:
                return parts["size"] if len(parts) > 1 or name == "by_group" else parts["size"][:0]
    return pd.Series(dtype=float)


def log_ratio(limits: Floats, size: Floats | float) -> Floats:
    """The log of each limit over its size. A limit of zero or less is at minus infinity."""
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(limits, 0) / size)


def _slope(up: Floats, down: Floats) -> Floats:
    """The mean of two one-sided changes or, if one failed or jumped, the smaller."""
    less, more = np.fmin(abs(up), abs(down)), np.maximum(abs(up), abs(down))
    return np.where(more <= _JUMP * less, abs(up + down) / 2, less)
