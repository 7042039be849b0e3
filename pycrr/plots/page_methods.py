"""A methods paragraph for a comparison, which an author adapts. It says only what was done."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from pycrr import __version__
from pycrr.estimators import find
from pycrr.models.classical.counts import Frequencies
from pycrr.study.comparison.results import Comparison, Line
from pycrr.study.comparison.verdict import Verdict

_RUBIN = "Rubin (1987), Multiple Imputation for Nonresponse in Surveys, Wiley"
_GERRITSE = (
    "Gerritse, van der Heijden and Bakker (2015), Journal of Official Statistics 31, 357-379"
)
_CAVEATS = {
    Verdict.UNCHECKABLE: "It assumes that the lists are independent, which two lists cannot test.",
    Verdict.CONFLICT: "Some of these intervals do not overlap, so at least one method's assumption "
    "is wrong.",
    Verdict.UNTESTED: "None of the methods behind it has a test of fit.",
    Verdict.ONE_OPINION: "It rests on one assumption that the data cannot confirm, and no method "
    "with a different one supports it.",
}


class Paragraph(NamedTuple):
    text: str
    references: list[str]


def methods_paragraph(result: Comparison) -> Paragraph:
    """What only the author knows stands in square brackets."""
    works = [_work(line) for line in result.lines]
    sentences = [*_data(result), _methods(result.lines)]
    if result.lines[0].analysis.imputation:
        works.append(_RUBIN)
        sentences.append(
            f"Each was fitted to every imputed copy of the data and pooled ({_short(_RUBIN)}), "
            "with any posterior distributions mixed in equal shares."
        )
    sentences += [*_left_out(result.lines), *_range(result), *_groups(result)]
    if curve := result.curve:
        works.append(_GERRITSE)
        sizes, copy = curve.result.size, ", in the first imputed copy," * bool(curve.copy)
        doubt = "".join(f", which is {doubt}" for doubt in curve.result.baseline.doubts[:1])
        sentences.append(
            f"In a sensitivity analysis ({_short(_GERRITSE)}) of the log-linear model {curve.model}"
            f"{doubt}, halving and doubling the number missed{copy} gave sizes of "
            f"{sizes[0.5]:,.0f} and {sizes[2.0]:,.0f}."
        )
    sentences += [
        "All the methods assume that the population is closed, that records are linked without "
        "error, and that every member has some chance of being found.",
        f"We used pycrr {__version__}.",
    ]
    return Paragraph(" ".join(sentences), sorted(set(filter(None, works))))


def _data(result: Comparison) -> Iterator[str]:
    data = result.data
    if isinstance(data, Frequencies) or not data.lists:
        source = "how often each case was seen in [source]"
    else:
        source = f"the overlap of {len(data.lists)} lists ({', '.join(data.lists)})"
    yield f"We estimated the size of [population and period] by capture-recapture, from {source}."
    yield "[Say how cases were defined, and how records were linked.]"
    yield from (f"[{note.shareable}]" for note in result.notes if note.shaping)
    yield f"In all, {result.observed:,.0f} cases were observed."
    options = result.lines[0].analysis.options
    if rate := options.get("rate"):
        yield f"The rate of being seen was modelled on {rate}."
    if exposure := options.get("exposure"):
        yield f"Time at risk was given by {exposure}."


def _methods(lines: Sequence[Line]) -> str:
    cited = [
        _listed(map(_name, own)) + f" ({_short(work)})" * bool(work)
        for work, own in groupby(lines, _work)
    ]
    return f"We compared {len(lines)} methods: {'; '.join(cited)}."


def _left_out(lines: Sequence[Line]) -> Iterator[str]:
    for reason in dict.fromkeys(line.set_aside for line in lines if line.set_aside):
        own = [line for line in lines if line.set_aside == reason]
        why = f"as {reason}" if own[0].fit else "for giving no estimate"
        why = why.replace("its prior", "their priors") if len(own) > 1 else why
        yield f"We set aside {_listed(map(_name, own))} {why}."


def _range(result: Comparison) -> Iterator[str]:
    if (span := result.range) is None:
        yield "No method gave an estimate that could be relied on, so we report no range."
        return
    counted, percent = (
        [line for line in result.lines if not line.set_aside],
        f"{span.level * 100:g}%",
    )
    upper = "no upper limit" if math.isinf(span.upper) else f"{span.upper:,.0f}"
    sizes = _listed(f"{_name(line)} (estimate {line.size:,.0f})" for line in counted)
    basis = f"is the {percent} interval" if len(counted) == 1 else f"spans the {percent} intervals"
    yield f"The range that we report, {span.lower:,.0f} to {upper}, {basis} of {sizes}."
    yield from result._judgement.warnings
    if any(line.method.interval == "averaged" for line in counted):
        yield "The interval of a search is averaged over the models, to allow for their choice."
    if result.verdict in _CAVEATS:
        yield _CAVEATS[result.verdict]
    yield from result._judgement.reservations


def _groups(result: Comparison) -> Iterator[str]:
    if (line := result.groups) and line.fit:
        total = "at least " * line.fit.lower_figure + f"{line.size:,.0f}"
        doubt = f", a total that is {line.doubts[0]}" if line.doubts else ""
        yield (
            f"Each group of {' and '.join(line.analysis.by)} was also estimated apart by "
            f"{_name(line)}, and the groups add up to {total}{doubt}."
        )
        if result._groups_outside:
            yield "That is outside the range, which takes no account of how the groups differ."


def _name(line: Line) -> str:
    return f"“{line.method.title}”"


def _work(line: Line) -> str:
    return line.method.citation or find(line.analysis.estimator).citation


def _short(citation: str) -> str:
    """From "Authors (year), journal" to "Authors, year", as a text cites it."""
    authors, _, rest = citation.partition(" (")
    if "," in authors or authors.endswith(" and others"):
        authors = f"{authors.partition(',')[0].removesuffix(' and others')} et al."
    return f"{authors}, {rest.partition(')')[0]}" if rest else citation


def _listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
