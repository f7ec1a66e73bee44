"""A sweep resumes after it is stopped or killed, and goes on past runs that go wrong."""

import json
import os
import shutil
import signal
import sys

import numpy as np
import pandas as pd
import psutil
import pytest

from drt_abm import DRTModel, InputError, load_scenario, load_sweep, sweep
from drt_abm.scenario.files.load import built_in_town
from tests.support.sweeps import (
    HALF_HOUR,
    PATIENCE_S,
    SMALL,
    assert_same_results,
    await_runs,
    command,
    journal_lines,
    started,
    sweep_into,
    wait_until,
    write_spec,
)

LONG = SMALL | {"replications": 15}
RUNS = 60
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(scope="module")
def town():
    return load_scenario()


@pytest.fixture(scope="module")
def uninterrupted(town):
    return sweep(LONG, town, workers=0)


def long_sweep(tmp_path):
    return started("drt_abm", "sweep", write_spec(tmp_path, LONG), "--workers", 2, "--out", tmp_path / "out")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_each_run_is_recorded_once(folder):
    records = [json.loads(line) for line in journal_lines(folder)]
    assert (
        len({(record["configuration"], record["replication"]) for record in records}) == len(records) == RUNS
    )


@posix
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(tmp_path, town, uninterrupted, how):
    folder = tmp_path / "out"
    with long_sweep(tmp_path) as process:
        await_runs(process, folder, 3)
        workers = psutil.Process(process.pid).children()
        os.killpg(process.pid, getattr(signal, how))  # A terminal, too, signals the whole group.
        errors = process.communicate(timeout=PATIENCE_S)[1]
    assert len(workers) == 2
    wait_until(lambda: all(map(is_gone, workers)))
    saved = journal_lines(folder)
    assert 3 <= len(saved) < RUNS
    assert "Traceback" not in errors and "Warning" not in errors
    if how == "SIGINT":
        assert process.returncode == 130
        assert f"Stopped with {len(saved)} of {RUNS} runs saved" in errors

    assert_same_results(sweep_into(folder, LONG, town), uninterrupted)
    assert journal_lines(folder)[: len(saved)] == saved
    assert_each_run_is_recorded_once(folder)


def test_an_interrupt_while_a_record_is_being_written_does_not_double_it(tmp_path, town, monkeypatch):
    def interrupt(descriptor):
        if len(journal_lines(tmp_path)) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sweep_into(tmp_path, SMALL, town)
    assert len(journal_lines(tmp_path)) == len(load_sweep(tmp_path).runs) == 2


@posix
def test_a_sweep_outlives_a_killed_worker_and_keeps_others_out_of_its_folder(tmp_path, town, uninterrupted):
    folder = tmp_path / "out"
    with long_sweep(tmp_path) as process:
        await_runs(process, folder, 3)
        process.send_signal(signal.SIGSTOP)  # So that it cannot finish first.
        psutil.Process(process.pid).children()[0].kill()
        with pytest.raises(InputError, match="another sweep is writing"):
            sweep(LONG, town, out=folder)
        process.send_signal(signal.SIGCONT)
        errors = process.communicate(timeout=PATIENCE_S)[1]
    assert process.returncode == 0, errors
    assert_same_results(load_sweep(folder), uninterrupted)
    assert_each_run_is_recorded_once(folder)


@pytest.fixture(scope="module")
def finished(tmp_path_factory, town):
    sweep_into(folder := tmp_path_factory.mktemp("finished"), SMALL, town)
    return folder


@pytest.mark.parametrize(
    ("ending", "kept"),
    [
        (lambda line: line[:1], 5),
        (lambda line: line[: len(line) // 2], 5),
        (lambda line: line[:-2], 5),
        (lambda line: line[:-1], 6),
        (lambda line: b"\0" * len(line), 5),
        (lambda line: b'{"configuration": 0, "replication": 2, "summary": {}}\n[]\n', 5),
    ],
    ids=["one byte", "half", "all but the brace", "all but the newline", "zeros", "other JSON"],
)
def test_a_half_written_record_costs_that_run_alone(tmp_path, town, finished, ending, kept):
    folder = shutil.copytree(finished, tmp_path / "out")
    lines = journal_lines(folder)
    (folder / "journal.jsonl").write_bytes(b"".join(lines[:5]) + ending(lines[5]))
    assert len(load_sweep(folder).runs) == kept
    before = len(journal_lines(folder))
    assert_same_results(sweep_into(folder, SMALL, town), load_sweep(finished))
    assert_same_results(load_sweep(folder), load_sweep(finished))
    assert len(journal_lines(folder)) - before == 12 - kept


def test_a_journal_from_a_release_with_fewer_results_still_loads(tmp_path, finished):
    folder = shutil.copytree(finished, tmp_path / "out")
    records = [json.loads(line) for line in journal_lines(folder)]
    for record in records:
        del record["summary"]["tours"]
    (folder / "journal.jsonl").write_text("\n".join(map(json.dumps, records)))
    summary = load_sweep(folder).summary
    assert summary["runs"].sum() == 12 and summary["tours"].isna().all()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 1}, "another seed"),
        ({"replications": 4}, "another number of replications"),
        ({"settings": HALF_HOUR | {"capacity": 4}}, r"other \[settings\]"),
        ({"grid": {"shuttles": [2, 5], "fd_cvs": [False, True]}}, r"another \[grid\]"),
        ({"grid": {"fd_cvs": [False, True], "shuttles": [2, 4]}}, r"another \[grid\]"),
    ],
)
def test_a_folder_with_a_different_sweep_is_refused_untouched(finished, town, change, words):
    before = contents(finished)
    with pytest.raises(InputError, match=words):
        sweep(SMALL | change, town, out=finished)
    assert contents(finished) == before


