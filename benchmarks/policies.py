"""Measure what each addition to the paper's dispatcher gains, and for whom, for the tables of `docs/evidence.md`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from drt_abm import DRTModel, Scenario, load_scenario
from drt_abm.experiments.statistics import mean_interval

EVERY = {"fd_cvs": False}
VARIANTS: dict[str, tuple[dict[str, Any], str]] = {  # Each with the variant that it is compared with.
    "paper": ({}, ""),
    "every shuttle": (EVERY, "paper"),
    "rebalance": (EVERY | {"rebalance": True}, "every shuttle"),
    "best": ({"policy": "best"}, "every shuttle"),
    "meeting points": ({"policy": "best", "meeting_points": True}, "best"),
}


def groups(scenario: Scenario, model: DRTModel) -> dict[str, Any]:
    """Each request's straight-line length, and the zone of its nearest stop or else its fifth of the map."""
    origin, destination = model.day.demand.doors
    km = np.hypot(*(destination - origin).T) / 1000
    length = pd.cut(km, [0, 1, 2, 4, np.inf], labels=["0-1 km", "1-2 km", "2-4 km", "4+ km"], right=False)
    if scenario.stops is not None:
        zone = scenario.stops["zone"].to_numpy()[KDTree(scenario.stops[["x", "y"]]).query(origin)[1]]
        return {"length": length, "zone": np.where(zone == "", "(none)", zone)}
    edges = np.linspace(scenario.nodes["y"].min(), scenario.nodes["y"].max(), 6)[1:-1]
    return {
        "length": length,
        "zone": [f"fifth {k + 1} from the south" for k in edges.searchsorted(origin[:, 1])],
    }


def show(values: pd.Series, digits: int, sign: str = "") -> str:
    mean, _, high, _ = mean_interval(values)
    return f"{mean:{sign},.{digits}f} ± {high - mean:,.{digits}f}"


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenario", type=Path)
parser.add_argument("shuttles", type=int)
parser.add_argument("--replications", type=int, default=30)
parser.add_argument(
    "--only", nargs="+", choices=VARIANTS, default=list(VARIANTS), help="the dispatchers to run"
)
arguments = parser.parse_args()
chosen = {name: VARIANTS[name] for name in arguments.only}
city = load_scenario(arguments.scenario)

runs, shares = [], []
DRTModel(city, seed=0, shuttles=arguments.shuttles, **EVERY).run()  # Fills the routing tables for all.
for k in range(arguments.replications):
    for name, (settings, _) in chosen.items():
        model = DRTModel(city, seed=0, replication=k, shuttles=arguments.shuttles, step_s=1e9, **settings)
        results = model.run()
        assert results.audit.passed, results.audit.problems
        runs.append({"variant": name, "k": k} | results.summary)
        accepted = 100 * (results.trips["status"] != "rejected")
        for kind, labels in groups(city, model).items():
            for label, some in accepted.groupby(np.asarray(labels)):
                shares.append((name, k, kind, label, some.mean(), len(some)))

table = pd.DataFrame(runs).set_index(["variant", "k"])
print(
    "| Dispatcher | Accepted (%) | Gain | Over | Wait (s) | Walk (s) | Door to door (s) | Vehicle km | CPU (s) |"
)
for name, (_, baseline) in chosen.items():
    rows = table.loc[name]
    accepted = rows["acceptance_rate_pct"]
    gain = show(accepted - table.loc[baseline]["acceptance_rate_pct"], 1, "+") if baseline in chosen else ""
    others = [
        show(rows[key], 0) for key in ("mean_wait_s", "mean_walk_s", "mean_door_to_door_s", "vehicle_km")
    ]
    cpu = f"{rows['simulation_cpu_s'].median():.2f}"
    print("|", " | ".join([name, show(accepted, 1), gain, baseline, *others, cpu]), "|")

print("\n| Requests | Number |", " | ".join(chosen), "|")
by_group = pd.DataFrame(shares, columns=["variant", "k", "kind", "label", "accepted", "number"])
for (_, label), rows in by_group.groupby(["kind", "label"]):
    each = rows.pivot(index="k", columns="variant", values="accepted")
    cells = [show(each[name], 1) for name in chosen]
    print("|", " | ".join([str(label), f"{rows['number'].mean():,.0f}", *cells]), "|")
