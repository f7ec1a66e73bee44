"""`drt-abm run` takes its settings, reports its errors and writes its folder."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from drt_abm.results import store
from tests.support.importing import command, refusal, square

SHORT = ["--set", "end=06:00", "--no-report"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "max_wiat_s=3"], "'max_wait_s'"),
        (["--set", "capacity"], "KEY=VALUE"),
        (["--set", "max_wait_s=-1"], "greater than or equal to 0"),
        (["--set", "max_wait_s=nan"], "max_wait_s"),
        (["--set", "routing=fast"], "'table'"),
        (["--set", "start=25 past"], '"05:00"'),
        (["--set", "end=04:00"], "not after start"),
        (["--set", "day_type=sunday"], "weekday, weekend"),
        (["--shuttles", "0"], "--shuttles"),
        (["--shuttles", "2.5"], "integer"),
        (["--demand-rate", "5%"], "--demand-rate"),
        (["--settings", "none.toml"], "none.toml"),
        (["nowhere"], "nowhere"),
    ],
)
def test_a_bad_setting_gets_one_message_and_writes_nothing(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in refusal("run", *options)
    assert list(tmp_path.iterdir()) == []


def test_the_command_line_outranks_the_scenario_which_outranks_the_defaults(tmp_path):
    folder = square(tmp_path / "town", {"scenario.toml": "shuttles = 2\ncapacity = 4\n"})
    assert command("run", folder, "--shuttles", 3, *SHORT, "--out", tmp_path / "run").status == 0
    settings = tomllib.loads((tmp_path / "run/settings.toml").read_text())
    assert [settings[key] for key in ("shuttles", "capacity", "max_wait_s", "seed")] == [3, 4, 600, 0]


def test_a_runs_settings_repeat_it(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    out = command(
        "run", "--seed", 3, "--set", "policy=best", "--set", "max_delay_s=inf", *SHORT, "--out", first
    ).out
    assert "generated" in out.lower() and "passed" in out
    assert command("run", "--settings", first / "settings.toml", "--no-report", "--out", second).status == 0
    assert (first / "trips.csv").read_bytes() == (second / "trips.csv").read_bytes()
    command(
        "run", "--settings", first / "settings.toml", "--set", "policy=paper", "--no-report", "--out", second
    )
    settings = tomllib.loads((second / "settings.toml").read_text())
    assert [settings[key] for key in ("fd_cvs", "rebalance", "seed")] == [True, False, 3]


def test_an_earlier_run_is_replaced_but_a_users_file_never(tmp_path):
    for seed in (1, 2):
        assert command("run", "--seed", seed, *SHORT, "--out", tmp_path / "run").status == 0
    (tmp_path / "run/notes.txt").write_text("mine")
    before = {file: file.read_bytes() for file in (tmp_path / "run").iterdir()}
    status, _, err = command("run", *SHORT, "--out", tmp_path / "run")
    assert status == 2 and "already exists" in err
    assert {file: file.read_bytes() for file in (tmp_path / "run").iterdir()} == before


def test_a_full_disk_leaves_no_half_written_run(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(store.tomli_w, "dumps", fail)
    status, _, err = command("run", *SHORT, "--out", tmp_path / "new/run")
    assert status == 2 and "No space left" in err and list(tmp_path.iterdir()) == []


def test_run_py_is_the_run_command(tmp_path):
    script = Path(__file__).parents[2] / "run.py"
    subprocess.run([sys.executable, script, *SHORT], cwd=tmp_path, check=True, capture_output=True)
    assert json.loads((tmp_path / "results/run-1/summary.json").read_text())["audit_passed"]


@pytest.mark.parametrize("words", [[], ["run"], ["size-fleet"]])
def test_help_loads_neither_mesa_nor_numba(words):
    command = [sys.executable, "-X", "importtime", "-m", "drt_abm", *words, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded and not loaded & {"mesa", "numba", "pandas"}
