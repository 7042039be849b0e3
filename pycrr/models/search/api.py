"""Search the hierarchical log-linear models."""

from collections.abc import Sequence
from functools import lru_cache, partial
from numbers import Real
from typing import Literal

import numpy as np

from pycrr._options import check_choice, check_count
from pycrr._typing import Bools, Source
from pycrr.data.reader import read
from pycrr.engines.poisson.batch import FitOptions, Fits
from pycrr.engines.poisson.rows import distinct
from pycrr.engines.poisson.status import limiting_missed
from pycrr.errors import (
    Caution,
    Doubt,
    LimitError,
    ModelError,
    ModelWarning,
    NoEstimateError,
    UnsupportedError,
    warn,
)
from pycrr.models.imperfect.api import allowing_errors
from pycrr.models.search.averaging import Average
from pycrr.models.search.forced import Forced
from pycrr.models.search.hierarchy import MOST_MODELS, Hierarchy, Term
from pycrr.models.search.procedure import Procedure
from pycrr.models.search.ranking import Ranking
from pycrr.models.search.results import Path, SearchResult
from pycrr.models.search.space import Form, Space, forms_of
from pycrr.models.search.varied import Varied
from pycrr.result import Origin

_THRESHOLD = 0.02  # that of Chan, Silverman and Vincent (2021)
_PATIENCE = 60  # seconds, as `Space.seconds` reckons, after which varied terms go stepwise


