"""R's results, stored beside `ported.py`, and the check against them."""

import json
import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

from pycrr.errors import PycrrWarning
from rref.errors import RecordingError
from rref.port.evidence import Evidence
from rref.port.fits import JUDGES, judge_fits
from rref.port.output import EXPECTED, INPUTS, KEPT, PORTED, VERSION
from rref.port.proof import Proof
from rref.port.running import Run
from rref.port.second import Asker
from rref.port.trace import Fit
from rref.port.trial import Trial
from rref.report.text import non_matches

_MOST_LINES = 40


def expected_text(proof: Proof, files: list[str]) -> str:
    """JSON with R's results for each set of inputs, and the files that the port owns."""
    stored = {
        "port_version": VERSION,
        "versions": proof.program.trace.versions,
        "files": files,
        "most": proof.job.most,
        "refused": [
            cell.reason for x in proof.refused for cell in x.cells if cell.verdict == "differs"
        ],
        "inputs": {trial.name: _stored(trial) for trial in proof.trials},
    }
    return json.dumps(stored, separators=(",", ":")) + "\n"


def _stored(trial: Trial) -> dict[str, Any]:
    failures = (x for i in trial.errors for x in trial.cells.get(i, ()) if x.verdict == "differs")
    return trial.evidence.stored() | {
        "stops": [cell.reason for cell in failures],
        "stopped": trial.stop is not None and trial.stop.index in trial.errors,
        "in_kind": trial.case.in_kind,
        "journals": trial.journals(earlier=False),
    }


def read_expected(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        version = stored["port_version"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise RecordingError(f"Cannot read {path} ({error}). Run `rref port` again.") from None
    if version not in range(1, VERSION + 1):
        raise RecordingError(
            f"{path} has format {version!r}, and this rref reads {VERSION}. Upgrade pycrr-suite."
        )
    return stored


def assert_port_agrees(folder: str | os.PathLike[str], inputs: str = INPUTS) -> None:
    """Assert that a port gives R's fits, figures and values. It does not need R.

    Parameters
    ----------
    folder
        Where `rref port` wrote it. Its `ported.py` is run as it now is.
    inputs
        ``"inputs"`` for the script's own, ``"resampled"``, or a folder such as ``"altered/large"``.

    Raises
    ------
    AssertionError
        If a cell neither matches R nor is at the second value that explains it, if the port stops
        where it did not, or if it goes on with data at which it stopped.
    """
    __tracebackhide__ = True
    folder = Path(folder)
    stored = read_expected(folder / EXPECTED)
    if inputs not in stored.get("inputs", ()):
        raise RecordingError(f"{folder / EXPECTED} has no results for {inputs!r}.")
    held = stored["inputs"][inputs]
    evidence, source = Evidence.of(held), (folder / PORTED).read_text("utf-8")
    kept = json.loads((folder / KEPT).read_text("utf-8")) if (folder / KEPT).exists() else {}
    halt = inputs != INPUTS and stored["port_version"] > 2  # version 2 compared what came after

    def rerun(**options: Any) -> Run:
        with tempfile.TemporaryDirectory(prefix="rref-port-") as outputs:
            options["journals"] = held.get("journals", ())
            run = Run(
                folder / PORTED, folder / inputs, Path(outputs), kept, stored["most"], **options
            )
            with run.watching():
                run.execute(source, halt)
        return run

    run = rerun()
    judge_fits(evidence.fits, run, None, None, held=not held.get("in_kind"))
    cells = [cell for part in evidence.cells(run, rerun, "r-recorded").values() for cell in part]
    cells += [cell for fit in evidence.fits for cell in fit.cells]
    wrong = [cell for cell in cells if cell.verdict == "differs"]
    lines = [*stored["refused"], *held["stops"]]
    if inputs == INPUTS or wrong:
        lines += [f"Line {line} of {PORTED}: {type(x).__name__}: {x}" for line, x in run.errors]
    if held.get("stopped") and not run.stopped:
        lines.append(
            f"The port stopped on {inputs}, and now goes on. That may be wrong. "
            "Check it with `rref prove`."
        )
    if wrong:
        lines.append(f"{len(wrong):,} of {len(cells):,} cells disagree with R")
    for table in dict.fromkeys(cell.table for cell in wrong):
        lines += [table, *non_matches((cell for cell in wrong if cell.table == table), "  ")]
    if lines:
        raise AssertionError("\n".join(lines[:_MOST_LINES]))


def assert_agrees(result: Any, path: str | os.PathLike[str], name: str) -> None:
    """Assert that a result of a version 1 port agrees with R's, cell by cell. It does not need R.

    Parameters
    ----------
    result
        The value of a variable of `ported.py`.
    path
        The file ``r_results.json`` that `rref port` wrote beside it.
    name
        The variable's name.

    Raises
    ------
    AssertionError
        If a cell neither matches R nor is at the second value that explains it, or if a cell that
        was compared no longer can be.
    """
    __tracebackhide__ = True
    calls = read_expected(Path(path)).get("calls", {})
    if name not in calls:
        raise RecordingError(f"{path} has no result {name!r}. It has: {', '.join(calls)}.")
    entry = calls[name]
    call, excused = Fit.of(entry["call"], entry["seconds"]), set(entry["unavailable"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PycrrWarning)
        cells = JUDGES[call.package].judge(entry["title"], call, result, Asker(call))
    wrong = [
        cell
        for cell in cells
        if cell.verdict == "differs" or (cell.verdict == "unavailable" and cell.cell not in excused)
    ]
    if wrong:
        heading = (
            f"{name} ({entry['title']}): {len(wrong):,} of {len(cells):,} cells disagree with R"
        )
        raise AssertionError("\n".join([heading, *list(non_matches(wrong))[:_MOST_LINES]]))
