"""These functions turn a finished run into the data from which its report replays it."""

import hashlib
import math
from typing import Any

import numpy as np
import pandas as pd

from drt_abm.engine.clock import format_clock
from drt_abm.reports.basemap import basemap, resolution_m
from drt_abm.reports.browser import listed, pack, unpack
from drt_abm.reports.run.activities import (
    ACTIVITY_OF_PURPOSE,
    Activity,
    range_left,
    spells,
    vehicle_numbers,
    vehicles,
)
from drt_abm.reports.run.request_times import marked_s
from drt_abm.reports.wording import count, reason_words
from drt_abm.results.results import Results
from drt_abm.results.route_points import RoutePoints, route_points
from drt_abm.scenario.cache import cache_of
from drt_abm.scenario.projection import local_crs, to_xy

FORMAT_VERSION = 2
_MOST_POINTS = 600_000
_MOST_TRIPS = 50_000
_MOST_SHUTTLES = 2000
_TICK_S = 0.1


def crs_of(results: Results) -> str | None:
    """Return the scenario's projection or, without the scenario, one that suits the places of the run."""
    if results.scenario is not None:
        return results.scenario.crs
    fleet = results.fleet
    return (
        local_crs(fleet["start_lon"].to_numpy(), fleet["start_lat"].to_numpy())
        if "start_lon" in fleet
        else None
    )


def places(table: pd.DataFrame, prefix: str, crs: str | None) -> np.ndarray:
    """Return a table's places as rows of x and y in metres."""
    if crs is None:
        return table[[f"{prefix}_x", f"{prefix}_y"]].to_numpy(float)
    return np.column_stack(to_xy(crs, table[f"{prefix}_lon"], table[f"{prefix}_lat"]))


def day_key(results: Results) -> str:
    """Return a digest that is equal for two results in which the same things happened on the same scenario."""
    times = results.trips[["time_s", "pickup_s", "dropoff_s"]], results.legs[["depart_s", "arrive_s"]]
    digest = hashlib.sha256(results.scenario_fingerprint.encode())
    for table in times:
        digest.update(np.rint(np.nan_to_num(table.to_numpy(float)) * 1000).astype("<i8").tobytes())
    return digest.hexdigest()[:16]


def last_time_s(results: Results) -> float:
    """Return when the last drive or drop-off ended, or the end of service if that is later."""
    ends = np.concatenate([results.legs["arrive_s"].to_numpy(float), results.trips["dropoff_s"].dropna()])
    return float(ends.max(initial=results.settings.end_s))


def evenly_spaced(number: int, wanted: int) -> np.ndarray:
    """Return `wanted` of the numbers below `number`, evenly spaced."""
    return np.arange(wanted) * number // max(wanted, 1)


def _points(results: Results, legs: np.ndarray, crs: str | None) -> RoutePoints:
    if results.scenario is not None:
        return route_points(cache_of(results.scenario).network, results.routes_of(legs))
    rows = results.legs.iloc[legs]
    xy = np.hstack([places(rows, "from", crs), places(rows, "to", crs)]).reshape(-1, 2)
    return RoutePoints(legs.repeat(2), rows[["depart_s", "arrive_s"]].to_numpy(float).ravel(), xy)


def _thin(results: Results, crs: str | None) -> tuple[np.ndarray, float, list[str]]:
    """Choose the shuttles to replay and the time at which to stop, with sentences on what that leaves out."""
    legs = len(results.legs)
    size = len(vehicles(results))
    start_s = results.settings.start_s
    end_s = last_time_s(results)
    sample = evenly_spaced(legs, min(legs, 500))
    points = len(_points(results, sample, crs).leg) * legs / max(len(sample), 1)
    share = min(1, _MOST_POINTS / max(points, 1), _MOST_TRIPS / max(len(results.trips), 1))
    shuttles = evenly_spaced(size, min(max(int(share * size), 1), _MOST_SHUTTLES))
    notes = []
    if len(shuttles) < size:
        notes.append(
            f"To keep this file small, the replay is thinned: it shows {len(shuttles):,} of "
            f"{count(size, 'shuttle')} with their riders, and the same share of the rejections."
        )
    if share * size < 1:
        end_s = math.ceil(start_s + share * size * (end_s - start_s))
        notes.append(f"To keep this file small, the replay is thinned: it stops at {format_clock(end_s)}.")
    if notes:
        notes.append("The figures and charts cover the whole run.")
    return shuttles, end_s, notes


