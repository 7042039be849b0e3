"""Start the app on this machine's own address."""

import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress

import matplotlib
import uvicorn

from pycrr.app import intake
from pycrr.app.guard import HOST, Guard
from pycrr.app.pictures import warm_up
from pycrr.app.routes import application
from pycrr.app.workspace import Workspace
from pycrr.errors import UnsupportedError

_SWITCH_INTERVAL = 0.0005  # seconds. At Python's 0.005, a page is slow while a fit runs


def serve(files: Sequence[str] = (), port: int = 0, browser: bool = True) -> None:
    """Print the address, and serve until Ctrl-C."""
    workspace, landing = Workspace(), ""
    if files:
        landing = f"study/{workspace.open(intake.from_paths(files)).key}/reading"
    with listening(port) as listener:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        ticket = secrets.token_urlsafe(24) if browser else None
        server = server_for(Guard(application(workspace), port, token, ticket, landing))
        sys.setswitchinterval(_SWITCH_INTERVAL)
        print(f"pycrr is open at http://{HOST}:{port}/{token}/{landing}")
        print("Keep this window open while you work. Ctrl-C stops the app.", flush=True)
        if ticket:
            address = f"http://{HOST}:{port}/{ticket}"
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.run([listener])
    for job in workspace.jobs.all():
        job.cancel()


def server_for(app: Guard) -> uvicorn.Server:
    matplotlib.use("agg")
    warm_up()
    config = uvicorn.Config(
        app,
        log_level="warning",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=1,
    )
    return uvicorn.Server(config)


def listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (")[0].rstrip(".")
        raise UnsupportedError(
            f"Cannot use port {port}: {reason}. Name another, or leave out --port."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener
