// The bar under the map has the controls for playing, stepping, resetting, the speed and the time of day.
import { clockText, fill, h, icon, iconButton, parseClock } from "./basics.js";

export const STEP_S = 60;
const SPEEDS = { 1: "Real time", 10: "10 s", 30: "30 s", 60: "1 min", 120: "2 min", 300: "5 min", 900: "15 min", 3600: "1 h" };

/**
 * @typedef {object} Actions
 * @property {() => void} toggle
 * @property {() => void} step
 * @property {() => void} reset
 * @property {(time: number) => void} goTo
 * @property {(message: string) => void} complain
 * @property {(time: number) => void} [scrub] This is called while the slider is being dragged.
 */

export class Transport {
  start = 0;
  end = 0;
  dragging = false;
  playing = false;

  /** @param {Actions} actions */
  constructor(actions) {
    this.play = iconButton("play", "Play", actions.toggle);
    this.play.classList.add("drt-primary");
    const options = Object.entries(SPEEDS).map(([value, label]) =>
      h("option", { value, selected: value === "60" }, value === "1" ? label : `${label} per s`),
    );
    this.speeds = h("select", { "aria-label": "Speed", title: "Speed" }, options);
    this.slider = h("input", { type: "range", step: 1, "aria-label": "Time of day" });
    this.slider.oninput = () => {
      this.dragging = true;
      this.jump.value = clockText(Number(this.slider.value));
      actions.scrub?.(Number(this.slider.value));
    };
    this.slider.onchange = () => {
      this.dragging = false;
      this.jump.value = "";
      actions.goTo(Number(this.slider.value));
    };
    this.slider.onkeydown = (event) => {
      const direction = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
      if (!direction) return;
      event.preventDefault();
      actions.goTo(Math.max(this.start, Number(this.slider.value) + 5 * STEP_S * direction));
    };
    this.jump = h("input.drt-jump", { type: "text", placeholder: "Go to…", "aria-label": "Go to time", title: "Type a time such as 08:30" });
    this.jump.disabled = true; // Until there is a day to go to
    this.jump.onchange = () => {
      const typed = this.jump.value;
      const time = parseClock(typed);
      this.jump.value = "";
      if (time >= this.start - 59 && time <= this.end) actions.goTo(Math.max(time, this.start));
      else if (typed.trim()) {
        actions.complain(`Cannot go to “${typed}”. Type a time from ${clockText(this.start)} to ${clockText(this.end)}.`);
      }
    };
    this.first = h("small");
    this.last = h("small");
    const reset = iconButton("reset", "Reset", () => {
      actions.reset();
      actions.goTo(this.start);
    });
    const step = iconButton("step", "Step one minute", actions.step);
    const parts = [reset, this.play, step, this.speeds, this.first, this.slider, this.last, this.jump];
    this.element = h("div.drt-transport", {}, parts);
  }

  get speed() {
    return Number(this.speeds.value);
  }

  /**
   * @param {number} start
   * @param {number} end
   */
  setSpan(start, end) {
    this.jump.disabled = false;
    this.start = start;
    this.end = end;
    this.slider.min = String(start);
    this.slider.max = String(end);
    this.first.textContent = clockText(start);
    this.last.textContent = clockText(end);
  }

  /**
   * @param {number} time
   * @param {boolean} playing
   */
  show(time, playing) {
    if (!this.dragging && Math.abs(Number(this.slider.value) - time) >= 1) this.slider.value = String(time);
    if (playing === this.playing) return;
    this.playing = playing;
    fill(this.play, icon(playing ? "pause" : "play"));
    this.play.title = this.play.ariaLabel = playing ? "Pause" : "Play";
  }
}

/**
 * Call `tick` with the seconds since the last frame, until the function returned is called.
 * @param {(seconds: number) => void} tick
 */
export function everyFrame(tick) {
  let before = performance.now();
  let handle = requestAnimationFrame(function frame(now) {
    handle = requestAnimationFrame(frame);
    tick(Math.max(0, Math.min((now - before) / 1000, 0.25)));
    before = now;
  });
  return () => cancelAnimationFrame(handle);
}
