"""Say what a valid scenario holds, and what in it looks wrong."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from drt_abm.engine.clock import format_clock
from drt_abm.roads.network import Network
from drt_abm.scenario.checks.coverage import review_coverage
from drt_abm.scenario.demand.travellers import is_drawn_from_population
from drt_abm.scenario.files.columns import ENDS
from drt_abm.scenario.projection import local_crs, to_lonlat, to_xy
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings

_EXTENT_MARGIN_M = 1000
_BARE_TIMES_HINT = "A bare number is seconds after midnight: write 6:00, not 6."


class RoadIndex:
    """This spatial index measures how far points are from some roads."""

    def __init__(self, lines: np.ndarray) -> None:
        self.tree = shapely.STRtree(lines)
        self._low, self._high = shapely.total_bounds(lines).reshape(2, 2)

    def in_extent(self, xy: np.ndarray, margin_m: float = _EXTENT_MARGIN_M) -> np.ndarray:
        """Return which points lie within `margin_m` of the roads' bounding box."""
        return ((xy >= self._low - margin_m) & (xy <= self._high + margin_m)).all(axis=1)

    def distances(self, xy: np.ndarray, within_m: float = np.inf) -> np.ndarray:
        """Return the metres to the nearest road.

        A point that is clearly not `within_m`, or is NaN, gets infinity.
        """
        metres = np.full(len(xy), np.inf)
        near = self.in_extent(xy, within_m)
        distinct, which = np.unique(xy[near, 0] + 1j * xy[near, 1], return_inverse=True)
        if len(distinct):
            points = shapely.points(distinct.real, distinct.imag)
            metres[near] = self.tree.query_nearest(points, return_distance=True, all_matches=False)[1][which]
        return metres


@dataclass
class Review:
    """A review lists what a scenario holds and what in it looks wrong, as lines for the user."""

    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _first_few(ids: np.ndarray) -> str:
    """List the first three ids for a message."""
    return ", ".join(map(str, ids[:3])) + (", ..." if len(ids) > 3 else "")


def _length_error(stated: np.ndarray, network: Network, xy: np.ndarray) -> float:
    """Return the median log error of the stated lengths against the straight lines between nodes at `xy`."""
    straight = np.hypot(*(xy[network.tail] - xy[network.head]).T)
    both = (stated > 0) & (straight > 0)
    return float(np.median(np.abs(np.log(stated[both] / straight[both])))) if both.any() else 0.0


def _review_lengths(scenario: Scenario, network: Network, review: Review) -> None:
    """Warn if the links' stated lengths disagree with their coordinates."""
    stated = network.length_m
    drawn = shapely.length(network.lines)
    if scenario.crs and (error := _length_error(stated, network, network.xy)) > 0.03:
        lat, lon = to_lonlat(scenario.crs, *network.xy.T)
        if (abs(lat) <= 90).all():
            swapped = np.column_stack(to_xy(local_crs(lon, lat), lon, lat))
            if _length_error(stated, network, swapped) < error / 3:
                review.warnings.append(
                    "The nodes' lon and lat seem swapped: the lengths fit them the other way round."
                )
                return
    ratio = np.median(stated[drawn > 0] / drawn[drawn > 0]) if (drawn > 0).any() else 1
    if not 0.8 < ratio < 2:
        review.warnings.append(
            f"Lengths disagree with the coordinates: the typical link is {ratio:.3g} times as long as it is drawn. "
            "Check that both are in metres."
        )
    elif (odd := (stated < 0.7 * drawn - 25) | (stated > 10 * drawn + 2000)).any():
        row = int(np.argmax(abs(stated - drawn) * odd))
        tail, head = scenario.links[["from_node", "to_node"]].iloc[row]
        review.warnings.append(
            f"The lengths of {odd.sum():,} links disagree with the coordinates. The worst, from {tail} to {head}, "
            f"is {stated[row]:,.0f} m long but drawn {drawn[row]:,.0f} m."
        )


