"""`rref doctor`: what is installed, what is missing or mismatched, and how to mend it."""

import argparse
import os
import platform
import shutil
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from importlib import metadata

from pycrr import __version__
from pycrr.toolkit import FIXTURES, print_json
from rref.r_version import REQUIREMENTS, extra_for, r_program, r_version, release
from rref.suites import SUITES

_R_PACKAGES = {
    "MASS": "Rcapture and LCCR",
    "combinat": "the bootstrap listing of Gerritse et al.",
    "Rcapture": "the suite rcapture, and scripts that call it",
    "LCCR": "the suite lccr, `rref check --classes`, and scripts that call it",
    "LCMCR": "the suite lcmcr, and scripts that call it",
    "dga": "the suite dga, and scripts that call it",
    "SparseMSE": "the suite sparsemse, and scripts that call it",
    "CARE1": "the suite care1, and scripts that call it",
    "FSA": "the suites rounds and fsa, and scripts that call it",
    "singleRcapture": "the suite singlercapture, and scripts that call it",
    "VGAM": "the suite vgam, and scripts that call it",
    "recapr": "the suites rounds and fsa, and scripts that call it",
}
_FIRST = {"LCMCR": "install the GNU Scientific Library (libgsl-dev on Debian), then "}

# The internal calls of the port's tracer, each with R code that is TRUE if it does what is needed.
INTERNALS = {
    ".addCondHands": """
        heard <- NULL
        hear <- function(condition) heard <<- conditionMessage(condition)
        listen <- function() {
          .Internal(.addCondHands(c("error", "warning"), list(hear, hear), NULL, NULL, TRUE))
          warning("probe")
        }
        suppressWarnings(listen())
        identical(heard, "probe")
    """,
    "importIntoEnv": """
        forced <- FALSE
        copy <- new.env()
        keep <- function(x) .Internal(importIntoEnv(copy, "x", environment(), "x"))
        keep(forced <- TRUE)
        !forced && copy$x
    """,
}


@dataclass(frozen=True)
class Finding:
    """`status` is ok, missing, mismatched or broken. `fix` is a command or a step to take."""

    name: str
    status: str
    detail: str
    fix: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, and nothing else")


def run(args: argparse.Namespace) -> int:
    from rref.bridge import shared_session

    findings = [*_python(), *_r()]
    live = shared_session().problem() is None
    if args.json:
        print_json({"live": live, "findings": [asdict(finding) for finding in findings]})
        return 0
    for finding in findings:
        print(f"{finding.name:<16}{finding.status:<12}{finding.detail}")
        if finding.fix:
            print(f"{'':<28}Fix: {finding.fix}")
    print(
        "\nR is usable. rref runs it live, and uses recorded output for a package that is missing."
        if live
        else "\nR is not usable. `rref verify` uses recorded output, `rref check` compares with\n"
        "statsmodels, and `rref port` cannot run. pycrr itself needs no R."
    )
    return 0


