"""mypy checks here that a user's program sees the real types of the public names. Nothing runs this file."""

# An ignored error that mypy does not find is then an error itself.
# mypy: warn-unused-ignores

from pathlib import Path
from typing import assert_type

import drt_abm
from drt_abm import baselines, plots


def public_names_have_their_types() -> None:
    scenario = assert_type(drt_abm.load_scenario("town"), drt_abm.Scenario)
    results = assert_type(drt_abm.DRTModel(scenario).run(), drt_abm.Results)
    assert_type(results.settings.max_wait_s, float)
    assert_type(results.save("run"), Path)
    assert_type(drt_abm.__version__, str)


def the_baselines_are_batch_assigners() -> list[drt_abm.BatchAssigner]:
    return [baselines.LinearAssignment(), baselines.RequestTripVehicle()]


def mistakes_are_errors(results: drt_abm.Results) -> None:
    drt_abm.load_result("run")  # type: ignore[attr-defined]
    drt_abm.load_results(1)  # type: ignore[arg-type]
    plots.plot_wait(results)  # type: ignore[attr-defined]
    baselines.LinearAssignment(interval=10)  # type: ignore[call-arg]
    print(results.settings.max_wait)  # type: ignore[attr-defined]
