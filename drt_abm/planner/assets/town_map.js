// Zones are drawn on this map. It is Leaflet, as ipyleaflet installs it for Solara to serve.

/* global L */
import { h, present } from "../../reports/assets/basics.js";
import { COLOURS } from "../../reports/assets/colours.js";
import { addCornerHandles, addHandle, cornersOf, fromLeaflet, outlineOf, toLeaflet } from "./handles.js";

/** @import { PlannerPage } from "./planner.js" */
/** @import { About, Handle, Place, Town, Zone } from "./types.js" */

export const MOST_CORNERS = 120; // An outline with more would be hidden by its handles.
const CLOSING_PX = 10;
/** @type {{paddingTopLeft: L.PointTuple, paddingBottomRight: L.PointTuple}} */
const CLEAR_OF_THE_BANNER = { paddingTopLeft: [36, 76], paddingBottomRight: [36, 24] };
const ZONE_STYLE = { color: COLOURS.BLUE, weight: 2.5, fillOpacity: 0.1, interactive: false };

/** Load Leaflet, which becomes the global `L`. */
export function loadLeaflet() {
  return new Promise((resolve, reject) => window.requirejs(["jupyter-leaflet"], resolve, reject));
}

export class TownMap {
  /** Something is being moved or saved, so the plan must not be drawn again yet. */
  isHeld = false;
  shown = "";
  /** @type {string | null} */
  nextFocus = null;
  /** @type {Map<string, L.Polyline>} */
  routes = new Map();
  /** @type {L.TileLayer | null} */
  streets = null;
  /** @type {L.Renderer | undefined} */
  sketchRenderer;

  /**
   * Draw a town in `holder`. The page has the plan to show and the tool in hand, and makes the edits.
   * @param {PlannerPage} page
   * @param {HTMLElement} holder
   * @param {Town} town
   */
  constructor(page, holder, town) {
    const label = "Map. Arrow keys move it, and plus and minus zoom.";
    this.page = page;
    this.town = town;
    this.element = h("div.plan-leaflet", { role: "application", "aria-label": label });
    holder.replaceChildren(this.element);
    const flat = town.is_on_earth ? {} : { crs: L.CRS.Simple, minZoom: -12, maxZoom: 3 };
    const options = {
      preferCanvas: true,
      zoomSnap: 0.25,
      keyboardPanDelta: 30,
      doubleClickZoom: false,
      pmIgnore: true,
    };
    this.map = L.map(this.element, { maxZoom: 19, ...options, ...flat });
    this.map.attributionControl.setPrefix(false);
    L.control.scale({ imperial: false }).addTo(this.map);
    this.show(town.first_view);
    this.drawTown();
    this.service = L.layerGroup().addTo(this.map);
    this.sketch = L.layerGroup().addTo(this.map);
    this.map.on("click", ({ latlng }) => this.place(latlng)).on("mousemove", ({ latlng }) => this.drawSketch(latlng));
    this.map.on("move", () => this.drawSketch(this.map.getCenter()));
    this.element.addEventListener("keydown", (event) => this.onKey(event));
    this.resizing = new ResizeObserver(() => this.element.clientWidth && this.map.invalidateSize());
    this.resizing.observe(this.element);
  }

  close() {
    this.resizing.disconnect();
    this.map.remove();
  }

  /** @param {Place[]} bounds */
  show(bounds) {
    this.map.fitBounds(bounds.map(toLeaflet), { ...CLEAR_OF_THE_BANNER, animate: false });
  }

  /**
   * Move the map, if need be, so that every corner of a zone can be reached.
   * @param {Zone} zone
   */
  bringIntoView(zone) {
    const { x: width, y: height } = this.map.getSize();
    const clear = L.bounds(CLEAR_OF_THE_BANNER.paddingTopLeft, [width, height]);
    const corners = zone.areas.flatMap(({ shape }) => cornersOf(shape).flat(2));
    if (!corners.every((corner) => clear.contains(this.map.latLngToContainerPoint(toLeaflet(corner)))))
      this.showZone(zone);
  }

  /** @param {Zone} zone */
  showZone(zone) {
    const shapes = [...zone.areas, ...zone.hubs].map(({ shape }) => shape);
    this.map.fitBounds(L.geoJSON(shapes).getBounds(), { padding: [110, 110], animate: false });
  }

