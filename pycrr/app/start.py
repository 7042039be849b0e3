"""The pages before there are data: opening them, and planning a study."""

from starlette.exceptions import HTTPException
from starlette.responses import RedirectResponse, Response

from pycrr.app import choices, fields, guard, intake, work
from pycrr.app.code import program
from pycrr.app.commands import Command
from pycrr.app.visit import MOMENT, Visit
from pycrr.app.workspace import Material, Study
from pycrr.errors import PycrrError

_WAYS = ("files", "paste", "two-lists", "three-lists", "one-list", "rounds")
_PLANS = Material("Plan")


def home(visit: Visit) -> Response:
    return _form(visit, "files")


def way(visit: Visit) -> Response:
    return _form(visit, _way(visit))


def begin(visit: Visit) -> Response:
    """What was typed is kept, for a return to this form and for an error in it."""
    name, path, workspace = _way(visit), visit.request.url.path, visit.workspace
    typed = visit.keep_draft()
    try:
        return visit.go(workspace.open(_given(visit, name, dict(typed))), "reading")
    except PycrrError as error:
        workspace.refusals[name] = str(error)
        return RedirectResponse(path, 303)


def close(visit: Visit) -> Response:
    visit.workspace.close(visit.study.material)
    return RedirectResponse(f"{visit.base}/", 303)


def plan(visit: Visit) -> Response:
    study = visit.study if "study" in visit.request.path_params else Study(_PLANS, "plan")
    job = work.planning(visit.jobs, study).wait(MOMENT) if study.flags else None
    command = Command("plan", (), study.flags)
    state = job and job.state
    python = program(command) if state == "done" else ""
    return visit.show(
        "plan.html", study=study, job=job, state=state, command=command, python=python
    )


def replan(visit: Visit) -> Response:
    visit.workspace.drafts.pop(visit.request.url.path, None)
    study = Study(_PLANS, "plan").with_flags(choices.changes(visit.form, fields.PLAN))
    return visit.go(study, "plan")


def _way(visit: Visit) -> str:
    if (name := visit.request.path_params["way"]) not in _WAYS:
        raise HTTPException(404)
    return name


def _given(visit: Visit, name: str, typed: dict[str, str]) -> Study:
    kind = name if name in fields.KINDS else "lists"
    if typed.get("example") in intake.EXAMPLES:
        return intake.from_example(typed["example"])
    if typed.get("use") == "cells":
        return intake.from_paste(typed["cells"], kind)
    if name == "two-lists":
        return intake.from_two_lists(typed)
    if name == "three-lists":
        return intake.from_three_lists(typed)
    if typed.get("use") == "rounds":
        return intake.from_rounds(typed)
    return intake.from_files(choices.uploads(visit.form, "files"), kind)


def _form(visit: Visit, name: str) -> Response:
    return visit.show(
        "home.html" if name == "files" else "new.html",
        way=name,
        error=visit.workspace.refusals.pop(name, None),
        intake=intake,
        guard=guard,
        open_studies=list(visit.workspace.latest.values()),
    )
