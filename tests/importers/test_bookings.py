"""Test booking logs with the headers of real systems. The rows are generated, and their times worked out here."""

import datetime

import pandas as pd
import pytest

from drt_abm.scenario.files.columns import with_later_columns
from tests.support.importing import Imported, failed_import, square, write

ENDS = "37.2,127.071,37.209,127.08"
PLACES = "pickup_lat,pickup_lon,dropoff_lat,dropoff_lon"
TIMES = ["time_s", "earliest_pickup_s", "arrive_by_s", "cancel_s", "observed_pickup_s", "observed_dropoff_s"]
TIMES += ["latest_pickup_s", "earliest_dropoff_s"]


def at(clock):
    hours, minutes = clock.split(":")
    return int(hours) * 3600 + int(minutes) * 60


@pytest.fixture
def options(tmp_path):
    return lambda log: [
        "--network",
        square(tmp_path / "roads"),
        "--requests",
        write(tmp_path / "log.csv", log),
    ]


@pytest.fixture
def run(tmp_path, options, monkeypatch):
    monkeypatch.setattr("drt_abm.reports.scenario_map.save_map", lambda *_, **__: None)
    return lambda log, *more: Imported(tmp_path / "out", "--overwrite", *options(log), *more)


def trips(result):
    """Return what each request says beyond its ends and the defaults, with times as on a clock."""
    found = {}
    for row in with_later_columns("requests", result.scenario.requests).to_dict("records"):
        times = {name[:-2]: row[name] for name in TIMES if pd.notna(row[name])}
        found[row["request_id"]] = {
            name: f"{s // 3600:.0f}:{s % 3600 / 60:02.0f}" for name, s in times.items()
        }
        found[row["request_id"]] |= {name: row[name] for name in ("wheelchairs", "no_show") if row[name]}
        found[row["request_id"]] |= {"party": row["party_size"]} if row["party_size"] > 1 else {}
    return found


def dated(log, spell):
    """Return the log with each cell such as @8:05 spelt as that time on 2 March 2026. @-6:00 is the evening before."""
    midnight = datetime.datetime(2026, 3, 2, tzinfo=datetime.UTC)
    rows = [line.split(",") for line in log.splitlines()]
    cells = [
        [spell(midnight + datetime.timedelta(seconds=at(c[1:]))) if c[:1] == "@" else c for c in row]
        for row in rows
    ]
    return "".join(",".join(row) + "\n" for row in cells)


def iso(moment):
    return f"{moment:%Y-%m-%d %H:%M:%S}"


VIA = dated(
    "Request ID,Rider ID,Rider Name,Origin Address,Request Creation Time,Request Status,Number of Passengers,"
    "Wheelchair,Requested Pickup Time,Requested Dropoff Time,Original Planned Pickup Time,Actual Pickup Time,"
    "Actual Dropoff Time,Cancellation Time,Origin Lat,Origin Lng,Destination Lat,Destination Lng\n"
    + "".join(
        f"{id},R7781,Private Person,9 Hidden Lane,{row},{ENDS}\n"
        for id, row in {
            "now": "@8:00,Completed,2,No,@8:00,,@8:09,@8:10,@8:20,",
            "ahead": "@-6:00,Completed,1,Yes,@9:00,,@9:05,@8:58,@9:15,",
            "doctor": "@-5:00,Completed,1,0,,@11:00,@10:30,@10:31,@10:50,",
            "cancel": "@7:00,Late Cancel,1,0,@12:00,,@12:05,,,@11:45",
            "absent": "@13:00,No Show,1,0,@13:00,,@13:10,@13:11,,@13:15",
            "full": "@14:00,Seat Unavailable,3,0,@14:00,,,,,@14:00",
        }.items()
    ),
    iso,
)


def test_a_via_log_gives_every_kind_of_booking(run):
    result = run(VIA)
    assert trips(result) == {
        "now": {"time": "8:00", "observed_pickup": "8:10", "observed_dropoff": "8:20", "party": 2},
        "ahead": {"time": "0:00", "earliest_pickup": "9:00", "wheelchairs": 1}
        | {"observed_pickup": "8:58", "observed_dropoff": "9:15"},
        "doctor": {
            "time": "0:00",
            "arrive_by": "11:00",
            "observed_pickup": "10:31",
            "observed_dropoff": "10:50",
        },
        "cancel": {"time": "7:00", "earliest_pickup": "12:00", "cancel": "11:45"},
        "absent": {"time": "13:00", "no_show": True},
        "full": {"time": "14:00", "party": 3},
    }
    assert "Kept 9 of 9 riders" in result.said
    assert "3 served, 1 cancelled, 1 refused or declined, 1 no-show" in result.said
    written = "".join(path.read_text() for path in result.folder.iterdir())
    assert not any(private in written for private in ("R7781", "Private", "Hidden"))
    assert trips(run((result.folder / "requests.csv").read_text())) == trips(result)


