// Step 2 edits the zones with their hubs, the depots and the fixed routes.

import { h, present } from "../../reports/assets/basics.js";
import {
  button,
  buttons,
  card,
  counted,
  hint,
  number,
  problem,
  selectInput,
  textField,
  textInput,
  tick,
  tiles,
  warning,
} from "./controls.js";
import { cornersOf } from "./handles.js";
import { MOST_CORNERS } from "./town_map.js";

/** @import { PlannerPage } from "./planner.js" */
/** @import { ButtonOptions, Depot, OnValue, Route, Step, Tool, Zone } from "./types.js" */

const MOST_LISTED_HUBS = 12;
const FEW_TRIPS = 10;
const FEW_ROUTES = 8;

/**
 * Make a handler that asks for an edit, with a control's value as the last argument.
 * @type {(page: PlannerPage, action: string, ...what: unknown[]) => OnValue<unknown>}
 */
const editing =
  (page, action, ...what) =>
  (value, id) =>
    page.edit(action, [...what, value], id);

/**
 * @param {PlannerPage} page
 * @param {string} id
 * @param {string} text
 * @param {Omit<Tool, "corners" | "from">} tool
 * @param {ButtonOptions} [more]
 */
function toolButton(page, id, text, tool, more = {}) {
  const isInHand = page.tool?.from === id;
  const take = () => page.setTool(isInHand ? null : { corners: [], from: id, ...tool });
  return button(id, text, take, { "aria-pressed": String(isInHand), disabled: !page.townMap, ...more });
}

/**
 * @param {PlannerPage} page
 * @param {string} id
 * @param {string} what
 * @param {string} action
 * @param {string | number} which
 */
function removeButton(page, id, what, action, which) {
  return button(id, "Remove", () => page.edit(action, [which], "map"), {
    kind: "plan-small",
    "aria-label": `Remove ${what}`,
  });
}

/**
 * @param {PlannerPage} page
 * @param {Zone} zone
 */
function zoneFigures(page, { figures, km2 }) {
  const { residents, jobs, boardings, trips, crossing } = figures;
  /** @type {[label: string, count?: number][]} */
  const counts = [
    ["Residents", residents],
    ["Jobs", jobs],
    ["Boardings", boardings],
    ["Trips a day", trips],
  ];
  const onward = page.plan.feeds ? "and may take a shuttle to or from a bus" : "and get no shuttle";
  return [
    tiles(counts.flatMap(([label, count]) => (count == null ? [] : [[label, number(count)]]))),
    hint(`${km2} km². ${number(crossing)} more trips have just one end in it, ${onward}.`),
    trips < FEW_TRIPS &&
      warning("Few trips both start and end here. Widen the zone, add a hub, or check the demand in step 3."),
  ];
}

/**
 * @param {PlannerPage} page
 * @param {Zone} zone
 */
function hubList(page, zone) {
  if (zone.hubs.length > MOST_LISTED_HUBS)
    return hint(`It has ${counted(zone.hubs.length, "stop")}, which you can move on the map.`);
  return zone.hubs.flatMap(({ row, name }) => [
    h(
      "div.plan-place",
      { id: `hub-${row}` },
      h("i.plan-hub", { "aria-hidden": "true" }, "H"),
      textInput(page, `hub-${row}-name`, name, editing(page, "rename_hub", row), { label: "Name of the hub" }),
      removeButton(page, `hub-${row}-remove`, `hub ${name}`, "remove_hub", row),
    ),
    problem(page, `hub-${row}-name`),
  ]);
}

/**
 * @param {PlannerPage} page
 * @param {Zone} zone
 * @param {number} at
 */
function zoneItem(page, zone, at) {
  const id = `zone-${at}`;
  const corners = zone.areas.flatMap(({ shape }) => cornersOf(shape).flat(2)).length;
  const small = { kind: "plan-small" };
  /**
   * The zone is found by its place in the list, as a new name may still be on its way.
   * @type {(action: string, ...what: unknown[]) => OnValue<unknown>}
   */
  const editZone =
    (action, ...what) =>
    (value, where) =>
      page.edit(action, () => [page.plan.zones[at].id, ...what, value], where);
  const links = page.plan.zones.map((other, k) =>
    other === zone
      ? null
      : tick(
          page,
          `${id}-link-${k}`,
          `Also carry riders to and from ${other.name}`,
          zone.linked_to.includes(other.id),
          editZone("link_zones", other.id),
        ),
  );
  return h(
    "li",
    { id },
    h(
      "div.plan-place",
      {},
      textInput(page, `${id}-name`, zone.name, editZone("rename_zone"), { label: "Name of the zone" }),
      button(`${id}-show`, "Show", () => page.townMap?.showZone(zone), {
        ...small,
        "aria-label": `Show ${zone.name} on the map`,
      }),
      removeButton(page, `${id}-remove`, zone.name, "remove_zone", zone.id),
    ),
    problem(page, `${id}-name`),
    zoneFigures(page, zone),
    buttons(
      corners > 0 &&
        corners <= MOST_CORNERS &&
        toolButton(page, `${id}-corners`, "Move corners", { kind: "corners", zone: zone.id }, small),
      zone.areas.length === 1 &&
        toolButton(page, `${id}-redraw`, "Draw it again", { kind: "zone", row: zone.areas[0].row }, small),
      toolButton(page, `${id}-hub`, "Add a hub", { kind: "hub", zone: zone.id }, small),
    ),
    hubList(page, zone),
    h(
      "details",
      { id: `${id}-rules` },
      h("summary", {}, page.plan.zones.length > 1 ? "Its hours, booking and links" : "Its hours and booking"),
      textField(page, `${id}-hours`, "Open", zone.hours, editZone("set_zone_hours"), {
        placeholder: "All day",
        look: "plan-wide",
        hint: "Such as 06:00-09:00, 15:00-19:00",
      }),
      textField(page, `${id}-notice`, "Book ahead by", zone.notice, editZone("set_zone_notice"), {
        placeholder: "0",
        unit: "min",
        hint: zone.booking,
      }),
      links,
    ),
  );
}

