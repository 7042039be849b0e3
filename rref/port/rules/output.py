"""Text, printing and files; and what a port leaves out."""

import ast
import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pycrr.compat import base
from rref.port.code import Code, NoRule, formatted, literal
from rref.port.registry import Formals, adapter, left_out, match, noise, rule, twin_arguments
from rref.port.rules.operators import spelled
from rref.port.syntax import Kind, Node
from rref.port.translator import Call, Target, Translator, control, recorded

_Piece = str | tuple[Code, str]

PLOT = "Plots are not ported."
left_out(
    """plot lines points abline legend text axis mtext title hist barplot boxplot curve par layout
    pie polygon segments arrows rect grid box rug matplot matlines matpoints image contour persp
    pairs qqnorm qqline mosaicplot dotchart stripchart plot.new plot.window pdf png jpeg tiff svg
    bmp postscript dev.off dev.new dev.copy graphics.off x11 windows quartz ggplot qplot ggsave
    theme_set grid.arrange grid.draw grid.newpage plot_grid ggarrange plotCI venn.diagram
    draw.pairwise.venn draw.triple.venn draw.quad.venn""",
    PLOT,
)
left_out(
    """library require requireNamespace install.packages p_load setwd getwd rm remove gc detach
    dir.create sink flush.console Sys.setenv Sys.setlocale Sys.sleep setTxtProgressBar
    txtProgressBar close on.exit conflict_prefer i_am""",
    "It sets up R's session.",
)
left_out(
    """str glimpse View sessionInfo session_info citation packageVersion ls help ? warnings
    traceback""",
    "It only inspects R's session or its objects.",
)
left_out("save saveRDS save.image", "R's own file formats are not written.")

noise(r"^ *\[\d+\]|\[\d+,\]|\[,\d+\]|\[\[\d+\]\]")
noise(r"^<(environment|bytecode): .*|^(\d+ )?Levels: .*")
noise(r"\b(numeric|integer|character|logical|factor)\(0\)|<0 rows> .*|^data frame with 0 .*")
noise(r"^Call: *\n?(.+\n)+")
noise(r"&#\d+;")  # as kable writes the bars of Pr(>|z|)
noise(r"^# .*")  # a tibble's heading and footer


def _piece(code: Code) -> _Piece | None:
    """One text or one integer, which is never NA, as part of an f-string."""
    if isinstance(code.constant, str):
        return code.constant
    plain = code.kind.text or (code.kind.number and code.whole)
    return (code, "") if code.scalar and code.never_na and plain else None


def _shown(code: Code, digits: int) -> _Piece | None:
    """A single value as part of an f-string that is only printed."""
    if isinstance(code.constant, str | int) and not code.kind.logical:
        return str(code.constant)
    if not code.scalar or code.kind.na or code.kind.ever("infinite"):
        return None
    if code.kind.text or (code.kind.number and code.whole):
        return code, ""
    return (code, f".{digits}g") if code.kind.number else None


def _text(call: Call, source: str | None) -> Code | None:
    return call.result(source, "scalar", complete=True, spelled="f-string") if source else None


def _joined(pieces: Sequence[_Piece | None], sep: str, end: str = "") -> str | None:
    parts = [part for piece in pieces for part in (sep, piece)][1:]
    try:
        return None if None in parts else formatted([*parts, end])  # type: ignore[list-item]
    except ValueError:
        return None


@rule("paste paste0", quoted="dots")
def paste(call: Call, *dots: Node, sep: Code | None = None, collapse: Code | None = None) -> Code:
    codes = [spelled(call.argument(x)) for x in dots]
    gap = sep.constant if sep else " " * (call.name == "paste")
    if (
        codes
        and isinstance(gap, str)
        and (text := _text(call, _joined([*map(_piece, codes)], gap)))
    ):
        return text
    given = {"sep": sep if call.name == "paste" else None, "collapse": collapse}
    codes += [sep] if sep and call.name == "paste0" else []
    words = [*(x.text for x in codes), *(f"{key}={x.text}" for key, x in given.items() if x)]
    words += ["**options"] * any(x.dots for x in codes)
    one = all(x.scalar for x in codes) or bool(collapse and isinstance(collapse.constant, str))
    form = "scalar" if one and codes else recorded(call.kind, "either")
    return call.result(f"base.{call.name}({', '.join(words)})", form, complete=True)


