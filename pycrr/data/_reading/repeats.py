"""Find cases that have two rows: an id that recurs, or stacked copies of the data."""

from dataclasses import replace

import numpy as np
from scipy.special import bdtrc, pdtr, pdtrc

from pycrr._typing import Bools, Floats, Ints
from pycrr.data._reading import ids, values, words
from pycrr.data._reading.request import NONE, Log, Options, quoted
from pycrr.data._reading.table import Column, Marks, Records, combinations
from pycrr.data.questions import ask, choice

_FEWEST = 10  # distinct values, below which only its name makes a column an id
_RARE = 1e-3
_NO, _MAYBE, _SURE = range(3)


def check_ids(table: Records, free: list[Column], marks: Marks, options: Options, log: Log) -> bool:
    """Whether some case may have two rows, which counts it twice and may hide an overlap."""
    if options.imputation is not None:
        copies, single = table.find(options.imputation), replace(options, imputation=None)
        for rows in (np.flatnonzero(copies.codes == k) for k in range(len(copies.levels))):
            part = replace(table, columns=[copies, *free]).take(rows)
            if check_ids(part, part.columns[1:], marks[rows], single, log):
                return True
        return False
    identified = any(words.names_case(c.name) and c.distinct == c.filled > 0 for c in free)
    for column in sorted(free, key=lambda column: -column.distinct):
        named = words.names_case(column.name) and column.distinct > max(2, column.filled / 20)
        sure = named and not identified
        if column.distinct < column.filled and (sure or _may_be_ids(column)):
            twins = _Twins(column, marks, [c for c in table.columns if c is not column])
            if doubt := _SURE if sure else twins.doubt(identified, free):
                _report(table, twins, doubt == _SURE, options, log)
                return True
    return False


def check_copies(labels: list[Column], patterns: Ints, counts: Floats, log: Log) -> None:
    """Strata that follow one another and are alike row for row are copies of the same cases."""
    for column in labels:
        copies, named = len(column.levels), words.names_attribute(column.name)
        if named or not 1 < copies <= counts.sum() / 20 or np.ptp(column.tally):
            continue
        codes, *blocks = (x.reshape(copies, -1) for x in (column.codes, patterns, counts))
        stacked = (codes == codes[:, :1]).all() and np.ptp(blocks[0][0]) > 0
        if stacked and all((block == block[0]).all() for block in blocks):
            fact = (
                f"The rows for each of the {copies:,} values of {column.name!r} are the same, and "
                "all were counted as cases."
            )
            log.warn(ask(fact, ids.as_copies(column.name)))


def _may_be_ids(column: Column) -> bool:
    if column.distinct < _FEWEST or column.filled < len(column.codes) / 2:
        return False
    return (column.distinct >= column.filled / 2 or _copies(column) > 1) and ids.plausible(column)


def _copies(column: Column) -> int:
    """The number of rows that nearly every value has, or else 1."""
    tally = column.tally[~column.blank]
    usual = int(np.median(tally))
    return usual if usual <= 1_000 and (tally == usual).mean() >= 0.8 else 1


