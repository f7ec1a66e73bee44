"""Runs on one network share the rows of travel times that `TABLE` routing has filled, as in a sweep.

The rows belong to the process and not to a `ScenarioCache`. They are large, so their memory is bounded however many
scenarios are open, and scenarios that differ only in demand or fleet use the same rows.
"""

import threading
from collections import OrderedDict
from functools import lru_cache

import numpy as np

_BYTES = 256_000_000
_FEWEST_ROWS = 64
_MOST_LAYERS = 64
_MOST_NETWORKS = 2


class RowCache:
    """This has room for `capacity` rows of times. Memory is used only as rows are filled."""

    def __init__(self, nodes: int, capacity: int) -> None:
        self.rows = np.empty((capacity, nodes), np.int32)
        self.index = np.zeros((_MOST_LAYERS, nodes), np.int32)
        self.owners = np.zeros(capacity + 1, np.int64)
        self._index_rows: OrderedDict[int, int] = OrderedDict()

    def index_row(self, key: int) -> int:
        """Return the row of `index` for a layer's key.

        Two layers that share one lose speed only, since rows name their owners.
        """
        with _lock:
            if key in self._index_rows:
                self._index_rows.move_to_end(key)
            elif len(self._index_rows) < _MOST_LAYERS:
                self._index_rows[key] = len(self._index_rows)
            else:
                self._index_rows[key] = self._index_rows.popitem(last=False)[1]
            return self._index_rows[key]


_lock = threading.Lock()
_shared_cache = lru_cache(maxsize=_MOST_NETWORKS)(RowCache)


def cache_for(nodes: int) -> RowCache:
    """Return the cache for networks of this size. They can share it, as a layer's key covers the network's shape."""
    rows_that_fit = _BYTES // (4 * max(nodes, 1))
    return _shared_cache(nodes, min(max(rows_that_fit, _FEWEST_ROWS), _MOST_LAYERS * nodes))
