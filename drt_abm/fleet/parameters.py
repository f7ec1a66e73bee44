"""The kernels read the settings that they need from `Parameters`, with times in milliseconds."""

from typing import NamedTuple

from drt_abm.engine.clock import to_ms
from drt_abm.engine.jit.compiled import inline
from drt_abm.settings import Settings

BOUNDS = ("pickup time", "later stops", "ride time", "load", "added driving", "cost", "settled stops")
"""These short cuts only save time. `dispatch.pruning` explains each, and `limits.check_plan` the last."""
PICKUP_BOUND, LATER_STOPS_BOUND, RIDE_BOUND, LOAD_BOUND, DRIVING_BOUND, COST_BOUND, SETTLED_BOUND = (
    1 << number for number in range(len(BOUNDS))
)
bounds_in_use = set(BOUNDS)
"""The tests take bounds out of this set, to show that the day stays the same."""
fleet_for_radius_search = 24
"""This is the smallest fleet that `dispatch.pruning.radius_search` is used for. The tests change it."""

# These margins for jitter are assumptions.
_MARGIN_PER_KMH_OF_JITTER = 0.04
_BOOKING_MARGIN_PER_KMH_OF_JITTER = 0.007
_LARGEST_BOOKING_MARGIN = 0.25
_LONGEST_WINDOW_FOR_MARGIN_S = 900


def booking_margin(settings: Settings) -> int:
    """Return how much of the end of a booked pickup's window is kept free. At the default jitter and wait it is 21 s.

    Later requests would push the pickup to the very end of its window, where any jitter makes it late.
    """
    share = min(_BOOKING_MARGIN_PER_KMH_OF_JITTER * settings.speed_jitter_kmh, _LARGEST_BOOKING_MARGIN)
    return to_ms(share * min(settings.max_wait_s, settings.pickup_window_s, _LONGEST_WINDOW_FOR_MARGIN_S))


class Weights(NamedTuple):
    """The cost is the sum of dissatisfaction and driving, with these weights."""

    dissatisfaction: float
    driving: float


class Parameters(NamedTuple):
    """These are the settings in the kernels' units. A new one needs a field here, and its line in `of`."""

    boarding: int
    alighting: int
    wheelchair_time: int
    halt: int
    no_show_wait: int
    max_wait: int
    max_delay: int
    detour_factor: float
    detour_allowance: int
    max_ride: int
    pickup_window: int
    dropoff_window: int
    wait_weight: float
    driving_weight: float
    weights: Weights
    walk_weight: float
    foresight: bool
    rebalances: bool
    fd_cvs: bool
    sa_va: bool
    candidate_count: int
    widen: bool
    jitter_kmh: float
    jitter_key: int
    early_start: float
    """A shuttle sets out early by this share of a drive's time, to allow for jitter."""
    service_end: int
    has_duties: bool
    """This says whether any plan can hold a break, a charge or a return to the depot."""
    bounds: int
    fleet_for_radius_search: int

    @classmethod
    def of(cls, settings: Settings, jitter_key: int, has_duties: bool) -> "Parameters":
        """Return the parameters for a run. `jitter_key` seeds the draws of the shuttles' speeds."""
        return cls(
            boarding=to_ms(settings.boarding_s),
            alighting=to_ms(settings.alighting_s),
            wheelchair_time=to_ms(settings.wheelchair_s),
            halt=to_ms(settings.stop_s),
            no_show_wait=to_ms(settings.no_show_wait_s),
            max_wait=to_ms(settings.max_wait_s),
            max_delay=to_ms(settings.max_delay_s),
            detour_factor=float(settings.max_detour_factor),
            detour_allowance=to_ms(settings.detour_allowance_s),
            max_ride=to_ms(settings.max_ride_s),
            pickup_window=to_ms(settings.pickup_window_s),
            dropoff_window=to_ms(settings.dropoff_window_s),
            wait_weight=float(settings.wait_weight),
            driving_weight=float(settings.driving_weight),
            weights=Weights(1.0, float(settings.driving_weight)) if settings.sa_va else Weights(0.0, 1.0),
            walk_weight=float(settings.walk_weight),
            foresight=settings.foresight and settings.sa_va,
            rebalances=settings.rebalance,
            fd_cvs=settings.fd_cvs,
            sa_va=settings.sa_va,
            candidate_count=settings.candidates,
            widen=settings.widen or settings.never_reject,
            jitter_kmh=float(settings.speed_jitter_kmh),
            jitter_key=jitter_key,
            early_start=min(_MARGIN_PER_KMH_OF_JITTER * settings.speed_jitter_kmh, 1.0),
            service_end=to_ms(settings.end_s),
            has_duties=has_duties,
            bounds=sum(1 << BOUNDS.index(name) for name in bounds_in_use),
            fleet_for_radius_search=fleet_for_radius_search,
        )


@inline
def uses_bound(parameters: Parameters, bound: int) -> bool:
    """Return whether one of the `BOUNDS` is switched on."""
    return parameters.bounds & bound != 0
