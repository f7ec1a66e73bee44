"""These functions measure one alternative on one day. `docs/reference/results.md` defines each measure."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drt_abm.errors import InputError
from drt_abm.experiments.comparison.day import Mode, TravelDay
from drt_abm.scenario.checks.coverage import covered_by
from drt_abm.scenario.demand.population import dots_of
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.zones import zones_in
from drt_abm.settings import Settings
from drt_abm.transit.runs import route_table, served_stops

NOTABLE_S = 300
"""A traveller gains or loses if the time from door to door changes by this much."""
COVERED_WITHIN_M = 400


@dataclass(frozen=True)
class TravelLimits:
    """A traveller is without service if every mode takes longer than these."""

    trip_s: float
    walk_s: float
    """This holds for a trip that is walked all the way."""

    def __post_init__(self) -> None:
        if not 0 <= self.walk_s <= self.trip_s < math.inf or not self.trip_s:
            raise InputError(
                f"A longest walk of {self.walk_s / 60:g} minutes and a longest trip of {self.trip_s / 60:g} are "
                "not allowed: the trip must be finite, above 0, and no shorter than the walk."
            )

    def without_long_walks(self, day: TravelDay) -> TravelDay:
        """Put whoever would walk too long on a slower fixed route, if that is within the longest trip."""
        journeys = day.journeys.copy()
        is_long_walk = (journeys["mode"] == Mode.ON_FOOT) & (journeys["time_s"] > self.walk_s)
        rides = is_long_walk & (journeys["by_route_s"] <= self.trip_s)
        journeys["mode"][rides] = Mode.FIXED_ROUTE
        journeys["time_s"][rides] = journeys["by_route_s"][rides]
        return day._replace(journeys=journeys)

    def has_service(self, day: TravelDay) -> np.ndarray:
        """Tell for each traveller whether the trip is within the limit for its mode."""
        return day.journeys["time_s"] <= np.where(
            day.journeys["mode"] == Mode.ON_FOOT, self.walk_s, self.trip_s
        )

    def counted_s(self, day: TravelDay) -> np.ndarray:
        """Return the time that counts for each traveller.

        Those without service count as the longest trip, so that leaving someone behind never helps a mean.
        """
        return np.where(self.has_service(day), day.journeys["time_s"].astype(float), self.trip_s)


class Supply(NamedTuple):
    """The supply is what an alternative offers, whatever the day."""

    routes: pd.DataFrame
    covered: np.ndarray | None
    """This marks the dots of the population that have a stop within a short walk, or lie in a zone with shuttles."""
    measures: dict[str, float]


def supply_of(scenario: Scenario, settings: Settings) -> Supply:
    """Measure an alternative's fixed routes, and the residents and jobs that it covers."""
    routes = route_table(scenario, settings)
    covered = None
    running = routes[~routes["removed"]]
    measures = {
        "route_vehicles": running["peak_vehicles"].sum(),
        "route_hours": running["vehicle_hours"].sum(),
    }
    measures |= dict.fromkeys(("residents_covered", "jobs_covered"), math.nan)
    if scenario.population is not None:
        dots = dots_of(scenario)
        stops = served_stops(scenario, settings)[["x", "y"]].to_numpy()
        covered = KDTree(stops).query(dots.xy)[0] <= COVERED_WITHIN_M
        if settings.shuttles:
            covered |= scenario.zones is None
            for zone in zones_in(scenario.zones):
                covered |= covered_by(zone, dots.xy, settings)
        measures["residents_covered"] = dots.residents[covered].sum()
        measures["jobs_covered"] = dots.jobs[covered].sum() if dots.jobs.any() else math.nan
    return Supply(routes, covered, measures)


def ratio(part: float, whole: float) -> float:
    """Divide a part by its whole, or return NaN if the whole is 0."""
    return float(part / whole) if whole else math.nan


def changes(
    counted_s: np.ndarray, baseline_s: np.ndarray, limits: TravelLimits
) -> tuple[np.ndarray, np.ndarray]:
    """Tell who gains and who loses, by a notable time or by getting or losing service."""
    has, had = counted_s < limits.trip_s, baseline_s < limits.trip_s
    change_s = counted_s - baseline_s
    return (change_s <= -NOTABLE_S) | (has & ~had), (change_s >= NOTABLE_S) | (had & ~has)


def traveller_measures(
    days: list[TravelDay], party: np.ndarray, limits: TravelLimits
) -> list[dict[str, float]]:
    """Measure the same travellers' day under each alternative. Each mean is over the same people in all."""
    has_service = [limits.has_service(day) for day in days]
    counted_s = [limits.counted_s(day) for day in days]
    in_any, in_all = party * np.any(has_service, axis=0), party * np.all(has_service, axis=0)
    rows = []
    for day, served, time_s in zip(days, has_service, counted_s, strict=True):
        by_mode = np.bincount(day.journeys["mode"], party * served, len(Mode))
        gains, loses = changes(time_s, counted_s[0], limits)
        rows.append(
            {
                "travellers": party.sum(),
                "carried": by_mode.sum() - by_mode[Mode.ON_FOOT],
                "by_route": by_mode[Mode.FIXED_ROUTE],
                "by_shuttle": by_mode[Mode.SHUTTLE],
                "by_shuttle_and_route": by_mode[Mode.SHUTTLE_AND_ROUTE],
                "on_foot": by_mode[Mode.ON_FOOT],
                "not_carried": party[~served].sum(),
                "turned_down": party[day.journeys["turned_down"]].sum(),
                "missed_connections": day.fleet["missed_connections"],
                "mean_door_to_door_s": ratio(in_any @ time_s, in_any.sum()),
                "mean_if_all_walk_s": ratio(in_any @ day.quickest_s, in_any.sum()),
                "mean_served_by_all_s": ratio(in_all @ time_s, in_all.sum()),
                "gain": party[gains].sum(),
                "lose": party[loses].sum(),
            }
        )
    return rows


def money_measures(
    riders: dict[str, float], day: TravelDay, supply: Supply, settings: Settings
) -> dict[str, float]:
    """Measure a day's costs, fares and subsidy. A cost is unknown if vehicles run that have no price."""
    hours = day.fleet["vehicle_hours"]
    km = day.fleet["vehicle_km"]
    route_hours = supply.measures["route_hours"]
    shuttle_cost = hours * settings.cost_per_hour + km * settings.cost_per_km
    route_cost = route_hours * settings.bus_cost_per_hour
    shuttle_cost = math.nan if hours and not shuttle_cost else shuttle_cost
    route_cost = math.nan if route_hours and not route_cost else route_cost
    fares = riders["by_route"] * settings.bus_fare + riders["by_shuttle"] * settings.fare
    fares += riders["by_shuttle_and_route"] * max(settings.fare, settings.bus_fare)
    cost = shuttle_cost + route_cost
    return {
        "shuttles": day.fleet["vehicles"],
        "shuttle_hours": hours,
        "shuttle_km": km,
        "shuttle_cost": shuttle_cost,
        "route_cost": route_cost,
        "cost": cost,
        "fares": fares,
        "subsidy": cost - fares,
        "cost_per_trip": ratio(cost, riders["carried"]),
        "subsidy_per_trip": ratio(cost - fares, riders["carried"]),
        "cost_per_shuttle_trip": ratio(shuttle_cost, riders["by_shuttle"] + riders["by_shuttle_and_route"]),
    }
