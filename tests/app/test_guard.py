"""Each of the app's guards, tried on the tests' own server."""

import ast
import http.client
import re
import shlex
import subprocess
import tempfile

import httpx
import pytest
from app_user import TOKEN, running, saved

from pycrr.app import guard, workspace
from pycrr.app.server import listening
from pycrr.cli import main

pytestmark = pytest.mark.xdist_group("app")

TABLE = "A,B,count\n1,1,30\n1,0,60\n0,1,50\n"
MARKUP = '<img src=x onerror="alert(1)">'
SHELL = "$(touch made) `touch made`; it's"


def test_it_listens_on_this_machine_alone():
    with listening(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_a_port_in_use_and_a_missing_file_are_plain_errors(capsys, tmp_path):
    with listening(0) as listener:
        assert main(["app", "--no-browser", "--port", str(listener.getsockname()[1])]) == 2
    assert "leave out --port" in capsys.readouterr().err
    assert main(["app", "--no-browser", str(tmp_path / "absent.csv")]) == 2
    assert "Cannot open" in capsys.readouterr().err


@pytest.mark.parametrize("token", ["", "wrong/", f"{TOKEN}x/", f"{TOKEN[:-1]}/", "é/"])
def test_every_page_needs_the_token(user, token):
    address = saved(user, {"cases.csv": TABLE}).address.path.removeprefix(f"/{TOKEN}/")
    for page in ("", address, "static/app.js"):
        response = user.client.get(f"/{token}{page}")
        assert response.status_code == 403
        assert TOKEN not in response.text
    assert user.client.post(f"/{token}new/files", files={"files": ("a", TABLE)}).status_code == 403


def test_the_address_given_to_the_browser_works_once():
    with running(ticket="once") as (home, _), httpx.Client(trust_env=False) as client:
        ticket = home.replace(f"{TOKEN}/", "once")
        assert client.get(ticket).headers["location"] == f"/{TOKEN}/"
        assert client.get(ticket).status_code == 403


def test_another_host_or_origin_is_refused(user):
    port = user.address.port

    def status(**headers):
        return user.client.post(user.home + "draft", headers=headers).status_code

    assert status(host=f"localhost:{port}", origin=f"http://localhost:{port}") == 204
    for host in ("example.test", f"example.test:{port}", f"127.0.0.1.example.test:{port}"):
        assert status(host=host) == status(host=host, origin=f"http://{host}") == 403
    for origin in ("http://example.test", "null", f"http://127.0.0.1:{port + 1}"):
        assert status(origin=origin) == 403


def test_pages_load_nothing_from_outside_and_are_not_stored(user):
    saved(user, {"cases.csv": TABLE})
    for step in ("Reading", "Estimates", "Refine", "What if", "Report"):
        response = user.client.get(user.click(step).address)
        policy = dict(
            x.split(None, 1) for x in response.headers["content-security-policy"].split(";")
        )
        assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
        assert set(policy.values()) == {"'none'", "'self'"}
        assert response.headers["cache-control"] == "no-store"
        targets = re.findall(r'(?:href|src|action|hx-get|hx-post)="([^"]*)"', response.text)
        assert [x for x in targets if not x.startswith((f"/{TOKEN}/", "#"))] == []
    assert "content-security-policy" in user.client.get("/").headers
    for name in ("app.css", "app.js"):
        assert "//" not in re.sub(
            r"(^|\s)// .*", "", user.client.get(f"{user.home}static/{name}").text
        )


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(user):
    assert f"up to {guard.MOST_UPLOAD // 10**6} MB" in user.text()
    for header, value, status in (
        ("Content-Length", guard.MOST_UPLOAD + 1, 413),
        ("Transfer-Encoding", "chunked", 411),
    ):
        connection = http.client.HTTPConnection("127.0.0.1", user.address.port, timeout=20)
        connection.putrequest("POST", f"/{TOKEN}/new/files")
        connection.putheader(header, value)
        connection.endheaders()
        assert connection.getresponse().status == status
        connection.close()


def test_the_files_held_at_once_have_a_limit(user, monkeypatch):
    monkeypatch.setattr(workspace, "MOST_HELD", len(TABLE) + 1)
    user.drop({"first.csv": TABLE}).open(user.home).drop({"second.csv": TABLE})
    assert "Close one of the open studies" in user.text(".problem")
    assert user.submit("Close and forget").drop({"second.csv": TABLE}).text("#observed") == "140"


def test_a_large_upload_and_its_downloads_stay_in_memory(user, monkeypatch, tmp_path):
    def refuse(*_, **__):
        raise AssertionError("A temporary file was made.")

    for name in ("TemporaryFile", "NamedTemporaryFile", "mkstemp", "mkdtemp"):
        monkeypatch.setattr(tempfile, name, refuse)
    content = "A,B\n" + "1,1\n1,0\n0,1\n" * 100_000
    assert len(content) > 2**20  # from where Starlette uses the disk
    assert user.drop({"cases.csv": content}).text("#observed") == "300,000"
    user.click("Report")
    assert all(user.download(name) for name in ("study.html", "estimates.csv", "claims.toml"))
    assert list(tmp_path.iterdir()) == []


def test_no_request_names_a_path(user, tmp_path):
    (data := tmp_path / "mine.csv").write_text("A,B,count\n1,1,7001\n1,0,7002\n0,1,7003\n")
    (weights := tmp_path / "weights.csv").write_text("list,a\nA,1\nB,1\nC,1\n")
    assert "21,006" not in user.drop({str(data): "x"}).text()
    assert user.text(".name") == "mine.csv"
    assert (
        "21,006"
        not in user.open(user.home).click("Paste").submit("Read", {"cells": str(data)}).text()
    )

    user.open(user.home).submit("Dementia")
    user.open(user.page.find("a", string="Estimates")["href"], wait=False).click("Rasch model")
    made = tmp_path / "made.csv"
    user.submit("Fit again", {"weights": str(weights), "csv": str(made), "files": str(data)})
    assert user.command == "pycrr fit dementia.csv --estimator rasch"
    user.submit("Fit again", {"reference": f"x --weights {weights}", "stratum": f"--csv={made}"})
    assert not made.exists()
    assert "--csv=" in user.text(".problem")
    for address in ("static/..%2Fguard.py", "static/..%2Ftemplates%2Fbase.html"):
        assert user.client.get(user.home + address).status_code == 404
    assert user.client.get(user.address.join("download/mine.csv")).status_code in (404, 422)


def test_names_and_levels_stay_text_in_pages_commands_and_programs(user, tmp_path):
    quoted, name = '"' + MARKUP.replace('"', '""') + '"', "-<b>it's $HOME.csv"
    rows = [
        f"{x},{level},{n}"
        for level in (SHELL, "=1+1", quoted)
        for x, n in (("1,1", 9), ("1,0", 14), ("0,1", 21))
    ]
    saved(user, {name: "\n".join([f'{quoted},"b, c",{SHELL},count', *rows])})
    assert user.texts("#lists tbody th") == [MARKUP, "b, c"]
    where = {"where-column": SHELL, "where-test": "{} != {}", "where-value": MARKUP}
    user.click("Refine").submit("Apply", where | {"where-value": "absent"})
    assert MARKUP in user.text(".problem")
    assert user.page.select("b, img[src=x]") == []
    user.submit("Apply", {"group": SHELL, **where})
    assert user.texts("#groups tbody th") == [SHELL, "=1+1", "Total"]
    for step in ("Chapman", "Reading", "Refine", "What if", "Estimates", "Report"):
        assert user.click(step).page.select("b, img[src=x]") == []
        assert not re.search("HOME|touch|img", user.page.title.get_text() + str(user.address))

    echo = subprocess.run(
        ["sh", "-c", f"printf '%s\\n' {user.command}"], capture_output=True, text=True
    )
    assert echo.stdout.splitlines() == shlex.split(user.command)
    assert echo.stdout.splitlines()[2:5] == [f"./{name}", "--by", SHELL]
    constants = [
        x.value
        for x in ast.walk(ast.parse(user.download("study.py")))
        if isinstance(x, ast.Constant)
    ]
    assert {name, SHELL} < set(constants)
    assert "\n'=1+1," in user.download("estimates.csv").decode()
    assert MARKUP not in user.download("study.html").decode()
    assert not (tmp_path / "made").exists()


def test_a_closed_study_is_forgotten(user, app):
    address = saved(user, {"cases.csv": TABLE}).click("Estimates").address
    user.open(user.home).submit("Close and forget")
    assert user.client.get(address).status_code == 404
    assert [x for x in app[1].studies.values() if x.kind != "plan"] == []
    assert [job for job in app[1].jobs.all() if job.title != "Simulating studies"] == []