@allowing_errors
def search(
    data: Source,
    *,
    max_order: int | None = 2,
    criterion: Literal["bic", "aic", "pvalue"] = "bic",
    method: Literal["exhaustive", "stepwise"] | None = None,
    threshold: float | None = None,
    forced: str | Sequence[str] | None = None,
    vary: str | Sequence[str] | None = None,
    heterogeneity: Form | Sequence[Form] = None,
    theta: float | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SearchResult:
    """Choose among the hierarchical log-linear models, and show how far the good ones agree.

    Linear programming decides for each model whether its estimate exists. One without an estimate
    is marked, with the empty cells to blame, and is never chosen.

    Parameters
    ----------
    data
        A `CaptureData`, or anything that `pycrr.read` takes.
    max_order
        The most lists and varied covariates in one term. None allows every term that lacks a list.
    criterion
        AIC is ``-2 loglik + 2 k`` and BIC is ``-2 loglik + k log(cases observed)``. ``"pvalue"``
        adds, one at a time, the term whose overlap is least likely under the current model.
    method
        The default is to fit every model. It is stepwise by ``"pvalue"``, and, with a warning,
        where `vary` makes the models too many.
    threshold
        The p-value below which a term is added. The default is 0.02.
    forced
        Terms for every model, each with its margins: ``"A:B"``, ``"[12]"``, ``".*sex"``.
    vary
        Covariates, such as ``["sex", "cut(age, c(0, 18, Inf))"]``, whose terms with the lists are
        searched too. Each is taken as levels, and their cross-classification is in every model.
    heterogeneity, theta
        ``"chao"``, ``"poisson"``, ``"darroch"``, ``"gamma"`` or a function of the number of
        captures, added to every model; `theta` is for poisson and gamma. A list of forms, such as
        ``[None, "darroch"]``, ranks the models with each.
    n_jobs, progress
        Workers, which do not change the result, and whether to show a progress bar.

    Returns
    -------
    SearchResult
        The chosen model's estimate, the ranked models, and their average.

    Raises
    ------
    LimitError
        At once, if the search is too large to finish.
    NoEstimateError
        If no model has an estimate.

    References
    ----------
    Chan, Silverman and Vincent (2021), Journal of the American Statistical Association 116,
    1297-1306.

    Examples
    --------
    >>> result = pycrr.search(pycrr.datasets.load("aii-sex"), vary="sex")
    >>> result.model
    '[2 sex,1]'
    """
    stepwise = _check_rule(criterion, method, threshold)
    if max_order is not None:
        check_count("max_order", max_order, 2**62)
    data = read(data)
    again = partial(
        search,
        max_order=max_order,
        criterion=criterion,
        method=method,
        threshold=threshold,
        forced=forced,
        vary=vary,
        heterogeneity=heterogeneity,
        theta=theta,
    )
    varied, k = Varied.of(data, vary), len(data.lists)
    required, forms = Forced.of(varied, forced), forms_of(heterogeneity, theta, k)
    highest = k - 1 + len(varied.names)
    barred, order = varied.unobservable(), min(max_order or highest, highest)
    hierarchy = _hierarchy(k, order, required.terms, varied.names, tuple(barred))
    may_switch = bool(varied.names) and method is None and not stepwise
    try:
        models = None if stepwise else _models(hierarchy, len(forms))
    except LimitError:
        if not may_switch:
            raise
        models = None
    space, notes = Space(varied, hierarchy, required.others, forms), list(varied.notes)
    notes += [
        f"{data.lists[i]}:{varied.names[j - k]} is not searched, because {why}."
        for (i, j), why in barred.items()
        if (i, j) not in hierarchy.terms
    ]
    if criterion == "pvalue":
        _require_overlaps(space)
    if may_switch and (models is None or space.seconds(len(models) * len(forms)) > _PATIENCE):
        notes.append(_switched(None if models is None else len(models) * len(forms)))
        models = None
    candidates = None if models is None else space.rows(models)
    threshold = _THRESHOLD if threshold is None else float(threshold)
    procedure = Procedure(space, criterion, threshold, candidates)
    remedy = "Use fewer lists, strata or terms."
    if criterion != "pvalue" and not (models is None and varied.names):
        other = 'by p-values (--criterion pvalue; criterion="pvalue"'
        other = other if stepwise else 'stepwise (--method stepwise; method="stepwise"'
        remedy = f"Search {other} in Python), or use fewer lists, strata or terms."
    procedure.require_feasible(1, "This search", remedy)

    origin = Origin(varied.data, again)
    options = FitOptions(n_jobs=n_jobs, progress=progress)
    if candidates is None:
        ranking, path = _walk(procedure, options)
        return _result(procedure, ranking, path, notes, origin)
    ranking = Ranking.of(space, candidates, space.fit(candidates, None, **options), criterion, None)
    return _result(procedure, ranking, None, notes, origin)


@lru_cache(32)
def _hierarchy(
    k: int, order: int, forced: tuple[Term, ...], varied: tuple[str, ...], barred: tuple[Term, ...]
) -> Hierarchy:
    """Kept, since a study repeats one search in every group."""
    return Hierarchy(k, order, forced, varied, barred)


@lru_cache(4)
def _models(hierarchy: Hierarchy, copies: int) -> Bools:
    return hierarchy.models(copies)


def _switched(models: int | None) -> str:
    count = f"over {MOST_MODELS:,}" if models is None else f"{models:,}"
    remedy = "Vary fewer covariates, or force some terms, to fit them all."
    if models is not None:
        remedy = 'To fit them all, give --method exhaustive (method="exhaustive" in Python).'
    return f"There are {count} models, so the search is stepwise and may miss the best. {remedy}"


def _check_rule(criterion: str, method: str | None, threshold: float | None) -> bool:
    """Whether the search is stepwise."""
    check_choice("criterion", criterion, ("bic", "aic", "pvalue"))
    if method is not None:
        check_choice("method", method, ("exhaustive", "stepwise"))
    if criterion != "pvalue":
        if threshold is not None:
            raise ModelError("threshold is for the criterion pvalue. Choose that, or leave it out.")
        return method == "stepwise"
    if method == "exhaustive":
        raise ModelError("The p-value rule is stepwise. Rank every model by aic or bic.")
    if threshold is not None and not (isinstance(threshold, Real) and 0 <= float(threshold) <= 1):
        raise ModelError(f"threshold is {threshold!r}. Give a p-value from 0 to 1, such as 0.02.")
    return True


def _require_overlaps(space: Space) -> None:
    if space.hierarchy.covariates:
        raise ModelError(
            "The p-value rule tests overlaps of lists only. Vary covariates by aic or bic."
        )
    if space.problem.pool is not None:
        raise UnsupportedError(
            "The p-value rule needs the count of every overlap, and here a list was not running or "
            "a covariate is blank for some cases. Search stepwise by aic or bic."
        )
    if len(space.forms) > 1:
        raise ModelError("The p-value rule cannot choose a form of heterogeneity. Give only one.")


def _walk(procedure: Procedure, options: FitOptions) -> tuple[Ranking, Path]:
    """The models that a stepwise search tried, and its path."""
    space = procedure.space
    walk = procedure.walk(space.problem.counts[None], **options)
    tried = walk.tried
    if procedure.criterion == "pvalue" and len(near := space.neighbours(walk.rows)[1]):
        # The rule needs no fit of the last model's rivals, but its reader does.
        tried = [*tried, (near, space.fit(near, **options))]
    rows = np.vstack([part for part, _ in tried])
    once = np.sort(distinct(rows)[0])
    fits = Fits.join(fits for _, fits in tried).take(once)
    path = [(space.smallest, np.nan), *((row[0], p[0]) for _, row, p in walk.moves)]
    return Ranking.of(space, rows[once], fits, procedure.ranked_by, walk.rows[0]), path


def _result(
    procedure: Procedure, ranking: Ranking, path: Path | None, notes: list[str], origin: Origin
) -> SearchResult:
    space, fits, at = procedure.space, ranking.fits, ranking.chosen
    if not ranking.exists[at]:
        first = int((ranking.rows == space.smallest).all(axis=1).argmax())
        raise NoEstimateError(
            f"No model has an estimate, not even the simplest, {ranking.name(first)}. "
            f"{fits.reason[first]}. Merge sparse lists or strata, or force fewer terms.",
            missed=float(limiting_missed(fits.status, fits.missed)[first]),
        )
    model, best = ranking.name(at), space.full_fit(ranking.rows[at], fits, at)
    notes = [*notes, *ranking.cautions()]
    if any(form and form.kind == "chao" and model.endswith(form.label) for form in space.forms):
        bound = "With Chao's heterogeneity the size is an estimate of a lower bound."
        notes.append(Caution(bound, Doubt.LOWER_BOUND))
    return SearchResult(
        estimator="Model search",
        lists=best.lists,
        observed=best.observed,
        missed=best.missed,
        size_se=best.size_se,
        warnings=(*(warn(ModelWarning, note) for note in notes), *best.warnings),
        model=model,
        best=best,
        _origin=origin,
        _procedure=procedure,
        _ranking=ranking,
        _average=Average(ranking, stepwise=path is not None),
        _path=path,
    )
