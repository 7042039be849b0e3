"""Judge a result of pycrr.compat.rcapture against Rcapture's, and explain the known differences."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pycrr.errors import NoEstimateError, PycrrError
from rref.cells import (
    LOOSE_RTOL,
    NUMERICAL,
    RTOL,
    Cell,
    Explained,
    Reference,
    Within,
    failed,
    judge,
    unavailable,
)
from rref.comparison import compare
from rref.suites.rcapture import causes, quadrature
from rref.suites.rcapture.calls import REFUSAL, Call
from rref.suites.rcapture.digest import digest

_Held = Mapping[tuple[str, str, str], Any]
_LAST_STEP = Within("No estimate exists, and glm stops this near a deviance of zero.", atol=1e-8)
_CHAO_KEYS = {"Mh Chao (LB)": "MhC", "Mth Chao (LB)": "MthC"}


def cells(
    table: str,
    call: Call,
    ours: Any,
    theirs: Any,
    reference: Reference,
    second: Callable[[], Any],
    error: str | None = None,
) -> list[Cell]:
    """A verdict for every comparable element.

    Parameters
    ----------
    ours
        pycrr's result, or the PycrrError that it raised.
    theirs, error
        ``rcapture_digest`` of R's result, or R's error message.
    second
        Gives ``rcapture_second`` of R's result (see `Call.in_r`). It is called only if needed.
    """
    if error or isinstance(ours, PycrrError):
        return [_refusal(table, ours, theirs, reference, second, error)]
    coarse = quadrature.warned(ours)
    ours = _named_as(digest(ours), theirs, call)
    found = compare(table, ours, theirs, reference, order=True)
    if call.function in ("closedp", "closedp.t", "closedp.0"):
        found = _without_stalled(found, ours["results"], theirs["results"])
    if all(cell.verdict != "differs" for cell in found):
        return found
    if isinstance(values := second(), str):
        return [*found, failed(table, "second values", f"They failed in R: {values}", reference)]
    again = [] if values is None else compare(table, ours, values, reference)
    held = {_place(cell): cell.expected for cell in again if cell.lacks != "expected"}
    for cell in again and found:  # compare makes no cell where one side is absent and the other NA
        if cell.part.startswith("neg.eta") and cell.lacks == "value":
            held.setdefault(_place(cell), None)
    other_terms = {  # the models in which R dropped other terms of Chao's; "" for a single model
        cell.part.partition("$")[2]
        for cell in found
        if cell.part.startswith("neg.eta") and held.get(_place(cell)) not in (None, cell.expected)
    }
    return [
        cell if cell.verdict != "differs" else _explain(cell, call, held, other_terms, coarse)
        for cell in found
    ]


def cells_of_run(table: str, call: Call, run: Any, reference: Reference, ours: Any) -> list[Cell]:
    """Judge `ours` by `run`, which is R's outcome of `Call.in_r`."""
    if run.error and REFUSAL not in run.error:
        return [failed(table, "call", f"The comparison failed in R: {run.error}", reference)]
    value = {} if run.error else run.value
    theirs, second = value.get("digest"), value.get("second")
    return cells(table, call, ours, theirs, reference, lambda: second, run.error)


def _refusal(
    table: str,
    ours: Any,
    theirs: Any,
    reference: Reference,
    second: Callable[[], Any],
    error: str | None,
) -> Cell:
    if error:  # two refusals confirm nothing, since their causes may be unrelated
        reason = f"{REFUSAL}{error.strip().removeprefix(REFUSAL).rstrip('.')}."
        also = f" Nor does pycrr: {ours}" if isinstance(ours, PycrrError) else ""
        return unavailable(table, "call", reason + also, reference)
    if not isinstance(ours, NoEstimateError) or second() is not None:
        return failed(table, "call", f"Only pycrr refuses this call: {ours}", reference)
    cell = judge(table, None, theirs["results"].iloc[0, 0], reference, row="abundance")
    return cell.under(Explained(causes.NO_ESTIMATE[0], None, causes.NO_ESTIMATE[1]))


def _without_stalled(found: list[Cell], ours: pd.DataFrame, theirs: pd.DataFrame) -> list[Cell]:
    """Every Mh model contains M0, so a larger deviance shows that R's glm did not converge."""
    ceiling = theirs.loc["M0", "deviance"] * (1 + RTOL) + 1e-6
    stalled = theirs.index[(theirs["deviance"] > ceiling) & theirs.index.str.startswith("Mh ")]
    names = {
        name
        for model in stalled
        if ours["deviance"].get(model, np.inf) <= ceiling
        for name in (model, model.replace(" ", "")[:3])
    }
    return [
        cell.under(causes.STALLED) if names & {cell.row, *cell.part.split("$")} else cell
        for cell in found
    ]


