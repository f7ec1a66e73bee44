// The live view and the replay share these pieces of the side panel.
import { amount, clockText, fill, h, iconButton } from "./basics.js";
import { ACTIVITIES } from "./symbols.js";

/** @import { Attributes, Content, ShuttlePlan } from "./types.js" */

/**
 * @param {string} text
 * @param {() => void} [onClose]
 */
export function panelTitle(text, onClose) {
  return h("div.drt-title", {}, h("h2", {}, text), onClose && iconButton("close", "Close", onClose));
}

/**
 * @param {string[]} headings
 * @param {HTMLElement[]} rows
 */
export function dataTable(headings, rows) {
  const head = h("thead", {}, h("tr", {}, headings.map((heading) => h("th", {}, heading))));
  return h("div.drt-rows", {}, h("table", {}, head, h("tbody", {}, rows)));
}

/**
 * Make a row that acts when it is pressed, because a list may be redrawn before it is released.
 * @param {() => void} act
 * @param {Content[]} cells
 */
export function pressableRow(act, cells) {
  /** @param {KeyboardEvent} event */
  const onkeydown = (event) => event.key === "Enter" && act();
  /** @param {PointerEvent} event */
  const onpointerdown = (event) => event.button || act();
  /** @param {Content} cell */
  const asCell = (cell) => (cell instanceof HTMLTableCellElement ? cell : h("td", {}, cell));
  return h("tr", { tabindex: 0, onpointerdown, onkeydown }, cells.map(asCell));
}

/**
 * Describe what a shuttle is doing, and list its stops.
 * @param {ShuttlePlan} shuttle
 * @param {string} timeHeading
 * @param {(id: string) => void} onRequest
 */
export function shuttleDetails(shuttle, timeHeading, onRequest) {
  const { activity, doing, load, capacity, stops, wheelchairs, wheelchair_spaces, range_km } = shuttle;
  const rows = stops.map((stop, k) => {
    if (stop.duty !== undefined) {
      const duty = h("td", { colspan: 2 }, h("span.drt-call.drt-duty", {}, k + 1), stop.duty);
      return h("tr", {}, duty, h("td", {}, clockText(stop.time, true)));
    }
    const { id, pickup, party, wheelchairs, time } = stop;
    const action = `${pickup ? "Pick up" : "Drop off"}${party > 1 ? ` ${party}` : ""}${wheelchairs ? ", wheelchair" : ""}`;
    const number = h(`span.drt-call.${pickup ? "drt-pickup" : ""}`, {}, k + 1);
    return pressableRow(() => onRequest(id), [h("td", {}, number, action), id, clockText(time, true)]);
  });
  const spaces = wheelchair_spaces ? ` and ${wheelchairs} of ${wheelchair_spaces} wheelchair spaces` : "";
  const range = range_km == null ? "" : ` ${amount(range_km, "km")} of range left.`;
  return [
    h("p", {}, `${doing ?? ACTIVITIES[activity].words}. ${load - wheelchairs} of ${capacity} seats${spaces} taken.${range}`),
    stops.length ? dataTable(["Stop", "Request", timeHeading], rows) : h("p.drt-quiet", {}, "It has no stops ahead."),
  ];
}

/**
 * Make a cell that says when a request was made and, if that is much later, when the rider is ready.
 * @param {number} time
 * @param {number} ready
 */
export function requestTime(time, ready) {
  return h("td", {}, clockText(time), ready - time >= 600 && h("small", {}, ` for ${clockText(ready)}`));
}

/**
 * Put new content in a panel whose table may have been scrolled.
 * @param {Element} panel
 * @param {Content[]} content
 */
export function refill(panel, content) {
  const scrolled = panel.querySelector(".drt-rows")?.scrollTop ?? 0;
  fill(panel, content);
  if (scrolled) panel.querySelector(".drt-rows")?.scrollTo(0, scrolled);
}

/**
 * Make a list from which to choose a shuttle without having to catch it on the map.
 * @param {string[]} ids
 * @param {(shuttle: number) => void} onChoose
 */
export function shuttleChooser(ids, onChoose) {
  const options = [h("option", { value: "" }, "Shuttle…"), ...ids.map((id, k) => h("option", { value: k }, id))];
  /** @type {Attributes<HTMLSelectElement>["onchange"]} */
  const onchange = ({ target }) => {
    onChoose(Number(target.value));
    target.value = "";
  };
  return h("select", { "aria-label": "Follow a shuttle", onchange }, options);
}

/** An alert shows a message over the map, until it is closed or replaced. */
export class Alert {
  constructor() {
    this.text = h("span", { role: "alert" });
    this.element = h("div.drt-alert", { hidden: true }, this.text, iconButton("close", "Dismiss", () => this.show("")));
  }

  /** @param {string} message */
  show(message) {
    this.element.hidden = !message;
    this.text.textContent = message;
  }
}
