"""A run is set beside the record. The log is generated: no real log of a shared service was available."""

import re

import numpy as np
import pandas as pd
import pytest

from drt_abm.reports.run.report import run_page
from drt_abm.results.observed import compare_with_record
from tests.support.importing import command, refusal
from tests.support.streets import ask, simulate, town

EIGHT, NINE = 8 * 3600, 9 * 3600


def seen(time_s, origin, destination, wait_s, ride_s, **more):
    pickup_s = more.get("earliest_pickup_s", time_s) + wait_s
    return ask(
        time_s, origin, destination, observed_pickup_s=pickup_s, observed_dropoff_s=pickup_s + ride_s, **more
    )


@pytest.fixture(scope="module")
def results():
    """One shuttle starts at node 0 and takes 100 s a link.

    Its waits are 100, 200, none and 0, and its rides 200, 100 and 300.
    """
    log = [
        seen(EIGHT, 1, 3, wait_s=240, ride_s=300),
        ask(EIGHT + 1200, 1, 0),  # turned down in the record
        seen(EIGHT + 2400, 10, 9, wait_s=600, ride_s=120),  # too far for the run
        seen(EIGHT + 3000, 0, 3, wait_s=-60, ride_s=480, earliest_pickup_s=NINE + 600),
    ]
    return simulate(town(log))


def test_the_measures_are_those_worked_out(results):
    comparison = compare_with_record(results.trips)
    overall = comparison.overall().drop("p95_wait_s")
    assert overall["simulated"].tolist() == pytest.approx([75, 100, 200, 50, 250])
    assert overall["observed"].tolist() == pytest.approx([75, 280, 300, 120, 390])
    by_hour = comparison.by_hour()
    assert by_hour.loc[8].tolist() == pytest.approx([3, 200 / 3, 150, 150, 200 / 3, 420, 210])
    assert by_hour.loc[9].tolist() == pytest.approx([1, 100, 0, 300, 100, 0, 480])


def rows(html):
    section = html.split("Against the record")[1].split("<h2")[0]
    return [re.findall(r"<td>(.*?)</td>", row) for row in section.split("<tr>")]


def test_a_report_that_is_rebuilt_from_the_folder_has_the_comparison(results, tmp_path):
    folder = results.save(tmp_path / "run", report=False)
    assert command("report", folder).status == 0
    table = rows((folder / "report.html").read_text(encoding="utf-8"))
    assert ["Mean wait (min)", "1.7", "4.7", "-3.0"] in table
    assert ["08:00", "3", "66.7", "66.7", "2.5", "7.0", "2.5", "3.5"] in table
    trips = pd.read_csv(folder / "trips.csv", dtype=str).assign(observed_pickup_s="8:04")
    trips.to_csv(folder / "trips.csv", index=False)
    assert "observed_pickup_s" in refusal("report", folder)


def test_taxi_records_show_no_waits_and_the_report_says_so():
    results = simulate(town([seen(EIGHT, 1, 3, wait_s=0, ride_s=300)]))
    assert np.isnan(compare_with_record(results.trips).overall()["observed"]["mean_wait_s"])
    html = run_page(results).render()
    assert "The record has no waits" in html and "Every request was served in the record" in html


def test_requests_without_observed_times_have_no_comparison():
    assert compare_with_record(simulate(town([ask(0, 1, 2)])).trips) is None
