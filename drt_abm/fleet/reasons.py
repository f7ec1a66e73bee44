"""A request that is not served has one of these reasons. The kernels use the numbers, and `trips.csv` the names."""

_names: list[str] = []


def _reason(name: str) -> int:
    """Return the next number. Of two reasons for one rejection, the search gives the one with the higher."""
    _names.append(name)
    return len(_names) - 1


NONE = _reason("")
NO_SHUTTLE_ON_DUTY = _reason("no_shuttle_on_duty")
NO_SHUTTLE_NEAR = _reason("no_shuttle_near")
MAX_WAIT = _reason("max_wait")
NO_SEAT = _reason("no_seat")
MAX_DELAY = _reason("max_delay")
MAX_DETOUR = _reason("max_detour")
LATEST_DROPOFF = _reason("latest_dropoff")
SHIFT_END = _reason("shift_end")
PARTY_TOO_LARGE = _reason("party_too_large")
UNREACHABLE = _reason("unreachable")
OUTSIDE_NETWORK = _reason("outside_network")
SAME_PLACE = _reason("same_place")
NO_STOP_NEAR = _reason("no_stop_near")
DECLINED_BY_DISPATCHER = _reason("declined_by_dispatcher")
PATIENCE = _reason("patience")
NO_WHEELCHAIR_SPACE = _reason("no_wheelchair_space")
PICKUP_WINDOW = _reason("pickup_window")
DROPOFF_WINDOW = _reason("dropoff_window")
DRIVER_BREAK = _reason("driver_break")
RANGE = _reason("range")
DECLINED_BY_SHUTTLE = _reason("declined_by_shuttle")
SHUTTLE_REMOVED = _reason("shuttle_removed")
CANCELLED_BY_RIDER = _reason("cancelled_by_rider")
NO_SHOW = _reason("no_show")
OUTSIDE_ZONE = _reason("outside_zone")
ZONE_CLOSED = _reason("zone_closed")
SHORT_NOTICE = _reason("short_notice")
LEFT_TO_TRANSIT = _reason("left_to_transit")

REASONS = tuple(_names)
_OTHER_STATUSES = {NONE: "served", PATIENCE: "cancelled", CANCELLED_BY_RIDER: "cancelled", NO_SHOW: "no_show"}
STATUSES = tuple(_OTHER_STATUSES.get(reason, "rejected") for reason in range(len(REASONS)))
"""This has the status of a request that ends for each reason."""
REJECTIONS = tuple(reason for reason, status in zip(REASONS, STATUSES, strict=True) if status == "rejected")
