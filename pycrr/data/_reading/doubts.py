"""Check a guess of the lists against the cases: none is missed, and none is a covariate."""

from collections.abc import Iterator

import numpy as np

from pycrr._typing import Bools, Floats
from pycrr.data._reading import membership, values, words
from pycrr.data._reading.request import Log, Options, option, quoted, these_lists
from pycrr.data._reading.table import OTHER, Column, Marks
from pycrr.data.questions import Choice, ask

_ENOUGH_CASES = 20  # fewer may by chance all be on other lists too
_FEW_ALONE = 0.05  # of the cases that a list would have to itself if it were like the others


def check_none_missed(
    free: list[Column], lists: list[str], seen: Bools, counts: Floats, options: Options, log: Log
) -> None:
    """Columns that account for the cases on no list are lists in a coding that is not known."""
    unseen = counts[nowhere := ~seen & (counts > 0)].sum()
    for no, group in _codings(free) if 0 < unseen < counts.sum() else ():
        marked = [~c.among([no]) & ~c.blank if no else c.marks > 0 for c in group]
        on = np.array([c.rows_at(levels) for c, levels in zip(group, marked, strict=True)])
        if not (times := on.sum(axis=0))[nowhere].all() or (len(on) > 1 and (times == 1).all()):
            continue
        # So many of the cases on no list would have "no" throughout, if these were covariates.
        expected = unseen * np.prod(1 - on[:, seen] @ counts[seen] / counts[seen].sum())
        column, yes = group[0], int((group[0].tally * marked[0]).argmax())
        unlikely = column.marks[yes] in ((0, OTHER) if words.names_attribute(column.name) else (0,))
        if unlikely and (expected < 10 or not on[:, seen].any()):
            continue
        codes = {"no": no} if no and words.mark(no) != 0 else {}
        codes |= {"yes": column.level(yes)} if no in column.pair and column.marks[yes] != 1 else {}
        every = {"lists": lists + (names := [c.name for c in group]), **options.adding(**codes)}
        question = ask(
            f"Cannot tell whether {quoted(names)} holds a list: it marks every case on no other.",
            Choice("it does" + f", where {no!r} means not on the list" * ("no" in codes), every),
            *these_lists("it does not", lists),
        )
        if expected >= 2.5 or not no or (unseen >= 5 and len(group) == 1 and column.distinct <= 2):
            raise question.error()
        if expected >= 0.6:
            log.warn(question)


def _codings(free: list[Column]) -> list[tuple[str, list[Column]]]:
    """A code that may mean no, with each column that uses it, and then with all that do."""
    groups: dict[tuple[str, ...], list[Column]] = {}
    for column in free:
        family = words.stem(column.name) * words.names_attribute(column.name)
        for no in _codes_for_no(column):
            groups.setdefault((no, family, *column.pair * bool(no)), []).append(column)
    single = [(key[0], [column]) for key, group in groups.items() for column in group]
    return single + [(key[0], group) for key, group in groups.items() if len(group) > 1]


def _codes_for_no(column: Column) -> list[str]:
    """A blank beside ids or one sign, either of two values, or one filler among ids or dates."""
    if membership.is_presence(column) or (column.distinct == 1 < len(column.levels)):
        return [""]
    rest = column.filled - column.tally[usual := int(column.tally.argmax())]
    filler = column.tally[usual] > max(rest / 4, 3) and column.marks[usual] == OTHER
    varied = column.distinct > max(0.8 * rest, 5) or values.holds_dates(column)
    return column.pair or [column.level(usual)] * bool(filler and varied)


def covariates_among(
    lists: list[Column], marks: Marks, counts: Floats, from_file: bool, options: Options, log: Log
) -> list[str]:
    """A list has cases of its own, and a yes/no covariate none. Return those that a model names."""
    names, on = [column.name for column in lists], marks == 1
    series, everyone = words.names_series(names), counts @ on.any(axis=1)
    if not (doubts := dict(_doubts(lists, on, counts, series))) or len(lists) < 3:
        seen = np.isclose(counts.sum(), [everyone, 2 * everyone], 1e-12)  # twice, with a total
        if len(lists) > 2 and not (series or seen.any()):
            fact = "Beside cases on no list, a yes/no covariate looks just like a list: confirm the"
            all_are = these_lists(f"all of {quoted(names)} are", names)
            log.warn(ask(f"{fact} lists with {option('lists')}.", *all_are))
        return []
    rest = [name for name in names if name not in doubts]
    apart = len(rest) > 1 and not counts @ (on.any(axis=1) & ~on[:, np.isin(names, rest)].any(1))
    reason, telling = doubts[name := max(doubts, key=lambda name: doubts[name][1])]
    if (telling := telling and not series) and apart and name in options.modelled:
        fact = f"The model names {name!r}, which has no case of its own, so it is a covariate."
        say = log.warn if set(rest) & set(options.modelled) else log.note
        say(ask(fact, *these_lists("it is a list", names)))
        return [name]
    choices = these_lists(f"no list is among {quoted(doubts)}", rest) * apart
    choices += [c for other in doubts for c in options.no_list(other)] * (len(doubts) > apart)
    choices += these_lists("they all are lists", names)
    if telling:
        raise ask(f"Cannot tell whether column {name!r} is a list: it {reason}.", *choices).error()
    say = log.warn if from_file or not series else log.note
    say(ask(f"Column {name!r} was taken as a list, but it {reason}.", *choices))
    return []


def _doubts(
    lists: list[Column], on: Bools, counts: Floats, series: bool
) -> Iterator[tuple[str, tuple[str, bool]]]:
    """Each column that may be no list, largest first, with the reason and whether it is strong."""
    alone = counts * (on.sum(axis=1, dtype=np.int16) == 1)
    sizes, everyone = counts @ on, counts @ on.any(axis=1)
    for j in np.argsort(sizes)[::-1]:
        # Among many lists, each with few cases of its own, one may have none by chance.
        expected, found = sizes[j] * alone.sum() / max(sizes.sum(), 1), alone @ on[:, j]
        telling, name = sizes[j] >= _ENOUGH_CASES or expected >= 3, lists[j].name
        if sizes[j] == everyone >= _ENOUGH_CASES:
            yield name, ("marks every case", True)
        elif not (found or series) and 0 < sizes[j] <= 2 and everyone >= _ENOUGH_CASES:
            unlike = sum(bool(c.rows_marked(0)) for c in lists) > 1 > lists[j].rows_marked(0)
            yield name, (f"marks only {sizes[j]:g} case(s), on another list too", unlike)
        elif not found and (telling or (expected >= 1 and not series)):
            yield name, ("marks only cases that are on another list too", telling)
        elif found < _FEW_ALONE * expected - 1 and not series:  # a stray row must not hide it
            yield name, (f"marks only {found:,.10g} case(s) that are on no other list", False)
