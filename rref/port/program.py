"""Translate each statement of a script, and leave in R what has no rule."""

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pycrr.compat import base
from rref.files import write_files
from rref.port.code import Code, NoRule, literal
from rref.port.flow import Block, Flow, nodes_in, script_words
from rref.port.in_r import PortTranslator
from rref.port.needs import Needs
from rref.port.rules.control import comments
from rref.port.scope import Variable
from rref.port.syntax import Node
from rref.port.trace import Trace
from rref.port.translator import OWN_PACKAGES, Facts, Findings, Translator

_DRAWN_IN_R = "Its draws would not be R's, and a line that is still R uses them."
_GENERATOR = "The script chooses a random generator or sampler, and pycrr has only R's default."
_DRAWS = "It only draws a plot, but takes random numbers to do so."


@dataclass(frozen=True)
class Choices:
    """How the proof has mended a translation. Blocks go by their index.

    Attributes
    ----------
    careful
        Those that take their general form.
    guards
        For those that read a table, the further changes in it that stop the port.
    aside
        Those that run only for ``--show``.
    in_r, lost
        Those that stay in R whole, and those that do not run there either, with the reason.
    apart
        Whether R must make its own values, since Python's do not serve it.
    """

    careful: Collection[int] = ()
    guards: Mapping[int, Collection[str]] = field(default_factory=dict)
    aside: Collection[int] = ()
    in_r: Mapping[int, str] = field(default_factory=dict)
    lost: Mapping[int, str] = field(default_factory=dict)
    apart: bool = False


