"""Where truth values may be NA on other data, although they were not when R ran."""

from collections.abc import Sequence

from rref.port.syntax import Node
from rref.port.trace import Statement

_ABOUT_NA = {"is.na", "na.omit", "complete.cases", "drop_na", "replace_na", "coalesce", "anyNA"}
_GIVE_NA = {"merge", "cut", "match", "pivot_wider", "spread", "lag", "lead", "case_when", "tapply"}
_NEVER_NA = {"is.na", "%in%", "duplicated", "complete.cases", "grepl", "is.finite", "nzchar"}


def allow_missing(statements: Sequence[Statement]) -> bool:
    """Mark the script's truth values as possibly NA, if it deals with NA. Returns whether so."""
    parts = [part for x in statements if x.node for part in x.node.walk()]
    expects_na = any(x.head in _ABOUT_NA or x.label in ("na.rm", "useNA") for x in parts)
    reading = [x.node for x in statements if x.read and x.node]
    may_arise = any(x.head in _GIVE_NA or x.head.endswith("_join") for x in parts)
    expects_na = bool(reading) and (expects_na or may_arise or not all(map(reads_table, reading)))
    for part in parts if expects_na else ():
        _allow_na(part)
    return expects_na


def _complete(node: Node) -> bool:
    """Whether truth values can never be NA."""
    joins = node.head in ("!", "&", "|", "(", "c", "rep") and all(map(_complete, node.args))
    return joins or node.head in _NEVER_NA or node.type in ("logical", "double")


def _allow_na(node: Node) -> None:
    """Record that truth values may be NA on other data, so that rules take their general form."""
    for one in () if _complete(node) else node.kind.seen:
        for facts in (one, *one.get("items", ())):
            if facts["mode"] == "logical" and facts["size"] != 1:
                facts["na"] = True  # type: ignore[index]


def reads_table(node: Node) -> bool:
    """Whether a statement only reads a table into a variable, where the port can look it over."""
    assigns = node.head in ("<-", "=") and bool(node.args[0].word)
    return assigns and node.args[1].kind.frame and node.args[1].head.startswith("read")
