"""`PORT`, for a ported script that has lines in R."""

import base64
import hashlib
import os
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from pycrr.compat import base
from pycrr.errors import PycrrError
from pycrr.toolkit import replacing
from rref.bridge import Session
from rref.runtime.crossing import from_r, marks, to_r, unlike
from rref.runtime.journal import Entry, Journal
from rref.runtime.live import Live, Piece


class RFailed(PycrrError):
    """A line that is still R gave an error there. A script's `try` catches it, as it would in R."""


class Port(base.Port):
    """A port's folders, and the means to run its R lines.

    On the inputs that the port was made from, those lines give R's stored results. On others they
    run in R. Each method takes the line's `place` and its R `code`, and as keywords the values
    that the code reads, under R's names. The values cross as data, and are never parsed.
    """

    def r(self, place: str, code: str, /, **values: Any) -> Any:
        """The value of an R expression."""
        about = self._about(place)
        gives = about.get("gives", [[]])
        entry = self._answer(self._piece(place, code, values, about, wanted=bool(gives)))
        return self._values(entry, code, gives)[0] if gives else None

    def run_r(self, place: str, code: str, /, *sets: str, **values: Any) -> Any:
        """Run a whole statement. Returns the variables named in `sets`; others stay in R."""
        about = self._about(place)
        piece = self._piece(
            place, code, values, about, sets=sets, printing=about.get("printing", True)
        )
        gives = [about.get("sets", {}).get(name, []) for name in sets]
        found = self._values(self._answer(piece), code, gives)
        return found[0] if len(found) == 1 else found

    def prepare_r(self, place: str, code: str, /, **values: Any) -> None:
        """Note a statement that R must run before the later R lines, if it comes to that."""
        about = self._about(place, "twins")
        piece = self._piece(place, code, values, about, sets=(), optional="optional" in about)
        self._journal.defer(piece, self._marks(piece))

    def _show(self, name: str, variables: Mapping[str, Any], own: str) -> None:
        if name in self._stored["only_in_r"]:
            print(f"{name}:")
            self._answer(
                self._piece("--show", "get(.name)", {".name": name}, {}, sets=(), printing=True)
            )
        else:
            super()._show(name, variables, own)

    @cached_property
    def _journal(self) -> Journal:
        journal = Journal(base.OVERRIDES.get("journals", [self._stored["journal"]]), self._start)
        base.OVERRIDES.get("keep_journal", id)(journal.entries)
        return journal

    def _about(self, place: str, kind: str = "r") -> dict[str, Any]:
        """What `rref port` knew of a line. One that its owner added later may read any input."""
        return self._stored[kind].get(place, {"lists": True})

    def _piece(
        self, place: str, code: str, values: Mapping[str, Any], about: Mapping[str, Any], **how: Any
    ) -> Piece:
        made = {name: to_r(x, about.get("given", {}).get(name, {})) for name, x in values.items()}
        files = {name: self.outputs / name for name in about.get("made", ())}
        if about.get("lists"):
            files = {
                x.relative_to(self.inputs).as_posix(): x for x in self.inputs.rglob("*")
            } | files
        return Piece(
            place=place,
            code=code,
            values={name: node for name, (node, _) in made.items()},
            likes={name: like for name, (_, like) in made.items()},
            stream=base.stream.state(),
            files={name: path for name, path in sorted(files.items()) if path.is_file()},
            environment=about.get("environment", ()),
            # The proof and the written test hold even such a line to what R once gave.
            volatile=about.get("volatile", False) and "journals" not in base.OVERRIDES,
            **how,
        )

    def _marks(self, piece: Piece) -> list[Any]:
        files = {name: _content(path) for name, path in piece.files.items()}
        given: list[Any] = [piece.code, piece.sets, dict(piece.values), files, list(self.arguments)]
        given += [piece.volatile, [os.environ.get(name) for name in piece.environment]]
        return marks(given)

    def _answer(self, piece: Piece) -> Entry:
        entry = self._journal.answer(piece, self._marks(piece))
        if "error" in entry:
            stop = RFailed if entry["own"] else base.NotPorted
            raise stop(f"Stopped at {piece.place}, which runs in R: {entry['error']}")
        if entry["number"] > base.OVERRIDES.get("most_calls", entry["number"]):
            raise base.NotPorted(f"Stopped at {piece.place}: it goes to R too often.")
        print(entry["printed"], end="")
        print(entry["said"], end="", file=sys.stderr)
        if len(entry["stream"] or ()) == len(piece.stream):
            base.stream.restore(entry["stream"])
        for name, content in entry["wrote"].items():
            path = base.locate(self.outputs, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as target:
                Path(target).write_bytes(base64.b64decode(content))
        return entry

    def _values(self, entry: Entry, code: str, gives: Sequence[Any]) -> list[Any]:
        found = []
        for node, like, before in zip(entry["values"], entry["kinds"], gives, strict=True):
            if change := unlike(like, before) or "It has no Python form." * bool(
                like.get("foreign")
            ):
                raise base.NotPorted(
                    f"Stopped at {entry['place']}: {code}\n{change} The Python that follows was "
                    "not written for that. Check the data, or run `rref port` on them."
                )
            found.append(from_r(node, like, not before or any(x["size"] == 1 for x in before)))
        return found

    def _start(self, piece: Piece) -> Live:
        session = base.OVERRIDES.get("session") or Session()
        packages = self._stored["packages"]
        if problem := session.problem(*packages):
            names = f" with the package{'s' * (len(packages) > 1)} {', '.join(packages)}"
            raise base.NotPorted(
                f"Stopped at {piece.place}: {piece.code}\nThis line is still R, and its inputs "
                f"have changed, so it needs R{names * bool(packages)}. {problem} Run `rref doctor` "
                "for the remedy, or write the line in Python and check it with `rref prove`."
            )
        print(f"Starting R for {piece.place}.", file=sys.stderr)
        return Live(session, list(self.arguments), base.OVERRIDES.get("timeout"))


def _content(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