def test_a_folder_from_a_scenario_that_has_since_changed_is_refused(finished, tmp_path):
    edited = shutil.copytree(built_in_town(), tmp_path / "town")
    pd.read_csv(edited / "stops.csv", dtype=str)[1:].to_csv(edited / "stops.csv", index=False)
    with pytest.raises(InputError, match="on another scenario"):
        sweep(SMALL, edited, out=finished)


def test_a_folder_from_another_release_is_refused(finished, town, monkeypatch):
    monkeypatch.setattr("drt_abm.experiments.sweep.manifest.__version__", "9.9")
    with pytest.raises(InputError, match=r"may differ from those of 9\.9"):
        sweep(SMALL, town, out=finished)


@pytest.mark.parametrize("name", ["runs.csv", "design.toml"])
def test_a_folder_with_a_users_file_is_refused_untouched(tmp_path, town, name):
    (tmp_path / name).write_text("mine = 1")
    with pytest.raises(InputError, match="folder"):
        sweep(SMALL, town, out=tmp_path)
    assert contents(tmp_path) == {name: b"mine = 1"}


def test_a_folder_from_an_assigner_that_has_since_changed_is_refused(tmp_path, town):
    def spec(choose, **state):
        assigner = type("Mine", (), {"choose": choose})()
        vars(assigner).update({"weights": np.zeros(5000), "owner": assigner} | state)
        return {"replications": 1, "settings": HALF_HOUR | {"assigner": assigner}}

    sweep_into(tmp_path, spec(lambda self, request, offers: offers[0]), town)
    sweep_into(tmp_path, spec(lambda self, request, offers: offers[0]), town)
    assert len(journal_lines(tmp_path)) == 1
    for changed in (
        spec(lambda self, request, offers: offers[-1]),
        spec(lambda self, request, offers: offers[0], limit=2),
        spec(lambda self, request, offers: offers[0], weights=(np.arange(5000) == 2500) * 1.0),
    ):
        with pytest.raises(InputError, match="another plug-in"):
            sweep_into(tmp_path, changed, town)


def test_a_run_that_raises_is_recorded_and_the_same_command_tries_it_again(
    tmp_path, finished, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    arguments = "sweep", write_spec(tmp_path, SMALL), "--workers", 0
    run = DRTModel.run

    def faulty_run(model):
        if model.settings.shuttles == 4 and model.settings.fd_cvs:
            raise RuntimeError("<b>out of order</b>")
        return run(model)

    with monkeypatch.context() as patch:
        patch.setattr(DRTModel, "run", faulty_run)
        assert command(*arguments) == 1
    assert "3 of 12 runs failed" in capsys.readouterr().err
    (folder,) = (tmp_path / "results").iterdir()
    runs = pd.read_csv(folder / "runs.csv")
    assert runs["error"].fillna("").tolist() == [""] * 9 + ["RuntimeError: <b>out of order</b>"] * 3
    assert runs["accepted"].notna().tolist() == [True] * 9 + [False] * 3
    assert pd.read_csv(folder / "summary.csv")["failed"].tolist() == [0, 0, 0, 3]
    assert "&lt;b&gt;out of order" in (folder / "report.html").read_text(encoding="utf-8")

    assert command(*arguments) == 0
    assert "Resuming: 9 of 12" in capsys.readouterr().err
    assert_same_results(load_sweep(folder), load_sweep(finished))


def test_a_run_that_kills_every_worker_is_given_up_while_the_rest_finish(town):
    class Fatal:
        def choose(self, request, offers):
            os._exit(7)

    spec = {"replications": 1, "settings": HALF_HOUR, "grid": {"assigner": [Fatal(), None]}}
    fatal, sound = sweep(spec, town, workers=1).runs.to_dict("records")
    assert fatal["error"] == "The worker process died 3 times on this run, last with status 7."
    assert sound["audit_passed"] and not sound["error"]


def test_workers_that_cannot_start_end_the_sweep_with_one_message(town, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    with pytest.raises(InputError, match="A worker process cannot start"):
        sweep(SMALL, town, workers=2)
