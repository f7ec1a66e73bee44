"""Check speeds.csv, and give each link its speed in each hour."""

import math
import re
from unicodedata import normalize

import numpy as np
import pandas as pd

from drt_abm.engine.clock import MS
from drt_abm.errors import InputError
from drt_abm.roads.network import Network
from drt_abm.scenario.files.demand_tables import read_hours
from drt_abm.scenario.files.network_tables import MAX_SPEED_KMH, MIN_SPEED_KMH, Nodes, refuse_missing_links
from drt_abm.scenario.scenario import Scenario
from drt_abm.settings import Settings
from drt_abm.tables import Table, header_key

LOWEST_FACTOR, HIGHEST_FACTOR = 0.01, 10
_ROAD_HEADER = re.compile(r"(from|to|u|v|link|edge|node|road|highway|class|group|area|zone)(id|class|type)?")


def check_speeds(table: Table, nodes: Nodes, links: pd.DataFrame) -> pd.DataFrame:
    """Check the table of speeds by hour against the network, and return it as `Scenario.speeds` has it."""
    table.require("hour")  # Its cells may be empty, but a misnamed column must not mean "all day".
    if not len(table):
        raise InputError(f"{table.source}: there are no rows. Add speeds, or remove this table.")
    speeds = pd.DataFrame(
        {"hour": read_hours(table, math.nan), **_link_columns(table, nodes, links), **_speed_columns(table)}
    )
    table.refuse(
        speeds.duplicated(["hour", "from_node", "to_node", "speed_group"]).to_numpy(),
        "hour",
        "an earlier row already gives these links a speed for this hour",
        "Keep one of the two rows.",
    )
    return speeds


def _link_columns(table: Table, nodes: Nodes, links: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the columns that say which links each row is for."""
    if not any(map(table.has, ("from_node", "to_node", "speed_group"))):
        for header in [*table.cells, *table.unread]:
            if _ROAD_HEADER.fullmatch(header_key(header)):
                raise InputError(
                    f"{table.source}: the column '{header}' is not read, so these speeds would hold on every "
                    "link. Name the links with from_node and to_node, or with speed_group."
                )
    tails, heads = (nodes.find(table, name, required=False)[0] for name in ("from_node", "to_node"))
    groups = table.text("speed_group", required=False)
    remedy = "Give both ends of a link, or neither."
    table.refuse((tails == "") & (heads != ""), "to_node", "{} has no from_node", remedy)
    table.refuse((tails != "") & (heads == ""), "from_node", "{} has no to_node", remedy)
    table.refuse(
        (tails != "") & (groups != ""), "speed_group", "{} is given beside a link", "Give one or the other."
    )
    refuse_missing_links(table, tails, heads, links)
    known = {"", *links.get("speed_group", [])}
    # macOS may store an accent or a Hangul syllable in parts, which looks the same.
    as_in_links = {normalize("NFC", name): name for name in sorted(known)}
    groups = np.array(
        [name if name in known else as_in_links.get(normalize("NFC", name), name) for name in groups], object
    )
    table.refuse(
        np.array([group not in known for group in groups], bool),
        "speed_group",
        "no link is in the group {}",
        "Give links.csv a column speed_group with the same names.",
    )
    return {"from_node": tails, "to_node": heads, "speed_group": groups}


def _speed_columns(table: Table) -> dict[str, np.ndarray]:
    """Return the columns of speed, of which each row must fill exactly one."""
    if not table.has("speed_kmh") and not table.has("speed_factor"):
        raise InputError(
            f"{table.source}: there is no column speed_kmh or speed_factor. Add or rename a column, and check "
            f"its unit; the file has {', '.join([*table.cells, *table.unread][:30])}."
        )
    speed = table.numbers("speed_kmh", math.nan, 0, MAX_SPEED_KMH)
    factor = table.numbers("speed_factor", math.nan, 0)
    to_close = "To close a link, use incidents.csv."
    table.refuse(speed < MIN_SPEED_KMH, "speed_kmh", "{} is too slow to drive", to_close)
    table.refuse(factor < LOWEST_FACTOR, "speed_factor", "{} is too slow to drive", to_close)
    table.refuse(
        factor > HIGHEST_FACTOR,
        "speed_factor",
        f"{{}} is over {HIGHEST_FACTOR} times the free-flow speed",
        "It is not a percentage: write 0.6 for 60%.",
    )
    table.refuse(
        np.isnan(speed) == np.isnan(factor),
        None,
        "a row needs exactly one of speed_kmh and speed_factor",
        "Give one, and leave the other empty.",
    )
    return {"speed_kmh": speed, "speed_factor": factor}


def given_speed_factors(scenario: Scenario, network: Network, settings: Settings) -> np.ndarray | None:
    """Return each link's speed over its free-flow speed, by [hour, link], with NaN where none is given.

    The free-flow speed is that of links.csv, so the setting `speed_factor` is still to be applied. A row for one
    link outranks one for its group, which outranks one for all links. Among those, an hour outranks all day.
    """
    if scenario.speeds is None:
        return None
    speeds = scenario.speeds.reset_index(names="row")
    links = scenario.links
    hours_taken = network.free_flow_ms(settings.default_speed_kmh) / (3600 * MS)
    has_speed = (hours_taken > 0) & (network.length_m > 0)
    free_flow_kmh = np.divide(
        network.length_m / 1000, hours_taken, out=np.full(len(links), np.nan), where=has_speed
    )
    for_link, for_group = speeds["from_node"] != "", speeds["speed_group"] != ""
    scopes = [
        (speeds[~for_link & ~for_group], ["speed_group"], links.assign(speed_group="")),
        (speeds[for_group], ["speed_group"], links),
        (speeds[for_link], ["from_node", "to_node"], links),
    ]
    ruling_row = np.full((24, len(links)), -1, np.int32)
    for rows, key, labelled in scopes:
        if len(rows):
            ruling_row = _overrule(ruling_row, rows, key, labelled)
    speed_kmh, factor = (np.append(speeds[name], np.nan) for name in ("speed_kmh", "speed_factor"))
    factors = factor[ruling_row]
    for hour, rows_of_hour in enumerate(ruling_row):
        in_kmh = ~np.isnan(speed_kmh[rows_of_hour])
        # A link without length or time has no speed to set, and keeps its time.
        factors[hour, in_kmh] = np.where(has_speed, speed_kmh[rows_of_hour] / free_flow_kmh, 1)[in_kmh]
    return factors


def _overrule(ruling_row: np.ndarray, rows: pd.DataFrame, key: list[str], links: pd.DataFrame) -> np.ndarray:
    """Lay these `rows` over `ruling_row`, which holds the row that counts for each hour and link."""
    named = pd.MultiIndex.from_frame(rows[key])
    distinct = named.unique()
    which = distinct.get_indexer(named)
    hour = rows["hour"].to_numpy()
    row = rows["row"].to_numpy()
    all_day = np.isnan(hour)
    by_name = np.full((24, len(distinct) + 1), -1, np.int32)  # The last column is for links not named.
    by_name[:, which[all_day]] = row[all_day]
    by_name[hour[~all_day].astype(int), which[~all_day]] = row[~all_day]
    by_link = by_name[:, distinct.get_indexer(pd.MultiIndex.from_frame(links[key]))]
    return np.where(by_link >= 0, by_link, ruling_row)
