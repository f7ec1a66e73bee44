"""The model as a Mesa user meets it: seeds, steps, the grid, the trace, and generated demand."""

import gc
import os
import subprocess
import sys
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest

from drt_abm import DRTModel, InputError, Passenger, load_results, load_scenario, make_scenario
from tests.support.streets import EXACT, ask, street, town

ASKED = ["request_id", "time_s", "party_size", "origin_x", "origin_y", "destination_x", "destination_y"]
MORNING = {"start": "07:00", "end": "09:00", "seed": 4}


@pytest.fixture(scope="module")
def built_in():
    return load_scenario(None)


@pytest.mark.parametrize("policy", ["paper", "best"])
def test_one_seed_gives_the_same_bytes_in_another_process_and_for_any_step(built_in, policy, tmp_path):
    options = [f"--set={key}={value}" for key, value in (MORNING | {"policy": policy}).items()]
    command = [sys.executable, "-m", "drt_abm", "run", *options, "--no-report", "--out", tmp_path / "other"]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"PYTHONHASHSEED": "7"})
    for step_s in (7.3, 300, 1e6):
        model = DRTModel(built_in, step_s=step_s, policy=policy, **MORNING)
        while model.running:
            model.step()
            assert all(len(shuttle.route) for shuttle in model.shuttles)  # Looking must change nothing.
        folder = model.results().save(tmp_path / str(step_s), report=False)
        for name in ("trips.csv", "legs.csv"):
            assert (folder / name).read_bytes() == (tmp_path / "other" / name).read_bytes()


def test_one_seed_gives_the_same_requests_for_any_fleet_or_switch():
    changes = [{"shuttles": 30}, {"fd_cvs": False}, {"ca_pp": False, "sa_va": False}, {"policy": "best"}]
    first, *others = (DRTModel(**MORNING | change).run().trips for change in [{}, *changes, {"seed": 5}])
    assert [trips[ASKED].equals(first[ASKED]) for trips in others] == [True] * 4 + [False]
    assert not any(trips["pickup_s"].equals(first["pickup_s"]) for trips in others)


def test_a_model_without_a_seed_records_the_one_that_it_drew(built_in):
    first, second = (DRTModel(built_in, end="07:00") for _ in range(2))
    assert first.settings.seed != second.settings.seed
    assert first.run().trips.equals(DRTModel(built_in, end="07:00", seed=first.settings.seed).run().trips)


