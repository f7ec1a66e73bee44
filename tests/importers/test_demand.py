"""Test ridership, GTFS, trip records and fleets on the square, with counts that are added up here."""

import gzip
import io
import shutil

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from tests.support.importing import SQUARE, Imported, failed_import, geojson, square, write

PLACES = "stop_id,stop_name,stop_lon,stop_lat\n001,Hall,127.071,37.2\nNA,Park,127.08,37.209\n"
TRIP = "127.071,37.2,127.08,37.209"
TRIPS = "trip_id,pickup_datetime,pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude"


@pytest.fixture
def options(tmp_path):
    """Return the options for the square's roads and for a file of each content that is given."""

    def given(*more, **files):
        paths = {kind: write(tmp_path / f"{kind}.csv", content) for kind, content in files.items()}
        named = [part for kind, path in paths.items() for part in (f"--{kind}", path)]
        return ["--network", square(tmp_path / "roads"), *named, *more]

    return given


@pytest.fixture
def run(tmp_path, options):
    return lambda *more, **files: Imported(tmp_path / "out", "--overwrite", *options(*more, **files))


@pytest.fixture
def fail(tmp_path, options):
    return lambda *more, **files: failed_import(tmp_path, *options(*more, **files))


def shares(result, day="weekday"):
    profile = result.scenario.profile.set_index("hour")[day]
    return profile[profile > 0].to_dict()


def as_workbook(text):
    pd.read_csv(io.StringIO(text), dtype={"stop_id": str}, keep_default_na=False).to_excel(
        buffer := io.BytesIO(), index=False
    )
    return buffer.getvalue()


LONG = "stop_id,hour,boardings,alightings\n001,7,10,1\n001,8,50,2\nNA,7,15,30\nNA,8,25,40\n"
BY_HOUR = {
    "long": LONG,
    "long, in Excel": as_workbook(LONG),
    "long, with spans and a total": LONG.replace(",7,", ",07:00-08:00,").replace(",8,", ",8 am,")
    + "Total,,100,73\n",
    "a row for each side": "stop_id,type,07,08\n001,on,10,50\n001,off,1,2\nNA,on,15,25\nNA,off,30,40\n",
    "Korean columns": (
        "정류소ID,7시승차총승객수,7시하차총승객수,8시승차총승객수,8시하차총승객수\n001,10,1,50,2\nNA,15,30,25,40\n"
    ).encode("cp949"),
    "merged header": "정류소ID,07시,,08시,\n,승차,하차,승차,하차\n001,10,1,50,2\nNA,15,30,25,40\n",
    "joined by name": LONG.replace("stop_id", "Station").replace("001", "Hall").replace("NA", "Park"),
}


@pytest.mark.parametrize("layout", BY_HOUR)
def test_every_layout_of_hourly_ridership_gives_the_same_stops(run, layout):
    result = run(stops=PLACES, ridership=BY_HOUR[layout])
    assert result.by_stop("boardings") == {"001": 60, "NA": 40}
    assert result.by_stop("alightings") == {"001": 3, "NA": 70}
    assert shares(result) == {7: 0.25, 8: 0.75}
    assert not result.scenario.generated


DATED = "date,stop_id,hour,ons\n2026-03-13,001,7,30\n2026-03-16,001,8,10\n2026-03-16,NA,8,40\n2026-03-14,NA,9,20\n"


def test_days_are_averaged_with_the_weekend_apart(run):
    result = run(stops=PLACES, ridership=DATED)  # a Friday, a Monday and a Saturday
    assert result.by_stop("boardings") == {"001": 20, "NA": 20}
    assert (shares(result), shares(result, "weekend")) == ({7: 0.375, 8: 0.625}, {9: 0.5})
    monday = run("--date", "2026-03-16", stops=PLACES, ridership=DATED)
    assert monday.by_stop("boardings") == {"001": 10, "NA": 40}
    assert monday.aside["reason"].tolist() == ["of another date"] * 2


def test_totals_of_a_month_or_of_stated_days_become_daily(run):
    assert (
        run(stops=PLACES, ridership="사용년월,정류소ID,승차\n202602,001,560\n").by_stop("boardings")["001"]
        == 20
    )
    result = run("--days", 7, stops=PLACES, ridership="stop_id,ons\n001,70\nNA,n/a\n")
    assert result.by_stop("boardings") == {"001": 10, "NA": 0}
    assert "Counts that are empty, and taken as 0: 1" in result.said


