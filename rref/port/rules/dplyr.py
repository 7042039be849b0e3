"""dplyr's verbs. Python's tables carry no groups: each verb names those that R's table had."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rref.port.code import Code, NoRule, literal
from rref.port.registry import rule
from rref.port.rules.columns import (
    as_column,
    as_mask,
    chosen,
    groups,
    inside,
    keywords,
    local,
    mapping,
    names,
    needs_groups,
    piped,
    title,
)
from rref.port.syntax import Kind, Node
from rref.port.translator import Call

verb = partial(rule, package="dplyr", quoted="dots", gives="vector")
FRESH = ".reset_index(drop=True)"
_SCOPED = " ".join(
    f"{name}_{scope}"
    for name in ("mutate", "summarise", "summarize", "group_by")
    for scope in ("at", "if", "all")
)
_GROUPED = "as_index=False, dropna=False, observed=True"


def _assigned(call: Call, data: Code, nodes: Sequence[Node]) -> str:
    """Source for the table with new columns, each of which may use the earlier ones."""
    table, text, made, batch = local(call, data), str(data), dict[str, Kind](), dict[str, str]()
    for node in [*nodes, None]:
        if batch and (
            not node or title(node) in batch or node.head == "across" or node.type == "NULL"
        ):
            text, batch = f"{text}.assign({keywords(batch)})", {}
        if node and node.type == "NULL":
            text += f".drop(columns={literal(node.label)})"
        elif node:
            code = inside(call, table, node, made)
            if node.head == "across":
                text += f".pipe(lambda {table}: {table}.assign(**{code.text}))"
                table = table.but(kind=call.kind or table.kind)
                continue
            if code.kind.frame or ((code.kind.rank or 0) > 1 and not code.kind.matrix):
                raise NoRule("There is no rule for a table inside a column.", node)
            fixed = code.constant is not None
            batch[title(node)] = code.text if fixed else f"lambda {table}: {as_column(code, table)}"
            made[title(node)] = _as_whole(code.kind, data.kind)
    return text


def _as_whole(kind: Kind, table: Kind) -> Kind:
    """The kind of a column that was filled from values of this kind."""
    sizes = sorted(table.sizes)
    seen = ({**one, "size": size, "named": False, "dim": ()} for one in kind.seen for size in sizes)
    return Kind(tuple(seen)) or Kind(({"mode": "unknown", "size": -1},))


def _collates(call: Call, keys: Sequence[str] | None) -> bool:
    """Whether R ordered the result by text in its locale, where pandas goes by code point."""
    kinds = (call.kind.part(key) for key in keys or ())
    return call.translator.facts.collates and any(kind.text or not kind for kind in kinds)


def _in_order(call: Call, keys: Sequence[str] | None) -> str:
    return f".pipe(tidy.in_order, {literal(keys)})" * _collates(call, keys)


def _with_by(call: Call, data: Code, nodes: Sequence[Node]) -> tuple[Code, Sequence[Node]]:
    """The table as grouped by ``.by``, and the other arguments. Before dplyr 1.1 it is a column."""
    by = [node for node in nodes if node.label == ".by"]
    if not by or ".by" in call.kind.names:
        return data, nodes
    if (keys := names(data, by)) is None:
        raise NoRule("The rule for .by takes plain names of columns.", by[0])
    kind = Kind(tuple({**one, "groups": keys} for one in data.kind.seen))
    return data.but(kind=kind), [node for node in nodes if node.label != ".by"]


def _by_group(
    call: Call, data: Code, nodes: Sequence[Node], make: Callable[[Code], str]
) -> str | None:
    if not needs_groups(data, nodes):
        return None
    table = local(call, data)
    return (
        f"{data}.pipe(tidy.by_group, {literal(groups(data.kind))}, lambda {table}: {make(table)})"
    )


@verb("mutate", watch="verb")
def mutate(call: Call, _data: Code, *dots: Node) -> str:
    _data, nodes = _with_by(call, _data, dots)
    if any(node.label.startswith(".") for node in nodes):
        raise NoRule("The rule for mutate has no .keep, .before or .after; .by needs dplyr 1.1.")
    make = partial(_assigned, call, nodes=nodes)
    return _by_group(call, _data, nodes, make) or make(_data)


@verb("transmute", watch="verb")
def transmute(call: Call, _data: Code, *dots: Node) -> str | None:
    if any(node.head == "across" for node in dots):
        return None
    kept = dict.fromkeys([*(groups(_data.kind) or ()), *map(title, dots)])
    new = [node for node in dots if node.label or not node.word]
    return f"{Code(mutate(call, _data, *new))}[{literal(list(kept))}]"


def _filtered(call: Call, data: Code, nodes: Sequence[Node]) -> str:
    if data.text.isidentifier():
        return f"{data}[{as_mask(call, data, nodes)}]"
    table = local(call, data)
    return f"{data}.loc[lambda {table}: {as_mask(call, table, nodes)}]"


def _renumbered(text: str, data: Code) -> str:
    return text if data.kind.ever("rownames") else text + FRESH


@verb("filter", watch="masked")
def filter_(call: Call, _data: Code, *dots: Node) -> str:
    _data, nodes = _with_by(call, _data, dots)
    make = partial(_filtered, call, nodes=nodes)
    return _by_group(call, _data, nodes, make) or _renumbered(make(_data), _data)


def _renaming(data: Code, nodes: Sequence[Node]) -> str:
    if not (labelled := [node for node in nodes if node.label]):
        return ""
    if names(data, labelled) is None or any(node.head for node in labelled):
        raise NoRule("A new name needs one column, given by its name.")
    return f".rename(columns={literal({node.word: node.label for node in labelled})})"


@verb("select", watch="first")
def select(call: Call, _data: Code, *dots: Node) -> str:
    dropped = [node.args[0] for node in dots if node.head in ("-", "!") and len(node.args) == 1]
    keys = groups(_data.kind) or []
    if len(dropped) == len(dots) and (gone := names(_data, dropped)):
        return f"{_data}.drop(columns={literal([x for x in gone if x not in keys])})"
    plain = names(_data, dots)
    if keys and plain is None:
        raise NoRule("From a grouped table, the rule for select takes plain names.")
    if plain is not None:
        kept = [*(key for key in keys if key not in plain), *dict.fromkeys(plain)]
        return f"{_data}[{literal(kept)}]{_renaming(_data, dots)}"
    return piped(call, _data, lambda x: f"{x}[{chosen(call, x, dots)}]") + _renaming(_data, dots)


@verb("rename", watch="first")
def rename(call: Call, _data: Code, *dots: Node) -> str:
    return f"{_data}{_renaming(_data, dots)}"


@verb("relocate", watch="first")
def relocate(call: Call, _data: Code, *dots: Node) -> str | None:
    if any(node.label for node in dots):
        return None
    every = [*dots, call.node.call("everything")]
    return piped(call, _data, lambda x: f"{x}[{chosen(call, x, every)}]")


@rule("pull", package="dplyr", quoted="var", watch="first")
def pull(call: Call, _data: Code, var: Node | None = None) -> Code:
    if var is None:
        text = f"{_data}.iloc[:, -1]"
    elif var.word in _data.kind.names:
        text = f"{_data}[{literal(var.word)}]"
    else:
        text = piped(call, _data, lambda x: f"{x}[{chosen(call, x, [var])}[0]]")
    return call.result(text, "vector", frame=_data.text, fresh=False)


def _written(call: Call, option: Code | None) -> Any:
    """The value of an option that decides the form of the translation, or None without it."""
    if option and option.constant is None:
        raise NoRule(f"The rule for {call.name} needs its {option.label} written out.")
    return option and option.constant


@verb("arrange", watch="masked")
def arrange(call: Call, _data: Code, *dots: Node, _by_group: Code | None = None) -> str:
    if _written(call, _by_group):
        dots = (*(Node("name", key) for key in groups(_data.kind) or ()), *dots)
    rising = [not (x.head in ("desc", "-") and len(x.args) == 1) for x in dots]
    keys = [x if up else x.args[0] for x, up in zip(dots, rising, strict=True)]
    if any(node.label for node in dots):
        raise NoRule("The rule for arrange has no named argument but .by_group.")
    extra = {f"key {i}": x for i, x in enumerate(keys) if names(_data, [x]) is None or x.head}
    by = [f"key {i}" if f"key {i}" in extra else x.word for i, x in enumerate(keys)]
    text = _assigned(call, _data, [node.labelled(name) for name, node in extra.items()])
    order = "" if all(rising) else f", ascending={rising if any(rising) else False}"
    order += ", key=tidy.collated" * _collates(call, by)
    text += f".sort_values({literal(by)}{order}, kind='stable')"
    return _renumbered(text + f".drop(columns={list(extra)})" * bool(extra), _data)


def _keyed(call: Call, data: Code, nodes: Sequence[Node]) -> tuple[Code, list[str]]:
    """The table with any grouping columns that are computed, and the names of them all."""
    if len(nodes) == 1 and nodes[0].head in ("across", "pick") and len(nodes[0].args) == 1:
        if (keys := names(data, nodes[0].args)) is not None:
            return data, keys
        made = call.kind.names[: -1 if call.name == "count" else None]
        keys = (groups(call.kind) or []) if call.name == "group_by" else list(made)
        text = piped(
            call, data, lambda x: f"tidy.expect({x.text}, {chosen(call, x, nodes[0].args)}, {keys})"
        )
        return data.but(text), keys
    if any(node.head in ("across", "pick") for node in nodes):
        raise NoRule(f"The rule for {call.name} takes across only by itself.")
    new = [node for node in nodes if node.label or not node.word]
    return data.but(_assigned(call, data, new)), [title(node) for node in nodes]


@verb("group_by", watch="verb")
def group_by(call: Call, _data: Code, *dots: Node, _add: Code | None = None) -> Code:
    if any(node.label == ".drop" for node in dots):
        raise NoRule("The rule for group_by keeps no empty groups.")
    data = _keyed(call, _data, dots)[0]
    numbered = call.node.args[0].head in ("group_by", "filter", "summarise", "arrange", "count")
    return data if numbered else data.but(data.text + FRESH, fresh=True)


@rule(_SCOPED, package="dplyr", quoted="*", watch="first")
def scoped(call: Call, _tbl: Node, *dots: Node) -> Code | None:
    """The older verbs that end in _at, _if and _all, as `across`."""
    name, _, scope = call.name.rpartition("_")
    given = [call.node.call("everything"), *dots] if scope == "all" else list(dots)
    if len(given) > 1 and given[1].head in ("funs", "list"):
        given[1] = _one_function(given[1])
    if any(x.label for x in given[:2]):
        return None
    given[0] = call.node.call("where", given[0]) if scope == "if" else given[0]
    return call.instead(name, _tbl.labelled(""), call.node.call("across", *given))


def _one_function(listed: Node) -> Node:
    """The function in ``funs(f(.))`` or ``list(f)``.

    With a name, or with several, dplyr names the new columns by how many were chosen.
    """
    if len(listed.args) != 1 or listed.args[0].label:
        raise NoRule(f"The rule for {listed.head} in a verb takes one function, without a name.")
    (function,) = listed.args
    return listed.call("~", function) if listed.head == "funs" and function.head else function


@verb("ungroup rowwise", watch="first")
def ungroup(call: Call, _data: Code, *dots: Node) -> Code:
    return _data


@verb("summarise summarize", watch="verb")
def summarise(call: Call, _data: Code, *dots: Node, _groups: Code | None = None) -> str:
    data, nodes = _with_by(call, _data.but(_data.text.removesuffix(FRESH)), dots)
    keys = groups(data.kind)
    if len(nodes) == len(dots):
        return _summarised(call, data, nodes) + _in_order(call, keys)

    def make(x: Code) -> str:
        return f"{_summarised(call, x, nodes)}.pipe(tidy.as_first_seen, {x.text}, {literal(keys)})"

    return piped(call, data, make)


def _summarised(call: Call, _data: Code, dots: Sequence[Node]) -> str:
    keys, table, made = groups(_data.kind), local(call, _data), dict[str, Kind]()
    if keys and (simple := _aggregations(call, _data, dots, keys)):
        return f"{_data}.groupby({literal(keys)}, {_GROUPED}).agg({keywords(simple)})"
    parts, batch = list[str](), dict[str, str]()
    for node in dots:
        code = _figure(call, table, node, made)
        if node.head == "across" or title(node) in batch:
            parts, batch = parts + [mapping(batch)] * bool(batch), {}
        if node.head == "across":
            parts.append(f"lambda {table}: {code.text}")
        else:
            batch[title(node)], made[title(node)] = f"lambda {table}: {code.text}", code.kind
    parts += [mapping(batch)] * bool(batch)
    return f"{_data}.pipe(tidy.summarise, {', '.join([literal(keys), *parts])})"


def _figure(call: Call, table: Code, node: Node, made: dict[str, Kind]) -> Code:
    """An argument of summarise, in which the earlier figures are single values."""
    earlier = {
        name: Code(f"{table}[{literal(name)}]", kind, "scalar" if kind.single else "either")
        for name, kind in made.items()
    }
    seen = tuple(
        {**one, "names": [f"{x} (hidden)" if x in made else x for x in one.get("names", ())]}
        for one in table.kind.seen
    )
    with call.binding(earlier):
        return inside(call, table.but(kind=Kind(seen)), node)


def _aggregations(
    call: Call, data: Code, nodes: Sequence[Node], keys: list[str]
) -> dict[str, str] | None:
    """pandas' named aggregations, if each figure is one value made from one column."""
    found, name = dict[str, str](), call.local("x")
    for node in nodes:
        words = {part.value for part in node.walk() if part.type == "name"}
        used, heads = words & set(data.kind.names), {part.head for part in node.walk()}
        if node.head == "n":
            found[title(node)] = f"({literal(keys[0])}, 'size')"
            continue
        if len(used) != 1 or words & {*found, *keys, ".data"} or not node.kind.single:
            return None
        if heads & {"n", "row_number", "across", "c_across", "pick"} or not node.kind.number:
            return None
        column = used.pop()
        with call.binding({column: Code(name, data.kind.part(column), frame=name, fresh=False)}):
            code = call.translator.inline(lambda node=node: call.code(node).one)  # type: ignore[misc]
        if code is None:
            return None
        method = code.text.removeprefix(f"{name}.").removesuffix("()")
        short = method in ("sum", "mean", "min", "max", "median")
        function = literal(method) if short else f"lambda {name}: {code.text}"
        found[title(node)] = f"({literal(column)}, {function})"
    return found


