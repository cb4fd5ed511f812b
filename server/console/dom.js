// Describes a page as plain values, and brings the document in line with them. A string only ever
// becomes a text node, so names stay text. Elements are kept, so that animations, focus and a
// click that is under way outlast each period.

/** @import { Attributes, Child, Described } from "./types.js" */

const SVG = "http://www.w3.org/2000/svg";
const NARROWEST = 240;
/** @type {WeakMap<Node, Attributes>} */
const drawnWith = new WeakMap();

/**
 * @param {string} selector a tag with any classes, such as "div.card.wide"
 * @param {Attributes | null} [attributes]
 * @param {Child[]} children
 * @returns {Described}
 */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const names = [...classes, attributes?.class].filter(Boolean).join(" ");
  return { tag, attributes: { ...attributes, class: names || undefined }, children };
}

/**
 * @param {Element} parent
 * @param {Child[]} children
 */
export function render(parent, children) {
  /** @type {(child: Child) => Array<Described | string>} */
  const flat = (child) => {
    if (Array.isArray(child)) return child.flatMap(flat);
    if (typeof child === "function") return flat(child(Math.max(parent.clientWidth, NARROWEST)));
    return [child && typeof child === "object" ? child : child === false ? "" : String(child ?? "")];
  };
  const wanted = flat(children);
  for (const [index, child] of wanted.entries()) place(parent, parent.childNodes[index], child);
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/**
 * Whether the focus is in the element with this id. What is in use should hold still.
 * @param {string} id
 */
export function isInUse(id) {
  return document.getElementById(id)?.contains(document.activeElement) ?? false;
}

/**
 * @param {Element} parent
 * @param {ChildNode | undefined} old
 * @param {Described | string} child
 */
function place(parent, old, child) {
  /** @type {<T extends Node>(node: T) => T} */
  const insert = (node) => {
    if (old) old.replaceWith(node);
    else parent.append(node);
    return node;
  };
  if (typeof child === "string") {
    if (!(old instanceof Text)) insert(document.createTextNode(child));
    else if (old.data !== child) old.data = child;
    return;
  }
  const fits =
    old instanceof Element && old.localName === child.tag && drawnWith.get(old)?.key === child.attributes.key;
  const space = child.tag === "svg" ? SVG : parent.namespaceURI;
  const element = fits ? old : insert(document.createElementNS(space, child.tag));
  const chosen = drawnWith.get(element)?.value;
  setAttributes(/** @type {HTMLElement} */ (element), child.attributes);
  render(element, child.children);
  const { value } = child.attributes;
  if (element instanceof HTMLSelectElement && value !== chosen) element.value = String(value);
}

/**
 * @param {HTMLElement} element
 * @param {Attributes} attributes
 */
function setAttributes(element, attributes) {
  const before = drawnWith.get(element) ?? {};
  for (const name of Object.keys({ ...before, ...attributes })) {
    const value = attributes[name];
    if (value === before[name] || name === "key") continue;
    if (name.startsWith("on")) Object.assign(element, { [name]: value });
    // The content security policy refuses a style attribute, but not the object behind it.
    else if (name === "style") element.style.cssText = String(value ?? "");
    else if (value === undefined || value === null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, String(value));
    // Once somebody has typed, the attribute no longer decides what a field shows.
    if (name === "value" && element instanceof HTMLInputElement && element !== document.activeElement) {
      element.value = String(value ?? "");
    }
  }
  drawnWith.set(element, attributes);
}
