"""Data frames and tables, in base R."""

from collections.abc import Sequence
from dataclasses import replace

from pycrr.compat import base
from rref.port.code import Code, NoRule, literal
from rref.port.registry import adapter, rule
from rref.port.rules.operators import spelled
from rref.port.rules.vectors import levelled, spread, with_dots
from rref.port.scope import Variable
from rref.port.syntax import Kind, Node
from rref.port.translator import CONSTANTS, DROP, Call, Target, Translator, control

_OPTIONS = ("row_names", "check_names", "stringsAsFactors")


def _titled(codes: Sequence[Code], deparse: bool = False) -> list[Code]:
    """R names an unnamed vector after its variable, or with `deparse` after any code."""
    return [
        x.but(label=x.node.source() if deparse and not x.node.word else x.node.word)
        if not x.label
        and x.node
        and (deparse or x.node.type == "name")
        and not x.kind.rank
        and not x.kind.only("list")
        and not x.dots
        else x
        for x in codes
    ]


def _options(**given: Code | None) -> list[str]:
    return [f"{key}={code.text}" for key, code in given.items() if code]


@rule("data.frame", watch="deparsed", quoted="dots", gives="vector")
def data_frame(
    call: Call,
    *dots: Node,
    row_names: Code | None = None,
    check_names: Code | None = None,
    stringsAsFactors: Code | None = None,
) -> str:
    codes = _titled(spread(call, dots), deparse=True)
    codes = [base_table(x) if x.kind.is_a("table") else x for x in codes]
    if stringsAsFactors and stringsAsFactors.constant is False:
        stringsAsFactors = None
    vectors = [x for x in codes if not x.scalar]
    plain = all(x.array and x.kind.rank == 0 and x.kind.sizes == call.kind.sizes for x in vectors)
    if (
        plain
        and vectors
        and not (row_names or stringsAsFactors)
        and tuple(x.label for x in codes) == call.kind.names
    ):
        return "pd.DataFrame({" + ", ".join(f"{literal(x.label)}: {x.listed}" for x in codes) + "})"
    more = _options(row_names=row_names, check_names=check_names, stringsAsFactors=stringsAsFactors)
    codes = [
        x.but(f"base.numbered({x.text})") if x.kind.matrix and x.kind.bare and not x.label else x
        for x in codes
    ]
    return with_dots("base.data_frame", codes, *more, taken=_OPTIONS)


def base_table(x: Code) -> Code:
    return x.but(f"base.table_frame({x.text})", label=x.node.label if x.node else "", kind=Kind())


@rule("as.data.frame as.data.frame.table", on="table", gives="vector")
def table_frame(
    call: Call, x: Code, *, responseName: Code | None = None, stringsAsFactors: Code | None = None
) -> str:
    more = _options(responseName=responseName, stringsAsFactors=stringsAsFactors)
    return f"base.table_frame({', '.join([x.text, *more])})"


rule("as.data.frame.table", gives="vector")(table_frame)


@rule("as.data.frame as.data.frame.matrix", watch="unchanged", gives="vector")
def as_data_frame(
    call: Call, x: Code, row_names: Code | None = None, *, stringsAsFactors: Code | None = None
) -> Code | str:
    if x.kind.frame and not row_names:
        return x
    more = _options(row_names=row_names, stringsAsFactors=stringsAsFactors)
    more += [f"name={literal(x.node.source())}"] if x.kind.vector and x.node else []
    return f"base.as_data_frame({', '.join([x.value.text, *more])})"


@rule("cbind rbind cbind.data.frame rbind.data.frame", quoted="dots", gives="vector")
def bind(
    call: Call,
    *dots: Node,
    stringsAsFactors: Code | None = None,
    deparse_level: Code | None = None,
    make_row_names: Code | None = None,
) -> str:
    codes, name, kind = spread(call, dots), call.name[:5], call.kind
    if call.name != name and any(x.dots or x.kind.list for x in codes):
        return with_dots(f"base.{name}_data_frame", codes)
    if not (deparse_level and deparse_level.constant == 0) and not (kind.frame and name == "rbind"):
        codes = _titled(codes, deparse=kind.frame)
    codes = list(map(spelled, codes)) if kind.text else codes
    lines = all(x.array and x.kind.number and x.kind.rank == 0 for x in codes)
    if kind.bare and lines and len({x.kind.sizes for x in codes}) == 1:
        stack = "column_stack" if name == "cbind" else "array"
        return f"np.{stack}([{', '.join(x.listed for x in codes)}])"
    tables = any(x.kind.ever("dim") and x.kind.ever("named") for x in codes)
    plain = kind.frame and not any(x.kind.ever("rownames") for x in codes) and "." not in call.name
    frame = f"frame={kind.frame}" if kind and (tables or kind.frame) and not plain else ""
    if (
        kind
        and not kind.frame
        and not kind.atomic
        and any("data.frame" in x.get("classes", ()) for x in kind.seen)
    ):
        frame = ""
    return with_dots(f"base.{name}", [x.value for x in codes], frame, taken=["frame"])


@rule("table", quoted="dots", gives="vector")
def table(
    call: Call,
    *dots: Node,
    useNA: Code | None = None,
    dnn: Code | None = None,
    exclude: Code | None = None,
) -> str:
    more = _options(useNA=useNA, dnn=dnn, exclude=exclude)
    codes = [x.vec if x.kind.matrix else x for x in spread(call, dots)]
    codes = codes if exclude else list(map(levelled, codes))
    return with_dots("base.table", _titled(codes), *more, taken=["useNA", "dnn", "exclude"])