/** @param {PlannerPage} page */
function zonesCard(page) {
  const { zones, town_trips, trips_are_generated, shuttles } = page.plan;
  const basis = trips_are_generated ? "one generated day" : "the town's list of trips";
  return card(
    "Zones",
    !shuttles &&
      warning(
        "This alternative has no shuttles, so a zone changes nothing. Choose another above, or give it shuttles in step 3.",
      ),
    zones.length
      ? h(
          "ul.plan-list",
          {},
          zones.map((zone, at) => zoneItem(page, zone, at)),
        )
      : null,
    hint(
      zones.length
        ? `Trips are counted in ${basis}, with ${number(town_trips)} in the whole town.`
        : `With no zone, shuttles serve the whole town and its ${number(town_trips)} trips a day.`,
    ),
    buttons(
      toolButton(
        page,
        "draw",
        zones.length ? "Draw another zone" : "Draw a zone",
        { kind: "zone" },
        { kind: zones.length ? "" : "plan-primary" },
      ),
    ),
  );
}

/** @param {PlannerPage} page */
function depotsCard(page) {
  const { depots, zones } = page.plan;
  /**
   * @param {Depot} depot
   * @param {number} at
   */
  const depotRow = ({ node, shuttles, zones: served }, at) => {
    const mixed = served.length > 1 ? [[";", "Serves several zones"]] : [];
    const choices = [...mixed, ["", "Serves every zone"], ...zones.map(({ id, name }) => [id, `Serves ${name}`])];
    const choose = editing(page, "set_depot_zone", node);
    return [
      h(
        "div.plan-place",
        { id: `depot-${at}` },
        h("i.plan-depot", { "aria-hidden": "true" }, "D"),
        h("span", {}, `Depot ${at + 1}, ${counted(shuttles, "shuttle")}`),
        zones.length > 1 &&
          selectInput(
            page,
            `depot-${at}-zone`,
            mixed.length ? ";" : served[0],
            choices,
            choose,
            `Zone of depot ${at + 1}`,
          ),
        removeButton(page, `depot-${at}-remove`, `depot ${at + 1}`, "remove_depot", node),
      ),
      problem(page, `depot-${at}-zone`),
    ];
  };
  return card(
    "Depots",
    depots.flatMap(depotRow),
    hint(
      depots.length
        ? "The depots share the shuttles. Drag a depot or a hub to move it."
        : "With no depot, shuttles start anywhere in their zones.",
    ),
    buttons(toolButton(page, "depot", "Place a depot", { kind: "depot" })),
  );
}

/** @param {PlannerPage} page */
function routesCard(page) {
  const { routes, zones } = page.plan;
  const sought = (page.choices.route ?? "").trim().toLowerCase();
  const found = routes.filter(({ name, long_name, mode }) =>
    `${name} ${long_name} ${mode}`.toLowerCase().includes(sought),
  );
  const off = routes.filter((route) => !route.runs_on);
  /** @param {Route} route */
  const routeRow = (route) => {
    const share = route.inside_pct ? `, ${route.inside_pct}% in a zone` : "";
    const label = [
      h("span", {}, h("b", {}, route.name), ` ${route.long_name}`),
      h("small", {}, `${route.hours} h${share}`),
    ];
    /** @param {string | null} id */
    const point = (id) => () => page.townMap?.styleRoutes(id);
    const pointing = { onmouseenter: point(route.route_id), onmouseleave: point(null) };
    const row = tick(
      page,
      `route-${encodeURIComponent(route.route_id)}`,
      label,
      route.runs_on,
      editing(page, "switch_route", route.route_id),
      pointing,
    );
    Object.assign(present(row.querySelector("input")), { onfocus: pointing.onmouseenter, onblur: pointing.onmouseleave });
    return row;
  };
  const search = h("input", {
    id: "route-search",
    type: "search",
    placeholder: "Find a route",
    "aria-label": "Find a route",
    value: page.choices.route,
    oninput: ({ target }) => page.choose("route")(target.value),
  });
  const hoursOff = off.reduce((sum, route) => sum + route.hours, 0).toFixed(1);
  return card(
    "Fixed routes",
    hint(
      off.length
        ? `Off: ${off.map(({ name }) => name).join(", ")}, with ${hoursOff} vehicle hours a day.`
        : "Untick a route to switch it off.",
      zones.length ? " Those most in a zone come first." : "",
    ),
    routes.length > FEW_ROUTES && search,
    h(
      "div.plan-routes",
      {},
      found.length
        ? found.sort((a, b) => b.inside_pct - a.inside_pct).map(routeRow)
        : hint("No route has that in its name."),
    ),
    tick(
      page,
      "feeder",
      "Shuttles take riders to and from the buses",
      page.plan.feeds,
      editing(page, "set_field", "feeder"),
    ),
  );
}

/**
 * @param {PlannerPage} page
 * @returns {Step}
 */
export function areaStep(page) {
  const next = buttons(button("next", "Next: set the service", () => page.goTo(3), { kind: "plan-primary" }));
  return {
    side: [zonesCard(page), depotsCard(page), page.plan.routes.length > 0 && routesCard(page), next],
    hasMap: true,
  };
}
