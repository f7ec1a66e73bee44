"""Run each measurement in a process of its own, so that nothing is warm and peak memory is its own."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

HERE = Path(__file__).parent
_OUR_SIDE = str(HERE / "side_drt_abm.py")
_RSS_BYTES = 1 if sys.platform == "darwin" else 1024


def drt_abm_command(scenario: Path, **settings: Any) -> list[str]:
    return [sys.executable, _OUR_SIDE, str(scenario), json.dumps(settings)]


def on_checkout(checkout: Path, command: Sequence[str]) -> list[str]:
    """The same command for the drt-abm in another folder."""
    return ["env", f"PYTHONPATH={checkout.resolve()}", *command]


def _once(command: Sequence[str]) -> dict[str, float]:
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        assert child.stdout is not None
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    row = json.loads(printed)
    return row | {
        "us_per_request": 1e6 * row["cpu_s"] / row["requests"],
        "whole_process_s": time.perf_counter() - started,
        "peak_mb": usage.ru_maxrss * _RSS_BYTES / 1e6,
    }


def _compile_for(commands: Iterable[Sequence[str]]) -> None:
    """So that no measurement includes compilation."""
    for command in commands:
        if _OUR_SIDE in command:
            *program, _, settings = command
            subprocess.run([*program, "", settings], check=True)


def medians(commands: Mapping[str, Sequence[str]], repeats: int) -> pd.DataFrame:
    """Prints and returns a row for each command. They take turns, so a busy spell slows all of them."""
    _compile_for(commands.values())
    rows = [{"run": name} | _once(command) for _ in range(repeats) for name, command in commands.items()]
    table = pd.DataFrame(rows).groupby("run", sort=False).median()
    print(table.rename_axis(None).to_string(float_format="{:,.2f}".format), flush=True)
    return table
