"""Vectors, lists, factors and matrices: making them, their shape and type, order and sets.

A rule that returns None leaves the call to the helper that is declared after it.
"""

from collections.abc import Sequence

from pycrr.compat import base
from rref.port.code import Code, NoRule, array_of, literal
from rref.port.registry import adapter, dots_source, rule
from rref.port.rules.control import counted
from rref.port.rules.operators import number, spelled
from rref.port.syntax import ASSIGNMENTS, Kind, Node
from rref.port.translator import Call, Target, Translator, control


def spread(call: Call, nodes: Sequence[Node]) -> list[Code]:
    return [call.argument(node) for node in nodes if node.type != "empty"]


def with_dots(function: str, codes: Sequence[Code], *more: str, taken: Sequence[str] = ()) -> str:
    words = [*dots_source(codes, taken), *filter(None, more)]
    return f"{function}({', '.join(words + ['**options'] * any(x.dots for x in codes))})"


@rule("c", watch="direct", quoted="*")
def combine(call: Call, *dots: Node) -> Code:
    codes, kind = spread(call, dots), call.kind
    if not codes:
        return call.result("None", "scalar")
    if kind.number:  # to the helper, truth values beside nothing but NaN would stay truth values
        codes = list(map(number, codes))
    numbers = all(x.kind.number or x.blank for x in codes)
    alike = numbers or all(x.kind.text for x in codes) or all(x.sure for x in codes)
    if "character" in kind.modes:
        codes = list(map(spelled, codes))
    labels = [x.label for x in codes]
    if len(codes) == 1 and not labels[0] and codes[0].kind.vector and not codes[0].kind.classes:
        return codes[0]
    if alike and all(x.scalar for x in codes):
        if all(labels) and len(set(labels)) == len(labels):
            pairs = ", ".join(f"{literal(x.label)}: {x.text}" for x in codes)
            return call.result(f"pd.Series({{{pairs}}})", "vector")
        if not kind.ever("named") and not any(labels):
            return _written_out(codes, kind)
    if numbers and kind.bare and all(x.scalar or (x.array and x.kind.rank == 0) for x in codes):
        return call.result(f"np.r_[{', '.join(x.text for x in codes)}]", "vector")
    if kind.ever("named"):  # a scalar has lost its name, which the helper's form keeps
        codes = [
            call.instead("named_value()", x.node).but(label="")
            if x.scalar and x.kind.named and not x.label and x.node and x.node.type == "call"
            else x
            for x in codes
        ]
    text = with_dots("base.c", codes)
    if kind.vector and kind.named and not any(x.label or x.series for x in codes):
        text = f"base.with_names({text})"
    return call.result(text, "vector" if kind and "NULL" not in kind.modes else "either")


def _written_out(codes: Sequence[Code], kind: Kind) -> Code:
    """An array of single values. Doubles that R spells as 1e+05 must not look like integers."""
    complete, dtype = all(x.never_na for x in codes), ""
    if codes[0].kind.text:
        dtype = "" if complete else "object"
    elif any(
        x.whole and "e" in (spelled(x).constant or "") for x in codes if x.kind.only("double")
    ):
        dtype = "float"
    real = dtype == "float" or any(x.real for x in codes)
    whole = not real and all(x.whole for x in codes)
    elements = f"[{', '.join(x.text for x in codes)}]"
    return array_of(elements, kind, dtype, whole=whole, real=real, complete=complete)


@rule("list", watch="direct", quoted="*", gives="vector")
def make_list(call: Call, *dots: Node) -> str:
    codes = [x if x.dots else call.translator.kept(x).passed for x in spread(call, dots)]
    labels = [code.label for code in codes]
    if codes and all(labels) and len(set(labels)) == len(labels):
        return "{" + ", ".join(f"{literal(x.label)}: {x.text}" for x in codes) + "}"
    if any(labels) or any(x.dots for x in codes):
        return with_dots("base.make_list", codes)
    return f"[{', '.join(code.text for code in codes)}]"


@rule(": seq_len seq_along", watch="direct", quoted="*")
def sequence(call: Call, first: Node, last: Node | None = None) -> Code:
    if span := counted(call.translator, call.node):
        start = "" if span[0] == "0" else f"{span[0]}, "
        return call.result(f"np.arange({start}{span[1].plus(1).text})", "vector", whole=True)
    if last is None:
        size = call.code(first if call.name == "seq_len" else first.call("length", first))
        return call.result(f"np.arange(1, {size.integer} + 1)", "vector", whole=True)
    text = f"base.colon({call.code(first).text}, {call.code(last).text})"
    return call.result(text, "vector", whole=call.kind.only("integer"))


