// A job as it runs, and its result.

import { h } from "../../reports/assets/basics.js";
import { actionButton, button, buttons, fault, hint, problem, tiles, warning } from "./controls.js";

export const JOB_KINDS = { import: "Reading", run: "One day", "size-fleet": "Fleet size", compare: "Comparison" };
const STOPPED = { cancelled: "This was cancelled.", interrupted: "This was interrupted when drt-abm stopped." };
const SLOW_START_S = 8;

const lasted = (seconds) => (seconds < 60 ? `${seconds} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`);

export function commandLine(page, job) {
  const id = `copy-${job.number}`;
  const copy = () =>
    navigator.clipboard.writeText(job.command).then(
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
      job.command.split(/( )/).map((word) => (word === " " ? word : h("span", {}, word))),
    ),
    button(id, page.choices.copied === id ? "Copied" : "Copy the command", copy, { kind: "plan-small" }),
  );
}

/** Its progress, or why it did not finish. */
export function jobState(page, job) {
  if (job.state in STOPPED) {
    const again =
      job.kind === "compare" ? "Compare again to go on from the days that were done." : "You can start it again.";
    return [warning(`${STOPPED[job.state]} ${again}`)];
  }
  if (job.state !== "running") return [];
  const mayCompile = job.kind !== "import" && !job.share && job.seconds > SLOW_START_S;
  return [
    h(
      "div.plan-progress",
      {},
      h("progress", { value: job.share || null, max: 1, "aria-label": `Progress of ${JOB_KINDS[job.kind]}` }),
      actionButton(page, `cancel-${job.number}`, "Cancel", "cancel", [job.number]),
    ),
    hint(
      `${job.doing}. It has run for ${lasted(job.seconds)}.`,
      mayCompile ? " The very first run takes a minute more to prepare." : "",
    ),
  ];
}

function comparisonTable({ columns, rows }) {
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

function downloads(job) {
  const address = (name) => `/planner/results/${job.number}/${name}`;
  const stem = job.out.split("/").at(-1);
  const link = (text, name, attributes) => h("a.plan-link", { href: address(name), ...attributes }, text);
  return (
    job.files.includes("report.html") && [
      link("Open the report", "report.html", { target: "_blank", rel: "noopener" }),
      link("Download the report", "report.html", { download: `${stem}.html` }),
      link("Download the tables", "tables.zip", { download: `${stem}-tables.zip` }),
    ]
  );
}

function outcome(page, job) {
  const id = `use-${job.number}`;
  const isNewFleet = job.shuttles && !job.is_outdated && job.shuttles !== page.plan.shuttles;
  const use = () => page.edit("set_field", ["shuttles", String(job.shuttles)], id);
  const { generated, warnings: seenInStepOne } = page.plan.read;
  const [verdict, ...details] = job.answer ?? [];
  return [
    verdict && h("p.plan-verdict", {}, verdict),
    job.tiles && tiles(job.tiles),
    job.table && comparisonTable(job.table),
    hint([job.caption, generated && `Generated, not observed: ${generated}.`].filter(Boolean).join(" ")),
    buttons(isNewFleet && button(id, "Use this fleet", use, { kind: "plan-primary" }), downloads(job)),
    problem(page, id),
    ...details.map((text) => h("p", {}, text)),
    ...[...(job.advice ?? []), ...job.warnings.filter((text) => !seenInStepOne.includes(text))].map(warning),
  ];
}

/** Only the newest of each kind is open at first. */
export function jobCards(page, jobs) {
  return jobs.map((job) => {
    const isNewest = jobs.find(({ kind }) => kind === job.kind) === job;
    const when = new Date(job.started * 1000).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const isStale = job.is_outdated && job.state === "done";
    const title = h(
      "summary",
      {},
      h("h2", {}, `${JOB_KINDS[job.kind]}: ${job.names.join(" · ")}`),
      isStale && h("span.plan-badge", {}, "From before your last changes"),
      h("span.plan-when", {}, job.state === "done" ? `${when}, in ${lasted(job.seconds)}` : `${when}, ${job.state}`),
    );
    const content = [
      ...jobState(page, job),
      fault(job.error),
      ...(job.state === "done" && !job.error ? outcome(page, job) : []),
    ];
    const attributes = {
      id: `job-${job.number}${isNewest ? "" : "-earlier"}`,
      open: isNewest || job.state === "running",
    };
    return h(
      "details.plan-card.plan-job",
      attributes,
      title,
      content.map((part) => part || null),
      commandLine(page, job),
    );
  });
}

export function nothingYet(heading, text) {
  return h("div.plan-empty", {}, h("h2", {}, heading), h("p", {}, text));
}