@verb("count tally add_count", quoted="dots wt", watch="first")
def count(
    call: Call,
    x: Code,
    *dots: Node,
    wt: Node | None = None,
    sort: Code | None = None,
    name: Code | None = None,
) -> str | None:
    if any(node.label.startswith(".") for node in dots) or not call.kind.names:
        return None
    weight, dots = (dots[0], ()) if call.name == "tally" and dots else (wt, dots)
    data, keys = _keyed(call, x.but(x.text.removesuffix(FRESH * (call.name != "add_count"))), dots)
    keys = list(dict.fromkeys([*(groups(x.kind) or ()), *keys]))
    if weight and not weight.word:
        return None
    label = _written(call, name) or call.kind.names[-1]
    column, how = (weight.word, "sum") if weight else ((keys or x.kind.names)[0], "size")
    table = local(call, x)
    if not keys:
        total = f"{table}[{column!r}].sum()" if weight else f"len({table})"
        text = f"{data}.pipe(tidy.summarise, [], {{{label!r}: lambda {table}: {total}}})"
    elif call.name == "add_count":
        total = f"{table}.groupby({literal(keys)}, dropna=False)[{column!r}].transform({how!r})"
        text = f"{data}.assign({keywords({label: f'lambda {table}: {total}'})})"
    else:
        figure = keywords({label: repr((column, how))})
        text = f"{data}.groupby({literal(keys)}, {_GROUPED}).agg({figure}){_in_order(call, keys)}"
    ranked = f".sort_values({label!r}, ascending=False, kind='stable'){FRESH}"
    return text + ranked * bool(_written(call, sort))


