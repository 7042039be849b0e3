"""Arithmetic, comparison and logic."""

from typing import Any

from pycrr.compat import base
from rref.port.code import Code, NoRule, literal
from rref.port.registry import imports, rule
from rref.port.rules.control import truth
from rref.port.syntax import ASSIGNMENTS, Kind, Node
from rref.port.translator import Call, widest

imports("np", "import numpy as np")
imports("pd", "import pandas as pd")
imports("base", "from pycrr.compat import base")

_SIGNS = {"^": "**", "%%": "%", "%/%": "//"}


def number(code: Code) -> Code:
    """Truth values as numbers: NumPy would add them as `or`."""
    if not code.kind.logical or code.blank:
        return code
    kind = Kind(tuple({**one, "mode": "integer"} for one in code.kind.seen))
    if not code.sure:
        text = f"base.numbers({code.value.text})"
        return code.value.but(text, kind=kind, real=True, complete=code.complete, fresh=True)
    text = f"int({code.text})" if code.scalar else f"{code}.astype(int)"
    return code.but(text, kind=kind, whole=True, fresh=True)


def spelled(code: Code) -> Code:
    """A double as R's text, which is 1e+05 where an integer's is 100000."""
    if not code.kind.only("double") or code.dots:
        return code
    kind = Kind(tuple({**one, "mode": "character"} for one in code.kind.seen))
    if code.constant is not None:
        text = literal(base.double_text(code.constant))
        return code.but(text, kind=kind, whole=False, complete=True)
    text = f"base.double_text({code.value.text})"
    return code.value.but(text, kind=kind, whole=False, complete=code.never_na, fresh=True)


def comparable(a: Code, b: Code) -> tuple[Code, Code]:
    """Beside text, R compares a number as text."""
    worded = any(x.kind.text or x.kind.factor for x in (a, b))
    return (spelled(a), spelled(b)) if worded else (a, b)


def aligned(call: Call, a: Code, b: Code) -> tuple[Code, Code] | None:
    """Operands that NumPy and pandas pair as R does, or None if that takes a helper."""
    if any(x.kind.factor or x.kind.only("NULL") for x in (a, b)):
        return None
    if a.scalar or b.scalar:
        other = b if a.scalar else a
        return (a, b) if other.scalar or other.kind.atomic or other.kind.frame else None
    if a.frame and a.frame == b.frame:
        return a, b
    if not (a.kind.atomic and b.kind.atomic):
        return None
    if "either" in (a.form, b.form):
        lone = any(x.kind.single for x in (a, b)) or (a.kind.sizes, a.kind.dims) == (
            b.kind.sizes,
            b.kind.dims,
        )
        plain = a.kind.bare and b.kind.bare and not call.translator.careful
        return (a.value, b.value) if plain and lone else None
    if a.kind.rank == b.kind.rank == 0 and a.kind.sizes == b.kind.sizes:
        if a.kind.named or (a.frame and not b.kind.named):
            return a, b.vec
        return (a.vec, b) if b.kind.named or b.frame or (a.array and b.array) else None
    if a.array and b.array and a.kind.dims == b.kind.dims and a.kind.rank:
        return a, b
    if a.array and b.array and {a.kind.rank, b.kind.rank} == {0, 2}:
        table, line = (a, b) if a.kind.rank else (b, a)
        if {dim[0] for dim in table.kind.dims} == line.kind.sizes:
            column = line.but(f"{line}[:, None]")
            return (a, column) if table is a else (column, b)
    return None


def paired(call: Call, text: str, a: Code, b: Code, mode: str, **facts: Any) -> Code:
    kind = call.kind
    if not kind and a.kind.vector and b.kind.vector:  # a branch that did not run
        shape = b.kind if a.scalar else a.kind
        na = a.kind.na or b.kind.na
        kind = Kind(tuple({**one, "mode": mode, "na": na} for one in shape.seen))
    return Code(text, kind, widest([a, b], kind), a.frame or b.frame, **facts)


