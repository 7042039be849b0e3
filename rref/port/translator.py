"""Turn R's syntax tree into Python, one rule at a time."""

import ast
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

from rref.port.code import FACTS, Code, Form, NoRule, literal, tidy
from rref.port.registry import Formals, Rule, match, registry
from rref.port.scope import Names, Scope, Variable
from rref.port.syntax import Kind, Node, assigned

_T = TypeVar("_T")
CONSTANTS = {
    "T": ("True", "logical", 1),
    "F": ("False", "logical", 1),
    "pi": ("np.pi", "double", 1),
    "letters": ("base.letters", "character", 26),
    "LETTERS": ("base.LETTERS", "character", 26),
    "month.abb": ("base.month_abb", "character", 12),
    "month.name": ("base.month_name", "character", 12),
}
_CLOCKS = ("Sys.time", "Sys.Date", "proc.time", "date")
OWN_PACKAGES = {"", "base", "stats", "utils", "methods", "graphics", "grDevices", "tools"}


@dataclass(frozen=True)
class Target:
    """Where a statement's value goes: nowhere, to the console, to the caller or to a variable."""

    to: Literal["drop", "show", "return", "assign"] = "drop"
    node: Node | None = None
    outer: bool = False


DROP, SHOW, RETURN = Target(), Target("show"), Target("return")
Control = Callable[["Translator", Node, Target], None]
CONTROL: dict[str, Control] = {}  # R's functions that become Python statements


class HOOKS:
    """The two translations that every other rests on. Their modules in `rules` set them."""

    assign: Callable[["Translator", Node, Code, bool], None]
    define: Callable[["Translator", Node, str | None], Code]


def control(names: str) -> Callable[[Control], Control]:
    """Make the decorated function the translation of these R functions as statements."""

    def add(function: Control) -> Control:
        CONTROL.update(dict.fromkeys(names.split(), function))
        return function

    return add


@dataclass
class Facts:
    """What the run says about the script as a whole."""

    homes: Mapping[str, str] = field(default_factory=dict)
    grew: frozenset[int] = frozenset()
    datasets: frozenset[str] = frozenset()
    comments: Mapping[tuple[str, int], str] = field(default_factory=dict)
    collates: bool = False


@dataclass
class Findings:
    """What the translation of one top-level statement met."""

    random: bool = False
    loose: bool = False
    dropped: list[Node] = field(default_factory=list)
    untried: list[tuple[Node, str]] = field(default_factory=list)
    datasets: set[str] = field(default_factory=set)
    counters: set[str] = field(default_factory=set)
    unset: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    estimates: dict[str, str] = field(default_factory=dict)


