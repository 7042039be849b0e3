"""singleRcapture. Its summary, its bootstrap and its other models stay in R."""

from pycrr.compat import singlercapture
from rref.port.code import Code, NoRule
from rref.port.registry import adapter, rule
from rref.port.rules.vgam import data_for, named_family
from rref.port.syntax import Node
from rref.port.translator import Call

_FIT = "singleRStaticCountData"

adapter(singlercapture, "popSizeEst", on=_FIT, gives="vector")


@rule("coef vcov logLik AIC BIC", on=_FIT)
def part(call: Call, object: Code) -> str:
    return f"{object}.{call.name}()"


@rule("estimatePopsize", quoted="*", watch="unchanged", gives="vector", estimate=True, loose=True)
def estimate(
    call: Call,
    formula: Node,
    data: Node,
    model: Node | None = None,
    *,
    method: Node | None = None,
    popVar: Node | None = None,
    controlMethod: Node | None = None,
    controlPopVar: Node | None = None,
) -> str:
    """`method` and `controlMethod` only steer R's way to the maximum."""
    if popVar and (popVar.type, popVar.word) != ("character", "analytic"):
        raise NoRule('The rule for estimatePopsize has only popVar = "analytic".')
    words = list(data_for(call, formula, data))
    words += [named_family(call, model, tuple(singlercapture.MODELS))] if model else []
    if controlPopVar:
        if controlPopVar.head != "controlPopVar" or [x.label for x in controlPopVar.args] != [
            "alpha"
        ]:
            raise NoRule("The rule for estimatePopsize takes only alpha in controlPopVar.")
        words.append(f"alpha={call.code(controlPopVar.args[0]).one.text}")
    return f"singlercapture.estimatePopsize({', '.join(words)})"