def test_generated_demand_follows_the_ridership():
    stops = pd.DataFrame({"stop_id": [*"abcd"], "x": [1000, 3000, 6000, 9000], "y": 0, "zone": [*"WWEE"]})
    stops = stops.assign(boardings=[30_000, 10_000, 0, 0], alightings=[0, 0, 100, 300])
    profile = pd.DataFrame({"hour": [7, 8], "weekday": [0.6, 0.2], "weekend": [0.1, 0.1]})
    od = pd.DataFrame({"origin_zone": ["W"], "destination_zone": ["E"], "trips": [5]})

    def trips(zones, **settings):
        scenario = make_scenario(**street(), stops=stops, profile=profile, od=zones)
        return DRTModel(scenario, seed=0, shuttles=1, demand_rate=0.25, **settings).run().trips

    weekday = trips(od)
    assert (weekday["time_s"] // 3600).value_counts().to_dict() == pytest.approx({7: 6000, 8: 2000}, rel=0.07)
    assert len(trips(od, day_type="weekend")) == pytest.approx(2000, rel=0.07)
    assert (weekday["origin_x"] < 2000).mean() == pytest.approx(0.75, abs=0.02)
    assert (weekday["destination_x"] > 7500).mean() == pytest.approx(0.75, abs=0.02)
    assert weekday.query("origin_x < 2000")["origin_x"].std() == pytest.approx(100, rel=0.05)
    odds = 3 * np.exp(-3000 / 2000)  # Without zones, the far stop's alightings decay with the extra 3 km.
    assert (trips(None)["destination_x"] > 7500).mean() == pytest.approx(odds / (1 + odds), abs=0.02)


def test_no_generated_trip_is_under_300_m(built_in):
    trips = DRTModel(built_in, seed=0).run().trips
    apart = np.hypot(trips["origin_x"] - trips["destination_x"], trips["origin_y"] - trips["destination_y"])
    assert 299.98 < apart.min() < 330


def test_agents_stand_on_the_grid_where_they_are():
    model = DRTModel(town([ask(0, 2, 5), ask(0, 4, 5)]), **EXACT, step_s=260)
    model.step()
    shuttle, (riding, waiting) = model.shuttles[0], model.passengers
    assert isinstance(model.grid, mesa.space.NetworkGrid)
    assert set(model.agents) == {model.dispatcher, shuttle, riding, waiting}
    assert (shuttle.state, riding.state, waiting.state) == ("MOVING", "RIDING", "WAITING")
    assert set(model.grid.get_cell_list_contents(["3"])) == {shuttle, riding} and waiting.pos == "4"
    assert model.positions()["x"].tolist() == [2600]
    assert shuttle.stops["time_s"].tolist() == [400, 500, 500]
    model.run()
    assert model.grid.get_all_cell_contents() == [shuttle] and len(model.agents) == 2


def test_the_trace_shows_the_papers_states_and_messages_in_order():
    trace = DRTModel(town([ask(0, 1, 2)]), **EXACT | {"boarding_s": 5}, trace=True).run().trace
    states = trace.query("event == 'state'").groupby("component")["detail"].agg(list)
    assert states["ScheduleManager"] == [
        *("IDLE -> DSP_PP", "DSP_PP -> SCHEDULE", "SCHEDULE -> IDLE"),
        *("IDLE -> ANALYZE", "ANALYZE -> IDLE"),
    ]
    assert states["Shuttle 0"] == [
        "IDLE -> MOVING",
        "MOVING -> BOARDING",
        "BOARDING -> MOVING",
        "MOVING -> IDLE",
    ]
    messages = trace.query("event == 'message'")
    assert messages["detail"].str.split().str[0].tolist() == [
        *("passenger", "request", "query", "decision", "answer", "schedule"),
        *("boarded", "alighted", "tour_done", "finished", "tour"),
    ]
    assert messages["time_s"].tolist() == [0] * 6 + [100] + [205] * 4


def test_a_shuttle_arrives_before_a_request_of_the_same_instant_is_handled():
    trace = DRTModel(town([ask(0, 0, 1), ask(100, 1, 2)]), **EXACT, trace=True).run().trace
    ports = trace.query("event == 'message' and time_s == 100")["detail"].str.split().str[0].tolist()
    assert ports.index("alighted") < ports.index("passenger")


def test_requests_outside_the_hours_that_are_given_are_counted_and_riders_are_delivered_after_them():
    summary = DRTModel(town([ask(0, 0, 9), ask(5000, 1, 2)]), **EXACT, end="00:01").run().summary
    assert (summary["served"], summary["requests_outside_hours"], summary["mean_ride_s"]) == (1, 1, 900)
    assert "outside 00:00 to 00:01" in summary["advice"]


def test_a_model_cannot_go_back_in_time(built_in):
    with pytest.raises(InputError, match="at 07:00 and cannot go back"):
        DRTModel(built_in, **MORNING).advance_to(0)


def test_results_outlive_their_model_which_is_freed(built_in):
    model = DRTModel(built_in, **MORNING)
    model.step()
    results, alive = model.run(), weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None
    routes = results.routes
    driven_m = built_in.links["length_m"].to_numpy()[routes["link"]] * (
        routes["to_share"] - routes["from_share"]
    )
    assert driven_m.sum() / 1000 == pytest.approx(results.summary["vehicle_km"], abs=0.01)


def test_saved_results_read_back_whole(built_in, tmp_path):
    results = DRTModel(built_in, trace=True, policy="best", **MORNING).run()
    loaded = load_results(results.save(tmp_path / "run", report=False))
    assert (loaded.summary, loaded.settings, loaded.audit) == (
        results.summary,
        results.settings,
        results.audit,
    )
    for name in ("trips", "legs", "fleet", "trace"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(results, name), check_dtype=False)


@pytest.mark.parametrize("settings", [{}, {"policy": "best", "service": "typical", "patience_s": 400}])
def test_a_traced_day_which_takes_every_step_is_the_same_as_one_that_is_not(settings):
    plain, traced = (DRTModel(seed=2, end="08:00", trace=trace, **settings).run() for trace in (False, True))
    assert plain.summary["tours"] == traced.summary["tours"] > 0
    assert plain.trips.equals(traced.trips) and plain.legs.equals(traced.legs)


def test_a_finished_model_has_an_empty_set_of_passengers():
    model = DRTModel(seed=0, end="06:00")
    assert model.run().summary["served"] and len(model.agents_by_type[Passenger]) == 0
