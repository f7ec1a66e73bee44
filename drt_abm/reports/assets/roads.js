// The map's bottom layer shows the roads by the hour's congestion, the incidents and the stops.
import { clamp, startsOf } from "./basics.js";
import { ROAD_LOOKS, drawStop } from "./symbols.js";

/** @import { Lines, Pen, Point, Projection, Town } from "./types.js" */

const LEVELS = ["free", "moderate", "congested"];

export class RoadLayer {
  /**
   * There is one path for each kind of road in `ROAD_LOOKS`.
   * @type {Record<string, Path2D>}
   */
  paths = {};

  /** @param {Town} town */
  constructor(town) {
    this.roads = town.roads;
    this.incidents = town.incidents;
    this.stops = town.stops;
    this.zones = town.zones;
    // Paths hold single-precision numbers, so they are measured from the town's corner.
    /** @type {Point} */
    this.corner = [town.bounds[0], town.bounds[1]];
    this.changes = [...new Set([...(town.incidents?.start ?? []), ...(town.incidents?.end ?? [])])];
    const [west, south, east, north] = town.bounds;
    this.spacing = Math.max(east - west, north - south, 1) / Math.sqrt(town.roads?.counts.length || 1);
    this.period = [0, 0];
    this.keys = [
      ...(this.roads?.levels.some(Boolean) ? LEVELS : []),
      ...(this.stops ? ["stop"] : []),
      ...(this.zones ? ["zone"] : []),
      ...(this.incidents?.closed.includes(0) ? ["slowed"] : []),
      ...(this.incidents?.closed.includes(1) ? ["closed"] : []),
    ];
  }

  /**
   * Bring the roads to this time, and say whether they may look different.
   * @param {number} time
   */
  moveTo(time) {
    if (this.period[0] <= time && time < this.period[1]) return false;
    const hour = Math.floor(time / 3600);
    this.period = [3600 * hour, 3600 * (hour + 1)];
    for (const change of this.changes) {
      if (change <= time) this.period[0] = Math.max(this.period[0], change);
      else this.period[1] = Math.min(this.period[1], change);
    }
    this.paths = Object.fromEntries(Object.keys(ROAD_LOOKS).map((kind) => [kind, new Path2D()]));
    const { roads, incidents } = this;
    if (roads) this.trace(roads, (k) => LEVELS[roads.levels[(hour % 24) * roads.counts.length + k]]);
    if (this.zones) this.trace(this.zones, () => "zone");
    if (incidents) {
      const { start, end, closed } = incidents;
      this.trace(incidents, (k) => (start[k] <= time && time < end[k] ? (closed[k] ? "closed" : "slowed") : null));
    }
    return true;
  }

  /**
   * Add each line to the path of its kind, or leave it out if it has none.
   * @param {Lines} lines
   * @param {(line: number) => string | null} kindOf
   */
  trace({ counts, x, y }, kindOf) {
    const starts = startsOf(counts);
    for (let k = 0; k < counts.length; k++) {
      const kind = kindOf(k);
      if (!kind) continue;
      const path = this.paths[kind];
      for (let point = starts[k]; point < starts[k + 1]; point++) {
        path[point === starts[k] ? "moveTo" : "lineTo"](x[point] - this.corner[0], y[point] - this.corner[1]);
      }
    }
  }

  /**
   * Draw the layer. A `quiet` one shows closures but no congestion or stops, so that routes stand out on it.
   * @param {Pen} pen
   * @param {Projection} map
   * @param {boolean} quiet
   */
  draw(pen, map, quiet) {
    const block = this.spacing * map.scale;
    const width = clamp(Math.sqrt(block) / 3.2, 0.5, 3);
    pen.save();
    pen.translate(...map.toScreen(this.corner));
    pen.scale(map.scale, -map.scale);
    for (const [kind, path] of Object.entries(this.paths)) {
      const [colour, weight, dashes] = ROAD_LOOKS[quiet && kind !== "closed" ? "quiet" : kind];
      pen.strokeStyle = colour;
      pen.lineWidth = (weight * width) / map.scale;
      pen.lineCap = dashes.length || width < 1 ? "butt" : "round";
      pen.setLineDash(dashes.map((length) => length / map.scale));
      pen.stroke(path);
    }
    pen.restore();
    const { stops } = this;
    if (quiet || !stops) return;
    const radius = clamp(block / 14, 1.1, 3.5);
    stops.x.forEach((x, k) => drawStop(pen, ...map.toScreen([x, stops.y[k]]), radius));
  }
}
