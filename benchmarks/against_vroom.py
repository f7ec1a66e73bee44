"""Run `plan_bookings` and VROOM on one booked day, under the rules that both have. It needs `pip install pyvroom`.

Every trip is booked ahead, between nodes, with a longest wait and a deadline. Roads have no congestion or jitter,
since VROOM has one time for each pair of places. `docs/evidence.md` has the results.
"""

import argparse
import math
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import vroom
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from drt_abm import DRTModel, Scenario, load_scenario, make_scenario

MAX_WAIT_S, STOP_S, SEATS = 600, 5, 9
DEADLINE_FACTOR, DEADLINE_ALLOWANCE_S = 1.5, 600
"""A rider must arrive within this many direct rides, plus the allowance, of being ready."""
RULES: dict[str, Any] = {
    **{"max_wait_s": MAX_WAIT_S, "boarding_s": STOP_S, "alighting_s": STOP_S, "capacity": SEATS},
    **{"max_delay_s": math.inf, "max_detour_factor": math.inf, "speed_jitter_kmh": 0},
    **{"sa_va": False, "fd_cvs": False},
}
PICKUP, DROPOFF = "pickup", "delivery"


class BookedDay(NamedTuple):
    town: Scenario
    settings: dict[str, Any]
    seconds: np.ndarray
    """[from, to], among the places in use. The rest gives places as its rows."""
    riders: pd.DataFrame
    depots: np.ndarray


Routes = dict[int, list[tuple[str, int]]]
"""By shuttle: the kind of each call, and its rider."""


def booked_day(source: Scenario, speed_share: float, **settings: Any) -> BookedDay:
    """A day's generated trips, on the same roads at a share of their speed, with times in whole seconds."""
    model = DRTModel(source, dynamic_nodes=False, **settings)
    results, nodes = model.run(), pd.Index(source.nodes["node_id"])
    links = source.links[["from_node", "to_node", "length_m"]].assign(
        travel_time_s=np.maximum(np.rint(model.day.conditions.free_flow / 1000 / speed_share), 1)
    )
    links = links.sort_values("travel_time_s", kind="stable").drop_duplicates(["from_node", "to_node"])
    ends = (nodes.get_indexer(links[end]).astype(np.int32) for end in ("from_node", "to_node"))
    graph = csr_array((links["travel_time_s"], tuple(ends)), shape=(len(nodes),) * 2)
    trips, fleet = results.trips[results.trips["direct_s"] > 0], results.fleet[["shuttle_id", "start_node"]]
    named = pd.concat([trips["origin_node"], trips["destination_node"], fleet["start_node"]])
    used, places = np.unique(nodes.get_indexer(named), return_inverse=True)
    origin, destination, depots = np.split(places, [len(trips), 2 * len(trips)])
    seconds = dijkstra(graph, indices=used)[:, used].astype(
        np.uint32, order="C"
    )  # VROOM reads it row by row.
    ready = np.ceil(trips["ready_s"].to_numpy()).astype(int)
    deadline = ready + (DEADLINE_FACTOR * seconds[origin, destination]).astype(int) + DEADLINE_ALLOWANCE_S
    requests = trips[["origin_node", "destination_node"]].assign(
        request_id=range(len(trips)), time_s=0, earliest_pickup_s=ready, latest_dropoff_s=deadline
    )
    fleet = fleet.assign(shift_start_s=model.settings.start_s)
    town = make_scenario(
        nodes=source.nodes[["node_id", "x", "y"]], links=links, requests=requests, fleet=fleet
    )
    riders = pd.DataFrame(
        {"origin": origin, "destination": destination, "ready": ready, "deadline": deadline}
    )
    hours = {name: getattr(model.settings, name) for name in ("start", "end", "seed")}
    return BookedDay(town, RULES | hours, seconds, riders, depots)


def start_s(day: BookedDay) -> int:
    hours, minutes = day.settings["start"].split(":")
    return 3600 * int(hours) + 60 * int(minutes)