@rule("ftable", gives="vector")
def flat_table(call: Call, x: Code) -> str | None:
    return f"base.ftable({x.text})" if x.kind.is_a("table") and x.kind.rank else None


@rule("with", watch="masked", quoted="expr")
def with_data(call: Call, data: Code, expr: Node) -> Code:
    return call.within(call.named(data, "table"), expr)


@rule("subset", watch="masked", quoted="subset select", gives="vector", fresh=False)
def subset(call: Call, x: Code, subset: Node | None = None, select: Node | None = None) -> str:
    x = call.named(x, "table")
    text = x.value.text
    if subset:
        mask = call.within(x, subset) if x.kind.frame else call.code(subset)
        plain = mask.frame == x.text and mask.sure
        text = f"{x}[{mask.text}]" if plain else f"base.subset({text}, {mask.text})"
    if select:
        if all(
            part.type == "name" and part.value in x.kind.names
            for part in (select.args if select.head == "c" else [select])
        ):
            return f"{Code(text)}[{literal([part.value for part in select.args or [select]])}]"
        places = {
            word: Code(
                f"{x}.columns.get_loc({literal(word)}) + 1",
                Kind.of("integer"),
                "scalar",
                whole=True,
            )
            for word in x.kind.names
        }
        with call.binding(places):
            return f"base.index({text}, ..., {call.code(select).text}, drop=False)"
    return text


@rule("transform", watch="masked", quoted="dots", gives="vector")
def transform(call: Call, _data: Code, *dots: Node) -> str:
    data = call.named(_data, "table")
    text = data.text
    for node in dots:
        text = f"base.assign_element({text}, {literal(node.label)}, {call.within(data, node).text})"
    return text


@rule("within", watch="masked", quoted="expr", gives="vector")
def within(call: Call, data: Code, expr: Node) -> str:
    name = call.translator.names.new("table")
    call.emit(f"{name} = {data}.copy()")
    table, made = data.but(name), dict[str, Kind]()
    steps = expr.args if expr.head == "{" else (expr,)
    if not all(step.head in ("<-", "=") and step.args[0].word for step in steps):
        raise NoRule("The rule for within covers assignments to whole columns.")
    for left, right in (step.args for step in steps):
        code = call.within(table, right, made)
        call.emit(f"{name} = base.assign_element({name}, {literal(left.word)}, {code.text})")
        made[left.word] = code.kind if not code.scalar else Kind()
    new = [word for word in made if word not in data.kind.names][::-1]  # R adds them last first
    return (
        f"{name}[[*{name}.columns.drop({literal(new)}), *{literal(new)}]]" if len(new) > 1 else name
    )


@control("attach")
def attach(t: Translator, node: Node, target: Target) -> None:
    """The columns that the script uses become variables, unless it has one of that name."""
    used = {x.value for x in t.scope.chain()[-1].nodes() if x.type == "name"}
    table = node.args[0]
    for word in table.kind.names:
        if word in used and word not in t.scope.variables:
            name = replace(table, type="name", value=word, args=(), kind=Kind())
            column = node.call("$", table, name, kind=table.kind.part(word))
            t.statement(node.call("<-", name, column), DROP)


@control("assign")
def assign_by_name(t: Translator, node: Node, target: Target) -> None:
    free = [x for x in node.args if x.label in ("", "x", "value")]
    places = [*free[2:], *(x for x in node.args if x not in free)]
    top = all(x.source() in (".GlobalEnv", "globalenv()", "1") for x in places)
    if len(free) < 2 or not top or (free[0].type != "character" and t.scope.parent and not places):
        raise NoRule("The rule for assign covers the script's top level and names written out.")
    if free[0].type != "character" or (places and t.scope.parent and free[0].word in t.scope.local):
        name = t.code(free[0]).one
        key = literal(t.names[name.constant]) if name.constant else f"{name}.replace('.', '_')"
        t.emit(f"globals()[{key}] = base.copy({t.code(free[1]).passed.text})")
        if name.constant:
            t.scope.chain()[-1].variables[name.constant] = Variable(t.names[name.constant])
        return
    arrow = "<<-" if places and t.scope.parent else "<-"
    t.statement(node.call(arrow, free[0].labelled(""), free[1].labelled("")), DROP)


@control("data")
def package_data(t: Translator, node: Node, target: Target) -> None:
    for word in (x.word for x in node.args if not x.label and x.word not in CONSTANTS):
        t.found.datasets.add(word)
        kind = Kind.union(x.kind for x in t.scope.nodes() if x.type == "name" and x.value == word)
        name = replace(node, type="name", value=word, args=(), kind=Kind())
        t.deliver(
            Code(f"PORT.dataset({literal(word)})", Kind(kind.seen[:1])), Target("assign", name)
        )


@rule("::", quoted="*", watch="none")
def qualified(call: Call, package: Node, name: Node) -> Code:
    if not call.kind or call.kind.only("function"):
        return call.function(call.node, Kind())
    call.translator.found.datasets.add(f"{package.word}::{name.word}")
    return call.result(f"PORT.dataset({literal(f'{package.word}::{name.word}')})")


_TABLES = """
    expand.grid merge na.omit stack xtabs as.table margin.table prop.table addmargins
    split rowsum reshape
"""
adapter(base, _TABLES, gives="vector")
adapter(base, "complete.cases", gives="vector", complete=True)
adapter(base, {"proportions": "prop_table", "marginSums": "margin_table"}, gives="vector")
