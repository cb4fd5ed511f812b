// Numbers and times as people read them.

export const NONE = "–";
const POWER_UNITS = ["W", "kW", "MW", "GW"];

/**
 * Three digits and their unit, apart.
 * @param {number} watts
 */
export function powerParts(watts) {
  let [size, unit] = [Math.abs(watts), 0];
  while (size >= 999.5 && unit < POWER_UNITS.length - 1) [size, unit] = [size / 1000, unit + 1];
  return [unit === 0 ? size.toFixed(0) : size.toPrecision(3), POWER_UNITS[unit]];
}

/** @param {number} watts */
export function power(watts) {
  return powerParts(watts).join(" ");
}

/** @param {number | null | undefined} ct */
export function price(ct, digits = 1) {
  return typeof ct === "number" ? ct.toFixed(digits).replace("-", "−") : NONE;
}

/** @param {number | null | undefined} share */
export function percent(share) {
  if (typeof share !== "number") return NONE;
  // Nearly all is not all, and next to nothing is not nothing.
  const isExtreme = (share > 0.995 && share < 1) || (share > 0 && share < 0.005);
  return isExtreme ? (share < 0.5 ? "<1" : ">99") : (100 * share).toFixed(0);
}

/**
 * An amount in hundredths of `currency`, and its unit.
 * @param {number} ct
 * @param {string} currency
 */
export function moneyParts(ct, currency) {
  if (Math.abs(ct) < 99.5) return [price(ct, Math.abs(ct) < 0.1 ? 3 : Math.abs(ct) < 10 ? 2 : 1), "ct"];
  return [price(ct / 100, Math.abs(ct) < 10_000 ? 2 : 0), currency];
}

/**
 * @param {number} number
 * @param {string} noun
 */
export function count(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** @param {number} ms */
export function clock(ms, withTenths = false) {
  const time = new Date(ms).toLocaleTimeString("en-GB");
  return withTenths ? `${time}.${Math.floor((ms % 1000) / 100)}` : time;
}

/** @param {number} ms */
export function duration(ms) {
  if (ms < 120_000) return `${Math.round(ms / 1000)} s`;
  return ms < 7_200_000 ? `${Math.round(ms / 60_000)} min` : `${Math.round(ms / 3_600_000)} h`;
}

/**
 * @param {string} name
 * @param {number} most
 */
export function shortened(name, most) {
  const letters = [...name];
  if (letters.length <= most) return name;
  // Names in a grid tend to differ at their end.
  const head = Math.floor((most - 1) / 2);
  return `${letters.slice(0, head).join("")}…${letters.slice(head + 1 - most).join("")}`;
}

/**
 * @template T
 * @param {T[]} list
 * @param {(item: T) => number} of
 */
export function sum(list, of) {
  return list.reduce((total, item) => total + of(item), 0);
}

/**
 * @template T
 * @param {T[]} list
 * @param {(item: T) => number} of
 */
export function largest(list, of) {
  return list.reduce((most, item) => Math.max(most, of(item)), 0);
}