def _general(call: Call, function: str, a: Code, b: Code, **facts: Any) -> Code:
    text = f"base.{function}({a.value.text}, {call.name!r}, {b.value.text})"
    return call.result(text, widest([a, b], call.kind), **facts)


@rule("+ - * / ^ %% %/%", watch="direct")
def arithmetic(call: Call, a: Code, b: Code | None = None) -> Code:
    sign, a = _SIGNS.get(call.name, call.name), number(a)
    if b is None:
        return a.held(f"{sign}{a}", fresh=True, least=0)
    b = number(b)
    if call.kind.only("integer") and (sign == "*" or (sign == "//" and not b.constant)):
        text = f"base.{'times' if sign == '*' else 'quotient'}({a.value.text}, {b.value.text})"
        return call.result(text, widest([a, b], call.kind))
    if (call.kind.frame and not (a.scalar or b.scalar)) or (pair := aligned(call, a, b)) is None:
        return _general(call, "arithmetic", a, b, real=True)
    a, b = pair
    remainder = sign in ("%", "//")
    if a.whole and b.whole and (sign in ("+", "-") or (remainder and b.constant)):
        return paired(call, f"{a} {sign} {b}", a, b, "double", whole=True)
    if sign == "//" and not call.kind.only("integer"):  # NumPy's quotient of Inf is NaN
        return _general(call, "arithmetic", a, b, real=True)
    odd = a.scalar and b.scalar and (call.kind.na or call.kind.ever("infinite"))
    if sign == "/" and odd:  # Python would raise an error
        return paired(call, f"np.divide({a.text}, {b.text})", a, b, "double", real=True)
    if sign == "**" and (odd or b.constant not in (2, 3)):  # Python's roots can be complex
        return paired(call, f"np.float_power({a.text}, {b.text})", a, b, "double", real=True)
    # NumPy's integers wrap round, and give 0 after a division by 0. A sum can double in a loop.
    scope = call.translator.scope
    repeated = bool(scope.depth or scope.parent) and not call.kind.only("integer")
    risky = sign in ("*", "**") or (remainder and not b.constant) or repeated
    if sign != "/" and not (a.real or b.real):
        if b.constant is not None and not call.kind.only("integer"):
            b = b.floats
        elif risky or (a.constant is not None and not call.kind.only("integer")):
            a = a.floats
    return paired(call, f"{a} {sign} {b}", a, b, "double", real=sign == "/" or a.real or b.real)


def _known(code: Code) -> Code:
    """One value that stops the port if it is NA, which Python would compare as false."""
    return code if code.never_na else code.but(f"base.known({code.text})")


@rule("== != < > <= >=", watch="direct")
def comparison(call: Call, a: Code, b: Code) -> Code:
    """Any vector may hold NA on other data, unless it is complete by the way that it is made."""
    a, b = comparable(a, b)
    text = [x.kind.text or x.kind.factor for x in (a, b)]
    single, complete = a.scalar and b.scalar, a.never_na and b.never_na
    known = bool(a.kind and b.kind) or (single and not any(text))
    alike = known and (not any(text) or (all(text) and call.name in ("==", "!=")))
    guarded = single and not (a.kind.na or b.kind.na or call.kind.na)
    if not (alike and (complete or guarded)) or (pair := aligned(call, a, b)) is None:
        return _general(call, "compare", a, b, typed=call.kind.vector)
    a, b = map(_known, pair)
    if isinstance(b.constant, bool):
        b = b.but(str(int(b.constant)))
    return paired(call, f"{a} {call.name} {b}", a, b, "logical", complete=True)


@rule("& |", watch="direct")
def logic(call: Call, a: Code, b: Code) -> Code:
    if a.sure and b.sure and (pair := aligned(call, a, b)):
        sign = {"&": "and", "|": "or"}[call.name] if a.scalar and b.scalar else call.name
        return paired(call, f"{pair[0]} {sign} {pair[1]}", *pair, "logical", complete=True)
    return _general(call, "logic", a, b, typed=call.kind.vector)