def in_german(log):
    return log.replace(",", ";").replace("37.", "37,").replace("127.", "127,").encode("cp1252")


SERVED = {"time": "7:00", "earliest_pickup": "8:00", "observed_pickup": "8:05", "observed_dropoff": "8:20"}
ROWS = f"a,@7:00,{{}},@8:00,@8:05,@8:20,{ENDS}\nb,@9:00,{{}},@9:00,,,{ENDS}\n"
SYSTEMS = {
    "Via, older": dated(
        "Ride ID,Ride request time,Status,Requested PU time,Actual PU time,Actual DO time,Origin latitude,"
        "Origin Longitude,Destination latitude,Destination Longitude\n"
        + ROWS.format("completed", "rejected"),
        iso,
    ),
    "Via, German": in_german(
        dated(
            "Fahrtanfragen ID,Erstellungszeit der Fahrtanfrage,Status der Fahrtanfrage,Angefragte Einstiegszeit,"
            "Tatsächliche Einstiegszeit,Tatsächliche Ausstiegszeit,Start Breitengrad,Start Längengrad,"
            "Zielort Breitengrad,Zielort Längengrad\n" + ROWS.format("Completed", "Unaccepted Proposal"),
            iso,
        )
    ),
    "ioki": in_german(
        dated(
            "Fahrt ID,Fahrtwunsch erstellt,Stornierungsgrund,Angefragte Fahrtzeit,Abfahrtszeit,Ankunftszeit,"
            "Kalkulierter Abfahrtsort (lat),Kalkulierter Abfahrtsort (lon),Kalkulierter Ankunftsort (lat),"
            "Kalkulierter Ankunftsort (lon)\n" + ROWS.format("ride_completed", "no_vehicle_available"),
            lambda moment: f"{moment:%d/%m/%Y %H:%M:%S}",
        )
    ),
    "Spare": dated(
        f"id,createdAt,status,requestedPickupTs,pickupCompletedTs,dropoffArrivedTs,{PLACES}\n"
        + ROWS.format("completed", "noDriversAvailable"),
        lambda moment: f"{moment.timestamp():.0f}",
    ),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_other_systems_give_the_same_bookings(run, system):
    result = run(SYSTEMS[system], "--timezone", "UTC", "--date", "2026-03-02")
    assert trips(result) == {"a": SERVED, "b": {"time": "9:00"}}
    assert result.degrees("requests", "destination_") == [(127.08, 37.209)] * 2


def test_a_log_of_promises_says_what_it_assumes(run):
    result = run(
        "Trip ID,Trip Date,Trip Status,Cancel Type,Promised Pick-up Time,Pick-up Latitude,Pick-up Longitude,"
        f"Drop-off Latitude,Drop-off Longitude\na,3/13/2026,Comp,,8:05 AM,{ENDS}\n"
        f"b,3/13/2026,Cancel,Advance,1:00 PM,{ENDS}\nc,3/13/2026,Cancel,No-Show,2:00 PM,{ENDS}\n"
        f"d,3/13/2026,Limbo,,3:00 PM,{ENDS}\n"
    )
    assert trips(result) == {
        "a": {"time": "8:05"},
        "b": {"time": "13:00", "cancel": "13:00"},
        "c": {"time": "14:00", "no_show": True},
        "d": {"time": "15:00"},
    }
    for warning in (
        "requested at their Promised Pick-up Time",
        "no time of cancelling",
        "understood (Limbo)",
    ):
        assert warning in result.said


def test_taxi_records_keep_their_observed_times_across_midnight(run):
    result = run(
        f"id,date,pickup_time,dropoff_time,{PLACES}\na,2026-03-02,23:50,0:10,{ENDS}\n"
        f"b,2026-03-02,9:00,8:40,{ENDS}\nc,2026-03-02,10:00,late,{ENDS}\n"
    )
    assert trips(result) == {
        "a": {"time": "23:50", "observed_pickup": "23:50", "observed_dropoff": "24:10"},
        "b": {"time": "9:00"},
        "c": {"time": "10:00"},
    }
    assert "row 3: the drop-off is before the pickup" in result.said
    assert "row 4: dropoff_time is not a time" in result.said


def test_a_booking_and_its_trip_may_have_their_own_dates(run):
    log = f"id,booking_date,booking_time,trip_date,requested_pickup_time,{PLACES}\n"
    result = run(log + f"a,02/27/2026,16:00,03/02/2026,9:00,{ENDS}\n", "--date", "2026-03-02")
    assert trips(result) == {"a": {"time": "0:00", "earliest_pickup": "9:00"}}


def test_rows_are_filtered_by_any_column(run, options, tmp_path):
    result = run(VIA, "--where", "request status!=late cancel,No Show", "--where", "Rider ID=R7781")
    assert list(trips(result)) == ["now", "ahead", "doctor", "full"]
    assert result.reasons("trip") == dict.fromkeys(
        ["cancel", "absent"], "left out by --where on Request Status"
    )
    result = run(VIA, "--where", "status=No Show", "--where", "status=Finished")
    assert list(trips(result)) == ["absent"] and "that no row has: finished" in result.said
    for condition, message in {
        "Zone=A": "a column 'zone'",
        "status=x": "no row",
        "x>=2": "HEADER=VALUE",
    }.items():
        assert message in failed_import(tmp_path, *options(VIA), "--where", condition)


@pytest.mark.parametrize("times", [("080500", "131200"), ("80530", "131200"), ("0805", "1312")])
def test_clock_times_without_colons(run, times):
    result = run(f"date,pickup_time,{PLACES}\n" + "".join(f"20260302,{time},{ENDS}\n" for time in times))
    assert (result.scenario.requests["time_s"] // 60).tolist() == [8 * 60 + 5, 13 * 60 + 12]


def test_numbers_that_may_be_seconds_or_clock_times_are_warned_of(run):
    assert "80500 may be a clock time" in run(f"pickup_time,{PLACES}\n80500,{ENDS}\n").said
    result = run(f"pickup_time,{PLACES}\n29100,{ENDS}\n")
    assert trips(result) == {"row-2": {"time": "8:05"}} and "may be" not in result.said


def test_unused_columns_that_matter_are_named_with_their_option(run):
    log = f"pickup_time,Jour,Outcome,Seats booked,Space,Fare,Rider ID,{PLACES}\n"
    log += f"8:00,2026-03-02,Completed,2,Ambulatory,3,11,{ENDS}\n9:00,2026-03-03,Cancelled,1,Wheelchair,4,12,{ENDS}\n"
    columns = ["date=Jour", "status=Outcome", "party_size=Seats booked", "wheelchairs=Space"]
    said = run(log).said
    assert [line.split('"')[1] for line in said.splitlines() if "but is not used" in line] == columns
    result = run(log, *(f"--column={column}" for column in columns))
    assert list(trips(result).values()) == [
        {"time": "8:00", "party": 2},
        {"time": "33:00", "cancel": "33:00", "wheelchairs": 1},
    ]
    assert "but is not used" not in result.said


def test_lost_riders_are_counted_with_the_reason(run):
    result = run(f"pickup_time,passengers,{PLACES}\n8:00,1,{ENDS}\n9:00,3,0,0,37.2,127.08\n")
    assert (
        "75% of the riders (3 of 4) could not be used: 3 because its origin has no coordinates" in result.said
    )


def test_a_matrix_of_several_days_gives_the_mean_day(run):
    matrix = "date,origin_zone,destination_zone,trips\n2026-03-02,007,12,4\n2026-03-03,007,12,8\n"
    assert len(run(matrix).scenario.requests) == 6
    assert len(run(matrix, "--date", "2026-03-03").scenario.requests) == 8


def test_a_roster_gives_the_shifts_of_each_vehicle(run, tmp_path):
    roster = (
        "Vehicle,Depot,Start time,End time,Break,Wheelchairs\nV,007,6:00,12:00,0:30,2\nV,007,13:00,20:00,,2\n"
    )
    fleet = run(VIA, "--fleet", write(tmp_path / "roster.csv", roster)).scenario.fleet
    assert fleet[["shuttle_id", "vehicle_id", "wheelchair_spaces", "break_s"]].fillna(
        0
    ).to_numpy().tolist() == [
        ["V", "V", 2, 1800],
        ["V#2", "V", 2, 0],
    ]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("duration", ["720", "900"]),
        ("duration", ["12", "15"]),
        ("duration", ["12:00", "15:00"]),
        ("duration", ["0:12", "0:15"]),
        ("duration", ["0.00833333333", "0.01041666667"]),
        ("Trip Duration (h)", ["0.2", "0.25"]),
        ("Ride Duration", ["12 min", "PT15M"]),
        ("trip_time_in_secs", ["720", "0 days 00:15:00"]),
    ],
)
def test_a_duration_stands_for_the_time_of_the_dropoff(run, header, cells):
    result = run(f"id,pickup_time,{header},{PLACES}\na,8:00,{cells[0]},{ENDS}\nb,9:00,{cells[1]},{ENDS}\n")
    requests = result.scenario.requests
    assert requests["observed_pickup_s"].tolist() == [at("8:00"), at("9:00")]
    assert requests["observed_dropoff_s"].tolist() == [at("8:12"), at("9:15")]


