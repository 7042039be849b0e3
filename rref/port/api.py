"""Port a script: trace it, translate it, prove the translation, and write the files."""

import contextlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pycrr.errors import DataError
from pycrr.toolkit import replacing
from rref.bridge import Session
from rref.errors import RecordingError
from rref.outcome import Outcome
from rref.port.echo import echoes
from rref.port.expected import expected_text, read_expected
from rref.port.output import EXPECTED, KEPT, PORTED, TEST, VERSION, ported_text, test_text
from rref.port.program import Program
from rref.port.proof import Proof
from rref.port.report import Report
from rref.port.script import Script, read_script
from rref.port.trace import Job, trace_more, trace_script

_FILES = (PORTED, TEST, EXPECTED)
_FEWEST_CALLS = 6


def port_script(
    script: Path,
    out: Path,
    *,
    cwd: Path | None = None,
    arguments: Sequence[str] = (),
    keep_going: bool = False,
    timeout: float = 600,
    calls: int = 50,
    force: bool = False,
    tell: Callable[[str], object] = str,
) -> Outcome:
    """Do what `rref port` does. `tell` is given each step's name as it starts."""
    if calls < _FEWEST_CALLS:
        raise DataError(f"--calls is {calls}. Give {_FEWEST_CALLS} or more.")
    job = checked_job(cwd, timeout, arguments=arguments, keep_going=keep_going, most=calls)
    code = read_script(script)
    _check_folder(out, force)
    with Session() as r, tempfile.TemporaryDirectory(prefix="rref-port-") as scratch:
        folder = Path(scratch) / "port"
        folder.mkdir()
        tell("running the script")
        program = traced_program(code, r, Path(scratch) / "trace", job)
        proof = Proof(program, code, job, folder, tell)
        proof.settle()
        report, written = Report(proof), []
        if report.worth_writing:
            tell("writing")
            _write(proof, report)
            written = _publish(folder, out)
        return report.outcome(out, written)


def checked_job(cwd: Path | None, timeout: float, **more: Any) -> Job:
    if not timeout > 0:
        raise DataError(f"--timeout is {timeout:g}. Give a positive number of seconds.")
    if cwd and not cwd.is_dir():
        raise DataError(
            f"--cwd is {cwd}, which is no folder. Name the one that the script runs in."
        )
    return Job(folder=cwd, timeout=timeout, **more)


def traced_program(script: Script, r: Session, scratch: Path, job: Job) -> Program:
    """Run a script. One that prints no result is made to print those that it ends with."""
    program = Program(trace_script(script, r, scratch, job))
    if program.trace.finished and (more := echoes(program.flow)):
        return Program(trace_more(program.trace, script, more, job))
    return program


def _check_folder(out: Path, force: bool) -> None:
    """Refuse before the script runs, since that may take long."""
    if (there := [name for name in _FILES if os.path.lexists(out / name)]) and not force:
        raise DataError(
            f"{out / there[0]} exists. Name another folder, or add --force to replace it."
        )
    nearest = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise DataError(f"Cannot write in {out}. Give --out a folder that you can write in.")


def _names(folder: Path) -> list[str]:
    return sorted(x.relative_to(folder).as_posix() for x in folder.rglob("*") if x.is_file())


def _write(proof: Proof, report: Report) -> None:
    program, folder = proof.program, proof.folder
    for case in proof.untried:
        shutil.rmtree(folder / case.name)
    texts = {
        PORTED: ported_text(program, report.remarks(), report.warnings()),
        TEST: test_text(trial.name for trial in proof.trials),
    }
    if any(x for key, x in program.stored.items() if key != "words"):
        texts[KEPT] = json.dumps({"port_version": VERSION, **program.stored}, separators=(",", ":"))
    texts[EXPECTED] = expected_text(proof, [*_names(folder), *texts.keys() - set(_FILES)])
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def _earlier_files(out: Path) -> set[str]:
    """The files that an earlier port wrote. No other file is ever replaced or removed."""
    try:
        listed = read_expected(out / EXPECTED).get("files", [])
    except RecordingError:
        return set()
    return {
        x
        for x in listed
        if (out / x).is_file() and (out / x).resolve().is_relative_to(out.resolve())
    }


def _publish(folder: Path, out: Path) -> list[str]:
    old, names = _earlier_files(out), list(dict.fromkeys([*_FILES, *_names(folder)]))
    for name in (x for x in names[len(_FILES) :] if x not in old and os.path.lexists(out / x)):
        if not (out / name).is_file() or (out / name).read_bytes() != (folder / name).read_bytes():
            raise DataError(f"{out / name} is not from an earlier port. Give --out another folder.")
    for name in reversed(names):
        try:
            (out / name).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DataError(
                f"Cannot make {error.filename}: {error.strerror}. Give --out another folder."
            ) from None
        with replacing(out / name) as target:
            shutil.copyfile(folder / name, target)
    for name in old.difference(names):
        (out / name).unlink()
        with contextlib.suppress(OSError):  # a folder goes with its last file
            (out / name).parent.rmdir()
    return names