@rule("rep", gives="vector", quoted="dots")
def repeat(
    call: Call, x: Code, times: Code | None = None, *dots: Node, each: Code | None = None
) -> Code | None:
    plain, count = x.kind.number or x.blank or x.sure, times or each
    if dots or not call.kind.bare or not plain or (times and each) or not (count and count.scalar):
        return None
    if x.scalar:
        text = f"np.full({count.integer.text}, {x.text})"
    elif x.array and x.kind.rank == 0:
        text = f"np.{'tile' if times else 'repeat'}({x.listed}, {count.integer.text})"
    else:
        return None
    return x.held(text, form="vector", fresh=True, least=0)


@rule("numeric double integer logical character")
def blank(call: Call, length: Code | None = None) -> Code:
    size, truths = length.integer.text if length else "0", call.name == "logical"
    if call.name == "character":
        return call.result(f"np.full({size}, '', dtype=object)", "vector", complete=True)
    text = f"np.zeros({size}{', dtype=bool' * truths})"
    return call.result(text, "vector", complete=True, real=not truths)


@rule("vector", gives="vector")
def vector(call: Call, mode: Code | None = None, length: Code | None = None) -> str | None:
    if mode and mode.constant == "list":
        return f"[None] * {length.integer}" if length else "[]"
    return None


@rule("length", watch="direct")
def length(call: Call, x: Code) -> Code:
    if x.kind.frame:
        text = f"{x}.shape[1]"
    elif x.form == "vector" and (x.kind.vector or x.kind.list):
        text = f"len({x.text})"
    else:
        text = f"{x}.size" if x.kind.atomic and x.kind.rank else f"base.length({x.text})"
    return call.result(text, "scalar", whole=True)


@rule("nrow ncol NROW NCOL")
def extent(call: Call, x: Code) -> Code:
    rows = call.name.lower() == "nrow"
    if x.kind.frame:
        return call.result(f"len({x.text})" if rows else f"{x}.shape[1]", "scalar", whole=True)
    # A matrix with one row left is a vector, whose nrow is NULL.
    return call.result(f"base.{call.name}({x.text})", "scalar", whole=True)


@rule("names", watch="direct", quoted="x")
def names(call: Call, x: Node) -> Code:
    if (
        x.head in ("which.min", "which.max")
        and (inner := call.code(x.args[0])).series
        and not inner.frame
        and not call.translator.lazy
    ):
        inner = call.named(inner, "scores")
        return call.result(f"{inner}.index[base.arg{x.head[-3:]}({inner.text})]", "scalar")
    code = call.code(x)
    if code.scalar and x.type == "call":
        code = call.instead("named_value()", x)
    elif code.scalar and x.kind.named:
        raise NoRule("The name of a single number is not kept.")
    counted_rows = code.kind.vector and code.kind.named
    function = "row_labels" if counted_rows else "names"
    return call.result(
        f"base.{function}({code.value.text})", "vector" if call.kind.text else "either"
    )


@rule("rownames row.names", gives="vector")
def rownames(call: Call, x: Code) -> str:
    return f"base.rownames({x.text})"


@rule("as.numeric as.double as.vector unname drop unlist", watch="plain", quoted="dots")
def stripped(call: Call, x: Code, *dots: Node) -> Code | None:
    if dots or not x.kind.number or x.form == "either" or not call.kind.bare:
        return None
    if x.scalar:
        return x
    return x.vec if call.kind.rank == 0 else None


@rule("as.numeric as.double as.integer")
def counted_truth(call: Call, x: Code) -> Code | None:
    if not (x.sure and x.kind.vector):
        return None
    if x.scalar:
        return call.result(f"int({x.text})", "scalar", whole=True)
    return call.result(
        f"{x if x.frame else x.vec}.astype(int)", "vector", frame=x.frame, whole=True
    )


@rule("as.character")
def as_text(call: Call, x: Code) -> Code | None:
    return spelled(x) if x.kind.only("double") and x.kind.bare and x.kind.vector else None


@rule("unlist", gives="vector")
def flatten(call: Call, x: Code) -> Code | None:
    """A table is no list, so it stays as it is."""
    return x if x.kind.matrix and x.kind.classes else None


@rule("is.na", watch="direct")
def is_na(call: Call, x: Code) -> Code:
    if x.frame or x.kind.frame:
        return call.result(f"{x}.isna()", "vector", frame=x.frame, complete=True)
    known = x.kind.atomic and x.form != "either"
    text = f"pd.isna({x.text})" if known and x.kind.bare else f"base.is_na({x.text})"
    return call.result(text, x.form, complete=True)


