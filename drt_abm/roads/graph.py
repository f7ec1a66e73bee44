"""The kernels see the roads as arrays: link times by hour, incidents, and room for searches.

A *layer* is one time for each link, without incidents. Each hour of the day is planned on one layer, and hours
with the same traffic share it. Two more layers are not hours: `FLOOR` and `SHORTEST`.
"""

import numpy as np

from drt_abm.engine.jit.compiled import Records, record
from drt_abm.engine.jit.structs import Struct, StructType, struct

FAR = 1 << 30
"""This travel time, about 12 days, stands for "no way there" or "beyond the limit asked for"."""

TABLE, SEARCH, BOUNDED = range(3)
BACKWARD, FORWARD = range(2)

FLOOR = 0
"""This layer holds the least time that each link ever takes. No drive is quicker, so it serves as a bound."""
SHORTEST = 1
"""This layer holds lengths in decimetres in place of times, for vans that must watch their range."""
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
"""This gives the nodes by which a place is reached and left, and the planned times between them and the place."""
INCIDENT = record("start", "end", "time", speed_kmh="f8")
"""`time` is the link's while the incident lasts. A speed of 0 closes the link."""
DRIVE = record("origin", "destination", "leave", "version", "time")
ARC = record(node="i4", time="i4")
VERTEX = record(parent="i4", position="i4", arrival="i4")
"""A vertex of the hierarchy has a position after its ancestors'. A node's incoming links end at vertex `arrival`."""
NO_PARENT = -1
EDGE = record(lower="i4", upper="i4", time="i4")
SEARCH_STATE = record("root", "layer", "goal", "heap_size", "touched")
STEP = record(link="i4", place="i4")
"""One step of a path leads along `link`, or part of it, to `place`."""


class RoadsType(StructType):
    """This is the numba type of `Roads`."""


@struct(RoadsType)
class Roads(Struct):
    """This struct holds all that the routing kernels read and write. `router.RoadRouter` fills it."""

    nodes: int
    places: Records
    length_m: np.ndarray
    stop_only: np.ndarray
    first_arc: np.ndarray
    """By [direction, node], this says where the node's arcs begin. An arc is a link as seen from one of its ends."""
    arc_link: np.ndarray
    """This is the link of each forward arc."""
    method: int
    as_printed: bool
    no_shortcuts: bool
    """This is true if no trip is quicker by way of another place. Algorithm 3 and stop-only nodes make it false."""

    layers: Records
    hours: Records
    links: Records
    """This holds a `LINK` for each [layer, link]."""
    access: Records
    """This holds an `ACCESS` for each [layer, place]."""
    arcs: Records
    """By [layer, direction, arc], this holds the node at the other end and the planned time."""
    scaled_xy: np.ndarray
    """By [layer, node], these coordinates for A* are scaled so that a distance never exceeds the planned time."""

    incidents: Records
    """These are in order of link. Those of a link begin at `first_incident[link]`."""
    first_incident: np.ndarray
    heeds_speeds: bool
    """This says whether plans allow for the speeds of incidents. They always allow for closures."""

    # What the dispatcher knows. It learns of an incident, and of when it will end, when it starts.
    known_at: int
    """The roads last changed at this time."""
    version: int
    """This counts the changes."""
    looks_ahead: bool
    """If this is true, each leg is timed for the hour in which it will be driven, and not for the present one."""
    incidents_until: int
    """The last of the known incidents ends at this time."""
    faster_until: int
    """The last of those that may make a link quicker than usual ends at this time."""

    # `TABLE` routing
    vertices: Records
    edges: Records
    """By [layer, direction, edge], these are in order of the lower vertex's position."""
    first_edge: np.ndarray
    """By [layer, direction, position], this says where a vertex's edges begin."""
    chain: np.ndarray
    fills_whole_rows: bool
    tables: Records
    """This holds a `ROW_TABLE` for each [layer, direction]."""
    rows: np.ndarray
    """By [row, vertex], these are the times to or from one root on one layer. Rows are filled when needed."""
    row_index: np.ndarray
    """By [a table's `index_row`, root], this is the row that was last filled for them."""
    row_owners: np.ndarray
    """By row, this is the table's key plus the root. The last item counts the rows filled so far."""

    drives: Records
    """This caches recent drives that met a change of traffic, by a hash. Each takes a whole route to work out."""

    ends: np.ndarray
    """The current request's origin and destination are reached and left by these nodes."""
    searches: Records
    labels: np.ndarray
    """By [slot, node], this is the least time found so far between the node and the search's root."""
    heaps: np.ndarray
    touched: np.ndarray
    visited: np.ndarray
    """These scratch flags, one for each node, are all false between uses."""
    came_by: Records
    """By node, this is the link and the node by which the search for a detour reached it."""
    path: Records
    """These are the steps of the path that was found last, on one layer."""
    route: Records
    """These are the steps of the route that was found last, through the hours and around incidents."""
