"""Speeds are fitted to generated trips, whose true times NetworkX works out, and to New York's taxis."""

import re
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from drt_abm import load_scenario, make_scenario, save_scenario
from drt_abm.results.observed import compare_with_record
from drt_abm.roads.network import Network
from drt_abm.scenario.demand.observed_rides import link_times, place_observed_rides
from drt_abm.scenario.run_settings import settings_for
from tests.support.importing import Imported, command, refusal, write
from tests.support.streets import ask, roads, simulate, town

SIDE, BLOCK_M = 9, 500
NODES = SIDE * SIDE
MIDNIGHT = pd.Timestamp("2026-03-02")


def grid():
    """Make two-way streets with a limit of 30 km/h. Every fourth is a main road, with 60."""
    graph = nx.grid_2d_graph(SIDE, SIDE).to_directed()
    links = [
        (SIDE * a + b, SIDE * c + d, BLOCK_M, 60 if (a if a == c else b) % 4 == 0 else 30)
        for (a, b), (c, d) in graph.edges
    ]
    return roads({SIDE * a + b: (BLOCK_M * a, BLOCK_M * b) for a, b in graph}, links)


def half_the_limit(hour, limit_kmh, x):
    return limit_kmh / 2


def by_hour_class_and_area(hour, limit_kmh, x):
    return {30: 24, 60: 36}[limit_kmh] * {8: 0.6, 12: 1}[hour] * (0.7 if x < 2000 else 1)