def test_koreas_national_stops_join_gyeonggis_daily_files(run):
    stops = "정류장번호,정류장명,위도,경도,모바일단축번호\n"
    stops += "GGB233000001,동탄역,37.2,127.071,37539.0\nGGB233000002,현대아파트,37.209,127.08,37540.0\n"
    stops += "BSB100000001,부산역,35.115,129.04,3062.0\n"
    header = "승하차일자,관할관청,정류소ID,정류소번호,정류소명,승차합계,초승,환승,하차\n"
    day = "{0},화성시,233000001,37539,동탄역,120,{1},20,90\n{0},화성시,233000002,37540,현대아파트,12,10,2,9\n"
    day += "{0},수원시,200000007,37539,현대아파트,999,999,0,999\n"  # Another town has the same code and name.
    days = [
        gzip.compress((header + day.format(*row)).encode("cp949"))
        for row in [(20260303, 100), (20260304, 80)]
    ]
    result = run("--column", "boardings=초승", stops=stops.encode("cp949"), ridership=b"".join(days))
    assert result.by_stop("boardings") == {"GGB233000001": 90, "GGB233000002": 10}
    assert result.by_stop("alightings") == {"GGB233000001": 90, "GGB233000002": 9}
    assert result.reasons("stop row") == {"BSB100000001": "more than 500 m (max_snap_m) from any road"}
    assert result.reasons("ridership row") == {"200000007": "its stop is not among the stops kept"}


def test_a_join_by_name_that_merges_ids_is_warned_of(run):
    result = run(stops=PLACES, ridership="stop_id,name,ons\nx,Hall,1\ny,Hall,2\n")
    assert "1 stops get the counts of several ids" in result.said


def test_ridership_that_matches_no_stop_is_refused(fail):
    assert "--column stop_id=HEADER" in fail(stops=PLACES, ridership="stop_id,ons\n77,1\n")
    assert "no counts in it" in fail(stops=PLACES, ridership="stop_id,ons\n")


def test_unusual_headers_are_mapped_with_an_option(run, fail):
    stops = "Haltestelle;Länge;Breite;Einsteiger\nRathaus;127,071;37,2;1.250\n".encode("cp1252")
    mapping = {"stop_id": "Haltestelle", "lon": "Länge", "lat": "Breite", "boardings": "Einsteiger"}
    assert "--column lon=HEADER" in fail(stops=stops)
    result = run(*(f"--column={name}={header}" for name, header in mapping.items()), stops=stops)
    assert (result.by_stop("boardings"), result.degrees("stops")) == ({"Rathaus": 1250}, [(127.071, 37.2)])
    assert "no file that can have zone has this header" in fail(
        "--column", "zone=Bezirk", stops=SQUARE["stops.csv"]
    )
    assert "Did you mean 'boardings'" in fail("--column", "bordings=x", stops=SQUARE["stops.csv"])


def test_swapped_stops_are_warned_of_and_put_right(run):
    result = run(stops=SQUARE["stops.csv"].replace("lon,lat", "lat,lon"))
    assert "seem swapped" in result.said
    assert result.degrees("stops") == [(127.071, 37.2), (127.08, 37.209)]


def test_projected_stops_need_their_system(run, fail):
    x, y = Transformer.from_crs(4326, 5179, always_xy=True).transform(127.071, 37.2)
    stops = f"id,x,y,boardings\na,{x},{y},5\n"
    assert "--crs" in fail(stops=stops)
    assert run("--crs", "EPSG:5179", stops=stops).degrees("stops") == [(127.071, 37.2)]


def test_stops_from_a_point_layer(tmp_path, run):
    layer = geojson(tmp_path / "stops.geojson", [("Point", (127.071, 37.2), {"id": "007", "ons": 12})])
    result = run("--stops", layer)
    assert (result.by_stop("boardings"), result.degrees("stops")) == ({"007": 12}, [(127.071, 37.2)])


