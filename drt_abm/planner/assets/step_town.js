// Step 1 asks where the town comes from, and shows what was read.

import { h } from "../../reports/assets/basics.js";
import {
  actionButton,
  button,
  buttons,
  card,
  fault,
  hint,
  problem,
  selectField,
  selectInput,
  textField,
  tiles,
  warning,
} from "./controls.js";
import { commandLine, taskState } from "./task_card.js";
import { pickedFiles } from "./upload.js";

/** @import { Attributes } from "../../reports/assets/types.js" */
/** @import { PlannerPage } from "./planner.js" */
/** @import { Column, FieldOptions, ImportOption, OnValue, State, Step, Upload } from "./types.js" */

const WHAT_TO_BRING = [
  [
    "Roads",
    "An OpenStreetMap extract, a GIS layer of lines, GMNS or MATSim. Or name a place, and its roads are downloaded.",
  ],
  [
    "Residents and jobs",
    "A table or layer of census areas or points. Trips are generated from it. Ridership by stop or a log of bookings will do instead.",
  ],
  ["Today's buses", "A GTFS feed, as a zip or a folder. With it, you can hold a shuttle against the bus."],
];

/**
 * Make a handler that tells the server something about the files, with a control's value as the last argument.
 * @type {(page: PlannerPage, ...what: string[]) => OnValue<string>}
 */
const tellUploads =
  (page, ...what) =>
  (value, id) =>
    page.ask("uploads", [...what, value], id);

/**
 * @param {PlannerPage} page
 * @param {string} id
 * @param {string} text
 * @param {Attributes<HTMLInputElement>} attributes
 */
function picker(page, id, text, attributes) {
  /** @type {Attributes<HTMLInputElement>["onchange"]} */
  const onchange = ({ target }) => page.bring(pickedFiles(target));
  return h("label.plan-link.plan-picker", {}, text, h("input", { id, type: "file", onchange, ...attributes }));
}

/**
 * @param {PlannerPage} page
 * @param {Upload} file
 * @param {string} id
 * @param {Column[]} columns
 */
function columnFields(page, file, id, columns) {
  return columns.map(({ name, label, chosen, recognised, asked }) => {
    const unchosen = asked ? "Choose its column…" : "None";
    const choices = [
      ["", recognised ? `${recognised} (recognised)` : unchosen],
      ...file.headers.map((header) => [header, header]),
    ];
    return selectField(page, `${id}-${name}`, label, chosen, choices, tellUploads(page, "column", file.name, name));
  });
}

/**
 * @param {PlannerPage} page
 * @param {ImportOption[]} options
 */
function optionFields(page, options) {
  return options.map(({ key, label, choices, example }) => {
    const id = `option-${key}`;
    const value = page.state.uploads.typed[key] ?? "";
    const onvalue = tellUploads(page, "option", key);
    if (!choices)
      return textField(page, id, label, value, onvalue, { placeholder: `Such as ${example}`, look: "plan-wide" });
    return selectField(page, id, label, value, [["", "As the file suggests"], ...Object.entries(choices)], onvalue);
  });
}

/**
 * @param {PlannerPage} page
 * @param {Upload} file
 * @param {ImportOption[]} askedOptions
 */
function fileRow(page, file, askedOptions) {
  const id = `file-${encodeURIComponent(file.name)}`;
  const kinds = [...(file.kind ? [] : [["", "Choose what it holds…"]]), ...Object.entries(page.about.kinds)];
  const others = file.columns.filter(({ asked }) => !asked);
  const remove = { kind: "plan-small", "aria-label": `Remove ${file.label}` };
  return h(
    "li",
    { id },
    h(
      "div.plan-file",
      {},
      h("b", {}, file.label),
      selectInput(page, `${id}-kind`, file.kind, kinds, tellUploads(page, "kind", file.name), `What ${file.label} holds`),
      actionButton(page, `${id}-remove`, "Remove", "uploads", ["remove", file.name], remove),
    ),
    problem(page, `${id}-kind`),
    fault(file.error),
    !file.kind && warning("This file was not recognised. It may be empty or damaged. Say what it holds, or leave it out."),
    file.kind === "scenario" &&
      page.state.uploads.files.length > 1 &&
      hint("If it is read with other files, only its roads are taken."),
    columnFields(
      page,
      file,
      id,
      file.columns.filter(({ asked }) => asked),
    ),
    file.error ? optionFields(page, askedOptions) : null,
    others.length > 0 &&
      h(
        "details",
        { id: `${id}-columns${file.error ? "-asked" : ""}`, open: Boolean(file.error) },
        h("summary", {}, file.error ? "Its other columns" : "Its columns"),
        columnFields(page, file, id, others),
      ),
    file.kind === "scenario" &&
      buttons(
        actionButton(page, `${id}-start`, "Start from this scenario", "start_saved", [file.name], {
          kind: "plan-primary",
        }),
      ),
    problem(page, `${id}-start`),
  );
}