@verb("distinct", watch="verb")
def distinct(call: Call, _data: Code, *dots: Node, _keep_all: Code | None = None) -> str:
    data, keys = _keyed(call, _data, dots)
    keys = keys and [*(key for key in groups(_data.kind) or () if key not in keys), *keys]
    if not keys or _written(call, _keep_all):
        return f"{data}.drop_duplicates({literal(keys) if keys else ''}){FRESH}"
    order = call.kind.names if set(call.kind.names) == set(keys) else keys
    return f"{data}[{literal(list(order))}].drop_duplicates(){FRESH}"


def _sliced(call: Call, data: Code, make: Callable[[Code], str]) -> str:
    if (keys := groups(data.kind)) == []:
        return _renumbered(piped(call, data, make), data)
    table = local(call, data)
    text = f"{data}.pipe(tidy.each_group, {literal(keys)}, lambda {table}: {make(table)})"
    return text + _in_order(call, keys)


@rule("slice", package="dplyr", quoted="rows", watch="masked", gives="vector")
def slice_(call: Call, _data: Code, rows: Node) -> str:
    return _sliced(call, _data, lambda x: f"tidy.rows({x.text}, {inside(call, x, rows).text})")


@rule("slice_head slice_tail", package="dplyr", gives="vector")
def slice_end(call: Call, _data: Code, *, n: Code | None = None) -> str:
    end, rows = call.name.removeprefix("slice_"), n.integer.text if n else 1
    return _sliced(call, _data, lambda x: f"{x}.{end}({rows})")


