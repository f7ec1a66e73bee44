"""`ImportedRoads` holds the network that an import keeps, and places points on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from drt_abm.errors import InputError
from drt_abm.importers.job import ImportJob, require_columns
from drt_abm.importers.network.ways import RawNetwork
from drt_abm.scenario.checks.review import RoadIndex
from drt_abm.scenario.projection import WGS84, is_geographic, looks_like_degrees, to_lonlat, to_xy
from drt_abm.tables import Table


@dataclass
class ImportedRoads:
    """This is the network that an import keeps. Its places are degrees if `crs` is set, and metres if not."""

    nodes: pd.DataFrame
    links: pd.DataFrame
    raw: RawNetwork
    crs: str | None
    area: Any
    road_index: RoadIndex
    left_out: np.ndarray
    """These lines, in metres, are not strongly connected to the rest. The map shows them."""

    @property
    def axes(self) -> tuple[str, str]:
        """Return the names of the two columns of coordinates."""
        return ("lon", "lat") if self.crs else ("x", "y")

    def metres(self, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Return the x and y in metres of places that are given as the network's are."""
        return np.column_stack(to_xy(self.crs, east, north) if self.crs else (east, north))

    @cached_property
    def node_metres(self) -> np.ndarray:
        """Return the x and y of each node in metres."""
        return self.metres(*self.nodes[list(self.axes)].to_numpy().T)

    def outside_area(self, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Return which places lie outside the area of `--clip`."""
        if self.area is None:
            return np.zeros(len(east), bool)
        return ~np.isnan(east) & ~shapely.intersects_xy(self.area, east, north)

    def read_points(
        self, table: Table, prefix: str, job: ImportJob, crs: str | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Read a table's places in the network's coordinates, with NaN where a row has none."""
        has_x, has_y = table.has(f"{prefix}x"), table.has(f"{prefix}y")
        prefers_degrees = table.has(f"{prefix}lon", f"{prefix}lat") and (bool(self.crs) or not has_x)
        named_degrees = prefers_degrees or not (has_x or has_y)
        columns = [prefix + axis for axis in (("lon", "lat") if named_degrees else ("x", "y"))]
        require_columns(table, *columns)
        a, b = (table.numbers(name, np.nan, -1e8, 1e8) for name in columns)
        headers = " and ".join(map(table.header, columns))
        unknown = np.isnan(a + b) | ((a == 0) & (b == 0) & bool(self.crs))  # GPS loggers write 0, 0.
        a, b = np.where(unknown, np.nan, a), np.where(unknown, np.nan, b)
        if unknown.all():
            return a, b
        if not self.crs:
            like_degrees = looks_like_degrees(a[~unknown], b[~unknown])
            if named_degrees or (
                like_degrees and not self.road_index.in_extent(np.column_stack([a, b])).any()
            ):
                raise InputError(
                    f"{table.source}: {headers} are degrees, but the network does not say where on Earth it is. "
                    "Name its coordinate system, as in --crs EPSG:5186."
                )
        elif not crs and np.median(np.maximum(abs(a), abs(b))[~unknown]) <= 180:
            crs = WGS84
        elif not crs:
            crs = job.crs or self.raw.crs
            if not crs or is_geographic(crs):
                raise InputError(
                    f"{table.source}: {headers} are not degrees. Name their coordinate system, as in --crs EPSG:5186."
                )

        def converted(east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if not self.crs or not crs:
                return east, north
            east, north = to_lonlat(crs, east, north)
            on_earth = (abs(east) <= 180) & (abs(north) <= 90)
            return np.where(on_earth, east, np.nan), np.where(on_earth, north, np.nan)

        straight, swapped = converted(a, b), converted(b, a)
        near, near_if_swapped = (
            self.road_index.in_extent(self.metres(*p)).sum() for p in (straight, swapped)
        )
        if near_if_swapped > 10 * near:
            job.warn(f"{table.source}: {headers} seem swapped, and were read the other way round.")
            return swapped
        return straight
