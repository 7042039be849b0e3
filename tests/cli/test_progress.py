"""A long command on a terminal."""

import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import pycrr

pty = pytest.importorskip("pty", reason="Not run: this system has no pseudo-terminals.")


def read_until(terminal, words):
    seen = b""
    while words not in seen:
        try:
            seen += os.read(terminal, 1000)
        except OSError:  # every writer has ended
            break
    return seen


@pytest.mark.parametrize("jobs", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_it_shows_progress_and_stops_cleanly(jobs, tmp_path):
    frame = pycrr.datasets.load("uk-trafficking").to_frame()
    pd.concat([frame.assign(copy=k) for k in range(20)]).to_csv(tmp_path / "c.csv", index=False)
    flags = ["--imputation", "copy", "--jobs", jobs, "--html", "page.html"]
    terminal, other_end = pty.openpty()
    pytest.importorskip("termios").tcsetwinsize(other_end, (24, 100))
    with subprocess.Popen(
        [sys.executable, "-m", "pycrr", "compare", "c.csv", *flags],
        cwd=tmp_path,
        stdout=other_end,
        stderr=other_end,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(other_end)
        assert b"] Comparing " in read_until(terminal, b"] Comparing ")
        os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does
        last = read_until(terminal, b"\0").decode().rstrip()
    os.close(terminal)
    assert process.returncode == 130
    assert last.endswith("\rpycrr: interrupted")
    assert "\n" not in last
    assert [path.name for path in tmp_path.iterdir()] == ["c.csv"]
