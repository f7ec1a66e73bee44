"""Importing this registers the Gymnasium environments `drt_abm/Dispatch-v0` and `drt_abm/Rebalance-v0`."""

from drt_abm.errors import require

gymnasium = require("gymnasium", "gym", "The module drt_abm.gym")

from drt_abm.gym.dispatching import DispatchPolicy  # noqa: E402
from drt_abm.gym.outcome import Outcome  # noqa: E402
from drt_abm.gym.rebalancing import RebalancePolicy  # noqa: E402

__all__ = ["DispatchPolicy", "Outcome", "RebalancePolicy"]

gymnasium.register("drt_abm/Dispatch-v0", "drt_abm.gym.dispatching:DispatchEnv")
gymnasium.register("drt_abm/Rebalance-v0", "drt_abm.gym.rebalancing:RebalanceEnv")
