"""Make a scenario from tables, and save one as a folder."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
import tomli_w

from drt_abm.errors import InputError
from drt_abm.files import whole_folder
from drt_abm.roads.network import Network
from drt_abm.scenario import hourly_speeds
from drt_abm.scenario.files import demand_tables, fleet_tables, network_tables, zone_tables
from drt_abm.scenario.files.columns import ENDS, LATER_COLUMNS, TABLES, note_unknown_columns
from drt_abm.scenario.files.graph import graph_tables
from drt_abm.scenario.files.population_tables import check_population
from drt_abm.scenario.files.shapes import write_features
from drt_abm.scenario.files.timetable_tables import check_timetable, transit_from_frames, write_timetable
from drt_abm.scenario.projection import shapes_to_lonlat, to_lonlat
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import check_settings
from drt_abm.tables import Table, write_csv

if TYPE_CHECKING:  # NetworkX is slow to import, and only those who bring a graph need it.
    import networkx as nx

FORMAT_VERSION = 1
_DEFAULTS = {"stop_only": False, "party_size": 1, "wheelchairs": 0, "no_show": False}


def make_scenario(
    *,
    nodes: pd.DataFrame | None = None,
    links: pd.DataFrame | None = None,
    graph: "nx.Graph | None" = None,
    stops: pd.DataFrame | None = None,
    profile: pd.DataFrame | None = None,
    od: pd.DataFrame | None = None,
    requests: pd.DataFrame | None = None,
    fleet: pd.DataFrame | None = None,
    incidents: pd.DataFrame | None = None,
    depots: pd.DataFrame | None = None,
    speeds: pd.DataFrame | None = None,
    population: pd.DataFrame | None = None,
    zones: pd.DataFrame | None = None,
    transit: Mapping[str, pd.DataFrame] | None = None,
    name: str = "scenario",
    settings: Mapping[str, Any] | None = None,
    generated: str = "",
) -> Scenario:
    """Make a scenario from DataFrames, and check them as the files of a scenario folder are checked.

    Each DataFrame has the columns of the file of its name. The roads are either `nodes` and `links`, or a
    `graph`. The demand is at least one of `stops`, `requests` and `population`.

    Args:
        nodes: The nodes of the roads, with their places as `lon` and `lat`, or as `x` and `y` in metres.
            Every other table must give its places in the same way.
        links: A row for each direction of each road.
        graph: A NetworkX graph, such as one from OSMnx, in place of `nodes` and `links`.
        stops: The stops, with their daily boardings.
        profile: Each hour's share of the daily counts, for each day type.
        od: The trips between the zones of the stops.
        requests: Requests to replay. If they are given, none are generated.
        fleet: A row for each shuttle, or for each shift of one.
        incidents: The times at which links are slowed or closed.
        depots: The chargers at the fleet's start nodes.
        speeds: The links' speeds by hour.
        population: The residents and jobs of each place.
        zones: A row for each polygon, outside place or stop of a service zone. It has the properties of
            `zones.geojson`, and a `geometry` of shapely shapes or WKT.
        transit: The fixed routes, as the tables of the `transit/` folder by name: `stops`, `routes`, `trips`
            and `stop_times`.
        name: The name that reports and messages show.
        settings: The scenario's own settings by name, as `scenario.toml` would give them.
        generated: What is generated rather than observed, such as "requests", so that reports can say so.

    Returns:
        The checked scenario.

    Raises:
        InputError: If the roads or the demand are missing, or a table or a setting has a fault.
    """
    notes: list[str] = []
    if graph is not None and nodes is None and links is None:
        nodes, links, notes = graph_tables(graph)
    elif graph is not None or nodes is None or links is None:
        raise InputError("make_scenario: give either both nodes and links, or a graph.")
    frames = {
        "nodes": nodes,
        "links": links,
        "stops": stops,
        "profile": profile,
        "od": od,
        "requests": requests,
        "fleet": fleet,
        "incidents": incidents,
        "depots": depots,
        "speeds": speeds,
        "population": population,
        "zones": zones,
    }
    tables = {kind: Table.from_frame(frame, kind) for kind, frame in frames.items() if frame is not None}
    checked = check_settings(settings or {}, "settings")
    return build_scenario(
        tables,
        "make_scenario",
        str(name),
        checked,
        str(generated),
        notes,
        transit=transit_from_frames(transit),
    )


def build_scenario(
    tables: Mapping[str, Table],
    source: str,
    name: str,
    settings: dict[str, Any],
    generated: str,
    notes: Iterable[str] = (),
    transit: Mapping[str, Table] | None = None,
) -> Scenario:
    """Check each table, and the tables against each other, and return them as a scenario."""
    nodes = network_tables.check_nodes(tables["nodes"])
    frames = {"nodes": nodes.frame, "links": network_tables.check_links(tables["links"], nodes)}
    if "requests" not in tables and "population" not in tables:
        if "stops" not in tables:
            raise InputError(
                f"{source}: there is no demand. Add stops (stops.csv) with their boardings, requests "
                "(requests.csv) or residents (population.csv). drt-abm import --trips N can generate some."
            )
        if not len(tables["stops"]):
            raise InputError(f"{tables['stops'].source}: there are no rows. Add stops, or give requests.")
    checks: dict[str, Callable[[Table], pd.DataFrame]] = {
        "stops": lambda table: demand_tables.check_stops(table, nodes),
        "profile": demand_tables.check_profile,
        "od": lambda table: demand_tables.check_od(table, frames.get("stops")),
        "requests": lambda table: demand_tables.check_requests(table, nodes),
        "fleet": lambda table: fleet_tables.check_fleet(table, nodes),
        "incidents": lambda table: network_tables.check_incidents(table, nodes, frames["links"]),
        "depots": lambda table: fleet_tables.check_depots(table, nodes, frames.get("fleet")),
        "speeds": lambda table: hourly_speeds.check_speeds(table, nodes, frames["links"]),
        "population": lambda table: check_population(table, nodes),
        "zones": lambda table: zone_tables.check_zones(
            table, nodes.crs, Network(nodes.frame, frames["links"]).lines
        ),
    }
    for kind, check in checks.items():
        if kind in tables:
            frame = check(tables[kind])
            unused = [name for name in LATER_COLUMNS.get(kind, []) if _has_only_defaults(frame[name])]
            frames[kind] = frame.drop(columns=unused)
    if "fleet" in tables:
        zone_tables.check_fleet_zones(tables["fleet"], frames.get("zones"))
    for kind, table in tables.items():
        note_unknown_columns(kind, table)
    timetable = check_timetable(transit, nodes.crs) if transit else None
    transit_frames = {f"transit/{kind}": getattr(timetable, kind) for kind in transit or {}}
    checked = [*tables.values(), *(transit or {}).values()]
    return Scenario(
        name=name,
        settings=settings,
        crs=nodes.crs,
        generated=generated,
        fingerprint=_fingerprint(frames | transit_frames, settings, nodes.crs),
        notes=(*notes, *(note for table in checked for note in table.notes)),
        transit=timetable,
        warnings=tuple(warning for table in checked for warning in table.warnings),
        **frames,
    )


def _has_only_defaults(column: pd.Series) -> bool:
    """Return whether every cell of a column is empty or has its default."""
    return bool((column.isna() | (column == _DEFAULTS.get(str(column.name), ""))).all())


def _fingerprint(frames: Mapping[str, pd.DataFrame], settings: Mapping[str, Any], crs: str | None) -> str:
    """Return a hash of the tables, settings and projection, with numbers rounded to six decimals."""
    digest = hashlib.sha256(json.dumps([settings, crs], sort_keys=True).encode())

    def add(numbers: Any) -> None:
        rounded = np.asarray(numbers, dtype=float).round(6) + 0.0  # Adding 0 turns -0 into 0.
        digest.update(np.where(np.isnan(rounded), -np.inf, rounded).astype("<f8").tobytes())

    for kind, frame in frames.items():
        for name, column in frame.items():
            digest.update(f"\0{kind}.{name}:{len(column)}\0".encode())
            if kind != "profile" and name == "geometry":
                add(shapely.get_num_coordinates(column.to_numpy()))
                add(shapely.get_coordinates(column.to_numpy()))
            elif column.dtype.kind == "O":
                digest.update("\0".join(column.tolist()).encode(errors="replace"))
            else:
                add(column)
    return digest.hexdigest()[:16]


def _as_saved(scenario: Scenario, kind: str) -> pd.DataFrame:
    """Return a table as its file has it: with places as they were given, and no column that says nothing."""
    frame = getattr(scenario, kind).copy()
    crs = scenario.crs
    for prefix in ("", *(f"{end}_" for end in ENDS)):
        x, y = f"{prefix}x", f"{prefix}y"
        if kind not in ("nodes", "stops", "requests", "population") or x not in frame:
            continue
        if prefix:
            frame.loc[frame[f"{prefix}node"] != "", [x, y]] = np.nan
        if crs:
            frame[x], frame[y] = to_lonlat(crs, frame[x], frame[y])
            frame = frame.rename(columns={x: f"{prefix}lon", y: f"{prefix}lat"})
    if kind in ("links", "population"):
        lines = frame["geometry"].to_numpy()
        if crs:
            lines = shapes_to_lonlat(crs, lines)
        frame["geometry"] = shapely.to_wkt(lines, rounding_precision=7 if crs else -1)
    for name, column in list(frame.items()):
        if (
            len(frame)
            and _has_only_defaults(column)
            and kind != "profile"
            and (kind, name) != ("speeds", "hour")
        ):
            del frame[name]
        elif column.dtype.kind == "f" and (column.dropna() % 1 == 0).all():
            frame[name] = column.astype("Int64")
    return frame


def write_scenario(scenario: Scenario, folder: Path) -> None:
    """Write the scenario's files into a folder that exists."""
    for kind in TABLES:
        if kind == "zones" and scenario.zones is not None:
            write_features(scenario.zones, scenario.crs, folder / "zones.geojson")
        elif getattr(scenario, kind) is not None:
            write_csv(_as_saved(scenario, kind), folder / f"{kind}.csv")
    if scenario.transit is not None:
        write_timetable(scenario.transit, scenario.crs, folder)
    config = {"name": scenario.name, "format_version": FORMAT_VERSION}
    config |= {"generated": scenario.generated} if scenario.generated else {}
    (folder / "scenario.toml").write_bytes(tomli_w.dumps(config | scenario.settings).encode())


def save_scenario(scenario: Scenario, folder: str | PathLike[str]) -> None:
    """Write a scenario as a folder that `load_scenario` reads, whole or not at all.

    Args:
        scenario: The scenario to save.
        folder: The folder to write, which must be new or empty.

    Raises:
        InputError: If the folder has files in it, or cannot be written.
    """
    with whole_folder(Path(folder)) as draft:
        write_scenario(scenario, draft)
