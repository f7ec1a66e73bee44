// These are the types of what Python sends to the planner's page, and of what the page's modules share.
import type { Attributes } from "../../reports/assets/types.js";

/** A place is east, then north, as in the scenario's files: in degrees, or in metres if it is not on Earth. */
export type Place = [east: number, north: number];
/** Each polygon is a list of rings, and each ring a list of corners. */
export type Polygons = Place[][][];
export type AreaShape =
  | { type: "Polygon"; coordinates: Place[][] }
  | { type: "MultiPolygon"; coordinates: Polygons };
export type HubShape = { type: "Point"; coordinates: Place } | { type: "MultiPoint"; coordinates: Place[] };

// Questions and replies, from `session.py`

export interface Question {
  action: string;
  arguments: unknown[];
  number: number;
  alternative?: string;
  /** These are the stamps of the files as the page has them, by their names. */
  seen?: Record<string, string>;
}
/** A function gives the arguments only when the question's turn comes. */
export type Arguments = unknown[] | (() => unknown[]);
export interface Reply {
  number?: number;
  error?: string;
  notice?: string;
  about?: About;
  state?: State;
  map?: Town;
  task?: number;
}
export interface About {
  workspace: string;
  kinds: Record<string, string>;
  most_bytes: number;
  most_files: number;
  too_large: string;
  tiles: { url: string; credit: string; notice: string; zoom: number };
}

// The state of the workspace, from `overview.py`

export interface State {
  towns: { id: string; name: string; opens: string }[];
  saved: { id: string; name: string }[];
  uploads: PendingUploads;
  faults: string[];
  tasks: Task[];
  can_undo: boolean;
  /** This is the alternative on show. It, `town` and `alternatives` are missing in an empty workspace. */
  id?: string;
  town?: string;
  alternatives?: { id: string; name: string; version: string; brief: string }[];
  /** This is also missing if the alternative cannot be read. */
  plan?: Plan;
}
export interface Plan {
  stamps: Record<string, string>;
  /** This changes whenever the map must be fetched again. */
  map: string;
  read: {
    counts: [label: string, value: string][];
    account: string[];
    warnings: string[];
    about_hours: string[];
    generated: string;
  };
  import: number | null;
  service: SettingsGroup[];
  shuttles: number;
  feeds: boolean;
  replays: boolean;
  has_own_vehicles: boolean;
  zones: Zone[];
  depots: Depot[];
  routes: Route[];
  town_trips: number;
  trips_are_generated: boolean;
}

// Step 1, from `importing.py`

export interface PendingUploads {
  files: Upload[];
  typed: Record<string, string | undefined>;
  usual_name: string;
  options: ImportOption[];
  error: string;
  task: number | null;
}
export interface Upload {
  name: string;
  label: string;
  kind: string;
  headers: string[];
  columns: Column[];
  error: string;
}
export interface Column {
  name: string;
  label: string;
  chosen: string;
  recognised: string;
  asked: boolean;
}
export interface ImportOption {
  key: string;
  label: string;
  choices: Record<string, string> | null;
  example: string;
  asked: boolean;
}
export interface LocalFile {
  path: string;
  file: File;
}

// Step 2, from `coverage.py` and `town_map.py`

export interface Zone {
  id: string;
  name: string;
  km2: number;
  hours: string;
  notice: string;
  booking: string;
  linked_to: string[];
  figures: { residents?: number; jobs?: number; boardings?: number; trips: number; crossing: number };
  areas: { row: number; name: string; shape: AreaShape }[];
  hubs: { row: number; name: string; shape: HubShape }[];
}
export interface Depot {
  node: string;
  at: Place;
  shuttles: number;
  zones: string[];
}
export interface Route {
  route_id: string;
  name: string;
  long_name: string;
  mode: string;
  runs_on: boolean;
  inside_pct: number;
  hours: number;
}
export interface Town {
  is_on_earth: boolean;
  bounds: Place[];
  first_view: Place[];
  roads: Place[][];
  omitted: string;
  people: { label: string; dots: [east: number, north: number, size: number][] };
  routes: Record<string, Place[][]>;
}
/** A tool decides what a click on the map does. */
export interface Tool {
  kind: "zone" | "hub" | "depot" | "corners";
  /** This is the id of the button that took the tool, which gets the focus back. */
  from: string;
  corners: Place[];
  zone?: string;
  /** This is the row of the outline that is being drawn again. */
  row?: number;
}
export interface Handle {
  key: string;
  at: Place;
  look: string;
  text?: string;
  label: string;
  onmoving?: (place: Place) => void;
  /** A handle without this stays where it is. */
  onmoved?: (place: Place) => void;
  onpress?: () => void;
  ondelete?: () => void;
}

// Step 3, from `service.py`

export interface SettingsGroup {
  heading: string;
  is_shared: boolean;
  fields: Setting[];
}
export type Setting = Record<"key" | "label" | "hint" | "unit" | "when_empty", string> & {
  choices: Record<string, string>;
} & ({ kind: "tick"; value: boolean } | { kind: "number" | "whole" | "time" | "choice"; value: string });

// Steps 4 and 5, from `task_results.py`

export type Figure = [label: string, value: string, remark?: string];
export interface ComparisonTable {
  columns: string[];
  rows: [label: string, cells: [mean: string, difference: string][]][];
}
export interface Task {
  number: number;
  kind: "import" | "run" | "size-fleet" | "compare";
  state: "running" | "done" | "failed" | "cancelled" | "interrupted";
  doing: string;
  share: number | null;
  command: string;
  out: string;
  started: number;
  seconds: number;
  error: string;
  alternatives: string[];
  names: string[];
  is_outdated: boolean;
  warnings: string[];
  // Only a task that is done has the rest.
  files?: string[];
  answer?: string[];
  tiles?: Figure[];
  table?: ComparisonTable;
  caption?: string;
  advice?: string[];
  shuttles?: number;
}

// The page

/** The browser keeps these values of controls, which are no part of the plan. */
export interface Choices {
  target: string;
  sizingDays: string;
  days: string;
  vary_demand: boolean;
  "longest-trip": string;
  "longest-walk": string;
  baseline?: string;
  streets?: boolean;
  isStarting?: boolean;
  route?: string;
  copied?: string;
  [isCompared: `with-${string}`]: boolean | undefined;
}
/** A control gives its new value and its own id. */
export type OnValue<Value> = (value: Value, id: string) => unknown;
export type ButtonOptions = Attributes<HTMLButtonElement> & { kind?: string };
export interface FieldOptions {
  hint?: string;
  unit?: string;
  look?: string;
  placeholder?: string;
}
/** False, the empty text, null and undefined stand for no part. */
export type Part = HTMLElement | false | "" | null | undefined;
export interface Step {
  side?: Part[];
  main?: Part[];
  hasMap?: boolean;
}
