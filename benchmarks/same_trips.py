"""Check that this checkout and another simulate the same days, trip for trip and message for message.

Use it after a change that should alter no result: `python benchmarks/same_trips.py OTHER_CHECKOUT`. The days are
seeded and mix every feature. With DRT_ABM_TEST_DATA set, some are on Dongtan's roads.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from drt_abm import Desk, Dispatcher, DRTModel, Offer, Passenger, Request, Results, Shuttle, ShuttleView
from drt_abm.baselines import LinearAssignment, RequestTripVehicle
from drt_abm.gym import DispatchPolicy, RebalancePolicy

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT))  # Last, so that it does not decide which drt_abm is imported.
from tests.support.mixed_days import mixed_day  # noqa: E402

MIXED_DAYS = 40
MORNING = {"start": "06:30", "end": "09:00", "shuttles": 14}


class Hurried(Passenger):
    def accepts(self, offer: Offer) -> bool:
        return offer.dropoff_s - self.ready_s <= 2 * (self.direct_s or 0) + 400

    def shows_up(self) -> bool:
        return self.random.random() > 0.05


class Choosy(Shuttle):
    def accepts(self, passenger: Passenger) -> bool:
        return (int(self.vehicle_id) + len(passenger.request_id) + int(passenger.time_s)) % 4 > 0


class Moody(Shuttle):
    def accepts(self, passenger: Passenger) -> bool:
        return self.random.random() < 0.8


class Hesitant(Dispatcher):
    def dispatch(self, passenger: Passenger, desk: Desk) -> None:
        if desk.now_s == passenger.time_s and int(passenger.time_s) % 3 == 0:
            desk.defer(passenger, 45)
        elif offers := desk.offers(passenger):
            desk.assign(passenger, offers[-1])
        else:
            desk.delegate(passenger)


class NearestTwo:
    def select(self, request: Request, shuttles: list[ShuttleView]) -> list[ShuttleView]:
        return sorted(shuttles, key=lambda shuttle: shuttle.reach_s)[:2]


class SoonestArrival:
    def choose(self, request: Request, offers: list[Offer]) -> Offer:
        return min(offers, key=lambda offer: offer.dropoff_s)


class Cautious:
    def link_times(self, links: Any, time_s: float) -> Any:
        return 1.1 * links["congested_s"]


def first_allowed(observation: np.ndarray, mask: np.ndarray) -> Any:
    return mask.argmax(axis=-1)


def refusing_now_and_then(observation: np.ndarray, mask: np.ndarray) -> Any:
    return len(mask) - 1 if mask.sum() % 3 == 0 else mask.argmax()


BEST, BOOKED = {"policy": "best"}, {"prebooked_share": 0.4, "service": "typical"}
AGENTS = {"passenger_class": Hurried, "shuttle_class": Choosy}
TOWN_DAYS: dict[str, dict[str, Any]] = {
    "paper": {},
    "best": BEST,
    "best, least driving": BEST | {"sa_va": False},
    "best, odd weights": BEST | {"wait_weight": 1.3, "driving_weight": 0.7},
    "waits count less than rides": BEST | {"wait_weight": 0.6},
    "large fleet": {"fd_cvs": False, "shuttles": 60, "demand_rate": 0.15},
    "large fleet, best": BEST | {"shuttles": 40, "demand_rate": 0.12},
    "meeting points": BEST | {"meeting_points": True, "patience_s": 400},
    "meeting points, least driving": {"meeting_points": True, "sa_va": False, "driving_weight": 0.5},
    "bookings": BEST | BOOKED,
    "planned bookings": BEST | BOOKED | {"plan_bookings": True, "planning_effort": 20},
    "planned, odd weights": BOOKED | {"plan_bookings": True, "planning_effort": 20, "wait_weight": 1.7},
    "planned, own agents": BOOKED | AGENTS | {"plan_bookings": True, "planning_effort": 10, "sa_va": False},
    "electric": BEST | {"range_km": 40},
    "never reject": {"never_reject": True, "shuttles": 25},
    "own agents": BEST | AGENTS,
    "own dispatcher": BEST | AGENTS | {"dispatcher_class": Hesitant},
    "selector": {"selector": NearestTwo(), "driving_weight": 0.3},
    "selector, best": BEST | {"selector": NearestTwo()},
    "assigner": BEST | {"assigner": SoonestArrival()},
    "router": {"router": Cautious()},
    "linear assignment": {"batch_assigner": LinearAssignment(), "patience_s": 400},
    "groups": AGENTS | {"batch_assigner": RequestTripVehicle(), "end": "07:45"},
    "dispatch policy": BEST | {"batch_assigner": DispatchPolicy(first_allowed)},
    "shuttles that draw": BEST | {"shuttle_class": Moody},
    "a policy, and shuttles that draw": {
        "shuttle_class": Moody,
        "batch_assigner": DispatchPolicy(refusing_now_and_then),
    },
    "rebalance policy": {"rebalancer": RebalancePolicy(first_allowed)},
}


def simulate(scenario: Path | None, keywords: dict[str, Any], trace: bool) -> Results:
    return DRTModel(scenario, seed=3, trace=trace, **keywords).run()


def days() -> Iterator[tuple[str, Callable[..., Results]]]:
    for name, keywords in TOWN_DAYS.items():
        yield name, partial(simulate, None, MORNING | keywords)
    for folder in sorted((ROOT / "data" / "alternatives").glob("*-it")):
        yield folder.name, partial(simulate, folder, BEST)
    for seed in range(MIXED_DAYS):
        planning = {"plan_bookings": seed % 4 == 2, "planning_effort": 10}
        yield f"mixed {seed}", partial(mixed_day(seed, surprises=seed % 3 > 0).run, **planning)
    if data := os.environ.get("DRT_ABM_TEST_DATA"):
        yield "Dongtan", partial(simulate, Path(data, "dongtan"), {})
        yield "Dongtan, best", partial(simulate, Path(data, "dongtan"), BEST | {"shuttles": 28})


def digest(table: Any) -> str:
    return hashlib.sha256(table.to_csv().encode()).hexdigest()[:12]


def digests() -> dict[str, str]:
    found = {}
    for name, run in days():
        results = run(trace=False)
        for table in ("trips", "legs", "halts"):
            found[f"{name}: {table}"] = digest(getattr(results, table))
        found[f"{name}: trace"] = digest(run(trace=True).trace)
    return found


def digests_of(checkout: Path) -> dict[str, str]:
    variables = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    return json.loads(subprocess.check_output([sys.executable, __file__], env=variables))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", type=Path, help="a checkout (default: print this one's digests)")
    if (other := parser.parse_args().other) is None:
        print(json.dumps(digests(), indent=0))
    else:
        ours, theirs = digests_of(ROOT), digests_of(other)
        different = [name for name in ours if ours[name] != theirs[name]]
        print(f"{len(ours)} tables compared. Different: {', '.join(different) or 'none'}.")
        sys.exit(bool(different))