@pytest.fixture(params=["folder", "zip"])
def feed(tmp_path, request):
    """Write a GTFS feed for the square.

    On weekdays it has one trip from 001 to NA at 7:10, and one back every 20 minutes from 24:00 to 25:00.
    """
    files = {
        "stops": PLACES,
        "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
        "week,1,1,1,1,1,0,0,20260302,20260329\nend,0,0,0,0,0,1,1,20260302,20260329\n",
        "calendar_dates": "service_id,date,exception_type\nweek,20260302,2\nend,20260302,1\n",
        "trips": "route_id,service_id,trip_id\nr,week,out\nr,week,back\nr,end,sunday\n",
        "stop_times": "trip_id,departure_time,stop_id,stop_sequence\nout,7:10:00,001,9\nout,7:20:00,NA,10\n"
        "back,0:00:00,NA,1\nback,0:10:00,001,2\nsunday,12:00:00,001,1\nsunday,12:10:00,NA,2\n",
        "frequencies": "trip_id,start_time,end_time,headway_secs\nback,24:00:00,25:00:00,1200\n",
    }
    for name, content in files.items():
        write(tmp_path / "feed" / f"{name}.txt", content)
    folder = tmp_path / "feed"
    return folder if request.param == "folder" else shutil.make_archive(folder, "zip", folder)


def test_gtfs_stops_are_weighted_by_departures_and_called_generated(run, feed):
    result = run("--stops", feed, "--trips", 400)
    assert (result.by_stop("boardings"), shares(result)) == ({"001": 100, "NA": 300}, {0: 0.75, 7: 0.25})
    assert "by their departures" in result.scenario.generated and result.scenario.settings["demand_rate"] == 1
    holiday = run("--stops", feed, "--date", "2026-03-02")
    assert (holiday.by_stop("boardings"), shares(holiday)) == ({"001": 1000, "NA": 0}, {12: 1})


def test_gtfs_stops_join_a_ridership_table(run, feed):
    result = run("--stops", feed, ridership="stop_id,boardings\n1,12\nNA,5\n")
    assert result.by_stop("boardings") == {"001": 12, "NA": 5} and not result.scenario.generated


# Five past eight in the morning and 13:45:30, on 13 March 2026.
SPELLINGS = [
    ("2026-03-13 08:05:00", "2026-03-13T13:45:30"),
    ("13/03/2026 08:05", "13/03/2026 13:45:30"),
    ("3/13/26 8:05 AM", "03/13/2026 01:45:30 PM"),
    ("13.03.2026 08:05", "13.03.2026 13:45:30"),
    ("2026. 3. 13. 오전 8:05", "2026년 3월 13일 13시 45분 30초"),
    ("20260313080500", "20260313134530"),
    ("13-Mar-2026 08:05", '"Fri, March 13, 2026 1:45:30 pm"'),
    ("2026-03-13T08:05:00+09:00", "2026-03-13T13:45:30.000+09:00"),
    ("46094.336805556", "46094.573263889"),
]


@pytest.mark.parametrize("times", SPELLINGS, ids=lambda times: ascii(times[0]))
def test_every_spelling_of_a_date_gives_the_same_trips(run, times):
    result = run("--date", "2026-03-13", requests=f"{TRIPS}\n007,{times[0]},{TRIP}\nNA,{times[1]},{TRIP}\n")
    assert result.scenario.requests.set_index("request_id")["time_s"].to_dict() == {
        "007": 29_100,
        "NA": 49_530,
    }


def test_a_date_that_may_be_either_asks_for_the_order(run, fail):
    trips = f"{TRIPS}\na,02/03/2026 08:05,{TRIP}\n"
    assert "row 2, column pickup_datetime" in (message := fail(requests=trips)) and "--date-order" in message
    assert "start of 2026-03-02" in run("--date-order", "dmy", requests=trips).said
    assert "start of 2026-02-03" in run("--date-order", "mdy", requests=trips).said


@pytest.mark.parametrize("moment", ["2026-03-12T23:05:00Z", "1773356700", "1773356700000"])
def test_times_in_utc_ask_for_the_towns_zone(run, fail, moment):
    trips = f"{TRIPS}\na,{moment},{TRIP}\n"
    assert "--timezone" in fail(requests=trips)
    assert run("--timezone", "Asia/Seoul", requests=trips).scenario.requests["time_s"].tolist() == [29_100]