def test_a_duration_counts_before_the_dropoff_only_if_the_times_are_rounded(run):
    header = f"id,pickup_time,dropoff_time,trip_seconds,{PLACES}\n"
    assert trips(run(f"{header}a,8:00,8:15,600,{ENDS}\n"))["a"]["observed_dropoff"] == "8:10"
    found = trips(run(f"{header}a,8:01,8:15,600,{ENDS}\nb,9:01,,600,{ENDS}\n"))
    assert [trip["observed_dropoff"] for trip in found.values()] == ["8:15", "9:11"]


@pytest.mark.parametrize(
    ("columns", "cells", "warning"),
    [
        ("pickup_time,duration", "8:00,soon", "duration is not a time"),
        ("pickup_time,duration", "8:00,20000", "no unit gives likely speeds"),
        ("request_time,duration_min", "8:00,12", '--column "observed_pickup=request_time"'),
        ("pickup_time,elapsed", "8:00,720", '--column "duration=elapsed"'),
    ],
)
def test_a_duration_that_cannot_be_used_says_why(run, columns, cells, warning):
    result = run(f"id,{columns},{PLACES}\na,{cells},{ENDS}\n")
    assert "observed_dropoff" not in trips(result)["a"] and warning in result.said


@pytest.mark.parametrize(
    ("header", "cells", "meaning"),
    [
        ("Companions", "0 1", "riders who are not counted"),
        ("Weekday", "Mon Tue", "several days"),
        ("day", "2 3", "several days"),
        ("Half", "AM PM", "AM or PM"),
    ],
)
def test_further_riders_and_parts_of_a_date_are_not_passed_over(run, header, cells, meaning):
    log = f"time,passengers,{header},{PLACES}\n" + "".join(
        f"8:00,1,{cell},{ENDS}\n" for cell in cells.split()
    )
    assert f"the column {header} seems to hold {meaning}" in run(log).said


