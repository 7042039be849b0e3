"""A comparison of methods as one page to hand in. It holds no case-level data."""

import base64
import math
import os
import platform
import re
import shlex
from importlib import metadata, resources
from typing import TYPE_CHECKING

import pandas as pd

from pycrr import __version__
from pycrr._files import replacing
from pycrr._text import label
from pycrr.data.capture import CaptureData
from pycrr.data.describe import describe
from pycrr.data.questions import as_flags
from pycrr.errors import ModelError, quietly
from pycrr.intervals.cautions import Largest
from pycrr.models.closed_form.pairs import pairwise_estimates
from pycrr.plots._canvas import svg
from pycrr.plots.curves import sensitivity
from pycrr.plots.forest import MOST_ROWS, draw_parts, forest
from pycrr.plots.overlap import overlap
from pycrr.plots.page_links import missed_links
from pycrr.plots.page_methods import methods_paragraph
from pycrr.study.comparison.results import Comparison, Curve, Line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PAIRS = 45
_WITHHELD = "(one case)"


def study_page(result: Comparison, path: str | os.PathLike[str], *, source: str = "FILE") -> None:
    """Write a comparison as one HTML file that needs nothing else, and prints well.

    Parameters
    ----------
    result
        The result of `pycrr.compare`.
    path
        The file to write.
    source
        What the page's commands name as the data: the file, and any flags for reading it.

    Returns
    -------
    None

    Examples
    --------
    >>> result = pycrr.compare({"11": 30, "10": 60, "01": 50})
    >>> pycrr.plots.study_page(result, "study.html", source="cases.csv")
    """
    text = page_text(result, source)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def page_text(result: Comparison, source: str) -> str:
    """What `study_page` writes."""
    from jinja2 import Environment, StrictUndefined

    if not isinstance(result, Comparison):
        raise ModelError("The page takes the result of pycrr.compare(data).")
    templates = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.filters |= {"cases": _cases, "share": _share, "label": label}
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    libraries = ("numpy", "scipy", "pandas", "matplotlib")
    versions = {"pycrr": __version__, "Python": platform.python_version()}
    with quietly():  # the page shows each method's warnings beside it
        links, commands = missed_links(result), _commands(result, source)
        if links:
            commands["Missed links"] = f"pycrr sensitivity {source} {links.flags}"
        return templates.from_string(template).render(
            result=result,
            name=(shlex.split(source) or ["data"])[0],
            percent=f"{result.level * 100:g}%",
            forest=_picture(forest(result)),
            lists=_lists(result),
            groups=_groups(result),
            curve=result.curve and _curve(result.curve, result),
            links=links,
            paragraph=methods_paragraph(result),
            commands=commands,
            versions=versions | {name: metadata.version(name) for name in libraries},
        )


def _lists(result: Comparison) -> dict[str, object] | None:
    if not isinstance(data := result.data, CaptureData) or not data.lists:
        return None
    pairs = (
        pairwise_estimates(data, level=result.level)
        if math.comb(len(data.lists), 2) <= _MOST_PAIRS
        else None
    )
    return {
        "table": describe(data.select(covariates=[])).by_list,
        "covariates": list(data.covariates),
        "overlap": _picture(overlap(data)),
        "pairs": pairs if len(data.lists) > 2 else None,
    }


def _groups(result: Comparison) -> dict[str, object] | None:
    if not (line := result.groups) or not line.fit:
        return None
    table = line.fit.to_frame(line.interval)
    names = [label(key) for key in table.index[:-1]]
    # The levels of a group of one are that case's record.
    single = {n for n, cases in zip(names, table["observed"], strict=False) if cases <= 1}
    names = [_WITHHELD if name in single else name for name in names]
    warnings = list(line.warnings)
    for name in single:
        warnings = [re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", _WITHHELD, x) for x in warnings]
    rows = table.assign(name=[*names, table["row"].iloc[-1].capitalize()]).to_dict("records")
    drawn = _picture(draw_parts(table, names)) if len(table) <= MOST_ROWS else None
    largest = Largest.of(table.iloc[:-1].set_axis(names))
    return {"rows": rows, "forest": drawn, "warnings": warnings, "largest": largest}


def _curve(curve: Curve, result: Comparison) -> dict[str, object]:
    ax = sensitivity(curve.result)
    if len(result.data.lists) > 2:
        ax.set_xlabel("Cases on no list, as a multiple of what the model implies")
        ax.get_legend().get_texts()[-1].set_text("The model's own estimate")  # type: ignore[union-attr]
    return {"model": curve.model, "picture": _picture(ax), "table": curve.result.table}


def _commands(result: Comparison, source: str) -> dict[str, str]:
    level = f" --level {result.level:g}" * (result.level != 0.95)

    def fit(line: Line) -> str:
        interval = f" --interval {line.method.interval}" * bool(line.method.interval)
        return f"pycrr fit {source} {line.analysis.flags()}{interval}{level}"

    whole = (result.groups or result.lines[0]).analysis
    seeds = {x.analysis.options["seed"] for x in result.lines if "seed" in x.analysis.options}
    study = whole.study_flags() + "".join(f" --seed {seed}" for seed in seeds)
    if whole.estimator == "one_list":
        shared = {key: whole.options.get(key) for key in ("times", "rate", "exposure")}
        study += f" {as_flags(shared) or '--one-list'}"
    commands = {"This page": f"pycrr compare {source}{study}{level} --html study.html"}
    if isinstance(result.data, CaptureData) and result.data.lists and not whole.imputation:
        commands["The lists and their overlap"] = f"pycrr describe {source} --plot overlap.png"
    commands |= {line.method.title: fit(line) for line in result.lines}
    if result.groups:
        commands["The groups"] = f"{fit(result.groups)} --plot groups.png --csv groups.csv"
    if curve := result.curve:
        ratios = ",".join(f"{ratio:g}" for ratio in curve.result.table.index)
        words = ["--model", curve.model, "--term", curve.term, "--odds-ratios", ratios]
        words += result._copy_flags
        commands["The sensitivity curve"] = (
            f"pycrr sensitivity {source} {shlex.join(words)} --interval lognormal{level} "
            "--plot curve.png"
        )
    return commands


def _picture(ax: "Axes") -> str:
    """The figure as the address of an image, in which no user's text can be markup."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg(ax)).decode()}"


def _cases(value: float) -> str:
    return "–" if pd.isna(value) else "no limit" if math.isinf(value) else f"{value:,.0f}"


def _share(value: float) -> str:
    return "–" if pd.isna(value) else f"{value:.0%}"
