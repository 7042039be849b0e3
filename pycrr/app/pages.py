"""The pages of a study, in the order of its steps, and what their forms do."""

from functools import partial
from itertools import combinations
from typing import Any

import pandas as pd
from starlette.exceptions import HTTPException
from starlette.responses import Response

from pycrr import plots
from pycrr._text import label, split_terms
from pycrr.app import asking, check, choices, commands, downloads, fields, pictures, sliders, work
from pycrr.app.code import program
from pycrr.app.jobs import Job
from pycrr.app.pictures import Scale
from pycrr.app.visit import MOMENT, Visit
from pycrr.app.workspace import Study
from pycrr.cli.fit import figure, plot_name
from pycrr.data.notices import bearing_on
from pycrr.errors import PycrrError, quietly
from pycrr.estimators import Estimator, find
from pycrr.formula.terms import quoted
from pycrr.plots.page_methods import methods_paragraph
from pycrr.result import Estimate
from pycrr.study.comparison.line import Line
from pycrr.study.comparison.results import Comparison, Remark

_MOST_COLUMNS = 200
_MOST_GROUPS = 150
_MOST_LEVELS = 60  # that are suggested for a filter
_MOST_PAIRED = 8  # lists, past which the pairs are too many to offer
_PATIENCE = 120  # seconds that a form or a file waits for work that its page has already shown
_WITH_CURVES = ("search", "loglinear")
_LIKELY_INTERVALS = ("profile", "lognormal", "wald", "bootstrap")


def reading(visit: Visit) -> Response:
    study = visit.study
    if (job := work.reading(visit.jobs, study).wait(MOMENT)).state != "done":
        return _waiting(visit, job, "reading")
    opening, first, row = job.value, None, next(iter(commands.rows_for(study)), None)
    if row and opening.data is not None and study.kind in ("lists", "one-list"):
        own = commands.opened(study, row)
        own = own.with_method({key: x for key, x in own.method.items() if key != "by"})
        first = work.fitting(visit.jobs, own).wait(MOMENT / 2)
    return visit.show(
        "reading.html",
        study=study,
        opening=opening,
        roles=choices.shown_roles(study, opening),
        notes=bearing_on(opening.data.notes) if opening.data is not None else (),
        question=asking.about_error(study, opening),
        asked=asking.asked,
        first=first,
        afresh=visit.workspace.first[study.material.key],
        most_columns=_MOST_COLUMNS,
    )


def reread(visit: Visit) -> Response:
    opening = _finished(work.reading(visit.jobs, visit.study))
    return visit.go(choices.reread(visit.study, opening, visit.form), "reading")


def estimates(visit: Visit) -> Response:
    study = visit.study
    job = work.comparing(visit.jobs, study).wait(0 if _is_update(visit) else MOMENT / 2)
    state, items = job.state, list(job.items)  # the state first: more may finish meanwhile
    methods = items[0] if items else []
    lines, result = items[1 : len(methods) + 1], job.value if state == "done" else None
    fits = [line for line in lines if line.fit]
    sizes = [size for line in fits for size in (line.size, line.fit.observed)]
    grouped = [line for line in items[1:] if line.fit and line.analysis.by]
    return visit.show(
        "estimates.html",
        study=study,
        job=job,
        state=state,
        seen=len(items),
        lines=lines,
        pending=methods[len(lines) :],
        result=result,
        scale=Scale.of(sizes, [limit for line in fits for limit in line.limits]),
        groups=[_groups(line) for line in grouped],
        remarks=() if not fits or result else fits[0].fit._source.warnings,
        cautions=result and _that_matter(result),
        opened=work.opened,
        others=[(row, commands.opened(study, row)) for row in commands.rows_for(study)],
        compared=commands.is_compared(study.kind),
        command=commands.comparing(study),
    )


def _groups(line: Line) -> dict[str, Any]:
    assert line.fit is not None
    with quietly():
        table = line.fit.to_frame(line.interval)
    names = [*map(label, table.index[:-1]), table["row"].iloc[-1].capitalize()]
    scale = Scale.of([*table["size"], *table["observed"]], [*table["lower"], *table["upper"]])
    *parts, total = table.assign(name=names).to_dict("records")
    rows, omitted = [*parts[:_MOST_GROUPS], total], len(parts[_MOST_GROUPS:])
    return {"line": line, "rows": rows, "omitted": omitted, "scale": scale}


def _that_matter(result: Comparison) -> list[Remark]:
    """The warnings on the data and on the methods in the range. The rest are on their pages."""
    counted = {line.method.title for line in result.lines if not line.set_aside}
    remarks = (remark for remark in result.cautions if remark.text not in result.disagreement)
    return [remark for remark in remarks if not remark.methods or counted & set(remark.methods)]


