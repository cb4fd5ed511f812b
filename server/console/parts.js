// Pieces that all pages are made of.

/** @import { Child } from "./types.js" */

import { h } from "./dom.js";
import { power } from "./format.js";

export { linkTo } from "./router.js";

/**
 * @param {string} id
 * @param {Child} title
 * @param {Child} aside
 * @param {Child[]} content
 */
export function card(id, title, aside, ...content) {
  const heading = h("div.heading", null, h("h2", null, title), h("div.aside", null, aside));
  return h("section.card", { id, key: id }, heading, content);
}

/**
 * @param {string} label
 * @param {string[]} amount its value and its unit
 * @param {Child} note
 * @param {string} [tone]
 */
export function figure(label, [value, unit], note, tone) {
  return h(
    "div.figure",
    null,
    h("dt", null, label),
    h("dd.value", { class: tone }, value, h("small", null, ` ${unit}`)),
    h("dd.note", null, note),
  );
}

/**
 * `header` names the columns. One that begins with a space holds numbers.
 * @param {string[]} header
 * @param {Child[][]} rows
 */
export function table(header, rows) {
  const align = (/** @type {number} */ column) => ({ class: header[column].startsWith(" ") ? "number" : undefined });
  /** @type {(tag: string, row: Child[]) => Child} */
  const cells = (tag, row) => row.map((cell, column) => h(tag, align(column), cell));
  const body = rows.map((row) => h("tr", null, cells("td", row)));
  const head = h("thead", null, h("tr", null, cells("th", header)));
  return h("div.scroll", { tabindex: 0 }, h("table", null, head, h("tbody", null, body)));
}

/** @param {Array<[tone: string, text: string] | false>} entries */
export function legend(...entries) {
  const items = entries.filter((it) => it !== false).map(([tone, text]) => h("li", null, swatch(tone), text));
  return h("ul.legend", null, items);
}

/** @param {string} tone */
export function swatch(tone) {
  return h("i.swatch", { class: tone });
}

/**
 * A bar of `parts`, each a tone and its share of the whole.
 * @param {Array<[tone: string, share: number]>} parts
 */
export function bar(...parts) {
  /** @type {(part: [string, number]) => Child} */
  const part = ([tone, share]) => h("i", { class: tone, style: `width: ${(100 * Math.min(share, 1)).toFixed(2)}%` });
  return h("div.bar", null, parts.map(part));
}

/** @param {Child} text */
export function empty(text) {
  return h("p.empty", null, text);
}

/**
 * Positive power is drawn from the grid.
 * @param {number} watts
 */
export function direction(watts) {
  return watts === 0 ? "idle" : watts > 0 ? "draws" : "feeds";
}

/** @param {number} watts */
export function netPower(watts) {
  return h("span", { class: direction(watts) }, watts < 0 ? "−" : "", power(watts));
}

/** @param {number} share */
export function loadingTone(share) {
  return share > 1 ? "bad" : share > 0.8 ? "warn" : "good";
}

/** @param {number} level */
export function levelTone(level) {
  return `level-${((level - 1) % 4) + 1}`;
}

/**
 * Round values from `low` to `high`, for an axis.
 * @param {number} low
 * @param {number} high
 * @param {number} about
 */
export function ticks(low, high, about) {
  const rough = (high - low) / about || 1;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((factor) => unit * factor >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, nth) => Number(((first + nth) * step).toPrecision(10)));
}

/**
 * @param {number[]} values
 * @param {(value: number) => number} y
 * @param {number[]} edges
 * @param {(value: number) => Child} label
 */
export function gridLines(values, y, [left, right], label) {
  const line = (/** @type {number} */ value) => [
    h("line.rule", { x1: left, x2: right, y1: y(value), y2: y(value) }),
    h("text.axis.end", { x: left - 8, y: y(value) }, label(value)),
  ];
  return h("g", null, values.map(line));
}

/** @param {number[][]} points */
export function path(points) {
  return points.map(([x, y], nth) => `${nth ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
}