def checked(day: BookedDay, routes: Routes) -> dict[str, float]:
    """Drive either side's routes on the matrix, and hold them to the rules."""
    riders, driving_s, served = list(day.riders.itertuples()), 0, []
    for shuttle, route in routes.items():
        here, now, on_board = day.depots[shuttle], start_s(day), set()
        for kind, number in route:
            rider = riders[number]
            place = rider.origin if kind == PICKUP else rider.destination
            leg_s = int(day.seconds[here, place])
            here, now, driving_s = place, max(now + leg_s, rider.ready), driving_s + leg_s
            if kind == PICKUP:
                on_board.add(number)
                assert now <= rider.ready + MAX_WAIT_S and len(on_board) <= SEATS
            else:
                on_board.remove(number)
                served.append(number)
                assert now <= rider.deadline
            now += STOP_S
        assert not on_board
    assert len(served) == len(set(served))
    return {"served_pct": 100 * len(served) / len(riders), "driving_h": driving_s / 3600}


def with_drt_abm(day: BookedDay, **settings: Any) -> dict[str, float]:
    """The time is that of the whole simulated day, with the search."""
    started = time.process_time()
    trips = DRTModel(day.town, **day.settings, **settings).run().trips
    cpu_s, routes = time.process_time() - started, {}
    for shuttle, own in trips[trips["status"] == "served"].groupby("shuttle_id"):
        numbers = own["request_id"].astype(int)
        calls = [(time_s, PICKUP, number) for time_s, number in zip(own["pickup_s"], numbers, strict=True)]
        calls += [(time_s, DROPOFF, number) for time_s, number in zip(own["dropoff_s"], numbers, strict=True)]
        routes[day.town.fleet["shuttle_id"].tolist().index(shuttle)] = [call[1:] for call in sorted(calls)]
    return checked(day, routes) | {"cpu_s": cpu_s}


def with_vroom(day: BookedDay, level: int) -> dict[str, float]:
    problem = vroom.Input()
    problem.set_durations_matrix("car", day.seconds)
    on_duty = vroom.TimeWindow(start_s(day), int(day.riders["deadline"].max()) + STOP_S)
    for shuttle, depot in enumerate(day.depots.tolist()):
        problem.add_vehicle(vroom.Vehicle(shuttle, start=depot, capacity=[SEATS], time_window=on_duty))
    for number, (origin, destination, ready, deadline) in enumerate(day.riders.to_numpy().tolist()):
        pickup, dropoff = (
            vroom.ShipmentStep(
                number, place, default_service=STOP_S, time_windows=[vroom.TimeWindow(ready, last)]
            )
            for place, last in ((origin, ready + MAX_WAIT_S), (destination, deadline))
        )
        problem.add_job(vroom.Shipment(pickup, dropoff, amount=vroom.Amount([1])))
    started = time.process_time()
    solution = problem.solve(exploration_level=level, nb_threads=1)
    cpu_s, steps = time.process_time() - started, solution.routes
    routes = {
        shuttle: list(zip(own["type"], own["id"], strict=True))
        for shuttle, own in steps[steps["type"].isin([PICKUP, DROPOFF])].groupby("vehicle_id")
    }
    return checked(day, routes) | {"cpu_s": cpu_s}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, nargs="?", help="with ridership; the built-in town by default")
    parser.add_argument("--start", default="07:00")
    parser.add_argument("--end", default="09:00")
    parser.add_argument("--shuttles", type=int, default=9)
    parser.add_argument("--speed-share", type=float, default=1, help="of the free-flow speed, on every link")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--levels", type=int, nargs="*", default=[5], help="of VROOM's exploration, 0 to 5")
    parser.add_argument("--efforts", type=int, nargs="*", default=[50], help="values of planning_effort")
    given = parser.parse_args()
    source, rows = load_scenario(given.scenario), []
    for seed in given.seeds:
        day = booked_day(
            source, given.speed_share, start=given.start, end=given.end, shuttles=given.shuttles, seed=seed
        )
        if not rows:
            with_drt_abm(day, plan_bookings=True, planning_effort=1)  # So that loading is not timed.
        sides = {"one at a time": with_drt_abm(day)}
        for effort in given.efforts:
            sides[f"planning_effort={effort}"] = with_drt_abm(day, plan_bookings=True, planning_effort=effort)
        sides |= {f"VROOM, level {level}": with_vroom(day, level) for level in given.levels}
        rows += [
            {"seed": seed, "bookings": len(day.riders), "side": side, **row} for side, row in sides.items()
        ]
    table = pd.DataFrame(rows)
    print(table.round(1).to_string(index=False))
    print(table.drop(columns="seed").groupby("side", sort=False).mean().round(1).to_string())


if __name__ == "__main__":
    main()
