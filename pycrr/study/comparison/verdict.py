"""What the methods of a comparison support together: one range, and how far it was checked."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from statistics import median

from pycrr._text import some
from pycrr.errors import Doubt
from pycrr.intervals.cautions import USEFUL
from pycrr.intervals.interval import Interval
from pycrr.study.comparison.line import Line

# What a method takes on trust. Those that share a premise fail together, so they are one opinion.
_FEW_LISTS = "the lists do not all depend on each other at once"
_HIDDEN_KINDS = "the lists are independent within a few hidden kinds of case"
_LIKE_THE_RARE = "the cases that were missed resemble those that were seen rarely"
_OF_HIDDEN_KINDS = ("latent_class", "bayes_classes")
_FAR_APART = 1.5  # the ratio of two estimates that both fit
_UNSEEN = "A group that no list reaches would be missed by every method."


class Verdict(StrEnum):
    """How far the data checked the range."""

    NO_RANGE = "no range"
    UNCHECKABLE = "nothing can be checked"
    CONFLICT = "methods conflict"
    UNTESTED = "untested"
    ONE_OPINION = "one opinion"
    SEVERAL_OPINIONS = "several opinions"


@dataclass(frozen=True)
class Judgement:
    """The lines of a comparison of this many `lists`, taken together."""

    lines: Sequence[Line]
    lists: int
    level: float

    @cached_property
    def counted(self) -> list[Line]:
        return [line for line in self.lines if not line.set_aside]

    @property
    def range(self) -> Interval | None:
        if not self.counted:
            return None
        lower, upper = zip(*(line.limits for line in self.counted), strict=True)
        return Interval(min(lower), max(upper), self.level, "range")

    @property
    def verdict(self) -> Verdict:
        if not self.counted:
            return Verdict.NO_RANGE
        if self.lists == 2:
            return Verdict.UNCHECKABLE
        lower, upper = zip(*(line.limits for line in self.counted), strict=True)
        if max(lower) > min(upper):
            return Verdict.CONFLICT
        if len(self._untested) == len(self.counted):
            return Verdict.UNTESTED
        one = self._independence_fits or len(self._premises) == 1
        return Verdict.ONE_OPINION if one else Verdict.SEVERAL_OPINIONS

    @property
    def text(self) -> str:
        if (span := self.range) is None:
            return " ".join(self._why_no_range())
        words = f"{span.lower:,.0f} to {span.upper:,.0f}"
        words = f"from {span.lower:,.0f} up, without limit" if math.isinf(span.upper) else words
        if self.verdict is Verdict.UNCHECKABLE:
            return (
                "With two lists nothing can be checked: every estimate here assumes that they are "
                "independent, and the data cannot show whether they are. If they are, the range is "
                f"{words}. Report it with that assumption, and with what `pycrr sensitivity` gives."
            )
        sentences = [f"Report the range {words}.", self._basis(), *self.warnings, self._sizes()]
        return " ".join([*sentences, self._weight(), *self._beyond(span), _UNSEEN])

    @property
    def warnings(self) -> tuple[str, ...]:
        if (span := self.range) is None:
            return (self.text,)
        if span.upper <= USEFUL * median(line.size for line in self.counted):
            return ()
        widest = max(self.counted, key=lambda line: line.limits[1]).method.title
        limit = "one over ten times the methods' median estimate"
        limit = "none" if math.isinf(span.upper) else limit
        return (f"The data set no useful upper limit on the size: {widest} gives {limit}.",)

    @property
    def reservations(self) -> tuple[str, ...]:
        """Why the range's upper limit may mislead."""
        return (*self.warnings, *self._beyond(span)) if (span := self.range) else ()

    @property
    def _untested(self) -> list[Line]:
        return [line for line in self.counted if math.isnan(line.pvalue)]

    @property
    def _premises(self) -> set[str]:
        if not self.lists:
            return {_LIKE_THE_RARE}
        names = (line.analysis.estimator for line in self.counted)
        return {_HIDDEN_KINDS if name in _OF_HIDDEN_KINDS else _FEW_LISTS for name in names}

    @property
    def _independence_fits(self) -> bool:
        """Every method of lists holds independence as a special case, and then leans on it."""
        return any(line.analysis.estimator == "loglinear" for line in self.counted)

    def _basis(self) -> str:
        percent, untested = f"{self.level * 100:g}%", self._untested
        if len(self.counted) == 1:
            status = "is untested" if untested else "the data do not reject"
            return f"It is the {percent} interval of {_titles(self.counted)} alone, which {status}."
        spans = f"It spans the {percent} intervals of {len(self.counted)} methods"
        if not untested:
            return f"{spans} that the data do not reject."
        if not (tested := len(self.counted) - len(untested)):
            return f"{spans}, which are all untested."
        others = f"{len(untested)} untested ({_titles(untested)})"
        return f"{spans}: {tested} that the data do not reject, and {others}."

    def _sizes(self) -> str:
        low, *others = sorted(self.counted, key=lambda line: line.size)
        if not others:
            return f"The estimate is {low.size:,.0f}."
        if round(low.size) == round(others[-1].size):
            return f"Each method in the range estimates {low.size:,.0f}."
        ends = (f"{line.size:,.0f} ({line.method.title})" for line in (low, others[-1]))
        ratio = others[-1].size / low.size
        apart = f" They differ {ratio:.1f}-fold, and the data cannot choose between them."
        return f"The estimates run from {' to '.join(ends)}." + apart * (ratio >= _FAR_APART)

    def _weight(self) -> str:
        """How much it means that the methods say what they say."""
        if self.verdict is Verdict.CONFLICT:
            return "Some of the intervals do not overlap, so at least one assumption is wrong."
        if len(self.counted) == 1:
            return "No other method supports it."
        if self._independence_fits:
            return (
                "The data show no clear dependence between the lists, so the methods all lean on "
                "independence and are one opinion. A dependence too weak to show can mislead them."
            )
        if len(premises := sorted(self._premises)) == 1:
            return f"They share one assumption, that {premises[0]}, so they are one opinion."
        return (
            f"They make two opinions: that {' or that '.join(premises)}. The data cannot say "
            "whether either is right."
        )

    def _beyond(self, span: Interval) -> Iterator[str]:
        """A method that fits is not refuted by being vague, or by being a bound."""
        vague = [x for x in self.lines if x.doubts == (Doubt.UNDETERMINED,)]
        if above := [line for line in vague if not line.limits[1] <= span.upper]:
            yield f"Left out as too vague, but allowing a larger size: {_titles(above)}."
        if above := [line for line in self._lower_bounds if line.size > span.upper]:
            yield f"The range may be too low, since a lower bound is above it: {_titles(above)}."

    @property
    def _lower_bounds(self) -> list[Line]:
        return [line for line in self.lines if line.doubts == (Doubt.LOWER_BOUND,)]

    def _why_no_range(self) -> Iterator[str]:
        reasons = dict.fromkeys(line.set_aside for line in self.lines if line.fit)
        either = "has none or " * any(line.fit is None for line in self.lines)
        yield (
            "No method gives an estimate that can be relied on, so there is no range to report. "
            f"Each {either}is {', or '.join(map(str, reasons))}."
        )
        if self.lists == 2:
            yield "With two lists nothing can be checked."
        observed = next(line.fit.observed for line in self.lines if line.fit)
        yield f"Report the {observed:,.10g} cases observed as the least that there are."


def _titles(lines: Sequence[Line]) -> str:
    return some((line.method.title for line in lines), "; ")
