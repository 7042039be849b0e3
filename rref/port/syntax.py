"""R's syntax tree, and the kinds of value that each of its nodes had in the run."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

ATOMIC = frozenset({"double", "integer", "logical", "character", "factor", "date"})
NUMBERS = frozenset({"double", "integer"})
ASSIGNMENTS = ("<-", "=", "<<-")
IN_PLACE = ("setDT", "setDF", "setnames", "setorder", "setkey")  # data.table's
PIPES = ("%>%", "%T>%", "%$%", "%<>%")


@dataclass(frozen=True)
class Kind:
    """What R's values at one place were like. Each property holds for all of them.

    With no record, as in a branch that did not run, every property is false. A rule then uses
    its general form.
    """

    seen: tuple[Mapping[str, Any], ...] = ()

    @classmethod
    def of(cls, mode: str, size: int = 1, **facts: Any) -> Self:
        return cls(({"mode": mode, "size": size, **facts},))

    @classmethod
    def union(cls, kinds: Iterable["Kind"]) -> Self:
        return cls(tuple(one for kind in kinds for one in kind.seen))

    def __bool__(self) -> bool:
        return bool(self.seen)

    def _always(self, key: str) -> bool:
        return bool(self.seen) and all(one.get(key) for one in self.seen)

    def ever(self, key: str) -> bool:
        """Whether any value had `na`, `infinite`, `large`, `named`, `rownames` or `dim`."""
        return any(one.get(key) for one in self.seen)

    @property
    def crosses(self) -> bool:
        """Whether it was always plain data, which can pass between R and Python."""
        plain = not self.ever("foreign") and not (self.list and self.classes)
        return plain and self.only(*ATOMIC, "list", "NULL")

    @cached_property
    def modes(self) -> frozenset[str]:
        """R's `typeof`, or ``factor``, ``date``, ``function`` or ``formula``."""
        return frozenset(one["mode"] for one in self.seen)

    @cached_property
    def sizes(self) -> frozenset[int]:
        """The lengths, or a data frame's numbers of rows."""
        return frozenset(one["size"] for one in self.seen)

    @cached_property
    def dims(self) -> frozenset[tuple[int, ...]]:
        return frozenset(tuple(one.get("dim", ())) for one in self.seen)

    @property
    def rank(self) -> int | None:
        """0 for a vector or a 1-D table, 2 for a matrix or data frame, None if unknown."""
        ranks = {len(dim) if len(dim) > 1 else 0 for dim in self.dims}
        return ranks.pop() if len(ranks) == 1 else None

    def is_a(self, *classes: str) -> bool:
        """R's `inherits`."""
        return bool(self.seen) and all(set(classes) & set(x.get("classes", ())) for x in self.seen)

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.seen[0].get("classes", ())) if self.seen else ()

    def only(self, *modes: str) -> bool:
        return bool(self.seen) and self.modes <= set(modes)

    @property
    def atomic(self) -> bool:
        return self.only(*ATOMIC)

    @property
    def number(self) -> bool:
        return self.only(*NUMBERS)

    @property
    def logical(self) -> bool:
        return self.only("logical")

    @property
    def text(self) -> bool:
        return self.only("character")

    @property
    def factor(self) -> bool:
        return self.only("factor")

    @property
    def frame(self) -> bool:
        return self.is_a("data.frame")

    @property
    def list(self) -> bool:
        """A list that is not a data frame."""
        frames = any("data.frame" in one.get("classes", ()) for one in self.seen)
        return self.only("list") and not frames

    @property
    def named(self) -> bool:
        return self._always("named")

    @property
    def bare(self) -> bool:
        """Never with names or dimnames."""
        return bool(self.seen) and not self.ever("named")

    @property
    def vector(self) -> bool:
        return self.atomic and self.rank == 0

    @property
    def matrix(self) -> bool:
        return self.atomic and self.rank == 2

    @property
    def single(self) -> bool:
        """Always one number, truth value or string."""
        return self.vector and self.sizes == {1}

    @property
    def na(self) -> bool:
        return self.ever("na")

    @property
    def names(self) -> tuple[str, ...]:
        """The names of a list's parts or a frame's columns, or a formula's variables."""
        return tuple(dict.fromkeys(x for one in self.seen for x in one.get("names", ())))

    def part(self, name: str) -> "Kind":
        """The kind of a column of a data frame, or of a named part of a plain list."""
        pairs = (zip(x.get("names", ()), x.get("items", ()), strict=False) for x in self.seen)
        return Kind(tuple(item for pair in pairs for key, item in pair if key == name))

    @property
    def item(self) -> "Kind":
        """The kind of an element, as `for` and `lapply` take them."""
        if self.atomic:
            modes = ("character" if mode == "factor" else mode for mode in sorted(self.modes))
            return Kind.union(Kind.of(mode, na=self.na) for mode in modes)
        return Kind(tuple(item for one in self.seen for item in one.get("items", ())))


