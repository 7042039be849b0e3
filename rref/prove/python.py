"""Run a Python file in a scratch copy of the script's folder."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pycrr.errors import DataError
from rref.files import stamps, written
from rref.port.trace import written_text

_MOST_BYTES = 1_000_000_000
_SKIPPED = shutil.ignore_patterns(".git", ".venv", "venv", "renv", "node_modules", "__pycache__")
_FROM_RREF = re.compile(r"^PORT = \w+\.Port\(", re.MULTILINE)


@dataclass(frozen=True)
class Ran:
    """What the Python printed and wrote. `stop` is its last words if it ended with an error."""

    printed: str
    files: dict[str, str]
    stop: str
    seconds: float
    timed_out: bool = False


def copy_folder(folder: Path, target: Path) -> None:
    """Links are followed, so that nothing written in the copy reaches the user's files."""
    size = 0

    def copy(source: str, place: str) -> None:
        nonlocal size
        if (size := size + Path(source).stat().st_size) > _MOST_BYTES:
            raise DataError(
                f"{folder} holds over {_MOST_BYTES // 10**9} GB, too much to copy for each run. "
                "Put the script and its files in a folder of their own."
            )
        if Path(source).is_file():
            shutil.copyfile(source, place)

    def skipped(place: str, names: list[str]) -> set[str]:
        own = {x for x in names if target.is_relative_to(Path(place, x).resolve())}
        return own | _SKIPPED(place, names)

    try:
        shutil.copytree(
            folder, target, ignore=skipped, copy_function=copy, ignore_dangling_symlinks=True
        )
    except shutil.Error as error:
        source, _, why = error.args[0][0]
        raise DataError(f"Cannot copy {source} ({why}). Move it out of {folder}.") from None


@dataclass(frozen=True)
class Python:
    """A Python file that stands for the script in `folder`.

    A file that `rref port` wrote is given its inputs by ``--inputs``. Any other finds them where
    the script does. `places` has those, by each input's name, relative to the folder.
    """

    file: Path
    folder: Path
    places: Mapping[str, Path]
    arguments: Sequence[str]
    scratch: Path

    @property
    def from_rref(self) -> bool:
        return bool(_FROM_RREF.search(self.file.read_text("utf-8", "replace")))

    def run(self, inputs: Path, timeout: float) -> Ran:
        with tempfile.TemporaryDirectory(dir=self.scratch) as made:
            home = Path(made) / "folder"
            words = self._as_port(inputs, home) if self.from_rref else self._in_copy(inputs, home)
            before, start = stamps(home), time.monotonic()
            paths = [str(self.file.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
            settings = {"PYTHONPATH": os.pathsep.join(paths), "MPLBACKEND": "Agg"}
            settings |= {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONIOENCODING": "utf-8"}
            try:
                done = subprocess.run(
                    [sys.executable, *words],
                    cwd=home,
                    env=os.environ | settings,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    timeout=timeout,
                    check=False,
                )
            except subprocess.TimeoutExpired:
                return Ran("", {}, f"It ran for over {timeout:.0f} s.", timeout, timed_out=True)
            new = written(before, stamps(home))
            said = done.stderr.decode(errors="replace").replace(f"{home}{os.sep}", "")
            return Ran(
                done.stdout.decode(errors="replace"),
                {path.name: written_text(path) for path in new},
                _last_words(said, done.returncode),
                time.monotonic() - start,
            )

    def _as_port(self, inputs: Path, home: Path) -> list[str]:
        home.mkdir()
        own = ["--", *self.arguments] * bool(self.arguments)
        return [str(self.file), "--inputs", str(inputs), "--outputs", str(home), *own]

    def _in_copy(self, inputs: Path, home: Path) -> list[str]:
        copy_folder(self.folder, home)
        for name, place in self.places.items():
            shutil.copyfile(inputs / name, home / place)
        inside = self.file.is_relative_to(self.folder)
        file = home / (self.file.relative_to(self.folder) if inside else self.file.name)
        file.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(self.file, file)
        return [str(file), *self.arguments]


def _last_words(said: str, status: int) -> str:
    if not status:
        return ""
    own = (
        said[said.rfind("Stopped at") :]
        if "Stopped at" in said
        else said.strip().rpartition("\n")[2]
    )
    return " ".join(own.split())[:400] or f"Exit status {status}."
