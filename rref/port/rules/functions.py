"""The script's own functions, and the apply family."""

from collections.abc import Sequence
from dataclasses import replace

from rref.port.code import Code, NoRule, array_of, literal, tidy
from rref.port.registry import rule
from rref.port.rules.control import counted, elements, elements_of
from rref.port.scope import Scope, Variable
from rref.port.syntax import Kind, Node, assigned
from rref.port.translator import HOOKS, RETURN, Call, Translator, recorded

_FUNCTION = Kind.of("function")


def define(t: Translator, node: Node, name: str | None) -> Code:
    """A `def` of this name. Without one, a lambda if that will do."""
    *formal, body = node.args
    scope = Scope([body], t.scope, local={*assigned(body), *(x.label for x in formal)})
    hidden = {x.label for x in formal} | scope.local
    masks, lazy = t.masks, t.lazy
    t.masks = [lambda word, mask=mask: None if word in hidden else mask(word) for mask in masks]  # type: ignore[misc]
    t.scope, t.lazy = scope, 0
    try:
        (words, start), lines = t.capture(lambda: _arguments(t, formal, body))
        lines = [*start, *lines, *t.capture(lambda: t.statement(body, RETURN))[1]]
    finally:
        t.masks, t.lazy, t.scope = masks, lazy, scope.parent  # type: ignore[assignment]
    copies = [
        f"{scope.variables[word].source} = base.copy({outer})"
        for word, outer in scope.borrowed.items()
    ]
    lines = [*(f"{how} {word}" for word, how in scope.outer.items()), *copies, *lines]
    if name is None and len(lines) == 1 and lines[0].startswith("return "):
        return Code(tidy(f"lambda {', '.join(words)}: {lines[0][7:]}"), _FUNCTION, "scalar")
    name = name or t.names.new("step")
    t.block(f"def {name}({', '.join(words)}):", lines)
    return Code(name, _FUNCTION, "scalar")


HOOKS.define = define


def _arguments(t: Translator, formal: Sequence[Node], body: Node) -> tuple[list[str], list[str]]:
    """Python's parameters, and the lines that make them what the body expects."""
    absent = {x.args[0].word for x in body.walk() if x.head == "missing"}
    words, start, optional = [], [], False
    for arg in formal:
        uses = (x for x in body.walk() if x.type == "name" and x.value == arg.label)
        kinds = [x.kind for x in uses if x.kind]
        kind = Kind.union(kinds[:1] if arg.label in assigned(body) else kinds)
        t.scope.variables[arg.label] = Variable(t.names[arg.label], kind, recorded(kind))
    for arg in formal:
        name, variable = t.names[arg.label], t.scope.variables[arg.label]
        if arg.label == "...":
            words.append("*dots")
            continue
        default = None if arg.type == "empty" else t.code(arg).passed
        optional |= bool(default) or arg.label in absent
        if default and default.scalar and (default.constant is not None or _is_literal(arg)):
            words.append(f"{name}={default.text}")
        else:
            words.append(f"{name}=None" if optional else name)
            if default:
                start += [f"if {name} is None:", f"    {name} = {tidy(default.text)}"]
        if arg.label in t.scope.changed:
            variable.floats = variable.kind.number and variable.form == "vector"
            copy = f"base.floats({name})" if variable.floats else f"base.copy({name})"
            start.append(f"{name} = {copy}")
    return words + ["**options"] * ("*dots" in words), start


def _is_literal(node: Node) -> bool:
    return node.type not in ("call", "name", "function")


@rule("missing", watch="none", gives="scalar", complete=True)
def missing(call: Call, x: Code) -> str:
    return f"{x} is None"


@rule("match.arg", watch="none", gives="scalar", quoted="arg")
def match_arg(call: Call, arg: Node, choices: Code | None = None) -> str:
    if choices is None:
        functions = (
            x for s in call.translator.scope.chain() for x in s.nodes() if x.type == "function"
        )
        own = next(x for x in functions if x.args[-1] is call.translator.scope.code[0])
        choices = call.code(next(x for x in own.args if x.label == arg.word))
    return f"base.match_arg({call.code(arg).text}, {choices.text})"


@rule("local", watch="direct", quoted="*")
def local(call: Call, expr: Node) -> str:
    function = replace(expr, type="function", value=None, args=(expr,))
    return f"{define(call.translator, function, call.translator.names.new('block')).text}()"


