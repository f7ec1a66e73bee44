"""These tests use the app and the report in headless Chromium, as a person would."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from drt_abm import DRTModel, save_scenario
from drt_abm.cli import main

pytestmark = pytest.mark.browser

# The middle of the pixels in the shuttles' blue, or null.
BLUE_SPOT = """() => {
    const canvas = document.querySelector(".drt-scene");
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const box = canvas.getBoundingClientRect();
    let [x, y, count] = [0, 0, 0];
    for (let k = 0; k < data.length; k += 4) {
        if (data[k] === 0 && data[k + 1] === 0x72 && data[k + 2] === 0xb2 && data[k + 3] === 255) {
            [x, y, count] = [x + ((k / 4) % width), y + Math.floor(k / 4 / width), count + 1];
        }
    }
    return count ? [box.x + x / count, box.y + y / count] : null;
}"""
_CLIPPED = """() => [...document.querySelectorAll(".drt, .drt-settings, .drt-top, .drt-transport, .drt-title")]
    .filter((box) => box.scrollWidth > box.clientWidth + 1 || box.scrollHeight > box.clientHeight + 1)
    .map((box) => box.className)"""


@contextmanager
def serving(arguments, folder, **environment):
    with socket.create_server(("127.0.0.1", 0)) as trial:
        port = trial.getsockname()[1]
    command, log = [sys.executable, "-m", *arguments, "--port", str(port)], folder / "log"
    environment = os.environ | {"SOLARA_HOME": str(folder)} | environment
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, env=environment) as server,
    ):
        try:
            for _ in range(3000):  # The first start compiles the kernels.
                with socket.socket() as caller:
                    if server.poll() is not None or caller.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.2)
            assert server.poll() is None, log.read_text()
            yield f"http://127.0.0.1:{port}/"
        finally:
            server.kill()
    assert not re.search("Traceback|Warning", log.read_text()), log.read_text()


@pytest.fixture(scope="module")
def town_app(tmp_path_factory):
    arguments = ["drt_abm", "app", "--no-browser", "--set", "start=07:00", "--set", "end=10:00"]
    with serving(arguments, tmp_path_factory.mktemp("app")) as url:
        yield url


@pytest.fixture(params=["app", "report"])
def village_tab(request, village, village_results, tmp_path, open_tab):
    """Open the village under `solara run`, and in its report."""
    if request.param == "report":
        yield open_tab((village_results.save(tmp_path) / "report.html").as_uri())
        return
    save_scenario(village, tmp_path / "village")
    arguments = ["solara", "run", "drt_abm.viz.app", "--host", "127.0.0.1", "--no-open", "--no-check-version"]
    with serving(arguments, tmp_path, DRT_ABM_SCENARIO=str(tmp_path / "village")) as url:
        tab = open_tab(url)
        yield tab
        tab.close()


def clock(tab):
    return tab.locator(".drt-clock")


def enter(tab, label, text):
    field = tab.get_by_label(label, exact=True)
    field.fill(text)
    field.press("Enter")


def go_to(tab, time_of_day):
    expect(clock(tab)).not_to_be_empty()
    enter(tab, "Go to time", time_of_day)
    expect(clock(tab)).to_have_text(time_of_day)


def kpis(tab):
    pairs = "tiles => tiles.map(({ dataset }) => [dataset.kpi, Number(dataset.value)])"
    return dict(tab.locator("[data-kpi]").evaluate_all(pairs))


def play_and_see_movement(tab):
    before, spot = clock(tab).inner_text(), tab.evaluate(BLUE_SPOT)
    tab.get_by_label("Play", exact=True).click()
    expect(clock(tab)).not_to_have_text(before)
    moved = f"([x, y]) => {{ const now = ({BLUE_SPOT})(); return now && Math.hypot(now[0] - x, now[1] - y) > 3; }}"
    tab.wait_for_function(moved, arg=spot, polling=100)
    tab.get_by_label("Pause").click()


def test_play_step_change_a_control_ask_why_and_reset(town_app, open_tab):
    tab = open_tab(town_app)
    go_to(tab, "08:00:00")
    expect(tab.locator(".drt-street-switch")).to_have_text(re.compile("^No street map: .* no longitudes"))
    tab.get_by_label("Step one minute").click()
    expect(clock(tab)).to_have_text("08:01:00")
    play_and_see_movement(tab)

    go_to(tab, "09:00:00")
    before = kpis(tab)
    enter(tab, "Shuttles", "20")
    expect(tab.get_by_label("Follow a shuttle").locator("option")).to_have_count(21)
    assert kpis(tab)["requests"] == before["requests"]
    assert kpis(tab)["acceptance_rate_pct"] > before["acceptance_rate_pct"]
    assert tab.evaluate(_CLIPPED) == []

    row = tab.locator(".drt-rows tbody tr", has_text=re.compile(r"Shuttle \d")).first
    request_id, _, shuttle = row.locator("td").all_inner_texts()
    row.click()
    expect(tab.locator(".drt-verdict")).to_contain_text(f"{shuttle} was chosen")
    why = DRTModel(seed=0, shuttles=20, start="07:00", end="10:00").explain(request_id).shuttles
    tab.get_by_role("tab", name="Fréchet").click()
    shown = tab.locator(".drt-decision tbody td:nth-child(2)").all_inner_texts()
    assert shown == [f"{metres:,.0f}\u00a0m" for metres in why["frechet_m"].dropna()]
    tab.get_by_role("tab", name="Reach").click()
    expect(tab.locator(".drt-words")).to_contain_text(f"{why['in_reach'].sum()} of 20 shuttles")
    assert tab.evaluate(_CLIPPED) == []

    tab.get_by_label("Reset").click()
    expect(clock(tab)).to_have_text("07:00:00")
    expect(tab.locator("[data-kpi=requests] b")).to_have_text("0")


def test_a_day_watched_to_its_end_gives_the_kpis_of_a_run_whatever_another_tab_does(
    town_app, open_tab, tmp_path
):
    watched, other = open_tab(town_app), open_tab(town_app)
    enter(watched, "Seed", "7")
    watched.get_by_label("Speed").select_option("3600")
    go_to(other, "08:00:00")
    watched.get_by_label("Play", exact=True).click()
    enter(other, "Shuttles", "3")
    other.get_by_label("SA-VA assignment").uncheck()
    watched.bring_to_front()  # Chromium draws a tab in the background once a second.
    expect(watched.locator(".drt-time")).to_contain_text("The day is over")

    with pytest.raises(SystemExit, match="0"):
        main(["run", "--seed=7", "--set=start=07:00", "--set=end=10:00", "--no-report", f"--out={tmp_path}"])
    summary, seen = json.loads((tmp_path / "summary.json").read_text()), kpis(watched)
    assert len(seen) == 6
    assert seen == {key: summary[key] for key in seen}
    expect(clock(other)).to_have_text("08:00:00")
    expect(other.get_by_label("Seed")).to_have_value("0")


def test_a_bad_value_shows_a_message_and_the_app_lives_on(town_app, open_tab):
    tab = open_tab(town_app)
    enter(tab, "Shuttles", "<b>many</b>")
    expect(tab.locator(".drt-alert")).to_contain_text("Shuttles cannot be “<b>many</b>”")
    expect(tab.get_by_label("Shuttles", exact=True)).to_have_value("9")
    enter(tab, "Go to time", "8:75")
    expect(tab.locator(".drt-alert")).to_contain_text("Type a time from 07:00 to 10:00")
    go_to(tab, "08:00:00")
    expect(tab.locator(".drt-alert")).to_be_hidden()
    play_and_see_movement(tab)


def test_the_village_shows_its_names_as_text_and_its_bus_where_it_should_be(village_tab, village):
    tab = village_tab
    expect(tab.locator("h1")).to_have_text(village.name)
    tab.locator(".drt-stage").scroll_into_view_if_needed()
    go_to(tab, "08:00:02")
    x_a, y_a = tab.evaluate(BLUE_SPOT)
    go_to(tab, "08:02:55")  # Halfway round the bend, at (1500, -400).
    x, y = tab.evaluate(BLUE_SPOT)
    per_metre = (x - x_a) / 1500
    assert tab.locator(".drt-ruler").inner_text() == "200 m"
    assert tab.locator(".drt-ruler").bounding_box()["width"] == pytest.approx(200 * per_metre, abs=1)
    assert y - y_a == pytest.approx(400 * per_metre, abs=2)

    tab.mouse.move(x_a + 1000 * per_metre, y_a - 300 * per_metre)
    expect(tab.locator(".drt-tip")).to_have_text(village.stops["name"][0])
    tab.mouse.down()
    tab.mouse.move(x_a + 1000 * per_metre - 60, y_a - 300 * per_metre - 40, steps=3)
    tab.mouse.up()
    tab.wait_for_function(f"x => Math.abs(({BLUE_SPOT})()[0] - x) < 1", arg=x - 60)
    tab.mouse.click(x - 60, y - 40)
    expect(tab.locator(".drt-title h2")).to_have_text("Shuttle <b>$버스$</b>")
    expect(tab.locator(".drt-rows tbody td")).to_have_text(["1Drop off 2", "<i>요청</i>", "08:04:05"])
    tab.mouse.wheel(0, -200)
    expect(tab.locator(".drt-ruler")).to_have_text("100 m")

    go_to(tab, "08:15:00")
    go_to(tab, "08:41:00")
    for entry in ("Booked or walking", "Repositioning", "Off duty", "Closed"):
        expect(tab.locator(".drt-legend")).to_contain_text(entry)


def test_a_report_plays_its_replay_with_no_network(town_results, tmp_path, open_tab):
    tab = open_tab((town_results.save(tmp_path, geojson=False) / "report.html").as_uri())
    assert (
        tab.locator("figure img").evaluate_all("images => images.map((image) => image.naturalWidth > 0)")
        == [True] * 7
    )
    go_to(tab, "08:00:00")
    model = DRTModel(seed=0)
    model.advance_to(8 * 3600)
    tab.get_by_label("Follow a shuttle").select_option("0")
    expect(tab.locator(".drt-body")).to_contain_text(f"{model.shuttles[0].load} of 9 seats")
    assert sorted(tab.locator(".drt-rows td:nth-child(2)").all_inner_texts()) == sorted(
        model.shuttles[0].stops["request_id"]
    )
    play_and_see_movement(tab)


def test_a_report_with_no_requests_plays(tmp_path, open_tab):
    tab = open_tab((DRTModel(seed=0, demand_rate=0).run().save(tmp_path) / "report.html").as_uri())
    tab.get_by_label("Play", exact=True).click()
    expect(clock(tab)).to_have_text(re.compile("05:0[1-9]|05:[1-5]"))
