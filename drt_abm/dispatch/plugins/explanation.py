"""An explanation lays one decision out as the paper's Figures 7 and 9 do."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from drt_abm.dispatch.decide import Decision
from drt_abm.dispatch.plugins.protocols import Request
from drt_abm.dispatch.plugins.queries import DispatchQueries
from drt_abm.engine.clock import MS, format_clock
from drt_abm.engine.jit.compiled import as_python
from drt_abm.fleet.cost import cost_of
from drt_abm.fleet.limits import Insertion
from drt_abm.fleet.reasons import NONE, REASONS
from drt_abm.fleet.state import PHASES
from drt_abm.fleet.stops import CALLS, NO_SHUTTLE

_COLUMNS: dict[str, Any] = {
    "shuttle_id": object,
    "x": float,
    "y": float,
    "load": int,
    "stops": int,
    "reach_s": float,
}
_COLUMNS |= {"in_reach": bool, "frechet_m": float, "candidate": bool}
_COLUMNS |= dict.fromkeys(("pickup_position", "dropoff_position"), "Int64")
_COLUMNS |= dict.fromkeys(("wait_s", "ride_s", "added_driving_s", "dissatisfaction_s", "cost_s"), float)
_COLUMNS |= {"obstacle": object, "chosen": bool, "state": object}


@dataclass(frozen=True, eq=False)
class Explanation:
    """An explanation says why a request went to its shuttle, or was rejected.

    Routes are arrays of x and y in metres, by shuttle id.

    Attributes:
        request: What the rider asked for.
        shuttle_id: The winner, or None if the request was rejected.
        reason: Why it was rejected, or `patience` if the rider turned the winner down. Otherwise it is empty.
        shuttles: A row for each shuttle: those in reach by Fréchet distance, and then the rest. It is empty if no
            shuttle was considered.
        routes: Curve P, the remaining path, of each shuttle in reach.
        detours: Curve Q, which FD-CVS compares with P.
        new_routes: The path with the best insertion made, for each shuttle in reach that has one.
        moved: The waiting requests that re-optimisation placed anew to make room. The winner's row leaves them out.
        is_planned_together: Whether `plan_bookings` chose the shuttle. The bids are then those with every other
            booking in its place.
    """

    request: Request
    shuttle_id: str | None
    reason: str
    shuttles: pd.DataFrame = field(repr=False)
    routes: dict[str, np.ndarray] = field(repr=False)
    detours: dict[str, np.ndarray] = field(repr=False)
    new_routes: dict[str, np.ndarray] = field(repr=False)
    moved: tuple[str, ...] = ()
    is_planned_together: bool = False

    def __str__(self) -> str:
        request, table, moved = self.request, self.shuttles, ", ".join(self.moved)
        outcome = f"went to shuttle {self.shuttle_id}" if self.shuttle_id is not None else "was rejected"
        return (
            f"Request {request.request_id} at {format_clock(request.time_s)} {outcome}"
            f"{f' ({self.reason})' if self.reason else ''}. "
            f"Shuttles in reach: {table['in_reach'].sum()}; candidates: {table['candidate'].sum()}."
            + (f" To make room, these requests were placed anew: {moved}." if moved else "")
            + (" It was planned together with the other bookings." if self.is_planned_together else "")
        )

    def _repr_html_(self) -> str:
        table = self.shuttles[self.shuttles["in_reach"]].drop(columns=["x", "y", "in_reach"])
        return (
            f"<p>{escape(str(self))}</p>{table.to_html(index=False, na_rep='', float_format='{:.0f}'.format)}"
        )


def displaced_by(moves: np.ndarray | None, v: int) -> list[int]:
    """Return the riders whom a reshuffle takes out of a shuttle's plan."""
    return [] if moves is None else moves["rider"][moves["source"] == v].tolist()


def _bid(queries: DispatchQueries, r: int, insertion: Insertion) -> dict[str, Any]:
    day = queries.day
    cost = as_python(cost_of)(day.parameters.weights, insertion.dissatisfaction, insertion.added_driving)
    return {
        "pickup_position": insertion.i,
        "dropoff_position": insertion.j,
        "wait_s": (insertion.pickup - day.riders["ready"][r]) / MS,
        "ride_s": (insertion.dropoff - insertion.pickup) / MS,
        "added_driving_s": insertion.added_driving / MS,
        "dissatisfaction_s": insertion.dissatisfaction / MS,
        "cost_s": cost / MS,
    }


def _new_route(queries: DispatchQueries, v: int, r: int, insertion: Insertion, now: int) -> np.ndarray:
    day = queries.day
    places = [
        place if kind in CALLS else None for kind, place in queries.plan(v, now)[["kind", "place"]].tolist()
    ]
    places.insert(insertion.j, int(day.demand.destination[r]))
    places.insert(insertion.i, int(day.demand.origin[r]))
    return queries.path([int(day.shuttles["anchor"][v]), *(place for place in places if place is not None)])


def _shift_ids(queries: DispatchQueries, r: int, now: int, decision: Decision) -> list[str]:
    """Return for each vehicle the id of the shift in which it would serve the rider, as in the trips."""
    day = queries.day
    ready = max(now, day.riders["ready"][r])
    return [
        day.roster.id_at(v, decision.pickup if v == decision.shuttle else ready)
        for v in range(len(day.shuttles))
    ]


def explain_decision(
    queries: DispatchQueries,
    r: int,
    now: int,
    decision: Decision,
    is_declined: bool,
) -> Explanation:
    """Explain a decision, at its instant and before it is carried out.

    `is_declined` says that the rider turned the offer down.
    """
    day = queries.day
    moves, tried = decision.moves, decision.candidates
    ids = [] if day.ruled_out[r] else _shift_ids(queries, r, now, decision)
    near = queries.in_reach(r, now)[0] if ids else []
    frechet_m = queries.frechet_m(r, len(near)) if near else {}
    if tried is None:
        tried = list(frechet_m)[: len(near) - decision.passed_over]
    rows: list[dict[str, Any]] = []
    routes, detours, new_routes = {}, {}, {}
    for v in [*frechet_m, *(v for v in range(len(ids)) if v not in frechet_m)]:
        view, is_winner = queries.view(v, r, now), v == decision.shuttle
        row = {"shuttle_id": ids[v], "x": view.route[0, 0], "y": view.route[0, 1], "load": view.load}
        row |= {"stops": view.stops, "reach_s": view.reach_s, "in_reach": v in frechet_m, "obstacle": ""}
        row |= {"frechet_m": frechet_m.get(v), "candidate": v in tried, "chosen": is_winner}
        row["state"] = PHASES[day.shuttles["phase"][v]]
        rows.append(row)
        if v not in frechet_m:
            continue
        routes[ids[v]], detours[ids[v]] = view.route, queries.detour(v, r)
        with queries.without(v, displaced_by(moves, v) if is_winner else []):
            insertion = queries.insertion(v, r, *((decision.i, decision.j) if is_winner else ()))
            if insertion.violation == NONE:
                row |= _bid(queries, r, insertion)
                new_routes[ids[v]] = _new_route(queries, v, r, insertion, now)
            else:
                row["obstacle"] = REASONS[queries.rejection_reason([v], r)]
    winner = None if decision.shuttle == NO_SHUTTLE else ids[decision.shuttle]
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    reason = "patience" if is_declined else REASONS[decision.reason]
    moved = () if moves is None or is_declined else tuple(day.demand.ids[moves["rider"][1:]])
    return Explanation(queries.request(r), winner, reason, table, routes, detours, new_routes, moved)