def test_every_trip_is_kept_or_set_aside_with_its_reason(run, fail):
    rows = {
        "kept": f"2026-03-13 08:05,{TRIP},2",
        "=1+1": f"soon,{TRIP},1",
        "no fix": "2026-03-13 08:05,0,0,127.08,37.209,1",
        "crowd": f"2026-03-13 08:05,{TRIP},-3",
        "next day": f"2026-03-14 01:10,{TRIP},0",
        "last week": f"2026-03-06 08:05,{TRIP},1",
        "airport": "2026-03-13 09:00,127.071,37.2,126.45,37.46,1",
    }
    trips = f"{TRIPS},passenger_count\n" + "".join(f"{id},{row}\n" for id, row in rows.items())
    result = run("--date", "2026-03-13..2026-03-14", "--clip", "127,37,128,38", requests=trips)
    kept = result.scenario.requests[["request_id", "time_s", "party_size"]].to_numpy().tolist()
    assert kept == [["kept", 29_100, 2], ["next day", 90_600, 1]]
    assert result.aside[["row", "id", "reason"]].to_numpy().tolist() == [
        ["3", "=1+1", "pickup_datetime is not a time"],
        ["4", "no fix", "its origin has no coordinates"],
        ["5", "crowd", "passenger_count is below 0"],
        ["7", "last week", "of another date"],
        ["8", "airport", "its destination is outside the area"],
    ]
    assert ",'=1+1," in (result.folder / "set_aside.csv").read_text()
    assert "from 2026-03-06 to 2026-03-14" in fail("--date", "2025-01-01", requests=trips)


def test_bookings_between_stops_keep_their_pickup_times(run):
    log = "booking_id,booked_at,earliest_pickup,from_stop,to_stop\n"
    log += "a,2026-03-13 08:00,2026-03-13 12:00,001,NA\na,2026-03-12 18:00,2026-03-13 07:00,NA,001\n"
    result = run(stops=PLACES, requests=log)
    requests = result.scenario.requests[["request_id", "time_s", "earliest_pickup_s"]]
    assert requests.to_numpy().tolist() == [["a", 28_800, 43_200], ["a@3", 0, 25_200]]
    assert result.degrees("requests", "origin_") == [(127.071, 37.2), (127.08, 37.209)]


def test_a_network_alone_gets_the_stated_trips_labelled_as_generated(run, fail):
    result = run("--trips", 250, "--set", "start=06:00", "--set", "end=09:00")
    requests = result.scenario.requests
    assert len(requests) == 250 and requests["time_s"].between(6 * 3600, 9 * 3600).all()
    assert (requests["origin_node"] != requests["destination_node"]).all()
    assert result.scenario.generated == "requests" and "Generated, not observed" in result.said
    assert "--trips is for generated demand" in fail("--trips", 5, stops=SQUARE["stops.csv"])


def test_a_matrix_gives_exactly_its_trips(run):
    result = run(requests="origin_zone,destination_zone,hour,trips\n007,12,7,3\nNA,n4,17,5\nNA,99,8,1\n")
    requests = result.scenario.requests
    pairs = requests.groupby(["origin_node", "destination_node", requests["time_s"] // 3600]).size()
    assert pairs.to_dict() == {("007", "12", 7): 3, ("NA", "n4", 17): 5}
    assert result.scenario.generated and len(result.aside) == 1


def test_a_fleet_starts_at_the_nodes_nearest_its_depots(run, fail):
    fleet = "Vehicle ID,Depot Lon,Depot Lat,Seats,Start time,End time\n01,127.0799,37.2101,12,6:00,25:10\n"
    result = run(fleet=fleet + "02,127.07,37.2,,,\n")
    assert result.scenario.fleet.iloc[0].tolist() == ["01", "12", 12, 21_600, 90_600]
    assert result.scenario.fleet["start_node"][1] == "007" and np.isnan(result.scenario.fleet["capacity"][1])
    assert "row 2, column End time: '1:10' is not after" in fail(fleet=fleet.replace("25:10", "1:10"))
    assert "row 2, column depot: '99' is not a node" in fail(fleet="id,depot\na,99\n")
