"""Work that runs in a thread of its own, so that pages can show it, and stop it."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError
from typing import Any, Literal

from pycrr._progress import Progress, stage
from pycrr.errors import PycrrError, quietly

MOST_KEPT = 60  # finished jobs. One that is dropped runs again when a page asks for it
_WATCHED_FOR = 2.0  # seconds after a page last asked
_UNEXPECTED = (
    "pycrr failed in a way that it does not expect ({}). The window in which you started it has "
    "the details. Your data and choices are kept."
)


class Job:
    """One piece of work. It may add `items` as it goes, and ends with a `value` or an `error`."""

    def __init__(self, title: str) -> None:
        self.id, self.title = secrets.token_hex(8), title
        self.state: Literal["running", "done", "failed", "cancelled"] = "running"
        self.items: list[Any] = []
        self.value: Any = None
        self.error: PycrrError | None = None
        self.progress = Progress(0, 0, "")
        self.started = self.asked = time.monotonic()
        self.stop, self._ended = threading.Event(), threading.Event()

    @property
    def running(self) -> bool:
        return self.state == "running"

    @property
    def watched(self) -> bool:
        return self.running and time.monotonic() - self.asked < _WATCHED_FOR

    @property
    def seconds(self) -> int:
        return int(time.monotonic() - self.started)

    def wait(self, seconds: float) -> "Job":
        """Give it a moment, so that quick work needs no progress bar."""
        self.asked = time.monotonic()
        self._ended.wait(seconds)
        return self

    def cancel(self) -> None:
        """Pages see it stopped at once. The thread ends at its next step."""
        if self.running:
            self.state = "cancelled"
            self.stop.set()
            self._ended.set()

    def run(self, work: Callable[["Job"], object], give_way: Callable[["Job"], None]) -> None:
        def hear(progress: Progress) -> None:
            self.progress = progress
            give_way(self)

        try:
            with quietly(), stage(show=hear, cancel=self.stop):  # results keep their warnings
                self.value = work(self)
        except CancelledError:
            return
        except PycrrError as error:
            self.error = error
        except Exception as error:
            logging.getLogger(__name__).exception("%s failed.", self.title)
            self.error = PycrrError(_UNEXPECTED.format(type(error).__name__))
        if self.running:
            self.state = "failed" if self.error else "done"
        self._ended.set()


class Jobs:
    """Every job, by its owner and what it computes. Asking twice gives the same job."""

    def __init__(self) -> None:
        self._jobs: dict[tuple[str, Hashable], Job] = {}
        self._lock = threading.Lock()

    def start(self, owner: str, key: Hashable, title: str, work: Callable[[Job], object]) -> Job:
        with self._lock:
            if (job := self._jobs.pop((owner, key), None)) is None:
                job = Job(title)
                threading.Thread(target=job.run, args=(work, self._give_way), daemon=True).start()
            self._jobs[owner, key] = job  # the last asked for is the last to be dropped
            for old in [key for key, own in self._jobs.items() if not own.running][:-MOST_KEPT]:
                del self._jobs[old]
        return job.wait(0)

    def existing(self, owner: str, key: Hashable) -> Job | None:
        return self._jobs.get((owner, key))

    def find(self, id: str) -> Job | None:
        return next((job for job in self.all() if job.id == id), None)

    def all(self) -> list[Job]:
        with self._lock:
            return list(self._jobs.values())

    def drop(self, *, owner: str | None = None, id: str | None = None) -> None:
        """Stop and forget an owner's jobs, or one job."""
        with self._lock:
            for key, job in list(self._jobs.items()):
                if key[0] == owner or job.id == id:
                    self._jobs.pop(key).cancel()

    def _give_way(self, job: Job) -> None:
        """Threads share one processor, so work that no page shows waits for work that one does."""
        while job.running and not job.watched and any(other.watched for other in self.all()):
            job.stop.wait(0.05)