def test_times_that_may_be_minutes_are_warned_of(run):
    assert "792 may be minutes" in run(f"time,{PLACES}\n485,{ENDS}\n792,{ENDS}\n").said


def test_a_row_of_totals_holds_no_lost_riders(run):
    result = run(f"id,time,passengers,{PLACES}\na,8:00,2,{ENDS}\nb,9:00,3,{ENDS}\nTotal,,5,,,,\n")
    assert "Kept 5 of 5 riders" in result.said and result.reasons("trip") == {"Total": "a row of totals"}


def test_unused_columns_of_a_fleet_are_named(run, tmp_path):
    roster = (
        "vehicle,depot,Passenger Capacity,Begin,Finish,break_min,range_miles,qty\nA,12,8,6:00,14:00,30,90,3\n"
    )
    said = run(VIA, "--fleet", write(tmp_path / "fleet.csv", roster)).said
    for header in roster.splitlines()[0].split(",")[2:]:
        assert f"the column {header} seems to hold" in said


def test_a_riders_own_windows_are_carried_over_and_impossible_ones_set_aside(run):
    log = f"""request_id,time_s,latest_pickup_s,earliest_dropoff_s,arrive_by_s,{PLACES}
both,07:00,08:05,08:20,,{ENDS}
overnight,23:50,00:10,00:15,,{ENDS}
no_bound,09:00,,08:00,,{ENDS}
too_late,09:00,08:59,,,{ENDS}
crossed,09:00,,10:00,09:30,{ENDS}
"""
    assert trips(run(log)) == {
        "both": {"time": "7:00", "latest_pickup": "8:05", "earliest_dropoff": "8:20"},
        "overnight": {"time": "23:50", "latest_pickup": "24:10", "earliest_dropoff": "24:15"},
        "no_bound": {"time": "9:00"},
    }
