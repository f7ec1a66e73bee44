"""Time one run of RidePy's compiled back end on a scenario folder, in RidePy's own environment."""

import csv
import json
import sys
import time
import tomllib
from pathlib import Path
from statistics import fmean

from ridepy.data_structures_cython import TransportationRequest
from ridepy.fleet_state import SlowSimpleFleetState
from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
from ridepy.util.spaces_cython import Graph
from ridepy.vehicle_state_cython import VehicleState

folder = Path(sys.argv[1])
max_wait_s = tomllib.loads((folder / "scenario.toml").read_text())["max_wait_s"]


def read(name: str, *columns: str) -> list[tuple[float, ...]]:
    with (folder / f"{name}.csv").open(newline="") as file:
        return [tuple(float(row[column]) for column in columns) for row in csv.DictReader(file)]


links = read("links", "from_node", "to_node", "length_m", "speed_kmh")
streets = {(int(a), int(b)): length * 3.6 / speed for a, b, length, speed in links if a < b}
if 2 * len(streets) != len(links):
    sys.exit("RidePy's compiled graph is undirected, so every street must be two-way.")
nodes = [int(node) for (node,) in read("nodes", "node_id")]
fleet = read("fleet", "shuttle_id", "start_node", "capacity")
rows = read("requests", "request_id", "time_s", "origin_node", "destination_node", "latest_dropoff_s")

started = time.process_time()
space = Graph(nodes, list(streets), list(streets.values()))
state = SlowSimpleFleetState(
    initial_locations={int(shuttle): int(node) for shuttle, node, _ in fleet},
    seat_capacities={int(shuttle): int(seats) for shuttle, _, seats in fleet},
    vehicle_state_class=VehicleState,
    space=space,
    dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(space.loc_type),
)
requests = [
    TransportationRequest(int(request), at, int(origin), int(destination), at, at + max_wait_s, at, latest)
    for request, at, origin, destination, latest in rows
]
set_up_s = time.process_time() - started
events = list(state.simulate(requests))
cpu_s = time.process_time() - started

asked, picked_up, delivered = (
    {event["request_id"]: event["timestamp"] for event in events if event["event_type"] == kind}
    for kind in ("RequestSubmissionEvent", "PickupEvent", "DeliveryEvent")
)
row = {
    "requests": len(asked),
    "acceptance_rate_pct": 100 * len(delivered) / len(asked),
    "mean_wait_s": fmean(picked_up[request] - asked[request] for request in delivered),
    "mean_ride_s": fmean(delivered[request] - picked_up[request] for request in delivered),
}
print(json.dumps(row | {"cpu_s": cpu_s, "set_up_s": set_up_s}))
