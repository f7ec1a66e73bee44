"""A `Scenario` holds a town and its demand as checked tables."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from drt_abm.scenario.service.timetable import Timetable
from drt_abm.settings import RATES


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A scenario holds a town's roads, demand and service as checked tables.

    Make one with `load_scenario` or `make_scenario`, and treat its tables as read-only. A table that was not
    given is None. Each of the others has a default index and its file's row order. Identifiers are text,
    `x` and `y` are metres in `crs`, and times of day are seconds after midnight.

    A table has every column that is named below, whatever its file left out, except that a column marked
    "if used" is there only if some row fills it.

    Attributes:
        name: The name that reports and messages show.
        nodes: The nodes of the roads: `node_id`, `x`, `y` and `stop_only`. A route may start or end at a
            stop-only node, but not pass through it.
        links: A row for each direction of each road: `from_node`, `to_node`, `length_m`, `speed_kmh` and
            `travel_time_s` (NaN where not given), and `geometry`. That is a shapely line in metres from the
            first node to the second, or None for a straight one. If used, `speed_group` names the link's
            group in `speeds`.
        stops: The stops and their daily ridership: `stop_id`, `name`, `x`, `y`, `boardings`, `alightings`
            and `zone` (empty text for none).
        profile: Each hour's share of the daily counts: `hour` (0 to 23, in order), and then a column for each
            day type.
        od: The trips between the stops' zones: `origin_zone`, `destination_zone`, `hour` (NaN for all day)
            and `trips`.
        requests: The requests to replay: `request_id`, `time_s`, `origin_node` (empty text where the end is
            given by coordinates), `origin_x`, `origin_y`, the same three for `destination_`, `party_size`,
            `earliest_pickup_s` and `latest_dropoff_s`. If used, there are also `wheelchairs`, `no_show`,
            `latest_pickup_s`, `earliest_dropoff_s`, `arrive_by_s`, `cancel_s`, `observed_pickup_s` and
            `observed_dropoff_s`. A time that is not given is NaN.
        fleet: A row for each shift: `shuttle_id`, `start_node`, `capacity`, `shift_start_s` and
            `shift_end_s`. If used, there are also `vehicle_id` (empty text for a vehicle of its own),
            `zone_id` (empty text for a shuttle of every zone), `wheelchair_spaces`, `range_km`, `break_s`,
            `break_earliest_s` and `break_latest_s`. A number that is not given is NaN.
        incidents: The times at which links are slowed: `from_node`, `to_node`, `start_s`, `end_s` and
            `speed_kmh`. A speed of 0 closes the link.
        settings: The checked settings of `scenario.toml`, by name.
        crs: The projection behind `x` and `y` if places were given as `lon` and `lat`, and otherwise None.
        generated: What is generated rather than observed, such as "roads and ridership". It is empty if
            nothing is.
        fingerprint: A hash of the tables and settings. It is equal for equal content, however the files were
            saved.
        notes: What the user should know about how the input was read, such as columns that were not used.
        warnings: A message for each cell that was read by the rules, but that its author may have meant
            otherwise.
        depots: The chargers at the fleet's start nodes: `node_id`, `charger_kw` and `plugs` (NaN where not
            given).
        speeds: The speeds by hour. A row has an `hour` (NaN for all day), and one of `speed_kmh` and
            `speed_factor` (the other is NaN). It names its links by `from_node` and `to_node`, or by
            `speed_group`. With empty text in all three it is for every link.
        population: A row for each place where people live or work: `x`, `y`, `population`, `jobs` (NaN where
            not given), a column for each group of residents, and `geometry`. A group is either counts, or text
            that classes the places. The geometry is the place's polygon in metres, or None for a point.
        zones: A row for each polygon of a service zone, and for each of its outside places or stops:
            `zone_id`, `name`, `geometry` in metres, and the zone's `hours`, `notice_s`, `book_by`,
            `book_days_ahead` and `linked_to`.
        transit: The fixed routes, as a timetable with the tables `stops`, `routes`, `trips` and `stop_times`.
    """

    name: str
    nodes: pd.DataFrame
    links: pd.DataFrame
    stops: pd.DataFrame | None = None
    profile: pd.DataFrame | None = None
    od: pd.DataFrame | None = None
    requests: pd.DataFrame | None = None
    fleet: pd.DataFrame | None = None
    incidents: pd.DataFrame | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    crs: str | None = None
    generated: str = ""
    fingerprint: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    depots: pd.DataFrame | None = None
    speeds: pd.DataFrame | None = None
    population: pd.DataFrame | None = None
    zones: pd.DataFrame | None = None
    transit: Timetable | None = None

    def _sizes(self) -> str:
        words = {"nodes": "nodes", "links": "links", "stops": "stops", "requests": "requests"}
        words |= {"fleet": "shuttles", "incidents": "incidents"}
        tables = {word: getattr(self, kind) for kind, word in words.items()}
        sizes = ", ".join(f"{len(table):,} {word}" for word, table in tables.items() if table is not None)
        return sizes + (f"; generated: {self.generated}" if self.generated else "")

    def __repr__(self) -> str:
        return "\n".join([f"<Scenario {self.name!r}: {self._sizes()}>", *self.notes, *self.warnings])

    def _repr_html_(self) -> str:
        notes = "".join(f"<br><small>{escape(note)}</small>" for note in (*self.notes, *self.warnings))
        # The class keeps Jupyter from typesetting text between dollar signs.
        title = f"<b>{escape(self.name)}</b>: {escape(self._sizes())}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{title}{notes}</div>'


def generated_in_runs(scenario: Scenario) -> str:
    """Say what is generated in a run on this scenario: its own generated parts, and any requests that are drawn."""
    has_rate = scenario.population is not None and any(map(scenario.settings.get, RATES))
    source = "population at an assumed rate" if has_rate or scenario.stops is None else "ridership"
    drawn = f"requests, drawn from {source}" if scenario.requests is None else ""
    return "; ".join(filter(None, [scenario.generated, drawn]))
