"""Check the table of residents and jobs, and find the groups of residents in it."""

import math
import re
import unicodedata

import numpy as np
import pandas as pd
import shapely

from drt_abm.errors import InputError
from drt_abm.scenario.files.columns import is_known
from drt_abm.scenario.files.demand_tables import MAX_COUNT
from drt_abm.scenario.files.network_tables import Nodes, read_places
from drt_abm.scenario.files.shapes import POLYGONS, in_metres, read_shapes
from drt_abm.tables import Table, values

OWN_COLUMNS = ("x", "y", "population", "jobs", "geometry")
"""These columns of `Scenario.population` are not groups of residents."""
MOST_CLASSES = 30
_LABEL_HEADER = re.compile(
    r"(?:^|[\W_])(?:f?id|geoid\d*|code|district|ward|county|tract|zone|taz|class|type)$"
)
_PERCENTAGE_HEADER = re.compile(r"%|pct|percent")
_ROUNDING = 0.5


def read_group(table: Table, header: str, population: np.ndarray) -> np.ndarray | None:
    """Read a column as counts of residents or as classes of places, and return None if it is neither.

    Shares and percentages of the residents become counts.
    """
    texts = np.array(
        [unicodedata.normalize("NFC", text) for text in table.text(header, required=False)], object
    )
    blank = np.array([values.tidy(text) in values.BLANKS for text in texts], bool)
    has_percent_signs = all(text.endswith("%") for text in texts[~blank])
    bare = np.array([text.removesuffix("%") for text in texts], object)
    numbers = (Table("", {header: bare}, table.rows) if has_percent_signs else table).plain_numbers(header)
    if blank.all():
        return None
    are_numbers = not np.isnan(numbers[~blank]).any()
    if not are_numbers or _LABEL_HEADER.search(header.lower()):
        classes = len(set(texts[~blank]))
        is_a_name = classes == len(texts) and classes > 10
        is_a_count_with_a_typo = not are_numbers and (~np.isnan(numbers)).sum() > len(texts) / 2
        if not 1 < classes <= MOST_CLASSES or is_a_name or is_a_count_with_a_typo or blank.mean() > 0.5:
            return None
        # A class that is a number gets its header in front, so that it is never read back as a count.
        return np.array([f"{header} {text}" if are_numbers and text else text for text in texts], object)
    numbers = np.nan_to_num(numbers)
    if has_percent_signs or (_PERCENTAGE_HEADER.search(header.lower()) and 1 < numbers.max() <= 100):
        numbers = numbers / 100 * population
    elif numbers.max() <= 1 < population.max() and ((numbers % 1).any() or "share" in header.lower()):
        numbers = numbers * population
    fits = numbers.any() and (numbers >= 0).all() and (numbers <= population + _ROUNDING).all()
    return numbers.round(6) if fits else None


def check_population(table: Table, nodes: Nodes) -> pd.DataFrame:
    """Check population.csv, and return it as `Scenario.population` has it."""
    population = table.numbers("population", None, 0, MAX_COUNT)
    if not population.any():
        raise InputError(f"{table.source}: nobody lives in any of its places. Fill in the column population.")
    areas = read_shapes(table)
    drawn = ~shapely.is_missing(areas)
    not_an_area = drawn & ~(np.isin(shapely.get_type_id(areas), POLYGONS) & (shapely.area(areas) > 0))
    table.refuse(not_an_area, "geometry", "{} is not a polygon", "Give a polygon, or leave it empty.")
    areas = in_metres(table, areas, nodes.crs)
    if drawn.all() and not any(map(table.has, ("lon", "lat", "x", "y"))):
        x, y = shapely.get_coordinates(shapely.point_on_surface(areas)).T
    else:
        x, y = read_places(table, nodes.crs)
    columns = {
        "x": x,
        "y": y,
        "population": population,
        "jobs": table.numbers("jobs", math.nan, 0, MAX_COUNT),
    }
    others = [header for header in table.cells if not is_known("population", header)]
    groups = {header: read_group(table, header, population) for header in others}
    if unused := [header for header, group in groups.items() if group is None]:
        table.notes.append(
            f"{table.source}: columns not used, as they are neither counts of residents nor up to "
            f"{MOST_CLASSES} classes of places: {', '.join(unused)}."
        )
    columns |= {header: group for header, group in groups.items() if group is not None}
    return pd.DataFrame(columns | {"geometry": areas})
