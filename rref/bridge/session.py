"""Evaluate R code in a worker process."""

import importlib.util
import os
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, Self

from rref.bridge.process import Process, WorkerDied
from rref.bridge.values import decode, encode
from rref.errors import RError, RUnavailableError
from rref.r_version import r_program

R_SOURCES = Path(__file__).parents[1] / "R"
TIME_LIMIT = 600.0
_START_LIMIT = 120.0
_VERSION = """
if (requireNamespace(.package, quietly = TRUE)) utils::packageDescription(.package)$Version
"""


@dataclass(frozen=True, kw_only=True)
class RResult:
    """What one evaluation gave.

    Attributes
    ----------
    status
        ``ok``, ``error`` (R signalled one), ``crash`` (R died or quit) or ``timeout``.
    error
        The message, unless the status is ``ok``.
    warnings
        The text of R's first 200 warnings.
    output
        What the code wrote to R's console, up to a million characters.
    seconds, cpu_seconds
        The time of the code alone, without start-up, packages, sources and conversion.
    """

    node: Any = field(default=None, repr=False)
    status: Literal["ok", "error", "crash", "timeout"] = "ok"
    error: str | None = None
    warnings: tuple[str, ...] = ()
    output: str = ""
    seconds: float = 0.0
    cpu_seconds: float = 0.0

    @cached_property
    def value(self) -> Any:
        """The value of the last expression. Raises `RError` if there is none."""
        if self.error is not None:
            raise RError(f"R failed: {self.error}" if self.status == "error" else self.error)
        return decode(self.node)


class Session:
    """R in a worker process, which starts on first use and again after a crash or a time-out."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self._problem: str | None = None
        self._versions: dict[str, str | None] = {}
        self._lock = threading.RLock()

    def run(
        self,
        code: str,
        inputs: Mapping[str, Any] | None = None,
        *,
        packages: Iterable[str] = (),
        sources: Iterable[str] = (),
        folder: str | os.PathLike[str] | None = None,
        timeout: float | None = TIME_LIMIT,
        keep: bool = False,
    ) -> RResult:
        """Evaluate `code` in R's global environment.

        Parameters
        ----------
        code
            R code. Functions are called by name, which Rcapture depends on.
        inputs
            Values for R variables. They cross as data and are never parsed.
        packages
            Packages to attach first.
        sources
            Files of ``rref/R`` to evaluate first.
        folder
            R's working folder. The default is Python's.
        timeout
            Seconds after which R is stopped, or None for no limit.
        keep
            Keep the variables, packages and options of the call before. By default each call
            starts clean.

        Raises
        ------
        RUnavailableError
            If R or one of `packages` is not usable. Failures of the code come back in the result.
        """
        packages = list(packages)
        request = {
            "code": code,
            "inputs": {name: encode(value) for name, value in (inputs or {}).items()},
            "packages": packages,
            "sources": [read_source(name) for name in sources],
            "folder": str(Path(folder or ".").absolute()),
            "keep": keep,
        }
        with self._lock:
            self.require(*packages)
            return self._exchange(request, timeout)

    def problem(self, *packages: str) -> str | None:
        """Why R, or one of these packages, cannot be used; None if all can."""
        with self._lock:
            self._start()
            if self._problem:
                return self._problem
            missing = [name for name in packages if self.version(name) is None]
        return f"The R package {missing[0]} is not installed." if missing else None

    def require(self, *packages: str) -> None:
        """Raise `RUnavailableError` unless R and these packages can be used."""
        if problem := self.problem(*packages):
            raise RUnavailableError(f"{problem} Run `rref doctor` for the remedy.")

    def version(self, name: str = "R") -> str | None:
        """The version of R or of a package; None if the package is not installed."""
        if name not in self._versions:
            package = "base" if name == "R" else name
            self._versions[name] = self.run(_VERSION, {".package": package}, keep=True).value
        return self._versions[name]

    def close(self) -> None:
        """End the worker and whatever it started."""
        process, self._process = self._process, None
        if process:
            process.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _start(self) -> None:
        if self._process or self._problem:
            return
        self._problem = _missing_parts()
        if self._problem:
            return
        self._process = Process()
        try:
            failure = self._process.receive(_START_LIMIT)["error"]
        except TimeoutError:
            failure = f"no answer in {_START_LIMIT:g} s"
        except WorkerDied as death:
            failure = str(death)
        except BaseException:
            self.close()
            raise
        if failure:
            self.close()
            self._problem = f"rpy2 could not start R ({failure})."

    def _exchange(self, request: dict[str, Any], timeout: float | None) -> RResult:
        assert self._process is not None
        try:
            self._process.send(request)
            reply = self._process.receive(timeout)
        except TimeoutError:
            self.close()
            return RResult(status="timeout", error=f"R was stopped at its limit of {timeout:g} s.")
        except WorkerDied as death:
            self.close()
            return RResult(status="crash", error=f"R ended before it answered. {death}")
        except BaseException:  # Ctrl-C: leave no R running, and no reply for a later call
            self.close()
            raise
        return RResult(
            node=reply.pop("value"),
            status="ok" if reply["error"] is None else "error",
            warnings=tuple(reply.pop("warnings")),
            **reply,
        )


@cache
def shared_session() -> Session:
    """One session for the whole process, so that R starts once."""
    return Session()


def read_source(name: str) -> str:
    """The text of one of our R files."""
    return (R_SOURCES / name).read_text(encoding="utf-8")


def private_program(name: str, sources: Iterable[str], call: str) -> str:
    """R code that makes a call among our R files.

    They are loaded once, in an environment that a user's script can neither see nor clear, and
    that R keeps as the option `name`.
    """
    code = "\n".join(map(read_source, sources))
    home = f'base::getOption("{name}", base::new.env(parent = base::baseenv()))'
    load = f'if (is.null(getOption("{name}"))) {{\n{code}\noptions({name} = environment())}}'
    return f"base::local(envir = {home}, {{\n{load}\n{call}}})"


def _missing_parts() -> str | None:
    if not (os.environ.get("R_HOME") or r_program()):
        return "R is not installed, or is not on the PATH."
    if importlib.util.find_spec("rpy2") is None:
        return "rpy2 is not installed."
    return None
