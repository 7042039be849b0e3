"""Which function answers each address."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from pycrr.app import choices, pages, start
from pycrr.app.guard import read_form
from pycrr.app.visit import Visit, compile_templates
from pycrr.app.workspace import Workspace
from pycrr.errors import PycrrError

_STATIC = {
    "app.css": "text/css",
    "app.js": "text/javascript",
    "htmx.min.js": "text/javascript",
    "icon.svg": "image/svg+xml",
}
_REFRESH = {"HX-Refresh": "true"}


def _static(visit: Visit) -> Response:
    if (name := visit.request.path_params["name"]) not in _STATIC:
        raise HTTPException(404)
    content = (Path(__file__).parent / "static" / name).read_bytes()
    return Response(content, headers={"Cache-Control": "max-age=86400"}, media_type=_STATIC[name])


def _progress(visit: Visit) -> Response:
    """A job's progress bar. If it has more to show than the page has seen, the page is told."""
    job, query = visit.jobs.find(visit.request.path_params["job"]), visit.request.query_params
    if job and job.wait(0).running and query.get("seen") == str(len(job.items)):
        return visit.show("progress.html", job=job, seen=len(job.items))
    return Response(status_code=204, headers={"HX-Trigger": "advanced"})


def _cancel(visit: Visit) -> Response:
    if job := visit.jobs.find(visit.request.path_params["job"]):
        job.cancel()
    return Response(status_code=204, headers=_REFRESH)


def _again(visit: Visit) -> Response:
    visit.jobs.drop(id=visit.request.path_params["job"])
    return Response(status_code=204, headers=_REFRESH)


def _draft(visit: Visit) -> Response:
    """Keep what is typed in a form and not yet sent, here and not in the browser's storage."""
    items = [(name, x) for name, x in visit.form.multi_items() if isinstance(x, str)]
    visit.workspace.drafts[choices.text(visit.form, "draft-of")] = items
    return Response(status_code=204)


_ROUTES: dict[str, Callable[[Visit], Response]] = {
    "GET /": start.home,
    "GET /new/{way}": start.way,
    "POST /new/{way}": start.begin,
    "GET /plan": start.plan,
    "POST /plan": start.replan,
    "GET /study/{study}/plan": start.plan,
    "POST /study/{study}/plan": start.replan,
    "GET /study/{study}/reading": pages.reading,
    "POST /study/{study}/reading": pages.reread,
    "GET /study/{study}/estimates": pages.estimates,
    "GET /study/{study}/method": pages.method,
    "POST /study/{study}/method": pages.refit,
    "GET /study/{study}/refine": pages.refine,
    "POST /study/{study}/refine": pages.apply,
    "GET /study/{study}/what-if": pages.what_if,
    "GET /study/{study}/report": pages.report,
    "POST /study/{study}/check": pages.start_check,
    "GET /study/{study}/download/{name}": pages.download,
    "GET /study/{study}/plot/{name}.svg": pages.picture,
    "POST /study/{study}/close": start.close,
    "GET /job/{job}": _progress,
    "POST /job/{job}/cancel": _cancel,
    "POST /job/{job}/again": _again,
    "POST /draft": _draft,
    "GET /static/{name}": _static,
}


def application(workspace: Workspace) -> Starlette:
    def problem(request: Request, error: Exception) -> Response:
        status, text = 422, str(error)
        if isinstance(error, HTTPException):
            status, text = error.status_code, error.detail
        return Visit(request, workspace, FormData()).show("problem.html", status, message=text)

    def endpoint(page: Callable[[Visit], Response]) -> Callable[[Request], Awaitable[Response]]:
        async def answer(request: Request) -> Response:
            sent = request.method == "POST" and request.headers.get("content-length", "0") != "0"
            form = await read_form(request) if sent else FormData()
            return await run_in_threadpool(page, Visit(request, workspace, form))

        return answer

    compile_templates()
    routes = [
        Route(address.split()[1], endpoint(page), methods=address.split()[:1])
        for address, page in _ROUTES.items()
    ]
    return Starlette(
        routes=routes, exception_handlers={HTTPException: problem, PycrrError: problem}
    )
