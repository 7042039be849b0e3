"""Huggins's model: the latent-class model with one class, given being caught."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from pycrr._options import check_choice
from pycrr._typing import Floats, Source
from pycrr.data.capture import NOT_RUNNING, CaptureData
from pycrr.data.order import lists_out_of_order
from pycrr.data.reader import read
from pycrr.engines.mixture.solve import MixtureSolution
from pycrr.errors import Caution, Doubt, ModelError, ModelWarning, quietly, warn
from pycrr.fit_statistics import rejection
from pycrr.models.imperfect.api import allowing_errors
from pycrr.models.latent.api import latent_class
from pycrr.models.latent.results import LatentClassFit
from pycrr.result import Origin
from pycrr.summary import coefficient_table

_IF_REJECTED = "Add covariates to --capture, or run `pycrr compare` for other methods."
_LABELS = {"(main)": "Intercept", "(lag)": "caught before (lag)"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HugginsFit(LatentClassFit):
    """Huggins's estimate.

    `params` are logits: each list's own, or ``(main)`` for all; the covariates'; and ``(lag)``
    for having been caught before.

    Attributes
    ----------
    information
        Where the standard errors come from: "expected" or "observed".
    """

    information: str

    def _json(self) -> dict[str, object]:
        keys = {key: x for key, x in super()._json().items() if key not in ("by_class", "maxima")}
        return keys | {"information": self.information}

    def _facts(self) -> dict[str, str]:
        return {key: text for key, text in super()._facts().items() if key != "Starts"}

    def _tables(self) -> dict[str, pd.DataFrame]:
        table = coefficient_table(self.params, self.bse).rename(index=_LABELS)
        return {"Coefficients of the logit of capture": table}


@allowing_errors
def huggins(
    data: Source,
    *,
    capture: str | None = None,
    time: bool = True,
    behaviour: bool = False,
    varying: Mapping[str, Sequence[str]] | None = None,
    information: str = "expected",
) -> HugginsFit:
    """Estimate a size when each case's covariates set its chance of capture.

    Each list, or occasion, catches a case with a chance whose logit is linear in its covariates.
    The likelihood is given being caught, and the size is ``sum(1 / p)``, where p is a case's
    chance of being caught at all. The default interval is the profile.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    capture
        A formula for the covariates, such as ``"sex + weight"``.
    time
        Whether the lists differ in their chance of capture.
    behaviour
        Whether a first capture changes the later chances. The lists must be in order of time.
    varying
        Covariates that differ by list, each with one column per list.
    information
        With `behaviour`, the information depends on when each case was first caught.
        ``"expected"`` averages over that, as VGAM does; ``"observed"`` takes it as it happened,
        as `latent_class` does. The latter is used if some list did not run everywhere.

    Returns
    -------
    HugginsFit
        The estimate, with `by_stratum` and the coefficients.

    References
    ----------
    Huggins (1989), Biometrika 76, 133-140.

    Examples
    --------
    >>> fit = pycrr.huggins(pycrr.datasets.load("polish-sex"), capture="sex")
    >>> list(fit.by_stratum.columns)
    ['observed', 'missed', 'size', 'size_se']
    """
    check_choice("information", information, ("expected", "observed"))
    for name, value in (("time", time), ("behaviour", behaviour)):
        if not isinstance(value, bool | np.bool_):
            raise ModelError(f"{name} is {value!r}. Give True or False.")
    data = read(data) if isinstance(data, CaptureData) else read(data, model=capture)
    if behaviour:
        data.require_order("An effect of behaviour")
        if time and len(data.lists) == 2:
            raise ModelError(
                "Two lists cannot show both time and behaviour. Add --no-time, or a third list."
            )
    with quietly():
        fit = latent_class(
            data,
            classes=1,
            conditional=True,
            capture=capture,
            varying=varying,
            main="free" if time else "same",
            lag="atleast" if behaviour else None,
        )
    kept = [text for text in map(Caution.of, fit.warnings) if text.doubt is not Doubt.REJECTED]
    notes = [warn(ModelWarning, text, text.doubt) for text in kept]
    notes += lists_out_of_order(data.lists) if behaviour else ()
    solution = fit._solution
    regular = solution.errors.kind == "interior" and (data.captures != NOT_RUNNING).all()
    if behaviour and information == "expected" and regular:
        solution = _with_expected_information(fit)
    effects = "t" * bool(time) + "b" * bool(behaviour) + "h" * bool(capture or varying)
    again = partial(huggins, capture=capture, time=time, behaviour=behaviour, varying=varying)
    own: dict[str, Any] = {field.name: getattr(fit, field.name) for field in fields(fit)} | {
        "estimator": f"Huggins's model (M{effects or 0})",
        "size_se": solution.size_se,
        "warnings": (*notes, *rejection(fit.fit_pvalue, _IF_REJECTED)),
        "information": information if regular else "observed",
        "_solution": solution,
        "_origin": Origin(fit.data, partial(again, information=information)),
    }
    return HugginsFit(**own)


def _with_expected_information(fit: LatentClassFit) -> MixtureSolution:
    solution, basis = fit._solution, fit._solution.likelihood.basis
    _, observed, pull = solution.likelihood.curvature(solution.point)
    values, vectors = np.linalg.eigh(observed + basis.T @ _expected_less_observed(fit) @ basis)
    root = vectors / np.sqrt(values)
    errors = solution.errors._replace(
        covariance=(basis @ root) @ (basis @ root).T,
        root=root,
        parameter_variance=float(((pull @ root) ** 2).sum()),
    )
    return replace(solution, errors=errors)


def _expected_less_observed(fit: LatentClassFit) -> Floats:
    """Each list's logistic information, at the expected marks in place of the observed ones."""
    covariates, params = fit._model.strata.capture, fit._solution.params
    rows, lists, width = covariates.shape
    main, slopes, lag = np.split(fit._model.spec.capture_map()[0], [lists, lists * (1 + width)])
    fresh = main + np.einsum("rld,ldp->rlp", covariates, slopes.reshape(lists, width, len(params)))
    escaped = np.cumprod(expit(-fresh @ params), axis=1)
    expected = (1 - escaped[:, :-1]) / (1 - escaped[:, -1:])  # marked by then, given being caught
    marked = np.maximum.accumulate(fit.data.captures, axis=1)[:, :-1]
    excess = fit.data.counts[:, None] * (expected - marked)

    def information(design: Floats) -> Floats:
        chance, flat = expit(design @ params), design.reshape(rows * (lists - 1), -1)
        return (flat.T * (excess * chance * (1 - chance)).ravel()) @ flat

    return information(fresh[:, 1:] + lag) - information(fresh[:, 1:])
