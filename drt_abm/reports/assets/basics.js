// These helpers make elements, format numbers and unpack arrays. Text only ever enters the page as text nodes.

/** @import { Attributes, Child, ElementOf, Packed, PackedArray } from "./types.js" */

/**
 * Return a value that has to be there by now, and fail at once if it is not.
 * @template Value
 * @param {Value | null | undefined} value
 */
export function present(value) {
  if (value == null) throw new Error("A value that the page needs is missing.");
  return value;
}

/**
 * Make an element from a name such as "button.primary". Keys that start with "on" are handlers, and the rest are
 * attributes.
 * @template {string} Name
 * @param {Name} name
 * @param {Attributes<ElementOf<Name>>} [attributes]
 * @param {...Child} children
 * @returns {ElementOf<Name>}
 */
export function h(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = ["svg", "path", "rect", "text"].includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) Object.assign(element, { [key]: value });
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : String(value));
  }
  fill(element, ...children);
  return /** @type {ElementOf<Name>} */ (element);
}

/**
 * Replace the content of an element.
 * @param {Element} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  const shown = children.flat().filter((child) => child != null && child !== false);
  element.replaceChildren(...shown.map((child) => (child instanceof Node ? child : String(child))));
}

/**
 * Set the text of an element, without touching the page if it is the same.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const ICONS = {
  play: "M7 4v16l13-8z",
  pause: "M6 4h4v16H6zM14 4h4v16h-4z",
  step: "M5 5v14l10-7zM16 5h3v14h-3z",
  reset: "M19 5v14L9 12zM5 5h3v14H5z",
  plus: "M11 5h2v6h6v2h-6v6h-2v-6H5v-2h6z",
  minus: "M5 11h14v2H5z",
  fit: "M4 4h6v2H6v4H4zM14 4h6v6h-2V6h-4zM4 14h2v4h4v2H4zM18 14h2v6h-6v-2h4z",
  close: "M6.4 5 12 10.6 17.6 5 19 6.4 13.4 12l5.6 5.6-1.4 1.4-5.6-5.6L6.4 19 5 17.6l5.6-5.6L5 6.4z",
};

/** @param {keyof typeof ICONS} name */
export function icon(name) {
  return h("svg", { viewBox: "0 0 24 24", "aria-hidden": "true" }, h("path", { d: ICONS[name] }));
}

/**
 * @param {keyof typeof ICONS} name
 * @param {string} label
 * @param {() => void} onclick
 */
export function iconButton(name, label, onclick) {
  return h("button.drt-icon", { type: "button", title: label, "aria-label": label, onclick }, icon(name));
}

/**
 * Write seconds after midnight as a clock shows them.
 * @param {number | null} time
 * @param {boolean} [withSeconds]
 */
export function clockText(time, withSeconds = false) {
  if (time == null) return "-";
  const whole = Math.floor(time);
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  return parts.slice(0, withSeconds ? 3 : 2).map((part) => String(part).padStart(2, "0")).join(":");
}

/**
 * Return the seconds after midnight of "8", "8:30", "8.30", "0830" or "8:30:15", and NaN for anything else.
 * @param {string} text
 */
export function parseClock(text) {
  const typed = text.normalize("NFKC").trim();
  const match = /^(\d{1,2})([0-5]\d)$/.exec(typed) ?? /^(\d{1,5})(?:[:.]([0-5]\d)(?::([0-5]\d))?)?$/.exec(typed);
  return match ? 3600 * Number(match[1]) + 60 * Number(match[2] ?? 0) + Number(match[3] ?? 0) : NaN;
}

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });

/**
 * Write a value as a whole number with its unit, or a dash if it is missing.
 * @param {number | null} value
 * @param {string} [unit]
 */
export function amount(value, unit = "") {
  return value == null ? "-" : `${WHOLE.format(Math.round(value) || 0)}${unit && "\u00a0"}${unit}`;
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/**
 * Return the index of the first of the ascending `values` that is over `limit`, searching from `low` up to `high`.
 * @param {ArrayLike<number>} values
 * @param {number} limit
 */
export function upTo(values, limit, low = 0, high = values.length) {
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Return where each run starts, and where the last one ends, given the lengths of the runs.
 * @param {Float64Array} counts
 */
export function startsOf(counts) {
  const starts = new Uint32Array(counts.length + 1);
  counts.forEach((count, k) => (starts[k + 1] = starts[k] + count));
  return starts;
}

/**
 * Replace, in place, every array that Python's `pack` made.
 * @template Data
 * @param {Packed<Data>} data
 * @returns {Promise<Data>}
 */
export async function unpackAll(data) {
  for (const [key, value] of Object.entries(/** @type {object} */ (data))) {
    if (value?.packed !== undefined) Object.assign(/** @type {object} */ (data), { [key]: await unpackOne(value) });
    else if (value?.constructor === Object) await unpackAll(value);
  }
  return /** @type {Data} */ (data);
}

/** @param {PackedArray} array */
async function unpackOne({ offset, step, packed }) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length).map((_, k) => text.charCodeAt(k));
  const stream = present(new Response(bytes).body).pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = planes.length / 4;
  const values = new Float64Array(size);
  for (let k = 0, sum = 0; k < size; k++) {
    const zigzag = planes[k] | (planes[size + k] << 8) | (planes[2 * size + k] << 16) | (planes[3 * size + k] << 24);
    sum += (zigzag >>> 1) ^ -(zigzag & 1);
    values[k] = offset + step * sum;
  }
  return values;
}
