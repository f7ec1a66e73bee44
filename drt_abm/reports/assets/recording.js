// A recording is a finished run, as `replay.py` stores it. It tells what was happening at any time.
import { startsOf, upTo } from "./basics.js";
import { PLAN_SHOWN_S } from "./day_scene.js";
import { AWAITING_NO_SHOW, IN_SERVICE, REJECTION_SHOWN_S, STOPPING } from "./symbols.js";

/** @import { Fleet, Point, RecordedMoment, Replay, ShuttlePlan, Trip } from "./types.js" */

export class Recording {
  /** @param {Replay} replay */
  constructor({ shuttles, legs, tracks, trips, riders, reasons, spells, ranges, stop_s, wheelchair_spaces }) {
    this.shuttles = shuttles;
    this.legs = legs;
    this.tracks = tracks;
    this.spells = spells;
    this.ranges = ranges;
    this.stop_s = stop_s;
    this.wheelchair_spaces = wheelchair_spaces;
    this.legStarts = startsOf(legs.counts);
    this.trackStarts = startsOf(tracks.counts);
    this.spellStarts = startsOf(spells.counts);
    this.rangeStarts = startsOf(ranges.counts);
    this.requestTimes = trips.time;
    /** @type {Trip[]} */
    this.trips = trips.ids.map((id, k) => ({
      id,
      time: trips.time[k],
      ready: trips.ready[k],
      pickup: trips.pickup[k],
      dropoff: trips.dropoff[k],
      party: trips.party[k],
      shuttle: trips.shuttle[k],
      wheelchairs: riders.wheelchairs[k],
      marked: riders.marked[k],
      withdrew: Boolean(riders.withdrew[k]),
      why: reasons[trips.reason[k]],
      at: [trips.origin_x[k], trips.origin_y[k]],
      to: [trips.destination_x[k], trips.destination_y[k]],
    }));
    this.served = this.trips.filter((trip) => trip.shuttle >= 0);
    const unserved = this.trips.filter((trip) => trip.shuttle < 0);
    this.marks = unserved.map((trip) => ({ ...trip, time: trip.marked })).sort((a, b) => a.time - b.time);
    this.markTimes = this.marks.map((mark) => mark.time);
  }

  /**
   * Return what the map shows at a time, whatever is selected, and the trips under way.
   * @param {number} time
   * @returns {RecordedMoment}
   */
  at(time) {
    const { ids } = this.shuttles;
    /** @type {Fleet} */
    const fleet = { ids, x: [], y: [], heading: [], state: [], load: ids.map(() => 0) };
    const underWay = this.served.filter((trip) => trip.time <= time && time < trip.dropoff);
    for (const trip of underWay) if (trip.pickup <= time) fleet.load[trip.shuttle] += trip.party;
    /** @param {number} call */
    const isAboutTo = (call) => time < call && call - time <= this.stop_s;
    const stopping = new Set(underWay.filter((trip) => isAboutTo(trip.pickup) || isAboutTo(trip.dropoff)).map((trip) => trip.shuttle));
    ids.forEach((_, k) => {
      [fleet.x[k], fleet.y[k], fleet.heading[k]] = this.place(k, time);
      fleet.state[k] = this.state(k, time, fleet.load[k], stopping.has(k));
    });
    const rejected = this.marks.slice(upTo(this.markTimes, time - REJECTION_SHOWN_S), upTo(this.markTimes, time));
    const waiting = underWay.filter((trip) => time < trip.pickup);
    return { time, fleet, waiting, rejected, underWay, made: upTo(this.requestTimes, time) };
  }

