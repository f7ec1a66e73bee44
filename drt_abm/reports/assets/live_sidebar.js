// The live view's right side shows the charts and the latest requests, a shuttle's plan, or a decision.
import { fill, h, present } from "./basics.js";
import { drawCharts } from "./charts.js";
import { dataTable, panelTitle, pressableRow, refill, requestTime, shuttleChooser, shuttleDetails } from "./panels.js";

/** @import { Attributes, Day, Status } from "./types.js" */

export class Sidebar {
  /** @type {Day | undefined} */
  day;
  /**
   * This is the shuttle on show: null for none, and undefined until a day's first status.
   * @type {number | null | undefined}
   */
  shuttle;

  /** @param {{explain(id: string): void, explainNext(): void, select(shuttle: number | null): void}} actions */
  constructor(actions) {
    this.actions = actions;
    this.charts = h("div.drt-charts");
    this.title = h("div");
    this.body = h("div.drt-body");
    this.panel = h("div.drt-panel", {}, this.title, this.body);
    this.element = h("div.drt-side", {}, this.charts, this.panel);
  }

  /** @param {Day} day */
  setDay(day) {
    this.day = day;
    this.shuttle = undefined;
  }

  /**
   * Show a status. While `playing`, the list holds still under the pointer, so that a request can be chosen.
   * @param {Status} status
   * @param {boolean} playing
   */
  show({ charts, requests, plan }, playing) {
    const { actions } = this;
    const day = present(this.day);
    drawCharts(this.charts, day.periods, charts);
    const switched = this.shuttle !== (plan?.shuttle ?? null);
    this.shuttle = plan?.shuttle ?? null;
    if (switched) fill(this.title, plan ? panelTitle(`Shuttle ${day.shuttle_ids[plan.shuttle]}`, () => actions.select(null)) : this.finder());
    if (plan) return refill(this.body, shuttleDetails(plan, "Expected", actions.explain));
    if (playing && !switched && this.body.matches(":hover")) return;
    const rows = requests.map(({ id, time, ready, outcome, refused }) =>
      pressableRow(() => actions.explain(id), [id, requestTime(time, ready), h(refused ? "td.drt-refused" : "td", {}, outcome)]),
    );
    const hint = h("p.drt-quiet", {}, "Press play. Click a shuttle to see its route, or a request to see why it went to its shuttle.");
    refill(this.body, [rows.length ? dataTable(["Request", "Time", "Outcome: click for why"], rows) : hint]);
  }

  finder() {
    /** @type {Attributes<HTMLInputElement>["onchange"]} */
    const onchange = ({ target }) => {
      if (target.value.trim()) this.actions.explain(target.value.trim());
      target.value = "";
    };
    return h(
      "div.drt-title",
      {},
      h("button", { type: "button", title: "Go to the next request and explain it", onclick: () => this.actions.explainNext() }, "Explain next"),
      h("input", { type: "text", placeholder: "Request…", "aria-label": "Explain request", title: "Type a request's id", onchange }),
      shuttleChooser(present(this.day).shuttle_ids, this.actions.select),
    );
  }

  /**
   * Show an element in place of the charts and the list or, given none, go back to those.
   * @param {Element} [element]
   */
  cover(element) {
    fill(this.element, element ?? [this.charts, this.panel]);
  }
}
