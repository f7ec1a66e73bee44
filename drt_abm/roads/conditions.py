"""This works out how long each link takes through the day, under congestion, given speeds and incidents."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np
import pandas as pd

from drt_abm.engine.clock import HOUR_MS, MS, NEVER
from drt_abm.roads.graph import INCIDENT
from drt_abm.roads.network import Network
from drt_abm.settings import Settings

_LONGEST_LINK_MS = 24 * HOUR_MS


class LinkState(NamedTuple):
    """This describes the links during one hour, without incidents. Times are whole milliseconds."""

    time: np.ndarray
    """This is what driving takes before jitter."""
    multiplier: np.ndarray
    speed_kmh: np.ndarray
    """Jitter varies this speed, which is the limit or else the speed that is given for the hour."""


class Conditions:
    """This holds the traffic on each link in each hour, and the incidents.

    `levels` has a row for each of the 24 hours, which repeat on later days, and a column for each link.

    `given_factors` has the same shape. Where it is not NaN, it is the link's speed as a share of the free-flow
    speed, and takes the place of the level.
    """

    def __init__(
        self,
        network: Network,
        levels: np.ndarray,
        given_factors: np.ndarray | None,
        incidents: pd.DataFrame | None,
        settings: Settings,
    ) -> None:
        self.levels = (
            levels if given_factors is None else np.where(np.isnan(given_factors), levels, 0).astype(np.int8)
        )
        self._given_factors = given_factors
        self._length_m = network.length_m
        self._free_flow = network.free_flow_ms(settings.default_speed_kmh) / settings.speed_factor
        self.free_flow = whole_ms(self._free_flow)
        self._multipliers = np.array([1, settings.moderate_multiplier, settings.congested_multiplier])
        self.changing_hours = {hour for hour in range(24) if self._differs_from_hour_before(hour)}
        self.incident_links, self.incidents = _incidents_by_link(network, incidents)
        changes = np.union1d(self.incidents["start"], self.incidents["end"])
        self._incident_changes = [*changes.tolist(), NEVER]

    def _differs_from_hour_before(self, hour: int) -> bool:
        tables = [self.levels] if self._given_factors is None else [self.levels, self._given_factors]
        return not all(np.array_equal(table[hour], table[hour - 1], equal_nan=True) for table in tables)

    def next_change(self, now: int) -> int:
        """Return the first time after `now` at which a link changes, or `NEVER`."""
        hours = range(now // HOUR_MS + 1, now // HOUR_MS + 25)
        hourly = next((hour * HOUR_MS for hour in hours if hour % 24 in self.changing_hours), NEVER)
        return min(hourly, self._incident_changes[bisect_right(self._incident_changes, now)])

    def in_hour(self, hour: int) -> LinkState:
        """Return the state of the links in an hour, which may be on a later day."""
        multiplier = self._multipliers[self.levels[hour % 24]]
        base = self._free_flow
        if self._given_factors is not None:
            base = base / np.nan_to_num(self._given_factors[hour % 24].astype(float), nan=1)
        speed_kmh = self._length_m * 3.6 * MS / np.maximum(base, 1e-9)
        return LinkState(whole_ms(base * multiplier), multiplier, speed_kmh)

    def closures(self) -> list[tuple[int, float, float]]:
        """Return each closed link, with the seconds from and until which it is closed."""
        closed = self.incidents["speed_kmh"] == 0
        starts_s, ends_s = self.incidents["start"][closed] / MS, self.incidents["end"][closed] / MS
        return list(zip(self.incident_links[closed], starts_s, ends_s, strict=True))

    def times_at(self, time: int, known_at: int) -> np.ndarray:
        """Return each link's time at `time`, with the slowdowns that have begun by `known_at` and still last."""
        times, incidents = self.in_hour(time // HOUR_MS).time, self.incidents
        current = (incidents["start"] <= known_at) & (time < incidents["end"]) & (incidents["speed_kmh"] > 0)
        times[self.incident_links[current]] = incidents["time"][current]
        return times


def _incidents_by_link(network: Network, table: pd.DataFrame | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the links that are hit, in order, and the incident on each. An incident hits all parallel links."""
    if table is None:
        return np.zeros(0, np.int64), np.zeros(0, INCIDENT)
    links = pd.DataFrame({"tail": network.tail, "head": network.head}).reset_index(names="link")
    ends = {"tail": network.index_of(table["from_node"]), "head": network.index_of(table["to_node"])}
    hit = table.assign(**ends).merge(links, on=["tail", "head"]).sort_values(["link", "start_s"])
    link = hit["link"].to_numpy(np.int64)
    incidents = np.zeros(len(hit), INCIDENT)
    incidents["start"], incidents["end"] = np.rint(hit[["start_s", "end_s"]].to_numpy(float).T * MS)
    incidents["speed_kmh"] = hit["speed_kmh"]
    incidents["time"] = whole_ms(network.length_m[link] * 3.6 * MS / np.maximum(incidents["speed_kmh"], 1e-9))
    return link, incidents


def whole_ms(link_times: np.ndarray) -> np.ndarray:
    """Round link times to whole milliseconds, and cap them at a day."""
    return np.rint(np.minimum(link_times, _LONGEST_LINK_MS)).astype(np.int64)
