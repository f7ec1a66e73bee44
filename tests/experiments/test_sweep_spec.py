"""A sweep file is checked whole before any run starts."""

import math

import numpy as np
import pytest

from drt_abm import InputError, Settings, load_scenario
from drt_abm.experiments.sweep.run import prepare_sweep
from tests.support.sweeps import BATCH, command


@pytest.fixture(scope="module")
def town():
    return load_scenario()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "this is empty"),
        ("[grid]\nshuttles = [5, 6", "Unclosed array"),
        ("replication = 3", "Did you mean 'replications'?"),
        ("[Grid]\nshuttles = [5]", "Did you mean 'grid'?"),
        ("replications = 0", "replications = 0 is not allowed"),
        ("replications = 2.5", "replications = 2.5 is not allowed"),
        ("replications = true", "replications = True is not allowed"),
        ("seed = -1", "seed = -1 is not allowed"),
        ("name = 3", "Put it in quotes"),
        ("format_version = 2", "newer than this release"),
        ("scenario = 'x'", "--scenario"),
        ("shuttles = [5, 6]", "Put it under [grid]"),
        ("max_wait_s = 300", "Put it under [settings]"),
        ("grid = 5", "grid is not a table"),
        ("[grid]\nshutles = [5]", "[grid]: there is no setting 'shutles'. Did you mean 'shuttles'?"),
        ("[grid]\nshuttles = 5", "shuttles = 5 is not a list"),
        ("[grid]\nshuttles = []", "shuttles has no values"),
        ("[grid]\nshuttles = [5, 0]", "shuttles = 0 is not allowed"),
        ("[grid]\nshuttles = [5, true]", "shuttles = True is not allowed"),
        ("[grid]\nshuttles = [[5, 6]]", "shuttles = [5, 6] is not allowed"),
        ("[grid]\nmax_wait_s = [nan]", "max_wait_s = nan is not allowed"),
        ("[grid]\nmax_wait_s = [300, 300.0]", "the value 300 twice"),
        ("[grid]\nseed = [1, 2]", "swept by replications"),
        ("[grid]\nshuttles = [5]\nreplications = 3", "belongs at the top"),
        ("[grid]\nassigner = ['mine']", "not an object with a method choose"),
        ("[grid]\nday_type = ['weekday', 'holiday']", "with day_type = holiday: day_type = 'holiday' is not"),
        ("[grid]\nstart = ['6:00', '9:00']\nend = ['12:00', '8:00']", "with start = 09:00, end = 08:00: end"),
        ("[settings]\nshuttles = [5, 6]", "Put a list under [grid]"),
        ("seed = 1\n[settings]\nseed = 2", "at the top of the file, once"),
        ("[settings]\nshuttles = 5\n[grid]\nshuttles = [6]", "under both [settings] and [grid]"),
        ("[vary]\nshuttles = [5]\n[grid]\nshuttles = [6]", "under both [vary] and [grid]"),
        ("replications = 600000\n[grid]\nshuttles = [5, 6]", "1,200,000 runs"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_fault(tmp_path, town, text, words):
    (path := tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError) as refusal:
        prepare_sweep(path, town)
    assert str(refusal.value).startswith(str(path))
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("[grid]\nshuttles = [5, 0]", [], "shuttles = 0"),
        ("replications = 1", ["--workers", "-1"], "workers = -1"),
        ("replications = 1", ["--workers", "2", "--dask", "tcp://127.0.0.1:8786"], "not both"),
        ("replications = 1", ["--scenario", "nowhere"], "no such folder"),
    ],
)
def test_the_command_exits_with_2_and_writes_nothing(tmp_path, monkeypatch, capsys, text, options, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spec.toml").write_text(text)
    assert command("sweep", "spec.toml", *options) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["spec.toml"]


def test_the_papers_file_is_table_3(town):
    design = prepare_sweep(BATCH / "paper.toml", town).design
    assert (len(design.configurations), design.replications, len(set(design.runs()))) == (72, 30, 2160)
    assert design.grid["shuttles"] == [5, 6, 7, 8, 9, 10]
    assert design.grid["demand_rate"] == [0.05, 0.1, 0.15]


@pytest.mark.parametrize("path", sorted(BATCH.glob("*.toml")), ids=lambda path: path.name)
def test_each_shipped_sweep_compares_something(path, town):
    assert len(prepare_sweep(path, town).design.configurations) > 1


def test_every_setting_can_be_in_the_grid(town):
    grid = {key: [value] for key, value in Settings().model_dump().items() if key != "seed"}
    assert prepare_sweep({"grid": grid}, town).design.configurations == [{key: grid[key][0] for key in grid}]


def test_vary_changes_one_setting_at_a_time_from_the_baseline(town):
    spec = {"settings": {"candidates": 2}, "vary": {"candidates": [1, 2], "max_wait_s": [300, math.inf]}}
    design = prepare_sweep(spec | {"grid": {"shuttles": [5, 6]}}, town).design
    changes = [(2, 600), (1, 600), (2, 300), (2, math.inf)]
    assert [tuple(one.values()) for one in design.configurations] == [
        (n, *c) for n in (5, 6) for c in changes
    ]


def test_python_users_may_give_ranges_and_arrays(town):
    spec = {"replications": np.int64(2), "grid": {"shuttles": range(5, 7), "wait_weight": np.array([1, 2.5])}}
    assert prepare_sweep(spec, town).design.grid == {"shuttles": [5, 6], "wait_weight": [1, 2.5]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, town, encoding):
    (path := tmp_path / "s.toml").write_bytes(
        'name = "동탄"\r\n[grid]\r\nshuttles = [5, 6]\r\n'.encode(encoding)
    )
    design = prepare_sweep(path, town).design
    assert (design.name, design.grid) == ("동탄", {"shuttles": [5, 6]})


def test_numbers_in_quotes_are_numbers(town):
    design = prepare_sweep({"replications": "12", "seed": "3", "grid": {"shuttles": ["5", "6"]}}, town).design
    assert (design.replications, design.seed, design.grid) == (12, 3, {"shuttles": [5, 6]})


def test_percentages_typed_as_demand_rates_get_a_note(town):
    assert prepare_sweep({"grid": {"demand_rate": [0.05, 1]}}, town).design.notes == []
    assert (
        "15 is 1,500% of the boardings"
        in prepare_sweep({"grid": {"demand_rate": [5, 15]}}, town).design.notes[0]
    )
