"""R expressions, read without running them and written back as R's `deparse` writes them.

R names a coefficient after the deparsed text of its variable, so the spelling matters.
"""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from pycrr.errors import ModelError
from pycrr.rvalues.text import spell_number

_TOKEN = re.compile(
    r"""\s*(?:(?P<quoted>`(?:[^`\\]|\\.)+`)|(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?)|(?P<name>(?:[^\W\d]|\.)[\w.]*)
    |(?P<mark>%[^%]*%|[<>=!]=|&&|\|\||:::?|\*\*|\[\[|\S))""",
    re.VERBOSE | re.DOTALL,
)
_LEVELS = ["~", "| ||", "& &&", "!", "< > <= >= == !=", "+ -", "* /", "%", ":", "sign", "^"]
_LEVELS += ["( [ [[", "$ @ :: :::"]
_BINDING = {mark: i for i, marks in enumerate(_LEVELS, 1) for mark in marks.split()}
_TIGHT = {"/", "^", ":", "$", "@", "::", ":::", "%%", "%/%"}
_CLOSING = {"(": ")", "[": "]", "[[": "]]"}
_CONSTANTS = {"TRUE": True, "FALSE": False, "NA": None, "NULL": None, "Inf": float("inf")}
_CONSTANTS |= dict.fromkeys(["NaN", "NA_real_", "NA_integer_", "NA_character_"])
_RESERVED = {*_CONSTANTS, "if", "else", "for", "in", "while", "repeat", "next", "break"}
_RESERVED |= {"function"}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


@dataclass(frozen=True)
class Node:
    """An expression and its `text`.

    `kind` is ``name`` or ``constant`` (with a `value`), ``group`` for parentheses, an operator, or
    the bracket of a call or index, whose first part is what is called. `keywords` name the other
    parts of those. `token` is a constant as it was written.
    """

    kind: str
    text: str
    value: str | float | None = None
    parts: tuple["Node", ...] = ()
    keywords: tuple[str, ...] = ()
    token: str = ""

    def __hash__(self) -> int:
        return hash(self.text)

    @property
    def function(self) -> str | None:
        """What it calls, if it is a call."""
        return self.parts[0].text if self.kind == "(" else None

    @property
    def arguments(self) -> tuple["Node", ...]:
        return self.parts[self.kind == "(" :]

    def walk(self) -> Iterator["Node"]:
        """Itself and all that it holds, from left to right, without the functions' names."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += node.arguments[::-1]

    def names(self) -> list[str]:
        """The variables that it mentions, each once."""
        return list(dict.fromkeys(str(node.value) for node in self.walk() if node.kind == "name"))

    def spelled(self, leaf: Callable[["Node"], str]) -> str:
        """Its text, with `leaf` to write each variable and constant."""
        if not self.parts:
            return leaf(self)
        texts = [part.spelled(leaf) for part in self.arguments]
        return _joined(self.kind, [self.parts[0].text] * (self.kind == "(") + texts, self.keywords)


@lru_cache(maxsize=1024)
def read(text: str) -> Node:
    """Parse one R expression."""
    try:
        reader = _Reader(text)
        node = reader.expression()
        reader.expect("")
    except (SyntaxError, RecursionError, IndexError):
        raise ModelError(
            f"Cannot read {text!r}. Write it as in R, with == to compare, text between quotes and "
            "unusual names between `backticks`."
        ) from None
    return node


def spell_name(name: str) -> str:
    """A name as R writes it in a formula."""
    if re.fullmatch(r"(?:[^\W\d_]|\.(?!\d))[\w.]*", name) and name not in _RESERVED:
        return name
    return "`" + _quoted(name)[1:-1].replace('\\"', '"').replace("`", "\\`") + "`"


def _joined(kind: str, texts: list[str], keywords: tuple[str, ...]) -> str:
    if kind in _CLOSING:
        pairs = zip(keywords, texts[1:], strict=True)
        inside = ", ".join(f"{spell_name(key)} = {text}" if key else text for key, text in pairs)
        return texts[0] + kind + inside + _CLOSING[kind]
    if len(texts) == 1:
        return f"({texts[0]})" if kind == "group" else kind + texts[0]
    return (kind if kind in _TIGHT else f" {kind} ").join(texts)


def _compound(kind: str, *parts: Node, keywords: tuple[str, ...] = ()) -> Node:
    return Node(kind, _joined(kind, [part.text for part in parts], keywords), None, parts, keywords)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _unquoted(token: str) -> str:
    return re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[1]), token[1:-1], flags=re.DOTALL)


class _Reader:
    def __init__(self, text: str) -> None:
        found = [(m.lastgroup, m[m.lastgroup or 0]) for m in _TOKEN.finditer(text)]
        self._tokens = [("mark", "")] * 2 + found[::-1]

    def expect(self, mark: str) -> None:
        if self._tokens.pop() != ("mark", mark):
            raise SyntaxError

    def expression(self, floor: int = 0) -> Node:
        left = self._operand()
        while True:
            kind, mark = self._tokens[-1]
            mark = "^" if mark == "**" else mark
            binding = _BINDING.get("%" if len(mark) > 1 and mark[0] == "%" else mark, 0)
            if kind != "mark" or mark in ("!", "%") or binding <= floor:
                return left
            self._tokens.pop()
            if mark in _CLOSING:
                left = self._call(left, mark)
                continue
            right = self.expression(binding - (mark == "^"))
            left = _compound(mark, left, right)

    def _operand(self) -> Node:
        kind, token = self._tokens.pop()
        if kind == "number":
            number = float(token.removesuffix("L"))
            text = token if token[-1] == "L" else spell_number(number)
            return Node("constant", text, number, token=token)
        if kind == "text":
            return Node("constant", _quoted(_unquoted(token)), _unquoted(token), token=token)
        if token in _CONSTANTS:
            return Node("constant", token, _CONSTANTS[token], token=token)
        if kind != "mark":
            name = _unquoted(token) if kind == "quoted" else token
            return Node("name", spell_name(name), name)
        if token == "(":
            inner = self.expression()
            self.expect(")")
            return _compound("group", inner)
        if token not in ("+", "-", "!", "~"):
            raise SyntaxError
        inner = self.expression(_BINDING["sign" if token in "+-" else token])
        return _compound(token, inner)

    def _call(self, head: Node, bracket: str) -> Node:
        closing, parts, keywords = _CLOSING[bracket], [], []
        more = self._tokens[-1] != ("mark", closing[0])
        while more:
            keyword = ""
            if self._tokens[-2] == ("mark", "="):
                keyword = str(self._operand().value)
                self.expect("=")
            blank = self._tokens[-1] in (("mark", ","), ("mark", closing[0]))
            parts.append(Node("constant", "") if blank else self.expression())
            keywords.append(keyword)
            if more := self._tokens[-1] == ("mark", ","):
                self._tokens.pop()
        for mark in closing:
            self.expect(mark)
        return _compound(bracket, head, *parts, keywords=tuple(keywords))
