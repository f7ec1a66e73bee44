"""Solve Cordeau's (2006) dial-a-ride instances by `plan_bookings`, and check the plans apart from the product.

Give a folder with the instances and `optimal.csv` (instance, optimal). `docs/evidence.md` has the results.
"""

import argparse
import math
import time
from collections.abc import Iterator
from itertools import pairwise, permutations
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from drt_abm import DRTModel, Scenario, make_scenario

MINUTE_S = 60
UNIT_M = 1000
DEPOT = 0
_ROUNDING = 1e-9


class Stop(NamedTuple):
    """Times are minutes, and a unit of distance takes one."""

    x: float
    y: float
    service: float
    load: int
    earliest: float
    latest: float


class Instance(NamedTuple):
    """Stop 0 is the depot. Rider `k`, from 1, boards at stop `k` and alights at stop `riders + k`."""

    vehicles: int
    riders: int
    longest_route: float
    seats: int
    longest_ride: float
    stops: list[Stop]

    def distance(self, one: int, other: int) -> float:
        return math.dist(self.stops[one][:2], self.stops[other][:2])


Route = list[tuple[float, int]]
"""When service begins at each stop, in minutes, and the stop."""


def read_instance(path: Path) -> Instance:
    head, *rows = ([float(cell) for cell in line.split()] for line in path.read_text().strip().splitlines())
    vehicles, calls, longest_route, seats, longest_ride = head
    stops = [Stop(x, y, service, int(load), *window) for _, x, y, service, load, *window in rows]
    return Instance(int(vehicles), int(calls) // 2, longest_route, int(seats), longest_ride, stops)


def as_scenario(instance: Instance) -> tuple[Scenario, dict[str, Any]]:
    """A road joins every two stops. The longest route is a shift of that length, as the depot's window has it."""
    riders, stops = instance.riders, instance.stops[: 2 * instance.riders + 1]
    (service,) = {stop.service for stop in stops[1:]}
    nodes = pd.DataFrame(
        [(number, stop.x * UNIT_M, stop.y * UNIT_M) for number, stop in enumerate(stops)],
        columns=["node_id", "x", "y"],
    )
    ways = [(a, b, instance.distance(a, b)) for a, b in permutations(range(len(stops)), 2)]
    links = pd.DataFrame(  # Times are rounded up to the engine's milliseconds, so that no plan gains by it.
        [(a, b, length * UNIT_M, math.ceil(length * MINUTE_S * 1000) / 1000) for a, b, length in ways],
        columns=["from_node", "to_node", "length_m", "travel_time_s"],
    )
    requests = pd.DataFrame(
        {
            "request_id": k,
            "time_s": 0,
            "origin_node": k,
            "destination_node": riders + k,
            "party_size": stops[k].load,
            "earliest_pickup_s": stops[k].earliest * MINUTE_S,
            "latest_pickup_s": stops[k].latest * MINUTE_S,
            "earliest_dropoff_s": stops[riders + k].earliest * MINUTE_S,
            "latest_dropoff_s": stops[riders + k].latest * MINUTE_S,
        }
        for k in range(1, riders + 1)
    )
    shift = {"start_node": DEPOT, "shift_start_s": 0, "shift_end_s": instance.longest_route * MINUTE_S}
    fleet = pd.DataFrame({"shuttle_id": range(instance.vehicles), "capacity": instance.seats, **shift})
    settings = {
        **dict.fromkeys(("boarding_s", "alighting_s"), service * MINUTE_S),
        **dict.fromkeys(("max_wait_s", "max_delay_s", "max_detour_factor"), math.inf),
        "max_ride_s": (instance.longest_ride + service) * MINUTE_S,  # Our ride includes boarding.
        **{"start": "00:00", "end": "24:00", "speed_jitter_kmh": 0, "sa_va": False, "plan_bookings": True},
    }
    return make_scenario(nodes=nodes, links=links, requests=requests, fleet=fleet), settings


def routes_driven(instance: Instance, trips: pd.DataFrame) -> list[Route]:
    """From the times at which the simulated shuttles really served the riders."""
    routes: dict[str, Route] = {}
    served = trips.loc[trips["status"] == "served", ["shuttle_id", "request_id", "pickup_s", "dropoff_s"]]
    for shuttle, rider, pickup_s, dropoff_s in served.itertuples(index=False):
        calls = [(pickup_s / MINUTE_S, int(rider)), (dropoff_s / MINUTE_S, instance.riders + int(rider))]
        routes.setdefault(shuttle, []).extend(calls)
    return [sorted(route) for route in routes.values()]


def faults_in(instance: Instance, routes: list[Route]) -> Iterator[str]:
    """Cordeau's rules, on exact distances. This uses nothing of the product."""
    if len(routes) > instance.vehicles:
        yield "too many vehicles"
    if sorted(number for route in routes for _, number in route) != list(range(1, 2 * instance.riders + 1)):
        yield "not every stop is made once"
    for route in routes:
        here, free_at, load, boarded = DEPOT, 0.0, 0, {}
        for begins, number in route:
            stop = instance.stops[number]
            if begins < free_at + instance.distance(here, number) - _ROUNDING:
                yield f"stop {number} cannot be reached in time"
            if not stop.earliest - _ROUNDING <= begins <= stop.latest + _ROUNDING:
                yield f"stop {number} is outside its window"
            here, free_at, load = number, begins + stop.service, load + stop.load
            if load > instance.seats:
                yield f"too few seats at stop {number}"
            if number <= instance.riders:
                boarded[number] = free_at
            elif (
                begins - boarded.pop(number - instance.riders, -math.inf) > instance.longest_ride + _ROUNDING
            ):
                yield f"the ride to stop {number} is too long, or never began"
        if free_at + instance.distance(here, DEPOT) > instance.longest_route + _ROUNDING:
            yield "a route ends too late"


def length_of(instance: Instance, routes: list[Route]) -> float:
    tours = ([DEPOT, *(number for _, number in route), DEPOT] for route in routes)
    return sum(instance.distance(a, b) for tour in tours for a, b in pairwise(tour))


def solve(instance: Instance, tries: int, seed: int) -> dict[str, Any]:
    """The time is that of the whole simulated day, with the search."""
    town, settings = as_scenario(instance)
    model = DRTModel(town, **settings, planning_effort=max(tries // instance.riders, 1), seed=seed)
    started = time.process_time()
    trips = model.run().trips
    cpu_s, routes = time.process_time() - started, routes_driven(instance, trips)
    faults = "; ".join(faults_in(instance, routes))
    return {"length": length_of(instance, routes), "cpu_s": cpu_s, "faults": faults}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("instances", nargs="*", help="such as a2-16; all by default")
    parser.add_argument("--tries", type=int, default=20_000, help="of the search, for each instance")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    optimal = pd.read_csv(arguments.folder / "optimal.csv", index_col="instance")["optimal"]
    instances = {
        name: read_instance(arguments.folder / f"{name}.txt") for name in arguments.instances or optimal.index
    }
    solve(next(iter(instances.values())), 1, 0)  # So that loading the kernels is not timed.
    rows = {name: solve(instance, arguments.tries, arguments.seed) for name, instance in instances.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").assign(optimal=optimal)
    table["gap_pct"] = 100 * (table["length"] / table["optimal"] - 1)
    print(table.round(2).to_string())
    print(f"Mean gap {table['gap_pct'].mean():.2f}%, in {table['cpu_s'].mean():.1f} s of CPU each.")
    if (table["faults"] != "").any():
        raise SystemExit("Some plans break Cordeau's rules.")


if __name__ == "__main__":
    main()
