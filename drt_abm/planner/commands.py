"""Steps 4 and 5 start the commands that run, size and compare alternatives."""

from itertools import count
from typing import Any

from drt_abm import __version__
from drt_abm.errors import InputError
from drt_abm.planner.alternative import Alternative
from drt_abm.planner.tasks import RUNNING, PlannerTask, TaskRunner
from drt_abm.planner.typed import spell, typed_number
from drt_abm.planner.workspace import RESULTS

_MOST_DAYS = 200


def _start(tasks: TaskRunner, kind: str, alternatives: list[Alternative], options: list[str]) -> PlannerTask:
    workspace = alternatives[0].workspace
    arguments = [kind, *(workspace.name_of(one.folder) for one in alternatives), *options]
    about = {
        "release": __version__,
        "town": alternatives[0].town.name,
        "versions": {one.folder.name: one.version for one in alternatives},
        "names": [one.scenario.name for one in alternatives],
    }
    for task in tasks.newest_first():
        is_the_same = task.arguments[:-2] == arguments and task.about == about
        if is_the_same and task.state == RUNNING:
            raise InputError("That is running already.")
        if is_the_same and kind == "compare":  # It goes on from the days that are done.
            return tasks.start(task.arguments, task.out, about)
    taken = {task.out for task in tasks.newest_first()}
    folders = (f"{RESULTS}/{kind}-{number}" for number in count(1))
    out = next(folder for folder in folders if folder not in taken and not workspace.path(folder).exists())
    return tasks.start([*arguments, "--out", out], out, about)


def _days(typed: Any) -> list[str]:
    return ["--replications", spell(typed_number(typed, "days", 1, _MOST_DAYS, whole=True))]


def start_run(tasks: TaskRunner, alternative: Alternative) -> PlannerTask:
    """Start `drt-abm run` on an alternative."""
    if not alternative.settings.shuttles:
        raise InputError(
            "This alternative has no shuttles to run. Give it some in step 3, or compare it in step 5."
        )
    return _start(tasks, "run", [alternative], [])


def start_sizing(tasks: TaskRunner, alternative: Alternative, target: Any, days: Any) -> PlannerTask:
    """Start `drt-abm size-fleet` on an alternative, with the target and the days as they were typed."""
    acceptance = spell(typed_number(target, "%", 1, 100))
    return _start(tasks, "size-fleet", [alternative], ["--acceptance", acceptance, *_days(days)])


def start_comparison(
    tasks: TaskRunner, alternatives: list[Alternative], choices: dict[str, Any]
) -> PlannerTask:
    """Start `drt-abm compare` on alternatives, of which the first is the baseline."""
    if len(alternatives) < 2:
        raise InputError("Tick two alternatives or more. To get another, copy one and change it.")
    options = _days(choices["days"])
    if not choices["vary_demand"]:
        options += ["--demand", "1"]
    for option in ("longest-trip", "longest-walk"):
        options += [f"--{option}", spell(typed_number(choices[option], "min", 1, 600))]
    return _start(tasks, "compare", alternatives, options)
