// The rows behind the charts, and those behind one line of a bill.

/** @import { Child, Place } from "./types.js" */
/** @import { Past, Slot } from "./books.js" */

import { h } from "./dom.js";
import { NONE, percent, price, sum } from "./format.js";
import { oneStop } from "./keyboard.js";
import { card, empty, table } from "./parts.js";
import { cents, decimal, energy, hasEnergy, isKnown, localShare, meanPrice, money, netCt } from "./past-figures.js";
import { DAY, MONTH, slotName, YEAR } from "./spans.js";

/** @typedef {(slot: Slot) => string | null} LinkOf */

const SLOT_NOUNS = { [YEAR]: "Month", [MONTH]: "Day", [DAY]: "From" };

/**
 * A quarter hour costs a few cents, and longer times are in the currency.
 * @param {Past} past
 * @returns {[unit: string, written: (ct: number) => string]}
 */
function amounts({ at, currency }) {
  return at.length === DAY ? ["ct", (ct) => decimal(ct, 2)] : [currency, money];
}

/** @type {(past: Past, slot: Slot, linkOf: LinkOf) => Child} */
function nameCell(past, slot, linkOf) {
  const [href, name] = [linkOf(slot), slotName(past, slot)];
  const note = hasEnergy(slot.figures) ? "readings missing" : "no readings";
  return [href ? h("a", { href }, name) : name, slot.figures.unread_minutes > 0 && h("small.warn", null, ` ${note}`)];
}

/**
 * @param {Past} past
 * @param {LinkOf} linkOf
 */
export function slotsCard(past, linkOf) {
  const [unit, written] = amounts(past);
  const row = (/** @type {Slot} */ slot) => {
    const { figures } = slot;
    const kwh = past.at.length === DAY ? (/** @type {number} */ it) => decimal(it, 3) : energy;
    const cells = [
      kwh(figures.used.kwh),
      percent(localShare(figures.used)),
      price(meanPrice(figures.used)),
      kwh(figures.fed_in.kwh),
      written(netCt(figures)),
      written(cents(figures.savings)),
    ];
    const isUnknown = figures.unread_minutes > 0 && !hasEnergy(figures);
    return [nameCell(past, slot, linkOf), ...cells.map((cell) => (isUnknown ? NONE : cell))];
  };
  const known = past.slots.filter(({ figures }) => isKnown(figures));
  const header = [
    SLOT_NOUNS[past.at.length],
    " Used kWh",
    " Local %",
    " ct/kWh",
    " Fed in kWh",
    ` Cost ${unit}`,
    ` Saved ${unit}`,
  ];
  const rows = oneStop(table(header, known.map(row)));
  return card("slots", "In figures", null, rows, h("p.caption", null, "A cost below zero was earned."));
}

/**
 * @param {Past} past
 * @param {Place} place its `line` is a bill's label, and its `rate` tells fees of one name apart
 * @param {LinkOf} linkOf
 * @param {Child} aside
 */
export function lineCard(past, { line: label, rate }, linkOf, aside) {
  const found = past.slots.flatMap((slot) =>
    slot.lines
      .filter((it) => it.label === label && (!rate || it.price_ct === Number(rate)))
      .map((line) => ({ slot, line })),
  );
  if (found.length === 0)
    return card("line", "A line of the bill", aside, empty("This line has nothing in this time."));
  const [unit, written] = amounts(past);
  const rows = found.map(({ slot, line }) => [
    nameCell(past, slot, linkOf),
    line.kwh === null ? NONE : decimal(line.kwh, 3),
    price(line.price_ct, 2),
    written(cents(line.amount_exact)),
  ]);
  const [kwh, ct] = [sum(found, ({ line }) => line.kwh ?? 0), sum(found, ({ line }) => cents(line.amount_exact))];
  return card(
    "line",
    found[0].line.label,
    aside,
    h(
      "p",
      { id: "line-total" },
      `Together ${decimal(kwh, 3)} kWh for ${money(ct)} ${past.currency}.`,
      past.at.length === MONTH && " Choose a day to see its quarter hours.",
    ),
    oneStop(table([SLOT_NOUNS[past.at.length], " kWh", " ct/kWh", ` ${unit}`], rows)),
  );
}
