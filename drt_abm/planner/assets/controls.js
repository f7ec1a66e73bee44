// These are the page's controls. Each has an id, under which the page keeps any message about it.

import { h } from "../../reports/assets/basics.js";
import { setBeingTyped } from "./patch.js";

/** @import { Attributes, Child, Content } from "../../reports/assets/types.js" */
/** @import { PlannerPage } from "./planner.js" */
/** @import { Arguments, ButtonOptions, FieldOptions, Figure, OnValue } from "./types.js" */

/** @param {number} value */
export const number = (value) => value.toLocaleString("en-US");
/**
 * @param {number} count
 * @param {string} word
 */
export const counted = (count, word) => `${number(count)} ${word}${count === 1 ? "" : "s"}`;

/** @param {...Child} text */
export const hint = (...text) => h("p.plan-hint", {}, ...text);
/** @param {string} text */
export const warning = (text) => h("p.plan-warning", {}, text);
/**
 * @param {string | undefined} text
 * @param {string} [id]
 */
export const fault = (text, id) => (text ? h("p.plan-error", { role: "alert", id }, text) : null);
/**
 * Show the page's message about a control, if it has one.
 * @param {PlannerPage} page
 * @param {string} id
 */
export const problem = (page, id) => fault(page.errors[id], `${id}-error`);

/**
 * @param {string} id
 * @param {Child} text
 * @param {() => unknown} onclick
 * @param {ButtonOptions} [options]
 */
export function button(id, text, onclick, { kind = "", ...attributes } = {}) {
  return h(`button.${kind}`, { id, type: "button", onclick, ...attributes }, text);
}

/**
 * Make a button that asks the server for something, and is not heard again until that is answered.
 * @param {PlannerPage} page
 * @param {string} id
 * @param {string} text
 * @param {string} action
 * @param {Arguments} [values]
 * @param {ButtonOptions} [more]
 */
export function actionButton(page, id, text, action, values = [], more = {}) {
  const isWaiting = page.isWaitingFor(id);
  const onclick = () => page.isWaitingFor(id) || page.ask(action, values, id);
  return button(id, text, onclick, { "aria-busy": isWaiting && "true", ...more });
}

/**
 * Return the attributes that tie a control to its hint and its message.
 * @param {PlannerPage} page
 * @param {string} id
 * @param {boolean} [hasHint]
 */
function described(page, id, hasHint = false) {
  const ids = [hasHint && `${id}-hint`, page.errors[id] && `${id}-error`].filter(Boolean).join(" ");
  return { id, "aria-describedby": ids || null, "aria-invalid": page.errors[id] ? "true" : null };
}

/**
 * @param {PlannerPage} page
 * @param {string} id
 * @param {string} label
 * @param {HTMLElement} control
 * @param {FieldOptions} options
 */
function row(page, id, label, control, { hint: text, unit, look = "" }) {
  return h(
    `div.plan-field.${look}`,
    { id: `${id}-row` },
    h("label", { for: id }, label, unit ? h("span.plan-unit", {}, ` (${unit})`) : null),
    control,
    text ? h("p.plan-hint", { id: `${id}-hint` }, text) : null,
    problem(page, id),
  );
}

/**
 * @param {PlannerPage} page
 * @param {string} id
 * @param {string | undefined} value
 * @param {OnValue<string>} onvalue
 * @param {{hasHint?: boolean, placeholder?: string, label?: string}} [attributes]
 */
export function textInput(page, id, value, onvalue, attributes = {}) {
  return h("input", {
    ...described(page, id, attributes.hasHint),
    type: "text",
    autocomplete: "off",
    value: page.sent[id] ?? value ?? "",
    placeholder: attributes.placeholder || null,
    "aria-label": attributes.label,
    oninput: ({ target }) => {
      setBeingTyped(target, true);
      if (page.errors[id]) page.report(id, null);
    },
    onblur: ({ target }) => setBeingTyped(target, false),
    onchange: ({ target }) => {
      setBeingTyped(target, false);
      page.sent[id] = target.value;
      onvalue(target.value, id);
    },
  });
}

/**
 * @param {PlannerPage} page
 * @param {string} id
 * @param {string} label
 * @param {string | undefined} value
 * @param {OnValue<string>} onvalue
 * @param {FieldOptions} [more]
 */
export function textField(page, id, label, value, onvalue, more = {}) {
  const input = textInput(page, id, value, onvalue, { hasHint: Boolean(more.hint), placeholder: more.placeholder });
  return row(page, id, label, input, more);
}

/**
 * Make a list to choose from. Each of the `choices` is a value and its words.
 * @param {PlannerPage} page
 * @param {string} id
 * @param {string | undefined} value
 * @param {string[][]} choices
 * @param {OnValue<string>} onvalue
 * @param {string} [label]
 */
export function selectInput(page, id, value, choices, onvalue, label) {
  const shown = page.sent[id] ?? value;
  const options = choices.map(([key, words]) => h("option", { value: key, selected: key === shown }, words));
  /** @type {Attributes<HTMLSelectElement>["onchange"]} */
  const onchange = ({ target }) => onvalue((page.sent[id] = target.value), id);
  return h("select", { ...described(page, id), "aria-label": label, onchange }, options);
}

/**
 * @param {PlannerPage} page
 * @param {string} id
 * @param {string} label
 * @param {string} value
 * @param {string[][]} choices
 * @param {OnValue<string>} onvalue
 * @param {FieldOptions} [more]
 */
export function selectField(page, id, label, value, choices, onvalue, more = {}) {
  return row(page, id, label, selectInput(page, id, value, choices, onvalue), { look: "plan-wide", ...more });
}

/**
 * @param {PlannerPage} page
 * @param {string} id
 * @param {Content | Content[]} label
 * @param {boolean | undefined} isTicked
 * @param {OnValue<boolean>} onvalue
 * @param {Attributes} [attributes]
 */
export function tick(page, id, label, isTicked, onvalue, attributes = {}) {
  /** @type {Attributes<HTMLInputElement>["onchange"]} */
  const onchange = ({ target }) => onvalue((page.sent[id] = target.checked), id);
  const box = h("input", { ...described(page, id), type: "checkbox", checked: page.sent[id] ?? isTicked, onchange });
  return h(
    "div.plan-tick",
    { id: `${id}-row`, ...attributes },
    h("label", {}, box, ...[label].flat()),
    problem(page, id),
  );
}

/**
 * @param {string} heading
 * @param {...Child} content
 */
export function card(heading, ...content) {
  return h("section.plan-card", {}, h("h2", {}, heading), ...content);
}

/** @param {...Child} content */
export function buttons(...content) {
  return h("div.plan-buttons", {}, ...content);
}

/**
 * Make a row of headline figures.
 * @param {Figure[]} figures
 */
export function tiles(figures) {
  /** @param {Figure} figure */
  const tile = ([label, value, remark]) =>
    h("div", {}, h("dt", {}, label), h("dd", {}, h("b", {}, value), remark ? h("small", {}, remark) : null));
  return h("dl.plan-tiles", {}, figures.map(tile));
}
