"""On-demand days under the paper's algorithms are those of release 7fc833b, trip for trip and event for event.

`release_days.json` holds that release's digests. To add a day, run this file with that release installed and
DRT_ABM_TEST_DATA set. A rejection's reason is left out, since `no_seat` is now given where the release said `max_wait`.
"""

import hashlib
import json
import os
from functools import cache
from itertools import product
from pathlib import Path

import pytest

from drt_abm import DRTModel, load_scenario

RECORD = Path(__file__).with_name("release_days.json")
TIMES = ["promised_pickup_s", "promised_dropoff_s", "pickup_s", "dropoff_s"]
SWITCHES = [
    {"fd_cvs": fd_cvs, "ca_pp": ca_pp, "sa_va": sa_va}
    for fd_cvs, ca_pp, sa_va in product((True, False), repeat=3)
]
OTHER_SETTINGS = [
    {"routing": "search", "end": "09:00"},
    {"routing": "bounded", "end": "09:00"},
    {"ca_pp_rule": "as_printed", "end": "09:00"},
    {"patience_s": 300},
    {"dynamic_nodes": False},
    {"capacity": 2, "boarding_s": 30, "speed_jitter_kmh": 0},
    {"shuttles": 20, "widen": True, "wait_weight": 0.5},
    {"sa_va": False, "max_delay_s": "inf", "max_detour_factor": "inf", "end": "09:00"},
]
DAYS = [("built-in", settings) for settings in SWITCHES + OTHER_SETTINGS]
DAYS += [("dongtan", {}), ("dongtan", {"fd_cvs": False, "shuttles": 28})]
scenario_at = cache(load_scenario)


def name_of(town, settings):
    return " ".join([town, *(f"{key}={value}" for key, value in settings.items())])


def digest(table):
    text = table.to_csv(index=False, float_format="%.3f", lineterminator="\n")
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def digests(folder, settings):
    results = DRTModel(scenario_at(folder), seed=1, policy="paper", trace=True, **settings).run()
    details = results.trace["detail"].astype(str).str.replace(r"reject, \w+", "reject", regex=True)
    return {
        "served": results.summary["served"],
        "trips": digest(results.trips[["request_id", "status", "shuttle_id", *TIMES]]),
        "trace": digest(results.trace.assign(detail=details)),
    }


@pytest.mark.parametrize(("town", "settings"), DAYS, ids=[name_of(*day) for day in DAYS])
def test_a_day_is_the_same_as_in_the_release(town, settings, request):
    folder = None if town == "built-in" else request.getfixturevalue("real_data") / town
    assert digests(folder, settings) == json.loads(RECORD.read_text())[name_of(town, settings)]


if __name__ == "__main__":
    folders = {"built-in": None, "dongtan": Path(os.environ["DRT_ABM_TEST_DATA"], "dongtan")}
    recorded = {name_of(town, settings): digests(folders[town], settings) for town, settings in DAYS}
    RECORD.write_text(json.dumps(recorded, indent=2) + "\n")
