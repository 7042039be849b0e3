"""Statements that print the results of a script which prints none."""

from collections.abc import Iterator

from rref.bridge.values import decode
from rref.port.code import NoRule
from rref.port.deparse import deparse
from rref.port.flow import Block, Flow
from rref.port.syntax import Node, free_names

_MOST_VALUES, _MOST_RESULTS = 5000, 30
_SAVING = ("save", "write", "fwrite", "export")
_PLOTTING = {"hist", "plot", "boxplot", "barplot", "lines", "points", "dotchart", "stripchart"}


def echoes(flow: Flow) -> list[str]:
    """R code for what the script saves, or else for what it plots and leaves unused."""
    blocks = [x for x in flow.blocks if x.ran]
    if any(x.figure and x.statement.printed.strip() for x in blocks):
        return []
    saved = [code for block in blocks for code in _arguments(block, blocks, saving=True)]
    plotted = [code for block in blocks for code in _arguments(block, blocks, saving=False)]
    for codes in (saved, [*plotted, *_unused(blocks)]):
        if found := _printable(flow, list(dict.fromkeys(codes)))[-_MOST_RESULTS:]:
            labels = (deparse(Node("character", f"{code}:\n")) for code in found)
            return [
                y
                for x, code in zip(labels, found, strict=True)
                for y in (f"cat({x})", f"print({code})")
            ]
    return []


def _arguments(block: Block, blocks: list[Block], saving: bool) -> Iterator[str]:
    """The values that a statement saves or plots, if they are still the same at the end."""
    node = block.statement.node
    assert node is not None
    changed = set().union(*(x.writes for x in blocks if x.index > block.index))
    if node.head.startswith(_SAVING) if saving else node.head in _PLOTTING:
        values = [x for x in node.args if x.label in ("", "x", "y", "object")]
        for value in values if node.head == "save" or not saving else values[:1]:
            if value.type in ("name", "call") and not (
                free_names(value) & changed or block.statement.drew
            ):
                try:
                    yield deparse(value.labelled(""))
                except NoRule:
                    continue


def _unused(blocks: list[Block]) -> Iterator[str]:
    """The variables that no statement reads after they were last set, but for a plot."""
    last = {word: block for block in blocks for word in block.statement.values}
    for word, block in last.items():
        counter = block.statement.node and any(
            x.head == "for" and x.args[0].word == word for x in block.statement.node.walk()
        )
        computed = block.sources or block.statement.drew or block.statement.read
        if word not in block.later and computed and not (counter or block.omitted):
            yield deparse(Node("name", word))


def _printable(flow: Flow, codes: list[str]) -> list[str]:
    if not codes or (answer := flow.trace.ask("traced_printable", codes, _MOST_VALUES)) is None:
        return []
    verdicts = decode(answer)
    return [
        code
        for code, yes in zip(codes, verdicts if len(codes) > 1 else [verdicts], strict=True)
        if yes
    ]