@rule("Vectorize", quoted="FUN")
def vectorize(call: Call, FUN: Node) -> str:
    return f"np.vectorize({call.function(FUN, Kind()).text})"


def _counter(call: Call, function: Node, wish: str, i: int = 0) -> str:
    if function.type == "function" and function.args[i].label not in ("", "..."):
        name = call.translator.names[function.args[i].label]
        return name if name not in call.translator.bound else call.local(name)
    return call.local(wish)


def mapped(
    call: Call, over: Node, function: Node, extra: Sequence[Node] = ()
) -> tuple[str, str, Code]:
    """The variable, the sequence and the element of a comprehension that applies `function`."""
    t = call.translator
    source, item = elements(t, over)
    stem = over.word[:-1] if len(over.word) > 2 and over.word.endswith("s") else "item"
    name = _counter(call, function, stem)
    value = t.passed(call.applied(function, item.held(name), extra=extra))
    return name, source, value


def _labels(call: Call, over: Node, texts: bool) -> tuple[Node, str | None]:
    """The sequence, in a form that can be repeated, and source for the names of the results."""
    kind = over.kind or call.code(over).kind
    if counted(call.translator, over) or (
        kind.bare and not (texts and kind.ever("na")) and not (texts and "character" in kind.modes)
    ):
        return over, None
    code = call.named(call.code(over).value, "items")
    word = f"sequence {id(over)}"
    call.translator.scope.variables[word] = Variable(code.text, kind, code.form, code.whole)
    names = code.vec.text if texts and kind.text and kind.bare else f"base.names({code.text})"
    if not kind and texts:
        names = f"base.apply_names({code.text})"
    return replace(over, type="name", value=word, args=(), kind=kind), names


@rule("lapply mclapply", quoted="*", gives="vector")
def lapply(call: Call, X: Node, FUN: Node, *dots: Node, mc_cores: Node | None = None) -> str:
    X, names = _labels(call, X, texts=False)
    item, source, value = mapped(call, X, FUN, dots)
    values = f"[{value.text} for {item} in {source}]"
    if names is None:
        return values
    if X.kind.list and X.kind.named:
        key = call.local("name")
        return f"{{{key}: {value.text} for {key}, {item} in {call.code(X)}.items()}}"
    return f"base.set_names({values}, {names})"


@rule("sapply", quoted="*", gives="vector")
def sapply(
    call: Call,
    X: Node,
    FUN: Node,
    *dots: Node,
    simplify: Node | None = None,
    USE_NAMES: Node | None = None,
) -> Code | str:
    X, names = _labels(call, X, texts=USE_NAMES is None or call.code(USE_NAMES).constant)
    item, source, value = mapped(call, X, FUN, dots)
    values = f"[{value.text} for {item} in {source}]"
    if simplify is not None and call.code(simplify).constant is False:
        return values if names is None else f"base.set_names({values}, {names})"
    return _simplified(call, values, value, names)


def _simplified(call: Call, values: str, value: Code, names: str | None = None) -> Code | str:
    kind = call.kind
    if kind.vector and kind.number and value.scalar and not call.translator.careful:
        if names is None and kind.bare:
            return array_of(values, kind, real=value.real)
        if names is not None and kind.named:
            return f"pd.Series({values}, index={names})"
    named = ", named=True" * (kind.ever("named") and names is None)
    return f"base.simplify({values}{f', {names}' if names else named})"


@rule("vapply", quoted="*", gives="vector")
def vapply(
    call: Call, X: Node, FUN: Node, FUN_VALUE: Node, *dots: Node, USE_NAMES: Node | None = None
) -> Code | str:
    return sapply(call, X, FUN, *dots, USE_NAMES=USE_NAMES)


@rule("replicate", quoted="expr", watch="direct", gives="vector")
def replicate(call: Call, n: Code, expr: Node, simplify: Code | None = None) -> Code | str:
    function = replace(expr, type="function", value=None, args=(expr.labelled(""),))
    value = call.applied(function).passed
    values = f"[{value.text} for _ in range({n.integer.text})]"
    return values if simplify and simplify.constant is False else _simplified(call, values, value)


