// This view explains one decision in three steps, in the side panel and on the map.
import { amount, clockText, fill, h } from "./basics.js";
import { COLOURS } from "./colours.js";
import { dataTable, panelTitle, pressableRow } from "./panels.js";
import { OFF_DUTY, drawDot, drawDropoff, drawLabel, drawLine, drawPickup, drawShuttle } from "./symbols.js";

/** @import { Decision, DecisionRow, Pen, Point, Target } from "./types.js" */
/** @import { TownMap } from "./map.js" */

/** @typedef {[text: string, x: number, y: number]} Label */

const REACH = 0;
const FRECHET = 1;
const INSERTION = 2;
const STEP_NAMES = ["1 Reach", "2 Fréchet", "3 Insertion"];
const STEP_KEYS = [["outOfReach"], ["route", "detour", "leash"], ["inserted", "before"]];

/** @param {DecisionRow} row */
function colourOf(row) {
  return row.colour === null ? COLOURS.MUTED : COLOURS.CANDIDATES[row.colour];
}

export class DecisionView {
  step = REACH;
  /**
   * This is the row whose curves stand out on the map.
   * @type {DecisionRow | undefined}
   */
  focus;
  /** @type {DecisionRow[]} */
  rows = [];
  /**
   * The table has a line for each of `rows`.
   * @type {HTMLElement[]}
   */
  lines = [];

  /**
   * Show a decision that `decision.py` has described.
   * @param {Decision} decision
   * @param {TownMap} map
   * @param {{close: () => void, next: () => void}} actions
   * @param {number} [step]
   */
  constructor(decision, map, actions, step = INSERTION) {
    this.decision = decision;
    this.map = map;
    const { id, time, ready, party, wheelchairs, rows, verdict, accepted } = decision;
    this.focus = rows.find((row) => row.chosen) ?? rows.find((row) => row.candidate) ?? rows[0];
    this.tabs = STEP_NAMES.map((name, k) => h("button", { type: "button", role: "tab", onclick: () => this.showStep(k) }, name));
    this.words = h("p.drt-words");
    this.table = h("div.drt-body");
    this.detail = h("p.drt-detail");
    const title = panelTitle(accepted ? "Why this shuttle?" : "Why no shuttle?", actions.close);
    title.lastChild?.before(h("button", { type: "button", onclick: actions.next }, "Next request"));
    const about = [`Request ${id} at ${clockText(time, true)}`, party > 1 && `for ${party} people`, wheelchairs > 0 && "with a wheelchair", ready > time && `ready at ${clockText(ready)}`];
    const outcome = h("p", { class: `drt-verdict ${accepted ? "" : "drt-no"}` }, h("small", {}, about.filter(Boolean).join(", ")), verdict);
    const tabs = h("div.drt-tabs", { role: "tablist" }, this.tabs);
    this.element = h("div.drt-panel.drt-decision", {}, title, outcome, tabs, this.words, this.table, this.detail);
    this.showStep(rows.length ? step : REACH);
  }

  /** @param {number} step */
  showStep(step) {
    this.step = step;
    this.tabs.forEach((tab, k) => tab.setAttribute("aria-selected", String(k === step)));
    this.words.textContent = this.decision.steps[step];
    const { rows, unlisted } = this.decision;
    const headings = [
      ["Shuttle", "On board", "Drive to pickup"],
      ["Shuttle", "Fréchet distance", "Candidate"],
      ["Shuttle", "Fréchet", "Wait", "Ride", "Cost"],
    ][step];
    /** @param {DecisionRow} row */
    const cost = (row) => (row.chosen ? -1e18 : (row.cost_s ?? 1e17));
    /** @type {((a: DecisionRow, b: DecisionRow) => number)[]} */
    const order = [(a, b) => a.reach_s - b.reach_s, () => 0, (a, b) => Number(b.candidate) - Number(a.candidate) || cost(a) - cost(b)];
    this.rows = [...rows].sort(order[step]);
    this.lines = this.rows.map((row) => {
      const line = pressableRow(() => this.setFocus(row), this.cells(row));
      line.classList.toggle("drt-passed-over", step !== REACH && !row.candidate);
      line.classList.toggle("drt-chosen", row.chosen);
      return line;
    });
    fill(this.table, rows.length > 0 && dataTable(headings, this.lines), unlisted > 0 && h("small", {}, `and ${unlisted} more in reach`));
    this.setFocus(this.focus);
  }

  /** @param {DecisionRow} row */
  cells(row) {
    const name = h("td", {}, h("i", { style: `background: ${colourOf(row)}` }), row.id, row.chosen && " ✓");
    if (this.step === REACH) return [name, row.load, amount(row.reach_s, "s")];
    if (this.step === FRECHET) return [name, amount(row.frechet_m, "m"), row.candidate ? "yes" : "no"];
    const result = row.rejection_reason
      ? [h("td.drt-refused", { colspan: 3 }, row.rejection_reason)]
      : [row.wait_s, row.ride_s, row.cost_s].map((seconds) => amount(seconds, "s"));
    return [name, amount(row.frechet_m, "m"), ...result];
  }