class _Twins:
    """Pairs of rows with one value, against pairs of strangers.

    `split` and `copied` are the chances that so many would share no list, or have the same lists.
    `partner` is a column that tells the twins apart, as a site or a copy's number does.
    """

    def __init__(self, column: Column, marks: Marks, others: list[Column]) -> None:
        self.column, self.copies = column, _copies(column)
        # A value that is in very many rows is a placeholder, not one case.
        most = max(self.copies, 2 * marks.shape[1], np.median(column.tally))
        self.shared = (column.tally > 1) & (column.tally <= most) & ~column.blank
        rows = np.flatnonzero(self.shared[column.codes])
        rows = rows[np.argsort(column.codes[rows], kind="stable")]
        pairs = np.flatnonzero(np.diff(column.codes[rows]) == 0)
        self.a, self.b = a, b = rows[pairs], rows[pairs + 1]
        on, (x, y) = marks == 1, np.random.default_rng(0).integers(len(marks), size=(2, 4_000))
        self.split = _by_chance(~(on[a] & on[b]).any(axis=1), ~(on[x] & on[y]).any(axis=1))
        self.copied = _by_chance((on[a] == on[b]).all(axis=1), (on[x] == on[y]).all(axis=1))
        few = (c for c in others if 1 < c.distinct <= len(a) and (c.codes[a] != c.codes[b]).all())
        self.partner = next((c for c in few if combinations([column, c]) == len(marks)), None)

    def doubt(self, identified: bool, free: list[Column]) -> int:
        """How strongly the rows show that twins are one case, whatever the column is called."""
        column, split, a, b = self.column, self.split, self.a, self.b
        measured, named = words.names_attribute(column.name), words.names_id(column.name)
        if self.copies > 1 and self.partner and not measured:
            return _SURE if self.copied < _RARE or named else int(not identified)
        if split < _RARE / 10:
            return _MAYBE if identified or measured else _SURE
        if not len(a) or (measured and split > 0.1) or (identified and split > 0.2):
            return _NO
        if self.copied < _RARE / 10:
            return _MAYBE
        traits = [c for c in free if 1 < c.distinct <= c.filled / 4 and c is not column]
        differ = traits and all((c.codes[a] != c.codes[b]).mean() > 0.2 for c in traits)
        if self.copies > 1 or (differ and split == 1):
            return _NO
        if named or values.number_share(column) < 1:
            return int(named or column.distinct >= 0.8 * column.filled or split < 0.05)
        return int(_ties_by_chance(column, self.shared) * split < 2 * _RARE)


def _report(table: Records, twins: _Twins, sure: bool, options: Options, log: Log) -> None:
    column, partner = twins.column, twins.partner
    level = int(((column.tally > 1) & ~column.blank).argmax())
    first, second = table.row_numbers[column.codes == level][:2]
    value = quoted([column.level(level)])
    fact = (
        f"Column {column.name!r} may be an id, and {column.filled - column.distinct:,} row(s) "
        f"repeat a value, such as {value} in rows {first} and {second}."
    )
    choices = [choice("rows with one id are one case", id=column.name)]
    if partner and twins.copied < 0.05:
        fact += f" The file looks like {partner.distinct:,} stacked copies."
        choices = [ids.as_copies(partner.name)]
    else:
        choices *= not (partner and twins.split == 1)  # such twins are as unlike as strangers
        choices += [ids.as_restarting([column.name], partner.name)] if partner else []
        choices.append(choice("each row is another case", id=NONE))
    if sure and options.lists is None and not (partner and partner.name in options.tested):
        raise ask(fact, *choices).error()
    log.warn(ask(f"{fact} Each row was counted as a case.", *choices), value)


def _by_chance(twins: Bools, strangers: Bools) -> float:
    """The chance that this many pairs of strangers have a property, if nearly all twins do."""
    if not twins.size or (~twins).mean() > 0.2 * (~strangers).mean():
        return 1.0
    return float(bdtrc(twins.sum() - 1, len(twins), strangers.mean()))


def _ties_by_chance(column: Column, shared: Bools) -> float:
    """A measurement ties about as often as it nearly ties. Ids do so far less, or far more."""
    numbers = values.numbers(column)
    usable = np.isfinite(numbers) & (shared | (column.tally == 1))
    ordered = np.sort(np.repeat(numbers[usable], column.tally[usable]))
    gaps = np.diff(np.unique(ordered))
    if len(gaps) < _FEWEST - 1 or abs(ordered).max() >= 2**53:
        return float(len(gaps) < _FEWEST - 1)
    unit = max(np.gcd.reduce(gaps.astype(np.int64)), 1)
    reach = max(3 * np.quantile(gaps, 0.1, method="lower"), unit)
    near = ordered.searchsorted(ordered + reach, "right") - ordered.searchsorted(ordered, "right")
    tally = column.tally[shared].astype(float)
    ties, expected = tally @ (tally - 1) / 2, near.sum() / (2 * reach / unit)
    if ties < expected / 2:
        return float(pdtr(ties, expected))
    rounded = (numbers[shared] % (5 * unit) == 0).mean() > 0.7 and ties > 2
    return float(pdtrc(ties - 1, expected)) if ties > 4 * expected and not rounded else 1.0
