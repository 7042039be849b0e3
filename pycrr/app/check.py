"""Have rref check results against R. It runs as a program, since pycrr does not import it."""

import json
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any

from pycrr._progress import Stage, stage
from pycrr.app import commands, work
from pycrr.app.commands import Command, as_texts
from pycrr.app.jobs import Job, Jobs
from pycrr.app.workspace import Study
from pycrr.data.capture import NOT_RUNNING
from pycrr.data.upload import Upload

_TITLE = "Checking against R"
_BEAT = 0.2  # seconds between looks at whether the user has cancelled
_GRACE = 3.0  # seconds in which rref may clear up
_MOST_SHOWN = 10


@dataclass(frozen=True)
class Checked:
    """`in_r` counts the figures that live R gave, by verdict, and `others` the rest."""

    title: str
    command: str
    in_r: Counter[str]
    others: Counter[str]
    differing: list[dict[str, Any]]
    notes: list[str]


def is_possible() -> bool:
    """Whether rref and its link to R are installed. The check itself says if R then fails."""
    return all(find_spec(name) for name in ("rref", "rpy2"))


def checking(jobs: Jobs, study: Study, methods: Mapping[str, Study]) -> Job:
    """Each item is a `Checked`."""

    def run(job: Job) -> None:
        with stage("Checking", len(methods)) as advance:
            for title, own in methods.items():
                with stage(title) as beat:
                    job.items.append(_check(title, own, beat))
                advance()

    return work.start(jobs, study, study.key, _TITLE, run)


def begun(jobs: Jobs, study: Study) -> Job | None:
    job = jobs.existing(study.material.key, (_TITLE, study.key))
    return job and job.wait(0)


def _check(title: str, study: Study, beat: Stage) -> Checked:
    command = commands.fitting(study)
    shown = f"rref check{str(command).removeprefix('pycrr fit')}"
    if command.attached:
        report: dict[str, Any] = {
            "error": {"message": "rref needs the weights as a file. Run the command."}
        }
    else:
        report = _rref(_as_one_file(study) if len(command.files) > 1 else command, beat)
    cells = report.get("cells", [])
    in_r = Counter(cell["verdict"] for cell in cells if cell["reference"] == "r-live")
    others = Counter(cell["verdict"] for cell in cells) - in_r
    notes = [report["error"]["message"]] if "error" in report else list(report["notes"])
    notes += [*dict.fromkeys(x["reason"] for x in cells if x.get("reason"))]
    differing = [cell for cell in cells if cell["verdict"] == "differs"][:_MOST_SHOWN]
    notes = [note for note in notes if not note.startswith("Warning: ")]  # the page has those
    return Checked(title, shown, in_r, others, differing, notes)


def _as_one_file(study: Study) -> Command:
    """A pipe carries one file, so several go as the table that was read from them."""
    data = work.load(study.material, commands.reading(study, shaped=True).parse())
    table = data.to_frame()
    reading = {
        "lists": list(data.lists),
        "count": table.columns[-1],
        "covariates": list(data.covariates),
        "id": "none",
        "keep_totals": True,
        "blank": "not-running" if (data.captures == NOT_RUNNING).any() else None,
        "imputation": commands.reading(study).parse().imputation,
    }
    file = Upload("table.csv", table.to_csv(index=False).encode())
    return replace(
        commands.fitting(study), files=(file,), flags={**as_texts(reading), **study.method}
    )


def _rref(command: Command, beat: Stage) -> dict[str, Any]:
    """The data go through a pipe, and -P keeps the current folder's modules from being run."""
    words = [sys.executable, "-P", "-m", "rref", "check", *["-"] * len(command.files), "--json"]
    content = command.files[0].content if command.files else b""
    pipe = subprocess.PIPE
    child = subprocess.Popen([*words, *command.words], stdin=pipe, stdout=pipe, stderr=pipe)
    with ThreadPoolExecutor(1) as pool:
        talking = pool.submit(child.communicate, content)
        try:
            while not wait([talking], _BEAT).done:
                beat(0)
        finally:
            _stop(child)
    output, errors = talking.result()
    try:
        return json.loads(output)
    except ValueError:
        last = errors.decode(errors="replace").strip().rpartition("\n")[2]
        return {"error": {"message": f"rref did not finish. {last}"}}


def _stop(child: "subprocess.Popen[bytes]") -> None:
    """As Ctrl-C would, so that rref ends R too. Windows has no such signal to send."""
    with suppress(ValueError, subprocess.TimeoutExpired):
        child.send_signal(signal.SIGINT)
        child.wait(_GRACE)
    child.kill()
