"""The state of riders and shuttles lies in flat arrays, which every kernel shares.

Times are whole milliseconds, and lengths whole decimetres. Places are row numbers, and so are `r`, a rider, and `v`,
a shuttle. A shuttle is a vehicle, with all its shifts. Its *anchor* is the first place at which it could change course.
It is *located* once its anchor is up to date, and its plan is *timed* once the times of its stops are.
"""

from typing import Any

import numpy as np

from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import Records, allocating, entry, inline, record
from drt_abm.engine.jit.structs import Struct, StructType, build, struct
from drt_abm.fleet.parameters import Parameters
from drt_abm.fleet.stops import STOP
from drt_abm.roads.graph import ACCESS, STEP, Roads

_FREE = ("IDLE", "WAITING", "BLOCKED")
_BUSY = ("STOPPING", "BOARDING", "ALIGHTING", "AWAITING_NO_SHOW", "ON_BREAK", "CHARGING", "OFF_DUTY")
PHASES = (*_FREE, *_BUSY, "MOVING", "REPOSITIONING")
IDLE, WAITING, BLOCKED = map(PHASES.index, _FREE)
STOPPING, BOARDING, ALIGHTING, AWAITING_NO_SHOW, ON_BREAK, CHARGING, OFF_DUTY = map(PHASES.index, _BUSY)
MOVING, REPOSITIONING = PHASES.index("MOVING"), PHASES.index("REPOSITIONING")

PURPOSES = ("service", "rebalancing", "depot", "charging")
FOR_SERVICE, FOR_REBALANCING, FOR_DEPOT, FOR_CHARGING = range(len(PURPOSES))
HALTS = ("no_show", "break", "charge", "removed")
NO_SHOW_HALT, BREAK_HALT, CHARGE_HALT, REMOVAL = range(len(HALTS))

NEW_PICKUP, NEW_DROPOFF, NEW_DUTY = range(3)

RIDER = record(
    # What the rider asked for
    "origin",
    "destination",
    "party",
    "wheelchairs",
    "ready",  # when the wait starts
    "deadline",
    "arrive_by",
    "pickup_by",
    "earliest_dropoff",
    # The limits that follow from that
    "direct",  # the planned time of a direct ride
    "held_up",  # how long that ride would also stand before closed links
    "max_ride",
    "latest_pickup",
    "latest_dropoff",
    "margin",  # by which a booking is planned within its limits, to allow for jitter
    "lateness",  # by how much `never_reject` has loosened these limits since the last promise
    # The plan
    "held_until",  # a pickup that was planned together with others may not be brought forward past this
    "promised_pickup",
    "promised_dropoff",
    "expected_pickup",  # these two are the times before the change that is being tried
    "expected_dropoff",
    "pickup",  # planned, and then actual
    "checked_pickup",  # the pickup in the plan that is being checked, if `check_number` is that check's
    "check_number",
    "iterations",  # by re-optimisation, on account of the rider's wait
    "shift",  # in which the rider boarded
)
SHUTTLE = record(
    "anchor",
    "anchor_time",
    "soonest",  # when it could be at the current request's pickup
    "phase",
    "until",  # when the phase ends
    "stop_count",
    "capacity",
    "wheelchair_spaces",
    "zone",  # its column of `Fleet.in_zone`
    "declines",  # a rider whom it will not take
    "is_removed",
    "load",  # people on board
    "wheelchair_load",
    "has_halted",  # whether it has spent the time for a halt at the place where it stands
    "shift",
    "depot",
    "target",  # where to go when there is nothing to do
    # The plan's bookkeeping
    "edited_from",  # the first and last positions that have changed since the plan was last timed
    "edited_to",
    "changed_from",  # the first and last times of the stops that have changed since the plan was saved
    "changed_until",
    "roads_version",  # of the roads on which it was last timed
    "cut_off",  # whether there is no way to some stop
    "is_saved",  # whether a change is being tried, with the plan as it was in the shuttle's spare row
    "has_new_first_stop",
    "summary_number",  # of the slack summary that was made of this plan; 0 once it has changed
    # The current drive
    "place",  # where it stands, or where the drive began
    "depart",
    "purpose",
    "steps",
    "begun",  # how many of the steps it has entered
    "on_course",  # whether the drive ends at the first stop
    "drive_key",  # of the layer on which it was planned
    "odometer",  # steps of earlier drives
    # Electric vans. Others have a range of `NEVER`.
    "full_range",
    "range_left",  # at the anchor
    "plugs",  # at its depot; 0 if there is one for every van
    "plug",
    "plug_from",
    "plug_until",
    charge_rate="f8",  # decimetres a millisecond
)
DRIVE_STEP = record(
    "exit",
    planned="i4",  # on the drive's layer
    expected="i4",  # the same, with any slowdown
    usual="i4",  # what the step really takes, without slowdowns
    length="i4",
    link="i4",
    place="i4",
    jitter_kmh="f8",
)
CACHED_POSITION = record("until", link="i4", node="i4")
"""Up to that time, a shuttle's anchor is this node, or on this link that leads to it."""
SLACK_SUMMARY = record(
    "number",
    "until",
    "roads_version",
    "start",  # the soonest that the shuttle leaves its anchor
    "span",  # from then to the end of its last call
    "count",  # of the stops that are covered
    "is_whole",  # whether those are all
)
SLACK_LEG = record(
    leave="i4",  # counted from the anchor
    drive="i4",
    time="i4",  # until the next stop starts
    free_seats="i4",
    slack="i4",  # the most by which that stop and those after it may be delayed
    longest_detour="i4",  # that the rides of those on board allow
    **dict.fromkeys(ACCESS.names or (), "i4"),  # of the place at which the leg begins
    weight="f8",  # what each millisecond of delay to those stops costs
)
_SLACK_LEGS = 32
LOGGED_STEP = record(link="i4", place="i4", elapsed="u4")
LEG = record("shuttle", "shift", "origin", "depart", "arrive", "onboard", "purpose", "steps", distance_m="f8")
HALT = record("kind", "shift", "place", "start", "end", "rider", "charged")


