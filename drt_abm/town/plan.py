"""Lay out the built-in town's main roads, parks and zones, in metres east and north.

An old town of rings and radials lies west of a river, and a new town on a turned grid lies east of it.
Roads are smooth curves through their points, and meet only at the points that they share.
"""

import itertools
import math
from enum import Enum

Point = tuple[int, int]


class Road(Enum):
    """Each street is of one of these kinds."""

    BRIDGE = "bridge"
    ARTERIAL = "arterial"
    COLLECTOR = "collector"
    SIDE = "side street"
    FRINGE = "lane along the town's edge, parts of which are left unbuilt"
    CLOSE = "dead end"


SPEED_KMH = {
    Road.BRIDGE: 60,
    Road.ARTERIAL: 60,
    Road.COLLECTOR: 45,
    Road.SIDE: 30,
    Road.FRINGE: 30,
    Road.CLOSE: 20,
}

MARKET: Point = (2180, 2860)
STATION: Point = (5720, 3020)
GRID_AXIS = (0.9507, 0.3102)
"""This is the unit vector along the new town's avenues."""

# fmt: off
RIVER = [(3900, 5820), (4010, 4580), (3750, 3590), (3790, 2810), (4090, 2130), (4320, 1460), (4110, 0)]

ROADS: list[tuple[Road, list[Point]]] = [
    # The two banks, and the three bridges.
    (Road.COLLECTOR, [(3620, 5100), (3790, 4520), (3540, 3740), (3560, 2660), (3870, 2030), (4090, 1400),
                      (3910, 750)]),
    (Road.COLLECTOR, [(4240, 4680), (3980, 3540), (4140, 2500), (4540, 1540), (4500, 830)]),
    (Road.BRIDGE, [(3790, 4520), (4240, 4680)]),
    (Road.BRIDGE, [(3560, 2660), (4140, 2500)]),
    (Road.BRIDGE, [(4090, 1400), (4540, 1540)]),
    # The old town: two rings, the radials and the edge.
    (Road.COLLECTOR, [(2660, 2810), (2500, 3260), (2060, 3370), (1710, 3020), (1790, 2530), (2320, 2380),
                      (2660, 2810)]),
    (Road.ARTERIAL, [(3540, 3740), (2960, 3980), (1920, 4180), (1060, 3460), (1120, 2030), (1820, 1560),
                     (2760, 1620), (3870, 2030)]),
    (Road.ARTERIAL, [(2660, 2810), (3120, 2790), (3560, 2660)]),
    (Road.ARTERIAL, [(2500, 3260), (2960, 3980), (3330, 4340), (3790, 4520)]),
    (Road.ARTERIAL, [(2060, 3370), (1920, 4180), (1980, 4660), (1790, 5150), (1660, 5410)]),
    (Road.ARTERIAL, [(1710, 3020), (1060, 3460), (400, 3660), (60, 3850)]),
    (Road.ARTERIAL, [(1790, 2530), (1120, 2030), (640, 1460), (400, 1280)]),
    (Road.ARTERIAL, [(2320, 2380), (2760, 1620), (2860, 1040), (2790, 500), (2850, 190)]),
    (Road.ARTERIAL, [(2760, 1620), (3430, 1330), (4090, 1400)]),
    (Road.COLLECTOR, [(2660, 2810), MARKET, (1710, 3020)]),
    (Road.COLLECTOR, [(2060, 3370), MARKET, (2320, 2380)]),
    (Road.FRINGE, [(3620, 5100), (3070, 5220), (2500, 4970), (1790, 5150), (1230, 4800), (940, 4210),
                   (400, 3660), (270, 2960), (540, 2290), (640, 1460), (1250, 1090), (1980, 920),
                   (2790, 500), (3380, 670), (3910, 750)]),
    # The new town: avenues, cross streets and the edge.
    (Road.ARTERIAL, [(4140, 2500), (4730, 2690), STATION, (6710, 3340), (7700, 3660), (8090, 3790)]),
    (Road.ARTERIAL, [(4240, 4680), (5090, 4960), (6080, 5250)]),
    (Road.COLLECTOR, [(3980, 3540), (4410, 3680), (5400, 4000), (6390, 4330), (7180, 4590)]),
    (Road.ARTERIAL, [(4540, 1540), (5050, 1710), (6040, 2030), (7030, 2350), (7820, 2610)]),
    (Road.COLLECTOR, [(5340, 840), (5050, 1710), (4730, 2690), (4410, 3680), (4240, 4680)]),
    (Road.ARTERIAL, [(6530, 540), (6400, 950), (6040, 2030), STATION, (5400, 4000), (5090, 4960),
                     (4960, 5350)]),
    (Road.ARTERIAL, [(7290, 1560), (7030, 2350), (6710, 3340), (6390, 4330), (6080, 5250)]),
    (Road.FRINGE, [(6080, 5250), (6740, 5130), (7180, 4590), (7490, 4210), (7700, 3660), (7920, 3170),
                   (7820, 2610), (7730, 1960), (7290, 1560), (6920, 1120), (6400, 950), (5880, 710),
                   (5340, 840), (4890, 690), (4500, 830)]),
]

PARKS = [((2910, 3330), 0.30), ((1510, 1980), 0.36), ((6190, 3690), 0.60), ((5450, 1600), 0.32),
         ((1400, 3000), 0.22), ((4680, 4320), 0.25)]
"""Each item is a point in a park, and the most that the park may cover in square kilometres."""

WEST_ZONES = {"Old Town": MARKET, "Highfield": (2700, 4520), "Westgate": (940, 3540),
              "Millbrook": (1250, 1720), "Southbank": (3220, 1350)}
EAST_ZONES = {"Station Quarter": (5410, 2860), "Northpark": (5100, 4370), "Lakeside": (6860, 4060),
              "Eastfield": (7070, 2290), "Foundry": (5410, 1350)}
# fmt: on


def is_east(place: tuple[float, float]) -> bool:
    """Return whether a place is on the new town's side of the river."""
    x, y = place
    (x0, y0), (x1, y1) = next(pair for pair in itertools.pairwise(RIVER) if y >= pair[1][1])
    return x > x0 + (x1 - x0) * (y - y0) / (y1 - y0)


def to_centre_m(place: tuple[float, float]) -> float:
    """Return the distance to the market or the station, whichever is on the same bank."""
    return math.dist(place, STATION if is_east(place) else MARKET)