@rule("slice_min slice_max", package="dplyr", quoted="order_by", watch="first", gives="vector")
def slice_top(
    call: Call, _data: Code, order_by: Node, *, n: Code | None = None, with_ties: Code | None = None
) -> str:
    rows, low = n.integer.text if n else 1, ", largest=False" * (call.name == "slice_min")
    cut = f".head({rows})" * (_written(call, with_ties) is False)

    def make(x: Code) -> str:
        return f"tidy.top({x.text}, {inside(call, x, order_by).text}, {rows}{low}){cut}"

    return _sliced(call, _data, make)


@rule("do", package="dplyr", quoted="work", watch="masked", gives="vector")
def do(call: Call, _data: Code, work: Node) -> str | None:
    if work.label:
        return None
    table = local(call, _data)
    with call.binding({".": table}):
        code = call.translator.inline(lambda: call.code(work))
    if code is None:
        return None
    keys = groups(_data.kind)
    text = f"{_data}.pipe(tidy.each_group, {literal(keys)}, lambda {table}: {code.text})"
    return text + _in_order(call, keys)


@rule(
    "left_join inner_join full_join right_join semi_join anti_join",
    package="dplyr",
    quoted="by",
    gives="vector",
)
def join(
    call: Call,
    x: Code,
    y: Code,
    by: Node | None = None,
    *,
    suffix: Code | None = None,
    relationship: Code | None = None,
) -> str:
    how, (on, renamed) = call.name.removesuffix("_join"), _join_keys(call, by)
    right = str(y) + f".rename(columns={literal(renamed)})" * bool(renamed)
    ends = f", suffixes={suffix.listed}" if suffix else ""
    if how not in ("left", "inner"):
        return f"{x}.pipe(tidy.join, {right}, {how!r}{on}{ends})"
    ends = ends or ", suffixes=('.x', '.y')" * bool(on)
    truths = any(y.kind.part(name).logical for name in y.kind.names) and how == "left"
    return f"{x}.merge({right}, how={how!r}{on}{ends})" + ".pipe(tidy.retyped)" * truths


