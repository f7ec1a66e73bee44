"""Provide small timetables and feeds, and a plain search on a time-expanded graph to check journeys against."""

import csv
import io
import math
import zipfile
from bisect import bisect_left
from collections import defaultdict
from itertools import pairwise

import networkx as nx
import pandas as pd

from tests.support.importing import write

DAY = 86_400
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"


def timetable(stops, trips):
    """Return the tables of `make_scenario(transit=)`.

    `stops` are x and y by id. `trips` are, by id, a route, its calls as (stop, time) and any more columns.
    """
    return {
        "stops": pd.DataFrame([(id, *xy) for id, xy in stops.items()], columns=["stop_id", "x", "y"]),
        "routes": pd.DataFrame({"route_id": sorted({trip[0] for trip in trips.values()})}),
        "trips": pd.DataFrame(
            [{"trip_id": id, "route_id": route, **dict(*more)} for id, (route, _, *more) in trips.items()]
        ),
        "stop_times": pd.DataFrame(
            [(id, number, *call) for id, trip in trips.items() for number, call in enumerate(trip[1])],
            columns=["trip_id", "stop_sequence", "stop_id", "departure_s"],
        ),
    }


def feed(folder, **changes):
    """Write a GTFS feed, whose files `changes` may replace.

    On the square's weekdays in March 2026, route 15 goes from NA at 8:00, by an untimed stop, to C at 8:09.
    """
    files = {
        "stops": "stop_id,stop_name,stop_lon,stop_lat\n"
        "NA,West,127.07,37.2\nB,Mid,127.0733333,37.2\nC,East,127.08,37.2\n",
        "routes": "route_id,route_short_name,route_long_name,route_type\nr,15,Crosstown,3\n",
        "calendar": WEEK + "week,1,1,1,1,1,0,0,20260302,20260329\n",
        "trips": "route_id,service_id,trip_id\nr,week,t\n",
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        "t,8:00:00,8:00:00,NA,1\nt,,,B,2\nt,8:09:00,8:09:00,C,10\n",
    }
    for name, content in (files | changes).items():
        if content is not None:
            write(folder / f"{name}.txt", content)
    return folder


def feed_rows(path, name):
    """Read a feed's file by the standard library alone. A missing file has no rows."""
    if path.is_dir():
        raw = (path / name).read_bytes() if (path / name).exists() else b""
    else:
        with zipfile.ZipFile(path) as archive:
            raw = archive.read(name) if name in archive.namelist() else b""
    return list(csv.DictReader(io.StringIO(raw.decode("utf-8-sig"))))


def runs_of_feed(path, date, place, without=()):
    """Read the runs of one date, straight from a feed. `place` gives metres for degrees."""

    def seconds(text):
        return sum(int(part) * size for part, size in zip(text.split(":"), (3600, 60, 1), strict=True))

    day, weekday = date.strftime("%Y%m%d"), date.strftime("%A").lower()
    services = {
        row["service_id"]
        for row in feed_rows(path, "calendar.txt")
        if row[weekday] == "1" and row["start_date"] <= day <= row["end_date"]
    }
    for row in feed_rows(path, "calendar_dates.txt"):
        if row["date"] == day:
            (services.add if row["exception_type"] == "1" else services.discard)(row["service_id"])
    stops = {
        row["stop_id"]: place(float(row["stop_lon"]), float(row["stop_lat"]))
        for row in feed_rows(path, "stops.txt")
    }
    trips = {
        row["trip_id"]: []
        for row in feed_rows(path, "trips.txt")
        if row["service_id"] in services and row["route_id"] not in without
    }
    for row in feed_rows(path, "stop_times.txt"):
        trips.get(row["trip_id"], []).append(row)
    repeats = defaultdict(list)
    for row in feed_rows(path, "frequencies.txt"):
        span = seconds(row["start_time"]), seconds(row["end_time"]), int(row["headway_secs"])
        repeats[row["trip_id"]] += range(*span)
    runs = []
    for id, rows in trips.items():
        rows.sort(key=lambda row: int(row["stop_sequence"]))
        places = [stops[row["stop_id"]] for row in rows]
        times = {
            k: (seconds(row["arrival_time"]), seconds(row["departure_time"]))
            for k, row in enumerate(rows)
            if row["arrival_time"]
        }
        for a, b in pairwise(sorted(times)):
            legs_m = [math.dist(*pair) for pair in pairwise(places[a : b + 1])]
            for k in range(a + 1, b):
                passing = times[a][1] + (times[b][0] - times[a][1]) * sum(legs_m[: k - a]) / sum(legs_m)
                times[k] = round(passing), round(passing)
        for shift in [start - times[0][1] for start in repeats[id]] or [0]:
            rules = [(row.get("pickup_type") != "1", row.get("drop_off_type") != "1") for row in rows]
            runs.append([(xy, *(t + shift for t in times[k]), *rules[k]) for k, xy in enumerate(places)])
    return runs


def later(runs, seconds):
    """Return the same runs, this many seconds later."""
    return [[(xy, a + seconds, d + seconds, *rules) for xy, a, d, *rules in run] for run in runs]


class TimeExpanded:
    """This graph has a node for each arrival, departure and moment of waiting. A journey is any path.

    A run is a list of calls: place, arrival, departure, whether one may board, and whether one may alight.
    """

    def __init__(self, runs, settings, since=-math.inf):
        self.settings, self.graph = settings, nx.DiGraph()
        departures, arrivals = defaultdict(set), defaultdict(set)
        for number, run in enumerate(runs):
            for k, ((here, _, leaves, board, _), (there, arrives, _, _, alight)) in enumerate(pairwise(run)):
                if leaves >= since:
                    self.graph.add_edge(("riding", number, k), ("riding", number, k + 1))
                    if board:
                        departures[here].add(leaves)
                        self.graph.add_edge(("waiting", here, leaves), ("riding", number, k))
                    if alight:
                        arrivals[there].add(arrives)
                        self.graph.add_edge(("riding", number, k), ("alighted", there, arrives))
        self.departures = {stop: sorted(times) for stop, times in departures.items()}
        for stop, times in self.departures.items():
            nx.add_path(self.graph, [("waiting", stop, time) for time in times])
        for stop, times in arrivals.items():
            near = self.walks(stop, settings.transfer_walk_m)
            for time in times:
                self.join(("alighted", stop, time), near, time + settings.transfer_s)

    def walk(self, a, b):
        return math.ceil(math.dist(a, b) / (self.settings.walk_speed_kmh / 3.6))

    def walks(self, place, limit_m):
        return {stop: self.walk(place, stop) for stop in self.departures if math.dist(place, stop) <= limit_m}

    def join(self, node, walks, time):
        for stop, walk in walks.items():
            times = self.departures[stop]
            if (next_ := bisect_left(times, time + walk)) < len(times):
                self.graph.add_edge(node, ("waiting", stop, times[next_]))

    def seconds(self, origin, destination, start):
        limit_m = self.settings.transit_walk_m
        self.graph.add_node("door")
        self.join("door", self.walks(origin, limit_m), start)
        reached = nx.descendants(self.graph, "door")
        self.graph.remove_node("door")
        by_route = [
            time + self.walk(stop, destination) - start
            for kind, stop, time in reached
            if kind == "alighted" and math.dist(stop, destination) <= limit_m
        ]
        return min([self.walk(origin, destination), *by_route])
