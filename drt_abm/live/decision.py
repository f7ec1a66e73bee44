"""The page shows an `Explanation` as a verdict, three steps in words, and each shuttle's curves."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from drt_abm.dispatch.plugins.explanation import Explanation
from drt_abm.live.shapes import RoadShapes
from drt_abm.reports.browser import listed
from drt_abm.reports.wording import count, reason_words
from drt_abm.scenario.service.roster import Roster
from drt_abm.settings import Settings

_MOST_ROWS = 60
_FIGURES = ("reach_s", "frechet_m", "wait_s", "ride_s", "added_driving_s", "dissatisfaction_s", "cost_s")
_UNAVAILABLE = {
    "OFF_DUTY": "off duty",
    "ON_BREAK": "on a break",
    "CHARGING": "charging",
    "AWAITING_NO_SHOW": "awaiting a no-show",
    "BLOCKED": "blocked by a closed road",
}
_ENDINGS = {
    "patience": "The rider turned the offer down.",
    "cancelled_by_rider": "The rider later cancelled.",
    "no_show": "The rider did not show up.",
    "shuttle_removed": "The rider's shuttle was later taken out of service, and no other could come.",
}


class RiderStatus(NamedTuple):
    """The status says what has become of a request since its decision."""

    carrier: str | None
    """This vehicle has the rider now, or had them last."""
    reason: str
    """This says why the request was not served, and is empty if nothing has ended it."""


def by_vehicle(explanation: Explanation, roster: Roster) -> Explanation:
    """Replace each shift's id in an explanation with that of its vehicle, as the map has it."""
    names = dict(zip(roster.ids, roster.vehicle_ids, strict=True))
    curves: dict[str, Any] = {
        field: {names[shift]: curve for shift, curve in getattr(explanation, field).items()}
        for field in ("routes", "detours", "new_routes")
    }
    table = explanation.shuttles.assign(shuttle_id=explanation.shuttles["shuttle_id"].map(names))
    return dataclasses.replace(
        explanation, shuttle_id=names.get(explanation.shuttle_id), shuttles=table, **curves
    )


def _leash(route: np.ndarray, detour: np.ndarray, frechet_m: float) -> list[list[float]]:
    """Find a point of each curve, the Fréchet distance apart. The discrete distance is always such a gap."""
    gaps = abs(cdist(route, detour) - frechet_m)
    p, q = np.unravel_index(gaps.argmin(), gaps.shape)
    return listed([route[p], detour[q]])


def _rows(explanation: Explanation, shapes: RoadShapes) -> list[dict[str, Any]]:
    """Describe the shuttles in reach for the page's table, or the best of them if they are very many."""
    table = explanation.shuttles[explanation.shuttles["in_reach"]]
    first = table.sort_values(["chosen", "candidate", "cost_s"], ascending=[False, False, True]).index
    leading = sorted(k for k in first[:3] if table["candidate"][k])
    rows = []
    for k, row in table.loc[sorted(first[:_MOST_ROWS])].iterrows():
        name = row["shuttle_id"]
        route = explanation.routes[name]
        detour = explanation.detours[name]
        new_route = explanation.new_routes.get(name)
        if new_route is None:
            insertion = f"No insertion keeps every limit: {reason_words(row['obstacle']).lower()}."
        else:
            stops = "" if row["chosen"] and explanation.moved else f" of {row['stops'] + 2}"
            insertion = (
                f"The pickup becomes stop {row['pickup_position'] + 1} and the drop-off stop "
                f"{row['dropoff_position'] + 2}{stops}, "
                f"which adds {row['added_driving_s']:,.0f} s of driving."
            )
        rows.append(
            dict(zip(_FIGURES, listed(row[list(_FIGURES)], 0), strict=True))
            | {
                "id": name,
                "at": listed([row["x"], row["y"]]),
                "load": int(row["load"]),
                "candidate": bool(row["candidate"]),
                "chosen": bool(row["chosen"]),
                "colour": leading.index(k) if k in leading else None,
                "rejection_reason": reason_words(row["obstacle"]) if row["obstacle"] else "",
                "insertion": insertion,
                "route": listed(route),
                "detour": listed(detour),
                "leash": _leash(route, detour, row["frechet_m"]),
                "old_route": listed(shapes.along(route)),
                "new_route": None if new_route is None else listed(shapes.along(new_route)),
            }
        )
    return rows


