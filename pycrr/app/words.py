"""pycrr's messages and numbers, as the app shows them."""

import math
import re

from pycrr.app import fields
from pycrr.app.workspace import Study
from pycrr.estimators import ESTIMATORS, find

_PYTHON = re.compile(r" \(Python: (?:[^()]|\([^()]*\))*\)")
_FLAG = re.compile(r"(?<![\w'\"-])--([a-z][a-z-]*)(?: (?:COL|FORMULA)\b)?")
_ESTIMATOR = re.compile(r"(?:--estimator |pycrr\.)([a-z_-]+)")
_PHRASES = {
    "`pycrr sensitivity`": "the page “What if”",
    "`pycrr describe`": "The page “Reading”",
    "Run `pycrr search`": "Try the method “Log-linear search”",
    "run `pycrr compare`": "see the page “Estimates”",
    "run `pycrr search`": "try the method “Log-linear search”",
    "Run `pycrr compare`": "See the page “Estimates”",
    "`pycrr compare`": "the page “Estimates”",
    "with lists=": "with --lists",
    "as prior_median and prior_p90": "as --prior-median and --prior-p90",
    "`pycrr fit` has --occasions": "change the kind of data",
}


def plainly(message: object, study: Study | None = None) -> str:
    """A message that names the app's fields and pages, in place of flags and commands."""
    text, labels = _PYTHON.sub("", str(message)), _labels(study)
    for phrase, plain in _PHRASES.items():
        text = text.replace(phrase, plain)
    titles = {row.command_name: f"the method “{row.title}”" for row in ESTIMATORS.values()}
    text = _ESTIMATOR.sub(lambda match: titles.get(match[1].replace("_", "-"), match[0]), text)
    text = _FLAG.sub(lambda match: labels.get(match[1], match[0]), text)
    if study and len(study.files) == 1:  # the heading names the file
        text = text.removeprefix(f"{study.files[0].name}: ")
    return text.replace("is the the role", "has the role")


def _labels(study: Study | None) -> dict[str, str]:
    if study is None:
        return {}
    rows = [find(study.method["estimator"][0])] if study.method else []
    flags = [flag for row in (*reversed([*ESTIMATORS.values()]), *rows) for flag in row.flags]
    labels = {flag.name: flag.label for flag in flags if flag.label} | fields.LABELS
    if study.kind == "plan":
        labels = {option.name: option.label for option in fields.PLAN}
    roles = fields.roles(study.kind) | {"keep": "Covariate"}
    return {name: f"“{label}”" for name, label in labels.items()} | {
        name: f"the role “{label}”" for name, label in roles.items()
    }


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def cases(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "–"
    return "no limit" if math.isinf(value) else f"{value:,.0f}"


def span(lower: float, upper: float) -> str:
    if math.isnan(lower):
        return "–"
    return f"{cases(lower)} or more" if math.isinf(upper) else f"{cases(lower)} to {cases(upper)}"


def pvalue(p: float) -> str:
    return "Untested" if math.isnan(p) else "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def percent(share: float) -> str:
    return f"{share * 100:.4g}%"
