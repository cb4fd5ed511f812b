// The tree, with power moving along its lines.

/** @import { GroupNode, Market, Tie, TreeNode } from "./market.js" */
/** @import { Child } from "./types.js" */
/** @import { Stage } from "./stage.js" */

import { linkAbsence } from "./absence.js";
import { h } from "./dom.js";
import { largest, percent, power, price, shortened } from "./format.js";
import { loading } from "./grid.js";
import { oneStop } from "./keyboard.js";
import { arrange } from "./layout.js";
import { direction, levelTone, loadingTone } from "./parts.js";
import { setStage } from "./stage.js";

/** More moving lines than this make a slow device stutter. */
const MOST_MOVING = 300;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/**
 * @param {Market} market
 * @param {(group: string) => string} hrefOf
 */
export function treePlot(market, hrefOf) {
  const tree = arrange(market.groups);
  const draw = (/** @type {number} */ width) => {
    const stage = setStage(tree, width);
    const lines = tree.nodes.filter(isGroup);
    const strongest = largest(lines, ({ group }) => Math.abs(group.period?.flow ?? 0));
    const leaves = lines.filter((node) => stage.isSmall(node));
    const tallest = largest(leaves, ({ group }) => Math.max(group.period?.demand ?? 0, group.period?.supply ?? 0));
    const picture = h(
      "svg",
      {
        width,
        height: stage.height,
        class: lines.length <= MOST_MOVING && "moving",
        role: "group",
        "aria-label": "The tree of groups",
      },
      h(
        "g",
        null,
        tree.rings.map((reach) =>
          h("ellipse.orbit", { cx: stage.cx, cy: stage.cy, rx: stage.rx * reach, ry: stage.ry * reach }),
        ),
      ),
      h(
        "g",
        null,
        market.ties.map((it) => tie(stage, tree, it)),
      ),
      h(
        "g",
        null,
        lines.map((node) => line(stage, node, strongest)),
      ),
      h(
        "g",
        null,
        leaves.map((node) => bars(stage, node, tallest)),
      ),
      h(
        "g",
        null,
        tree.nodes.map((node) =>
          isGroup(node) ? station(stage, node, market, hrefOf) : supplier(stage, node, market),
        ),
      ),
      chosenLabel(stage, tree.byName.get(market.chosen.name)),
    );
    return oneStop(picture);
  };
  return h("div.plot", null, draw);
}

/**
 * @param {TreeNode} node
 * @returns {node is GroupNode}
 */
const isGroup = (node) => Boolean(node.group);

