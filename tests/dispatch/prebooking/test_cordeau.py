"""The benchmark on Cordeau's instances: its checker, and the smallest instance."""

import importlib.util
import os
from pathlib import Path

import pytest

spec = importlib.util.spec_from_file_location(
    "cordeau", Path(__file__).parents[3] / "benchmarks" / "cordeau.py"
)
cordeau = importlib.util.module_from_spec(spec)
spec.loader.exec_module(cordeau)

# Two riders on a line: from 1 to 3, and from 2 to 4. Service takes a minute.
LINE = cordeau.Instance(
    vehicles=1,
    riders=2,
    longest_route=20,
    seats=2,
    longest_ride=5,
    stops=[cordeau.Stop(x, 0, min(x, 1), load, 0, 15) for x, load in enumerate([0, 1, 1, -1, -1])],
)
POOLED = [(1, 1), (3, 2), (5, 3), (7, 4)]


def test_the_checker_passes_a_good_plan():
    assert list(cordeau.faults_in(LINE, [POOLED])) == []
    assert cordeau.length_of(LINE, [POOLED]) == 8


@pytest.mark.parametrize(
    ("instance", "routes", "fault"),
    [
        (LINE._replace(seats=1), [POOLED], "too few seats at stop 2"),
        (LINE._replace(longest_route=11.9), [POOLED], "a route ends too late"),
        (LINE, [[(1, 1), (5, 3)], [(3, 2), (7, 4)]], "too many vehicles"),
        (LINE, [[(1, 1), (5, 3)]], "not every stop is made once"),
        (LINE, [[(1, 1), (2.9, 2), (5, 3), (7, 4)]], "stop 2 cannot be reached in time"),
        (LINE, [[(1, 1), (3, 2), (5, 3), (9.1, 4)]], "the ride to stop 4 is too long, or never began"),
        (
            LINE._replace(longest_route=30),
            [[(1, 1), (4, 3), (12, 2), (16, 4)]],
            "stop 4 is outside its window",
        ),
    ],
)
def test_the_checker_finds_each_kind_of_fault(instance, routes, fault):
    assert list(cordeau.faults_in(instance, routes)) == [fault]


def test_the_smallest_instance_is_solved_to_its_published_optimum():
    path = Path(os.environ.get("DRT_ABM_TEST_DATA", "")) / "darp" / "a2-16.txt"
    if not path.exists():
        pytest.skip("DRT_ABM_TEST_DATA does not name a folder with Cordeau's instances")
    solved = cordeau.solve(cordeau.read_instance(path), tries=5000, seed=0)
    assert solved["faults"] == "" and solved["length"] == pytest.approx(294.25, abs=0.005)
