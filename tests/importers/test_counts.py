"""Test that GTFS, GTFS-Flex and GTFS-ride are read by their rules, and no count is lost or multiplied."""

import shutil

import pytest

from tests.support.importing import Imported, failed_import, square, write

STOPS = (
    "stop_id,stop_name,stop_lat,stop_lon\nA,Mill,37.2,127.071\nB,Hall,37.209,127.08\nC,Park,37.21,127.072\n"
)
WEEK = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
CALENDAR = f"service_id,{WEEK},start_date,end_date\n"
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
FEED = {
    "stops": STOPS,
    "calendar": CALENDAR + "S,1,1,1,1,1,0,0,20260101,20261231\n",
    "calendar_dates": "",
    "trips": "route_id,service_id,trip_id\nR,S,1\nR,S,2\n",
    "stop_times": CALLS + "1,8:00:00,8:00:00,A,1\n1,8:10:00,8:10:00,B,2\n",
}
FLEX = (
    "trip_id,arrival_time,stop_id,location_group_id,location_id,stop_sequence,start_pickup_drop_off_window,"
    "end_pickup_drop_off_window,pickup_type,drop_off_type\n"
)
RIDE = "total_boardings,total_alightings,ridership_start_date,ridership_end_date,stop_id"
FIVE_DAYS = f"{RIDE}\n" + "".join(
    f"{count},{count},2026030{day},2026030{day},{stop}\n"
    for day in range(2, 7)
    for stop, count in (("A", 30), ("B", 10), ("", 40))
)


@pytest.fixture
def feed(tmp_path):
    def with_files(**files):
        for name, content in (FEED | files).items():
            write(tmp_path / "feed" / f"{name}.txt", content)
        return tmp_path / "feed"

    return with_files


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr("drt_abm.reports.scenario_map.save_map", lambda *_, **__: None)

    def imported(stops, counts=None, *more):
        stops = write(tmp_path / "stops.csv", stops) if isinstance(stops, str) else stops
        counts = write(tmp_path / "counts.csv", counts) if isinstance(counts, str) else counts
        files = ["--stops", stops, *(["--ridership", counts] if counts else [])]
        return Imported(
            tmp_path / "out", "--overwrite", "--network", square(tmp_path / "roads"), *files, *more
        )

    return imported


def boardings(result):
    return {stop: count for stop, count in result.by_stop("boardings").items() if count}


def shares(result, day="weekday"):
    profile = result.scenario.profile.set_index("hour")[day]
    return profile[profile > 0].to_dict()


def test_a_call_may_have_only_an_arrival_or_no_time(run, feed):
    result = run(feed(stop_times=CALLS + "2,8:50:00,,C,1\n2,,,A,2\n2,9:30:00,,B,3\n"))
    assert (boardings(result), shares(result)) == ({"A": 500, "C": 500}, {8: 0.5, 9: 0.5})


def test_calls_on_demand_are_spread_over_their_window_and_group(run, feed):
    fixed = "1,8:00:00,A,,,1,,,,\n1,8:10:00,B,,,2,,,,\n"
    result = run(
        feed(stop_times=FLEX + fixed + "2,,C,,,1,6:00:00,8:00:00,2,1\n2,,B,,,2,6:00:00,8:00:00,1,2\n")
    )
    assert (boardings(result), shares(result)) == ({"A": 500, "C": 500}, {6: 0.25, 7: 0.25, 8: 0.5})
    group = "1,,,G,,1,6:30:00,7:30:00,2,1\n1,,,G,,2,6:30:00,7:30:00,1,2\n"
    result = run(feed(stop_times=FLEX + group, location_group_stops="location_group_id,stop_id\nG,B\nG,C\n"))
    assert (boardings(result), shares(result)) == ({"B": 500, "C": 500}, {6: 0.5, 7: 0.5})


def test_calls_in_zones_are_reported(run, feed, tmp_path):
    zone = "2,,,,Z,1,6:00:00,8:00:00,2,1\n2,,,,Z,2,6:00:00,8:00:00,1,2\n"
    result = run(feed(stop_times=FLEX + zone + "1,8:00:00,A,,,1,,,,\n1,8:10:00,B,,,2,,,,\n"))
    assert boardings(result) == {"A": 1000} and "1 of 2 departures are from zones" in result.said
    only_zones = feed(stop_times=FLEX + zone)
    assert "serve zones" in failed_import(tmp_path, "--network", tmp_path / "roads", "--stops", only_zones)


