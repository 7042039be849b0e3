"""One request, with what every page needs to answer it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from pycrr import __version__
from pycrr._text import label
from pycrr.app import fields, words
from pycrr.app.jobs import Jobs
from pycrr.app.workspace import Study, Workspace
from pycrr.errors import PycrrError
from pycrr.summary import number

MOMENT = 0.35  # seconds that a page waits for its work, before it shows progress instead

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {
    "cases": words.cases,
    "percent": words.percent,
    "pvalue": words.pvalue,
    "sentence": words.sentence,
    "label": label,
    "number": number,
}
_TEMPLATES.globals |= {"span": words.span, "fields": fields, "version": __version__}


def compile_templates() -> None:
    for name in _TEMPLATES.list_templates():
        _TEMPLATES.get_template(name)


@dataclass(frozen=True)
class Visit:
    """`form` is empty unless the request sent one."""

    request: Request
    workspace: Workspace
    form: FormData

    @property
    def base(self) -> str:
        return self.request.scope["root_path"]

    @property
    def jobs(self) -> Jobs:
        return self.workspace.jobs

    @cached_property
    def study(self) -> Study:
        if study := self.workspace.studies.get(self.request.path_params["study"]):
            return study
        raise HTTPException(404, "This study has been closed, and its data are forgotten.")

    def position(self, name: str, count: int, default: int = 0) -> int:
        """Which of `count` things the address chooses."""
        text = self.request.query_params.get(name, "")
        return int(text) if text in map(str, range(count)) else default

    def link(self, study: Study, page: str) -> str:
        return f"{self.base}/study/{self.workspace.keep(study).key}/{page}"

    def go(self, study: Study, page: str) -> Response:
        """After a form: its choices are now the study's, so its draft has served."""
        if "study" in self.request.path_params:
            self.workspace.drafts.pop(self.request.url.path, None)
        return RedirectResponse(self.link(study, page), 303)

    def keep_draft(self) -> list[tuple[str, str]]:
        typed = [(name, x) for name, x in self.form.multi_items() if isinstance(x, str)]
        if typed:
            self.workspace.drafts[self.request.url.path] = typed
        return typed

    def refuse(self, error: PycrrError) -> Response:
        """Back to the form as it was typed, with the reason."""
        self.keep_draft()
        self.workspace.refusals[self.request.url.path] = str(error)
        return RedirectResponse(self.request.url.path, 303)

    def show(self, template: str, status: int = 200, **values: Any) -> Response:
        study = values.setdefault("study", None)
        if study and study.material.key in self.workspace.latest:
            self.workspace.latest[study.material.key] = study.with_method({})
        query = self.request.url.query
        text = _TEMPLATES.get_template(template).render(
            base=self.base,
            path=self.request.url.path,
            here=self.request.url.path + f"?{query}" * bool(query),
            link=self.link,
            drafts=self.workspace.drafts,
            plainly=lambda message: words.plainly(message, study),
            **values,
        )
        return HTMLResponse(text, status)