@dataclass(frozen=True, eq=False)
class Node:
    """A piece of R code.

    Attributes
    ----------
    type
        ``call``, ``name``, ``function``, ``empty`` (as in ``x[, 1]``), or a constant's `typeof`.
    value
        A name, a constant, or a call's function: its name, or a node if it has none.
    args
        A call's arguments, or a function's defaults and then its body.
    label
        The name that this node has as an argument.
    """

    type: str
    value: Any = None
    args: tuple["Node", ...] = ()
    label: str = ""
    id: int = 0
    line: int = 0
    last: int = 0
    file: str = ""
    package: str = ""
    kind: Kind = field(default=Kind(), repr=False)

    @classmethod
    def read(cls, tree: list[Any], file: str, kinds: Mapping[str, Any], label: str = "") -> "Node":
        type, id, line, last, value, parts = tree
        package = ""
        if isinstance(value, list):
            value = cls.read(value, file, kinds)
        elif type == "call" and "::" in value[1:-1].strip(":"):
            package, _, value = value.partition("::")
        kind = Kind(tuple(kinds.get(str(id), ())))
        if type in ATOMIC:
            kind = Kind.of(type, na=value is None or value != value)
        elif type == "NULL":
            kind = Kind.of("NULL", 0)
        args = tuple(cls.read(part, file, kinds, name) for name, part in parts)
        return _unpiped(cls(type, value, args, label, id, line, last, file, package, kind))

    @property
    def head(self) -> str:
        """The name of the function that is called, or nothing."""
        return self.value if self.type == "call" and isinstance(self.value, str) else ""

    @property
    def word(self) -> str:
        """A bare name or a string, as in ``d$n`` and ``d$"n"``; or nothing."""
        return (self.value or "") if self.type in ("name", "character") else ""

    @property
    def root(self) -> str:
        """The variable that an assignment to this node changes."""
        return self.args[0].root if self.type == "call" and self.args else self.word

    def call(self, function: str, *args: "Node", kind: Kind = Kind()) -> "Node":
        """A new call, at this node's place."""
        return Node("call", function, args, "", 0, self.line, self.last, self.file, kind=kind)

    def labelled(self, label: str) -> "Node":
        return replace(self, label=label)

    def walk(self, functions: bool = True) -> Iterator["Node"]:
        yield self
        if isinstance(self.value, Node):
            yield from self.value.walk(functions)
        if functions or self.type != "function":
            for arg in self.args[:1] if self.head in ("$", "@") else self.args:
                yield from arg.walk(functions)

    def source(self) -> str:
        """R code for this node, as in a formula."""
        parts = [arg.source() for arg in self.args]
        match self.type, self.head:
            case "name", _:
                plain = self.value.replace(".", "_").isidentifier() and self.value[0] != "_"
                return self.value if plain else f"`{self.value}`"
            case "character", _ if self.value is not None:
                return '"' + self.value.replace("\\", "\\\\").replace('"', '\\"') + '"'
            case "double" | "integer", _ if self.value == self.value:
                return f"{self.value:.15g}".replace("inf", "Inf")
            case "logical", _ if self.value is not None:
                return str(self.value).upper()
            case "empty", _:
                return ""
            case "function", _:
                return f"function({', '.join(x.label for x in self.args[:-1])}) {parts[-1]}"
            case "call", "(":
                return f"({parts[0]})"
            case "call", "$" | ":" | "^" | "/":
                return self.head.join(parts)
            case "call", head if head and not (head[0].isalpha() or head[0] in ".[{"):
                return f" {head} ".join(parts) if len(parts) == 2 else head + "".join(parts)
            case "call", head:
                words = [
                    f"{arg.label} = {text}" if arg.label else text
                    for arg, text in zip(self.args, parts, strict=True)
                ]
                if head in ("[", "[["):
                    return f"{words[0]}{head}{', '.join(words[1:])}{']' * len(head)}"
                return f"{head or self.value.source()}({', '.join(words)})"
        return "NULL" if self.type == "NULL" else "NA"


