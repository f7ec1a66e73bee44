"""These fixtures give a village small enough to work out on paper, and headless Chromium."""

import os
import shutil

import pandas as pd
import pytest

from drt_abm import DRTModel, make_scenario

EIGHT = 8 * 3600
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="session")
def village():
    """Make a village of four junctions, with two shuttles and four requests.

    A to B is 1,000 m east. B to C bends south through (1300, -400) and (1700, -400), 1,400 m in all. D is
    1,000 m north of B. Every road is two-way, at 10 m/s, and B to C is closed from 08:41 to 08:45.

    The bus picks up at A at 08:00:00, leaves 5 s later, passes B at 08:01:45 and reaches C at 08:04:05. The other
    shuttle takes a rider from D to A, and leaves A at 08:40 to be home when its shift ends.
    """
    bend = ["1000 0", "1300 -400", "1700 -400", "2000 0"]
    shapes = [f"LINESTRING ({', '.join(points)})" for points in (bend, bend[::-1])]
    links = {"from_node": list("ABBCBD"), "to_node": list("BACBDB"), "speed_kmh": 36}
    requests = [
        ("<i>요청</i>", EIGHT, "A", "C", 2, None),
        ("same", EIGHT + 60, "B", "B", 1, None),
        ("ahead", EIGHT + 600, "C", "B", 1, EIGHT + 1200),
        ("north", EIGHT + 2100, "D", "A", 1, None),
    ]
    columns = ["request_id", "time_s", "origin_node", "destination_node", "party_size", "earliest_pickup_s"]
    return make_scenario(
        nodes=pd.DataFrame({"node_id": list("ABCD"), "x": [0, 1000, 2000, 1000], "y": [0, 0, 0, 1000]}),
        links=pd.DataFrame(links | {"geometry": [None, None, *shapes, None, None]}),
        stops=pd.DataFrame(
            {
                "stop_id": ["s"],
                "name": ["<img src=x onerror=alert(1)>동탄역"],
                "x": 1000,
                "y": 300,
                "boardings": 1,
            }
        ),
        requests=pd.DataFrame(requests, columns=columns),
        fleet=pd.DataFrame(
            {
                "shuttle_id": ["<b>$버스$</b>", "late"],
                "start_node": ["A", "D"],
                "shift_start_s": [None, EIGHT + 1800],
                "shift_end_s": [None, EIGHT + 2600],
            }
        ),
        incidents=pd.DataFrame(
            {
                "from_node": ["B"],
                "to_node": "C",
                "start_s": EIGHT + 2460,
                "end_s": EIGHT + 2700,
                "speed_kmh": 0,
            }
        ),
        name="마을 </script><script>alert(1)</script> & <b>co</b>",
        settings={"speed_jitter_kmh": 0, "boarding_s": 2.5, "start": "08:00", "end": "09:00"},
    )


@pytest.fixture(scope="session")
def village_results(village):
    return DRTModel(village, seed=0).run()


@pytest.fixture(scope="session")
def town_results():
    return DRTModel(seed=0).run()


@pytest.fixture(scope="module")
def chromium():
    """Start a browser for one module only, because Playwright holds the thread's event loop while it runs."""
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


@pytest.fixture
def open_tab(chromium):
    """Open tabs of one browser window. The test fails on a console error, a dialog or a request to elsewhere."""
    window, faults = chromium.new_context(viewport={"width": 1366, "height": 768}), []
    window.set_default_timeout(60_000)

    def opened(url, *mocks, expected_error=None):
        def only_here(route):
            if route.request.url.startswith((url, *mocks)):
                return route.continue_()
            faults.append(f"asked for {route.request.url}")
            return route.abort()

        def note_errors(message):
            is_expected = expected_error is not None and expected_error in message.text
            if message.type == "error" and not is_expected:
                faults.append(message.text)

        tab = window.new_page()
        tab.route(lambda address: address.startswith("http"), only_here)
        tab.on("console", note_errors)
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on("dialog", lambda dialog: (faults.append("a dialog opened"), dialog.dismiss()))
        tab.goto(url)
        return tab

    yield opened
    window.close()
    assert faults == []