@rule("nchar toString substr substring")
def of_digits(call: Call, x: Code, *dots: Code) -> Code | None:
    if not x.kind.only("double") or any(code.label for code in dots):
        return None
    text = f"base.{call.name}({', '.join(code.text for code in (spelled(x), *dots))})"
    return call.result(text, recorded(call.kind, "either"))


@rule("sprintf")
def sprintf(call: Call, fmt: Code, *dots: Code) -> Code | None:
    if not isinstance(fmt.constant, str):
        return None
    letters = [x[5] for x in base.FIELD.finditer(fmt.constant) if x[5] != "%"]
    if len(letters) != len(dots) or "$" in fmt.constant:
        return None
    codes = [spelled(x) if letter == "s" else x for letter, x in zip(letters, dots, strict=True)]
    general = f"base.sprintf({', '.join(x.text for x in (fmt, *codes))})"
    form = "scalar" if all(x.scalar for x in codes) else recorded(call.kind, "either")
    return _text(call, _filled(fmt.constant, codes)) or call.result(general, form, complete=True)


def _filled(layout: str, codes: Sequence[Code]) -> str | None:
    """An f-string for `sprintf`, if there is one."""
    pieces: list[_Piece | None] = []
    values, start = iter(codes), 0
    for field in base.FIELD.finditer(layout):
        _, flags, width, digits, letter = field.groups()
        pieces.append(layout[start : field.start()] + "%" * (letter == "%"))
        start = field.end()
        if letter == "%":
            continue
        code, side = next(values), "<" if "-" in flags else ">" * (letter == "s" and bool(width))
        if letter == "s" and not digits and _piece(code):
            pieces.append((code, side + width) if width else _piece(code))
        elif letter in "dieEfgG" and code.kind.number and _shown(code, 15):
            whole = "d" if code.whole else ".0f"
            tail = whole if letter in "di" else f".{digits or 6}{letter}"
            pieces.append((code, side + flags.replace("-", "") + width + tail))
        else:
            return None
    return _joined([*pieces, layout[start:]], "")


def _printed(text: str) -> str:
    """A call of print for an f-string, which need not end its line."""
    tree = ast.parse(text, mode="eval").body
    last = tree.values[-1] if isinstance(tree, ast.JoinedStr) else tree
    if isinstance(last, ast.Constant) and isinstance(last.value, str) and last.value.endswith("\n"):
        last.value = last.value[:-1].rstrip(" ")
        return "print()" if ast.unparse(tree) == "''" else f"print({ast.unparse(tree)})"
    return f"print({text}, end='')"


@rule("cat", effect=True, quoted="dots")
def cat(
    call: Call,
    *dots: Node,
    file: Code | None = None,
    sep: Code | None = None,
    fill: Code | None = None,
    append: Code | None = None,
) -> str:
    codes, gap = [call.argument(x) for x in dots], sep.constant if sep else " "
    file = file.but(call.path(file, writing=True)) if file and file.constant != "" else None
    if not file and not fill and isinstance(gap, str) and "\n" not in gap:
        if len(codes) == 1 and codes[0].spelled == "f-string":
            return _printed(codes[0].text)
        if text := _joined([_shown(x, 10) for x in codes], gap):
            return _printed(text)
    given = {"file": file, "sep": sep, "fill": fill, "append": append}
    words = [*(x.text for x in codes), *(f"{key}={x.text}" for key, x in given.items() if x)]
    return f"base.cat({', '.join(words)})"


@rule("message", effect=True, quoted="dots")
def message(call: Call, *dots: Node, appendLF: Code | None = None) -> str:
    codes = [call.argument(x) for x in dots]
    text = (
        codes[0].text
        if len(codes) == 1 and codes[0].scalar
        else _joined([_shown(x, 15) for x in codes], "")
    )
    return (
        f"print({text})" if text else f"base.cat({', '.join(x.text for x in codes)}, '\\n', sep='')"
    )


@rule("stderr stdout", gives="scalar")
def console(call: Call) -> str:
    return "''"


@rule("print print.default print.data.frame", quoted="dots")
def show(
    call: Call, x: Code, digits: Code | None = None, *dots: Node, row_names: Code | None = None
) -> Code:
    given = {"digits": digits, "row_names": row_names}
    words = [x.value.text, *(f"{key}={code.text}" for key, code in given.items() if code)]
    return x.value.held(f"base.show({', '.join(words)})")


@rule("noquote", watch="direct")
def noquote(call: Call, obj: Code) -> Code:
    return obj


