// Step 3 sets the hours, the demand, the vehicles, the rules and the prices.

import { h } from "../../reports/assets/basics.js";
import { button, buttons, card, hint, selectField, textField, tick, warning } from "./controls.js";

/** @import { PlannerPage } from "./planner.js" */
/** @import { Setting, SettingsGroup, Step } from "./types.js" */

/**
 * @param {PlannerPage} page
 * @param {Setting} setting
 */
function settingField(page, { key, label, hint: text, unit, kind, value, choices, when_empty }) {
  const id = `set-${key}`;
  /** @param {string | boolean} typed */
  const onvalue = (typed) => page.edit("set_field", [key, typed], id);
  if (kind === "tick") return tick(page, id, label, value, onvalue);
  if (kind === "choice") return selectField(page, id, label, value, Object.entries(choices), onvalue);
  return textField(page, id, label, value, onvalue, { hint: text, unit, placeholder: when_empty });
}

/**
 * @param {PlannerPage} page
 * @param {SettingsGroup} group
 */
function settingsCard(page, { heading, fields }) {
  /** @param {string} key */
  const has = (key) => fields.some((field) => field.key === key);
  return card(
    heading,
    fields.map((field) => settingField(page, field)),
    has("start") ? page.plan.read.about_hours.map(warning) : null,
    has("start") &&
      page.plan.replays &&
      hint("The trips are a fixed list from step 1, so their number cannot be changed here."),
    has("shuttles") &&
      page.plan.has_own_vehicles &&
      hint(
        "Your file of vehicles wins where it gives seats, shifts or a range. Each of its shifts counts as a shuttle here.",
      ),
  );
}

/**
 * @param {PlannerPage} page
 * @returns {Step}
 */
export function serviceStep(page) {
  const cards = page.plan.service.map((group) => ({ ...group, card: settingsCard(page, group) }));
  const [shared, own] = [true, false].map((isShared) =>
    cards.filter(({ is_shared }) => is_shared === isShared).map(({ card }) => card),
  );
  const next = buttons(button("next", "Next: run it", () => page.goTo(4), { kind: "plan-primary" }));
  /**
   * @param {string} heading
   * @param {string} text
   * @param {HTMLElement[]} left
   * @param {HTMLElement[]} right
   */
  const half = (heading, text, left, right) =>
    h(
      "div",
      {},
      h("p.plan-scope", {}, h("b", {}, heading), ` ${text}`),
      h("div.plan-columns", {}, h("div", {}, left), h("div", {}, right)),
    );
  const halves = [
    half("For every alternative,", "so that all meet the same travellers", shared.slice(0, 1), shared.slice(1)),
    half("For this alternative", "alone", own.slice(0, 2), [...own.slice(2), next]),
  ];
  return { main: [h("div.plan-service", {}, halves)] };
}
