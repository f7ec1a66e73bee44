"""Test the files of zones: zones.geojson, layers, and GTFS-Flex in and out."""

import csv
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from drt_abm import InputError, load_scenario, save_scenario
from drt_abm.scenario.checks.review import review_scenario
from drt_abm.scenario.projection import from_lonlat
from drt_abm.scenario.service.zones import zones_in
from tests.support.importing import Imported, command, failed_import, refusal, write
from tests.support.zones import EAST, WEST, features, grid, residents, roads_around, service

HOUR = 3600
NORTH, SOUTH = shapely.box(9.99, 50.001, 10.01, 50.02), shapely.box(9.99, 49.98, 10.01, 49.999)
BOW_TIE = shapely.Polygon([(9.99, 49.99), (10.01, 50.01), (10.01, 49.99), (9.99, 50.01)])


@pytest.fixture(scope="module")
def roads(tmp_path_factory):
    return roads_around(tmp_path_factory.mktemp("roads") / "roads", 10, 50)


@pytest.mark.parametrize(
    ("written", "hours"),
    [
        ({"hours": "6:00-19:00"}, [(6, 19)]),
        ({"hours": "15:00 \u2013 19:00; 6 am to 9 am"}, [(6, 9), (15, 19)]),
        ({"hours": ["06:00-09:00", "09:00-12:00"]}, [(6, 12)]),
        ({"hours": "22:00-02:00"}, [(22, 26)]),
        ({"hours": "7-19"}, [(7, 19)]),
        ({"start": "07:00", "end": "25:00"}, [(7, 25)]),
        ({}, []),
    ],
)
def test_hours_are_read_as_people_write_them(written, hours):
    (zone,) = zones_in(grid([{"zone_id": "w", "geometry": WEST, **written}]).zones)
    assert zone.hours == [(start * HOUR, end * HOUR) for start, end in hours]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"hours": "9-5"}], "'9-5' is not hours of service"),
        ([{"hours": "Mon-Fri"}], "is not hours of service"),
        ([{"notice_min": 30}], "Did you mean 'notice_s'"),
        ([{"notice_s": 60, "book_by": "15:00"}], "both notice_s and book_by"),
        ([{"book_days_ahead": 1}], "has no book_by"),
        ([{"linked_to": "east"}], "there is no zone 'east'"),
        ([{"hours": "6-9"}, {"hours": "7-9"}], "zone w has other hours in index 0"),
        ([{"geometry": WEST.exterior}], "not a polygon or a point"),
        ([{"geometry": shapely.Point(0, 0)}], "zone w is a single point"),
        ([{"geometry": shapely.box(100, 100, 400, 400)}], "zone w has no roads in it: the nearest is 0.1 km"),
        (
            [{"geometry": shapely.Polygon([(0, 0), (900, 900), (900, 0), (0, 900)])}],
            "crosses itself near 450, 450",
        ),
    ],
)
def test_a_faulty_zone_is_named(rows, message):
    with pytest.raises(InputError, match=message):
        grid([{"zone_id": "w", "geometry": WEST} | row for row in rows])


def test_a_shuttle_of_an_unknown_zone_is_refused():
    fleet = pd.DataFrame({"shuttle_id": ["a"], "start_node": "0_0", "zone_id": "west"})
    with pytest.raises(InputError, match=r"'west' is not a zone\. Choose from w,"):
        grid([{"zone_id": "w", "geometry": WEST}], fleet=fleet)


def test_a_zone_with_nobody_in_it_gets_a_warning():
    zones = [{"zone_id": "w", "geometry": WEST}, {"zone_id": "e", "geometry": EAST}]
    review = review_scenario(
        grid(zones, population=residents().query("x < 2000"), settings={"trips_per_day": 9})
    )
    assert [warning.split(",")[0] for warning in review.warnings] == [
        "Zone e has nobody in it (no residents)"
    ]
    assert any("It has 3,600 residents" in fact for fact in review.facts)  # four columns of nine nodes


