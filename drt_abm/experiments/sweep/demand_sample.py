"""A sweep's folder keeps when and where its requests arose, for the paper's Figures 11 and 12."""

import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from drt_abm.engine.clock import HOUR_MS
from drt_abm.experiments.design import Design, without_plugins
from drt_abm.files import whole_file
from drt_abm.scenario.run_settings import settings_for
from drt_abm.scenario.scenario import Scenario

FORMAT_VERSION = 1
_FILE = "demand.npz"
_MOST_REPLICATIONS = 100


class DemandSample(NamedTuple):
    """A sample counts a sweep's requests by hour, and holds what a map of them needs."""

    hours: np.ndarray
    counts: np.ndarray
    """The requests are counted by replication and hour."""
    profile: np.ndarray
    """The scenario has this share of its riders in each hour. It is empty if no profile is drawn from."""
    ends: np.ndarray
    """These are the x and y of every pickup and drop-off in replication 0."""
    stops: np.ndarray
    roads: np.ndarray
    """These are the x and y along every link, with NaN between links."""


def sample_demand(design: Design, scenario: Scenario, demand_rate: float) -> DemandSample:
    """Draw the requests again, from the same seeds as the runs."""
    from drt_abm.scenario.cache import cache_of
    from drt_abm.transit.demand import demand_of_run

    given = without_plugins(design.settings)
    counts = []
    for k in reversed(range(min(design.replications, _MOST_REPLICATIONS))):
        settings = settings_for(scenario, given | {"demand_rate": demand_rate, "seed": design.seed_of(k)})
        demand = demand_of_run(scenario, settings)
        hours = np.arange(settings.start_s // 3600, -(-settings.end_s // 3600))
        hour = np.minimum(demand.time // HOUR_MS, hours[-1]) - hours[0]
        counts.append(np.bincount(hour, minlength=len(hours)))
    profile = np.zeros(0)
    if scenario.profile is not None and scenario.requests is None:
        served_s = np.minimum((hours + 1) * 3600, settings.end_s) - np.maximum(hours * 3600, settings.start_s)
        profile = scenario.profile[settings.day_type].to_numpy(float)[hours % 24] * served_s / 3600
    places = demand.places[np.concatenate([demand.origin, demand.destination])]
    points, link = shapely.get_coordinates(cache_of(scenario).network.lines, return_index=True)
    return DemandSample(
        hours,
        np.array(counts[::-1]),
        profile,
        np.column_stack([places["x"], places["y"]]),
        np.zeros((0, 2)) if scenario.stops is None else scenario.stops[["x", "y"]].to_numpy(float),
        np.insert(points, np.flatnonzero(np.diff(link)) + 1, np.nan, axis=0),
    )


def write_sample(sample: DemandSample, folder: Path) -> None:
    """Save a sample in a sweep's folder."""
    with whole_file(folder / _FILE) as draft, draft.open("wb") as file:
        np.savez_compressed(file, format_version=FORMAT_VERSION, **sample._asdict())


def read_sample(folder: Path) -> DemandSample | None:
    """Return the sample in a sweep's folder, or None if it is missing or damaged.

    Repeating the sweep writes it again.
    """
    try:
        with (folder / _FILE).open("rb") as file, np.load(file) as stored:
            if stored["format_version"] == FORMAT_VERSION:
                return DemandSample(*(stored[name] for name in DemandSample._fields))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        pass
    return None
