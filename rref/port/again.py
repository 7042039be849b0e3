"""Run a traced script again, in the background, where it cannot touch the user's files."""

import shutil
import tempfile
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from rref.bridge import Session
from rref.port.script import Script
from rref.port.trace import Job, Trace, trace_script

_SLOWER, _LEAST_SECONDS = 3, 8.0  # other inputs may take this much longer than the script's own


class Again:
    """One R process for all such runs, which follow each other."""

    def __init__(self, first: Trace, script: Script, job: Job, scratch: Path) -> None:
        self._script, self._scratch = first.replay(script), scratch
        self._job = replace(job, again=True, confined=True, origin=None, keep_going=True)
        self.patience = min(job.timeout, _SLOWER * first.seconds + _LEAST_SECONDS)
        self._session, self._pool = Session(), ThreadPoolExecutor(1)

    def start(
        self, inputs: Path, skip: Collection[int] = (), drop: Collection[int] = (), **how: Any
    ) -> "Future[Trace]":
        """`inputs` holds the files as a port names them, and `how` has more of a `Job`."""
        how.setdefault("timeout", self.patience)
        job = replace(self._job, skip=list(skip), drop=list(drop), **how)
        return self._pool.submit(self._run, inputs, job)

    def _run(self, inputs: Path, job: Job) -> Trace:
        # One place for every run, since the package here remembers where it was loaded.
        shutil.rmtree(folder := self._scratch / "again", ignore_errors=True)
        shutil.copytree(inputs, folder)
        record = Path(tempfile.mkdtemp(dir=self._scratch))
        return trace_script(self._script, self._session, record, replace(job, folder=folder))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        self._session.close()
        self._pool.shutdown()
        self._session.close()  # the run that was broken off may have started R anew
