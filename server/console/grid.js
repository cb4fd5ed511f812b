// How the grid is doing: what is wrong, transformers, and deals over tie lines.

/** @import { Deal, Group, Market, Overload } from "./market.js" */

import { linkAbsence } from "./absence.js";
import { h } from "./dom.js";
import { clock, count, percent, power, price } from "./format.js";
import { oneStop } from "./keyboard.js";
import { perUnit } from "./network-tree.js";
import { bar, card, empty, loadingTone, netPower, table } from "./parts.js";

const TROUBLES_LISTED = 6;
const TRANSFORMERS_LISTED = 8;
/** A healthy ledger is a second or two behind. */
const LEDGER_RECORDS_PER_GROUP = 120;

/** @param {Group} group */
export function loading({ rating, period }) {
  return rating && period ? Math.abs(period.flow) / rating : null;
}

/** @param {Group} group */
function groupTroubles(group) {
  const { name, parent, period, absence } = group;
  return [
    group.trouble && `${name} is ${group.trouble}.`,
    group.network_trouble && `In ${name}, ${group.network_trouble}.`,
    group.is_metered === false && `The substation's meter of ${name} gives no usable readings.`,
    absence && `The link from ${name} to its parent ${parent} ${linkAbsence(absence).clause}.`,
    period?.is_final === false && `${parent} has not answered ${name} in time; outcomes are provisional.`,
    (loading(group) ?? 0) > 1 && `The transformer of ${name} carries ${percent(loading(group))} % of its rating.`,
    period?.overload && `Firm power alone ${overloadText(period.overload, name)}.`,
  ];
}

/**
 * @param {Overload} overload
 * @param {string} group
 */
function overloadText({ count: limits, worst }, group) {
  if (!worst) return `makes the voltage in ${group} collapse`;
  const state = worst.pu === undefined ? `carries ${percent(worst.loading)} %` : `is at ${perUnit(worst.pu)} pu`;
  return `passes ${count(limits, "limit")} in ${group}: the ${worst.kind} ${worst.name} ${state}`;
}

/** @param {Market} market */
export function troubleList({ groups, ties, ledger }) {
  const isBehind = ledger.backlog > LEDGER_RECORDS_PER_GROUP * groups.length;
  const lacks = `The ledger lacks ${count(ledger.backlog, "record")}`;
  const all = [
    ledger.trouble ? `${lacks}: ${ledger.trouble}` : isBehind && `${lacks}.`,
    ...groups.flatMap(groupTroubles),
    ...ties.map(
      ({ between, absence }) => absence && `The tie between ${between.join(" and ")} ${linkAbsence(absence).clause}.`,
    ),
  ].filter(Boolean);
  const more = all.length - TROUBLES_LISTED;
  const lines = [...all.slice(0, TROUBLES_LISTED), ...(more > 0 ? [`And ${more} more.`] : [])];
  return h(
    "ul.troubles",
    { id: "troubles" },
    lines.map((line) => h("li", null, line)),
  );
}

/**
 * The busiest first. By whole percent, so that near equals do not change places with every period.
 * @param {Market} market
 */
export function rankTransformers({ groups }) {
  const load = (/** @type {Group} */ group) => Math.round(100 * (loading(group) ?? 0));
  const rated = groups.filter((group) => group.rating);
  return rated.toSorted((a, b) => load(b) - load(a)).map(({ name }) => name);
}

/**
 * @param {Market} market
 * @param {string[]} rated
 * @param {(group: string) => string} hrefOf
 */
export function transformersCard({ groups }, rated, hrefOf) {
  const row = (/** @type {Group} */ group) => {
    const share = loading(group);
    return [
      h("a", { href: hrefOf(group.name) }, group.name),
      bar([loadingTone(share ?? 0), share ?? 0]),
      `${percent(share)} %`,
      group.period && netPower(group.period.flow),
      power(group.rating ?? 0),
    ];
  };
  const rows = rated.slice(0, TRANSFORMERS_LISTED).flatMap((name) => groups.filter((it) => it.name === name).map(row));
  return card(
    "transformers",
    "Transformers",
    rated.length > rows.length && `the busiest ${rows.length} of ${rated.length}`,
    rows.length > 0
      ? oneStop(table(["Group", "Load", " ", " Flow", " Rating"], rows))
      : empty("No group has a rating. Give one with rating_kw."),
  );
}

/** @param {Market} market */
export function dealsCard({ deals, ties }) {
  if (ties.length === 0) return null;
  const standing = (/** @type {Deal} */ { state, is_running, until_ms }) => {
    if (state !== "firm") return h("span.warn", null, "accepted");
    return is_running ? h("span.good", null, `until ${clock(until_ms)}`) : "next";
  };
  const row = (/** @type {Deal} */ deal) => [
    deal.path.join(" → "),
    power(deal.watts),
    price(deal.price),
    standing(deal),
  ];
  const running = deals.toSorted((a, b) => Number(b.is_running) - Number(a.is_running) || b.watts - a.watts);
  const up = ties.filter((tie) => !tie.absence).length;
  return card(
    "deals",
    "Winzent deals",
    `${up} of ${count(ties.length, "tie")} up`,
    deals.length > 0
      ? table(["Seller to buyer", " Power", " ct/kWh", " "], running.map(row))
      : empty("No deal is under way."),
  );
}
