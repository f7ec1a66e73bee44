"""Find the fleet that serves 95% within the limits under policy=best, and what each assumption adds to it.

    python benchmarks/assumptions.py SCENARIO [DAYS]

Each row changes one thing from the paper's assumptions, and all rows meet the same days. The answer is that of
`drt-abm size-fleet` wherever service grows with the fleet, but takes fewer runs, since each search starts at a guess.
"""

import math
import sys
from typing import Any

import pandas as pd

from drt_abm import DRTModel, Scenario, load_scenario
from drt_abm.settings import SERVICES

TARGET_PCT = 95
FIRST_GUESS = 28
STEEPNESS = 4
"""For a guess only: the odds of a miss fall with about this power of the fleet."""
KPIS = ["served_in_limits_pct", "on_time_pct", "mean_wait_s", "riders_per_revenue_hour"]
PARTS = {
    "Time at each halt": ["stop_s"],
    "Windows around the promised times": ["pickup_window_s", "dropoff_window_s"],
    "Booking ahead": ["prebooked_share"],
    "Wheelchairs": ["wheelchair_share"],
    "Cancellations and no-shows": ["cancellation_share", "no_show_share"],
}
CASES: dict[str, dict[str, Any]] = {
    "The paper's assumptions": {},
    "service=typical": {"service": "typical"},
    **{name: {key: SERVICES["typical"][key] for key in keys} for name, keys in PARTS.items()},
    "Calling at the nearer junction": {"dynamic_nodes": False},
}


def mean_day(scenario: Scenario, days: int, **settings: Any) -> pd.Series:
    summaries = [
        DRTModel(scenario, policy="best", replication=k, **settings).run().summary for k in range(days)
    ]
    if problems := [summary["audit_problems"] for summary in summaries if not summary["audit_passed"]]:
        sys.exit(f"A run with {settings} failed its audit: {problems[0]}")
    return pd.DataFrame(summaries)[KPIS].mean()


def smallest_fleet(scenario: Scenario, days: int, size: int, settings: dict[str, Any]) -> dict[str, Any]:
    """A fleet that reaches the target while one shuttle fewer does not."""
    tried: dict[int, pd.Series] = {}
    too_few, enough = 0, math.inf
    while enough - too_few > 1:
        tried[size] = mean_day(scenario, days, shuttles=size, **settings)
        served_pct = tried[size][KPIS[0]]
        too_few, enough = (too_few, size) if served_pct >= TARGET_PCT else (size, enough)
        if too_few > 5000:
            sys.exit(f"No fleet reaches {TARGET_PCT}% with {settings}. drt-abm size-fleet says why.")
        odds = (100.1 - served_pct) / (served_pct + 0.1) * TARGET_PCT / (100 - TARGET_PCT)
        size = int(min(max(round(size * odds ** (1 / STEEPNESS)), too_few + 1), enough - 1))
    one_fewer_pct = tried[too_few][KPIS[0]] if too_few else 0
    return {"shuttles": enough, "with one fewer": one_fewer_pct, **tried[int(enough)]}


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    town, days, guess = load_scenario(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 3, FIRST_GUESS
    for name, settings in CASES.items():
        row = smallest_fleet(town, days, guess, settings)
        guess = guess if settings else row["shuttles"]
        print(
            f"{name} {settings}:", ", ".join(f"{key} {value:.4g}" for key, value in row.items()), flush=True
        )
