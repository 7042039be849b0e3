"""What the tidyverse's verbs share: choosing columns, groups, and expressions in columns."""

import re
from collections.abc import Callable, Mapping, Sequence
from keyword import iskeyword

from rref.port.code import Code, NoRule, literal, tidy
from rref.port.registry import imports, rule
from rref.port.syntax import Kind, Node
from rref.port.translator import Call, recorded

imports("tidy", "from pycrr.compat import tidy")
imports("re", "import re")

TABLE = "the table"  # a name that no script can have, bound to the table inside a verb
_PATTERNS = {"starts_with": "^{}", "ends_with": "{}$", "contains": "{}"}
# Functions that give the same for a row whatever its group.
_ROW_BY_ROW = re.compile(
    r"[-+*/^(~&|!<>=]+|%/?%|if_?else|case_when|coalesce|is\.na|log|exp|sqrt|abs|round|floor"
    r"|ceiling|pmin|pmax|as\.(numeric|integer|character)|paste0?"
)


def groups(kind: Kind) -> list[str] | None:
    """The columns that a table is grouped by, or None if it is by row."""
    found = {tuple(one.get("groups", ())) for one in kind.seen}
    if len(found) != 1:
        raise NoRule("R's run did not show one grouping for this table.")
    return None if kind.is_a("rowwise_df") else list(found.pop())


def needs_groups(data: Code, nodes: Sequence[Node]) -> bool:
    calls = {part.head for node in nodes for part in node.walk() if part.type == "call"}
    return groups(data.kind) != [] and not all(map(_ROW_BY_ROW.fullmatch, calls))


def names(data: Code, nodes: Sequence[Node]) -> list[str] | None:
    """The columns, if the script names each one outright."""
    parts = [part for node in nodes for part in (node.args if node.head == "c" else [node])]
    known = all(part.word and part.word in data.kind.names for part in parts)
    return [part.word for part in parts] if known else None


def chosen(call: Call, data: Code, nodes: Sequence[Node]) -> str:
    """Source for the list of columns that a selection picks from `data`."""
    if (plain := names(data, nodes)) is not None:
        return literal(plain)
    return f"tidy.columns({', '.join([data.text, *(_choice(call, data, x) for x in nodes)])})"


def _choice(call: Call, data: Code, node: Node) -> str:
    parts = (_choice(call, data, x) for x in node.args)
    if node.word and node.word in data.kind.names:
        return literal(node.word)
    match node.head:
        case "(" | "all_of":
            return next(parts)
        case "-" | "!" if len(node.args) == 1:
            return f"tidy.Not({next(parts)})"
        case "c" | "|" | "vars":
            return f"[{', '.join(parts)}]"
        case ":":
            return f"slice({', '.join(parts)})"
        case "everything":
            return f"list({data}.columns)"
        case "any_of" | "one_of":
            return f"[x for x in base.vec([{', '.join(parts)}]) if x in {data}.columns]"
        case "where":
            return column_function(call, node.args[0])
        case "matches":
            return f"strings.regex({next(parts)}, ignore_case=True)"
        case "starts_with" | "ends_with" | "contains" if len(node.args) == 1:
            if node.args[0].type != "character":
                raise NoRule(f"The rule for {node.head} takes text between quotes.")
            pattern = _PATTERNS[node.head].format(re.escape(node.args[0].word))
            return f"re.compile({pattern!r}, re.IGNORECASE)"
    return call.code(node).listed


def local(call: Call, data: Code) -> Code:
    """The table as the argument of a lambda."""
    return Code(call.local("df"), data.kind, fresh=False)


def piped(call: Call, data: Code, make: Callable[[Code], str]) -> str:
    """Source that uses the table more than once, without computing it again."""
    if data.text.isidentifier():
        return make(data)
    table = local(call, data)
    text = make(table)
    if len(re.findall(rf"(?<![\w.'\"]){table}(?![\w'\"])", text)) == 1 and "lambda" not in text:
        return make(data)
    return f"{data}.pipe(lambda {table}: {text})"


