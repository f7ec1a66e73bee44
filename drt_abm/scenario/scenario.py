"""A town and its demand, as checked tables."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from drt_abm.scenario.service.timetable import Timetable
from drt_abm.settings import RATES


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A checked scenario. Make one with `load_scenario` or `make_scenario`; its tables are read-only.

    Every table has a default index, keeps its file's row order, and has all the columns named below,
    whatever the file left out, except that those of `columns.LATER_COLUMNS` are there only if they are
    used. Identifiers are text. `x` and `y` are metres in `crs`.
    """

    name: str
    nodes: pd.DataFrame
    """`node_id`, `x`, `y`, `stop_only` (routes may start or end here, but not pass through)."""
    links: pd.DataFrame
    """`from_node`, `to_node`, `length_m`, `speed_kmh` and `travel_time_s` (NaN where not given), and
    `geometry`: a shapely line in metres from the first node to the second, or None for a straight one.
    `speed_group` names the link's group in `speeds`."""
    stops: pd.DataFrame | None = None
    """`stop_id`, `name`, `x`, `y`, `boardings`, `alightings`, `zone` (empty text for none)."""
    profile: pd.DataFrame | None = None
    """`hour` (0 to 23, in order), then a column of shares for each day type."""
    od: pd.DataFrame | None = None
    """`origin_zone`, `destination_zone`, `hour` (NaN for all day), `trips`."""
    requests: pd.DataFrame | None = None
    """`request_id`, `time_s`, `origin_node` (empty text where the end is given by coordinates), `origin_x`,
    `origin_y`, the same for `destination_`, `party_size`, `wheelchairs`, `no_show`, and these times (NaN where
    not given): `earliest_pickup_s`, `latest_pickup_s`, `earliest_dropoff_s`, `latest_dropoff_s`, `arrive_by_s`,
    `cancel_s`, `observed_pickup_s` and `observed_dropoff_s`."""
    fleet: pd.DataFrame | None = None
    """A row for each shift: `shuttle_id`, `start_node`, `vehicle_id` (empty text for a vehicle of its own), and
    these (NaN where not given): `capacity`, `wheelchair_spaces`, `range_km`, `shift_start_s`, `shift_end_s`,
    `break_s`, `break_earliest_s` and `break_latest_s`. `zone_id` is empty text for a shuttle of every zone."""
    incidents: pd.DataFrame | None = None
    """`from_node`, `to_node`, `start_s`, `end_s`, `speed_kmh` (0 closes the link)."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The checked settings of `scenario.toml`."""
    crs: str | None = None
    """The projection behind `x` and `y` if places were given as `lon,lat`; otherwise None."""
    generated: str = ""
    """What is generated rather than observed, such as "roads and ridership"; empty if nothing is."""
    fingerprint: str = ""
    """A hash of the tables and settings: equal for equal content, however the files were saved."""
    notes: tuple[str, ...] = ()
    """What the user should know about how the input was read, such as columns that were not used."""
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    """Cells that were read by the rules, but that their author may have meant otherwise."""
    depots: pd.DataFrame | None = None
    """`node_id`, `charger_kw` and `plugs` (NaN where not given)."""
    speeds: pd.DataFrame | None = None
    """`hour` (NaN for all day); `from_node` and `to_node`, or `speed_group` (all empty text for every link); and
    one of `speed_kmh` and `speed_factor` (the other is NaN)."""
    population: pd.DataFrame | None = None
    """`x`, `y`, `population`, `jobs` (NaN where not given), a column for each group of residents (counts, or
    text that classes the places), and `geometry`: the place's polygon in metres, or None for a point."""
    zones: pd.DataFrame | None = None
    """A row for each polygon, and for each outside place or stop: `zone_id`, `name`, `geometry` in metres, and its
    zone's `hours`, `notice_s`, `book_by`, `book_days_ahead` and `linked_to`."""
    transit: Timetable | None = None
    """The fixed routes."""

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
    """What is generated in a run on this scenario: its own generated parts, and any requests that are drawn."""
    has_rate = scenario.population is not None and any(map(scenario.settings.get, RATES))
    source = "population at an assumed rate" if has_rate or scenario.stops is None else "ridership"
    drawn = f"requests, drawn from {source}" if scenario.requests is None else ""
    return "; ".join(filter(None, [scenario.generated, drawn]))
