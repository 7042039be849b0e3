"""The app in Chromium."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from app_user import made_up_cases, run_shown, span, whole
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

pytestmark = pytest.mark.xdist_group("app")

ROOT = Path(__file__).parents[2]
SMALL_LAPTOP = {"width": 1024, "height": 600}
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")
PATIENCE = 120_000
FOCUSED = "(x => x === document.body ? '' : (x.labels?.[0] ?? x).innerText)(document.activeElement)"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("Not run: Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        flags = [f"--disable-{name}" for name in QUIET]
        launched = playwright.chromium.launch(executable_path=program, args=flags)
        yield launched
        launched.close()


@pytest.fixture
def page(browser, tmp_path, monkeypatch):
    """It fails if a script fails, the policy blocks anything, or a request leaves the machine."""
    monkeypatch.chdir(tmp_path)
    page, faults = browser.new_page(viewport=SMALL_LAPTOP), []
    page.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    page.on("pageerror", faults.append)
    page.on("console", lambda x: x.type == "error" and faults.append(x.text))
    page.on("request", lambda x: x.url.startswith("http://127.0.0.1:") or faults.append(x.url))
    yield page
    page.context.close()
    assert faults == []


def go(page, name, role="link"):
    with page.expect_navigation():
        page.get_by_role(role, name=name).first.click()
    expect(page.locator("progress")).to_have_count(0)


def key_to(page, name):
    """Press Tab until this has the focus."""
    for _ in range(80):
        page.keyboard.press("Tab")
        if name in page.evaluate(FOCUSED):
            return
    pytest.fail(f"The keyboard does not reach {name!r}.")


def enter(page, name):
    key_to(page, name)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    expect(page.locator("progress")).to_have_count(0)


def test_a_short_path_by_keyboard(page, app):
    page.goto(app[0])
    enter(page, "Type two lists")
    key_to(page, "Name of the first list")
    with page.expect_request(lambda request: "30" in (request.post_data or "")) as saving:
        for text in ("clinic", "lab", "90", "80", "30"):
            page.keyboard.type(text)
            page.keyboard.press("Tab")
    saving.value.response()
    page.reload()
    expect(page.get_by_label("Cases on clinic")).to_have_value("90")
    enter(page, "Read the counts")
    expect(page.locator("#first .figure")).to_have_text("240")
    page.go_back()
    expect(page.get_by_label("Cases on lab")).to_have_value("80")
    page.go_forward()
    enter(page, "See the estimates")
    found = run_shown(page.inner_text("#command"))
    assert page.inner_text("#range") == span(found["range"])
    enter(page, "What if")
    key_to(page, "Odds ratio")
    for _ in range(4):
        page.keyboard.press("ArrowRight")
    expect(page.locator("#readout .figure:visible")).to_have_text("340")
    page.reload()
    expect(page.locator("#readout .figure:visible")).to_have_text("340")
    enter(page, "Report")
    key_to(page, "Study page")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert "(Chapman, 1951)" in Path(download.value.path()).read_text("utf-8")


def test_a_file_past_the_limit_is_refused_in_the_page(page, app, tmp_path):
    page.goto(app[0])
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(int(page.get_attribute("#files", "data-limit")) + 1)
    page.set_input_files("#files", tmp_path / "large.csv")
    expect(page.locator(".drop .problem")).to_contain_text("takes up to 500 MB")
    assert page.url == app[0]


@contextmanager
def installed(folder, *arguments):
    """The address of `pycrr app`, run from a wheel. Ctrl-C must end it cleanly."""
    site = folder / "site"
    subprocess.run([sys.executable, "-m", "build", "-nw", "-o", folder, ROOT], check=True)
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site]
    subprocess.run([*pip, *folder.glob("*.whl")], check=True)
    environment = os.environ | {"PYTHONPATH": str(site)}
    where = [sys.executable, "-c", "import pycrr.app; print(pycrr.app.__file__)"]
    assert str(site) in subprocess.check_output(where, env=environment, text=True)
    command, pipe = [site / "bin/pycrr", "app", "--no-browser", *arguments], subprocess.PIPE
    with subprocess.Popen(command, env=environment, stdout=pipe, stderr=pipe, text=True) as child:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/[\w-]{32}/\S*", child.stdout.readline())[0]
        finally:
            child.send_signal(signal.SIGINT)
        assert (child.communicate(timeout=30)[1], child.returncode) == ("", 0)


@pytest.mark.slow
def test_the_whole_path_from_an_installed_wheel(page, tmp_path):
    cases = made_up_cases(3000, [0.3, 0.25, 0.2, 0.15, 0.3], list("ABCDE")).astype({"B": object})
    cases.loc[cases.index[cases["B"] == 0][:3], "B"] = "Q"
    cases.to_csv("my cases.csv", index=False)
    Path("first.csv").write_text("A,B,count\n1,1,30\n1,0,60\n0,1,50\n")
    with installed(tmp_path, "first.csv") as address:
        page.goto(address)
        expect(page.locator("#observed")).to_have_text("140")
        go(page, "Data")
        page.evaluate(DROP, ["my cases.csv", Path("my cases.csv").read_text()])
        go(page, "It means not on the list")
        page.get_by_label("Role of E").select_option("Not used")
        expect(page.get_by_text("Not applied yet")).to_be_visible()
        go(page, "Read again", "button")
        expect(page.get_by_text("Not applied yet")).to_be_hidden()
        assert page.locator("figure img").evaluate("x => x.decode().then(() => x.naturalWidth)")

        go(page, "Refine")
        page.get_by_role("checkbox", name="sex").check()
        page.get_by_label("Keep if").select_option("age")
        page.get_by_label("Test").select_option("is at least")
        page.get_by_label("Value", exact=True).fill("18")
        go(page, "Apply and estimate", "button")
        found = run_shown(page.inner_text("#command"))
        assert found["lists"] == list("ABCD")
        assert page.inner_text("#range") == span(found["range"])
        sizes = [whole(x["size"]) for x in found["methods"] if x["size"] is not None]
        assert page.locator("#methods .size").all_inner_texts() == sizes
        assert page.inner_text("#groups .total .size") == whole(found["total_of_groups"]["size"])

        go(page, "Independent lists")
        page.get_by_label("Model", exact=True).fill("A*B + C + D")
        go(page, "Fit again", "button")
        assert page.inner_text("#interval") == span(
            run_shown(page.inner_text("#command"))["interval"]
        )

        go(page, "What if")
        go(page, "Missed links")
        page.locator("#slider").fill("6")
        (row,) = run_shown(page.inner_text("pre:visible"))["rows"]
        assert (row["rate"], whole(row["size"])) == (0.03, page.inner_text(".figure:visible"))

        go(page, "Report")
        for name in ("study.html", "estimates.csv", "claims.toml", "study.py"):
            with page.expect_download() as download:
                page.get_by_role("link", name=name).click()
            download.value.save_as(name)
        printed = subprocess.check_output([sys.executable, "study.py"], text=True)
        assert f"Report the range {span(found['range'])}." in printed
        assert span(found["range"]) in Path("study.html").read_text("utf-8")
        subprocess.run([sys.executable, "-m", "rref", "verify", "claims.toml"], check=True)


def every_screen(page, home):
    """Bring up each screen, and each of its states that has other markup, and give its name."""
    for way in ("Paste", "Type two", "Type three", "One list", "Totals by round", "Plan a study"):
        page.goto(home)
        go(page, way)
        yield way
    page.get_by_label("Likely size").fill("2000")
    for coverage in ("20%, 130%", "20%, 30%, 15%"):
        page.get_by_label("Share that each").fill(coverage)
        go(page, "Simulate", "button")
        yield f"plan {len(coverage)}"
    page.goto(home)
    page.evaluate(DROP, ["cases.csv", "A,B,count\n1,1,30\n1,0,40\n1,Q,20\n0,1,50\n"])
    page.wait_for_selector("#question")
    yield "question"
    page.goto(home)
    yield "start"

    cases = made_up_cases(3000, [0.3, 0.25, 0.2, 0.15], ["clinic", "lab", "police", "shelter"])
    page.evaluate(DROP, ["cases.csv", cases.to_csv(index=False)])
    page.get_by_text("Codes, blanks").click()
    yield "reading"
    go(page, "Refine")
    page.get_by_role("checkbox", name="sex").check()
    page.get_by_label("Or write a condition").fill("agee > 17")
    go(page, "Apply", "button")
    yield "refine"
    page.get_by_label("Condition in use").fill("age > 17")
    page.get_by_role("button", name="Apply").click()
    page.get_by_role("button", name="Cancel").click()
    page.wait_for_selector("text=Start again")
    yield "cancelled"
    go(page, "Start again", "button")
    yield "estimates"
    for name in ("Latent classes", "What if", "Erroneous records", "Report"):
        with page.expect_navigation():
            page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator("progress")).to_have_count(0)
        yield name
    for example in ("Visits to a clinic", "Fish in a pond"):
        page.goto(home)
        go(page, example, "button")
        for step in ("Reading", "Refine", "Report", "Estimates"):
            go(page, step)
            yield f"{example} {step}"
        with page.expect_navigation():
            page.click("#method-1")
        yield f"{example} method"


@pytest.mark.slow
def test_every_screen_passes_axe_and_fits_a_small_laptop(page, app):
    axe, faults = Axe(), {}
    for screen in every_screen(page, app[0]):
        page.wait_for_load_state()
        # With `preload`, axe would fetch the style sheet again.
        if (found := axe.run(page, options={"preload": False})).violations_count:
            faults[screen] = found.generate_report()
        if page.evaluate("document.documentElement.scrollWidth") > SMALL_LAPTOP["width"]:
            faults[screen] = "It is too wide."
    assert not faults, "\n".join(f"{screen}: {fault}" for screen, fault in faults.items())
