"""This module turns drives into timed points that follow the shapes of the roads."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from drt_abm.roads.network import Network


class RoutePoints(NamedTuple):
    """These points are in order of `leg`, and then of time. Each drive has at least its two ends."""

    leg: np.ndarray
    time_s: np.ndarray
    xy: np.ndarray


def _bends(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Return a key and the position of every point of every link's shape.

    The keys ascend: each is twice the link's number plus the point's share of the way along it.
    """
    xy, link = shapely.get_coordinates(network.lines, return_index=True)
    along = np.append(0, np.hypot(*np.diff(xy, axis=0).T) * (np.diff(link) == 0)).cumsum()
    start, end = along[link.searchsorted(link)], along[link.searchsorted(link, side="right") - 1]
    return 2 * link + (along - start) / np.where(end > start, end - start, 1), xy


def route_points(network: Network, routes: pd.DataFrame) -> RoutePoints:
    """Return the points that the drives pass, and when. `routes` has the columns of `Results.routes`."""
    leg, link, start, end, enter_s, exit_s = (
        routes[name].to_numpy() for name in ("leg", "link", "from_share", "to_share", "enter_s", "exit_s")
    )
    # A step is a row of the routes. Find the bends that lie inside each, and how far through the step they are.
    keys, bend_xy = _bends(network)
    base = 2.0 * link
    first_bend = keys.searchsorted(base + start, side="right")
    counts = np.maximum(keys.searchsorted(base + end) - first_bend, 0)
    bend_step = np.repeat(np.arange(len(leg)), counts)
    bend = first_bend[bend_step] + np.arange(len(bend_step)) - (counts.cumsum() - counts)[bend_step]
    bend_share = (keys[bend] - base[bend_step] - start[bend_step]) / (end - start)[bend_step]

    # The points are the start of each drive, the bends, and the end of each step.
    first_steps = np.flatnonzero(np.diff(leg, prepend=-1))
    step = np.concatenate([first_steps, bend_step, np.arange(len(leg))])
    time_s = np.concatenate(
        [enter_s[first_steps], enter_s[bend_step] + bend_share * (exit_s - enter_s)[bend_step], exit_s]
    )
    xy = np.concatenate(
        [
            network.points_along(link[first_steps], start[first_steps]),
            bend_xy[bend],
            network.points_along(link, end),
        ]
    )
    order = step.argsort(kind="stable")
    return RoutePoints(leg[step[order]], time_s[order], xy[order])
