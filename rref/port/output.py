"""The text of `ported.py` and of its test. Both are stored formats that use only public names."""

import ast
import re
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Mapping

from pycrr.compat import base
from rref.port.code import literal
from rref.port.flow import heads_in
from rref.port.program import Program, uses
from rref.port.registry import registry
from rref.port.trace import ADDED, SEED

VERSION, WIDTH = 3, 100
PORTED, TEST, EXPECTED, KEPT = "ported.py", "test_ported.py", "r_results.json", "r_values.json"
INPUTS, ALTERED = "inputs", "altered"

_HEAD = '''\
"""An R script, translated by `rref port`. %s

    python ported.py [--inputs FOLDER] [--outputs FOLDER] [--show NAME,...]

FOLDER holds files named as the script names them. The default is the copy in `inputs`.
--show also prints these variables.
"""
'''
_NO_R = "It needs no R."
_SOME_R = """Some lines are still R.

On the original inputs they give R's stored results. On others they run in R. You can write them
in Python one at a time, and check each with `rref prove`."""
_TEST = f'''\
"""Holds {PORTED} to the numbers that R gave. Written by `rref port`; it does not need R."""

from pathlib import Path

import pytest
from rref.port import assert_port_agrees


@pytest.mark.parametrize("inputs", %s)
def test_agrees_with_r(inputs):
    """Every fit, every figure and the value after each statement."""
    assert_port_agrees(Path(__file__).parent, inputs)
'''


def preamble(program: Program) -> str:
    """The imports, and the lines that name the folders."""
    body = "\n".join(line for block in program.ported for line in block.lines)
    used = uses(body) | {"base"}
    lines = {line for name, line in registry().imports.items() if name in used}
    compat = sorted(
        line.rpartition(" ")[2] for line in lines if line.startswith("from pycrr.compat import")
    )
    others = [x for x in lines if "pycrr.compat import" not in x]
    others.append(f"from pycrr.compat import {', '.join(compat)}")
    words = f", {literal(list(program.trace.arguments))}" * bool(program.trace.arguments)
    names = [
        f"{name} = PORT.{part}"
        for name, part in (("INPUTS", "inputs"), ("OUTPUTS", "outputs"), ("ARGS", "arguments"))
        if name in used
    ]
    names += ["base.options(alphabetical=False)"] * (not program.trace.alphabetical)
    sourced = program.trace.sourced.items()
    names += [f"PORT.sourced({literal(base.inside(x))}, {literal(mark)})" for x, mark in sourced]
    if _needs_seed(program):
        names.append(
            f"base.set_seed({SEED})  # the script sets none, and R's stored draws need one"
        )
    others += ["from rref import runtime"] * program.uses_r
    home = "runtime" if program.uses_r else "base"
    port = f"{home}.Port(__file__, __name__{words}, version=PORT_VERSION)"
    start = [f"PORT_VERSION = {VERSION}", f"PORT = {port}", *names]
    imported = sorted(others, key=lambda line: (line.startswith("from"), line))
    return "\n".join([*imported, "", *start, ""])


def _needs_seed(program: Program) -> bool:
    drawing = [x for x in program.blocks if x.statement.drew]
    seeded = bool(drawing) and "set.seed" in heads_in(drawing[:1])
    return program.uses_r and bool(drawing) and not seeded


