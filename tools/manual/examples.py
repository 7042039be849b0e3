"""Run the commands that a page shows, and find the outputs and pictures that have gone stale.

A `console` block holds one command, after `$ `, and what it prints. If the block ends in `...`, it
shows only as many paragraphs as it has now. A PNG file that the command draws belongs in
docs/pictures. The commands of a page run in order, in a copy of docs/examples.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

import pycrr.cli
import rref.cli
from tools.manual import DOCS

BLOCK = re.compile(r"^```console\n\$ (?P<command>.*)\n(?P<output>(?s:.*?))^```", re.M)
_CUT = "...\n"
_NUMBER = re.compile(r"([-+]?\d(?:,\d{3}|\d)*(?:\.\d+)?(?:e[-+]?\d+)?)")
# These draw random numbers, which a seed repeats only on one kind of processor.
_RANDOM = ("pycrr compare", "pycrr plan")
_RANDOM_SHARE, _RANDOM_UNITS = 0.1, 10
_SMALL_COUNT = 100  # a whole number below this is a count, and not a rounded estimate


def stale(page: Path) -> dict[Path, bytes]:
    """The new content of the page and of its pictures, where they differ from a fresh run."""
    found = {}

    def refreshed(block: re.Match[str]) -> str:
        command, shown = block["command"], block["output"]
        random = command.startswith(_RANDOM)
        printed = _cut(_run(command), like=shown)
        for drawn in Path().glob("*.png"):
            kept = DOCS / "pictures" / drawn.name
            if not kept.exists() or not same(_described(kept), _described(drawn), random=random):
                found[kept] = drawn.read_bytes()
            drawn.unlink()
        if same(shown, printed, random=random):
            return block[0]
        return f"```console\n$ {command}\n{printed}```"

    old = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), _describing():
        shutil.copytree(DOCS / "examples", folder, dirs_exist_ok=True)
        new = BLOCK.sub(refreshed, old)
    return found if new == old else found | {page: new.encode()}


def same(old: str, new: str, *, random: bool = False) -> bool:
    """Whether the words are equal, and the numbers differ only by rounding or by chance."""
    before, after = _NUMBER.split(old), _NUMBER.split(new)
    if [text.split() for text in before[::2]] != [text.split() for text in after[::2]]:
        return False
    return all(_close(a, b, random) for a, b in zip(before[1::2], after[1::2], strict=True))


def _close(old: str, new: str, random: bool) -> bool:
    a, b = (float(text.replace(",", "")) for text in (old, new))
    digits, _, exponent = old.partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    if unit == 1 and abs(a) < _SMALL_COUNT:
        return a == b
    allowed = max(_RANDOM_SHARE * abs(a), _RANDOM_UNITS * unit) if random else unit
    return abs(a - b) <= allowed * 1.001


def _run(command: str) -> str:
    program, *arguments = shlex.split(command)
    if program == "python":
        return subprocess.check_output([sys.executable, *arguments], text=True)
    main = {"pycrr": pycrr.cli.main, "rref": rref.cli.main}[program]
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed):
        status = main(arguments)
    if status:
        raise RuntimeError(f"`{command}` ended with status {status}:\n{printed.getvalue()}")
    return printed.getvalue()


def _cut(printed: str, *, like: str) -> str:
    printed = "".join(line.rstrip() + "\n" for line in printed.splitlines())
    if not like.endswith(_CUT):
        return printed
    return "\n\n".join([*printed.split("\n\n")[: like.count("\n\n")], _CUT])


@contextlib.contextmanager
def _describing() -> Iterator[None]:
    """Store in each PNG file what it shows. Its pixels change with fonts and with matplotlib."""
    save = Figure.savefig

    def savefig(figure: Figure, target: Any, **options: Any) -> None:
        if str(target).endswith(".png"):
            options["metadata"] = {"Description": _description(figure)}
        save(figure, target, **options)

    pyplot.switch_backend("agg")
    with mock.patch.object(Figure, "savefig", savefig):
        yield


def _description(figure: Figure) -> str:
    """The labels of each panel, and the middle of each line, set of points and bar."""
    parts = []
    for ax in figure.axes:
        parts += [ax.get_title(), ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel()]
        parts += [text.get_text() for text in ax.texts] + ax.get_legend_handles_labels()[1]
        shapes = [line.get_xydata() for line in ax.lines]
        shapes += [points.get_offsets() for points in ax.collections]
        shapes += [
            bar.get_center() for bars in ax.containers for bar in getattr(bars, "patches", ())
        ]
        for shape in filter(len, shapes):
            middle = np.ma.median(np.ma.masked_invalid(shape).reshape(-1, 2), axis=0).filled(0)
            parts.append("{:.2f} {:.2f}".format(*middle))
    return "\n".join(parts)


def _described(picture: Path) -> str:
    with Image.open(picture) as image:
        return image.info["Description"]
