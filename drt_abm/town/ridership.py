"""Generate the built-in town's stops and ridership, shaped to a few summary figures of Dongtan."""

import math
from collections.abc import Iterable
from itertools import product
from random import Random
from statistics import NormalDist
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from drt_abm.town.plan import (
    EAST_ZONES,
    MARKET,
    STATION,
    WEST_ZONES,
    Road,
    is_east,
    to_centre_m,
)
from drt_abm.town.streets import Streets

STOPS = 550
BOARDINGS = 68_700
BUSIEST_TENTH_SHARE = 0.56
MEAN_TRIP_M = 2500
WEEKEND_SHARE = 0.64

_SHORTEST_TRIP_M = 300
_SPACING_M = 225
_KERB_M = 12
_ATTRACTION = {Road.ARTERIAL: 1.0, Road.COLLECTOR: 0.6, Road.SIDE: 0.3, Road.FRINGE: 0.2}

# Bell curves as (hour of the top, standard deviation in hours, share of the day's trips).
_WEEKDAY_PEAKS = [
    (8.1, 0.85, 0.19),
    (12.5, 3.0, 0.29),
    (15.8, 0.7, 0.11),
    (17.8, 1.3, 0.23),
    (21.2, 1.5, 0.14),
]
_WEEKEND_PEAKS = [(9.5, 1.8, 0.17), (13.3, 2.1, 0.35), (17.6, 2.0, 0.35), (21.4, 1.4, 0.13)]

# fmt: off
_NAME_STARTS = [
    "Abbey", "Alder", "Anchor", "Aspen", "Barley", "Beacon", "Birch", "Bramble", "Cedar", "Chapel", "Clover",
    "Copper", "Elm", "Falcon", "Fern", "Flint", "Garnet", "Hazel", "Heron", "Holly", "Juniper", "Kiln",
    "Lantern", "Larch", "Linden", "Maple", "Meadow", "Orchard", "Otter", "Poplar", "Quarry", "Rowan",
    "Saffron", "Tanner", "Thistle", "Weaver", "Willow", "Wren",
]
# fmt: on
_NAME_ENDS = ["Road", "Street", "Lane", "Green", "Cross", "Gardens", "Corner", "Place"]

_T = TypeVar("_T")


def _shuffled(items: Iterable[_T], rng: Random) -> list[_T]:
    # Of Random's methods, only random() is promised to give the same numbers in every Python.
    return sorted(items, key=lambda _: rng.random())


def make_stops(links: Streets, rng: Random) -> pd.DataFrame:
    """Return stops in pairs across the road, with a weekday's counts."""
    sites = _sites(links, rng)
    names = [" ".join(words) for words in _shuffled(product(_NAME_STARTS, _NAME_ENDS), rng)]
    names[:4] = ["Station West", "Station East", "Station North", "Market Square"]
    rows: list[tuple[str, str, int, int, str]] = []
    attraction = []
    for number, (middle, heading, road) in enumerate(sites):
        noise = NormalDist(0, 0.55).inv_cdf(0.01 + 0.98 * rng.random())
        site_attraction = (
            2.6 if number < 4 else _ATTRACTION[road] * math.exp(noise - to_centre_m(middle) / 3500)
        )
        zones = EAST_ZONES if is_east(middle) else WEST_ZONES
        zone = min(zones, key=lambda name: math.dist(zones[name], middle))
        for dx, dy in (heading, -heading):
            bound = ("east" if dx > 0 else "west") if abs(dx) > abs(dy) else ("north" if dy > 0 else "south")
            x, y = round(middle[0] + _KERB_M * dy), round(middle[1] - _KERB_M * dx)
            rows.append((f"S{len(rows) + 1:03}", f"{names[number]} ({bound}bound)", x, y, zone))
            attraction.append(site_attraction * (0.8 + 0.4 * rng.random()))
    stops = pd.DataFrame(rows, columns=["stop_id", "name", "x", "y", "zone"])
    stops["boardings"] = _counts(np.array(attraction))
    # Riders come back to the stop across the road from the one where they set out.
    stops["alightings"] = stops["boardings"].to_numpy()[np.arange(STOPS) ^ 1]
    return stops


