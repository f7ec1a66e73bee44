// This panel holds the controls. Python says which there are, and checks what is typed into them.
import { fill, h, present } from "./basics.js";

/** @import { Control } from "./types.js" */

export class SettingsPanel {
  /** @type {Map<string, HTMLInputElement | HTMLSelectElement>} */
  inputs = new Map();
  /** @type {Set<string>} */
  beingTyped = new Set();

  /** @param {(key: string, value: string | boolean) => void} onChange */
  constructor(onChange) {
    this.onChange = onChange;
    this.element = h("div.drt-settings");
  }

  /**
   * Show these values. Fields are made once, so that they keep the focus. One that is being typed in keeps its text.
   * @param {Control[]} controls
   */
  show(controls) {
    if (!this.inputs.size) this.build(controls);
    for (const { key, value } of controls) {
      if (this.beingTyped.has(key)) continue;
      const input = present(this.inputs.get(key));
      Object.assign(input, typeof value === "boolean" ? { checked: value } : { value });
    }
  }

  /** @param {Control[]} controls */
  build(controls) {
    const groups = [...new Set(controls.map(({ group }) => group))];
    /** @param {string} name */
    const fields = (name) => controls.filter(({ group }) => group === name).map((control) => this.field(control));
    fill(this.element, groups.map((name) => h("section", {}, h("h2", {}, name), fields(name))));
  }

  /** @param {Control} control */
  field({ key, label, hint, unit, value, choices }) {
    const ticked = typeof value === "boolean";
    const attributes = {
      "aria-label": label,
      oninput: () => this.beingTyped.add(key),
      onblur: () => this.beingTyped.delete(key),
      onchange: () => {
        this.beingTyped.delete(key);
        this.onChange(key, ticked && "checked" in input ? input.checked : input.value);
      },
    };
    const input = choices
      ? h("select", attributes, choices.map((choice) => h("option", { value: choice }, choice)))
      : h("input", { ...attributes, type: ticked ? "checkbox" : "text", autocomplete: "off" });
    this.inputs.set(key, input);
    const title = `${hint} (${key})`;
    if (ticked) return h("label.drt-tick", { title }, input, label);
    return h("label", { title }, h("span", {}, label), input, unit && h("small", {}, unit === "x" ? "×" : unit));
  }
}
