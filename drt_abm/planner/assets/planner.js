// The planner's page. The workspace holds the plan: the page asks for each change, and shows the state that comes back.

import { h } from "../../reports/assets/basics.js";
import { alternativeBar, topBar } from "./frame.js";
import { mapPanel } from "./map_panel.js";
import { isBeingTyped, patchChildren } from "./patch.js";
import { areaStep } from "./step_area.js";
import { compareStep } from "./step_compare.js";
import { runStep, watchDialog } from "./step_run.js";
import { serviceStep } from "./step_service.js";
import { townStep } from "./step_town.js";
import { TownMap, loadLeaflet } from "./town_map.js";
import { droppedFiles, sendFiles } from "./upload.js";

const STEPS = [townStep, areaStep, serviceStep, runStep, compareStep];
const FIRST_CHOICES = {
  target: "95",
  sizingDays: "10",
  days: "10",
  vary_demand: true,
  "longest-trip": "90",
  "longest-walk": "30",
};
const FOR_THIS_VISIT = ["streets", "isStarting", "route", "copied"]; // Other choices outlast the tab.
const LOOK_EVERY_MS = 1000;
const LOST_AFTER_MS = 20_000; // A reply is lost if the connection drops, as when a laptop sleeps.
const PLACE_KEY = "drt-abm-plan";

class PlannerPage {
  constructor(send) {
    const place = JSON.parse(sessionStorage.getItem(PLACE_KEY) ?? localStorage.getItem(PLACE_KEY) ?? "{}");
    Object.assign(this, {
      send,
      step: place.step ?? 1,
      wanted: place.alternative,
      choices: { ...FIRST_CHOICES, ...place.choices },
    });
    // By a control's id: the message about it, and the value that it has sent and has no answer to.
    Object.assign(this, { errors: {}, sent: {} });
    Object.assign(this, { waiting: [], queue: Promise.resolve(), asked: 0, editCount: 0, tool: null });
    this.parts = {
      top: h("header.plan-top"),
      bar: h("div.plan-bar"),
      side: h("div.plan-side", { hidden: true }),
      main: h("div.plan-main", {}, h("p.plan-waiting", { role: "status" }, "Opening the workspace…")),
      holder: h("div.plan-holder"),
      overMap: h("div.plan-over-map"),
    };
    const { top, bar, side, main, holder, overMap } = this.parts;
    this.parts.map = h("div.plan-map", { hidden: true }, holder, overMap);
    this.element = h("div.plan", {}, top, bar, h("main", {}, side, main, this.parts.map));
    this.element.ondragover = (event) => event.preventDefault();
    this.element.ondrop = (event) => this.drop(event);
    this.element.addEventListener("keydown", (event) => event.key === "Escape" && this.tool && this.setTool(null));
    this.ask("open", [], "page");
    this.looking = setInterval(() => this.look(), LOOK_EVERY_MS);
  }

  get plan() {
    return this.state?.plan;
  }

  get alternative() {
    return this.state.alternatives?.find(({ id }) => id === this.state.id);
  }

  isWaitingFor(id) {
    return this.waiting.includes(id);
  }

  isBusy() {
    return this.waiting.some((id) => id !== null);
  }

  /** Questions go one at a time, each with the files as the last answer showed them. `id` is the asking control's. */
  ask(action, values, id = null) {
    this.waiting.push(id);
    if (id !== null) Object.assign(this, { notice: null, errors: this.errorsThatStay(id) });
    this.draw();
    const exchange = async () => {
      const question = { action, arguments: typeof values === "function" ? values() : values, number: ++this.asked };
      const answered = new Promise((resolve) => (this.onReply = resolve));
      this.send({ ...question, alternative: this.wanted, seen: this.plan?.stamps });
      const lost = action === "look" && setTimeout(this.onReply, LOST_AFTER_MS, {});
      const reply = await answered;
      clearTimeout(lost);
      this.waiting.shift();
      if (action !== "look" || !this.isInTheMiddle()) this.take(reply, action, id);
      return reply;
    };
    const done = this.queue.then(exchange);
    this.queue = done.catch(console.error);
    return done;
  }

  /** A refused value keeps its message until its own field is tried again, so that it is not missed. */
  errorsThatStay(id) {
    const isOfAField = (key) => key !== id && document.getElementById(key)?.matches("input[type=text]");
    return Object.fromEntries(Object.entries(this.errors).filter(([key]) => isOfAField(key)));
  }

  edit(action, values, id) {
    return this.ask(action, values, id).then((reply) => ((this.editCount += 1), this.draw(), reply));
  }

  receive(reply) {
    if (reply.number === this.asked) this.onReply(reply);
  }

  /** Another tab's change must not slip in under an edit that began before it: the edit would then overwrite it. */
  isInTheMiddle() {
    const isTyping = isBeingTyped(document.activeElement) && [2, 3].includes(this.step);
    return isTyping || this.townMap?.isHeld || this.isBusy();
  }

  look() {
    if (!this.waiting.length && !document.hidden) this.ask("look", []);
  }

  take(reply, action, id) {
    const before = this.state;
    if (!this.isWaitingFor(id)) delete this.sent[id];
    if (reply.error) this.errors[id ?? "page"] = reply.error;
    this.about ??= reply.about;
    this.notice = reply.notice ?? this.notice;
    this.state = reply.state ?? before;
    if (!this.state) return patchChildren(this.parts.main, [h("p.plan-error", { role: "alert" }, reply.error)]);
    this.wanted = this.state.id;
    if (before?.id !== this.state.id) Object.assign(this, { tool: null, errors: reply.error ? this.errors : {} });
    if (!this.plan) this.step = 1;
    if (!reply.error) this.follow(action, reply);
    this.draw();
    if (action === "copy" && !reply.error) document.getElementById("alternative-name").select();
  }

