"""A service day holds everything that one run's components share, built from a scenario and its settings."""

from typing import Any

import numpy as np

from drt_abm.engine.clock import HOUR_MS, MS, NEVER
from drt_abm.fleet.duties import first_plans
from drt_abm.fleet.parameters import Parameters, booking_margin
from drt_abm.fleet.screening import refuse_if_nobody_could_board, screen
from drt_abm.fleet.state import IDLE, OFF_DUTY, RIDER, SHUTTLE, empty_history, history_of, new_fleet
from drt_abm.fleet.stops import NOBODY, NOWHERE, UNKNOWN
from drt_abm.roads.conditions import Conditions
from drt_abm.roads.router import DM_PER_M, RoadRouter
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.demand.meeting_points import with_meeting_points
from drt_abm.scenario.demand.ridership import congestion_levels
from drt_abm.scenario.hourly_speeds import given_speed_factors
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.roster import roster_for
from drt_abm.scenario.streams import Stream, random_stream
from drt_abm.settings import Settings
from drt_abm.transit.demand import demand_of_run

DM_PER_KM = 1000 * DM_PER_M


class ServiceDay:
    """A day's `riders` and `shuttles` are the same arrays that the kernels see in its `fleet`.

    Pickups are wanted from `start` to `end`. The clock begins at `opens`, which is earlier if a trip is booked earlier.
    Requests are answered until `closes`, which is later if one is deferred.
    """

    def __init__(self, scenario: Scenario, settings: Settings, has_router: bool = False) -> None:
        self.scenario, self.settings = scenario, settings
        self.network = network = cache_of(scenario).network
        demand = demand_of_run(scenario, settings)
        self.points: np.ndarray | None = None
        """These are the meeting points of each request, if there are any. `demand` then holds those that are chosen."""
        if settings.meeting_points:
            demand, self.points = with_meeting_points(demand, scenario, settings)
        self.demand = demand
        refuse_if_nobody_could_board(demand, settings)
        self.start, self.end = settings.start_s * MS, settings.end_s * MS
        self.closes = self.end
        self.opens = int(demand.time.min(initial=self.start))
        self.roster = roster = roster_for(scenario, network, settings)
        levels, given = (
            congestion_levels(scenario, network, settings),
            given_speed_factors(scenario, network, settings),
        )
        self.conditions = Conditions(network, levels, given, scenario.incidents, settings)
        self.road_router = RoadRouter(
            network, demand.places, self.conditions, settings, has_router, len(demand)
        )
        self.ruled_out = screen(demand, network, roster)
        self.in_zone = demand.in_zone

        self.riders = np.full(len(demand), UNKNOWN, RIDER)
        times = ("ready", "deadline", "arrive_by", "pickup_by", "earliest_dropoff")
        for name in ("origin", "destination", "party", "wheelchairs", *times):
            self.riders[name] = getattr(demand, name)
        self.riders["iterations"] = 0
        self.riders["margin"] = np.minimum(booking_margin(settings), demand.lead)
        self.end_values = np.zeros(len(network) + 1)
        self.all_links_changed = True
        """This says whether the last change of the roads was more than an incident."""
        self._shuttle_rows = np.zeros(2 * len(roster.first_rows), SHUTTLE)
        stops = self._set_up_shuttles()
        self.has_electric_vans = bool(np.isfinite(roster.range_km).any())
        if self.has_electric_vans:
            self.road_router.watch_range()
        has_duties = self.has_electric_vans or bool(self.shuttles["stop_count"].any())
        has_windows = bool(np.isfinite([settings.pickup_window_s, settings.dropoff_window_s]).any())
        self.looks_ahead = settings.look_ahead or has_duties or has_windows
        """If this is true, legs are timed for the hour in which they are driven. The first booking also does that."""
        self.parameters = Parameters.of(
            settings, int(random_stream(settings.seed, Stream.SPEEDS).integers(2**63)), has_duties
        )
        self._build_fleet(empty_history(stops))

    def _set_up_shuttles(self) -> np.ndarray:
        """Fill in the shuttles' rows, and return their first plans."""
        roster, shuttles, rows = self.roster, self.shuttles, self.roster.first_rows
        for name in ("depot", "capacity", "wheelchair_spaces", "plugs", "zone"):
            shuttles[name] = getattr(roster, name)[rows]
        shuttles["place"] = shuttles["anchor"] = shuttles["depot"]
        shuttles["target"], shuttles["declines"] = NOWHERE, NOBODY
        shuttles["full_range"] = shuttles["range_left"] = np.minimum(roster.range_km[rows] * DM_PER_KM, NEVER)
        shuttles["charge_rate"] = roster.charger_kw[rows] / self.settings.kwh_per_km * DM_PER_KM / HOUR_MS
        ahead = [[shift for shift in own if shift.end > self.opens] for own in roster.shifts]
        shuttles["shift"] = [
            (left or own[-1:])[0].number for left, own in zip(ahead, roster.shifts, strict=True)
        ]
        shuttles["until"] = [left[0].start if left else NEVER for left in ahead]
        shuttles["phase"] = np.where(shuttles["until"] > self.opens, OFF_DUTY, IDLE)
        return first_plans(shuttles, ahead, self.opens)

    def _build_fleet(self, history: dict[str, Any]) -> None:
        shared = self.riders, self.in_zone, self._shuttle_rows, self.end_values
        self.fleet = new_fleet(self.road_router.roads, self.parameters, *shared, history)

    @property
    def shuttles(self) -> np.ndarray:
        """Return the shuttles' rows, without the spare ones."""
        return self._shuttle_rows[: len(self._shuttle_rows) // 2]

    def is_over(self, now: int) -> bool:
        """Return whether service has ended, and no shuttle has anything left to do."""
        return now >= self.closes and not (
            self.shuttles["stop_count"].any() or (self.shuttles["until"] < NEVER).any()
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"fleet": history_of(self.fleet)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._build_fleet(state["fleet"])
