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
    """pyplot keeps its figures for the whole process, so one test's would be seen by the next."""
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real cities and peers' results, which is not part of the project."""
    folder = os.environ.get("DRT_ABM_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set DRT_ABM_TEST_DATA to its folder")
    return Path(folder).resolve()
