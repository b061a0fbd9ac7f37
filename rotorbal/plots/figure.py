"""The look that all plots share, and how one becomes a file."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from rotorbal.errors import RotorbalError
from rotorbal.files.atomic_write import save
from rotorbal.files.outputs import check_output

# Okabe and Ito's colours, which colour-blind readers can tell apart; markers differ as well.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#dddddd",
    "font.size": 9,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "svg.hashsalt": "rotorbal",
}


@contextmanager
def canvas(width_in: float, height_in: float) -> Iterator[Figure]:
    """Give an empty figure in the house style. Draw and save it inside the `with`."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Figure(figsize=(width_in, height_in), layout="constrained")


def picture(figure: Figure, kind: str) -> bytes:
    """Return the figure as "png" or "svg"."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind)
    return buffer.getvalue()


def check_plot_path(path: Path, *, overwrite: bool = False) -> None:
    if path.suffix.lower() not in (".png", ".svg"):
        raise RotorbalError(f"Cannot tell the kind of picture from {path}. End it in .png or .svg.")
    check_output(path, overwrite=overwrite)


def save_figure(figure: Figure, path: Path, *, overwrite: bool = False) -> None:
    check_plot_path(path, overwrite=overwrite)
    save(path, picture(figure, path.suffix.lower()[1:]), overwrite=overwrite)