def test_zones_are_saved_and_loaded_unchanged(tmp_path):
    zones = [
        {"zone_id": "007", "name": "서쪽", "geometry": WEST, "hours": "06:00-09:00", "linked_to": "e, 2"},
        {"zone_id": "007", "name": "Station", "geometry": shapely.Point(2000, 0)},
        {"zone_id": "e, 2", "geometry": EAST, "book_by": "15:00", "book_days_ahead": 1},
    ]
    made = grid(zones)
    save_scenario(made, tmp_path / "town")
    loaded = load_scenario(tmp_path / "town")
    assert (loaded.fingerprint, loaded.notes) == (made.fingerprint, ())
    assert service(loaded)["e, 2"]["linked_to"] == {"007"}
    assert service(loaded)["e, 2"]["notice"] == (0, -9 * HOUR)
    assert grid([zones[2]]).fingerprint != made.fingerprint


def test_a_scenario_takes_what_it_lacks_from_the_one_it_is_based_on(tmp_path):
    save_scenario(grid(settings={"trips_per_day": 50, "shuttles": 0, "fare": 2}), tmp_path / "today")
    write(tmp_path / "new/scenario.toml", 'based_on = "../today"\ntrips_per_resident = 0.1')
    features(tmp_path / "new/zones.geojson", (WEST, {"zone_id": 1}))
    new = load_scenario(tmp_path / "new")
    assert (new.name, new.settings) == ("new", {"fare": 2, "trips_per_resident": 0.1})
    assert (len(new.nodes), list(service(new))) == (81, ["1"])
    write(tmp_path / "today/scenario.toml", 'based_on = "../new"')
    assert "leads back to this scenario" in refusal("check", tmp_path / "new")


def test_a_projected_shapefile_and_a_layer_of_places_make_one_zone(tmp_path, roads):
    projected = shapely.transform(NORTH, lambda xy: np.column_stack(from_lonlat("EPSG:25832", *xy.T)))
    columns = [np.array([text], object) for text in ("Nord", "06:00-20:00")]
    shapefile = tmp_path / "zone.shp"
    pyogrio.raw.write(
        shapefile,
        shapely.to_wkb([projected]),
        columns,
        ["NAME", "HOURS"],
        geometry_type="Polygon",
        crs="EPSG:25832",
    )
    station = features(tmp_path / "station.geojson", (shapely.Point(10, 49.99), {"name": "Bahnhof"}))
    result = Imported(
        tmp_path / "out", "--network", roads, "--zones", shapefile, "--zones", station, "--trips", 50
    )
    (zone,) = zones_in(result.scenario.zones)
    assert (zone.id, zone.hours, zone.place_names) == ("Nord", [(6 * HOUR, 20 * HOUR)], ["Bahnhof"])
    assert zone.area.area == pytest.approx(1434 * 2113, rel=0.002)  # 0.02 by 0.019 degrees at 50 north
    assert result.scenario.requests["time_s"].between(6 * HOUR, 20 * HOUR).all()


def test_an_import_names_a_crossing_outline_and_zones_without_roads(tmp_path, roads):
    def importing(*rows):
        return "--network", roads, "--zones", features(tmp_path / "z.geojson", *rows)

    message = failed_import(tmp_path, *importing((NORTH, {}), (BOW_TIE, {"name": "Tie"})))
    assert "z.geojson, feature 1: the outline of zone Tie crosses itself near 10, 50" in message
    far = shapely.box(10.1, 50, 10.2, 50.1), {"zone_id": "far", "linked_to": "1"}
    assert "zone far has no roads in it" in failed_import(tmp_path, *importing((far[0], {"zone_id": "far"})))
    result = Imported(tmp_path / "out", *importing((NORTH, {}), far), "--trips", 5)
    assert result.reasons("zone") == {"far": "it has no roads in it"}
    assert service(result.scenario)["1"]["linked_to"] == set()