class Program:
    """The blocks of a trace. `build` translates them, and can do so again with other choices.

    Attributes
    ----------
    stored
        What the port keeps beside its code.
    renamed
        Python's names for those of the script's variables that cannot keep their own.
    """

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.facts = Facts(
            trace.homes, trace.grew, trace.datasets, trace.comments, collates=trace.collates
        )
        nodes = [x.node for x in trace.statements if x.node]
        self.flow = Flow(trace, Translator(nodes, self.facts, self._locate))
        self.blocks = self.flow.blocks
        self.inputs = self._inputs()
        words = script_words(self.blocks, self.flow.kinds)
        self.stored: dict[str, Any] = {"datasets": {}, "tables": {}, "words": words}
        self.estimates: dict[str, str] = {}
        self.renamed: dict[str, str] = {}

    @property
    def ported(self) -> list[Block]:
        return [block for block in self.blocks if not block.left]

    @property
    def uses_r(self) -> bool:
        return any(block.in_r or block.twinned for block in self.ported)

    def upstream(self, block: Block) -> list[Block]:
        """The block and its sources, earliest first."""
        return [self.blocks[index - 1] for index in sorted({*block.sources, block.index})]

    def blocker(self, block: Block) -> Block | None:
        """The first statement without a translation that a block depends on."""
        blocked = (x for x in self.upstream(block) if x.blocked)
        return next((x for x in blocked if x.in_r or not x.defines or x is block), None)

    def is_spare(self, block: Block) -> bool:
        """Whether no figure depends on a block."""
        return not any(
            x is block or block.index in x.sources for x in self.ported if x.figure or x.speaks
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

    def build(self, choices: Choices = Choices()) -> None:
        """Translate, and give each block its lines."""
        in_r = dict(choices.in_r)
        while True:
            t = self._translate_all(choices, in_r)
            # R's lines are compared exactly, so they cannot take draws that are not R's.
            fed = (y for x in self.ported if x.in_r and not x.gated for y in self.upstream(x))
            if not (drawn := {x.index for x in fed if x.found.random} - in_r.keys()):
                break
            in_r |= dict.fromkeys(drawn, _DRAWN_IN_R)
        for block in (x for x in self.blocks if x.ran):
            if lost := next((x for x in self.upstream(block) if x.index in choices.lost), None):
                self._lose(block, lost, choices.lost[lost.index])
        self._gather(t)

    def _translate_all(self, choices: Choices, in_r: Mapping[int, str]) -> PortTranslator:
        nodes = [x.statement.node for x in self.blocks if x.statement.node and not x.omitted]
        t = PortTranslator(nodes, self.facts, self._locate, self.flow)
        said, ends = {}, dict[str, int]()
        for block in self.blocks:
            statement = block.statement
            block.left, block.blocked, block.whole = block.omitted * (not block.ran), None, False
            block.lines, block.in_r, block.variables, block.found = [], [], {}, Findings()
            start = ends.get(statement.file, 0) + 1
            if not block.omitted.startswith("It sets up"):  # the script's heading stays
                ends[statement.file] = statement.last
            if not block.ran:
                continue
            t.block_now, t.stop_on = block, choices.guards.get(block.index, ())
            block.twin = t.statement_in_r(block, "prepare_r", choices.apart)
            if block.omitted:
                continue
            single = statement.line if statement.last > statement.line else statement.last
            said[block.index] = t.capture(
                lambda s=statement, a=start, b=single: comments(t, s.file, a, b)  # type: ignore[misc]
            )[1]
            self._translate(t, block, choices, in_r.get(block.index, ""))
        needs = Needs(self.blocks, choices.aside)
        for block in (x for x in self.blocks if x.ran):
            needs.arrange(block, said.get(block.index, []))
        return t

    def _translate(self, t: PortTranslator, block: Block, choices: Choices, refusal: str) -> None:
        """In Python if it can be, or else with calls left in R, or else in R whole."""
        statement, node = block.statement, block.statement.node
        assert node is not None
        self._current, t.changed, block.reads_table = statement, list(statement.values), False
        if statement.drew and t.is_left_out(node):
            refusal = _DRAWS
        if statement.drew and self.flow.r_draws:
            refusal = _GENERATOR
        careful = block.index in choices.careful
        block.blocked = (
            NoRule(refusal, node) if refusal else self._attempt(t, block, careful, False)
        )
        if block.blocked:
            apart = refusal or choices.apart or (block.idle and not block.defines)
            block.whole = bool(apart or self._attempt(t, block, careful, True))
            if block.whole:
                self._leave_in_r(t, block, choices.apart)
            if block.in_r:
                block.lines.insert(0, f"# Still in R, {block.place}: {self.reason(block)}")
        unset = block.found.counters | block.found.unset
        held = t.handed_back(block) if block.whole else statement.values
        block.variables = {x: t.names[x] for x in statement.values if x in held and x not in unset}
        if statement.read and not block.reads_table:  # as by load(), or in R
            tables = (x for x in block.variables if statement.kinds[x].frame)
            block.lines += [t.guarded(t.names[word], node, word) for word in tables]
        block.lines[:0] = (f"# {text}" for text in dict.fromkeys(block.found.notes))

    def _attempt(
        self, t: PortTranslator, block: Block, careful: bool, pieces: bool
    ) -> NoRule | None:
        """Give a block its lines, or say why there are none."""
        statement, node = block.statement, block.statement.node
        assert node is not None
        before, said = dict(t.scope.variables), set(t.said)
        t.pieces = {} if pieces else None
        try:
            lines = t.top(node, statement.visible, careful)
            for word in set() if block.defines else t.found.unset & block.later:
                if (found := t.scope.variables.get(word)) and found.blocked:
                    raise found.blocked
            for name in t.found.datasets - self.stored["datasets"].keys():
                self.stored["datasets"][name] = self._dataset(name)
        except NoRule as error:
            t.scope, t.masks, t.bound, t.said = t.scope.chain()[-1], [], [], said
            t.scope.variables, t.scope.depth, block.reads_table = before, 0, False
            return error
        for word in statement.values.keys() - t.scope.variables.keys():  # by assign()
            t.scope.variables[word] = Variable(t.names[word])
        block.lines, block.found = lines, t.found
        # A rule may translate an argument and then not use it.
        places = _places_in_r("\n".join(lines)) if pieces else set()
        block.in_r = [x for x in (t.pieces or {}).values() if x.place in places]
        return None

    def _leave_in_r(self, t: PortTranslator, block: Block, apart: bool) -> None:
        node = block.statement.node
        assert node is not None and block.blocked is not None  # noqa: PT018
        if block.defines:
            word = node.args[0].word
            t.scope.variables[word] = Variable(
                t.names[word], function=node.args[1], blocked=block.blocked
            )
        if block.defines or block.idle:  # R runs its twin, if a later line needs that
            return
        line = t.statement_in_r(block, "run_r", apart)
        names = ", ".join(t.names[word] for word in t.handed_back(block))
        block.in_r, block.lines = [line], [f"{names} = {line.text}" if names else line.text]
        t.adopt(block, block.blocked)

    def _lose(self, block: Block, cause: Block, reason: str) -> None:
        block.blocked = NoRule(reason, cause.statement.node)
        block.in_r, block.variables, block.twinned, block.whole = [], {}, False, True
        text = f"The figure of {block.place} is not in this port. At {cause.place}: {reason}"
        block.lines = [f"base.warning({literal(text)})"] * block.figure

    def _gather(self, t: PortTranslator) -> None:
        """What the port stores and lists, of the blocks that are in it."""
        self.estimates = {}
        in_python: dict[str, bool] = {}
        for block in self.ported:
            set_anew = block.variables.values()
            self.estimates = {k: x for k, x in self.estimates.items() if x not in set_anew}
            self.estimates |= block.found.estimates if not (block.gated or block.whole) else {}
            runs_in_r = block.whole and (block.in_r or block.twinned)
            in_python |= {x: x in block.variables or not runs_in_r for x in block.statement.values}
        self.renamed = {x: t.names[x] for x in in_python if in_python[x] and t.names[x] != x}
        for key in ("r", "twins", "packages", "only_in_r", "journal"):
            self.stored.pop(key, None)
        if self.uses_r:
            self.stored |= {
                "r": {line.place: line.about for x in self.ported for line in x.in_r},
                "twins": {x.twin.place: x.twin.about for x in self.ported if x.twinned and x.twin},
                "packages": self._packages(),
                "only_in_r": [word for word, held in in_python.items() if not held],
                "journal": [],
            }

    def _packages(self) -> list[str]:
        """The packages that the R lines load or name."""
        blocks = [x for x in self.ported if x.in_r or x.twinned]
        named = {part.package for part in nodes_in(blocks)}
        return sorted(named.union(*(x.statement.attached for x in blocks)) - OWN_PACKAGES)

    def _dataset(self, name: str) -> Any:
        if (node := self.trace.ask("traced_dataset", name)) is None:
            raise NoRule(f"R did not hand over the data set {name}.")
        return node

    def reason(self, block: Block) -> str:
        """Why a block has no translation, with the line if that is another."""
        error, statement = block.blocked, block.statement
        assert error is not None
        node: Node | None = error.node
        here = statement.line, statement.file
        if node and node.line and (node.line, node.file or statement.file) != here:
            return f"At {self.trace.place(node.line, node.file)}: {error}"
        return str(error)


def _places_in_r(source: str) -> set[str]:
    calls = (x for x in ast.walk(ast.parse(source)) if isinstance(x, ast.Call))
    return {ast.literal_eval(x.args[0]) for x in calls if ast.unparse(x.func) == "PORT.r"}


def uses(text: str) -> set[str]:
    """The names that Python source mentions."""
    return {node.id for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Name)}


def copy_inputs(program: Program, folder: Path) -> None:
    copies = {name: Path(entry["copy"]).read_bytes() for name, entry in program.inputs.items()}
    write_files(copies, folder)
