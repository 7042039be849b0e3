"""Palettes, which scripts keep beside their data for the sake of plots."""

from rref.port.code import NoRule, literal
from rref.port.deparse import deparse
from rref.port.registry import rule
from rref.port.syntax import Node
from rref.port.translator import Call


@rule("viridis brewer.pal rainbow", quoted="*")
def palette(call: Call, *dots: Node) -> str:
    """A palette of a fixed size is the same on any data, so the port stores R's."""
    if any(x.type in ("name", "call") for x in dots):
        raise NoRule(f"The rule for {call.name} needs its arguments written out.")
    call.translator.found.datasets.add(code := deparse(call.node))
    return f"PORT.dataset({literal(code)})"
