"""Run a script in R, and collect what each of its statements did."""

import json
import math
import re
import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from rref.bridge import Session
from rref.bridge.session import private_program
from rref.bridge.values import decode
from rref.errors import RError
from rref.port.registry import registry
from rref.port.script import Chunk, Script
from rref.port.syntax import Kind, Node
from rref.port.translator import CONTROL

PACKAGES = ("Rcapture", "LCCR", "LCMCR")
SEED = 20240229  # for a script that sets none, so that its draws too can be compared
ADDED = "the script's end"  # the file of the statements that `trace_more` adds
_SOURCES = ("files", "kinds", "trace", "watch", "run", "glm", "lcmcr", "read")
_GRACE = 5.0  # seconds that R gets, past the limit, to stop by itself
_AS_WRITTEN = ("data", "attach", "assign", "stopifnot", "system.time")


@dataclass(kw_only=True)
class Fit:
    """One call that the script made to Rcapture, LCCR or glm.

    Attributes
    ----------
    number
        How many times its statement had then called this function.
    origins
        By argument: the earlier call that had returned it.
    error, unsupported
        Why it failed in R, or why it cannot be compared. It then has no arguments or result.
    seconds
        Second values from R, by name, as bridge nodes.
    """

    id: int
    number: int
    statement: int
    package: str
    name: str
    file: str
    line: int
    origins: dict[str, Any] = field(default_factory=dict)
    arguments: dict[str, Any] = field(default_factory=dict)
    result: Any = None
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    unsupported: str = ""
    seconds: dict[str, Any] = field(default_factory=dict)
    node: Any = None

    @property
    def short_name(self) -> str:
        """The name as a script writes it: the generic's for a method."""
        return "confint" if self.name.startswith("confint.") else self.name

    @classmethod
    def of(cls, node: Any, seconds: dict[str, Any] | None = None) -> Self:
        fields = {k: v for k, v in decode(node).items() if k in cls.__annotations__ and _given(v)}
        for name in ("id", "number", "statement", "line"):
            fields[name] = int(fields[name])
        return cls(**fields, seconds={} if seconds is None else seconds, node=node)


@dataclass(kw_only=True)
class Statement:
    """A top-level statement of the script or of a file that it sources.

    Attributes
    ----------
    status
        done, skipped, error, timeout, quit, aborted, or running if R died in it.
    text, source
        Its code on one line, and as it was written.
    values, shown
        Outlines of the variables that it set, and of the values that it printed.
    kinds
        What those variables were like.
    attached
        The packages that it put on R's search path.
    read, wrote
        The files: each as it was named, with its path and a copy; and their text by path.
    passed
        By function: how often it was called, if that was more often than is compared.
    """

    index: int
    file: str
    line: int
    last: int
    text: str
    source: str = ""
    printing: bool = True
    seconds: float = 0.0
    attached: Sequence[str] = ()
    kinds: dict[str, Kind] = field(default_factory=dict)
    node: Node | None = None
    status: str = "running"
    error: str = ""
    where: Sequence[Any] = ()
    visible: bool = False
    inline: bool = False
    drew: bool = False
    printed: str = ""
    folder: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    shown: list[Any] = field(default_factory=list)
    read: list[dict[str, str]] = field(default_factory=list)
    wrote: dict[str, str] = field(default_factory=dict)
    passed: dict[str, int] = field(default_factory=dict)


@dataclass(kw_only=True)
class Trace:
    """What a run of the script did.

    `finished` says that R came to the script's end, or to a `quit` without an error status.
    `missing` are the packages that it names and R lacks. `r` holds the run's values while it lives.
    """

    name: str
    folder: Path
    statements: list[Statement]
    finished: bool
    fits: list[Fit] = field(default_factory=list)
    homes: dict[str, str] = field(default_factory=dict)
    comments: dict[tuple[str, int], str] = field(default_factory=dict)
    sourced: dict[str, str] = field(default_factory=dict)  # the MD5 of each file that it sources
    grew: frozenset[int] = frozenset()
    datasets: frozenset[str] = frozenset()
    alphabetical: bool = True
    collates: bool = False  # dplyr orders text by the locale, as it did before version 1.1
    arguments: Sequence[str] = ()
    missing: list[str] = field(default_factory=list)
    death: str = ""
    seconds: float = 0.0
    versions: dict[str, str] = field(default_factory=dict)
    r: Session | None = None

    def place(self, line: int, file: str) -> str:
        if file == ADDED:
            return file
        return f"line {line}" if file in (self.name, "") else f"{file}, line {line}"

    def ask(self, function: str, *arguments: Any) -> Any:
        """The bridge's node for a call to port-read.R, or None if R no longer has the run."""
        if self.r is None or self.death:
            return None
        given = {".arguments": dict(enumerate([str(self.folder), *arguments]))}
        code = _program(f"do.call({function}, unname(globalenv()$.arguments))")
        return self.r.run(code, given, keep=True).node

    def replay(self, script: Script) -> Script:
        """The statements that ran, with those of sourced files, to be run again."""
        chunks = [
            Chunk(x.line, x.source, "eval = TRUE", "", x.inline, x.file, x.node.id, x.printing)
            if x.node
            else Chunk(x.line, "", "eval = FALSE")
            for x in self.statements
        ]
        return Script(script.path, chunks, defaults={"eval": True})