def inside(call: Call, table: Code, node: Node, made: Mapping[str, Kind] | None = None) -> Code:
    """An expression in the columns of `table`, to be evaluated later."""
    with call.binding({TABLE: table, ".data": table}):
        code = call.translator.inline(lambda: call.within(table, node, made))
    if code is None:
        raise NoRule(f"This argument of {call.name} cannot be written as one expression.", node)
    return code


def the_table(call: Call) -> Code:
    if not call.knows(TABLE):
        raise NoRule(f"There is a rule for {call.name} only inside a verb of dplyr.")
    return call.code(Node("name", TABLE))


def as_column(code: Code, table: Code) -> str:
    """Source for values that pandas can put in a column of `table`."""
    if code.scalar or code.frame == table.text:
        return tidy(code.text)
    if code.kind.vector and code.kind.bare and not code.frame and 1 not in code.kind.sizes:
        return tidy(code.text)
    return f"tidy.column({code.text})"


def as_mask(call: Call, table: Code, nodes: Sequence[Node]) -> str:
    """Source for the rows in which every test is true."""

    def mask(code: Code) -> str:
        return str(code) if code.sure and code.frame else f"tidy.holds({code.text}, len({table}))"

    return " & ".join(mask(inside(call, table, node)) for node in nodes)


def keywords(parts: Mapping[str, str]) -> str:
    """Named arguments, whatever the names."""
    if all(x.isascii() and x.isidentifier() and not iskeyword(x) and x != "self" for x in parts):
        return ", ".join(f"{name}={text}" for name, text in parts.items())
    return f"**{mapping(parts)}"


def mapping(parts: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{literal(name)}: {text}" for name, text in parts.items()) + "}"


def title(node: Node) -> str:
    """The name of the column that an argument makes."""
    if any(x.head == "!" and x.args[0].head == "!" for x in node.walk()):
        raise NoRule("There is no rule for !!.", node)
    return node.label or node.word or node.source()


def column_function(call: Call, function: Node, extra: Sequence[Node] = ()) -> str:
    """Source for a function of one column, of any type."""
    name = call.local("x")
    item = Code(name, Kind(), frame=name, fresh=False)
    return f"lambda {name}: {tidy(call.applied(function, item, extra=extra).text)}"


@rule("across", package="dplyr", quoted="*", watch="none", gives="vector")
def across(call: Call, _cols: Node, _fns: Node, *dots: Node, _names: Node | None = None) -> str:
    table = the_table(call)
    keys = [call.node.call("-", Node("name", key)) for key in groups(table.kind) or ()]
    picked = chosen(call, table, [_cols] if names(table, [_cols]) else [_cols, *keys])
    if _fns.head == "list":
        listed = enumerate(_fns.args, 1)
        change = mapping({x.label or str(i): column_function(call, x, dots) for i, x in listed})
    else:
        change = column_function(call, _fns, dots)
    pattern = f", {call.code(_names).text}" if _names else ""
    return f"tidy.across({table}, {picked}, {change}{pattern})"


@rule("if_any if_all", package="dplyr", quoted="*", watch="none", gives="vector")
def any_or_all(call: Call, _cols: Node, _fns: Node) -> str:
    tests = across(call, _cols, _fns)
    return f"tidy.together({tests}, {'|' if call.name == 'if_any' else '&'!r})"


@rule("pick c_across", package="dplyr", quoted="*", watch="none")
def pick(call: Call, *dots: Node) -> Code:
    text = f"{the_table(call)}[{chosen(call, the_table(call), dots)}]"
    text += ".to_numpy().ravel('F')" * (call.name == "c_across")
    return call.result(text, "vector" if call.name == "pick" else recorded(call.kind, "either"))


@rule("across", package="dplyr", quoted="*", watch="none")
def bare_across(call: Call, _cols: Node) -> Code:
    return call.instead("pick", _cols)
