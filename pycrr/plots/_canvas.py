"""Axes to draw on, and saving them."""

import io
import os
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from pycrr._files import replacing
from pycrr.errors import ModelError, UnsupportedError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise UnsupportedError("Plots need matplotlib. Run: pip install matplotlib")


def new_figure(width: float = 7, height: float = 4.2) -> "Figure":
    """An empty figure, or an error that says how to get matplotlib."""
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def axes(ax: "Axes | None") -> "Axes":
    """The caller's axes, or new ones in the house style."""
    if ax is None:
        ax = new_figure().add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object) -> str:
    """A user's name for a label, kept from being read as mathematics."""
    return str(text).replace("$", r"\$")


def save(ax: "Axes", path: str | os.PathLike[str]) -> None:
    """Write the figure that holds `ax`, whole or not at all, and close it."""
    from matplotlib import pyplot

    figure = ax.get_figure(root=True)
    assert figure is not None
    try:
        if Path(path).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
            raise ModelError(
                f"Cannot tell a plot format from {path}. End it in .png, .svg or .pdf."
            )
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=150)
    finally:
        pyplot.close(figure)


def svg(ax: "Axes") -> bytes:
    """The figure that holds `ax`, which is then closed. The same plot gives the same bytes."""
    from matplotlib import pyplot, rc_context

    figure, buffer = ax.get_figure(root=True), io.BytesIO()
    assert figure is not None
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "pycrr"}):
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    pyplot.close(figure)
    return buffer.getvalue()
