// These are the types of what Python sends to the live view and the replay, and of what their modules share.
// Times are seconds after midnight, and places are metres east and north, unless a comment says otherwise.

export type Point = [number, number];
/** The edges are in the order west, south, east, north. */
export type Bounds = [number, number, number, number];
export type Pen = CanvasRenderingContext2D;

// Elements

type ByTag<Tag> = Tag extends keyof HTMLElementTagNameMap
  ? HTMLElementTagNameMap[Tag]
  : Tag extends keyof SVGElementTagNameMap
    ? SVGElementTagNameMap[Tag]
    : never;
/** This is the kind of element that a name such as "button.primary" stands for. */
export type ElementOf<Name> = Name extends `${infer Tag}.${string}` ? ByTag<Tag> : ByTag<Name>;
/** False, null and undefined stand for no content. */
export type Content = Node | string | number | false | null | undefined;
export type Child = Content | Content[];
export interface Attributes<Target = HTMLElement> {
  onchange?: (event: Event & { target: Target }) => unknown;
  oninput?: (event: Event & { target: Target }) => unknown;
  onblur?: (event: FocusEvent & { target: Target }) => unknown;
  [name: string]: string | number | boolean | null | undefined | ((event: never) => unknown);
}

/** anywidget calls a widget's `render` with this. */
export interface Widget<Question, Reply> {
  el: HTMLElement;
  model: {
    send(question: Question): void;
    on(event: "msg:custom", listener: (reply: Reply) => void): void;
    off(event: "msg:custom", listener: (reply: Reply) => void): void;
  };
}

// Packed arrays, from `browser.py`

export interface PackedArray {
  offset: number;
  step: number;
  packed: string;
}
/** This is `Data` as it arrives, before `unpackAll`. */
export type Packed<Data> = Data extends Float64Array
  ? PackedArray
  : Data extends unknown[]
    ? Data
    : { [Key in keyof Data]: Packed<Data[Key]> };
type Columns<Name extends string> = Record<Name, Float64Array>;

// The town, from `basemap.py` and `street_map.py`

/** The points of all lines follow one another, and `counts` says how many each line has. */
export type Lines = Columns<"counts" | "x" | "y">;
export interface Town {
  bounds: Bounds;
  first_view?: Bounds;
  omitted: string[];
  /** `levels` has the congestion of every road in the first hour, then in the second, and so on. */
  roads?: Lines & Columns<"levels">;
  zones?: Lines;
  incidents?: Lines & Columns<"start" | "end" | "closed">;
  stops?: Columns<"x" | "y"> & { names: string[] };
}
export interface TileSource {
  url: string;
  max_zoom: number;
  notice: string;
  credit: string;
  credit_url: string | null;
  middle: Point;
  reach: number;
  x: number[][];
  y: number[][];
}
export type StreetMapSource = TileSource | { reason: string };
export interface Tile {
  z: number;
  x: number;
  y: number;
}

// What the map shows

/** A click on the map picks a shuttle by its number, a request by its id, or a row of a decision. */
export interface Choice {
  shuttle?: number;
  request?: string;
  row?: DecisionRow;
}
/** A target can be pointed at. Its place is in pixels. */
export interface Target {
  x: number;
  y: number;
  label: string;
  pick?: Choice;
}
export interface Projection {
  /** This is the number of pixels to a metre. */
  scale: number;
  toScreen(place: Point): Point;
}
export interface Scene {
  time: number;
  caption?: string;
  /** A quiet scene has no congestion or stops under it. */
  quiet: boolean;
  /** These name the entries of the legend. */
  keys: Iterable<string>;
  /** Draw the scene, and return what can be pointed at, topmost last. */
  draw(pen: Pen, map: Projection): Target[];
}
export interface MapView {
  framed: Bounds | null;
  x: number;
  y: number;
  scale: number;
}
/** Each array has an entry for each shuttle. A `state` is an index into `ACTIVITIES`. */
export type Fleet = { ids: string[] } & Record<"x" | "y" | "load" | "state" | "heading", number[]>;
export interface WaitingRider {
  id: string;
  at: Point;
  ready: number;
  door?: Point | null;
  wheelchairs: number;
}
export interface Rejection {
  id: string;
  at: Point;
  time: number;
  why: string;
  withdrew: boolean;
}
export interface RiderStop {
  duty?: undefined;
  id: string;
  pickup: boolean;
  party: number;
  wheelchairs: number;
  time: number | null;
  at: Point;
}
export interface DutyStop {
  duty: string;
  time: number | null;
}
export interface ShuttlePlan {
  shuttle: number;
  activity: number;
  doing?: string | null;
  load: number;
  capacity: number;
  wheelchairs: number;
  wheelchair_spaces?: number | null;
  range_km?: number | null;
  stops: (RiderStop | DutyStop)[];
  route?: Point[];
}
export interface Moment {
  time: number;
  fleet: Fleet;
  waiting: WaitingRider[];
  rejected: Rejection[];
  selection?: ShuttlePlan | null;
}