def _unpiped(node: Node) -> Node:
    """``x %>% f(y)`` as ``f(x, y)``. Where the dot is used, a call to ``%>%`` binds it first."""
    if node.head == "%<>%":
        piped = _unpiped(replace(node, value="%>%", label=""))
        return replace(node, value="<-", args=(node.args[0], piped))
    if node.head != "%>%":
        return node
    left, right = node.args
    if right.type == "name" or right.head in ("::", ":::"):
        name = right.word or right.args[1].word
        return replace(node, value=name, args=(left,))
    if right.head == "(" or right.type == "function":
        return replace(node, value=right, args=(left,))
    dot = Node("name", ".", line=node.line, file=node.file, kind=left.kind)
    uses = [
        x
        for arg in right.args
        if arg.head not in ("~", "%>%")
        for x in _outside_formulas(arg)
        if x.type == "name" and x.value == "."
    ]
    direct = [arg for arg in right.args if arg.type == "name" and arg.value == "."]
    call = replace(right, id=node.id, kind=node.kind, label=node.label)
    if len(uses) == len(direct) == 1 and right.head != "{":
        args = (left.labelled(x.label) if x is direct[0] else x for x in right.args)
        return replace(call, args=tuple(args))
    if not uses and right.head != "{":
        return replace(call, args=(left, *right.args))
    if not direct and right.head != "{":
        call = replace(call, args=(dot, *right.args))
    return replace(node, args=(left, call))


def _outside_formulas(node: Node) -> Iterator[Node]:
    yield node
    for arg in node.args:
        if arg.head != "~":
            yield from _outside_formulas(arg)


def assigned(node: Node, in_place: bool = False) -> dict[str, None]:
    """The variables that code assigns in its own scope, or also changes `in_place`, in order."""
    found: dict[str, None] = {}
    for part in node.walk(functions=False):
        updates = part.head == "[" and any(x.head == ":=" for x in part.args)
        changes = in_place and (updates or part.head in IN_PLACE)
        if (changes or part.head in ("<-", "=", "for")) and part.args[0].root:
            found[part.args[0].root] = None
    return found


def free_names(node: Node) -> set[str]:
    """The variables and functions that code may read from outside it."""
    if node.type == "function":
        inner: set[str] = set()
        known = {arg.label for arg in node.args[:-1]}
        for part in node.args:
            inner |= free_names(part)
        return inner - known
    if node.type == "name":
        return {node.value, node.value.removeprefix("..") if node.value != "..." else "..."}
    if node.head == "{":
        names: set[str] = set()
        known = set()
        for part in node.args:
            names |= free_names(part) - known
            if part.head in ("<-", "=") and part.args[0].word:
                known.add(part.args[0].word)
        return names
    if node.head == "for":
        return free_names(node.args[1]) | (free_names(node.args[2]) - {node.args[0].value})
    args = node.args[:1] if node.head in ("$", "@") else node.args
    if node.head in ASSIGNMENTS and args[0].word:
        args = args[1:]
    names = free_names(node.value) if isinstance(node.value, Node) else {f"{node.head}()"}
    return names.union(*map(free_names, args))
