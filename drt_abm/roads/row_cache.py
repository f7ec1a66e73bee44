"""The rows of travel times that `TABLE` routing has filled. Runs on one network share them, as in a sweep."""

import threading
from collections import OrderedDict

import numpy as np

_BYTES = 256_000_000
_FEWEST_ROWS = 64
_MOST_LAYERS = 64
_MOST_NETWORKS = 2


class RowCache:
    """Memory is used only as rows are filled."""

    def __init__(self, nodes: int) -> None:
        capacity = min(max(_BYTES // (4 * max(nodes, 1)), _FEWEST_ROWS), _MOST_LAYERS * nodes)
        self.rows = np.empty((capacity, nodes), np.int32)
        self.index = np.zeros((_MOST_LAYERS, nodes), np.int32)
        self.owners = np.zeros(capacity + 1, np.int64)
        self._index_rows: OrderedDict[int, int] = OrderedDict()

    def index_row(self, key: int) -> int:
        """The row of `index` for a layer. Two layers that share one lose speed only, since rows name their owners."""
        with _lock:
            if key in self._index_rows:
                self._index_rows.move_to_end(key)
            elif len(self._index_rows) < _MOST_LAYERS:
                self._index_rows[key] = len(self._index_rows)
            else:
                self._index_rows[key] = self._index_rows.popitem(last=False)[1]
            return self._index_rows[key]


_lock = threading.Lock()
_caches: OrderedDict[int, RowCache] = OrderedDict()


def cache_for(nodes: int) -> RowCache:
    """Networks of one size can share a cache, because a layer's key covers the network's shape."""
    with _lock:
        cache = _caches[nodes] = _caches.pop(nodes) if nodes in _caches else RowCache(nodes)
        while len(_caches) > _MOST_NETWORKS:
            _caches.popitem(last=False)
        return cache
