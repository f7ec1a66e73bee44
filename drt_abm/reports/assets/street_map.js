// The street map lies under the roads. It fetches nothing until it is switched on, and then only the tiles in view.
import { clamp, fill, h, present } from "./basics.js";

/** @import { Pen, Point, StreetMapSource, Tile, TileSource } from "./types.js" */
/** @import { TownMap } from "./map.js" */

const TILE_PX = 256;
const SETTLE_MS = 200; // No tiles are fetched for the views that a drag or a zoom passes through.
const MOST_KEPT = 400;
const COARSER_LEVELS = 3; // While a tile loads, one that is up to this many levels coarser stands in for it.

/**
 * @param {number[]} terms
 * @param {number} value
 */
const polynomial = (terms, value) => terms.reduceRight((sum, term) => sum * value + term, 0);

export class StreetMap {
  /** @type {TileSource | undefined} */
  tileSource;
  /**
   * The tiles are kept by their addresses, in order of last use.
   * @type {Map<string, HTMLImageElement>}
   */
  images = new Map();
  /** @type {WeakSet<HTMLImageElement>} */
  failed = new WeakSet();
  stale = false;
  view = "";

  /** @param {TownMap} map */
  constructor(map) {
    this.map = map;
    this.canvas = h("canvas.drt-streets", { hidden: true });
    this.tick = h("input", { type: "checkbox", onchange: () => this.toggle() });
    this.note = h("span");
    this.fault = h("span.drt-refused", { role: "status" });
    this.element = h("div.drt-street-switch", { hidden: true });
    map.stage.prepend(this.canvas);
    map.stage.append(this.element);
  }

  /** This is the tile server and where its tiles lie. The switch is offered only once there is one. */
  get source() {
    return present(this.tileSource);
  }

  /** @param {StreetMapSource} source */
  setSource(source) {
    this.element.hidden = false;
    if ("reason" in source) return fill(this.element, `No street map: ${source.reason}`);
    this.tileSource = source;
    fill(this.element, h("label", {}, this.tick, "Street map"), this.fault, this.note);
    this.toggle();
  }

  /** Follow the switch. Tiles that failed are forgotten, so that switching off and on tries them again. */
  toggle() {
    const { notice, credit, credit_url: href } = this.source;
    for (const [address, image] of this.images) if (this.failed.has(image)) this.images.delete(address);
    this.canvas.hidden = !this.tick.checked;
    this.stale = true;
    const credited = href ? h("a", { href, target: "_blank", rel: "noopener" }, credit) : credit;
    fill(this.note, this.tick.checked ? credited : notice);
    fill(this.fault);
  }

  /** Call this once a frame. It draws only if the view has moved or a tile has come. */
  draw() {
    const { map, canvas } = this;
    if (!this.tick.checked || !map.scale || !map.width) return;
    const settled = performance.now() - map.movedAt > SETTLE_MS;
    const view = [map.x, map.y, map.scale, map.width, map.height, settled].join();
    if (!this.stale && view === this.view) return;
    this.view = view;
    this.stale = false;
    canvas.width = map.below.width;
    canvas.height = map.below.height;

    const zoom = this.zoom();
    const tiles = this.tilesInView(zoom);
    const wanted = tiles.filter(({ z }) => z === zoom);
    if (settled) wanted.forEach((tile) => this.fetch(tile));
    const pen = map.cleanPen(canvas);
    for (const tile of tiles) if (tile.z >= zoom - COARSER_LEVELS) this.paint(pen, tile);
    const failed = wanted.map((tile) => this.images.get(this.address(tile))).some((image) => image && this.failed.has(image));
    fill(this.fault, failed && "The tile server did not deliver.");
  }

  /**
   * Return where a point of the Web Mercator map lies on the screen.
   * @param {number} east
   * @param {number} south
   */
  toScreen(east, south) {
    const { middle, reach, x, y } = this.source;
    const [across, down] = [(east - middle[0]) / reach, (south - middle[1]) / reach];
    /** @param {number[][]} terms */
    const metres = (terms) => polynomial(terms.map((row) => polynomial(row, down)), across);
    return this.map.toScreen([metres(x), metres(y)]);
  }

