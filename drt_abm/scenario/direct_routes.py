"""Find the quickest routes of many trips at once, at link times that the caller gives, and without a run."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from drt_abm.roads.network import Network

_MOST_LABELS = 2_000_000
"""At most this many node labels are held at once, over all the searches of a batch."""
_MOST_SEARCHES = 200
_INSTANT_S = 1e-9
"""This stands in for a time of 0, which a sparse graph could take for no link."""


class _Graph:
    """This sparse graph keeps the quickest link between each two nodes.

    Links leave a stop-only node from a copy of it that no link enters, so no route passes through it.
    """

    def __init__(self, network: Network, link_s: np.ndarray) -> None:
        self.size = len(network) + int(network.stop_only.sum())
        self.way_out = np.arange(len(network))
        self.way_out[network.stop_only] = np.arange(len(network), self.size)
        pairs = self.way_out[network.tail] * self.size + network.head
        by_time = np.argsort(link_s, kind="stable")
        self._pairs, quickest = np.unique(pairs[by_time], return_index=True)
        self._links = by_time[quickest]
        ends = tuple(end.astype(np.int32) for end in np.divmod(self._pairs, self.size))
        self._times = csr_array((link_s[self._links] + _INSTANT_S, ends), shape=(self.size, self.size))

    def search(
        self, starts: np.ndarray, goals: np.ndarray, limit_s: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return whether each trip has a route within the limit, and the trip and link of each step of the routes."""
        roots, root_of = np.unique(starts, return_inverse=True)
        times, before = dijkstra(self._times, indices=roots, limit=limit_s, return_predecessors=True)
        found = np.isfinite(times[root_of, goals])
        trips = np.flatnonzero(found)
        at = goals[found]
        steps = [np.zeros((2, 0), np.int64)]
        while (under_way := at != starts[trips]).any():
            trips = trips[under_way]
            at = at[under_way]
            previous = before[root_of[trips], at].astype(np.int64)
            steps.append(np.stack([trips, self._links[self._pairs.searchsorted(previous * self.size + at)]]))
            at = previous
        step_trips, step_links = np.hstack(steps)
        return found, step_trips, step_links


def _whole_links(
    graph: _Graph, starts: np.ndarray, goals: np.ndarray, likely_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Do as `_Graph.search` does, for any number of trips.

    A search first stops at `likely_s`, which saves most of it.
    """
    farthest_s = np.zeros(graph.size)
    np.maximum.at(farthest_s, starts, likely_s)
    pending = np.lexsort((starts, farthest_s[starts]))
    batch_size = int(np.clip(_MOST_LABELS // graph.size, 1, _MOST_SEARCHES))
    found = np.zeros(len(starts), bool)
    steps = [np.zeros((2, 0), np.int64)]
    for widening in (1, 2, np.inf):
        first_of_start = np.flatnonzero(np.diff(starts[pending], prepend=-1))
        for batch in np.split(pending, first_of_start[batch_size::batch_size]) if len(pending) else []:
            limit_s = widening * (likely_s[batch].max() + 1)
            found[batch], trips, links = graph.search(starts[batch], goals[batch], limit_s)
            steps.append(np.stack([batch[trips], links]))
        pending = pending[~found[pending]]
    step_trips, step_links = np.hstack(steps)
    return found, step_trips, step_links


def direct_routes(
    network: Network, origins: np.ndarray, destinations: np.ndarray, link_s: np.ndarray
) -> csr_array:
    """Return, by [trip, link], the share of the link that the trip's quickest route drives.

    A trip with no route drives none.

    `origins` and `destinations` are records of `roads.places.PLACE`.
    """
    graph = _Graph(network, link_s)
    starts_on_link, ends_on_link = origins["link"] >= 0, destinations["link"] >= 0
    along_one_link = (
        starts_on_link
        & (origins["link"] == destinations["link"])
        & (origins["share"] <= destinations["share"])
    )
    goals = destinations["tail"].astype(np.int64)
    no_whole_link = along_one_link | (origins["head"] == goals)
    starts = np.where(no_whole_link, goals, graph.way_out[origins["head"]])
    straight_m = np.hypot(origins["x"] - destinations["x"], origins["y"] - destinations["y"])
    usual_s_per_m = link_s.sum() / max(network.length_m.sum(), 1)
    found, trips, links = _whole_links(graph, starts, goals, 1.5 * straight_m * usual_s_per_m)

    first = np.flatnonzero(found & starts_on_link)
    last = np.flatnonzero(found & ends_on_link & ~along_one_link)
    leaves_first_at = np.where(along_one_link, destinations["share"], 1)
    shares = np.r_[
        np.ones(len(trips)), (leaves_first_at - origins["share"])[first], destinations["share"][last]
    ]
    rows = np.r_[trips, first, last]
    columns = np.r_[links, origins["link"][first], destinations["link"][last]]
    return csr_array((shares, (rows, columns)), shape=(len(origins), len(link_s)))
