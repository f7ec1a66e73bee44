"""The roads as the kernels see them: link times by hour, incidents, and room for searches.

A *layer* is one time for each link, without incidents. Each hour of the day is planned on one layer, and hours
with the same traffic share it. Two more layers are not hours: `FLOOR` and `SHORTEST`.
"""

import numpy as np

from drt_abm.engine.jit.compiled import Records, record
from drt_abm.engine.jit.structs import Struct, StructType, struct

FAR = 1 << 30
"""The travel time, about 12 days, that stands for "no way there" or "beyond the limit asked for"."""

TABLE, SEARCH, BOUNDED = range(3)
BACKWARD, FORWARD = range(2)

FLOOR = 0
"""The least time that each link ever takes. No drive is quicker, so this layer serves as a bound."""
SHORTEST = 1
"""Lengths in decimetres in place of times, for vans that must watch their range."""
FIRST_HOURLY = 2

# `BOUNDED` routing keeps searches open around a request's two ends. Even slots run backward. The four slots
# come in three banks, so that the floor and two hours that follow one another do not displace each other.
TO_ORIGIN, FROM_ORIGIN, TO_DESTINATION, FROM_DESTINATION = range(4)
BANK_SLOTS = 4
ONE_OFF = 3 * BANK_SLOTS
DETOUR = ONE_OFF + 1

LAYER = record(
    "key",  # a hash of the planned times, which tells whether something that was worked out still holds
    "has_forward_rows",  # whether the times from a request's ends have rows of their own
)
ROW_TABLE = record(
    "key",  # the layer's, or another for rows from a root that differ from those to it
    "index_row",  # of `Roads.row_index`
)
HOUR = record(
    "layer",
    "lasts",  # hours from the start of this one until another layer applies; 0 if none ever does
)
LINK = record(
    planned="i4",  # the time that the dispatcher expects
    actual="i4",  # the time that driving takes, before jitter
    speed_kmh="f8",  # the speed that jitter varies
    multiplier="f8",
)
ACCESS = record(place="i4", tail="i4", head="i4", from_tail="i4", to_head="i4")
"""The nodes by which a place is reached and left, and the planned times between them and the place."""
INCIDENT = record("start", "end", "time", speed_kmh="f8")
"""`time` is the link's while the incident lasts. A speed of 0 closes the link."""
DRIVE = record("origin", "destination", "leave", "version", "time")
ARC = record(node="i4", time="i4")
VERTEX = record(parent="i4", position="i4", arrival="i4")
"""Of the hierarchy. Its position follows its ancestors', and `arrival` is the vertex at which a node's links end."""
NO_PARENT = -1
EDGE = record(lower="i4", upper="i4", time="i4")
SEARCH_STATE = record("root", "layer", "goal", "heap_size", "touched")
STEP = record(link="i4", place="i4")
"""One step of a path: along `link`, or part of it, to `place`."""


class RoadsType(StructType):
    pass


@struct(RoadsType)
class Roads(Struct):
    nodes: int
    places: Records
    length_m: np.ndarray
    stop_only: np.ndarray
    first_arc: np.ndarray
    """[direction, node]: where the node's arcs begin. An arc is a link as seen from one of its ends."""
    arc_link: np.ndarray
    """The link of each forward arc."""
    method: int
    as_printed: bool
    no_shortcuts: bool
    """Whether a trip by way of another place never takes less time. Algorithm 3 and stop-only nodes break this."""

    layers: Records
    hours: Records
    links: Records
    """[layer, link]"""
    access: Records
    """[layer, place]"""
    arcs: Records
    """[layer, direction, arc]: the node at the other end, and the planned time."""
    scaled_xy: np.ndarray
    """[layer, node]: coordinates, scaled so that a distance never exceeds the planned time. A*'s estimate."""

    incidents: Records
    """In order of link. Those of a link begin at `first_incident[link]`."""
    first_incident: np.ndarray
    heeds_speeds: bool
    """Whether plans allow for the speeds of incidents. They always allow for closures."""

    # What the dispatcher knows. It learns of an incident, and of when it will end, when it starts.
    known_at: int
    """When the roads last changed."""
    version: int
    """Counts the changes."""
    looks_ahead: bool
    """Whether each leg is timed for the hour in which it will be driven, rather than for the present one."""
    incidents_until: int
    """When the last of the known incidents ends."""
    faster_until: int
    """The same for those that may make a link quicker than usual."""

    # `TABLE` routing
    vertices: Records
    edges: Records
    """[layer, direction, edge], in order of the lower vertex's position."""
    first_edge: np.ndarray
    """[layer, direction, position]"""
    chain: np.ndarray
    fills_whole_rows: bool
    tables: Records
    """[layer, direction]"""
    rows: np.ndarray
    """[row, vertex]: the times to or from one root on one layer. Rows are filled when needed."""
    row_index: np.ndarray
    """[a table's `index_row`, root]: the row that was last filled for them."""
    row_owners: np.ndarray
    """By row: the table's key plus the root. The last item counts the rows filled so far."""

    drives: Records
    """Recent drives that met a change of traffic, by a hash. Each takes a whole route to work out."""

    ends: np.ndarray
    """The nodes by which the present request's origin and destination are reached and left."""
    searches: Records
    labels: np.ndarray
    """[slot, node]: the least time found so far between the node and the search's root."""
    heaps: np.ndarray
    touched: np.ndarray
    visited: np.ndarray
    """Scratch flags by node; all false between uses."""
    came_by: Records
    """By node: the link and the node by which the search for a detour reached it."""
    path: Records
    """The steps of the path that was found last, on one layer."""
    route: Records
    """The steps of the route that was found last, through the hours and around incidents."""
