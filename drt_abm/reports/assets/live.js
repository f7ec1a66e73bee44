// The live view asks `session.py` for frames as it needs them, and draws them.
import { fill, h, present, unpackAll } from "./basics.js";
import { dayScene, everydayKeys } from "./day_scene.js";
import { DecisionView } from "./decision.js";
import { Sidebar } from "./live_sidebar.js";
import { TownMap } from "./map.js";
import { Alert } from "./panels.js";
import { Playback } from "./playback.js";
import { SettingsPanel } from "./settings_panel.js";
import { StreetMap } from "./street_map.js";
import { STEP_S, Transport, everyFrame } from "./transport.js";

/** @import { Choice, Day, Decision, MapView, Question, Reply, Status, Town, Widget } from "./types.js" */

const CHUNK_S = 0.2; // This much playing time is asked for at once.
const PATIENCE_S = 0.5; // If an answer takes longer, the page says so.

class LiveView {
  /** Several views of one widget hear each other's replies, and this tells them apart. */
  id = Math.random();
  asked = 0;
  answered = 0;
  askedAt = 0;
  playing = false;
  over = false;
  /** The scene must be made again, even if the clock has not moved. */
  stale = false;
  playback = new Playback();
  keys = everydayKeys();
  /** @type {Day | undefined} */
  day;
  /** @type {DecisionView | null} */
  decision = null;
  /**
   * The map returns to this view when a decision is closed.
   * @type {MapView | undefined}
   */
  formerView;

  /** @param {(question: Question) => void} send */
  constructor(send) {
    this.send = send;
    /** @type {(action: Question["action"]) => (id?: string | null) => void} */
    const explainBy = (action) => (id = null) => {
      this.pause();
      this.ask(action, id);
    };
    /** @param {number | null} shuttle */
    const select = (shuttle) => this.ask("select", shuttle);
    this.choices = { explain: explainBy("explain"), explainNext: explainBy("explain_next"), select };
    this.sidebar = new Sidebar(this.choices);
    this.map = new TownMap((choice) => this.pick(choice));
    this.streets = new StreetMap(this.map);
    this.settings = new SettingsPanel((key, value) => this.command("change", key, value));
    this.transport = new Transport({
      toggle: () => (this.playing ? this.pause() : this.play()),
      step: () => {
        this.pause();
        this.command("advance", STEP_S);
      },
      reset: () => this.pause(),
      goTo: (time) => this.command("go_to", time),
      complain: (message) => this.alert.show(message),
    });
    this.alert = new Alert();
    this.busy = h("div.drt-busy", { hidden: true }, "Simulating…");
    this.map.stage.append(this.alert.element, this.busy);
    this.name = h("h1", {}, "drt-abm");
    this.about = h("small", {}, "Waiting for Python…");
    this.kpis = h("div.drt-kpis");
    const opener = h("button.drt-opener", { type: "button", onclick: () => this.element.classList.toggle("drt-open") }, "Settings");
    const top = h("div.drt-top", {}, opener, h("div.drt-name", {}, this.name, this.about), this.kpis);
    const centre = h("div.drt-centre", {}, this.map.element, this.transport.element);
    /** @type {HTMLElement} */
    this.element = h("div.drt.drt-live", {}, top, h("div.drt-columns", {}, this.settings.element, centre, this.sidebar.element));
  }

  /** Questions are numbered, so that an answer lost with the connection is made good by any later one. */
  get unanswered() {
    return this.asked - this.answered;
  }

  /**
   * @param {Question["action"]} action
   * @param {...unknown} values
   */
  ask(action, ...values) {
    if (!this.day && action !== "open") return;
    if (!this.unanswered) this.askedAt = performance.now();
    if (action !== "advance") this.alert.show("");
    this.send({ action, arguments: values, asker: [this.id, ++this.asked] });
  }

  /**
   * Ask for something that moves the clock or replaces the day.
   * @param {Question["action"]} action
   * @param {...unknown} values
   */
  command(action, ...values) {
    this.closeDecision();
    this.ask(action, ...values);
  }

  play() {
    if (!this.day) return;
    this.closeDecision();
    this.alert.show("");
    if (this.over) this.ask("go_to", this.day.start);
    this.playing = true;
  }

  pause() {
    this.playing = false;
    if (this.day) this.playback.hurry();
  }

