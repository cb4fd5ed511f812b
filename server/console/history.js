// The periods that this page has seen, and charts of them over time.

/** @import { Period } from "./market.js" */

import { h } from "./dom.js";
import { duration, largest } from "./format.js";
import { gridLines, path, ticks } from "./parts.js";

const MOST_PERIODS = 240;
const FEWEST_SHOWN = 20;
/** A longer hole breaks a line. Shorter ones are periods that fell between two calls. */
const LONGEST_HOLE_MS = 2000;

/**
 * @template P
 * @typedef {{ tone: string, kind: string, value: (period: P) => number | null | undefined }} Series
 */

/** @template {Period} P */
export class History {
  /** @type {P[]} */
  periods = [];

  /** @param {P[]} periods one that is known already is replaced, and later ones are dropped */
  add(...periods) {
    const from = periods[0]?.time.period ?? Number.POSITIVE_INFINITY;
    const earlier = this.periods.filter(({ time }) => time.period < from);
    this.periods = [...earlier, ...periods].slice(-MOST_PERIODS);
  }

  latest() {
    return this.periods.at(-1);
  }

  /** How many levels have had trade. Rows that came and went would make the page jump. */
  levels() {
    return largest(this.periods, ({ flows }) => Math.max(flows.bought.levels.length, flows.sold.levels.length, 1));
  }

  /**
   * @param {object} chart
   * @param {string} chart.title
   * @param {number} chart.height
   * @param {Series<P>[]} chart.series each of the `kind` line, dashed or area
   * @param {(value: number) => string} chart.label
   * @param {number[]} [chart.includes] values that the axis reaches in any case
   */
  chart({ title, height, series, label, includes = [] }) {
    const { periods } = this;
    const latest = this.latest()?.time;
    if (!latest) return null;
    const [length, end] = [latest.length_ms, latest.start_ms + latest.length_ms];
    const recent = periods.filter(({ time }) => end - time.start_ms <= MOST_PERIODS * length);
    const span = Math.max(end - recent[0].time.start_ms, FEWEST_SHOWN * length);
    const values = series.flatMap(({ value }) => recent.map(value)).filter((it) => typeof it === "number");
    const [least, most] = [Math.min(...values, ...includes), Math.max(...values, ...includes)];
    const headroom = 0.12 * (most - least);
    const [low, high] = [least && least - headroom, most && most + headroom];

    const draw = (/** @type {number} */ width) => {
      const [left, right, top, bottom] = [54, width - 2, 8, height - 22];
      const x = (/** @type {number} */ ms) => right - ((right - left) * (end - ms)) / span;
      const y = (/** @type {number} */ value) => bottom - ((bottom - top) * (value - low)) / (high - low || 1);
      const shape = (/** @type {Series<P>} */ { tone, kind, value }) => {
        const outline = (/** @type {number[][]} */ run) => {
          const points = run.map(([ms, at]) => [x(ms), y(at)]);
          if (kind !== "area") return path(points);
          return `${path([[points[0][0], y(0)], ...points, [points[points.length - 1][0], y(0)]])}Z`;
        };
        return h(`path.${kind}`, { class: tone, d: runs(recent, value).map(outline).join("") });
      };
      return h(
        "svg",
        { width, height, role: "img", "aria-label": title },
        gridLines(ticks(low, high, height / 30), y, [left, right], label),
        h("g", null, series.map(shape)),
        h("text.axis", { x: left, y: height - 7 }, `${duration(span)} ago`),
        h("text.axis.end", { x: right, y: height - 7 }, "now"),
      );
    };
    return h("div.plot", null, draw);
  }
}

/**
 * The unbroken stretches of a series, as steps.
 * @template {Period} P
 * @param {P[]} periods
 * @param {Series<P>["value"]} value
 */
function runs(periods, value) {
  /** @type {number[][][]} */
  const found = [];
  let reached = Number.NEGATIVE_INFINITY;
  for (const period of periods) {
    const [at, { start_ms, length_ms }] = [value(period), period.time];
    if (typeof at !== "number") {
      reached = Number.NEGATIVE_INFINITY;
      continue;
    }
    if (start_ms - reached > LONGEST_HOLE_MS) found.push([]);
    reached = start_ms + length_ms;
    found[found.length - 1].push([start_ms, at], [reached, at]);
  }
  return found;
}
