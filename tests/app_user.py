"""Someone who uses the app without a browser, and the commands that they then run."""

import contextlib
import io
import json
import shlex
import threading
import time
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
from bs4 import BeautifulSoup

from pycrr.app.guard import Guard
from pycrr.app.routes import application
from pycrr.app.server import listening, server_for
from pycrr.app.workspace import Workspace
from pycrr.cli import main

TOKEN = "secret-token"
PATIENCE = 120


@contextlib.contextmanager
def running(**guarded):
    """The app, in a thread of this process: its address and its workspace."""
    workspace = Workspace()
    with listening(0) as listener:
        port = listener.getsockname()[1]
        server = server_for(Guard(application(workspace), port, TOKEN, **guarded))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{port}/{TOKEN}/", workspace
        finally:
            for job in workspace.jobs.all():
                job.cancel()
            server.should_exit = True
            thread.join()


def run_shown(command, *more):
    """The JSON of a command that a page shows, run in the current folder."""
    program, *words = shlex.split(command)
    assert program == "pycrr"
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([*words, *more, "--json"]) == 0
    return json.loads(output.getvalue())


def whole(number):
    return f"{number:,.0f}"


def span(limits):
    upper = "or more" if limits["upper"] is None else f"to {whole(limits['upper'])}"
    return f"{whole(limits['lower'])} {upper}"


class User:
    """Follows links and fills forms by their text."""

    def __init__(self, home):
        self.home, origin = home, httpx.URL(home).copy_with(path="")
        self.client = httpx.Client(
            base_url=origin, follow_redirects=True, timeout=PATIENCE, trust_env=False
        )
        self.open(home)

    def open(self, address, wait=True):
        return self._arrive(self.client.get(address), wait)

    def _arrive(self, response, wait):
        deadline = time.monotonic() + PATIENCE
        while wait and "<progress" in response.text:
            assert time.monotonic() < deadline
            time.sleep(0.03)
            response = self.client.get(response.url)
        assert response.status_code == 200, response.text
        self.address, self.page = response.url, BeautifulSoup(response.text, "html.parser")
        return self

    def text(self, selector=None):
        part = self.page.main.select_one(selector) if selector else self.page.main
        return " ".join(part.get_text().split())

    def texts(self, selector):
        return [" ".join(part.get_text().split()) for part in self.page.main.select(selector)]

    def _named(self, tag, name):
        found = [x for x in self.page.select(tag) if name in " ".join(x.get_text().split())]
        assert found, f"No {tag} {name!r} in: {self.text()}"
        return min(found, key=lambda x: len(x.get_text()))

    def click(self, name, wait=True):
        return self.open(self._named("a", name)["href"], wait)

    def download(self, name):
        response = self.client.get(self._named("a[download]", name)["href"])
        assert response.status_code == 200, response.text
        return response.content

    def press(self, name):
        """A button outside any form, after which the page loads again."""
        response = self.client.post(self._named("button", name)["hx-post"])
        assert response.headers["HX-Refresh"] == "true"
        return self.open(self.address, wait=False)

    def drop(self, files):
        action = self.page.select_one("form.drop")["action"]
        parts = [("files", (name, content)) for name, content in files.items()]
        return self._arrive(self.client.post(action, files=parts), True)

    def fields(self, button):
        """What the button's form would send as it stands."""
        sent = {}
        for field in self._named("button", button).find_parent("form").select("[name]"):
            kind, value = field.get("type", field.name), field.get("value", "")
            if kind == "select":
                value = (field.select_one("[selected]") or field.option)["value"]
            elif kind in ("checkbox", "radio"):
                value = field.get("value", "on") if field.has_attr("checked") else None
            if kind not in ("button", "file") and value is not None:
                sent.setdefault(field["name"], []).append(value)
        return sent

    def submit(self, button, changes=(), files=(), wait=True):
        pressed, sent = self._named("button", button), self.fields(button) | dict(changes)
        if pressed.has_attr("name"):
            sent[pressed["name"]] = pressed["value"]
        lists = {name: x if isinstance(x, list) else [x] for name, x in sent.items()}
        parts = [(name, (None, text)) for name, own in lists.items() for text in own]
        action = pressed.find_parent("form")["action"]
        return self._arrive(self.client.post(action, files=[*parts, *dict(files).items()]), wait)

    def roles(self):
        menus = self.page.select("select[name^=role-]")
        chosen = ((x, x.select_one("[selected]") or x.option) for x in menus)
        return {x["aria-label"].removeprefix("Role of "): own.get_text() for x, own in chosen}

    def assign(self, **roles):
        columns = list(self.roles())
        changes = {f"role-{columns.index(name)}": role for name, role in roles.items()}
        return self.submit("Read again", changes)

    @property
    def command(self):
        return self.page.select_one("#command").get_text()


def made_up_cases(size, coverage, names, seed=1):
    """A row for each case found, with a sex and an age."""
    generator = np.random.default_rng(seed)
    marks = generator.random((size, len(coverage))) < coverage
    cases = pd.DataFrame(marks.astype(int), columns=names)
    cases["sex"] = generator.choice(["female", "male"], size)
    cases["age"] = generator.integers(15, 80, size)
    return cases[marks.any(axis=1)]


def saved(user, files):
    """Put files in the current folder, and drop them on the page."""
    contents = {name: x.encode() if isinstance(x, str) else x for name, x in files.items()}
    for name, content in contents.items():
        Path(name).write_bytes(content)
    return user.drop(contents)
