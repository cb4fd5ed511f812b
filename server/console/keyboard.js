// Lists of links that the keyboard can pass in one step.

/** @import { Child } from "./types.js" */

/** @type {Record<string, number>} */
const STEPS = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, Home: -Infinity, End: Infinity };

/**
 * Tab stops at the first link of `list` only, and the arrow keys lead to the others.
 * @param {import("./types.js").Described} list
 */
export function oneStop(list) {
  let links = 0;
  /** @param {Child} child */
  const visit = (child) => {
    if (Array.isArray(child)) child.forEach(visit);
    else if (child && typeof child === "object") {
      if (child.tag === "a" && child.attributes.href) child.attributes.tabindex = links++ === 0 ? 0 : -1;
      visit(child.children);
    }
  };
  visit(list.children);
  if (links > 0) Object.assign(list.attributes, { tabindex: undefined, "data-arrows": links > 1, onkeydown: step });
  return list;
}

/** @param {KeyboardEvent} event */
function step(event) {
  const list = /** @type {Element} */ (event.currentTarget);
  const links = /** @type {HTMLElement[]} */ ([...list.querySelectorAll("a[href]")]);
  const at = links.indexOf(/** @type {HTMLElement} */ (event.target));
  if (at < 0 || !(event.key in STEPS) || event.altKey || event.metaKey) return;
  event.preventDefault();
  links[Math.min(Math.max(at + STEPS[event.key], 0), links.length - 1)].focus();
}
