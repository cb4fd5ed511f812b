// @ts-nocheck
// Where power comes from and goes to, level by level, and at what price.

import { h } from "./dom.js";
import { NONE, power, price, sum } from "./format.js";
import { bar, levelTone, swatch, table } from "./parts.js";

const NOTHING = { watts: 0, price: null };
const VOLTAGES = ["0.4 kV", "10 kV", "110 kV"];

export function total({ levels, ties = NOTHING, reserve }) {
  return sum([...levels, ties, reserve], (volume) => volume.watts);
}

function levelName(level) {
  const voltage = VOLTAGES[level - 1];
  return [`Level ${level}`, voltage && h("span.soft.roomy", null, ` ${voltage}`)];
}

/** `length` levels, then ties, then the reserve, with what was bought and sold there. */
export function sources({ bought, sold }, { length, hasTies }) {
  const source = (name, tone, pick) => ({
    name,
    tone,
    bought: pick(bought) ?? NOTHING,
    sold: pick(sold) ?? NOTHING,
  });
  const level = (_, index) => source(levelName(index + 1), levelTone(index + 1), (side) => side.levels[index]);
  return [
    ...Array.from({ length }, level),
    ...(hasTies ? [source("Tie lines", "ties", (side) => side.ties)] : []),
    source("Reserve", "reserve", (side) => side.reserve),
  ];
}

export function mix(flows, rows, sides) {
  const whole = Math.max(total(flows.bought), total(flows.sold), 1);
  const line = (side) => [h("span", null, side), bar(...rows.map((row) => [row.tone, row[side].watts / whole]))];
  return h("div.mix", null, sides.map(line));
}

export function sourceTable(rows, sides, digits = 1) {
  const cells = ({ watts, price: ct }) => [watts ? power(watts) : NONE, price(ct, digits)];
  const row = (source) => [[swatch(source.tone), source.name], ...sides.flatMap((side) => cells(source[side]))];
  return table(["", ...sides.flatMap((side) => [` ${side}`, " ct/kWh"])], rows.map(row));
}

/** The reserve's price and refund, between which every trade lies. */
export const RESERVE_SERIES = ["price", "refund"].map((edge) => ({
  tone: "reserve",
  kind: "dashed",
  value: (period) => period.reserve[edge],
}));