def generated_trips(count, true_kmh=half_the_limit, noise=0.0, hours=(8, 12), seed=1):
    """Generate trips between nodes, with `true_s` by the quickest route and times that scatter around it."""
    random, times = np.random.default_rng(seed), {}
    for hour in hours:
        graph = nx.DiGraph()
        for a, b, length_m, limit in grid()["links"].to_numpy().tolist():
            middle_x = BLOCK_M * (a // SIDE + b // SIDE) / 2
            graph.add_edge(a, b, weight=3.6 * length_m / true_kmh(hour, limit, middle_x))
        times[hour] = nx.floyd_warshall_numpy(graph, range(NODES))
    origin, hour = random.integers(NODES, size=count), random.choice(hours, count)
    destination = (origin + random.integers(1, NODES, count)) % NODES
    true_s = np.array([times[h][a, b] for h, a, b in zip(hour, origin, destination, strict=True)])
    pickup = MIDNIGHT + pd.to_timedelta(3600 * hour + random.integers(3600, size=count), "s")
    dropoff = pickup + pd.to_timedelta(np.rint(true_s * random.lognormal(0, noise, count)), "s")
    return pd.DataFrame(
        {
            "pickup_time": pickup,
            "dropoff_time": dropoff,
            "origin_node": origin,
            "destination_node": destination,
        }
    ).assign(true_s=true_s)


def later(times, seconds):
    return times + pd.to_timedelta(seconds, "s")


@pytest.fixture
def arguments(tmp_path):
    """Return the command for these trips, on the grid with 60 other trips as its requests."""

    def with_trips(trips, **more):
        others = generated_trips(60, seed=2)
        requests = others.assign(time_s=(others["pickup_time"] - MIDNIGHT).dt.total_seconds())
        requests = requests[["time_s", "origin_node", "destination_node"]].reset_index(names="request_id")
        save_scenario(make_scenario(**grid(), requests=requests, **more), tmp_path / "grid")
        trips.drop(columns="true_s", errors="ignore").to_csv(tmp_path / "trips.csv", index=False)
        return "calibrate", tmp_path / "grid", "--trips", tmp_path / "trips.csv", "--out", tmp_path / "fitted"

    return with_trips


@pytest.fixture
def no_plot(monkeypatch):
    """Leave out the plot, since drawing takes longer than these fits."""
    monkeypatch.setattr("drt_abm.reports.calibration_plot.save_calibration_plot", lambda *_: None)


def said(*arguments):
    status, out, err = command(*arguments)
    assert (status, err) == (0, "")
    return out


def direct_times(scenario, requests):
    """Return direct times in the hour of each observed pickup, which a test below holds against a run's."""
    settings, network = settings_for(scenario, {}), Network(scenario.nodes, scenario.links)
    rides = place_observed_rides(scenario, requests, settings)
    direct_s = rides.routes(network, link_times(scenario, network, settings))[1]
    return np.where(rides.off_road_m <= settings.max_snap_m, direct_s, 0)


def at_once(requests):
    return requests.assign(observed_pickup_s=requests["time_s"], observed_dropoff_s=requests["time_s"] + 1)


def direct_over_true(folder, true_kmh):
    """Return the direct times of a saved scenario's requests, which were not fitted, over their true times."""
    scenario = load_scenario(folder)
    true_s = generated_trips(60, true_kmh, seed=2)["true_s"][scenario.requests["request_id"].astype(int)]
    return direct_times(scenario, at_once(scenario.requests)) / true_s


def test_known_speeds_are_recovered(arguments, tmp_path):
    out = said(*arguments(generated_trips(1500, by_hour_class_and_area, noise=0.1)))
    assert "by hour, by class of road, by area" in out
    ratios = direct_over_true(tmp_path / "fitted", by_hour_class_and_area)
    assert ratios.median() == pytest.approx(1, abs=0.015)
    assert (ratios - 1).abs().quantile(0.9) < 0.05
    # The median of the absolute value of normal noise is 0.674 of its standard deviation.
    assert float(re.search(r"Fitted: .* median error ([\d.]+)%", out)[1]) == pytest.approx(6.74, abs=1)
    held_out = pd.read_csv(tmp_path / "fitted" / "held_out.csv")
    assert "Fitted on 1,200 trips" in out and len(held_out) == 300
    assert (tmp_path / "fitted" / "calibration.png").read_bytes().startswith(b"\x89PNG")


def test_one_factor_replaces_other_speeds_and_holds_in_hours_without_trips(arguments, tmp_path, no_plot):
    busy = pd.DataFrame({"stop_id": ["A"], "x": 2000, "y": 2000, "boardings": 1e6})
    settings = {"speed_factor": 0.8, "congestion_radius_m": 3000, "congested_multiplier": 3}
    out = said(*arguments(generated_trips(100, hours=(15,)), stops=busy, settings=settings))
    assert "only one factor, 0.5," in out and "the speeds are rough" in out
    assert "00:00 to 15:00 and 16:00 to 24:00. Those hours are assumed" in out
    assert direct_over_true(tmp_path / "fitted", half_the_limit).tolist() == pytest.approx([1] * 60, abs=1e-3)


def test_trips_of_one_hour_give_no_speeds_by_hour(arguments, tmp_path, no_plot):
    rush, noon = (generated_trips(n, by_hour_class_and_area, hours=(h,)) for n, h in ((100, 8), (4, 12)))
    said(*arguments(pd.concat([rush, noon])))
    assert load_scenario(tmp_path / "fitted").speeds["hour"].isna().all()


def fitted_factor(tmp_path):
    return load_scenario(tmp_path / "fitted").speeds["speed_factor"].median()


def test_a_booking_log_brings_a_warning_and_its_dwell_and_detours_can_be_taken_out(
    arguments, tmp_path, no_plot
):
    trips = generated_trips(400, noise=0.03)
    detour_s = np.where(np.arange(400) % 5 < 3, trips["true_s"].round() // 2, 0)
    log = trips.assign(
        request_time=later(trips["pickup_time"], -300),
        dropoff_time=later(trips["dropoff_time"], 90 + detour_s),
    )
    given = arguments(
        log.rename(columns={"pickup_time": "Actual Pickup Time", "dropoff_time": "Actual Dropoff Time"})
    )
    out = said(*given[:-1], tmp_path / "plain")
    assert "--dwell-s" in out and "--detoured-pct" in out
    said(*given, "--dwell-s", 90, "--detoured-pct", 60)
    assert fitted_factor(tmp_path) == pytest.approx(0.5, rel=0.02)


def test_rides_that_a_vehicle_shared_are_left_out(arguments, tmp_path, no_plot):
    alone = generated_trips(60).assign(vehicle_id=range(60))
    first = generated_trips(50, seed=3).assign(vehicle_id=range(100, 150))
    first["dropoff_time"] = later(first["pickup_time"], 4000)
    second = first.assign(
        pickup_time=later(first["pickup_time"], 30), dropoff_time=later(first["dropoff_time"], 30)
    )
    assert "100 trips: its vehicle stopped for another rider" in said(
        *arguments(pd.concat([alone, first, second]))
    )
    assert fitted_factor(tmp_path) == pytest.approx(0.5, rel=0.001)
    assert pd.read_csv(tmp_path / "fitted" / "set_aside.csv")["row"].tolist() == list(range(62, 162))


def backwards(trips):
    return trips.assign(pickup_time=trips["dropoff_time"], dropoff_time=trips["pickup_time"])


def far_away(trips):
    places = {"origin_x": 90_000, "origin_y": 0, "destination_x": 95_000, "destination_y": 0}
    return trips[["pickup_time", "dropoff_time"]].assign(**places)


def at_random(trips):
    seconds = np.exp(np.random.default_rng(0).uniform(np.log(100), np.log(7000), len(trips)))
    return trips.assign(dropoff_time=later(trips["pickup_time"], seconds.round()))


def every_day(trips):
    """Ten standing bookings are repeated on ten days."""
    log, shift_s = pd.concat([trips[:10]] * 10), 86_400 * np.repeat(range(10), 10)
    return log.assign(**{name: later(log[name], shift_s) for name in ("pickup_time", "dropoff_time")})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda trips: trips[:49], "49 of 49 can be used, and at least 50 are needed"),
        (lambda trips: pd.concat([trips[:30]] * 5), "Set aside 120: an earlier row has the same times"),
        (backwards, "run backwards"),
        (lambda trips: pd.concat([trips[:120], backwards(trips[120:])]), "run backwards"),
        (far_away, "far from the roads"),
        (lambda trips: trips.drop(columns="dropoff_time"), "--column observed_dropoff=HEADER"),
        (lambda trips: trips.assign(dropoff_time=later(trips["pickup_time"], 9)), "over 160 km/h"),
        (at_random, "no speeds explain these times"),
    ],
)
def test_trips_that_cannot_support_a_fit_are_refused(arguments, tmp_path, spoil, message):
    assert message in refusal(*arguments(spoil(generated_trips(200))))
    assert not (tmp_path / "fitted").exists()


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda trips: pd.concat([trips[:90], backwards(trips[90:])]), "10% of the trips were set aside"),
        (
            lambda trips: trips.assign(dropoff_time=later(trips["pickup_time"], 900)),
            "little to do with the routes",
        ),
        (every_day, "take 10 different routes, and 100% of those held out repeat one"),
        (lambda trips: trips.assign(dropoff_time=later(trips["dropoff_time"], 3600)), "hardly driving"),
    ],
)
def test_a_doubtful_fit_says_so(arguments, no_plot, spoil, warning):
    assert re.search(f"Warning: .*{warning}", said(*arguments(spoil(generated_trips(100)))))


