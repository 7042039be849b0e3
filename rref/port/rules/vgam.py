"""VGAM's families for capture histories. Its summary and its other families stay in R."""

from collections.abc import Sequence

from pycrr.compat import vgam
from rref.port.code import Code, NoRule, literal
from rref.port.registry import imports, rule
from rref.port.syntax import Node
from rref.port.translator import Call

imports("vgam", "from pycrr.compat import vgam")


def named_family(call: Call, node: Node, known: Sequence[str]) -> str:
    """Source for a family's name, which R takes as text, as a function or as its call."""
    if node.type == "name" and call.knows(node.word) and (code := call.code(node)).kind.text:
        return code.one.text
    if (node.word or node.head) not in known or node.args or call.knows(node.word):
        raise NoRule(f"The rule for {call.name} has {', '.join(known)}, at their defaults.", node)
    return literal(node.word or node.head)


def data_for(call: Call, formula: Node, data: Node) -> tuple[str, str]:
    """Source for a formula whose variables are all columns, and for their table."""
    table = call.code(data)
    written = [x.word for x in formula.walk() if x.type == "name" and formula.head == "~"]
    if not {*written, *formula.kind.names} <= {".", *table.kind.names}:
        raise NoRule(f"The rule for {call.name} takes its variables from the data alone.", formula)
    return call.code(formula).one.text, table.text


@rule("vglm", quoted="*", watch="unchanged", gives="vector", estimate=True, loose=True, chatty=True)
def vglm(call: Call, formula: Node, family: Node, data: Node, *dots: Node) -> str:
    if any(x.label not in ("trace", "epsilon", "maxit") for x in dots):
        raise NoRule("The rule for vglm takes a formula, a family and data, and no more.")
    text, table = data_for(call, formula, data)
    return f"vgam.vglm({text}, {named_family(call, family, vgam.FAMILIES)}, {table})"


@rule("@", on="vglm", quoted="name", watch="direct", gives="vector")
def slot(call: Call, x: Code, name: Node) -> str | None:
    return f"{x}[{literal(name.word)}]" if name.word in ("extra", "coefficients") else None


@rule("coef vcov logLik AIC", on="vglm")
def method(call: Call, object: Code) -> str:
    return f"{object}.{call.name}()"
