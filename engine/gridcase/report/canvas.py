"""What all pictures share: their style, and the way from a drawing to SVG or PNG."""

import io
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridcase.diagnostics import printable

WIDTH = 7.4
"""Of a picture, in inches: that of the text on A4."""
INK, FAINT, ALARM = "#22303c", "#9aa5ae", "#c62828"
COLOURS = ("#1f63a8", "#e08214", "#2e8b57", "#8e44ad", "#17a2b8", "#8c564b", "#d6338a", "#7f7f7f")

_LONGEST_NAME = 26
_STYLE: Any = {
    "font.size": 8.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6eaed",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",
    "svg.hashsalt": "gridcase",
}
_NO_METADATA = {
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "png": {"Software": None},
}


class Picture(NamedTuple):
    """`name` is for its file. It is drawn only when it is rendered."""

    name: str
    title: str
    draw: Callable[[Figure], None]

    def render(self, form: str) -> bytes:
        """As "svg" or "png", whatever the user's own settings of matplotlib are."""
        stream = io.BytesIO()
        with matplotlib.rc_context(), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of letters that the font lacks
            matplotlib.rcdefaults()
            matplotlib.rcParams.update(_STYLE)
            figure = Figure((WIDTH, 3.2))
            self.draw(figure)
            figure.savefig(stream, format=form, dpi=160, metadata=_NO_METADATA[form])
        return stream.getvalue()


def short(name: str) -> str:
    """A user's name as a label."""
    text = printable(" ".join(name.split())).replace("\ufffe", "?").replace("\uffff", "?")
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def axis_label(what: str, unit: str) -> str:
    return f"{what} [{unit}]"


def legend(axes: Axes, entries: dict[str, Any], below: bool = False) -> None:
    """Outside the axes, where it hides nothing."""
    place: Any = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    if below:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "fontsize": 8}
    if entries:
        axes.legend([*entries.values()], [*entries], **place)
