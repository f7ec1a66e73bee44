"""Routes run from node to node, and this module puts the bends of the roads back into them."""

from itertools import pairwise

import numpy as np
import shapely

from drt_abm.roads.network import Network


class RoadShapes:
    """This holds the line of every link that bends, by the places of its two ends."""

    def __init__(self, network: Network) -> None:
        bent = np.flatnonzero(shapely.get_num_coordinates(network.lines) > 2)
        # Of parallel links, the shortest comes last and so wins.
        bent = bent[np.argsort(-network.length_m[bent], kind="stable")]
        ends = np.hstack([network.xy[network.tail[bent]], network.xy[network.head[bent]]]).tolist()
        self._lines = dict(zip(map(tuple, ends), network.lines[bent], strict=True))

    def along(self, route: np.ndarray) -> np.ndarray:
        """Return a route with its bends. Parts of a link, to or from a dynamic node, stay straight."""
        if not self._lines:
            return route
        parts = [route[:1]]
        for start, end in pairwise(route.tolist()):
            line = self._lines.get((*start, *end))
            parts.append(np.array([end]) if line is None else shapely.get_coordinates(line)[1:])
        return np.concatenate(parts)