def replay_data(results: Results) -> dict[str, Any]:
    """Return the replay of a run, which `Replay` in `assets/types.d.ts` describes."""
    crs = crs_of(results)
    shuttles, end_s, notes = _thin(results, crs)
    fleet = vehicles(results).iloc[shuttles]
    shown = pd.Index(shuttles)
    depots = places(fleet, "start", crs)

    driver = shown.get_indexer(vehicle_numbers(results, results.legs["shuttle_id"]))
    rows = np.flatnonzero((driver >= 0) & (results.legs["depart_s"] <= end_s))
    rows = rows[driver[rows].argsort(kind="stable")]
    legs = results.legs.iloc[rows]
    points = _points(results, rows, crs)
    trips = _shown_trips(results, shown, end_s)
    ends = {end: places(trips, end, crs) for end in ("origin", "destination")}
    if results.scenario is not None and results.congestion is not None:
        town = basemap(results.scenario, results.congestion)
    else:
        xy = np.vstack([depots, points.xy])
        town = {"crs": crs, "bounds": listed([*xy.min(axis=0), *xy.max(axis=0)]), "omitted": []}
        notes.append(
            "This report was made without the scenario, so the map has no roads and shuttles move in straight "
            "lines. Give drt-abm report the scenario to restore them."
        )
    step = resolution_m(np.reshape(town["bounds"], (2, 2)))
    reason, reasons = pd.factorize(trips["reason"])
    return _added_in_format_2(results, shown, trips) | {
        "day_key": day_key(results),
        "notes": notes + town["omitted"],
        "town": town,
        "start": results.settings.start_s,
        "end": math.ceil(end_s),
        "shuttles": {
            "ids": fleet["vehicle_id"].tolist(),
            "capacity": listed(fleet["capacity"]),
            "depot": listed(depots),
        },
        "legs": {
            "counts": pack(np.bincount(driver[rows], minlength=len(shown))),
            "depart": pack(legs["depart_s"], _TICK_S),
            "arrive": pack(legs["arrive_s"], _TICK_S),
            "activity": pack(legs["purpose"].map(ACTIVITY_OF_PURPOSE)),
        },
        "tracks": {
            "counts": pack(np.bincount(driver[points.leg], minlength=len(shown))),
            "time": pack(points.time_s, _TICK_S),
            "x": pack(points.xy[:, 0], step),
            "y": pack(points.xy[:, 1], step),
        },
        "reasons": [reason_words(name) for name in reasons],
        "trips": {
            "ids": trips["request_id"].tolist(),
            "shuttle": pack(trips["shown_shuttle"]),
            "party": pack(trips["party_size"]),
            "reason": pack(reason),
            "time": pack(trips["time_s"], _TICK_S),
            **{
                name: pack(trips[f"{name}_s"].fillna(trips["time_s"]), _TICK_S)
                for name in ("ready", "pickup", "dropoff")
            },
            **{
                f"{end}_{axis}": pack(xy[:, k], step)
                for end, xy in ends.items()
                for k, axis in enumerate("xy")
            },
        },
    }


def _added_in_format_2(results: Results, shown: pd.Index, trips: pd.DataFrame) -> dict[str, Any]:
    """Return what a replay of format 1 lacks, for these vehicles and trips. None of it needs the scenario."""

    def by_vehicle(table: pd.DataFrame) -> dict[str, Any]:
        numbers = shown.get_indexer(table["vehicle"])
        table = table[numbers >= 0]
        numbers = numbers[numbers >= 0]
        rows = table.iloc[numbers.argsort(kind="stable")]
        steps = {"start_s": _TICK_S, "end_s": _TICK_S, "time_s": _TICK_S, "km": 0.1, "activity": 1}
        columns = {name: pack(rows[name], step) for name, step in steps.items() if name in rows}
        return columns | {"counts": pack(np.bincount(numbers, minlength=len(shown)))}

    spaces = vehicles(results)["wheelchair_spaces"].iloc[shown]
    return {
        "format_version": FORMAT_VERSION,
        "stop_s": results.settings.stop_s,
        "spells": by_vehicle(spells(results)),
        "ranges": by_vehicle(range_left(results)),
        "wheelchair_spaces": listed(spaces) if results.trips["wheelchairs"].any() else None,
        "riders": {
            "wheelchairs": pack(trips["wheelchairs"]),
            "marked": pack(marked_s(results)[trips.index], _TICK_S),
            "withdrew": pack(trips["status"].isin(("cancelled", "no_show"))),
        },
    }


def upgraded_replay(replay: dict[str, Any], results: Results) -> dict[str, Any]:
    """Bring a replay of format 1, which was made of these results, into the present format."""
    shown = pd.Index(pd.Index(vehicles(results)["vehicle_id"]).get_indexer(replay["shuttles"]["ids"]))
    trips = results.trips[results.trips["request_id"].isin(replay["trips"]["ids"])]
    legs = dict(replay["legs"])
    legs["activity"] = pack(
        np.where(unpack(legs.pop("service")), Activity.IN_SERVICE, Activity.REPOSITIONING)
    )
    return replay | _added_in_format_2(results, shown, trips) | {"legs": legs}


def _shown_trips(results: Results, shown: pd.Index, end_s: float) -> pd.DataFrame:
    """Return the trips to replay. Their `shown_shuttle` is a position in `shown`, or -1 if they were not served."""
    trips = results.trips[results.trips["time_s"] <= end_s]
    served = (trips["status"] == "served").to_numpy()
    shuttle = np.where(served, shown.get_indexer(vehicle_numbers(results, trips["shuttle_id"])), -1)
    is_shown = shuttle >= 0
    unserved = np.flatnonzero(~served)
    wanted = math.ceil(len(unserved) * len(shown) / len(vehicles(results)))
    is_shown[unserved[evenly_spaced(len(unserved), wanted)]] = True
    return trips.assign(shown_shuttle=shuttle)[is_shown]