@inline
def is_moving(shuttle: Any) -> bool:
    """Return whether a shuttle is on a drive."""
    return shuttle.phase == MOVING or shuttle.phase == REPOSITIONING


@inline
def is_busy(shuttle: Any) -> bool:
    """Return whether a shuttle stands, and cannot leave until its phase ends."""
    return STOPPING <= shuttle.phase <= OFF_DUTY


@inline
def is_electric(shuttle: Any) -> bool:
    """Return whether a shuttle has a limited range."""
    return shuttle.full_range < NEVER


class FleetType(StructType):
    """This is numba's type for a `Fleet`."""


@struct(FleetType)
class Fleet(Struct):
    """The fleet is the one argument through which kernels reach the roads, the riders and the shuttles."""

    roads: Roads
    parameters: Parameters
    riders: Records
    in_zone: np.ndarray
    """This says, by rider and zone, whether the zone's shuttles may take them. The last zone has all other shuttles."""
    size: int
    shuttles: Records
    """There is a row for each of `size` shuttles, and then a spare row for each, which holds its saved plan."""
    stops: Records
    """These are the plans, by shuttle and position."""
    drives: Records
    """These are the current drives, by shuttle and step."""
    legs: Records
    """The first `leg_count` rows are the finished drives; their steps follow one another in `log`."""
    leg_count: int
    log: Records
    log_count: int
    halts: Records
    halt_count: int
    check_number: int
    end_values: np.ndarray
    """This has what it is worth that a shuttle falls free at each node, as a cost, and then the least of these."""

    # The rest is scratch.
    new_stops: Records
    """These rows hold stops that are in no plan yet: `NEW_PICKUP`, `NEW_DROPOFF` and `NEW_DUTY`."""
    saved: np.ndarray
    """The first `saved_count` items are the shuttles whose plans are saved."""
    saved_count: int
    candidates: np.ndarray
    """These shuttles are still in the running for the request that is being decided."""
    cached_positions: Records
    slack_summaries: Records
    slack_legs: Records
    """These go with the slack summaries, by shuttle and position."""
    distances: np.ndarray
    """This has a lower bound on each shuttle's time to the new pickup."""
    frechet: np.ndarray
    """This has each shuttle's squared Fréchet distance for the new request, or a lower bound on it."""
    curves: np.ndarray
    """This holds the curves of FD-CVS."""
    spans: np.ndarray
    """This has, for each shuttle, where its curve P starts, is nearest to the pickup, and ends."""
    paths: Records
    """This cache of paths between stops is emptied when `paths_used` reaches its end."""
    paths_used: int


