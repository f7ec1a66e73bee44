"""Work out the settings of a run on one scenario."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from drt_abm.engine.clock import format_clock
from drt_abm.errors import InputError
from drt_abm.scenario.demand.request_attributes import span_s, wanted_times_s
from drt_abm.scenario.scenario import Scenario
from drt_abm.scenario.service.timetable import named_routes
from drt_abm.settings import RATES, Settings, check_settings, combine_settings, preset_choices

_MOST_STEPS = 800  # `mesa.batch_run` stops after 1,000 steps unless told otherwise.
_DRIVE_TO_FIRST_PICKUP_S = 3600


def _first_request_s(scenario: Scenario, settings: Settings) -> float:
    """Return the earliest time at which a run's clock may have to begin."""
    if (requests := scenario.requests) is not None:
        made_s = requests["time_s"][wanted_times_s(requests).between(settings.start_s, settings.end_s)]
        return float(made_s.to_numpy().min(initial=settings.start_s))
    has_bookings = settings.prebooked_share or settings.arrive_by_share
    return max(settings.start_s - 1.5 * settings.booking_lead_s, 0) if has_bookings else settings.start_s


def _time_for_planning_s(requests: pd.DataFrame, first_pickup_s: float) -> float:
    """Return when a run that plans its bookings should start.

    That is early enough for the drive to the first pickup, but after the last booking that is made before
    then.
    """
    made_s = requests["time_s"]
    booked_s = made_s[(made_s <= first_pickup_s) & (made_s < wanted_times_s(requests))]
    last_booking_s = math.ceil(booked_s.max()) if len(booked_s) else first_pickup_s
    return min(max(last_booking_s, first_pickup_s - _DRIVE_TO_FIRST_PICKUP_S), first_pickup_s)


def settings_for(scenario: Scenario, overrides: Mapping[str, Any], source: str = "Settings") -> Settings:
    """Return a run's settings, and refuse those that the scenario has no files for.

    The defaults give way to what the scenario's files imply, that to `scenario.toml`, and that to
    `overrides`.
    """
    overrides = check_settings(overrides, source)
    given: dict[str, Any] = {}
    if scenario.fleet is not None:
        given["shuttles"] = len(scenario.fleet)
    if scenario.requests is not None and len(scenario.requests):
        first, last = span_s(scenario.requests)
        given["start"] = format_clock(first)
        given["end"] = format_clock(max(math.ceil(last), first + 1))
    day_types = [] if scenario.profile is None else list(scenario.profile.columns[1:])
    if day_types and "weekday" not in day_types:
        given["day_type"] = day_types[0]
    given |= scenario.settings
    given |= preset_choices(overrides)  # A preset that is asked for outranks the scenario's own choices.
    if overrides.keys() & RATES:
        given = {key: value for key, value in given.items() if key not in RATES}
    given |= overrides
    settings = combine_settings(given)
    is_start_implied = "start" not in scenario.settings and "start" not in overrides
    if settings.plan_bookings and is_start_implied and scenario.requests is not None:
        given["start"] = format_clock(_time_for_planning_s(scenario.requests, settings.start_s))
        settings = combine_settings(given)
    if "step_s" not in given:
        step_s = max(
            settings.step_s, math.ceil((settings.end_s - _first_request_s(scenario, settings)) / _MOST_STEPS)
        )
        settings = combine_settings(given, {"step_s": step_s})
    if day_types and settings.day_type not in day_types:
        raise InputError(
            f"{source}: day_type = {settings.day_type!r} is not a column of profile.csv in {scenario.name}. "
            f"Choose from {', '.join(day_types)}."
        )
    if not day_types and settings.day_type != Settings().day_type:
        raise InputError(
            f"{source}: day_type = {settings.day_type!r} needs a profile.csv with that column, and "
            f"{scenario.name} has none. Add the file, or leave day_type out."
        )
    if settings.stop_based and scenario.stops is None:
        raise InputError(
            f"{source}: stop_based needs a stops.csv, and {scenario.name} has none. Add the file."
        )
    if not settings.shuttles and scenario.transit is None and scenario.population is None:
        raise InputError(
            f"{source}: shuttles = 0 is not allowed in a scenario without fixed routes or population. Set it, or "
            "--shuttles, to 1 or more."
        )
    _check_fixed_routes(scenario, settings, source)
    return settings


def _check_fixed_routes(scenario: Scenario, settings: Settings, source: str) -> None:
    for name in ("without_routes", "feeder_routes"):
        named_routes(scenario.transit, getattr(settings, name), f"{source}: {name}")
    for name in ("feeder", "good_transit_s"):
        if getattr(settings, name) and scenario.transit is None:
            raise InputError(
                f"{source}: {name} needs fixed routes, and {scenario.name} has none. Add them with "
                "drt-abm import --transit GTFS."
            )
    if settings.feeder and settings.stop_based:
        raise InputError(
            f"{source}: feeder does not work with stop_based. To serve stops only, make them a zone of points."
        )
