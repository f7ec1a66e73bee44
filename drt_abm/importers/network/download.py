"""Download the roads of a named place: its outline from Nominatim, and its ways from Overpass.

OSMnx does this too, but it asks a busy server again for ever, and has other rules for access and direction.
"""

import os
import time
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from drt_abm import __version__
from drt_abm.errors import InputError, require
from drt_abm.importers.job import ImportJob
from drt_abm.importers.network.osm import collect_overpass
from drt_abm.importers.network.osm_tags import DRIVABLE
from drt_abm.importers.network.ways import RawNetwork
from drt_abm.scenario.projection import local_crs, shapes_to_xy

MAX_PLACE_KM2 = 10_000
_SERVERS = {
    "Nominatim": ("DRT_ABM_NOMINATIM_URL", "https://nominatim.openstreetmap.org", "search"),
    "Overpass": ("DRT_ABM_OVERPASS_URL", "https://overpass-api.de/api", "interpreter"),
}
_BUSY_STATUSES = (429, 502, 503, 504)
_PAUSES_S = (2, 4)
_PAUSES_BETWEEN_TILES_S = (15, 30, 60)
"""These pauses are longer, because Overpass makes a user rest after each large query."""
CONNECT_TIMEOUT_S, _SEARCH_TIMEOUT_S, _QUERY_TIMEOUT_S = 15, 30, 90
_TILE_DEGREES, _MARGIN_DEGREES = 0.4, 0.002
_OR_USE_AN_EXTRACT = "or give an extract with --network."


def _request_json(
    server: str, source: str, timeout_s: float, pauses_s: Sequence[float], **request: Any
) -> Any:
    """Send a request, and return the server's JSON."""
    requests = require("requests", "import", source)
    variable, usual, path = _SERVERS[server]
    url = f"{(os.environ.get(variable) or usual).rstrip('/')}/{path}"
    request |= {
        "headers": {"User-Agent": f"drt-abm/{__version__}"},
        "timeout": (CONNECT_TIMEOUT_S, timeout_s),
    }
    later = f"Try again later, name another server in {variable}, {_OR_USE_AN_EXTRACT}"
    for pause_s in (*pauses_s, None):
        try:
            response = requests.request("POST" if "data" in request else "GET", url, **request)
        except requests.ReadTimeout:
            raise InputError(f"{source}: {server} timed out after {timeout_s:g} s. {later}") from None
        except OSError as error:
            raise InputError(
                f"{source}: OpenStreetMap's server {server} cannot be reached ({type(error).__name__}). "
                f"Check the connection, {_OR_USE_AN_EXTRACT}"
            ) from None
        if response.status_code not in _BUSY_STATUSES or pause_s is None:
            break
        print(f"{server} is busy. Asking again in {pause_s:g} s.", flush=True)
        time.sleep(pause_s)
    status = f"HTTP {response.status_code}"
    if response.status_code in _BUSY_STATUSES:
        raise InputError(f"{source}: {server} is busy ({status}, {len(pauses_s) + 1} tries). {later}")
    if not response.ok:
        raise InputError(f"{source}: {server} refused the request ({status}). {later}")
    try:
        return response.json()
    except ValueError:
        raise InputError(f"{source}: the answer of {server} is cut short or damaged. {later}") from None


def _find_outline(place: str, source: str) -> tuple[str, Any]:
    """Return the full name and the outline of the most important match that is an area."""
    search = {"q": place, "format": "json", "polygon_geojson": 1, "limit": 50, "accept-language": "en"}
    matches = _request_json("Nominatim", source, _SEARCH_TIMEOUT_S, _PAUSES_S, params=search)
    try:
        areas = [match for match in matches if match["geojson"]["type"] in ("Polygon", "MultiPolygon")]
        best = max(areas, key=lambda match: match.get("importance") or 0)
        return best.get("display_name", place), shapely.make_valid(shape(best["geojson"]))
    except (ValueError, TypeError, KeyError, shapely.errors.ShapelyError):
        raise InputError(
            f"{source}: no area with roads came back. Try the name of a district with its city and country, "
            f"{_OR_USE_AN_EXTRACT}"
        ) from None


def _queries(outline: Any) -> Iterator[str]:
    """Yield Overpass queries for the roads in and just around the outline, with their nodes, a tile at a time."""
    rough = outline.buffer(_MARGIN_DEGREES).simplify(_MARGIN_DEGREES / 2)
    west, south, east, north = rough.bounds
    roads = f'way["highway"~"^({"|".join(sorted(DRIVABLE))})$"]'
    for x, y in product(np.arange(west, east, _TILE_DEGREES), np.arange(south, north, _TILE_DEGREES)):
        parts = shapely.get_parts(rough & shapely.box(x, y, x + _TILE_DEGREES, y + _TILE_DEGREES))
        rings = [" ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in p.exterior.coords) for p in parts if p.area]
        if within := "".join(f'{roads}(poly:"{ring}");' for ring in rings):
            yield f"[out:json][timeout:{_QUERY_TIMEOUT_S}];({within});(._;>;);out;"


def _answers(outline: Any, source: str) -> Iterator[Any]:
    for number, query in enumerate(_queries(outline)):
        pauses_s = _PAUSES_BETWEEN_TILES_S if number else _PAUSES_S
        yield _request_json(
            "Overpass", source, _QUERY_TIMEOUT_S + CONNECT_TIMEOUT_S, pauses_s, data={"data": query}
        )


def download_place(place: str, job: ImportJob) -> RawNetwork:
    """Download the roads of the place that `--place` names, unless its area is too large."""
    source = f"--place {place}"
    name, outline = _find_outline(place, source)
    km2 = shapes_to_xy(local_crs(*shapely.get_coordinates(outline).T), outline).area / 1e6
    if km2 > MAX_PLACE_KM2:
        raise InputError(
            f"{source}: this covers {km2:,.0f} km2, over the limit of {MAX_PLACE_KM2:,} for a download. "
            "Name a town, or give an extract with --network and --clip."
        )
    print(f"Downloading the roads of {name}.", flush=True)
    shapely.prepare(outline)
    ways = collect_overpass(_answers(outline, source), source, outline)
    return ways.network(f"{name} ({km2:,.1f} km2)", job)
