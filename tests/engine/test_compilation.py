"""Kernels compile once, say so, and find somewhere to be kept."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

# The smallest entries stand in for the rest, which go the same way and take half a minute.
LOAD = """
import numpy as np
from drt_abm import Settings
from drt_abm.engine.jit import compiled
from drt_abm.roads.conditions import Conditions
from drt_abm.roads.network import Network
from drt_abm.roads.places import Spots, number_places
from drt_abm.roads.router import RoadRouter
from tests.support.streets import ask, town
scenario = town([ask(0, 0, 1)])
network = Network(scenario.nodes, scenario.links)
places = number_places(network, Spots.at_nodes(np.zeros(0)))[0]
conditions = Conditions(network, np.zeros((24, len(scenario.links)), int), None, None, Settings())
RoadRouter(network, places, conditions, Settings(), has_router=False).update(0, False, {})
print(compiled._cache_folder())
"""


def start(**variables):
    code = f"import sys; sys.path.append({str(Path(__file__).parents[2])!r})\n" + LOAD
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code], env=environment, text=True, **pipes)


def test_of_workers_that_start_together_one_compiles_and_says_so(tmp_path):
    workers = [start(NUMBA_CACHE_DIR=tmp_path) for _ in range(2)]
    printed = [worker.communicate() for worker in workers]
    assert [worker.returncode for worker in workers] == [0, 0], printed
    assert "Compiling" in printed[0][1] + printed[1][1]
    assert len(list(tmp_path.rglob("*.nbc"))) == 4
    assert start(NUMBA_CACHE_DIR=tmp_path).communicate() == (printed[0][0], "")


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache by a Linux variable")
def test_with_a_read_only_home_the_kernels_go_to_a_private_temporary_folder(tmp_path):
    blocked = tmp_path / "file"  # Not even root can make a folder inside a file.
    blocked.touch()
    worker = start(NUMBA_CACHE_DIR=blocked, XDG_CACHE_HOME=blocked, TMPDIR=tmp_path)
    out, err = worker.communicate()
    assert out.startswith(str(tmp_path / f"drt-abm-{os.getuid()}")), err
    assert list(tmp_path.rglob("*.nbc"))
