// @ts-nocheck
// The periods that this page has seen, and charts of them over time.

import { h } from "./dom.js";
import { duration, largest } from "./format.js";
import { gridLines, path, ticks } from "./parts.js";

const MOST_PERIODS = 240;
const FEWEST_SHOWN = 20;
/** A longer hole breaks a line. Shorter ones are periods that fell between two calls. */
const LONGEST_HOLE_MS = 2000;

export class History {
  periods = [];

  /** Each period has a `time`. One that is known already is replaced. */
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

  /** Each series has a `tone`, a `kind` (line, dashed or area) and a `value` for a period. */
  chart({ title, height, series, label, includes = [] }) {
    const { periods } = this;
    if (periods.length === 0) return null;
    const length = this.latest().time.length_ms;
    const end = this.latest().time.start_ms + length;
    const recent = periods.filter(({ time }) => end - time.start_ms <= MOST_PERIODS * length);
    const span = Math.max(end - recent[0].time.start_ms, FEWEST_SHOWN * length);
    const values = series.flatMap(({ value }) => recent.map(value)).filter(Number.isFinite);
    const [least, most] = [Math.min(...values, ...includes), Math.max(...values, ...includes)];
    const headroom = 0.12 * (most - least);
    const [low, high] = [least && least - headroom, most && most + headroom];

    const draw = (width) => {
      const [left, right, top, bottom] = [54, width - 2, 8, height - 22];
      const x = (ms) => right - ((right - left) * (end - ms)) / span;
      const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low || 1);
      const shape = ({ tone, kind, value }) => {
        const outline = (run) => {
          const points = run.map(([ms, at]) => [x(ms), y(at)]);
          if (kind !== "area") return path(points);
          return `${path([[points[0][0], y(0)], ...points, [points.at(-1)[0], y(0)]])}Z`;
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

/** The unbroken stretches of a series, as steps. */
function runs(periods, value) {
  const found = [];
  let reached = Number.NEGATIVE_INFINITY;
  for (const period of periods) {
    const [at, { start_ms, length_ms }] = [value(period), period.time];
    if (!Number.isFinite(at)) {
      reached = Number.NEGATIVE_INFINITY;
      continue;
    }
    if (start_ms - reached > LONGEST_HOLE_MS) found.push([]);
    reached = start_ms + length_ms;
    found.at(-1).push([start_ms, at], [reached, at]);
  }
  return found;
}
