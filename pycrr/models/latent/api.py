"""Fit latent-class models, and compare numbers of classes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from pycrr._options import check_count
from pycrr._typing import Source
from pycrr.data.capture import NOT_RUNNING, CaptureData
from pycrr.data.reader import read
from pycrr.engines.mixture.goodness import goodness
from pycrr.engines.mixture.likelihood import Likelihood
from pycrr.engines.mixture.sample import Sample
from pycrr.engines.mixture.search import Search
from pycrr.engines.mixture.solve import missed_count, solve
from pycrr.engines.mixture.spec import MAX_CLASSES
from pycrr.errors import DataError, ModelError, ModelWarning, NoEstimateError, quietly, warn
from pycrr.fit_statistics import rejection
from pycrr.models.imperfect.api import allowing_errors
from pycrr.models.latent.columns import Coefficients, build_model, parameter_vector
from pycrr.models.latent.results import LatentClassFit
from pycrr.result import Origin

_IF_REJECTED = (
    "Try more classes (`pycrr.compare_classes`), interactions or covariates, or run "
    "`pycrr compare` for other methods."
)
# For each option that involves the classes, what its values come to when there is only one.
_ONE_CLASS = {
    "main": {"rasch": "free"},
    "capture_by": {"class": "none", "both": "list"},
    "interactions_by": {"class": "none", "both": "pair"},
    "lag_by": {"class": "none", "both": "list"},
}


@allowing_errors
def latent_class(
    data: Source,
    *,
    classes: int = 2,
    main: Literal["free", "same", "rasch"] = "free",
    weights: str | None = None,
    capture: str | None = None,
    varying: Mapping[str, Sequence[str]] | None = None,
    capture_by: Literal["none", "class", "list", "both"] = "none",
    interactions: str | Sequence[Sequence[str]] | None = None,
    interactions_by: Literal["none", "class", "pair", "both"] = "pair",
    lag: Literal["prev", "sum", "atleast"] | None = None,
    lag_by: Literal["none", "class", "list", "both"] = "none",
    conditional: bool = False,
    size: float | None = None,
    method: Literal["scoring", "em"] = "scoring",
    starts: int | None = None,
    start: Coefficients | None = None,
    seed: int | None = 0,
    n_jobs: int | None = None,
    max_iter: int | None = None,
) -> LatentClassFit:
    """Estimate a population's size, allowing for hidden classes that differ in being captured.

    A member of stratum i has the pattern r with probability ``p_ir = sum_h pi_hi q_hir``. The
    class weights pi follow a multinomial logit. The pattern probabilities q follow a log-linear
    model or, with a `lag`, a logit for each list given the earlier ones. The log-likelihood is

        log N!/(N - n)! + (N - n) log sum_i tau_i p_i0 + sum y_ir log p_ir + sum n_i log tau_i,

    where the stratum weights tau stand for the unknown distribution of the covariates. Where a
    list did not run, the patterns are summed over it, and p_i0 is the chance of being on none of
    the lists that ran.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    classes
        The number of latent classes.
    main
        The main effects: one per class and list (``"free"``), one per class (``"same"``), or a
        class effect plus a list effect (``"rasch"``).
    weights, capture
        Formulas, such as ``"Age + C(Region)"``, for the covariates of the class weights and of the
        capture probabilities.
    varying
        Covariates of the capture probabilities that differ by list, each with one column per
        list: ``{"distance": ["to_A", "to_B", "to_C"]}``.
    interactions
        Pairs of lists that depend on each other within a class: ``"A:B + B:D"``.
    lag
        What a list remembers of the earlier ones: the previous capture (``"prev"``), their number
        (``"sum"``), or whether there was one (``"atleast"``). It excludes `interactions`.
    capture_by, interactions_by, lag_by
        What those effects vary by.
    conditional
        Maximise the likelihood of the patterns given that a case was observed.
    size
        Hold the size at this value.
    method
        Newton steps with analytic derivatives after three EM steps, or EM throughout.
    starts
        The number of starting points. The first follows a fixed rule. The default is 20 for each
        class after the first (5 from 20,000 distinct cells and strata), or 1 with a `start`.
    start
        Coefficients for the first start, by name or in order.
    seed, n_jobs
        For the random starts. They climb in batches, and workers share the batches of a large
        model. The result is the same for any number of workers.
    max_iter
        The most steps per start. The default is 500, or 20,000 for EM.

    Returns
    -------
    LatentClassFit
        The highest maximum that was found.

    Raises
    ------
    NoEstimateError
        If the model has too many classes for the lists, the likelihood is highest at an infinite
        size, or the highest climb does not converge.

    References
    ----------
    Bartolucci and Forcina (2025), The R Journal 17(1), 47-66, doi:10.32614/RJ-2025-003.

    Examples
    --------
    >>> fit = pycrr.latent_class(pycrr.datasets.load("meningitis"), classes=2)
    >>> print(f"{fit.size:,.1f} ({fit.conf_int()})")
    1,089.1 (1,037.9 to 1,181.0)
    """
    if start is not None and starts is None:
        starts = 1
    searching: dict[str, Any] = {
        "method": method,
        "starts": starts,
        "seed": seed,
        "n_jobs": n_jobs,
        "max_iter": max_iter,
    }
    terms: dict[str, Any] = {
        "classes": classes,
        "main": main,
        "weights": weights,
        "capture": capture,
        "varying": varying,
        "capture_by": capture_by,
        "interactions": interactions,
        "interactions_by": interactions_by,
        "lag": lag,
        "lag_by": lag_by,
    }
    search, data = Search(**searching), _usable(read(data))
    model = build_model(data.lists, data.covariates, **terms)
    if lag:
        data.require_order("A model with a lag")
    sample = Sample(model.strata, np.arange(len(data.counts)), data.captures, data.counts)
    likelihood = Likelihood(model.spec, sample, conditional)
    if size is not None:
        likelihood = likelihood.fixed(missed_count(size, data.observed))
    first = None if start is None else parameter_vector(start, model.spec, "start")
    notes = [
        warn(ModelWarning, f"With one class, {option} ({terms[option]}) has no effect by class.")
        for option in (_for_one_class(terms) if classes == 1 else ())
    ]
    if seed and search.count(likelihood) == 1:
        notes.append(warn(ModelWarning, "With one start, seed has no effect on the fit."))
    solution = solve(likelihood, search, first)
    fitness = goodness(likelihood, solution.point)
    rest: dict[str, Any] = {"conditional": conditional, "size": size, "start": start}
    kind = "conditional" if conditional else "unconditional"
    return LatentClassFit(
        estimator=f"Latent-class model ({classes} class{'es' * (classes > 1)}, {kind} likelihood)",
        lists=data.lists,
        observed=data.observed,
        missed=solution.point.missed,
        size_se=solution.size_se,
        warnings=(*notes, *solution.warnings, *rejection(fitness.pvalue, _IF_REJECTED)),
        data=data,
        _model=model,
        _solution=solution,
        _goodness=fitness,
        _origin=Origin(data, partial(latent_class, **terms, **searching, **rest)),
    )


def compare_classes(
    data: Source, *, classes: Iterable[int] = (1, 2, 3), **options: Any
) -> pd.DataFrame:
    """Fit each number of classes.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    classes
        The numbers to compare.
    **options
        The other options of `latent_class`.

    Returns
    -------
    DataFrame
        Per number of classes: `loglik`, `n_params`, `aic`, `bic`, `size`, `size_se`, and a `note`
        with the fit's warnings or the reason why it gives no estimate.

    Examples
    --------
    >>> table = pycrr.compare_classes(pycrr.datasets.load("meningitis"), classes=[1, 2])
    >>> int(table["bic"].idxmin())
    2
    """
    counts = list(classes) if isinstance(classes, Iterable) else []
    if not counts:
        raise ModelError(f"classes is {classes!r}. List the numbers to compare, as in [1, 2, 3].")
    for count in counts:
        check_count("classes", count, MAX_CLASSES)
    data, rows = read(data), {}
    figures = ["loglik", "n_params", "aic", "bic", "size", "size_se"]
    for count in counts:
        own = options | _for_one_class(options) if count == 1 else options
        if count == 1 and own.get("starts") is None:
            own["seed"] = 0
        try:
            with quietly():
                fit = latent_class(data, classes=count, **own)
            rows[count] = [*(getattr(fit, name) for name in figures), " ".join(fit.warnings)]
        except NoEstimateError as error:
            rows[count] = [*[math.nan] * len(figures), str(error)]
    if noted := [str(count) for count, row in rows.items() if row[-1]]:
        warn(ModelWarning, f"Read the note on the fit with {' and '.join(noted)} class(es).")
    table = pd.DataFrame.from_dict(rows, orient="index", columns=[*figures, "note"])
    return table.astype({"n_params": "Int64"}).rename_axis("classes")


def _for_one_class(options: Mapping[str, object]) -> dict[str, str | None]:
    """The options that set classes apart, each with the simpler value that suits one class."""
    simpler: dict[str, str | None] = {"weights": None} if options.get("weights") else {}
    for option, values in _ONE_CLASS.items():
        if (value := str(options.get(option))) in values:
            simpler[option] = values[value]
    return simpler


def _usable(data: CaptureData) -> CaptureData:
    """The data without empty rows, if every list ran somewhere."""
    if not data.counts.all():
        data = data.take(data.counts > 0)
    if (never := (data.captures == NOT_RUNNING).all(axis=0)).any():
        raise DataError(
            f"List {data.lists[int(never.argmax())]!r} did not run for any of these cases, so "
            "nothing is known about it. Leave it out of the lists."
        )
    return data
