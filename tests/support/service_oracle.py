"""A plain day under the rules of `docs/guides/service.md`, by brute force. It shares nothing with the package.

It has halts, wheelchairs, windows, trips by arrival, cancellations, no-shows, shifts, breaks and range, but no
charging. Links keep their times all day, and every shuttle is tried. Times are whole milliseconds.
"""

import math
from dataclasses import dataclass, field
from itertools import combinations_with_replacement, pairwise

import networkx as nx

CALLS = ("pickup", "dropoff")


def ms(seconds, missing=math.inf):
    return round(seconds * 1000) if math.isfinite(seconds) else missing


@dataclass(eq=False)
class Rider:
    row: dict
    ready: int
    direct: int
    longest_ride: float
    status: str = "rejected"
    shuttle: "Shuttle | None" = None
    promised: tuple = ()
    pickup: int | None = None
    dropoff: int | None = None


@dataclass(eq=False)
class Stop:
    kind: str
    place: str | None
    """None for a break, which is taken where the shuttle is."""
    earliest: float
    latest: float
    dwell: float
    rider: Rider | None = None


@dataclass(eq=False)
class Shuttle:
    row: dict
    node: str
    clock: float
    range_m: float
    plan: list
    aboard: list = field(default_factory=list)
    has_halted: bool = False
    driven_m: float = 0
    breaks: list = field(default_factory=list)


def new_shuttle(shifts):
    plan, starts = [], [ms(shift["shift_start_s"], 0) for shift in shifts]
    for shift, next_start in zip(shifts, [*starts[1:], math.inf], strict=True):
        if shift.get("break_s", 0) > 0:
            window = ms(shift["break_earliest_s"]), ms(shift["break_latest_s"])
            plan.append(
                Stop(
                    "break",
                    None,
                    window[0],
                    min(window[1], ms(shift["shift_end_s"] - shift["break_s"])),
                    ms(shift["break_s"]),
                )
            )
        if (end := ms(shift["shift_end_s"])) < math.inf:
            plan.append(Stop("depot", shift["start_node"], end, end, next_start))
    range_km = shifts[0].get("range_km", math.nan)
    return Shuttle(
        shifts[0], shifts[0]["start_node"], starts[0], 1000 * range_km if range_km > 0 else math.inf, plan
    )


def leaves(stop, start):
    """A depot's `dwell` is the time at which the next shift starts."""
    return max(start, stop.dwell) if stop.kind == "depot" else start + stop.dwell


