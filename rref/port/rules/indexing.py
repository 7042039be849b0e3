"""``x[i]``, ``x[[i]]`` and ``x$name``."""

from collections.abc import Sequence
from typing import Any

from rref.port.code import FACTS, Code, Form, NoRule, literal
from rref.port.registry import rule
from rref.port.rules.control import counted, place
from rref.port.syntax import Kind, Node
from rref.port.translator import Call, Translator, recorded

_Sizes = frozenset[int] | None


def part_name(t: Translator, node: Node) -> str | None:
    """Source for the name in ``x$name`` or ``x[["name"]]``."""
    if node.head == "$":
        return literal(node.args[1].word)
    key = t.code(node.args[1])
    return key.one.text if key.kind.text and key.kind.single else None


def _position(t: Translator, node: Node, sizes: frozenset[int]) -> tuple[str, bool, _Sizes] | None:
    """A subscript as NumPy's, whether it keeps its axis, and the lengths that it picks."""
    if node.type == "empty":
        return ":", True, sizes
    while node.head == "(":
        node = node.args[0]
    if node.head == "-" and len(node.args) == 1:
        first = node.args[0].type in ("double", "integer") and node.args[0].value == 1
        return ("1:", True, frozenset(size - 1 for size in sizes)) if first else None
    if node.head == ":" and (span := counted(t, node)) and int(span[0]) > 0:
        fixed = span[1].constant
        if (fixed or max(node.kind.sizes or {0}) + int(span[0]) - 1) <= max(sizes):
            # A slice would end silently with the data, where R goes on with NA.
            start = f"{int(span[0]) - 1}, " * (span[0] != "1")
            text = f"{'range' if fixed else 'np.arange'}({start}{span[1].text})"
            return text, True, node.kind.sizes or None
    code = t.code(node)
    kind = code.kind
    if kind.na or code.constant == 0 or not kind.vector:
        return None
    if kind.number and code.scalar:
        return place(t, code), False, frozenset({1})
    if code.sure and code.form == "vector" and kind.sizes == sizes:
        return code.vec.text if not code.frame else f"{code}.to_numpy()", True, None
    if kind.number and code.array:
        numbers = code.constants
        if numbers and all(0 < x <= min(sizes) for x in numbers):
            return literal([int(x) - 1 for x in numbers]), True, kind.sizes
        if node.head in ("which", "order", "sample.int") and code.whole:
            return code.plus(-1).text, True, kind.sizes
    return None


def subscripts(t: Translator, x: Code, nodes: Sequence[Node]) -> tuple[str, int, _Sizes] | None:
    """NumPy's subscripts, the number of axes left, and the length if that is one axis."""
    rank = x.kind.rank
    if rank is None or t.careful or len(nodes) != max(rank, 1) or any(n.label for n in nodes):
        return None
    lengths = [frozenset(d[i] for d in x.kind.dims) for i in range(rank)] or [x.kind.sizes]
    found = [_position(t, node, sizes) for node, sizes in zip(nodes, lengths, strict=True)]
    parts = [part for part in found if part]
    kept = [part for part in parts if part[1]]
    fancy = [part for part in kept if part[0] not in (":", "1:")]
    if len(parts) < len(found) or len(fancy) > 1 or (fancy and rank > 2):
        return None
    return ", ".join(part[0] for part in parts), len(kept), kept[0][2] if len(kept) == 1 else None


def _column(call: Call, x: Code, key: str) -> Code:
    kind = call.kind or x.kind.part(Code(key).constant or "")
    if not kind.vector:
        return Code(f"base.element({x.text}, {key})", kind, recorded(kind, "either"))
    return Code(f"{x}[{key}]", kind, frame=x.text, fresh=False)


