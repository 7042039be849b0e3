"""The rules, by R function. Every module of `rref.port.rules` adds its own when it is imported."""

import inspect
import keyword
import pkgutil
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from rref.port.code import Code, NoRule, literal
from rref.port.syntax import Node

if TYPE_CHECKING:
    from rref.port.translator import Call

Gives = Literal["recorded", "scalar", "vector", "same", "either"]
Watch = Literal[
    "plain", "direct", "deparsed", "unchanged", "masked", "verb", "first", "formulas", "none"
]
_F = TypeVar("_F", bound=Callable[..., Any])
_P = inspect.Parameter


@dataclass(frozen=True)
class Rule:
    """How one R function is translated. `rule` describes the fields."""

    function: Callable[..., Any]
    signature: inspect.Signature
    on: tuple[str, ...] = ()
    package: tuple[str, ...] = ()
    quoted: tuple[str, ...] = ()
    gives: Gives = "recorded"
    watch: Watch = "plain"
    random: bool = False
    estimate: bool = False
    loose: bool = False
    chatty: bool = False
    effect: bool = False
    early: bool = False
    complete: bool = False
    real: bool = False
    fresh: bool = True


@dataclass
class Registry:
    rules: dict[str, list[Rule]] = field(default_factory=dict)
    imports: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    noise: list[re.Pattern[str]] = field(default_factory=list)


_REGISTRY = Registry()


@cache
def registry() -> Registry:
    """Everything that the modules of `rref.port.rules` declare."""
    folder = import_module("rref.port.rules")
    for module in pkgutil.iter_modules(folder.__path__):
        import_module(f"{folder.__name__}.{module.name}")
    return _REGISTRY


def rule(
    names: str, *, on: str = "", package: str = "", quoted: str = "", **how: Any
) -> Callable[[_F], _F]:
    """Make the decorated function the rule for R functions, whose `names` are split at spaces.

    The function takes the `Call`, and then R's arguments as `Code`, under R's names with an
    underscore for a dot. They are matched as R matches them. ``*dots`` takes the rest, each with
    its `label`. The function returns source or `Code`. It raises `NoRule` if there is no
    translation, and returns None to leave the call to the function's next rule.

    Parameters
    ----------
    on
        Classes of the first argument. Such a rule is tried before the general ones.
    package
        Packages that the function must come from, if others have one of that name.
    quoted
        Arguments to be given as `Node`, untranslated, or ``"*"`` for all.
    gives
        Whether the Python value is a ``"scalar"``, a ``"vector"``, the ``"same"`` as the arguments,
        or ``"either"``. By default it is a scalar where R's always had length 1.
    watch
        How R's run may record the arguments' kinds. ``"plain"`` suits a function that only uses
        their values. If it reads their text: ``"unchanged"``, or ``"deparsed"`` if only that of the
        unnamed ones. If it evaluates them in its first argument: ``"masked"``, ``"verb"`` if only
        the named ones, and ``"first"`` if they are a selection. ``"formulas"`` looks in formulas.
    random
        The draws are not R's, so what follows is compared within its Monte Carlo error.
    estimate
        The call is kept though nothing prints it, and its result goes into ``ESTIMATES``.
    loose
        R uses a numerical derivative or a loose search, so what follows agrees to 1e-4.
    chatty
        What R prints during the call is progress, and no figure.
    effect
        The call prints or writes, so R must never evaluate it twice.
    early
        The rule looks at the classes itself, and is tried before the general ones.
    complete, real, fresh
        As in `Code`, for a result that is given as source.
    """

    def add(function: _F) -> _F:
        parameters = list(inspect.signature(function).parameters.values())[1:]
        signature = how.pop("signature", None) or inspect.Signature(parameters)
        classes, homes, lazy = (tuple(words.split()) for words in (on, package, quoted))
        made = Rule(function, signature, classes, homes, lazy, **how)
        for name in names.split():
            rules = _REGISTRY.rules.setdefault(name, [])
            rules.append(made)
            rules.sort(key=lambda other: not (other.on or other.early))
        return function

    return add


def adapter(
    module: ModuleType,
    names: str | Mapping[str, str] | None = None,
    *,
    ignore: str = "",
    **how: Any,
) -> None:
    """Translate R functions as calls to their twins in a module of `pycrr.compat`.

    `names` are R's, or map R's to Python's. By default they are the module's ``__all__``, with a
    dot or an underscore. The twin has R's arguments in R's order, and takes its named dots as
    keywords. Arguments in `ignore` are left out. A random twin with a `seed` gets one from the
    script's stream. The other options are those of `rule`.
    """
    alias = module.__name__.rpartition(".")[2]
    imports(alias, f"from {module.__name__.rpartition('.')[0]} import {alias}")
    if names is None:
        names = {r: name for name in module.__all__ for r in (name, name.replace("_", "."))}
    elif isinstance(names, str):
        names = {name: python_name(name) for name in names.split()}
    for r_name, name in names.items():
        twin = getattr(module, name)
        if callable(twin):
            _adapt(r_name, f"{alias}.{name}", inspect.signature(twin), ignore.split(), how)


