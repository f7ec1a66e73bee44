"""A shuttle's drive is timed link by link when it starts or changes, and so costs only one event."""

import numpy as np

from drt_abm.engine.jit.compiled import inline, kernel
from drt_abm.fleet.state import Fleet, grow_drives, grow_halts, grow_legs, grow_log, is_electric
from drt_abm.roads.graph import SHORTEST
from drt_abm.roads.incidents import crossing_time, has_incidents, jittered, opening_time
from drt_abm.roads.time_dependent import layer_at
from drt_abm.roads.travel import step_time


@inline
def uniform(key: int, v: int, count: int) -> float:
    """Return a draw from [-1, 1) that depends on its arguments alone, by the SplitMix64 mixing function."""
    z = np.uint64(key) + np.uint64((v << 32) + count) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**52 - 1


@kernel
def allow_for_slowdowns(fleet: Fleet, v: int, k: int) -> None:
    """Time step `k` of the drive with the slowdowns that have begun by now."""
    roads, shuttle, step = fleet.roads, fleet.shuttles[v], fleet.drives[v, k]
    entered = fleet.drives[v, k - 1].exit if k else shuttle.depart
    start, end = roads.places[fleet.drives[v, k - 1].place if k else shuttle.place], roads.places[step.place]
    step.exit = entered + crossing_time(roads, step.link, start, end, entered, step.usual, step.jitter_kmh)
    if roads.heeds_speeds:
        step.expected = crossing_time(roads, step.link, start, end, entered, step.planned, 0.0)


@kernel
def extend_drive(fleet: Fleet, v: int, steps: int, now: int) -> bool:
    """Add the route that was found last to the drive. Return False if a closed link cuts it short."""
    roads, parameters, shuttle = fleet.roads, fleet.parameters, fleet.shuttles[v]
    if shuttle.steps + steps > fleet.drives.shape[1]:
        grow_drives(fleet, shuttle.steps + steps)
    layer, start = layer_at(roads, now), roads.places[shuttle.anchor]
    shuttle.drive_key = roads.layers[layer].key
    for onward in roads.route[:steps]:
        step = fleet.drives[v, shuttle.steps]
        link = roads.links[layer, onward.link]
        end = roads.places[onward.place]
        is_hit = has_incidents(roads, onward.link)
        if is_hit and start.link < 0 and opening_time(roads, onward.link, shuttle.until) > shuttle.until:
            return False
        step.link, step.place, step.length = onward.link, onward.place, 0
        step.jitter_kmh = parameters.jitter_kmh * uniform(
            parameters.jitter_key, v, shuttle.odometer + shuttle.steps
        )
        step.planned = step.expected = step_time(start, end, link.planned)
        step.usual = step_time(start, end, jittered(link.actual, link.speed_kmh, step.jitter_kmh))
        step.exit = shuttle.until + step.usual
        if is_hit:
            allow_for_slowdowns(fleet, v, shuttle.steps)
        if is_electric(shuttle):
            step.length = step_time(start, end, roads.links[SHORTEST, onward.link].planned)
        shuttle.until = step.exit
        shuttle.steps += 1
        start = end
    return True


@kernel
def meets_incident(fleet: Fleet, v: int, now: int) -> bool:
    """Return whether an incident that starts now is on a located shuttle's drive, and lasts until it comes."""
    roads, shuttle = fleet.roads, fleet.shuttles[v]
    for k in range(max(shuttle.begun - 1, 0), shuttle.steps):
        link, entered = fleet.drives[v, k].link, fleet.drives[v, k - 1].exit if k else shuttle.depart
        for incident in roads.incidents[roads.first_incident[link] : roads.first_incident[link + 1]]:
            if incident.start == now and incident.end > entered:
                return True
    return False


@kernel
def finish_drive(fleet: Fleet, v: int) -> None:
    """Log the drive, and leave the shuttle standing at its end."""
    shuttle, drives, places = fleet.shuttles[v], fleet.drives, fleet.roads.places
    if fleet.leg_count == len(fleet.legs):
        grow_legs(fleet, fleet.leg_count + 1)
    if fleet.log_count + shuttle.steps > len(fleet.log):
        grow_log(fleet, fleet.log_count + shuttle.steps)
    leg, log = fleet.legs[fleet.leg_count], fleet.log
    leg.shuttle, leg.shift, leg.origin = v, shuttle.shift, shuttle.place
    leg.depart, leg.arrive = shuttle.depart, shuttle.until
    leg.onboard, leg.purpose, leg.steps, leg.distance_m = shuttle.load, shuttle.purpose, shuttle.steps, 0.0
    for k in range(shuttle.steps):
        step, logged = drives[v, k], log[fleet.log_count + k]
        logged.link, logged.place, logged.elapsed = step.link, step.place, step.exit - shuttle.depart
        reached = places[step.place].share if places[step.place].link >= 0 else 1.0
        leg.distance_m += fleet.roads.length_m[step.link] * (reached - places[shuttle.place].share)
        shuttle.place = step.place
    fleet.leg_count += 1
    fleet.log_count += shuttle.steps
    shuttle.odometer += shuttle.steps
    shuttle.steps = shuttle.begun = 0


@kernel
def log_halt(fleet: Fleet, v: int, kind: int, start: int, end: int, rider: int, charged: int) -> None:
    """Log a no-show, a break, a charge or a removal, at the place where the shuttle stands."""
    if fleet.halt_count == len(fleet.halts):
        grow_halts(fleet, fleet.halt_count + 1)
    halt, shuttle = fleet.halts[fleet.halt_count], fleet.shuttles[v]
    halt.kind, halt.shift, halt.place = kind, shuttle.shift, shuttle.place
    halt.start, halt.end, halt.rider, halt.charged = start, end, rider, charged
    fleet.halt_count += 1
