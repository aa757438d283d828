// Building and redrawing DOM nodes. Strings only ever become text or attribute values, never markup.

// The attributes that each element was given. A redraw changes only these, and so leaves alone
// what the user or the browser has set, such as `open`.
const given = new WeakMap();

function setAttribute(node, name, value) {
  if (name.startsWith("on")) node[name] = value;
  // A Content Security Policy forbids the attribute, but not the properties.
  else if (name === "style") Object.assign(node.style, value);
  else if (name === "checked") node.checked = value;
  else if (value === false || value == null) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}

function fill(node, attributes, children) {
  const before = given.get(node) ?? {};
  given.set(node, attributes);
  for (const name of Object.keys({ ...before, ...attributes })) {
    const isStale = attributes[name] !== before[name] || name === "checked";
    if (isStale && name !== "key") setAttribute(node, name, attributes[name]);
  }
  setChildren(node, children);
  return node;
}

/** An HTML element. `onclick` and the like take a function, and `style` an object. */
export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function identity(node) {
  return `${node.nodeName} ${given.get(node)?.key}`;
}

/** The shown node, changed to look like the fresh one. */
function patched(shown, fresh) {
  if (!(shown instanceof Text)) return fill(shown, given.get(fresh), [...fresh.childNodes]);
  if (shown.data !== fresh.data) shown.data = fresh.data;
  return shown;
}

/** Removes and inserts no more than it must: even a move would cost a node its focus. */
function arrange(parent, nodes) {
  const staying = new Set(nodes);
  for (const child of [...parent.childNodes]) if (!staying.has(child)) child.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/**
 * Redraws a node's children in place, so that focus, a selection, an open menu and a click under
 * way all survive. Arrays are flattened; false and null are left out.
 *
 * A new child only lends its looks to a shown one of the same tag and `key`, if there is one. So
 * whatever stands for one thing among its siblings, as a button or a row does, needs a `key`.
 */
export function setChildren(parent, ...children) {
  const wanted = children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : new Text(child)));
  const shown = [...parent.childNodes];
  if (shown.length === 0) return arrange(parent, wanted);
  const focused = shown.findIndex((child) => child.contains(document.activeElement));
  const kept = new Set(wanted);
  const spare = Map.groupBy(shown, (child) => !kept.has(child) && identity(child));
  const nodes = wanted.map((node) => {
    const twin = node.parentNode !== parent && spare.get(identity(node))?.shift();
    return twin ? patched(twin, node) : node;
  });
  arrange(parent, nodes);
  if (focused >= 0 && !shown[focused].parentNode) passFocus(nodes[focused] ?? nodes.at(-1));
}

/** The keyboard goes on from what has taken the place of the node that it was on. */
function passFocus(heir) {
  if (!(heir instanceof Element)) return;
  const control = heir.matches("a, button") ? heir : heir.querySelector("a, button");
  control?.focus({ preventScroll: true });
}

/** A table that scrolls sideways rather than widen the page. */
export function table(className, headings, body) {
  const cells = headings.map((heading) => h("th", { scope: "col" }, heading));
  const head = h("thead", {}, h("tr", {}, cells));
  return h("div", { class: "scroller" }, h("table", { class: className }, head, body));
}