@pytest.mark.parametrize("info", ["feed_start_date,feed_end_date\n20260101,20261231\n", ""])
def test_the_typical_day_is_in_the_present_timetable(run, feed, info):
    calendar = CALENDAR + "OLD,1,1,1,1,1,0,0,20100101,20991231\nNEW,1,1,1,1,1,0,0,20240902,20261231\n"
    trips = "service_id,trip_id\nOLD,0\nNEW,1\nNEW,2\nNEW,3\n"
    calls = CALLS + "".join(f"{trip},8:00:00,,A,1\n{trip},8:10:00,,B,2\n" for trip in range(4))
    said = run(feed(calendar=calendar, trips=trips, stop_times=calls, feed_info=info)).said
    assert "4 departures" in said and f"those of {'2026-01-01' if info else '2024-09-02'}" in said


def test_the_decimal_option_leaves_gtfs_alone(run, feed):
    for stops in (feed(), feed() / "stops.txt"):
        assert boardings(run(stops, "stop_id;boardings\nA;1,250\nB;2,500\n", "--decimal", ",")) == {
            "A": 1.25,
            "B": 2.5,
        }


def test_a_stations_counts_go_to_its_platforms(run, feed):
    stops = "stop_id,stop_lat,stop_lon,location_type,parent_station\nP,37.2,127.071,1,\nE,37.2,127.071,2,P\n"
    stops += "A,37.2,127.071,0,P\nC,37.2,127.0712,,P\nB,37.209,127.08,0,\n"
    result = run(feed(stops=stops), "stop_id,boardings\nP,800\nE,100\nB,100\nC,7\n")
    assert boardings(result) == {"A": 450, "C": 457, "B": 100}


def test_a_feeds_own_counts_are_used_and_its_days_averaged(run, feed):
    folder = feed(ridership=FIVE_DAYS, board_alight="trip_id,stop_id,boardings\n")
    archive = type(folder)(shutil.make_archive(folder, "zip", folder))
    for stops, counts in ((folder, None), (archive, None), (folder, archive), (STOPS, FIVE_DAYS)):
        result = run(stops, counts)
        assert boardings(result) == {"A": 30, "B": 10} and not result.scenario.generated
        assert "Kept 200 of 200 boardings" in result.said
    assert "its ridership.txt is not used" in run(folder, None, "--trips", 50).said


# March 2026 has 31 days, of which 22 are weekdays and 4 are Saturdays.
SPANS = {
    "every day": (f"{RIDE}\n310,0,20260301,20260331,A\n", 10),
    "two months": (f"{RIDE}\n310,0,20260301,20260331,A\n280,0,20260201,20260228,A\n", 10),
    "days of the week": (
        f"{RIDE},{WEEK}\n220,0,20260301,20260331,A,1,1,1,1,1,0,0\n400,0,20260301,20260331,A,,,,,,1,\n",
        10,
    ),
    "a service": (f"{RIDE},service_id\n220,0,20260301,20260331,A,S\n", 10),
    "routes": (f"{RIDE},route_id\n310,0,20260301,20260331,A,1\n620,0,20260301,20260331,A,2\n", 30),
    "a route and the total": (
        f"{RIDE},route_id\n310,0,20260301,20260331,A,1\n620,0,20260301,20260331,A,\n",
        20,
    ),
    "an average too": (f"{RIDE},avg_boardings\n310,0,20260301,20260331,A,\n", 10),
    "months by kind of day": (
        "stop_id,month,day_type,ons\nA,2026-03,Weekday,220\nA,2026-03,Saturday,80\n",
        10,
    ),
    "monthly means": ("stop_id,month,avg_boardings\nA,2026-03,8\nA,2026-04,12\n", 10),
}


@pytest.mark.parametrize("span", SPANS)
def test_totals_of_a_period_become_a_day(run, feed, span):
    counts, daily = SPANS[span]
    assert boardings(run(feed(), counts)) == {"A": daily}


def test_gtfs_ride_gives_the_hours_of_the_day(run, feed):
    counts = f"{RIDE},ridership_start_time,ridership_end_time\n"
    result = run(
        STOPS,
        counts + "60,0,20260302,20260303,A,7:00:00,9:00:00\n20,0,20260302,20260303,A,17:00:00,18:00:00\n",
    )
    assert (boardings(result), shares(result)) == ({"A": 40}, {7: 0.375, 8: 0.375, 17: 0.25})
    calls = "trip_id,stop_id,record_use,boardings,service_date,service_arrival_time\n"
    calls += "1,A,0,6,20260302,8:00:00\n2,A,0,2,20260303,25:10:00\n1,A,1,,20260304,\n"
    result = run(feed(board_alight=calls))
    assert (boardings(result), shares(result)) == ({"A": 4}, {1: 0.25, 8: 0.75})


TWINS = (
    "stop_id,name,lat,lon\nGGB900,Mill,37.2,127.071\nGGB901,Mill,37.2001,127.071\nGGB902,Hall,37.209,127.08\n"
)


