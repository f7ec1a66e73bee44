"""This module warns of things in a run's summary that a user could overlook."""

from collections.abc import Iterator
from typing import Any

from drt_abm.engine.clock import format_clock
from drt_abm.fleet.reasons import SIGNS_OF_OVERLOAD
from drt_abm.results.promises import GRACE_S
from drt_abm.results.ratios import ratio
from drt_abm.settings import Settings

NOTABLE_LOSS_PCT = 2
"""Losing this percentage of the requests to one cause is worth a warning."""
_MANY_BROKEN_PCT = 5
_OVERLOADED_PCT = 15
_FEWEST_FOR_OVERLOAD = 20
_NOT_MEANT_FOR_SHUTTLES = ("outside_zone", "zone_closed", "short_notice", "left_to_transit")


def advice_on(summary: dict[str, Any], settings: Settings, stopped_at_s: float | None) -> Iterator[str]:
    """Yield a warning for each thing that may mislead in a run. `stopped_at_s` is None if its day is over."""
    if stopped_at_s is not None:
        yield (
            f"The day is unfinished: these results cover only the requests and drives that were over by "
            f"{format_clock(stopped_at_s)}, although vehicle_hours and cost are for all its hours. "
            "Call run() to finish it."
        )
    yield from _on_broken_promises(summary, settings)
    if stopped_at_s is None:  # A rejection is over at once, so they are too common in an unfinished day.
        yield from _on_overload(summary, settings)
    missed_pct = ratio(summary["missed_by_filter"], summary["requests"], 100) or 0
    if missed_pct >= NOTABLE_LOSS_PCT:
        yield (
            f"FD-CVS's filter is costing riders: {summary['missed_by_filter']:,} requests ({missed_pct:.1f}%) were "
            f"rejected although a shuttle outside the top {settings.candidates} candidates could have taken them. "
            "A busy fleet would gain fewer than that, as they would displace others. "
            "Set widen=true, or policy=best, before you size a fleet from this run."
        )
    not_meant = sum(summary[f"rejected_{reason}"] for reason in _NOT_MEANT_FOR_SHUTTLES)
    if (not_meant_pct := ratio(not_meant, summary["requests"], 100) or 0) >= NOTABLE_LOSS_PCT:
        yield (
            f"{not_meant:,} requests ({not_meant_pct:.0f}%) are outside the zones, their hours or their notice, or "
            "are left to fixed routes, and count as rejected. Set eligible_only=true to judge the fleet by the rest."
        )
    if outside := summary["requests_outside_hours"]:
        yield (
            f"{outside:,} rows of requests.csv lie outside {settings.start} to {settings.end} and were not "
            "simulated. Widen start and end to include them."
        )


def _on_broken_promises(summary: dict[str, Any], settings: Settings) -> Iterator[str]:
    broken_pct = ratio(summary["served_past_limits"], summary["served"], 100) or 0
    if broken_pct < _MANY_BROKEN_PCT:
        return
    if settings.never_reject:
        remedy = "With never_reject, that is a sign of too few shuttles."
    elif not settings.ca_pp:
        remedy = "With ca_pp=false, the plans ignore congestion."
    else:
        remedy = (
            "Incidents, no-shows, speed_jitter_kmh and a change of traffic on the hour can each cause that."
        )
    yield (
        f"Many promises were broken: {summary['served_past_limits']:,} of {summary['served']:,} trips served "
        f"({broken_pct:.1f}%) were late or too long by more than {GRACE_S} s. {remedy} "
        "Judge this run by served_in_limits_pct rather than by the share accepted."
    )


def _on_overload(summary: dict[str, Any], settings: Settings) -> Iterator[str]:
    turned_away = sum(summary[f"rejected_{reason}"] for reason in SIGNS_OF_OVERLOAD)
    turned_away_pct = ratio(turned_away, summary["requests"], 100) or 0
    if turned_away < _FEWEST_FOR_OVERLOAD or turned_away_pct < _OVERLOADED_PCT:
        return
    default = Settings()
    on_the_default = ""
    if (settings.shuttles, settings.policy) == (default.shuttles, default.policy):
        on_the_default = f"The default of {default.shuttles} shuttles is the paper's, and is too few. "
    remedy = "add shuttles" if settings.policy == "best" else "set policy=best and add shuttles"
    yield (
        f"The fleet is overloaded: {turned_away_pct:.0f}% of requests found no shuttle with the time or room. "
        f"{on_the_default}For a working service, {remedy}: drt-abm size-fleet --acceptance 95 finds how many."
    )
