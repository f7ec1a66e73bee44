// These functions draw the map's symbols, in pixels, and its legend. Symbols differ in shape as well as in colour.
import { h, present } from "./basics.js";
import { COLOURS } from "./colours.js";

/** @import { Pen, Point } from "./types.js" */

/**
 * Each thing that a shuttle may be doing has words, and a mark in its disc. `Activity` in `activities.py` has the same
 * order.
 * @type {{words: string, mark?: string | typeof drawBolt, ink?: string, ground?: string}[]}
 */
export const ACTIVITIES = [
  { words: "In service" },
  { words: "Repositioning", mark: "»", ink: COLOURS.BLUE, ground: "#fff" },
  { words: "Off duty", mark: "", ink: COLOURS.GREY, ground: COLOURS.FAINT },
  { words: "Blocked by a closed road", mark: "!", ink: "#fff", ground: COLOURS.INK },
  { words: "On a break", mark: "II", ink: COLOURS.INK, ground: COLOURS.YELLOW },
  { words: "Charging", mark: drawBolt, ink: "#fff", ground: COLOURS.GREEN },
  { words: "Driving to charge", mark: drawBolt, ink: COLOURS.GREEN, ground: "#fff" },
  { words: "Awaiting a no-show", mark: "?", ink: "#fff", ground: COLOURS.WINE },
  { words: "Stopping" },
  { words: "Taken out of service", mark: "×", ink: COLOURS.WINE, ground: COLOURS.FAINT },
];
export const IN_SERVICE = 0;
export const OFF_DUTY = 2;
export const AWAITING_NO_SHOW = 7;
export const STOPPING = 8;
export const REJECTION_SHOWN_S = 600;
const FONT = '-apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, Arial, sans-serif';

/**
 * @param {Pen} pen
 * @param {string} fillColour
 * @param {string} strokeColour
 * @param {number} width
 */
function paint(pen, fillColour, strokeColour, width) {
  pen.fillStyle = fillColour;
  pen.fill();
  pen.strokeStyle = strokeColour;
  pen.lineWidth = width;
  pen.stroke();
}

/**
 * @param {Pen} pen
 * @param {string | number} text
 * @param {number} x
 * @param {number} y
 * @param {number} size
 * @param {string} colour
 */
function letters(pen, text, x, y, size, colour) {
  pen.font = `600 ${size}px ${FONT}`;
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.fillStyle = colour;
  pen.fillText(String(text), x, y + 0.5);
}

/**
 * @param {Pen} pen
 * @param {number} x
 * @param {number} y
 * @param {number} radius
 * @param {string} colour
 */
function drawBolt(pen, x, y, radius, colour) {
  pen.beginPath();
  for (const [right, down] of [[0.25, -0.75], [-0.45, 0.12], [-0.05, 0.12], [-0.25, 0.75], [0.45, -0.12], [0.05, -0.12]]) {
    pen.lineTo(x + right * radius, y + down * radius);
  }
  pen.fillStyle = colour;
  pen.fill();
}

/**
 * Draw a disc with the load or a mark in it. It comes to a point in the direction of travel, and is squarer at a stop.
 * @param {Pen} pen
 * @param {number} x
 * @param {number} y
 * @param {number} radius
 * @param {number} load
 * @param {number} state
 * @param {number} [heading]
 */
export function drawShuttle(pen, x, y, radius, load, state, heading = NaN) {
  const carrying = load > 0 ? { ink: "#fff", ground: COLOURS.BLUE } : { ink: COLOURS.BLUE, ground: "#fff" };
  const { mark, ink, ground } = { mark: load || "", ...carrying, ...ACTIVITIES[state] };
  pen.beginPath();
  if (state === STOPPING) pen.roundRect(x - radius, y - radius, 2 * radius, 2 * radius, radius / 3);
  else if (Number.isNaN(heading)) pen.arc(x, y, radius, 0, 2 * Math.PI);
  else {
    pen.arc(x, y, radius, 0.8 - heading, 2 * Math.PI - 0.8 - heading);
    pen.lineTo(x + 1.5 * radius * Math.cos(heading), y - 1.5 * radius * Math.sin(heading));
    pen.closePath();
  }
  paint(pen, ground, ink, radius / (ground === "#fff" ? 5 : 7));
  if (!mark || radius < 6) return;
  if (typeof mark === "function") mark(pen, x, y, radius, ink);
  else letters(pen, mark, x, y, radius * (String(mark).length > 1 ? 1 : 1.25), ink);
}

