// Step 4 runs one day of an alternative, finds the fleet that it needs, and opens the live view.

import { h, present } from "../../reports/assets/basics.js";
import { actionButton, button, buttons, card, hint, problem, textField, warning } from "./controls.js";
import { taskCards, nothingYet } from "./task_card.js";

/** @import { PlannerPage } from "./planner.js" */
/** @import { Step } from "./types.js" */

/**
 * @param {PlannerPage} page
 * @returns {Step}
 */
export function runStep(page) {
  const { choices, plan, state } = page;
  const tasks = state.tasks.filter(({ kind, alternatives }) => kind !== "compare" && alternatives[0] === state.id);
  const side = [
    card(
      "Run one day",
      h("p", {}, `${present(page.alternative).brief}.`),
      plan.shuttles
        ? hint("One day shows whether the plan works. Days differ by chance, so decide in step 5.")
        : warning("Without shuttles there is no day to run. Step 5 holds other alternatives against this one."),
      buttons(
        actionButton(page, "run", "Run the day", "run", [], { kind: "plan-primary", disabled: !plan.shuttles }),
        button("watch", "Watch it on the map", () => page.watch(), { disabled: !plan.shuttles }),
      ),
      problem(page, "run"),
    ),
    card(
      "How many shuttles?",
      hint("Tries fleets on the same days, and finds the smallest that serves enough riders within the service rules."),
      textField(page, "target", "Riders to serve", choices.target, page.choose("target"), { unit: "%" }),
      textField(page, "sizing-days", "Days to simulate", choices.sizingDays, page.choose("sizingDays")),
      buttons(actionButton(page, "size", "Find the fleet", "size", () => [choices.target, choices.sizingDays])),
      problem(page, "size"),
    ),
    buttons(button("next", "Next: compare", () => page.goTo(5), { kind: "plan-primary" })),
  ];
  const empty = nothingYet(
    "This alternative has not been run",
    "Run a day to see how many ride, how long they wait and what it costs. You can work on while it runs.",
  );
  return { side, main: tasks.length ? taskCards(page, tasks) : [empty] };
}

/**
 * Make the dialog of the live view. That has a page of its own, so that its model never keeps this one waiting.
 * @param {string} name
 * @param {string} id
 */
export function watchDialog(name, id) {
  const title = `Live view of ${name}`;
  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog.plan-watch",
    { "aria-label": title, onclose: () => dialog.remove() },
    h(
      "header",
      {},
      button("back", "Back to the plan", () => dialog.close()),
      hint("Settings that you try here are not saved in the plan. The very first view takes a minute to prepare."),
    ),
    h("iframe", { title, src: `/?watch=${encodeURIComponent(id)}` }),
  );
  return dialog;
}