  /** @param {DecisionRow | undefined} row */
  setFocus(row) {
    const { decision, step } = this;
    this.focus = row;
    this.lines.forEach((line, k) => line.toggleAttribute("aria-current", this.rows[k] === row));
    this.detail.hidden = !row || step === REACH;
    if (row) {
      const frechet = `Its route and the route with the new trip are up to ${amount(row.frechet_m, "m")} apart.`;
      const standing = row.chosen ? "chosen" : row.candidate ? "a candidate" : "not a candidate";
      fill(this.detail, h("b", {}, `Shuttle ${row.id}, ${standing}. `), step === FRECHET ? frechet : row.insertion);
    }
    const points = step === REACH ? [...decision.rows, ...decision.others].map(({ at }) => at) : this.drawnRows().flatMap((each) => this.curves(each).flat());
    const [xs, ys] = [0, 1].map((axis) => [decision.origin, decision.destination, ...points].map((point) => point[axis]));
    const [west, south] = [xs, ys].map((values) => values.reduce((a, b) => Math.min(a, b)));
    const [east, north] = [xs, ys].map((values) => values.reduce((a, b) => Math.max(a, b)));
    this.map.fit([west, south, east, north]);
    const keys = ["candidate", "inReach", "pickup", "dropoff", ...STEP_KEYS[step]];
    this.map.show({ time: decision.time, caption: `Request ${decision.id}`, keys, quiet: true, draw: (pen) => this.draw(pen) });
  }

  /** Return the leading candidates, with the row in focus last. */
  drawnRows() {
    const { focus } = this;
    return focus ? [...this.decision.rows.filter((row) => row.colour !== null && row !== focus), focus] : [];
  }

  /**
   * Return a row's solid curve and its dashed one.
   * @param {DecisionRow} row
   */
  curves(row) {
    if (this.step === FRECHET) return [row.route, row.detour];
    return [row.new_route ?? [], row.old_route];
  }

  /** @param {Pen} pen */
  draw(pen) {
    const { decision, step, focus, map } = this;
    /** @param {Point[]} points */
    const screen = (points) => points.map((point) => map.toScreen(point));
    const [origin, destination] = screen([decision.origin, decision.destination]);
    const drawn = step === REACH ? [] : this.drawnRows();
    if (step === REACH) drawLine(pen, [origin, destination], COLOURS.INK, 1.2, [2, 4]);
    for (const row of drawn) {
      const [solid, dashed] = this.curves(row).map(screen);
      pen.globalAlpha = row === focus ? 1 : step === FRECHET ? 0.55 : 0.9;
      drawLine(pen, solid, "#fff", row === focus ? 8 : 5);
      drawLine(pen, solid, colourOf(row), row === focus ? 5 : 3);
      drawLine(pen, dashed, colourOf(row), row === focus ? 2.5 : 2, [7, 5]);
    }
    pen.globalAlpha = 1;
    const leash = step === FRECHET && focus && screen(focus.leash);
    if (leash) drawLine(pen, leash, COLOURS.INK, 1.8, [2, 3]);
    /** @type {Target[]} */
    const targets = (step === REACH ? decision.others : []).map(({ id, at, in_reach, doing }) => {
      const [x, y] = map.toScreen(at);
      if (in_reach) drawDot(pen, x, y, 6, COLOURS.MUTED);
      else drawShuttle(pen, x, y, 6, 0, OFF_DUTY);
      return { x, y, label: `Shuttle ${id}: ${in_reach ? "in" : "out of"} reach${doing && `, ${doing}`}` };
    });
    /** @type {Label[]} */
    const labels = [["Pickup", ...origin], ["Drop-off", ...destination]];
    const leading = this.drawnRows();
    for (const row of [...decision.rows.filter((each) => !leading.includes(each)), ...leading]) {
      const [x, y] = map.toScreen(row.at);
      const named = leading.includes(row) || (step === REACH && decision.rows.length <= 15);
      drawDot(pen, x, y, leading.includes(row) ? 9 : step === REACH ? 6 : 4.5, colourOf(row));
      if (named) labels.push([`Shuttle ${row.id}${row.chosen ? " ✓" : ""}`, x, y]);
      targets.push({ x, y, label: `Shuttle ${row.id}`, pick: { row } });
    }
    drawDropoff(pen, ...destination, 6);
    drawPickup(pen, ...origin, 9);
    if (leash) labels.push([amount(focus.frechet_m, "m"), (leash[0][0] + leash[1][0]) / 2, (leash[0][1] + leash[1][1]) / 2]);
    drawApart(pen, labels);
    return targets;
  }
}

/**
 * Put each label beside its point, on the first side that is free of the other labels and points.
 * @param {Pen} pen
 * @param {Label[]} labels
 */
function drawApart(pen, labels) {
  const taken = labels.map(([, x, y]) => [x, y, 10, 10]);
  for (const [text, x, y] of labels) {
    const half = 3.9 * text.length + 3;
    const sides = [[0, -21], [0, 21], [half + 13, 0], [-half - 13, 0], [0, -37], [0, 37]].map(([right, down]) => [x + right, y + down]);
    /** @param {number[]} place */
    const free = ([left, top]) => taken.every(([a, b, wide, high]) => Math.abs(a - left) >= wide + half || Math.abs(b - top) >= high + 8);
    const [left, top] = sides.find(free) ?? sides[0];
    taken.push([left, top, half, 8]);
    drawLabel(pen, text, left, top);
  }
}
