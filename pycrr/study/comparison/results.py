"""Several methods' estimates from the same data."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from pycrr.data.bands import columns_of
from pycrr.data.capture import CaptureData
from pycrr.data.notices import Notice, bearing_on
from pycrr.errors import Caution, Doubt, gravest_first
from pycrr.intervals.interval import Interval
from pycrr.models.classical.counts import Frequencies
from pycrr.result import Estimate
from pycrr.study.comparison.line import Line as Line
from pycrr.study.comparison.verdict import Judgement, Verdict
from pycrr.study.sensitivity.results import Sensitivity
from pycrr.summary import Summary


class Remark(NamedTuple):
    """A warning, and the titles of the `methods` that gave it: none if it concerns them all."""

    text: str
    methods: tuple[str, ...]
    doubt: Doubt | None


@dataclass(frozen=True, eq=False)
class Curve:
    """A sensitivity analysis of one term. `copy` is the condition that picks its imputed copy."""

    model: str
    term: str
    result: Sensitivity
    copy: str | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison:
    """The methods that suit some data, side by side.

    Attributes
    ----------
    data
        The data or, of imputed copies, the first.
    level
        The level of the intervals.
    lines, groups
        Each method's result, and that of the groups if there are any.
    curve
        How a log-linear estimate depends on what the data cannot check.
    """

    data: CaptureData | Frequencies
    level: float
    lines: tuple[Line, ...]
    groups: Line | None
    curve: Curve | None

    @property
    def observed(self) -> float:
        return next(line.fit.observed for line in self.lines if line.fit)

    @property
    def fits(self) -> dict[str, Estimate]:
        """The full result of each method that has one, by its title."""
        return {line.method.title: line.fit for line in self.lines if line.fit}

    @property
    def methods(self) -> pd.DataFrame:
        """A row for each method. `counted` marks those whose intervals make the `range`."""
        table = pd.DataFrame([line.to_dict() for line in self.lines])
        for side, name in enumerate(("lower", "upper")):
            table.insert(3 + side, name, [line.limits[side] for line in self.lines])
        return table.drop(columns=["interval", "options"])

    @property
    def range(self) -> Interval | None:
        """The range to report: it spans the intervals of the methods that are not set aside.

        It is None if every method is set aside.
        """
        return self._judgement.range

    @property
    def verdict(self) -> Verdict:
        """How far the data checked the range, as one of a few fixed phrases."""
        return self._judgement.verdict

    @property
    def disagreement(self) -> str:
        """In plain words: the range, the methods behind it, and what it rests on."""
        return self._judgement.text

    @property
    def warnings(self) -> tuple[str, ...]:
        """What calls for care in the comparison as a whole. Each method has its own as well."""
        texts, groups = self._judgement.warnings, self.groups
        if groups and groups.no_estimate:
            return (*texts, f"The groups have no estimate. {groups.no_estimate}")
        if not groups or not self._groups_outside:
            return texts
        message = (
            f"The groups add up to {groups.size:,.0f}, which is outside the range. The range takes "
            "no account of how the groups differ, so report both."
        )
        return (*texts, message)

    @property
    def notes(self) -> tuple[Notice, ...]:
        """The reader's notes and warnings, less those on covariates that are not used."""
        by = self.groups.analysis.by if self.groups else ()
        return bearing_on(self.data.notes, columns_of(by))

    @property
    def cautions(self) -> tuple[Remark, ...]:
        """Every warning, each once, with what changes the range first.

        The comparison's own and the reader's lead. Then come those of the methods in the range,
        and last those of the methods that are set aside.
        """
        titles: dict[str, list[str]] = {text: [] for text in self._shared_warnings}
        for aside in (False, True):
            lines = [line for line in self.lines if bool(line.set_aside) == aside]
            for text in gravest_first(text for line in lines for text in line.warnings):
                titles[text] = [x.method.title for x in self.lines if text in x.warnings]
        return tuple(Remark(text, tuple(x), Caution.of(text).doubt) for text, x in titles.items())

    @property
    def _groups_outside(self) -> bool:
        """Whether the groups' total contradicts the range. A lower bound does only from above."""
        groups, span = self.groups, self.range
        if not groups or not groups.fit or not span:
            return False
        if groups.doubts == (Doubt.LOWER_BOUND,):
            return groups.size > span.upper
        return not groups.set_aside and not span.lower <= groups.size <= span.upper

    @property
    def _copy_flags(self) -> list[str]:
        """Those that pick the curve's imputed copy. Ids are matched only within each copy."""
        if not (self.curve and self.curve.copy):
            return []
        return ["--imputation", str(self.lines[0].analysis.imputation), "--where", self.curve.copy]

    @cached_property
    def _judgement(self) -> Judgement:
        return Judgement(self.lines, len(self.data.lists), self.level)

    @property
    def _shared_warnings(self) -> tuple[str, ...]:
        return (*self.warnings, *(note for note in self.notes if note.loud))

    def to_dict(self) -> dict[str, object]:
        """The keys that the command prints as JSON."""
        span, reading = self.range, self.data.reading
        keys: dict[str, object] = {
            "lists": self.data.lists,
            "observed": self.observed,
            "range": span and {"lower": span.lower, "upper": span.upper},
            "verdict": self.verdict.value,
            "disagreement": self.disagreement,
            "methods": [line.to_dict() for line in self.lines],
        }
        if self.groups and self.groups.fit:
            grouped = self.groups.fit.to_dict(self.groups.interval)
            keys |= {"by_group": grouped.pop("by_group"), "total_of_groups": grouped}
        return keys | {
            "cautions": [remark._asdict() for remark in self.cautions],
            "reading": reading and reading.to_dict(),
            "notes": [note for note in self.notes if not note.loud],
            "warnings": list(self._shared_warnings),
        }

    def summary(self) -> Summary:
        """The comparison for reading."""
        facts = {
            "Lists": ", ".join(self.data.lists),
            "Observed": f"{self.observed:,.10g}",
            "Read as": str(self.data.reading or ""),
        }
        rows = {
            line.method.title: {
                "size": f"{line.fit.size:,.1f}" if line.fit else "-",
                f"{self.level * 100:g}% interval": str(line.interval or "-"),
                "fit": line.fit_text,
                "in the range": f"no: {line.set_aside}" if line.set_aside else "yes",
            }
            for line in self.lines
        }
        table = {"Methods": pd.DataFrame.from_dict(rows, orient="index")}
        top = Summary.of("Comparison of methods", facts, table)
        shared = [f"Warning: {x}" for x in self._shared_warnings if x not in self.disagreement]
        shared += [f"Note: {note}" for note in self.notes if not note.loud]
        paragraphs = [self.disagreement, *["\n".join(shared)] * bool(shared)]
        for line in sorted(self.lines, key=lambda line: bool(line.set_aside)):
            remarks = [f"Warning: {text}" for text in line.warnings]
            remarks += [f"No estimate: {line.no_estimate}"] * (line.fit is None)
            paragraphs.append(
                "\n".join([f"{line.method.title}. {line.method.assumption}", *remarks])
            )
        summary = top.followed_by(paragraphs, wrap=True)
        if self.groups and self.groups.fit:
            groups = self.groups.fit.summary(self.groups.interval)
            summary = summary.followed_by([groups])
        return summary

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
