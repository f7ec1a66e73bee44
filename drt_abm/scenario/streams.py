"""Make independent random streams from one seed, so that changing the fleet never changes the demand."""

import secrets
from enum import IntEnum
from typing import Any

import numpy as np

from drt_abm.errors import InputError
from drt_abm.settings import check_settings

_SEED_BITS = 46


class Stream(IntEnum):
    """Each use of random numbers has a stream of its own."""

    DEMAND = 0
    PATIENCE = 1
    START_POSITIONS = 2
    SPEEDS = 3
    REPLICATIONS = 4
    ATTRIBUTES = 5
    PLANNING = 6


def random_stream(seed: int, stream: Stream) -> np.random.Generator:
    """Return a fresh generator for one stream of a seed."""
    return np.random.default_rng([int(stream), seed])


def replication_seed(seed: int, replication: int) -> int:
    """Return the seed of one replication of an experiment.

    It has at most 14 digits, which spreadsheets keep whole.
    """
    state = np.random.SeedSequence([int(Stream.REPLICATIONS), replication, seed]).generate_state(1, np.uint64)
    return int(state[0]) >> (64 - _SEED_BITS)


def choose_seed(seed: Any, rng: Any, replication: Any, scenario_seed: int | None) -> int:
    """Return the seed that the arguments of a `DRTModel` give, or else the scenario's, or else a fresh one."""
    if rng is not None:
        from_rng = (
            rng if isinstance(rng, int | np.integer) else np.random.default_rng(rng).integers(2**_SEED_BITS)
        )
        if seed is not None:
            raise InputError("Settings: seed and rng are two names for one thing. Give only one of them.")
        seed = from_rng
    seed = scenario_seed if seed is None else check_settings({"seed": seed}, "Settings")["seed"]
    if replication is None:
        return secrets.randbits(_SEED_BITS) if seed is None else seed
    if not isinstance(replication, int | np.integer) or replication < 0:
        raise InputError(
            f"Settings: replication = {replication!r} is not allowed: give a whole number from 0."
        )
    return replication_seed(seed or 0, int(replication))