def test_a_folder_that_holds_files_is_kept(arguments, tmp_path):
    assert "already exists" in refusal(*arguments(generated_trips(60))[:-1], tmp_path / "grid")


def test_the_routes_that_are_fitted_are_those_of_a_run():
    """This has ends part of the way along links, one-way and parallel links, and nodes that no route may pass.

    Some links have given speeds, and the others are congested.
    """
    random, network = np.random.default_rng(0), grid()
    links = pd.concat([network["links"].sample(frac=0.9, random_state=0), network["links"][:40]])
    groups = random.choice(["slow", "fast", ""], len(links))
    network["links"] = links.assign(speed_kmh=random.uniform(5, 60, len(links)), speed_group=groups)
    speeds = {"hour": [8, np.nan], "speed_group": ["slow", "fast"], "speed_factor": [0.4, 1.2]}
    busy = {"stop_id": ["S"], "x": 2000, "y": 2000, "boardings": 1e6}
    network["nodes"]["stop_only"] = np.arange(NODES) % 13 == 5
    ends = [(tuple(a), tuple(b)) for a, b in random.uniform(0, 4000, (60, 2, 2))]
    ends += [((100, 0), (400, 0)), ((400, 0), (100, 0)), (5, 18), (31, (250, 0))]
    scenario = town([ask(8 * 3600, *pair) for pair in ends], network=network, speeds=speeds, stops=busy)
    scenario = replace(scenario, settings={"speed_factor": 3, "congestion_radius_m": 1500})
    in_run = simulate(scenario).trips["direct_s"].fillna(0)
    ours = direct_times(scenario, at_once(scenario.requests))
    assert (in_run > 0).sum() > 55
    assert ours.tolist() == pytest.approx(in_run.tolist(), abs=0.02)


def booking_log(trips):
    """Put a run's trips under the headers of a booking system."""
    times = {
        "Request Creation Time": "time_s",
        "Actual Pickup Time": "pickup_s",
        "Actual Dropoff Time": "dropoff_s",
    }
    log = pd.DataFrame({header: later(MIDNIGHT, trips[name].round()) for header, name in times.items()})
    log["Request Status"] = np.where(trips["status"] == "served", "Completed", "Seat Unavailable")
    log["Vehicle ID"] = trips["shuttle_id"]
    return log.join(trips[["origin_node", "destination_node"]])