/** @param {PlannerPage} page */
function yourFiles(page) {
  const { uploads, tasks } = page.state;
  const task = tasks.find(({ number }) => number === uploads.task);
  const asked = uploads.options.filter((option) => option.asked);
  /**
   * @param {string} key
   * @param {string} label
   * @param {FieldOptions} more
   */
  const typed = (key, label, more) =>
    textField(page, `option-${key}`, label, uploads.typed[key], tellUploads(page, "option", key), {
      look: "plan-wide",
      ...more,
    });
  const isBusy = task?.state === "running" || Boolean(page.copying);
  return card(
    "Your own town",
    h(
      "div.plan-drop",
      {},
      h("p", { role: "status" }, page.copying || "Drop files or folders here"),
      buttons(
        picker(page, "pick-files", "Choose files", { multiple: true }),
        picker(page, "pick-folder", "Choose a folder", { webkitdirectory: true }),
      ),
    ),
    problem(page, "upload"),
    uploads.files.length > 0 &&
      h(
        "ul.plan-list",
        {},
        uploads.files.map((file) => fileRow(page, file, asked)),
      ),
    typed("place", "Or download the roads of", {
      placeholder: "Delft, Netherlands",
      hint: "The name is sent to OpenStreetMap's servers.",
    }),
    typed("name", "Name of the town", { placeholder: uploads.usual_name }),
    typed("trips", "Trips a day, if no file says", { placeholder: "1000" }),
    h(
      "details",
      { id: "units" },
      h("summary", {}, "Units, dates and coordinates"),
      optionFields(
        page,
        uploads.options.filter((option) => !option.asked),
      ),
    ),
    fault(uploads.error),
    uploads.files.some((file) => file.error)
      ? hint("The files were not read: see the message above.")
      : optionFields(page, asked),
    task ? taskState(page, task) : null,
    buttons(
      actionButton(page, "read", "Read the files", "import", [], { kind: "plan-primary", disabled: isBusy }),
      uploads.files.length > 0 && actionButton(page, "clear", "Clear the list", "uploads", ["clear"], { disabled: isBusy }),
    ),
    problem(page, "read"),
  );
}

/** @param {PlannerPage} page */
function readyMade(page) {
  /**
   * @param {string} id
   * @param {string} text
   * @param {string} action
   * @param {string[]} values
   */
  const start = (id, text, action, values) => [
    buttons(actionButton(page, id, text, action, values)),
    problem(page, id),
  ];
  /** @param {State["towns"][number]} town */
  const open = ({ id, name, opens }) =>
    button(`town-${id}`, name, () => page.showAlternative(opens, { isStarting: false }));
  const { towns, saved } = page.state;
  return [
    towns.length > 0 && card("Towns in this workspace", buttons(towns.map(open))),
    card(
      "No files at hand?",
      h("p", {}, "Try every step on a generated town, with its own residents, jobs and bus lines."),
      ...start("built-in", "Start from the built-in town", "start_built_in", []),
    ),
    card(
      "A saved scenario",
      h("p", {}, "Drop its folder or a zip of it on this page, or put it in the workspace. The plan works on a copy."),
      ...saved.flatMap(({ id, name }, at) => start(`saved-${at}`, `Start from ${name}`, "start_saved", [id])),
    ),
    card(
      "What to bring",
      h(
        "dl.plan-terms",
        {},
        WHAT_TO_BRING.flatMap(([term, text]) => [h("dt", {}, term), h("dd", {}, text)]),
      ),
      hint(`Your files stay on this computer, in ${page.about.workspace}`),
    ),
  ];
}

/** @param {PlannerPage} page */
function whatWasRead(page) {
  const { read, import: number } = page.plan;
  const task = page.state.tasks.find((one) => one.number === number);
  return [
    card(
      "What was read",
      tiles(read.counts.map(([label, value]) => [label[0].toUpperCase() + label.slice(1), value])),
      read.generated ? hint(`Generated, not observed: ${read.generated}.`) : null,
      read.warnings.length
        ? read.warnings.map(warning)
        : h("p", {}, "There are no warnings. Check that the map looks like your town."),
      buttons(
        button("next", "Next: draw a zone", () => page.goTo(2), { kind: "plan-primary" }),
        task && actionButton(page, "reread", "Change the files", "reread"),
        button("another", "Another town", () => page.choose("isStarting")(true)),
      ),
      problem(page, "reread"),
    ),
    card(
      "In detail",
      read.account
        .filter((line) => line.trim())
        .map((line) => h(line.startsWith(" ") ? "p.plan-detail" : "p.plan-fact", {}, line)),
      task?.files?.includes("set_aside.csv") &&
        buttons(
          h(
            "a.plan-link",
            { href: `/planner/results/${number}/set_aside.csv`, download: "set_aside.csv" },
            "Download the rows left out",
          ),
        ),
      task && commandLine(page, task),
    ),
  ];
}

/**
 * @param {PlannerPage} page
 * @returns {Step}
 */
export function townStep(page) {
  if (page.hasPlan && !page.choices.isStarting) return { side: whatWasRead(page), hasMap: true };
  return { main: [h("div.plan-start", {}, h("div", {}, yourFiles(page)), h("div", {}, readyMade(page)))] };
}
