"""Blocks, branches, loops and errors."""

import math
from dataclasses import replace

from rref.port.code import FACTS, Code, NoRule, literal, tidy
from rref.port.registry import rule
from rref.port.scope import Variable
from rref.port.syntax import Kind, Node, assigned
from rref.port.translator import DROP, RETURN, Call, Target, Translator, control, recorded

NOTHING = Code("None", Kind.of("NULL", 0), "scalar")


def comments(t: Translator, file: str, first: int, last: int) -> None:
    """Carry over the script's comments on these lines."""
    for place in ((file, line) for line in range(first, last + 1)):
        if place in t.facts.comments and place not in t.said:
            t.said.add(place)
            t.lines.append(t.facts.comments[place])


@control("{")
def block(t: Translator, node: Node, target: Target) -> None:
    line = node.args[0].line if node.args else 0
    line = min(line, max(node.line, line - 6))
    for i, part in enumerate(node.args, 1):
        comments(t, part.file, line, part.line)
        line = part.last + 1
        t.statement(part, target if i == len(node.args) else DROP)
    if not node.args and target.to == "assign":
        t.deliver(NOTHING, target)


@control("( suppressWarnings suppressMessages suppressPackageStartupMessages invisible force")
def passing(t: Translator, node: Node, target: Target) -> None:
    if node.args:
        quiet = node.head == "invisible" and target.to == "show"
        inner = node.args[0]
        if node.head == "(" and inner.head in ("<-", "=") and target.to == "show":
            t.statement(inner, DROP)
            inner = replace(inner.args[0], kind=node.kind)
        t.statement(replace(inner, kind=inner.kind or node.kind), DROP if quiet else target)
    elif target.to == "assign":
        t.deliver(NOTHING, target)


@rule("( suppressWarnings suppressMessages invisible force identity I", watch="direct", quoted="*")
def same(call: Call, x: Node, *dots: Node) -> Code:
    return call.code(x)


@rule("{", watch="direct", quoted="*")
def block_value(call: Call, *dots: Node) -> Code:
    return call.code(dots[0]) if len(dots) == 1 else call.translator.hoisted(call.node)


@rule("%>%", watch="direct", quoted="*")
def dot_pipe(call: Call, left: Node, right: Node) -> Code:
    with call.binding({".": call.named(call.code(left).value, "piped")}):
        return call.code(right)


@rule("%$%", watch="direct", quoted="right")
def exposing_pipe(call: Call, left: Code, right: Node) -> Code:
    return call.within(call.named(left, "piped"), right)


def truth(t: Translator, node: Node) -> str:
    """A condition. As in R, NA stops the port, where Python would take it for true."""
    code = t.code(node)
    sure = code.scalar and code.complete and (code.kind.logical or not code.kind)
    return tidy(code.text if sure else f"base.truth({code.text})")


def _ran(node: Node) -> bool:
    return any(part.kind for part in node.walk() if part.type in ("call", "name"))


def arm(t: Translator, node: Node, target: Target) -> list[str]:
    """A branch. One that never ran and has no rule stops the port if it is ever reached."""
    try:
        lines = t.branch(node, target)
    except NoRule as error:
        if _ran(node):
            raise
        t.found.dropped.append(node)
        t.found.untried.append((error.node or node, str(error)))
        place = f"line {(error.node or node).line} of {node.file}"
        return [f"raise base.NotPorted({literal(f'The port has reached {place}. {error}')})"]
    return lines


@control("if")
def if_statement(t: Translator, node: Node, target: Target) -> None:
    short = len(node.args) == 3 and all(x.head not in ("{", "if") for x in node.args[1:])
    if short and target.to == "assign" and (code := _conditional(t, node)):
        return t.deliver(code, target)
    test = truth(t, node.args[0])
    t.block(f"if {test}:", arm(t, node.args[1], target))
    if len(node.args) == 2 and target.to != "assign":
        return None
    other = arm(t, node.args[2] if len(node.args) == 3 else Node("NULL", kind=NOTHING.kind), target)
    heads = [line for line in other if not line.startswith((" ", "elif ", "else:"))]
    if len(heads) == 1 and other[0].startswith("if "):
        t.lines += [f"el{other[0]}", *other[1:]]
    elif other:
        t.block("else:", other)
    return None


