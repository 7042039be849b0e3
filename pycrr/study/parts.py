"""What groups and imputed copies share: splitting the data, and fitting each part."""

import inspect
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pycrr._codes import first_rows, row_codes
from pycrr._text import label, some
from pycrr._typing import Ints
from pycrr.errors import Caution, ModelError
from pycrr.estimators import find
from pycrr.result import Estimate

EstimatorLike: TypeAlias = str | Callable[..., Estimate]
_NUMBER = re.compile(r"(?<!\w)\d[\d,.e+-]*")


def bound(estimator: EstimatorLike, options: Mapping[str, Any]) -> "partial[Estimate]":
    """The estimator with its options, as a function of the data alone."""
    function = estimator if callable(estimator) else find(estimator).function
    try:
        inspect.signature(function).bind(None, **options)
    except TypeError as error:
        name = getattr(function, "__name__", "The estimator")
        raise ModelError(f"{name} cannot take these options ({error}). Check them.") from None
    return partial(function, **options)


def split(keys: pd.DataFrame) -> tuple[pd.Index, list[Ints]]:
    """The distinct rows of `keys` in order, blanks last, and the rows that each has."""
    columns = [part for name in keys for part in (keys[name].isna().to_numpy(), keys[name])]
    codes = row_codes(columns, len(keys))
    order = np.argsort(codes, kind="stable")
    rows: list[Ints] = [*np.split(order, np.cumsum(np.bincount(codes))[:-1])]
    return keys.iloc[first_rows(codes)].set_index(list(keys)).index, rows


def covariates_used(fits: Iterable[Estimate], also: Iterable[str] = ()) -> set[str] | None:
    """The covariates that bear on any of the parts' fits, or None if any covariate may."""
    used = set(also)
    for fit in fits:
        if (own := fit._covariates_used()) is None:
            return None
        used.update(own)
    return used


def gathered(kind: str, keys: Sequence[object], texts: Iterable[Iterable[str]]) -> Iterator[str]:
    """The parts' warnings, with those that differ only in their numbers said once."""
    alike: dict[tuple[str, int], dict[str, str]] = {}
    for key, warnings in zip(keys, texts, strict=True):
        seen: Counter[str] = Counter()
        for text in warnings:
            seen[shape := _NUMBER.sub("", text)] += 1
            alike.setdefault((shape, seen[shape]), {})[label(key)] = text
    for found in alike.values():
        first, text = next(iter(found.items()))
        if len(found) == 1:
            yield Caution.of(text).reworded(f"In {kind} {first}: {text}")
            continue
        plural = kind[:-1] + "ies" if kind.endswith("y") else kind + "s"
        where = f"{len(found):,} of {len(keys):,} {plural} ({some(found, '; ')})"
        where = f"every {kind}" if len(found) == len(keys) else where
        example = f", as in {first}" * (len(set(found.values())) > 1)
        yield Caution.of(text).reworded(f"In {where}{example}: {text}")