@rule("options", effect=True, quoted="*")
def options(call: Call, *dots: Node) -> str:
    given = {x.label: x for x in dots}
    usual = (
        "contrasts" not in given or '"contr.treatment", "contr.poly"' in given["contrasts"].source()
    )
    if not usual or given.keys() & {"OutDec", "na.action"}:
        raise NoRule("The rule for options has no contrasts, na.action or OutDec but R's defaults.")
    return (
        f"base.options(digits={call.code(given['digits']).text})" if "digits" in given else "None"
    )


@rule("commandArgs", gives="vector")
def command_arguments(call: Call, trailingOnly: Code | None = None) -> str | None:
    return "ARGS" if trailingOnly and trailingOnly.constant else None


@rule("interactive", gives="scalar", complete=True)
def interactive(call: Call) -> str:
    return "False"


def file_function(names: str, argument: str, *, writing: bool = False, **how: Any) -> None:
    """Functions of `base` whose `argument` is a file, unless it is blank or absent."""

    def translate(call: Call, *dots: Node) -> str:
        name = call.name.replace(".", "_")
        signature = inspect.signature(getattr(base, name))
        table = inspect.signature(base.read_table).parameters
        if any(p.kind == p.VAR_KEYWORD for p in signature.parameters.values()):
            more = [p for key, p in table.items() if key not in signature.parameters]
            signature = signature.replace(
                parameters=[*list(signature.parameters.values())[:-1], *more]
            )
        bound, _ = match(call.name, dots, Formals.of(signature))
        codes = {key: call.argument(node) for key, node in bound.items()}
        path = codes.get(argument)
        if path and path.node and path.node.head == "textConnection":
            codes["text"] = codes.pop(argument)
        elif path and path.constant != "":
            codes[argument] = path.but(call.path(path, writing=writing))
        return f"base.{name}({', '.join(twin_arguments(signature, codes, []))})"

    rule(names, quoted="*", effect=writing, **how)(translate)


file_function("read.csv read.csv2 read.delim read.table scan", "file", gives="vector")
file_function("readRDS", "file")
file_function("saveRDS", "file", writing=True)
file_function("readLines", "con", gives="vector")
file_function("write.csv write.csv2 write.table", "file", writing=True)
file_function("writeLines", "con", writing=True)


@rule("textConnection normalizePath path.expand")
def as_given(call: Call, path: Code, *, mustWork: Code | None = None) -> Code:
    return path


@rule("here", gives="scalar")
def here(call: Call, *dots: Code) -> str:
    """The project's root is the port's folder of inputs."""
    parts = [x.constant for x in dots]
    if all(isinstance(part, str) for part in parts):
        return literal("/".join(parts) or ".")
    return f"base.file_path({', '.join(x.text for x in dots)})"


@rule("file.exists", gives="scalar", complete=True)
def file_exists(call: Call, path: Code) -> str:
    return f"({call.path(path)}).exists()"


@rule("list.files dir", gives="vector")
def list_files(
    call: Call,
    path: Code | None = None,
    pattern: Code | None = None,
    *,
    full_names: Code | None = None,
) -> str:
    given = {"path": path, "pattern": pattern, "full_names": full_names}
    words = "".join(f", {key}={code.text}" for key, code in given.items() if code)
    return f"base.list_files(INPUTS{words})"


@control("load")
def load(t: Translator, node: Node, target: Target) -> None:
    call, name = Call(t, node), t.names.new("loaded")
    if node is not t.statement_node:
        raise NoRule("The rule for load covers a statement of its own.")
    t.emit(f"{name} = base.load({call.path(t.code(node.args[0]))})")
    for word in t.changed:
        uses = [x.kind for x in t.scope.nodes() if x.type == "name" and x.value == word and x.kind]
        if uses and uses[0].only("list") and uses[0].classes and not uses[0].frame:
            raise NoRule(
                f"The file holds {word}, which is an R object of class {uses[0].classes[0]}."
            )
        code = Code(
            f"{name}[{literal(word)}]",
            uses[0] if uses else Kind(),
            "vector" if uses and not uses[0].single else "either",
        )
        t.deliver(
            code, Target("assign", replace(node, type="name", value=word, args=(), kind=Kind()))
        )


adapter(base, "sprintf file.path", gives="either")
adapter(base, "format formatC prettyNum nchar nzchar toupper tolower trimws substr", gives="same")
adapter(base, "substring startsWith endsWith strrep chartr strtoi basename", gives="same")
adapter(base, "toString", gives="scalar")
