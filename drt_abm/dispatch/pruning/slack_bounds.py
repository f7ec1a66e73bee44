"""Rules a shuttle out by the *outline* of its plan, without locating it or timing the plan. It changes no trip.

A shuttle bids with the insertion that adds the least driving, whatever that costs, so the search for it cannot skip
costly ones. But if every insertion breaks a limit or costs too much, as for most shuttles in a rush, the whole search
can be skipped. The cost is `wait_weight - 1` times each pickup's delay, plus each drop-off's, plus weighted driving.

An outline covers the first stops of a plan for as long as they are calls with no wait, since those pass a delay on in
full. It holds until the plan changes or the shuttle enters another link.
"""

from typing import Any, NamedTuple

from drt_abm.engine.clock import NEVER
from drt_abm.engine.jit.compiled import inline, int64, kernel
from drt_abm.fleet.limits import ALL_BUT_SEATS, OWN_WAIT_AND_SEATS, longest_ride
from drt_abm.fleet.state import Fleet, is_electric
from drt_abm.fleet.stops import PICKUP, is_call, latest_allowed
from drt_abm.fleet.timing import update_schedule, visit_before
from drt_abm.roads.graph import BACKWARD, FAR, FORWARD, Roads
from drt_abm.roads.rows import NO_ROW, NOT_WORKED_OUT, filled_row
from drt_abm.roads.time_dependent import layer_at, layer_end
from drt_abm.roads.travel import NO_LIMIT, layer_time


@inline
def has_outline(fleet: Fleet, v: int, now: int) -> bool:
    outline = fleet.outlines[v]
    is_of_this_plan = outline.number == fleet.shuttles[v].outline_number
    return is_of_this_plan and now <= outline.until and outline.roads_version == fleet.roads.version


@inline
def _limit_detours(fleet: Fleet, v: int, drift: int) -> None:
    """A detour lengthens the ride of everyone who is on board."""
    stops, legs = fleet.stops, fleet.outline_legs[v]
    for last in range(fleet.outlines[v].count):
        if stops[v, last].kind == PICKUP:
            continue
        r, k = stops[v, last].rider, last
        to_spare = (
            max(longest_ride(fleet.riders[r]) - (stops[v, last].time - fleet.riders[r].pickup), 0) + drift
        )
        while k >= 0 and (k == last or stops[v, k].rider != r):
            legs[k].longest_detour = min(legs[k].longest_detour, to_spare)
            k -= 1


@kernel
def draw_outline(fleet: Fleet, v: int, now: int) -> None:
    """That of a located shuttle with a fresh sighting. A van, or a plan that is being tried, gets none."""
    shuttle, outline, legs = fleet.shuttles[v], fleet.outlines[v], fleet.outline_legs[v]
    if shuttle.is_saved or is_electric(shuttle):
        return
    update_schedule(fleet, v)
    outline.number = shuttle.outline_number = outline.number + 1
    outline.until, outline.roads_version = fleet.sightings[v].until, fleet.roads.version
    outline.start = (
        min(shuttle.anchor_time, outline.until) - 1
    )  # With jitter, the anchor's time may still fall.
    drift, count, outline.span = shuttle.anchor_time - outline.start, 0, 0
    for k in range(shuttle.stop_count):
        stop, leave = fleet.stops[v, k], visit_before(fleet, v, k).leave
        if is_call(stop):
            outline.span = stop.leave - outline.start
            count += (
                k == count and k + 1 < len(legs) and stop.earliest <= leave - drift and outline.span < FAR
            )
    outline.count, outline.is_whole = count, count == shuttle.stop_count
    slack, weight = FAR, 0.0
    for k in range(count, -1, -1):
        before, leg = visit_before(fleet, v, k), legs[k]
        if k < count:
            stop = fleet.stops[v, k]
            slack = min(slack, max(latest_allowed(fleet.parameters, stop) - stop.time, 0) + drift)
            weight += fleet.parameters.wait_weight - 1 if stop.kind == PICKUP else 1
            leg.drive, leg.time = stop.leg, stop.time - before.leave
        start = fleet.roads.access[layer_at(fleet.roads, now), before.place]
        leg.place, leg.tail, leg.head = start.place, start.tail, start.head
        leg.from_tail, leg.to_head = start.from_tail, start.to_head
        leg.leave, leg.slack, leg.weight = before.leave - shuttle.anchor_time, slack, weight
        leg.longest_detour = FAR
        leg.free_seats = shuttle.capacity - before.load + before.wheelchair_load
    _limit_detours(fleet, v, drift)


@inline
def _time(roads: Roads, layer: int, start: Any, end: Any, row: int, node: int) -> int:
    """`layer_time`, given the row and the node at which the table should have it."""
    between = NOT_WORKED_OUT if row == NO_ROW else int64(roads.rows[row, node])
    if between == NOT_WORKED_OUT or start.head == end.head:
        return layer_time(roads, layer, start.place, end.place, NO_LIMIT)
    return start.to_head + between + end.from_tail


