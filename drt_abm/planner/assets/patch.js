// These functions bring the page up to date without disturbing what the user is doing in it.

/** @import { Part } from "./types.js" */

const HANDLERS = ["onclick", "onchange", "onmouseenter", "onmouseleave", "onfocus", "onblur", "oninput"];
/** @type {WeakSet<Element>} */
const typedIn = new WeakSet();

/** @param {Node} node */
const identity = (node) => `${node.nodeName} ${node instanceof Element ? node.id || node.classList[0] || "" : ""}`;

/**
 * Note whether a field holds text that is not yet sent.
 * @param {Element} field
 * @param {boolean} isTyped
 */
export function setBeingTyped(field, isTyped) {
  if (isTyped) typedIn.add(field);
  else typedIn.delete(field);
}

/**
 * Say whether the user is typing something here that is not yet sent.
 * @param {Element | null} element
 */
export const isBeingTyped = (element) => element !== null && element === document.activeElement && typedIn.has(element);

/** @param {Element} element */
const isField = (element) => element instanceof HTMLInputElement || element instanceof HTMLSelectElement;

/**
 * @param {Element} old
 * @param {Element} fresh
 */
function patchElement(old, fresh) {
  /** @param {string} name */
  const isOpenedByUser = (name) => name === "open" && old.nodeName === "DETAILS";
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && !isOpenedByUser(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const name of HANDLERS) Reflect.set(old, name, Reflect.get(fresh, name));
  const value = isField(fresh) ? fresh.value : ""; // A list loses its value when its options move to the old one.
  patchChildren(old, [...fresh.childNodes]);
  if (old instanceof HTMLInputElement && old.type === "checkbox") old.checked = fresh.matches(":checked");
  else if (isField(old) && old.matches("select, input[type=text]") && !isBeingTyped(old) && old.value !== value) {
    old.value = value;
  }
}

/**
 * Give `parent` these children. Elements that it has already are kept, with their focus and scrolling.
 * @param {Element} parent
 * @param {(Part | Node)[]} children
 */
export function patchChildren(parent, children) {
  const wanted = children.filter((child) => child instanceof Node);
  let next = parent.firstChild;
  for (const fresh of wanted) {
    let old = next;
    while (old && identity(old) !== identity(fresh)) old = old.nextSibling;
    const wouldDropFocus = old && !(old instanceof Element && old.id) && hasFocusBetween(next, old);
    if (!old || wouldDropFocus) {
      parent.insertBefore(fresh, next);
      continue;
    }
    while (next && next !== old) next = removeAndGoOn(next);
    if (old instanceof Element && fresh instanceof Element) patchElement(old, fresh);
    else if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    next = old.nextSibling;
  }
  while (next) next = removeAndGoOn(next);
}

/**
 * @param {Node | null} first
 * @param {Node} last
 */
function hasFocusBetween(first, last) {
  for (let node = first; node && node !== last; node = node.nextSibling) {
    if (node.contains(document.activeElement)) return true;
  }
  return false;
}

/** @param {ChildNode} node */
function removeAndGoOn(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}
