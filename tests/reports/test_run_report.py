"""These tests check the report and the GeoJSON of a run, as files."""

import dataclasses
import json
import re

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from drt_abm import DRTModel, InputError, load_results
from drt_abm.cli import main
from drt_abm.reports import basemap
from drt_abm.reports.browser import pack, unpack
from drt_abm.reports.run import replay
from drt_abm.reports.run.report import rebuild_report, run_page
from drt_abm.results import store
from drt_abm.results.route_points import route_points
from drt_abm.scenario.cache import cache_of

EIGHT = 8 * 3600


def stored_replay(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return json.loads(re.search(r'id="replay-data">(.*?)</script>', page)[1])


def run_command(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["run", "--set", "end=06:30", *map(str, arguments)])
    assert ended.value.code == 0


@given(st.lists(st.floats(-2e7, 2e7)), st.sampled_from([0.1, 1]))
def test_packed_numbers_come_back_within_half_a_step(numbers, step):
    assert unpack(pack(numbers, step)) == pytest.approx(np.array(numbers), abs=step / 2 + 1e-6)


def test_a_drive_follows_the_bends_of_its_road_in_time(village, village_results):
    _, time_s, xy = route_points(cache_of(village).network, village_results.routes_of([0]))
    assert xy.tolist() == [[0, 0], [1000, 0], [1300, -400], [1700, -400], [2000, 0]]
    assert time_s - EIGHT == pytest.approx([5, 105, 155, 195, 245])


def test_part_of_a_bent_road_has_only_the_bends_within_it(village, village_results):
    part = (
        village_results.routes_of([0]).tail(1).assign(from_share=0.5, to_share=23 / 28, enter_s=0, exit_s=45)
    )
    _, time_s, xy = route_points(cache_of(village).network, part)
    assert xy == pytest.approx(np.array([[1500, -400], [1700, -400], [1850, -200]]))
    assert time_s == pytest.approx([0, 20, 45])


def test_some_routes_are_those_rows_of_all_routes(town_results):
    routes = town_results.routes
    assert routes["leg"].nunique() == len(town_results.legs)
    assert town_results.routes_of([3, 700]).equals(
        routes[routes["leg"].isin([3, 700])].reset_index(drop=True)
    )


def test_a_run_writes_its_report_and_geojson_and_may_be_repeated_in_place(tmp_path):
    run_command("--out", tmp_path / "run")
    assert {"report.html", "trips.geojson", "routes.geojson"} <= {
        file.name for file in (tmp_path / "run").iterdir()
    }
    run_command("--out", tmp_path / "run", "--no-report", "--no-geojson")
    assert not [file for file in (tmp_path / "run").iterdir() if file.suffix in (".html", ".geojson")]


def test_a_large_run_writes_geojson_only_when_asked_and_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(store, "MOST_REQUESTS_UNASKED", 5)
    run_command("--out", tmp_path / "a", "--no-report")
    assert "--geojson" in capsys.readouterr().out
    run_command("--out", tmp_path / "b", "--no-report", "--geojson")
    assert [(tmp_path / name / "routes.geojson").exists() for name in "ab"] == [False, True]


def test_gdal_reads_geojson_in_metres_as_metres(village_results, tmp_path):
    village_results.save(tmp_path, report=False)
    trips, routes = (pyogrio.read_dataframe(tmp_path / f"{name}.geojson") for name in ("trips", "routes"))
    assert not trips.crs.is_geographic
    assert trips["request_id"].tolist() == ["<i>요청</i>", "same", "ahead", "north"]
    assert trips.geometry[0] == shapely.LineString([(0, 0), (2000, 0)])
    assert np.isnan(trips["wait_s"][1])
    assert routes.geometry[0].length == routes["distance_m"][0] == 2400


def test_dongtan_at_15_percent_has_a_whole_report_under_10_mb_and_geojson_in_degrees(real_data, tmp_path):
    results = DRTModel(real_data / "dongtan", seed=0, demand_rate=0.15).run()
    results.save(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 10e6
    assert stored_replay(tmp_path)["notes"] == []
    routes = pyogrio.read_dataframe(tmp_path / "routes.geojson")
    assert routes.crs.to_epsg() == 4326
    ends = shapely.get_coordinates(shapely.get_point(routes.geometry, -1))
    assert ends == pytest.approx(results.legs[["to_lon", "to_lat"]].to_numpy(), abs=2e-7)


def test_a_large_run_has_its_replay_thinned_and_says_so(town_results, monkeypatch):
    monkeypatch.setattr(replay, "_MOST_TRIPS", len(town_results.trips) * 0.4)
    monkeypatch.setattr(basemap, "_MOST_ROAD_POINTS", 1000)
    data, trips = replay.replay_data(town_results), town_results.trips
    assert data["shuttles"]["ids"] == ["0", "3", "6"]
    shown = trips[trips["request_id"].isin(data["trips"]["ids"])]
    assert (shown["status"] == "served").sum() == trips["shuttle_id"].isin(["0", "3", "6"]).sum()
    assert (shown["status"] == "rejected").sum() == pytest.approx(town_results.summary["rejected"] / 3, abs=1)
    page = run_page(town_results, data).render()
    assert re.search(r'note">[^<]*thinned: it shows 3 of 9 shuttles[^<]*the longest 500 of', page)


def test_when_one_shuttle_is_too_much_the_replay_stops_early(town_results, monkeypatch):
    monkeypatch.setattr(replay, "_MOST_POINTS", 1000)
    data = replay.replay_data(town_results)
    assert len(data["shuttles"]["ids"]) == 1
    assert 0 < len(unpack(data["tracks"]["x"])) < 1500
    assert "it stops at" in data["notes"][1]


@pytest.mark.parametrize("settings", [{"demand_rate": 0}, {"max_wait_s": 0, "end": "06:00"}])
def test_a_run_with_no_served_trip_has_a_report_that_can_be_rebuilt(settings, tmp_path):
    results = DRTModel(seed=0, **settings).run()
    assert results.summary["served"] == 0
    page = (results.save(tmp_path) / "report.html").read_text(encoding="utf-8")
    assert "<span>Mean wait</span><b>-</b>" in page
    assert json.loads((tmp_path / "routes.geojson").read_text())["features"] == []
    assert rebuild_report(tmp_path).read_text(encoding="utf-8") == page


def test_a_failed_audit_heads_the_report(village_results):
    summary = village_results.summary | {
        "audit_passed": False,
        "audit_problems": "Shuttle in two places: <x>",
    }
    page = run_page(dataclasses.replace(village_results, summary=summary)).render()
    assert "do not rely on this run.\nShuttle in two places: &lt;x&gt;" in page


def test_rebuilding_keeps_or_restores_the_roads_and_otherwise_says_that_it_could_not(
    village, village_results, tmp_path
):
    original = stored_replay(village_results.save(tmp_path))
    rebuild_report(tmp_path)
    assert stored_replay(tmp_path) == original

    (tmp_path / "report.html").unlink()
    rebuild_report(tmp_path)
    bare = stored_replay(tmp_path)
    assert "roads" not in bare["town"]
    assert "without the scenario" in bare["notes"][0]

    rebuild_report(tmp_path, village)
    assert stored_replay(tmp_path) == original


def test_rebuilding_does_not_replay_another_day(village, tmp_path):
    class Refuser:
        def choose(self, request, offers):
            return None

    DRTModel(village, seed=0, assigner=Refuser()).run().save(tmp_path / "run", report=False)
    rebuild_report(tmp_path / "run", village)
    assert unpack(stored_replay(tmp_path / "run")["legs"]["counts"]).sum() == 0
    with pytest.raises(InputError, match="another scenario"):
        rebuild_report(tmp_path / "run", DRTModel().scenario)
    with pytest.raises(InputError, match="no routes"):
        load_results(tmp_path / "run").routes_of([])


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("trips.csv", ",", ";", "no comma-separated column request_id"),
        ("trips.csv", "same,28860.0", "same,8:01", "row 3, column time_s is not a plain number"),
        (
            "trips.csv",
            "ahead,29400.0,1,served",
            "ahead,29400.0,1,done",
            "2 served trips, where the run had 3",
        ),
        ("legs.csv", "2400.0", "2.4", "km, where the run had"),
        ("summary.json", '"pooled_pct"', '"pooled"', "pooled_pct is missing"),
    ],
)
def test_an_edited_run_is_refused_by_name(village_results, tmp_path, file, old, new, message):
    path = village_results.save(tmp_path, report=False) / file
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"{file}: .*{message}"):
        rebuild_report(tmp_path)
    assert not (tmp_path / "report.html").exists()


def test_tables_sorted_in_a_spreadsheet_read_back_in_order_of_time(village_results, tmp_path):
    path = village_results.save(tmp_path, report=False) / "trips.csv"
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    path.write_text("\r\n".join([header, *reversed(rows)]), encoding="utf-8", newline="")
    assert load_results(tmp_path).trips["request_id"].equals(village_results.trips["request_id"])