/**
 * @param {Pen} pen
 * @param {number} x
 * @param {number} y
 * @param {number} radius
 * @param {string} colour
 */
export function drawDot(pen, x, y, radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  paint(pen, colour, "#fff", 1.5);
}

/**
 * @param {Pen} pen
 * @param {number} x
 * @param {number} y
 * @param {number} [radius]
 * @param {string} [colour]
 * @param {boolean} [hollow]
 */
export function drawPickup(pen, x, y, radius = 6, colour = COLOURS.GREEN, hollow = false) {
  pen.beginPath();
  pen.moveTo(x - radius, y);
  pen.lineTo(x, y - radius);
  pen.lineTo(x + radius, y);
  pen.lineTo(x, y + radius);
  pen.closePath();
  paint(pen, hollow ? "#fff" : colour, hollow ? colour : COLOURS.INK, 1.3);
}

/**
 * @param {Pen} pen
 * @param {number} x
 * @param {number} y
 * @param {number} [radius]
 * @param {string} [colour]
 */
export function drawDropoff(pen, x, y, radius = 5, colour = COLOURS.INK) {
  pen.beginPath();
  pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  paint(pen, colour, "#fff", 1.2);
}

/**
 * @param {Pen} pen
 * @param {number} x
 * @param {number} y
 * @param {number} [radius]
 * @param {string} [colour]
 */
export function drawRejection(pen, x, y, radius = 3.5, colour = COLOURS.WINE) {
  /** @type {Point[]} */
  const cross = [[x - radius, y - radius], [x + radius, y + radius], [x, y], [x - radius, y + radius], [x + radius, y - radius]];
  drawLine(pen, cross, "#fff", 5);
  drawLine(pen, cross, colour, 2.2);
}

/**
 * @param {Pen} pen
 * @param {number} x
 * @param {number} y
 * @param {number} radius
 */
export function drawStop(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = "#8793a0";
  pen.fill();
}

/**
 * Draw one of a shuttle's stops, with its number in the plan.
 * @param {Pen} pen
 * @param {number} x
 * @param {number} y
 * @param {number} number
 * @param {boolean} pickup
 */
export function drawCall(pen, x, y, number, pickup) {
  (pickup ? drawPickup : drawDropoff)(pen, x, y, pickup ? 11 : 8, pickup ? "#007a59" : COLOURS.INK);
  letters(pen, number, x, y, 10, "#fff");
}

/**
 * @param {Pen} pen
 * @param {Point[]} points
 * @param {string} colour
 * @param {number} width
 * @param {number[]} [dashes]
 */
export function drawLine(pen, points, colour, width, dashes = []) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

/**
 * Draw text with a white edge, centred on the point.
 * @param {Pen} pen
 * @param {string} text
 * @param {number} x
 * @param {number} y
 */
export function drawLabel(pen, text, x, y) {
  pen.font = `600 12px ${FONT}`;
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.strokeStyle = "#fff";
  pen.lineWidth = 4;
  pen.strokeText(text, x, y + 0.5);
  letters(pen, text, x, y, 12, COLOURS.INK);
}

/**
 * The kinds of road are listed from the bottom layer up.
 * @type {Record<string, [colour: string, relativeWidth: number, dashes: number[]]>}
 */
export const ROAD_LOOKS = {
  free: [COLOURS.CONGESTION[0], 1, []],
  moderate: [COLOURS.CONGESTION[1], 1.35, []],
  congested: [COLOURS.CONGESTION[2], 1.7, []],
  quiet: ["#dde2e7", 1, []],
  zone: [COLOURS.SKY, 1.6, [7, 5]],
  slowed: [COLOURS.PURPLE, 2.8, []],
  closed: [COLOURS.INK, 2.8, [3, 3]],
};

