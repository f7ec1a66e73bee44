// The live view. It asks `session.py` for frames as it needs them, and draws them.
import { fill, h, unpackAll } from "./basics.js";
import { dayScene, everydayKeys } from "./day_scene.js";
import { DecisionView } from "./decision.js";
import { Sidebar } from "./live_sidebar.js";
import { TownMap } from "./map.js";
import { Alert } from "./panels.js";
import { Playback } from "./playback.js";
import { SettingsPanel } from "./settings_panel.js";
import { StreetMap } from "./street_map.js";
import { STEP_S, Transport, everyFrame } from "./transport.js";

// Seconds on the wall: how much is asked for at once, and how long an answer may take before the page says so.
const [CHUNK_S, PATIENCE_S] = [0.2, 0.5];

class LiveView {
  constructor(send) {
    Object.assign(this, { send, id: Math.random(), asked: 0, answered: 0, playing: false, playback: new Playback() });
    const explainBy = (action) => (id = null) => (this.pause(), this.ask(action, id));
    this.choices = { explain: explainBy("explain"), explainNext: explainBy("explain_next"), select: (k) => this.ask("select", k) };
    this.sidebar = new Sidebar(this.choices);
    this.map = new TownMap((choice) => this.pick(choice));
    this.streets = new StreetMap(this.map);
    this.settings = new SettingsPanel((key, value) => this.command("change", key, value));
    this.transport = new Transport({
      toggle: () => (this.playing ? this.pause() : this.play()),
      step: () => (this.pause(), this.command("advance", STEP_S)),
      reset: () => this.pause(),
      goTo: (time) => this.command("go_to", time),
      complain: (message) => this.alert.show(message),
    });
    [this.alert, this.busy] = [new Alert(), h("div.drt-busy", { hidden: true }, "Simulating…")];
    this.map.stage.append(this.alert.element, this.busy);
    [this.name, this.about, this.kpis] = [h("h1", {}, "drt-abm"), h("small", {}, "Waiting for Python…"), h("div.drt-kpis")];
    const opener = h("button.drt-opener", { type: "button", onclick: () => this.element.classList.toggle("drt-open") }, "Settings");
    const top = h("div.drt-top", {}, opener, h("div.drt-name", {}, this.name, this.about), this.kpis);
    const centre = h("div.drt-centre", {}, this.map.element, this.transport.element);
    this.element = h("div.drt.drt-live", {}, top, h("div.drt-columns", {}, this.settings.element, centre, this.sidebar.element));
    this.ask("open");
  }

  /** Questions are numbered, so that an answer lost with the connection is made good by any later one. */
  get unanswered() {
    return this.asked - this.answered;
  }

  ask(action, ...values) {
    if (!this.day && action !== "open") return;
    if (!this.unanswered) this.askedAt = performance.now();
    if (action !== "advance") this.alert.show("");
    this.send({ action, arguments: values, asker: [this.id, ++this.asked] });
  }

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

  pick(choice) {
    if (this.decision) return choice?.row && this.decision.setFocus(choice.row);
    if (choice?.request !== undefined) this.choices.explain(choice.request);
    else if (choice || this.sidebar.shuttle !== null) this.choices.select(choice?.shuttle ?? null);
  }

  async receive(reply) {
    const town = reply.town && (await unpackAll(reply.town));
    if (reply.asker?.[0] === this.id) [this.answered, this.askedAt] = [reply.asker[1], performance.now()];
    if (reply.error) this.alert.show(reply.error);
    if (reply.failed) this.pause();
    if (reply.controls) this.settings.show(reply.controls);
    if (reply.day) this.setDay(reply.day, town);
    if (!reply.frames || !this.day) return;
    this.playback.add(reply);
    [this.over, this.stale] = [reply.status.over, true];
    if (reply.decision) this.openDecision(reply.decision);
  }

  setDay(day, town) {
    this.closeDecision();
    const first = !this.day;
    [this.day, this.keys] = [day, everydayKeys()];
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

  openDecision(decision) {
    this.pause();
    if (!this.decision) this.formerView = this.map.view;
    const actions = { close: () => this.closeDecision(), next: () => this.choices.explainNext(decision.id) };
    this.decision = new DecisionView(decision, this.map, actions, this.decision?.step);
    this.sidebar.cover(this.decision.element);
  }

  closeDecision() {
    if (!this.decision) return;
    [this.decision, this.stale] = [null, true];
    this.sidebar.cover();
    this.map.view = this.formerView;
  }

  tick(seconds) {
    const { playback, transport } = this;
    this.busy.hidden = !this.unanswered || performance.now() - this.askedAt < 1000 * PATIENCE_S;
    if (!this.day) return;
    const [before, chunk] = [playback.time, CHUNK_S * transport.speed];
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

  showStatus(status) {
    const tile = ([key, label, text, value]) => h("div", { "data-kpi": key, "data-value": value }, h("small", {}, label), h("b", {}, text));
    fill(this.kpis, status.kpis.map(tile));
    this.sidebar.show(status, this.playing);
  }
}

function render({ model, el }) {
  let view;
  let received = Promise.resolve(); // Unpacking takes time, and replies must be applied in order.
  const onReply = (reply) => (received = received.then(() => view.receive(reply)).catch(console.error));
  model.on("msg:custom", onReply);
  view = new LiveView((question) => model.send(question));
  el.append(view.element);
  const stop = everyFrame((seconds) => view.tick(seconds));
  return () => (stop(), model.off("msg:custom", onReply));
}

export default { render };
