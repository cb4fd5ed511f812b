// Charts of a day by quarter hour, a month by day, and a year by month.

/** @import { Child } from "./types.js" */
/** @import { Past, Slot } from "./books.js" */

import { h } from "./dom.js";
import { largest } from "./format.js";
import { oneStop } from "./keyboard.js";
import { gridLines, legend, ticks } from "./parts.js";
import { energy, meanPrice, SOURCES } from "./past-figures.js";
import { DAY, slotName, YEAR } from "./spans.js";

const LEFT = 48;
const STRIPES_APART = 7;

/**
 * @typedef {object} Frame
 * @property {(slot: Slot) => [left: number, width: number]} across
 * @property {(value: number) => number} y
 * @property {number} top
 * @property {number} bottom
 */

/**
 * @param {Past} past
 * @param {{ title: string, height: number, low: number, high: number, unit: string }} scale
 * @param {(frame: Frame) => Child} marks
 */
function plot(past, { title, height, low, high, unit }, marks) {
  const { at, slots } = past;
  const [start, end] = [slots[0].from, slots[slots.length - 1].to].map(Date.parse);
  const draw = (/** @type {number} */ width) => {
    const [right, top, bottom] = [width - 2, 22, height - 22];
    const x = (/** @type {string} */ time) => LEFT + ((right - LEFT) * (Date.parse(time) - start)) / (end - start);
    const y = (/** @type {number} */ value) => bottom - ((bottom - top) * (value - low)) / (high - low || 1);
    /** @type {Frame["across"]} */
    const across = ({ from, to }) => [x(from), x(to) - x(from)];

    const room = (right - LEFT) / (at.length === DAY ? 46 : at.length === YEAR ? 34 : 24);
    const every = [1, 2, 3, 4, 8, 12, 24].find((step) => slots.length / step <= room) ?? slots.length;
    const name = (/** @type {Slot} */ slot) => {
      const [left, wide] = across(slot);
      return h("text.axis.middle", { x: left + wide / 2, y: height - 7 }, slotName(past, slot, true));
    };
    const label = (/** @type {number} */ value) =>
      Math.abs(value).toLocaleString("en", {
        maximumSignificantDigits: 3,
        notation: value > 9999 || value < -9999 ? "compact" : "standard",
      });
    return h(
      "svg",
      { width, height, role: "group", "aria-label": title },
      h("text.axis.end", { x: LEFT - 8, y: 7 }, unit),
      gridLines(
        ticks(low, high, height / 40),
        y,
        [LEFT, right],
        unit === "kWh" ? label : (ct) => `${ct}`.replace("-", "−"),
      ),
      oneStop(h("g", null, marks({ across, y, top, bottom }))),
      h("g", null, slots.filter((_, nth) => nth % every === 0).map(name)),
    );
  };
  return h("div.plot", null, draw);
}

/**
 * What was used rises, and what was fed in hangs below. Time without readings is striped.
 * @param {Past} past
 * @param {(slot: Slot) => string | null} linkOf
 */
export function energyChart(past, linkOf, height = 260) {
  const { slots } = past;
  const [high, depth] = [
    (/** @type {Slot} */ it) => it.figures.used.kwh,
    (/** @type {Slot} */ it) => it.figures.fed_in.kwh,
  ].map((of) => largest(slots, of));
  const scale = { title: "Energy used and fed in", height, low: -depth, high: high || Number(!depth), unit: "kWh" };
  const stripes = {
    id: "stripes",
    width: STRIPES_APART,
    height: STRIPES_APART,
    patternUnits: "userSpaceOnUse",
    patternTransform: "rotate(45)",
  };

  /** @type {(frame: Frame, slot: Slot) => Child} */
  const column = ({ across, y, top, bottom }, slot) => {
    const [[x, width], { used, fed_in, unread_minutes }] = [across(slot), slot.figures];
    const gap = Math.min(width * 0.12, 6);
    const stack = (/** @type {typeof used} */ direction, /** @type {number} */ sign) => {
      let reached = 0;
      return SOURCES.map(([tone, , kwh]) => {
        const ends = [y(sign * reached), y(sign * (reached + kwh(direction)))];
        reached += kwh(direction);
        const box = { x: x + gap, width: width - 2 * gap, y: Math.min(...ends), height: Math.abs(ends[0] - ends[1]) };
        return kwh(direction) > 0 && h("rect.energy", { class: tone, ...box });
      });
    };
    const told = `${slotName(past, slot)}: used ${energy(used.kwh)} kWh, fed in ${energy(fed_in.kwh)} kWh`;
    const href = linkOf(slot);
    return h(
      href ? "a.slot" : "g.slot",
      { href },
      h("title", null, told, unread_minutes > 0 && ", readings are missing"),
      h(unread_minutes > 0 ? "rect.unread" : "rect.ground", { x, width, y: top, height: bottom - top }),
      stack(used, 1),
      stack(fed_in, -1),
    );
  };
  return [
    plot(past, scale, (frame) => [
      h("pattern", stripes, h("line.stripe", { x1: 1, x2: 1, y2: STRIPES_APART })),
      slots.map((slot) => column(frame, slot)),
      h("line.zero", { x1: LEFT, x2: "100%", y1: frame.y(0), y2: frame.y(0) }),
    ]),
    legend(
      ...SOURCES.map(([tone, name]) => /** @type {[string, string]} */ ([tone, name])),
      past.total.unread_minutes > 0 && ["striped", "Readings are missing"],
    ),
  ];
}

/** @param {Past} past */
export function priceChart(past) {
  const series = /** @type {const} */ ([
    ["draws", "used"],
    ["feeds", "fed_in"],
  ]);
  const prices = series.flatMap(([, side]) => past.slots.map((slot) => meanPrice(slot.figures[side]) ?? 0));
  const [low, high] = [Math.min(...prices, 0), 1.1 * Math.max(...prices, 1)];
  const marks = (/** @type {Frame} */ { across, y }) =>
    series.map(([tone, side]) => {
      const step = (/** @type {Slot} */ slot) => {
        const [ct, [x, width]] = [meanPrice(slot.figures[side]), across(slot)];
        return ct === null ? "" : `M${x.toFixed(1)} ${y(ct).toFixed(1)}h${width.toFixed(1)}`;
      };
      return h("path.line", { class: tone, d: past.slots.map(step).join("") });
    });
  return [
    plot(past, { title: "Mean prices", height: 170, low, high, unit: "ct/kWh" }, marks),
    legend(["draws", "Paid for energy used"], ["feeds", "Earned for energy fed in"]),
  ];
}