def exported_and_read_back(first, tmp_path):
    assert command("export-flex", first.folder, "--out", tmp_path / "feed.zip").status == 0
    return Imported(
        tmp_path / "again", "--network", first.folder, "--zones", tmp_path / "feed.zip", "--trips", 5
    )


def test_an_export_keeps_the_rules_of_gtfs_and_reads_back_as_the_same_service(tmp_path, roads):
    stops = shapely.MultiPoint([(9.98, 50), (9.98, 50.01)])
    layer = features(
        tmp_path / "z.geojson",
        (
            NORTH,
            {
                "zone_id": "n",
                "name": "Nord",
                "hours": "6-9, 15-19",
                "notice_s": 1800,
                "linked_to": ["s", "g"],
            },
        ),
        (shapely.Point(10.02, 50), {"zone_id": "n", "name": "Station"}),
        (SOUTH.reverse(), {"zone_id": "s", "hours": "20:00-01:00", "book_by": "16:30", "book_days_ahead": 2}),
        (stops, {"zone_id": "g", "hours": "08:00-12:00"}),
    )
    first = Imported(tmp_path / "out", "--network", roads, "--zones", layer, "--trips", 5)
    again = exported_and_read_back(first, tmp_path)
    assert service(again.scenario) == service(first.scenario)
    assert "also allow trips" not in again.said
    with zipfile.ZipFile(tmp_path / "feed.zip") as feed:
        areas = json.loads(feed.read("locations.geojson"))["features"]
        calls = list(csv.DictReader(io.StringIO(feed.read("stop_times.txt").decode())))
    assert all(shapely.geometry.shape(area["geometry"]).exterior.is_ccw for area in areas)
    assert [(call["pickup_type"], call["drop_off_type"]) for call in calls] == [("2", "1"), ("1", "2")] * 14
    assert all(bool(call["location_id"]) != bool(call["location_group_id"]) for call in calls)
    assert {call["end_pickup_drop_off_window"] for call in calls if call["location_id"] == "s"} >= {
        "25:00:00"
    }
    assert "is not taken" in refusal("export-flex", first.folder, "--out", tmp_path / "feed.zip")
    message = failed_import(
        tmp_path, "--network", roads, "--zones", tmp_path / "feed.zip", "--date", "2001-01-01"
    )
    assert "no trip runs on that date" in message


# Read by eye from each feed's stop_times.txt and booking_rules.txt: hours, notice, and the number of places.
FEEDS = {
    "aspen": ((-106.82, 39.19), {"area_294": ([(11, 23)], (0, None), 0)}),
    "auburn": ((-121.07, 38.91), {"4230479": ([(9, 17)], (0, None), 30)}),
    "brown-county": (
        (-94.46, 44.31),
        {
            "area_708": ([(8, 17)], (0, -9 * HOUR), 0),
            "area_715": ([(6.25, 8), (17, 17.75)], (0, -9 * HOUR), 0),
        },
    ),
    "cobb": ((-84.64, 33.85), {f"zone_{n}": ([(7, 19)], (2 * HOUR, None), 2) for n in (1, 2, 3)}),
}


@pytest.mark.parametrize("feed", FEEDS)
def test_real_feeds_are_read_and_survive_an_export(feed, real_data, tmp_path):
    centre, expected = FEEDS[feed]
    day = ["--date", "2021-06-01"] if feed == "aspen" else []
    roads = roads_around(tmp_path / "roads", *centre, step=0.01)
    first = Imported(tmp_path / "out", "--network", roads, "--zones", real_data / "gtfs-flex" / feed, *day)
    found = {
        id: ([(a / HOUR, b / HOUR) for a, b in zone["hours"]], zone["notice"], len(zone["places"]))
        for id, zone in service(first.scenario).items()
    }
    assert found == expected
    assert service(exported_and_read_back(first, tmp_path).scenario) == service(first.scenario)
