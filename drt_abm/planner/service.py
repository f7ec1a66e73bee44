"""Step 3 shows settings in planners' words and units, and writes each to the scenario.toml where it belongs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from drt_abm.engine.clock import parse_clock
from drt_abm.errors import InputError
from drt_abm.planner.alternative import Alternative
from drt_abm.planner.typed import spell, typed_number, typed_time
from drt_abm.planner.workspace import Changes
from drt_abm.scenario.demand.travellers import is_drawn_from_population, trips_a_day
from drt_abm.settings import RATES, chosen_by

_IN_ONE_UNIT = {"min": 60, "%": 0.01}
"""Settings are in seconds and fractions, and each of these units holds this many."""
_MOST_MONEY = 1e9
_DAY_S = 86_400
_MOST_DAYS_REPLAYED = 14
Condition = Callable[[Alternative], bool]


def _has_routes(alternative: Alternative) -> bool:
    return alternative.base.transit is not None


def _is_generated(alternative: Alternative) -> bool:
    return alternative.base.requests is None


def _is_from_population(alternative: Alternative) -> bool:
    return is_drawn_from_population(alternative.base, alternative.settings)


def _is_from_ridership(alternative: Alternative) -> bool:
    return _is_generated(alternative) and not _is_from_population(alternative)


@dataclass(frozen=True)
class Field:
    """A field is the control for one setting, with the values that it takes."""

    key: str
    label: str
    hint: str = ""
    unit: str = ""
    low: float = 0
    high: float = 100
    kind: str = "number"
    """This is `number`, `whole`, `time`, `tick` or `choice`."""
    when_empty: str = ""
    """This says what it means to leave a limit empty. A field without it must be filled."""
    choices: dict[str, str] = field(default_factory=dict)
    applies: Condition = lambda alternative: True


def _minutes(key: str, label: str, hint: str, when_empty: str = "", **more: Any) -> Field:
    return Field(key, label, hint, "min", high=600, when_empty=when_empty, **more)


def _money(key: str, label: str, **more: Any) -> Field:
    return Field(key, label, high=_MOST_MONEY, **more)


def _share(key: str, label: str) -> Field:
    return Field(key, label, unit="%", applies=_is_generated)


_SERVICES = {"typical": "A typical service", "paper": "Ideal: no halts, no bookings"}
_POLICIES = {"best": "The best that we have", "paper": "That of Kim et al."}
SHARED = {
    "Hours and demand": [
        Field("start", "First pickup", kind="time"),
        Field("end", "Last pickup", "Past midnight, count on: 25:00.", kind="time"),
        Field(
            "trips_per_day",
            "Trips a day in the whole town",
            "By bus, by shuttle or on foot. It is the weakest number in a study: take it from counts on the bus.",
            low=1,
            high=500_000,
            kind="whole",
            applies=_is_from_population,
        ),
        Field(
            "demand_rate", "Boardings that become requests", unit="%", high=1000, applies=_is_from_ridership
        ),
        Field("speed_factor", "Speeds, against the map's", "Speed limits are optimistic.", "%", 10, 200),
        Field(
            "max_snap_m",
            "Furthest door from a road",
            "Raise it if your map lacks local streets.",
            "m",
            high=10_000,
        ),
    ],
    "Riders": [
        Field("service", "Assumptions", kind="choice", choices=_SERVICES),
        _share("prebooked_share", "Book ahead"),
        _share("wheelchair_share", "Use a wheelchair"),
        _share("cancellation_share", "Cancel"),
        _share("no_show_share", "Do not show up"),
    ],
    "Bus prices": [
        _money("bus_cost_per_hour", "Cost of a bus hour", applies=_has_routes),
        _money("bus_fare", "Bus fare", applies=_has_routes),
    ],
}
"""These hold for all the alternatives of a town, so that they meet the same travellers on the same roads."""
OWN = {
    "Vehicles": [
        Field("shuttles", "Shuttles", "Step 4 can find how many are needed.", high=5000, kind="whole"),
        Field("capacity", "Seats in each", low=1, high=200, kind="whole"),
        Field("wheelchair_spaces", "Wheelchair spaces in each", high=20, kind="whole"),
        Field("range_km", "Range, if electric", unit="km", low=10, high=2000, when_empty="No limit"),
    ],
    "Service rules": [
        _minutes(
            "max_wait_s",
            "Longest wait",
            "Beyond it, a request is turned down.",
            "No limit",
        ),
        _minutes("pickup_window_s", "Pickup window", "How much later than promised it may be.", "No limit"),
        _minutes("max_ride_s", "Longest ride", "", "No limit"),
        Field(
            "max_detour_factor",
            "Longest detour",
            "Times the direct drive, plus an allowance.",
            low=1,
            high=20,
        ),
        _minutes("max_delay_s", "Longest delay to others", "", "No limit"),
        _minutes("stop_s", "Time at each halt", ""),
        Field("max_walk_m", "Longest walk to a shuttle", unit="m", high=5000),
    ],
    "Shuttle prices": [
        _money("cost_per_hour", "Cost of a shuttle hour"),
        _money("cost_per_km", "Cost of a kilometre"),
        _money("fare", "Shuttle fare", hint="Use any one currency. The first prices are only assumptions."),
    ],
    "Dispatch": [
        Field("meeting_points", "Riders walk to a nearby corner", kind="tick"),
        Field("never_reject", "Come late rather than turn anyone down", kind="tick"),
        Field("feeder", "Take riders to and from the buses", kind="tick", applies=_has_routes),
        _minutes(
            "good_transit_s",
            "Leave good buses alone",
            "No shuttle if the bus takes at most this much longer than a car. 0 turns this off.",
            applies=_has_routes,
        ),
        Field("policy", "Dispatcher", kind="choice", choices=_POLICIES),
    ],
}
_FIELDS = {one.key: one for group in (*SHARED.values(), *OWN.values()) for one in group}
LABELS = {key: one.label for key, one in _FIELDS.items()}
SHARED_KEYS = {one.key for group in SHARED.values() for one in group}


def _shown(one: Field, alternative: Alternative) -> str | bool:
    value = getattr(alternative.settings, one.key)
    if one.key == "trips_per_day":
        value = round(trips_a_day(alternative.base, alternative.settings))
    if isinstance(value, str | bool):
        return value
    return "" if math.isinf(value) else spell(value / _IN_ONE_UNIT.get(one.unit, 1))


def describe_service(alternative: Alternative) -> list[dict[str, Any]]:
    """Return the groups of fields that apply to an alternative, with their values."""
    groups = []
    for heading, group in (SHARED | OWN).items():
        fields = [
            {key: value for key, value in vars(one).items() if key != "applies"}
            | {"value": _shown(one, alternative)}
            for one in group
            if one.applies(alternative)
        ]
        groups += [{"heading": heading, "is_shared": heading in SHARED, "fields": fields}] if fields else []
    return groups


def _value(one: Field, typed: Any) -> Any:
    if one.kind in ("tick", "choice"):
        return typed
    if one.kind == "time":
        return typed_time(typed)
    if one.when_empty and str(typed).strip().casefold() in ("", "inf", one.when_empty.casefold()):
        return math.inf
    number = typed_number(typed, one.unit, one.low, one.high, one.kind == "whole")
    value = float(f"{number * _IN_ONE_UNIT.get(one.unit, 1):.12g}")
    return int(value) if value.is_integer() else value


def _check_together(alternative: Alternative, key: str, value: Any) -> None:
    """Refuse a value that conflicts with other settings. A run would too, but would name them by their keys."""
    settings = alternative.settings.model_copy(update={key: value})
    days = 1 if _is_generated(alternative) else _MOST_DAYS_REPLAYED
    if (
        key in ("start", "end")
        and not 0 < parse_clock(settings.end) - parse_clock(settings.start) <= days * _DAY_S
    ):
        raise InputError(
            f"Service from {settings.start} to {settings.end} is not possible: the last pickup must come after "
            f"the first, and within {24 * days} hours. For one at night, type 25:00."
        )
    if settings.cancellation_share + settings.no_show_share > 1:
        raise InputError("Those who cancel and those who do not show up would be over 100% of the riders.")
    if not settings.shuttles and not _has_routes(alternative) and alternative.base.population is None:
        raise InputError("This town has no buses to fall back on, so it needs one shuttle or more.")


def set_field(alternative: Alternative, key: str, typed: Any) -> Changes:
    """Return the changes that give a setting the value that was typed, in the alternative or in its town."""
    value = _value(_FIELDS[key], typed)
    _check_together(alternative, key, value)
    # A newly chosen preset sets all that it chooses, and a rate replaces the other kind of rate.
    keys = dict.fromkeys(RATES if key in RATES else chosen_by(key)) | {key: value}
    if key not in SHARED_KEYS:
        return alternative.with_keys(alternative.folder, keys)
    changes = alternative.with_keys(alternative.town, keys)
    would_hide_the_towns = keys.keys() & alternative.settings_in(alternative.folder).keys()
    if would_hide_the_towns:
        return {**changes, **alternative.with_keys(alternative.folder, dict.fromkeys(keys))}
    return changes
