"""Measure how smoothly the live view plays in headless Chromium, with no GPU, and how soon it answers a click."""

import argparse
import shutil
import socket
import subprocess
import sys
import time

from playwright.sync_api import Page, sync_playwright

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

# A frame counts only if the clock has moved since the last, so time spent waiting for the model counts against it.
WATCH = """async (seconds) => {
    const clock = document.querySelector(".drt-clock");
    const read = () => clock.textContent.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
    const [began, first, gaps] = [performance.now(), read(), []];
    let [then, shown] = [began, first];
    while (performance.now() - began < 1000 * seconds) {
        await new Promise(requestAnimationFrame);
        if (read() === shown) continue;
        gaps.push(performance.now() - then);
        [then, shown] = [performance.now(), read()];
    }
    const elapsed = (performance.now() - began) / 1000;
    return [gaps.length / elapsed, Math.max(...gaps), (shown - first) / elapsed];
}"""
FOLLOW_A_SHUTTLE = """async () => {
    const [began, list] = [performance.now(), document.querySelector("[aria-label='Follow a shuttle']")];
    list.value = "0";
    list.dispatchEvent(new Event("change"));
    while (!document.querySelector(".drt-title h2")) await new Promise(requestAnimationFrame);
    const waited = performance.now() - began;
    document.querySelector(".drt-title [aria-label=Close]").click();
    return waited;
}"""


def enter(page: Page, label: str, text: str) -> None:
    page.get_by_label(label, exact=True).fill(text)
    page.get_by_label(label, exact=True).press("Enter")


def measure(page: Page, shuttles: int, speed: int, seconds: float) -> str:
    enter(page, "Shuttles", str(shuttles))
    enter(page, "Go to time", "07:30")
    page.get_by_text("07:30:00").wait_for()
    page.get_by_label("Speed").select_option(str(speed))
    page.get_by_label("Play", exact=True).click()
    page.wait_for_timeout(500)
    rate, longest_ms, pace = page.evaluate(WATCH, seconds)
    click_ms = page.evaluate(FOLLOW_A_SHUTTLE)
    page.get_by_label("Pause").click()
    return f"{shuttles:8} {speed:7} {pace:9.0f} {rate:9.1f} {longest_ms:17.0f} {click_ms:10.0f}"


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenario", nargs="?", help="a scenario folder (default: the built-in town)")
parser.add_argument("--shuttles", type=int, nargs="+", default=[10, 100])
parser.add_argument("--speeds", type=int, nargs="+", default=[60, 900], help="simulated seconds a second")
parser.add_argument("--seconds", type=float, default=10)
arguments = parser.parse_args()

with socket.create_server(("127.0.0.1", 0)) as trial:
    port = trial.getsockname()[1]
command = [sys.executable, "-m", "drt_abm", "app", "--no-browser", "--port", str(port)]
command += [arguments.scenario] if arguments.scenario else []
with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server, sync_playwright() as playwright:
    try:
        while True:
            with socket.socket() as caller:
                if caller.connect_ex(("127.0.0.1", port)) == 0:
                    break
            if server.poll() is not None:
                sys.exit("The app did not start.")
            time.sleep(0.2)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(f"http://127.0.0.1:{port}")
        print("shuttles   speed   reached  frames/s  longest gap (ms)  click (ms)")
        for shuttles in arguments.shuttles:
            for speed in arguments.speeds:
                print(measure(page, shuttles, speed, arguments.seconds), flush=True)
    finally:
        server.terminate()