  drawTown() {
    /**
     * @param {Place[][]} some
     * @param {L.PolylineOptions} style
     */
    const lines = (some, style) =>
      L.polyline(
        some.map((line) => line.map(toLeaflet)),
        { pmIgnore: true, ...style },
      );
    const dot = { stroke: false, fillColor: COLOURS.ORANGE, fillOpacity: 0.4, interactive: false, pmIgnore: true };
    const dots = this.town.people.dots.map(([east, north, size]) =>
      L.circleMarker([north, east], { ...dot, radius: 1 + 4.5 * size }),
    );
    lines(this.town.roads, { color: COLOURS.GREY, weight: 1, interactive: false }).addTo(this.map);
    L.layerGroup(dots).addTo(this.map);
    for (const [id, some] of Object.entries(this.town.routes)) this.routes.set(id, lines(some, {}).addTo(this.map));
  }

  /**
   * Show the street map from these tiles or, given none, hide it.
   * @param {About["tiles"] | null} tiles
   */
  showStreets(tiles) {
    if (tiles && !this.streets) {
      this.streets = L.tileLayer(tiles.url, { attribution: tiles.credit, maxZoom: tiles.zoom, opacity: 0.75 });
      this.streets.on("tileerror", () =>
        this.page.report("streets", "The street map cannot be reached. All else works."),
      );
      this.streets.addTo(this.map);
    } else if (!tiles && this.streets) {
      this.streets.remove();
      this.streets = null;
    }
  }

  /** @param {string | null} [pointedAt] */
  styleRoutes(pointedAt = null) {
    const { routes } = this.page.plan;
    const usual = { weight: routes.length > 40 ? 1.2 : 2, opacity: routes.length > 40 ? 0.45 : 0.8 };
    for (const route of routes) {
      const line = this.routes.get(route.route_id);
      if (!line) continue; // The plan may be newer than the map.
      const off = { color: COLOURS.WINE, dashArray: "3 6", weight: 2.5, opacity: 1 };
      line.setStyle(route.runs_on ? { color: COLOURS.GREEN, dashArray: undefined, ...usual } : off);
      line.bindTooltip(h("span", {}, `${route.name} ${route.long_name}`), { sticky: true });
      if (!route.runs_on) line.bringToFront();
    }
    if (pointedAt !== null) this.routes.get(pointedAt)?.setStyle({ color: COLOURS.INK, weight: 4, opacity: 1 }).bringToFront();
  }

  /** Draw the plan again, if it has changed and nothing is being moved. */
  update() {
    const { plan, tool, step } = this.page;
    const shown = JSON.stringify([plan.stamps, tool?.kind, tool?.zone, step, this.page.editCount]);
    this.element.classList.toggle("plan-placing", this.isPlacing());
    this.drawSketch();
    if (shown === this.shown || this.isHeld) return;
    const active = document.activeElement;
    const focused = this.nextFocus ?? (active instanceof HTMLElement && this.element.contains(active) && active.dataset.key);
    this.shown = shown;
    this.nextFocus = null;
    this.service.clearLayers();
    this.styleRoutes();
    plan.zones.forEach((zone) => this.drawZone(zone));
    plan.depots.forEach(({ node, at }, k) => this.drawPlace(`depot-${k}`, at, "D", `Depot ${k + 1}`, "depot", node));
    if (focused) this.focusOn(`[data-key="${focused}"]`);
  }

  /**
   * Give the focus to the first handle that matches, or else to the map.
   * @param {string} selector
   */
  focusOn(selector) {
    const handle = this.element.querySelector(selector);
    (handle instanceof HTMLElement ? handle : this.element).focus();
  }

  /**
   * @param {string} action
   * @param {unknown[]} values
   * @param {string | null} [nextFocus]
   */
  async save(action, values, nextFocus = null) {
    this.isHeld = true;
    await this.page.edit(action, values, "map");
    this.isHeld = false;
    this.nextFocus = nextFocus;
    this.update();
  }