class PlainService:
    def __init__(self, scenario, settings):
        self.rules, self.graph = settings, nx.DiGraph()
        for link in scenario.links.itertuples():
            self.graph.add_edge(
                link.from_node, link.to_node, weight=ms(link.travel_time_s), metres=link.length_m
            )
        self.ways = dict(nx.all_pairs_dijkstra(self.graph))
        vehicles = scenario.fleet.groupby("vehicle_id", sort=False)
        self.fleet = [new_shuttle(shifts.to_dict("records")) for _, shifts in vehicles]
        rows = scenario.requests.sort_values("time_s", kind="stable").to_dict("records")
        self.riders = [self.new_rider(row) for row in rows]
        self.limits_met = set()
        events = [(ms(rider.row["time_s"]), self.assign, rider) for rider in self.riders]
        events += [(ms(rider.row.get("cancel_s", math.inf)), self.cancel, rider) for rider in self.riders]
        for now, act, rider in sorted(events, key=lambda event: event[0]):
            for shuttle in self.fleet:
                self.drive(shuttle, now)
            act(rider)

    def time(self, a, b):
        return self.ways[a][0][b]

    def metres(self, a, b):
        return sum(self.graph.edges[link]["metres"] for link in pairwise(self.ways[a][1][b]))

    def dwell(self, row, each_s):
        return row["party_size"] * ms(each_s) + row.get("wheelchairs", 0) * ms(self.rules.wheelchair_s)

    def new_rider(self, row):
        rules, direct = self.rules, self.time(row["origin_node"], row["destination_node"])
        ready = max(ms(row["earliest_pickup_s"], ms(row["time_s"])), ms(rules.start_s))
        if (arrival := ms(row.get("arrive_by_s", math.inf))) < math.inf:
            trip = self.dwell(row, rules.boarding_s) + direct + ms(rules.stop_s)
            ready = max(ready, arrival - trip - ms(min(rules.max_wait_s, 1800)))
        with_detour = rules.max_detour_factor * direct + ms(rules.detour_allowance_s)
        longest_ride = max(with_detour, direct + row["party_size"] * ms(rules.boarding_s))
        return Rider(row, ready, direct, longest_ride + self.dwell(row, 0) + ms(rules.stop_s))

    def drive(self, shuttle, now):
        """One link, halt or stop at a time. What has begun is finished, so the shuttle's clock may pass `now`."""
        while shuttle.plan and shuttle.clock <= now:
            stop = shuttle.plan[0]
            place, halt = stop.place or shuttle.node, ms(self.rules.stop_s) * (stop.kind in CALLS)
            just_in_time = stop.earliest - halt - self.time(shuttle.node, place)
            if not shuttle.aboard and shuttle.clock < just_in_time:
                shuttle.clock, shuttle.has_halted = min(just_in_time, now), False
                if just_in_time > now:
                    break
            elif shuttle.node != place:
                onward = self.ways[shuttle.node][1][place][1]
                shuttle.clock += self.time(shuttle.node, onward)
                shuttle.driven_m += self.metres(shuttle.node, onward)
                shuttle.node, shuttle.has_halted = onward, False
            elif halt and not shuttle.has_halted:
                shuttle.clock, shuttle.has_halted = shuttle.clock + halt, True
            elif stop.earliest <= now:
                self.make_stop(shuttle, stop, max(shuttle.clock, stop.earliest))
            else:
                break
        if shuttle.clock <= now and not shuttle.plan:
            shuttle.has_halted = False
        shuttle.clock = max(shuttle.clock, now)

    def make_stop(self, shuttle, stop, start):
        rider = stop.rider
        if stop.kind == "pickup" and rider.row.get("no_show"):
            before = self.timetable(shuttle, shuttle.plan)
            rider.status, shuttle.clock = "no_show", start + ms(self.rules.no_show_wait_s)
            self.take_out(shuttle, rider, before)
            return
        shuttle.plan.pop(0)
        shuttle.clock, shuttle.has_halted = leaves(stop, start), stop.kind in CALLS
        if stop.kind == "pickup":
            rider.status, rider.pickup = "riding", start
            shuttle.aboard.append(rider)
        elif stop.kind == "dropoff":
            rider.status, rider.dropoff = "served", start
            shuttle.aboard.remove(rider)
        elif stop.kind == "break":
            shuttle.breaks.append(start)

    def timetable(self, shuttle, plan):
        """When each stop starts."""
        node, clock, has_halted, times = shuttle.node, shuttle.clock, shuttle.has_halted, {}
        for stop in plan:
            place, is_call = stop.place or node, stop.kind in CALLS
            halt = ms(self.rules.stop_s) if is_call and not (has_halted and place == node) else 0
            times[stop] = max(clock + self.time(node, place) + halt, stop.earliest)
            node, clock, has_halted = place, leaves(stop, times[stop]), is_call
        return times

    @staticmethod
    def rides(times):
        """Each rider's pickup and drop-off in a timetable."""
        pickups = {stop.rider: time for stop, time in times.items() if stop.kind == "pickup"}
        dropoffs = {stop.rider: time for stop, time in times.items() if stop.kind == "dropoff"}
        return {rider: (pickups.get(rider, rider.pickup), dropoff) for rider, dropoff in dropoffs.items()}

    @staticmethod
    def legs(shuttle, plan):
        return list(pairwise([shuttle.node, *(stop.place for stop in plan if stop.place)]))

    def broken_limits(self, shuttle, times, before):
        """Whatever was beyond a limit `before` the change may stay so, but not get worse."""
        aboard = list(shuttle.aboard)
        for stop, time in times.items():
            if time == math.inf or time > max(stop.latest, before.get(stop, 0)):
                yield f"late {stop.kind}"
            if stop.kind == "dropoff":
                aboard.remove(stop.rider)
                if time > before.get(stop, time) + ms(self.rules.max_delay_s):
                    yield "delay"
            elif stop.kind == "pickup":
                aboard.append(stop.rider)
                wheelchairs = sum(rider.row.get("wheelchairs", 0) for rider in aboard)
                if wheelchairs > shuttle.row["wheelchair_spaces"]:
                    yield "wheelchair spaces"
                if sum(rider.row["party_size"] for rider in aboard) - wheelchairs > shuttle.row["capacity"]:
                    yield "seats"
            elif aboard:
                yield f"rider at {stop.kind}"
        rides_before = self.rides(before)
        for rider, (pickup, dropoff) in self.rides(times).items():
            old_pickup, old_dropoff = rides_before.get(rider, (0, 0))
            if dropoff - pickup > max(rider.longest_ride, old_dropoff - old_pickup):
                yield "ride"
        if shuttle.range_m < math.inf and (legs := self.legs(shuttle, times)):
            home_m = nx.shortest_path_length(self.graph, legs[-1][1], shuttle.row["start_node"], "metres")
            if shuttle.driven_m + sum(self.metres(*leg) for leg in legs) + home_m > shuttle.range_m:
                yield "range"

    def costs(self, shuttle, times):
        """Driving and dissatisfaction."""
        dissatisfaction = sum(
            self.rules.wait_weight * (pickup - rider.ready) + dropoff - pickup - rider.direct
            for rider, (pickup, dropoff) in self.rides(times).items()
        )
        return sum(self.time(*leg) for leg in self.legs(shuttle, times)), dissatisfaction

    def best_insertion(self, shuttle, pickup, dropoff):
        """The cost and timetable of the allowed plan that adds the least driving, or None."""
        plan, before, allowed = shuttle.plan, self.timetable(shuttle, shuttle.plan), []
        for i, j in combinations_with_replacement(range(len(plan) + 1), 2):
            boards_first = i < len(plan) and (plan[i].kind, plan[i].place) == ("dropoff", pickup.place)
            alights_last = j > i and (plan[j - 1].kind, plan[j - 1].place) == ("pickup", dropoff.place)
            if boards_first or alights_last:
                continue
            times = self.timetable(shuttle, [*plan[:i], pickup, *plan[i:j], dropoff, *plan[j:]])
            if not (broken := set(self.broken_limits(shuttle, times, before))):
                new, old = self.costs(shuttle, times), self.costs(shuttle, before)
                driving = new[0] - old[0]
                cost = new[1] - old[1] + self.rules.driving_weight * driving if self.rules.sa_va else driving
                allowed.append((driving, cost, times))
            elif len(broken) == 1:
                self.limits_met |= broken
        return min(allowed, key=lambda option: option[0])[1:] if allowed else None

    def assign(self, rider):
        rules, row = self.rules, rider.row
        arrival, max_wait = ms(row.get("arrive_by_s", math.inf)), ms(rules.max_wait_s)
        boarding, alighting = self.dwell(row, rules.boarding_s), self.dwell(row, rules.alighting_s)
        pickup = Stop("pickup", row["origin_node"], rider.ready, rider.ready + max_wait, boarding, rider)
        deadline = min(ms(row["latest_dropoff_s"]), arrival)
        dropoff = Stop("dropoff", row["destination_node"], 0, deadline, alighting, rider)
        offers = [
            (*best, shuttle)
            for shuttle in self.fleet
            if (best := self.best_insertion(shuttle, pickup, dropoff))
        ]
        if not offers:
            return
        _, times, shuttle = min(offers, key=lambda offer: offer[0])
        shuttle.plan, rider.shuttle, rider.status = list(times), shuttle, "waiting"
        rider.promised = times[pickup], times[dropoff]
        if arrival < math.inf:
            pickup.earliest, pickup.latest = times[pickup], times[pickup] + max_wait
        if rules.pickup_window_s < math.inf:
            pickup.earliest = times[pickup]
        pickup.latest = min(pickup.latest, times[pickup] + ms(rules.pickup_window_s))
        dropoff.latest = min(dropoff.latest, times[dropoff] + ms(rules.dropoff_window_s))

    def cancel(self, rider):
        if rider.status == "waiting":
            rider.status = "cancelled"
            self.take_out(rider.shuttle, rider, self.timetable(rider.shuttle, rider.shuttle.plan))

    def take_out(self, shuttle, rider, before):
        """If the plan that is left breaks a limit, no pickup is brought forward."""
        shuttle.plan = [stop for stop in shuttle.plan if stop.rider is not rider]
        times = self.timetable(shuttle, shuttle.plan)
        if any(self.broken_limits(shuttle, times, before)):
            for stop in shuttle.plan:
                if stop.kind == "pickup" and times[stop] < before[stop]:
                    stop.earliest = before[stop]
