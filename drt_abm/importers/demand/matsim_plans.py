"""Read MATSim's plans as requests."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np

from drt_abm.errors import InputError
from drt_abm.importers.job import ImportJob, listed, table_of_attributes
from drt_abm.importers.matsim import ON_DEMAND, stated_crs
from drt_abm.importers.network.roads import ImportedRoads
from drt_abm.importers.parsing.markup import elements
from drt_abm.scenario.files.columns import ENDS
from drt_abm.scenario.files.network_tables import check_count
from drt_abm.scenario.projection import is_geographic, to_lonlat
from drt_abm.tables import Table, values
from drt_abm.tables.read import MAX_ROWS

_DETOUR_FACTOR = 1.3
_OWN_SPEED_KMH = {"walk": 3.0, "bike": 15.0, "bicycle": 15.0}


@dataclass
class _Step:
    """A step of a plan is an activity or a leg."""

    is_leg: bool
    attributes: dict[str, str]
    line: int
    route: dict[str, str] = field(default_factory=dict)


def _selected_plans(path: Path) -> Iterator[tuple[str, list[_Step]]]:
    """Yield each person's id, with the activities and legs of the selected plan (or else of the first)."""
    person, chosen = "", None
    current: list[_Step] = []
    for tag, attributes, line in elements(path):
        if tag == "person":
            if chosen:
                yield person, chosen
            person = attributes.get("id", "")
            chosen = None
        elif tag == "plan":
            current = []
            if chosen is None or attributes.get("selected") in ("yes", "true"):
                chosen = current
        elif tag in ("act", "activity", "leg"):
            current.append(_Step(tag == "leg", attributes, line))
        elif tag == "route" and current:
            current[-1].route = attributes
    if chosen:
        yield person, chosen


def _seconds(*texts: str | None) -> float:
    """Return the seconds of the first of the texts that is a time, or NaN. MATSim writes "undefined" for none."""
    for text in (text.strip() for text in texts if text):
        seconds = values.parse_time(text)
        seconds = values.parse_number(text, ".") if seconds is None else seconds
        if seconds is not None and math.isfinite(seconds):
            return seconds
    return math.nan


def _xy(activity: dict[str, str]) -> tuple[float, float]:
    try:
        return float(activity["x"]), float(activity["y"])
    except (KeyError, ValueError):
        return math.nan, math.nan


