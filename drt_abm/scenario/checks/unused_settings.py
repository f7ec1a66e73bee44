"""Find the settings that can change nothing, because a scenario's files or other settings leave them no work."""

import math
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from drt_abm.scenario.demand.request_attributes import SHARES
from drt_abm.scenario.demand.travellers import is_drawn_from_population
from drt_abm.scenario.files.columns import with_later_columns
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings

Reasons = Iterator[tuple[Sequence[str], str]]
"""Each item is some settings, and the reason why they are unused."""

_VEHICLE_SETTINGS = ("capacity", "wheelchair_spaces", "range_km")
_POPULATION_SETTINGS = ("trips_per_day", "trips_per_resident")
_GENERATOR_SETTINGS = (
    "demand_rate",
    *_POPULATION_SETTINGS,
    "scatter_m",
    "distance_decay_m",
    "booking_lead_s",
    *SHARES,
)
_TRANSIT_SETTINGS = ("transit_walk_m", "transfer_walk_m", "transfer_s", "feeder_slack_s")
_CONGESTION_SETTINGS = (
    "moderate_threshold",
    "congested_threshold",
    "moderate_multiplier",
    "congested_multiplier",
)


def unused_setting_notes(
    scenario: Scenario, runs: Sequence[Settings], named: Iterable[str] = ()
) -> list[str]:
    """Return notes on the settings that are `named` or differ from their defaults, and that none of `runs` uses."""
    defaults = Settings()
    chosen = set(named) | {key for run in runs for key, value in run if value != getattr(defaults, key)}
    unused = unused_settings(scenario, runs[0])
    for run in runs[1:]:
        if not chosen.isdisjoint(unused):
            unused_here = unused_settings(scenario, run)
            unused = {key: reason for key, reason in unused.items() if key in unused_here}
    by_reason: dict[str, list[str]] = {}
    for key, reason in unused.items():
        if key in chosen:
            by_reason.setdefault(reason, []).append(key)
    notes = [f"{_subject(keys)} no effect here, because {reason}." for reason, keys in by_reason.items()]
    return notes + list(_partly_unused(scenario, chosen - set(unused)))


def unused_settings(scenario: Scenario, settings: Settings) -> dict[str, str]:
    """Return each setting that changes nothing in this run, with the reason."""
    unused: dict[str, str] = {}
    for part in (
        _unused_by_demand,
        _unused_by_other_modes,
        _unused_by_fleet,
        _unused_by_roads,
        _unused_by_dispatch,
    ):
        for keys, reason in part(scenario, settings):
            unused |= {key: reason for key in keys if key not in unused}
    return unused


def _subject(keys: list[str]) -> str:
    return f"{keys[0]} has" if len(keys) == 1 else f"{', '.join(keys[:-1])} and {keys[-1]} have"


def _fleet(scenario: Scenario) -> pd.DataFrame | None:
    return None if scenario.fleet is None else with_later_columns("fleet", scenario.fleet)


def _partly_unused(scenario: Scenario, chosen: set[str]) -> Iterator[str]:
    """Yield a note for each chosen setting that some rows of fleet.csv overrule."""
    if (fleet := _fleet(scenario)) is not None:
        for key in _VEHICLE_SETTINGS:
            if key in chosen and (own := fleet[key].notna().sum()):
                yield f"{key} has no effect on the {own:,} of {len(fleet):,} rows of fleet.csv that give their own."


def _unused_by_demand(scenario: Scenario, settings: Settings) -> Reasons:
    if scenario.requests is None:
        has_wheelchairs = settings.wheelchair_share > 0
        has_no_shows = settings.no_show_share > 0
        if not (settings.prebooked_share or settings.arrive_by_share):
            yield ["booking_lead_s"], "prebooked_share and arrive_by_share are 0"
        if scenario.population is None:
            yield _POPULATION_SETTINGS, "there is no population.csv"
        elif is_drawn_from_population(scenario, settings):
            yield ["demand_rate"], "the requests are generated from population.csv"
    else:
        requests = with_later_columns("requests", scenario.requests)
        has_wheelchairs = requests["wheelchairs"].any()
        has_no_shows = requests["no_show"].any()
        yield _GENERATOR_SETTINGS, "every row of requests.csv is replayed"
    if not has_wheelchairs:
        yield ["wheelchair_spaces", "wheelchair_s"], "no request has a wheelchair"
    if not has_no_shows:
        yield ["no_show_wait_s"], "no request is a no-show"


def _unused_by_other_modes(scenario: Scenario, settings: Settings) -> Reasons:
    if scenario.transit is None:
        yield _TRANSIT_SETTINGS, "there are no fixed routes"
    if not settings.feeder:
        yield ["feeder_routes"], "feeder is false"
    if scenario.transit is None and scenario.zones is None:
        yield ["eligible_only"], "there are no zones and no fixed routes"
        if not (settings.stop_based or settings.meeting_points):
            yield ["walk_speed_kmh", "max_walk_m"], "every rider is served at the door"


def _unused_by_fleet(scenario: Scenario, settings: Settings) -> Reasons:
    ranges_km = pd.Series([settings.range_km])
    has_shifts = False
    if (fleet := _fleet(scenario)) is not None:
        yield (
            [key for key in _VEHICLE_SETTINGS if fleet[key].notna().all()],
            "every row of fleet.csv gives its own",
        )
        ranges_km = fleet["range_km"].fillna(settings.range_km)
        has_shifts = fleet[["shift_start_s", "shift_end_s", "break_s"]].notna().to_numpy().any()
        if scenario.depots is not None:
            with_power = scenario.depots.dropna(subset="charger_kw")["node_id"]
            if fleet["start_node"].isin(with_power).all():
                yield ["charger_kw"], "depots.csv gives the power at every depot"
    if (ranges_km == math.inf).all():
        yield ["kwh_per_km", "charger_kw"], "no shuttle has a range_km"
    if not has_shifts and scenario.zones is None:
        yield ["daily_shifts"], "there is no fleet.csv with shifts"


def _unused_by_roads(scenario: Scenario, settings: Settings) -> Reasons:
    links = scenario.links
    if (links["speed_kmh"].notna() | links["travel_time_s"].notna()).all():
        yield ["default_speed_kmh"], "every link has a speed or a time"
    if scenario.stops is None:
        yield (
            ["congestion_radius_m", *_CONGESTION_SETTINGS],
            "congestion comes from stops.csv, and there is none",
        )
    if settings.congestion_radius_m == 0:
        yield _CONGESTION_SETTINGS, "congestion_radius_m is 0"


def _unused_by_dispatch(scenario: Scenario, settings: Settings) -> Reasons:
    parts_of = {
        "fd_cvs": ["candidates", "widen"],
        "ca_pp": ["ca_pp_rule"],
        "plan_bookings": ["planning_effort"],
        "meeting_points": ["walk_factor", "walk_weight"],
        "reoptimise": ["reoptimise_interval_s"],
        "sa_va": ["driving_weight", "foresight"],
    }
    for switch, keys in parts_of.items():
        if not getattr(settings, switch):
            yield keys, f"{switch} is false"
    if not (settings.rebalance or settings.foresight):
        yield ["rebalance_interval_s"], "rebalance and foresight are false"
    if settings.never_reject:
        yield ["widen"], "never_reject tries every shuttle anyway"
    if settings.max_detour_factor == math.inf:
        yield ["detour_allowance_s"], "max_detour_factor is inf"