def _sites(links: Streets, rng: Random) -> list[tuple[tuple[float, float], np.ndarray, Road]]:
    """Return the middle, heading and kind of the streets that get stops: the hubs, then main roads, then others."""
    streets = _shuffled((s for s, road in links.items() if road in _ATTRACTION and s[::-1] in links), rng)
    middles = {(a, b): ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2) for a, b in streets}
    main = [street for street in streets if _ATTRACTION[links[street]] > 0.5]
    x, y = STATION
    hubs = [(x - 70, y - 20), (x + 70, y + 20), (x - 20, y + 70), MARKET]
    chosen = [min(main, key=lambda street: math.dist(middles[street], hub)) for hub in hubs]
    for street in sorted(streets, key=lambda street: -_ATTRACTION[links[street]]):
        if len(chosen) == STOPS // 2:
            return [(middles[a, b], np.subtract(b, a) / math.dist(a, b), links[a, b]) for a, b in chosen]
        if all(math.dist(middles[street], middles[other]) > _SPACING_M for other in chosen):
            chosen.append(street)
    raise ValueError(f"there is room for only {2 * len(chosen)} stops: reduce their spacing")


def _counts(attraction: np.ndarray) -> np.ndarray:
    """Return whole daily boardings, as the power of `attraction` that gives the busiest tenth of stops their share."""

    def shares(power: float) -> np.ndarray:
        return attraction**power / (attraction**power).sum()

    power = brentq(lambda p: np.sort(shares(p))[-STOPS // 10 :].sum() - BUSIEST_TENTH_SHARE, 0.1, 10)
    running = np.round(np.cumsum(1 + shares(round(power, 3)) * (BOARDINGS - STOPS)))
    return np.diff(running, prepend=0).astype(int)


def make_profile() -> pd.DataFrame:
    """Return each hour's share of a weekday's counts."""

    def shares(peaks: list[tuple[float, float, float]]) -> np.ndarray:
        # The small hours also get the tail of the evening before.
        so_far = [sum(share * NormalDist(top, sd).cdf(h) for top, sd, share in peaks) for h in range(49)]
        hourly = np.diff(so_far).reshape(2, 24).sum(axis=0)
        return hourly / hourly.sum()

    weekday = shares(_WEEKDAY_PEAKS)
    weekend = WEEKEND_SHARE * shares(_WEEKEND_PEAKS)
    return pd.DataFrame({"hour": range(24), "weekday": weekday.round(4), "weekend": weekend.round(4)})


def make_od(stops: pd.DataFrame) -> pd.DataFrame:
    """Return daily trips between zones, by a gravity model whose decay gives the mean trip its length."""
    xy = stops[["x", "y"]].to_numpy(float)
    apart_m = np.linalg.norm(xy[:, None] - xy[None], axis=2)
    zones = sorted(set(stops["zone"]))
    member = (stops["zone"].to_numpy()[:, None] == np.array(zones, object)).astype(float)
    boardings = stops["boardings"].to_numpy()
    alightings = stops["alightings"].to_numpy()
    pairs = np.outer(boardings, alightings) * (apart_m >= _SHORTEST_TRIP_M)
    mean_m = (member.T @ (pairs * apart_m) @ member) / (member.T @ pairs @ member)

    def trips(decay_per_km: float) -> np.ndarray:
        table = np.exp(-decay_per_km * mean_m / 1000)
        for _ in range(100):  # Furness balancing, to each zone's alightings and boardings.
            table *= alightings @ member / table.sum(axis=0)
            table *= (boardings @ member / table.sum(axis=1))[:, None]
        return table

    def excess_m(decay_per_km: float) -> float:
        # Trips that are too short are drawn again, so they do not count towards the mean.
        kept = (member.T @ pairs @ member) / np.outer(boardings @ member, alightings @ member)
        return np.average(mean_m, weights=trips(decay_per_km) * kept) - MEAN_TRIP_M

    table = trips(round(brentq(excess_m, 0, 3), 3)).round().astype(int)
    od = pd.DataFrame(product(zones, zones), columns=["origin_zone", "destination_zone"])
    return od.assign(trips=table.ravel())
