"""Dates: base R's, and lubridate's parsers and parts. Times of day stay in R."""

from dataclasses import replace
from functools import partial

from rref.port.code import Code, NoRule
from rref.port.registry import imports, rule
from rref.port.syntax import Kind, Node
from rref.port.translator import Call, widest

imports("dates", "from pycrr.compat import dates")

if_dates = partial(rule, early=True)
of_lubridate = partial(rule, package="lubridate")
_MAKERS = ("as.Date", "as.IDate", "ymd", "dmy", "mdy", "floor_date")
_KEEPERS = ("(", "[", "min", "max", "first", "last")
_PERIODS = {"days": 1, "weeks": 7}


def is_date(call: Call, node: Node) -> bool:
    """Whether code gives dates. R's run has no record of it inside data.table's brackets."""
    if node.kind or node.type not in ("name", "call"):
        return node.kind.is_a("Date")
    if node.type == "name":
        return call.knows(node.word) and call.code(node).kind.is_a("Date")
    if node.head in ("+", "-"):
        return sum(is_date(call, x) for x in node.args) == 1
    return node.head in _MAKERS or (node.head in _KEEPERS and is_date(call, node.args[0]))


def _each(call: Call, x: Code, text: str) -> Code:
    """A result with one value for each of `x`."""
    return call.result(text, widest([x]))


def _days(call: Call, node: Node) -> Code:
    """An operand beside a date, as days. R reads text there as a date."""
    if node.head in _PERIODS and len(node.args) == 1:
        count = call.code(node.args[0]).value
        return count.but(f"{count} * 7") if node.head == "weeks" else count
    code = call.code(node).value
    if is_date(call, node):
        return code.but(f"dates.days({code.text})")
    if code.kind.text:
        return code.but(f"dates.days(dates.as_date({code.text}))")
    if code.kind.classes:  # a difftime, whose unit R's run does not show
        raise NoRule(f"There is no rule for a date with a {code.kind.classes[0]}.", replace(node))
    return code


@rule("as.Date as.IDate", package="base data.table zoo")
def as_date(
    call: Call, x: Code, format: Code | None = None, *, origin: Code | None = None
) -> Code | None:
    if x.kind.is_a("Date"):
        return _each(call, x, f"dates.from_days(dates.days({x.value.text}))")
    if x.kind.is_a("POSIXct") and not format:
        return _each(call, x, f"dates.of_time({x.value.text})")
    if x.kind.number and origin and not format:
        start = f"dates.days(dates.as_date({origin.one.text}))"
        return _each(call, x, f"dates.from_days({x.value} + {start})")
    if x.kind.number or (format and not format.kind.single):
        return None
    words = [x.value.text, *([format.one.text] if format else [])]
    return _each(call, x, f"dates.as_date({', '.join(words)})")


@of_lubridate("ymd dmy mdy")
def parse(call: Call, x: Code, *, quiet: Code | None = None) -> Code | None:
    if x.kind.is_a("POSIXct"):
        return None
    return _each(call, x, f"dates.parse({x.value.text}, {call.name!r})")


@rule("year quarter month mday yday wday isoweek", package="lubridate data.table")
@of_lubridate("day week isoyear")
def part(call: Call, x: Code) -> Code:
    name = "mday" if call.name == "day" else call.name
    return _each(call, x, f"dates.part({x.value.text}, {name!r})")


@of_lubridate("month", gives="vector")
def month_label(call: Call, x: Code, label: Code, abbr: Code | None = None) -> str | None:
    if not label.constant:
        return None
    return f"dates.month_label({x.value.text}{f', {abbr.one.text}' if abbr else ''})"


@of_lubridate("floor_date")
def floor_date(call: Call, x: Code, unit: Code) -> Code | None:
    name = str(unit.constant).removesuffix("s")
    if name not in ("year", "quarter", "month", "week") or x.kind.is_a("POSIXct"):
        return None
    return _each(call, x, f"dates.floor_date({x.value.text}, {name!r})")


@if_dates("format strftime as.character", quoted="*")
def formatted(call: Call, x: Node, format: Node | None = None) -> Code | None:
    if not is_date(call, x):
        return None
    code = call.code(x).value
    words = [code.text, *([call.code(format).one.text] if format else [])]
    return _each(call, code, f"dates.format({', '.join(words)})")


@if_dates("months weekdays", quoted="x")
def named_part(call: Call, x: Node, abbreviate: Code | None = None) -> Code | None:
    if not is_date(call, x) or (abbreviate and abbreviate.constant is None):
        return None
    code, letter = call.code(x).value, "B" if call.name == "months" else "A"
    letter = letter.lower() if abbreviate and abbreviate.constant else letter
    return _each(call, code, f"dates.format({code.text}, '%{letter}')")


@if_dates("as.numeric as.integer as.double", quoted="x")
def as_number(call: Call, x: Node) -> Code | None:
    if not is_date(call, x):
        return None
    code = call.code(x).value
    text = f"dates.days({code.text})"
    return _each(call, code, f"base.unname({text})" if code.kind.ever("named") else text)


@if_dates("+ - == != < > <= >=", quoted="*", watch="direct")
def operator(call: Call, a: Node, b: Node) -> Code | None:
    if any(x.kind.is_a("POSIXct", "hms") for x in (a, b)):
        raise NoRule("There is no rule for times of day.", replace(a))
    if not (found := is_date(call, a) + is_date(call, b)):
        return None
    sides = _days(call, a), _days(call, b)
    helper = "arithmetic" if call.name in "+-" else "compare"
    text = f"base.{helper}({sides[0].text}, {call.name!r}, {sides[1].text})"
    moves = helper == "arithmetic" and found == 1
    return call.result(f"dates.from_days({text})" if moves else text, widest(sides))


@rule("difftime", quoted="time1 time2")
def difftime(call: Call, time1: Node, time2: Node, *, units: Code) -> Code | None:
    """Without `units`, R chooses them by the smallest difference."""
    if units.constant not in _PERIODS or not (is_date(call, time1) and is_date(call, time2)):
        return None
    code = call.instead("-", time1.labelled(""), time2.labelled(""))
    return code.but(f"{code} / 7") if units.constant == "weeks" else code


def without_class(call: Call, *dots: Node) -> Code | None:
    """These see only the number that a date is."""
    if not any(is_date(call, x) for x in dots):
        return None

    def bare(x: Node) -> Node:
        kind = Kind(tuple({**one, "mode": "double", "classes": ()} for one in x.kind.seen))
        return x.call("as.numeric", x.labelled(""), kind=kind).labelled(x.label)

    return call.instead(call.name, *(bare(x) if is_date(call, x) else x for x in dots))


if_dates("ifelse", quoted="*")(without_class)
if_dates("cat", quoted="*", effect=True)(without_class)