class Translator:
    """Translates the statements of one script, in order.

    With `careful`, nothing is taken to be a scalar or an array, so rules use their general form.
    """

    def __init__(self, code: Sequence[Node], facts: Facts, locate: Callable[..., str]) -> None:
        self.registry, self.facts, self.locate = registry(), facts, locate
        parts = [part for node in code for part in node.walk()]
        words = [x.value for x in parts if x.type == "name"]
        words += [arg.label for x in parts if x.type == "function" for arg in x.args]
        self.names = Names(words, self.registry.imports)
        self.scope = Scope(list(code))
        self.scope.local = {name for node in code for name in assigned(node)}
        self.scope.local |= {x.args[0].root for x in parts if x.head == "<<-"}
        self.later = {
            x.args[0].word: x.args[1]
            for x in code
            if x.head in ("<-", "=") and x.args[1].type == "function"
        }
        self.left_out = set(self.registry.left_out)
        self.left_out -= {"saveRDS" for x in parts if x.head == "readRDS"}
        self.times: set[str] = set()
        for part in parts:
            if part.head in ("<-", "=") and part.args[0].word and self.is_clock(part.args[1]):
                self.times.add(part.args[0].word)
        self.careful = False
        self.lines: list[str] = []
        self.masks: list[Callable[[str], Code | None]] = []
        self.bound: list[str] = []
        self.found = Findings()
        self.statement_node: Node | None = None
        self.visible = False
        self.lazy = 0
        self.changed: list[str] = []
        self.said: set[tuple[str, int]] = set()

    def top(self, node: Node, visible: bool, careful: bool = False) -> list[str]:
        """The lines for one top-level statement."""
        self.found, self.careful, self.visible = Findings(), careful, visible
        self.statement_node, self.scope.read = node, set()
        target = SHOW if visible or node.head in ("if", "switch") else DROP
        try:
            return self.capture(lambda: self.statement(node, target))[1]
        except RecursionError:
            raise NoRule("The statement is nested too deeply.", node) from None

    def emit(self, line: str) -> None:
        """Add a simple statement before the one that is being translated."""
        self.lines.append(ast.unparse(ast.parse(line)))

    def block(self, head: str, body: list[str]) -> None:
        code = any(not line.lstrip().startswith("#") for line in body)
        self.lines += [head, *(f"    {line}" for line in [*body, *["pass"] * (not code)])]

    def capture(self, work: Callable[[], _T]) -> tuple[_T, list[str]]:
        """What `work` returns, and the lines that it emitted."""
        outer, self.lines = self.lines, []
        try:
            return work(), self.lines
        finally:
            self.lines = outer

    def branch(self, node: Node, target: Target) -> list[str]:
        """The lines of code that may not run, or may run again."""
        self.scope.depth += 1
        try:
            return self.capture(lambda: self.statement(node, target))[1]
        finally:
            self.scope.depth -= 1

    def inline(self, work: Callable[[], _T]) -> _T | None:
        """What `work` returns, or None if it needs statements and so cannot be evaluated later."""
        scopes = [(x, {k: replace(v) for k, v in x.variables.items()}) for x in self.scope.chain()]
        said = set(self.said)
        self.lazy += 1
        try:
            result, lines = self.capture(work)
        finally:
            self.lazy -= 1
        if all(line.startswith("#") for line in lines):
            self.lines += lines
            return result
        for scope, variables in scopes:
            scope.variables = variables
        self.said = said
        return None

    def statement(self, node: Node, target: Target) -> None:
        with _at(node):
            if self.is_left_out(node):
                self.found.dropped.append(node)
                if target.to == "assign":
                    raise NoRule(f"{node.head or 'A plot'} is left out, but its value is used.")
            elif node.head in CONTROL and not self.own_function(node.head):
                CONTROL[node.head](self, node, target)
            else:
                rules = [] if self.own_function(node.head) else self.rules(node.head)
                silent = bool(rules) and all(rule.effect for rule in rules)
                used = target.to == "assign" or (target.to != "drop" and not silent)
                own = target.to == "show" and self.own_function(node.head) and not self.visible
                self.deliver(self.code(node, used), target if used and not own else DROP)

    def deliver(self, code: Code, target: Target) -> None:
        if target.to == "assign":
            assert target.node is not None
            HOOKS.assign(self, target.node, code, target.outer)
        elif target.to == "return":
            self.lines.append(f"return {tidy(self.passed(code).text)}")
        elif target.to == "show" and not code.kind.only("function"):
            self.emit(self.shown(code))
        elif any(isinstance(x, ast.Call) for x in ast.walk(ast.parse(code.text))):
            self.emit(code.text)

    def passed(self, code: Code) -> Code:
        """`Code.passed`, with a stop if what was always one value becomes more or none."""
        if self.careful or code.scalar or not code.kind.single:
            return code.passed
        return code.passed.held(f"base.single({code.text})")

    def kept(self, code: Code) -> Code:
        """A value to be kept: a copy, if it may be a view of what is yet to be changed in place."""
        node = code.node
        if code.scalar or code.fresh or code.frame or not node or node.head in ("$", "[["):
            return code
        if code.kind.list and code.kind.classes and node.type != "name":  # a fit is no view
            return code
        if any(x.type == "name" and x.value in self.scope.changed for x in node.walk()):
            return code.held(f"base.copy({code.text})", fresh=True)
        return code

    def shown(self, code: Code) -> str:
        """Source that prints a value."""
        return f"base.show({code.value.text})"

    def is_clock(self, node: Node) -> bool:
        """Whether code uses the date or the time, and no other variable."""
        parts = list(node.walk())
        words = {x.value for x in parts if x.type == "name"}
        timed = bool(words) or any(x.head in _CLOCKS for x in parts)
        acts = any(
            x.head == "set.seed" or self.own_function(x.head)
            for x in parts
            if timed and words <= self.times
        )
        return timed and words <= self.times and not acts

    def is_left_out(self, node: Node) -> bool:
        """Whether code only draws, inspects or sets up."""
        if self.own_function(node.head):
            return False
        if node.head in self.left_out or node.kind.is_a("gg", "trellis", "gtable", "htmlwidget"):
            return True
        if node.type != "function" and (self.times or node.head) and self.is_clock(node):
            return True
        passes: tuple[str, ...] = (
            "print",
            "+",
            "(",
            "invisible",
            "suppressWarnings",
            "suppressMessages",
        )
        passes += ("suppressPackageStartupMessages", "%>%")
        if node.head == "if" and not node.kind:
            return all(map(self.is_left_out, node.args[1:]))
        if node.head == "{":
            return bool(node.args) and all(map(self.is_left_out, node.args))
        return node.head in passes and bool(node.args) and self.is_left_out(node.args[0])

    def code(self, node: Node, used: bool = True) -> Code:
        """The translation of an expression."""
        with _at(node):
            code = self._code(node, used)
            try:
                ast.parse("x" if code.dots else code.text, mode="eval")
            except SyntaxError:
                raise NoRule(f"The rule for {node.head} does not cover this use.") from None
        if self.careful and code.kind.atomic and code.constant is None:
            code = code.but(form="either", whole=False, real=False, frame="")
        return code.but(label=node.label, node=node)

    def _code(self, node: Node, used: bool) -> Code:
        if node.type == "name":
            return self._name(node)
        if node.type == "function":
            return HOOKS.define(self, node, None)
        if node.type == "empty":
            return Code("...", form="scalar")
        if node.type != "call":
            return _constant(node)
        if isinstance(node.value, Node) or (not node.package and self.own_function(node.head)):
            return self._own_call(node)
        if node.head in self.left_out:
            raise NoRule(f"{node.head} is left out of the port, but its value is used.")
        if node.head in CONTROL and not self.rules(node.head):
            return self.hoisted(node)
        return self._ruled(node, used)

    def hoisted(self, node: Node, wish: str = "value") -> Code:
        """The value of code that needs statements, through a variable of its own."""
        name = replace(node, type="name", value=self.names.new(wish), args=())
        self.names.alias(name.value)
        self.scope.local.add(name.value)
        self.statement(node, Target("assign", name))
        return self._name(name)

    def variable(self, word: str, scopes: Sequence[Scope] | None = None) -> Variable | None:
        for scope in self.scope.chain() if scopes is None else scopes:
            if word in scope.variables:
                return scope.variables[word]
            if word in scope.local and scope is not self.scope:
                return Variable(self.names[word], function=self.later.get(word))
        return None

    def own_function(self, word: str) -> Variable | None:
        """The script's own function of this name, as R looks for one."""
        for scope in self.scope.chain() if word else ():
            found = self.variable(word, [scope])
            if found and (found.function or found.kind.only("function")):
                return found
            unknown = found and not found.kind and not self.facts.homes.get(word)
            if unknown and not self.rules(word) and word not in CONTROL:
                return found
        return None

    def _name(self, node: Node) -> Code:
        word = node.value
        for mask in reversed(self.masks):
            if (code := mask(word)) is not None:
                return code
        if word == "...":
            raise NoRule("The rule for this function does not take `...`.")
        found = self.variable(word)
        if found and word in self.scope.local and word not in self.scope.variables:
            found = self.borrow(word, found)
        if not found and word in self.scope.local and self.scope.depth and not self.rules(word):
            found = Variable(self.names[word])  # assigned further down, in an earlier round
        if found:
            return self._read(node, found)
        if word in CONSTANTS:
            text, mode, size = CONSTANTS[word]
            form: Form = "scalar" if size == 1 else "vector"
            return Code(text, Kind.of(mode, size), form, complete=True, fresh=False)
        if word in self.facts.datasets:
            self.found.datasets.add(word)
            return Code(f"PORT.dataset({literal(word)})", node.kind, recorded(node.kind))
        if self.rules(word):
            return Call(self, node).function(node, Kind())
        if self.facts.homes.get(word):
            raise self._no_rule(word)
        raise NoRule(f"The variable {word} is not set by a statement that can be translated.")

    def _read(self, node: Node, found: Variable) -> Code:
        if found.blocked:
            raise found.blocked
        self.scope.read.add(node.value)
        kind = node.kind or found.kind
        form = found.form if found.kind or not kind else recorded(kind, "either")
        if (form == "either" and kind and 1 not in kind.sizes) or kind.only("list"):
            form = "vector"
        if form == "scalar" and kind.atomic and not kind.single:
            form = recorded(kind)
        code = Code(found.source, kind, form, fresh=False)
        if self.scope.unsteady(node.value):
            return code
        return code.but(least=found.least, **{key: getattr(found, key) for key in FACTS})

    def borrow(self, word: str, outer: Variable) -> Variable:
        """A function's own copy of an outer variable that it also assigns."""
        if word not in self.scope.borrowed:
            self.scope.borrowed[word] = outer.source
        own = replace(outer, source=self.names[f"{word} local"], floats=False)
        own.forget()
        self.scope.variables[word] = own
        return own

    def _own_call(self, node: Node) -> Code:
        call = Call(self, node)
        if isinstance(node.value, Node):
            callee, definition = str(self.code(node.value)), None
        else:
            found = self.own_function(node.head)
            assert found is not None
            if found.blocked:
                raise found.blocked
            callee, definition = found.source, found.function
        nodes = [x for x in node.args if x.type != "empty"]
        if definition:
            formal = [arg.label for arg in definition.args[:-1]]
            cut = formal.index("...") if "..." in formal else len(formal)
            takes = Formals(formal[:cut], formal[cut + 1 :], cut < len(formal), cut < len(formal))
            bound, rest = match(node.head, nodes, takes)
            by_place, spread, nodes = True, any(not x.label for x in rest), []
            for i, word in enumerate(formal):
                by_place &= i < cut and word in bound and (spread or not bound[word].label)
                nodes += [bound[word].labelled("" if by_place else word)] if word in bound else []
            nodes += rest
        codes = [self.passed(call.argument(x)) for x in nodes]
        words = [x.text for x in codes if not x.label]
        words += [f"{self.names[x.label]}={x.text}" for x in codes if x.label]
        words += ["**options"] * any(x.dots for x in codes)
        return Code(f"{callee}({', '.join(words)})", node.kind, recorded(node.kind), fresh=False)

    def rules(self, name: str) -> list[Rule]:
        return self.registry.rules.get(name, [])

    def _ruled(self, node: Node, used: bool) -> Code:
        name, refusal = node.head, None
        home = node.package or self.facts.homes.get(name, "")
        for rule in self.rules(name):
            if rule.package and home and home not in rule.package:
                continue
            if rule.on and not self._first_kind(node).is_a(*rule.on):
                continue
            try:
                code, lines = self.capture(lambda rule=rule: self._apply(rule, node, used))  # type: ignore[misc]
            except NoRule as error:
                if error.node is not None and error.node not in (node, *node.args):
                    raise
                refusal = refusal or error
                continue
            if code is not None:
                self.lines += lines
                self.found.random |= rule.random
                self.found.loose |= rule.loose
                return self._estimate(node, code) if rule.estimate else code
        if refusal:
            raise refusal
        if self.rules(name) and node.args and (classes := self._first_kind(node).classes):
            raise NoRule(f"There is no rule for {name} of an object of class {classes[0]}.")
        raise self._no_rule(name, home)

    def _first_kind(self, node: Node) -> Kind:
        first = next((x for x in node.args if x.label in ("", "x", "object")), None)
        if first is None or first.kind or first.type != "name":
            return first.kind if first else Kind()
        code = next((x for mask in reversed(self.masks) if (x := mask(first.value))), None)
        found = code or self.variable(first.value)
        return found.kind if found else Kind()

    def _no_rule(self, name: str, home: str = "") -> NoRule:
        home = home or self.facts.homes.get(name, "")
        if self.rules(name):
            return NoRule(f"The rule for {name} does not cover this use.")
        if home in OWN_PACKAGES:
            return NoRule(f"There is no rule for {name}.")
        return NoRule(f"Its result comes from {name} of the R package {home}, which pycrr lacks.")

    def _apply(self, rule: Rule, node: Node, used: bool) -> Code | None:
        call = Call(self, node, used)
        bound, rest = match(node.head, node.args, Formals.of(rule.signature))

        def given(key: str, arg: Node) -> Any:
            return arg if "*" in rule.quoted or key in rule.quoted else self.code(arg)

        place = {id(arg): key for key, arg in bound.items()}
        present = (x for x in node.args if x.type != "empty" or node.head in ("[", "[["))
        values = {id(x): given(place.get(id(x), "dots"), x) for x in present}
        args, keywords = [], {}
        for p in rule.signature.parameters.values():
            if p.kind == p.VAR_POSITIONAL:
                args += [values[id(x)] for x in rest if id(x) in values]
            elif p.kind == p.POSITIONAL_OR_KEYWORD:
                args.append(values[id(bound[p.name])] if p.name in bound else p.default)
            elif p.name in bound:
                keywords[p.name] = values[id(bound[p.name])]
        result = rule.function(call, *args, **keywords)
        if result is None:
            return None
        if isinstance(result, Code):
            return result.but(kind=node.kind or result.kind)
        codes = [*(x for x in values.values() if isinstance(x, Code)), *call.arguments]
        form = _form(rule, node.kind, codes)
        return call.result(result, form, complete=rule.complete, real=rule.real, fresh=rule.fresh)

    def _estimate(self, node: Node, code: Code) -> Code:
        """Give a result a name in `ESTIMATES`, if the script has it only once."""
        if (
            self.scope.parent
            or self.lazy
            or self.masks
            or not (node.kind.only("list") or node.kind.rank)
        ):
            return code
        title = f"line {node.line}: {node.head}"
        for part in self.statement_node.walk(functions=False) if self.statement_node else ():
            if part.head in ("<-", "=") and part.args[1] is node and part.args[0].word:
                if not self.scope.depth or self.statement_node.head == "for":  # type: ignore[union-attr]
                    self.found.estimates[title] = self.names[part.args[0].word]
                return code
        if self.scope.depth:
            return code
        name = self.names.new(f"{node.head}_line{node.line}")
        self.emit(f"{name} = {code.text}")
        self.found.estimates[title] = name
        return code.but(name, fresh=False)