def ported_text(
    program: Program, remarks: Mapping[int, list[str]], warnings: Mapping[int, str]
) -> str:
    """`remarks` become comments above a statement, and `warnings` are printed when it has run."""
    trace = program.trace
    versions = ", ".join(f"{name} {version}" for name, version in trace.versions.items())
    lines, last = [], None
    for block in (block for block in program.ported if block.lines):
        statement = block.statement
        if (
            not last
            or last.file != statement.file
            or statement.line > last.last + 1
            or block.blocked
        ):
            lines.append("")
        if statement.file != (last.file if last else trace.name):
            added = "The script prints no result, so the port prints those that it ends with."
            lines.append(f"# {added if statement.file == ADDED else f'From {statement.file}'}")
        lines += [*(f"# {text}" for text in remarks.get(block.index, ())), *block.lines]
        if block.index in warnings:
            lines.append(f"base.warning({literal(warnings[block.index])})")
        last = statement
    estimates = "".join(
        f"    {literal(title)}: {name},\n" for title, name in program.estimates.items()
    )
    left = [
        f"# {_one_line(x.title)}"
        for x in program.blocks
        if x.left and not x.left.startswith("It sets up")
    ]
    parts = [
        _HEAD % (_SOME_R if program.uses_r else _NO_R),
        f"# From {trace.name}, as it ran in {versions}.\n",
        preamble(program) + "\n".join(lines) + "\n",
        f"ESTIMATES = {{\n{estimates}}}\n" if estimates else "ESTIMATES = {}\n",
        f"PORT.show(globals(){f', {literal(program.renamed)}' * bool(program.renamed)})\n",
        *["\n".join(["# Left out, since they compute no result or did not run:", *left, ""])]
        * bool(left),
    ]
    return _formatted("\n".join(_wrapped("\n".join(parts).split("\n"))))


def test_text(sets: Iterable[str]) -> str:
    return _TEST % str(list(sets)).replace("'", '"')


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _wrapped(lines: Iterable[str]) -> Iterable[str]:
    for line in lines:
        indent = line[: len(line) - len(line.lstrip())]
        if line.lstrip().startswith("# "):
            words = textwrap.wrap(_one_line(line)[2:], max(WIDTH - 2 - len(indent), 30))
            yield from (f"{indent}# {text}" for text in words)
        else:
            yield line


def _ruff(text: str, *words: str) -> str:
    """Ruff's output, or the text as it was if Ruff is not installed."""
    command = [
        sys.executable,
        "-P",
        "-m",
        "ruff",
        *words,
        "--isolated",
        "--no-cache",
        f"--line-length={WIDTH}",
        "-",
    ]
    done = subprocess.run(command, input=text, capture_output=True, encoding="utf-8", check=False)
    return done.stdout or text


def _formatted(text: str) -> str:
    text = _ruff(
        text,
        "check",
        "--fix-only",
        "--unsafe-fixes",
        "--quiet",
        "--select=F541,F841,E713,E714,RUF046,SIM108",
    )
    text = _ruff(text, "format")
    runs = re.compile(
        r"(?:^( +)(?:-?[\d.]+(?:e-?\d+)?|np\.nan|True|False|\"[^\"\\ \n]{0,14}\"),\n){8,}",
        re.MULTILINE,
    )
    text = runs.sub(
        lambda x: (
            textwrap.fill(
                " ".join(x[0].split()),
                WIDTH,
                initial_indent=x[1],
                subsequent_indent=x[1],
                break_long_words=False,
                break_on_hyphens=False,
            )
            + "\n\0"
        ),
        text,
    )
    lines, packed = [], False
    for line in text.split("\n"):  # Ruff would put each of those numbers on a line of its own
        packed |= line.startswith("\0")
        line = line.lstrip("\0")
        lines.append(line)
    return _skipping("\n".join(lines)) if packed else "\n".join(lines)


def _skipping(text: str) -> str:
    """Mark the statements that hold a packed list, so that a formatter leaves them so."""
    lines = text.split("\n")
    for node in ast.walk(ast.parse(text)):
        if (
            isinstance(node, ast.Assign | ast.Expr | ast.Return)
            and node.end_lineno
            and node.end_lineno > node.lineno
        ):
            lists = (x for x in ast.walk(node) if isinstance(x, ast.List) and len(x.elts) >= 8)
            if any(0 < (x.end_lineno or 0) - x.lineno <= len(x.elts) for x in lists):
                lines[node.end_lineno - 1] += "  # fmt: skip"
    return "\n".join(lines)
