// The playback holds the frames that have come from the model, and the clock that moves through them.

/** @import { Fleet, Frame, Moment, Progress, Rejection, ShuttlePlan, Status } from "./types.js" */

const CATCH_UP_S = 0.15;

export class Playback {
  /** @type {(Frame & {rejected: Rejection[], plan: ShuttlePlan | null, status: Status | null})[]} */
  frames = [];
  /** @type {number[]} */
  headings = [];
  time = NaN;
  pace = 0;

  /** This is the model's time, which is a little ahead of the clock's while playing. */
  get latest() {
    return this.frames[this.frames.length - 1].time;
  }

  /** @param {Progress} reply */
  add({ frames, rejected, status, jump }) {
    const last = frames.at(-1);
    const added = frames.map((frame) => ({ ...frame, rejected, plan: status.plan, status: frame === last ? status : null }));
    if (jump || !this.frames.length) {
      if (!(Math.abs(frames[0].time - this.time) < 30)) this.headings = [];
      this.frames = [];
      this.time = frames[0].time;
    }
    this.frames.push(...added);
    this.hurry();
  }

  /** Set the pace at which a clock that is not playing joins the model. */
  hurry() {
    this.pace = (this.latest - this.time) / CATCH_UP_S;
  }

  /**
   * Move on, and return the newest status that the clock has now reached, if any.
   * @param {number} seconds
   */
  advance(seconds) {
    this.time = Math.min(this.time + seconds, this.latest);
    let status;
    for (const frame of this.frames) {
      if (frame.time > this.time || !frame.status) continue;
      status = frame.status;
      frame.status = null;
    }
    while (this.frames[1]?.time <= this.time) this.frames.shift();
    return status;
  }

  /**
   * Return the present moment, with each shuttle between its places in two frames.
   * @param {string[]} ids
   * @returns {Moment}
   */
  moment(ids) {
    const [before, after = before] = this.frames;
    const share = after === before ? 0 : (this.time - before.time) / (after.time - before.time);
    /** @type {Fleet} */
    const fleet = { ids, x: [], y: [], heading: [], load: before.load, state: before.state };
    ids.forEach((_, k) => {
      const [east, north] = [after.x[k] - before.x[k], after.y[k] - before.y[k]];
      if (after !== before) this.headings[k] = east || north ? Math.atan2(north, east) : NaN;
      [fleet.x[k], fleet.y[k]] = [before.x[k] + share * east, before.y[k] + share * north];
      fleet.heading[k] = this.headings[k] ?? NaN;
    });
    const selection = after.plan && { ...after.plan, route: after.route };
    return { time: this.time, fleet, waiting: before.waiting, rejected: after.rejected, selection };
  }
}
