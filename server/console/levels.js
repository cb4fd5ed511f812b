// Where power comes from and goes to, level by level, and at what price.

/** @import { Flows, Period, Side, SideFlows, Volume } from "./market.js" */
/** @import { Child } from "./types.js" */

import { h } from "./dom.js";
import { NONE, power, price, sum } from "./format.js";
import { bar, levelTone, swatch, table } from "./parts.js";

/** @typedef {{ name: Child, tone: string } & Record<Side, Volume>} Source */

/** @type {Side[]} */
export const SIDES = ["bought", "sold"];
const NOTHING = { watts: 0, price: null };
const VOLTAGES = ["0.4 kV", "10 kV", "110 kV"];

/** @param {SideFlows} side */
export function total({ levels, ties = NOTHING, reserve }) {
  return sum([...levels, ties, reserve], (volume) => volume.watts);
}

/** @param {number} level */
function levelName(level) {
  const voltage = VOLTAGES[level - 1];
  return [`Level ${level}`, voltage && h("span.soft.roomy", null, ` ${voltage}`)];
}

/**
 * `length` levels, then ties, then the reserve, with what was bought and sold there.
 * @param {Flows} flows
 * @param {{ length: number, hasTies?: boolean }} rows
 */
export function sources({ bought, sold }, { length, hasTies }) {
  /** @type {(name: Child, tone: string, pick: (side: SideFlows) => Volume | undefined) => Source} */
  const source = (name, tone, pick) => ({
    name,
    tone,
    bought: pick(bought) ?? NOTHING,
    sold: pick(sold) ?? NOTHING,
  });
  /** @type {(_: unknown, index: number) => Source} */
  const level = (_, index) => source(levelName(index + 1), levelTone(index + 1), (side) => side.levels[index]);
  return [
    ...Array.from({ length }, level),
    ...(hasTies ? [source("Tie lines", "ties", (side) => side.ties)] : []),
    source("Reserve", "reserve", (side) => side.reserve),
  ];
}

/**
 * @param {Flows} flows
 * @param {Source[]} rows
 * @param {Side[]} sides
 */
export function mix(flows, rows, sides) {
  const whole = Math.max(total(flows.bought), total(flows.sold), 1);
  /** @type {(side: Side) => Child} */
  const line = (side) => [
    h("span", null, side),
    bar(...rows.map((row) => /** @type {[string, number]} */ ([row.tone, row[side].watts / whole]))),
  ];
  return h("div.mix", null, sides.map(line));
}

/**
 * @param {Source[]} rows
 * @param {Side[]} sides
 */
export function sourceTable(rows, sides, digits = 1) {
  /** @type {(volume: Volume) => Child[]} */
  const cells = ({ watts, price: ct }) => [watts ? power(watts) : NONE, price(ct, digits)];
  /** @type {(source: Source) => Child[]} */
  const row = (source) => [[swatch(source.tone), source.name], ...sides.flatMap((side) => cells(source[side]))];
  return table(["", ...sides.flatMap((side) => [` ${side}`, " ct/kWh"])], rows.map(row));
}

/** The reserve's price and refund, between which every trade lies. */
export const RESERVE_SERIES = /** @type {const} */ (["price", "refund"]).map((edge) => ({
  tone: "reserve",
  kind: "dashed",
  value: (/** @type {Period} */ period) => period.reserve[edge],
}));
