"""A command can print how far it has come, for a program that started it, such as the planner."""

import os
import re
import sys

VARIABLE = "DRT_ABM_PROGRESS"
"""A command prints its progress only if this environment variable is set."""
_LINE = re.compile(r"Progress(?: (\d+)%)?: (.*)")
_last_line = ""


def tell_progress(doing: str, share: float | None = None) -> None:
    """Print the progress on standard error, if the environment asks for it and it has changed.

    `doing` says what the command is doing, and `share` how much of that is done, from 0 to 1.
    """
    global _last_line
    line = f"Progress: {doing}" if share is None else f"Progress {share:.0%}: {doing}"
    if os.environ.get(VARIABLE) and line != _last_line:
        _last_line = line
        print(line, file=sys.stderr, flush=True)


def read_progress(line: str) -> tuple[str, float | None] | None:
    """Return the activity and the share in a line that `tell_progress` printed, or None for any other line."""
    if match := _LINE.fullmatch(line.strip()):
        return match[2], None if match[1] is None else int(match[1]) / 100
    return None