  /** @param {Zone} zone */
  drawZone(zone) {
    const { tool } = this.page;
    for (const { row, shape } of zone.areas) {
      const polygons = cornersOf(shape);
      const outline = L.polygon(outlineOf(polygons), ZONE_STYLE).addTo(this.service);
      outline.bindTooltip(h("span", {}, zone.name), {
        permanent: true,
        direction: "center",
        pane: "shadowPane", // Below depots and hubs
        className: "plan-zone-name",
      });
      if (tool?.kind !== "corners" || tool.zone !== zone.id) continue;
      addCornerHandles(this.map, this.service, `zone-${row}`, polygons, {
        onmoving: () => {
          this.isHeld = true;
          outline.setLatLngs(outlineOf(polygons));
        },
        onchanged: (nextFocus) => this.save("reshape_zone", [row, polygons], nextFocus),
      });
    }
    for (const { row, shape, name } of zone.hubs) {
      for (const at of shape.type === "Point" ? [shape.coordinates] : shape.coordinates) {
        this.drawPlace(`hub-${row}`, at, "H", `Hub ${name}`, shape.type === "Point" ? "hub" : null, row);
      }
    }
  }

  /**
   * Draw a depot or a hub. One without a `kind` cannot be moved.
   * @param {string} key
   * @param {Place} at
   * @param {string} text
   * @param {string} label
   * @param {"depot" | "hub" | null} kind
   * @param {string | number} which
   */
  drawPlace(key, at, text, label, kind, which) {
    /** @type {Partial<Handle>} */
    const edits = {
      onmoving: () => (this.isHeld = true),
      onmoved: (place) => this.save(`move_${kind}`, [which, place]),
      ondelete: () => this.save(`remove_${kind}`, [which]),
    };
    const canMove = kind && this.page.step === 2 && !this.isPlacing();
    const look = text === "D" ? "plan-depot" : "plan-hub";
    addHandle(this.map, this.service, { key, at, text, label, look, ...(canMove ? edits : {}) });
  }

  isPlacing() {
    return ["zone", "hub", "depot"].includes(this.page.tool?.kind ?? "");
  }

  /**
   * Draw the unfinished zone, with a line to where its next corner would be.
   * @param {L.LatLng} [pointer]
   */
  drawSketch(pointer) {
    const corners = (this.page.tool?.corners ?? []).map(toLeaflet);
    if (!corners.length && !this.sketch.getLayers().length) return;
    this.sketch.clearLayers();
    if (!corners.length) return;
    this.sketchRenderer ??= L.svg(); // The canvas would draw every road again at each move of the mouse.
    const style = { ...ZONE_STYLE, renderer: this.sketchRenderer };
    L.polygon(pointer ? [...corners, pointer] : corners, { ...style, dashArray: "6 5" }).addTo(this.sketch);
    for (const corner of corners) {
      L.circleMarker(corner, { ...style, radius: 5, fillColor: "#fff", fillOpacity: 1 }).addTo(this.sketch);
    }
  }

  /**
   * Use the tool in hand at a point.
   * @param {L.LatLng} latlng
   */
  async place(latlng) {
    const { tool } = this.page;
    if (!tool || !this.isPlacing() || this.page.isWaitingFor("map")) return;
    if (tool.kind === "hub") return this.useTool("add_hub", [tool.zone, fromLeaflet(latlng)]);
    if (tool.kind === "depot") return this.useTool("add_depot", [fromLeaflet(latlng)]);
    /** @param {Place} corner */
    const isOn = (corner) => this.map.project(toLeaflet(corner)).distanceTo(this.map.project(latlng)) <= CLOSING_PX;
    const isOnAnEnd = tool.corners.length > 0 && (isOn(tool.corners[0]) || isOn(present(tool.corners.at(-1))));
    if (isOnAnEnd && tool.corners.length >= 3) return this.finishZone();
    if (!isOnAnEnd) tool.corners.push(fromLeaflet(latlng));
    this.page.report("map", null);
  }

  finishZone() {
    const { corners, row } = present(this.page.tool);
    return row == null ? this.useTool("add_zone", [[[corners]]]) : this.useTool("reshape_zone", [row, [[corners]]]);
  }

  takeBackCorner() {
    this.page.tool?.corners.pop();
    this.page.report("map", null);
  }

  /**
   * Ask for the tool's edit. The tool stays in hand if that is refused, so that the corners are not lost.
   * @param {string} action
   * @param {unknown[]} values
   */
  async useTool(action, values) {
    const { error } = await this.page.edit(action, values, "map");
    if (!error) this.page.setTool(null);
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    if (event.target !== this.element || !this.isPlacing()) return;
    if (event.key === "Enter" || event.key === " ") this.place(this.map.getCenter());
    else if (event.key === "Backspace") this.takeBackCorner();
    else return;
    event.preventDefault();
  }
}
