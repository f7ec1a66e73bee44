"""A large fleet's shuttles in rings around a pickup, so that those too far off to win are never looked at.

A shuttle's *sighting* says where it is heading, and until when. Going through these, and one row of times, is many
times quicker than locating every shuttle.
"""

import math

import numpy as np

from drt_abm.dispatch.fd_cvs import obstacle_to_reach
from drt_abm.dispatch.pruning.insertion_bounds import has_cost_bound, least_dissatisfaction, least_ride
from drt_abm.dispatch.pruning.slack_bounds import draw_outline, has_outline, is_stale, may_bid_below, new_trip
from drt_abm.engine.clock import MS, NEVER
from drt_abm.engine.jit.compiled import inline, int64, kernel
from drt_abm.fleet.limits import EVERY_LIMIT
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.state import Fleet, is_moving
from drt_abm.fleet.stops import latest_allowed
from drt_abm.fleet.timing import locate
from drt_abm.roads.graph import BACKWARD, TABLE
from drt_abm.roads.rows import NOT_WORKED_OUT, row_for
from drt_abm.roads.time_dependent import is_steady, layer_at
from drt_abm.roads.travel import layer_time

_SHUTTLES_IN_FIRST_RING = 8
_USUAL_REACH = 600 * MS


@inline
def can_use_rings(fleet: Fleet, now: int) -> bool:
    """Whether a shuttle's cost can be bounded, and one row of the table gives all the distances."""
    parameters, roads = fleet.parameters, fleet.roads
    has_one_row = roads.method == TABLE and is_steady(roads, now, latest_allowed(parameters, fleet.added[0]))
    return fleet.size >= parameters.fleet_for_rings and has_cost_bound(fleet) and has_one_row


@inline
def first_radius(fleet: Fleet, now: int) -> int:
    """A guess at the driving time within which there are a few shuttles. It bears on speed alone."""
    until_ready = max(fleet.added[0].earliest - now, 0)
    return until_ready + int(_USUAL_REACH * math.sqrt(_SHUTTLES_IN_FIRST_RING / fleet.size))


@kernel
def _sight(fleet: Fleet, v: int, now: int) -> None:
    locate(fleet, v, now)
    shuttle, sighting = fleet.shuttles[v], fleet.sightings[v]
    anchor = fleet.roads.places[shuttle.anchor]
    sighting.link, sighting.node, sighting.until = anchor.link, anchor.head, NEVER
    if is_moving(shuttle):
        sighting.until = fleet.drives[v, shuttle.begun - 1].exit if shuttle.begun else shuttle.depart


@kernel
def measure_distances(fleet: Fleet, now: int, reach: int) -> None:
    """Fill `fleet.distances` with a time that each shuttle needs, at the least, to come to the new pickup.

    One beyond `reach` may be given as `FAR`.
    """
    roads, sightings, distances = fleet.roads, fleet.sightings, fleet.distances
    layer, pickup = layer_at(roads, now), roads.places[fleet.added[0].place]
    times = roads.rows[row_for(roads, layer, BACKWARD, pickup.tail)]
    for v in range(fleet.size):
        sighting = sightings[v]
        if sighting.until < now:
            _sight(fleet, v, now)
        distance = int64(times[sighting.node])
        if distance == NOT_WORKED_OUT:
            distance = layer_time(roads, layer, sighting.node, pickup.tail, reach)
        is_on_its_link = sighting.link == pickup.link and pickup.link >= 0
        distances[v] = 0 if is_on_its_link else distance


@kernel
def next_in_ring(
    fleet: Fleet, now: int, first: int, inner: int, outer: int, limits: int, ceiling: float
) -> int:
    """The next shuttle from `first` on that is beyond `inner`, up to `outer`, in reach, and might bid below `ceiling`.

    It is `fleet.size` if there is none. `may_bid_below` says what a bid is under these `limits`.
    """
    distances, trip, ride = fleet.distances, new_trip(fleet, now), least_ride(fleet)
    wait_costs = fleet.parameters.sa_va and limits == EVERY_LIMIT
    for v in range(first, fleet.size):
        is_in_ring = np.uint64(distances[v] - inner - 1) < np.uint64(outer - inner)  # One test, not two.
        if not is_in_ring:
            continue
        if wait_costs and least_dissatisfaction(fleet, now + distances[v], ride) > ceiling:
            continue
        if not has_outline(fleet, v, now):
            if obstacle_to_reach(fleet, v, now, trip.last_pickup) != NONE:
                continue
            draw_outline(fleet, v, now)
        if is_stale(fleet, trip):
            trip = new_trip(fleet, now)
        is_ruled_out = has_outline(fleet, v, now) and not may_bid_below(fleet, v, now, trip, limits, ceiling)
        if not is_ruled_out and obstacle_to_reach(fleet, v, now, trip.last_pickup) == NONE:
            return v
    return fleet.size
