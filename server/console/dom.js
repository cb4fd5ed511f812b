// Describes a page as plain values, and brings the document in line with them. A string only ever
// becomes a text node, so names stay text. Elements are kept, so that animations, focus and a
// click that is under way outlast each period.

const SVG = "http://www.w3.org/2000/svg";
const NARROWEST = 240;
const drawnWith = new WeakMap();

/** `selector` is a tag with any classes, such as "div.card.wide". */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const names = [...classes, attributes?.class].filter(Boolean).join(" ");
  return { tag, attributes: { ...attributes, class: names || undefined }, children };
}

/** A child that is a function is told its parent's width in pixels. */
export function render(parent, children) {
  const wanted = children.flat(Number.POSITIVE_INFINITY);
  wanted.forEach((child, index) => {
    const described = typeof child === "function" ? child(Math.max(parent.clientWidth, NARROWEST)) : child;
    place(parent, parent.childNodes[index], described);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function place(parent, old, child) {
  const insert = (node) => {
    if (old) old.replaceWith(node);
    else parent.append(node);
    return node;
  };
  if (!child?.tag) {
    const text = child === false ? "" : String(child ?? "");
    if (old?.nodeType !== Node.TEXT_NODE) insert(document.createTextNode(text));
    else if (old.data !== text) old.data = text;
    return;
  }
  const fits = old?.localName === child.tag && drawnWith.get(old).key === child.attributes.key;
  const space = child.tag === "svg" ? SVG : parent.namespaceURI;
  const element = fits ? old : insert(document.createElementNS(space, child.tag));
  setAttributes(element, child.attributes);
  render(element, child.children);
  if (child.tag === "select") element.value = child.attributes.value;
}

function setAttributes(element, attributes) {
  const before = drawnWith.get(element) ?? {};
  for (const name of Object.keys({ ...before, ...attributes })) {
    const value = attributes[name];
    if (value === before[name] || name === "key") continue;
    if (name.startsWith("on")) element[name] = value;
    // The content security policy refuses a style attribute, but not the object behind it.
    else if (name === "style") element.style.cssText = value ?? "";
    else if (value === undefined || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value);
  }
  drawnWith.set(element, attributes);
}
