// This script plays the replay in a run's report.
import { amount, clamp, clockText, fill, h, present, unpackAll } from "./basics.js";
import { dayScene, everydayKeys } from "./day_scene.js";
import { TownMap } from "./map.js";
import { Alert, dataTable, panelTitle, pressableRow, refill, requestTime, shuttleChooser, shuttleDetails } from "./panels.js";
import { Recording } from "./recording.js";
import { STEP_S, Transport, everyFrame } from "./transport.js";

/** @import { Choice, Replay, Trip } from "./types.js" */

/**
 * @param {Trip} trip
 * @param {string[]} shuttleIds
 */
function tripFacts(trip, shuttleIds) {
  const served = trip.shuttle >= 0;
  /** @type {([string, string | number] | false)[]} */
  const rows = [
    ["Requested", clockText(trip.time, true)],
    trip.ready - trip.time >= 1 && ["Ready", clockText(trip.ready, true)],
    ["People", trip.party],
    trip.wheelchairs > 0 && ["Wheelchairs", trip.wheelchairs],
    served ? ["Shuttle", shuttleIds[trip.shuttle]] : ["Not served", trip.why],
    served && ["Picked up", `${clockText(trip.pickup, true)}, after ${amount(trip.pickup - trip.ready, "s")}`],
    served && ["Dropped off", `${clockText(trip.dropoff, true)}, after ${amount(trip.dropoff - trip.pickup, "s")}`],
  ];
  return h("dl", {}, rows.filter((row) => row !== false).flatMap(([label, value]) => [h("dt", {}, label), h("dd", {}, value)]));
}

/**
 * @param {Element} host
 * @param {Replay} data
 */
function startReplay(host, data) {
  const recording = new Recording(data);
  const { ids } = data.shuttles;
  const keys = everydayKeys();
  let time = data.start;
  let playing = false;
  let listedAt = 0;
  /** @type {Choice | undefined} */
  let picked;
  const title = h("div");
  const body = h("div.drt-body");
  const alert = new Alert();
  const map = new TownMap(pick);
  const transport = new Transport({
    toggle() {
      if (time >= data.end) time = data.start;
      playing = !playing;
      show(true);
    },
    reset: () => (playing = false),
    step() {
      playing = false;
      goTo(time + STEP_S);
    },
    goTo,
    scrub: goTo,
    complain: (message) => alert.show(message),
  });

  /** @param {number} target */
  function goTo(target) {
    time = clamp(target, data.start, data.end);
    alert.show("");
    show(true);
  }

  /** @param {Choice} [choice] */
  function pick(choice) {
    picked = choice;
    const name = choice && (choice.shuttle !== undefined ? `Shuttle ${ids[choice.shuttle]}` : `Request ${choice.request}`);
    const heading = panelTitle(name ?? "Latest requests", choice && (() => pick()));
    if (!choice) heading.append(shuttleChooser(ids, (shuttle) => pick({ shuttle })));
    fill(title, heading);
    show(true);
  }

  /** @param {boolean} withPanel */
  function show(withPanel) {
    const moment = recording.at(time);
    const trip = picked && recording.trips.find(({ id }) => id === picked?.request);
    const shuttle = trip ? (moment.underWay.includes(trip) ? trip.shuttle : undefined) : picked?.shuttle;
    const selection = shuttle === undefined ? undefined : recording.selection(shuttle, moment);
    map.show(dayScene({ ...moment, selection, trip, keys }));
    transport.show(time, playing);
    if (!withPanel) return;
    listedAt = performance.now();
    /** @param {string} request */
    const onRequest = (request) => pick({ request });
    if (trip) return fill(body, tripFacts(trip, ids));
    if (selection) return refill(body, shuttleDetails(selection, "Reached", onRequest));
    const rows = recording.trips.slice(Math.max(moment.made - 40, 0), moment.made).reverse().map(({ id, time, ready, shuttle, why }) =>
      pressableRow(() => onRequest(id), [id, requestTime(time, ready), shuttle < 0 ? h("td.drt-refused", {}, why) : `Shuttle ${ids[shuttle]}`]),
    );
    const hint = h("p.drt-quiet", {}, "Press play. Click a shuttle to see its route, or a rider to see their trip.");
    refill(body, rows.length ? [dataTable(["Request", "Time", "Outcome"], rows)] : [hint]);
  }

  map.stage.append(alert.element);
  const side = h("div.drt-side", {}, h("div.drt-panel", {}, title, body));
  host.append(h("div.drt.drt-replay", {}, h("div.drt-columns", {}, h("div.drt-centre", {}, map.element, transport.element), side)));
  transport.setSpan(data.start, data.end);
  map.setTown(data.town);
  pick();
  everyFrame((seconds) => {
    if (playing) {
      time = Math.min(time + seconds * transport.speed, data.end);
      playing = time < data.end;
      show(!playing || (performance.now() - listedAt > 250 && (Boolean(picked) || !body.matches(":hover"))));
    }
    map.draw();
  });
}

/** @type {Promise<Replay>} */
const unpacked = unpackAll(JSON.parse(present(document.getElementById("replay-data")).textContent));
unpacked.then((data) => startReplay(present(document.getElementById("replay")), data));