class Trip(NamedTuple):
    """What every outline is asked about the new rider. Its rows hold only until another row is filled."""

    layer: int
    to_origin: int
    from_origin: int
    to_destination: int
    from_destination: int
    rows_filled: int
    ride: int
    longest_ride: int
    last_pickup: int
    ready: int
    due: int


@inline
def new_trip(fleet: Fleet, now: int) -> Trip:
    roads, pickup, dropoff = fleet.roads, fleet.added[0], fleet.added[1]
    layer, rider = layer_at(roads, now), fleet.riders[pickup.rider]
    ride = layer_time(roads, layer, pickup.place, dropoff.place, NO_LIMIT)
    origin, destination = roads.access[layer, pickup.place], roads.access[layer, dropoff.place]
    return Trip(
        layer,
        filled_row(roads, layer, BACKWARD, origin.tail),
        filled_row(roads, layer, FORWARD, origin.head),
        filled_row(roads, layer, BACKWARD, destination.tail),
        filled_row(roads, layer, FORWARD, destination.head),
        roads.row_owners[-1],
        ride,
        longest_ride(rider),
        latest_allowed(fleet.parameters, pickup),
        rider.ready,
        rider.ready + rider.direct,
    )


@inline
def is_stale(fleet: Fleet, trip: Trip) -> bool:
    return fleet.roads.row_owners[-1] != trip.rows_filled


@inline
def may_bid_below(fleet: Fleet, v: int, now: int, trip: Trip, limits: int, ceiling: float) -> bool:
    """Whether an insertion into an outlined plan might keep `limits`, and cost at most `ceiling`.

    Without SA-VA, or under `OWN_WAIT_AND_SEATS`, only driving costs anything.
    """
    roads, parameters, outline, legs = fleet.roads, fleet.parameters, fleet.outlines[v], fleet.outline_legs[v]
    pickup, dropoff, count, start = fleet.added[0], fleet.added[1], outline.count, max(outline.start, now)
    layer, ride, minds_times = trip.layer, trip.ride, limits != OWN_WAIT_AND_SEATS
    origin, destination = roads.access[layer, pickup.place], roads.access[layer, dropoff.place]
    seats = -NEVER if limits == ALL_BUT_SEATS else pickup.people - pickup.wheelchairs
    per_delay, per_drive = (
        (1.0, parameters.driving_weight) if minds_times and parameters.sa_va else (0.0, 1.0)
    )
    longest = trip.longest_ride if minds_times else NEVER
    # Any longer drive back to the plan might meet other traffic, and so is only known to take this long.
    sure_drive, change = NEVER, layer_end(roads, now)
    if change < NEVER:
        sure_drive = change - (trip.last_pickup + longest + dropoff.dwell + outline.span)
    if sure_drive < 0:
        return True

    for i in range(count + 1):
        leg = legs[i]
        if leg.free_seats < seats and i < count:
            continue
        to_pickup = _time(roads, layer, leg, origin, trip.to_origin, leg.head)
        boards = max(start + leg.leave + to_pickup, pickup.earliest)
        # What the new rider's own trip costs, if it is direct.
        own = per_delay * (
            (parameters.wait_weight - 1) * (boards - trip.ready) + boards + pickup.dwell + ride - trip.due
        )
        if boards > trip.last_pickup or own > ceiling:
            break  # From a later stop it comes later still.
        if i == count:
            if own + (per_drive * (to_pickup + ride) if outline.is_whole else 0.0) <= ceiling:
                return True
            break
        onward = min(_time(roads, layer, origin, legs[i + 1], trip.from_origin, legs[i + 1].tail), sure_drive)
        delay = max(to_pickup + pickup.dwell + onward - leg.time, 0)
        for_pickup = per_delay * leg.weight * delay + per_drive * max(to_pickup + onward - leg.drive, 0)
        if own + for_pickup > ceiling or (minds_times and delay > min(leg.slack, leg.longest_detour)):
            continue

        for j in range(i, count + 1):
            # The drop-off lies on the `last` leg, which has `driven` so far and began `behind` its time.
            last, driven, behind, riding, so_far = legs[j], to_pickup + ride, pickup.dwell, ride, own
            if j > i:
                driven, behind = _time(roads, layer, last, destination, trip.to_destination, last.head), delay
                riding = onward + last.leave - leg.leave - leg.time + driven
                so_far += for_pickup + per_delay * (riding - ride)
            if last.free_seats < seats or pickup.dwell + riding > longest or so_far > ceiling:
                break  # A later drop-off is no better.
            for_dropoff = per_drive * driven if outline.is_whole else 0.0
            if j < count:
                back = _time(roads, layer, destination, legs[j + 1], trip.from_destination, legs[j + 1].tail)
                back, counted = min(back, sure_drive), delay if j > i else 0
                later = max(behind + driven + dropoff.dwell + back - last.time, 0)
                if minds_times and (later > last.slack or later - counted > last.longest_detour):
                    continue
                for_dropoff = per_delay * last.weight * (later - counted)
                for_dropoff += per_drive * max(driven + back - last.drive, 0)
            if so_far + for_dropoff <= ceiling:
                return True
    return is_stale(fleet, trip)
