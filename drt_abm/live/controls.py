"""The live view has a control for each of the settings that it lets people change."""

import math
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from drt_abm.errors import InputError
from drt_abm.scenario.demand.travellers import is_drawn_from_population
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import POLICIES, SERVICES, Settings, check_settings, chosen_by

_MOST_SHUTTLES = 5000
_MOST_REQUESTS = 500_000


class Control(NamedTuple):
    """A control has the words with which the page shows one setting."""

    group: str
    label: str
    hint: str
    unit: str = ""


CONTROLS = {
    "shuttles": Control("Fleet and demand", "Shuttles", "The size of the fleet"),
    "capacity": Control("Fleet and demand", "Seats", "Seats in each shuttle, unless fleet.csv gives them"),
    "demand_rate": Control(
        "Fleet and demand", "Demand", "The share of bus boardings that become requests", "%"
    ),
    "day_type": Control("Fleet and demand", "Day", "A column of profile.csv"),
    "service": Control(
        "Fleet and demand",
        "Service",
        "The paper's assumptions, or a typical service's stop times, windows and riders",
    ),
    "seed": Control("Fleet and demand", "Seed", "Another seed gives another day"),
    "stop_based": Control("Fleet and demand", "Riders walk to stops", "Shuttles call at bus stops only"),
    "meeting_points": Control(
        "Fleet and demand", "Meeting points", "Riders walk to a point that suits the shuttle"
    ),
    "max_wait_s": Control("Limits", "Wait", "The longest wait; inf for no limit", "s"),
    "max_delay_s": Control(
        "Limits", "Delay", "How much a new rider may delay another; inf for no limit", "s"
    ),
    "max_detour_factor": Control(
        "Limits", "Detour", "The longest ride, in direct rides; inf for no limit", "x"
    ),
    "policy": Control("Dispatcher", "Policy", "The paper's dispatcher, or the strongest combination"),
    "fd_cvs": Control("Dispatcher", "FD-CVS filter", "Try only the shuttles whose routes would change least"),
    "ca_pp": Control("Dispatcher", "CA-PP routing", "Plan around congestion"),
    "sa_va": Control("Dispatcher", "SA-VA assignment", "Choose by riders' time, not by added driving"),
    "widen": Control("Dispatcher", "Widen the search", "Try the next candidates before rejecting a request"),
    "rebalance": Control("Dispatcher", "Rebalance", "Send idle shuttles towards expected demand"),
    "reoptimise": Control("Dispatcher", "Re-optimise", "Move waiting riders to a better shuttle"),
}
_SHIFTS = Control(
    "Fleet and demand", "Shifts", "How many rows of fleet.csv to use; more than it has repeat them"
)


def _has_several_shifts(scenario: Scenario) -> bool:
    """Say whether some vehicle works more than one shift."""
    if scenario.fleet is None or "vehicle_id" not in scenario.fleet:
        return False
    return bool(scenario.fleet["vehicle_id"][scenario.fleet["vehicle_id"] != ""].duplicated().any())


def describe_controls(scenario: Scenario, settings: Settings) -> list[dict[str, Any]]:
    """Return the controls that mean something in this scenario, with their values as text, or true or false."""
    choices = {
        "policy": list(POLICIES),
        "service": list(SERVICES),
        "day_type": [] if scenario.profile is None else list(scenario.profile)[1:],
    }
    is_irrelevant = {
        "demand_rate": scenario.requests is not None or is_drawn_from_population(scenario, settings),
        "day_type": len(choices["day_type"]) < 2,
        "stop_based": scenario.stops is None,
        "capacity": scenario.fleet is not None and scenario.fleet["capacity"].notna().all(),
    }
    described = []
    for key, control in (CONTROLS | ({"shuttles": _SHIFTS} if _has_several_shifts(scenario) else {})).items():
        if not is_irrelevant.get(key):
            value = getattr(settings, key)
            if isinstance(value, float):
                value = f"{value * (100 if control.unit == '%' else 1):.10g}"
            value = value if isinstance(value, bool) else str(value)
            described.append(control._asdict() | {"key": key, "value": value, "choices": choices.get(key)})
    return described


def with_change(scenario: Scenario, overrides: Mapping[str, Any], key: str, typed: Any) -> dict[str, Any]:
    """Return `overrides` after a control was given a value, or raise an `InputError` that says what is wrong."""
    control = CONTROLS[key]
    value = typed
    if isinstance(typed, str) and key != "day_type":
        value = unicodedata.normalize("NFKC", typed).strip().removesuffix(control.unit).strip()
    if control.unit == "%":
        value = _share(value, control)
    try:
        change = check_settings({key: value}, control.label)
    except InputError as error:
        remedy = str(error).partition(" is not allowed: ")[2].partition(", unable to parse")[0].rstrip(".")
        raise InputError(f"{control.label} cannot be “{typed}”: {remedy}.") from None
    # A newly chosen preset sets all of its switches, whatever they were set to before.
    changed = {name: old for name, old in overrides.items() if name not in chosen_by(key)} | change
    _check_size(scenario, settings_for(scenario, changed, control.label), key)
    return changed


def _share(percent: str, control: Control) -> float:
    try:
        share = float(f"{float(percent) / 100:.12g}")  # So that 7 gives exactly the 0.07 of the command line.
    except ValueError:
        share = math.nan
    if not 0 <= share <= 100:
        raise InputError(
            f"{control.label} cannot be “{percent}”: give a percentage from 0, such as 5 or 7.5."
        )
    return share


def _check_size(scenario: Scenario, settings: Settings, key: str) -> None:
    """Refuse a huge fleet or demand, so that a slip of the keyboard does not leave the page waiting for minutes."""
    requests = 0 if scenario.stops is None else scenario.stops["boardings"].sum() * settings.demand_rate
    if key == "shuttles" and settings.shuttles > _MOST_SHUTTLES:
        raise InputError(f"The live view takes up to {_MOST_SHUTTLES:,} shuttles. Use drt-abm run for more.")
    if key == "demand_rate" and requests > _MOST_REQUESTS:
        raise InputError(
            f"That makes about {requests:,.0f} requests, and the live view takes up to {_MOST_REQUESTS:,}. "
            "Use drt-abm run for more."
        )
