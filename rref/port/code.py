"""A translated expression, and the forms in which a rule can ask for it."""

import ast
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, Self

from rref.port.syntax import Kind, Node

Form = Literal["scalar", "vector", "either"]
_ATOMS = ast.Name | ast.Call | ast.Attribute | ast.Subscript | ast.List | ast.Dict | ast.ListComp
_MORE_ATOMS = ast.DictComp | ast.JoinedStr | ast.Starred
_NOTHING: Any = object()
FACTS = ("whole", "real", "complete", "typed")  # the fields of `Code` that hold on any data
# What a `Code` with other text no longer knows.
_UNKNOWN = {"complete": False, "real": False, "typed": False, "spelled": "", "elements": ""}


class NoRule(Exception):
    """The code cannot be translated. The message says why, and `node` says where."""

    def __init__(self, reason: str, node: Node | None = None) -> None:
        super().__init__(reason)
        self.node = node


@dataclass(frozen=True)
class Code:
    """Python source for an R expression. In an f-string it brings the brackets that it needs.

    `kind` tells of R's one run. `whole`, `real`, `complete` and `typed` hold on any data.

    Attributes
    ----------
    kind
        What R's value was like.
    form
        Whether the Python value is a scalar. R's vector of length 1 can be either.
    frame
        For a Series that is a column, its data frame. Its index holds no names.
    whole
        Whether it holds Python or NumPy integers, which can be subscripts and are never NA.
    real
        Whether it holds floats, whose products do not wrap round.
    complete
        Whether it is never NA.
    typed
        Whether its truth values stay truth values beside NA, and do not turn into floats.
    spelled
        How it is written, where that matters: as R's ``NA``, as R's ``...`` or as an f-string.
    elements
        For an array that is made from a list, that list.
    fresh
        Whether no variable shares its memory.
    label
        Its name as an argument.
    least
        For a loop's counter, its first value.
    """

    text: str
    kind: Kind = Kind()  # noqa: RUF009
    form: Form = "vector"
    frame: str = ""
    whole: bool = False
    fresh: bool = True
    label: str = ""
    node: Node | None = None
    least: int = 0
    real: bool = False
    complete: bool = False
    typed: bool = False
    spelled: Literal["", "NA", "dots", "f-string"] = ""
    elements: str = ""

    def __str__(self) -> str:
        return self.text if _is_atom(self.text) else f"({self.text})"

    def but(self, text: str | None = None, **changes: Any) -> Self:
        """With other fields. Other `text` is another value, of which less is known."""
        if text is not None and text != self.text:
            changes = {"text": text, **_UNKNOWN, **changes}
        return replace(self, **changes)

    def held(self, text: str, **changes: Any) -> Self:
        """The same elements, or some of them, through other source."""
        known = {"real": self.real, "complete": self.complete, "typed": self.typed}
        return self.but(text, **known | changes)

    @property
    def never_na(self) -> bool:
        return self.complete or self.whole

    @property
    def sure(self) -> bool:
        """Whether these are truth values that Python's and NumPy's own logic serves."""
        return self.kind.logical and self.complete and self.form != "either"

    @property
    def may_hold_none(self) -> bool:
        """Whether an element may be None, which taken alone would pass for R's NULL."""
        return self.kind.text and not self.complete

    @property
    def blank(self) -> bool:
        """Whether this is NA, written out."""
        return self.spelled == "NA"

    @property
    def dots(self) -> bool:
        return self.spelled == "dots"

    @property
    def constants(self) -> list[Any] | None:
        """The values of a vector of literals, or None."""
        values = _constant(self.elements) if self.elements else None
        return values if isinstance(values, list) else None

    @property
    def constant(self) -> Any:
        """The value of a literal, or None."""
        value = _constant(self.text)
        return None if value is _NOTHING else value

    @property
    def scalar(self) -> bool:
        return self.form == "scalar"

    @property
    def array(self) -> bool:
        """Whether this is surely a NumPy array, of one dimension or more."""
        kind = self.kind
        plain = kind.number or kind.text or (kind.logical and self.complete)
        shaped = kind.bare or (kind.rank or 0) > 2
        return self.form == "vector" and plain and shaped and not self.frame

    @property
    def series(self) -> bool:
        """Whether this is surely a Series: a column, or a vector with names."""
        named = self.kind.vector and self.kind.named and self.form == "vector"
        return bool(self.frame) or named

    @property
    def one(self) -> Self:
        """As a scalar, if it has one element."""
        if self.scalar:
            return self
        return self.held(f"base.one({self})", form="scalar", frame="")

    @property
    def value(self) -> Self:
        """As a variable holds it: a column without its index."""
        if not self.frame:
            return self
        if self.kind.number or self.kind.text or self.sure:
            return self.held(f"{self}.to_numpy()", frame="", fresh=False)
        return self.held(f"base.flat({self})", frame="", fresh=False)

    @property
    def passed(self) -> Self:
        """As a function or a list takes it, where only R's record will say what it is."""
        return self.one if self.kind.single else self.value

    @property
    def vec(self) -> Self:
        """As a NumPy vector without names. A matrix is read by columns, a factor as its labels."""
        if self.array and self.kind.rank == 0:
            return self
        plain = self.kind.number or self.kind.text
        text = f"{self}.to_numpy()" if self.series and plain else f"base.vec({self})"
        seen = ({"mode": x["mode"], "size": x["size"], "na": x.get("na")} for x in self.kind.seen)
        kind = Kind(tuple(seen)) if plain else Kind()
        return self.held(text, kind=kind, form="vector", frame="", fresh=False, typed=False)

    @property
    def subscript(self) -> str:
        """Source for a helper's subscript, in which NA among truth values is no number."""
        unsure = self.kind.logical and not (self.complete or self.typed)
        return f"base.as_logical({self.text})" if unsure else self.text

    @property
    def listed(self) -> str:
        """Source for a function that takes any sequence: a list in place of a literal array."""
        return self.elements or self.text

    @property
    def floats(self) -> Self:
        """Numbers as floats, as R's doubles are."""
        if self.real:
            return self
        text = f"{self.constant}.0" if type(self.constant) is int else f"1.0 * {self}"
        return self.but(text, real=True, whole=False, complete=self.never_na, fresh=True)

    @property
    def integer(self) -> Self:
        """As one Python integer."""
        if isinstance(self.constant, int | float):
            return self.but(str(int(self.constant)), whole=True)
        one = self.one
        return one if one.whole else one.but(f"int({one})", whole=True)

    def plus(self, step: int) -> Self:
        """With a whole number added, and ``i + 1 - 1`` folded."""
        tree = ast.parse(self.text, mode="eval").body
        text = str(self)
        if isinstance(self.constant, int):
            return self.but(str(self.constant + step))
        if isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
            last = _constant(ast.unparse(tree.right))
            if isinstance(last, int):
                step += last if isinstance(tree.op, ast.Add) else -last
                text = f"({ast.unparse(tree.left)})"
        sign = "+" if step > 0 else "-"
        return self.but(tidy(f"{text} {sign} {abs(step)}" if step else text))


