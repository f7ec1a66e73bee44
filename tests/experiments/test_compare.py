"""Alternatives are set side by side, first on the railway of `test_feeder`, where every figure is worked out."""

import numpy as np
import pandas as pd
import pytest

from drt_abm import InputError, compare, save_scenario
from tests.support.importing import command, refusal
from tests.support.streets import EXACT, ask, town
from tests.support.zones import WEST, grid
from tests.transit.test_feeder import HOURS, RAILWAY, ZONES

# By train or on foot, these take 1,300 s by train, 8,000 s on foot, and 800 s on foot.
TRIPS = [ask(0, 3, 10), ask(0, 0, 10, party_size=2), ask(3000, 3, 2)]
PRICES = {"cost_per_hour": 50, "bus_cost_per_hour": 90, "fare": 3, "bus_fare": 2}
SHORT_DAY = {"trips_per_day": 40, "start": "08:00", "end": "09:00", "policy": "best"}


def railway(name, zones=None, **settings):
    return town(
        TRIPS,
        transit=RAILWAY,
        about={"name": name, "settings": settings},
        **{"zones": zones} if zones else {},
    )


def compared(scenarios, **more):
    return compare(scenarios, **{"replications": 2, "workers": 0, "progress": False} | more)


@pytest.fixture(scope="module")
def three():
    alternatives = [
        railway("Train", shuttles=0),
        railway("Feed", ZONES, feeder=True),
        railway("Replace", ZONES, without_routes="rail"),
    ]
    return compared(alternatives, settings=EXACT | HOURS | PRICES).summary.set_index("alternative")


def test_every_traveller_is_counted_once_by_their_way(three):
    ways = three[["by_route", "by_shuttle", "by_shuttle_and_route", "on_foot", "not_carried"]]
    assert ways.to_numpy().tolist() == [[1, 0, 0, 1, 2], [1, 1, 2, 0, 0], [0, 1, 0, 0, 3]]
    assert three[["gain", "lose"]].to_numpy().tolist() == [[0, 0], [3, 0], [1, 1]]


def test_a_traveller_without_service_counts_as_the_longest_trip(three):
    seconds = [1300 + 2 * 5400 + 800, 1300 + 2 * 1300 + 100, 5400 + 2 * 5400 + 400]
    assert list(three["mean_door_to_door_s"]) == [total / 4 for total in seconds]
    assert list(three["not_carried_diff"]) == [0, -2, 1]


def test_whoever_would_walk_too_long_takes_a_slower_train():
    late = town([ask(1001, 3, 10)], transit=RAILWAY)  # 1,299 s by the next train, and 840 s at 30 km/h
    settings = HOURS | {"walk_speed_kmh": 30, "shuttles": 0}
    for longest_walk_s, ways, time_s in ((840, [1, 0], 840), (839, [0, 1], 1299)):
        row = compared([late, late], settings=settings, longest_walk_s=longest_walk_s).summary.iloc[0]
        assert ([row["on_foot"], row["by_route"]], row["mean_door_to_door_s"]) == (ways, time_s)


def test_costs_come_from_the_timetable_and_the_shuttles_hours(three):
    trains = 2 * 14 * 300 / 3600 * 90
    assert list(three["cost"]) == pytest.approx([trains, trains + 4 * 50, 4 * 50])
    assert list(three["fares"]) == [2, 2 + 3 + 2 * 3, 3]
    assert three["subsidy_per_trip"]["Feed"] == pytest.approx((trains + 200 - 11) / 4)


def test_an_alternative_differs_from_itself_by_zero():
    scenario = grid(settings=SHORT_DAY | {"shuttles": 2})
    summary = compared([scenario, scenario]).summary
    differences = summary.filter(regex="_diff")
    assert list(summary["demand"]) == ["low", "low", "middle", "middle", "high", "high"]
    assert (summary["by_shuttle"] > 0).all() and (summary["carried_high"] > summary["carried_low"]).any()
    assert (differences.fillna(0) == 0).all(axis=None) and differences["carried_diff_high"].notna().all()


def test_dropping_the_longest_trips_does_not_improve_the_mean():
    zone = [{"zone_id": "west", "geometry": WEST}]
    settings = SHORT_DAY | {"shuttles": 12}
    comparison = compared([grid(settings=settings), grid(zone, settings=settings)], demand=[1])
    small = comparison.summary.iloc[1]
    assert small["not_carried_diff"] > 0 and small["mean_door_to_door_s_diff"] > 0


def test_a_fleet_is_sized_to_the_target():
    today, vans = grid(settings=SHORT_DAY | {"shuttles": 0}), grid(settings=SHORT_DAY, name="Vans")
    runs = compared([today, vans], demand=[1], acceptance=90).runs.query("alternative == 'Vans'")
    assert (1 - runs["turned_down"] / runs["travellers"]).mean() >= 0.9
    fewer = grid(settings=SHORT_DAY | {"shuttles": int(runs["shuttles"].iloc[0]) - 1}, name="Vans")
    runs = compared([today, fewer], demand=[1]).runs.query("alternative == 'Vans'")
    assert (1 - runs["turned_down"] / runs["travellers"]).mean() < 0.9


def test_alternatives_with_other_travellers_are_refused():
    with pytest.raises(InputError, match="must meet the same travellers, but they differ in trips_per_day"):
        compared([grid(settings=SHORT_DAY), grid(settings=SHORT_DAY | {"trips_per_day": 50})])


def test_the_command_writes_a_report_resumes_on_a_worker_and_keeps_another_comparison_out(tmp_path):
    folders = [tmp_path / "today", tmp_path / "vans"]
    save_scenario(grid(settings=SHORT_DAY | {"shuttles": 0}, name="<Today>"), folders[0])
    save_scenario(grid(settings=SHORT_DAY | {"shuttles": 3}, name="=Vans"), folders[1])
    out = tmp_path / "out"
    line = ("compare", *folders, "--demand", 1, "--out", out, "--replications")
    assert command(*line, 2, "--workers", 0).status == 0
    first, journal = pd.read_csv(out / "comparison.csv"), out / "journal.jsonl"
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;Today&gt;" in page and "<Today>" not in page and "Generated, not observed" in page
    assert page.index('class="verdict"') < page.index("What is assumed")
    days = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(days[:3]))
    assert command(*line, 2, "--workers", 1).status == 0
    assert journal.read_text().splitlines(keepends=True) == days
    assert pd.read_csv(out / "comparison.csv").equals(first)
    assert "differs in its replications" in refusal(*line, 3)


def test_dask_gives_the_same_days():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    alternatives = [grid(settings=SHORT_DAY | {"shuttles": shuttles}) for shuttles in (0, 2)]
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(**options) as client:
        on_dask = compared(alternatives, demand=[1], workers=None, dask=client)
    assert on_dask.runs.equals(compared(alternatives, demand=[1]).runs)


def test_the_built_in_alternatives_keep_replace_and_feed_the_bus():
    summary = compared(None, replications=1, demand=[1], settings={"end": "09:00"}).summary
    assert list(summary["alternative"]) == ["Keep the bus", "Replace it", "Feed it"]
    assert (summary[["by_shuttle", "by_shuttle_and_route"]] > 0).to_numpy().tolist() == [
        [False, False],
        [True, False],
        [True, True],
    ]
    assert np.sign(summary["route_hours_diff"]).tolist() == [0, -1, 0]
    assert summary["generated"].str.contains("bus lines").all()
