"""What a ported script needs around it: its folders, its stored values and its guards."""

import argparse
import hashlib
import io
import json
import sys
import traceback
import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat.base import _random
from pycrr.compat.base import _values as v
from pycrr.compat.base._frames import frame_of
from pycrr.compat.base._show import NotPorted, show
from pycrr.compat.base._tables import changed, learned
from pycrr.errors import DataError, PycrrError

KEPT, VERSIONS = "r_values.json", (2, 3)
OVERRIDES: dict[str, Any] = {}  # for `Port.set`: the folders of a port that is run in-process


class Port:
    """A ported script's `inputs` and `outputs` folders and its `arguments`.

    Run as a program, it takes them from ``--inputs FOLDER``, ``--outputs FOLDER`` and the rest of
    the command line. By default they are the folders beside `file`, and the arguments given here.
    From `version` 3 on, ``--show NAME,...`` names variables to print at the end.
    """

    def __init__(self, file: str, name: str = "", arguments: Any = (), version: int = 2) -> None:
        self._folder = Path(file).parent
        parser = argparse.ArgumentParser(description="An R script, translated by `rref port`.")
        for flag, text in (
            ("inputs", "holds the files that it reads"),
            ("outputs", "gets those it writes"),
        ):
            parser.add_argument(
                f"--{flag}", metavar="FOLDER", type=Path, default=self._folder / flag, help=text
            )
        if version > 2:
            parser.add_argument("--show", metavar="NAME,...", help="also print these variables")
        parser.add_argument("arguments", nargs="*", help="the script's own arguments, after --")
        given = parser.parse_args(None if name == "__main__" else [])
        vars(given).update(OVERRIDES)
        self.inputs: Path = given.inputs
        self.outputs: Path = given.outputs
        self.arguments = np.array(given.arguments or list(arguments), dtype=object)
        self._asked = [x.strip() for x in (vars(given).get("show") or "").split(",") if x.strip()]
        v.options(digits=7, alphabetical=True)
        if name == "__main__":
            np.seterr(all="ignore")  # as in R, 1/0 is Inf and 0/0 is NaN
            sys.excepthook = _plainly
            warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
            for console in (x for x in (sys.stdout, sys.stderr) if isinstance(x, io.TextIOWrapper)):
                console.reconfigure(errors="backslashreplace")  # it may lack a name's letters

    @cached_property
    def _stored(self) -> dict[str, Any]:
        if "stored" in OVERRIDES:
            return OVERRIDES["stored"]
        try:
            stored = json.loads((self._folder / KEPT).read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise DataError(
                f"Cannot read {self._folder / KEPT} ({error}). Run `rref port` again."
            ) from None
        if stored.get("port_version") not in VERSIONS:
            raise DataError(f"{self._folder / KEPT} is from a later release. Upgrade pycrr-suite.")
        return stored

    def dataset(self, name: str) -> Any:
        """A data set of an R package, as R had it."""
        return restored(self._stored["datasets"][name])

    def shows(self, *names: str) -> bool:
        """Whether ``--show`` asks for one of these variables, on which no figure depends."""
        return bool(OVERRIDES.get("everything")) or not set(names).isdisjoint(self._asked)

    def show(self, variables: Mapping[str, Any], renamed: Mapping[str, str] | None = None) -> None:
        """Print what ``--show`` asks for. `renamed` has Python's names for R's."""
        for name in self._asked:
            self._show(name, variables, (renamed or {}).get(name, name))

    def _show(self, name: str, variables: Mapping[str, Any], own: str) -> None:
        if own not in variables:
            raise NotPorted(
                f"Stopped at --show: the port has no variable {name} at its end. Check the name."
            )
        print(f"{name}:")
        show(variables[own])

    def table(self, table: Any, place: str, stop_on: str = "") -> Any:
        """A table that was just read, if it is of the kind that the script was translated for.

        `stop_on` names further changes that stop the port: ``blanks``, ``labels``, ``empty``,
        ``large`` and ``columns``.
        """
        known = self._stored["tables"]
        if OVERRIDES.get("learning"):
            known[place] = learned(table, known.get(place))
        elif change := changed(table, known.get(place), self._stored["words"], stop_on.split()):
            raise NotPorted(
                f"Stopped at {place}: {change}. The script was not translated for such data. "
                "Correct the file, or run `rref port` on it."
            )
        return table

    def sourced(self, name: str, md5: str) -> None:
        """Stop if the inputs hold another version of an R file whose code is now in the port."""
        path = self.inputs / name
        if (
            path.is_file()
            and hashlib.md5(path.read_bytes(), usedforsecurity=False).hexdigest() != md5
        ):
            raise NotPorted(
                f"Stopped at the start: {path} is not the {name} whose code was translated. Run "
                "`rref port` with it, or change the port to match and take the file away."
            )

    # Ports of version 2 call the next three.

    def kept(self, place: str, *uses: Any) -> Any:
        """R's values from a statement that has no translation, after printing what R printed.

        Raises
        ------
        NotPorted
            If a variable in `uses`, or a file that the statement read, is not as it was then.
        """
        entry = self._stored["kept"][place]
        now = [*uses, *(_content(self.inputs / name) for name in entry["files"])]
        now += [_random.state()] if entry["stream"] else []
        marks = [fingerprint(x) for x in now]
        if entry.setdefault("marks", marks) is not marks and not _same(entry["marks"], marks):
            raise NotPorted(
                f"Stopped at {place}: {entry['code']}\nThis statement was not translated. "
                f"{entry['reason']} What it uses has changed, so R's value no longer holds. "
                "Write it in Python, or run `rref port` on the new data."
            )
        if entry["stream"]:
            _random.restore(entry["stream"])
        if entry["printed"]:
            print(f"[R's output for {place}, not recomputed]\n{entry['printed']}")
        values = [restored(node) for node in entry["values"]]
        return values[0] if len(values) == 1 else values

    def typed(self, table: Any, name: str) -> None:
        """Stop if a column of numbers has become text, or the reverse, which R would convert."""
        now = {
            str(key): "text" if x.dtype.kind == "O" else "numbers"
            for key, x in table.items()
            if x.notna().any()
        }
        before = self._stored["gaps"].setdefault(f"{name}, types", now)
        if new := [key for key, holds in now.items() if before.get(key, holds) != holds]:
            raise NotPorted(
                f"Stopped at {name}: the column {new[0]} now holds {now[new[0]]}. The script was "
                f"translated for {before[new[0]]}. Correct the file, or run `rref port` on it."
            )

    def complete(self, table: Any, name: str) -> None:
        """As `typed`, and stop if a column has gained missing values, which R compares as NA."""
        self.typed(table, name)
        found = [f"{key} now has missing values" for key, x in table.items() if x.isna().any()]
        known = self._stored["gaps"].setdefault(name, found)
        if new := [text for text in found if text not in known]:
            raise NotPorted(
                f"Stopped at {name}: the column {new[0]}. The script was translated for data "
                "without, which R may treat otherwise. Correct the file, or run `rref port` on it."
            )


def _plainly(kind: type[BaseException], error: BaseException, trace: Any) -> None:
    frames = traceback.extract_tb(trace)
    if not isinstance(error, Exception) or not frames:
        sys.__excepthook__(kind, error, trace)
    elif str(error).startswith("Stopped at"):
        print(error, file=sys.stderr)
    else:
        last = [frame for frame in frames if frame.filename == frames[0].filename][-1]
        text = str(error)
        if not isinstance(error, NotPorted | PycrrError):
            text = f"{kind.__name__}: {text}\nCheck the data, or run `rref port` on them."
        print(f"Stopped at line {last.lineno} of the port: {last.line}\n{text}", file=sys.stderr)


def _content(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else "absent"


def fingerprint(x: Any) -> list[Any]:
    """A hash of a value's text, shape and whole numbers; then sums of its other numbers.

    Those are sums because their last digits may differ between machines.
    """
    digest, sums = hashlib.sha256(), []

    def visit(part: Any) -> None:
        if isinstance(part, pd.DataFrame) or v.is_list(part):
            digest.update(
                repr(
                    (v.length_of(part), list(part.keys()) if hasattr(part, "keys") else ())
                ).encode()
            )
            for item in v.items(part):
                visit(item)
        elif v.is_scalar(part) or hasattr(part, "shape"):
            values, labels = v.vec(part), v.names(part)
            digest.update(repr((np.shape(part), None if labels is None else list(labels))).encode())
            if values.dtype == object:
                digest.update(repr(list(v.texts(values))).encode())
                return
            values = values.astype(float)
            finite = np.isfinite(values)
            digest.update(repr(values[~finite].tolist()).encode() + finite.tobytes())
            values = values[finite]
            weights = 1 + np.arange(len(values)) * 0.6180339887498949 % 1
            sums.append([float(values @ weights), float(np.abs(values) @ weights)])
            digest.update(np.rint(values + 0.123456).astype("<f8").clip(-1e7, 1e7).tobytes())

    visit(x)
    return [digest.hexdigest()[:24], sums]


def _same(old: list[Any], new: list[Any]) -> bool:
    return len(old) == len(new) and all(
        a[0] == b[0]
        and all(abs(x[0] - y[0]) <= 1e-9 * x[1] + 1e-11 for x, y in zip(a[1], b[1], strict=True))
        for a, b in zip(old, new, strict=True)
    )


def restored(node: Any) -> Any:
    """A value from the JSON in which R handed it over."""
    if not isinstance(node, dict):
        return node
    kind, parts = next(iter(node.items()))
    if kind == "list":
        listed = [restored(part) for part in v.items(parts)]
        return v.keyed(listed, parts if isinstance(parts, dict) else None)
    if kind == "frame":
        rows = node["rows"]
        columns = [v.flat(restored(column)) for column in parts.values()]
        return frame_of(parts, columns, range(rows) if isinstance(rows, int) else rows)
    if "levels" in node:
        return pd.Categorical(
            parts, [x for x in node["levels"] if x is not None], node.get("ordered", False)
        )
    values = np.array(parts, dtype=object)
    if kind != "character":
        values = np.array([np.nan if x is None else float(x) for x in parts])
        whole = kind == "integer" and None not in parts
        values = v.logical(values) if kind == "logical" else values.astype(int) if whole else values
    axes = node.get("dimnames") or [node.get("names")]
    titles = node.get("axes") or [None] * len(axes)
    axes = [
        x if x is None else pd.Index(x, name=title or None)
        for x, title in zip(axes, titles, strict=True)
    ]
    result = v.shaped(values, node.get("dim", [len(parts)]), axes)
    return v.one(result) if np.ndim(result) == 1 else result
