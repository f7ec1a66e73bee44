"""Measure what an assigner and a step of each environment cost, and whether resets keep memory."""

import argparse
import gc
import time
from pathlib import Path

import gymnasium
import pandas as pd

import drt_abm.gym  # noqa: F401 (it registers the environments)
from drt_abm import DRTModel, load_scenario, make_scenario


class SoonestArrival:
    def choose(self, request, offers):
        return min(offers, key=lambda offer: offer.dropoff_s)


def steps_per_second(name: str, act) -> float:
    """In CPU time, over three whole days and their resets."""
    env, steps = gymnasium.make(name, scenario=town, shuttles=20), 0
    for day in range(4):
        if day == 1:  # The first day loads the kernels and fills the routing table.
            started, steps = time.process_time(), 0
        info, is_over = env.reset(seed=day)[1], False
        while not is_over:
            _, _, is_over, _, info = env.step(act(info))
            steps += 1
    return steps / (time.process_time() - started)


def resident_mb() -> float:
    """On Linux."""
    gc.collect()
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--resets", type=int, default=10_000)
resets, town = parser.parse_args().resets, load_scenario()

for fd_cvs in (True, False):
    cpu_s = {"built-in": [], "assigner": []}
    for _ in range(5):
        for name, assigner in zip(cpu_s, (None, SoonestArrival()), strict=True):
            results = DRTModel(town, seed=1, shuttles=20, fd_cvs=fd_cvs, assigner=assigner).run()
            cpu_s[name].append(results.summary["simulation_cpu_s"])
    print(
        f"fd_cvs={fd_cvs}: an assigner's day takes {min(cpu_s['assigner']) / min(cpu_s['built-in']):.1f} times as long"
    )

print(
    f"Dispatch: {steps_per_second('drt_abm/Dispatch-v0', lambda info: info['action_mask'].argmax()):,.0f} steps/s"
)
print(
    f"Rebalance: {steps_per_second('drt_abm/Rebalance-v0', lambda info: [16] * 20):,.0f} steps/s", flush=True
)

street = make_scenario(
    nodes=pd.DataFrame({"node_id": ["a", "b"], "x": [0, 1000], "y": 0}),
    links=pd.DataFrame({"from_node": ["a", "b"], "to_node": ["b", "a"], "length_m": 1000}),
    requests=pd.DataFrame(
        {"request_id": [1, 2], "time_s": [0, 60], "origin_node": "a", "destination_node": "b"}
    ),
)
env = gymnasium.make("drt_abm/Dispatch-v0", scenario=street, shuttles=2)
for reset in range(1, resets + 1):
    env.step(env.reset()[1]["action_mask"].argmax())
    if reset % max(resets // 10, 1) == 0:
        print(f"{reset:,} resets: {resident_mb():.1f} MB", flush=True)