def array_of(elements: str, kind: Kind, dtype: str = "", **facts: Any) -> Code:
    """A vector from source for a list."""
    text = f"np.array({elements}{f', dtype={dtype}' if dtype else ''})"
    return Code(text, kind, elements=elements, **facts)


def literal(value: Any) -> str:
    """Source for None, a truth value, a number, text, or a list or dict of those."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{literal(k)}: {literal(x)}" for k, x in value.items()) + "}"
    if isinstance(value, float) and not math.isfinite(value):
        return "np.nan" if math.isnan(value) else "np.inf" if value > 0 else "-np.inf"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return repr(value)


def tidy(text: str) -> str:
    """An expression without needless brackets."""
    return ast.unparse(ast.parse(text, mode="eval"))


def formatted(pieces: list[str | tuple[Code, str]]) -> str:
    """An f-string of text and of values with their formats. Raises ValueError if there is none."""
    values: list[ast.expr] = []
    for piece in pieces:
        if isinstance(piece, tuple):
            spec = ast.JoinedStr([ast.Constant(piece[1])]) if piece[1] else None
            values.append(ast.FormattedValue(ast.parse(piece[0].text, mode="eval").body, -1, spec))
        elif piece:
            values.append(ast.Constant(piece))
    if all(isinstance(piece, str) for piece in pieces):
        return repr("".join(map(str, pieces)))
    if any(isinstance(x, tuple) and set(x[0].text) & set('\\"#') for x in pieces):
        raise ValueError("Python 3.11 has no such f-string.")
    text = ast.unparse(ast.JoinedStr(values))
    try:
        ast.parse(text, feature_version=(3, 11))
    except SyntaxError as error:
        raise ValueError(text) from error
    return text


@lru_cache(4096)
def _is_atom(text: str) -> bool:
    if text.startswith("*"):
        return True
    tree = ast.parse(text, mode="eval").body
    number = isinstance(tree, ast.Constant) and type(tree.value) is int
    return isinstance(tree, _ATOMS | _MORE_ATOMS | ast.Constant) and not number


@lru_cache(4096)
def _constant(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return _NOTHING
