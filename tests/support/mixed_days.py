"""Seeded mornings in a small town that mix every rule of a real service."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from drt_abm import DRTModel
from tests.support.streets import ask, incident, random_roads, roads, town

H = 3600
OPENS_S, CLOSES_S = 6 * H, 9 * H
NODES, CENTRE, SIDE_M = 25, 12, 1600
SPUR = 25
"""A node at the end of a long dead end, where no trip and no depot is."""


@dataclass(frozen=True)
class Day:
    network: dict
    requests: list
    fleet: list
    tables: dict
    settings: dict
    incidents: list = field(default_factory=list)
    removals: list = field(default_factory=list)
    """Pairs of a time and a vehicle's number."""

    def scenario(self):
        tables = {name: rows for name, rows in (self.tables | {"incidents": self.incidents}).items() if rows}
        return town(self.requests, self.fleet, self.network, **tables)

    def run(self, **settings):
        model = DRTModel(self.scenario(), **self.settings | settings)
        for time_s, vehicle in self.removals:
            model.advance_to(max(time_s, model.now_s))
            model.vehicles[vehicle].remove()
        return model.run()


def pick(rng, *options):
    return options[rng.integers(len(options))]


def mixed_day(seed, surprises):
    """Without `surprises`, the dispatcher knows all that will happen on the roads, and every rider turns up."""
    rng = np.random.default_rng(seed)
    network, fleet = _network(rng), mixed_fleet(rng, has_vans=seed % 3 == 0)
    depots = [
        {"node_id": node, "plugs": pick(rng, 1, 2)} for node in sorted({row["start_node"] for row in fleet})
    ]
    stops = [
        {"stop_id": k, "x": x, "y": y, "boardings": rng.uniform(0, 400)}
        for k, (x, y) in enumerate(rng.uniform(0, SIDE_M, (30, 2)))
    ]
    profile = {"hour": range(24), "weekday": rng.choice([0, 0.02, 0.1], 24)}
    requests = [mixed_request(rng, surprises, at_doors=True) for _ in range(pick(rng, 25, 70))]
    tables = {"depots": depots, "stops": stops, "profile": profile}
    settings = mixed_settings(rng) | {"seed": seed}
    settings["meeting_points"] = seed % 5 == 1 and not settings["stop_based"]
    day = Day(network, requests, fleet, tables, settings)
    if pick(rng, True, False):
        day = replace(day, incidents=_incidents(rng, network, surprises))
    if not surprises:
        return day
    network["nodes"]["stop_only"] = (network["nodes"]["node_id"] == CENTRE) & (seed % 4 == 1)
    unforeseen = {"speed_jitter_kmh": pick(rng, 0, 5), "ca_pp": pick(rng, True, True, False)}
    unforeseen["ca_pp_rule"] = pick(rng, *["link_time"] * 5, "as_printed")
    removals = [(int(rng.integers(OPENS_S, CLOSES_S)), 1)] if pick(rng, True, False) else []
    return replace(day, settings=day.settings | unforeseen, removals=removals)


def _network(rng):
    grid, spur = random_roads(rng), roads({SPUR: (-9000, 0)}, [(0, SPUR, 9000, 36), (SPUR, 0, 9000, 36)])
    return {name: pd.concat([grid[name], spur[name]], ignore_index=True) for name in grid}


def _incidents(rng, network, surprises):
    """Those that are no surprise have begun before anyone books."""
    rows = []
    for link in network["links"].iloc[rng.choice(len(network["links"]), 12, replace=False)].itertuples():
        end_s = int(rng.integers(OPENS_S, CLOSES_S))
        start_s = end_s - int(rng.integers(30, 2400)) if surprises else 0
        rows.append(incident(link.from_node, link.to_node, start_s, end_s, pick(rng, 0, 0, 5, 80)))
    return rows


def mixed_fleet(rng, has_vans):
    rows, depots = [], rng.integers(NODES, size=2).tolist()
    for number in range(rng.integers(2, 5)):
        vehicle = {
            "vehicle_id": f"v{number}",
            "start_node": pick(rng, *depots),
            "capacity": pick(rng, 1, 3, 6),
            "wheelchair_spaces": pick(rng, 0, 1, 2),
            "range_km": pick(rng, np.nan, 8, 15, 30) if has_vans else np.nan,
        }
        start_s, change_s, end_s = (int(hour * H + rng.integers(-1200, 1200)) for hour in (6, 7.5, 9))
        two_shifts = [(start_s, change_s), (change_s + pick(rng, 0, 600), end_s)]
        for start, end in pick(rng, [(0, math.inf)], [(start_s, end_s)], two_shifts):
            row = vehicle | {"shift_start_s": start, "shift_end_s": end}
            if pick(rng, True, False):
                earliest_s = int(rng.integers(max(start, OPENS_S), min(end, CLOSES_S) - 1200))
                row |= {"break_s": pick(rng, 300, 900), "break_earliest_s": earliest_s}
                row["break_latest_s"] = earliest_s + pick(rng, 0, 300, 1200)
            rows.append(row)
    return rows


def mixed_request(rng, surprises, at_doors):
    wanted_s, party = int(rng.integers(OPENS_S + 900, CLOSES_S)), pick(rng, 1, 1, 1, 2, 3)
    ends = rng.choice(NODES, 2, replace=False).tolist()
    if at_doors and rng.random() < 0.3:
        ends = [tuple(door) for door in rng.uniform(0, SIDE_M, (2, 2)).tolist()]
    wanted_as = pick(rng, None, None, None, "earliest_pickup_s", "earliest_pickup_s", "arrive_by_s")
    time_s = wanted_s - (int(rng.integers(60, 2 * H)) if wanted_as else 0)
    more = {"party_size": party, "wheelchairs": int(rng.random() < 0.15)}
    more["no_show"] = bool(rng.random() < 0.1) and surprises
    if wanted_as:
        more[wanted_as] = wanted_s
    if rng.random() < 0.15:
        more["latest_dropoff_s"] = wanted_s + int(rng.integers(400, 1200))
    if rng.random() < 0.15:
        more["cancel_s"] = int(rng.integers(time_s, wanted_s + 300))
    return ask(time_s, *ends, **more)


def mixed_settings(rng):
    choices = {
        "policy": ["paper", "best"],
        "fd_cvs": [False, True],
        "candidates": [1, 3],
        "sa_va": [True, True, False],
        "stop_based": [False, False, True],
        "dynamic_nodes": [True, True, False],
        "stop_s": [0, 30],
        "boarding_s": [0, 7],
        "alighting_s": [0, 4],
        "wheelchair_s": [0, 120],
        "max_wait_s": [200, 600, 600, math.inf],
        "max_delay_s": [60, 300, math.inf],
        "max_detour_factor": [1, 1.5, 1.5, math.inf],
        "detour_allowance_s": [30, 300],
        "pickup_window_s": [0, 300, math.inf, math.inf],
        "dropoff_window_s": [60, 300, math.inf, math.inf],
        "patience_s": [300, math.inf, math.inf],
        "never_reject": [False, False, False, True],
        "charger_kw": [11, 50],
        "rebalance_interval_s": [60, 120],
        "reoptimise_interval_s": [60, 200],
    }
    fixed = {"start": "06:00", "end": "09:00", "speed_jitter_kmh": 0, "look_ahead": True}
    return fixed | {key: pick(rng, *options) for key, options in choices.items()}
