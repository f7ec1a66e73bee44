"""These functions say what stands between a fleet and its target, and what to do about it.

Their argument `fleet` names the fleet in words, such as "9 shuttles".
"""

from collections.abc import Iterable, Iterator

from drt_abm.experiments.sizing.day import PAST_LIMITS, UNSERVABLE_REASONS
from drt_abm.experiments.sizing.evaluation import Evaluation
from drt_abm.experiments.sizing.goal import ROUNDING, SERVED, Goal
from drt_abm.results.advice import NOTABLE_LOSS_PCT
from drt_abm.results.promises import GRACE_S

_REMEDIES = {
    "party_too_large": "raise capacity, in fleet.csv if it is given there",
    "unreachable": "see which roads drt-abm check finds cut off, or closed",
    "outside_network": "extend the network, or raise max_snap_m",
    "same_place": "remove the trips that end where they start",
    "outside_zone": "set eligible_only=true, or widen or link the zones",
    "zone_closed": "set eligible_only=true, or lengthen the zones' hours",
    "short_notice": "set eligible_only=true, or shorten the zones' notice",
    "left_to_transit": "set eligible_only=true, or lower good_transit_s",
    "no_stop_near": "add stops, or raise max_walk_m",
    "no_shuttle_on_duty": "allow shifts that cover the service hours",
    "no_shuttle_near": "set rebalance=true, add depots, or raise max_wait_s",
    "max_wait": "raise max_wait_s",
    "no_seat": "raise capacity, in fleet.csv if it is given there",
    "no_wheelchair_space": "raise wheelchair_spaces, in fleet.csv if it is given there",
    "max_delay": "raise max_delay_s",
    "max_detour": "raise max_detour_factor or detour_allowance_s",
    "latest_dropoff": "check latest_dropoff_s and arrive_by_s in requests.csv",
    "pickup_window": "raise pickup_window_s",
    "dropoff_window": "raise dropoff_window_s",
    "shift_end": "let the shifts end later",
    "driver_break": "let the breaks start within wider windows",
    "range": "raise range_km, or add depots",
    "patience": "riders turn down the wait that is offered, so set rebalance=true, add depots, or raise patience_s",
    PAST_LIMITS: "riders are carried, but late or for too long, so look at never_reject, ca_pp and any incidents",
}


def _share_pct(evaluation: Evaluation, key: str, of: str = "requests") -> float:
    return 100 * evaluation.runs[key].sum() / max(evaluation.runs[of].sum(), 1)


def commonest_reason(evaluation: Evaluation, among: Iterable[str] = ()) -> str:
    """Say why most requests were missed, and the remedy. `among` may narrow the reasons to choose from."""
    reason = max(among or evaluation.reasons, key=lambda name: evaluation.reasons[name])
    share_pct = 100 * evaluation.reasons[reason] / evaluation.asked.sum()
    remedy = _REMEDIES.get(reason, "docs/reference/results.md explains it")
    return f"The commonest reason is {reason} ({share_pct:.1f}% of requests): {remedy}."


def why_not(evaluation: Evaluation, goal: Goal, fleet: str, is_out_of_reach: bool) -> str:
    """Say why no fleet reaches the goal, from the evaluation of the largest that was tried.

    The goal `is_out_of_reach` if no number of shuttles could reach it.
    """
    if not evaluation.asked.any():
        return "There are no requests that riders keep to. Check demand_rate, start and end."
    if is_out_of_reach:
        return (
            f"No fleet can serve more than {evaluation.ceiling_pct:.1f}%. "
            f"{commonest_reason(evaluation, UNSERVABLE_REASONS)}"
        )
    largest = f"With {fleet}, the most that were tried (--max-shuttles),"
    if (served_pct := evaluation.figures[SERVED]) + ROUNDING < goal.acceptance_pct:
        return f"{largest} {served_pct:.2f}% are served within the limits. {commonest_reason(evaluation)}"
    return (
        f"{largest} enough are served, but the mean wait is {evaluation.figures['mean_wait_s']:.0f} s. "
        "Set rebalance=true, add depots, or allow a longer wait."
    )


def advice_on(evaluation: Evaluation, goal: Goal, fleet: str) -> Iterator[str]:
    """Yield a sentence for each notable loss of riders or broken promise.

    Near a high target, a small loss matters if it is much of all that is lost.
    """
    notable_pct = min(NOTABLE_LOSS_PCT, (100 - goal.acceptance_pct) / 2)
    late_pct, broken_pct = (
        _share_pct(evaluation, key, "served") for key in ("late_pickups", "served_past_limits")
    )
    if broken_pct > notable_pct or late_pct > NOTABLE_LOSS_PCT:
        yield (
            f"With {fleet}, promises are broken: {late_pct:.1f}% of pickups are late, and {broken_pct:.1f}% of the "
            f"trips served pass a limit by more than {GRACE_S} s. The latter do not count towards the target."
        )
    if (declined_pct := 100 * evaluation.reasons["patience"] / max(evaluation.asked.sum(), 1)) > notable_pct:
        yield (
            f"With {fleet}, {declined_pct:.1f}% of riders turn down the wait that they are offered (patience_s). "
            "They are accepted, but count neither towards the target nor in the mean wait."
        )
    filtered_pct = _share_pct(evaluation, "missed_by_filter")
    if filtered_pct > min(NOTABLE_LOSS_PCT, _share_pct(evaluation, "rejected") / 2):
        yield (
            f"With {fleet}, FD-CVS's filter loses {filtered_pct:.1f}% of requests that another "
            "shuttle could have taken. Set policy=best, or widen=true, and a smaller fleet may do."
        )
