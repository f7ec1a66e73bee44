"""Every test gets these settings and fixtures."""

import os
from pathlib import Path

import pytest
from hypothesis import settings
from matplotlib import pyplot

pytest_plugins = ["tests.support.views"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
pyplot.switch_backend("agg")


@pytest.fixture(autouse=True)
def no_figures_left_open():
    """Close each test's figures, which pyplot would keep for the whole process and show to the next test."""
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def real_data():
    """Return the folder of real cities and peers' results, which is not part of the project, or skip the test."""
    folder = os.environ.get("DRT_ABM_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set DRT_ABM_TEST_DATA to its folder")
    return Path(folder).resolve()
