"""Every setting of a run, validated in one class."""

import datetime
import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from drt_abm.engine.clock import format_clock, parse_clock
from drt_abm.errors import InputError, did_you_mean

POLICIES: dict[str, dict[str, Any]] = {
    "paper": {},
    "best": {
        "fd_cvs": False,
        "driving_weight": 2,
        "rebalance": True,
        "foresight": True,
        "reoptimise": True,
        "look_ahead": True,
    },
}
SERVICES: dict[str, dict[str, Any]] = {
    "paper": {},
    "typical": {
        "stop_s": 60,
        "pickup_window_s": 600,
        "dropoff_window_s": 600,
        "prebooked_share": 0.2,
        "wheelchair_share": 0.03,
        "cancellation_share": 0.05,
        "no_show_share": 0.02,
    },
}
"""`docs/service.md` gives the source of each value, or says that it is an assumption."""
PRESETS = {"policy": POLICIES, "service": SERVICES}
"""Settings that choose other settings. One that the user gives always wins over these."""
RATES = {"trips_per_day", "trips_per_resident"}
"""The two ways to say how many trips population.csv makes. A later choice of either replaces an earlier one."""


def day_type_key(header: str) -> str:
    """What `Public Holiday` and `public_holiday` have in common."""
    return "_".join(header.lower().split())


