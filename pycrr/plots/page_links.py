"""The study page's section on what a few missed links would do."""

import shlex
from typing import NamedTuple

import pandas as pd

from pycrr.data.capture import CaptureData
from pycrr.data.imperfect.correction import largest_share
from pycrr.data.imperfect.grid import PatternGrid
from pycrr.data.imperfect.lists import MOST_LISTS
from pycrr.data.imperfect.rates import MISSED
from pycrr.study.comparison.results import Comparison
from pycrr.study.sensitivity.error_rates import MISSED_LINKS, error_sensitivity


class MissedLinks(NamedTuple):
    """The `size` and its `change` by rate, the largest rate if it cut them short, and the flags."""

    table: pd.DataFrame
    largest: float | None
    flags: str


def missed_links(result: Comparison) -> MissedLinks | None:
    """For the model of the sensitivity curve. None without one, or with too many lists."""
    data, curve = result.data, result.curve
    if not curve or not isinstance(data, CaptureData) or len(data.lists) > MOST_LISTS:
        return None
    data = data.select(covariates=[])  # the comparison's models use none
    largest = largest_share(PatternGrid(data), {}, MISSED) or 0
    rates = [rate for rate in MISSED_LINKS if rate <= largest]
    table = error_sensitivity(data, missed_links=rates, model=curve.model).table.xs(str(MISSED))
    words = ["--model", curve.model, "--missed-links", ",".join(f"{rate:g}" for rate in rates)]
    words += result._copy_flags
    return MissedLinks(
        table.assign(change=1 / table["relative_bias"] - 1),
        largest if len(rates) < len(MISSED_LINKS) else None,
        shlex.join(words),
    )
