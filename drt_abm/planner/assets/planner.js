// This is the planner's page. The workspace holds the plan: the page asks for each change, and shows what comes back.

import { h, present } from "../../reports/assets/basics.js";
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

/** @import { Widget } from "../../reports/assets/types.js" */
/** @import { About, Arguments, Choices, LocalFile, Question, Reply, State, Tool } from "./types.js" */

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

export class PlannerPage {
  /** @type {State | undefined} */
  latestState;
  /** @type {About | undefined} */
  latestAbout;
  /**
   * These are the messages about controls, by their ids.
   * @type {Record<string, string>}
   */
  errors = {};
  /**
   * These are the values that controls have sent and have no answer to, by their ids.
   * @type {Record<string, string | boolean>}
   */
  sent = {};
  /**
   * These are the ids of the controls that await an answer, with null for the page's own questions.
   * @type {(string | null)[]}
   */
  waiting = [];
  /** @type {Promise<unknown>} */
  queue = Promise.resolve();
  /** @type {(reply: Reply) => void} */
  onReply = () => {};
  asked = 0;
  editCount = 0;
  isDrawing = false;
  /** This is the step, the alternative and the choices, as they were last stored in the browser. */
  place = "";
  /** @type {string | null} */
  notice = null;
  /**
   * This says which file is being uploaded.
   * @type {string | null}
   */
  copying = null;
  /**
   * This is the number of the import whose town is to be opened when it is done.
   * @type {number | null | undefined}
   */
  importing = null;
  /** @type {Tool | null} */
  tool = null;
  /** @type {TownMap | null} */
  townMap = null;
  /** @type {string | null} */
  mapKey = null;

  /** @param {(question: Question) => void} send */
  constructor(send) {
    /** @type {{step?: number, alternative?: string, choices?: Partial<Choices>}} */
    const place = JSON.parse(sessionStorage.getItem(PLACE_KEY) ?? localStorage.getItem(PLACE_KEY) ?? "{}");
    this.send = send;
    this.step = place.step ?? 1;
    this.wanted = place.alternative;
    /** @type {Choices} */
    this.choices = { ...FIRST_CHOICES, ...place.choices };
    const top = h("header.plan-top");
    const bar = h("div.plan-bar");
    const side = h("div.plan-side", { hidden: true });
    const main = h("div.plan-main", {}, h("p.plan-waiting", { role: "status" }, "Opening the workspace…"));
    const holder = h("div.plan-holder");
    const overMap = h("div.plan-over-map");
    const map = h("div.plan-map", { hidden: true }, holder, overMap);
    this.parts = { top, bar, side, main, holder, overMap, map };
    this.element = h("div.plan", {}, top, bar, h("main", {}, side, main, map));
    this.element.ondragover = (event) => event.preventDefault();
    this.element.ondrop = (event) => this.drop(event);
    this.element.addEventListener("keydown", (event) => event.key === "Escape" && this.tool && this.setTool(null));
    this.ask("open", [], "page");
    this.looking = setInterval(() => this.look(), LOOK_EVERY_MS);
  }

  /** Nothing is drawn until a reply has brought the state, so whatever draws can count on it. */
  get state() {
    return present(this.latestState);
  }

  get about() {
    return present(this.latestAbout);
  }

  get hasPlan() {
    return Boolean(this.latestState?.plan);
  }

  /** Only step 1 can be on show without a plan. */
  get plan() {
    return present(this.state.plan);
  }

  get alternatives() {
    return this.state.alternatives ?? [];
  }

  get alternative() {
    return this.alternatives.find(({ id }) => id === this.state.id);
  }

  /** @param {string} id */
  isWaitingFor(id) {
    return this.waiting.includes(id);
  }

  isBusy() {
    return this.waiting.some((id) => id !== null);
  }