def _conditional(t: Translator, node: Node) -> Code | None:
    def work() -> Code:
        test = truth(t, node.args[0])
        yes, no = (*(t.code(x).value for x in node.args[1:]), NOTHING)[:2]
        kind = Kind.union([yes.kind, no.kind]) if yes.kind and no.kind else Kind()
        form = yes.form if yes.form == no.form else "either"
        both = {key: getattr(yes, key) and getattr(no, key) for key in FACTS}
        return Code(f"{yes} if ({test}) else {no}", kind, form, fresh=False, **both)

    try:
        return t.inline(work)
    except NoRule:
        return None


@rule("if", watch="direct", quoted="*")
def if_value(call: Call, *dots: Node) -> Code:
    return _conditional(call.translator, call.node) or call.translator.hoisted(call.node)


def least(t: Translator, node: Node) -> float:
    """A value that a single number is never under, whatever the data."""
    if node.type in ("double", "integer") and node.value is not None:
        return node.value
    if node.type == "name":
        return t.code(node).least or -math.inf
    if node.head in ("(", "+"):
        return sum(least(t, x) for x in node.args)
    if node.head == "-" and len(node.args) == 2 and node.args[1].type in ("double", "integer"):
        return least(t, node.args[0]) - least(t, node.args[1])
    return {"which.min": 1, "which.max": 1, "length": 0, "nrow": 0}.get(node.head, -math.inf)


def place(t: Translator, code: Code) -> str:
    """One subscript, from 0. The port stops at one under 1, which Python takes from the end."""
    if code.node and least(t, code.node) >= 1:
        return code.integer.plus(-1).text
    return f"base.at({code.text})"


def counted(t: Translator, node: Node) -> tuple[str, Code] | None:
    """``1:n`` and the like, as their first value and their last.

    Where R would count down, the port stops.
    """
    if t.careful:
        return None
    while node.head == "(":
        node = node.args[0]
    if node.head in ("seq_len", "seq_along") and not t.own_function(node.head):
        size = node.args[0] if node.head == "seq_len" else node.call("length", node.args[0])
        return "1", t.code(size).integer
    if node.head == ":" and isinstance(first := t.code(node.args[0]).constant, int):
        last = t.code(node.args[1])
        if last.constant is None and least(t, node.args[1]) < first:
            text = f"base.upto({last.text}{f', start={first}' * (first != 1)})"
            return str(first), Code(text, last.kind, "scalar", whole=True)
        if last.constant is None or last.constant >= first:
            return str(first), last.integer
    return None


def elements(t: Translator, node: Node) -> tuple[str, Code]:
    """Source to loop over, and the nameless `Code` of an element."""
    if span := counted(t, node):
        start = "" if span[0] == "0" else f"{span[0]}, "
        item = Code("", Kind.of("integer"), "scalar", whole=True, least=int(span[0]))
        return f"range({start}{span[1].plus(1).text})", item
    return elements_of(t.code(node))


def elements_of(code: Code) -> tuple[str, Code]:
    kind = code.kind
    item = Code("", kind.item, "scalar" if kind.atomic else recorded(kind.item), fresh=False)
    if kind.list and kind.bare and not kind.classes:
        return code.text, item
    if kind.list and kind.named:
        return f"{code}.values()", item
    if code.array and kind.rank == 0 and not code.may_hold_none:
        return code.listed, item.but(whole=code.whole, real=code.real, complete=code.complete)
    return f"base.items({code.vec.text if kind.matrix else code.text})", item