@rule("anyNA", gives="scalar", complete=True)
def any_na(call: Call, x: Code) -> str:
    return f"np.any(base.is_na({x.text}))"


@rule("is.null", watch="direct", gives="scalar", complete=True)
def is_null(call: Call, x: Code) -> str:
    return f"{x} is None"


@rule("is.data.frame is.matrix is.list is.function is.vector", gives="scalar", complete=True)
def is_kind(call: Call, x: Code) -> str:
    table = f"np.ndim({x.text}) == 2"
    if (
        call.name in ("is.data.frame", "is.matrix")
        and x.kind.rank == 2
        and (x.kind.frame or x.kind.matrix)
    ):
        return table if x.kind.frame == (call.name == "is.data.frame") else "False"
    return {
        "is.data.frame": f"base.is_frame({x.text})",
        "is.matrix": f"base.dim({x.text}) is not None and not base.is_frame({x.text})",
        "is.list": f"base.is_list({x.text}) or base.is_frame({x.text})",
        "is.function": f"callable({x.text})",
        "is.vector": f"base.dim({x.text}) is None and not base.is_factor({x.text})",
    }[call.name]


@rule("inherits is", gives="scalar", complete=True)
def inherits(call: Call, x: Code, what: Code) -> str | None:
    tests = {"try-error": "isinstance({}, base.TryError)", "error": "isinstance({}, Exception)"}
    tests |= {"data.frame": "base.is_frame({})", "factor": "base.is_factor({})"}
    return tests[what.constant].format(x.text) if what.constant in tests else None


@rule("class", gives="either")
def class_of(call: Call, x: Code) -> str | None:
    known = {one["classes"][0] for one in x.kind.seen if "classes" in one} - {"try-error"}
    if len(known) == 1 and x.kind.only("list", "character") and not x.kind.frame:
        return f"'try-error' if isinstance({x.text}, base.TryError) else {literal(known.pop())}"
    if (
        x.kind.only("double", "character", "factor", "logical") and x.kind.rank == 0
    ) or x.kind.classes == ("data.frame",):
        return f"base.class_of({x.text})"
    return None


@rule("exists", gives="scalar", complete=True)
def exists(call: Call, x: Code) -> str:
    t = call.translator
    if not isinstance(x.constant, str) or t.scope.parent:
        raise NoRule("The rule for exists needs a name written out, outside any function.")
    return f"{literal(t.names[x.constant])} in globals()"


@rule("get", gives="either", fresh=False)
def get(call: Call, x: Code) -> str:
    where = "(globals() | locals())" if call.translator.scope.parent else "globals()"
    return f"{where}[{x.one}.replace('.', '_')]"


@rule("expression quote", quoted="*", watch="none", gives="scalar")
def held_code(call: Call, expr: Node) -> str | None:
    """Code that is only evaluated is written out where that happens."""
    return "None" if call.translator.scope.only_in(call.node, "eval") else None


@control("eval")
def evaluate(t: Translator, node: Node, target: Target) -> None:
    expr, *where = node.args
    sets = [x for x in t.scope.chain()[-1].nodes() if x.head in ASSIGNMENTS and expr.type == "name"]
    values = [x.args[1] for x in sets if x.args[0].root == expr.word]
    expr = values[0] if len(values) == 1 else expr
    if where or len(expr.args) != 1:
        raise NoRule("There is no rule for code that the script builds and evaluates.")
    if expr.head in ("expression", "quote"):
        t.statement(expr.args[0].labelled(""), target)
    elif expr.head in ("as.symbol", "as.name") and not values:
        t.statement(node.call("get", *expr.args, kind=node.kind), target)
    else:
        raise NoRule("There is no rule for code that the script builds and evaluates.")


@rule("unclass", watch="direct")
def unclass(call: Call, x: Code) -> Code | None:
    """A table is already its matrix in the port."""
    return x if x.kind.atomic and (x.kind.is_a("table") or not x.kind.classes) else None


@rule("which.min which.max")
def which_extreme(call: Call, x: Code) -> Code:
    if x.form == "vector" and x.kind.number and x.kind.rank == 0 and call.kind.single:
        function = "np.nanarg" if x.kind.only("integer") else "base.arg"
        text = f"{function}{call.name[-3:]}({x.listed}) + 1"
        return call.result(text, "scalar", whole=True)
    return call.result(f"base.{call.name.replace('.', '_')}({x.value.text})", "vector")


@rule("which")
def which(call: Call, x: Code) -> Code | None:
    if x.sure and x.kind.vector and x.form == "vector" and call.kind.bare:
        return call.result(f"np.flatnonzero({x.text}) + 1", "vector", whole=True)
    return None