// The live view, from `live/session.py` and `live/snapshots.py`

export interface Periods {
  first_s: number;
  length_s: number;
  count: number;
  name: string;
}
export interface Day {
  name: string;
  about: string;
  start: number;
  end: number;
  periods: Periods;
  shuttle_ids: string[];
  street_map: StreetMapSource;
}
export interface Frame extends Record<"x" | "y" | "load" | "state", number[]> {
  time: number;
  waiting: WaitingRider[];
  route?: Point[];
}
/** A series has a value for each period, which is null where there is nothing to average. */
export type Series = (number | null)[];
export interface Status {
  over: boolean;
  kpis: [key: string, label: string, text: string, value: number | null][];
  charts: Record<"taken" | "refused" | "wait" | "occupancy", Series>;
  requests: { id: string; time: number; ready: number; outcome: string; refused: boolean }[];
  plan: ShuttlePlan | null;
}
export interface Control {
  key: string;
  group: string;
  label: string;
  hint: string;
  unit: string;
  value: string | boolean;
  choices: string[] | null;
}
/** These are the page's own random id and the number of its question. */
type Asker = [page: number, question: number];
export interface Question {
  action: "open" | "advance" | "go_to" | "change" | "select" | "explain" | "explain_next";
  arguments: unknown[];
  asker: Asker;
}
export interface Progress {
  frames: Frame[];
  rejected: Rejection[];
  status: Status;
  /** The clock goes straight to the first frame. */
  jump?: boolean;
  decision?: Decision;
}
export type Reply = (Progress | { frames?: undefined }) & {
  asker?: Asker | null;
  error?: string;
  failed?: boolean;
  controls?: Control[];
  day?: Day;
  town?: Packed<Town>;
};

// A decision, from `live/decision.py`

export interface DecisionRow extends Record<"wait_s" | "ride_s" | "cost_s", number | null> {
  id: string;
  at: Point;
  load: number;
  reach_s: number;
  frechet_m: number;
  candidate: boolean;
  chosen: boolean;
  /** This is an index into `COLOURS.CANDIDATES`, which only the leading candidates have. */
  colour: number | null;
  rejection_reason: string;
  insertion: string;
  route: Point[];
  detour: Point[];
  leash: Point[];
  old_route: Point[];
  new_route: Point[] | null;
}
export interface Decision {
  id: string;
  time: number;
  ready: number;
  party: number;
  wheelchairs: number;
  origin: Point;
  destination: Point;
  accepted: boolean;
  verdict: string;
  steps: string[];
  rows: DecisionRow[];
  unlisted: number;
  others: { id: string; at: Point; in_reach: boolean; doing: string }[];
}

// The replay, from `run/replay.py`

/** In a table with `counts`, each shuttle's rows follow one another, and `counts` says how many it has. */
export interface Replay {
  start: number;
  end: number;
  stop_s: number;
  town: Town;
  shuttles: { ids: string[]; capacity: number[]; depot: Point[] };
  wheelchair_spaces: number[] | null;
  legs: Columns<"counts" | "depart" | "arrive" | "activity">;
  tracks: Columns<"counts" | "time" | "x" | "y">;
  spells: Columns<"counts" | "start_s" | "end_s" | "activity">;
  ranges: Columns<"counts" | "time_s" | "km">;
  reasons: string[];
  trips: { ids: string[] } & Columns<"time" | "ready" | "pickup" | "dropoff" | "party" | "shuttle" | "reason"> &
    Columns<`${"origin" | "destination"}_${"x" | "y"}`>;
  riders: Columns<"wheelchairs" | "marked" | "withdrew">;
}
export interface Trip extends WaitingRider, Rejection {
  to: Point;
  pickup: number;
  dropoff: number;
  party: number;
  /** This is -1 for a trip that was not served. */
  shuttle: number;
  /** This is when the map marks a trip that was not served. */
  marked: number;
}
export interface RecordedMoment extends Moment {
  underWay: Trip[];
  /** This is the number of requests made so far. */
  made: number;
}
