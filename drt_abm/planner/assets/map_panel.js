// This panel lies over the map, with the instructions of the tool in hand, the legend and the street map's switch.

import { h } from "../../reports/assets/basics.js";
import { button, buttons, hint, problem, tick } from "./controls.js";

/** @import { PlannerPage } from "./planner.js" */
/** @import { TownMap } from "./town_map.js" */
/** @import { Tool } from "./types.js" */

const BY_KEYBOARD = "By keyboard: move the map with the arrow keys, and press Enter";
const INSTRUCTIONS = {
  zone: [
    "Click each corner of the zone, then the first again.",
    `${BY_KEYBOARD} for a corner at the cross, and twice for the last.`,
  ],
  hub: ["Click where the hub is, such as a station outside the zone.", `${BY_KEYBOARD} to place it at the cross.`],
  depot: ["Click where the depot is. It moves to the nearest junction.", `${BY_KEYBOARD} to place it at the cross.`],
  corners: [
    "Drag a corner to move it, or a dot between two to add one. A right click removes one.",
    "By keyboard: Tab to a corner, then use the arrow keys or Delete. Enter on a dot adds one.",
  ],
};

/**
 * @param {PlannerPage} page
 * @param {TownMap} townMap
 * @param {Tool} tool
 */
function toolBanner(page, townMap, tool) {
  const [byMouse, byKeyboard] = INSTRUCTIONS[tool.kind];
  const drawing = tool.kind === "zone" && [
    button("finish-zone", "Finish the zone", () => townMap.finishZone(), {
      kind: "plan-primary",
      disabled: tool.corners.length < 3,
    }),
    button("take-back", "Take back a corner", () => townMap.takeBackCorner(), { disabled: !tool.corners.length }),
  ];
  const leave = button("leave-tool", tool.kind === "corners" ? "Done" : "Cancel", () => page.setTool(null));
  return [h("p", { role: "status" }, h("b", {}, byMouse)), hint(byKeyboard), buttons(drawing, leave)];
}

/**
 * @param {PlannerPage} page
 * @param {TownMap} townMap
 */
function legend(page, townMap) {
  const { plan } = page;
  /** @type {([look: string, words: string] | false)[]} */
  const entries = [
    ["road", "Roads"],
    ["people", townMap.town.people.label],
    plan.routes.some((route) => route.runs_on) && ["route", "Fixed route"],
    plan.routes.some((route) => !route.runs_on) && ["off", "Switched off"],
    plan.zones.length > 0 && ["zone", "Zone"],
  ];
  const streets = townMap.town.is_on_earth
    ? [tick(page, "streets", "Street map", page.choices.streets, page.choose("streets")), hint(page.about.tiles.notice)]
    : hint("No street map, as this town has no place on Earth");
  return h(
    "div.plan-legend",
    {},
    entries.filter((entry) => entry !== false).map(([look, words]) => h("p", {}, h(`i.plan-key-${look}`), words)),
    h("div.plan-streets", {}, streets),
    townMap.town.omitted ? hint(townMap.town.omitted) : null,
    button("show-all", "Show the whole town", () => townMap.show(townMap.town.bounds), { kind: "plan-small" }),
  );
}

/** @param {PlannerPage} page */
export function mapPanel(page) {
  if (!page.townMap) {
    return [h("div.plan-waiting", {}, problem(page, "leaflet") ?? h("p", { role: "status" }, "Drawing the map…"))];
  }
  const banner = [page.tool && toolBanner(page, page.townMap, page.tool), problem(page, "map")].flat().filter(Boolean);
  return [
    page.townMap.isPlacing() && h("div.plan-cross", { "aria-hidden": "true" }),
    banner.length > 0 && h("div.plan-banner", {}, banner),
    legend(page, page.townMap),
  ];
}