class Settings(BaseModel):
    """The settings of one run. `docs/settings.md` explains each; `inf` switches a limit off."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    # Fleet and demand
    shuttles: int = Field(default=9, ge=0, le=100_000)
    capacity: int = Field(default=9, ge=1, le=10_000)
    demand_rate: float = Field(default=0.05, ge=0, le=100)
    trips_per_day: float = Field(default=0, ge=0, le=1e7)
    trips_per_resident: float = Field(default=0, ge=0, le=100)
    eligible_only: bool = False
    day_type: str = "weekday"
    start: str = "05:00"
    end: str = "24:00"
    seed: int = Field(default=0, ge=0, lt=2**63)
    dynamic_nodes: bool = True
    scatter_m: float = Field(default=100, ge=0, le=10_000)
    distance_decay_m: float = Field(default=2000, ge=1)
    max_snap_m: float = Field(default=500, ge=0)
    patience_s: float = Field(default=math.inf, ge=0)
    boarding_s: float = Field(default=5, ge=0, le=86_400)
    alighting_s: float = Field(default=5, ge=0, le=86_400)

    # A real service
    service: Literal["paper", "typical"] = "paper"
    stop_s: float = Field(default=0, ge=0, le=86_400)
    pickup_window_s: float = Field(default=math.inf, ge=0)
    dropoff_window_s: float = Field(default=math.inf, ge=0)
    max_ride_s: float = Field(default=math.inf, ge=0)
    never_reject: bool = False
    wheelchair_spaces: int = Field(default=1, ge=0, le=10_000)
    wheelchair_s: float = Field(default=120, ge=0, le=86_400)
    no_show_wait_s: float = Field(default=120, ge=0, le=86_400)
    prebooked_share: float = Field(default=0, ge=0, le=1)
    booking_lead_s: float = Field(default=14_400, ge=0, le=2_592_000)
    arrive_by_share: float = Field(default=0, ge=0, le=1)
    wheelchair_share: float = Field(default=0, ge=0, le=1)
    cancellation_share: float = Field(default=0, ge=0, le=1)
    no_show_share: float = Field(default=0, ge=0, le=1)
    daily_shifts: bool = False
    range_km: float = Field(default=math.inf, ge=0.1)
    kwh_per_km: float = Field(default=0.3, ge=0.01, le=100)
    charger_kw: float = Field(default=50, ge=0.1, le=10_000)
    cost_per_hour: float = Field(default=0, ge=0, le=1e12)
    cost_per_km: float = Field(default=0, ge=0, le=1e12)
    bus_cost_per_hour: float = Field(default=0, ge=0, le=1e12)
    fare: float = Field(default=0, ge=0, le=1e12)
    bus_fare: float = Field(default=0, ge=0, le=1e12)

    # Roads
    speed_factor: float = Field(default=1, ge=0.01, le=100)
    default_speed_kmh: float = Field(default=30, ge=1, le=300)
    speed_jitter_kmh: float = Field(default=5, ge=0, le=100)
    congestion_radius_m: float = Field(default=200, ge=0, le=10_000)
    moderate_threshold: float = Field(default=2.36, ge=0)
    congested_threshold: float = Field(default=14.51, ge=0)
    moderate_multiplier: float = Field(default=1.5, ge=1, le=100)
    congested_multiplier: float = Field(default=2, ge=1, le=100)

    # The paper's dispatcher
    fd_cvs: bool = True
    ca_pp: bool = True
    sa_va: bool = True
    candidates: int = Field(default=3, ge=1, le=100_000)
    ca_pp_rule: Literal["link_time", "as_printed"] = "link_time"
    routing: Literal["auto", "table", "search", "bounded"] = "auto"
    max_wait_s: float = Field(default=600, ge=0)
    max_delay_s: float = Field(default=300, ge=0)
    max_detour_factor: float = Field(default=1.5, ge=1)
    detour_allowance_s: float = Field(default=300, ge=0)
    wait_weight: float = Field(default=2, ge=0, le=1000)

    # Beyond the paper
    policy: Literal["paper", "best"] = "paper"
    look_ahead: bool = False
    widen: bool = False
    driving_weight: float = Field(default=0, ge=0, le=1000)
    rebalance: bool = False
    rebalance_interval_s: float = Field(default=120, ge=10, le=86_400)
    reoptimise: bool = False
    reoptimise_interval_s: float = Field(default=30, ge=1, le=86_400)
    foresight: bool = False
    plan_bookings: bool = False
    planning_effort: int = Field(default=50, ge=1, le=1_000_000)
    stop_based: bool = False
    meeting_points: bool = False
    walk_factor: float = Field(default=1.3, ge=1, le=10)
    walk_weight: float = Field(default=3, ge=0, le=1000)
    walk_speed_kmh: float = Field(default=4.5, ge=0.5, le=30)
    max_walk_m: float = Field(default=500, ge=0)

    # Fixed routes
    without_routes: str = ""
    transit_walk_m: float = Field(default=800, ge=0)
    transfer_walk_m: float = Field(default=300, ge=0, le=2000)
    transfer_s: float = Field(default=60, ge=1, le=86_400)
    good_transit_s: float = Field(default=0, ge=0)
    feeder: bool = False
    feeder_routes: str = ""
    feeder_slack_s: float = Field(default=600, ge=0, le=86_400)

    step_s: float = Field(default=300, ge=0.001, le=1e9)

    @property
    def start_s(self) -> int:
        return parse_clock(self.start)

    @property
    def end_s(self) -> int:
        return parse_clock(self.end)

    @field_validator("start", "end", mode="before")
    @classmethod
    def _time_of_day(cls, value: Any) -> str:
        if isinstance(value, datetime.time):  # TOML's unquoted 05:00:00
            value = value.isoformat("seconds")
        return format_clock(parse_clock(str(value)))

    @field_validator("without_routes", "feeder_routes", mode="before")
    @classmethod
    def _route_list(cls, value: Any) -> Any:
        routes = value if isinstance(value, list | tuple) else [value]
        if not all(type(route) in (str, int) for route in routes):
            raise ValueError('give routes between commas, as in "15, 16"')
        return ", ".join(map(str, routes))

    @field_validator("day_type")
    @classmethod
    def _as_a_column(cls, value: str) -> str:
        return day_type_key(value)

    @field_validator("*", mode="before")
    @classmethod
    def _plain_value(cls, value: Any, info: ValidationInfo) -> Any:
        if hasattr(value, "item") and getattr(value, "ndim", None) == 0:  # a NumPy scalar
            value = value.item()
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation in (int, float):
            raise ValueError("give a number")
        return value


def check_settings(given: Mapping[str, Any], source: str) -> dict[str, Any]:
    """`given` with each value checked and converted to its type. `source` names it in errors."""
    for key in given:
        if key not in Settings.model_fields:
            hint = did_you_mean(key, Settings.model_fields) or " docs/settings.md lists the settings."
            raise InputError(f"{source}: there is no setting '{key}'.{hint}")
    try:
        checked = Settings(**given)
    except ValidationError as error:
        fault = error.errors()[0]
        key = str(fault["loc"][0])
        remedy = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        raise InputError(f"{source}: {key} = {given[key]!r} is not allowed: {remedy}.") from None
    return {key: getattr(checked, key) for key in given}


def preset_choices(given: Mapping[str, Any]) -> dict[str, Any]:
    """What the presets that are named in `given` choose."""
    chosen = [options[given[name]] for name, options in PRESETS.items() if name in given]
    return {key: value for choices in chosen for key, value in choices.items()}


def chosen_by(preset: str) -> set[str]:
    """The settings that a preset, such as "policy", may choose. Empty for any other setting."""
    return {key for choices in PRESETS.get(preset, {}).values() for key in choices}


def combine_settings(*layers: Mapping[str, Any]) -> Settings:
    """Defaults, then the presets' choices, then each of the checked `layers` in turn."""
    given = {key: value for layer in layers for key, value in layer.items()}
    settings = Settings(**preset_choices(given) | given)
    if settings.cancellation_share + settings.no_show_share > 1:
        raise InputError(
            f"Settings: cancellation_share ({settings.cancellation_share:g}) and no_show_share "
            f"({settings.no_show_share:g}) add up to more than all requests. Lower one of them."
        )
    if settings.trips_per_day and settings.trips_per_resident:
        raise InputError("Settings: trips_per_day and trips_per_resident say the same thing. Give only one.")
    if settings.meeting_points and settings.stop_based:
        raise InputError(
            "Settings: meeting_points lets the dispatcher choose where riders board, and stop_based sends them to "
            "their nearest stop. Set only one of them."
        )
    if settings.end_s <= settings.start_s:
        raise InputError(
            f"Settings: end ({settings.end}) is not after start ({settings.start}). "
            'For service past midnight, count on from 24, as in end = "26:00".'
        )
    if settings.congested_threshold < settings.moderate_threshold:
        raise InputError(
            f"Settings: congested_threshold ({settings.congested_threshold:g}) is below moderate_threshold "
            f"({settings.moderate_threshold:g}). Raise the first or lower the second."
        )
    return settings


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Checked settings from the `KEY=VALUE` texts of `--set`."""
    given = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in --set max_wait_s=480.")
        given[key.strip()] = value.strip().strip("\"'")
    return check_settings(given, "--set")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return parse_toml(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def parse_toml(raw: bytes, path: Path) -> dict[str, Any]:
    """A TOML file as an editor may have saved it: UTF-8, with or without a byte-order mark, or UTF-16."""
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text)
    except UnicodeDecodeError:
        raise InputError(f"{path}: the text is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}{_toml_advice(text, str(error))}") from None


_TOML_SLIPS = {
    r"(?i)[=\[,]\s*(?:true|false|yes|no|on|off)\b": "Write true or false in lower case, without quotes.",
    r"(?i)[=\[,]\s*inf": "Write inf in lower case.",
    "[\u201c\u201d\u201e\u2018\u2019]": 'Use straight quotation marks, as in "06:00".',
    r'"[^"]*\\': "Write a path with / between its folders, or put it in single quotes.",
    r"=\s*-?(?:\d+,\d|\.\d|[\d.]+ ?(?:%|[a-z]+\b))": "Write a plain number, with a point and no unit, as in 0.05.",
}


def _toml_advice(text: str, fault: str) -> str:
    """The line at fault and the remedy, to follow the parser's own message."""
    lines = text.rstrip().split("\n")
    number = re.search(r"at line (\d+)", fault)
    line = lines[min(int(number[1]), len(lines)) - 1 if number else -1].strip()[:80]
    usual = 'Write one key = value on a line, with text in quotes, as in start = "06:00".'
    remedy = next((remedy for slip, remedy in _TOML_SLIPS.items() if re.search(slip, line)), usual)
    return f", in {line!r}. {'Give each key once.' if 'overwrite' in fault else remedy}"
