"""A calibration gives speeds to groups of links. A group is a class of road within a square of the map."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from drt_abm.experiments.calibration.fit import Term
from drt_abm.roads.network import Network

_SMALLEST_SQUARE_M = 500
_MOST_SQUARES = 2000
_MOST_CLASSES = 30
_SPEED_BAND_KMH = 10
_IN_SQUARE = " in square "


def _numbered(*columns: np.ndarray) -> np.ndarray:
    """Give the same number to rows that are alike in all the columns."""
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def _classes(links: pd.DataFrame, free_flow_s: np.ndarray) -> np.ndarray:
    """Return each link's class of road.

    That is the user's own `speed_group` if there are few, and otherwise the free-flow speed as a round figure.
    """
    speed_kmh = 3.6 * links["length_m"].to_numpy() / np.maximum(free_flow_s, 1e-9)
    bands = np.rint(np.minimum(speed_kmh, 150) / _SPEED_BAND_KMH).astype(int) * _SPEED_BAND_KMH
    classes = np.array([f"{band} km/h" for band in bands], dtype=object)
    if "speed_group" not in links:
        return classes
    own = np.array([name.partition(_IN_SQUARE)[0] for name in links["speed_group"]], dtype=object)
    return np.where(own == "", classes, own) if len(set(own)) <= _MOST_CLASSES else classes


@dataclass(frozen=True)
class LinkGroups:
    """This divides the links into groups, each of one class of road and in one square."""

    of_link: np.ndarray
    """Each link is in this group. The other arrays have a value for each group."""
    road_class: np.ndarray
    east: np.ndarray
    north: np.ndarray
    """Squares are counted east and north from the south-west corner of the roads."""
    square_m: int

    @classmethod
    def of(cls, network: Network, links: pd.DataFrame, free_flow_s: np.ndarray) -> "LinkGroups":
        """Group a network's links, in the smallest squares of which there are not too many."""
        from_corner = network.midpoints - network.midpoints.min(axis=0)
        square_m = _SMALLEST_SQUARE_M
        while _numbered(from_corner // square_m).max() >= _MOST_SQUARES:
            square_m *= 2
        east, north = (from_corner // square_m).astype(int).T
        classes = _classes(links, free_flow_s)
        of_link = _numbered(pd.factorize(classes)[0], east, north)
        first = np.unique(of_link, return_index=True)[1]
        return cls(of_link, classes[first], east[first], north[first], square_m)

    def terms(self) -> list[Term]:
        """List the ways in which speeds may differ, plainest first."""
        everywhere = np.zeros(len(self.east), int)
        by_class = pd.factorize(self.road_class)[0]
        small, middling, large = (_numbered(self.east // size, self.north // size) for size in (1, 2, 4))
        terms = [Term("hour", [everywhere], hourly=True)]
        if by_class.any():
            terms.append(Term("class of road", [by_class], hourly=False))
        if small.any():
            terms.append(Term("area", [small, middling, large], hourly=False))
        if by_class.any():
            terms.append(Term("class of road in each hour", [everywhere, by_class], hourly=True))
        if middling.any():
            terms.append(Term("area in each hour", [everywhere, middling, large], hourly=True))
        return terms

    def names(self, terms: list[Term]) -> np.ndarray:
        """Return each group's `speed_group`. It says no more than `terms` tell apart, so groups may share one."""
        if any(term.name.startswith("area") for term in terms):
            parts = zip(self.road_class, self.east, self.north, strict=True)
            return np.array(
                [f"{kind}{_IN_SQUARE}E{east}N{north}" for kind, east, north in parts], dtype=object
            )
        if any(term.name.startswith("class") for term in terms):
            return self.road_class
        return np.full(len(self.road_class), "", dtype=object)
