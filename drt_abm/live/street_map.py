"""This module works out what the page needs to lay a street map under the roads.

Tiles are squares of the Web Mercator map, on which the world runs from 0 to 1 eastwards and southwards. The page
draws in the scenario's metres and has no projection library, so it gets polynomials that turn the one into the other.
"""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyvander2d

from drt_abm.errors import InputError
from drt_abm.live.tiles import MAX_ZOOM, tile_server
from drt_abm.scenario.projection import from_lonlat, to_lonlat
from drt_abm.scenario.scenario import Scenario

_DEGREE = 6
_LAST_LATITUDE = 85.0
# How far the street map reaches from the town's middle: in widths of the town, but within these shares of the world.
_REACH_IN_TOWNS = 8
_LEAST_REACH = 0.0005
_MOST_REACH = 0.05


def describe_street_map(scenario: Scenario) -> dict[str, Any]:
    """Return the tile server and where its tiles lie, or else the `reason` why there can be no street map."""
    if scenario.crs is None:
        return {"reason": "this scenario has no longitudes and latitudes"}
    lon, lat = to_lonlat(scenario.crs, scenario.nodes["x"], scenario.nodes["y"])
    if np.abs(lat).max() > _LAST_LATITUDE:
        return {"reason": "street maps do not reach the poles"}
    try:
        server = tile_server()
    except InputError as error:
        return {"reason": str(error)}
    words = {"notice": server.notice, "credit": server.credit, "credit_url": server.credit_url}
    return {"url": server.url, "max_zoom": MAX_ZOOM, **words, **_placement(scenario.crs, lon, lat)}


def _placement(crs: str, lon: np.ndarray, lat: np.ndarray) -> dict[str, Any]:
    """Fit the polynomials that turn a point of the Web Mercator map into the scenario's metres.

    `x[i][j]` and `y[i][j]` multiply east**i * south**j, where both run from -1 to 1 over `middle` ± `reach`.
    """
    unbroken_lon = lon[0] + (lon - lon[0] + 180) % 360 - 180  # A town may lie astride the date line.
    town = np.array([0.5 + unbroken_lon / 360, 0.5 - np.arcsinh(np.tan(np.radians(lat))) / (2 * np.pi)])
    middle = (town.min(axis=1) + town.max(axis=1)) / 2
    reach = float(np.clip(_REACH_IN_TOWNS * np.ptp(town, axis=1).max(), _LEAST_REACH, _MOST_REACH))

    east, south = np.mgrid[-1:1:15j, -1:1:15j].reshape(2, -1)
    sample_lon = 360 * ((middle[0] + reach * east) % 1 - 0.5)
    sample_lat = np.degrees(np.arctan(np.sinh(2 * np.pi * (0.5 - middle[1] - reach * south))))
    metres = np.column_stack(from_lonlat(crs, sample_lon, sample_lat))
    terms = np.linalg.lstsq(polyvander2d(east, south, [_DEGREE, _DEGREE]), metres, rcond=None)[0]
    x, y = terms.T.reshape(2, _DEGREE + 1, _DEGREE + 1).tolist()
    return {"middle": middle.tolist(), "reach": reach, "x": x, "y": y}
