"""The settings that kernels need, with times in milliseconds."""

from typing import NamedTuple

from drt_abm.engine.clock import to_ms
from drt_abm.settings import Settings

BOUNDS = ("pickup time", "later stops", "ride time", "load", "added driving", "cost", "settled stops")
"""Short cuts that only save time. `dispatch.pruning.insertion_bounds` explains each."""
PICKUP_BOUND, LATER_STOPS_BOUND, RIDE_BOUND, LOAD_BOUND, DRIVING_BOUND, COST_BOUND, SETTLED_BOUND = (
    1 << number for number in range(len(BOUNDS))
)
bounds_in_use = set(BOUNDS)
"""The tests take bounds out of this set, to show that the day stays the same."""
fleet_for_rings = 24
"""The smallest fleet that is searched in `dispatch.pruning.radius_search`. The tests lower it."""

_MARGIN_PER_KMH_OF_JITTER = 0.04
_BOOKING_MARGIN_PER_KMH_OF_JITTER, _LARGEST_BOOKING_MARGIN = 0.007, 0.25
_LONGEST_WINDOW_FOR_MARGIN_S = 900


def booking_margin(settings: Settings) -> int:
    """Later requests push a booked pickup to the very end of its window, where any jitter would make it late.

    So the end of the window is kept free: at the default jitter and wait, the last 21 s.
    """
    share = min(_BOOKING_MARGIN_PER_KMH_OF_JITTER * settings.speed_jitter_kmh, _LARGEST_BOOKING_MARGIN)
    return to_ms(share * min(settings.max_wait_s, settings.pickup_window_s, _LONGEST_WINDOW_FOR_MARGIN_S))


class Parameters(NamedTuple):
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
    walk_weight: float
    foresight: bool
    rebalances: bool
    fd_cvs: bool
    sa_va: bool
    candidates: int
    widen: bool
    jitter_kmh: float
    jitter_key: int
    early_start: float
    """The share of a drive's time by which a shuttle sets out early, to allow for jitter."""
    service_end: int
    has_duties: bool
    """Whether any plan can hold a break, a charge or a return to the depot."""
    bounds: int
    fleet_for_rings: int

    @classmethod
    def of(cls, settings: Settings, jitter_key: int, has_duties: bool) -> "Parameters":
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
            walk_weight=float(settings.walk_weight),
            foresight=settings.foresight and settings.sa_va,
            rebalances=settings.rebalance,
            fd_cvs=settings.fd_cvs,
            sa_va=settings.sa_va,
            candidates=settings.candidates,
            widen=settings.widen or settings.never_reject,
            jitter_kmh=float(settings.speed_jitter_kmh),
            jitter_key=jitter_key,
            early_start=min(_MARGIN_PER_KMH_OF_JITTER * settings.speed_jitter_kmh, 1.0),
            service_end=to_ms(settings.end_s),
            has_duties=has_duties,
            bounds=sum(1 << BOUNDS.index(name) for name in bounds_in_use),
            fleet_for_rings=fleet_for_rings,
        )
