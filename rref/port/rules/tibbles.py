"""Making tibbles, and dplyr's functions of columns."""

from functools import partial

from rref.port.code import Code, literal
from rref.port.registry import left_out, noise, rule
from rref.port.rules.columns import mapping, the_table, title
from rref.port.syntax import Kind, Node
from rref.port.translator import Call

of_columns = partial(rule, package="dplyr tidyr")
left_out("glimpse spec problems", "inspects")
noise(r"^# (A tibble|Groups|Rowwise):.*$")
noise(r"^# (…|\.\.\.|ℹ|i) .*(\n#  .*)*$")


@rule("tibble data_frame", quoted="dots", watch="deparsed", gives="vector")
def tibble(call: Call, *dots: Node) -> str | None:
    parts, known = dict[str, str](), dict[str, Code]()
    for i, node in enumerate(dots):
        with call.binding(known):
            code = call.code(node)
        if code.kind.frame:
            return None
        if any(
            x.type == "name" and x.value == title(node)
            for rest in dots[i + 1 :]
            for x in rest.walk()
        ):
            code = known[title(node)] = call.named(code.value, title(node))
        parts[title(node)] = code.listed if code.array else code.text
    return f"tidy.tibble({mapping(parts)})"


@rule("tribble", quoted="dots", watch="none", gives="vector")
def tribble(call: Call, *dots: Node) -> str:
    names = [node.args[0].word for node in dots if node.head == "~"]
    cells = [call.code(node).one.text for node in dots[len(names) :]]
    rows = [f"[{', '.join(cells[i : i + len(names)])}]" for i in range(0, len(cells), len(names))]
    return f"pd.DataFrame([{', '.join(rows)}], columns={literal(names)})"


@rule("as_tibble as.tibble", quoted="x", gives="vector")
def as_tibble(call: Call, x: Node, *, rownames: Code | None = None) -> str | None:
    table = call.code(x)
    if table.kind.is_a("table") or not call.kind.names:
        return None
    if not table.kind.frame:
        table = call.code(call.node.call("as.data.frame", x, kind=Kind()))
    return f"{table}.reset_index({f'names={rownames.text}' if rownames else 'drop=True'})"


@rule("rownames_to_column", gives="vector")
def rownames_to_column(call: Call, _data: Code, var: Code | None = None) -> str:
    named = "" if _data.kind.ever("rownames") else ".rename(index=lambda i: str(i + 1))"
    return f"{_data}{named}.reset_index(names={var.text if var else repr('rowname')})"


@rule("column_to_rownames", gives="vector")
def column_to_rownames(call: Call, _data: Code, var: Code | None = None) -> str:
    return f"{_data}.set_index({var.text if var else repr('rowname')}).rename_axis(None)"


@of_columns("n", watch="none")
def n(call: Call) -> Code:
    return Code(f"len({the_table(call)})", Kind.of("integer"), "scalar", whole=True)


@of_columns("row_number min_rank dense_rank", gives="vector")
def rank(call: Call, x: Code | None = None) -> str:
    if x is None:
        return f"np.arange(1, len({the_table(call)}) + 1)"
    method = {"row_number": "first", "min_rank": "min", "dense_rank": "dense"}[call.name]
    return f"tidy.collated(pd.Series({x.text})).rank(method={method!r}).to_numpy()"


@of_columns("desc", quoted="x")
def desc(call: Call, x: Node) -> Code | None:
    return call.instead("-", x) if call.code(x).kind.number else None


@of_columns("n_distinct", gives="scalar")
def n_distinct(call: Call, x: Code, *, na_rm: Code | None = None) -> str:
    return f"{x if x.series else f'pd.Series({x.text})'}.nunique(dropna={na_rm or False})"


@of_columns("first last nth", gives="scalar")
def nth(call: Call, x: Code, n: Code | None = None) -> str | None:
    if not x.kind.atomic or x.kind.factor or (n and n.constant is None):
        return None
    at = n.constant - (n.constant > 0) if n else -(call.name == "last")
    return f"{x}.iloc[{at}]" if x.series else f"{x.vec}[{at}]"


@of_columns("lag lead", gives="vector")
def shift(call: Call, x: Code, n: Code | None = None, default: Code | None = None) -> str:
    by = f"{'-' * (call.name == 'lead')}{n.integer if n else 1}"
    return f"tidy.shift({x.text}, {by}{f', {default.one.text}' if default else ''})"


@rule("if_else fifelse", package="dplyr data.table", gives="vector")
def if_else(call: Call, condition: Code, true: Code, false: Code) -> str:
    return f"tidy.if_else({condition.text}, {true.text}, {false.text})"


@of_columns("between", quoted="*")
def between(call: Call, x: Node, left: Node, right: Node) -> Code:
    sides = ((">=", left), ("<=", right))
    tests = (
        call.node.call(op, x.labelled(""), end.labelled(""), kind=call.kind) for op, end in sides
    )
    return call.instead("&", *tests)


@of_columns("case_when", quoted="dots", watch="formulas", gives="vector")
def case_when(call: Call, *dots: Node, _default: Code | None = None) -> str | None:
    if any(node.head != "~" for node in dots):
        return None
    cases = [f"({call.code(x.args[0]).text}, {call.code(x.args[1]).text})" for x in dots]
    return f"tidy.case_when({', '.join(cases)}{f', default={_default.text}' if _default else ''})"


@of_columns("coalesce", gives="vector")
def coalesce(call: Call, *dots: Code) -> str:
    return f"tidy.coalesce({', '.join(x.text for x in dots)})"


@of_columns("na_if", gives="vector")
def na_if(call: Call, x: Code, y: Code) -> str:
    return f"tidy.case_when((base.compare({x.text}, '==', {y.one}), None), default={x.text})"


@of_columns("recode", gives="vector")
def recode(call: Call, _x: Code, *dots: Code, _default: Code | None = None) -> str | None:
    if not all(x.label and not x.label.startswith(".") for x in dots):
        return None
    changes = mapping({x.label: x.one.text for x in dots})
    return f"tidy.recode({_x.text}, {changes}{f', {_default.one.text}' if _default else ''})"