def _installed(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def _pip(*arguments: str) -> str:
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return " ".join([python, "-m pip install", *arguments])


def _python() -> Iterator[Finding]:
    yield Finding("Python", "ok", f"{platform.python_version()} ({sys.executable})")
    if all((FIXTURES / folder).is_dir() for folder in ("data", "published", "recorded")):
        yield Finding("pycrr", "ok", f"{__version__}, with its fixtures")
    else:
        fix = _pip("--force-reinstall --no-deps .") + " (in a checkout)"
        yield Finding("pycrr", "broken", f"{FIXTURES} is incomplete", fix)
    if version := _installed("matplotlib"):
        yield Finding("matplotlib", "ok", version)
    else:
        yield Finding("matplotlib", "missing", "only plots need it", _pip("matplotlib"))


def _r() -> Iterator[Finding]:
    from rref.bridge import shared_session

    problem = shared_session().problem()
    version = r_version() if problem else shared_session().version()
    if version is None:
        yield _no_r()
        return
    yield Finding("R", "ok", f"{version} ({r_program() or 'in R_HOME'})")
    rpy2, wanted = _installed("rpy2"), f'"{REQUIREMENTS[extra_for(version)]}"'
    if not problem:
        yield Finding("rpy2", "ok", f"{rpy2}, and it starts R")
        yield _internals()
        yield _draws()
        yield from _packages()
    elif rpy2 is None:
        yield Finding("rpy2", "missing", f"R {version} needs {wanted}", _pip(wanted))
    elif (release(rpy2) >= (3, 6, 7)) != (extra_for(version) == "r"):
        detail = f"{rpy2} does not fit R {version}"
        # 3.6 is split into three distributions, whose files would shadow those of 3.5.
        remove = _pip("-y rpy2 rpy2-rinterface rpy2-robjects").replace(
            "pip install", "pip uninstall"
        )
        yield Finding("rpy2", "mismatched", detail, f"{remove} && {_pip(wanted)}")
    else:
        fix = _pip("--force-reinstall --no-cache-dir", wanted)
        yield Finding("rpy2", "broken", f"{rpy2}: {problem}", fix)


def _no_r() -> Finding:
    if home := os.environ.get("R_HOME"):
        fix = "unset R_HOME, or set it to the folder that `R RHOME` prints"
        return Finding("R", "broken", f"R_HOME is {home}, which holds no R that runs", fix)
    managers = {
        "apt-get": "sudo apt-get install r-base-dev",
        "dnf": "sudo dnf install R-devel",
        "brew": "brew install r",
        "winget": "winget install RProject.R",
    }
    install = next((line for name, line in managers.items() if shutil.which(name)), "install R")
    if program := r_program():
        return Finding("R", "broken", f"{program} does not run", install)
    return Finding("R", "missing", "not on the PATH", f"{install}, then run `rref doctor` again")


def _internals() -> Finding:
    """R does not promise to keep these calls, so each is tried."""
    from rref.bridge import shared_session

    runs = {name: shared_session().run(code, timeout=60) for name, code in INTERNALS.items()}
    if broken := [name for name, run in runs.items() if run.error or run.value is not True]:
        detail = f"`rref port` needs .Internal({broken[0]}), which this R has changed"
        fix = "set R_HOME to an R from 4.2 to 4.5, and report this R's version to the project"
        return Finding("rref port", "broken", detail, fix)
    return Finding("rref port", "ok", f"R's internal calls work: {', '.join(INTERNALS)}")


def _draws() -> Finding:
    from rref.bridge import shared_session
    from rref.draws import DRAWS, differing_draws

    if other := differing_draws(shared_session()):
        detail = f"this R draws other numbers than a port does for {'; '.join(other)}"
        fix = (
            "remove any call of RNGkind from .Rprofile, or set R_HOME to an R from 4.2 to 4.5. "
            "Until then, a port that makes these calls will differ from its script"
        )
        return Finding("draws", "mismatched", detail, fix)
    return Finding("draws", "ok", f"ports draw this R's random numbers, in {len(DRAWS)} trials")


def _packages() -> Iterator[Finding]:
    from rref.bridge import shared_session
    from rref.recordings import recorded_versions

    recorded = recorded_versions(FIXTURES / "recorded")
    references = {name for needs in SUITES.values() for name in needs}
    for name, purpose in _R_PACKAGES.items():
        version = shared_session().version(name)
        if version is None:
            fix = f'{_FIRST.get(name, "")}in R, install.packages("{name}")'
            yield Finding(name, "missing", f"needed by {purpose}", fix)
        elif name in references and recorded.get(name, version) != version:
            detail = f"{version}; the suites were written against {recorded[name]}"
            fix = f'in R, remotes::install_version("{name}", "{recorded[name]}")'
            yield Finding(name, "mismatched", detail, fix)
        else:
            yield Finding(name, "ok", version)
