"""Each vehicle through all its shifts: in one place at a time, doing one thing, with room for those on board."""

from collections.abc import Iterator

import numpy as np

from drt_abm.results.audit.run_arrays import LINE, Columns, Evidence, found, on_line, to_ms


def check_continuity(run: Evidence) -> Iterator[str]:
    legs = run.legs
    is_first = np.diff(legs["vehicle"], prepend=-1) != 0
    came_to = np.where(is_first, run.fleet.places("start")[legs["shift"]], np.roll(legs.places("to"), 1))
    overlaps = ~is_first & (legs["depart_s"] < np.roll(legs["arrive_s"], 1))
    is_broken = overlaps | (legs["arrive_s"] < legs["depart_s"]) | (came_to != legs.places("from"))
    yield from found(is_broken, legs["shuttle_id"], "Shuttle in two places")


class _Stops:
    """Every alighting, boarding and halt but a removal, in the order of the time line."""

    def __init__(self, run: Evidence) -> None:
        served, settings = run.served, run.settings
        halts = Columns(run.halts, run.halts["kind"] != "removed")
        party, chairs, nobody = served["party_size"], served["wheelchairs"], np.zeros(len(halts["kind"]), int)
        dropoff, pickup = on_line(served, "dropoff_s"), on_line(served, "pickup_s")
        for_chairs = chairs * round(settings.wheelchair_s * 1000)
        alighted = dropoff + party * round(settings.alighting_s * 1000) + for_chairs
        boarded = pickup + party * round(settings.boarding_s * 1000) + for_chairs
        start = np.concatenate([dropoff, pickup, on_line(halts, "start_s")])
        end = np.concatenate([alighted, boarded, on_line(halts, "end_s")])
        order = np.lexsort((end, start))

        def joined(*parts: np.ndarray) -> np.ndarray:
            return np.concatenate(parts)[order]

        self.start, self.end = start[order], end[order]
        self.shift = joined(served["shift"], served["shift"], halts["shift"])
        self.place = joined(served.places("destination"), served.places("origin"), halts.places("place"))
        self.is_call = joined(np.ones(2 * len(party), bool), halts["kind"] == "no_show")
        self.people = joined(-party, party, nobody).cumsum()
        self.wheelchairs = joined(-chairs, chairs, nobody).cumsum()


def check_stops(run: Evidence) -> Iterator[str]:
    stops, legs, fleet = _Stops(run), run.legs, run.fleet
    names, depart, arrive = (
        fleet["shuttle_id"][stops.shift],
        on_line(legs, "depart_s"),
        on_line(legs, "arrive_s"),
    )
    is_settled = np.diff(stops.start, append=-1) != 0  # The order of stops at one instant is not known.
    lacks_seats = stops.people - stops.wheelchairs > fleet["capacity"][stops.shift]
    yield from found(is_settled & lacks_seats, names, "Shuttle over capacity")
    lacks_spaces = stops.wheelchairs > fleet["wheelchair_spaces"][stops.shift]
    yield from found(is_settled & lacks_spaces, names, "Shuttle with more wheelchairs than spaces")
    is_duty = ~stops.is_call & (stops.end > stops.start)
    yield from found(is_duty & (stops.people > 0), names, "Shuttle with riders through a break or a charge")
    yield from found(
        stops.start[1:] < stops.end[:-1],
        names[1:],
        "Shuttle serving two riders at once, or one during a halt",
    )
    aboard = np.append(0, stops.people)[stops.start.searchsorted(depart, "right")]
    miscounted = (arrive > depart) & (aboard != legs["onboard"])
    yield from found(miscounted, legs["shuttle_id"], "Drive whose load does not match the trips, by shuttle")

    is_absent = _is_absent(run, stops, depart, arrive)
    yield from found(
        is_absent & stops.is_call, names, "Shuttle not at the place where a rider boards or alights"
    )
    yield from found(is_absent & ~stops.is_call, names, "Shuttle not at the place of its break or charge")
    arrivals = np.append(-LINE, np.sort(arrive[arrive > depart]))
    has_stood = stops.start - arrivals[arrivals.searchsorted(stops.start, "right") - 1]
    is_hasty = stops.is_call & (has_stood < to_ms(np.array(run.settings.stop_s)))
    yield from found(is_hasty, names, "Shuttle that serves a rider before it has stood for stop_s")


def _is_absent(run: Evidence, stops: _Stops, depart: np.ndarray, arrive: np.ndarray) -> np.ndarray:
    """Whether each stop lies outside every stand at its place. A stand lasts from one drive to the next."""
    day_begins = np.arange(len(run.first_shifts)) * LINE
    since = np.concatenate([day_begins, arrive])
    order = since.argsort(kind="stable")
    where = np.concatenate([run.fleet.places("start")[run.first_shifts], run.legs.places("to")])[order]
    until = np.sort(np.concatenate([depart, day_begins + LINE - 1]))
    stand, last_stand = until.searchsorted(stops.end), since[order].searchsorted(stops.start, "right") - 1
    is_absent = np.ones(len(stand), bool)
    # Several stands fit a stop only around drives that take no time.
    while (undecided := np.flatnonzero(is_absent & (stand <= last_stand))).size:
        is_absent[undecided] = where[stand[undecided]] != stops.place[undecided]
        stand[undecided] += 1
    return is_absent