def method(visit: Visit) -> Response:
    study, row = visit.study, _row(visit.study)
    job = work.fitting(visit.jobs, study).wait(MOMENT)
    result = job.value if job.state == "done" else None
    command, opening = commands.fitting(study), work.reading(visit.jobs, study).wait(MOMENT).value
    line = study.material.fits.get(command.key)  # if the comparison has this very method
    return visit.show(
        "method.html",
        study=study,
        row=row,
        job=job,
        result=result,
        named=line and line.method,
        groups=fields.of_method(study, row, _intervals(study, result and result.fit)),
        covariates=_covariates(opening),
        lists=opening and opening.data is not None and opening.data.lists,
        plots=result and _plots(study, result),
        files=result and downloads.of_method(study, result),
        command=command,
        python=result and program(command),
        checking=check.begun(visit.jobs, study),
        checkable=check.is_possible(),
    )


def refit(visit: Visit) -> Response:
    study, row = visit.study, _row(visit.study)
    groups = fields.of_method(study, row, _LIKELY_INTERVALS)
    return visit.go(choices.refitted(study, row, groups, visit.form), "method")


def _row(study: Study) -> Estimator:
    if not study.method:
        raise HTTPException(404)
    return find(study.method["estimator"][0])


def _intervals(study: Study, fit: Estimate | None) -> list[str]:
    known = fit.interval_methods if fit else _LIKELY_INTERVALS
    return [*dict.fromkeys([*known, *study.method.get("interval", ())])]


def _plots(study: Study, result: work.Finding) -> list[str]:
    """The command's plot, and the strata if that one does not show them."""
    name = plot_name(commands.fitting(study).parse(), result.analysis, result.fit)
    strata = getattr(result.fit, "by_stratum", None)
    return [*dict.fromkeys([name, *["forest"] * (strata is not None and len(strata) > 1)])]


def refine(visit: Visit) -> Response:
    study = visit.study
    if (job := work.reading(visit.jobs, study).wait(MOMENT)).state != "done":
        return _waiting(visit, job, "refine")
    if (shaped := _shaped(visit, study)).running:
        return _waiting(visit, shaped, "refine")
    refusal = visit.workspace.refusals.pop(visit.request.url.path, None)
    covariates = _covariates(job.value)
    terms = [term for text in study.flags.get("by", ()) for term in split_terms(text)]
    return visit.show(
        "refine.html",
        study=study,
        opening=job.value,
        error=refusal or job.value.error or shaped.error,
        covariates=covariates,
        numeric=list(covariates.select_dtypes("number")),
        levels={name: _levels(column) for name, column in covariates.items()},
        terms=terms,
        tests=choices.TESTS,
        shared=commands.shared_options(study.kind),
    )


def apply(visit: Visit) -> Response:
    opening = _finished(work.reading(visit.jobs, visit.study))
    try:
        study = choices.refined(visit.study, _covariates(opening), visit.form)
    except PycrrError as error:
        return visit.refuse(error)
    return visit.go(study, "refine" if _shaped(visit, study, 3 * MOMENT).error else "estimates")


def _shaped(visit: Visit, study: Study, seconds: float = MOMENT) -> Job:
    return work.shaping(visit.jobs, study).wait(seconds)


def _covariates(opening: work.Opening | None) -> pd.DataFrame:
    data = opening.data if opening else None
    data = getattr(data, "rows", data)  # numbers of captures keep theirs with the rows
    if data is None:
        return pd.DataFrame()
    return data.covariates.drop(columns=[*getattr(data, "roles", {}).values()], errors="ignore")


def _levels(column: pd.Series) -> tuple[int, list[str]]:
    values = column.dropna().drop_duplicates()
    return len(values), [label(value) for value in values.sort_values().head(_MOST_LEVELS)]