@rule("mapply Map", quoted="*", gives="vector")
def mapply(
    call: Call,
    FUN: Node,
    *dots: Node,
    MoreArgs: Node | None = None,
    SIMPLIFY: Node | None = None,
    USE_NAMES: Node | None = None,
) -> Code | str:
    if MoreArgs and MoreArgs.head != "list":
        raise NoRule("The rule for mapply needs MoreArgs written as list(...).")
    first, names = _labels(call, dots[0], USE_NAMES is None or call.code(USE_NAMES).constant)
    codes = [call.code(x) for x in (first, *dots[1:])]
    by_place = FUN.type == "function" and not any(x.label for x in dots)
    by_place &= len(FUN.args) > len(dots)
    words = [
        _counter(call, FUN, "", i) if by_place else call.local(f"x{i + 1}")
        for i in range(len(dots))
    ]
    items = [elements_of(x)[1].but(w, label=x.label) for x, w in zip(codes, words, strict=True)]
    value = call.applied(FUN, *items, extra=MoreArgs.args if MoreArgs else ()).passed
    together = f"base.together({', '.join(x.text for x in codes)})"
    values = f"[{value.text} for {', '.join(words)}, in {together}]"
    if call.name == "Map" or (SIMPLIFY and call.code(SIMPLIFY).constant is False):
        return values if names is None else f"base.set_names({values}, {names})"
    return _simplified(call, values, value, names)


def _general(call: Call, function: Node, count: int = 1, extra: Sequence[Node] = ()) -> str:
    """A function that a helper calls with values of any kind."""
    return call.function(function, *[Kind()] * count, extra=extra).text


@rule("apply", quoted="FUN dots", gives="vector")
def apply(call: Call, X: Code, MARGIN: Code, FUN: Node, *dots: Node) -> str:
    quick = FUN.word in ("sum", "mean", "max", "min") and not dots
    quick &= not call.translator.own_function(FUN.word)
    if quick and X.array and X.kind.matrix and X.kind.number and MARGIN.constant in (1, 2):
        return f"{X}.{FUN.word}(axis={2 - MARGIN.constant})"
    return f"base.apply({X.text}, {MARGIN.text}, {_general(call, FUN, 1, dots)})"


@rule("tapply", quoted="FUN dots", gives="vector")
def tapply(call: Call, X: Code, INDEX: Code, FUN: Node, *dots: Node) -> str:
    return f"base.tapply({X.text}, {INDEX.text}, {_general(call, FUN, 1, dots)})"


@rule("ave", quoted="FUN", gives="vector")
def ave(call: Call, x: Code, *dots: Code, FUN: Node | None = None) -> str:
    function = _general(call, FUN) if FUN else "base.mean"
    return f"base.ave({x.text}, [{', '.join(code.text for code in dots)}], {function})"


@rule("aggregate", quoted="*", gives="vector", watch="unchanged")
def aggregate(call: Call, *dots: Node) -> str:
    named = {x.label: x for x in dots if x.label}
    free = [x for x in dots if not x.label]
    x = named.pop("x", None) or named.pop("formula", None) or free.pop(0)
    by = named.pop("by", None) or named.pop("data", None) or free.pop(0)
    function = named.pop("FUN", None) or free.pop(0)
    if call.code(by).kind.only("formula"):
        x, by = by, x
    keep = ""
    if action := named.pop("na.action", None):
        keep = ", na_pass=True" * (action.word == "na.pass" or action.type == "NULL")
    if named.keys() & {"subset", "drop", "simplify"}:
        raise NoRule("The rule for aggregate has no subset, drop or simplify.")
    general = _general(call, function, 1, [*free, *named.values()])
    return f"base.aggregate({call.code(x).value.text}, {call.code(by).text}, {general}{keep})"


@rule("outer %o%", quoted="FUN dots", gives="vector")
def outer(call: Call, X: Code, Y: Code, FUN: Node | None = None, *dots: Node) -> str:
    ufunc = {"*": "multiply", "+": "add", "-": "subtract"}.get(FUN.word if FUN else "*")
    if ufunc and X.array and Y.array and X.kind.number and Y.kind.number:
        return f"np.{ufunc}.outer({X.floats.text}, {Y.text})"
    words = [X.text, Y.text, *([_general(call, FUN, 2, dots)] if FUN else [])]
    return f"base.outer({', '.join(words)})"


@rule("sweep", quoted="FUN", gives="vector")
def sweep(call: Call, x: Code, MARGIN: Code, STATS: Code, FUN: Node | None = None) -> str:
    function = _general(call, FUN, 2) if FUN else "np.subtract"
    return f"base.sweep({x.text}, {MARGIN.text}, {STATS.text}, {function})"


