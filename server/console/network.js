// The chosen group's network, as the period's trade has left it.

/** @import { Branch, Feeder, Market, Network } from "./market.js" */
/** @import { Child } from "./types.js" */

import { h } from "./dom.js";
import { percent, power } from "./format.js";
import { networkPlot } from "./network-plot.js";
import { arrangeFeeders, branchTone, busTone, perUnit, room, strain } from "./network-tree.js";
import { bar, card, empty, table } from "./parts.js";

const LISTED = 5;
/** A picture of more buses shows nothing, and makes a slow device stutter. */
const MOST_DRAWN = 1500;
const CAPTION =
  "Power comes in at the left. A thicker cable carries more of its limit, and ! marks one that is over it. " +
  "A hollow triangle marks a voltage near its limit, a full one a voltage beyond it, and a square a group below. " +
  "Point at a bus, or use the arrow keys, to read its figures.";

/**
 * @param {Market} market
 * @param {string | undefined} picked the name of the bus whose figures are shown
 * @param {(bus: string) => void} pick
 */
export function networkCard({ chosen: { name, network } }, picked, pick) {
  if (!network) return null;
  const title = `The network of ${name}`;
  if (network.buses.length === 0)
    return card(
      "network",
      title,
      null,
      empty("The power flow has no solution: the voltage collapses under this much power."),
    );
  const feeders = arrangeFeeders(network);
  const tightest = feeders.reduce((best, it) => (strain(it.branch) > strain(best.branch) ? it : best));
  const current = feeders.find((it) => it.bus.name === picked) ?? tightest;
  const figures = [
    `${power(network.losses)} of losses`,
    network.curtailed > 0 && `${power(network.curtailed)} held back`,
  ];
  const picture =
    feeders.length > MOST_DRAWN
      ? empty(`With ${feeders.length.toLocaleString("en")} buses, it is too large to draw.`)
      : [
          networkPlot(feeders, current, pick),
          h("p", { id: "bus-figures" }, describe(current)),
          h("p.caption", null, CAPTION),
        ];
  return card(
    "network",
    title,
    figures.filter(Boolean).join(" · "),
    h("div.columns.lead", null, h("div", null, picture), h("div", null, branchTable(network), busTable(network))),
  );
}

/** @param {Feeder} feeder */
function describe({ bus, branch }) {
  const load =
    branch?.loading !== undefined && ` Its ${branch.kind} ${branch.name} carries ${percent(branch.loading)} %.`;
  const below = bus.children.length > 0 && ` It feeds ${bus.children.join(", ")}.`;
  return [h("b", null, bus.name), ` is at ${perUnit(bus.pu)} pu.`, load, below];
}

/** @param {Network} network */
function branchTable({ branches }) {
  const loaded = branches.filter((it) => it.loading !== undefined);
  // By whole percent, so that near equals do not change places with every period.
  const worst = loaded.toSorted((a, b) => Math.round(100 * strain(b)) - Math.round(100 * strain(a)));
  /** @type {(branch: Branch) => Child[]} */
  const row = (branch) => [
    branch.name,
    bar([branchTone(branch), strain(branch)]),
    [strain(branch) > 1 && h("b.bad", null, "over "), `${percent(branch.loading)} %`],
  ];
  return loaded.length > 0 && table(["Most loaded", "Load", " "], worst.slice(0, LISTED).map(row));
}

/** @param {Network} network */
function busTable({ buses }) {
  const worst = buses.toSorted((a, b) => Math.round(1000 * room(a)) - Math.round(1000 * room(b)));
  const rows = worst
    .slice(0, LISTED)
    .map((bus) => [
      bus.name,
      [
        room(bus) < 0 && h("b.bad", null, bus.pu < bus.min ? "low " : "high "),
        h("span", { class: busTone(bus) }, perUnit(bus.pu)),
      ],
      perUnit(bus.max - bus.pu < bus.pu - bus.min ? bus.max : bus.min),
    ]);
  return table(["Nearest to a voltage limit", " pu", " Limit"], rows);
}
