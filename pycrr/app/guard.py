"""Who may talk to the app, what they may send, and what its pages may load."""

import secrets
from dataclasses import dataclass

from starlette.datastructures import FormData, Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
MOST_UPLOAD = 500_000_000  # bytes in one request
TOO_LARGE = (
    f"The app takes up to {MOST_UPLOAD // 10**6} MB at a time. Compress the file, or remove the "
    "columns that the study does not use. The command line reads larger files."
)
_MOST_FIELDS = 25_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Cache-Control": "no-store",  # or the browser would keep case lists on its disk
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


@dataclass
class Guard:
    """Pass on only the requests that come by the app's own address, token and pages.

    The token leads every path. A cookie would also go to any other program on this machine that
    serves pages. `ticket` is a path that works once, and leads to `landing`: the browser is
    started with it, because other users can see a program's arguments.
    """

    app: ASGIApp
    port: int
    token: str
    ticket: str | None = None
    landing: str = ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        answer = self._intercept(scope)
        await (answer or self.app)({**scope, "root_path": f"/{self.token}"}, receive, sending)

    def _intercept(self, scope: Scope) -> Response | None:
        headers, first = Headers(scope=scope), scope["path"].removeprefix("/").partition("/")[0]
        hosts = [f"{name}:{self.port}".removesuffix(":80") for name in (HOST, "localhost")]
        if (host := headers.get("host")) not in hosts:
            return _refusal(403, "The app answers only at the address that it printed.")
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return _refusal(403, "The app takes no requests from other sites.")
        if self.ticket and _same(first, self.ticket):
            self.ticket = None
            return RedirectResponse(f"/{self.token}/{self.landing}", 303)
        if not _same(first, self.token):
            return _refusal(
                403, "Open the whole address that `pycrr app` printed. It is new at each start."
            )
        if "transfer-encoding" in headers:
            return _refusal(411, "The request must state its length.")
        if int(headers.get("content-length", 0)) > MOST_UPLOAD:
            return _refusal(413, TOO_LARGE)
        return None


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


def _refusal(status: int, text: str) -> Response:
    return PlainTextResponse(text, status, {"Connection": "close"})


class _InMemory(MultiPartParser):
    spool_max_size = MOST_UPLOAD + 1  # Starlette would write a file past 1 MB to disk


async def read_form(request: Request) -> FormData:
    """The fields and files of a request, all in memory."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise HTTPException(415, "The app's forms are sent as multipart/form-data.")
    parser = _InMemory(
        request.headers, request.stream(), max_fields=_MOST_FIELDS, max_part_size=MOST_UPLOAD
    )
    try:
        return await parser.parse()
    except MultiPartException as error:
        raise HTTPException(400, error.message) from error