@dataclass
class Call:
    """What a rule is given first: the call, and the means to translate its parts.

    `used` is false if the script throws the value away.
    """

    translator: Translator
    node: Node
    used: bool = True
    arguments: list[Code] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.node.head

    @property
    def kind(self) -> Kind:
        """What the call's value was like in R."""
        return self.node.kind

    def code(self, node: Node) -> Code:
        return self.translator.code(node)

    def argument(self, node: Node) -> Code:
        """An argument for a function that takes any R value."""
        if node.type == "name" and node.value == "...":
            return Code("*dots", form="either", spelled="dots")
        code = self.code(node)
        if code.kind.single and not code.scalar and not code.kind.factor:
            code = code if code.frame or code.kind.named else code.but(form="either")
        self.arguments.append(code)
        return code

    def result(self, text: str, form: Form | None = None, **facts: Any) -> Code:
        """The call's value, with other fields of `Code`."""
        return Code(text, self.kind, form or recorded(self.kind), **facts)

    def instead(self, function: str, *args: Node) -> Code:
        """The translation of another R call that has the same value."""
        return self.code(self.node.call(function, *args, kind=self.kind))

    def emit(self, line: str) -> None:
        """Put a simple statement before the present one."""
        self.translator.emit(line)

    def note(self, text: str) -> None:
        """Tell the user something, in the report and in a comment."""
        self.translator.found.notes.append(text)

    def path(self, code: Code, *, writing: bool = False) -> str:
        """Source for a file that the script names, in the port's inputs or outputs."""
        return self.translator.locate(code, writing)

    def knows(self, word: str) -> bool:
        """Whether the script has a variable, or the enclosing data a column, of this name."""
        t = self.translator
        found = t.variable(word)
        return any(mask(word) for mask in t.masks) or bool(found and not found.function)

    def local(self, wish: str) -> str:
        """A name for a lambda's argument that hides nothing that the call uses."""
        t = self.translator
        used = {t.names[x.value] for x in self.node.walk() if x.type == "name"}
        return t.names.local(wish, {*used, *t.bound, *t.registry.imports})

    @contextmanager
    def binding(self, names: Mapping[str, Code] | Callable[[str], Code | None]) -> Iterator[None]:
        """While this is open, these R names stand for this code."""
        t, before = self.translator, len(self.translator.bound)
        t.masks.append(names.get if isinstance(names, Mapping) else names)
        t.bound += [x.text for x in names.values()] if isinstance(names, Mapping) else []
        try:
            yield
        finally:
            t.masks.pop()
            del t.bound[before:]

    def within(self, data: Code, node: Node, made: Mapping[str, Kind] | None = None) -> Code:
        """An expression in which names are first columns of `data`, or of those `made` since."""

        def column(word: str) -> Code | None:
            if word not in (made or {}) and word not in data.kind.names:
                return None
            kinds = (x.kind for x in node.walk() if x.type == "name" and x.value == word)
            kind = (made or {}).get(word) or data.kind.part(word) or Kind.union(kinds)
            if data.kind.list:
                return Code(f"{data}[{literal(word)}]", kind, recorded(kind), fresh=False)
            return Code(f"{data}[{literal(word)}]", kind, frame=data.text, fresh=False)

        if not data.kind.names:
            raise NoRule(f"R's run did not show the columns that {self.name} works on.")
        self.translator.bound.append(data.text)
        try:
            with self.binding(column):
                return self.code(node)
        finally:
            self.translator.bound.pop()

    def named(self, code: Code, wish: str) -> Code:
        """Code that can be repeated: put in a variable first, unless it is short."""
        tree = ast.parse(code.text)
        if not any(isinstance(x, ast.Call | ast.ListComp) for x in ast.walk(tree)):
            return code
        name = self.translator.names.new(wish)
        self.emit(f"{name} = {code.text}")
        return code.held(name, fresh=False)

    def applied(self, function: Node, *items: Code, extra: Sequence[Node] = ()) -> Code:
        """``function(items..., extra...)``, to be evaluated later, as in a comprehension."""
        return _apply(self, function, items, extra)

    def function(self, function: Node, *kinds: Kind, extra: Sequence[Node] = ()) -> Code:
        """A Python callable for an R function, given by name or in full, of arguments so."""
        if function.type == "function" and not extra:
            return self.code(function)
        names = [self.local("xyzuvw"[i]) for i in range(len(kinds))]
        items = [Code(x, k, recorded(k), fresh=False) for x, k in zip(names, kinds, strict=True)]
        body = tidy(self.applied(function, *items, extra=extra).value.text)
        callee, _, rest = body.partition("(")
        direct = rest == f"{', '.join(names)})" and callee.split(".")[0] not in names
        text = callee if direct else f"lambda {', '.join(names)}: {body}"
        return Code(text, Kind.of("function"), "scalar")


