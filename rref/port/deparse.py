"""R code for a part of a statement."""

import json
import math
import re

from rref.port.code import NoRule
from rref.port.syntax import Node

_RESERVED = {"if", "else", "repeat", "while", "function", "for", "next", "break", "in"}
_RESERVED |= {"TRUE", "FALSE", "NULL", "Inf", "NaN", "NA"}
_TIGHT = {"$", "@", ":", "^", "::", ":::"}
_SPACED = {"+", "-", "*", "/", "<", ">", "<=", ">=", "==", "!=", "&", "&&", "|", "||", "~"}
_SPACED |= {"<-", "<<-", "=", ":="}
_PREFIXES = {"-", "+", "!", "~"}
_MISSING = {
    "logical": "NA",
    "integer": "NA_integer_",
    "double": "NA_real_",
    "character": "NA_character_",
}


def quoted(word: str) -> str:
    """A name as R code."""
    plain = re.fullmatch(r"([A-Za-z]|\.(?!\d))[\w.]*", word, re.ASCII) and word not in _RESERVED
    return word if plain else "`" + word.replace("\\", "\\\\").replace("`", "\\`") + "`"


def deparse(node: Node) -> str:
    """The script's brackets are nodes, so operators need none added."""
    if node.type == "name":
        return quoted(node.value)
    if node.type == "function":
        formal = (
            quoted(x.label) + ("" if x.type == "empty" else f" = {deparse(x)}")
            for x in node.args[:-1]
        )
        return f"function({', '.join(formal)}) {deparse(node.args[-1])}"
    if node.type != "call":
        return _constant(node)
    return _control(node) or _operation(node) or f"{_callee(node)}({_arguments(node.args)})"


def _constant(node: Node) -> str:
    value = node.value
    if node.type in ("empty", "NULL"):
        return "NULL" * (node.type == "NULL")
    if node.type not in _MISSING:
        raise NoRule(f"There is no rule for {node.type} constants.", node)
    if value is None or value != value:
        return _MISSING[node.type]
    if node.type == "character":
        return json.dumps(value, ensure_ascii=False)
    if node.type == "logical":
        return str(value).upper()
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    return repr(value).removesuffix(".0") + "L" * (node.type == "integer")


def _control(node: Node) -> str:
    if node.head not in ("(", "{", "if", "for", "while", "repeat", "break", "next"):
        return ""
    parts = list(map(deparse, node.args))
    match node.head:
        case "(":
            return f"({parts[0]})"
        case "{":
            return f"{{ {'; '.join(parts)} }}"
        case "if":
            return f"if ({parts[0]}) {' else '.join(parts[1:])}"
        case "for":
            return f"for ({parts[0]} in {parts[1]}) {parts[2]}"
        case "while":
            return f"while ({parts[0]}) {parts[1]}"
    return " ".join([node.head, *parts])


def _is_infix(node: Node) -> bool:
    return node.head in _TIGHT | _SPACED or bool(re.fullmatch("%.*%", node.head))


def _operation(node: Node) -> str:
    head, args = node.head, node.args
    if head in ("[", "[[") and args:
        return f"{_operand(args[0])}{head}{_arguments(args[1:])}{']' * len(head)}"
    if any(x.label for x in args) or node.package:
        return ""
    if head in _PREFIXES and len(args) == 1:
        return head + deparse(args[0])
    if len(args) != 2 or not _is_infix(node):
        return ""
    left = _operand(args[0]) if head in ("$", "@") else deparse(args[0])
    if head == "%>%":  # the dot is already among the arguments of its right side
        return f"{left} %>% {{ {deparse(args[1])} }}"
    return (head if head in _TIGHT else f" {head} ").join([left, deparse(args[1])])


def _operand(node: Node) -> str:
    """What a pipe handed on had no brackets of its own."""
    loose = (_is_infix(node) and node.head not in ("$", "@", "::")) or node.type == "function"
    return f"({deparse(node)})" if loose else deparse(node)


def _callee(node: Node) -> str:
    if isinstance(node.value, Node):
        return _operand(node.value)
    return f"{node.package}::" * bool(node.package) + quoted(node.head)


def _arguments(args: tuple[Node, ...]) -> str:
    return ", ".join(f"{quoted(x.label)} = " * bool(x.label) + deparse(x) for x in args)
