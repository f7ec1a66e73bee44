"""The paper's four algorithms in plain Python, close to its listings, and a plain day that uses them.

Nothing here is quick, and nothing is shared with the package. Times are whole milliseconds.
"""

import math
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

import networkx as nx


def frechet(p, q):
    """Algorithm 2."""

    @cache
    def coupling(i, j):
        earlier = [coupling(a, b) for a, b in ((i - 1, j), (i - 1, j - 1), (i, j - 1)) if a >= 0 and b >= 0]
        return max(min(earlier, default=0), math.dist(p[i], q[j]))

    return coupling(len(p) - 1, len(q) - 1)


def printed_path(graph, start, end):
    """Algorithm 3. Edges have `length` and `multiplier`, and nodes `xy`."""

    def h(node):
        return math.dist(graph.nodes[node]["xy"], graph.nodes[end]["xy"])

    g, f, adjusted, parent, open_list, closed = {start: 0}, {start: h(start)}, {}, {}, [start], set()
    while (here := min(open_list, key=f.get)) != end:
        open_list.remove(here)
        closed.add(here)
        for there, edge in graph[here].items():
            tentative = g[here] + edge["length"]
            if there in closed:
                continue
            if there not in open_list:
                adjusted[there] = edge["multiplier"] * tentative
                open_list.append(there)
            elif tentative + h(there) + adjusted[there] >= f[there]:
                continue
            parent[there], g[there], f[there] = here, tentative, tentative + h(there) + adjusted[there]
    path = [end]
    while path[0] != start:
        path.insert(0, parent[path[0]])
    return path


@dataclass(eq=False)
class Rider:
    time: int
    ready: int
    latest: float
    party: int
    origin: str
    destination: str
    shuttle: str = ""
    pickup: int | None = None
    dropoff: int | None = None
    true_reasons: set = field(default_factory=set)


@dataclass(eq=False)
class Shuttle:
    id: str
    node: str
    capacity: int
    clock: int = 0
    load: int = 0
    plan: list = field(default_factory=list)
    """Pairs of a rider and whether the stop is their pickup."""


def _place(stop):
    return stop[0].origin if stop[1] else stop[0].destination


def _ms(seconds, missing=math.inf):
    return round(seconds * 1000) if math.isfinite(seconds) else missing


