"""This module defines every setting of a run, and checks and combines the values that users give."""

import datetime
import math
from collections.abc import Iterable, Mapping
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
"""Each value of `policy` chooses these settings."""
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
"""Each value of `service` chooses these settings.

`docs/guides/service.md` gives the source of each value, or says that it is an assumption.
"""
PRESETS = {"policy": POLICIES, "service": SERVICES}
"""These settings choose other settings. One that the user gives always wins over their choice."""
RATES = {"trips_per_day", "trips_per_resident"}
"""Both of these say how many trips population.csv makes, so a later choice of either replaces an earlier one."""


def day_type_key(header: str) -> str:
    """Return the standard spelling of a day type, such as `public_holiday` for `Public Holiday`."""
    return "_".join(header.lower().split())


class Settings(BaseModel):
    """This class holds the settings of one run, which cannot be changed once they are made.

    Give settings to `DRTModel` as keywords, and read them from `model.settings` or `results.settings`. The model
    applies the presets `service` and `policy`; this class alone does not.

    The end of a name gives its unit, such as `_s` for seconds. The value `inf` switches a limit off.
    """

    # The docstrings below become the fields' descriptions, and from those the reference page of settings is made.
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    # Fleet and demand
    shuttles: int = Field(default=9, ge=0, le=100_000)
    """The fleet has this many shuttles.

    With `fleet.csv`, the default is its number of rows. It may be 0 in a scenario with fixed routes or population.
    """
    capacity: int = Field(default=9, ge=1, le=10_000)
    """Each shuttle has this many seats, unless `fleet.csv` gives them."""
    demand_rate: float = Field(default=0.05, ge=0, le=100)
    """This share of the stops' boardings become requests. It has no effect with `requests.csv`."""
    trips_per_day: float = Field(default=0, ge=0, le=1e7)
    """This many requests a day are generated from `population.csv`.

    If it is over 0, the stops' ridership makes no requests.
    """
    trips_per_resident: float = Field(default=0, ge=0, le=100)
    """Each resident of `population.csv` makes this many requests a day. Give either this or `trips_per_day`."""
    eligible_only: bool = False
    """Leave out the requests that the service is not meant for, such as those outside its zones."""
    day_type: str = "weekday"
    """This column of `profile.csv` gives the demand of each hour."""
    start: str = "05:00"
    """Pickups begin at this time, although a trip may be booked earlier.

    With `requests.csv`, the default is the first pickup that the file asks for, or a little earlier with
    `plan_bookings`.
    """
    end: str = "24:00"
    """This is the last time for which a rider may ask to be picked up.

    Past midnight, count on, as in `26:00`. With `requests.csv`, the default is the last pickup that the file asks for;
    rows outside `start` and `end` are counted and reported, but not simulated.
    """
    seed: int = Field(default=0, ge=0, lt=2**63)
    """This number decides every random draw.

    In Python, as in any Mesa model, leaving it out draws a new seed, which you can read from `model.settings.seed`.
    """
    dynamic_nodes: bool = True
    """Shuttles call at the door, part of the way along a link. If false, they call at the nearer end of that link."""
    scatter_m: float = Field(default=100, ge=0, le=10_000)
    """Generated trips start and end about this far from their stop or their point of `population.csv`.

    It is a standard deviation.
    """
    distance_decay_m: float = Field(default=2000, ge=1)
    """Generated trips get rarer with distance, on this scale.

    A destination this far away has 37% of the weight of one next door. It does not apply to origins that `od.csv`
    covers.
    """
    max_snap_m: float = Field(default=500, ge=0)
    """A request that starts or ends further than this from any road is rejected.

    Requests that are generated around stops are exempt.
    """
    patience_s: float = Field(default=math.inf, ge=0)
    """The average rider accepts a wait of at most this.

    A rider who is offered a longer one than their own limit cancels.
    """
    boarding_s: float = Field(default=5, ge=0, le=86_400)
    """Each person takes this long to get on."""
    alighting_s: float = Field(default=5, ge=0, le=86_400)
    """Each person takes this long to get off."""

    # A real service
    service: Literal["paper", "typical"] = "paper"
    """`typical` sets halts, windows and shares to plausible values, most of which are assumptions."""
    stop_s: float = Field(default=0, ge=0, le=86_400)
    """A shuttle stands this long at each halt before anyone boards or alights, however many riders there are."""
    pickup_window_s: float = Field(default=math.inf, ge=0)
    """A pickup may be planned at most this much later than promised.

    When this is set, nobody is picked up earlier than promised either.
    """
    dropoff_window_s: float = Field(default=math.inf, ge=0)
    """A drop-off may be planned at most this much later than promised, over all later changes together."""
    max_ride_s: float = Field(default=math.inf, ge=0)
    """A ride may last at most this long, whatever the trip's length.

    The limit on detours applies as well, and a direct ride is always allowed.
    """
    never_reject: bool = False
    """Serve a request late rather than reject it."""
    wheelchair_spaces: int = Field(default=1, ge=0, le=10_000)
    """Each shuttle has this many wheelchair spaces in addition to its seats, unless `fleet.csv` gives them."""
    wheelchair_s: float = Field(default=120, ge=0, le=86_400)
    """Each wheelchair takes this much extra time, at each end."""
    no_show_wait_s: float = Field(default=120, ge=0, le=86_400)
    """The driver waits this long for a rider who is not there."""
    prebooked_share: float = Field(default=0, ge=0, le=1)
    """This share of generated requests are booked ahead."""
    booking_lead_s: float = Field(default=14_400, ge=0, le=2_592_000)
    """Generated bookings are made this long ahead, on average."""
    arrive_by_share: float = Field(default=0, ge=0, le=1)
    """This share of generated requests are booked ahead for a time of arrival, such as an appointment."""
    wheelchair_share: float = Field(default=0, ge=0, le=1)
    """In this share of generated requests, the rider stays in a wheelchair."""
    cancellation_share: float = Field(default=0, ge=0, le=1)
    """This share of generated requests are cancelled after booking."""
    no_show_share: float = Field(default=0, ge=0, le=1)
    """In this share of generated requests, the rider is not there.

    This and `cancellation_share` may add up to at most 1.
    """
    daily_shifts: bool = False
    """Repeat the shifts of `fleet.csv` every 24 hours."""
    range_km: float = Field(default=math.inf, ge=0.1)
    """Each shuttle has this usable range, unless `fleet.csv` gives it. A shuttle with a finite range is electric."""
    kwh_per_km: float = Field(default=0.3, ge=0.01, le=100)
    """An electric van uses this much energy."""
    charger_kw: float = Field(default=50, ge=0.1, le=10_000)
    """Each plug has this power, unless `depots.csv` gives it."""

    # Costs and fares
    cost_per_hour: float = Field(default=0, ge=0, le=1e12)
    """A vehicle hour costs this much."""
    cost_per_km: float = Field(default=0, ge=0, le=1e12)
    """A vehicle kilometre costs this much."""
    bus_cost_per_hour: float = Field(default=0, ge=0, le=1e12)
    """In a comparison, a vehicle that is under way on a fixed route costs this much an hour, whatever its mode."""
    fare: float = Field(default=0, ge=0, le=1e12)
    """In a comparison, one person pays this for a trip by shuttle."""
    bus_fare: float = Field(default=0, ge=0, le=1e12)
    """In a comparison, one person pays this for a trip by fixed route, including any transfers."""

    # Roads
    speed_factor: float = Field(default=1, ge=0.01, le=100)
    """This multiplies every link's speed. Calibration helps to choose it."""
    default_speed_kmh: float = Field(default=30, ge=1, le=300)
    """A link has this speed if `links.csv` gives it neither a speed nor a time."""
    speed_jitter_kmh: float = Field(default=5, ge=0, le=100)
    """On each link, a shuttle drives at random up to this much faster or slower than the link's speed."""
    congestion_radius_m: float = Field(default=200, ge=0, le=10_000)
    """A stop's riders add to the load of the links within this distance. 0 switches congestion off."""
    moderate_threshold: float = Field(default=2.36, ge=0)
    """A link is moderately congested above this load."""
    congested_threshold: float = Field(default=14.51, ge=0)
    """A link is congested above this load."""
    moderate_multiplier: float = Field(default=1.5, ge=1, le=100)
    """A moderately congested link takes this many times as long to drive."""
    congested_multiplier: float = Field(default=2, ge=1, le=100)
    """A congested link takes this many times as long to drive."""

    # The paper's dispatcher
    fd_cvs: bool = True
    """Try only the shuttles whose routes are most like the new trip (FD-CVS).

    If false, try all that could come in time.
    """
    ca_pp: bool = True
    """Plan with congestion (CA-PP). If false, plan as if the roads were free."""
    sa_va: bool = True
    """Choose the shuttle that adds the least dissatisfaction (SA-VA).

    If false, choose the one that adds the least driving.
    """
    candidates: int = Field(default=3, ge=1, le=100_000)
    """FD-CVS keeps this many shuttles."""
    ca_pp_rule: Literal["link_time", "as_printed"] = "link_time"
    """This chooses how CA-PP searches for paths.

    `link_time` finds the quickest paths. `as_printed` follows the paper's Algorithm 3 to the letter, which can miss
    them.
    """
    routing: Literal["auto", "table", "search", "bounded"] = "auto"
    """Paths are found by `table`, `bounded`, or `search` (A* for each leg, as in the paper).

    `auto` chooses among them. It changes how long a run takes, never its result.
    """
    max_wait_s: float = Field(default=600, ge=0)
    """A rider may be offered a wait of at most this."""
    max_delay_s: float = Field(default=300, ge=0)
    """One new rider may delay another's drop-off by at most this."""
    max_detour_factor: float = Field(default=1.5, ge=1)
    """A ride may last this many times the direct drive, plus `detour_allowance_s`."""
    detour_allowance_s: float = Field(default=300, ge=0)
    """This is the fixed part of the limit on detours. By default, a trip of 10 minutes may take 20."""
    wait_weight: float = Field(default=2, ge=0, le=1000)
    """In SA-VA's cost, a second of waiting counts as this many seconds of extra riding."""

    # Beyond the paper
    policy: Literal["paper", "best"] = "paper"
    """`best` chooses the strongest dispatcher.

    It sets `fd_cvs=false`, `driving_weight=2`, `look_ahead=true`, `rebalance=true`, `foresight=true` and
    `reoptimise=true`.
    """
    look_ahead: bool = False
    """Time each leg for the hour in which it will be driven. Bookings and shifts turn this on by themselves."""
    widen: bool = False
    """When no candidate can take a request, try the next ones."""
    driving_weight: float = Field(default=0, ge=0, le=1000)
    """In SA-VA's cost, a second of added driving counts as this many seconds of extra riding."""
    rebalance: bool = False
    """Send idle shuttles toward expected demand."""
    rebalance_interval_s: float = Field(default=120, ge=10, le=86_400)
    """`rebalance` and `foresight` compare the shuttles' places with the expected demand this often."""
    reoptimise: bool = False
    """Move riders who have not yet boarded, when that serves better.

    They may go to another shuttle, or to another place in its plan.
    """
    reoptimise_interval_s: float = Field(default=30, ge=1, le=86_400)
    """`reoptimise` looks for better plans this often."""
    foresight: bool = False
    """Add to SA-VA's cost when a plan leaves its shuttle far from the expected demand."""
    plan_bookings: bool = False
    """Requests that are made by `start` are planned together, and answered at `start`."""
    planning_effort: int = Field(default=50, ge=1, le=1_000_000)
    """The search of `plan_bookings` makes this many iterations for each booking."""
    stop_based: bool = False
    """Riders walk to and from the stops of `stops.csv`."""
    meeting_points: bool = False
    """The dispatcher chooses where riders board and alight."""
    walk_factor: float = Field(default=1.3, ge=1, le=10)
    """The walk to a meeting point is this times the straight line."""
    walk_weight: float = Field(default=3, ge=0, le=1000)
    """A second of the walk to a meeting point counts as this many seconds of riding."""
    walk_speed_kmh: float = Field(default=4.5, ge=0.5, le=30)
    """Every walk has this speed."""
    max_walk_m: float = Field(default=500, ge=0)
    """A rider walks at most this far to or from a shuttle, at each end of a trip."""

    # Fixed routes
    without_routes: str = ""
    """Take out these fixed routes, each by its `route_id`, name or mode, as in `"15, 16"`."""
    transit_walk_m: float = Field(default=800, ge=0)
    """A rider walks at most this far between a door and a fixed route's stop, in a straight line."""
    transfer_walk_m: float = Field(default=300, ge=0, le=2000)
    """A rider walks at most this far between two stops, to change vehicles."""
    transfer_s: float = Field(default=60, ge=1, le=86_400)
    """A change of vehicles takes this long, beside any walk."""
    good_transit_s: float = Field(default=0, ge=0)
    """Shuttles refuse a trip if fixed routes take at most this much longer for it than a direct drive.

    0 switches that off.
    """
    feeder: bool = False
    """A shuttle may take a rider to or from a fixed route."""
    feeder_routes: str = ""
    """Riders of a feeder change at the stops of these routes, or of all if it is empty.

    Write them like `without_routes`.
    """
    feeder_slack_s: float = Field(default=600, ge=0, le=86_400)
    """A rider allows this long for a shuttle's wait and detours when planning a connection. It is an assumption."""

    # Stepping
    step_s: float = Field(default=300, ge=0.001, le=1e9)
    """One `DRTModel.step()` covers this much simulated time.

    It changes no result. For runs of several days the default grows, so that `mesa.batch_run`'s 1,000 steps suffice.
    """

    @property
    def start_s(self) -> int:
        """Return `start` in seconds after midnight."""
        return parse_clock(self.start)

    @property
    def end_s(self) -> int:
        """Return `end` in seconds after midnight."""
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
    """Return the given settings with each value checked and converted to its type. Errors name the `source`."""
    for key in given:
        if key not in Settings.model_fields:
            hint = (
                did_you_mean(key, Settings.model_fields) or " docs/reference/settings.md lists the settings."
            )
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
    """Return the settings that the presets named in `given` choose."""
    chosen = [options[given[name]] for name, options in PRESETS.items() if name in given]
    return {key: value for choices in chosen for key, value in choices.items()}


def chosen_by(preset: str) -> set[str]:
    """Return the names of the settings that a preset, such as "policy", may choose. Other settings choose none."""
    return {key for choices in PRESETS.get(preset, {}).values() for key in choices}


def combine_settings(*layers: Mapping[str, Any]) -> Settings:
    """Combine layers of checked settings, and refuse values that contradict each other.

    A later layer wins over an earlier one, any layer over the presets' choices, and those over the defaults.
    """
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
    """Return the checked settings that the `KEY=VALUE` texts of `--set` give."""
    given = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in --set max_wait_s=480.")
        given[key.strip()] = value.strip().strip("\"'")
    return check_settings(given, "--set")