@dataclass(frozen=True, kw_only=True)
class Job:
    """How to run a script.

    Attributes
    ----------
    confined, origin
        Whether it reads and writes in `folder` alone, whatever paths it names, and the folder from
        which it may read what is not there.
    again
        It has run before, so the kinds of its values are not recorded.
    skip, drop
        Statements, and nodes of calls, to leave out.
    tight
        Run R's searches to convergence.
    """

    folder: Path | None = None
    arguments: Sequence[str] = ()
    keep_going: bool = False
    timeout: float = 600
    most: int = 50
    confined: bool = False
    origin: str | None = None
    again: bool = False
    resumed: bool = False
    tight: bool = False
    reseed: int = 0
    skip: Sequence[int] = ()
    drop: Sequence[int] = ()


def trace_script(script: Script, r: Session, scratch: Path, job: Job) -> Trace:
    """Run the script. The session is then fit only for tracing."""
    (trace,) = trace_scripts([script], r, scratch, job)
    if not trace.death:
        answer = trace.ask("traced_calls")
        trace.fits = [Fit.of(node) for node in answer["list"]] if answer else []
    used = ["R", *(name for name in PACKAGES if any(fit.package == name for fit in trace.fits))]
    code = " ".join(item.text for item in trace.statements if item.status != "skipped")
    trace.missing = [
        name for name in PACKAGES if name not in used and name in code and r.problem(name)
    ]
    trace.versions = {name: r.version(name) or "unknown" for name in used}
    return trace


def trace_more(trace: Trace, script: Script, codes: Sequence[str], job: Job) -> Trace:
    """Run further statements where the script ended."""
    assert trace.r is not None
    more = Script(script.path, [Chunk(1, code, "eval = TRUE", file=ADDED) for code in codes])
    longer = trace_script(more, trace.r, trace.folder.parent, replace(job, resumed=True))
    longer.seconds += trace.seconds
    return longer


def trace_scripts(scripts: Sequence[Script], r: Session, scratch: Path, job: Job) -> list[Trace]:
    """Run scripts one after another in one process. R keeps only the last one's values."""
    r.require()
    known, folders = registry(), [scratch / str(i) for i in range(len(scripts))]
    for folder in folders:
        folder.mkdir(parents=True, exist_ok=job.resumed)
    styles = dict.fromkeys(CONTROL, "direct") | dict.fromkeys(_AS_WRITTEN, "unchanged")
    styles |= {name: _style(x.watch for x in rules) for name, rules in known.rules.items()}
    styles |= dict.fromkeys([*known.left_out, "data", "~"], "none") | {
        "$": "direct",
        "%T>%": "direct",
    }

    def having(flag: str) -> list[str]:
        return [name for name, rules in known.rules.items() if any(getattr(x, flag) for x in rules)]

    request = {
        "scripts": [
            {
                "name": script.path.name,
                "path": str(script.path.absolute()),
                "folder": str(folder),
                "chunks": [asdict(chunk) for chunk in (*_params(script), *script.chunks)],
                "document": script.document,
                "defaults": {"eval": True, "error": False} | script.defaults,
            }
            for script, folder in zip(scripts, folders, strict=True)
        ],
        **{name: x for name, x in asdict(job).items() if name != "folder"},
        "seconds": job.timeout,
        "seed": SEED + job.reseed,
        "packages": list(PACKAGES),
        "styles": styles,
        "effects": [
            *having("effect"),
            *known.left_out,
            "print",
            "<-",
            "=",
            "<<-",
            "stop",
            "return",
            "assign",
            "data",
            "attach",
            "load",
            "q",
            "quit",
        ],
        "chatty": [*having("chatty"), *(x for x in known.left_out if x not in ("sink", "on.exit"))],
    }
    start = time.monotonic()
    ran = r.run(
        _program("run_scripts(globalenv()$.job)"),
        {".job": request},
        folder=job.folder or scripts[0].path.parent,
        timeout=job.timeout + _GRACE if math.isfinite(job.timeout) else None,
        keep=job.resumed,
    )
    if ran.status == "error":
        raise RError(f"R could not watch the script: {ran.error}")
    traces = [
        _read(script.path.name, folder) for script, folder in zip(scripts, folders, strict=True)
    ]
    for i, trace in enumerate(traces):
        quits = bool(trace.statements) and trace.statements[-1].status == "quit"
        trace.finished = ran.status == "ok" and (ran.value[i] or quits)
        trace.death, trace.r, trace.arguments = ran.error or "", r, job.arguments
        trace.seconds = time.monotonic() - start
    return traces


