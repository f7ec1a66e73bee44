"""Sphinx builds the manual with these settings: `sphinx-build -W --keep-going docs build/site`."""

import re
from typing import Any

from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

import drt_abm

project = "drt-abm"
release = drt_abm.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = html_css_files = ["site.css"]

myst_heading_anchors = 3
default_role = "code"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

README_LINK = re.compile(r"\]\((?:\.\./)+(batch|data)/README\.md")
ARRAY_LIKE_SPELT_OUT = stringify_annotation(ArrayLike, "smart")


def link_to_included_pages(_app: Sphinx, _name: str, source: list[str]) -> None:
    """Point links to the READMEs of `batch/` and `data/` at the site's pages that include them."""
    source[0] = README_LINK.sub(r"](/included/\1.md", source[0])


def name_array_like(*event: Any) -> tuple[str | None, ...]:
    """Write `ArrayLike` in a signature and its return type, where autodoc would spell out NumPy's long union."""
    return tuple(text and text.replace(ARRAY_LIKE_SPELT_OUT, "ArrayLike") for text in event[-2:])


def drop_stock_field_docstring(*event: Any) -> None:
    """Empty the docstring that Python gives each field of a named tuple, which only says its number."""
    lines = event[-1]
    if lines and lines[0].startswith("Alias for field number"):
        lines.clear()


def setup(app: Sphinx) -> None:
    """Register the functions above with Sphinx."""
    app.connect("autodoc-process-signature", name_array_like)
    app.connect("autodoc-process-docstring", drop_stock_field_docstring)
    app.connect("source-read", link_to_included_pages)