def _adapt(
    name: str, source: str, signature: inspect.Signature, ignore: list[str], how: dict[str, Any]
) -> None:
    def translate(call: "Call", *_: Node) -> str:
        nodes = [x for x in call.node.args if x.label not in ignore and x.type != "empty"]
        bound, dots = match(name, nodes, Formals.of(signature))
        codes = {key: call.argument(node) for key, node in bound.items()}
        if not source.startswith("base."):
            codes = {key: code.passed for key, code in codes.items()}
        words = twin_arguments(signature, codes, [call.argument(node) for node in dots])
        if how.get("random") and "seed" in signature.parameters and "seed" not in bound:
            words.append("seed=base.next_seed()")
        return f"{source}({', '.join(words)})"

    anything = inspect.Signature([_P("dots", _P.VAR_POSITIONAL)])
    translate.__module__, _, translate.__name__ = source.rpartition(".")  # what a report calls it
    rule(name, quoted="*", signature=anything, **how)(translate)


def twin_arguments(
    signature: inspect.Signature, bound: Mapping[str, Code], dots: Sequence[Code]
) -> list[str]:
    """Source for the arguments: by position while R's were, and then by name."""
    words, keywords, positional = list[str](), [], True
    spread = any(p.kind == p.VAR_POSITIONAL for p in signature.parameters.values())
    for p in signature.parameters.values():
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            continue
        code = bound.get(p.name)
        if code is None:
            positional = False
        elif (
            p.kind != p.KEYWORD_ONLY
            and positional
            and (spread or not code.label or not words or p.default is p.empty)
        ):
            words.append(code.text)
        else:
            positional = False
            keywords.append(f"{p.name}={code.text}")
    if any(x.dots for x in dots):
        keywords.append("**options")
    if not spread:
        named = [f"{python_name(x.label)}={x.text}" for x in dots if x.label]
        return [*words, *(x.text for x in dots if not x.label), *named, *keywords]
    takes = any(p.kind == p.VAR_KEYWORD for p in signature.parameters.values())
    return [*words, *dots_source(dots, set(signature.parameters), takes), *keywords]


def dots_source(dots: Sequence[Code], taken: Iterable[str] = (), takes: bool = True) -> list[str]:
    """R's dots. Their names are keywords where Python allows it, and else ``base.named``."""
    labels = [code.label for code in dots]
    last = max((i for i, label in enumerate(labels) if not label), default=-1)
    tail = labels[last + 1 :]
    plain = takes and len(set(tail)) == len(tail) and not set(tail) & set(taken)
    plain = plain and all(
        x.isidentifier() and x.isascii() and not keyword.iskeyword(x) for x in tail
    )
    return [
        x.text
        if not x.label
        else f"{x.label}={x.text}"
        if plain and i > last
        else f"base.named({literal(x.label)}, {x.text})"
        for i, x in enumerate(dots)
    ]


def python_name(name: str) -> str:
    name = name.replace(".", "_")
    return f"{name}_" if keyword.iskeyword(name) else name


@dataclass(frozen=True)
class Formals:
    """A function's arguments before and after its dots, and what the dots take.

    Those `by_name` are keyword-only in Python, since R has another argument in their position.
    """

    early: Sequence[str]
    late: Sequence[str] = ()
    unnamed: bool = False
    named: bool = False
    needed: Sequence[str] = ()
    by_name: Sequence[str] = ()

    @classmethod
    def of(cls, signature: inspect.Signature) -> "Formals":
        every = signature.parameters.values()
        kinds = {p.kind for p in every}
        spread = _P.VAR_POSITIONAL in kinds
        formal = [p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        by_name = [p.name for p in formal if p.kind == p.KEYWORD_ONLY]
        late = by_name if spread else []
        early = [p.name for p in formal if p.name not in late]
        needed = [p.name for p in formal if p.default is p.empty]
        return cls(early, late, spread, spread or _P.VAR_KEYWORD in kinds, needed, by_name)


def match(name: str, nodes: Sequence[Node], takes: Formals) -> tuple[dict[str, Node], list[Node]]:
    """R's matching of arguments: by whole name, by the start of a name, and then by position."""
    spelled = {key: key.replace(".", "_").removesuffix("_") for key in (*takes.early, *takes.late)}
    bound: dict[str, Node] = {}
    rest = list(nodes)
    for whole in (True, False):
        for node in [node for node in rest if node.label]:
            word = node.label.replace(".", "_").removesuffix("_")
            fits = [
                key
                for key in (spelled if whole else takes.early)
                if key not in bound
                and (spelled[key] == word if whole else spelled[key].startswith(word))
            ]
            if len(fits) == 1:
                bound[fits[0]] = node
                rest.remove(node)
            elif not whole and not takes.named:
                raise NoRule(f"The rule for {name} has no argument {node.label}.", node)
    free = [key for key in takes.early if key not in bound and key not in takes.by_name]
    for node in [node for node in rest if not node.label]:
        if node.type == "name" and node.value == "...":
            free = []
        elif free:
            key = free.pop(0)
            rest.remove(node)
            if node.type != "empty":
                bound[key] = node
        elif not takes.unnamed and node.type != "empty":
            raise NoRule(f"The rule for {name} does not take so many arguments.", node)
    forwards = any(node.value == "..." for node in rest)
    if not forwards and (lacking := [key for key in takes.needed if key not in bound]):
        raise NoRule(f"The rule for {name} needs its argument {lacking[0]}.")
    return bound, rest


def imports(name: str, statement: str) -> None:
    """Reserve a name for rules to use. A port that uses it gets the import."""
    _REGISTRY.imports[name] = statement


def left_out(names: str, reason: str) -> None:
    """Functions, such as those that plot, whose calls give no figure and are dropped."""
    _REGISTRY.left_out.update(dict.fromkeys(names.split(), reason))


def noise(pattern: str) -> None:
    """Text that R prints and that is no figure. The pattern is in multi-line mode."""
    _REGISTRY.noise.append(re.compile(pattern, re.MULTILINE))
