"""The public names load only on first use. `public_types.py` has the checks of their types."""

import subprocess
import sys

import pytest

import drt_abm


def packages_loaded_by(*arguments):
    """Run Python with these arguments, and return the top-level names of what it imports."""
    line = [sys.executable, "-X", "importtime", *arguments]
    log = subprocess.run(line, check=True, capture_output=True).stderr.decode()
    return {row.rpartition("|")[2].strip().partition(".")[0] for row in log.splitlines()}


@pytest.mark.parametrize(
    "arguments", [("-c", "import drt_abm"), ("-m", "drt_abm", "--help")], ids=["import", "help"]
)
def test_starting_loads_neither_mesa_nor_numba(arguments):
    loaded = packages_loaded_by(*arguments)
    assert "drt_abm" in loaded
    assert not loaded & {"mesa", "numba"}


def test_importing_every_name_needs_no_extra():
    loaded = packages_loaded_by("-c", "from drt_abm import *")
    assert "mesa" in loaded
    assert not loaded & {"anywidget", "distributed", "gymnasium", "solara"}


def test_the_live_view_is_public_all_the_same():
    assert set(dir(drt_abm)) == {*drt_abm.__all__, "LiveView"}
    assert drt_abm.LiveView.__name__ == "LiveView"


def test_a_misspelt_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="load_result"):
        drt_abm.load_result("run")
