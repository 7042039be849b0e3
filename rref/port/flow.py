"""What each statement of a script reads and writes, and so which depends on which."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from rref.port.code import NoRule
from rref.port.figures import figures_of
from rref.port.scope import Variable
from rref.port.syntax import Kind, Node, assigned, free_names
from rref.port.trace import Statement, Trace, failure
from rref.port.translator import Findings, Translator

STREAM = "the random stream"
UNUSED = "It computes no result, and no figure depends on it."
CLOCK = "It only reads the clock."
SKIPPED = "A chunk that was not run: it is not R, is not to be evaluated, or reads another file."
_ANY_NAME = {"eval", "source", "sys.source", "ls"}  # these may read any variable at all
BY_NAME = {"get", "get0", "mget", "exists"} | _ANY_NAME
_WORDING = {"cat", "print", "message", "writeLines", "paste", "paste0", "rep", "strrep", "noquote"}
_SPEAKING = {"stop", "stopifnot", "cat", "print", "message", "options"}
_ASKING = {"require", "requireNamespace", "installed.packages"}
# Pictures, R's own formats, and what is in R's folder for temporary files.
_NO_RESULTS = re.compile(r"/Rtmp|(?i:\.(png|pdf|jpe?g|tiff?|svg|bmp|e?ps|rds|rda|rdata))$")


@dataclass
class RLine:
    """A call that runs R. `passed` are the script's variables that it is given, and `needs` those
    that R must already have. `about` is what the port stores for it."""

    place: str
    text: str
    passed: set[str]
    needs: set[str]
    about: dict[str, object]


@dataclass
class Block:
    """A statement of the script, and what stands for it in the port.

    Attributes
    ----------
    reads, mentions
        The variables, functions and files that it uses, without its plots and with them.
    writers, kinds
        For each that it mentions: the earlier blocks that made it, and what it then was like.
    sources
        The earlier blocks whose values it reads, directly or not.
    later
        What later blocks read.
    figure, speaks
        Whether it prints or writes a result, and whether it may print or stop at all.
    omitted
        Why it has no translation whatever is chosen, as a plot has none.
    left
        Why it is not in the port.
    blocked
        Why it is not all Python. It then has `in_r`, or is a function that only R has.
    twin
        The call that has R run it too, for the sake of later R lines.
    variables
        R's names of those that it sets, with Python's.
    """

    statement: Statement
    place: str
    reads: set[str] = field(default_factory=set)
    mentions: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)
    writers: dict[str, set[int]] = field(default_factory=dict)
    kinds: dict[str, Kind] = field(default_factory=dict)
    later: set[str] = field(default_factory=set)
    sources: set[int] = field(default_factory=set)
    figure: bool = False
    speaks: bool = False
    omitted: str = ""

    left: str = ""
    blocked: NoRule | None = None
    whole: bool = False
    in_r: list[RLine] = field(default_factory=list)
    twin: RLine | None = None
    twinned: bool = False
    gated: bool = False
    reads_table: bool = False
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

    @property
    def ran(self) -> bool:
        return self.statement.node is not None and self.statement.status in ("done", "quit")

    @property
    def idle(self) -> bool:
        """Whether it had no effect that the trace can see."""
        return not (self.statement.values or self.statement.drew or self.speaks or self.figure)


class Flow:
    """The blocks of a trace, linked.

    Attributes
    ----------
    kinds
        What each variable was like at the end.
    r_draws
        Whether the script chooses a generator, so that only R can make its draws.
    """

    def __init__(self, trace: Trace, t: Translator) -> None:
        self.blocks = [Block(x, trace.place(x.line, x.file)) for x in trace.statements]
        self.trace = trace
        self.kinds: dict[str, Kind] = {}
        self.r_draws = any(map(_chooses_generator, nodes_in(x for x in self.blocks if x.ran)))
        self._t = t
        self._functions: set[str] = set()
        self._writers: dict[str, set[int]] = {}
        # By variable: the code of its functions and formulas, which reads other variables later.
        self._carried: dict[str, list[Node]] = {}
        for block in self.blocks:
            if block.ran:
                self._link(block)
                self._describe(block)
            else:
                block.omitted = failure(trace, block.statement) or SKIPPED
        self._look_back()

    def reached(self, words: Iterable[str]) -> set[str]:
        """What the functions and formulas among these variables read when they are used."""
        return self._closure(set(words), plots=True, own=False)

    def _closure(self, words: set[str], plots: bool, own: bool = True) -> set[str]:
        found, seen, waiting = set(words) if own else set(), set(), set(words)
        while waiting:
            seen.add(word := waiting.pop())
            more = {x for node in self._carried.get(word, ()) for x in self.words(node, plots)}
            found |= more
            waiting |= more - seen
        return found

    def words(self, node: Node, plots: bool = True) -> set[str]:
        """The free names of code, and the variables of its formulas and of those in its text."""
        words = free_names(node if plots else _without_plots(self._t, node))
        named = self.kinds if plots else self._functions
        for part in node.walk():
            if part.kind.only("formula"):
                words |= set(part.kind.names)
            elif part.type == "character" and "~" in (part.value or ""):
                words |= set(re.findall(r"[A-Za-z.][\w.]*", part.value))
            elif part.type == "character" and part.value in named:  # as do.call and dump take one
                words.add(part.value)
            elif part.head in BY_NAME and part.args:
                words |= self._by_name(part)
        return {x.removesuffix("()") for x in words if x[-2:] != "()" or x[:-2] in self._functions}

    def _by_name(self, call: Node) -> set[str]:
        start = next((x.value for x in call.args[0].walk() if x.type != "call"), "")
        written = any(x.type == "character" and x.value == start for x in call.walk())
        anything = not written or any(x.head in _ANY_NAME for x in call.walk())
        return {x for x in self._writers if anything or x.startswith(start)}

    def _link(self, block: Block) -> None:
        statement, node = block.statement, block.statement.node
        assert node is not None
        block.writes = {*statement.values, *assigned(node, in_place=True), *statement.wrote}
        block.writes |= set(node.args[0].kind.names) if node.head == "attach" else set()
        if not block.defines:
            block.reads = self._closure(self.words(node, plots=False), plots=False)
            block.mentions = self._closure(self.words(node), plots=True)
            block.mentions |= self._outer_targets(node, block.mentions) | block.writes
        block.reads |= {entry["path"] for entry in statement.read}
        if statement.drew:
            block.writes.add(STREAM)
            block.reads |= set() if node.head == "set.seed" and not self.r_draws else {STREAM}
        # Any use of an environment or a pointer may change it unseen.
        block.writes |= {x for x in block.reads if self.kinds.get(x, Kind()).ever("shared")}
        every = block.reads | block.mentions
        block.writers = {x: self._writers[x] for x in every if x in self._writers}
        block.kinds = {x: self.kinds[x] for x in every if x in self.kinds}
        direct = {index for word in block.reads for index in block.writers.get(word, ())}
        block.sources = direct.union(*(self.blocks[index - 1].sources for index in direct))
        self._record(block, node)

    def _outer_targets(self, node: Node, words: set[str]) -> set[str]:
        codes = [node, *(x for word in words for x in self._carried.get(word, ()))]
        return {x.args[0].root for code in codes for x in code.walk() if x.head == "<<-"}

    def _record(self, block: Block, node: Node) -> None:
        statement = block.statement
        replaced = {STREAM} | ({node.args[0].word} if node.head in ("<-", "=") else set())
        lazy = [x for x in node.walk() if x.type == "function" or x.head == "~"]
        if not block.defines:
            lazy += [x for word in self.words(node) for x in self._carried.get(word, ())]
        for word in block.writes:
            earlier = set() if word in replaced else self._writers.get(word, set())
            self._writers[word] = {block.index} | earlier
            outline = statement.values.get(word, {}).get("kind")
            self._carried[word] = [*dict.fromkeys(lazy)] if outline != "values" else []
            if block.defines or outline == "object":
                self._functions.add(word)
            elif outline:
                self._functions.discard(word)
        self.kinds |= statement.kinds
        if block.defines:
            self._t.scope.variables[node.args[0].word] = Variable("", function=node.args[1])

    def _describe(self, block: Block) -> None:
        statement, node, t = block.statement, block.statement.node, self._t
        assert node is not None
        if t.is_left_out(node):
            heads = (x.head for x in node.walk() if x.head in t.registry.left_out)
            other = CLOCK if t.is_clock(node) else t.registry.left_out["plot"]
            block.omitted = t.registry.left_out.get(next(heads, ""), other)
            return
        printed = bool(figures_of(statement.printed).strip()) and not node.kind.only("function")
        wrote = any(not _NO_RESULTS.search(path) for path in statement.wrote)
        block.figure = wrote or (printed and not _is_wording(node))
        called = {part.head for part in _without_plots(t, node).walk(functions=False)}
        asks = any(x.head in _ASKING for x in node.walk())
        block.speaks = printed or (bool(called & _SPEAKING) and not asks and not block.defines)

    def _look_back(self) -> None:
        """Find what later blocks read, and take back a plot whose value or draws they need."""
        later: set[str] = set()
        used: set[int] = set()
        for block in reversed(self.blocks):
            block.later = set(later)
            if (
                block.ran
                and block.index in used
                and (block.statement.values or block.statement.drew)
            ):
                block.omitted = ""
            if block.defines and block.index not in used:
                block.omitted = block.omitted or UNUSED
            if not block.omitted:
                later |= block.reads
                used |= block.sources


def _chooses_generator(node: Node) -> bool:
    """Whether a call sets R's kind of generator or sampler, which outlasts any later seed."""
    if node.head == "set.seed":
        return len(node.args) > 1
    return node.head in ("RNGkind", "RNGversion") and bool(node.args)