@entry
def _new_fleet(fields: Any) -> Fleet:
    return Fleet(*fields)


@entry
def _history(fleet: Fleet) -> tuple[Any, ...]:
    logs = fleet.legs, fleet.leg_count, fleet.log, fleet.log_count, fleet.halts, fleet.halt_count
    return fleet.stops, fleet.drives, fleet.check_number, logs


def history_of(fleet: Fleet) -> dict[str, Any]:
    """Return copies of the fields that only kernels hold, from which `new_fleet` makes a twin."""
    stops, drives, check_number, (legs, leg_count, log, log_count, halts, halt_count) = _history(fleet)
    stops = stops.copy()
    stops["path_from"] = -1  # The twin starts with no cached paths.
    plans = {"stops": stops, "drives": drives.copy(), "check_number": check_number}
    logs = {
        "legs": legs[:leg_count].copy(),
        "log": log[:log_count].copy(),
        "halts": halts[:halt_count].copy(),
    }
    return plans | logs | {"leg_count": leg_count, "log_count": log_count, "halt_count": halt_count}


def empty_history(stops: np.ndarray) -> dict[str, Any]:
    """Return the history of a day that begins with these plans."""
    plans = {"stops": stops, "drives": np.zeros((len(stops) // 2, 32), DRIVE_STEP), "check_number": 0}
    logs = {"legs": np.empty(256, LEG), "log": np.empty(4096, LOGGED_STEP), "halts": np.empty(16, HALT)}
    return plans | logs | {"leg_count": 0, "log_count": 0, "halt_count": 0}


def new_fleet(
    roads: Roads,
    parameters: Parameters,
    riders: np.ndarray,
    in_zone: np.ndarray,
    shuttles: np.ndarray,
    end_values: np.ndarray,
    history: dict[str, Any],
) -> Fleet:
    """Make a fleet that shares `riders`, `shuttles` (with its spare rows) and `end_values` with the caller."""
    size = len(shuttles) // 2
    nodes = len(end_values) - 1
    return build(
        _new_fleet,
        Fleet,
        roads=roads,
        parameters=parameters,
        riders=riders,
        in_zone=in_zone,
        size=size,
        shuttles=shuttles,
        end_values=end_values,
        new_stops=np.zeros(3, STOP),
        saved=np.zeros(size, np.int64),
        saved_count=0,
        candidates=np.zeros(size, np.int64),
        cached_positions=np.full(size, -1, CACHED_POSITION),
        slack_summaries=np.zeros(size, SLACK_SUMMARY),
        slack_legs=np.zeros((size, _SLACK_LEGS), SLACK_LEG),
        distances=np.zeros(size, np.int32),
        frechet=np.zeros(size),
        curves=np.zeros((4, 256)),
        spans=np.zeros((size, 3), np.int64),
        paths=np.empty(2 * nodes + 2048 * min(size + 1, 2048), STEP),
        paths_used=0,
        **history,
    )


@allocating
def longer(array: np.ndarray, least: int) -> np.ndarray:
    """Return a copy with room for well over `least` items."""
    copy = np.empty(least + least // 2, array.dtype)
    for k in range(len(array)):
        copy[k] = array[k]
    return copy


@allocating
def _wider(table: np.ndarray, least: int) -> np.ndarray:
    """Return a copy with room for well over `least` columns."""
    copy = np.empty((len(table), least + least // 2), table.dtype)
    for row in range(len(table)):
        for k in range(table.shape[1]):
            copy[row, k] = table[row, k]
    return copy


# Each of these makes room in one array. After that, a view of the array that it replaced must not be used.
@allocating
def grow_stops(fleet: Fleet, least: int) -> None:
    fleet.stops = _wider(fleet.stops, least)


@allocating
def grow_drives(fleet: Fleet, least: int) -> None:
    fleet.drives = _wider(fleet.drives, least)


@allocating
def grow_curves(fleet: Fleet, least: int) -> None:
    fleet.curves = _wider(fleet.curves, least)


@allocating
def grow_legs(fleet: Fleet, least: int) -> None:
    fleet.legs = longer(fleet.legs, least)


@allocating
def grow_log(fleet: Fleet, least: int) -> None:
    fleet.log = longer(fleet.log, least)


@allocating
def grow_halts(fleet: Fleet, least: int) -> None:
    fleet.halts = longer(fleet.halts, least)