const xy = (/** @type {number[]} */ [x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;

/**
 * @param {Stage} stage
 * @param {GroupNode} node
 * @param {number} strongest
 */
function line(stage, node, strongest) {
  const { parent, group } = node;
  const [from, to] = [stage.spot(parent), stage.spot(node)];
  const half = (parent.reach + node.reach) / 2;
  const isStraight = parent.isAbove || parent.reach === 0;
  const bends = `${xy(stage.at(parent.angle, half))} ${xy(stage.at(node.angle, half))}`;
  const d = isStraight ? `M${xy(from)}L${xy(to)}` : `M${xy(from)}C${bends} ${xy(to)}`;
  const flow = group.period?.flow ?? 0;
  const width = 1.2 + (stage.isNarrow ? 7 : 11) * Math.sqrt(Math.abs(flow) / (strongest || 1));
  return wire(d, group.absence ? absentTone(group.absence) : direction(flow), width);
}

/**
 * Only a link that should be up is drawn as a fault.
 * @param {import("./market.js").Absence} absence
 */
function absentTone(absence) {
  return absence === "offline" ? "down" : "idle";
}

/**
 * @param {string} d
 * @param {string} tone
 * @param {number} width
 * @param {Child[]} more
 */
function wire(d, tone, width, ...more) {
  return h(
    "g.wire",
    { class: tone },
    h("path.cable", { d, "stroke-width": width.toFixed(1) }),
    h("path.current", { d, "stroke-width": (1.4 + 0.36 * width).toFixed(1) }),
    more,
  );
}

/**
 * @param {Stage} stage
 * @param {import("./layout.js").Tree} tree
 * @param {Tie} tie
 */
function tie(stage, tree, { between, absence, booked, capacity }) {
  const [own, other] = between.map((name) => tree.byName.get(name));
  if (!own) return null;
  const [x, y] = stage.spot(own);
  const state = absence ? linkAbsence(absence).word : `${power(booked)} of ${power(capacity)}`;
  const title = h("title", null, `Tie between ${between.join(" and ")}: ${state}`);
  const [tone, width] = [
    absence ? absentTone(absence) : booked > 0 ? "ties" : "ties idle",
    1.5 + (6 * booked) / (capacity || 1),
  ];
  if (!other) {
    // The peer runs elsewhere, and is drawn as a stub beside the group.
    const turn = own.angle + Math.PI / 2 + 0.6 * (own.stubs ?? 0);
    own.stubs = (own.stubs ?? 0) + 1;
    const length = own.reach === 0 ? 0.6 * stage.rx : 46;
    const end = [x + length * Math.sin(turn), y - length * Math.cos(turn)];
    const label = h("text.name", { x: end[0], y: end[1] + 16 }, shortened(between[1], 14));
    return wire(
      `M${xy([x, y])}L${xy(end)}`,
      tone,
      width,
      title,
      h("circle.peer", { cx: end[0], cy: end[1], r: 5 }),
      label,
    );
  }
  const [toX, toY] = stage.spot(other);
  const [midX, midY] = [(x + toX) / 2, (y + toY) / 2];
  const [acrossX, acrossY] = [0.15 * (toY - y), 0.15 * (x - toX)];
  const outward = Math.sign(acrossX * (midX - stage.cx) + acrossY * (midY - stage.cy)) || 1;
  const bend = [midX + outward * acrossX, midY + outward * acrossY];
  return wire(`M${xy([x, y])}Q${xy(bend)} ${xy([toX, toY])}`, tone, width, title);
}

/**
 * A small group's demand and supply, side by side and pointing outward.
 * @param {Stage} stage
 * @param {GroupNode} node
 * @param {number} tallest
 */
function bars(stage, node, tallest) {
  const { demand = 0, supply = 0 } = node.group.period ?? {};
  const [from, width] = [stage.radius(node) + 4, Math.min(Math.max(stage.room / 4.5, 0.8), 6)];
  const [x, y] = stage.spot(node);
  /** @type {(tone: string, watts: number, side: number) => Child} */
  const one = (tone, watts, side) => {
    const length = ((stage.margin - from - 4) * watts) / (tallest || 1);
    return h("rect", { class: tone, x: side * (width + 0.5), y: -from - length, width, height: length });
  };
  const turn = (stage.outward(node) * 180) / Math.PI;
  return h(
    "g.bars",
    { transform: `translate(${xy([x, y])}) rotate(${turn})` },
    one("draws", demand, -1),
    one("feeds", supply, 0),
  );
}

/**
 * @param {Stage} stage
 * @param {GroupNode} node
 * @param {Market} market
 * @param {(group: string) => string} hrefOf
 */
function station(stage, node, { chosen }, hrefOf) {
  const { group } = node;
  const [r, share, lines] = [stage.radius(node), loading(group) ?? 0, stage.lines(node)];
  const isSmall = stage.isSmall(node) || r < 10;
  const isRated = loading(group) !== null;
  const isChosen = group.name === chosen.name;
  const tone =
    group.trouble || (isSmall && share > 1)
      ? "bad"
      : isSmall && share > 0.8
        ? "warn"
        : group.is_here
          ? levelTone(group.level ?? 1)
          : "reserve";
  const dots = lines === 0 ? [] : (group.period?.dots ?? []);
  const halo = r + (dots.length > 0 ? 6 + (stage.isNarrow ? 1.1 : 2.1) * Math.sqrt(dots.length) * (r / 19) : 2);
  const flow = group.period && `${power(group.period.flow)} ${group.period.flow < 0 ? "out" : "in"}`;
  const facts = [group.name, flow, isRated && `${percent(share)} % of its rating`, group.trouble];
  const gauge = { r, pathLength: 1, "stroke-dasharray": `${Math.min(share, 1).toFixed(3)} 1` };
  return h(
    "a.station",
    {
      class: `${tone}${isChosen ? " chosen" : ""}${isSmall ? " small" : ""}`,
      href: group.is_here && hrefOf(group.name),
      transform: `translate(${xy(stage.spot(node))})`,
    },
    h("title", null, facts.filter(Boolean).join("\n")),
    h("circle.halo", { r: isSmall ? r + 3 : halo + 3 }),
    h("g", null, members(dots, r + 5, halo)),
    h("circle.body", { r }),
    !isSmall && isRated && h("circle.gauge", { ...gauge, class: loadingTone(share) }),
    !isSmall && group.is_here && h("text.price", { "font-size": 0.62 * r }, price(group.period?.traded?.price)),
    lines > 0 && h("text.name", { y: halo + 13 }, shortened(group.name, stage.isNarrow ? 13 : 22)),
    lines > 1 && h("text.flow", { y: halo + 27 }, group.absence ? linkAbsence(group.absence).word : flow),
  );
}

/**
 * A group that has no room for its name still shows it while it is chosen.
 * @param {Stage} stage
 * @param {TreeNode | undefined} node
 */
function chosenLabel(stage, node) {
  if (!node?.name || stage.lines(node) > 0) return null;
  const [x, y] = stage.spot(node);
  const inward = Math.sign(stage.cy - y) || 1;
  const text = shortened(node.name, 18);
  const half = 3.6 * text.length;
  const middle = Math.min(Math.max(x, stage.cx - stage.rx + half), stage.cx + stage.rx - half);
  return h("text.name", { x: middle, y: y + inward * (stage.radius(node) + 13) }, text);
}

/**
 * Each member is a dot, set like the seeds of a sunflower, and larger the more power it has.
 * @param {number[]} dots
 * @param {number} inner
 * @param {number} outer
 */
function members(dots, inner, outer) {
  const strongest = largest(dots, Math.abs) || 1;
  const size = Math.min((1.25 * Math.sqrt(outer ** 2 - inner ** 2 + 40)) / Math.sqrt(dots.length) / 2, inner / 7);
  return dots.map((watts, nth) => {
    const distance = Math.sqrt(inner ** 2 + ((outer ** 2 - inner ** 2) * (nth + 0.5)) / dots.length);
    return h("circle.member", {
      class: direction(watts),
      cx: (distance * Math.cos(nth * GOLDEN_ANGLE)).toFixed(1),
      cy: (distance * Math.sin(nth * GOLDEN_ANGLE)).toFixed(1),
      r: (size * (0.55 + 0.55 * Math.sqrt(Math.abs(watts) / strongest))).toFixed(1),
    });
  });
}

/**
 * The reserve, or a parent that runs elsewhere.
 * @param {Stage} stage
 * @param {TreeNode} node
 * @param {Market} market
 */
function supplier(stage, node, { reserve }) {
  const text = node.name ? shortened(node.name, 18) : "Reserve";
  const terms = reserve ? ` It sells at ${price(reserve.price)} ct and buys at ${price(reserve.refund)} ct.` : "";
  const width = 26 + 6.6 * text.length;
  return h(
    "g.supplier",
    { transform: `translate(${xy(stage.spot(node))})` },
    h(
      "title",
      null,
      node.name ? `${node.name} runs on another server` : `The supplier takes what the market leaves.${terms}`,
    ),
    h("rect", { x: -width / 2, y: -13, width, height: 26, rx: 13 }),
    h("text", null, text),
  );
}