def what_if(visit: Visit) -> Response:
    study = visit.study
    job = work.comparing(visit.jobs, study).wait(0 if _is_update(visit) else MOMENT / 2)
    state, items = job.state, list(job.items)
    titles = {x.title for name in _WITH_CURVES for x in find(name).methods}
    wanted = sum(method.title in titles for method in items[0]) if items else 1
    lines = [x for x in items[1:] if x.analysis.estimator in _WITH_CURVES and not x.analysis.by]
    if len(lines) < wanted or state == "failed":
        return _waiting(visit, job, "what-if", len(items))
    # A model in the range leads, and then the search, whose curve the study page draws.
    lines.sort(key=lambda line: (bool(line.set_aside), line.analysis.estimator != "search"))
    if not (lines := [line for line in lines if line.fit]):
        return visit.show("what-if.html", study=study, curve=None)
    line = lines[chosen := visit.position("model", len(lines))]
    if (found := work.modelling(visit.jobs, study, line).wait(MOMENT)).state != "done":
        return _waiting(visit, found, "what-if")
    if (curve := found.value) is None:
        return visit.show("what-if.html", study=study, curve=None)
    name = list(sliders.SLIDERS)[varied := visit.position("vary", len(sliders.SLIDERS))]
    subjects = _subjects(name, line.fit.lists, curve.term)
    subject = list(subjects)[of := visit.position("of", len(subjects))]
    job = sliders.sliding(visit.jobs, study, curve, name, subject).wait(MOMENT)
    stops = job.value if job.state == "done" else []
    known = [stop for stop in stops if stop.interval]
    return visit.show(
        "what-if.html",
        study=study,
        curve=curve,
        job=job,
        lines=lines,
        chosen=chosen,
        sliders=sliders.SLIDERS,
        name=name,
        varied=varied,
        subjects=subjects,
        subject=subject,
        of=of,
        stops=stops,
        at=visit.position("at", len(stops), sliders.SLIDERS[name].start),
        scale=Scale.of([x.size for x in known], [limit for x in known for limit in x.interval]),
    )


def _subjects(name: str, lists: tuple[str, ...], term: str) -> dict[str, str]:
    """The terms or lists that a slider can vary, with their names for a reader."""
    if name != sliders.DEPENDENCE:
        return {x: x for x in lists} if name == sliders.ERRONEOUS else {"": ""}
    pairs = combinations(lists, 2) if 2 < len(lists) <= _MOST_PAIRED else ()
    return {term: "All the lists at once"} | {
        ":".join(map(quoted, pair)): " and ".join(pair) for pair in pairs
    }


def report(visit: Visit) -> Response:
    study = visit.study
    if (job := work.comparing(visit.jobs, study).wait(MOMENT)).state != "done":
        return _waiting(visit, job, "report", len(job.items))
    command, result = commands.comparing(study), job.value
    return visit.show(
        "report.html",
        study=study,
        result=result,
        methods=_methods(study, job),
        files=result and downloads.of_comparison(study, result),
        paragraph=result and methods_paragraph(result),
        command=command,
        python=result and program(command),
        checking=check.begun(visit.jobs, study),
        checkable=check.is_possible(),
    )


def _methods(study: Study, job: Job) -> dict[str, Study]:
    """Each method of a finished comparison that has an estimate."""
    lines = (line for line in job.items[1:] if line.fit)
    return {
        x.method.title + ", by group" * bool(x.analysis.by): work.opened(study, x) for x in lines
    }


def start_check(visit: Visit) -> Response:
    study = visit.study
    if study.method:
        methods = {_row(study).title: study}
    else:
        _finished(job := work.comparing(visit.jobs, study))
        methods = _methods(study, job)
    if (earlier := check.begun(visit.jobs, study)) and not earlier.running:
        visit.jobs.drop(id=earlier.id)
    check.checking(visit.jobs, study, methods)
    return visit.go(study, f"{'method' if study.method else 'report'}#check")


def download(visit: Visit) -> Response:
    study, name = visit.study, visit.request.path_params["name"]
    if study.method:
        files = downloads.of_method(study, _finished(work.fitting(visit.jobs, study)))
    else:
        result = _finished(work.comparing(visit.jobs, study))
        files = downloads.of_comparison(study, result) if result else {}
    if name not in files:
        raise HTTPException(404)
    with quietly():
        content = files[name].make()
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


def picture(visit: Visit) -> Response:
    study, name = visit.study, visit.request.path_params["name"]
    if name == "plan":
        plot = partial(plots.plan, _finished(work.planning(visit.jobs, study)))
    elif name == "overlap" and (opening := _finished(work.reading(visit.jobs, study))).description:
        plot = partial(plots.overlap, opening.data)
    else:
        _row(study)
        if name not in _plots(study, result := _finished(work.fitting(visit.jobs, study))):
            raise HTTPException(404)
        plot = partial(figure, name, result.fit, result.interval)
    # matplotlib styles its shapes inline. As an image the file can still load and run nothing.
    policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox"}
    return Response(pictures.draw(plot), headers=policy, media_type="image/svg+xml")


def _is_update(visit: Visit) -> bool:
    return "hx-request" in visit.request.headers


def _waiting(visit: Visit, job: Job, step: str, seen: int = 0) -> Response:
    return visit.show("waiting.html", study=visit.study, job=job, page=step, seen=seen)


def _finished(job: Job) -> Any:
    if job.wait(_PATIENCE).state != "done":
        raise job.error or PycrrError("The work behind this has not finished. Go back to its page.")
    return job.value