def _review_roads(scenario: Scenario, network: Network, settings: Settings, review: Review) -> None:
    """Describe the roads, and warn of disconnected nodes and unlikely speeds."""
    links = scenario.links
    (width, height) = np.ptp(network.xy, axis=0) / 1000
    review.facts.append(
        f"Roads: {len(network):,} nodes and {len(links):,} links, {network.length_m.sum() / 1000:,.1f} km counting "
        f"each direction, over {width:,.1f} by {height:,.1f} km."
    )
    if assumed := int((links["speed_kmh"].isna() & links["travel_time_s"].isna()).sum()):
        review.facts.append(
            f"  {assumed:,} links have no speed, so {settings.default_speed_kmh:g} km/h (default_speed_kmh) is assumed."
        )
    if len(disconnected := network.node_ids.to_numpy()[~network.in_main_part]):
        review.warnings.append(
            f"{len(disconnected):,} nodes are not strongly connected to the main network ({_first_few(disconnected)}). "
            "Trips between them and the rest are rejected as unreachable."
        )
    time_ms = network.free_flow_ms(settings.default_speed_kmh)
    if (moving := time_ms > 0).any():
        typical = np.median(network.length_m[moving] / time_ms[moving]) * 3600
        if not 8 <= typical <= 140:
            review.warnings.append(f"The typical link's speed is {typical:,.1f} km/h. Check the units.")
    if (speeds := scenario.speeds) is not None:
        hours = (
            "the whole day" if speeds["hour"].isna().any() else f"{speeds['hour'].nunique()} of the 24 hours"
        )
        review.facts.append(f"  Given speeds: {len(speeds):,} rows of speeds.csv, for {hours}.")
    _review_lengths(scenario, network, review)


def _review_snaps(
    scenario: Scenario, road_index: RoadIndex, xy: np.ndarray, what: str, limit_m: float, review: Review
) -> np.ndarray:
    """Report how far points are from the roads, and return which are too far."""
    metres = road_index.distances(xy, limit_m)
    far = metres > limit_m
    if not far.all():
        median, most = np.percentile(metres[~far], [50, 95])
        review.facts.append(
            f"  Snap distance to the nearest road: median {median:,.0f} m, 95% within {most:,.0f} m, "
            f"longest {metres[~far].max():,.0f} m."
        )
    if len(xy) and far.mean() > 0.5:
        swapped = xy[:, ::-1]
        if scenario.crs:
            lat, lon = to_lonlat(scenario.crs, *xy.T)
            swapped = np.column_stack(to_xy(scenario.crs, lon, np.where(abs(lat) <= 90, lat, np.nan)))
        if (road_index.distances(swapped, limit_m) <= limit_m).mean() > 0.5:
            axes = "lon and lat" if scenario.crs else "x and y"
            review.warnings.append(
                f"The {what}' {axes} seem swapped: they fit the roads the other way round."
            )
    return far


def _review_stops(scenario: Scenario, road_index: RoadIndex, settings: Settings, review: Review) -> None:
    """Describe the stops and their ridership, and warn of stops that are far from the roads."""
    assert scenario.stops is not None
    stops, profile = scenario.stops, scenario.profile
    boardings = stops["boardings"].sum()
    review.facts.append(
        f"Stops: {len(stops):,}, with {boardings:,.0f} boardings and {stops['alightings'].sum():,.0f} alightings a day."
    )
    far = _review_snaps(
        scenario, road_index, stops[["x", "y"]].to_numpy(), "stops", settings.max_snap_m, review
    )
    if far.any():
        review.warnings.append(
            f"{far.sum():,} stops, with {stops['boardings'][far].sum():,.0f} boardings a day, are more than "
            f"{settings.max_snap_m:g} m (max_snap_m) from any road ({_first_few(stops['stop_id'].to_numpy()[far])})."
        )
    if profile is None:
        review.facts.append(
            f"  There is no profile.csv, so the counts are spread evenly from {settings.start} to {settings.end}."
        )
    else:
        totals = profile.drop(columns="hour").sum()
        review.facts.append(f"  Day types: {', '.join(f'{day} ({sum:.0%})' for day, sum in totals.items())}.")
        if not totals.between(0.97, 1.03).any():
            review.warnings.append("No day type's shares add up to 100% of the daily counts.")
    if scenario.od is not None:
        review.facts.append(
            f"  Trips between zones: {len(scenario.od):,} rows, {scenario.od['trips'].sum():,.0f} trips."
        )
    if scenario.requests is None and not is_drawn_from_population(scenario, settings):
        rate = settings.demand_rate
        review.facts.append(f"  At demand_rate {rate:g}, a day has about {boardings * rate:,.0f} requests.")
        if not boardings:
            review.warnings.append("No stop has boardings, so there will be no requests.")