class PlainDay:
    """A scenario with requests between nodes, no jitter and no congestion, under the paper's policy."""

    def __init__(self, scenario, settings):
        self.rules, self.graph = settings, nx.DiGraph()
        self.xy = {row.node_id: (row.x, row.y) for row in scenario.nodes.itertuples()}
        for link in scenario.links.itertuples():
            self.graph.add_edge(link.from_node, link.to_node, weight=_ms(link.travel_time_s))
        self.ways = dict(nx.all_pairs_dijkstra(self.graph))
        self.fleet = [
            Shuttle(row.shuttle_id, row.start_node, row.capacity) for row in scenario.fleet.itertuples()
        ]
        self.riders = [
            Rider(
                *(_ms(row.time_s), _ms(row.earliest_pickup_s, _ms(row.time_s)), _ms(row.latest_dropoff_s)),
                *(row.party_size, row.origin_node, row.destination_node),
            )
            for row in scenario.requests.itertuples()
        ]
        for rider in self.riders:
            for shuttle in self.fleet:
                self.drive(shuttle, rider.time)
            self.assign(rider)
        for shuttle in self.fleet:
            self.drive(shuttle, math.inf)

    def time(self, a, b):
        return self.ways[a][0][b]

    def path(self, places):
        return [places[0], *(node for a, b in pairwise(places) for node in self.ways[a][1][b][1:])]

    def dwell(self, stop):
        return stop[0].party * _ms(self.rules.boarding_s if stop[1] else self.rules.alighting_s)

    def drive(self, shuttle, now):
        """A link that has been entered is finished, so the shuttle's clock may pass `now`."""
        while shuttle.plan:
            rider, boards = stop = shuttle.plan[0]
            if shuttle.node != _place(stop):
                if shuttle.clock >= now:
                    break
                onward = self.path([shuttle.node, _place(stop)])[1]
                shuttle.node, shuttle.clock = onward, shuttle.clock + self.time(shuttle.node, onward)
                continue
            if (start := max(shuttle.clock, rider.ready)) > now:
                break
            setattr(rider, "pickup" if boards else "dropoff", start)
            shuttle.load += rider.party if boards else -rider.party
            shuttle.clock = start + self.dwell(shuttle.plan.pop(0))
        shuttle.clock = max(shuttle.clock, now)

    def candidates(self, rider):
        """Algorithm 1: the shuttles in reach, ranked if FD-CVS is on."""
        last_pickup = rider.ready + _ms(self.rules.max_wait_s)
        near = [s for s in self.fleet if s.clock + self.time(s.node, rider.origin) <= last_pickup]
        large = [shuttle for shuttle in near if shuttle.capacity >= rider.party]
        if not large:
            rider.true_reasons.add("no_seat" if near else "no_shuttle_near")

        def distance(shuttle):
            p = self.path([shuttle.node, *map(_place, shuttle.plan)])
            turn = min(range(len(p)), key=lambda k: math.dist(self.xy[p[k]], self.xy[rider.origin]))
            q = p[:turn] + self.path([p[turn], rider.origin, rider.destination])
            return frechet(*([self.xy[node] for node in curve] for curve in (p, q)))

        return sorted(large, key=distance) if self.rules.fd_cvs else large

    def timetable(self, shuttle, plan):
        """Each stop's time, the driving, and the greatest load."""
        node, clock, load, times, driving, most = shuttle.node, shuttle.clock, shuttle.load, {}, 0, 0
        for stop in plan:
            leg, node = self.time(node, _place(stop)), _place(stop)
            times[stop] = max(clock + leg, stop[0].ready)
            clock, driving = times[stop] + self.dwell(stop), driving + leg
            load += stop[0].party if stop[1] else -stop[0].party
            most = max(most, load)
        return times, driving, most

    def judge(self, shuttle, plan):
        """The limits that a plan breaks, its driving and its dissatisfaction."""
        rules, before = self.rules, self.timetable(shuttle, shuttle.plan)[0]
        times, driving, most = self.timetable(shuttle, plan)
        broken, dissatisfaction = {"no_seat": most > shuttle.capacity}, 0
        for rider in (rider for rider, boards in plan if not boards):
            pickup, dropoff = times.get((rider, True), rider.pickup), times[rider, False]
            direct = self.time(rider.origin, rider.destination)
            dissatisfaction += rules.wait_weight * (pickup - rider.ready) + dropoff - pickup - direct
            faults = {
                "max_wait": pickup - rider.ready > _ms(rules.max_wait_s),
                "max_delay": dropoff - before.get((rider, False), dropoff) > _ms(rules.max_delay_s),
                "max_detour": dropoff - pickup
                > rules.max_detour_factor * direct + _ms(rules.detour_allowance_s),
                "latest_dropoff": dropoff > rider.latest,
            }
            broken |= {limit: True for limit in faults if faults[limit]}
        return {limit for limit in broken if broken[limit]}, driving, dissatisfaction

    def best_insertion(self, shuttle, rider):
        """Algorithm 4, by brute force: the cost and the new plan, or None."""
        plan, feasible = shuttle.plan, []
        _, driving, dissatisfaction = self.judge(shuttle, plan)
        for i in range(len(plan) + 1):
            for j in range(i, len(plan) + 1):
                boards_first = i < len(plan) and _place(plan[i]) == rider.origin and not plan[i][1]
                alights_last = j > i and _place(plan[j - 1]) == rider.destination and plan[j - 1][1]
                if boards_first or alights_last:
                    continue
                new = [*plan[:i], (rider, True), *plan[i:j], (rider, False), *plan[j:]]
                broken, new_driving, new_dissatisfaction = self.judge(shuttle, new)
                rider.true_reasons |= broken
                if not broken:
                    added = new_driving - driving
                    cost = new_dissatisfaction - dissatisfaction + self.rules.driving_weight * added
                    feasible.append((added, cost if self.rules.sa_va else added, new))
        return min(feasible, key=lambda option: option[0])[1:] if feasible else None

    def assign(self, rider):
        ranked, rules = self.candidates(rider), self.rules
        size = rules.candidates if rules.fd_cvs else len(self.fleet)
        for start in range(0, len(ranked) if rules.widen else 1, size):
            chosen = [shuttle for shuttle in self.fleet if shuttle in ranked[start : start + size]]
            if offers := [(*best, s) for s in chosen if (best := self.best_insertion(s, rider))]:
                _, plan, shuttle = min(offers, key=lambda offer: offer[0])
                shuttle.plan, rider.shuttle = plan, shuttle.id
                return
