"""Compare a Python value with R's outline of its own: its shape, labels and a spread of values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from pycrr.compat import base
from rref.cells import ATOL, RTOL, Cell, Reference, failed, judge, unavailable
from rref.port.figures import same_text


def spread(size: int, most: int) -> list[int]:
    """Up to `most` positions, evenly spread, as in port-watch.R."""
    if size <= most or most < 2:  # R's outline has two or more, unless it has them all
        return list(range(size))
    return [i * (size - 1) // (most - 1) for i in range(most)]


def compare_outline(
    table: str,
    part: str,
    value: Any,
    outline: Mapping[str, Any],
    reference: Reference,
    rtol: float = RTOL,
) -> Iterator[Cell]:
    def wrong(what: str, ours: Any, theirs: Any) -> Cell:
        return failed(table, f"{part}: {what}", f"It is {ours}, where R has {theirs}.", reference)

    if outline["kind"] == "object":
        return
    if outline["kind"] == "formula":
        one, other = (re.sub(r"[\s`\"']", "", str(x)) for x in (base.one(value), outline["text"]))
        yield judge(table, one, other, reference, part=part)
        return
    if outline["kind"] == "error":
        yield unavailable(table, part, f"R could not describe it: {outline['error']}", reference)
        return
    parts = outline["kind"] == "parts"
    listed = isinstance(value, list | dict)
    if parts and not listed and not isinstance(value, pd.DataFrame) and outline["size"]:
        yield wrong("type", f"a {type(value).__name__}", "a list or a data frame")
        return
    items: Any = base.items(value) if parts else base.vec(value)
    if len(items) != outline["size"]:
        yield wrong("length", len(items), outline["size"])
        return
    if "dim" in outline and list(np.shape(value)) != outline["dim"]:
        yield wrong("shape", list(np.shape(value)), outline["dim"])
        return
    places = spread(len(items), len(outline["parts" if parts else "values"]))
    table_like = isinstance(value, pd.DataFrame)
    own = {
        "labels": base.names(value) if parts or not table_like else None,
        "levels": base.levels(value),
    }
    own |= {"rows": base.rownames(value), "columns": base.colnames(value)} if table_like else {}
    for key, ours in own.items():
        if ours is not None and (theirs := outline.get(key)):
            ours = [ours[i] for i in spread(len(ours), len(theirs))]
            if not _same_labels(ours, theirs, key):
                yield wrong(key, ours[:8], theirs[:8])
    labels = outline.get("labels") or [None] * len(places)
    if parts:
        for i, label, inner in zip(places, labels, outline["parts"], strict=True):
            name = f"{part}${label}" if label else f"{part}[[{i + 1}]]"
            yield from compare_outline(table, name, items[i], inner, reference, rtol)
        return
    theirs = outline["values"]
    scale = max(
        (abs(x) for x in theirs if isinstance(x, int | float) and np.isfinite(x)), default=0
    )
    atol = max(10 * ATOL, 1e-9 * scale)
    for i, expected in zip(places, theirs, strict=True):
        row = str(i + 1) if len(items) > 1 else ""
        yield judge(
            table, *_paired(items[i], expected), reference, part=part, row=row, rtol=rtol, atol=atol
        )
    if "total" in outline and (items.dtype == object) == any(isinstance(x, str) for x in theirs):
        sizes = (
            np.where(pd.isna(items), np.nan, [len(str(x).encode()) for x in items])
            if items.dtype == object
            else items
        )
        weighed = np.asarray(sizes, float) * (1 + np.arange(len(items)) % 7)
        total, size = outline["total"]
        ours = weighed[np.isfinite(weighed)].sum()
        yield judge(
            table,
            ours,
            total,
            reference,
            part=part,
            row="weighted sum",
            atol=max(rtol * size, atol),
        )


def _paired(ours: Any, theirs: Any) -> tuple[Any, Any]:
    ours = str(ours) if isinstance(ours, date) else ours
    ours = None if pd.isna(ours) else ours if isinstance(ours, str) else float(ours)
    if isinstance(theirs, str) and isinstance(ours, str):
        return (theirs if same_text(ours, theirs) else ours), theirs
    if isinstance(theirs, str) and re.fullmatch(r"[<>]?-?[\d.]+(e[-+]?\d+)?", theirs):
        return ours, float(
            theirs.lstrip("<>")
        )  # one such limit turns a table of Rcapture's to text
    return ours, None if pd.isna(theirs) else theirs


def _same_labels(ours: Sequence[Any], theirs: Sequence[Any], key: str) -> bool:
    """A scalar has no name in Python, so R's label may go on where ours ends."""
    if len(ours) != len(theirs):
        return False
    if key == "rows" and (len(ours) == 1 or all(str(x).isdigit() for x in ours)):
        return True  # R names a single model after the text of its call
    return all(
        not a
        or a == (b or "<NA>")
        or (key != "levels" and (str(b).startswith(f"{a}.") or str(a).isdigit()))
        for a, b in zip(ours, theirs, strict=True)
    )