  /** Go where an action leads. */
  follow(action, reply) {
    const { tray, jobs, towns } = this.state;
    if (action === "open")
      this.choices.isStarting = Boolean(tray.job || tray.files.some(({ kind }) => kind !== "scenario"));
    if (action === "reread") this.choices.isStarting = true;
    if (action.startsWith("start_") || (action === "import" && !reply.job)) this.choices.isStarting = false;
    if (["run", "size", "compare"].includes(action)) this.parts.main.scrollTop = 0;
    this.importing = action === "import" ? reply.job : (this.importing ?? tray.job);
    const imported = jobs.find(({ number, state }) => number === this.importing && state === "done");
    const town = towns.find(({ id }) => imported?.out === `towns/${id}`); // It may be listed one look later.
    if (town) {
      this.importing = null;
      if (this.step === 1) this.showAlternative(town.opens, { isStarting: false });
    }
  }

  showAlternative(id, choices = {}) {
    const turn = () => ((this.wanted = id), (this.errors = {}), []);
    this.ask("show", turn, "alternative").then(() => (Object.assign(this.choices, choices), this.draw()));
  }

  /** A handler for a control whose value stays in this tab. */
  choose(key) {
    return (value, id) => {
      this.choices[key] = value;
      delete this.sent[id];
      this.report(id, null);
    };
  }

  report(id, message) {
    if (message) this.errors[id] = message;
    else delete this.errors[id];
    this.draw();
  }

  goTo(step) {
    if (this.tool?.corners.length) return this.report("map", "This outline is not saved yet. Finish it, or cancel it.");
    Object.assign(this, { step, tool: null, errors: {}, notice: null });
    this.choices.isStarting &&= step === 1;
    patchChildren(this.parts.side, []);
    patchChildren(this.parts.main, []);
    this.draw();
    document.getElementById(`step-${step}`).focus();
  }

  setTool(tool) {
    const from = this.tool?.from;
    this.tool = tool;
    if (tool?.kind === "corners") this.townMap.bringIntoView(this.plan.zones.find(({ id }) => id === tool.zone));
    this.report("map", null);
    if (!tool) return document.getElementById(from)?.focus();
    (this.townMap.element.querySelector(".plan-corner") ?? this.townMap.element).focus();
  }

  watch() {
    this.element.appendChild(watchDialog(this.alternative.name, this.state.id)).showModal();
  }

  async drop(event) {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const files = droppedFiles(event.dataTransfer, this.about.most_files);
    this.choices.isStarting = true;
    this.tool = null;
    this.goTo(1);
    await this.bring(await files);
  }

  async bring(files) {
    const faults = await sendFiles(files, this.about, (words) => ((this.copying = words), this.draw()));
    await this.ask("show", [], "upload");
    this.copying = null;
    this.report("upload", faults.join("\n"));
  }

  async openMap() {
    const key = (this.mapKey = this.plan.map);
    this.townMap?.close();
    this.townMap = null;
    try {
      await loadLeaflet();
    } catch {
      return this.report(
        "leaflet",
        "The map's library did not load. Reload the page, or install drt-abm's plan extra again.",
      );
    }
    const { map } = await this.ask("map", [], "leaflet");
    if (key !== this.mapKey || !map) return;
    if (this.parts.map.hidden || key !== this.plan?.map)
      this.mapKey = null; // A hidden map has no size to fit.
    else this.townMap = new TownMap(this, this.parts.holder, map);
    this.draw();
  }

  draw() {
    if (!this.state) return;
    if (this.isDrawing) return void queueMicrotask(() => this.draw()); // Removing a field makes it send its value.
    this.isDrawing = true;
    try {
      this.drawStep();
    } finally {
      this.isDrawing = false;
    }
    const choices = Object.fromEntries(Object.entries(this.choices).filter(([key]) => !FOR_THIS_VISIT.includes(key)));
    const place = JSON.stringify({ step: this.step, alternative: this.state.id, choices });
    if (place !== this.place) for (const storage of [sessionStorage, localStorage]) storage.setItem(PLACE_KEY, place);
    this.place = place;
  }

  drawStep() {
    const { parts } = this;
    const { side, main, hasMap } = STEPS[this.step - 1](this);
    patchChildren(parts.top, topBar(this));
    patchChildren(parts.bar, alternativeBar(this));
    patchChildren(parts.side, side ?? []);
    patchChildren(parts.main, main ?? []);
    [parts.side.hidden, parts.main.hidden, parts.map.hidden] = [!side, !main, !hasMap];
    if (!hasMap) return;
    if (this.mapKey !== this.plan.map) this.openMap();
    this.townMap?.showStreets(this.choices.streets && this.townMap.town.is_on_earth && this.about.tiles);
    this.townMap?.update();
    patchChildren(parts.overMap, mapPanel(this));
  }
}

function render({ model, el }) {
  const page = new PlannerPage((question) => model.send(question));
  const onReply = (reply) => page.receive(reply);
  model.on("msg:custom", onReply);
  el.append(page.element);
  return () => (clearInterval(page.looking), model.off("msg:custom", onReply));
}

export default { render };
