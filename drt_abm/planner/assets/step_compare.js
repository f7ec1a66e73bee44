// Step 5 sets alternatives side by side.

import { h } from "../../reports/assets/basics.js";
import { actionButton, buttons, card, hint, problem, selectField, textField, tick } from "./controls.js";
import { taskCards, nothingYet } from "./task_card.js";

/** @import { PlannerPage } from "./planner.js" */
/** @import { FieldOptions, Step } from "./types.js" */

/**
 * Return the ids of the ticked alternatives, with the baseline first.
 * @param {PlannerPage} page
 */
function compared({ alternatives, choices }) {
  const ticked = alternatives.map(({ id }) => id).filter((id) => choices[`with-${id}`] ?? true);
  return ticked.sort((a, b) => Number(b === choices.baseline) - Number(a === choices.baseline));
}

/**
 * @param {PlannerPage} page
 * @returns {Step}
 */
export function compareStep(page) {
  const { choices, plan, state } = page;
  const ids = compared(page);
  const tasks = state.tasks.filter(({ kind }) => kind === "compare");
  const names = page.alternatives.filter(({ id }) => ids.includes(id)).map(({ id, name }) => [id, name]);
  /**
   * @param {"days" | "longest-trip" | "longest-walk"} key
   * @param {string} label
   * @param {FieldOptions} more
   */
  const typed = (key, label, more) => textField(page, key, label, choices[key], page.choose(key), more);
  const question = () => [compared(page), { ...choices, vary_demand: choices.vary_demand && !plan.replays }];
  const side = [
    card(
      "Alternatives",
      page.alternatives.map(({ id, name, brief }) =>
        tick(
          page,
          `with-${id}`,
          h("span", {}, h("b", {}, name), h("small", {}, brief)),
          ids.includes(id),
          page.choose(`with-${id}`),
        ),
      ),
      hint("For another, choose Copy above, and change it in steps 2 and 3."),
      names.length > 1 &&
        selectField(page, "baseline", "Hold the others against", ids[0], names, page.choose("baseline")),
    ),
    card(
      "Compare",
      typed("days", "Days to simulate", { hint: "More days give narrower intervals." }),
      !plan.replays &&
        tick(
          page,
          "vary_demand",
          "Also try half and double the demand",
          choices.vary_demand,
          page.choose("vary_demand"),
        ),
      typed("longest-trip", "Longest trip", { unit: "min" }),
      typed("longest-walk", "Longest walk all the way", {
        unit: "min",
        hint: "Whoever needs longer counts as without service.",
      }),
      buttons(actionButton(page, "compare", "Compare them", "compare", question, { kind: "plan-primary" })),
      problem(page, "compare"),
    ),
  ];
  const empty = nothingYet(
    "Nothing has been compared yet",
    "Every alternative meets the same travellers on the same days. You get the answer in sentences, a report with maps, and the tables behind it.",
  );
  return { side, main: tasks.length ? taskCards(page, tasks) : [empty] };
}