  /** @param {Choice} [choice] */
  pick(choice) {
    if (this.decision) {
      if (choice?.row) this.decision.setFocus(choice.row);
    } else if (choice?.request !== undefined) this.choices.explain(choice.request);
    else if (choice || this.sidebar.shuttle !== null) this.choices.select(choice?.shuttle ?? null);
  }

  /** @param {Reply} reply */
  async receive(reply) {
    const town = reply.town && /** @type {Town} */ (await unpackAll(reply.town));
    if (reply.asker?.[0] === this.id) {
      this.answered = reply.asker[1];
      this.askedAt = performance.now();
    }
    if (reply.error) this.alert.show(reply.error);
    if (reply.failed) this.pause();
    if (reply.controls) this.settings.show(reply.controls);
    if (reply.day) this.setDay(reply.day, present(town));
    if (!reply.frames || !this.day) return;
    this.playback.add(reply);
    this.over = reply.status.over;
    this.stale = true;
    if (reply.decision) this.openDecision(reply.decision);
  }

  /**
   * @param {Day} day
   * @param {Town} town
   */
  setDay(day, town) {
    this.closeDecision();
    const first = !this.day;
    this.day = day;
    this.keys = everydayKeys();
    this.name.textContent = this.name.title = day.name;
    const about = [day.about, ...town.omitted];
    this.about.textContent = this.about.title = about.join(" ");
    this.map.fillsWindow = this.map.takesWheel = Boolean(this.element.closest(".drt-window"));
    if (this.map.fillsWindow) document.title = `${day.name} - drt-abm`;
    this.map.setTown(town, first);
    if (first) this.streets.setSource(day.street_map);
    this.transport.setSpan(day.start, day.end);
    this.sidebar.setDay(day);
  }

  /** @param {Decision} decision */
  openDecision(decision) {
    this.pause();
    if (!this.decision) this.formerView = this.map.view;
    const actions = { close: () => this.closeDecision(), next: () => this.choices.explainNext(decision.id) };
    this.decision = new DecisionView(decision, this.map, actions, this.decision?.step);
    this.sidebar.cover(this.decision.element);
  }

  closeDecision() {
    if (!this.decision) return;
    this.decision = null;
    this.stale = true;
    this.sidebar.cover();
    this.map.view = present(this.formerView);
  }

  /**
   * Move on by this many seconds of real time, and draw.
   * @param {number} seconds
   */
  tick(seconds) {
    const { playback, transport } = this;
    this.busy.hidden = !this.unanswered || performance.now() - this.askedAt < 1000 * PATIENCE_S;
    if (!this.day) return;
    const before = playback.time;
    const chunk = CHUNK_S * transport.speed;
    // Frames that were made for a much higher speed are too far apart to play.
    if (this.playing && playback.latest - before > 3 * chunk) playback.time = playback.latest;
    const status = playback.advance(seconds * (this.playing ? transport.speed : playback.pace));
    const ended = this.over && playback.time === playback.latest;
    if (ended && !this.unanswered) this.playing = false;
    if (status) this.showStatus(status);
    if (this.playing && !this.over && !this.unanswered && playback.latest - playback.time < chunk) this.ask("advance", chunk);
    if (!this.decision && (this.stale || playback.time !== before)) {
      const caption = ended ? "The day is over" : playback.time >= this.day.end ? "Delivering the last riders" : "";
      this.map.show(dayScene({ ...playback.moment(this.day.shuttle_ids), caption, keys: this.keys }));
      this.stale = false;
    }
    transport.show(playback.time, this.playing);
    this.map.draw();
    this.streets.draw();
  }

  /** @param {Status} status */
  showStatus(status) {
    const tiles = status.kpis.map(([key, label, text, value]) =>
      h("div", { "data-kpi": key, "data-value": value }, h("small", {}, label), h("b", {}, text)),
    );
    fill(this.kpis, tiles);
    this.sidebar.show(status, this.playing);
  }
}

/** @param {Widget<Question, Reply>} widget */
function render({ model, el }) {
  const view = new LiveView((question) => model.send(question));
  let received = Promise.resolve(); // Unpacking takes time, and replies must be applied in order.
  /** @param {Reply} reply */
  const onReply = (reply) => (received = received.then(() => view.receive(reply)).catch(console.error));
  model.on("msg:custom", onReply);
  view.ask("open");
  el.append(view.element);
  const stop = everyFrame((seconds) => view.tick(seconds));
  return () => {
    stop();
    model.off("msg:custom", onReply);
  };
}

export default { render };
