// Every step has these bars above it: one for the steps, and one for the alternative that is being worked on.

import { h } from "../../reports/assets/basics.js";
import { actionButton, button, fault, problem, selectInput, textInput } from "./controls.js";
import { TASK_KINDS } from "./task_card.js";

/** @import { PlannerPage } from "./planner.js" */
/** @import { OnValue } from "./types.js" */

const STEP_NAMES = ["Town", "Zones and routes", "Service", "Run", "Compare"];

/** @param {PlannerPage} page */
function activity(page) {
  const running = page.state.tasks.filter((task) => task.state === "running");
  const words = running.map(({ kind, share }) => `${TASK_KINDS[kind]}${share ? ` ${Math.round(100 * share)}%` : "…"}`);
  return page.isBusy() ? "Working…" : words.join(", ") || (page.hasPlan ? "All changes are saved" : "");
}

/** @param {PlannerPage} page */
export function topBar(page) {
  const steps = STEP_NAMES.map((name, at) =>
    button(`step-${at + 1}`, [h("i", {}, String(at + 1)), " ", name], () => page.goTo(at + 1), {
      "aria-current": page.step === at + 1 && "step",
      disabled: at > 0 && !page.hasPlan,
    }),
  );
  return [
    h("h1", {}, "drt-abm ", h("span", {}, "plan")),
    h("nav", { "aria-label": "Steps" }, steps),
    h("p.plan-activity", {}, activity(page)),
  ];
}

/** @param {PlannerPage} page */
export function alternativeBar(page) {
  const { state, alternative } = page;
  const messages = [
    ...["alternative-name", "copy", "remove", "undo", "page"].map((id) => problem(page, id)),
    ...state.faults.map((text) => fault(text)),
    page.notice && h("p.plan-warning", { role: "status" }, page.notice),
  ];
  if (!alternative || (page.hasPlan && page.step === 1 && page.choices.isStarting)) return messages;
  const choices = page.alternatives.map(({ id, name }) => [id, name]);
  /** @type {OnValue<string>} */
  const rename = (name, id) => page.edit("rename", [name], id);
  const controls = h(
    "div.plan-alternative",
    {},
    h("b.plan-town", {}, state.towns.find(({ id }) => id === state.town)?.name),
    h("label", { for: "alternative" }, "Alternative"),
    selectInput(page, "alternative", state.id, choices, (id) => page.showAlternative(id)),
    h("label", { for: "alternative-name" }, "Its name"),
    textInput(page, "alternative-name", alternative.name, rename),
    actionButton(page, "copy", "Copy", "copy", [], { "aria-label": "Copy this alternative" }),
    actionButton(page, "remove", "Remove", "remove", [], { "aria-label": "Remove this alternative" }),
    button("undo", "Undo", () => page.edit("undo", [], "undo"), { disabled: !state.can_undo }),
  );
  return [controls, ...messages];
}