@control("for")
def for_loop(t: Translator, node: Node, target: Target) -> None:
    counter, over, body = node.args
    word, name = counter.value, t.names[counter.value]
    loops = [x for x in t.scope.nodes() if x.head == "for" and x.args[0].value == word]
    inside = {id(y) for x in loops for y in x.walk()}
    private = word not in assigned(body) and all(
        id(x) in inside for x in t.scope.nodes() if x.type == "name" and x.value == word
    )
    source, item = elements(t, over)
    variable = Variable(name, item.kind, item.form, item.whole)
    variable.least, variable.real, variable.complete = item.least, item.real, item.complete
    if private and not any(x.type == "name" and x.value == word for x in body.walk()):
        name = "_"
    if word in t.scope.borrowed:
        name = variable.source = t.scope.variables[word].source
    _loosen(t, body)
    if word in assigned(body):
        variable.least = 0
    t.scope.variables[word] = variable
    t.found.counters.add(word)
    t.block(f"for {name} in {tidy(source)}:", t.branch(body, DROP))
    variable.least = 0


def _is_step(value: Node, word: str) -> bool:
    """Whether code is ``word + 1``, or that with another whole number."""
    if value.head not in ("+", "-") or len(value.args) != 2 or value.args[0].word != word:
        return False
    step = value.args[1]
    return step.type in ("double", "integer") and not step.kind.na and step.value % 1 == 0


def _loosen(t: Translator, body: Node) -> None:
    """A variable that the loop assigns may be anything that it ever was, from the first line on."""
    for part in body.walk(functions=False):
        if part.head in ("<-", "=", "for") and (found := t.scope.variables.get(part.args[0].word)):
            value = part.args[1]
            whole = found.whole and part.head != "for" and _is_step(value, part.args[0].word)
            found.forget()
            found.whole = whole
            if found.form == "scalar" and value.kind and not value.kind.single:
                found.form = "either"


@control("while repeat")
def while_loop(t: Translator, node: Node, target: Target) -> None:
    _loosen(t, node.args[-1])
    test, before = (
        t.capture(lambda: truth(t, node.args[0])) if node.head == "while" else ("True", [])
    )
    if before:
        test, before = "True", [*before, f"if {tidy(f'not ({test})')}:", "    break"]
    t.block(f"while {test}:", before + t.branch(node.args[-1], DROP))


@control("break next")
def jump(t: Translator, node: Node, target: Target) -> None:
    t.lines.append("break" if node.head == "break" else "continue")


@control("return")
def leave(t: Translator, node: Node, target: Target) -> None:
    if not t.scope.parent:
        raise NoRule("There is no rule for return outside a function.")
    start = len(t.lines)
    if node.args:
        t.statement(node.args[0], RETURN)
    if len(t.lines) == start or not t.lines[-1].startswith(("return", "raise")):
        t.lines.append("return None")


@control("stop")
def stop(t: Translator, node: Node, target: Target) -> None:
    words = [x for x in node.args if x.label != "call."]
    text = t.code(node.call("paste0", *words)).one.text
    t.lines.append(f"raise ValueError({tidy(text)})")


@control("stopifnot")
def stopifnot(t: Translator, node: Node, target: Target) -> None:
    for part in node.args:
        code = t.code(part)
        holds = code if code.scalar and code.sure else f"base.is_true(base.all({code.text}))"
        test = f"not {holds}"
        message = literal(part.label or f"{part.source()} is not TRUE")
        t.block(f"if {tidy(test)}:", [f"raise ValueError({message})"])


@control("switch")
def switch(t: Translator, node: Node, target: Target) -> None:
    call = Call(t, node)
    key, cases = call.named(t.code(node.args[0]).one, "choice"), node.args[1:]
    by_name, word, waiting = any(case.label for case in cases), "if", []
    for i, case in enumerate(cases, 1):
        waiting.append(case.label if by_name else i)
        if case.type == "empty":
            continue
        test = f"== {literal(waiting[0])}" if len(waiting) == 1 else f"in {literal(waiting)}"
        head = "else:" if by_name and not case.label else f"{word} {key} {test}:"
        t.block(head, arm(t, case.labelled(""), target))
        word, waiting = "elif", []
    if target.to == "assign" and (not by_name or cases[-1].label):
        t.block("else:", t.capture(lambda: t.deliver(NOTHING, target))[1])


