// The page's controls. Each has an id, under which the page keeps any message about it.

import { h } from "../../reports/assets/basics.js";

export const number = (value) => value.toLocaleString("en-US");
export const counted = (count, word) => `${number(count)} ${word}${count === 1 ? "" : "s"}`;

export const hint = (...text) => h("p.plan-hint", {}, ...text);
export const warning = (text) => h("p.plan-warning", {}, text);
export const fault = (text, id) => (text ? h("p.plan-error", { role: "alert", id }, text) : null);
export const problem = (page, id) => fault(page.errors[id], `${id}-error`);

export function button(id, text, onclick, { kind = "", ...attributes } = {}) {
  return h(`button.${kind}`, { id, type: "button", onclick, ...attributes }, text);
}

/** A button that asks the server for something, and is not heard again until that is answered. */
export function actionButton(page, id, text, action, values = () => [], more = {}) {
  const isWaiting = page.isWaitingFor(id);
  const onclick = () => page.isWaitingFor(id) || page.ask(action, values, id);
  return button(id, text, onclick, { "aria-busy": isWaiting && "true", ...more });
}

function described(page, id, hasHint) {
  const ids = [hasHint && `${id}-hint`, page.errors[id] && `${id}-error`].filter(Boolean).join(" ");
  return { id, "aria-describedby": ids || null, "aria-invalid": page.errors[id] ? "true" : null };
}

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

export function textInput(page, id, value, onvalue, attributes = {}) {
  return h("input", {
    ...described(page, id, attributes.hasHint),
    type: "text",
    autocomplete: "off",
    value: page.sent[id] ?? value ?? "",
    placeholder: attributes.placeholder || null,
    "aria-label": attributes.label,
    oninput: ({ target }) => {
      target.isTypedIn = true;
      if (page.errors[id]) page.report(id, null);
    },
    onblur: ({ target }) => (target.isTypedIn = false),
    onchange: ({ target }) => {
      target.isTypedIn = false;
      page.sent[id] = target.value;
      onvalue(target.value, id);
    },
  });
}

export function textField(page, id, label, value, onvalue, more = {}) {
  const input = textInput(page, id, value, onvalue, { hasHint: Boolean(more.hint), placeholder: more.placeholder });
  return row(page, id, label, input, more);
}

/** `choices` are pairs of a value and its words. */
export function selectInput(page, id, value, choices, onvalue, label) {
  const shown = page.sent[id] ?? value;
  const options = choices.map(([key, words]) => h("option", { value: key, selected: key === shown }, words));
  const onchange = ({ target }) => onvalue((page.sent[id] = target.value), id);
  return h("select", { ...described(page, id), "aria-label": label, onchange }, options);
}

export function selectField(page, id, label, value, choices, onvalue, more = {}) {
  return row(page, id, label, selectInput(page, id, value, choices, onvalue), { look: "plan-wide", ...more });
}

export function tick(page, id, label, isTicked, onvalue, attributes = {}) {
  const onchange = ({ target }) => onvalue((page.sent[id] = target.checked), id);
  const box = h("input", { ...described(page, id), type: "checkbox", checked: page.sent[id] ?? isTicked, onchange });
  return h(
    "div.plan-tick",
    { id: `${id}-row`, ...attributes },
    h("label", {}, box, ...[label].flat()),
    problem(page, id),
  );
}

export function card(heading, ...content) {
  return h("section.plan-card", {}, h("h2", {}, heading), ...content);
}

export function buttons(...content) {
  return h("div.plan-buttons", {}, ...content);
}

/** `figures` are each a label, a value and perhaps a remark. */
export function tiles(figures) {
  const tile = ([label, value, remark]) =>
    h("div", {}, h("dt", {}, label), h("dd", {}, h("b", {}, value), remark ? h("small", {}, remark) : null));
  return h("dl.plan-tiles", {}, figures.map(tile));
}
