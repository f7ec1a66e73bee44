"""A *slack summary* of a shuttle's plan rules the shuttle out, without locating it or timing the plan.

A shuttle bids with the insertion that adds the least driving, whatever that costs, so the search for it cannot skip
costly ones. But if every insertion breaks a limit or costs too much, as for most shuttles in a rush, the whole search
can be skipped. This restates `fleet.cost` as `wait_weight - 1` times each pickup's delay, plus each drop-off's, plus
weighted driving.

A summary covers the first stops of a plan for as long as they are calls with no wait, since those pass a delay on in
full. It holds until the plan changes or the shuttle enters another link.
"""

from typing import Any, NamedTuple

from drt_abm.dispatch.request import NewRequest, rider_of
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
def has_slack_summary(fleet: Fleet, v: int, now: int) -> bool:
    """Return whether a shuttle's summary is still true of it."""
    summary = fleet.slack_summaries[v]
    is_of_this_plan = summary.number == fleet.shuttles[v].summary_number
    return is_of_this_plan and now <= summary.until and summary.roads_version == fleet.roads.version


@inline
def _limit_detours(fleet: Fleet, v: int, drift: int) -> None:
    """Note for each leg the longest detour that the rides of those on board allow."""
    stops, legs = fleet.stops, fleet.slack_legs[v]
    for last in range(fleet.slack_summaries[v].count):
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
def summarise_slack(fleet: Fleet, v: int, now: int) -> None:
    """Summarise a located shuttle whose cached position is fresh. An electric van or a saved plan gets no summary."""
    shuttle, summary, legs = fleet.shuttles[v], fleet.slack_summaries[v], fleet.slack_legs[v]
    if shuttle.is_saved or is_electric(shuttle):
        return
    update_schedule(fleet, v)
    summary.number = shuttle.summary_number = summary.number + 1
    summary.until, summary.roads_version = fleet.cached_positions[v].until, fleet.roads.version
    # With jitter, the anchor's time may still fall.
    summary.start = min(shuttle.anchor_time, summary.until) - 1
    drift = shuttle.anchor_time - summary.start
    count = summary.span = 0
    for k in range(shuttle.stop_count):
        stop, leave = fleet.stops[v, k], visit_before(fleet, v, k).leave
        if is_call(stop):
            summary.span = stop.leave - summary.start
            count += (
                k == count and k + 1 < len(legs) and stop.earliest <= leave - drift and summary.span < FAR
            )
    summary.count, summary.is_whole = count, count == shuttle.stop_count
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
    """Return `layer_time`, given the row and the node at which the table should have it."""
    between = NOT_WORKED_OUT if row == NO_ROW else int64(roads.rows[row, node])
    if between == NOT_WORKED_OUT or start.head == end.head:
        return layer_time(roads, layer, start.place, end.place, NO_LIMIT)
    return start.to_head + between + end.from_tail


class RequestTimes(NamedTuple):
    """Every summary is held against these times of the new request. The rows hold only until another is filled."""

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
def request_times(fleet: Fleet, request: NewRequest, now: int) -> RequestTimes:
    """Look up what the summaries need to know of a request."""
    roads = fleet.roads
    pickup, dropoff, rider = request.pickup, request.dropoff, rider_of(fleet, request)
    layer = layer_at(roads, now)
    ride = layer_time(roads, layer, pickup.place, dropoff.place, NO_LIMIT)
    origin, destination = roads.access[layer, pickup.place], roads.access[layer, dropoff.place]
    return RequestTimes(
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
def are_stale(fleet: Fleet, times: RequestTimes) -> bool:
    """Return whether a row has been filled since these times were looked up."""
    return fleet.roads.row_owners[-1] != times.rows_filled


@inline
def may_bid_below(
    fleet: Fleet, request: NewRequest, v: int, now: int, times: RequestTimes, limits: int, upper_bound: float
) -> bool:
    """Return whether an insertion into a summarised plan might keep `limits`, and cost at most `upper_bound`.

    Without SA-VA, or under `OWN_WAIT_AND_SEATS`, only driving costs anything.
    """
    roads, parameters = fleet.roads, fleet.parameters
    summary, legs = fleet.slack_summaries[v], fleet.slack_legs[v]
    pickup, dropoff = request.pickup, request.dropoff
    layer, ride = times.layer, times.ride
    count = summary.count
    start = max(summary.start, now)
    minds_times = limits != OWN_WAIT_AND_SEATS
    origin, destination = roads.access[layer, pickup.place], roads.access[layer, dropoff.place]
    seats = -NEVER if limits == ALL_BUT_SEATS else pickup.people - pickup.wheelchairs
    per_delay, per_drive = (
        (parameters.weights.dissatisfaction, parameters.weights.driving) if minds_times else (0.0, 1.0)
    )
    longest = times.longest_ride if minds_times else NEVER
    # Any longer drive back to the plan might meet other traffic, and so is only known to take this long.
    sure_drive, change = NEVER, layer_end(roads, now)
    if change < NEVER:
        sure_drive = change - (times.last_pickup + longest + dropoff.dwell + summary.span)
    if sure_drive < 0:
        return True

    for i in range(count + 1):
        leg = legs[i]
        if leg.free_seats < seats and i < count:
            continue
        to_pickup = _time(roads, layer, leg, origin, times.to_origin, leg.head)
        boards = max(start + leg.leave + to_pickup, pickup.earliest)
        # What the new rider's own trip costs, if it is direct.
        own = per_delay * (
            (parameters.wait_weight - 1) * (boards - times.ready) + boards + pickup.dwell + ride - times.due
        )
        if boards > times.last_pickup or own > upper_bound:
            break  # From a later stop it comes later still.
        if i == count:
            if own + (per_drive * (to_pickup + ride) if summary.is_whole else 0.0) <= upper_bound:
                return True
            break
        onward = min(
            _time(roads, layer, origin, legs[i + 1], times.from_origin, legs[i + 1].tail), sure_drive
        )
        delay = max(to_pickup + pickup.dwell + onward - leg.time, 0)
        for_pickup = per_delay * leg.weight * delay + per_drive * max(to_pickup + onward - leg.drive, 0)
        if own + for_pickup > upper_bound or (minds_times and delay > min(leg.slack, leg.longest_detour)):
            continue

        for j in range(i, count + 1):
            # The drop-off lies on the `last` leg, which has `driven` so far and began `behind` its time.
            last = legs[j]
            driven, behind = to_pickup + ride, pickup.dwell
            riding, so_far = ride, own
            if j > i:
                driven, behind = (
                    _time(roads, layer, last, destination, times.to_destination, last.head),
                    delay,
                )
                riding = onward + last.leave - leg.leave - leg.time + driven
                so_far += for_pickup + per_delay * (riding - ride)
            if last.free_seats < seats or pickup.dwell + riding > longest or so_far > upper_bound:
                break  # A later drop-off is no better.
            for_dropoff = per_drive * driven if summary.is_whole else 0.0
            if j < count:
                back = _time(roads, layer, destination, legs[j + 1], times.from_destination, legs[j + 1].tail)
                back, counted = min(back, sure_drive), delay if j > i else 0
                later = max(behind + driven + dropoff.dwell + back - last.time, 0)
                if minds_times and (later > last.slack or later - counted > last.longest_detour):
                    continue
                for_dropoff = per_delay * last.weight * (later - counted)
                for_dropoff += per_drive * max(driven + back - last.drive, 0)
            if so_far + for_dropoff <= upper_bound:
                return True
    return are_stale(fleet, times)
