// This scene is one moment of the day: shuttles, waiting riders, recent rejections and the chosen shuttle's route.
import { clamp } from "./basics.js";
import { COLOURS } from "./colours.js";
import { ACTIVITIES, IN_SERVICE, REJECTION_SHOWN_S, drawCall, drawDropoff, drawLine, drawPickup, drawRejection, drawShuttle } from "./symbols.js";

/** @import { Moment, Point, Scene, Target, Trip } from "./types.js" */

// A booked rider, and a stop of the chosen shuttle, appear this long before their time. `snapshots.py` has the same.
const BOOKING_SHOWN_S = 900;
export const PLAN_SHOWN_S = 3600;

/** Return the entries that the legend has from the start. */
export function everydayKeys() {
  return new Set(["loaded", "empty", "waiting", "rejected"]);
}

/**
 * Make the scene of a moment. A `trip` is marked out, and `keys` gains the entries of the legend that come up.
 * @param {Moment & {caption?: string, trip?: Trip, keys: Set<string>}} moment
 * @returns {Scene}
 */
export function dayScene({ time, caption, fleet, waiting, rejected, selection, trip, keys }) {
  waiting = waiting.filter((rider) => rider.ready - time <= BOOKING_SHOWN_S);
  rejected = rejected.filter((mark) => mark.time <= time && time - mark.time < REJECTION_SHOWN_S);
  fleet.state.forEach((state) => state !== IN_SERVICE && keys.add(ACTIVITIES[state].words));
  if (waiting.some((rider) => rider.ready > time)) keys.add("early");
  if (waiting.some((rider) => rider.wheelchairs)) keys.add("wheelchair");
  if (rejected.some((mark) => mark.withdrew)) keys.add("withdrew");

  /** @type {Scene["draw"]} */
  function draw(pen, map) {
    /** @type {Target[]} */
    const targets = [];
    const radius = clamp(90 / Math.sqrt(fleet.ids.length) * Math.max(1, map.scale * 5) ** 0.5, 2.5, 10);
    const chosen = selection?.shuttle;
    /**
     * @param {number} k
     * @param {number} size
     */
    const addShuttle = (k, size) => {
      const [x, y] = map.toScreen([fleet.x[k], fleet.y[k]]);
      drawShuttle(pen, x, y, size, fleet.load[k], fleet.state[k], fleet.heading[k]);
      const doing = fleet.state[k] === IN_SERVICE ? "" : `${ACTIVITIES[fleet.state[k]].words.toLowerCase()}, `;
      targets.push({ x, y, label: `Shuttle ${fleet.ids[k]}: ${doing}${fleet.load[k]} on board`, pick: { shuttle: k } });
    };
    /**
     * @param {boolean} loaded
     * @param {number} size
     */
    const addShuttles = (loaded, size) => {
      pen.globalAlpha = selection ? 0.55 : 1;
      fleet.load.forEach((load, k) => k !== chosen && load > 0 === loaded && addShuttle(k, size));
      pen.globalAlpha = 1;
    };
    if (selection?.route) {
      /** @type {Point} */
      const start = [fleet.x[selection.shuttle], fleet.y[selection.shuttle]];
      const points = [start, ...selection.route].map((point) => map.toScreen(point));
      drawLine(pen, points, "#fff", 7);
      drawLine(pen, points, COLOURS.BLUE, 4);
    }
    for (const { id, at, time: when, why, withdrew } of rejected) {
      const [x, y] = map.toScreen(at);
      pen.globalAlpha = 1 - (0.8 * (time - when)) / REJECTION_SHOWN_S;
      drawRejection(pen, x, y, Math.max(0.4 * radius, 2), withdrew ? COLOURS.MUTED : COLOURS.WINE);
      targets.push({ x, y, label: `Request ${id}: ${why}`, pick: { request: id } });
    }
    pen.globalAlpha = 1;
    addShuttles(false, 0.8 * radius);
    for (const { id, at, ready, door, wheelchairs } of waiting) {
      const [x, y] = map.toScreen(at);
      const early = ready > time;
      if (early && door) drawLine(pen, [map.toScreen(door), [x, y]], COLOURS.GREEN, 1.5, [2, 2]);
      drawPickup(pen, x, y, Math.max((early ? 0.55 : 0.7) * radius, 3), wheelchairs ? COLOURS.PURPLE : COLOURS.GREEN, early);
      const state = early ? "not at the pickup yet" : `has waited ${Math.floor((time - ready) / 60)} min`;
      targets.push({ x, y, label: `Request ${id}${wheelchairs ? ", with a wheelchair" : ""}: ${state}`, pick: { request: id } });
    }
    addShuttles(true, radius);
    if (trip) {
      const [origin, destination] = [trip.at, trip.to].map((point) => map.toScreen(point));
      drawLine(pen, [origin, destination], COLOURS.INK, 1.5, [2, 4]);
      drawDropoff(pen, ...destination, 7);
      drawPickup(pen, ...origin, 10);
    }
    if (!selection) return targets;
    for (const [k, stop] of [...selection.stops.entries()].reverse()) {
      if (stop.duty !== undefined || (stop.time ?? time) - time > PLAN_SHOWN_S) continue;
      const { id, at, pickup } = stop;
      const [x, y] = map.toScreen(at);
      drawCall(pen, x, y, k + 1, pickup);
      targets.push({ x, y, label: `${pickup ? "Pick up" : "Drop off"} request ${id}`, pick: { request: id } });
    }
    addShuttle(selection.shuttle, 13);
    return targets;
  }

  return { time, caption, keys, draw, quiet: false };
}
