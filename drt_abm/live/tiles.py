"""This module says where the street map's tiles come from, and whom to credit for them.

OpenStreetMap's tile policy (https://operations.osmfoundation.org/policies/tiles/) asks a page to show the credit,
to fetch only the tiles in view, to leave the browser's cache and Referer alone, and to let users name another server.
"""

import os
from dataclasses import dataclass
from html import escape
from urllib.parse import urlsplit

from drt_abm.errors import InputError

ADDRESS_VARIABLE, CREDIT_VARIABLE = "DRT_ABM_TILES", "DRT_ABM_TILES_CREDIT"
MAX_ZOOM = 19
_OSM_ADDRESS = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_OSM_CREDIT, _OSM_LICENCE = "© OpenStreetMap contributors", "https://www.openstreetmap.org/copyright"


@dataclass(frozen=True)
class TileServer:
    """A tile server delivers the pictures that make up the street map."""

    url: str
    """This is the address of a tile, with `{z}`, `{x}` and `{y}` in it."""
    credit: str
    """This plain text must show on the map whenever the tiles do."""
    credit_url: str | None

    @property
    def credit_html(self) -> str:
        if self.credit_url is None:
            return escape(self.credit)
        return f'<a href="{self.credit_url}" target="_blank" rel="noopener">{escape(self.credit)}</a>'

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def notice(self) -> str:
        """Return what to tell users before they switch the street map on."""
        return f"{self.host} will learn where you look"


def tile_server() -> TileServer:
    """Return OpenStreetMap's server, unless DRT_ABM_TILES names another.

    Most others draw OpenStreetMap's data, so its credit is the default.
    """
    url = os.environ.get(ADDRESS_VARIABLE, "").strip() or _OSM_ADDRESS
    if not _is_tile_address(url):
        raise InputError(
            f"{ADDRESS_VARIABLE} must be a web address with {{z}}, {{x}} and {{y}} in it, such as {_OSM_ADDRESS}."
        )
    if credit := os.environ.get(CREDIT_VARIABLE, "").strip():
        return TileServer(url, credit, None)
    return TileServer(url, _OSM_CREDIT, _OSM_LICENCE)


def _is_tile_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    is_on_the_web = parts.scheme in ("http", "https") and bool(parts.hostname)
    rest = url.replace("{z}", "", 1).replace("{x}", "", 1).replace("{y}", "", 1)
    has_each_blank_once = len(url) - len(rest) == len("{z}{x}{y}") and "{" not in rest
    return is_on_the_web and has_each_blank_once
