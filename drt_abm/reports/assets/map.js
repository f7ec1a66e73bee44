// This map pans and zooms, and has a clock, a scale and a legend. The live view and the replay share it.
import { amount, clamp, clockText, fill, h, iconButton, present, setText } from "./basics.js";
import { RoadLayer } from "./roads.js";
import { legendEntries } from "./symbols.js";

/** @import { Bounds, Choice, MapView, Pen, Point, Scene, Target, Town } from "./types.js" */

const SLOW_ROADS_MS = 25;
const MANY_ROADS = 20_000;

export class TownMap {
  /** The place (`x`, `y`) is in the middle of the map. */
  x = 0;
  y = 0;
  /** This is the number of pixels to a metre, or 0 until the map has a town and a size. */
  scale = 0;
  width = 0;
  height = 0;
  movedAt = 0;
  /** The scene must be drawn again. */
  stale = false;
  roadsStale = false;
  /** These are the entries that the legend has now. */
  keys = "";
  fillsWindow = false;
  takesWheel = false;
  /** @type {Bounds | null} */
  bounds = null;
  /** @type {Bounds | null} */
  framed = null;
  /** @type {RoadLayer | undefined} */
  layer;
  /** @type {Scene | undefined} */
  scene;
  /** @type {Target[]} */
  targets = [];
  /**
   * The roads were last drawn for this view.
   * @type {{x: number, y: number, scale: number, slow: boolean} | null}
   */
  drawn = null;

  /**
   * Make a map that gives `onPick` whatever is under a click.
   * @param {(choice?: Choice) => void} onPick
   */
  constructor(onPick) {
    this.below = h("canvas");
    this.above = h("canvas.drt-scene", { role: "img", "aria-label": "Map" });
    this.clock = h("b.drt-clock");
    this.caption = h("span");
    this.ruler = h("div.drt-ruler");
    this.legend = h("div.drt-legend");
    this.tip = h("div.drt-tip", { hidden: true });
    /** @param {number} factor */
    const zoom = (factor) => () => this.zoom(factor, this.width / 2, this.height / 2);
    const buttons = [
      iconButton("plus", "Zoom in", zoom(1.6)),
      iconButton("minus", "Zoom out", zoom(1 / 1.6)),
      iconButton("fit", "Show the whole town", () => this.fit(this.bounds)),
    ];
    const overlays = [h("div.drt-time", {}, this.clock, this.caption), h("div.drt-zoom", {}, buttons), this.ruler];
    this.stage = h("div.drt-stage", {}, this.below, this.above, overlays, this.tip);
    this.element = h("div.drt-map", {}, this.stage, this.legend);
    this.listen(onPick);
    new ResizeObserver(() => this.resize()).observe(this.stage);
  }

  /**
   * @param {Town} town
   * @param {boolean} [reframe]
   */
  setTown(town, reframe = true) {
    this.layer = new RoadLayer(town);
    if (!reframe) return;
    this.bounds = town.bounds;
    this.fit(town.first_view ?? town.bounds);
  }

  /**
   * The view says where the map is looking, so that it can come back there.
   * @type {MapView}
   */
  get view() {
    return { framed: this.framed, x: this.x, y: this.y, scale: this.scale };
  }

  set view({ framed, x, y, scale }) {
    this.look(x, y, scale);
    this.fit(framed);
  }

  /** @param {Scene} scene */
  show(scene) {
    this.roadsStale ||= scene.quiet !== this.scene?.quiet;
    this.scene = scene;
    this.stale = true;
  }

  /**
   * @param {Point} place
   * @returns {Point}
   */
  toScreen([x, y]) {
    return [(x - this.x) * this.scale + this.width / 2, (this.y - y) * this.scale + this.height / 2];
  }

  /**
   * Frame these bounds, and keep them framed until the user pans or zooms.
   * @param {Bounds | null} bounds
   */
  fit(bounds) {
    this.framed = bounds;
    if (!bounds || !this.width || !this.height) return;
    const [west, south, east, north] = bounds;
    const margin = bounds === this.bounds ? 36 : 110;
    /**
     * @param {number} pixels
     * @param {number} metres
     */
    const room = (pixels, metres) => Math.max(pixels - margin, 20) / Math.max(metres, 1e-3);
    const scale = Math.min(room(this.width, east - west), room(this.height, north - south));
    this.look((west + east) / 2, (south + north) / 2, scale);
  }

  /**
   * Zoom about a pixel, which stays where it is.
   * @param {number} factor
   * @param {number} left
   * @param {number} top
   */
  zoom(factor, left, top) {
    if (!this.scale) return;
    const scale = this.allowed(this.scale * factor);
    const shift = 1 / this.scale - 1 / scale;
    this.framed = null;
    this.look(this.x + (left - this.width / 2) * shift, this.y - (top - this.height / 2) * shift, scale);
  }

  /**
   * Return the nearest scale that is within the limits of zooming.
   * @param {number} scale
   */
  allowed(scale) {
    const [west, south, east, north] = present(this.bounds);
    const size = Math.max(east - west, north - south, 1);
    return clamp(scale, 100 / size, Math.max(3, 5000 / size));
  }

  /**
   * @param {number} x
   * @param {number} y
   * @param {number} scale
   */
  look(x, y, scale) {
    this.x = x;
    this.y = y;
    this.scale = this.allowed(scale);
    this.roadsStale = true;
    this.movedAt = performance.now();
    const power = 10 ** Math.floor(Math.log10(120 / this.scale));
    const metres = power * ([5, 2].find((step) => step * power * this.scale <= 120) ?? 1);
    this.ruler.style.width = `${metres * this.scale}px`;
    this.ruler.textContent = metres >= 1000 ? amount(metres / 1000, "km") : `${+metres.toPrecision(1)} m`;
  }

