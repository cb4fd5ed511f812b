// A network's cables with their loading, and below them the voltage along each feeder.

/** @import { Feeder } from "./market.js" */
/** @import { Child } from "./types.js" */

import { h } from "./dom.js";
import { largest } from "./format.js";
import { branchTone, busTone, perUnit, strain } from "./network-tree.js";
import { gridLines, path, ticks } from "./parts.js";

const [LEFT, RIGHT, TOP] = [46, 14, 16];
const PROFILE_HEIGHT = 110;
/** The rows close up until the cables take this height, but never further than the narrowest. */
const [USUAL_HEIGHT, WIDEST_ROW, NARROWEST_ROW] = [300, 34, 6];
/** The voltage axis spans at least this, so that a quiet network looks flat. */
const LEAST_SPAN_PU = 0.02;

/**
 * @param {Feeder[]} feeders
 * @param {Feeder} current
 * @param {(bus: string) => void} pick
 */
export function networkPlot(feeders, current, pick) {
  const draw = (/** @type {number} */ width) => {
    const rows = largest(feeders, (it) => it.row);
    const across = (width - LEFT - RIGHT) / (largest(feeders, (it) => it.column) || 1);
    const down = Math.min(Math.max(USUAL_HEIGHT / (rows || 1), NARROWEST_ROW), WIDEST_ROW);
    const x = (/** @type {Feeder} */ { column }) => LEFT + column * across;
    const y = (/** @type {Feeder} */ { row }) => TOP + row * down;
    const size = Math.min(Math.max(Math.min(across, down) / 5, 1.5), 4);
    const profileTop = TOP + rows * down + 44;
    const onpointermove = (/** @type {PointerEvent} */ { currentTarget, clientX, clientY }) => {
      const { left, top } = /** @type {Element} */ (currentTarget).getBoundingClientRect();
      const distance = (/** @type {Feeder} */ it) => Math.hypot(x(it) + left - clientX, y(it) + top - clientY);
      const nearest = feeders.reduce((best, it) => (distance(it) < distance(best) ? it : best));
      if (nearest !== current && distance(nearest) < 40) pick(nearest.bus.name);
    };
    const onkeydown = (/** @type {KeyboardEvent} */ event) => {
      const next = event.altKey || event.metaKey ? undefined : step(feeders, current, event.key);
      if (!next) return;
      event.preventDefault();
      pick(next.bus.name);
    };
    return h(
      "svg",
      {
        width,
        height: profileTop + PROFILE_HEIGHT + 8,
        tabindex: 0,
        role: "application",
        "aria-label": `The network, at the bus ${current.bus.name}. The arrow keys lead to the others.`,
        "aria-describedby": "bus-figures",
        onkeydown,
        onpointermove,
        onpointerdown: onpointermove,
      },
      h(
        "g",
        null,
        feeders.map((it) => it.parent && cable(it, [x(it.parent), y(it.parent)], [x(it), y(it)], size)),
      ),
      h(
        "g",
        null,
        feeders.map((it) => busMark(it, x(it), y(it), size)),
      ),
      h("circle.picked", { cx: x(current), cy: y(current), r: size + 5 }),
      profile(feeders, current, x, profileTop, width),
    );
  };
  return h("div.plot", null, draw);
}

/**
 * Left leads toward the supply and right away from it. Up and down pass every bus in turn.
 * @param {Feeder[]} feeders
 * @param {Feeder} current
 * @param {string} key
 */
function step(feeders, current, key) {
  const at = feeders.indexOf(current);
  /** @type {Record<string, Feeder | undefined>} */
  const targets = {
    ArrowLeft: current.parent,
    ArrowRight: current.onward[0],
    ArrowUp: feeders[at - 1],
    ArrowDown: feeders[at + 1],
    Home: feeders[0],
    End: feeders.at(-1),
  };
  return key in targets ? (targets[key] ?? current) : undefined;
}

/**
 * @param {Feeder} feeder
 * @param {number[]} from
 * @param {number[]} to
 * @param {number} size
 */
function cable({ branch }, [fromX, fromY], [toX, toY], size) {
  const share = strain(branch);
  // A spur leaves between two columns, where it passes no other bus.
  const startX = fromY === toY ? fromX : fromX + 0.3 * (toX - fromX);
  const middle = (startX + toX) / 2;
  const d = path([
    [startX, fromY],
    [startX, toY],
    [toX, toY],
  ]);
  const winding = (/** @type {number} */ side) =>
    h("circle.winding", { cx: middle + side * size, cy: toY, r: 1.8 * size });
  return h(
    "g.branch",
    { class: `${branchTone(branch)} by-${branch?.kind}` },
    h("path", { d, "stroke-width": (1 + 1.5 * size * Math.min(share, 1.2)).toFixed(1) }),
    branch?.kind === "transformer" && [winding(-1), winding(1)],
    share > 1 && h("text.name.over", { x: middle, y: toY - 2 * size - 3 }, "!"),
  );
}

/**
 * @param {Feeder} feeder
 * @param {number} x
 * @param {number} y
 * @param {number} size
 */
function busMark({ bus }, x, y, size) {
  const [tone, r] = [busTone(bus), size + 2.5];
  if (tone !== "ink") {
    const tip = bus.max - bus.pu < bus.pu - bus.min ? -r : r;
    return h("path.bus", {
      class: tone,
      d: `${path([
        [x, y + tip],
        [x - r, y - tip],
        [x + r, y - tip],
      ])}Z`,
    });
  }
  if (bus.children.length === 0) return h("circle.bus", { cx: x, cy: y, r: size });
  return h("rect.bus", { x: x - size - 1, y: y - size - 1, width: 2 * size + 2, height: 2 * size + 2 });
}

/**
 * @param {Feeder[]} feeders
 * @param {Feeder} current
 * @param {(feeder: Feeder) => number} x
 * @param {number} top
 * @param {number} width
 * @returns {Child}
 */
function profile(feeders, current, x, top, width) {
  const voltages = feeders.map((it) => it.bus.pu);
  // In whole hundredths, so that the axis holds still.
  const low = Math.floor(100 * Math.min(...voltages)) / 100;
  const high = Math.max(Math.ceil(100 * Math.max(...voltages)) / 100, low + LEAST_SPAN_PU);
  const y = (/** @type {number} */ pu) => top + (PROFILE_HEIGHT * (high - pu)) / (high - low);
  const spot = (/** @type {Feeder} */ it) => [x(it), y(it.bus.pu)];
  const d = feeders.map((it) => (it.parent ? path([spot(it.parent), spot(it)]) : "")).join("");
  const limits = [current.bus.min, current.bus.max].filter((pu) => pu >= low && pu <= high);
  return h(
    "g",
    null,
    h("text.axis", { x: 0, y: top - 18 }, "Voltage along the cables, in pu"),
    gridLines(ticks(low - 1e-9, high, 4), y, [LEFT, width - RIGHT], perUnit),
    limits.map((pu) => h("line.dashed.bad", { x1: LEFT, x2: width - RIGHT, y1: y(pu), y2: y(pu) })),
    h("path.line.draws.profile", { d }),
    h("circle.picked", { cx: x(current), cy: y(current.bus.pu), r: 4 }),
  );
}