  /**
   * Return the x, the y and the heading of shuttle `k`. The heading is NaN while it stands.
   * @param {number} k
   * @param {number} time
   */
  place(k, time) {
    const { time: times, x, y } = this.tracks;
    const [first, end] = this.trackStarts.subarray(k, k + 2);
    const next = upTo(times, time, first, end);
    if (next === first) return [...this.shuttles.depot[k], NaN];
    if (next === end) return [x[end - 1], y[end - 1], NaN];
    const share = (time - times[next - 1]) / (times[next] - times[next - 1]);
    const [east, north] = [x[next] - x[next - 1], y[next] - y[next - 1]];
    return [x[next - 1] + share * east, y[next - 1] + share * north, east || north ? Math.atan2(north, east) : NaN];
  }

  /**
   * Return the row of the drive that shuttle `k` is on, or -1.
   * @param {number} k
   * @param {number} time
   */
  drive(k, time) {
    const leg = upTo(this.legs.depart, time, this.legStarts[k], this.legStarts[k + 1]) - 1;
    return leg >= this.legStarts[k] && time < this.legs.arrive[leg] ? leg : -1;
  }

  /**
   * Return what shuttle `k` is doing, as an index into `ACTIVITIES`.
   * @param {number} k
   * @param {number} time
   * @param {number} load
   * @param {boolean} isStopping
   */
  state(k, time, load, isStopping) {
    const { spells, legs } = this;
    const leg = this.drive(k, time);
    if (leg >= 0) return legs.activity[leg];
    let activity = IN_SERVICE;
    for (let row = this.spellStarts[k]; row < this.spellStarts[k + 1]; row++) {
      if (spells.start_s[row] <= time && time < spells.end_s[row]) activity = spells.activity[row];
    }
    if (activity === AWAITING_NO_SHOW) return activity;
    return isStopping ? STOPPING : load ? IN_SERVICE : activity;
  }

  /**
   * Return the range that shuttle `k` has left in km, or undefined unless it is electric.
   * @param {number} k
   * @param {number} time
   */
  range(k, time) {
    const { time_s: times, km } = this.ranges;
    const [first, end] = this.rangeStarts.subarray(k, k + 2);
    if (first === end) return undefined;
    const next = upTo(times, time, first, end);
    if (next === end) return km[end - 1];
    return km[next - 1] + ((km[next] - km[next - 1]) * (time - times[next - 1])) / (times[next] - times[next - 1]);
  }

  /**
   * Return a shuttle's stops for the riders who had booked by then, and the way that it went on to take to them.
   * @param {number} k
   * @param {RecordedMoment} moment
   * @returns {ShuttlePlan}
   */
  selection(k, { time, fleet, underWay }) {
    const trips = underWay.filter((trip) => trip.shuttle === k);
    const stops = trips
      .flatMap(({ id, party, wheelchairs, pickup, dropoff, at, to }) => [
        { id, party, wheelchairs, pickup: true, time: pickup, at },
        { id, party, wheelchairs, pickup: false, time: dropoff, at: to },
      ])
      .filter((stop) => stop.time > time)
      .sort((a, b) => a.time - b.time);
    const leg = this.drive(k, time);
    const until = stops.findLast((stop) => stop.time - time <= PLAN_SHOWN_S)?.time ?? this.legs.arrive[leg] ?? time;
    const [first, end] = [time, until + 0.1].map((limit) => upTo(this.tracks.time, limit, this.trackStarts[k], this.trackStarts[k + 1]));
    /** @type {Point[]} */
    const route = Array.from({ length: end - first }, (_, n) => [this.tracks.x[first + n], this.tracks.y[first + n]]);
    const activity = fleet.state[k];
    const doing = activity === IN_SERVICE ? (leg < 0 ? "Standing" : "Driving") : undefined;
    const wheelchairs = trips.reduce((sum, trip) => sum + (trip.pickup <= time ? trip.wheelchairs : 0), 0);
    const extras = { wheelchairs, wheelchair_spaces: this.wheelchair_spaces?.[k], range_km: this.range(k, time) };
    return { shuttle: k, activity, doing, load: fleet.load[k], capacity: this.shuttles.capacity[k], route, stops, ...extras };
  }
}
