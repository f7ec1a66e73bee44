"""A fleet is sized for a goal, which is a share of requests served and perhaps a mean wait."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from drt_abm.errors import InputError
from drt_abm.settings import Settings

SERVED = "served_in_limits_pct"
"""The target is for this figure."""
ROUNDING = 1e-5
"""Summaries are rounded, so a figure this near to its target reaches it."""


def check_number(option: str, value: Any, most: float, wanted: str) -> None:
    """Refuse anything but a number from 0 to `most`. `wanted` says in words what to give."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        shown = f"{value:g}" if isinstance(value, float) else repr(value)
        raise InputError(f"{option} {shown} is not allowed: give {wanted}.")


def check_percentage(option: str, value: Any, may_be_zero: bool = False) -> None:
    """Refuse anything but a percentage above 1, since a number up to 1 is more likely a share."""
    wanted = "0, or " * may_be_zero + "a percentage above 1 and up to 100, such as 95"
    check_number(option, value, 100, wanted)
    if value <= 1 and not (may_be_zero and value == 0):
        raise InputError(f"{option} {value:g} is not allowed: give {wanted}.")


@dataclass(frozen=True)
class Goal:
    """A goal holds the targets, which the means over replications must reach, and the prices."""

    acceptance_pct: float
    """This percentage of the requests is to be served within the limits."""
    mean_wait_s: float | None = None
    cost_per_hour: float | None = None
    cost_per_km: float | None = None

    def __post_init__(self) -> None:
        check_percentage("--acceptance", self.acceptance_pct)
        options = {
            "--wait": self.mean_wait_s,
            "--cost-per-hour": self.cost_per_hour,
            "--cost-per-km": self.cost_per_km,
        }
        for option, value in options.items():
            if value is not None:
                check_number(option, value, 1e15, "a number from 0")

    @property
    def has_prices(self) -> bool:
        return self.cost_per_hour is not None or self.cost_per_km is not None

    def with_prices_of(self, settings: Settings) -> "Goal":
        """Return the goal with each price that it lacks taken from the setting of that name."""
        lacking = [key for key in ("cost_per_hour", "cost_per_km") if getattr(self, key) is None]
        prices: dict[str, Any] = {key: getattr(settings, key) or None for key in lacking}
        return replace(self, **prices)

    def is_met(self, fleet: Mapping[str, float], view: str = "mean") -> bool:
        """Tell whether a fleet's figures reach the targets.

        The `view` judges by the `mean`s, or by the `best` or `worst` ends of their intervals.
        """
        served, waited = {"mean": ("", ""), "best": ("_high", "_low"), "worst": ("_low", "_high")}[view]
        return fleet[f"{SERVED}{served}"] + ROUNDING >= self.acceptance_pct and (
            self.mean_wait_s is None or fleet[f"mean_wait_s{waited}"] <= self.mean_wait_s
        )
