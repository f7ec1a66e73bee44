"""A plug-in is shown every insertion that keeps the limits, and not only each shuttle's best."""

import numpy as np

from drt_abm.dispatch.insertion import check_insertion, may_alight_at, may_board_before
from drt_abm.dispatch.pruning.insertion_bounds import cannot_come_in_time, last_dropoff
from drt_abm.dispatch.request import NewRequest
from drt_abm.engine.jit.compiled import Records, allocating, record
from drt_abm.fleet.limits import EVERY_LIMIT
from drt_abm.fleet.reasons import NONE
from drt_abm.fleet.state import Fleet, longer
from drt_abm.fleet.stops import latest_allowed
from drt_abm.fleet.timing import update_schedule, visit_before

OFFER = record("shuttle", "i", "j", "pickup", "dropoff", "added_driving", dissatisfaction="f8")


@allocating
def list_offers(fleet: Fleet, request: NewRequest, shuttles: np.ndarray) -> Records:
    """Return every insertion of a request into these located shuttles that keeps the limits."""
    offers, count = np.empty(16, OFFER), 0
    latest_dropoff = last_dropoff(
        fleet, request, latest_allowed(fleet.parameters, request.pickup), EVERY_LIMIT
    )
    for v in shuttles:
        update_schedule(fleet, v)
        stop_count = fleet.shuttles[v].stop_count
        for i in range(stop_count + 1):
            if not may_board_before(fleet, request, v, i):
                continue
            if cannot_come_in_time(fleet, request, visit_before(fleet, v, i)):
                continue
            for j in range(i, stop_count + 1):
                if j > i and fleet.stops[v, j - 1].earliest > latest_dropoff:
                    break
                insertion = check_insertion(fleet, request, v, i, j, EVERY_LIMIT)
                if insertion.violation != NONE or not may_alight_at(fleet, request, v, i, j):
                    continue
                if count == len(offers):
                    offers = longer(offers, count + 1)
                offer = offers[count]
                offer.shuttle, offer.i, offer.j = v, i, j
                offer.pickup, offer.dropoff = insertion.pickup, insertion.dropoff
                offer.added_driving, offer.dissatisfaction = (
                    insertion.added_driving,
                    insertion.dissatisfaction,
                )
                count += 1
    return offers[:count]
