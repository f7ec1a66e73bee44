"""A pickup may be held back, so that its rider does not sit through a later wait.

The schedule makes every stop as early as it can be. If a ride is then too long because the shuttle waits on the
way, the pickup's `earliest` is raised by as little as will do. Whether the plan is allowed is for `check_plan` to say.
"""

from drt_abm.dispatch.prebooking.state import Search
from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.plans import mark_edited
from drt_abm.fleet.state import Fleet
from drt_abm.fleet.stops import DROPOFF, PICKUP
from drt_abm.fleet.timing import update_schedule

_MOST_PASSES = 8


@inline
def _wait_before(fleet: Fleet, v: int, k: int) -> int:
    """Return how long a shuttle stands idle just before stop `k` of its timed plan."""
    before, stop = fleet.stops[v, k - 1], fleet.stops[v, k]
    if stop.time > stop.earliest:
        return 0
    return stop.time - before.leave - stop.leg


@inline
def _pickup_and_waits(fleet: Fleet, v: int, k: int) -> tuple[int, int]:
    """Return the position at which the rider of drop-off `k` boards, and the waits that they sit through."""
    r, waits = fleet.stops[v, k].rider, 0
    while not (fleet.stops[v, k].kind == PICKUP and fleet.stops[v, k].rider == r):
        waits += _wait_before(fleet, v, k)
        k -= 1
    return k, waits


@inline
def _set_earliest(fleet: Fleet, v: int, k: int, earliest: int) -> None:
    fleet.stops[v, k].earliest = earliest
    mark_edited(fleet.shuttles[v], k, k)


@kernel
def may_need_only_holds(fleet: Fleet, v: int, i: int, j: int, to_board: int, to_alight: int) -> bool:
    """Return whether every ride would be short enough without its waits, with more time before stops `i` and `j`."""
    stops = fleet.stops
    on_board = stops[v, j - 1].load if j else 0  # when the new rider alights
    for k in range(i, fleet.shuttles[v].stop_count):
        if k >= j and on_board == 0:
            break
        dropoff = stops[v, k]
        if dropoff.kind != DROPOFF:
            continue
        boards, waits = _pickup_and_waits(fleet, v, k)
        ride = dropoff.time - stops[v, boards].time - waits + (to_board if boards < i else 0)
        if boards < j <= k:
            ride, on_board = ride + to_alight, on_board - dropoff.people
        if ride > fleet.riders[dropoff.rider].max_ride:
            return False
    return True


@kernel
def _shorten_ride(fleet: Fleet, search: Search, v: int, k: int, excess: int) -> bool:
    """Hold back the pickup of the rider who alights at stop `k`. Return False if that cannot help."""
    k, waits = _pickup_and_waits(fleet, v, k)
    pickup = fleet.stops[v, k]
    if waits < excess or pickup.time + excess > pickup.latest:
        return False
    hold = search.holds[search.hold_count]
    hold.position, hold.earliest = k, pickup.earliest
    search.hold_count += 1
    _set_earliest(fleet, v, k, pickup.time + excess)
    return True


@kernel
def hold_back(fleet: Fleet, search: Search, v: int) -> bool:
    """Time a plan, with the holds that it needs. Return whether no ride is then too long, and no call too late."""
    search.hold_count = 0
    for _ in range(_MOST_PASSES):  # One hold can lengthen the ride of a rider who is already on board.
        update_schedule(fleet, v)
        holds_before = search.hold_count
        for k in range(fleet.shuttles[v].stop_count):
            stop = fleet.stops[v, k]
            if stop.kind == PICKUP and stop.time > stop.latest:
                return False
            if stop.kind == DROPOFF:
                rider = fleet.riders[stop.rider]
                excess = stop.time - rider.pickup - rider.max_ride
                if stop.time > stop.latest or (excess > 0 and not _shorten_ride(fleet, search, v, k, excess)):
                    return False
        if search.hold_count == holds_before:
            return True
    return False


@kernel
def undo_holds(fleet: Fleet, search: Search, v: int) -> None:
    """Undo the holds of the last `hold_back`."""
    for number in range(search.hold_count - 1, -1, -1):
        _set_earliest(fleet, v, search.holds[number].position, search.holds[number].earliest)


@kernel
def release_holds(fleet: Fleet, v: int) -> None:
    """Let every pickup of a plan be as early as its rider is ready."""
    for k in range(fleet.shuttles[v].stop_count):
        stop = fleet.stops[v, k]
        if stop.kind == PICKUP and stop.earliest > fleet.riders[stop.rider].ready:
            _set_earliest(fleet, v, k, fleet.riders[stop.rider].ready)
