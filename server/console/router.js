// The place lives in the address, so that Back, a reload and a bookmark all lead to it.

/** @import { Page, Place, Session, Shell, Values } from "./types.js" */

import { query } from "./api.js";

/** @returns {Place} */
export function currentPlace() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

/** @param {Values} place */
export function linkTo(place) {
  return `#${query(place)}`;
}

/** @param {Values} place */
export function go(place) {
  location.hash = linkTo(place);
}

/**
 * Changes the address and nothing else.
 * @param {Values} changes
 */
export function rewrite(changes) {
  history.replaceState(history.state, "", linkTo({ ...currentPlace(), ...changes }));
}

/**
 * @param {Page[]} pages
 * @param {Place} place
 * @param {Session} session
 */
export function pageAt(pages, { page = "", member }, { is_operator }) {
  /** @param {Page["audience"]} audience */
  const find = (audience) => pages.find((it) => it.name === page && it.audience === audience);
  if (!is_operator) return find("member");
  return (member && find("member")) || find("operator");
}

/**
 * @param {Page} page
 * @param {Place} place
 * @param {Session} session
 * @returns {Shell["subject"]}
 */
export function subjectOf({ audience }, { group, member }, { is_operator }) {
  return is_operator && audience === "member" ? { group, member } : {};
}

/** A browser would scroll back before the page has its figures, and so find nowhere to go. */
export function rememberScrolling() {
  history.scrollRestoration = "manual";
  const note = () => history.replaceState({ scrolled: scrollY }, "");
  addEventListener("click", note, { capture: true });
  addEventListener("scrollend", note);
}

/** @returns {number | undefined} how far this place was scrolled, if it has been visited */
export function scrolledBefore() {
  return history.state?.scrolled;
}
