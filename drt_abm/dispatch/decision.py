"""A decision says what is to become of one request."""

from typing import NamedTuple

import numpy as np

from drt_abm.engine.clock import NEVER
from drt_abm.fleet.limits import NO_POSITION

NO_SHUTTLE = -1


class Decision(NamedTuple):
    """A decision gives a shuttle and the times to promise, or else a `reason` other than `NONE` to reject.

    The pickup goes before stop `i` of the shuttle's plan, and the drop-off before stop `j`.
    """

    reason: int
    shuttle: int = NO_SHUTTLE
    i: int = NO_POSITION
    j: int = NO_POSITION
    pickup: int = NEVER
    dropoff: int = NEVER
    passed_over: int = 0
    """This counts the shuttles in reach that FD-CVS left untried."""
    moves: np.ndarray | None = None
    """This is the reshuffle that makes room for the rider, who comes first in it, if they need one."""
    candidates: list[int] | None = None
    """These shuttles were tried, if a plug-in had a part in the decision."""
