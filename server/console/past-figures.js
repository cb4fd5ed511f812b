// Energy and money of a day, a month or a year, in a household's words.

/** @import { Child } from "./types.js" */
/** @import { Direction, Exact, Figures, Past } from "./books.js" */

import { h } from "./dom.js";
import { NONE, percent, price } from "./format.js";
import { bar, card, figure, swatch, table } from "./parts.js";

const EXACT_PER_CT = 3.6e12;

/** @param {Exact} exact */
export function cents(exact) {
  return Number(exact) / EXACT_PER_CT;
}

/**
 * Halves go away from zero, as on a statement.
 * @param {number} value
 * @param {number} digits
 */
export function decimal(value, digits) {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value
    .toLocaleString("en", options)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");
}

/** @param {number} ct */
export function money(ct) {
  return decimal(ct / 100, 2);
}

/** @param {number} kwh */
export function energy(kwh) {
  return decimal(kwh, kwh < 100 ? 2 : kwh < 10_000 ? 1 : 0);
}

/** @param {Figures} figures */
export function netCt({ used, fed_in }) {
  return cents(used.amount) - cents(fed_in.amount);
}

/**
 * A price of next to no energy says nothing.
 * @param {Direction} direction
 */
export function meanPrice({ amount, billed_kwh }) {
  return billed_kwh >= 0.0005 ? cents(amount) / billed_kwh : null;
}

/** @param {Direction} direction */
export function localShare({ kwh, near_kwh, far_kwh }) {
  return kwh > 0 ? Math.min((near_kwh + far_kwh) / kwh, 1) : null;
}

/** @param {Figures} figures */
export function hasEnergy({ used, fed_in }) {
  return used.kwh + fed_in.kwh > 0;
}

/**
 * Time before a membership, and time to come, has neither figures nor missing readings.
 * @param {Figures} figures
 */
export function isKnown(figures) {
  return hasEnergy(figures) || figures.unread_minutes > 0 || netCt(figures) !== 0;
}

/**
 * An agent may have bought more than then flowed, and the nearest source counts first.
 * @type {Array<[tone: string, name: string, kwh: (direction: Direction) => number]>}
 */
export const SOURCES = [
  ["good", "Neighbours", (it) => Math.min(it.near_kwh, it.kwh)],
  ["further", "Members further away", (it) => Math.min(it.far_kwh, Math.max(it.kwh - it.near_kwh, 0))],
  ["reserve", "The supplier", (it) => Math.max(it.kwh - it.near_kwh - it.far_kwh, 0)],
];

/** @param {Past} past */
export function headline({ total, currency, supplier }) {
  const [net, saved] = [netCt(total), cents(total.savings)];
  /** @type {(direction: Direction, word: string) => Child} */
  const local = (direction, word) => direction.kwh > 0 && `${percent(localShare(direction))} % ${word} members`;
  const subject = supplier === "own" ? "Shared energy" : "Energy";
  return h(
    "dl.figures",
    null,
    figure("Used", [energy(total.used.kwh), "kWh"], local(total.used, "from"), "draws"),
    figure("Fed in", [energy(total.fed_in.kwh), "kWh"], local(total.fed_in, "to"), "feeds"),
    figure(`${subject} ${net < 0 ? "earned" : "cost"}`, [money(Math.abs(net)), currency], "before fixed fee and VAT"),
    figure(
      saved < 0 ? "Lost" : "Saved",
      [money(Math.abs(saved)), currency],
      "against the supplier alone",
      saved < 0 ? "bad" : "good",
    ),
  );
}

/** @param {Past} past */
export function sourcesCard({ total: { used, fed_in }, supplier }) {
  /** @type {(label: string, direction: Direction) => Child} */
  const mix = (label, direction) => {
    /** @type {(source: (typeof SOURCES)[number]) => [string, number]} */
    const part = ([tone, , kwh]) => [tone, kwh(direction) / direction.kwh];
    return direction.kwh > 0 && [h("span", null, label), bar(...SOURCES.map(part))];
  };
  const shown = (/** @type {number} */ kwh) => (kwh > 0 ? energy(kwh) : NONE);
  const rows = SOURCES.map(([tone, name, kwh]) => [[swatch(tone), name], shown(kwh(used)), shown(kwh(fed_in))]);
  const mean = ["Mean price, ct/kWh", price(meanPrice(used)), price(meanPrice(fed_in))];
  const caption = [
    "Neighbours are members behind the same transformer.",
    supplier === "own" && " Prices are those of shared energy. Each member's own supplier bills the rest.",
  ];
  return card(
    "sources",
    "Where it came from and went",
    null,
    h("div.mix", null, mix("Used", used), mix("Fed in", fed_in)),
    table(["kWh", " Used", " Fed in"], [...rows, mean]),
    h("p.caption", null, caption),
  );
}
