"""An experiment shows on standard error how many of its runs are done, and how long the rest will take."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress

from drt_abm.progress import tell_progress

OnProgress = Callable[[int, int], None]
"""Such a function is told how many runs are done, and how many there are."""

_LOG_EVERY_S = 30


def ignore_progress(done: int, total: int) -> None:
    """Show nothing."""


class _Pace:
    """The pace is measured from the end of the first run, since start-up would make it look slower than it is."""

    def __init__(self) -> None:
        self._resumed_at: int | None = None
        self._first: tuple[int, float] | None = None

    def time_left(self, done: int, total: int) -> str:
        """Return in words how long the remaining runs will take."""
        if self._resumed_at is None:
            self._resumed_at = done
        if self._first is None and done > self._resumed_at:
            self._first = done, time.monotonic()
        if self._first is None or done == self._first[0]:
            return "starting"
        first_done, first_at_s = self._first
        each_s = (time.monotonic() - first_at_s) / (done - first_done)
        return f"{timedelta(seconds=round(each_s * (total - done)))} left"


@contextmanager
def show_progress(shown: bool) -> Iterator[OnProgress]:
    """Show a bar on a terminal, or a line now and then in a log or a notebook.

    A program that started this one and asked for its progress is told of it even if it is not `shown`.
    """
    console = Console(stderr=True)
    has_bar = shown and console.is_terminal and not console.is_jupyter
    bar = Progress(
        "Runs", BarColumn(), MofNCompleteColumn(), "{task.description}", console=console, transient=True
    )
    task = bar.add_task("", total=None)
    pace = _Pace()
    logged_at_s = time.monotonic()
    is_first_call = True

    def show(done: int, total: int) -> None:
        nonlocal logged_at_s, is_first_call
        if shown and is_first_call and done:
            print(f"Resuming: {done:,} of {total:,} runs are done.", file=sys.stderr)
        is_first_call = False
        left = pace.time_left(done, total)
        bar.update(task, completed=done, total=total, description=left)
        tell_progress(f"{done:,} of {total:,} runs are done, {left}", done / max(total, 1))
        if shown and not has_bar and time.monotonic() - logged_at_s > _LOG_EVERY_S:
            print(f"{done:,} of {total:,} runs, {left}", file=sys.stderr, flush=True)
            logged_at_s = time.monotonic()

    with bar if has_bar else nullcontext():
        yield show
