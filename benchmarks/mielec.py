"""Run MATSim's Mielec example under rules near its own. `docs/evidence.md` says how to import it and what differs."""

import argparse
import gzip
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from drt_abm import DRTModel, Scenario, load_scenario, make_scenario

# From the example's mielec_drt_config.xml.
STOP_S, MAX_WAIT_S, ALPHA, BETA_S = 60, 600, 1.3, 400
SHARED: dict[str, Any] = {
    **{"boarding_s": STOP_S, "alighting_s": STOP_S, "speed_jitter_kmh": 0, "fd_cvs": False, "seed": 0},
    **dict.fromkeys(["max_wait_s", "max_delay_s", "detour_allowance_s"], float("inf")),
}


def on_links(town: Scenario, folder: Path) -> Scenario:
    """MATSim's shuttles must drive a rider's link to reach its end. So each link gets a stop-only end of its own."""
    assert town.requests is not None
    ids = [link.get("id") for link in ElementTree.parse(folder / "network.xml").iter("link")]
    links = town.links.assign(stop=[f"end of {id}" for id in ids])
    with gzip.open(folder / "plans_only_drt_1.0.xml.gz") as file:
        people = ElementTree.parse(file).findall("person")
    ends = {p.get("id"): [f"end of {act.get('link')}" for act in p.iter("activity")] for p in people}
    requests = town.requests[["request_id", "time_s"]].copy()
    requests[["origin_node", "destination_node"]] = [ends[id] for id in requests["request_id"]]
    stops = town.nodes.set_index("node_id").loc[links["to_node"]].reset_index(drop=True)
    into, onward = links.assign(to_node=links["stop"]), links.assign(from_node=links["stop"], length_m=0)
    return make_scenario(
        nodes=pd.concat([town.nodes, stops.assign(node_id=links["stop"], stop_only=True)]),
        links=pd.concat([links, into, onward]).drop(columns="stop"),
        requests=requests,
        fleet=town.fleet,
    )


def with_deadlines(town: Scenario) -> Scenario:
    """MATSim limits the time from request to arrival, which here is each request's `latest_dropoff_s`."""
    assert town.requests is not None
    direct_s = DRTModel(town, **SHARED).run().trips.set_index("request_id")["direct_s"].fillna(0)
    allowed_s = ALPHA * town.requests["request_id"].map(direct_s) + BETA_S
    return replace(town, requests=town.requests.assign(latest_dropoff_s=town.requests["time_s"] + allowed_s))


def measure(town: Scenario, **rules: Any) -> dict[str, float]:
    """MATSim's wait runs to the end of the pickup stop, and ours to its start, so the stop changes sides."""
    results = DRTModel(town, **SHARED | rules).run()
    assert results.audit.passed
    served, wait_s, ride_s = (results.summary[key] for key in ("served", "mean_wait_s", "mean_ride_s"))
    return {
        "served": served,
        "wait_s": wait_s + STOP_S,
        "ride_s": ride_s - STOP_S,
        "total_s": wait_s + ride_s,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, help="the imported folder")
    parser.add_argument("source", type=Path, help="the folder of MATSim's own files")
    arguments = parser.parse_args()
    at_nodes = load_scenario(arguments.scenario)
    at_links = on_links(at_nodes, arguments.source)
    matsim = {"sa_va": False, "max_wait_s": MAX_WAIT_S - STOP_S}
    rules: dict[str, tuple[Scenario, dict[str, Any]]] = {
        "MATSim's rules, on links": (with_deadlines(at_links), matsim),
        "MATSim's rules, at nodes": (with_deadlines(at_nodes), matsim),
        "SA-VA with no limits, on links": (at_links, {}),
    }
    rows = {
        f"{name}, rebalance={rebalance}": measure(town, rebalance=rebalance, **own)
        for name, (town, own) in rules.items()
        for rebalance in (False, True)
    }
    print(pd.DataFrame(rows).T.round().astype(int).to_string())
