"""Choose the references that apply to a fit, and say which could not be used."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import metadata
from typing import Any

import pycrr
from pycrr import (
    CaptureData,
    Estimate,
    GroupedEstimate,
    ImperfectEstimate,
    LogLinearFit,
    PooledEstimate,
)
from pycrr.errors import LimitError, UnsupportedError
from pycrr.toolkit import as_capture_regression, data_of, label, log_linear_twin
from rref.bridge import Session
from rref.cells import Cell, unavailable
from rref.check import rcapture
from rref.check.base_r import against_r
from rref.check.care1 import against_care1
from rref.check.dga import against_dga
from rref.check.glm import against_statsmodels
from rref.check.latent import against_lccr
from rref.check.lcmcr import against_lcmcr
from rref.check.one_list import against_single
from rref.check.rounds import against_fsa
from rref.check.sparsemse import against_sparsemse
from rref.check.vgam import against_vgam
from rref.comparison import compare
from rref.outcome import Outcome

# R's glm and statsmodels both hold the model matrix densely.
MOST_ENTRIES = 20_000_000
MOST_PARTS = 50  # groups or copies


@dataclass(frozen=True)
class _Check:
    """One fit, and the outcome that its cells go into."""

    outcome: Outcome
    fit: Any
    estimator: str
    options: Mapping[str, Any]
    r: Session
    level: float

    @property
    def lists(self) -> CaptureData:
        """The data of an estimator that takes lists."""
        data = data_of(self.fit)
        assert isinstance(data, CaptureData)
        return data

    def with_package(self, package: str, make: Callable[[], list[Cell]]) -> None:
        """Add a package's cells. It is needed if nothing else has checked the fit."""
        outcome = self.outcome
        if not outcome.cells:
            self.r.require(package)
        cells = make()
        if any(cell.verdict != "unavailable" for cell in cells):
            outcome.versions["R (live)"] = f"{self.r.version()}"
            outcome.versions[f"{package} (live)"] = f"{self.r.version(package)}"
            outcome.cells += cells
        elif not outcome.cells:
            raise UnsupportedError(f"No reference can check this fit. {cells[0].reason}")
        elif not self.r.problem():
            outcome.notes.append(f"{package}: {cells[0].reason}")


def check_fit(
    fit: Estimate, estimator: str, options: Mapping[str, Any], r: Session, *, level: float = 0.95
) -> Outcome:
    """Compare `fit`, which that estimator made with those options, or each of its parts."""
    outcome = Outcome(title="rref check")
    lists = f" of the lists {', '.join(fit.lists)}" if fit.lists else ""
    outcome.notes.append(
        f"{fit.estimator}{lists}: {fit.observed:,.10g} observed, size {fit.size:,.1f}."
    )
    if isinstance(fit, ImperfectEstimate):
        _corrected(_Check(outcome, fit, estimator, options, r, level))
    elif isinstance(fit, GroupedEstimate | PooledEstimate):
        _parts(_Check(outcome, fit, estimator, options, r, level))
    else:
        REFERENCES[estimator](_Check(outcome, fit, estimator, options, r, level))
    outcome.cells = [replace(cell, suite="check") for cell in outcome.cells]
    return outcome


def _corrected(check: _Check) -> None:
    """R cannot make the correction, but it can fit the corrected table."""
    outcome = check.outcome
    reason = "Not run: we know no R package that corrects for errors in the lists."
    for name in ("the corrected table", "the standard error and interval"):
        outcome.cells.append(unavailable("Not checked", name, reason, "r-live"))
    try:
        own = check_fit(
            check.fit.rounded_fit, check.estimator, check.options, check.r, level=check.level
        )
    except UnsupportedError as error:
        outcome.cells.append(unavailable("Not checked", "the fit", f"Not run. {error}", "r-live"))
        return
    outcome.cells += [replace(cell, table=f"corrected table, {cell.table}") for cell in own.cells]
    outcome.versions |= own.versions
    outcome.notes += [
        *own.notes[1:],
        "The other programs were given pycrr's corrected table in whole cases, so only the fit to "
        "that is compared. Its standard error and interval leave out the error of the correction.",
    ]


def _parts(check: _Check) -> None:
    outcome, kind = check.outcome, "group" if isinstance(check.fit, GroupedEstimate) else "copy"
    for number, (key, fit) in enumerate(check.fit.fits.items()):
        name = f"{kind} {label(key)}"
        if number >= MOST_PARTS:
            reason = (
                f"Not run: only the first {MOST_PARTS} are checked. Choose others with --where."
            )
            outcome.cells.append(unavailable("Not checked", name, reason, "r-live"))
            continue
        try:
            own = check_fit(fit, check.estimator, check.options, check.r, level=check.level)
        except UnsupportedError as error:
            outcome.cells.append(unavailable("Not checked", name, str(error), "r-live"))
            continue
        outcome.cells += [replace(cell, table=f"{name}, {cell.table}") for cell in own.cells]
        outcome.versions |= own.versions
        outcome.notes += [note for note in own.notes[1:] if note not in outcome.notes]
    if all(cell.verdict == "unavailable" for cell in outcome.cells):
        raise UnsupportedError(outcome.cells[0].reason)
    outcome.notes.append(
        f"Each {kind} is compared apart. The suite `native` holds their combination to R."
    )


