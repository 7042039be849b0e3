"""tidyr's verbs."""

from functools import partial

from rref.port.code import Code, NoRule, literal
from rref.port.registry import rule
from rref.port.rules.columns import chosen, column_function, groups, inside, mapping, piped, title
from rref.port.rules.dplyr import FRESH
from rref.port.syntax import Node
from rref.port.translator import Call

verb = partial(rule, package="tidyr", watch="first", gives="vector")


def _options(**given: Code | None) -> str:
    return "".join(f", {name}={code.passed.text}" for name, code in given.items() if code)


def _ungrouped(data: Code) -> None:
    if groups(data.kind) != []:
        raise NoRule("The rule for this verb takes a table without groups.")


@verb("pivot_longer", quoted="cols")
def pivot_longer(
    call: Call,
    data: Code,
    cols: Node,
    *,
    names_to: Code | None = None,
    values_to: Code | None = None,
    names_prefix: Code | None = None,
    values_drop_na: Code | None = None,
) -> str | None:
    if names_to and (not names_to.scalar or names_to.constant == ".value"):
        return None
    rest = _options(
        names_to=names_to,
        values_to=values_to,
        names_prefix=names_prefix,
        values_drop_na=values_drop_na,
    )
    return piped(
        call, data, lambda x: f"{x}.pipe(tidy.pivot_longer, {chosen(call, x, [cols])}{rest})"
    )


@verb("pivot_wider", quoted="id_cols names_from values_from values_fn")
def pivot_wider(
    call: Call,
    data: Code,
    id_cols: Node | None = None,
    *,
    names_from: Node | None = None,
    values_from: Node | None = None,
    names_prefix: Code | None = None,
    names_sep: Code | None = None,
    names_sort: Code | None = None,
    values_fill: Code | None = None,
    values_fn: Node | None = None,
) -> str:
    picks = [names_from or Node("name", "name"), values_from or Node("name", "value"), id_cols]
    rest = _options(
        names_prefix=names_prefix,
        names_sep=names_sep,
        names_sort=names_sort,
        values_fill=values_fill,
    )
    rest += f", values_fn={column_function(call, values_fn)}" if values_fn else ""

    def make(x: Code) -> str:
        lists = ", ".join(chosen(call, x, [node]) for node in picks if node)
        return f"{x}.pipe(tidy.pivot_wider, {lists}{rest})"

    return piped(call, data, make)


@verb("gather", quoted="key value dots")
def gather(
    call: Call, data: Code, key: Node | None = None, value: Node | None = None, *dots: Node
) -> str:
    key_, value_ = (key.word if key else "key"), (value.word if value else "value")
    if any(node.label for node in dots):
        raise NoRule("The rule for gather has no further options.")
    rest = [call.node.call("-", call.node.call("c", *dots or [call.node.call("everything")]))]

    def make(x: Code) -> str:
        return f"{x}.melt({chosen(call, x, rest)}, var_name={key_!r}, value_name={value_!r})"

    return piped(call, data, make)


@verb("spread", quoted="key value")
def spread(call: Call, data: Code, key: Node, value: Node, fill: Code | None = None) -> str:
    others = [name for name in data.kind.names if name not in (key.word, value.word)]
    text = f"{data}.fillna({{{value.word!r}: {fill.text}}})" if fill else str(data)
    more = f"names_sort=True{_options(values_fill=fill)}"
    text += f".pipe(tidy.pivot_wider, {[key.word]}, {[value.word]}, {more})"
    text += ".rename(columns={'NA': '<NA>'})"
    return text + f".sort_values({others}, key=tidy.collated){FRESH}" * bool(others)


@verb("drop_na", quoted="dots")
def drop_na(call: Call, data: Code, *dots: Node) -> str:
    if not dots:
        return f"{data}.dropna(){FRESH}"
    return piped(call, data, lambda x: f"{x}.dropna(subset={chosen(call, x, dots)})") + FRESH


@rule("replace_na", package="tidyr", gives="vector")
def replace_na(call: Call, data: Code, replace: Code) -> str:
    if data.kind.frame:
        return f"{data}.fillna({replace.text})"
    return f"tidy.coalesce({data.text}, {replace.text})"


@verb("fill", quoted="dots")
def fill(call: Call, data: Code, *dots: Node, _direction: Code | None = None) -> str | None:
    method = {"down": "ffill", "up": "bfill"}.get(_direction.constant if _direction else "down")
    by = f".groupby({literal(keys)}, dropna=False)" if (keys := groups(data.kind)) else ""
    return method and piped(
        call, data, lambda x: f"{x}.assign(**{x}{by}[{chosen(call, x, dots)}].{method}())"
    )


@verb("complete", quoted="dots")
def complete(call: Call, data: Code, *dots: Node, fill: Code | None = None) -> str:
    _ungrouped(data)

    def make(x: Code) -> str:
        parts = mapping({title(node): inside(call, x, node).text for node in dots})
        return f"tidy.complete({x.text}, {parts}{_options(fill=fill)})"

    return piped(call, data, make)


@verb("crossing expand_grid", quoted="dots", watch="deparsed")
def crossing(call: Call, *dots: Node) -> str | None:
    codes = {title(node): call.code(node) for node in dots}
    if not all(code.kind.vector for code in codes.values()):
        return None
    parts = mapping({name: code.listed for name, code in codes.items()})
    return f"tidy.crossing({parts}{', tidy=False' * (call.name == 'expand_grid')})"


@verb("uncount", quoted="weights")
def uncount(call: Call, data: Code, weights: Node) -> str:
    def make(x: Code) -> str:
        return f"{x}.iloc[np.repeat(range(len({x})), np.int64({inside(call, x, weights).text}))]"

    gone = f".drop(columns={weights.word!r})" * (weights.word in data.kind.names)
    return piped(call, data, make) + gone + FRESH


@verb("separate", quoted="col")
def separate(
    call: Call,
    data: Code,
    col: Node,
    into: Code,
    sep: Code | None = None,
    remove: Code | None = None,
) -> str:
    return (
        f"{data}.pipe(tidy.separate, {col.word!r}, {into.listed}{_options(sep=sep, remove=remove)})"
    )


@verb("unite", quoted="col dots")
def unite(
    call: Call,
    data: Code,
    col: Node,
    *dots: Node,
    sep: Code | None = None,
    remove: Code | None = None,
) -> str | None:
    if not dots or any(node.label for node in dots):
        return None
    rest = _options(sep=sep, remove=remove)
    return piped(
        call, data, lambda x: f"{x}.pipe(tidy.unite, {col.word!r}, {chosen(call, x, dots)}{rest})"
    )
