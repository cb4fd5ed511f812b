// Where each group of the tree is drawn: the top in the middle, and its children in rings.

/** @import { Group, TreeNode } from "./market.js" */

/** The share of the circle that is left open at the top, for the way to the reserve. */
const GAP = 0.07;
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** @typedef {ReturnType<typeof arrange>} Tree */

/** @type {(name: string | null, more?: Partial<TreeNode>) => TreeNode} */
const newNode = (name, more) => ({ name, children: [], depth: 0, angle: 0, reach: 0, ...more });

/** @param {Group[]} groups */
export function arrange(groups) {
  const sorted = groups.toSorted((a, b) => byName(a.name, b.name));
  /** @type {Map<string | null, TreeNode>} */
  const nodes = new Map(sorted.map((group) => [group.name, newNode(group.name, { group })]));
  /** @type {typeof nodes} */
  const above = new Map();
  for (const node of nodes.values()) {
    const name = node.group?.parent ?? null;
    node.parent = nodes.get(name) ?? above.get(name) ?? newNode(name);
    if (!nodes.has(name)) above.set(name, node.parent);
    node.parent.children.push(node);
  }

  const tops = [...above.values()];
  const isOneTree = tops.length === 1 && tops[0].children.length === 1;
  const middle = isOneTree ? tops[0].children[0] : tops.length === 1 ? tops[0] : newNode(null, { children: tops });
  /** @type {TreeNode[]} */
  const leaves = [];
  const depth = spread(middle, 0, leaves);
  const gap = isOneTree ? GAP : 0;
  leaves.forEach((leaf, nth) => {
    leaf.angle = 2 * Math.PI * (gap / 2 + ((1 - gap) * (nth + 0.5)) / leaves.length);
  });
  // In a crowded tree the inner rings move outward, where they have more room.
  const rings = Array.from(
    { length: depth + 1 },
    (_, ring) => (ring / (depth || 1)) ** (leaves.length > 16 ? 0.85 : 1.1),
  );
  settle(middle, rings);
  if (isOneTree) Object.assign(tops[0], { angle: 0, reach: 1, isAbove: true });
  return { nodes: [...tops, ...nodes.values()], byName: nodes, leaves: leaves.length, depth, rings };
}

/**
 * Collects the leaves in order, and returns the depth of the deepest.
 * @param {TreeNode} node
 * @param {number} depth
 * @param {TreeNode[]} leaves
 * @returns {number}
 */
function spread(node, depth, leaves) {
  node.depth = depth;
  if (node.children.length === 0) leaves.push(node);
  return node.children.reduce((most, child) => Math.max(most, spread(child, depth + 1, leaves)), depth);
}

/**
 * @param {TreeNode} node
 * @param {number[]} rings
 */
function settle(node, rings) {
  for (const child of node.children) settle(child, rings);
  if (node.children.length > 0)
    node.angle = (node.children[0].angle + node.children[node.children.length - 1].angle) / 2;
  node.reach = rings[node.depth];
}