  /**
   * Ask the server, for the control with this `id`. Questions go one at a time, each with the files as the last answer
   * showed them.
   * @param {string} action
   * @param {Arguments} values
   * @param {string | null} [id]
   * @returns {Promise<Reply>}
   */
  ask(action, values, id = null) {
    this.waiting.push(id);
    if (id !== null) {
      this.notice = null;
      this.errors = this.errorsThatStay(id);
    }
    this.draw();
    const exchange = async () => {
      const question = { action, arguments: typeof values === "function" ? values() : values, number: ++this.asked };
      /** @type {Promise<Reply>} */
      const answered = new Promise((resolve) => (this.onReply = resolve));
      this.send({ ...question, alternative: this.wanted, seen: this.latestState?.plan?.stamps });
      const lost = action === "look" ? setTimeout(this.onReply, LOST_AFTER_MS, {}) : undefined;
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

  /**
   * Return the messages of the other text fields. Each stays until its own field is tried again, so that it is not
   * missed.
   * @param {string} id
   */
  errorsThatStay(id) {
    /** @param {string} key */
    const isOfAField = (key) => key !== id && document.getElementById(key)?.matches("input[type=text]");
    return Object.fromEntries(Object.entries(this.errors).filter(([key]) => isOfAField(key)));
  }

  /**
   * Ask for a change to the plan. The map is then drawn again, even if the change was refused.
   * @param {string} action
   * @param {Arguments} values
   * @param {string} id
   */
  async edit(action, values, id) {
    const reply = await this.ask(action, values, id);
    this.editCount += 1;
    this.draw();
    return reply;
  }

  /** @param {Reply} reply */
  receive(reply) {
    if (reply.number === this.asked) this.onReply(reply);
  }

  /**
   * Say whether an edit has begun. Another tab's change must not slip in under it, as the edit would then overwrite it.
   */
  isInTheMiddle() {
    const isTyping = isBeingTyped(document.activeElement) && [2, 3].includes(this.step);
    return isTyping || this.townMap?.isHeld || this.isBusy();
  }

  look() {
    if (!this.waiting.length && !document.hidden) this.ask("look", []);
  }

  /**
   * @param {Reply} reply
   * @param {string} action
   * @param {string | null} id
   */
  take(reply, action, id) {
    const before = this.latestState;
    if (id !== null && !this.isWaitingFor(id)) delete this.sent[id];
    if (reply.error) this.errors[id ?? "page"] = reply.error;
    this.latestAbout ??= reply.about;
    this.notice = reply.notice ?? this.notice;
    this.latestState = reply.state ?? before;
    if (!this.latestState) return patchChildren(this.parts.main, [h("p.plan-error", { role: "alert" }, reply.error)]);
    this.wanted = this.state.id;
    if (before?.id !== this.state.id) {
      this.tool = null;
      if (!reply.error) this.errors = {};
    }
    if (!this.hasPlan) this.step = 1;
    if (!reply.error) this.follow(action, reply);
    this.draw();
    const nameField = document.getElementById("alternative-name");
    if (action === "copy" && !reply.error && nameField instanceof HTMLInputElement) nameField.select();
  }

  /**
   * Go where an action leads.
   * @param {string} action
   * @param {Reply} reply
   */
  follow(action, reply) {
    const { uploads, tasks, towns } = this.state;
    if (action === "open")
      this.choices.isStarting = Boolean(uploads.task || uploads.files.some(({ kind }) => kind !== "scenario"));
    if (action === "reread") this.choices.isStarting = true;
    if (action.startsWith("start_") || (action === "import" && !reply.task)) this.choices.isStarting = false;
    if (["run", "size", "compare"].includes(action)) this.parts.main.scrollTop = 0;
    this.importing = action === "import" ? reply.task : (this.importing ?? uploads.task);
    const imported = tasks.find(({ number, state }) => number === this.importing && state === "done");
    const town = towns.find(({ id }) => imported?.out === `towns/${id}`); // It may be listed one look later.
    if (town) {
      this.importing = null;
      if (this.step === 1) this.showAlternative(town.opens, { isStarting: false });
    }
  }

  /**
   * @param {string} id
   * @param {Partial<Choices>} [choices]
   */
  async showAlternative(id, choices = {}) {
    const turnToIt = () => {
      this.wanted = id;
      this.errors = {};
      return [];
    };
    await this.ask("show", turnToIt, "alternative");
    Object.assign(this.choices, choices);
    this.draw();
  }

  /**
   * Make a handler for a control whose value stays in the browser.
   * @template {keyof Choices} Key
   * @param {Key} key
   * @returns {(value: Choices[Key], id?: string) => void}
   */
  choose(key) {
    return (value, id) => {
      this.choices[key] = value;
      if (id !== undefined) {
        delete this.sent[id];
        delete this.errors[id];
      }
      this.draw();
    };
  }

  /**
   * Show a message about a control or, given none, take its message away.
   * @param {string} id
   * @param {string | null} message
   */
  report(id, message) {
    if (message) this.errors[id] = message;
    else delete this.errors[id];
    this.draw();
  }

  /** @param {number} step */
  goTo(step) {
    if (this.tool?.corners.length) return this.report("map", "This outline is not saved yet. Finish it, or cancel it.");
    this.step = step;
    this.tool = null;
    this.errors = {};
    this.notice = null;
    this.choices.isStarting &&= step === 1;
    patchChildren(this.parts.side, []);
    patchChildren(this.parts.main, []);
    this.draw();
    document.getElementById(`step-${step}`)?.focus();
  }

  /** @param {Tool | null} tool */
  setTool(tool) {
    const from = this.tool?.from;
    this.tool = tool;
    const zone = tool?.kind === "corners" && this.plan.zones.find(({ id }) => id === tool.zone);
    if (zone) this.townMap?.bringIntoView(zone);
    this.report("map", null);
    if (tool) this.townMap?.focusOn(".plan-corner");
    else if (from) document.getElementById(from)?.focus();
  }

  watch() {
    const { name, id } = present(this.alternative);
    this.element.appendChild(watchDialog(name, id)).showModal();
  }

  /** @param {DragEvent} event */
  async drop(event) {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    if (!this.latestAbout) return; // The workspace is still being opened.
    const files = droppedFiles(event.dataTransfer, this.about.most_files);
    this.choices.isStarting = true;
    this.tool = null;
    this.goTo(1);
    await this.bring(await files);
  }

  /** @param {LocalFile[]} files */
  async bring(files) {
    const faults = await sendFiles(files, this.about, (words) => {
      this.copying = words;
      this.draw();
    });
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
    if (this.parts.map.hidden || key !== this.state.plan?.map)
      this.mapKey = null; // A hidden map has no size to fit.
    else this.townMap = new TownMap(this, this.parts.holder, map);
    this.draw();
  }

  draw() {
    if (!this.latestState) return;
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
    parts.side.hidden = !side;
    parts.main.hidden = !main;
    parts.map.hidden = !hasMap;
    if (!hasMap) return;
    if (this.mapKey !== this.plan.map) this.openMap();
    this.townMap?.showStreets(this.choices.streets && this.townMap.town.is_on_earth ? this.about.tiles : null);
    this.townMap?.update();
    patchChildren(parts.overMap, mapPanel(this));
  }
}

/** @param {Widget<Question, Reply>} widget */
function render({ model, el }) {
  const page = new PlannerPage((question) => model.send(question));
  /** @param {Reply} reply */
  const onReply = (reply) => page.receive(reply);
  model.on("msg:custom", onReply);
  el.append(page.element);
  return () => {
    clearInterval(page.looking);
    model.off("msg:custom", onReply);
  };
}

export default { render };
