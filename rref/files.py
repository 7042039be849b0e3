"""Fill a scratch folder, and see what a program then wrote in it."""

from collections.abc import Mapping
from pathlib import Path

Stamps = dict[Path, tuple[int, int]]


def write_files(contents: Mapping[str, bytes], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def stamps(folder: Path) -> Stamps:
    """The time and size of each file under a folder."""
    found = ((path, path.stat()) for path in folder.rglob("*") if path.is_file())
    return {path: (status.st_mtime_ns, status.st_size) for path, status in found}


def written(before: Stamps, after: Stamps) -> list[Path]:
    """The files that are new or have changed."""
    return [path for path, stamp in after.items() if before.get(path) != stamp]
