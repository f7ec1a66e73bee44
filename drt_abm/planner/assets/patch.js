// Bringing the page up to date without disturbing what the user is doing in it.

const HANDLERS = ["onclick", "onchange", "onmouseenter", "onmouseleave", "onfocus", "onblur", "oninput"];

const identity = (node) => `${node.nodeName} ${node.id || node.classList?.[0] || ""}`;

/** Whether the user has typed something here that is not yet sent. */
export const isBeingTyped = (element) => element === document.activeElement && element.isTypedIn === true;

function patchElement(old, fresh) {
  const isOpenedByUser = (name) => name === "open" && old.nodeName === "DETAILS";
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && !isOpenedByUser(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const name of HANDLERS) old[name] = fresh[name];
  const { value, checked } = fresh;
  patchChildren(old, [...fresh.childNodes]);
  if (old.type === "checkbox") old.checked = checked;
  else if (old.matches("select, input[type=text]") && !isBeingTyped(old) && old.value !== value) old.value = value;
}

/** Give `parent` these children. Elements that it has already are kept, with their focus and scrolling. */
export function patchChildren(parent, children) {
  const wanted = children.flat(Infinity).filter(Boolean);
  let next = parent.firstChild;
  for (const fresh of wanted) {
    let old = next;
    while (old && identity(old) !== identity(fresh)) old = old.nextSibling;
    const wouldDropFocus = old && !old.id && hasFocusBetween(next, old);
    if (!old || wouldDropFocus) {
      parent.insertBefore(fresh, next);
      continue;
    }
    while (next !== old) next = removeAndGoOn(next);
    if (old.nodeType !== Node.TEXT_NODE) patchElement(old, fresh);
    else if (old.data !== fresh.data) old.data = fresh.data;
    next = old.nextSibling;
  }
  while (next) next = removeAndGoOn(next);
}

function hasFocusBetween(first, last) {
  for (let node = first; node !== last; node = node.nextSibling) {
    if (node.contains(document.activeElement)) return true;
  }
  return false;
}

function removeAndGoOn(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}
