"""How far a command has come, in lines for a program that started it, such as the planner."""

import os
import re
import sys

VARIABLE = "DRT_ABM_PROGRESS"
_LINE = re.compile(r"Progress(?: (\d+)%)?: (.*)")
_last_line = ""


def tell_progress(doing: str, share: float | None = None) -> None:
    """Print a line on standard error, if the environment asks for them and there is news."""
    global _last_line
    line = f"Progress: {doing}" if share is None else f"Progress {share:.0%}: {doing}"
    if os.environ.get(VARIABLE) and line != _last_line:
        _last_line = line
        print(line, file=sys.stderr, flush=True)


def read_progress(line: str) -> tuple[str, float | None] | None:
    """What `tell_progress` was given. None for any other line."""
    if match := _LINE.fullmatch(line.strip()):
        return match[2], None if match[1] is None else int(match[1]) / 100
    return None
