// Handles are the marks on the map that can be moved, by dragging or by the arrow keys.

/* global L */
import { h, present } from "../../reports/assets/basics.js";

/** @import { AreaShape, Handle, Place, Polygons } from "./types.js" */

/** @type {Record<string, L.PointTuple>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const NUDGE_PX = 6;
const REST_MS = 500; // After the last arrow key, before the move is saved

/**
 * @param {Place} place
 * @returns {L.LatLngTuple}
 */
export const toLeaflet = ([east, north]) => [north, east];
/**
 * @param {L.LatLng} point
 * @returns {Place}
 */
export const fromLeaflet = ({ lat, lng }) => [lng, lat];

/**
 * Add a handle to a layer of the map.
 * @param {L.Map} map
 * @param {L.LayerGroup} layer
 * @param {Handle} handle
 */
export function addHandle(map, layer, { key, at, look, text = "", label, onmoving, onmoved, onpress, ondelete }) {
  const size = text ? 24 : 14;
  const icon = L.divIcon({ className: `plan-handle ${look}`, html: h("span", {}, text), iconSize: [size, size] });
  const marker = L.marker(toLeaflet(at), {
    icon,
    title: label,
    draggable: Boolean(onmoved),
    keyboard: Boolean(onmoved),
  });
  const element = present(marker.addTo(layer).getElement());
  const place = () => fromLeaflet(marker.getLatLng());
  let resting = 0;
  element.dataset.key = key;
  if (!onmoved) return;
  element.setAttribute("aria-label", label);
  marker.on("drag", () => onmoving?.(place())).on("dragend", () => onmoved(place()));
  marker.on("click", () => (onpress ? onpress() : element.focus()));
  marker.on("contextmenu", () => ondelete?.());
  element.onkeydown = (event) => {
    if (event.key in ARROWS) {
      const step = L.point(ARROWS[event.key]).multiplyBy(NUDGE_PX * (event.shiftKey ? 5 : 1));
      marker.setLatLng(map.unproject(map.project(marker.getLatLng()).add(step)));
      onmoving?.(place());
      clearTimeout(resting);
      resting = setTimeout(() => onmoved(place()), REST_MS);
    } else if (["Delete", "Backspace"].includes(event.key)) ondelete?.();
    else if (event.key === "Enter") onpress?.();
    else return;
    event.preventDefault();
    event.stopPropagation();
  };
}

/**
 * Return a shape's polygons, without the repeated corner that closes each ring.
 * @param {AreaShape} shape
 * @returns {Polygons}
 */
export function cornersOf(shape) {
  const polygons = shape.type === "Polygon" ? [shape.coordinates] : shape.coordinates;
  return polygons.map((rings) => rings.map((ring) => ring.slice(0, -1)));
}

/** @param {Polygons} polygons */
export const outlineOf = (polygons) => polygons.map((rings) => rings.map((ring) => ring.map(toLeaflet)));

/**
 * Add a handle at each corner, and one between each two that adds a corner. They change `polygons` in place.
 * @param {L.Map} map
 * @param {L.LayerGroup} layer
 * @param {string} key
 * @param {Polygons} polygons
 * @param {{onmoving: () => void, onchanged: (nextFocus?: string) => void}} listeners
 */
export function addCornerHandles(map, layer, key, polygons, { onmoving, onchanged }) {
  for (const [number, ring] of polygons.flat().entries()) {
    for (const [at, corner] of ring.entries()) {
      const next = ring[(at + 1) % ring.length];
      /** @type {Place} */
      const middle = [(corner[0] + next[0]) / 2, (corner[1] + next[1]) / 2];
      /** @param {Place} place */
      const move = (place) => {
        corner.splice(0, 2, ...place);
        onmoving();
      };
      /** @param {Place} place */
      const insert = (place) => {
        if (!ring.includes(middle)) ring.splice(ring.indexOf(corner) + 1, 0, middle);
        middle.splice(0, 2, ...place);
        onmoving();
      };
      addHandle(map, layer, {
        key: `${key}-${number}-${at}`,
        at: corner,
        look: "plan-corner",
        label: `Corner ${at + 1}`,
        onmoving: move,
        onmoved: () => onchanged(),
        ondelete: () => {
          ring.splice(ring.indexOf(corner), 1);
          onchanged();
        },
      });
      addHandle(map, layer, {
        key: `${key}-${number}-${at}-after`,
        at: middle,
        look: "plan-between",
        label: `Add a corner after corner ${at + 1}`,
        onmoving: insert,
        onmoved: () => onchanged(`${key}-${number}-${at + 1}`),
        onpress: () => {
          insert([...middle]);
          onchanged(`${key}-${number}-${at + 1}`);
        },
      });
    }
  }
}