  resize() {
    this.width = this.stage.clientWidth;
    this.height = this.stage.clientHeight;
    for (const canvas of [this.below, this.above]) {
      canvas.width = Math.round(this.width * devicePixelRatio);
      canvas.height = Math.round(this.height * devicePixelRatio);
    }
    this.roadsStale = true;
    this.drawn = null;
    this.fit(this.framed);
    this.draw();
  }

  /** Call this once a frame. It draws only what has changed. */
  draw() {
    const { scene, layer } = this;
    if (!scene || !layer || !this.scale || !this.width) return;
    if (layer.moveTo(scene.time)) this.roadsStale = true;
    if (!this.stale && !this.roadsStale) return;
    if (this.roadsStale) this.drawRoads(layer, scene.quiet);
    this.targets = scene.draw(this.cleanPen(this.above), this);
    this.stale = false;
    setText(this.clock, clockText(scene.time, true));
    setText(this.caption, scene.caption ?? "");
    const keys = [...scene.keys, ...layer.keys.filter((key) => !scene.quiet || key === "closed")];
    if (keys.join() === this.keys) return;
    this.keys = keys.join();
    fill(this.legend, legendEntries(new Set(keys)));
  }

  /**
   * Draw the roads. While the user drags a city that is slow to draw, move their last picture instead.
   * @param {RoadLayer} layer
   * @param {boolean} quiet
   */
  drawRoads(layer, quiet) {
    const { drawn } = this;
    const started = performance.now();
    if (drawn?.slow && started - this.movedAt < 200) {
      const [left, top] = this.toScreen([drawn.x, drawn.y]);
      const shift = `translate(${left - this.width / 2}px, ${top - this.height / 2}px)`;
      this.below.style.transform = `${shift} scale(${this.scale / drawn.scale})`;
      return;
    }
    layer.draw(this.cleanPen(this.below), this, quiet);
    const slow = (layer.roads?.counts.length ?? 0) > MANY_ROADS || performance.now() - started > SLOW_ROADS_MS;
    this.drawn = { x: this.x, y: this.y, scale: this.scale, slow };
    this.roadsStale = false;
    this.below.style.transform = "";
  }

  /**
   * Clear a canvas, and return a pen that draws on it in the page's pixels.
   * @param {HTMLCanvasElement} canvas
   * @returns {Pen}
   */
  cleanPen(canvas) {
    const pen = present(canvas.getContext("2d"));
    pen.setTransform(canvas.width / this.width, 0, 0, canvas.height / this.height, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    pen.lineJoin = "round";
    return pen;
  }

  /**
   * @param {number} left
   * @param {number} top
   * @returns {Pick<Target, "label" | "pick"> | undefined}
   */
  targetAt(left, top) {
    /** @type {(reach: number) => (target: {x: number, y: number}) => boolean} */
    const near = (reach) => (target) => Math.hypot(target.x - left, target.y - top) <= reach;
    const target = this.targets.findLast(near(7)) ?? this.targets.findLast(near(13));
    const stops = this.layer?.stops;
    if (target || !stops || this.scene?.quiet) return target;
    const k = stops.x.findIndex((x, row) => {
      const [stopLeft, stopTop] = this.toScreen([x, stops.y[row]]);
      return near(6)({ x: stopLeft, y: stopTop });
    });
    return k < 0 ? undefined : { label: stops.names[k] };
  }

  /** @param {(choice?: Choice) => void} onPick */
  listen(onPick) {
    const canvas = this.above;
    /** @type {{left: number, top: number, x: number, y: number, moved: boolean, pick?: Choice} | null} */
    let drag = null;
    canvas.onpointerdown = (event) => {
      if (event.button || !this.scale) return;
      drag = { left: event.clientX, top: event.clientY, x: this.x, y: this.y, moved: false };
      // Shuttles move on between press and release, so the press decides what a click means.
      drag.pick = this.targetAt(event.offsetX, event.offsetY)?.pick;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      this.point(drag ? undefined : this.targetAt(event.offsetX, event.offsetY), event);
      if (!drag) return;
      const [right, down] = [event.clientX - drag.left, event.clientY - drag.top];
      if (!(drag.moved ||= Math.hypot(right, down) > 4)) return;
      this.framed = null;
      this.look(drag.x - right / this.scale, drag.y + down / this.scale, this.scale);
    };
    canvas.onpointerup = () => {
      if (drag && !drag.moved) onPick(drag.pick);
      drag = null;
    };
    canvas.onpointercancel = () => (drag = null);
    canvas.onpointerleave = () => this.point();
    /** @param {WheelEvent} event */
    const wheel = (event) => {
      // On a page that scrolls, the wheel is the page's until the map has been clicked.
      if (!this.takesWheel && !event.ctrlKey) return;
      event.preventDefault();
      this.point();
      this.zoom(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / 400), event.offsetX, event.offsetY);
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
    canvas.addEventListener("pointerdown", () => (this.takesWheel = true));
    this.stage.onpointerleave = () => (this.takesWheel = this.fillsWindow);
  }

  /**
   * Show a target's label beside the pointer or, given none, hide the label.
   * @param {Pick<Target, "label" | "pick">} [target]
   * @param {PointerEvent} [event]
   */
  point(target, event) {
    this.tip.hidden = !target;
    this.above.style.cursor = target?.pick ? "pointer" : "";
    if (!target || !event) return;
    this.tip.textContent = target.label;
    const left = clamp(event.offsetX + 14, 4, this.width - this.tip.offsetWidth - 4);
    const top = event.offsetY + (event.offsetY > this.height - 70 ? -12 - this.tip.offsetHeight : 16);
    this.tip.style.transform = `translate(${left}px, ${top}px)`;
  }
}
