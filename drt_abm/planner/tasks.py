"""A task is an import, a run, a sizing or a comparison: a child process of the command that the page shows."""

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
from drt_abm.planner.workspace import RECORDS, Workspace

RUNNING, DONE, FAILED, CANCELLED, INTERRUPTED = "running", "done", "failed", "cancelled", "interrupted"
UPLOADS_KEY = "tray"
"""An import's `about` has the `PendingUploads` that it read under this key, as stored workspaces do."""
_TASK_FOLDER = "jobs"
_MOST_AT_ONCE = 4
_SHUTDOWN_S = 3
"""A command that is told to stop may take this long to clear up."""


@dataclass
class PlannerTask:
    """A task is one `drt-abm` command that the planner started. Its fields are stored in the workspace."""

    number: int
    arguments: list[str]
    """These words follow `drt-abm`. Paths start from the workspace."""
    out: str
    """The command writes this folder."""
    about: dict[str, Any] = field(default_factory=dict)
    """This is what the page needs to know of the input, such as the alternatives and their versions."""
    state: str = RUNNING
    started: float = field(default_factory=time.time)
    ended: float | None = None
    doing: str = "Starting"
    share: float | None = None
    printed: str = ""
    remarks: str = ""
    """This is the command's standard error, without the progress."""
    error: str = ""

    @property
    def kind(self) -> str:
        """Return the subcommand, such as `run`."""
        return self.arguments[0]

    @property
    def command(self) -> str:
        """Return the command as a user would type it."""
        return " ".join(["drt-abm", *map(_quoted, self.arguments)])


def _quoted(word: str) -> str:
    """Quote a word for a POSIX shell, or for PowerShell on Windows."""
    if word and all(c.isalnum() or c in "-_./=:" for c in word):
        return word
    return "'" + word.replace("'", "''") + "'" if os.name == "nt" else shlex.quote(word)


def _why_it_failed(status: int, task: PlannerTask) -> str:
    if "Error: " in task.remarks and status == 2:
        return task.remarks.partition("Error: ")[2].strip()
    if status < 0:
        return "The system stopped it, perhaps for lack of memory. Try a smaller area or fewer trips."
    has_crashed = "Traceback" in task.remarks
    last_line = (
        task.remarks.strip().splitlines()[-1] if has_crashed else "its own check of the results found a fault"
    )
    return f"drt-abm failed ({last_line}). Run the command below in a terminal to see more."


class TaskRunner:
    """The runner starts, follows and stops a workspace's tasks, and keeps a record of each.

    It calls `finish` on a task whose command has succeeded, before the page hears of it.
    """

    def __init__(self, workspace: Workspace, finish: Callable[[PlannerTask], None]) -> None:
        self._workspace = workspace
        self._finish = finish
        self._tasks: dict[int, PlannerTask] = {}
        self._running: dict[int, tuple[subprocess.Popen[str], threading.Thread]] = {}
        self._stopping: dict[int, str] = {}
        for path in workspace.path(RECORDS, _TASK_FOLDER).glob("*.json"):
            with suppress(TypeError):  # A damaged record. Its results are still in their folder.
                task = PlannerTask(**workspace.read_record(_TASK_FOLDER, path.name))
                task.state = INTERRUPTED if task.state == RUNNING else task.state
                self._tasks[task.number] = task

    def newest_first(self) -> list[PlannerTask]:
        with self._workspace.lock:
            return sorted(self._tasks.values(), key=lambda task: -task.number)

    def find(self, number: object) -> PlannerTask:
        """Return the task with this number, or raise an `InputError`."""
        if not isinstance(number, int) or number not in self._tasks:
            raise InputError("There is no such result.")
        return self._tasks[number]

    def start(self, arguments: list[str], out: str, about: dict[str, Any]) -> PlannerTask:
        """Start a command in a child process, and return its task at once."""
        with self._workspace.lock:
            if len(self._running) >= _MOST_AT_ONCE:
                raise InputError(f"{_MOST_AT_ONCE} jobs are running already. Wait for one, or cancel one.")
            self._workspace.path(out)
            task = PlannerTask(max(self._tasks, default=0) + 1, arguments, out, about)
            self._save(task)
            self._workspace.write({self._printed(task): b""})
            with self._printed(task).open("wb") as printed:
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
            follower = threading.Thread(target=self._follow, args=(task, process), daemon=True)
            self._tasks[task.number] = task
            self._running[task.number] = (process, follower)
            follower.start()
            return task

    def stop(self, task: PlannerTask, state: str = CANCELLED) -> None:
        """Stop a task if it is running, and wait until it has stopped."""
        with self._workspace.lock:
            if task.number not in self._running:
                return
            process, follower = self._running[task.number]
            self._stopping[task.number] = state
        process.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
        try:
            process.wait(_SHUTDOWN_S)
        except subprocess.TimeoutExpired:  # Compiled code does not hear the signal.
            process.kill()
        follower.join(_SHUTDOWN_S)

    def close(self) -> None:
        """Stop every running task, and record it as interrupted."""
        for task in self.newest_first():
            self.stop(task, INTERRUPTED)

    def _environment(self) -> dict[str, str]:
        paths = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])]
        return os.environ | {
            progress.VARIABLE: "1",
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "PYTHONIOENCODING": "utf-8",
            "TMPDIR": str(self._workspace.path(RECORDS, "scratch")),  # An import unpacks archives there.
        }

    def _printed(self, task: PlannerTask) -> Path:
        return self._workspace.path(RECORDS, _TASK_FOLDER, f"{task.number}.txt")

    def _save(self, task: PlannerTask) -> None:
        self._workspace.write_record(asdict(task), _TASK_FOLDER, f"{task.number}.json")

    def _follow(self, task: PlannerTask, process: subprocess.Popen[str]) -> None:
        assert process.stderr is not None
        with process:
            for line in process.stderr:
                if update := progress.read_progress(line):
                    task.doing, task.share = update
                else:
                    task.remarks += line
        try:
            state = self._final_state(task, process.returncode)
        except Exception as error:  # The page must not wait for ever.
            state = FAILED
            task.error = self._workspace.with_relative_paths(str(error))
        with self._workspace.lock:
            task.state = state
            task.ended = time.time()
            del self._running[task.number]
            self._save(task)

    def _final_state(self, task: PlannerTask, status: int) -> str:
        """Complete or clear up after a command that has ended, and return the task's state."""
        task.printed = self._printed(task).read_text(encoding="utf-8", errors="replace")
        self._printed(task).unlink()
        if status == 0:
            self._finish(task)
            return DONE
        out = self._workspace.path(task.out)
        for draft in out.parent.glob(f".{out.name}.*.part"):
            shutil.rmtree(draft, ignore_errors=True)
        if task.number in self._stopping:
            return self._stopping[task.number]
        task.error = _why_it_failed(status, task)
        return FAILED