@control("try")
def attempt(t: Translator, node: Node, target: Target) -> None:
    t.block("try:", arm(t, node.args[0].labelled(""), target))
    if target.to in ("drop", "show"):
        return t.block("except base.ERRORS as error:", ["base.warning(error)"])
    failure = Code("base.TryError(error)", Kind(), "either")
    t.scope.depth += 1
    t.block("except base.ERRORS as error:", t.capture(lambda: t.deliver(failure, target))[1])
    t.scope.depth -= 1
    return None


@control("tryCatch")
def catch(t: Translator, node: Node, target: Target) -> None:
    parts = {arg.label or "expr": arg.labelled("") for arg in node.args}
    if unknown := parts.keys() - {"expr", "error", "warning", "finally"}:
        raise NoRule(f"The rule for tryCatch has no argument {min(unknown)}.")
    if "warning" in parts:
        if _ran(parts["warning"]) or (not parts["expr"].kind and parts["expr"].head != "{"):
            raise NoRule("The result depends on whether R warns, and pycrr's warnings differ.")
        t.found.notes.append("R's warnings are not pycrr's, so the handler for them is left out.")
    if not parts.keys() & {"error", "finally"}:
        return t.statement(parts["expr"], target)
    t.block("try:", arm(t, parts["expr"], target))
    if handler := parts.get("error"):
        if handler.type != "function":
            raise NoRule("The rule for tryCatch needs its handler written out.")
        word, body = handler.args[0].label, handler.args[-1]
        last = body.args[-1] if body.head == "{" and body.args else body
        if last.head == "return":
            last = last.args[0] if last.args else Node("NULL", kind=NOTHING.kind)
        early = body.args[:-1] if body.head == "{" else ()
        body = replace(body.call("{", *early, last), line=last.line)
        if any(x.head in ("return", "<-", "=") for x in body.walk(functions=False)):
            error = Code("error", Kind.of("list", classes=["error"]), "scalar")
            code = Call(t, node).applied(handler, error)
            lines = t.capture(lambda: t.deliver(code, target))[1]
        else:
            with Call(t, node).binding({word: Code("error", Kind.of("list", classes=["error"]))}):
                lines = arm(t, _inward(body), target)
        named = " as error" * any("error" in line for line in lines)
        t.block(f"except base.ERRORS{named}:", lines)
    if "finally" in parts:
        t.block("finally:", t.branch(parts["finally"], DROP))
    return None


def _inward(node: Node) -> Node:
    """A handler's ``<<-``, once the handler is no function of its own."""
    value = "<-" if node.head == "<<-" else node.value
    return replace(node, value=value, args=tuple(map(_inward, node.args)))


@rule("conditionMessage", gives="scalar")
def condition_message(call: Call, c: Code) -> str:
    return f"str({c.text})"


@rule("warning", effect=True, quoted="*")
def warning(call: Call, *dots: Node) -> str:
    words = [x for x in dots if x.label not in ("call.", "immediate.")]
    return f"base.warning({call.code(call.node.call('paste0', *words)).one.text})"


@control("q quit")
def finish(t: Translator, node: Node, target: Target) -> None:
    if t.scope.depth or t.scope.parent:
        status = next((t.code(x).integer.text for x in node.args if x.label == "status"), "")
        t.lines.append(f"raise SystemExit({status})")


@control("system.time")
def timed(t: Translator, node: Node, target: Target) -> None:
    t.statement(node.args[0].labelled(""), DROP)
    if target.to == "assign":
        raise NoRule("R's running time is no figure of the analysis.")
