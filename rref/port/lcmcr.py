"""Compare the draws of a script's own chain of LCMCR with pycrr's.

R's draws cannot be repeated in Python. So the two sets are compared here, and what the script makes
of them is compared exactly, by a run of the port that is given R's.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pycrr.toolkit import Floats, quantile_errors, rhat
from rref.cells import Cell, Explained, Unavailable, Verdict, unavailable
from rref.check.lcmcr import CHAINS, MOST_RHAT, compare_quantiles, r_effort
from rref.port.second import Asker
from rref.port.trace import Fit

_SHARES = (0.5, 0.025, 0.975)
_BATCHES = 20  # stretches of one chain, which stand in for independent chains
_LEAST_DRAWS = 100
_OTHER_CHAINS = r_effort(8, 10_000, 800, 50)
_RANDOM = (
    "The draws are random and are not R's, so figures made from them differ by Monte Carlo error. "
    "Those figures were checked by giving the port R's draws."
)
_NOT_MIXED = "The script's own chain has not mixed: LCMCR gives other values with other seeds."
_SOURCE = "8 more chains of LCMCR on the script's table, which agree with each other"
_WIDEST = 0.2  # a tolerance over this share of the missed count confirms nothing
_UNDECIDED = "R's chains cannot decide, so this was not compared."


def judge(table: str, call: Fit, ours: Floats, ask: Asker) -> list[Cell]:
    ask.notes.append(_RANDOM)
    theirs = np.atleast_1d(np.asarray(call.result, float))
    if min(len(ours), len(theirs)) < _LEAST_DRAWS:
        reason = f"Fewer than {_LEAST_DRAWS} draws give no Monte Carlo error to compare them by."
        return [unavailable(table, "size", reason, ask.reference)]
    values = np.quantile(ours, _SHARES, method="inverted_cdf")
    errors = quantile_errors(_batches(ours, _BATCHES), _SHARES)

    def against(draws: Floats) -> list[Cell]:
        return compare_quantiles(table, "size", values, errors, draws, ask.reference, _SHARES)

    def question() -> tuple[str, Mapping[str, Any]]:
        return CHAINS, {**call.arguments, **_OTHER_CHAINS}

    observed = float(np.sum(call.arguments.get("counts", 0)))
    cells = against(_batches(theirs, _BATCHES))
    # The tails of one chain are always rough, so only the median must be held closely.
    open_ = [
        x.verdict == "differs" or (not i and _is_wide(x, observed)) for i, x in enumerate(cells)
    ]
    if any(open_) and (others := ask("chains", question, "lcmcr.R")):
        draws = np.asarray(others["size"], float)
        each, mixed = np.quantile(draws, _SHARES, axis=0), rhat(draws) <= MOST_RHAT
        cells = [
            _settled(cell, pooled, sizes, mixed and not _is_wide(pooled, observed))
            if asks
            else cell
            for cell, pooled, sizes, asks in zip(cells, against(draws), each, open_, strict=True)
        ]
    elif cells[0].verdict == "match" and open_[0]:
        cells[0] = cells[0].under(Unavailable(f"{_UNDECIDED} The script's own is too rough."))
    verdicts = {cell.verdict for cell in cells}
    if verdicts != {"match"} or rhat(_batches(theirs, 4)) > MOST_RHAT:
        ask.notes.append(
            f"The script's chain gives a median of {_spelled(theirs)}, and pycrr's chains give "
            f"{_spelled(ours)}. {_advice(verdicts)}"
        )
    return cells


def _advice(verdicts: set[Verdict]) -> str:
    if "differs" in verdicts:
        return "More chains of LCMCR do not confirm the port's figures. Report neither yet."
    if "unavailable" in verdicts:
        return (
            "The chains are too short or have not mixed, so they confirm neither. Take many more "
            "draws, with several seeds, before you report a figure."
        )
    if "explained" in verdicts:
        return "The script's chain has not mixed, and more chains of LCMCR confirm the port's."
    return "The script's chain has not mixed, so run it longer."


def _is_wide(cell: Cell, observed: float) -> bool:
    return (cell.tolerance or 0) > _WIDEST * (float(str(cell.expected)) - observed) + 1


def patch(call: Fit) -> Callable[[Floats], None]:
    """A function that puts R's draws in the place of the port's."""
    return lambda ours: np.copyto(ours, call.result)


def _settled(cell: Cell, pooled: Cell, each: Floats, decisive: bool) -> Cell:
    """A cell that the script's chain leaves open, held to other chains.

    Chains that are not `decisive` refute only a value that lies beyond every one of them.
    """
    if decisive and pooled.verdict == "match" and cell.verdict == "differs":
        centre = float(str(pooled.expected))
        return cell.under(Explained(_NOT_MIXED, centre, _SOURCE, 0, pooled.tolerance or 0))
    if decisive:
        return pooled
    if pooled.verdict == "differs" and not each.min() <= float(str(cell.value)) <= each.max():
        return pooled
    spread = f"With other seeds they give from {each.min():,.0f} to {each.max():,.0f}."
    return cell.under(Unavailable(f"{_UNDECIDED} {spread}"))


def _batches(draws: Floats, count: int) -> Floats:
    """Successive stretches of the draws, a column each."""
    return draws[: len(draws) // count * count].reshape(count, -1).T


def _spelled(draws: Floats) -> str:
    median, lower, upper = np.quantile(draws, _SHARES)
    return f"{median:,.0f} (95% interval {lower:,.0f} to {upper:,.0f})"