def _review_requests(scenario: Scenario, road_index: RoadIndex, settings: Settings, review: Review) -> None:
    """Describe the requests, and warn of those that lie outside the network."""
    assert scenario.requests is not None
    requests = scenario.requests
    if requests.empty:
        remedy = "Add rows" if scenario.stops is None else "Remove it to draw requests from the stops"
        review.warnings.append(
            f"The table of requests is empty, and it is the only demand that is used. {remedy}."
        )
        return
    first, last = (format_clock(time) for time in requests["time_s"].agg(["min", "max"]))
    review.facts.append(
        f"Requests: {len(requests):,}, of {requests['party_size'].sum():,} riders, {first} to {last}."
    )
    ends = np.stack([requests[[f"{end}_x", f"{end}_y"]].to_numpy() for end in ENDS])
    has_no_node = np.stack([(requests[f"{end}_node"] == "").to_numpy() for end in ENDS])
    far = np.zeros_like(has_no_node)
    far[has_no_node] = _review_snaps(
        scenario, road_index, ends[has_no_node], "requests", settings.max_snap_m, review
    )
    if outside := int(far.any(axis=0).sum()):
        review.warnings.append(
            f"{outside:,} requests have an end more than {settings.max_snap_m:g} m (max_snap_m) from any road. "
            "A run rejects them as outside the network."
        )
    if same := int(((ends[0] == ends[1]).all(axis=1) & ~far.any(axis=0)).sum()):
        review.facts.append(f"  Requests that end where they start, which a run rejects: {same:,}.")


def _review_operations(scenario: Scenario, network: Network, settings: Settings, review: Review) -> None:
    """Describe the fleet and the incidents, and warn of those outside the network or the hours of service."""
    hours = f"the hours of service, {settings.start} to {settings.end}"
    if (fleet := scenario.fleet) is not None:
        ids = fleet["shuttle_id"].to_numpy()
        stranded = ~network.in_main_part[network.index_of(fleet["start_node"])]
        review.facts.append(f"Fleet: {len(fleet):,} shuttles.")
        if stranded.any():
            review.warnings.append(
                f"{stranded.sum():,} shuttles start outside the main network ({_first_few(ids[stranded])})."
            )
        off = (fleet["shift_end_s"] <= settings.start_s) | (fleet["shift_start_s"] > settings.end_s)
        if off.any():
            review.warnings.append(
                f"{off.sum():,} shifts lie outside {hours} ({_first_few(ids[off])}). {_BARE_TIMES_HINT}"
            )
    if (incidents := scenario.incidents) is not None:
        closures = (incidents["speed_kmh"] == 0).sum()
        review.facts.append(f"Incidents: {len(incidents):,}, of which {closures:,} close a link.")
        if outside_hours := (
            (incidents["end_s"] <= settings.start_s) | (incidents["start_s"] > settings.end_s)
        ).sum():
            review.warnings.append(f"{outside_hours:,} incidents lie outside {hours}. {_BARE_TIMES_HINT}")


def review_scenario(scenario: Scenario, settings: Settings | None = None) -> Review:
    """Review a scenario by the limits and hours of service of `settings`, or else by its own."""
    review = Review(warnings=list(scenario.warnings))
    settings = settings or settings_for(scenario, {}, "scenario.toml")
    network = Network(scenario.nodes, scenario.links)
    road_index = RoadIndex(network.lines)
    if scenario.generated:
        review.facts.append(f"Generated, not observed: {scenario.generated}.")
    _review_roads(scenario, network, settings, review)
    if scenario.stops is not None:
        _review_stops(scenario, road_index, settings, review)
    if scenario.requests is not None:
        _review_requests(scenario, road_index, settings, review)
    facts, warnings = review_coverage(scenario, settings)
    review.facts += facts
    review.warnings += warnings
    _review_operations(scenario, network, settings, review)
    return review
