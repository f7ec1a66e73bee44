// The map on which zones are drawn. It is Leaflet, as ipyleaflet installs it for Solara to serve.

import { h } from "../../reports/assets/basics.js";
import { addCornerHandles, addHandle, cornersOf, fromLeaflet, outlineOf, toLeaflet } from "./handles.js";

export const MOST_CORNERS = 120; // An outline with more would be hidden by its handles.
const CLOSING_PX = 10;
const CLEAR_OF_THE_BANNER = { paddingTopLeft: [36, 76], paddingBottomRight: [36, 24] };
const ZONE_STYLE = { color: COLOURS.BLUE, weight: 2.5, fillOpacity: 0.1, interactive: false };

/** Resolves when `L` is there. */
export function loadLeaflet() {
  return new Promise((resolve, reject) => window.requirejs(["jupyter-leaflet"], resolve, reject));
}

export class TownMap {
  /** `page` has the plan to show, the `tool` in use, and `edit`. */
  constructor(page, holder, town) {
    const label = "Map. Arrow keys move it, and plus and minus zoom.";
    Object.assign(this, { page, town, isHeld: false });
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
    [this.service, this.sketch] = [L.layerGroup().addTo(this.map), L.layerGroup().addTo(this.map)];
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

  show(bounds) {
    this.map.fitBounds(bounds.map(toLeaflet), { ...CLEAR_OF_THE_BANNER, animate: false });
  }

  /** So that every corner can be reached. */
  bringIntoView(zone) {
    const { x: width, y: height } = this.map.getSize();
    const clear = L.bounds(CLEAR_OF_THE_BANNER.paddingTopLeft, [width, height]);
    const corners = zone.areas.flatMap(({ shape }) => cornersOf(shape).flat(2));
    if (!corners.every((corner) => clear.contains(this.map.latLngToContainerPoint(toLeaflet(corner)))))
      this.showZone(zone);
  }

  showZone(zone) {
    const shapes = [...zone.areas, ...zone.hubs].map(({ shape }) => shape);
    this.map.fitBounds(L.geoJSON(shapes).getBounds(), { padding: [110, 110], animate: false });
  }

  drawTown() {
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
    const routes = Object.entries(this.town.routes).map(([id, some]) => [id, lines(some, {}).addTo(this.map)]);
    this.routes = new Map(routes);
  }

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

  styleRoutes(pointedAt) {
    const { routes } = this.page.plan;
    const usual = { weight: routes.length > 40 ? 1.2 : 2, opacity: routes.length > 40 ? 0.45 : 0.8 };
    for (const route of routes) {
      const line = this.routes.get(route.route_id);
      const off = { color: COLOURS.WINE, dashArray: "3 6", weight: 2.5, opacity: 1 };
      line.setStyle(route.runs_on ? { color: COLOURS.GREEN, dashArray: null, ...usual } : off);
      line.bindTooltip(h("span", {}, `${route.name} ${route.long_name}`), { sticky: true });
      if (!route.runs_on) line.bringToFront();
    }
    this.routes.get(pointedAt)?.setStyle({ color: COLOURS.INK, weight: 4, opacity: 1 }).bringToFront();
  }

  /** Draw the plan again, if it has changed and nothing is being moved. */
  update() {
    const { plan, tool, step } = this.page;
    const shown = JSON.stringify([plan.stamps, tool?.kind, tool?.zone, step, this.page.editCount]);
    this.element.classList.toggle("plan-placing", this.isPlacing());
    this.drawSketch();
    if (shown === this.shown || this.isHeld) return;
    const focused =
      this.nextFocus ?? (this.element.contains(document.activeElement) && document.activeElement.dataset.key);
    [this.shown, this.nextFocus] = [shown, null];
    this.service.clearLayers();
    this.styleRoutes();
    plan.zones.forEach((zone) => this.drawZone(zone));
    plan.depots.forEach(({ node, at }, k) => this.drawPlace(`depot-${k}`, at, "D", `Depot ${k + 1}`, "depot", node));
    if (focused) (this.element.querySelector(`[data-key="${focused}"]`) ?? this.element).focus();
  }

  async save(action, values, nextFocus) {
    this.isHeld = true;
    await this.page.edit(action, values, "map");
    Object.assign(this, { isHeld: false, nextFocus });
    this.update();
  }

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
        onmoving: () => ((this.isHeld = true), outline.setLatLngs(outlineOf(polygons))),
        onchanged: (key) => this.save("reshape_zone", [row, polygons], typeof key === "string" ? key : null),
      });
    }
    for (const { row, shape, name } of zone.hubs) {
      for (const at of shape.type === "Point" ? [shape.coordinates] : shape.coordinates) {
        this.drawPlace(`hub-${row}`, at, "H", `Hub ${name}`, shape.type === "Point" ? "hub" : null, row);
      }
    }
  }

  drawPlace(key, at, text, label, kind, which) {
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
    return ["zone", "hub", "depot"].includes(this.page.tool?.kind);
  }

  /** The zone that is being drawn, with a line to where its next corner would be. */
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

  place(latlng) {
    const { tool } = this.page;
    if (!this.isPlacing() || this.page.isWaitingFor("map")) return;
    if (tool.kind === "hub") return this.useTool("add_hub", [tool.zone, fromLeaflet(latlng)]);
    if (tool.kind === "depot") return this.useTool("add_depot", [fromLeaflet(latlng)]);
    const isOn = (corner) => this.map.project(toLeaflet(corner)).distanceTo(this.map.project(latlng)) <= CLOSING_PX;
    const isOnAnEnd = tool.corners.length > 0 && (isOn(tool.corners[0]) || isOn(tool.corners.at(-1)));
    if (isOnAnEnd && tool.corners.length >= 3) return this.finishZone();
    if (!isOnAnEnd) tool.corners.push(fromLeaflet(latlng));
    this.page.report("map", null);
  }

  finishZone() {
    const { corners, row } = this.page.tool;
    return row == null ? this.useTool("add_zone", [[[corners]]]) : this.useTool("reshape_zone", [row, [[corners]]]);
  }

  takeBackCorner() {
    this.page.tool.corners?.pop();
    this.page.report("map", null);
  }

  /** The tool stays in hand if the edit is refused, so that the corners are not lost. */
  async useTool(action, values) {
    const { error } = await this.page.edit(action, values, "map");
    if (!error) this.page.setTool(null);
  }

  onKey(event) {
    if (event.target !== this.element || !this.isPlacing()) return;
    if (event.key === "Enter" || event.key === " ") this.place(this.map.getCenter());
    else if (event.key === "Backspace") this.takeBackCorner();
    else return;
    event.preventDefault();
  }
}
