"""Read what comes with the roads of another scenario: how its tables are written, and how fast its links are."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from drt_abm.files import file_in
from drt_abm.importers.job import ImportJob
from drt_abm.importers.network.ways import RawNetwork
from drt_abm.scenario.files.columns import TABLE_SUFFIXES, is_known
from drt_abm.scenario.files.network_tables import Nodes
from drt_abm.scenario.hourly_speeds import check_speeds
from drt_abm.settings import check_settings
from drt_abm.tables import read_table
from drt_abm.toml_files import read_toml

_ROAD_SETTINGS = ("default_speed_kmh", "speed_factor")
_DIALECT = ("encoding", "decimal", "sheet")


def read_with_speeds(folder: Path, read_roads: Callable[[], RawNetwork], job: ImportJob) -> RawNetwork:
    """Read the roads, with what a scenario.toml and a speeds.csv in their folder say of them."""
    toml = file_in(folder, "scenario.toml")
    config = read_toml(toml) if toml else {}
    usual = job.dialect
    stated = {key: str(config[key]) for key in _DIALECT if key in config and not getattr(usual, key)}
    job.dialect = dialect = replace(usual, **stated)
    try:
        raw = read_roads()
    finally:
        job.dialect = usual
    raw.settings = check_settings({key: config[key] for key in _ROAD_SETTINGS if key in config}, str(toml))
    for key, value in raw.settings.items():
        job.log(
            f"  Its scenario.toml has {key} = {value}, which comes with the roads unless --set changes it."
        )
    is_a_scenario = Path(raw.source).name.lower().startswith("links.")
    if is_a_scenario and (path := file_in(folder, *(f"speeds{suffix}" for suffix in TABLE_SUFFIXES))):
        table = read_table(path, partial(is_known, "speeds"), dialect)
        raw.speeds = check_speeds(table, Nodes(raw.nodes, raw.crs, str(folder)), raw.links)
        job.log(f"  The speeds by hour in {path.name} come with the roads.")
    return raw


def speeds_of(links: pd.DataFrame, speeds: pd.DataFrame | None) -> pd.DataFrame | None:
    """Return the rows of speeds.csv that bear on these links, if there are any."""
    if speeds is None:
        return None
    ends = ["from_node", "to_node"]
    link_is_kept = pd.MultiIndex.from_frame(speeds[ends]).isin(pd.MultiIndex.from_frame(links[ends]))
    group_is_kept = speeds["speed_group"].isin({"", *links.get("speed_group", [])})
    kept = speeds[(link_is_kept | (speeds["from_node"] == "")) & group_is_kept]
    return kept if len(kept) else None
