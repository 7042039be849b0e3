"""Find cases that have two rows: an id that recurs, or stacked copies of the data."""

from dataclasses import replace

import numpy as np
from scipy.special import bdtrc, pdtr, pdtrc

from pycrr._typing import Bools, Floats, Ints
from pycrr.data._reading import ids, values, words
from pycrr.data._reading.request import NONE, OTHER_CASES, Log, Options, quoted
from pycrr.data._reading.sums import chance_equal
from pycrr.data._reading.table import Column, Marks, Records, combinations
from pycrr.data.questions import ask, choice

_FEWEST = 10  # distinct values, below which only its name makes a column an id
_RARE, _MOST_COPIES = 1e-3, 1_000


def check_copies(free: list[Column], patterns: Ints, counts: Floats, log: Log) -> None:
    """Copies have the same count in every pattern. Once filtered, only the name shows them."""
    for column in (c for c in free if 1 < len(c.levels) <= min(len(counts) / 2, _MOST_COPIES)):
        if words.COPY.fullmatch(column.name) or _are_alike(column, patterns, counts):
            fact = f"Counted all of what looks like {len(column.levels):,} stacked copies."
            log.warn(ask(fact, ids.as_copies(column.name), OTHER_CASES))


def _are_alike(column: Column, patterns: Ints, counts: Floats) -> bool:
    if words.names_attribute(column.name) or np.bincount(column.codes, counts).std():
        return False
    strata = column.by_pattern(patterns, counts)
    return bool((strata == strata[0]).all() and chance_equal(strata[1:].ravel()) < _RARE)


def check_ids(table: Records, free: list[Column], marks: Marks, options: Options, log: Log) -> bool:
    """Whether some case may have two rows, which counts it twice and may hide an overlap."""
    if options.imputation is not None:  # the copy with the most rows would have the repeats
        rows = (copies := table.find(options.imputation)).codes == copies.tally.argmax()
        table = replace(table, columns=[copies, *free]).take(rows)
        free, marks = table.columns[1:], marks[rows]
    labels = [c for c in table.columns if c in free or c.name in options.asked]
    identified = any(words.names_case(c.name) and c.distinct == c.filled > 0 for c in free)
    for column in sorted((c for c in free if c.distinct < c.filled), key=lambda c: -c.distinct):
        named = words.names_case(column.name) and column.distinct > max(2, column.filled / 20)
        if (named := named and not identified) or _may_be_ids(column):
            twins = _Twins(column, marks, [c for c in labels if c is not column])
            other = identified or words.names_attribute(column.name)
            if named or twins.may_be_one(other):
                chance = min(twins.split, twins.copied if twins.partner else 1)
                _report(table, twins, named or (chance < _RARE / 10 and not other), options, log)
                return True
    return False


def _may_be_ids(column: Column) -> bool:
    if column.distinct < _FEWEST or column.filled < len(column.codes) / 2:
        return False
    stacked = (column.tally == np.median(column.tally)).mean() >= 0.8
    return (column.distinct >= column.filled / 2 or stacked) and ids.plausible(column)


class _Twins:
    """Pairs of rows with one value. `split` and `copied` are the chances that so many pairs of
    strangers would share no list, or all. `partner` tells the twins apart, as a site does.
    """

    def __init__(self, column: Column, marks: Marks, others: list[Column]) -> None:
        # A value that is in very many rows is a placeholder, not one case.
        most = max(2 * marks.shape[1], min(np.median(column.tally), _MOST_COPIES))
        self.column = column
        self.shared = (column.tally > 1) & (column.tally <= most) & ~column.blank
        rows = np.flatnonzero(self.shared[column.codes])
        rows = rows[np.argsort(column.codes[rows], kind="stable")]
        pairs = np.flatnonzero(np.diff(column.codes[rows]) == 0)
        a, b, on = rows[pairs], rows[pairs + 1], marks == 1
        x, y = np.random.default_rng(0).integers(len(marks), size=(2, 4_000))
        self.split = _by_chance(~(on[a] & on[b]).any(axis=1), ~(on[x] & on[y]).any(axis=1))
        self.copied = _by_chance((on[a] == on[b]).all(axis=1), (on[x] == on[y]).all(axis=1))
        self.differ = {c: (c.codes[a] != c.codes[b]).sum() / max(len(a), 1) for c in others}
        few = (c for c in others if 1 < c.distinct <= len(a) and self.differ[c] == 1)
        self.partner = next((c for c in few if combinations([column, c]) == len(marks)), None)

    def may_be_one(self, other_role: bool) -> bool:
        column, split = self.column, self.split
        if not self.shared.any() or (other_role and min(split, self.copied) > 0.1):
            return False
        if (rare := min(split, self.copied) < _RARE / 10) or column.distinct < column.filled / 2:
            return rare
        traits = [x for c, x in self.differ.items() if 1 < c.distinct <= c.filled / 4]
        if split == 1 and min(traits, default=0) > 0.2:
            return False
        if (named := words.names_id(column.name)) or values.number_share(column) < 1:
            return named or column.distinct >= 0.8 * column.filled or split < 0.05
        return _ties_by_chance(column, self.shared) * split < 2 * _RARE


def _report(table: Records, twins: _Twins, sure: bool, options: Options, log: Log) -> None:
    column, partner = twins.column, twins.partner
    level = int(((column.tally > 1) & ~column.blank).argmax())
    value, rows = quoted([column.level(level)]), table.row_numbers[column.codes == level]
    fact = (
        f"Column {column.name!r} may be an id, and {column.filled - column.distinct:,} row(s) "
        f"repeat a value, such as {value} in rows {rows[0]} and {rows[1]}."
    )
    choices = [choice("rows with one id are one case", id=column.name)]
    if partner and twins.copied < 0.05:
        fact += f" The file looks like {partner.distinct:,} stacked copies."
        choices = [ids.as_copies(partner.name)]
    elif partner:  # twins that are as unlike as strangers are not one case
        choices = [ids.as_restarting([column.name], partner.name), *choices * (twins.split < 1)]
    choices += [choice("each row is another case", id=NONE)] * (not partner)
    if sure and options.lists is None and not (partner and partner.name in options.tested):
        raise ask(fact, *choices).error()
    log.warn(ask(f"{fact} Each row was counted as a case.", *choices), value)


def _by_chance(twins: Bools, strangers: Bools) -> float:
    """The chance that this many pairs of strangers have a property, if nearly all twins do."""
    if not twins.size or (~twins).mean() > 0.2 * (~strangers).mean():
        return 1.0
    return float(bdtrc(twins.sum() - 1, len(twins), strangers.mean()))


def _ties_by_chance(column: Column, shared: Bools) -> float:
    """A measurement ties about as often as its spread allows. Ids do so far less, or far more."""
    numbers, tally = values.numbers(column), column.tally[shared].astype(float)
    unit = max(np.gcd.reduce(np.diff(numbers[~column.blank] % 2**53).astype(np.int64)), 1)
    spread = np.ptp(np.nanquantile(numbers, [0.25, 0.75]))
    ties, expected = tally @ (tally - 1) / 2, column.filled**2 * unit / max(5 * spread, 1)
    rounded = ties > 2 and (numbers[shared] % (5 * unit) == 0).mean() > 0.7
    rare = pdtrc(ties - 1, expected) if ties > 4 * expected and not rounded else 1
    return float(pdtr(ties, expected) if ties < expected / 2 else rare)
