"""Imports, runs, sizings and comparisons. Each is a child process of exactly the command that the page shows."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from drt_abm import progress
from drt_abm.errors import InputError
from drt_abm.planner.workspace import OWN, Workspace

RUNNING, DONE, FAILED, CANCELLED, INTERRUPTED = "running", "done", "failed", "cancelled", "interrupted"
_MOST_AT_ONCE = 4
_TIDYING_S = 3
"""How long a command that is told to stop may take to clear up."""


@dataclass
class Job:
    number: int
    arguments: list[str]
    """What follows `drt-abm`. Paths are from the workspace."""
    out: str
    """The folder that it writes."""
    about: dict[str, Any] = field(default_factory=dict)
    """What the page needs to know of its input, such as the alternatives and their versions."""
    state: str = RUNNING
    started: float = field(default_factory=time.time)
    ended: float | None = None
    doing: str = "Starting"
    share: float | None = None
    printed: str = ""
    remarks: str = ""
    """Its standard error, without the progress."""
    error: str = ""

    @property
    def kind(self) -> str:
        return self.arguments[0]

    @property
    def command(self) -> str:
        return " ".join(["drt-abm", *map(_quoted, self.arguments)])


def _quoted(word: str) -> str:
    """For a POSIX shell, or for PowerShell on Windows."""
    if word and all(c.isalnum() or c in "-_./=:" for c in word):
        return word
    return "'" + word.replace("'", "''") + "'" if os.name == "nt" else shlex.quote(word)


def _why_it_failed(status: int, job: Job) -> str:
    if "Error: " in job.remarks and status == 2:
        return job.remarks.partition("Error: ")[2].strip()
    if status < 0:
        return "The system stopped it, perhaps for lack of memory. Try a smaller area or fewer trips."
    has_crashed = "Traceback" in job.remarks
    last_line = (
        job.remarks.strip().splitlines()[-1] if has_crashed else "its own check of the results found a fault"
    )
    return f"drt-abm failed ({last_line}). Run the command below in a terminal to see more."


class Jobs:
    """`finish` completes a job whose command has succeeded, before the page hears of it."""

    def __init__(self, workspace: Workspace, finish: Callable[[Job], None]) -> None:
        self._workspace, self._finish = workspace, finish
        self._jobs: dict[int, Job] = {}
        self._running: dict[int, tuple[subprocess.Popen[str], threading.Thread]] = {}
        self._stopping: dict[int, str] = {}
        for path in workspace.path(OWN, "jobs").glob("*.json"):
            with suppress(TypeError):  # A damaged record. Its results are still in their folder.
                job = Job(**workspace.read_record("jobs", path.name))
                job.state = INTERRUPTED if job.state == RUNNING else job.state
                self._jobs[job.number] = job

    def newest_first(self) -> list[Job]:
        with self._workspace.lock:
            return sorted(self._jobs.values(), key=lambda job: -job.number)

    def find(self, number: object) -> Job:
        if not isinstance(number, int) or number not in self._jobs:
            raise InputError("There is no such result.")
        return self._jobs[number]

    def start(self, arguments: list[str], out: str, about: dict[str, Any]) -> Job:
        with self._workspace.lock:
            if len(self._running) >= _MOST_AT_ONCE:
                raise InputError(f"{_MOST_AT_ONCE} jobs are running already. Wait for one, or cancel one.")
            self._workspace.path(out)
            job = Job(max(self._jobs, default=0) + 1, arguments, out, about)
            self._save(job)
            self._workspace.write({self._printed(job): b""})
            with self._printed(job).open("wb") as printed:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "drt_abm", *arguments],
                    cwd=self._workspace.root,
                    env=self._environment(),
                    stdin=subprocess.DEVNULL,
                    stdout=printed,
                    stderr=subprocess.PIPE,  # If we are killed, its next line of progress ends it too.
                    encoding="utf-8",
                    errors="replace",
                    start_new_session=True,
                )
            follower = threading.Thread(target=self._follow, args=(job, process), daemon=True)
            self._jobs[job.number], self._running[job.number] = job, (process, follower)
            follower.start()
            return job

    def stop(self, job: Job, state: str = CANCELLED) -> None:
        """Return when it has stopped."""
        with self._workspace.lock:
            if job.number not in self._running:
                return
            (process, follower), self._stopping[job.number] = self._running[job.number], state
        process.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
        try:
            process.wait(_TIDYING_S)
        except subprocess.TimeoutExpired:  # Compiled code does not hear the signal.
            process.kill()
        follower.join(_TIDYING_S)

    def close(self) -> None:
        for job in self.newest_first():
            self.stop(job, INTERRUPTED)

    def _environment(self) -> dict[str, str]:
        paths = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])]
        return os.environ | {
            progress.VARIABLE: "1",
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "PYTHONIOENCODING": "utf-8",
            "TMPDIR": str(self._workspace.path(OWN, "scratch")),  # An import unpacks archives there.
        }

    def _printed(self, job: Job) -> Path:
        return self._workspace.path(OWN, "jobs", f"{job.number}.txt")

    def _save(self, job: Job) -> None:
        self._workspace.write_record(asdict(job), "jobs", f"{job.number}.json")

    def _follow(self, job: Job, process: subprocess.Popen[str]) -> None:
        assert process.stderr is not None
        with process:
            for line in process.stderr:
                if news := progress.read_progress(line):
                    job.doing, job.share = news
                else:
                    job.remarks += line
        try:
            state = self._outcome(job, process.returncode)
        except Exception as error:  # The page must not wait for ever.
            state, job.error = FAILED, self._workspace.in_words(str(error))
        with self._workspace.lock:
            job.state, job.ended = state, time.time()
            del self._running[job.number]
            self._save(job)

    def _outcome(self, job: Job, status: int) -> str:
        job.printed = self._printed(job).read_text(encoding="utf-8", errors="replace")
        self._printed(job).unlink()
        if status == 0:
            self._finish(job)
            return DONE
        out = self._workspace.path(job.out)
        for draft in out.parent.glob(f".{out.name}.*.part"):
            shutil.rmtree(draft, ignore_errors=True)
        if job.number in self._stopping:
            return self._stopping[job.number]
        job.error = _why_it_failed(status, job)
        return FAILED
