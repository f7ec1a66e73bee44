"""These helpers build small towns in which every time can be worked out by hand."""

import math

import numpy as np
import pandas as pd

from drt_abm import DRTModel, make_scenario
from drt_abm.roads import row_cache, table

EXACT = {"speed_jitter_kmh": 0, "boarding_s": 0, "alighting_s": 0, "seed": 0}
NO_LIMITS = dict.fromkeys(("max_wait_s", "max_delay_s", "max_detour_factor"), math.inf)


def street(nodes=11):
    """Return nodes 0, 1, ... a kilometre apart on a two-way street. Each link takes 100 s."""
    pairs = [pair for a in range(nodes - 1) for pair in ((a, a + 1), (a + 1, a))]
    return roads({node: (1000 * node, 0) for node in range(nodes)}, [(a, b, 1000, 36) for a, b in pairs])


def roads(places, links):
    """Return the tables of nodes and links for places by id, and links as (from, to, metres, km/h)."""
    return {
        "nodes": pd.DataFrame([(id, *xy) for id, xy in places.items()], columns=["node_id", "x", "y"]),
        "links": pd.DataFrame(links, columns=["from_node", "to_node", "length_m", "speed_kmh"]),
    }


def ask(time_s, origin, destination, **more):
    """Return a row of requests. An end is a node, or an x and a y."""
    row = {"time_s": time_s, **more}
    for end, place in (("origin", origin), ("destination", destination)):
        row |= (
            {f"{end}_x": place[0], f"{end}_y": place[1]}
            if isinstance(place, tuple)
            else {f"{end}_node": str(place)}
        )
    return row


def incident(a, b, start_s, end_s, speed_kmh=0):
    """Return a row of incidents, which by default is a closure."""
    return {"from_node": a, "to_node": b, "start_s": start_s, "end_s": end_s, "speed_kmh": speed_kmh}


def slow_hour(hour):
    """Return the tables that make every link of `street()` take 200 s in this hour."""
    stops = [{"stop_id": k, "x": 500 + 1000 * k, "y": 0, "boardings": 100} for k in range(10)]
    return {"stops": stops, "profile": {"hour": [hour], "weekday": [1.0]}}


def town(requests, fleet=(0,), network=None, transit=None, about=None, **tables):
    """Make a scenario. `fleet` lists start nodes, or rows. Requests and shuttles are numbered from 0."""
    fleet = pd.DataFrame([row if isinstance(row, dict) else {"start_node": row} for row in fleet])
    rows = pd.DataFrame(requests or [ask(0, 0, 1)]).iloc[: len(requests)]
    return make_scenario(
        **(network or street()),
        requests=rows.reset_index(names="request_id"),
        fleet=fleet.reset_index(names="shuttle_id"),
        transit=transit,
        **(about or {}),
        **{name: pd.DataFrame(table) for name, table in tables.items()},
    )


def simulate(scenario, **settings):
    """Run a day without jitter or boarding times, and check that its audit finds nothing."""
    results = DRTModel(scenario, **EXACT | settings).run()
    assert results.audit.problems == ()
    return results


def times(results):
    """Return each request's pickup and drop-off, or its reason."""
    return [trip.reason or (trip.pickup_s, trip.dropoff_s) for trip in results.trips.itertuples()]


def random_roads(rng, side=5):
    """Return an uneven grid whose links have their own times, so that no paths tie. Some streets are one-way."""
    places = {
        n: (400 * (n % side) + rng.uniform(-90, 90), 400 * (n // side) + rng.uniform(-90, 90))
        for n in range(side**2)
    }
    pairs = [(n, n + 1) for n in places if (n + 1) % side] + [(n, n + side) for n in range(side**2 - side)]
    pairs += [(b, a) for a, b in pairs if rng.random() < 0.7 or b == a + side or a < side]
    tables = roads(places, [(a, b, math.dist(places[a], places[b]), np.nan) for a, b in pairs])
    tables["links"]["travel_time_s"] = rng.integers(20_000, 90_000, len(pairs)) / 1000
    return tables


def random_requests(rng, count, nodes=25, span_s=1800):
    """Return requests between distinct nodes, with parties, deadlines and trips booked ahead."""
    rows = []
    for time_s in np.sort(rng.integers(0, span_s * 1000, count)).tolist():
        time_s /= 1000
        origin, destination = rng.choice(nodes, 2, replace=False).tolist()
        ahead = rng.integers(60, 400) if rng.random() < 0.15 else np.nan
        latest = rng.integers(400, 700) if rng.random() < 0.2 else np.nan
        more = {"earliest_pickup_s": time_s + ahead, "latest_dropoff_s": time_s + latest}
        rows.append(ask(time_s, origin, destination, party_size=rng.choice([1, 1, 1, 2, 3]), **more))
    return rows


def route_as_on_a_large_network(monkeypatch):
    """Have times worked out one by one, in so few rows that most make way for others."""
    monkeypatch.setattr(table, "_WHOLE_ROW_NODES", 0)
    monkeypatch.setattr(row_cache, "_BYTES", 0)
    monkeypatch.setattr(row_cache, "_FEWEST_ROWS", 5)
