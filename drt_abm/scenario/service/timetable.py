"""A `Timetable` holds a scenario's fixed routes, which are the four tables of its `transit/` folder."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from drt_abm.errors import InputError

DAY_S = 86_400
MODES = ("bus", "tram", "metro", "rail", "ferry", "other")


@dataclass(frozen=True, eq=False, repr=False)
class Timetable:
    """A timetable holds checked tables, which are read-only.

    Times are seconds after midnight, and may pass 24 hours.
    """

    stops: pd.DataFrame
    """The columns are `stop_id`, `name`, `x` and `y`."""
    routes: pd.DataFrame
    """The columns are `route_id`, `name`, `long_name` and `mode`."""
    trips: pd.DataFrame
    """This says when each trip runs, in one row or several.

    The columns are `trip_id`, `route_id`, `day` (0 is a run's first day, and NaN is every day from then on),
    and `start_s`, `end_s` and `headway_s` (NaN unless the trip is repeated).
    """
    stop_times: pd.DataFrame
    """This has a row for each call of a trip at a stop.

    The columns are `trip_id`, `stop_sequence`, `stop_id`, `arrival_s`, `departure_s`, `no_pickup`,
    `no_dropoff`. A trip's rows stand together, in the order of its calls, and each has both times.
    """

    def __repr__(self) -> str:
        return f"<Timetable: {len(self.routes):,} routes, {len(self.stops):,} stops>"


def named_routes(timetable: Timetable | None, names: str, setting: str) -> np.ndarray:
    """Return a mask of the routes that a setting lists between commas.

    Each word is a `route_id`, or else a name or a mode.
    """
    words = [word.strip() for word in names.split(",") if word.strip()]
    if timetable is None:
        if words:
            raise InputError(
                f"{setting} = {names!r} needs fixed routes, and the scenario has none. "
                "Add them with drt-abm import --transit GTFS."
            )
        return np.zeros(0, bool)
    routes = timetable.routes
    chosen = np.zeros(len(routes), bool)
    for word in words:
        matches = [routes["route_id"] == word]
        matches += [routes[name].str.casefold() == word.casefold() for name in ("name", "long_name", "mode")]
        match = next((match for match in matches if match.any()), None)
        if match is None:
            raise InputError(f"{setting}: there is no route '{word}'. {_route_hint(routes, word)}")
        chosen |= match.to_numpy()
    return chosen


def route_labels(routes: pd.DataFrame) -> list[str]:
    """Return what riders call each route: its name, or else its long name or its id."""
    names = zip(routes["name"], routes["long_name"], routes["route_id"], strict=True)
    return [name or long_name or route_id for name, long_name, route_id in names]


def _route_hint(routes: pd.DataFrame, word: str) -> str:
    labels = route_labels(routes)
    near = get_close_matches(word, [*labels, *routes["route_id"]], n=1)
    guess = f"Did you mean '{near[0]}'? " if near else ""
    some = ", ".join(labels[:8]) + (", ..." if len(labels) > 8 else "")
    return f"{guess}Give a route_id or a name from transit/routes.csv ({some})."
