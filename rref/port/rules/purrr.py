"""purrr's maps, as the apply family."""

from functools import partial

from rref.port.code import Code, NoRule
from rref.port.registry import rule
from rref.port.syntax import Kind, Node
from rref.port.translator import Call

mapper = partial(rule, package="purrr", quoted="*", watch="formulas")
_NO_NAMES = Node("logical", False, label="USE.NAMES", kind=Kind.of("logical"))


def _variants(stem: str) -> str:
    return " ".join(stem + end for end in ("", "_dbl", "_int", "_lgl", "_chr", "_df", "_dfr"))


def _mapped(call: Call, inputs: list[Node], function: Node, dots: tuple[Node, ...]) -> Code | str:
    end = call.name.partition("_")[2]
    extra = [node for node in dots if node.label != ".id"]
    if function.type in ("character", "double", "integer"):  # a part's name or position
        function, extra = Node("name", "[["), [function.labelled("")]
    inputs, function = [node.labelled("") for node in inputs], function.labelled("")
    unnamed = [] if inputs[0].kind.named else [_NO_NAMES]
    simple = end not in ("", "df", "dfr")
    if len(inputs) == 1:
        name, args = ("sapply", unnamed) if simple else ("lapply", [])
        args = [*inputs, function, *extra, *args]
    elif extra:
        raise NoRule(f"The rule for {call.name} passes no further arguments.")
    else:
        name, args = "mapply" if simple else "Map", [function, *inputs, *unnamed]
    if end not in ("df", "dfr"):
        return call.instead(name, *args)
    label = "".join(f", id={call.code(x).text}" for x in dots if x.label == ".id")
    return f"tidy.bind_rows({call.code(call.node.call(name, *args)).text}{label})"


@mapper(_variants("map") + " walk")
def map_(call: Call, _x: Node, _f: Node, *dots: Node) -> Code | str:
    return _mapped(call, [_x], _f, dots)


@mapper(_variants("map2") + " walk2")
def map2(call: Call, _x: Node, _y: Node, _f: Node, *dots: Node) -> Code | str:
    return _mapped(call, [_x, _y], _f, dots)


@mapper(_variants("imap").replace("imap_df ", "") + " iwalk")
def imap(call: Call, _x: Node, _f: Node, *dots: Node) -> Code | str:
    keys = call.node.call("names" if _x.kind.named else "seq_along", _x.labelled(""))
    return _mapped(call, [_x, keys], _f, dots)


@mapper(_variants("pmap") + " pwalk")
def pmap(call: Call, _l: Node, _f: Node, *dots: Node) -> Code | str | None:
    if _l.head == "list" and not any(node.label for node in _l.args):
        return _mapped(call, list(_l.args), _f, dots)
    formal = [node.label for node in _f.args[:-1]] if _f.type == "function" else []
    if not formal or set(formal) != set(_l.kind.names):
        return None
    parts = [
        call.node.call("$", _l.labelled(""), Node("name", name), kind=_l.kind.part(name))
        for name in formal
    ]
    return _mapped(call, parts, _f, dots)


@mapper("reduce")
def reduce(call: Call, _x: Node, _f: Node, *dots: Node) -> Code | None:
    if dots:
        body = call.node.call(_f.word, Node("name", ".x"), Node("name", ".y"), *dots)
        if not _f.word or any(node.label.startswith(".") for node in dots):
            return None
        _f = call.node.call("~", body)
    return call.instead("Reduce", _f.labelled(""), _x.labelled(""))


@mapper("keep")
def keep(call: Call, _x: Node, _p: Node) -> Code:
    return call.instead("Filter", _p.labelled(""), _x.labelled(""))


@rule("set_names", quoted="*")
def set_names(call: Call, x: Node, nm: Node | None = None) -> Code:
    return call.instead("setNames", x.labelled(""), (nm or x).labelled(""))


@rule("list_rbind", gives="vector")
def list_rbind(call: Call, x: Code, *, names_to: Code | None = None) -> str:
    return f"tidy.bind_rows({x.text}{f', id={names_to.text}' if names_to else ''})"