def _apply(call: Call, function: Node, items: Sequence[Code], extra: Sequence[Node]) -> Code:
    t = call.translator
    words = [f"item {len(t.masks)} {i}" for i in range(len(items))]
    given = dict(zip(words, items, strict=True))
    nodes = [
        Node("name", w, label=x.label, line=function.line, kind=x.kind) for w, x in given.items()
    ]
    while function.head == "(":
        function = function.args[0]
    if function.head in ("::", ":::"):
        function = replace(function.args[1], package=function.args[0].word)
    if function.head == "~":  # purrr's short form
        short = dict(zip((".x", ".y"), items, strict=False)) | {".": items[0]}
        with call.binding(short):
            code = t.inline(lambda: t.code(function.args[-1]))
    elif function.type == "function":
        formal, body = [x.label for x in function.args[:-1]], function.args[-1]
        code = None
        simple = not any(x.head in ("return", "<-", "=", "<<-") for x in body.walk())
        if len(formal) == len(items) and not extra and simple and "..." not in formal:
            seen = dict(zip(formal, items, strict=True))
            for word, item in seen.items():
                kind = Kind.union(
                    x.kind for x in body.walk() if x.word == word and x.type == "name"
                )
                form = recorded(kind) if item.form == "either" else item.form
                seen[word] = item.but(kind=kind, form=form) if kind else item
            with call.binding(seen):
                code = t.inline(lambda: t.code(body))
    else:
        code = None
    if code is not None:
        return code
    known = t.own_function(function.word) or t.rules(function.word)
    head: Any = function.word if known or not call.knows(function.word) else ""
    if not head:
        made = call.named(t.code(function), "function") if function.type != "function" else None
        given["function"] = made or HOOKS.define(t, function, t.names.new(f"{call.name}_step"))
        head = Node("name", "function")
    whole = replace(call.node.call("", *nodes, *extra), value=head, package=function.package)
    each = call.name in ("sapply", "vapply") and call.node.args[0].kind.sizes == call.kind.sizes
    if each and call.kind.vector and call.kind.number:  # as many numbers as items
        whole = replace(whole, kind=call.kind.item)
    with call.binding(given):
        code = t.inline(lambda: t.code(whole))
    if code is None:
        raise NoRule(f"The function given to {call.name} cannot be written as one expression.")
    return code


