"""Every figure, page and map takes its colours and its matplotlib style from here."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, YELLOW = "#cc79a7", "#56b4e9", "#f0e442"
WINE = "#882255"  # Darker than all of those, for rejections.
INK, MUTED, GREY, FAINT = "#1c2733", "#5b6876", "#aab4bf", "#e4e8ed"
SERIES = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, GREY)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
"""These go with `SERIES`, so that colour is never the only cue."""
CANDIDATES = (BLUE, ORANGE, PURPLE)
"""These mark the three best candidates of a decision."""
CONGESTION = ("#d0d6dd", "#f4c67a", "#e07b39")
"""These mark free, moderate and congested roads, each darker than the one before."""

_WIDE_FONTS = ("Noto Sans CJK KR", "Malgun Gothic", "Apple SD Gothic Neo", "NanumGothic", "Noto Sans CJK JP")

_RC: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": MUTED,
    "axes.prop_cycle": cycler(color=SERIES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "figure.titlesize": 11,
    "figure.titleweight": "bold",
    "font.size": 9.5,
    "grid.color": FAINT,
    "legend.frameon": False,
    "text.color": INK,
    "xtick.color": GREY,
    "xtick.labelcolor": MUTED,
    "ytick.color": GREY,
    "ytick.labelcolor": MUTED,
}


@cache
def fonts() -> list[str]:
    """Return matplotlib's own font, then one for Korean and its neighbours if the machine has any."""
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *[name for name in _WIDE_FONTS if name in installed][:1], "sans-serif"]


def themed() -> Any:
    """Return a context manager under which matplotlib draws in this style."""
    return matplotlib.rc_context(_RC | {"font.family": fonts()})


def new_figure(width_in: float = 6.0, height_in: float = 3.3) -> Figure:
    """Make a figure that pyplot does not know of, for pages and files. Draw on it under `themed`."""
    return Figure(figsize=(width_in, height_in), layout="constrained")


def axes_or_new(ax: Axes | None, width_in: float = 6.0, height_in: float = 3.3) -> Axes:
    """Return `ax`, or else the axes of a new pyplot figure, which a notebook shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    with themed():
        return pyplot.subplots(figsize=(width_in, height_in), layout="constrained")[1]


def plain(text: object) -> str:
    """Escape a user's text for a label, which matplotlib would otherwise typeset between dollar signs."""
    return str(text).replace("$", r"\$")


def legend_above(ax: Axes, handles: Sequence[Artist] | None = None, columns: int = 8) -> Axes:
    """Add a legend at the top right, level with the title, where it covers no data."""
    spacing: dict[str, Any] = {
        "borderaxespad": 0,
        "columnspacing": 1,
        "handlelength": 1.4,
        "handletextpad": 0.5,
    }
    ax.legend(
        handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, frameon=False, **spacing
    )
    return ax


def show_empty_message(ax: Axes, why: str) -> Axes:
    """Show, in place of the axes, why there is nothing to draw."""
    ax.text(0.5, 0.5, why, color=MUTED, ha="center", va="center", transform=ax.transAxes)
    ax.set_axis_off()
    return ax
