"""Compare the journey search's answers and speed with a plain search on a time-expanded NetworkX graph."""

import argparse
import datetime
import sys
import time
from pathlib import Path

import numpy as np

from drt_abm import Settings, load_scenario
from drt_abm.scenario.projection import to_xy
from drt_abm.transit.journeys import find_journeys

sys.path.append(str(Path(__file__).parents[1]))
from tests.support.transit import DAY, TimeExpanded, later, runs_of_feed

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenario", type=Path, help="a scenario folder that was imported from the feeds")
parser.add_argument("feeds", type=Path, nargs="+")
parser.add_argument("--date", type=datetime.date.fromisoformat, required=True, help="the import's day")
parser.add_argument("--hours", type=float, nargs=2, default=(13, 15), help="when riders set out")
parser.add_argument("--journeys", type=int, default=10_000)
parser.add_argument("--checked", type=int, default=50, help="how many of them NetworkX also finds")
arguments = parser.parse_args()

scenario = load_scenario(arguments.scenario)
settings = Settings()
rng = np.random.default_rng(0)
stops = scenario.transit.stops[["x", "y"]].to_numpy()
origins, destinations = rng.choice(stops, (2, arguments.journeys)) + rng.normal(
    0, 200, (2, arguments.journeys, 2)
)
start_s = rng.integers(*(round(hour * 3600) for hour in arguments.hours), arguments.journeys)

find_journeys(load_scenario(), settings, origins[:1], destinations[:1], start_s[:1])  # Compile, if need be.
began = time.process_time()
found = find_journeys(scenario, settings, origins, destinations, start_s)
our_s = time.process_time() - began
print(f"{arguments.journeys:,} journeys in {our_s:.1f} s of CPU; {(found.rides > 0).mean():.0%} use a route.")


def place(lon: float, lat: float) -> tuple[float, ...]:
    return tuple(map(float, to_xy(scenario.crs, lon, lat)))


runs = [run for feed in arguments.feeds for run in runs_of_feed(feed, arguments.date, place)]
if (start_s + found.time_s)[: arguments.checked].max() > DAY:
    runs += later(runs, DAY)
graph = TimeExpanded(runs, settings, since=start_s.min())
began = time.process_time()
trips = list(zip(origins.tolist(), destinations.tolist(), start_s.tolist(), strict=True))[: arguments.checked]
plain = np.array([graph.seconds(*trip) for trip in trips])
ratio = (time.process_time() - began) / len(trips) / (our_s / arguments.journeys)
equal = (plain == found.time_s[: len(trips)]).sum()
print(f"{equal} of {len(trips)} equal NetworkX's, which takes {ratio:,.0f} times as long.")