def _frame(call: Call, x: Code, nodes: Sequence[Node]) -> Code | None:
    t = call.translator
    rows, columns = (None, nodes[0]) if len(nodes) == 1 else nodes
    table = x
    if rows and rows.type != "empty":
        found = _position(t, rows, x.kind.sizes)
        if found is None:
            return None
        if not found[1] and call.kind.single and call.kind.number:
            key = t.code(columns)
            if key.scalar and key.kind.text:
                return call.result(f"{x}[{key.text}].iloc[{found[0]}]", "scalar")
            if key.scalar and key.kind.number:
                return call.result(f"{x}.iloc[{found[0]}, {place(t, key)}]", "scalar")
        mask = t.code(rows) if rows.kind.logical else None
        if mask and mask.frame == x.text:
            table = x.but(f"{x}[{mask.text}]")
        else:
            table = x.but(f"{x}.iloc[{found[0] if found[1] else f'[{found[0]}]'}]")
    if columns.type == "empty":
        return call.result(table.text, "vector") if call.kind.frame else None
    key = t.code(columns)
    if key.kind.text and key.scalar:
        if call.kind.vector:
            return _column(call, table, key.text)
        return call.result(f"{table}[[{key.text}]]", "vector") if call.kind.frame else None
    if key.kind.text and key.array and call.kind.frame:
        return call.result(f"{table}[{key.listed}]", "vector")
    found = _position(t, columns, frozenset(dim[1] for dim in x.kind.dims))
    if found and found[1] and call.kind.frame:
        return call.result(f"{table}.iloc[:, {found[0]}]", "vector")
    if found and not found[1] and call.kind.vector:
        return call.result(f"{table}.iloc[:, {found[0]}]", "vector", frame=table.text, fresh=False)
    return None


def _labelled(call: Call, x: Code, nodes: Sequence[Node]) -> Code | None:
    """A vector with names or a matrix with dimnames, by names alone or by positions alone."""
    t, kind = call.translator, call.kind
    keys = [None if node.type == "empty" else t.code(node) for node in nodes]
    if any(key and key.kind.text for key in keys):
        if kind.na or not all(not key or (key.kind.text and key.scalar) for key in keys):
            return None
        text, axes = (
            f"{x}.loc[{', '.join(key.text if key else ':' for key in keys)}]",
            keys.count(None),
        )
        text = f"{x}[{keys[0].text}]" if len(keys) == 1 and keys[0] else text
    elif found := subscripts(t, x, nodes):
        text, axes = f"{x}.iloc[{found[0]}]", found[1]
    else:
        return None
    if axes == 0:
        return call.result(text, "scalar") if kind.single and not x.may_hold_none else None
    if axes > 1 or kind.rank != 0:
        return None
    return call.result(text if kind.named else f"{text}.to_numpy()", "vector", fresh=False)


def _unlabelled(call: Call, x: Code, nodes: Sequence[Node]) -> Code | None:
    """An array without names, or a column."""
    t, kind = call.translator, call.kind
    if x.frame and (mask := t.code(nodes[0])).frame == x.frame and mask.sure:
        text = f"{x}[{mask.text}]"
        return call.result(text, "vector", frame=text)
    if (picks := subscripts(t, x.value, nodes)) is None:
        return None
    keys, axes, _ = picks
    known: dict[str, Any] = {key: getattr(x, key) for key in FACTS}
    inside = kind.na <= x.kind.na  # or else R went past the end
    if axes == 0 and kind.single and inside and not x.may_hold_none:
        return call.result(f"{x}{'.iloc' * bool(x.frame)}[{keys}]", "scalar", **known)
    if axes > 1 and x.kind.rank == 2:  # R makes a vector of it if one row is left
        return None
    if inside and axes and (kind.bare or (kind.rank or 0) > 2) and axes == (kind.rank or 1):
        return call.result(f"{x.value}[{keys}]", "vector", fresh=False, **known)
    if axes and (x.kind.rank or 0) > 2 and kind.named and not kind.single:
        return call.result(f"base.labelled({x}[{keys}])", "vector")
    return None


