// Days, months and years as the address has them: 2026-01-13, 2026-01 and 2026.

/** @import { Child } from "./types.js" */
/** @import { Past, Slot } from "./books.js" */

import { h } from "./dom.js";

export const [YEAR, MONTH, DAY] = [4, 7, 10];

/** @param {string} at */
function startOf(at) {
  return new Date(`${at}${"-01-01".slice(at.length - YEAR)}T00:00Z`);
}

/** @param {string} at */
export function isSpan(at) {
  return /^\d{4}(-\d\d){0,2}$/.test(at) && !Number.isNaN(startOf(at).getTime());
}

/**
 * @param {string} at
 * @param {Intl.DateTimeFormatOptions} options
 */
function written(at, options) {
  return startOf(at).toLocaleString("en-GB", { timeZone: "UTC", ...options });
}

/** @param {string} at */
export function spanName(at) {
  if (at.length === YEAR) return at;
  const day = at.length === DAY ? /** @type {const} */ ({ day: "numeric" }) : {};
  return written(at, { ...day, month: "long", year: "numeric" });
}

/**
 * @param {string} at
 * @param {number} by
 */
export function shifted(at, by) {
  const date = startOf(at);
  if (at.length === DAY) date.setUTCDate(date.getUTCDate() + by);
  else date.setUTCMonth(date.getUTCMonth() + (at.length === YEAR ? 12 * by : by));
  return date.toISOString().slice(0, at.length);
}

/**
 * A slot's name in a table, or a short one for an axis. Times are the group's, wherever the reader is.
 * @param {Past} past
 * @param {Slot} slot
 */
export function slotName({ at, time_zone: timeZone }, { day, from }, isShort = false) {
  if (at.length === YEAR) return written(day, { month: isShort ? "short" : "long" });
  if (at.length === MONTH) return written(day, { day: "numeric", weekday: isShort ? undefined : "short" });
  return new Date(from).toLocaleTimeString("en-GB", { timeZone, hour: "2-digit", minute: "2-digit" });
}

/**
 * The day or month that a slot is. A quarter hour is none.
 * @param {Past} past
 * @param {Slot} slot
 */
export function slotSpan({ at }, { day }) {
  return at.length === DAY ? null : day.slice(0, at.length === YEAR ? MONTH : DAY);
}

/**
 * The span of another length that lies nearest to `at`.
 * @param {string} at
 * @param {number} length
 * @param {string[]} days the first and the last that there is anything for
 */
export function resized(at, length, [first, last]) {
  const inner = [last, first].find((day) => day.startsWith(at)) ?? startOf(at).toISOString();
  return inner.slice(0, length);
}

/**
 * The name of a span, between the buttons for the one before and the one after.
 * @param {string} at
 * @param {string[]} days
 * @param {(at: string) => void} turn
 * @returns {Child}
 */
export function stepper(at, [first, last], turn) {
  const noun = { [YEAR]: "year", [MONTH]: "month", [DAY]: "day" }[at.length];
  /** @type {(text: string, label: string, by: number, isOpen: boolean) => Child} */
  const step = (text, label, by, isOpen) => {
    const onclick = () => isOpen && turn(shifted(at, by));
    return h("button", { onclick, "aria-label": `${label} ${noun}`, "aria-disabled": !isOpen && "true" }, text);
  };
  return h(
    "div.stepper",
    null,
    step("‹", "Earlier", -1, first.slice(0, at.length) < at),
    h("h2", { id: "span", "aria-live": "polite" }, spanName(at)),
    step("›", "Later", 1, at < last.slice(0, at.length)),
  );
}