def test_a_better_key_is_found_and_twins_share_their_counts(run):
    result = run(TWINS, "Kennung,stop_id,name,ons\n900,7-1,Mill,100\n901,7-2,Mill,200\n902,7-3,Hall,30\n")
    assert boardings(result) == {"GGB900": 100, "GGB901": 200, "GGB902": 30}
    assert "not used: Kennung" not in result.said
    result = run(TWINS, "route,stop_id,name,ons\n902,7-1,Mill,100\n901,7-2,Mill,200\n900,7-3,Hall,30\n")
    assert boardings(result) == {"GGB900": 150, "GGB901": 150, "GGB902": 30} and "equal shares" in result.said
    stops = "stop_id,apc_id,lat,lon\nA,71,37.2,127.071\nB,72,37.209,127.08\n"
    assert boardings(run(stops, "stop_id,ons\n71,5\n72,6\n")) == {"A": 5, "B": 6}


def test_lost_boardings_are_warned_of_with_their_share_and_reason(run):
    said = run(STOPS + "F,Far,37.5,127.5\n", "stop_id,ons\nA,50\nF,30\nX,20\nTotal,100\n").said
    assert (
        "50% of the boardings (50 of 100) could not be used: 30 because its stop was set aside (more than"
        in said
    )
    assert "20 because its stop is not among the stops kept" in said


@pytest.mark.parametrize(
    ("cells", "option"),
    [
        (("2026-03-02", "2026-03-03"), '--column "date=Tag"'),
        (("2026-03", "2026-04"), '--column "month=Tag"'),
        (("Weekday", "Sunday"), '--column "day_type=Tag"'),
        (("on", "off"), '--column "direction=Tag"'),
        (("2024", "2025"), '--where "Tag=VALUE"'),
    ],
)
def test_rows_that_are_added_up_over_an_unused_column_are_warned_of(run, cells, option):
    counts = "stop_id,Tag,ons\n" + "".join(f"A,{cell},5\n" for cell in cells)
    assert option in run(STOPS, counts).said
    result = run(STOPS, counts, "--where", f"Tag={cells[0]}")
    assert boardings(result) == {"A": 5} and "seems to hold" not in result.said


def test_counts_with_no_places_are_sent_to_the_right_option(tmp_path):
    counts = write(tmp_path / "counts.csv", "stop_id,name,boardings\n1,Mill,100\n")
    assert "Give it to --ridership" in failed_import(
        tmp_path, "--network", square(tmp_path / "r"), "--stops", counts
    )


def test_dates_may_have_been_saved_as_floats(run):
    assert boardings(run(STOPS, "stop_id,date,ons\nA,20260302.0,30\nA,20260303.0,10\n"))["A"] == 20


def test_counts_that_are_all_set_aside_say_why(tmp_path):
    stops, counts = (
        write(tmp_path / "s.csv", STOPS),
        write(tmp_path / "c.csv", "stop_id,ons\nA,few\nB,many\n"),
    )
    files = "--network", square(tmp_path / "roads"), "--stops", stops, "--ridership", counts
    assert "c.csv, row 2: ons is not a number" in failed_import(tmp_path, *files)


def test_a_stops_row_for_all_routes_is_not_added_to_its_routes(run):
    counts = "stop_id,route,ons\nA,1,10\nA,2,20\nA,All routes,{}\nB,Total,5\n"
    result = run(STOPS, counts.format(30))
    assert (boardings(result)["A"], boardings(result)["B"]) == (30, 5) and "Warning" not in result.said
    assert "row 4: its route marks a total" in run(STOPS, counts.format(50)).said


def test_copies_of_rows_are_warned_of(run):
    counts = "stop_id,route,ons\nA,1,10\nB,1,20\nA,{},10\n"
    assert "hold 25% of the boardings" in run(STOPS, counts.format(1)).said
    assert "Warning" not in run(STOPS, counts.format(2)).said


@pytest.mark.parametrize(("header", "cell"), [("num_days", "31"), ("period", "March 2026"), ("year", "2025")])
def test_counts_that_may_add_up_a_period_name_the_option(run, header, cell):
    counts = f"stop_id,{header},ons\nA,{cell},310\nB,{cell},155\n"
    assert f"the column {header} seems to hold" in run(STOPS, counts).said
    result = run(STOPS, counts, "--days", 31)
    assert boardings(result)["A"] == 10 and "Warning" not in result.said


@pytest.mark.parametrize("last", [12, 31])
def test_columns_of_days_or_months_are_not_taken_for_hours(tmp_path, last):
    numbers = ",".join(map(str, range(1, last + 1)))
    stops = write(tmp_path / "s.csv", f"stop_id,lat,lon,{numbers}\nA,37.2,127.071,{numbers}\n")
    message = failed_import(tmp_path, "--network", square(tmp_path / "roads"), "--stops", stops)
    assert f"1 to {last} look like days or months" in message
