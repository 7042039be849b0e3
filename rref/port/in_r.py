"""Leave in R what has no rule: the smallest call that works, or else the whole statement."""

import contextlib
import keyword
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pycrr.compat import base
from rref.port.code import Code, NoRule, literal
from rref.port.deparse import deparse
from rref.port.flow import BY_NAME, Block, Flow, RLine, nodes_in
from rref.port.scope import Variable
from rref.port.syntax import Kind, Node, assigned
from rref.port.translator import Facts, Translator, recorded

_LISTING = {"list.files", "list.dirs", "dir", "Sys.glob", "dir_ls", "file.exists"}
# What these give can change while the inputs stay the same, so no stored result stands for it.
_VOLATILE = {"Sys.Date", "Sys.time", "today", "now", "dbConnect", "system", "system2"}
_URL = re.compile(r"(https?|ftp)://")
_R_FORMATS = re.compile(r"\.(rds|rda|rdata)$", re.IGNORECASE)
# These act on the function or loop around them, which stays behind in Python.
_ROOTED = {"return", "break", "next", "assign", "missing", "match.arg", "on.exit", "environment"}
_ROOTED |= {"sys.call", "match.call", "parent.frame", "substitute", "attach", "load"}


class PortTranslator(Translator):
    """A translator that guards each table that is read, and can leave a call in R.

    Attributes
    ----------
    block_now
        The statement that is being translated.
    pieces
        By node and code, the calls that were left in R. None while none may be.
    stop_on
        The changes in a table, beyond the usual, that stop the port.
    """

    def __init__(
        self, code: Sequence[Node], facts: Facts, locate: Callable[..., str], flow: Flow
    ) -> None:
        def noting(path: Code, writing: bool) -> str:
            self._unguarded |= not writing
            return locate(path, writing)

        super().__init__(code, facts, noting)
        self.scope.local |= flow.kinds.keys()  # also those that load() and data() set
        self.flow, self.block_now = flow, flow.blocks[0]
        self.pieces: dict[tuple[int, str], RLine] | None = None
        self.stop_on: Collection[str] = ()
        self._unguarded = False
        self._places: dict[Any, str] = {}

    def code(self, node: Node, used: bool = True) -> Code:
        outer, self._unguarded = self._unguarded, False
        try:
            code = self._or_in_r(node, used)
            if self._unguarded and node.kind.frame and node.type == "call":
                self._unguarded = False
                return code.but(self.guarded(code.text, node))
            return code
        finally:
            self._unguarded |= outer

    def guarded(self, table: str, node: Node, word: str = "") -> str:
        """Source that checks a table which was just read."""
        self.block_now.reads_table = True
        place = self.place("table", node, word)
        more = f", stop_on={literal(' '.join(sorted(self.stop_on)))}" * bool(self.stop_on)
        return f"PORT.table({table}, {literal(place)}{more})"

    def place(self, use: str, node: Node, code: str = "") -> str:
        """A name for a line, under which the port stores what it knows. No two share one."""
        key = use, node.file, node.line, node.id, code
        if key not in self._places:
            home = self.flow.trace.place(node.line, node.file)
            taken = {x for other, x in self._places.items() if other[0] == use}
            names = (home, *(f"{home} ({i})" for i in range(2, len(taken) + 2)))
            self._places[key] = next(x for x in names if x not in taken)
        return self._places[key]

    def _or_in_r(self, node: Node, used: bool) -> Code:
        if self.pieces is None or not _can_stand_alone(node, used):
            return super().code(node, used)
        count = len(self.lines)
        try:
            code = super().code(node, used)
        except NoRule as error:
            del self.lines[count:]
            try:
                return self._piece(node, used)
            except NoRule:
                raise error from None
        # Of a list that R made, only the part that is taken need cross.
        if node.head in ("$", "[[") and any(key[0] == node.args[0].id for key in self.pieces):
            with contextlib.suppress(NoRule):
                return self._piece(node, used)
        return code

    def _piece(self, node: Node, used: bool) -> Code:
        assert self.pieces is not None
        own = self.flow.words(node)
        outer = self.flow.reached(own)  # what the script's functions read where they were defined
        given, passed, needs = {}, set(), set()
        for word in sorted(own | outer):
            local = self._is_local(word)
            if local and word in outer:
                raise NoRule(f"{word} has two meanings here.")
            if not (local or word in self.flow.kinds) or (not local and not self._exists(word)):
                continue
            if found := self._crossing(word, node, local):
                given[word] = found
                passed |= set() if local else {word}
            elif local or word in assigned(self.block_now.statement.node or node):
                raise NoRule(f"{word} cannot be given to R.")
            else:
                needs.add(word)
        code = deparse(node)
        place = self.place("r", node, code)
        needs |= _saved(self.block_now)
        about = self._about(self.block_now, given, node) | {"gives": [list(node.kind.seen)] * used}
        text = _call("r", [place, code], given)
        self.pieces[node.id, code] = RLine(place, text, passed, needs, about)
        form = recorded(node.kind, "either")
        return Code(text, node.kind, form, label=node.label, node=node)

    def _is_local(self, word: str) -> bool:
        inner = self.scope.chain()[:-1]
        masked = any(mask(word) is not None for mask in self.masks)
        return masked or any(word in x.variables or word in x.local for x in inner)

    def _exists(self, word: str) -> bool:
        """Whether a variable of the script has been set when this code runs."""
        block = self.block_now
        return block.defines or word in block.kinds or word in self.scope.chain()[-1].variables

    def _crossing(self, word: str, node: Node, local: bool) -> tuple[str, Kind] | None:
        """Source for a variable's value and its kind, if it can cross."""
        uses = [x for x in node.walk() if x.type == "name" and x.value == word]
        kind = Kind.union(x.kind for x in uses)
        found = None if local else self.variable(word)
        if not local and (not found or found.function):
            return None
        try:
            code = super().code(replace(node, type="name", value=word, args=(), kind=kind))
        except NoRule:
            return None
        block = self.block_now
        settled = not local and word not in block.writes
        kind = kind or (settled and block.kinds.get(word)) or code.kind
        kind = kind or (not local and (block.kinds.get(word) or self.flow.kinds[word])) or Kind()
        return (code.value.text, kind) if kind.crosses else None

    def statement_in_r(self, block: Block, method: str, apart: bool) -> RLine:
        """The call of `PORT.run_r` or `PORT.prepare_r` for a whole statement.

        With `apart` nothing is given to R, which must then make every value itself.
        """
        statement, node = block.statement, block.statement.node
        assert node is not None
        given, needs = {}, set()
        # New data may bring variables whose names the port cannot know, so R makes them all.
        apart |= any(x.head in BY_NAME for x in self._parts(block, node))
        replaced = (
            {node.args[0].word} - self.flow.words(node) if node.head in ("<-", "=") else set()
        )
        for word in sorted(block.mentions & block.kinds.keys() - replaced):
            found = self.scope.variables.get(word)
            held = found and not (found.blocked or found.function or apart)
            if found and held and block.kinds[word].crosses:
                given[word] = found.source, block.kinds[word]
            else:
                needs.add(word)
        code = statement.source
        if statement.attached and block.omitted:
            # The script may also install them, or find their names in ways that are left out.
            asked = [x for x in statement.attached if node.args and x == node.args[0].word]
            named = asked if asked and node.head in ("library", "require") else statement.attached
            code, given, needs = "; ".join(f"library({x})" for x in named), {}, set()
        needs |= _saved(block)
        about = self._about(block, given, node)
        sets = self.handed_back(block) if method == "run_r" else {}
        if method == "run_r":
            about["sets"] = {word: list(kind.seen) for word, kind in sets.items()}
            about["printing"] = statement.printing
        elif block.idle and not (block.writes or block.omitted):
            about["optional"] = True  # most likely a plot, whose failure changes no figure
        place = self.place("r" if method == "run_r" else "twin", node)
        return RLine(place, _call(method, [place, code, *sets], given), set(given), needs, about)

    def handed_back(self, block: Block) -> dict[str, Kind]:
        """The variables that a statement set, or may set on other data, if they can cross."""
        may = {x: block.kinds[x] for x in sorted(block.writes & block.kinds.keys())}
        return {x: kind for x, kind in (may | block.statement.kinds).items() if kind.crosses}

    def adopt(self, block: Block, reason: NoRule) -> None:
        """Know the variables of a statement that runs in R."""
        held = self.handed_back(block) if not block.defines else {}
        for word in {*block.statement.values, *held}:
            name, kind = self.names[word], held.get(word)
            self.scope.variables[word] = (
                Variable(name, kind, recorded(kind, "either"))
                if kind
                else Variable(name, block.statement.kinds[word], blocked=reason)
            )

    def _parts(self, block: Block, node: Node) -> list[Node]:
        """The nodes of some code, and of the script's functions that it may call."""
        sources = (self.flow.blocks[i - 1] for i in block.sources)
        return [*node.walk(), *nodes_in(x for x in sources if x.defines)]

    def _about(
        self, block: Block, given: Mapping[str, tuple[str, Kind]], node: Node
    ) -> dict[str, Any]:
        """What the port stores for an R line."""
        every = self.flow.blocks
        users = [x for x in every if x is block or (block.defines and block.index in x.sources)]
        read = [entry for x in users for entry in x.statement.read]
        parts = self._parts(block, node)
        asked = (x.args[0] if x.args else x for x in parts if x.head == "Sys.getenv")
        settings = {x.word * (x.type == "character") for x in asked}
        made = (x for x in read if "copy" not in x and not _R_FORMATS.search(x["path"]))
        return {
            "given": {x: kind.seen[0] for x, (_, kind) in given.items() if len(kind.modes) == 1},
            "lists": any("copy" in x for x in read) or any(x.head in _LISTING for x in parts),
            "made": sorted({base.inside(x["given"]) for x in made}),
            "environment": sorted(filter(None, settings)),
            "volatile": "" in settings
            or any(x.head in _VOLATILE or _URL.match(x.word) for x in parts),
        }