@rule("!", watch="direct")
def negation(call: Call, x: Code) -> Code:
    if x.scalar and x.never_na:
        return call.result(f"not {x}", "scalar", complete=True)
    if x.sure:
        return x.held(f"~{x}", fresh=True)
    text = f"base.negate({x.value.text})"
    return call.result(text, x.form, typed=call.kind.vector, complete=x.never_na)


@rule("&& ||", watch="direct", quoted="*")
def shortcut(call: Call, a: Node, b: Node) -> Code:
    t = call.translator
    if a.kind.na or b.kind.na:
        return call.result(
            f"base.logic({t.code(a).text}, {call.name[0]!r}, {t.code(b).text})", "scalar"
        )
    first, second = truth(t, a), t.inline(lambda: truth(t, b))
    if second is None:
        yes, no = (Node("logical", x, kind=Kind.of("logical")) for x in (True, False))
        return t.hoisted(call.node.call("if", a, *((b, no) if call.name == "&&" else (yes, b))))
    text = f"({first}) {'and' if call.name == '&&' else 'or'} ({second})"
    return Code(text, Kind.of("logical"), "scalar", complete=True)


@rule("%in% is.element", watch="direct")
def membership(call: Call, x: Code, table: Code) -> Code:
    x, table = comparable(x, table)
    alike = (x.kind.number and table.kind.number) or (x.kind.text and table.kind.text)
    if alike and table.array and table.kind.rank == 0 and table.never_na:
        if x.scalar:
            return call.result(f"{x} in {Code(table.listed)}", "scalar", complete=True)
        if x.frame:
            return call.result(f"{x}.isin({table.listed})", "vector", frame=x.frame, complete=True)
    return call.result(f"base.is_in({x.text}, {table.text})", x.form, complete=True)


@rule("match", gives="either")
def position(call: Call, x: Code, table: Code, nomatch: Code | None = None) -> str:
    words = [code.text for code in (*comparable(x, table), nomatch) if code]
    return f"base.match({', '.join(words)})"


@rule("%*%", watch="direct", gives="vector", real=True)
def product(call: Call, x: Code, y: Code) -> str:
    plain = all(z.array and z.kind.matrix and z.kind.number for z in (x, y))
    return f"{x if y.real else x.floats} @ {y}" if plain else f"base.matmul({x.text}, {y.text})"


@rule("ifelse", quoted="*")
def ifelse_assigning(call: Call, test: Node, yes: Node, no: Node) -> Code | None:
    """For one condition R evaluates only one side, which matters if they assign."""
    if not any(part.head in ASSIGNMENTS for side in (yes, no) for part in side.walk(False)):
        return None
    if not test.kind.single:
        raise NoRule("The rule for ifelse has no assignments under several conditions.")
    return call.instead("if", *(node.labelled("") for node in (test, yes, no)))


@rule("ifelse")
def ifelse(call: Call, test: Code, yes: Code, no: Code) -> Code:
    numbers = all(x.kind.number or x.blank for x in (yes, no))
    complete = test.never_na and yes.never_na and no.never_na
    if test.scalar and test.sure and yes.scalar and no.scalar:
        text = f"{yes} if {test} else {no}"
        return call.result(text, "scalar", whole=yes.whole and no.whole, complete=complete)
    fits = all(x.scalar or (x.kind.vector and x.kind.sizes == test.kind.sizes) for x in (yes, no))
    fits &= numbers or (yes.kind.text and no.kind.text and complete)
    if test.sure and not test.scalar and fits and call.kind.bare and test.kind.vector:
        text = f"np.where({test.text}, {yes.text}, {no.text})"
        return call.result(text, "vector", complete=complete)
    return call.result(f"base.ifelse({test.value.text}, {yes.text}, {no.text})", test.form)


@rule("~", watch="none", quoted="*", gives="scalar")
def formula(call: Call, *dots: Node) -> str:
    return repr(call.node.labelled("").source())
