"""A command as a Python program that gives the same figures."""

import argparse
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pycrr.app.commands import Command
from pycrr.cli import estimating, plan
from pycrr.data.bands import columns_of
from pycrr.data.imperfect.rates import RATE_KEYWORDS
from pycrr.estimators import find
from pycrr.study.analysis import Analysis

_WIDTH = 88


def program(command: Command) -> str:
    """Every name and value in it is a literal, so the user's text stays text."""
    args = command.parse()
    lines = {"compare": _compare, "fit": _fit, "plan": _plan}[command.name](args)
    return "\n".join(["import pandas"] * bool(command.attached) + ["import pycrr", "", *lines, ""])


def _compare(args: argparse.Namespace) -> list[str]:
    level = None if args.level == 0.95 else args.level
    options = {"by": args.by, "imputation": args.imputation, "level": level}
    return [
        *_data(args, estimating.reader(args)),
        _call("result = pycrr.compare", ["data"], options | estimating.one_list_options(args)),
        "print(result.summary())",
    ]


def _fit(args: argparse.Namespace) -> list[str]:
    analysis, interval = estimating.request(args)
    name, by = repr(analysis.estimator), list(analysis.by) or None
    if not _are_lists(args, analysis):
        fit = "fit = analysis.run(data)"
    elif analysis.imputation:
        given = ["data", repr(analysis.imputation), name]
        fit = _call("fit = pycrr.pool", given, {"by": by, **analysis.options})
    elif by:
        fit = _call("fit = pycrr.by_group", ["data", repr(by), name], analysis.options)
    else:
        fit = _call(f"fit = pycrr.{analysis.estimator}", ["data"], analysis.options)
    limits = _call("interval = fit.conf_int", [], interval)
    return [*_data(args, analysis), fit, limits, "print(fit.summary(interval))"]


def _plan(args: argparse.Namespace) -> list[str]:
    return [_call("result = pycrr.plan", [], plan.keywords(args)), "print(result.summary())"]


def _are_lists(args: argparse.Namespace, analysis: Analysis) -> bool:
    return find(analysis.estimator).takes[0] == "lists" and args.occasions is None


def _data(args: argparse.Namespace, analysis: Analysis) -> list[str]:
    files, options = [file.name for file in args.files], estimating.reading_options(args)
    if not _are_lists(args, analysis):
        study = {"by": analysis.by or None, "imputation": analysis.imputation}
        given = [repr(analysis.estimator), _literal(analysis.options)]
        return [
            _call("analysis = pycrr.toolkit.Analysis", given, study),
            _call("data = analysis.load", [repr(files), _literal(options)], {}),
        ]
    rates = {key: options.pop(key) for key in RATE_KEYWORDS if key in options}
    keep = [*dict.fromkeys([*options.get("keep", ()), *columns_of(analysis.by)])]
    options |= {"keep": keep or None, "imputation": analysis.imputation}
    source = [repr(files[0] if len(files) == 1 else files)] if files else []
    lines = [_call("data = pycrr.read", source, options)]
    return lines + [_call("data = data.with_errors", [], rates)] * bool(rates)


def _call(start: str, given: list[str], keywords: Mapping[str, Any]) -> str:
    parts = given + [f"{key}={_literal(x)}" for key, x in keywords.items() if x is not None]
    if len(line := f"{start}({', '.join(parts)})") <= _WIDTH:
        return line
    return "\n".join([f"{start}(", *(f"    {part}," for part in parts), ")"])


def _literal(value: object) -> str:
    if isinstance(value, pd.DataFrame):
        return f"pandas.DataFrame({value.to_dict()!r})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_literal(x)}" for key, x in value.items()) + "}"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    return repr(value)