def _saved(block: Block) -> set[str]:
    """The files in R's formats that the script saved and here reads. Only R can write those."""
    made = (x["path"] for x in block.statement.read if "copy" not in x)
    return set(filter(_R_FORMATS.search, made))


def _can_stand_alone(node: Node, used: bool) -> bool:
    """Whether a call that ran gives plain data, and changes nothing around it."""
    if node.type != "call" or not node.kind or (used and not node.kind.crosses):
        return False
    around = list(node.walk(functions=False))
    rooted = any(x.head in _ROOTED or x.word == "..." for x in around)
    reaches = any(x.head == "<<-" or x.head in BY_NAME for x in node.walk())
    return not (rooted or reaches or assigned(node, in_place=True))


def _call(method: str, words: Sequence[str], given: Mapping[str, tuple[str, Kind]]) -> str:
    """The script's names are keywords where Python allows it, and else text."""
    plain = {x for x in given if x.isidentifier() and x.isascii() and not keyword.iskeyword(x)}
    lines = (" ".join(map(literal, x.splitlines(keepends=True))) for x in words)  # one a line
    parts = [*lines, *(f"{x}={y}" for x, (y, _) in given.items() if x in plain)]
    if others := [f"{literal(x)}: {y}" for x, (y, _) in given.items() if x not in plain]:
        parts.append(f"**{{{', '.join(others)}}}")
    return f"PORT.{method}({', '.join(parts)})"