def test_a_replay_matches_a_generated_log_of_shared_rides_only_after_calibration(tmp_path, no_plot):
    """The model itself generates the log, at half the speed limits. So this checks the steps, not the model."""
    trips, service = generated_trips(400, hours=(8, 9, 10, 11)), {"shuttles": 16, "fd_cvs": False}
    requests = trips[["origin_node", "destination_node"]].reset_index(names="request_id")
    requests["time_s"] = (trips["pickup_time"] - MIDNIGHT).dt.total_seconds()
    day = simulate(make_scenario(**grid(), requests=requests), speed_factor=0.5, **service).trips
    booking_log(day).to_csv(tmp_path / "log.csv", index=False)
    save_scenario(make_scenario(**grid(), requests=requests), tmp_path / "roads")

    Imported(tmp_path / "imported", "--network", tmp_path / "roads", "--requests", tmp_path / "log.csv")
    said("calibrate", tmp_path / "imported", "--trips", tmp_path / "log.csv", "--out", tmp_path / "fitted")
    before, after = (
        compare_with_record(simulate(tmp_path / name, **service).trips).overall()
        for name in ("imported", "fitted")
    )
    means = ["served_pct", "mean_wait_s", "mean_ride_s"]
    in_log = [100 * (day["status"] == "served").mean(), day["wait_s"].mean(), day["ride_s"].mean()]
    assert day["pooled"].mean() > 0.3
    assert after["observed"][means].tolist() == pytest.approx(in_log, abs=0.5)
    assert after["simulated"][means].tolist() == pytest.approx(in_log, rel=0.1)
    assert before["simulated"]["mean_ride_s"] < 0.6 * day["ride_s"].mean()


def imported(tmp_path, name, log, *more):
    """Import a log onto a street of 4.5 km, which takes 9 minutes at the default 30 km/h."""
    write(tmp_path / "roads" / "nodes.csv", "node_id,lon,lat\nA,127.05,37.19\nB,127.05,37.23\n")
    write(tmp_path / "roads" / "links.csv", "from_node,to_node,length_m\nA,B,4500\nB,A,4500\n")
    places = {"pickup_lat": 37.19, "pickup_lon": 127.05, "dropoff_lat": 37.23, "dropoff_lon": 127.05}
    log.assign(**places).to_csv(tmp_path / "log.csv", index=False)
    return Imported(
        tmp_path / name, "--network", tmp_path / "roads", "--requests", tmp_path / "log.csv", *more
    ).said


def test_an_import_says_how_far_the_roads_are_from_observed_times(tmp_path):
    pickups = pd.date_range("2026-03-02 08:00", periods=10, freq="3min")
    log = pd.DataFrame({"pickup_time": pickups, "dropoff_time": later(pickups, 25 * 60)})
    out = imported(tmp_path, "timed", log)
    assert "Warning: Direct times on these roads are 0.36 of the observed" in out
    assert "--set speed_factor=0.36" in out and "optimistic" not in out
    out = imported(tmp_path, "scaled", log, "--set", "speed_factor=0.36")
    assert "\nDirect times on these roads are 1.00 of the observed" in out
    assert "optimistic" in imported(tmp_path, "untimed", log[["pickup_time"]])


def test_speeds_fitted_on_half_of_new_yorks_taxi_trips_hold_on_the_other_half(real_data, tmp_path, no_plot):
    trips = pd.read_csv(real_data / "taxi-times" / "trips.csv")
    trips[0::2].to_csv(tmp_path / "one.csv", index=False)
    trips[1::2].to_csv(tmp_path / "other.csv", index=False)
    network = real_data / "formats" / "manhattan" / "manhattan_network.json"
    Imported(tmp_path / "manhattan", "--network", network, "--requests", tmp_path / "other.csv")
    said("calibrate", tmp_path / "manhattan", "--trips", tmp_path / "one.csv", "--out", tmp_path / "fitted")
    fitted = load_scenario(tmp_path / "fitted")
    direct_s, other = direct_times(fitted, fitted.requests), fitted.requests
    ratios = (direct_s / (other["observed_dropoff_s"] - other["observed_pickup_s"]))[direct_s > 0]
    assert len(ratios) > 5400
    assert ratios.median() == pytest.approx(1, abs=0.05)
    assert (ratios - 1).abs().median() <= 0.22


@pytest.mark.parametrize("start", ["pickup_time", "request_time"])
def test_trips_may_give_a_duration_in_place_of_their_dropoff(arguments, no_plot, tmp_path, start):
    trips = generated_trips(100).rename(columns={"pickup_time": start})
    said(*arguments(trips.drop(columns="dropoff_time").assign(duration=trips["true_s"] / 60)))
    assert np.allclose(direct_over_true(tmp_path / "fitted", half_the_limit), 1, atol=0.01)
