"""Which lines a port needs, so that it asks for R only when a figure does."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from rref.port.code import literal
from rref.port.flow import UNUSED, Block, RLine, heads_in
from rref.port.syntax import Kind

_ALWAYS = ""  # among the names that `--show` may ask for
_SETTINGS = {"options", "attach", "detach", "Sys.setlocale", "Sys.setenv", "conflict_prefer"}


class Needs:
    """Goes back from the last block, and finds for which names each is wanted.

    A block is wanted in Python, or in R if it is R. Its twin is wanted if a later R line needs a
    value that cannot cross. `aside` are blocks to treat as if they needed R.
    """

    def __init__(self, blocks: list[Block], aside: Collection[int]) -> None:
        self._blocks = blocks
        self._own: dict[int, set[str]] = defaultdict(set)
        self._twins: dict[int, set[str]] = defaultdict(set)
        self._in_r: set[str] = set()
        self._costly = {x.index for x in blocks if x.in_r or x.index in aside}
        for block in reversed(blocks):
            if block.ran:
                self._visit(block)

    def _is_costly(self, block: Block) -> bool:
        return not block.defines and not self._costly.isdisjoint({block.index, *block.sources})

    def _visit(self, block: Block) -> None:
        own, twin = self._own[block.index], self._twins[block.index]
        if self._prepares(block):
            twin |= self._in_r
        if block.omitted or (block.whole and not block.in_r):
            own.clear()
        elif block.figure or block.speaks or not self._is_costly(block):
            own.add(_ALWAYS)
        else:
            own |= {x for x, kind in block.statement.kinds.items() if _holds_numbers(kind)}
        if block.whole and block.in_r:  # it is its own twin
            own |= twin
            twin.clear()
        if own and not block.defines:
            self._want(self._own, block, block.reads, own)
            called = (self._blocks[i - 1] for i in block.sources)
            for line in [*block.in_r, *(y for x in called if x.defines for y in x.in_r)]:
                self._serve(block, line, own)
        if twin and block.twin:
            self._serve(block, block.twin, twin)

    def _prepares(self, block: Block) -> bool:
        """Whether a statement may change how R runs later ones, with nothing to show for it."""
        if block.defines:  # R finds a method by its name alone
            return any("." in name for name in block.writes) and block.omitted == UNUSED
        calls_r = any(x.defines and x.in_r for x in (self._blocks[i - 1] for i in block.sources))
        unseen = block.idle and (block.whole or calls_r)
        return bool(block.statement.attached or heads_in([block]) & _SETTINGS) or unseen

    def _serve(self, block: Block, line: RLine, names: set[str]) -> None:
        self._in_r |= names
        self._want(self._own, block, line.passed, names)
        self._want(self._twins, block, line.needs, names)

    def _want(
        self, wanted: dict[int, set[str]], block: Block, words: Iterable[str], names: set[str]
    ) -> None:
        for index in (i for word in words for i in block.writers.get(word, ())):
            wanted[index] |= names

    def arrange(self, block: Block, comments: list[str]) -> None:
        """Give a block its twin and its condition, or leave it out."""
        own, twin = self._own[block.index], self._twins[block.index]
        block.twinned, block.gated = bool(twin and block.twin), bool(own) and _ALWAYS not in own
        lines = _under(own, block.lines)
        if block.twinned and block.twin:
            lines = [*_under(twin, [block.twin.text]), *lines]
        block.lines = [*comments, *lines] if lines else []
        if not own:
            block.in_r, block.variables = [], {}
        if not own and not block.twinned:
            block.left, block.blocked = block.omitted or UNUSED, None


def _under(names: set[str], lines: list[str]) -> list[str]:
    if _ALWAYS in names or not (names and lines):
        return lines if names else []
    asked = ", ".join(map(literal, sorted(names)))
    return [f"if PORT.shows({asked}):", *(f"    {line}" for line in lines)]


def _holds_numbers(kind: Kind) -> bool:
    """Whether a value could be a result, as a colour, a title or a plot could not."""
    drawn = kind.is_a("gg", "trellis", "gtable", "grob", "htmlwidget", "connection", "proc_time")
    return not drawn and not kind.only("character", "function", "formula", "NULL", "environment")