/**
 * @param {string} colour
 * @param {number} width
 * @param {number[]} dashes
 * @returns {(pen: Pen) => void}
 */
function stroke(colour, width, dashes) {
  return (pen) => drawLine(pen, [[1, 10], [19, 10]], colour, width, dashes);
}

/** @param {string} kind */
function roadKey(kind) {
  const [colour, width, dashes] = ROAD_LOOKS[kind];
  return stroke(colour, 1.7 * width, dashes);
}

/**
 * @param {number} state
 * @returns {(pen: Pen) => void}
 */
function activityKey(state) {
  return (pen) => drawShuttle(pen, 10, 10, 7.5, 0, state);
}

/** @type {Record<string, [words: string, draw: (pen: Pen) => void]>} */
const KEYS = {
  loaded: ["Shuttle and its load", (pen) => drawShuttle(pen, 10, 10, 8, 2, IN_SERVICE)],
  empty: ["Empty", (pen) => drawShuttle(pen, 10, 10, 7, 0, IN_SERVICE)],
  ...Object.fromEntries(ACTIVITIES.map(({ words }, state) => [words, [words, activityKey(state)]])),
  waiting: ["Waiting", (pen) => drawPickup(pen, 10, 10)],
  wheelchair: ["With a wheelchair", (pen) => drawPickup(pen, 10, 10, 6, COLOURS.PURPLE)],
  early: ["Booked or walking", (pen) => drawPickup(pen, 10, 10, 5, COLOURS.GREEN, true)],
  rejected: ["Just rejected", (pen) => drawRejection(pen, 10, 10)],
  withdrew: ["Cancelled or no-show", (pen) => drawRejection(pen, 10, 10, 3.5, COLOURS.MUTED)],
  candidate: ["Leading candidate", (pen) => drawDot(pen, 10, 10, 8, COLOURS.BLUE)],
  inReach: ["In reach", (pen) => drawDot(pen, 10, 10, 6, COLOURS.MUTED)],
  outOfReach: ["Out of reach", (pen) => drawShuttle(pen, 10, 10, 6, 0, OFF_DUTY)],
  pickup: ["Pickup", (pen) => drawPickup(pen, 10, 10, 8)],
  dropoff: ["Drop-off", (pen) => drawDropoff(pen, 10, 10, 6)],
  route: ["Route now", stroke(COLOURS.MUTED, 3, [])],
  detour: ["Route with the new trip", stroke(COLOURS.MUTED, 2, [5, 3])],
  leash: ["Fréchet distance", stroke(COLOURS.INK, 1.5, [2, 2])],
  inserted: ["Route with the rider", stroke(COLOURS.MUTED, 4, [])],
  before: ["Route before", stroke(COLOURS.MUTED, 2, [5, 3])],
  stop: ["Stop", (pen) => drawStop(pen, 10, 10, 2)],
  free: ["Free", roadKey("free")],
  moderate: ["Moderate", roadKey("moderate")],
  congested: ["Congested", roadKey("congested")],
  zone: ["Edge of a zone", roadKey("zone")],
  slowed: ["Slowed", roadKey("slowed")],
  closed: ["Closed", roadKey("closed")],
};

/**
 * Make the legend's entries for a set of the names above.
 * @param {Set<string>} names
 */
export function legendEntries(names) {
  /** @param {string} name */
  const entry = (name) => {
    const swatch = h("canvas", { width: 40, height: 40 });
    const pen = present(swatch.getContext("2d"));
    pen.scale(2, 2);
    KEYS[name][1](pen);
    return h("span", {}, swatch, KEYS[name][0]);
  };
  const shown = Object.keys(KEYS).filter((name) => names.has(name));
  const roads = shown.filter((name) => name in ROAD_LOOKS);
  return [...shown.filter((name) => !roads.includes(name)).map(entry), h("div", {}, roads.map(entry))];
}