def _place(cell: Cell) -> tuple[str, str, str]:
    return cell.part, cell.row, cell.column


def _named_as(ours: Any, theirs: Any, call: Call) -> Any:
    """Take over the names that R makes from its caller's variables, which Python cannot see."""
    if not isinstance(ours, Mapping) or not isinstance(theirs, Mapping):
        return ours
    ours, given = dict(ours), call.arguments
    if "mname" not in given and (given.get("mX") is not None or callable(given.get("h"))):
        for name in {"results", "CI"} & ours.keys() & theirs.keys():
            if len(ours[name]) == len(theirs[name]) == 1:
                ours[name] = ours[name].set_axis(theirs[name].index)
    if call.function in ("closedp.mX", "closedp.h"):
        names, values = theirs["glm"]["coefficients"].index, ours["glm"]["coefficients"]
        if len(names) == len(values):
            ours["glm"] = {**ours["glm"], "coefficients": pd.Series(values.to_numpy(), names)}
    return ours


def _explain(
    cell: Cell, call: Call, held: _Held, other_terms: set[str], coarse: Mapping[str, str]
) -> Cell:
    """The cell under the one known cause that could apply to it, if there is any."""
    by_optim = call.arguments.get("h") == "Normal" or call.function == "closedp.Mtb"
    searched = cell.part in ("CI", "loglik.CI") or call.function in ("profileCI", "uifit")
    searched |= call.function == "closedp.bc" and cell.row == "Mt"
    loose = searched or (by_optim and cell.column not in ("deviance", "AIC", "BIC"))
    if loose and (close := cell.under(NUMERICAL)).verdict == "match":
        return close
    is_number = cell.value is not None and cell.value == cell.value
    if cell.column == "deviance" and is_number and held.get(_place(cell), 0) is None:
        return cell.under(_LAST_STEP)
    names = {"", cell.row, _CHAO_KEYS.get(cell.row), *cell.part.split("$")}
    if names & other_terms and (_place(cell) in held or cell.lacks == "value"):
        cause: tuple[str, str] | None = causes.CHAO_TERMS
    elif _place(cell) in held:
        cause = _cause(cell, call, held, by_optim)
    else:
        return cell
    if cause is None:
        return cell
    is_coarse = cell.row in coarse if call.function == "closedpMS.t" else bool(coarse)
    if cause == causes.HALF_VARIANCE and is_coarse:
        cause = causes.COARSE
    rtol, atol = (LOOSE_RTOL, 1e-6) if by_optim else (RTOL, 1e-8)
    return cell.under(Explained(cause[0], held.get(_place(cell)), cause[1], rtol=rtol, atol=atol))


def _cause(cell: Cell, call: Call, held: _Held, by_optim: bool) -> tuple[str, str] | None:
    value = held[_place(cell)]
    if value is None or (cell.column == "infoFit" and value == -1):
        if cell.part == "predicted" and held["predicted", "u1", cell.column] is not None:
            return causes.FORECAST
        is_term = cell.part.endswith(("coefficients", "fit$parameters", "varcov"))
        has_fit = cell.lacks is None or not cell.part.startswith("glm")
        return causes.NOT_FINITE if is_term and has_fit else causes.NO_ESTIMATE
    if call.arguments.get("h") == "Normal" and _rests_on_variance(cell):
        return causes.HALF_VARIANCE
    if by_optim:  # only if our maximum is the higher
        worse = cell.column == "AIC" and not float(cell.value or 0) <= float(cell.expected or 0)
        return None if worse else causes.OPTIM
    if call.function == "profileCI":
        return causes.GRID
    if cell.part in ("CI", "loglik.CI"):
        cut_short = isinstance(cell.expected, str) or cell.column == "infoCI"
        return causes.SEARCH_ENDS if cut_short else causes.STIRLING
    if (cell.row, cell.column) == ("Mbh", "stderr") and call.function != "closedp.bc":
        return causes.MBH_ERROR
    # Mb's variance is a small difference of large terms, which magnifies glm's early stop.
    if _near(cell) or (cell.row, cell.column) == ("Mb", "stderr"):
        return causes.EARLY_STOP
    return causes.NOT_FINITE if cell.part == "bias" or cell.column == "infoFit" else None


def _rests_on_variance(cell: Cell) -> bool:
    return cell.part == "fit$varcov" or bool({cell.row, cell.column} & {"stderr", "infCL", "supCL"})


def _near(cell: Cell) -> bool:
    """Whether stopping early could account for the difference."""
    if not isinstance(cell.value, float) or not isinstance(cell.expected, float):
        return False
    return bool(np.isclose(cell.value, cell.expected, rtol=5e-3, atol=1e-4))
