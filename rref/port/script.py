"""An R script, or the R code of an R Markdown or Quarto document, with its line numbers."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pycrr.errors import DataError

_FENCE = re.compile(r"(?P<indent>[\s>]*)(?P<ticks>`{3,})\s*(?P<header>[^`]*)$")
_ENGINE = re.compile(r"\{(?P<engine>\w+)[ ,]*(?P<options>.*)\}")
_INLINE = re.compile(r"(?<!`)`(?:r|\{r\})\s+([^`]+)`")
_OPTION = re.compile(r"#\|\s*(eval|error|child|file)\s*[:=]\s*(?:!expr\s+)?(.*?),?\s*$")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Chunk:
    """Code that starts at `line`. `options` are R arguments, of which `eval` and `error` count.

    A statement that is run again has its `file`, the number of its first `node`, and whether R was
    `printing` values there.
    """

    line: int
    code: str
    options: str = ""
    title: str = ""
    inline: bool = False
    file: str = ""
    node: int = 0
    printing: bool = True


@dataclass(frozen=True)
class Script:
    """`defaults` are a document's chunk options, and `params` those of its header."""

    path: Path
    chunks: list[Chunk]
    document: bool = False
    defaults: dict[str, bool] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)


def read_script(path: Path) -> Script:
    kind = path.suffix.lower()
    if kind not in (".r", ".rmd", ".qmd"):
        raise DataError(f"{path} is not an R script. Name a file that ends in .R, .Rmd or .qmd.")
    try:
        lines = re.split(r"\r\n|\r|\n", _decoded(path.read_bytes()))
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the file's name.") from None
    except UnicodeError:
        raise DataError(f"{path} is not text. Save the script as UTF-8.") from None
    if kind == ".r":
        return Script(path, [Chunk(1, "\n".join(lines))])
    header = _header(lines)
    execute = _section(header, "execute")
    defaults: dict[str, bool] = {
        key: bool(execute[key]) for key in ("eval", "error") if key in execute
    }
    return Script(path, _chunks(lines), True, defaults, _section(header, "params"))


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content:
        raise UnicodeError
    return "".join(map(_line, content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))


def _line(content: bytes) -> str:
    """A script that several people edited can have lines in either encoding."""
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:  # R on Windows saved scripts so until version 4.2
        return content.decode("cp1252", errors="replace")


def _chunks(lines: list[str]) -> list[Chunk]:
    chunks, at = [], 0
    while at < len(lines):
        line, at = lines[at], at + 1
        fence = _FENCE.match(line)
        engine = fence and _ENGINE.fullmatch(fence["header"].strip())
        if not (fence and engine):
            chunks += [Chunk(at, code, "eval = TRUE", code, True) for code in _INLINE.findall(line)]
            continue
        start = at
        while at < len(lines) and not _closes(lines[at], fence["ticks"]):
            at += 1
        body = [text.removeprefix(fence["indent"]) for text in lines[start:at]]
        at += 1
        own = filter(None, map(_OPTION.match, body))
        options = [f"{m[1]} = {m[2].upper() if m[2] in _TRUTH else m[2]}" for m in own]
        # The label, which need not be valid R, comes first and has no name.
        options.append(re.sub(r"^[^=,]*(,|$)", "", engine["options"]))
        text = ", ".join(filter(str.strip, options))
        if engine["engine"].lower() != "r" or re.search(r"(^|,)\s*(child|file|code)\s*=", text):
            text = "eval = FALSE"
        chunks.append(Chunk(start + 1, "\n".join(body), text, fence["header"].strip()))
    return chunks


def _closes(line: str, ticks: str) -> bool:
    fence = _FENCE.match(line)
    return bool(fence and not fence["header"].strip() and len(fence["ticks"]) >= len(ticks))


def _header(lines: list[str]) -> list[str]:
    marks = [i for i, line in enumerate(lines) if line.strip() in ("---", "...")]
    opens = len(marks) > 1 and not "".join(lines[: marks[0]]).strip()
    return lines[marks[0] + 1 : marks[1]] if opens else []


def _section(header: list[str], name: str) -> dict[str, Any]:
    """The values under a key of the header: ``key: value``, or ``value:`` under the key."""
    values: dict[str, Any] = {}
    inside, key, depth = False, "", 0
    for line in header:
        entry = re.fullmatch(r"( *)([\w.-]+):\s*(.*?)(\s+#[^\"']*)?\s*", line)
        if not entry:
            continue
        if not entry[1]:
            inside, depth = entry[2] == name, 0
        elif inside:
            depth = depth or len(entry[1])
            key = entry[2] if len(entry[1]) == depth else key
            if entry[3] and (len(entry[1]) == depth or entry[2] == "value"):
                values[key] = _scalar(entry[3])
    return values


def _scalar(text: str) -> Any:
    if text[0] + text[-1] == "[]":
        return [_scalar(item.strip()) for item in text[1:-1].split(",") if item.strip()]
    if text[0] + text[-1] in ('""', "''"):
        return text[1:-1]
    try:
        return float(text)
    except ValueError:
        return _TRUTH.get(text.lower(), text)