def _verdict(explanation: Explanation, rider: RiderStatus) -> str:
    table = explanation.shuttles
    winner = explanation.shuttle_id
    able = table[table["cost_s"].notna()].sort_values("cost_s", kind="stable")
    if winner is None:
        sentences = [f"Rejected: {reason_words(explanation.reason).lower()}."]
        missed = "could have taken it"
    else:
        chosen = table[table["chosen"]].iloc[0]
        sentences = [f"Shuttle {winner} was chosen, with a wait of {chosen['wait_s']:,.0f} s."]
        able = able[able["cost_s"] < chosen["cost_s"]]
        missed = "would have cost less"
    if len(passed_over := able["shuttle_id"][~able["candidate"]]):
        sentences.append(f"Shuttle {passed_over.iloc[0]} {missed}, but was not a candidate.")
    if explanation.is_planned_together:
        sentences.append("It was planned together with the other bookings, which the costs take as given.")
    if moved := explanation.moved:
        requests = f"request{'s' if len(moved) > 1 else ''} {', '.join(moved)}"
        sentences.append(f"No shuttle had room until re-optimisation placed {requests} anew.")
    if winner is not None and rider.carrier not in (None, winner):
        sentences.append(f"The rider was later moved to shuttle {rider.carrier}.")
    if winner is not None and rider.reason:
        sentences.append(
            _ENDINGS.get(rider.reason, f"It was later rejected: {reason_words(rider.reason).lower()}.")
        )
    return " ".join(sentences)


def _steps(explanation: Explanation, settings: Settings, custom: set[str]) -> list[str]:
    """Return the words for the three steps: reach, Fréchet distance and insertion."""
    table = explanation.shuttles
    if table.empty:
        return ["No shuttle could serve this request, so none was considered."] * 3
    near = int(table["in_reach"].sum())
    tried = int(table["candidate"].sum())
    limit = (
        f" within the {settings.max_wait_s:,.0f} s limit on waiting"
        if math.isfinite(settings.max_wait_s)
        else ""
    )
    reach = f"{near:,} of {count(len(table), 'shuttle')} could reach the pickup{limit}."
    unavailable = table["state"][~table["in_reach"]].map(_UNAVAILABLE).value_counts()
    if len(unavailable):
        reach += (
            f" Of the others: {', '.join(f'{number:,} {doing}' for doing, number in unavailable.items())}."
        )
    if not near:
        return [
            reach,
            "No shuttle was in reach, so there was none to rank.",
            "There was no candidate to try.",
        ]
    frechet = "The Fréchet distance is how far a shuttle's route would stray from its present one. "
    if "batch_assigner" in custom:
        frechet += "Your own batch assigner could choose any shuttle in reach."
    elif "selector" in custom:
        frechet += f"Your own selector chose {count(tried, 'candidate')} instead."
    elif settings.fd_cvs:
        frechet += f"FD-CVS keeps the {tried:,} with the least."
        frechet += (
            " The search was widened, as the first could not serve." if tried > settings.candidates else ""
        )
    else:
        frechet += "FD-CVS is off, so every shuttle in reach is a candidate."
    choice = "Each candidate fits the rider in where that adds the least driving, on "
    choice += "congested times (CA-PP). " if settings.ca_pp else "free-flow times. "
    if "batch_assigner" in custom:
        choice = "Your own batch assigner chose. The table has each shuttle's bid for this request alone."
    elif "assigner" in custom:
        choice = "Your own assigner chose among all the insertions that keep the limits."
    elif settings.sa_va:
        driving = (
            f", plus {settings.driving_weight:g} times the added driving" if settings.driving_weight else ""
        )
        choice += (
            f"SA-VA takes the least cost: {settings.wait_weight:g} times the added waiting, plus the added time "
            f"on board, over all its riders{driving}."
        )
    else:
        choice += "SA-VA is off, so the cost is that added driving."
    return [reach, frechet, choice]


def describe_decision(
    explanation: Explanation, settings: Settings, shapes: RoadShapes, rider: RiderStatus, custom: set[str]
) -> dict[str, Any]:
    """Return a decision in the form that the page shows. `custom` names the stages that the user replaced."""
    request = explanation.request
    table = explanation.shuttles
    rows = _rows(explanation, shapes)
    others = table[~table["shuttle_id"].isin([row["id"] for row in rows])]
    return {
        "id": request.request_id,
        "time": request.time_s,
        "ready": request.ready_s,
        "party": request.party_size,
        "wheelchairs": request.wheelchairs,
        "origin": listed(request.origin),
        "destination": listed(request.destination),
        "accepted": explanation.shuttle_id is not None,
        "verdict": _verdict(explanation, rider),
        "steps": _steps(explanation, settings, custom),
        "rows": rows,
        "unlisted": int(others["in_reach"].sum()),
        "others": [
            {
                "id": row.shuttle_id,
                "at": listed([row.x, row.y]),
                "in_reach": row.in_reach,
                "doing": _UNAVAILABLE.get(row.state, ""),
            }
            for row in others.itertuples()
        ],
    }
