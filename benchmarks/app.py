"""How long a user of the app waits, in Chromium: on the clock, and in CPU time.

Run ``python -m benchmarks.app``. R has no counterpart.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.common import print_table, seconds
from pycrr.toolkit import FIXTURES

QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")
# For each stop, the milliseconds until its figure is drawn.
SLIDE = """async slider => {
    const times = [];
    for (let stop = 0; stop <= slider.max; stop++) {
        const start = performance.now();
        slider.value = stop;
        slider.dispatchEvent(new Event("input"));
        document.getElementById("readout").innerText;
        await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
        times.push(performance.now() - start);
    }
    return times;
}"""


def _million(path: Path) -> Path:
    generator = np.random.default_rng(0)
    marks = generator.random((1_300_000, 5)) < 0.3
    cases = pd.DataFrame(marks[marks.any(axis=1)][: 10**6].astype(int), columns=list("ABCDE"))
    cases["sex"] = generator.choice(["female", "male"], len(cases))
    cases["age"] = generator.integers(15, 80, len(cases))
    cases.to_csv(path, index_label="id")
    return path


def _cpu(app: psutil.Process) -> np.ndarray:
    """The CPU seconds so far of the app, and of the browser."""
    browser = (x for x in psutil.Process().children(recursive=True) if "chrom" in x.name())
    return np.array([sum(app.cpu_times()[:2]), sum(sum(x.cpu_times()[:4]) for x in browser)])


def _waits(page: Page, app: psutil.Process, home: str, name: str, file: Path) -> list[list[str]]:
    rows = []

    def timed(step: str, act: Callable[[], object], shown: str) -> None:
        before, start = _cpu(app), time.perf_counter()
        act()
        page.wait_for_selector(shown)
        times = [time.perf_counter() - start, *(_cpu(app) - before)]
        rows.append([f"{name}: {step}", *map(seconds, times)])

    def click(text: str) -> Callable[[], object]:
        link = page.get_by_role("link", name=text).first.get_attribute("href")
        return lambda: page.goto(home.rsplit("/", 2)[0] + str(link), wait_until="commit")

    page.goto(home)
    drop = "from the drop to the reading and the first estimate"
    timed(drop, lambda: page.set_input_files("#files", file), "#first .figure")
    page.locator("figure img").evaluate("image => image.decode()")
    timed("the first method's line", click("Estimates"), "#methods .size")
    timed("another request meanwhile", lambda: page.request.get(home), "body")
    timed("the other methods", lambda: None, "#range")
    for slider, tab in (("dependence", "What if"), ("missed links", "Missed links")):
        timed(f"opening the slider for {slider}", click(tab), "#slider")
    moves = np.array(page.locator("#slider").evaluate(SLIDE)) / 1000
    slowest = f"{seconds(np.median(moves))}; at most {seconds(moves.max())}"
    return [*rows, [f"{name}: moving a slider", slowest, "none", ""]]


def main() -> None:
    command = [sys.executable, "-m", "pycrr", "app", "--no-browser"]
    with (
        tempfile.TemporaryDirectory() as folder,
        psutil.Popen(command, stdout=subprocess.PIPE, text=True) as app,
        sync_playwright() as playwright,
    ):
        try:
            home = re.findall(r"http\S+", app.stdout.readline())[0]
            flags = [f"--disable-{name}" for name in QUIET]
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=flags
            )
            (page := browser.new_page()).set_default_timeout(600_000)
            rows = _waits(page, app, home, "Five lists", FIXTURES / "data/uk-trafficking.csv")
            rows += _waits(page, app, home, "A million rows", _million(Path(folder) / "cases.csv"))
        finally:
            app.terminate()
    print_table(["Wait", "On the clock", "CPU time: the app", "Chromium"], rows)


if __name__ == "__main__":
    main()