def _glm(check: _Check, fit: LogLinearFit) -> None:
    outcome, r = check.outcome, check.r
    completed = check.options.get("information") == "completed"
    cells, width = len(fit.offset), fit.n_params
    if cells * width > MOST_ENTRIES:
        raise LimitError(
            f"{cells:,} cells by {width:,} parameters are too many for R's glm and statsmodels "
            f"(the limit is {MOST_ENTRIES:,} entries). Check a subset of the strata."
        )
    if problem := r.problem():
        outcome.notes.append(f"Not compared with R, only with statsmodels. {problem}")
    elif found := against_r(fit, r, level=check.level, completed_information=completed):
        outcome.versions["R (live)"] = f"{r.version()}"
        outcome.cells += found
    else:
        outcome.notes.append("Not compared with R's glm: this model has no formula.")
    outcome.cells += against_statsmodels(fit, completed_information=completed)
    outcome.versions["statsmodels"] = metadata.version("statsmodels")


def _classical(check: _Check) -> None:
    if isinstance(check.fit, LogLinearFit):
        _glm(check, check.fit)
    arguments = (data_of(check.fit), check.estimator, check.options, check.r, check.level)
    check.with_package("Rcapture", lambda: rcapture.cells(check.fit, *arguments))


def _loglinear(check: _Check) -> None:
    _classical(check)
    _sparsemse(check)


def _sparsemse(check: _Check) -> None:
    arguments = (check.fit, check.lists, check.options, check.r)
    check.with_package("SparseMSE", lambda: against_sparsemse(*arguments))


def _petersen(check: _Check) -> None:
    """The closed form takes the place of its log-linear twin in the references' tables."""
    _glm(check, log_linear_twin(check.fit))
    own = [cell for cell in check.outcome.cells if cell.table.endswith("size and fit")]
    for cell in own:
        if cell.row in ("missed", "size", "size_se"):
            value, table = {cell.row: getattr(check.fit, cell.row)}, f"Petersen, {cell.table}"
            check.outcome.cells += compare(table, value, {cell.row: cell.expected}, cell.reference)


def _rasch(check: _Check) -> None:
    _glm(check, check.fit)
    data = data_of(check.fit)
    if not check.options.keys() - {"method", "information"} and isinstance(data, CaptureData):
        # One trait behind all the lists is Darroch's heterogeneity.
        options = {**check.options, "model": "Mth", "heterogeneity": "darroch"}
        arguments = (data, check.estimator, options, check.r, check.level)
        check.with_package("Rcapture", lambda: rcapture.cells(check.fit, *arguments))


def _search(check: _Check) -> None:
    _glm(check, check.fit.best)
    if check.fit.criterion == "pvalue":
        _sparsemse(check)
    else:
        arguments = (check.fit, check.fit.best.data, check.options, check.r)
        check.with_package("Rcapture", lambda: rcapture.ranking(*arguments))


def _latent_class(check: _Check) -> None:
    def cells() -> list[Cell]:
        found = against_lccr(check.fit, check.r, level=check.level)
        # Where LCCR does not converge, matching likelihoods leave the size itself unchecked.
        if any(cell.cell == "N" or cell.verdict == "differs" for cell in found):
            return found
        return [cell for cell in found if cell.verdict == "unavailable"]

    check.with_package("LCCR", cells)


def _sample_coverage(check: _Check) -> None:
    check.with_package("CARE1", lambda: against_care1(check.fit, check.lists, check.r))


def _bayes_graphs(check: _Check) -> None:
    arguments = (check.fit, check.lists, check.r)
    check.with_package("dga", lambda: against_dga(*arguments, level=check.level))


def _bayes_classes(check: _Check) -> None:
    arguments = (check.fit, check.lists, check.r)
    check.with_package("LCMCR", lambda: against_lcmcr(*arguments, level=check.level))


def _huggins(check: _Check) -> None:
    """LCCR takes what VGAM is not given, and has the observed information."""
    if as_capture_regression(check.fit) is None and "(lag)" not in check.fit.params:
        _latent_class(check)
    else:
        check.with_package("VGAM", lambda: against_vgam(check.fit, check.r))


def _one_list(check: _Check) -> None:
    check.with_package("singleRcapture", lambda: against_single(check.fit, check.r, check.level))


def _rounds(check: _Check) -> None:
    arguments = (check.fit, check.estimator, check.options, check.r, check.level)
    check.with_package("FSA", lambda: against_fsa(*arguments))


def _no_reference(check: _Check) -> None:
    raise UnsupportedError(f"No reference can check this fit: R lacks {check.estimator}.")


REFERENCES: dict[str, Callable[[_Check], None]] = {
    **dict.fromkeys(pycrr.estimators.ESTIMATORS, _no_reference),
    "loglinear": _loglinear,
    "petersen": _petersen,
    "chapman": _classical,
    "search": _search,
    "capture_model": _classical,
    "rasch": _rasch,
    "latent_class": _latent_class,
    "sample_coverage": _sample_coverage,
    "bayes_graphs": _bayes_graphs,
    "bayes_classes": _bayes_classes,
    "huggins": _huggins,
    "one_list": _one_list,
    **dict.fromkeys(("schnabel", "schumacher_eschmeyer", "bailey", "removal"), _rounds),
}