def _params(script: Script) -> list[Chunk]:
    """A document's parameters, as a statement that the port then has too."""

    def spelled(value: Any) -> str:
        if isinstance(value, list):
            return f"c({', '.join(map(spelled, value))})"
        return (
            str(value).upper() if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)
        )

    pairs = ", ".join(f"{spelled(key)} = {spelled(x)}" for key, x in script.params.items())
    return [Chunk(1, f"params <- list({pairs})", "eval = TRUE")] if pairs else []


def _style(styles: Iterable[str]) -> str:
    return next((style for style in styles if style != "plain"), "plain")


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""


def written_text(path: Path) -> str:
    """The text of a file that the script wrote. R's own formats have none."""
    text = _text(path)
    return "" if "\0" in text or text.startswith("\x1f") else text


def _json(path: Path) -> dict[str, Any]:
    return json.loads(_text(path) or "{}", strict=False)


def _read(name: str, folder: Path) -> Trace:
    whole = _json(folder / "kinds")
    pieces = re.split("\x03(\\d+)\x03", _text(folder / "console"))
    printed = {int(index): text for index, text in zip(pieces[1::2], pieces[2::2], strict=True)}
    trace = Trace(
        name=name,
        folder=folder,
        statements=[],
        finished=False,
        sourced=dict(whole.get("sourced", ())),
        grew=frozenset(whole.get("grew", ())),
        datasets=frozenset(whole.get("datasets", ())),
        collates=whole.get("collates", False),
        alphabetical=whole.get("alphabetical", True),
    )
    for line in _text(folder / "comments").split("\n")[:-1]:
        file, number, text = json.loads(line, strict=False)
        words = "".join(c if c.isprintable() else " " for c in text).strip("#' ")
        if re.search(r"\w", words):
            trace.comments[file, number] = f"# {words}"
    while begun := _json(folder / f"{len(trace.statements) + 1}.begun"):
        index, tree = len(trace.statements) + 1, begun.pop("tree", None)
        ended = _json(folder / f"{index}.ended")
        homes = ended.pop("homes", [(), ()])
        trace.homes |= {word: home for word, home in zip(*homes, strict=True) if home}
        changed = ended.pop("changed", ())
        ended["values"] = dict(zip(changed, ended.get("values", ()), strict=True))
        ended["kinds"] = {
            x: Kind((y,)) for x, y in zip(changed, ended.get("kinds", ()), strict=True)
        }
        ended["wrote"] = {path: written_text(Path(copy)) for path, copy in ended.get("wrote", ())}
        node = tree and Node.read(tree, begun["file"], whole.get("kinds", {}))
        ended["attached"] = list(dict.fromkeys([*ended.get("attached", ()), *_loaded(node)]))
        text = _unmuted(printed.get(index, ""))
        trace.statements.append(Statement(index=index, node=node, printed=text, **begun, **ended))
    return trace


def _loaded(node: Node | None) -> list[str]:
    """The package that a statement asks for, which a profile may have attached already."""
    while node and node.head.startswith("suppress") and node.args:
        node = node.args[0]
    plain = node and node.head == "library" and len(node.args) == 1
    return [node.args[0].word] if node and plain and node.args[0].word else []


def _unmuted(text: str) -> str:
    depth, kept = 0, []
    for piece in re.split("([\x01\x02])", text):
        depth += {"\x01": 1, "\x02": -1}.get(piece, 0)
        kept += [piece] if not depth and piece != "\x02" else []
    return "".join(kept)


def failure(trace: Trace, statement: Statement) -> str:
    """What went wrong in a statement, if anything did."""
    place = trace.place(statement.line, statement.file)
    if statement.where and list(statement.where) != [statement.file, statement.line]:
        place = f"{trace.place(*statement.where[::-1])} (in the statement at {place})"
    match statement.status:
        case "error":
            asks = any("commandArgs" in x.text for x in trace.statements) and not trace.arguments
            hint = " (The script takes arguments. Give them after --.)" * asks
            return f"The script failed at {place}: {statement.error}{hint}"
        case "aborted":
            return f"The script quit with an error status at {place}."
        case "timeout":
            return f"The script reached the time limit at {place}. Raise it with --timeout."
        case "running":
            return f"The script broke off at {place}. {trace.death}"
    return ""


def _program(call: str) -> str:
    return private_program("rref.tracer", ["rcapture.R", *(f"port-{x}.R" for x in _SOURCES)], call)


def _given(value: Any) -> bool:
    return value is not None and not (isinstance(value, list | dict) and not value)
