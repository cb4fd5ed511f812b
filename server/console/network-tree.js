// A network as a tree in rows and columns, and how near its parts are to their limits.

/** @import { Branch, Bus, Feeder, Network } from "./market.js" */

import { loadingTone } from "./parts.js";

/** A voltage this close to its limit is marked, in pu. */
const NEAR_LIMIT = 0.01;

/**
 * The share of its limit that a cable or a transformer carries.
 * @param {Branch | undefined} branch
 */
export function strain(branch) {
  return (branch?.loading ?? 0) / (branch?.limit ?? 1);
}

/** @param {Branch | undefined} branch */
export function branchTone(branch) {
  return branch?.loading === undefined ? "idle" : loadingTone(strain(branch));
}

/**
 * How far a voltage is inside its limits.
 * @param {Bus} bus
 */
export function room({ pu, min, max }) {
  return Math.min(pu - min, max - pu);
}

/** @param {Bus} bus */
export function busTone(bus) {
  return room(bus) < 0 ? "bad" : room(bus) < NEAR_LIMIT ? "warn" : "ink";
}

/** @param {number} pu */
export function perUnit(pu) {
  return pu.toFixed(3);
}

/**
 * Every bus after the one that feeds it. A bus's column is its number of steps from the supply. The
 * longest way on keeps its row, and the others get rows below.
 * @param {Network} network
 */
export function arrangeFeeders({ buses, branches, slack }) {
  /** @type {Array<Array<[number, Branch]>>} */
  const neighbours = buses.map(() => []);
  for (const branch of branches) {
    const [from, to] = branch.ends;
    neighbours[from].push([to, branch]);
    neighbours[to].push([from, branch]);
  }
  /** @type {Map<number, Feeder>} It grows while it is walked. */
  const reached = new Map([[slack, { bus: buses[slack], onward: [], column: 0, row: 0, length: 0 }]]);
  for (const [at, parent] of reached) {
    for (const [next, branch] of neighbours[at]) {
      const known = reached.get(next);
      // Of parallel branches, the most strained one is drawn.
      if (known?.parent === parent && strain(branch) > strain(known.branch)) known.branch = branch;
      if (known) continue;
      const feeder = { bus: buses[next], branch, parent, onward: [], column: parent.column + 1, row: 0, length: 0 };
      reached.set(next, feeder);
      parent.onward.push(feeder);
    }
  }
  const nearestFirst = [...reached.values()];
  for (const { parent, length } of nearestFirst.toReversed()) {
    if (parent) parent.length = Math.max(parent.length, length + 1);
  }
  /** @type {Feeder[]} */
  const arranged = [];
  /** @type {number[]} For each column, the first row that is still free. */
  const free = [];
  const waiting = [nearestFirst[0]];
  for (let feeder = waiting.pop(); feeder; feeder = waiting.pop()) {
    const { parent, column, length } = feeder;
    if (parent?.onward[0] === feeder) feeder.row = parent.row;
    else {
      // A short spur fits beside other spurs, below whatever its own columns hold.
      for (let it = column; it <= column + length; it++) feeder.row = Math.max(feeder.row, free[it] ?? 0);
      for (let it = column; it <= column + length; it++) free[it] = feeder.row + 1;
    }
    arranged.push(feeder);
    feeder.onward.sort((a, b) => b.length - a.length);
    waiting.push(...feeder.onward.toReversed());
  }
  return arranged;
}
