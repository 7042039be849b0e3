"""Choose the statements that the figures depend on, and translate each or keep R's value."""

import ast
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pycrr.compat import base
from rref.port.code import Code, NoRule, literal
from rref.port.figures import figures_of, numbers_in
from rref.port.rules.control import comments
from rref.port.scope import Variable
from rref.port.syntax import Kind, Node, assigned, free_names
from rref.port.trace import Statement, Trace, failure
from rref.port.translator import Facts, Findings, Translator

STREAM = "the random stream"
UNUSED = "No figure depends on it."
CLOCK = "It only reads the clock."
SKIPPED = "A chunk that was not run: it is not R, is not to be evaluated, or reads another file."
_LISTING = {"list.files", "dir", "Sys.glob", "dir_ls", "file.exists"}
_BY_NAME = {"get", "get0", "mget", "eval", "exists"}
_WORDING = {"cat", "print", "message", "writeLines", "paste", "paste0", "rep", "strrep", "noquote"}


@dataclass
class Block:
    """A statement of the script, and what stands for it in the port.

    Attributes
    ----------
    sources
        The earlier blocks whose values it uses, directly or not.
    blocked
        Why it has no translation. The port then keeps R's values.
    left
        Why it is not in the port at all.
    variables
        R's names of those that it sets, with Python's.
    """

    statement: Statement
    place: str
    reads: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)
    later: set[str] = field(default_factory=set)
    sources: set[int] = field(default_factory=set)
    figure: bool = False
    left: str = ""
    blocked: NoRule | None = None
    lines: list[str] = field(default_factory=list)
    variables: dict[str, str] = field(default_factory=dict)
    found: Findings = field(default_factory=Findings)

    @property
    def index(self) -> int:
        return self.statement.index

    @property
    def title(self) -> str:
        code = self.statement.text
        return f"{self.place}: {code if len(code) <= 50 else code[:47] + '...'}"

    @property
    def defines(self) -> bool:
        node = self.statement.node
        return bool(node and node.head in ("<-", "=") and node.args[1].type == "function")


