"""Generate bus lines for the built-in town.

They are not in `data/town`, so that the town's own runs and fingerprint do not depend on them.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from drt_abm.scenario.scenario import Scenario
from drt_abm.town.plan import MARKET, STATION, Point


class Line(NamedTuple):
    """A bus line takes the quickest roads through some points, in both directions."""

    name: str
    headway_min: int
    through: list[Point]


# fmt: off
LINES = {
    "1": Line("Westgate - Market - Station - Lakeside", 10,
              [(400, 3660), (1710, 3020), MARKET, (3560, 2660), STATION, (7700, 3660)]),
    "2": Line("Northpark - Station - Foundry", 15,
              [(6080, 5250), (5090, 4960), STATION, (6040, 2030), (6400, 950)]),
    "3": Line("Millbrook - Market - Southbank - Eastfield", 20,
              [(640, 1460), (1790, 2530), (1710, 3020), MARKET, (2660, 2810), (2760, 1620), (4090, 1400),
               (6040, 2030), (7820, 2610)]),
    "4": Line("Highfield - Market", 60,
              [(3620, 5100), (3790, 4520), (2960, 3980), (1920, 4180), (2060, 3370), MARKET]),
}
# fmt: on
"""Lines 1 to 3 are frequent. Line 4 is the weak one, which comes once an hour."""
_FIRST_S, _LAST_S = 5 * 3600, 24 * 3600
_SPEED_KMH = 20
"""This speed includes the time spent at stops."""
_KERB_M = 20
_SPACING_M = 250


def bus_lines(town: Scenario) -> dict[str, pd.DataFrame]:
    """Return the tables of a `transit/` folder for the built-in town, as `make_scenario(transit=)` takes them."""
    assert town.stops is not None
    trips, stop_times = [], []
    for number, (route_id, line) in enumerate(LINES.items()):
        for direction, through in (("out", line.through), ("back", line.through[::-1])):
            trip_id = f"{route_id}-{direction}"
            start_s = _FIRST_S + 120 * number
            trips.append((trip_id, route_id, start_s, _LAST_S, 60 * line.headway_min))
            for sequence, (stop_id, metres) in enumerate(_calls(_way(town, through), town.stops), start=1):
                stop_times.append((trip_id, sequence, stop_id, start_s + round(metres * 3.6 / _SPEED_KMH)))
    calls = pd.DataFrame(stop_times, columns=["trip_id", "stop_sequence", "stop_id", "departure_s"])
    return {
        "stops": town.stops.loc[town.stops["stop_id"].isin(calls["stop_id"]), ["stop_id", "name", "x", "y"]],
        "routes": pd.DataFrame(
            [(route_id, route_id, line.name) for route_id, line in LINES.items()],
            columns=["route_id", "name", "long_name"],
        ),
        "trips": pd.DataFrame(trips, columns=["trip_id", "route_id", "start_s", "end_s", "headway_s"]),
        "stop_times": calls,
    }


def _way(town: Scenario, through: list[Point]) -> shapely.LineString:
    """Return the quickest way by road through some points."""
    links = town.links.assign(time=town.links["length_m"] / town.links["speed_kmh"])
    roads = nx.from_pandas_edgelist(links, "from_node", "to_node", "time", nx.DiGraph)
    places = town.nodes.set_index("node_id")[["x", "y"]]
    nearest = [((places - list(point)) ** 2).sum(axis=1).idxmin() for point in through]
    nodes = nearest[:1]
    for start, end in pairwise(nearest):
        nodes += nx.shortest_path(roads, start, end, "time")[1:]
    return shapely.LineString(places.loc[nodes].to_numpy())


def _calls(way: shapely.LineString, stops: pd.DataFrame) -> Iterator[tuple[str, float]]:
    """Yield the stops on the right-hand kerb, with their metres from the first.

    Of two close ones, the busier is kept.
    """
    kerb = way.buffer(-_KERB_M, single_sided=True)
    beside = stops[shapely.intersects_xy(kerb, stops["x"], stops["y"])]
    beside = beside.sort_values("boardings", ascending=False, kind="stable")
    along_m = shapely.line_locate_point(way, shapely.points(beside[["x", "y"]].to_numpy()))
    kept: dict[str, float] = {}
    for stop_id, metres in zip(beside["stop_id"], along_m, strict=True):
        if np.all(np.abs(np.array(list(kept.values())) - metres) >= _SPACING_M):
            kept[stop_id] = metres
    for stop_id in sorted(kept, key=kept.__getitem__):
        yield stop_id, kept[stop_id] - min(kept.values())
