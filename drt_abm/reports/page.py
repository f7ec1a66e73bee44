"""A page is one HTML file that opens with no network. All text given to it is escaped."""

import base64
import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from drt_abm import __version__
from drt_abm.files import whole_file
from drt_abm.reports.style import themed

ASSETS = Path(__file__).with_name("assets")
_templates = Environment(
    loader=FileSystemLoader(ASSETS), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)


class Page:
    """A page shows blocks in the order in which they are added. Those that are not `wide` go two abreast."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._add("heading", text=text)

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def note(self, text: str) -> None:
        """Add a highlighted paragraph, for what the reader must not miss."""
        self._add("note", text=text)

    def tiles(self, tiles: Iterable[tuple[str, str, str]]) -> None:
        """Add a row of headline figures, each a label, a value and a line of detail."""
        self._add("tiles", tiles=list(tiles))

    def facts(self, rows: Iterable[tuple[str, object]], caption: str = "", wide: bool = True) -> None:
        """Add a list of labels and their values."""
        self._add("facts", rows=list(rows), caption=caption, wide=wide)

    def table(self, table: pd.DataFrame, caption: str = "", wide: bool = True) -> None:
        """Add the columns of a table, without its index. A dash stands for a missing value."""
        rows = [[_cell(value) for value in row] for row in table.itertuples(index=False)]
        self._add("table", columns=list(table.columns), rows=rows, caption=caption, wide=wide)

    def figure(self, figure: Figure, caption: str = "", wide: bool = False) -> None:
        """Add a figure about 6 inches across, or 12 if `wide`. Rasterize artists that have very many parts."""
        titles = (ax.get_title(side) for ax in figure.axes for side in ("left", "center"))
        alt = "; ".join(filter(None, titles)) or caption
        self._add("figure", source=_data_url(figure), alt=alt, caption=caption, wide=wide)

    def markup(self, html: Markup) -> None:
        """Add HTML that the caller has made safe."""
        self._add("markup", html=html)

    def render(self) -> str:
        """Return the page as HTML."""
        return _templates.get_template("page.html").render(
            title=self._title, subtitle=self._subtitle, blocks=self._blocks, version=__version__
        )

    def save(self, path: Path) -> Path:
        """Write the page whole or not at all."""
        with whole_file(path) as draft:
            draft.write_text(self.render(), encoding="utf-8", errors="replace")
        return path

    def _add(self, kind: str, wide: bool = True, **parts: Any) -> None:
        self._blocks.append({"kind": kind, "wide": wide, **parts})


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "-"
    if pd.api.types.is_float(value):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return value if isinstance(value, Markup) else str(value)


def _data_url(figure: Figure) -> str:
    """Encode a figure as SVG. Text stays text, so the browser's fonts supply any letters that matplotlib's lack."""
    buffer = io.BytesIO()
    with (
        themed(),
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "drt-abm"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        if layout := figure.get_layout_engine():  # Otherwise `savefig` would draw everything twice.
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