class Program:
    """The blocks of a trace. `build` translates them, and can do so again with other choices."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.blocks = [Block(x, trace.place(x.line, x.file)) for x in trace.statements]
        nodes = [x.node for x in trace.statements if x.node]
        self.facts = Facts(
            trace.homes, trace.grew, trace.datasets, trace.comments, collates=trace.collates
        )
        self.inputs = self._inputs()
        self.stored: dict[str, Any] = {"kept": {}, "datasets": {}, "gaps": {}}
        self.estimates: dict[str, str] = {}
        self._values: dict[int, Any] = {}
        self._slice(Translator(nodes, self.facts, self._locate))

    @property
    def ported(self) -> list[Block]:
        return [block for block in self.blocks if not block.left]

    def upstream(self, block: Block) -> list[Block]:
        """The block and its sources, earliest first."""
        return [self.blocks[index - 1] for index in sorted({*block.sources, block.index})]

    def blocker(self, block: Block) -> Block | None:
        """The first statement without a translation that a block depends on."""
        return next(
            (x for x in self.upstream(block) if x.blocked and (not x.defines or x is block)), None
        )

    def _inputs(self) -> dict[str, dict[str, str]]:
        """The files that the script read and had not written, by their name in the port."""
        files: dict[str, dict[str, str]] = {}
        for entry in (
            x for statement in self.trace.statements for x in statement.read if "copy" in x
        ):
            files.setdefault(base.inside(entry["given"]), entry)
        return files

    def _locate(self, code: Code, writing: bool) -> str:
        name = code.constant
        if isinstance(name, str) and "://" in name:
            raise NoRule("The port reads no file from the network. Save it beside the script.")
        if code.kind and not code.kind.text:
            raise NoRule("There is no rule for connections. Give the file's name.")
        read = [x for x in self._current.read if not isinstance(name, str) or x["given"] == name]
        if any(
            "copy" in x and self.inputs[base.inside(x["given"])]["path"] != x["path"] for x in read
        ):
            raise NoRule("Two files that the script reads would have one name among the inputs.")
        made = bool(read) and not any("copy" in x for x in read)
        folder = "OUTPUTS" if writing or made else "INPUTS"
        if isinstance(name, str):
            return f"{folder} / {literal(base.inside(name))}"
        return f"base.locate({folder}, {code.text})"

    def _slice(self, t: Translator) -> None:
        """Find what each statement reads and writes, and leave out those that no figure needs."""
        carried: dict[str, set[str]] = {}  # by variable: what its functions and formulas read later
        functions: set[str] = set()
        writers: dict[str, set[int]] = {}
        roots = set()
        for block in self.blocks:
            statement, node = block.statement, block.statement.node
            if node is None or statement.status not in ("done", "quit"):
                block.left = failure(self.trace, statement) or SKIPPED
                continue
            block.writes = {*statement.values, *assigned(node, in_place=True), *statement.wrote}
            block.writes |= set(node.args[0].kind.names) if node.head == "attach" else set()
            words = {
                x.removesuffix("()")
                for x in _reads(t, node)
                if not x.endswith("()") or x[:-2] in functions
            }
            for part in (x for x in node.walk() if x.head in _BY_NAME and x.args):
                start = next((x.value for x in part.args[0].walk() if x.type != "call"), "")
                written = any(x.type == "character" and x.value == start for x in part.walk())
                words |= {
                    x for x in writers if not written or part.head == "eval" or x.startswith(start)
                }
            waiting = set() if block.defines else set(words)
            while waiting:
                block.reads.add(word := waiting.pop())
                more = {
                    x.removesuffix("()")
                    for x in carried.get(word, ())
                    if not x.endswith("()") or x[:-2] in functions
                }
                waiting |= more - block.reads
            block.reads |= {entry["path"] for entry in statement.read}
            if statement.drew:
                block.writes.add(STREAM)
                block.reads |= set() if node.head == "set.seed" else {STREAM}
            lazy = [x for x in node.walk() if x.type == "function" or x.head == "~"]
            whole = {node.args[0].word} if node.head in ("<-", "=") else set()
            whole |= {STREAM}
            direct = {index for word in block.reads for index in writers.get(word, ())}
            block.sources = direct.union(*(self.blocks[index - 1].sources for index in direct))
            for word in block.writes:
                writers[word] = {block.index} | (
                    set() if word in whole else writers.get(word, set())
                )
                holds = block.defines or statement.values.get(word, {}).get("kind") != "values"
                carried[word] = set().union(
                    *(_reads(t, x) for x in lazy if holds),
                    *(carried.get(x, ()) for x in words if holds and not block.defines),
                )
                callable_ = block.defines or statement.values.get(word, {}).get("kind") == "object"
                functions = functions | {word} if callable_ else functions - {word}
            if block.defines:
                t.scope.variables[node.args[0].word] = Variable("", function=node.args[1])
            if t.is_left_out(node):
                heads = (x.head for x in node.walk() if x.head in t.registry.left_out)
                other = CLOCK if t.is_clock(node) else t.registry.left_out["plot"]
                block.left = t.registry.left_out.get(next(heads, ""), other)
                continue
            text = figures_of(statement.printed)
            worded = all(
                x.type in ("character", "logical", "double") or x.head in _WORDING
                for x in node.walk()
            )
            worded &= not any(x.head == "print" and x.args[0].type == "double" for x in node.walk())
            drawn = node.kind.only("function")
            block.figure = bool(
                any(statement.wrote.values()) or (text.strip() and not worded and not drawn)
            )
            if (
                block.figure
                or (text.strip() and not drawn)
                or (not block.defines and _matters(t, node))
            ) or any(fit.statement == block.index for fit in self.trace.fits):
                roots.add(block.index)
        needed = roots.union(*(self.blocks[index - 1].sources for index in roots))
        later: set[str] = set()
        for block in reversed(self.blocks):
            block.later = set(later)
            if block.index in needed and block.statement.status in ("done", "quit"):
                block.left = "" if block.index in roots or block.statement.values else block.left
                later |= block.reads
            else:
                block.left = block.left or UNUSED

    def build(self, careful: Collection[int] = (), keep: Mapping[int, str] | None = None) -> None:
        """Translate. The statements in `keep` are not tried, and have that as their reason."""
        nodes = [block.statement.node for block in self.ported if block.statement.node]
        t = Translator(nodes, self.facts, self._locate)
        self.stored["kept"], self.estimates = {}, {}
        ends: dict[str, int] = {}
        for block in self.blocks:
            statement, node = block.statement, block.statement.node
            start = ends.get(statement.file, 0) + 1
            if not block.left.startswith("It sets up"):  # the script's heading stays
                ends[statement.file] = statement.last
            if block.left or node is None:
                continue
            self._current, t.changed = statement, list(statement.values)
            single = statement.line if statement.last > statement.line else statement.last
            said = t.capture(lambda s=statement, a=start, b=single: comments(t, s.file, a, b))[1]  # type: ignore[misc]
            before = dict(t.scope.variables)
            try:
                if reason := (keep or {}).get(block.index):
                    raise NoRule(reason, node)
                lines = t.top(node, statement.visible, block.index in careful)
                for word in t.found.unset & block.later:
                    if (
                        (found := t.scope.variables.get(word))
                        and found.blocked
                        and not block.defines
                    ):
                        raise found.blocked
                used = (t.scope.variables.get(word) for word in sorted(block.reads))
                if broken := next((x for x in used if x and x.function and x.blocked), None):
                    raise broken.blocked or NoRule("")
                block.blocked, block.found = None, t.found
                for word in statement.values.keys() - t.scope.variables.keys():  # by assign()
                    t.scope.variables[word] = Variable(t.names[word])
                for name in t.found.datasets - self.stored["datasets"].keys():
                    self.stored["datasets"][name] = self._dataset(block, name)
            except NoRule as error:
                t.scope, t.masks, t.bound = t.scope.chain()[-1], [], []
                t.scope.variables, t.scope.depth = before, 0
                block.blocked, block.found = error, Findings()
                lines = self._kept(t, block)
            names = (
                word
                for word in statement.values
                if word not in block.found.counters | block.found.unset
            )
            block.variables = {word: t.names[word] for word in names}
            self.estimates = {
                k: x for k, x in self.estimates.items() if x not in block.variables.values()
            }
            self.estimates |= block.found.estimates
            notes = [f"# {text}" for text in dict.fromkeys(block.found.notes)]
            block.lines = [*said, *notes, *lines] if lines else []
        self._guard()

    def _guard(self) -> None:
        """After a table is read, stop on new types."""
        for block in self.ported:
            node = block.statement.node
            reads = block.statement.read and not block.blocked and node and _reads_table(node)
            if reads and node and (name := block.variables.get(node.args[0].word)):
                block.lines.append(f"PORT.typed({name}, {literal(block.place)})")

    def _dataset(self, block: Block, name: str) -> Any:
        if name in block.statement.values:
            node = self.values(block).get("values", {}).get(name)
        else:
            node = self.trace.ask("traced_dataset(globalenv()$.name)", name=name)
        if node is None:
            raise NoRule(f"R did not hand over the data set {name}.")
        return node

    def values(self, block: Block) -> dict[str, Any]:
        """R's values after a statement, as the bridge's nodes, and its random stream."""
        if block.index not in self._values:
            call = "traced_values(globalenv()$.index, globalenv()$.names)"
            answer = self.trace.ask(call, index=block.index, names=list(block.statement.values))
            parts = answer["list"] if answer else {}
            stream = parts.get("stream") and [
                x if x is not None else -(2**31) for x in parts["stream"]["integer"][1:]
            ]
            self._values[block.index] = {
                "values": parts.get("values", {}).get("list") or {},
                "stream": stream,
            }
        return self._values[block.index]

    def reason(self, block: Block) -> str:
        """Why a block has no translation, with the line if that is another."""
        error, statement = block.blocked, block.statement
        assert error is not None
        node = error.node
        elsewhere = (
            node
            and node.line
            and (node.line, node.file or statement.file) != (statement.line, statement.file)
        )
        return (
            f"At {self.trace.place(node.line, node.file)}: {error}"
            if node and elsewhere
            else str(error)
        )

    def _kept(self, t: Translator, block: Block) -> list[str]:
        statement, node = block.statement, block.statement.node
        assert node is not None
        head = [f"# NOT TRANSLATED, {block.title}", f"# {self.reason(block)}"]
        if block.defines:
            word = node.args[0].word
            t.scope.variables[word] = Variable(
                t.names[word], function=node.args[1], blocked=block.blocked
            )
            return head
        known = ((word, t.scope.variables.get(word)) for word in sorted(block.reads))
        uses = [
            x.source
            for _, x in known
            if x and not (x.function or x.blocked) and "+" not in x.source
        ]
        nodes = (x.statement.node for x in self.upstream(block) if x.defines or x is block)
        heads = {part.head for code in nodes if code for part in code.walk()}
        uses += ["ARGS"] * ("commandArgs" in heads)
        uses += ["sorted(path.name for path in INPUTS.rglob('*'))"] * bool(heads & _LISTING)
        # What came through a file or an object of R's may hold anything that the script read.
        unseen = any("copy" not in x for x in statement.read)
        unseen |= any(x.blocked and not x.defines for x in self.upstream(block) if x is not block)
        answer = self.values(block)
        wanted = [word for word in statement.values if word in block.later]
        values = {
            word: answer["values"][word]
            for word in wanted
            if answer["values"].get(word) is not None
        }
        for word in statement.values:
            blocked = None if word in values else block.blocked
            t.scope.variables[word] = Variable(t.names[word], Kind(), "either", blocked=blocked)
        key = block.place
        while key in self.stored["kept"]:
            key += "+"
        self.stored["kept"][key] = {
            "code": block.title.partition(": ")[2],
            "reason": self.reason(block),
            "files": [
                name
                for name, entry in self.inputs.items()
                if unseen or any(x["path"] == entry["path"] for x in statement.read)
            ],
            "stream": answer["stream"],
            "printed": statement.printed.strip("\n")[:20_000]
            if numbers_in(statement.printed) or block.figure
            else "",
            "values": list(values.values()),
        }
        call = f"PORT.kept({', '.join([literal(key), *uses])})"
        return [
            *head,
            f"{', '.join(t.names[word] for word in values)} = {call}" if values else call,
        ]


def _reads_table(node: Node) -> bool:
    """Whether a statement only reads a table into a variable, where the port can look it over."""
    assigns = node.head in ("<-", "=") and bool(node.args[0].word)
    return assigns and node.args[1].kind.frame and node.args[1].head.startswith("read")


def _reads(t: Translator, node: Node) -> set[str]:
    """The free names of the code that is not left out, and the variables of formulas from text."""
    words = free_names(_without_plots(t, node))
    for part in node.walk():
        if part.kind.only("formula"):
            words |= set(part.kind.names)
        elif part.type == "character" and "~" in (part.value or ""):
            words |= set(re.findall(r"[A-Za-z.][\w.]*", part.value))
    return words


def _without_plots(t: Translator, node: Node, used: bool = False) -> Node:
    """A plot whose value is `used`, as that of `hist` can be, stays."""
    if t.is_left_out(node) and (not used or node.kind.is_a("gg")):
        return Node("NULL")
    steers = node.type == "function" or node.head in ("{", "if", "for", "while", "repeat")
    return replace(node, args=tuple(_without_plots(t, x, not steers) for x in node.args))


def _matters(t: Translator, node: Node) -> bool:
    """Whether a statement estimates, checks its data, or may print on other data."""
    heads = {part.head for part in _without_plots(t, node).walk(functions=False)}
    rules: Iterable[Any] = (rule for head in heads for rule in t.rules(head))
    checks = heads & {"stop", "stopifnot", "cat", "print", "message", "options"}
    setup = any(
        x.head in ("require", "requireNamespace", "installed.packages") for x in node.walk()
    )
    return (bool(checks) and not setup) or any(rule.estimate and not rule.on for rule in rules)


def uses(text: str) -> set[str]:
    """The names that Python source mentions."""
    return {node.id for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Name)}


def copy_inputs(program: Program, folder: Path) -> None:
    for name, entry in program.inputs.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(Path(entry["copy"]).read_bytes())