class _Places:
    """This finds where the two ends of a leg are on the imported roads."""

    def __init__(self, roads: ImportedRoads, crs: str | None) -> None:
        self._roads, self._crs = roads, crs
        self._rows = {id: row for row, id in enumerate(roads.nodes["node_id"])}

    def ends(self, plan: list[_Step], i: int) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield the node and the activity at each end of leg `i`.

        The node is "" if coordinates are to be used.
        """
        for j, key in ((i - 1, "start_link"), (i + 1, "end_link")):
            activity = plan[j].attributes if 0 <= j < len(plan) else {}
            has_xy = "x" in activity
            link = activity.get("link") or ("" if has_xy else plan[i].route.get(key, ""))
            node = self._roads.raw.link_heads.get(link, "")
            yield node if node in self._rows or not has_xy else "", activity

    @cached_property
    def _road_kmh(self) -> float:
        speeds = self._roads.links["speed_kmh"].dropna()
        return float(speeds.median()) if len(speeds) else 30.0

    def _metres(self, node: str, activity: dict[str, str]) -> np.ndarray:
        if node in self._rows:
            return self._roads.node_metres[self._rows[node]]
        x, y = np.array(_xy(activity))[:, None]
        return self._roads.metres(*(to_lonlat(self._crs, x, y) if self._crs else (x, y)))[0]

    def estimate_s(self, plan: list[_Step], i: int) -> float:
        """Estimate how long leg `i` takes, for a plan that does not say."""
        metres = math.dist(*(self._metres(*end) for end in self.ends(plan, i)))
        mode = plan[i].attributes.get("mode", "").rpartition("_")[2]  # as in access_walk
        speed_kmh = _OWN_SPEED_KMH.get(mode, self._road_kmh)
        return float(np.round(np.nan_to_num(_DETOUR_FACTOR * metres * 3.6 / speed_kmh)))


def _departure(plan: list[_Step], leg: int, places: _Places) -> tuple[float, bool]:
    """Return when a leg starts, and whether that rests on an estimate.

    As in MATSim, an activity ends at its `end_time`, or else after its `max_dur`. A leg's own `dep_time` may be
    left over from an earlier plan, so it counts only where the activity gives neither.
    """
    elapsed, estimated = 0.0, False
    for i in reversed(range(leg)):
        attributes = plan[i].attributes
        if plan[i].is_leg:
            seconds = _seconds(plan[i].route.get("trav_time"), attributes.get("trav_time"))
            if math.isnan(seconds):
                seconds = places.estimate_s(plan, i)
                estimated = True
        elif not math.isnan(end := _seconds(attributes.get("end_time"))):
            return end + elapsed, estimated
        elif math.isnan(seconds := _seconds(attributes.get("max_dur"), attributes.get("dur"))):
            return _seconds(plan[i + 1].attributes.get("dep_time")) + elapsed, estimated
        elapsed += seconds
    return elapsed, estimated


def _in_degrees(table: Table, crs: str) -> None:
    for end in ENDS:
        x, y = (table.numbers(f"{end}_{axis}", math.nan) for axis in "xy")
        table.cells[f"{end}_x"], table.cells[f"{end}_y"] = to_lonlat(crs, x, y)


def read_plans(path: Path, roads: ImportedRoads, job: ImportJob) -> Table:
    """Read the legs of the chosen mode as a table of `names.REQUESTS`."""
    own_crs = stated_crs(path, "person", job) if roads.crs else None
    crs = (own_crs or job.crs or roads.raw.crs) if roads.crs else None
    places = _Places(roads, crs)
    chosen_modes = (job.mode,) if job.mode else ON_DEMAND
    records = []
    lines = []
    modes = Counter[str]()
    people = 0
    estimates = 0
    for person, plan in _selected_plans(path):
        people += 1
        modes.update(step.attributes.get("mode", "") for step in plan if step.is_leg)
        legs = [
            i for i, step in enumerate(plan) if step.is_leg and step.attributes.get("mode") in chosen_modes
        ]
        for count, i in enumerate(legs, 1):
            time_s, estimated = _departure(plan, i, places)
            estimates += estimated
            record = {"request_id": person if count == 1 else f"{person}#{count}", "time_s": str(time_s)}
            for end, (node, activity) in zip(ENDS, places.ends(plan, i), strict=True):
                place = {"node": node} if node else activity
                record |= {f"{end}_{key}": place.get(key, "") for key in ("node", "x", "y")}
            records.append(record)
            lines.append(plan[i].line)
            check_count(path, len(lines), MAX_ROWS, "trips")
    tally = listed(f"{count:,} by {mode}" for mode, count in modes.most_common()) or "none"
    if not records:
        raise InputError(
            f"{path}: no leg is by {job.mode or 'drt'}. Choose a mode with --mode; legs: {tally}."
        )
    job.log(f"{path}: MATSim plans of {people:,} people read. Legs: {tally}. Took {len(records):,}.")
    if estimates:
        job.log(
            f"  The times of {estimates:,} depend on an earlier leg that states no travel time. Its length is "
            f"assumed to be {_DETOUR_FACTOR} times the straight line."
        )
    columns = ["request_id", "time_s", *map("_".join, product(ENDS, ("node", "x", "y")))]
    table = table_of_attributes(path, records, columns, lines)
    table.recognise({"time": ["time_s"]})
    if own_crs and not is_geographic(own_crs):
        _in_degrees(table, own_crs)
    return table
