"""data.table: ``d[i, j, by]``, ``:=``, and the functions that scripts use beside them.

R's run records no kinds between the brackets, since data.table reads the code there. Joins, keys
and the special names other than .N and .SD have no rule.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from pycrr.compat import datatable
from rref.port.code import Code, NoRule, literal
from rref.port.registry import Formals, adapter, match, noise, rule
from rref.port.rules.columns import column_function, inside, local, mapping, piped
from rref.port.syntax import Kind, Node
from rref.port.translator import Call, recorded

own = partial(rule, package="data.table")
_BRACKETS = Formals(["i", "j", "by", "keyby", "with", "_SDcols"])
_LISTS = (".", "list")
_TESTS = (
    "(",
    "%in%",
    "is.na",
    "duplicated",
    "grepl",
    "==",
    "!=",
    "<",
    ">",
    "<=",
    ">=",
    "%between%",
)

noise(r"^(Empty|Null) data\.table \(.*$")
adapter(datatable, "rbindlist", package="data.table", gives="vector")


@rule("[", on="data.table", quoted="dots", watch="direct")
def brackets(call: Call, x: Code, *dots: Node) -> Code:
    try:
        given = match("data.table's brackets", dots, _BRACKETS)[0]
        return _brackets(call, x, {name: node.labelled("") for name, node in given.items()})
    except NoRule as error:  # with a node of its own, so that a data frame's rule is not tried
        raise NoRule(str(error), replace(error.node or call.node)) from None


def _brackets(call: Call, x: Code, given: Mapping[str, Node]) -> Code:
    i, j, by = given.get("i"), given.get("j"), given.get("by") or given.get("keyby")
    if j and j.head == ":=":
        return _assigned(call, x, j, given)
    if i:
        x = x.but(piped(call, x, lambda y: f"datatable.rows({y.text}, {_chosen(call, y, i)})"))
    if j is None:
        return call.result(x.text, "vector")
    if (columns := _selection(call, x, j, "with" in given)) and not by:
        return call.result(piped(call, x, lambda y: _columns(y, *columns)), "vector")
    if not by and call.kind and not call.kind.frame:
        text = piped(call, x, lambda y: _evaluated(call, y, j, given).value.text)
        return call.result(text, recorded(call.kind, "either"))
    if not (by or call.kind or j.head in (*_LISTS, "lapply")):
        raise NoRule("R's run did not show whether these brackets give a table or a vector.")
    table = local(call, x)
    words = [x.text, f"lambda {table}: {_list(call, table, j, given)}"]
    words += [f"by={_by(call, table, by)}"] if by else []
    return call.result(
        f"datatable.query({', '.join(words)}{', keyed=True' * ('keyby' in given)})", "vector"
    )


def _evaluated(call: Call, table: Code, node: Node, given: Mapping[str, Node]) -> Code:
    """An expression in the columns. Within a group, a column that defines it has one value."""
    by = given.get("by") or given.get("keyby")
    keys = _key_names(call, table, by) if by else []
    words = {x.word for x in node.walk() if x.type == "name"}
    count = Code(f"len({table})", Kind.of("integer"), "scalar", whole=True)
    special = {".N": count}
    if ".SD" in words:
        special[".SD"] = table.but(_subset(call, table, given, keys))
    for key in words & set(keys) & set(table.kind.names):
        kind = Kind(tuple({**one, "size": 1} for one in table.kind.part(key).seen))
        special[key] = Code(f"base.head(base.flat({table}[{literal(key)}]), 1)", kind, "either")
    seen = (
        {**one, "names": [f"{x} (hidden)" if x in special else x for x in one.get("names", ())]}
        for one in table.kind.seen
    )
    with call.binding(special):
        return inside(call, table.but(kind=Kind(tuple(seen))), node)


def _subset(call: Call, table: Code, given: Mapping[str, Node], keys: list[str]) -> str:
    """.SD: the columns in .SDcols, or else all but those that the groups come from."""
    if node := given.get("_SDcols"):
        return _columns(table, *(_selection(call, table, node, True) or ("", False)))
    by = given.get("by") or given.get("keyby")
    if by and not keys:
        keys = [x.word for x in by.walk() if x.type == "name" and x.word in table.kind.names]
    return f"{table}.drop(columns={literal(keys)})" if keys else table.text


def _chosen(call: Call, table: Code, i: Node) -> str:
    """Source for the truth values or the positions in `i`."""
    if i.head == "order":
        if any(x.label for x in i.args):
            raise NoRule("The rule for order in a data.table has no named arguments.", i)
        keys, falling = _signed(i.args)
        words = ", ".join(_evaluated(call, table, x, {}).text for x in keys)
        return f"datatable.order({words}{f', decreasing={falling}' * any(falling)})"
    code = call.code(i) if i.type == "name" and i.word != ".N" else _evaluated(call, table, i, {})
    negates = i.head == "!" and i.args[0].head not in _TESTS
    if negates and not _evaluated(call, table, i.args[0], {}).kind.logical:
        raise NoRule("The rule for data.table takes ! only before a test.", i)
    if i.head in (*_LISTS, "J") or code.kind.text or code.kind.frame:
        raise NoRule("There is no rule for a join in data.table's brackets.", i)
    return code.text


def _signed(nodes: Sequence[Node]) -> tuple[list[Node], list[bool]]:
    falling = [x.head == "-" and len(x.args) == 1 for x in nodes]
    return [x.args[0] if down else x for x, down in zip(nodes, falling, strict=True)], falling


def _selection(call: Call, x: Code, j: Node, as_value: bool) -> tuple[str, bool] | None:
    """Source for the names or positions of columns, and whether they are dropped, if `j` is so."""
    if drops := j.head in ("!", "-") and len(j.args) == 1:
        j = j.args[0]
    while j.head == "(":
        j = j.args[0]
    if j.head == ":" and all(part.word in x.kind.names for part in j.args):
        return f"slice({', '.join(literal(part.word) for part in j.args)})", drops
    if j.type == "name" and j.word.startswith(".."):
        j, as_value = replace(j, value=j.word[2:]), True
    written = j.head in ("c", ":", "") and all(part.type != "name" for part in j.walk())
    return (call.code(j).listed, drops) if as_value or written else None


def _columns(table: Code, choice: str, drops: bool) -> str:
    return f"{table}[tidy.columns({table.text}, {f'tidy.Not({choice})' if drops else choice})]"


def _list(call: Call, table: Code, j: Node, given: Mapping[str, Node]) -> str:
    """Source for the columns that `j` makes."""
    if j.head == "lapply" and j.args[0].word == ".SD":
        change = column_function(call, j.args[1].labelled(""), j.args[2:])
        return f"datatable.each_column({_evaluated(call, table, j.args[0], given).text}, {change})"
    if j.head not in _LISTS and (j.type != "name" or j.word == ".SD"):
        return _evaluated(call, table, j, given).text
    nodes = j.args if j.head else [j]
    titles = [
        x.label or (f"V{k}" if x.type != "name" else "N" if x.word == ".N" else x.word)
        for k, x in enumerate(nodes, 1)
    ]
    if len(set(titles)) < len(titles):
        raise NoRule("There is no rule for two columns of one name.", j)
    codes = (_evaluated(call, table, x, given).text for x in nodes)
    return mapping(dict(zip(titles, codes, strict=True)))


def _key_names(call: Call, table: Code, by: Node) -> list[str]:
    """The columns that `by` names outright."""
    if by.type == "character":
        return by.word.split(",")
    nodes = by.args if by.head in (*_LISTS, "c") else [by]
    plain = [x.word for x in nodes if x.word in table.kind.names and x.label in ("", x.word)]
    return plain if len(plain) == len(nodes) or by.head in _LISTS else []


def _by(call: Call, table: Code, by: Node) -> str:
    nodes = by.args if by.head in _LISTS else [by]
    if (keys := _key_names(call, table, by)) and (len(keys) == len(nodes) or by.head not in _LISTS):
        return literal(keys)
    if by.head not in _LISTS and not any(x.word in table.kind.names for x in by.walk()):
        return call.code(by).listed
    # R names a computed group after a word in its code, by rules that vary.
    titles = [x.label or x.word or "".join(call.kind.names[k : k + 1]) for k, x in enumerate(nodes)]
    if not all(titles):
        raise NoRule("The rule for data.table needs a name for each group that is computed.", by)
    codes = (_evaluated(call, table, x, {}).text for x in nodes)
    return f"lambda {table}: {mapping(dict(zip(titles, codes, strict=True)))}"


def _assigned(call: Call, x: Code, j: Node, given: Mapping[str, Node]) -> Code:
    if "keyby" in given or "with" in given:
        raise NoRule("The rule for := has no keyby or with.", j)
    table = local(call, x)
    if all(part.label for part in j.args):
        names, value = literal([part.label for part in j.args]), j.call("list", *j.args)
    else:
        left, value = j.args
        names = literal(left.word) if left.word else call.code(left).listed
    if value.type == "NULL":
        return _in_place(call, x, f"datatable.assign({x.text}, {names}, None)")
    if value.head in _LISTS:
        made = f"[{', '.join(_evaluated(call, table, y, given).text for y in value.args)}]"
    elif value.head == "lapply":
        made = _list(call, table, value, given)
    else:
        made = _evaluated(call, table, value, given).text
    words = [x.text, names, f"lambda {table}: {made}"]
    words += [f"i=lambda {table}: {_chosen(call, table, given['i'])}"] if "i" in given else []
    words += [f"by={_by(call, table, given['by'])}"] if "by" in given else []
    if len(words) > 3 and (doubles := _doubles(call, x, j)):
        words.append(f"doubles={literal(doubles)}")
    return _in_place(call, x, f"datatable.assign({', '.join(words)})")


def _doubles(call: Call, x: Code, j: Node) -> list[str]:
    """The columns that `j` sets which hold doubles on any data, since the script made them."""

    def targets(node: Node) -> set[str]:
        labels = {part.label for part in node.args}
        return labels | {node.args[0].word} if node.head == ":=" else labels

    makers = (y for y in call.translator.scope.nodes() if y.head in (":=", "data.table"))
    made = {name for y in makers if y.id != j.id for name in targets(y)}
    return sorted(name for name in made & targets(j) if x.kind.part(name).only("double"))


def _in_place(call: Call, x: Code, text: str) -> Code:
    """At the top level the variable is also assigned, which is how the proof finds its value."""
    t = call.translator
    if not x.text.isidentifier() or t.scope.parent or t.lazy:
        return call.result(text, "vector", fresh=False)
    call.emit(f"{x.text} = {text}")
    return call.result(x.text, "vector", fresh=False)


@own("setorder setkey", quoted="dots", watch="first", effect=True)
def setorder(call: Call, x: Code, *dots: Node) -> Code | None:
    keys, falling = _signed(dots)
    if not keys or not all(key.type == "name" and not key.label for key in keys):
        return None
    words = f"{x.text}, {literal([key.word for key in keys])}{f', {falling}' * any(falling)}"
    return _in_place(call, x, f"datatable.setorder({words})")


@own("setnames", effect=True)
def setnames(call: Call, x: Code, old: Code, new: Code | None = None) -> Code:
    words = [x.text, old.listed, *([new.listed] if new else [])]
    return _in_place(call, x, f"datatable.setnames({', '.join(words)})")


@own("setDT", watch="first", effect=True)
def set_class(call: Call, x: Code) -> Code | None:
    if x.kind.list:
        return None
    return _in_place(call, x, f"{x}.reset_index(drop=True)")


@own("data.table", quoted="dots", watch="deparsed", gives="vector")
def data_table(call: Call, *dots: Node) -> Code | None:
    if any(x.label in ("key", "keep.rownames") for x in dots):
        return None
    unchecked = Node("logical", False, label="check.names", kind=Kind.of("logical"))
    code = call.instead("data.frame", *dots, unchecked)
    return code if all(x.kind.bare for x in dots) else code.but(f"{code}.reset_index(drop=True)")


@own("as.data.table copy", gives="vector")
def copy(call: Call, x: Code) -> str | None:
    return f"{x}.reset_index(drop=True)" if x.kind.frame else None


@rule("as.data.frame", on="data.table", gives="vector")
def as_data_frame(call: Call, x: Code) -> str:
    return f"{x}.copy()"


@rule("merge", on="data.table", gives="vector")
def merge(call: Call, x: Code, y: Code, *dots: Code) -> str:
    given = {z.label.replace(".", "_"): z.listed for z in dots}
    if "by" not in given or given.keys() - {"by", "all", "all_x", "all_y"}:
        reason = "The rule for merging data.tables needs by, and takes only all, all.x and all.y."
        raise NoRule(reason, replace(call.node))
    return f"datatable.merge({x.text}, {y.text}, {', '.join(f'{k}={v}' for k, v in given.items())})"


@rule("unique", on="data.table", gives="vector")
def unique(call: Call, x: Code, *, by: Code | None = None) -> str:
    keys = f"list(base.vec({by.text})), " if by else ""
    return f"{x}.drop_duplicates({keys}ignore_index=True)"


@own("uniqueN", gives="scalar")
def count_distinct(call: Call, x: Code) -> str:
    return f"len(base.unique({x.value.text}))"


@own("%between%", quoted="*")
def between(call: Call, x: Node, y: Node) -> Code | None:
    """data.table takes a limit that is NA for no limit, so the limits must be written out."""
    if y.head != "c" or len(y.args) != 2 or not all(end.kind.number for end in y.args):
        return None
    return call.instead("&", x.call(">=", x, y.args[0]), x.call("<=", x, y.args[1]))


@own("fread", quoted="*", gives="vector")
def fread(call: Call, *dots: Node) -> str:
    idle = ("data.table", "showProgress", "nThread", "verbose")
    nodes = [x.labelled("") if x.label == "file" else x for x in dots if x.label not in idle]
    known = ["header", "na_strings", "stringsAsFactors", "select", "drop", "col_names"]
    given = match("fread", nodes, Formals(["input", "sep", *known], needed=["input"]))[0]
    words = [call.path(call.code(given.pop("input")))]
    words += [f"{name}={call.code(node).passed.text}" for name, node in given.items()]
    return f"datatable.fread({', '.join(words)})"


@own("fwrite", quoted="*", effect=True)
def fwrite(call: Call, x: Node, file: Node) -> Code:
    options = {"row.names": Node("logical", False), "na": Node("character", "")}
    named = (node.labelled(name) for name, node in options.items())
    return call.instead("write.csv", x.labelled(""), file.labelled(""), *named)
