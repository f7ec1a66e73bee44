"""A plan is a list of stops. Each has a kind, and a window of time in which it must start.

A pickup or a drop-off is a *call*. The other kinds are *duties*, for which the shuttle must be empty.
"""

from typing import Any

from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, kernel, record
from drt_abm.fleet.parameters import Parameters
from drt_abm.fleet.reasons import DROPOFF_WINDOW, LATEST_DROPOFF, MAX_WAIT, PICKUP_WINDOW

KINDS = ("pickup", "dropoff", "break", "charge", "depot", "waypoint")
PICKUP, DROPOFF, BREAK, CHARGE, DEPOT, WAYPOINT = range(len(KINDS))
"""A waypoint is only ever checked, to learn whether a shuttle has time to relocate."""
CALLS = (PICKUP, DROPOFF)
NOBODY = NO_SHUTTLE = NOWHERE = UNKNOWN = -1

STOP = record(
    "kind",
    "place",  # a break is taken where the stop before it was
    "rider",
    "people",  # who board or alight
    "wheelchairs",  # how many of them stay in one
    "dwell",
    "earliest",
    "latest",
    "reason_if_late",  # given if it would start after `latest`
    "release",  # at the depot: when the next shift starts
    "plug",  # the plug that is reserved here, from and until these times
    "plug_from",
    "plug_until",
    "expected",  # its time before the change that is being tried; `UNKNOWN` for a new stop
    # What `timing.update_schedule` works out
    "time",  # when it is planned to start
    "leave",
    "load",  # these three hold as the shuttle leaves
    "wheelchair_load",
    "range_left",
    "leg",  # the drive from the stop before, or from the anchor
    "leg_length",  # in decimetres, for electric vans only
    "leg_from",
    "leg_key",  # of the one layer on which the leg lies; 0 if there is none
    # A cached path to this stop, for FD-CVS
    "path_from",
    "path_start",
    "path_steps",
)


@inline
def is_call(stop: Any) -> bool:
    """Return whether a stop is a pickup or a drop-off."""
    return stop.kind == PICKUP or stop.kind == DROPOFF


@inline
def refills(stop: Any) -> bool:
    """Return whether a stop is at the depot, where a van can charge."""
    return stop.kind == CHARGE or stop.kind == DEPOT


@inline
def latest_allowed(parameters: Parameters, stop: Any) -> int:
    """Return how late a change of plan may make a stop. One that is already expected to be late may not get later."""
    latest = stop.latest
    if stop.kind == DROPOFF and stop.expected != UNKNOWN:
        latest = min(latest, stop.expected + parameters.max_delay)
    return max(latest, stop.expected)


@kernel
def make_stop(stop: Any, kind: int, place: int) -> None:
    """Make `stop` one that takes no time and has no window."""
    stop.kind, stop.place = kind, place
    stop.rider = NOBODY
    stop.people = stop.wheelchairs = stop.dwell = stop.earliest = stop.release = stop.leg = stop.leg_key = 0
    stop.plug = stop.plug_from = stop.plug_until = 0
    stop.latest = NEVER
    stop.expected = UNKNOWN
    stop.leg_from = stop.path_from = NOWHERE


@inline
def boarding_time(parameters: Parameters, rider: Any) -> int:
    """Return how long a rider's party takes to board."""
    return parameters.boarding * rider.party + parameters.wheelchair_time * rider.wheelchairs


@kernel
def set_window(parameters: Parameters, stop: Any, rider: Any) -> None:
    """Give a call the window that the rider's limits, and any promise, leave."""
    is_promised = rider.promised_pickup != UNKNOWN
    lateness = max(rider.lateness, 0)
    if stop.kind == PICKUP:
        stop.earliest = max(rider.ready, rider.held_until)
        stop.latest, stop.reason_if_late = rider.latest_pickup, MAX_WAIT
        if is_promised and parameters.pickup_window < NEVER:
            stop.earliest = rider.promised_pickup
            window_end = rider.promised_pickup + parameters.pickup_window + lateness
            if window_end < stop.latest:
                stop.latest, stop.reason_if_late = window_end, PICKUP_WINDOW
        if stop.earliest < stop.latest < NEVER:
            stop.latest = max(stop.latest - rider.margin, stop.earliest)
    else:
        margin = rider.margin if rider.arrive_by < NEVER else 0
        stop.earliest = rider.earliest_dropoff
        stop.latest, stop.reason_if_late = rider.latest_dropoff - margin, LATEST_DROPOFF
        window_end = rider.promised_dropoff + parameters.dropoff_window + lateness
        if is_promised and window_end < stop.latest:
            stop.latest, stop.reason_if_late = window_end, DROPOFF_WINDOW


@kernel
def make_calls(parameters: Parameters, pickup: Any, dropoff: Any, r: int, rider: Any) -> None:
    """Make the two stops of a rider. Until they are in a plan, their times are those of a direct ride with no wait."""
    make_stop(pickup, PICKUP, rider.origin)
    make_stop(dropoff, DROPOFF, rider.destination)
    pickup.rider = dropoff.rider = r
    pickup.people = dropoff.people = rider.party
    pickup.wheelchairs = dropoff.wheelchairs = rider.wheelchairs
    pickup.dwell = boarding_time(parameters, rider)
    dropoff.dwell = parameters.alighting * rider.party + parameters.wheelchair_time * rider.wheelchairs
    pickup.expected, dropoff.expected = rider.expected_pickup, rider.expected_dropoff
    pickup.time = rider.pickup = rider.ready
    dropoff.time = rider.ready + rider.direct
    set_window(parameters, pickup, rider)
    set_window(parameters, dropoff, rider)