@rule("combn", quoted="FUN dots", gives="vector")
def combn(
    call: Call, x: Code, m: Code, FUN: Node | None = None, simplify: Code | None = None, *dots: Node
) -> str:
    words = [x.text, m.text]
    words += [_general(call, FUN, 1, dots)] if FUN and FUN.type != "NULL" else []
    words += [f"simplify={simplify.text}"] if simplify else []
    return f"base.combn({', '.join(words)})"


@rule("Reduce", quoted="f", gives="either")
def reduce(
    call: Call, f: Node, x: Code, init: Code | None = None, *, accumulate: Code | None = None
) -> str:
    function = call.function(f, *[x.kind.item if x.kind.item.frame else Kind()] * 2).text
    words = [function, x.text, *([init.text] if init else [])]
    words += [f"accumulate={accumulate.text}"] if accumulate else []
    return f"base.reduce({', '.join(words)})"


@rule("Filter", quoted="f", gives="vector")
def keep(call: Call, f: Node, x: Code) -> str:
    return f"base.keep({_general(call, f)}, {x.text})"


@rule("do.call", quoted="*", gives="either")
def do_call(call: Call, what: Node, args: Node) -> Code | str:
    t = call.translator
    name = what.args[1].word if what.head == "::" else what.word
    if args.head == "list" and name and (t.rules(name) or t.own_function(name)):
        return call.instead(name, *args.args)
    if name and not t.own_function(name) and not call.knows(name):
        spread = replace(args, type="name", value="...", args=(), label="")
        whole = call.code(call.node.call(name, spread, kind=call.kind)).text
        function = whole.removesuffix("(*dots, **options)")
        if not all(part.isidentifier() for part in function.split(".")):
            raise NoRule(f"There is no rule for {name} through do.call.")
    else:
        function = call.code(replace(what, type="name") if name else what).text
    given = call.code(args)
    if given.kind.list and given.kind.bare:
        return f"{function}(*{given})"
    return f"base.do_call({function}, {given.text})"


@rule("uniroot", quoted="f dots", loose=True)
def uniroot(
    call: Call,
    f: Node,
    interval: Code | None = None,
    *dots: Node,
    lower: Code | None = None,
    upper: Code | None = None,
    tol: Code | None = None,
    maxiter: Code | None = None,
    maximum: Code | None = None,
    extendInt: Code | None = None,
) -> str:
    ends = interval.text if interval else f"[{lower}, {upper}]"
    function = call.function(f, Kind.of("double"), extra=dots).text
    more = f", maximum={maximum.text}" if maximum else ""
    more += f", extend={literal(extendInt.constant != 'no')}" if extendInt else ""
    return f"base.{call.name.replace('ise', 'ize')}({function}, {ends}{more})"


rule("optimize optimise", quoted="f dots", loose=True)(uniroot)


@rule("optim", quoted="fn gr dots", loose=True)
def optim(
    call: Call,
    par: Code,
    fn: Node,
    gr: Node | None = None,
    *dots: Node,
    method: Code | None = None,
    lower: Code | None = None,
    upper: Code | None = None,
    control: Code | None = None,
    hessian: Code | None = None,
) -> str:
    given = {"lower": lower, "upper": upper, "control": control, "hessian": hessian}
    words = [par.text, call.function(fn, par.kind, extra=dots).text]
    words += [f"{key}={code.text}" for key, code in given.items() if code]
    return f"base.optim({', '.join(words)})"


@rule("integrate", quoted="f dots", loose=True)
def integrate(call: Call, f: Node, lower: Code, upper: Code, *dots: Node) -> str:
    extra = [x for x in dots if x.label not in ("rel.tol", "abs.tol", "subdivisions")]
    return f"base.integrate({_general(call, f, 1, extra)}, {lower.text}, {upper.text})"


@rule("nlm", quoted="f dots", loose=True)
def nlm(call: Call, f: Node, p: Code, *dots: Node, hessian: Code | None = None) -> str:
    extra = [x for x in dots if x.label not in ("iterlim", "gradtol", "steptol", "stepmax")]
    more = f", hessian={hessian.text}" if hessian else ""
    return f"base.nlm({_general(call, f, 1, extra)}, {p.text}{more})"


@rule("by", quoted="FUN dots", gives="vector", watch="unchanged")
def by(call: Call, data: Code, INDICES: Code, FUN: Node, *dots: Node) -> str:
    return f"base.by({data.value.text}, {INDICES.text}, {_general(call, FUN, 1, dots)})"