  /** Return the level whose tiles are nearest to their own size on the screen. */
  zoom() {
    const { x, reach, max_zoom: finest } = this.source;
    const worldPx = (x[1][0] / reach) * this.map.scale;
    return clamp(Math.round(Math.log2(worldPx / TILE_PX)), 0, finest);
  }

  /**
   * Return the tiles in view at every level down to `zoom`, coarsest first.
   * @param {number} zoom
   */
  tilesInView(zoom) {
    // The world is repeated to either side, for a town astride the date line.
    let level = [-1, 0, 1].map((x) => ({ z: 0, x, y: 0 }));
    const found = [];
    for (let z = 0; z <= zoom; z++) {
      level = level.filter((tile) => this.isInView(tile));
      found.push(...level);
      level = level.flatMap(({ x, y }) => [0, 1, 2, 3].map((k) => ({ z: z + 1, x: 2 * x + (k % 2), y: 2 * y + (k >> 1) })));
    }
    return found;
  }

  /** @param {Tile} tile */
  isInView({ z, x, y }) {
    const { middle, reach } = this.source;
    /**
     * @param {number} start
     * @param {number} centre
     */
    const withinReach = (start, centre) => [start, start + 1].map((edge) => clamp(edge / 2 ** z, centre - reach, centre + reach));
    const [[west, east], [north, south]] = [withinReach(x, middle[0]), withinReach(y, middle[1])];
    if (west === east || north === south) return false;
    // Parallels bend, so an edge may reach furthest at the town's own meridian rather than at a corner.
    const outline = [west, clamp(middle[0], west, east), east].flatMap((along) => [this.toScreen(along, north), this.toScreen(along, south)]);
    /**
     * @param {number} axis
     * @param {number} size
     */
    const overlaps = (axis, size) => outline.some((point) => point[axis] > 0) && outline.some((point) => point[axis] < size);
    return overlaps(0, this.map.width) && overlaps(1, this.map.height);
  }

  /** @param {Tile} tile */
  address({ z, x, y }) {
    return this.source.url.replace("{z}", String(z)).replace("{x}", String((x + 2 ** z) % 2 ** z)).replace("{y}", String(y));
  }

  /**
   * Fetch a tile unless it is kept already. The one that was used longest ago makes room.
   * @param {Tile} tile
   */
  fetch(tile) {
    const address = this.address(tile);
    const image = this.images.get(address) ?? this.load(address);
    this.images.delete(address);
    this.images.set(address, image);
    if (this.images.size > MOST_KEPT) this.images.delete(present(this.images.keys().next().value));
  }

  /** @param {string} address */
  load(address) {
    const image = h("img", { referrerpolicy: "origin", src: address });
    image.onload = () => (this.stale = true);
    image.onerror = () => {
      this.failed.add(image);
      this.stale = true;
    };
    return image;
  }

  /**
   * Draw a tile, which is small enough to be a parallelogram. It is drawn a pixel too large, to leave no seams.
   * @param {Pen} pen
   * @param {Tile} tile
   */
  paint(pen, tile) {
    const image = this.images.get(this.address(tile));
    if (!image?.complete || !image.naturalWidth) return;
    /**
     * @param {number} across
     * @param {number} down
     */
    const at = (across, down) => this.toScreen((tile.x + across) / 2 ** tile.z, (tile.y + down) / 2 ** tile.z);
    /**
     * @param {Point} start
     * @param {Point} end
     * @returns {Point}
     */
    const from = (start, end) => [end[0] - start[0], end[1] - start[1]];
    const [eastwards, southwards] = [from(at(0, 0.5), at(1, 0.5)), from(at(0.5, 0), at(0.5, 1))];
    const size = 1 + 1 / Math.hypot(...eastwards);
    pen.save();
    pen.transform(...eastwards, ...southwards, ...at(0.5, 0.5));
    pen.drawImage(image, -size / 2, -size / 2, size, size);
    pen.restore();
  }
}
