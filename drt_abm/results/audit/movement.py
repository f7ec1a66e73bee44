"""The audit follows each vehicle through all its shifts.

It must be in one place at a time, do one thing at a time, and have room for those on board.
"""

from collections.abc import Iterator

import numpy as np

from drt_abm.results.audit.run_arrays import VEHICLE_SPAN_MS, Columns, RunArrays, flag, on_timeline, to_ms


def check_continuity(run: RunArrays) -> Iterator[str]:
    """Check that each drive begins where the vehicle's last one ended, and no earlier."""
    legs = run.legs
    is_first = np.diff(legs["vehicle"], prepend=-1) != 0
    came_to = np.where(is_first, run.fleet.places("start")[legs["shift"]], np.roll(legs.places("to"), 1))
    overlaps = ~is_first & (legs["depart_s"] < np.roll(legs["arrive_s"], 1))
    is_broken = overlaps | (legs["arrive_s"] < legs["depart_s"]) | (came_to != legs.places("from"))
    yield from flag(is_broken, legs["shuttle_id"], "Shuttle in two places")


class _Stops:
    """These are all alightings, boardings and halts but removals, in the order of the timeline.

    A call is a stop for a rider, who may be a no-show. `people` and `wheelchairs` are the load after each stop.
    """

    def __init__(self, run: RunArrays) -> None:
        served, settings = run.served, run.settings
        halts = Columns(run.halts, run.halts["kind"] != "removed")
        party, chairs = served["party_size"], served["wheelchairs"]
        nobody = np.zeros(len(halts["kind"]), int)
        dropoff, pickup = on_timeline(served, "dropoff_s"), on_timeline(served, "pickup_s")
        for_chairs = chairs * round(settings.wheelchair_s * 1000)
        alighted = dropoff + party * round(settings.alighting_s * 1000) + for_chairs
        boarded = pickup + party * round(settings.boarding_s * 1000) + for_chairs
        start = np.concatenate([dropoff, pickup, on_timeline(halts, "start_s")])
        end = np.concatenate([alighted, boarded, on_timeline(halts, "end_s")])
        order = np.lexsort((end, start))

        def joined(*parts: np.ndarray) -> np.ndarray:
            return np.concatenate(parts)[order]

        self.start, self.end = start[order], end[order]
        self.shift = joined(served["shift"], served["shift"], halts["shift"])
        self.place = joined(served.places("destination"), served.places("origin"), halts.places("place"))
        self.is_call = joined(np.ones(2 * len(party), bool), halts["kind"] == "no_show")
        self.people = joined(-party, party, nobody).cumsum()
        self.wheelchairs = joined(-chairs, chairs, nobody).cumsum()


def check_stops(run: RunArrays) -> Iterator[str]:
    """Check that each vehicle has room for its load, and stands at each stop for as long as that takes."""
    legs, fleet = run.legs, run.fleet
    stops = _Stops(run)
    names = fleet["shuttle_id"][stops.shift]
    depart = on_timeline(legs, "depart_s")
    arrive = on_timeline(legs, "arrive_s")
    # The order of stops at one instant is not known, so only the load after the last of them counts.
    is_last_at_instant = np.diff(stops.start, append=-1) != 0
    lacks_seats = stops.people - stops.wheelchairs > fleet["capacity"][stops.shift]
    yield from flag(is_last_at_instant & lacks_seats, names, "Shuttle over capacity")
    lacks_spaces = stops.wheelchairs > fleet["wheelchair_spaces"][stops.shift]
    yield from flag(is_last_at_instant & lacks_spaces, names, "Shuttle with more wheelchairs than spaces")
    is_break_or_charge = ~stops.is_call & (stops.end > stops.start)
    yield from flag(
        is_break_or_charge & (stops.people > 0), names, "Shuttle with riders through a break or a charge"
    )
    yield from flag(
        stops.start[1:] < stops.end[:-1],
        names[1:],
        "Shuttle serving two riders at once, or one during a halt",
    )
    aboard = np.append(0, stops.people)[stops.start.searchsorted(depart, "right")]
    miscounted = (arrive > depart) & (aboard != legs["onboard"])
    yield from flag(miscounted, legs["shuttle_id"], "Drive whose load does not match the trips, by shuttle")

    is_absent = _is_absent(run, stops, depart, arrive)
    yield from flag(
        is_absent & stops.is_call, names, "Shuttle not at the place where a rider boards or alights"
    )
    yield from flag(is_absent & ~stops.is_call, names, "Shuttle not at the place of its break or charge")
    arrivals = np.append(-VEHICLE_SPAN_MS, np.sort(arrive[arrive > depart]))
    has_stood = stops.start - arrivals[arrivals.searchsorted(stops.start, "right") - 1]
    is_too_soon = stops.is_call & (has_stood < to_ms(np.array(run.settings.stop_s)))
    yield from flag(is_too_soon, names, "Shuttle that serves a rider before it has stood for stop_s")


def _is_absent(run: RunArrays, stops: _Stops, depart: np.ndarray, arrive: np.ndarray) -> np.ndarray:
    """Tell for each stop whether its vehicle failed to stand at its place from its start to its end.

    A stand lasts from one drive to the next.
    """
    day_begins = np.arange(len(run.first_shifts)) * VEHICLE_SPAN_MS
    since = np.concatenate([day_begins, arrive])
    order = since.argsort(kind="stable")
    where = np.concatenate([run.fleet.places("start")[run.first_shifts], run.legs.places("to")])[order]
    until = np.sort(np.concatenate([depart, day_begins + VEHICLE_SPAN_MS - 1]))
    stand = until.searchsorted(stops.end)
    last_stand = since[order].searchsorted(stops.start, "right") - 1
    is_absent = np.ones(len(stand), bool)
    # Several stands fit a stop only around drives that take no time.
    while (undecided := np.flatnonzero(is_absent & (stand <= last_stand))).size:
        is_absent[undecided] = where[stand[undecided]] != stops.place[undecided]
        stand[undecided] += 1
    return is_absent
