// A task's card shows its progress while it runs, and then its result.

import { h } from "../../reports/assets/basics.js";
import { actionButton, button, buttons, fault, hint, problem, tiles, warning } from "./controls.js";

/** @import { Attributes } from "../../reports/assets/types.js" */
/** @import { PlannerPage } from "./planner.js" */
/** @import { ComparisonTable, Task } from "./types.js" */

export const TASK_KINDS = { import: "Reading", run: "One day", "size-fleet": "Fleet size", compare: "Comparison" };
/** @type {Partial<Record<Task["state"], string>>} */
const STOPPED = { cancelled: "This was cancelled.", interrupted: "This was interrupted when drt-abm stopped." };
const SLOW_START_S = 8;

/** @param {number} seconds */
const lasted = (seconds) => (seconds < 60 ? `${seconds} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`);

/**
 * @param {PlannerPage} page
 * @param {Task} task
 */
export function commandLine(page, task) {
  const id = `copy-${task.number}`;
  const copy = () =>
    navigator.clipboard.writeText(task.command).then(
      () => page.choose("copied")(id),
      () => {},
    );
  return h(
    "div.plan-command",
    {},
    hint("To repeat this without the page, run it in the workspace:"),
    h(
      "code",
      {},
      task.command.split(/( )/).map((word) => (word === " " ? word : h("span", {}, word))),
    ),
    button(id, page.choices.copied === id ? "Copied" : "Copy the command", copy, { kind: "plan-small" }),
  );
}

/**
 * Show a task's progress, or why it did not finish.
 * @param {PlannerPage} page
 * @param {Task} task
 */
export function taskState(page, task) {
  if (task.state in STOPPED) {
    const again =
      task.kind === "compare" ? "Compare again to go on from the days that were done." : "You can start it again.";
    return [warning(`${STOPPED[task.state]} ${again}`)];
  }
  if (task.state !== "running") return [];
  const mayCompile = task.kind !== "import" && !task.share && task.seconds > SLOW_START_S;
  return [
    h(
      "div.plan-progress",
      {},
      h("progress", { value: task.share || null, max: 1, "aria-label": `Progress of ${TASK_KINDS[task.kind]}` }),
      actionButton(page, `cancel-${task.number}`, "Cancel", "cancel", [task.number]),
    ),
    hint(
      `${task.doing}. It has run for ${lasted(task.seconds)}.`,
      mayCompile ? " The very first run takes a minute more to prepare." : "",
    ),
  ];
}

/** @param {ComparisonTable} table */
function comparisonTable({ columns, rows }) {
  /** @param {[mean: string, difference: string]} figures */
  const cell = ([mean, difference]) => h("td", {}, mean, difference ? h("small", {}, difference) : null);
  const head = h(
    "tr",
    {},
    h("td"),
    columns.map((name) => h("th", { scope: "col" }, name)),
  );
  const body = rows.map(([label, cells]) => h("tr", {}, h("th", { scope: "row" }, label), cells.map(cell)));
  return h("div.plan-table", {}, h("table", {}, h("thead", {}, head), h("tbody", {}, body)));
}

/** @param {Task} task */
function downloads(task) {
  /** @param {string} name */
  const address = (name) => `/planner/results/${task.number}/${name}`;
  const stem = task.out.split("/").at(-1);
  /** @type {(text: string, name: string, attributes: Attributes) => HTMLElement} */
  const link = (text, name, attributes) => h("a.plan-link", { href: address(name), ...attributes }, text);
  return (
    task.files?.includes("report.html") && [
      link("Open the report", "report.html", { target: "_blank", rel: "noopener" }),
      link("Download the report", "report.html", { download: `${stem}.html` }),
      link("Download the tables", "tables.zip", { download: `${stem}-tables.zip` }),
    ]
  );
}

/**
 * @param {PlannerPage} page
 * @param {Task} task
 */
function taskResult(page, task) {
  const id = `use-${task.number}`;
  const isNewFleet = Boolean(task.shuttles) && !task.is_outdated && task.shuttles !== page.plan.shuttles;
  const use = () => page.edit("set_field", ["shuttles", String(task.shuttles)], id);
  const { generated, warnings: seenInStepOne } = page.plan.read;
  const [verdict, ...details] = task.answer ?? [];
  return [
    verdict && h("p.plan-verdict", {}, verdict),
    task.tiles && tiles(task.tiles),
    task.table && comparisonTable(task.table),
    hint([task.caption, generated && `Generated, not observed: ${generated}.`].filter(Boolean).join(" ")),
    buttons(isNewFleet && button(id, "Use this fleet", use, { kind: "plan-primary" }), downloads(task)),
    problem(page, id),
    ...details.map((text) => h("p", {}, text)),
    ...[...(task.advice ?? []), ...task.warnings.filter((text) => !seenInStepOne.includes(text))].map(warning),
  ];
}

/**
 * Make a card for each task. Only the newest of each kind is open at first.
 * @param {PlannerPage} page
 * @param {Task[]} tasks
 */
export function taskCards(page, tasks) {
  return tasks.map((task) => {
    const isNewest = tasks.find(({ kind }) => kind === task.kind) === task;
    const when = new Date(task.started * 1000).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const isStale = task.is_outdated && task.state === "done";
    const title = h(
      "summary",
      {},
      h("h2", {}, `${TASK_KINDS[task.kind]}: ${task.names.join(" · ")}`),
      isStale && h("span.plan-badge", {}, "From before your last changes"),
      h("span.plan-when", {}, task.state === "done" ? `${when}, in ${lasted(task.seconds)}` : `${when}, ${task.state}`),
    );
    const content = [
      ...taskState(page, task),
      fault(task.error),
      ...(task.state === "done" && !task.error ? taskResult(page, task) : []),
    ];
    const attributes = {
      id: `task-${task.number}${isNewest ? "" : "-earlier"}`,
      open: isNewest || task.state === "running",
    };
    return h(
      "details.plan-card.plan-task",
      attributes,
      title,
      content.map((part) => part || null),
      commandLine(page, task),
    );
  });
}

/**
 * @param {string} heading
 * @param {string} text
 */
export function nothingYet(heading, text) {
  return h("div.plan-empty", {}, h("h2", {}, heading), h("p", {}, text));
}
