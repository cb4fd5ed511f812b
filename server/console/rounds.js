// One period's negotiation, as Fig. 2 of the DEZENT paper draws it.

/** @import { Curve, Mark, Market } from "./market.js" */
/** @import { Child } from "./types.js" */

import { h } from "./dom.js";
import { count, largest, power, price, sum } from "./format.js";
import { empty, gridLines, legend, path, ticks } from "./parts.js";

const ROUNDS = 10;
/** Marks that are closer than this many pixels are drawn as one. */
const MARKS_APART = 24;

/** @param {Market["chosen"]} chosen */
export function roundsPlot({ rounds, contracts: { listed: contracts, total: made } }) {
  if (!rounds) return empty("This group has not cleared the period.");
  const { low, high, bids, offers, has_closing_call: hasCall } = rounds;
  const columns = ROUNDS + (hasCall ? 1 : 0);
  const strongest = largest([...bids, ...offers], (curve) => curve.watts);

  const draw = (/** @type {number} */ width) => {
    const height = width < 400 ? 300 : 456;
    const [left, right, top, bottom] = [44, width - 4, 12, height - 40];
    const x = (/** @type {number} */ round) => left + 16 + ((right - left - 32) * round) / (columns - 1);
    const y = (/** @type {number} */ ct) => bottom - ((bottom - top) * (ct - low)) / (high - low);
    /** @type {(tone: string) => (order: Curve) => Child} */
    const curve = (tone) => (order) => {
      const points = order.quotes.map((ct, round) => [x(round), y(ct)]);
      const end = Math.min(order.filled_in ?? ROUNDS, ROUNDS - 1);
      /** @type {(centre: number[], radius: number) => Child} */
      const dot = ([cx, cy], r) => h("circle", { cx: cx.toFixed(1), cy: cy.toFixed(1), r });
      return h(
        "g.curve",
        { class: tone },
        h("title", null, `${power(order.watts)}, opening at ${price(order.quotes[0])} ct`),
        h("path.unneeded", { d: path(points.slice(end)) }),
        h("path", {
          d: path(points.slice(0, end + 1)),
          "stroke-width": (1 + 3 * Math.sqrt(order.watts / strongest)).toFixed(1),
        }),
        dot(points[0], 2.5),
        order.filled_in !== null && dot(points[end], 3),
      );
    };
    /** @type {(_: unknown, round: number) => Child} */
    const column = (_, round) => [
      h("line.rule.faint", { x1: x(round), x2: x(round), y1: top, y2: bottom }),
      h("text.axis.middle", { x: x(round), y: bottom + 14 }, round < ROUNDS ? round : "call"),
    ];
    return h(
      "svg",
      { width, height, role: "img", "aria-label": "Bids and offers over the rounds" },
      gridLines(ticks(low, high, 7), y, [left, right], (ct) => `${ct} ct`),
      h("g", null, Array.from({ length: columns }, column)),
      h("text.axis.middle", { x: (left + right) / 2, y: bottom + 31 }, "round"),
      h("g", null, offers.map(curve("feeds"))),
      h("g", null, bids.map(curve("draws"))),
      h("g", null, marks(rounds.marks, x, y)),
    );
  };
  const clusters = contracts.some((contract) => contract.is_in_cluster)
    ? " Where clusters go through the rounds first, each on its own, some curves cross without a contract."
    : "";
  const caption = `${count(rounds.orders, "order")} made ${count(made, "contract")}. Bids rise and offers fall until they are within ${rounds.similarity} ct. A curve fades where its order is filled.${clusters}`;
  return [
    h("div.plot", null, draw),
    legend(["draws", "bids"], ["feeds", "offers"], ["ink ring", "contracts"]),
    h("p.caption", null, caption),
  ];
}

/**
 * As in the paper, they are numbered in the order of their rounds.
 * @param {Mark[]} all
 * @param {(round: number) => number} x
 * @param {(ct: number) => number} y
 */
function marks(all, x, y) {
  /** @type {Array<Mark & { parts: Mark[] }>} */
  const merged = [];
  for (const mark of all.toSorted((a, b) => a.round - b.round || b.watts - a.watts)) {
    const near = merged.find((it) => it.round === mark.round && Math.abs(y(it.price) - y(mark.price)) < MARKS_APART);
    if (near) near.parts.push(mark);
    else merged.push({ ...mark, parts: [mark] });
  }
  const watts = (/** @type {{ parts: Mark[] }} */ { parts }) => sum(parts, (part) => part.watts);
  const strongest = largest(merged, watts);
  return merged.map((mark, nth) =>
    h(
      "g.mark",
      { transform: `translate(${x(mark.round).toFixed(1)} ${y(mark.price).toFixed(1)})` },
      h("title", null, mark.parts.map((part) => `${power(part.watts)} at ${price(part.price, 2)} ct`).join("\n")),
      h("circle", { r: (7.5 + 5 * Math.sqrt(watts(mark) / strongest)).toFixed(1) }),
      h("text", null, nth + 1),
    ),
  );
}
