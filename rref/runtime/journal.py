"""What R did in earlier runs of a port, which stands in for R until something is given anew."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from rref.runtime.crossing import marks, same_marks
from rref.runtime.live import Live, Piece

Entry = dict[str, Any]


class Journal:
    """The R lines of one run.

    Objects that only R can hold link its lines. So once any line is given something new, R is
    started, the earlier lines are run there in silence, and every later one runs there too.

    Parameters
    ----------
    earlier
        The entries of runs that were stored.
    start
        Starts R for the piece that needs it, or raises an error that says what is missing.
    """

    def __init__(self, earlier: Sequence[Sequence[Entry]], start: Callable[[Piece], Live]) -> None:
        self.entries: list[Entry] = []
        self._runs = [{(x["place"], x["number"]): x for x in run} for run in earlier]
        self._start = start
        self._numbers: Counter[str] = Counter()
        self._waiting: list[tuple[Piece, Entry]] = []
        self._live: Live | None = None

    def defer(self, piece: Piece, given: list[Any]) -> None:
        """Note a piece that only prepares R for later ones."""
        entry, _ = self._entered(piece, given)
        self._waiting.append((piece, entry))

    def answer(self, piece: Piece, given: list[Any]) -> Entry:
        """What R does. `given` are the marks of what the piece is given."""
        entry, known = self._entered(piece, given)
        if known:
            self._waiting.append((piece, entry))
            entry |= known
            return entry
        self._runs = []
        self._live = self._live or self._start(piece)
        while self._waiting:
            earlier, noted = self._waiting.pop(0)
            done = self._live.run(earlier)
            if "error" in done and not ("error" in noted or earlier.optional):
                entry |= {"error": f"At {earlier.place}: {done['error']}", "own": False}
                return entry
            noted["drew"] = bool(done.get("stream"))
        done = self._live.run(piece)
        entry |= done | {"drew": bool(done.get("stream"))}
        return entry

    def _entered(self, piece: Piece, given: list[Any]) -> tuple[Entry, Any]:
        self._numbers[piece.place] += 1
        key = piece.place, self._numbers[piece.place]
        stream = marks(list(piece.stream))[0]

        def holds(old: Entry | None) -> bool:
            if old is None or not same_marks(old["given"], given):
                return False
            return not old["drew"] or old["before"] == stream

        self._runs = [run for run in self._runs if holds(run.get(key))]
        known = self._runs[0][key] if self._runs else None
        entry = {"place": key[0], "number": key[1], "given": given, "before": stream}
        entry["drew"] = bool(known and known["drew"])
        self.entries.append(entry)
        return entry, known