def _join_keys(call: Call, by: Node | None) -> tuple[str, dict[str, str]]:
    """The argument `on`, if any, and the left table's names for the right one's keys."""
    if by is None or by.type == "NULL":
        return "", {}
    if by.head == "join_by" or (by.head == "c" and all(k.type == "character" for k in by.args)):
        pairs = [
            (k.args[0].word, k.args[1].word) if k.head == "==" else (k.label or k.word, k.word)
            for k in by.args
        ]
        renamed = {theirs: mine for mine, theirs in pairs if mine != theirs}
        return f", on={literal([mine for mine, _ in pairs])}", renamed
    if (keys := call.code(by)).kind.named:
        raise NoRule("The rule for a join takes named keys only where they are written out.")
    return f", on={keys.text if keys.scalar else f'list({keys.listed})'}", {}


@rule("bind_rows", package="dplyr", gives="vector")
def bind_rows(call: Call, *dots: Code, _id: Code | None = None) -> str:
    given = [x.text for x in dots]
    if dots and all(x.label for x in dots):
        given = [mapping({x.label: x.text for x in dots})]
    return f"tidy.bind_rows({', '.join([*given, f'id={_id.text}'] if _id else given)})"


@rule("bind_cols", package="dplyr", gives="vector")
def bind_cols(call: Call, *dots: Code) -> str | None:
    if not all(x.kind.frame and x.kind.sizes == call.kind.sizes for x in dots):
        return None
    return f"pd.concat([{', '.join(f'{x}{FRESH}' for x in dots)}], axis=1)"
