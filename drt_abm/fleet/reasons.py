"""A request that is not served has one of these reasons. The kernels use the numbers, and `trips.csv` the names."""

WORDS: dict[str, str] = {}
"""This has each reason's name, in order of number, with the words that reports show for it."""
SIGNS_OF_OVERLOAD: list[str] = []
"""These reasons say that the fleet had no time or room for a rider."""


def _reason(name: str, words: str, shows_overload: bool = False) -> int:
    """Declare a reason, and return its number. Where shuttles are out of reach for several, the highest is given."""
    WORDS[name] = words
    if shows_overload:
        SIGNS_OF_OVERLOAD.append(name)
    return len(WORDS) - 1


NONE = _reason("", "")
NO_SHUTTLE_ON_DUTY = _reason("no_shuttle_on_duty", "No shuttle on duty")
NO_SHUTTLE_NEAR = _reason("no_shuttle_near", "No shuttle near enough", shows_overload=True)
MAX_WAIT = _reason("max_wait", "Wait too long", shows_overload=True)
NO_SEAT = _reason("no_seat", "No free seat", shows_overload=True)
MAX_DELAY = _reason("max_delay", "Delays others too much", shows_overload=True)
MAX_DETOUR = _reason("max_detour", "Detour too long", shows_overload=True)
LATEST_DROPOFF = _reason("latest_dropoff", "Arrives too late")
SHIFT_END = _reason("shift_end", "Shift ends too soon")
PARTY_TOO_LARGE = _reason("party_too_large", "Party too large")
UNREACHABLE = _reason("unreachable", "No way by road")
OUTSIDE_NETWORK = _reason("outside_network", "Too far from a road")
SAME_PLACE = _reason("same_place", "Same place at both ends")
NO_STOP_NEAR = _reason("no_stop_near", "No stop within a walk")
DECLINED_BY_DISPATCHER = _reason("declined_by_dispatcher", "Declined by the dispatcher")
PATIENCE = _reason("patience", "Rider turned the offer down")
NO_WHEELCHAIR_SPACE = _reason("no_wheelchair_space", "No free wheelchair space")
PICKUP_WINDOW = _reason("pickup_window", "Breaks a promised pickup time", shows_overload=True)
DROPOFF_WINDOW = _reason("dropoff_window", "Breaks a promised arrival time", shows_overload=True)
DRIVER_BREAK = _reason("driver_break", "Driver's break is due")
RANGE = _reason("range", "Not enough battery range")
DECLINED_BY_SHUTTLE = _reason("declined_by_shuttle", "Declined by the shuttle")
SHUTTLE_REMOVED = _reason("shuttle_removed", "Shuttle taken out of service")
CANCELLED_BY_RIDER = _reason("cancelled_by_rider", "Rider cancelled")
NO_SHOW = _reason("no_show", "Rider did not show up")
OUTSIDE_ZONE = _reason("outside_zone", "Outside the service zones")
ZONE_CLOSED = _reason("zone_closed", "Outside the zone's hours")
SHORT_NOTICE = _reason("short_notice", "Booked too late")
LEFT_TO_TRANSIT = _reason("left_to_transit", "A fixed route serves it well")

REASONS = tuple(WORDS)
_OTHER_STATUSES = {NONE: "served", PATIENCE: "cancelled", CANCELLED_BY_RIDER: "cancelled", NO_SHOW: "no_show"}
STATUSES = tuple(_OTHER_STATUSES.get(reason, "rejected") for reason in range(len(REASONS)))
"""This has the status of a request that ends for each reason."""
REJECTIONS = tuple(reason for reason, status in zip(REASONS, STATUSES, strict=True) if status == "rejected")
