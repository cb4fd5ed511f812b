// Fits the tree to the width that there is: positions, sizes, and what has room for a label.

/** @import { TreeNode } from "./market.js" */

/** With less room along the rim than this, a leaf is a dot with two bars, and has no label. */
const ROOM_FOR_LABEL = 62;

/** @typedef {ReturnType<typeof setStage>} Stage */

/**
 * @param {import("./layout.js").Tree} tree
 * @param {number} width
 */
export function setStage({ nodes, leaves, depth }, width) {
  const isNarrow = width < 520;
  const height = isNarrow ? Math.round(width * (depth === 0 ? 0.8 : 1.3)) : 520;
  const room = (Math.PI * (width + height - 200)) / 2 / leaves;
  const isDense = room < ROOM_FOR_LABEL;
  const zoom = depth === 0 ? 2.6 : depth === 1 && leaves <= 5 && !isNarrow ? 1.6 : 1;
  const margin = isDense ? (isNarrow ? 34 : 52) : (isNarrow ? 42 : 56) * Math.min(zoom, 1.6);
  const ry = height / 2 - margin;
  const rx = Math.min(width / 2 - margin, (isDense ? 1.45 : 1.62) * ry);
  const [cx, cy] = [width / 2, height / 2 - (isDense ? 0 : 10) + (depth === 0 ? 20 : 0)];
  const along = alongEdge(rx, ry);
  /** @type {(angle: number, reach: number) => number[]} */
  const at = (angle, reach) => [cx + rx * reach * Math.sin(along(angle)), cy - ry * reach * Math.cos(along(angle))];
  const spot = (/** @type {TreeNode} */ node) => (node.isAbove ? [cx, 16] : at(node.angle, node.reach));
  const isSmall = (/** @type {TreeNode} */ node) => isDense && node.children.length === 0;

  // How far apart the closest two groups of each ring are.
  const gaps = new Map();
  const last = new Map();
  for (const node of nodes.filter((it) => it.group && !isSmall(it)).toSorted((a, b) => a.angle - b.angle)) {
    const [[x, y], before] = [spot(node), last.get(node.depth)];
    const gap = before ? Math.hypot(x - before[0], y - before[1]) : Number.POSITIVE_INFINITY;
    gaps.set(node.depth, Math.min(gaps.get(node.depth) ?? gap, gap));
    last.set(node.depth, [x, y]);
  }
  const radius = (/** @type {TreeNode} */ node) => {
    if (isSmall(node)) return Math.min(Math.max(room / 3.8, 1.5), 7);
    const wanted = (node.reach === 0 ? 1.3 : 1) * (isNarrow ? 14 : 19) * zoom;
    return Math.max(Math.min(wanted, 0.42 * gaps.get(node.depth)), 2);
  };
  /** How many lines of text fit below a group. */
  const lines = (/** @type {TreeNode} */ node) => {
    const gap = isSmall(node) ? 0 : gaps.get(node.depth);
    return gap < ROOM_FOR_LABEL ? 0 : gap < 1.5 * ROOM_FOR_LABEL || isNarrow ? 1 : 2;
  };
  const outward = (/** @type {TreeNode} */ node) =>
    Math.atan2(ry * Math.sin(along(node.angle)), rx * Math.cos(along(node.angle)));
  return { height, cx, cy, rx, ry, margin, room, isNarrow, isDense, at, spot, isSmall, radius, lines, outward };
}

/**
 * Turns an angle into that of the point on an ellipse which is as far along its edge.
 * @param {number} rx
 * @param {number} ry
 */
function alongEdge(rx, ry) {
  const steps = 180;
  const lengths = [0];
  for (let step = 0; step < steps; step += 1) {
    const angle = (2 * Math.PI * (step + 0.5)) / steps;
    lengths.push(lengths[step] + Math.hypot(rx * Math.cos(angle), ry * Math.sin(angle)));
  }
  return (/** @type {number} */ angle) => {
    const wanted = (lengths[steps] * angle) / (2 * Math.PI);
    const step = Math.min(
      Math.max(
        lengths.findLastIndex((it) => it <= wanted),
        0,
      ),
      steps - 1,
    );
    const rest = (wanted - lengths[step]) / (lengths[step + 1] - lengths[step]);
    return (2 * Math.PI * (step + rest)) / steps;
  };
}
