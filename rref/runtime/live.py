"""Run the R lines of a port, in a scratch folder that holds copies of the files that they read."""

import base64
import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pycrr.compat import base
from rref.bridge import Session
from rref.bridge.session import private_program
from rref.bridge.values import Encoded, decode
from rref.files import stamps, write_files, written

_SOURCES = ("port-files.R", "port-kinds.R", "port-live.R")
_NA_WORD = 2**31  # the word of R's random state that R itself shows as NA


@dataclass(frozen=True, kw_only=True)
class Piece:
    """One run of some R code.

    Attributes
    ----------
    values, likes
        By R's name: the bridge's node of each value that it is given, and what R makes of it.
    sets
        For a whole statement, the variables to hand back. None for a part that has a value.
    files, environment
        By name, the files and the environment's variables that it may read.
    wanted, printing, optional, volatile
        Whether its value is used, R prints that value, a failure changes nothing, and it asks the
        clock, a database or the network.
    """

    place: str
    code: str
    values: Mapping[str, Any]
    likes: Mapping[str, Any]
    stream: Sequence[int]
    sets: Sequence[str] | None = None
    wanted: bool = True
    printing: bool = False
    environment: Sequence[str] = ()
    optional: bool = False
    volatile: bool = False
    files: Mapping[str, Path] = field(default_factory=dict)


class Live:
    """A fresh start in R. `run` gives what a piece did, as plain data."""

    def __init__(self, session: Session, arguments: Sequence[str], timeout: float | None) -> None:
        self._session, self._timeout = session, timeout
        self._keep = tempfile.TemporaryDirectory(prefix="rref-live-")
        self._folder = Path(self._keep.name)
        start = private_program("rref.live", _SOURCES, "start_live(globalenv()$.arguments)")
        session.run(start, {".arguments": list(arguments)}, folder=self._folder).value  # noqa: B018

    def run(self, piece: Piece) -> dict[str, Any]:
        write_files({name: path.read_bytes() for name, path in piece.files.items()}, self._folder)
        before = stamps(self._folder)
        request = {
            "code": piece.code,
            "values": {name: Encoded(node) for name, node in piece.values.items()},
            "likes": {name: _for_r(like) for name, like in piece.likes.items()},
            "stream": Encoded({"double": list(piece.stream)}),
            "statement": piece.sets is not None,
            "sets": list(piece.sets or ()),
            "wanted": piece.wanted,
            "printing": piece.printing,
        }
        answer = self._session.run(
            'base::getOption("rref.live")$run_piece()',
            {".piece": request},
            folder=self._folder,
            timeout=self._timeout,
            keep=True,
        )
        if answer.error:
            return {"error": answer.error, "own": answer.status == "error"}
        parts = answer.node["list"]
        stream = parts["stream"] and [
            _NA_WORD if x is None else x for x in parts["stream"]["integer"]
        ]
        return {
            "printed": parts["printed"],
            "said": answer.output
            + "".join(f"R warned: {x}\n" for x in dict.fromkeys(answer.warnings)),
            "values": parts["values"]["list"],
            "kinds": [json.loads(x, strict=False) for x in decode(parts["kinds"])],
            "stream": stream,
            "wrote": {
                base.inside(str(x.relative_to(self._folder))): base64.b64encode(
                    x.read_bytes()
                ).decode()
                for x in written(before, stamps(self._folder))
            },
        }


def _for_r(like: Mapping[str, Any]) -> dict[str, Any]:
    known = {key: like[key] for key in ("mode", "classes", "groups") if key in like}
    return known | {"items": dict(enumerate(map(_for_r, like.get("items", ()))))}
