"""Reading and writing with readr and readxl, and knitr's tables."""

from rref.port.code import Code, NoRule, literal
from rref.port.registry import rule
from rref.port.syntax import Node
from rref.port.translator import Call

_DELIMITERS = {"csv": ",", "csv2": ";", "tsv": "\t"}
_LETTERS = {"character": "c", "double": "d", "integer": "i", "number": "n", "logical": "l"}
_LETTERS |= {"factor": "f", "date": "D", "skip": "_", "guess": "?"}
_READERS, _WRITERS = "read_csv read_csv2 read_tsv read_delim", "write_csv write_csv2 write_tsv"


def _passed(dots: tuple[Code, ...], known: str, idle: str = "") -> list[str]:
    if strange := [x.label for x in dots if x.label not in f"{known} {idle}".split()]:
        raise NoRule(f"The rule has no argument {strange[0] or 'in that place'}.")
    return [f"{x.label.replace('.', '_')}={x.listed}" for x in dots if x.label in known.split()]


def _column_types(call: Call, node: Node) -> str:
    if node.head not in ("cols", "list"):
        return call.code(node).text
    types = {x.label: _LETTERS.get(x.head.removeprefix("col_"), x.word) for x in node.args}
    if not all(types) or not all(types.values()) or any(x.args for x in node.args):
        raise NoRule("The rule for col_types takes named columns of plain types.", node)
    return literal(types)


@rule(_READERS, package="readr", quoted="col_types locale", gives="vector", chatty=True)
def read_delim(
    call: Call, file: Code, *dots: Code, col_types: Node | None = None, locale: Node | None = None
) -> str:
    kind = call.name.removeprefix("read_")
    if dots and not dots[0].label:
        dots = (dots[0].but(label="delim" if kind == "delim" else "col_names"), *dots[1:])
    words = [f"delim={_DELIMITERS[kind]!r}"] if kind in ("csv2", "tsv") else []
    words += ["decimal_mark=','"] * (kind == "csv2")
    words += ["trim_ws=False"] * (kind == "delim" and all(x.label != "trim_ws" for x in dots))
    idle = "show_col_types progress lazy escape_double"
    words += _passed(dots, "delim col_names na skip n_max comment trim_ws guess_max", idle)
    words += [f"col_types={_column_types(call, col_types)}"] if col_types else []
    if locale:
        words += _passed(tuple(map(call.code, locale.args)), "encoding decimal_mark")
    words += ["dates=True"]
    return f"tidy.read_delim({', '.join([call.path(file), *words])})"


@rule(_WRITERS, package="readr", quoted="x", effect=True)
def write_delim(call: Call, x: Node, file: Code) -> Code:
    writer = {"write_csv": "write.csv", "write_csv2": "write.csv2"}.get(call.name, "write.table")
    options = {"row.names": Node("logical", False)}
    if call.name == "write_tsv":
        options |= {"sep": Node("character", "\t"), "quote": Node("logical", False)}
    assert file.node is not None
    named = (node.labelled(name) for name, node in options.items())
    if not call.used:
        return call.instead(writer, x.labelled(""), file.node.labelled(""), *named)
    table = call.named(call.code(x), "table")  # readr hands its table on
    with call.binding({"the table": table}):
        given = Node("name", "the table", kind=table.kind)
        call.emit(call.instead(writer, given, file.node.labelled(""), *named).text)
    return table


@rule("read_excel read_xlsx read_xls", package="readxl", gives="vector", chatty=True)
def read_excel(call: Call, path: Code, sheet: Code | None = None, *dots: Code) -> str:
    words = [call.path(path), *([sheet.one.text] if sheet else [])]
    words += _passed(dots, "range col_names col_types na skip n_max guess_max", "progress")
    return f"tidy.read_excel({', '.join(words)})"


@rule("excel_sheets", package="readxl", gives="vector")
def excel_sheets(call: Call, path: Code) -> str:
    return f"np.array(pd.ExcelFile({call.path(path)}).sheet_names, dtype=object)"


@rule("kable", gives="scalar")
def kable(call: Call, x: Code, format: Code | None = None, *dots: Code) -> str:
    idle = "align row.names escape booktabs longtable label linesep table.attr format.args"
    return (
        f"tidy.kable({', '.join([x.value.text, *_passed(dots, 'digits col.names caption', idle)])})"
    )


@rule("kable_styling kable_classic kable_minimal kable_paper column_spec row_spec", quoted="dots")
def styled(call: Call, kable_input: Code, *dots: Node) -> Code:
    """kableExtra changes how a table looks, and none of its numbers."""
    return kable_input