@rule("[", quoted="dots", watch="direct")
def index(call: Call, x: Code, *dots: Node, drop: Code | None = None) -> Code:
    t, kind, found = call.translator, x.kind, None
    if kind.is_a("data.table"):
        raise NoRule("There is no rule for the subscripts of a data.table.")
    plain = drop is None and not t.careful and 0 < len(dots) <= (kind.rank or 1)
    if plain and kind.frame:
        found = _frame(call, x, dots)
    elif plain and (x.array or (x.frame and (kind.number or kind.text))):
        found = _unlabelled(call, x, dots)
    elif plain and x.form == "vector" and kind.named and (kind.number or kind.text):
        found = _labelled(call, x, dots) if len(dots) == (kind.rank or 1) else None
    if found:
        return found
    keys = [call.code(node) for node in dots]
    words = [x.value.text if len(keys) == 1 else x.text, *(key.subscript for key in keys)]
    if drop or kind.is_a("tbl_df"):
        words.append(f"drop={drop.text if drop else False}")
    if (kind.matrix and not kind.bare) or (kind.frame and kind.ever("rownames")):
        words.append(f"frame={kind.frame}")
    form: Form = (
        "either" if not call.kind or (call.kind.vector and 1 in call.kind.sizes) else "vector"
    )
    return call.result(f"base.index({', '.join(words)})", form)


@rule("[[ getElement", watch="direct")
def element(call: Call, x: Code, *dots: Code, exact: Code | None = None) -> Code:
    kind = call.kind
    if (
        len(dots) == 1
        and (dots[0].kind.text or dots[0].kind.number)
        and not call.translator.careful
    ):
        key, there = dots[0].one, bool(kind) and "NULL" not in kind.modes
        if x.kind.frame and key.kind.text and there:
            return _column(call, x, key.text)
        if x.kind.frame and kind.vector:
            text = f"{x}.iloc[:, {place(call.translator, key)}]"
            return call.result(text, "vector", frame=x.text, fresh=False)
        if x.kind.list and key.kind.text and x.kind.named and there:
            return _part(call, x, key.text)
        vector = x.array and x.kind.rank == 0 and not x.may_hold_none
        if key.kind.number and ((x.kind.list and x.kind.bare) or vector):
            return call.result(f"{x}[{place(call.translator, key)}]", fresh=False)
        if x.series and (x.kind.number or x.complete) and (key.kind.number or not x.frame):
            part = f"[{key.text}]" if key.kind.text else f".iloc[{place(call.translator, key)}]"
            return call.result(f"{x}{part}", "scalar")
    if len(dots) > 1:
        words = ", ".join(code.text for code in (x, *dots))
        return call.result(f"base.one(base.index({words}))", "scalar")
    form = recorded(kind, "scalar" if x.kind.atomic else "either")
    return call.result(f"base.element({x.text}, {dots[0].text})", form, fresh=False)


def _part(call: Call, x: Code, key: str) -> Code:
    """A part of a list. A package's result may hold one named number as a Series."""
    kind = call.kind or x.kind.part(Code(key).constant or "")
    text = f"{x}[{key}]"
    if x.kind.classes and kind.single and kind.named:
        return Code(text, kind, "either", fresh=False)
    return Code(text, kind, recorded(kind), fresh=False)


@rule("$", quoted="name", watch="direct")
def dollar(call: Call, x: Code, name: Node) -> Code:
    word, names = name.word, x.kind.names
    if x.kind.is_a("error") and word == "message":
        return call.result(f"str({x.text})", "scalar")
    if x.kind.only("environment"):
        raise NoRule("There is no rule for environments.")
    if word not in names and len(starts := [key for key in names if key.startswith(word)]) == 1:
        word = starts[0] if call.kind and "NULL" not in call.kind.modes else word
    if (
        "NULL" in call.kind.modes
        or not x.kind.only("list")
        or (word not in names and not call.kind)
    ):
        form = recorded(call.kind, "either")
        return call.result(f"base.element({x.text}, {literal(word)})", form, fresh=False)
    return (_column if x.kind.frame else _part)(call, x, literal(word))


@rule("named_value()", quoted="x", gives="vector")
def named_value(call: Call, x: Node) -> Code:
    """One element with its name, which a Python scalar would lose."""
    t = call.translator
    careful, t.careful = t.careful, True
    try:
        code = t.code(x)
    finally:
        t.careful = careful
    return Code(code.text, code.kind or Kind(), "either")
