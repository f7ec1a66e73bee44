// These small bar charts show the day so far.
import { clockText, fill, h } from "./basics.js";
import { COLOURS } from "./colours.js";

/** @import { Periods, Series, Status } from "./types.js" */

/** @typedef {[values: Series, colour: string, name: string]} Layer */

const CHART_WIDTH = 316;
const CHART_HEIGHT = 68;
const AXIS_LEFT = 34;
const AXIS_TOP = 6;
const AXIS_BOTTOM = 53;

/** @param {number} value */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 4, 6, 8].find((step) => step * power >= value) ?? 10);
}

/**
 * Make a chart in which the layers are stacked.
 * @param {string} title
 * @param {Periods} periods
 * @param {Layer[]} layers
 */
function barChart(title, periods, layers) {
  const totals = layers[0][0].map((_, k) => layers.reduce((sum, [values]) => sum + (values[k] ?? 0), 0));
  const top = roundUp(Math.max(...totals, layers[1] ? 2 : 1));
  const slot = (CHART_WIDTH - AXIS_LEFT) / periods.count;
  /** @param {number} value */
  const level = (value) => AXIS_BOTTOM - (value / top) * (AXIS_BOTTOM - AXIS_TOP);
  const marks = [0, top / 2, top].flatMap((value) => [
    h("path", { d: `M${AXIS_LEFT} ${level(value)}H${CHART_WIDTH}`, stroke: value ? COLOURS.FAINT : COLOURS.GREY }),
    h("text", { x: AXIS_LEFT - 5, y: level(value) + 3.5, "text-anchor": "end" }, value < 1e3 ? value : `${value / 1e3}k`),
  ]);
  const every = [1, 2, 3, 4, 6, 12].find((step) => step * slot >= 44) ?? Math.ceil(44 / slot);
  totals.forEach((_, k) => {
    const x = AXIS_LEFT + k * slot;
    const start = periods.first_s + k * periods.length_s;
    if ((start / periods.length_s) % every === 0 && x < CHART_WIDTH - 16) {
      marks.push(h("text", { x, y: CHART_HEIGHT - 2, "text-anchor": "middle" }, clockText(start)));
    }
    let below = 0;
    for (const [values, colour] of layers) {
      if (!values[k]) continue;
      const y = level(below + values[k]);
      marks.push(h("rect", { x: x + 0.1 * slot, y, width: 0.8 * slot, height: level(below) - y, fill: colour }));
      below += values[k];
    }
  });
  const keys = layers.map(([, colour, name]) => h("small", {}, layers[1] && h("i", { style: `background: ${colour}` }), name));
  const picture = { viewBox: `0 0 ${CHART_WIDTH} ${CHART_HEIGHT}`, role: "img", "aria-label": title };
  return h("div", {}, h("div.drt-chart-title", {}, h("h2", {}, title), keys), h("svg", picture, marks));
}

/**
 * @param {Element} host
 * @param {Periods} periods
 * @param {Status["charts"]} charts
 */
export function drawCharts(host, periods, { taken, refused, wait, occupancy }) {
  /** @type {Layer[]} */
  const demand = [[taken, COLOURS.SKY, "booked"], [refused, COLOURS.WINE, "not served"]];
  fill(
    host,
    barChart(`Requests by ${periods.name}`, periods, demand),
    barChart("Mean wait", periods, [[wait, COLOURS.GREEN, "minutes"]]),
    barChart("Occupancy", periods, [[occupancy, COLOURS.BLUE, "people on board"]]),
  );
}
