"""Write a first claims file, for its owner to trim to what they print. rref checks it."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import tomli_w

from pycrr._files import replacing
from pycrr.errors import DataError
from pycrr.intervals.interval import Interval
from pycrr.result import Estimate
from pycrr.study.analysis import Analysis

CLAIMS_VERSION = 1
SAMPLER = 2  # of bayes_classes. Files that do not say so may hold the biased limits of the first
RUN_OPTIONS = ("n_jobs", "progress")  # they change no number, so they are not the file's to set
_HEADER = """\
# Numbers that a report prints, and the fit behind them. `rref verify` or pytest checks this file.
# Keep the numbers that you print, and type each as printed: its digits set the tolerance.

"""
_DECIMALS = {
    **dict.fromkeys(("observed", "missed", "size", "size_se", "averaged_size"), 1),
    **dict.fromkeys(("deviance", "loglik", "aic", "bic"), 2),
    "df_resid": 0,
}


class Claimed(NamedTuple):
    """An analysis, its result and its interval. `options` are the keywords of `conf_int`."""

    name: str
    analysis: Analysis
    fit: Estimate
    interval: Interval
    options: Mapping[str, Any]


def refuse_existing(path: str | os.PathLike[str]) -> None:
    """A claims file is edited by hand, so it is never overwritten."""
    if os.path.lexists(path):
        raise DataError(f"{path} exists. Name a new file, or delete that one first.")


def write_claims(
    path: str | os.PathLike[str],
    claimed: Sequence[Claimed],
    files: Sequence[str | os.PathLike[str]],
    reading: Mapping[str, Any],
) -> None:
    """Write the main numbers of each result. `reading` says how `files` were read.

    A single result has its settings at the top of the file, and its coefficients as well.
    """
    refuse_existing(path)
    names = [_relative(Path(file), Path(path).absolute().parent) for file in files]
    with replacing(path) as scratch:
        scratch.write_text(claims_text(claimed, names, reading), encoding="utf-8")


def claims_text(claimed: Sequence[Claimed], names: list[str], reading: Mapping[str, Any]) -> str:
    """A claims file whose data are at `names`, from its own folder."""
    data = _stated({"file": names[0] if len(names) == 1 else names or None, **reading})
    single = len(claimed) == 1
    top = {"claims_version": CLAIMS_VERSION, **(_settings(claimed[0]) if single else {})}
    tables = []
    for entry in claimed:
        printed = {entry.name: _numbers(entry)}
        if single:
            printed["Coefficients"] = _coefficients(entry.fit)
        own = {} if single else _settings(entry)
        tables += [{"name": name, **own, "printed": x} for name, x in printed.items() if x]
    text = _HEADER + tomli_w.dumps({**top, "data": data})
    for table in tables:  # one by one, or short ones would be written inline
        text += "\n[[table]]\n" + tomli_w.dumps({"table": table}).removeprefix("[table]\n")
    return text


def redrawn(fit: Estimate, count: int) -> list[Estimate]:
    """What other runs of a random estimator might have given; none if it is not random."""
    generator = np.random.default_rng(0)
    if (first := fit._redrawn(generator)) is fit:
        return []
    return [first, *(fit._redrawn(generator) for _ in range(count - 1))]


def labelled(table: pd.Series | pd.DataFrame) -> dict[str, Any]:
    """The elements by their labels, which are joined with commas: ``1988, size``."""
    if isinstance(table, pd.Series):
        return {_text(label): value for label, value in table.items()}
    return {
        f"{row}, {_text(name)}": value
        for name, column in table.items()
        for row, value in labelled(column).items()
    }


def _text(label: object) -> str:
    if isinstance(label, tuple):
        return ", ".join(map(_text, label))
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return "NA" if pd.isna(label) else str(label)


def _settings(entry: Claimed) -> dict[str, object]:
    analysis, options = entry.analysis, _stated(entry.analysis.options)
    interval = {"method": entry.interval.method, "level": entry.interval.level}
    settings = {
        "estimator": analysis.estimator,
        "model": options.pop("model", None),
        "by": list(analysis.by) or None,
        "imputation": analysis.imputation,
        "options": options or None,
        "sampler": SAMPLER if analysis.estimator == "bayes_classes" else None,
        "interval": interval | _stated(entry.options),
    }
    return _stated(settings)


def _numbers(entry: Claimed) -> dict[str, str]:
    fit, (lower, upper) = entry.fit, entry.interval
    numbers = {name: (getattr(fit, name, math.nan), places) for name, places in _DECIMALS.items()}
    numbers["observed"] = (fit.observed, 0 if float(fit.observed).is_integer() else 1)
    numbers |= {"lower": (lower, 1), "upper": (upper, 1)}
    if entry.analysis.by:
        rows = fit.to_frame(entry.interval)[["size", "lower", "upper"]].iloc[:-1]
        numbers |= {f"by_group[{key}]": (value, 1) for key, value in labelled(rows).items()}
    return _typed(numbers)


def _coefficients(fit: Estimate) -> dict[str, str]:
    return _typed(
        {
            f"{name}[{label}]": (value, 4)
            for name in ("params", "bse")
            for label, value in labelled(getattr(fit, name, pd.Series())).items()
        }
    )


def _stated(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value.to_dict() if isinstance(value, pd.DataFrame) else value
        for key, value in options.items()
        if value is not None and key not in RUN_OPTIONS
    }


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return file.resolve().as_posix()


def _typed(numbers: Mapping[str, tuple[float, int]]) -> dict[str, str]:
    return {
        name: f"{value:z,.{places}f}".replace("inf", "Inf")
        for name, (value, places) in numbers.items()
        if not math.isnan(value)
    }