def heads_in(blocks: Iterable[Block]) -> set[str]:
    """The functions that these blocks call."""
    return {part.head for part in nodes_in(blocks)}


def nodes_in(blocks: Iterable[Block]) -> Iterator[Node]:
    return (part for x in blocks if x.statement.node for part in x.statement.node.walk())


def script_words(blocks: list[Block], kinds: Mapping[str, Kind]) -> dict[str, list[str]]:
    """The names by which a column that is new or gone could change what the script means."""
    nodes = list(nodes_in(x for x in blocks if not x.omitted))
    parts = {x.args[1].word for x in nodes if x.head == "$" and len(x.args) == 2}
    named = {x.word for x in nodes}
    formal = {arg.label for x in nodes if x.type == "function" for arg in x.args}
    local = {x.args[0].root for x in nodes if x.head in ("<-", "=", "for") and x.args}
    variables = {x for x, kind in kinds.items() if not kind.frame and not kind.only("function")}
    return {
        "variables": sorted((variables | formal | local - kinds.keys()) & named - {""}),
        "parts": sorted(parts - {""}),
        "mentions": sorted(x for x in named | parts if x and len(x) < 100),
    }


def _is_wording(node: Node) -> bool:
    """Whether code prints only text that the script itself spells out."""
    parts = list(node.walk())
    constant = all(
        x.type in ("character", "logical", "double") or x.head in _WORDING for x in parts
    )
    return constant and not any(x.head == "print" and x.args[0].type == "double" for x in parts)


def _without_plots(t: Translator, node: Node, used: bool = False) -> Node:
    """A plot whose value is `used`, as that of `hist` can be, stays."""
    if t.is_left_out(node) and (not used or node.kind.is_a("gg")):
        return Node("NULL")
    steers = node.type == "function" or node.head in ("{", "if", "for", "while", "repeat")
    return replace(node, args=tuple(_without_plots(t, x, not steers) for x in node.args))
