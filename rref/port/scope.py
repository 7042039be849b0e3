"""R's variables as Python's: their names, and what is known of each."""

import builtins
import keyword
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from rref.port.code import Form, NoRule
from rref.port.syntax import ASSIGNMENTS, Kind, Node

_RESERVED = {*dir(builtins), *keyword.kwlist, "l", "O", "I", "dots", "options", "error"}
_RESERVED |= {"PORT", "PORT_VERSION", "INPUTS", "OUTPUTS", "ARGS", "ESTIMATES", "runtime"}
_RESERVED -= {"_", "copyright", "credits", "license", "exit", "quit", "help"}


class Names:
    """One Python name for each of the script's. The script's text never becomes anything else."""

    def __init__(self, words: Iterable[str], reserved: Iterable[str]) -> None:
        self._taken = _RESERVED | set(reserved)
        words = sorted(set(words))
        self._names = {x: x for x in words if _spelled(x) == x and x not in self._taken}
        self._taken |= set(self._names)

    def __getitem__(self, word: str) -> str:
        if word not in self._names:
            self._names[word] = self.new(word)
        return self._names[word]

    def alias(self, name: str) -> None:
        """Let a name that `new` gave stand for itself."""
        self._names[name] = name

    def new(self, wish: str) -> str:
        stem = _spelled(wish)
        choices = (stem, f"{stem}_", *(f"{stem}_{i}" for i in range(2, len(self._taken) + 3)))
        name = next(choice for choice in choices if choice not in self._taken)
        self._taken.add(name)
        return name

    def local(self, wish: str, avoid: Iterable[str]) -> str:
        """A name for a lambda or a comprehension, which hides none of `avoid`."""
        stem, avoid = _spelled(wish), set(avoid) | _RESERVED
        return next(x for x in (stem, *(f"{stem}{i}" for i in range(2, 999))) if x not in avoid)


def _spelled(word: str) -> str:
    letters = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode()
    stem = re.sub(r"\W+", "_", letters).strip("_") or "x"
    return f"x{stem}" if stem[0].isdigit() else stem


@dataclass
class Variable:
    """`source` reads it. `floats` says that it is an array of floats that nothing else shares.

    `function` is its definition, if it is one of the script's functions. `blocked` is why it has
    no value in the port. The rest is as in `Code`.
    """

    source: str
    kind: Kind = field(default_factory=Kind)
    form: Form = "either"
    whole: bool = False
    floats: bool = False
    function: Node | None = None
    blocked: NoRule | None = None
    least: int = 0
    real: bool = False
    complete: bool = False
    typed: bool = False

    def forget(self) -> None:
        """It may now hold any value of its form."""
        self.whole = self.real = self.complete = self.typed = False


@dataclass
class Scope:
    """The whole script, or one function.

    Attributes
    ----------
    code
        All of its code.
    changed
        The variables that have a part assigned, which Python does in place.
    varying, shared
        The variables that are assigned in more than one place; and those that ``<<-`` assigns.
    depth
        How many branches and loops the translation is inside.
    borrowed
        Variables that a function both reads from outside and assigns, with the outer name.
    """

    code: list[Node]
    parent: "Scope | None" = None
    variables: dict[str, Variable] = field(default_factory=dict)
    local: set[str] = field(default_factory=set)
    changed: set[str] = field(default_factory=set)
    varying: set[str] = field(default_factory=set)
    shared: set[str] = field(default_factory=set)
    read: set[str] = field(default_factory=set)
    depth: int = 0
    borrowed: dict[str, str] = field(default_factory=dict)
    outer: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        seen = set()
        for part in (x for x in self.nodes() if x.head in (*ASSIGNMENTS, "for")):
            word = part.args[0].root
            if part.args[0].type == "call":
                self.changed.add(word)
            if word in seen or part.head == "for":
                self.varying.add(word)
            if part.head == "<<-":
                self.shared.add(word)
            seen.add(word)

    def unsteady(self, word: str) -> bool:
        """Whether a variable may hold another value than the last one that was translated.

        A function may run after a later assignment, and may make one itself.
        """
        home = next((x for x in self.chain() if word in x.variables), self)
        return word in home.shared or (home is not self and word in home.varying)

    def only_in(self, value: Node, *functions: str) -> bool:
        """Whether a value goes only to these functions, at once or through its own variable."""
        nodes = list(self.chain()[-1].nodes())
        taken = [arg for x in nodes if x.head in functions for arg in x.args]
        sets = (x.args[0] for x in nodes if x.head in ("<-", "=") and x.args[1].id == value.id)
        if (name := next(sets, None)) is None or not name.word:
            return any(x.id == value.id for x in taken)
        return all(x is name or x in taken for x in nodes if x.word == name.word)

    def chain(self) -> list["Scope"]:
        return [self, *(self.parent.chain() if self.parent else [])]

    def nodes(self) -> Iterable[Node]:
        return (part for node in self.code for part in node.walk())
