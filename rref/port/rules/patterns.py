"""Patterns in text, by base R and stringr."""

from pycrr.compat import strings
from rref.port.code import Code
from rref.port.registry import adapter, rule
from rref.port.syntax import Node
from rref.port.translator import Call

_LISTS = "strsplit str_split str_extract_all"
_TWINS = {"str_to_lower": "tolower", "str_to_upper": "toupper", "str_length": "nchar"}
_TWINS |= {"str_trim": "trimws"}

adapter(strings, "grep", ignore="useBytes", gives="vector")
adapter(strings, _LISTS, ignore="useBytes", gives="vector")
adapter(strings, "fixed regex", package="stringr", gives="scalar")
_REST = set(strings.__all__) - {"grep", "fixed", "regex", *_LISTS.split()}
adapter(strings, " ".join(sorted(_REST)), ignore="useBytes", gives="either")


@rule(" ".join(_TWINS), quoted="*")
def twin(call: Call, string: Node) -> Code:
    return call.instead(_TWINS[call.name], string.labelled(""))


@rule("regmatches", quoted="m", gives="vector")
def regmatches(call: Call, x: Code, m: Node) -> str | None:
    if m.head not in ("regexpr", "gregexpr") or any(a.label not in ("", "perl") for a in m.args):
        return None
    matches = f"strings.str_extract_all({x.text}, {call.code(m.args[0]).one.text})"
    if m.head == "gregexpr":
        return matches
    return f"np.array([x[0] for x in {matches} if len(x)], dtype=object)"