@rule("rev")
def reverse(call: Call, x: Code) -> Code | None:
    return x.held(f"{x}[::-1]", fresh=False) if x.array and x.kind.rank == 0 else None


def levelled(x: Code) -> Code:
    """Computed numbers as a factor, whose levels R spells by their type, which Python may lose."""
    as_read = x.frame and not x.real
    if as_read or not (x.kind.number and x.kind.vector) or len(x.kind.modes) > 1:
        return x
    if (doubles := x.kind.only("double")) or not x.whole:
        kind = Kind(tuple({**one, "mode": "factor"} for one in x.kind.seen))
        return x.but(f"base.factor({x.text}, doubles={doubles})", kind=kind, whole=False, frame="")
    return x


@rule("factor as.factor")
def computed_factor(call: Call, x: Code) -> Code | None:
    return None if (made := levelled(x)) is x else made.but(form="vector", fresh=True)


@rule("matrix", gives="vector")
def matrix(
    call: Call,
    data: Code | None = None,
    nrow: Code | None = None,
    ncol: Code | None = None,
    byrow: Code | None = None,
) -> Code | None:
    if not (nrow or ncol) or (byrow and byrow.constant is None):
        return None
    shape = ", ".join(x.integer.text if x else "-1" for x in (nrow, ncol))
    if nrow and ncol and (not data or (data.scalar and (data.kind.number or data.blank))):
        if data and data.constant == 0:
            return call.result(f"np.zeros(({shape}))", "vector", real=True, complete=True)
        fill = data.text if data else "np.nan"
        return call.result(f"np.full(({shape}), {fill})", "vector", real=not data or data.real)
    if data and data.array and data.kind.rank == 0 and data.kind.sizes == call.kind.sizes:
        order = "" if byrow and byrow.constant else ", order='F'"
        return data.held(f"{data}.reshape({shape}{order})")
    return None


@rule("structure", gives="vector", fresh=False)
def structure(call: Call, _Data: Code, *dots: Code) -> str | None:
    given = {x.label.strip(".").lower(): x for x in dots}
    classes = given.pop("class", None)
    text = _Data.text
    for key in ("dim", "dimnames", "names"):
        text = f"base.set_{key}({text}, {given.pop(key).text})" if key in given else text
    if call.kind.frame and given.keys() <= {"row.names"}:
        rows = f", row_names={given['row.names'].text}" if call.kind.ever("rownames") else ""
        return f"base.data_frame({text}, check_names=False{rows})"
    if (
        call.kind.factor
        and len(given) == 1
        and (levels := given.get("levels") or given.get("label"))
    ):
        return f"base.factor(base.index({levels.text}, {text}), {levels.text})"
    return None if given or classes else text


@rule("formula as.formula", quoted="dots")
def as_formula(call: Call, x: Code, *dots: Node) -> Code | None:
    return x.one if x.kind.text or x.kind.only("formula") or not x.kind else None


@rule("deparse format as.character", on="formula")
def formula_text(call: Call, x: Code, *dots: Code) -> Code:
    if call.name == "as.character":
        return call.result(f"base.formula_parts({x.text})", "vector")
    return call.result(x.text, "scalar")


@rule("isFALSE", gives="scalar", complete=True)
def is_false(call: Call, x: Code) -> str:
    return f"base.is_logical({x.text}) and base.is_true(base.negate({x.text}))"


_VECTORS = """
    seq rep rep_len rev append order sort rank unique union intersect setdiff which diff
    tabulate rle vector lengths factor as.factor ordered levels relevel droplevels interaction
    gl cut intToBits modifyList unsplit
    colnames dimnames dim make.unique as.list replace head tail matrix array as.matrix t aperm
    crossprod tcrossprod solve chol kronecker diag row col type.convert
"""
adapter(base, _VECTORS, gives="vector")
adapter(base, "duplicated upper.tri lower.tri", gives="vector", complete=True)
adapter(base, {"setNames": "set_names", "seq.int": "seq", "rep.int": "rep"}, gives="vector")
adapter(base, {"data.matrix": "data_matrix", "as.array": "copy"}, gives="vector")
adapter(base, "as.numeric as.integer as.character as.logical as.vector make.names", gives="same")
adapter(base, {"as.double": "as_numeric"}, gives="same")
adapter(base, "unlist unname drop xor findInterval bitwAnd", gives="either")
_TESTS = "is.numeric is.character is.logical is.factor nlevels anyDuplicated setequal identical"
adapter(base, _TESTS, gives="scalar", complete=True)
adapter(base, {"isTRUE": "is_true", "all.equal": "all_equal"}, gives="scalar", complete=True)
adapter(base, "det reformulate", gives="scalar")