def _constant(node: Node) -> Code:
    if node.type == "NULL":
        return Code("None", node.kind, "scalar")
    if node.type not in ("double", "integer", "logical", "character"):
        raise NoRule(f"There is no rule for {node.type} constants.")
    if node.kind.na:
        return Code("np.nan", node.kind, "scalar", real=not node.kind.text, spelled="NA")
    whole = node.kind.number and node.value % 1 == 0 and abs(node.value) < 1e15
    real = node.kind.number and not whole
    return Code(literal(node.value), node.kind, "scalar", whole=whole, real=real, complete=True)


def recorded(kind: Kind, single: Form = "scalar") -> Form:
    """The form of a value that is a scalar whenever R's has length 1."""
    if kind.single:
        return single
    if kind.only("function", "formula", "NULL"):
        return "scalar"
    sometimes = any(
        x["size"] == 1 and x["mode"] != "list" and len(x.get("dim", ())) < 2 for x in kind.seen
    )
    return "either" if sometimes or not kind else "vector"


def _form(rule: Rule, kind: Kind, codes: Sequence[Code]) -> Form:
    if rule.gives == "recorded":
        return recorded(kind)
    if rule.gives == "either":
        return recorded(kind, "either")
    if rule.gives != "same":
        return rule.gives
    return widest(codes, kind)


def widest(codes: Sequence[Code], kind: Kind = Kind()) -> Form:  # noqa: B008
    """The form of an elementwise result."""
    forms = {code.form for code in codes}
    if "vector" in forms or (kind and 1 not in kind.sizes):
        return "vector"
    return "either" if "either" in forms else "scalar"


@contextmanager
def _at(node: Node) -> Iterator[None]:
    try:
        yield
    except NoRule as error:
        error.node = error.node or node
        raise
